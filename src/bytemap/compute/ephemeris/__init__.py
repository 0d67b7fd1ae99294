"""States of bodies and orientations of frames from SPICE kernels, and writing SPK files."""

from bytemap.compute.ephemeris.ephemeris import Ephemeris
from bytemap.compute.ephemeris.geometry import occultation, sub_observer_point
from bytemap.compute.ephemeris.kernels import CoverageError
from bytemap.compute.ephemeris.writing import make_segment, subset, write_spk

__all__ = [
    "CoverageError",
    "Ephemeris",
    "make_segment",
    "occultation",
    "sub_observer_point",
    "subset",
    "write_spk",
]

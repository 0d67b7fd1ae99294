"""The Earth's axes of a date: IAU 1976 precession, IAU 1980 nutation and sidereal time.

Times are seconds of TDB from J2000. Each result has shape (..., 3, 3): its rows are the axes in
J2000, so it turns J2000 components into those of the date.
"""

from __future__ import annotations

import erfa
import numpy as np
from numpy.typing import ArrayLike

from bytemap.compute.vectors import Floats, as_floats, unit


def mean_of_date(et: ArrayLike) -> Floats:
    """The mean equator and equinox."""
    return as_floats(erfa.pmat76(erfa.DJ00, as_floats(et) / erfa.DAYSEC))


def true_of_date(et: ArrayLike) -> Floats:
    """The true equator and equinox."""
    return as_floats(erfa.pnm80(erfa.DJ00, as_floats(et) / erfa.DAYSEC))


def mean_ecliptic_of_date(et: ArrayLike) -> Floats:
    """The mean ecliptic and equinox."""
    obliquity = erfa.obl80(erfa.DJ00, as_floats(et) / erfa.DAYSEC)
    return as_floats(erfa.rx(obliquity, mean_of_date(et)))


def true_equator_mean_equinox(et: ArrayLike) -> Floats:
    """The axes of two-line elements (TEME)."""
    pole, equinox = true_of_date(et)[..., 2, :], mean_of_date(et)[..., 0, :]
    y_axis = unit(np.cross(pole, equinox))
    return np.stack([np.cross(y_axis, pole), y_axis, pole], axis=-2)


def earth_fixed(et: ArrayLike, ut1: ArrayLike) -> Floats:
    """Greenwich and the true pole, without polar motion. `ut1` is seconds from 2000-01-01 12h."""
    sidereal_time = erfa.gst94(erfa.DJ00, as_floats(ut1) / erfa.DAYSEC)
    return as_floats(erfa.rz(sidereal_time, true_of_date(et)))


def besselian_epoch(year: ArrayLike) -> Floats:
    """The time of an epoch such as B1950.0."""
    start, days = erfa.epb2jd(as_floats(year))
    return as_floats((start - erfa.DJ00 + days) * erfa.DAYSEC)

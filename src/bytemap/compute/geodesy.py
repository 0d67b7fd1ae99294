"""Station coordinates on any ellipsoid, and shifts between datums.

Angles are degrees, longitude is east-positive, and lengths are in the unit of the ellipsoid: metres
for those named here. Arguments broadcast against each other, and NaN gives NaN. astropy quantities
are converted to degrees and metres.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import erfa
import numpy as np
from numpy.typing import ArrayLike

from bytemap.compute.quantities import in_unit
from bytemap.compute.vectors import Floats, as_floats, as_vectors
from bytemap.errors import RequestError


@dataclass(frozen=True)
class Ellipsoid:
    """An ellipsoid of revolution. A sphere has a flattening of 0."""

    semimajor_axis: float
    flattening: float

    def __post_init__(self) -> None:
        for name, unit in (("semimajor_axis", "m"), ("flattening", "")):
            object.__setattr__(self, name, float(in_unit(getattr(self, name), unit)))
        if not 0 < self.semimajor_axis < math.inf:
            raise RequestError(f"a semimajor axis is above 0, not {self.semimajor_axis}")
        if not 0 <= self.flattening < 1:
            raise RequestError(
                f"a flattening is at least 0 and below 1, as 1 / 298.3 is, not {self.flattening}"
            )


NGSP = Ellipsoid(6378165.0, 1 / 298.3)
"""The specification's ellipsoid for stations that were placed by the stars."""
CLARKE_1866 = Ellipsoid(6378206.4, 1 - 6356583.8 / 6378206.4)
INTERNATIONAL_1924 = Ellipsoid(6378388.0, 1 / 297)
WGS84 = Ellipsoid(6378137.0, 1 / 298.257223563)


class Geodetic(NamedTuple):
    """Longitude is from -180 to 180, and `height` is above the geoid."""

    latitude: Floats
    longitude: Floats
    height: Floats


def to_rectangular(
    latitude: ArrayLike,
    longitude: ArrayLike,
    height: ArrayLike = 0.0,
    geoid_height: ArrayLike = 0.0,
    ellipsoid: Ellipsoid = NGSP,
) -> Floats:
    """(u, v, w), shape (..., 3): towards longitude 0, longitude 90 east, and the north pole.

    `height` is above sea level, and `geoid_height` is that of sea level above the ellipsoid.
    """
    latitude = in_unit(latitude, "deg")
    if (beyond := np.abs(latitude) > 90).any():
        raise RequestError(f"a latitude is from -90 to 90 degrees, not {latitude[beyond][0]}")
    with np.errstate(invalid="ignore"):
        uvw, _ = erfa.ufunc.gd2gce(
            ellipsoid.semimajor_axis,
            ellipsoid.flattening,
            np.radians(in_unit(longitude, "deg")),
            np.radians(latitude),
            _lengths(height, ellipsoid) + _lengths(geoid_height, ellipsoid),
        )
    return as_floats(uvw)


def to_geodetic(
    uvw: ArrayLike, geoid_height: ArrayLike = 0.0, ellipsoid: Ellipsoid = NGSP
) -> Geodetic:
    """The inverse of `to_rectangular`. `uvw` has shape (..., 3)."""
    uvw = as_vectors(_lengths(uvw, ellipsoid), 3, "(u, v, w)")
    with np.errstate(invalid="ignore"):
        longitude, latitude, height, _ = erfa.ufunc.gc2gde(
            ellipsoid.semimajor_axis, ellipsoid.flattening, uvw
        )
    # ERFA takes a point with NaN in it for a pole.
    unknown = np.where(np.isfinite(uvw).all(axis=-1), 0.0, np.nan)
    return Geodetic(
        np.degrees(latitude) + unknown,
        np.degrees(longitude) + unknown,
        height - _lengths(geoid_height, ellipsoid) + unknown,
    )


def shift_datum(
    latitude: ArrayLike,
    longitude: ArrayLike,
    height: ArrayLike,
    shift: ArrayLike,
    source: Ellipsoid = NGSP,
    target: Ellipsoid = NGSP,
) -> Geodetic:
    """A place on another datum. `shift`, shape (..., 3), is added to its (u, v, w).

    Here `height` is above the ellipsoid, before and after: a shift changes the geoid height.
    """
    uvw = to_rectangular(latitude, longitude, height, ellipsoid=source)
    moved = uvw + as_vectors(_lengths(shift, source), 3, "a datum shift")
    return to_geodetic(moved, ellipsoid=target)


def _lengths(values: ArrayLike, ellipsoid: Ellipsoid) -> Floats:
    """A small ellipsoid may be in km or another unit, so it takes plain numbers only."""
    return in_unit(values, "m" if ellipsoid.semimajor_axis >= 1e6 else "")

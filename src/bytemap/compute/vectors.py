"""Vectors along the last axis of an array, and their angles in degrees."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bytemap.errors import RequestError, shown

Floats = NDArray[np.float64]


def as_floats(values: ArrayLike) -> Floats:
    """Any numbers as an array. What is masked or None becomes NaN.

    Dates, durations and astropy quantities are refused, since a cast would drop their unit.
    """
    if type(values) is np.ndarray and values.dtype == np.float64:
        return values
    require_no_unit(values)
    try:
        array = np.asanyarray(values)
        if array.dtype.kind in "mM" or (array.dtype == object and _holds_dates(array)):
            raise RequestError(
                f"found the date or duration {shown(values)}, expected plain numbers"
            )
        # Asked this way, plain numbers do not cost the import of numpy.ma.
        if hasattr(array, "mask"):
            array = np.ma.filled(array.astype(np.float64), np.nan)
        return np.asarray(array, np.float64)
    except (TypeError, ValueError):
        raise RequestError(f"found {shown(values)}, expected numbers") from None


def require_no_unit(values: object) -> None:
    """Refuse an astropy quantity or time, also inside lists."""
    if hasattr(values, "to_value"):
        raise RequestError(
            f"found {shown(values)}, expected plain numbers; convert it to the unit that is "
            "asked for, with .to_value(unit)"
        )
    if isinstance(values, list | tuple) and not {float, int, str}.issuperset(map(type, values)):
        for item in values:
            require_no_unit(item)


def _holds_dates(objects: NDArray[np.object_]) -> bool:
    return any(isinstance(item, np.datetime64 | np.timedelta64) for item in objects.flat)


def as_vectors(values: ArrayLike, length: int, what: str) -> Floats:
    """As `as_floats`, for shape (..., length). `what` names the values in a message."""
    vectors = as_floats(values)
    if vectors.shape[-1:] != (length,):
        raise RequestError(f"{what} has {length} components, but the shape is {vectors.shape}")
    return vectors


def lengths(vectors: Floats) -> Floats:
    """Shape (...)."""
    return as_floats(np.linalg.norm(vectors, axis=-1))


def unit(vectors: Floats) -> Floats:
    """A zero vector has no direction, and gives NaN."""
    with np.errstate(invalid="ignore", divide="ignore"):
        return vectors / lengths(vectors)[..., None]


def direction(longitude: ArrayLike, latitude: ArrayLike) -> Floats:
    """Unit vectors. Longitude turns from x towards y, and latitude rises towards z."""
    turn, rise = np.radians(np.broadcast_arrays(as_floats(longitude), as_floats(latitude)))
    return np.stack([np.cos(rise) * np.cos(turn), np.cos(rise) * np.sin(turn), np.sin(rise)], -1)


def angles(vectors: Floats) -> tuple[Floats, Floats]:
    """The inverse of `direction`, with longitude from 0 to below 360."""
    x, y, z = np.moveaxis(unit(vectors), -1, 0)
    # A tiny negative angle becomes 360 the first time.
    return np.degrees(np.arctan2(y, x)) % 360 % 360, np.degrees(np.arctan2(z, np.hypot(x, y)))


def into(axes: Floats, vectors: Floats) -> Floats:
    """The components of vectors along the rows of `axes`, shape (..., 3, 3)."""
    return as_floats(np.matvec(axes, vectors))


def out_of(axes: Floats, components: Floats) -> Floats:
    """The inverse of `into`."""
    return as_floats(np.vecmat(components, axes))

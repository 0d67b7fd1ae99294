"""Arguments that may carry a unit or be dates. Neither is ever cast to a bare number.

astropy is not imported: its quantities, columns and times are known by their attributes.
"""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from typing import Any

import numpy as np

from bytemap.compute.vectors import Floats, as_floats
from bytemap.errors import RequestError, shown


def in_unit(values: Any, unit: str = "") -> Floats:
    """Numbers in a unit, or with none. A quantity is converted, and a date is an error."""

    def refuse(found: Any) -> Floats:
        raise RequestError(f"found {shown(found)}, expected {_wanted(unit)}")

    return _converted(values, unit, refuse)


def julian_dates(times: Any) -> Floats:
    """Julian dates in TDB. A number is one already; any other time is read as `to_et` reads it."""

    def from_dates(dates: Any) -> Floats:
        from bytemap.compute import time

        if hasattr(dates, "jd1"):  # an astropy time, which unlike ET may be masked
            return as_floats(np.where(dates.mask, np.nan, np.asarray(dates.tdb.jd)))
        if np.ma.isMaskedArray(dates) and dates.dtype.kind == "M":
            dates = dates.filled(np.datetime64("NaT"))
        return as_floats(time.julian_from_et(time.to_et(dates)))

    return _converted(times, "d", from_dates)


def without_unit(times: Any) -> Any:
    """The times as they were given. A quantity is an error, since it has no zero point."""
    if _has_unit(times):
        raise RequestError(f"{shown(times)} is not a time; give a date, or ET as a plain number")
    for each in times if isinstance(times, list | tuple) else ():
        without_unit(each)
    return times


def _converted(values: Any, unit: str, from_dates: Callable[[Any], Floats]) -> Floats:
    if isinstance(values, list | tuple):
        if not set(map(type, values)) <= {float, int, type(None)}:
            values = [_converted(each, unit, from_dates) for each in values]
        return as_floats(values)
    if _has_unit(values):
        try:
            factor = values.unit.to(unit)
        except (TypeError, ValueError):
            raise RequestError(f"found {shown(values)}, expected {_wanted(unit)}") from None
        numbers = np.asarray(values, float) * factor
        return as_floats(np.where(getattr(values, "mask", False), np.nan, numbers))
    if hasattr(values, "jd1") or hasattr(values, "tt_fraction"):  # an astropy or skyfield time
        return from_dates(values)
    array = np.asanyarray(values)
    if array.dtype.kind in "OU" and array.ndim:
        return _converted(array.tolist(), unit, from_dates).reshape(array.shape)
    if array.dtype.kind not in "Mm":
        with contextlib.suppress(RequestError):
            return as_floats(array)
    return from_dates(array if array.dtype.kind in "Mm" else values)


def _has_unit(values: Any) -> bool:
    return hasattr(getattr(values, "unit", None), "to")


def _wanted(unit: str) -> str:
    return f"numbers in {unit}, or a quantity that converts to it" if unit else "plain numbers"

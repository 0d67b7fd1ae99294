"""Times of any kind to ET, and ET to a Julian date, a `datetime64` or text.

ET, which the rest of `compute` works in, is TDB seconds from noon of 2000-01-01.
"""

from __future__ import annotations

import contextlib
import datetime
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bytemap.compute.time.leap_seconds import J2000_NOON, built_in
from bytemap.compute.time.leap_seconds import LeapSeconds as LeapSeconds
from bytemap.errors import RequestError, shown
from bytemap.fields.codec import Array
from bytemap.formats.text_kernel.dates import DAY, J2000_JULIAN_DATE, MONTHS, Moment, parse_moment

# Seconds from J2000 that still fit in 64 bits as microseconds: about 285,000 years.
_CALENDAR_REACH = 9e12


def to_et(time: Any, leap_seconds: LeapSeconds | None = None) -> Any:
    """ET for one time or an array of them, as a float or an array of the same shape.

    A number is ET already. `datetime64`, `datetime` and text are UTC, unless they say otherwise.
    """
    try:
        times = np.asarray(time)
    except ValueError:
        raise RequestError(f"times must form a regular array, not {shown(time)}") from None
    if np.ma.is_masked(time):
        raise RequestError("some of the times are masked")
    if times.dtype.kind in "fiu":
        et = times.astype(float, copy=False)
    elif times.dtype.kind == "M":
        et = _from_datetime64(times, leap_seconds or built_in())
    elif times.dtype.kind == "m":
        raise RequestError("a timedelta64 is a length of time; add it to a datetime64")
    else:
        each = [_from_object(item, leap_seconds) for item in times.ravel().tolist()]
        et = np.array(each, float).reshape(times.shape)
    return et if et.ndim else float(et)


def et_from_julian(day: ArrayLike, fraction: ArrayLike = 0.0) -> Any:
    """ET for a Julian date in TDB. Give it in two parts to keep more than 40 microseconds."""
    return np.subtract(day, J2000_JULIAN_DATE, dtype=float) * DAY + np.multiply(fraction, DAY)


def moment_of(text: str) -> Moment:
    """The date and time in a text. A bare number is ET."""
    with contextlib.suppress(ValueError):
        return Moment(0.0, float(text), "TDB")
    return parse_moment(text)


def _from_datetime64(times: Any, leap_seconds: LeapSeconds) -> Any:
    whole = times.astype("datetime64[s]")
    second = np.timedelta64(1, "s")
    return leap_seconds.et_from_utc((whole - J2000_NOON) / second, (times - whole) / second)


def _from_object(time: object, leap_seconds: LeapSeconds | None) -> float:
    if isinstance(time, datetime.date | np.datetime64):
        time = time.isoformat() if isinstance(time, datetime.date) else str(time)
    if isinstance(time, float | int) and not isinstance(time, bool):
        time = str(time)
    if not isinstance(time, str):
        raise RequestError(f"{shown(time)} is not a time; give ET, a datetime64 or text")
    midnight, seconds, scale = moment_of(time)
    if scale == "TDB":
        return midnight + seconds
    leap_seconds = leap_seconds or built_in()
    if scale == "TT":
        return float(leap_seconds.et_from_tt(midnight + seconds))
    added = leap_seconds.tai_minus_utc(midnight + DAY) - leap_seconds.tai_minus_utc(midnight)
    if seconds >= DAY + added:
        raise RequestError(f"cannot read the time {shown(time)}: that day has no leap second")
    return float(leap_seconds.et_from_utc(midnight, seconds))


def julian_from_et(et: ArrayLike) -> Any:
    """The Julian date in TDB."""
    return np.divide(et, DAY) + J2000_JULIAN_DATE


def utc_datetime(et: ArrayLike, leap_seconds: LeapSeconds | None = None) -> Any:
    """UTC as `datetime64[us]`, which has no second 60: a leap second repeats second 59."""
    times = np.asarray(et, float)
    whole, parts, _ = _split(times, 6, leap_seconds or built_in())
    dates = whole + parts.astype("timedelta64[us]")
    return np.where(abs(times) < _CALENDAR_REACH, dates, np.datetime64("NaT", "us"))[()]


def utc_text(et: ArrayLike, leap_seconds: LeapSeconds | None = None, decimals: int = 3) -> Any:
    """UTC as `1990-08-14T18:00:00.000`: one text, or nested lists of them for an array."""
    return _text(np.asarray(et, float), decimals, leap_seconds or built_in())


def tdb_text(et: ArrayLike, decimals: int = 3) -> Any:
    """As `utc_text`, but in TDB, which needs no leap seconds."""
    return _text(np.asarray(et, float), decimals, None)


def in_spice_style(text: str) -> str:
    """`1990-08-14T18:00:00.000` as `1990 AUG 14 18:00:00.000`."""
    date, _, clock = text.rpartition("T")
    if date.count("-") < 2:
        return text
    year, month, day = date.rsplit("-", 2)
    return f"{year} {MONTHS[int(month) - 1][:3]} {day} {clock}"


def _text(times: Array, decimals: int, leap_seconds: LeapSeconds | None) -> Any:
    whole, parts, leaps = _split(times.ravel(), decimals, leap_seconds)
    texts = []
    columns = (times.ravel(), np.datetime_as_string(whole), parts, leaps)
    for et, date, part, is_leap in zip(*(column.tolist() for column in columns), strict=True):
        if is_leap:
            date = date.removesuffix("59") + "60"
        if decimals:
            date = f"{date}.{part:0{decimals}}"
        texts.append(date if abs(et) < _CALENDAR_REACH else f"{et!r} ET")
    return np.array(texts, object).reshape(times.shape).tolist()


def _split(et: Array, decimals: int, leap_seconds: LeapSeconds | None) -> tuple[Any, Any, Any]:
    """Whole seconds as `datetime64`, the rounded decimals, and which are leap seconds."""
    time = np.where(abs(et) < _CALENDAR_REACH, et, 0.0)
    if leap_seconds is not None:
        time = leap_seconds.tt_from_et(time) - leap_seconds.tt_minus_tai
        time = np.where(abs(time) < 2 * _CALENDAR_REACH, time, 0.0)
    whole = np.floor(time)
    # Rounding comes first, so that it can carry into a leap second.
    carry, parts = np.divmod(np.floor((time - whole) * 10**decimals + 0.5), 10**decimals)
    whole, leaps = whole + carry, np.zeros(et.shape, bool)
    if leap_seconds is not None:
        whole, leaps = leap_seconds.utc_from_tai(whole)
    return J2000_NOON + whole.astype("timedelta64[s]"), parts.astype(np.int64), leaps

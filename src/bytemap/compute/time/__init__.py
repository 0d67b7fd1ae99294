"""Times of any kind to ET, and ET to a Julian date, a `datetime64` or text.

ET, which the rest of `compute` works in, is TDB seconds from noon of 2000-01-01.
"""

from __future__ import annotations

import contextlib
import datetime
import re
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bytemap.compute.time.leap_seconds import J2000_NOON, built_in
from bytemap.compute.time.leap_seconds import LeapSeconds as LeapSeconds
from bytemap.compute.vectors import as_floats, require_no_unit
from bytemap.errors import RequestError, shown, warn
from bytemap.fields.codec import Array
from bytemap.formats.text_kernel.dates import DAY, J2000_JULIAN_DATE, MONTHS, Moment, parse_moment

# Seconds from J2000 that still fit in 64 bits as microseconds: about 285,000 years.
_CALENDAR_REACH = 9e12
# Bare numbers that someone who typed them probably did not mean as ET.
_LOOKALIKES = {
    r"(19|20)\d\d(\.\d*)?": ("a year", "a date such as 2000-01-01"),
    r"2[345]\d{5}(\.\d*)?": ("a Julian date", "JD before it"),
    r"(19|20)\d\d(0[1-9]|1[012])(0[1-9]|[12]\d|3[01])": ("a date", "it with hyphens"),
}


def to_et(time: Any, leap_seconds: LeapSeconds | None = None) -> Any:
    """ET for one time or an array of them, as a float or an array of the same shape.

    A number is ET already. `datetime64`, `datetime` and text are UTC, unless they say otherwise.
    A `Time` of astropy or Skyfield gives its instant. `leap_seconds` replaces pyerfa's table.

    >>> to_et("2000-01-01T12:01 TDB")
    60.0
    """
    if type(time) is float:
        return time
    if _is_time_object(time):
        et = np.asarray(_from_time_object(time, leap_seconds or built_in()))
    elif isinstance(time, list | tuple) and any(map(_is_time_object, time)):
        et = _regular([to_et(item, leap_seconds) for item in time])
    else:
        et = _from_array(time, leap_seconds)
    return et if et.ndim else float(et)


def _from_array(time: Any, leap_seconds: LeapSeconds | None) -> Array:
    require_no_unit(time)
    times = _regular(time)
    if np.ma.is_masked(time):
        raise RequestError("some of the times are masked")
    if times.dtype.kind in "fiu":
        return times.astype(float, copy=False)
    if times.dtype.kind == "M":
        return np.asarray(_from_datetime64(times, leap_seconds or built_in()))
    if times.dtype.kind == "m":
        raise RequestError("a timedelta64 is a length of time; add it to a datetime64")
    # In a list that mixes numbers with text, NumPy would turn the numbers into text.
    items = np.asarray(time, object).ravel().tolist()
    return np.array([_from_object(item, leap_seconds) for item in items]).reshape(times.shape)


def _regular(times: Any) -> Array:
    try:
        return np.asarray(times)
    except ValueError:
        raise RequestError(f"times must form a regular array, not {shown(times)}") from None


def _is_time_object(time: object) -> bool:
    """Whether it is a `Time` of astropy or Skyfield, which are not imported to find out."""
    kind = type(time)
    return hasattr(kind, "sidereal_time") or hasattr(kind, "utc_strftime")


def _from_time_object(time: Any, leap_seconds: LeapSeconds) -> Any:
    if hasattr(time, "tt_fraction"):
        return leap_seconds.et_from_tt(et_from_julian(time.whole, time.tt_fraction))
    if time.masked and np.any(time.mask):
        raise RequestError("some of the times are masked")
    if time.scale == "tdb":
        return et_from_julian(time.jd1, time.jd2)
    return leap_seconds.et_from_tt(et_from_julian(time.tt.jd1, time.tt.jd2))


def et_from_julian(day: ArrayLike, fraction: ArrayLike = 0.0) -> Any:
    """ET for a Julian date in TDB. Give it in two parts to keep more than 40 microseconds."""
    return (as_floats(day) - J2000_JULIAN_DATE) * DAY + as_floats(fraction) * DAY


def moment_of(text: str) -> Moment:
    """The date and time in a text. A number, bare or before `ET`, is ET."""
    with contextlib.suppress(ValueError):
        return Moment(0.0, float(text.strip().upper().removesuffix("ET")), "TDB")
    return parse_moment(text)


def _from_datetime64(times: Any, leap_seconds: LeapSeconds) -> Any:
    whole = times.astype("datetime64[s]")
    second = np.timedelta64(1, "s")
    return leap_seconds.et_from_utc((whole - J2000_NOON) / second, (times - whole) / second)


def _from_object(time: object, leap_seconds: LeapSeconds | None) -> float:
    if isinstance(time, datetime.date | np.datetime64):
        time = time.isoformat() if isinstance(time, datetime.date) else str(time)
    if isinstance(time, float | int | np.number) and not isinstance(time, bool | np.timedelta64):
        return float(time)
    if _is_time_object(time):
        return float(_from_time_object(time, leap_seconds or built_in()))
    if not isinstance(time, str):
        raise RequestError(f"{shown(time)} is not a time; give ET, a datetime64 or text")
    _warn_if_mistaken(time.strip())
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


def _warn_if_mistaken(text: str) -> None:
    for pattern, (what, spelling) in _LOOKALIKES.items():
        if re.fullmatch(pattern, text):
            warn(
                f"the time {text} is taken as seconds from J2000, but looks like {what}; "
                f"for that write {spelling}, and for seconds '{text} ET'"
            )


def julian_from_et(et: ArrayLike) -> Any:
    """The Julian date in TDB."""
    return as_floats(et) / DAY + J2000_JULIAN_DATE


def utc_datetime(et: ArrayLike, leap_seconds: LeapSeconds | None = None) -> Any:
    """UTC as `datetime64[us]`, which has no second 60: a leap second repeats second 59."""
    times = as_floats(et)
    whole, parts, _ = _split(times, 6, leap_seconds or built_in())
    dates = whole + parts.astype("timedelta64[us]")
    return np.where(abs(times) < _CALENDAR_REACH, dates, np.datetime64("NaT", "us"))[()]


def utc_text(et: ArrayLike, leap_seconds: LeapSeconds | None = None, decimals: int = 3) -> Any:
    """UTC as `1990-08-14T18:00:00.000`: one text, or nested lists of them for an array."""
    return _text(as_floats(et), decimals, leap_seconds or built_in())


def tdb_text(et: ArrayLike, decimals: int = 3) -> Any:
    """As `utc_text`, but in TDB, which needs no leap seconds."""
    return _text(as_floats(et), decimals, None)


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

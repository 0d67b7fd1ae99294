"""Dates and times as people write them.

`01/02/1966` has two readings. It is taken only if the file's other dates rule one of them out.
"""

from __future__ import annotations

import contextlib
import datetime
import functools
import re
from collections.abc import Callable, Iterator

import numpy as np

from bytemap.fields.codec import Array, CodecError

_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d:\d\d(?:\.\d{1,6})?)?", re.ASCII)
_CLOCK = (
    r"(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,](?P<fraction>\d+))?)?"
    r"\s*(?:(?P<half>[AP])\.?M\.?)?"
)
_TIME = re.compile(rf"(?:0 days )?{_CLOCK}", re.IGNORECASE)
_MOMENT = re.compile(
    rf"(?P<day>.{{6,40}}?)(?:(?:T|,?\s+){_CLOCK}\s*(?:Z|UTC?|GMT|\+00:?00)?)?", re.IGNORECASE
)
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)")
_MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july"),
    *("august", "september", "october", "november", "december"),
)
_ORDERS = ("YMD", "DMY", "MDY")

Readings = dict[str, datetime.datetime]
"""What a cell means under each order of year, month and day that it allows."""


class Dates:
    """The dates of one file. `every_cell()` gives each, with its field's `first_year`."""

    def __init__(self, every_cell: Callable[[], Iterator[tuple[str, int | None]]]) -> None:
        self._every_cell = every_cell

    @functools.cached_property
    def _orders(self) -> set[str]:
        """The orders that all dates allow, but for those that start with a full year."""
        orders = set(_ORDERS)
        for cell, first_year in self._every_cell():
            if not cell.strip()[:4].isdigit() and (readings := _readings(cell.strip(), first_year)):
                orders &= readings.keys()
        return orders

    @staticmethod
    def plain_column(cells: list[str]) -> Array | None:
        """All cells at once, or None unless all are in ISO form."""
        with contextlib.suppress(ValueError):
            if all(map(_ISO.fullmatch, cells)):
                return np.array(cells, "M8[us]")
        return None

    def moment(self, cell: str, first_year: int | None) -> np.datetime64:
        """A year of two digits is read only if the field holds one century, from `first_year`."""
        readings = _readings(cell, first_year)
        if not readings:
            raise CodecError("a date that exists, such as 1991-08-19 or 1991-08-19T18:01:00")
        moments = set(readings.values())
        if len(moments) > 1:
            moments = {readings[order] for order in readings.keys() & self._orders} or moments
        if len(moments) > 1:
            days = " or ".join(str(each.date()) for each in sorted(moments))
            raise CodecError(
                f"a date with one reading, but it may be {days} and the other dates do not settle "
                "the order of day and month; write it as YYYY-MM-DD"
            )
        return np.datetime64(moments.pop(), "us")


def time_of_day(cell: str) -> np.timedelta64:
    """The time since midnight."""
    if (parts := _TIME.fullmatch(cell)) is None or (clock := _clock(parts)) is None:
        raise CodecError("a time of day, such as 18:01:00")
    return np.timedelta64(clock, "us")


def _readings(cell: str, first_year: int | None) -> Readings:
    if (parts := _MOMENT.fullmatch(cell)) is None or (clock := _clock(parts)) is None:
        return {}
    day = re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", parts["day"].lower()).rstrip(".")
    compact = _COMPACT.fullmatch(day)
    words = compact.groups() if compact else re.split(r"[-/.,\s]+", day)
    readings = {}
    for order in _ORDERS:
        with contextlib.suppress(ValueError):
            named = dict(zip(order, words, strict=True))
            date = _year(named["Y"], first_year), _month(named["M"]), _small(named["D"])
            readings[order] = datetime.datetime(*date) + clock
    return readings


def _clock(parts: re.Match[str]) -> datetime.timedelta | None:
    hour, minute, second = (int(parts[name] or 0) for name in ("hour", "minute", "second"))
    if hour > (12 if parts["half"] else 23) or minute > 59 or second > 59:
        return None
    if parts["half"]:
        hour = hour % 12 + 12 * (parts["half"].upper() == "P")
    microseconds = int((parts["fraction"] or "")[:6].ljust(6, "0"))
    return datetime.timedelta(hours=hour, minutes=minute, seconds=second, microseconds=microseconds)


def _year(word: str, first_year: int | None) -> int:
    if len(word) == 4:
        return int(word)
    if len(word) != 2 or first_year is None:
        raise ValueError(word)
    return first_year + (int(word) - first_year) % 100


def _month(word: str) -> int:
    named = [n for n, name in enumerate(_MONTHS, 1) if len(word) > 2 and name.startswith(word)]
    return named[0] if named else _small(word)


def _small(word: str) -> int:
    if len(word) > 2:
        raise ValueError(word)
    return int(word)

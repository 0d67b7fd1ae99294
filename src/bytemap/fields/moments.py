"""Dates and times of day that are packed into the decimal digits of one number."""

from __future__ import annotations

import datetime
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from bytemap.fields.codec import (
    Array,
    Cells,
    Codec,
    CodecError,
    Decoded,
    Encoded,
    Raw,
    Wrapper,
    either,
)
from bytemap.fields.columns import plain

_EPOCH = datetime.datetime(1970, 1, 1)
_SECOND = 10**6
_DAY = 86400 * _SECOND


_FIRST_DAY, _LAST_DAY = (
    (limit - _EPOCH).days for limit in (datetime.datetime.min, datetime.datetime.max)
)


class PackedTime(Wrapper):
    """A date, a time of day, or both: ISO text in a tree, datetime64 or timedelta64 in a column.

    YY is a year of the century that starts at `first_year`, and YYY counts from 1900. Either also
    reads a year that is stored with more digits.
    """

    def __init__(
        self, inner: Codec, pattern: str, parts: re.Match[str], shift: int, first_year: int
    ) -> None:
        self._pattern, self._shift, self._first_year = pattern, shift, first_year
        self._year_digits = len(parts["year"] or "")
        self._by_month = parts["day"] == "MMDD"
        self._day_span = 10 ** len(parts["day"] or "")
        self._clock_digits = len(parts["clock"] or "")
        self._places = len(parts["fraction"] or "")
        # The microseconds in one step of the last digit.
        steps = {0: _DAY, 2: 3600 * _SECOND, 4: 60 * _SECOND}
        self._step = steps.get(self._clock_digits, _SECOND // 10**self._places)
        unit = "us" if self._places else "s" if self._clock_digits else "D"
        super().__init__(inner, f"{'M' if self._year_digits else 'm'}8[{unit}]")
        kind = "a time of day" if not self._year_digits else "a date"
        self._wanted = f"{kind} that exists, as {pattern}"

    def _split(self, number: Any) -> tuple[Any, Any, Any, Any]:
        """The year, the digits of the day, microseconds into the day, and whether those exist."""
        date, clock = _divide(number, 10**self._clock_digits)
        clock, microseconds = _divide(clock * 10 ** (12 - self._clock_digits), _SECOND)
        clock, seconds = _divide(clock, 100)
        hours, minutes = _divide(clock, 100)
        year, day = _divide(date, self._day_span)
        possible = (number >= 0) & (hours < 24) & (minutes < 60) & (seconds < 60)
        if self._year_digits == 2:
            year = year + (year < 100) * (self._first_year + (year - self._first_year) % 100 - year)
        if self._year_digits in (2, 3):
            year = year + (year < 1000) * 1900
        possible &= (year >= 1) & (year <= 9999) if self._year_digits else date == 0
        return year, day, ((hours * 60 + minutes) * 60 + seconds) * _SECOND + microseconds, possible

    def _join(self, year: Any, day: Any, microseconds: Any) -> tuple[Any, Any]:
        """The packed number, and whether the pattern can hold its year."""
        seconds, microseconds = _divide(microseconds, _SECOND)
        minutes, seconds = _divide(seconds, 60)
        hours, minutes = _divide(minutes, 60)
        clock = ((hours * 100 + minutes) * 100 + seconds) * _SECOND + microseconds
        fits: Any = True
        if self._year_digits == 2:
            fits, year = (year >= self._first_year) & (year < self._first_year + 100), year % 100
        elif self._year_digits == 3:
            fits, year = (year >= 1900) & (year < 2900), year - 1900
        date = (year * self._day_span + day) * bool(self._year_digits)
        return date * 10**self._clock_digits + clock // 10 ** (12 - self._clock_digits), fits

    def decode(self, raw: Raw) -> str | None:
        stored = self.inner.decode(raw)
        if stored is None:
            return None
        try:
            year, day, microseconds, possible = self._split(round(stored * self._shift))
            if not self._year_digits:
                start = _EPOCH
            elif self._by_month:
                start = datetime.datetime(year, *divmod(day, 100))
            else:
                start = datetime.datetime(year, 1, 1) + datetime.timedelta(day - 1)
        except (ValueError, OverflowError):
            raise CodecError(self._wanted) from None
        if not possible or (self._year_digits and start.year != year):
            raise CodecError(self._wanted)
        text = (start + datetime.timedelta(microseconds=microseconds)).isoformat(
            "T", "microseconds"
        )
        end = 20 + self._places if self._places else 19 if self._clock_digits else 10
        return text[0 if self._year_digits else 11 : end]

    def encode(self, value: Any) -> Raw:
        if value is None:
            return self.inner.encode(None)
        try:
            exact = self._since_epoch(plain(value)) // datetime.timedelta(microseconds=1)
            rounded, kept = self._rounded(exact)
            days, clock = divmod(rounded, _DAY)
            date = _EPOCH + datetime.timedelta(days)
        except (TypeError, ValueError, OverflowError):
            raise CodecError(f"{self._wanted}, in ISO form with no time zone") from None
        day = date.month * 100 + date.day if self._by_month else date.timetuple().tm_yday
        number, fits = self._join(date.year, day, clock)
        if not (fits and kept) or (days and not self._year_digits):
            raise CodecError(f"a value that {self._pattern} can hold")
        return self.inner.encode(number if self._shift == 1 else number / self._shift)

    def _since_epoch(self, value: Any) -> datetime.timedelta:
        if self._year_digits:
            return datetime.datetime.fromisoformat(_iso(value)) - _EPOCH
        if isinstance(value, datetime.timedelta):
            return value
        return datetime.datetime.combine(_EPOCH, datetime.time.fromisoformat(_iso(value))) - _EPOCH

    def _rounded(self, microseconds: Any) -> tuple[Any, Any]:
        """The nearest storable time, and whether that drops no more than part of a second."""
        rounded = (microseconds + self._step // 2) // self._step * self._step
        return rounded, (rounded == microseconds) | (self._step <= _SECOND)

    def decode_column(self, cells: Cells) -> Decoded:
        stored, missing, doubtful = self.inner.decode_column(cells)
        if stored.dtype.kind == "f":
            stored = np.where(np.abs(stored) < 1e18 / self._shift, stored, -1).astype(np.float64)
            stored = np.rint(stored * self._shift)
        year, day, microseconds, possible = self._split(stored.astype(np.int64))
        if self._year_digits:
            month, day = _divide(day, 100) if self._by_month else (1, day)
            possible &= (month >= 1) & (month <= 12) & (day >= 1)
            months = np.where(possible, (year - 1970) * 12 + month - 1, 0)
            days = _first_days(months) + day - 1
            possible &= days < _first_days(months + (1 if self._by_month else 12))
            microseconds = microseconds + days * _DAY
        values = microseconds.view(f"{self.dtype.kind}8[us]").astype(self.dtype, copy=False)
        impossible = ~possible if missing is None else ~(possible | missing)
        return Decoded(values, missing, either(doubtful, impossible))

    def encode_column(self, values: Array) -> Encoded:
        rounded, kept = self._rounded(values.astype(f"{self.dtype.kind}8[us]").view(np.int64))
        days, clock = _divide(rounded, _DAY)
        days = days.clip(_FIRST_DAY - 1, _LAST_DAY + 1)
        months = _by_table(days, lambda each: each.view("M8[D]").astype("M8[M]").view(np.int64))
        years, month = _divide(months, 12)
        if self._by_month:
            day = (month + 1) * 100 + days - _first_days(months) + 1
        else:
            day = days - _first_days(years * 12) + 1
        number, fits = self._join(years + 1970, day, clock)
        kept &= fits & (
            (days >= _FIRST_DAY) & (days <= _LAST_DAY) if self._year_digits else days == 0
        )
        stored = number / self._shift if self.inner.dtype.kind == "f" else number
        cells, doubtful = self.inner.encode_column(stored)
        return Encoded(cells, either(doubtful, ~kept))


def _iso(value: Any) -> Any:
    return value.isoformat() if isinstance(value, datetime.date | datetime.time) else value


def _divide(number: Any, divisor: int) -> tuple[Any, Any]:
    # Several times faster on arrays than divmod.
    quotient = number // divisor
    return quotient, number - quotient * divisor


def _first_days(months: Array) -> Array:
    """The first day of each month. Both count from January 1970."""
    return _by_table(months, lambda each: each.view("M8[M]").astype("M8[D]").view(np.int64))


def _by_table(keys: Array, convert: Callable[[Array], Array]) -> Array:
    """`convert(keys)`, through a table if the keys lie close: NumPy's calendar is slow."""
    keys = keys.astype(np.int64, copy=False)
    low, high = keys.min(initial=0), keys.max(initial=0)
    if high - low >= len(keys):
        return convert(keys)
    table: Array = convert(np.arange(low, high + 1))[keys - low]
    return table

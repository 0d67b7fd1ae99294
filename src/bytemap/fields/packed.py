"""Dates, times of day and angles that are packed into the decimal digits of one number.

A pattern spells the digits: `YYDDD`, `YYMMDDHHMMSSFFFF`, `HHMMSS`, `DDDMMSS`. Each F is a decimal
place of the last part. A point in the pattern marks where the stored real has its point.
"""

from __future__ import annotations

import datetime
import math
import re
from typing import Any

import numpy as np

from bytemap.fields.adapters import encode_reals
from bytemap.fields.calendar import by_table, date_exists, date_from_days, days_from_date, divide
from bytemap.fields.codec import (
    Array,
    Cells,
    Codec,
    CodecError,
    Decoded,
    Encoded,
    Raw,
    Wrapper,
    as_real,
    either,
)
from bytemap.fields.columns import plain

_CLOCK = r"(?P<clock>HH(?:MM(?:SS(?P<fraction>F{0,6}))?)?)"
_DATE_TIME = re.compile(rf"(?:(?P<year>Y{{2,4}})(?P<day>MMDD|DDD))?{_CLOCK}?")
_ANGLE = re.compile(r"D{1,3}MM(?P<seconds>SS)?(?P<fraction>F{0,9})")


def packed_codec(inner: Codec, pattern: str, first_year: int, carry: bool) -> Codec:
    """The codec for a pattern. A ValueError says what is wrong with it."""
    whole, _, decimals = pattern.upper().partition(".")
    if decimals and inner.dtype.kind != "f":
        raise ValueError("a packed pattern with a point needs a type of real numbers")
    if angle := _ANGLE.fullmatch(whole + decimals):
        return Angle(inner, pattern, angle, 10 ** len(decimals), carry)
    time = _DATE_TIME.fullmatch(whole + decimals)
    if not whole or time is None or len(whole + decimals) > 18:
        raise ValueError(f"{pattern!r} is no pattern such as YYDDD, YYMMDD, HHMMSS or DDDMMSS")
    return PackedTime(inner, pattern, time, 10 ** len(decimals), first_year)


_EPOCH = datetime.datetime(1970, 1, 1)
_SECOND = 10**6
_DAY = 86400 * _SECOND

_MICROSECOND = datetime.timedelta(microseconds=1)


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

    def _unpack(self, number: Any) -> tuple[Any, Any]:
        """Microseconds since 1970, or since midnight, and whether the time exists."""
        date, clock = divide(number, 10**self._clock_digits)
        clock, microseconds = divide(clock * 10 ** (12 - self._clock_digits), _SECOND)
        clock, seconds = divide(clock, 100)
        hours, minutes = divide(clock, 100)
        exists = (number >= 0) & (hours < 24) & (minutes < 60) & (seconds < 60)
        microseconds = ((hours * 60 + minutes) * 60 + seconds) * _SECOND + microseconds
        if not self._year_digits:
            return microseconds, exists & (date == 0)
        days, date_is_valid = by_table(self._unpack_date, date)
        return days * _DAY + microseconds, exists & date_is_valid

    def _unpack_date(self, date: Any) -> tuple[Any, Any]:
        year, day = divide(date, self._day_span)
        if self._year_digits == 2:
            year = year + (year < 100) * (self._first_year + (year - self._first_year) % 100 - year)
        if self._year_digits in (2, 3):
            year = year + (year < 1000) * 1900
        month, day = divide(day, 100) if self._by_month else (1, day)
        days = days_from_date(year, month, day)
        exists = (
            date_exists(year, month, day) if self._by_month else date_from_days(days)[0] == year
        )
        return days, exists & (year >= 1) & (year <= 9999)

    def _pack(self, exact: Any) -> tuple[Any, Any]:
        """The packed number of the nearest storable time, and whether the pattern can hold it."""
        rounded = (exact + self._step // 2) // self._step * self._step
        days, microseconds = divide(rounded, _DAY)
        seconds, microseconds = divide(microseconds, _SECOND)
        minutes, seconds = divide(seconds, 60)
        hours, minutes = divide(minutes, 60)
        clock = ((hours * 100 + minutes) * 100 + seconds) * _SECOND + microseconds
        date, fits = by_table(self._pack_date, days) if self._year_digits else (0, days == 0)
        number = date * 10**self._clock_digits + clock // 10 ** (12 - self._clock_digits)
        # Rounding may drop part of a second, but no more.
        return number, fits & ((rounded == exact) | (self._step <= _SECOND))

    def _pack_date(self, days: Any) -> tuple[Any, Any]:
        year, month, day = date_from_days(days)
        day = month * 100 + day if self._by_month else days - days_from_date(year) + 1
        fits = (year >= 1) & (year <= 9999)
        if self._year_digits == 2:
            fits, year = (year >= self._first_year) & (year < self._first_year + 100), year % 100
        elif self._year_digits == 3:
            fits, year = (year >= 1900) & (year < 2900), year - 1900
        return year * self._day_span + day, fits

    def decode(self, raw: Raw) -> str | None:
        stored = self.inner.decode(raw)
        if stored is None:
            return None
        number = stored * self._shift
        microseconds, exists = self._unpack(round(number) if math.isfinite(number) else -1)
        if not exists:
            raise CodecError(self._wanted)
        text: str = (_EPOCH + microseconds * _MICROSECOND).isoformat("T", "microseconds")
        end = 20 + self._places if self._places else 19 if self._clock_digits else 10
        return text[0 if self._year_digits else 11 : end]

    def encode(self, value: Any) -> Raw:
        if value is None:
            return self.inner.encode(None)
        try:
            number, fits = self._pack(self._since_epoch(plain(value)) // _MICROSECOND)
        except (TypeError, ValueError, OverflowError):
            raise CodecError(f"{self._wanted}, in ISO form with no time zone") from None
        if not fits:
            raise CodecError(f"a value that {self._pattern} can hold")
        return self.inner.encode(number if self._shift == 1 else number / self._shift)

    def _since_epoch(self, value: Any) -> datetime.timedelta:
        if self._year_digits:
            return datetime.datetime.fromisoformat(_iso(value)) - _EPOCH
        if isinstance(value, datetime.timedelta):
            return value
        return datetime.datetime.combine(_EPOCH, datetime.time.fromisoformat(_iso(value))) - _EPOCH

    def decode_column(self, cells: Cells) -> Decoded:
        stored, missing, slow = self.inner.decode_column(cells)
        if stored.dtype.kind == "f":
            stored = np.where(np.abs(stored) < 1e18 / self._shift, stored, -1).astype(np.float64)
            stored = np.rint(stored * self._shift)
        microseconds, exists = self._unpack(stored.astype(np.int64))
        values = microseconds.view(f"{self.dtype.kind}8[us]").astype(self.dtype, copy=False)
        invalid = ~exists if missing is None else ~(exists | missing)
        return Decoded(values, missing, either(slow, invalid))

    def encode_column(self, values: Array) -> Encoded:
        number, fits = self._pack(values.astype(f"{self.dtype.kind}8[us]").view(np.int64))
        stored = number / self._shift if self.inner.dtype.kind == "f" else number
        cells, slow = self.inner.encode_column(stored)
        return Encoded(cells, either(slow, ~fits))


def _iso(value: Any) -> Any:
    return value.isoformat() if isinstance(value, datetime.date | datetime.time) else value


class Angle(Wrapper):
    """Degrees, minutes and seconds, read as degrees. The sign belongs to the whole angle."""

    def __init__(
        self, inner: Codec, pattern: str, parts: re.Match[str], shift: int, carry: bool
    ) -> None:
        super().__init__(inner, np.float64)
        self._pattern, self._shift, self._carry = pattern, shift, carry
        places = 10 ** len(parts["fraction"])
        # A minute, counted in the last digit: as it is packed, and in true units.
        self._packed_minute = places * (100 if parts["seconds"] else 1)
        self._minute = places * (60 if parts["seconds"] else 1)

    def _unpack(self, size: Any) -> tuple[Any, Any]:
        if self._shift != 1:
            # Snapping removes the error of the multiplication, and keeps any further digits.
            size = (size * self._shift * 1024 + 0.5) // 1 / 1024
        minutes, rest = divmod(size, self._packed_minute)
        degrees, minutes = divmod(minutes, 100)
        angle = ((degrees * 60 + minutes) * self._minute + rest) / (60 * self._minute)
        return angle, ((minutes >= 60) | (rest >= self._minute)) & (not self._carry)

    def _pack(self, size: Any) -> Any:
        # Rounding before the split keeps 60 out of the minutes and seconds.
        places = 7 if self.inner.dtype.kind == "f" and self._shift == 1 else 0
        minutes, rest = np.divmod(np.round(size * 60 * self._minute, places), self._minute)
        degrees, minutes = np.divmod(minutes, 60)
        packed = (degrees * 100 + minutes) * self._packed_minute + rest
        return np.round(packed, places) / self._shift

    def decode(self, raw: Raw) -> float | None:
        stored = self.inner.decode(raw)
        if stored is None:
            return None
        angle, impossible = self._unpack(abs(float(stored)))
        if impossible or not math.isfinite(angle):
            raise CodecError(f"an angle as {self._pattern}, with minutes and seconds below 60")
        return math.copysign(angle, stored)

    def encode(self, value: Any) -> Raw:
        angle = math.nan if value is None else as_real(value)
        if math.isnan(angle):
            return self.inner.encode(None)
        if abs(angle) > 1e15:
            raise CodecError(f"an angle that fits {self._pattern}")
        return self.inner.encode(math.copysign(self._pack(abs(angle)), angle))

    def decode_column(self, cells: Cells) -> Decoded:
        stored, missing, slow = self.inner.decode_column(cells)
        small = stored.dtype.kind != "f" and np.abs(stored.astype(float)).max(initial=0) < 2**40
        angle, impossible = self._unpack(np.abs(stored.astype(np.int64 if small else np.float64)))
        impossible |= ~np.isfinite(angle)
        impossible = impossible if missing is None else impossible & ~missing
        return Decoded(np.copysign(angle, stored), missing, either(slow, impossible))

    def encode_column(self, values: Array) -> Encoded:
        cells, slow = encode_reals(self.inner, np.copysign(self._pack(np.abs(values)), values))
        return Encoded(cells, either(slow, ~(np.abs(values) <= 1e15)))

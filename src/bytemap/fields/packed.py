"""The key `packed`: dates, times and angles in the decimal digits of a number, and times in text.

A pattern spells the digits: `YYDDD`, `YYMMDDHHMMSSFFFF`, `HHMMSS`, `DDDMMSS`. Each F is a decimal
place of the last part. A point in the pattern marks where the stored real has its point. For text,
a pattern has ISO 8601's punctuation: `YYYY-MM-DDTHH:MM:SS.FFF`.

A time is ISO text in a tree, and datetime64 or timedelta64 in a column.
"""

from __future__ import annotations

import contextlib
import datetime
import functools
import math
import re
from typing import Any, NamedTuple

import numpy as np

from bytemap.fields.adapters import encode_reals
from bytemap.fields.calendar import by_table, date_from_days, days_from_date, divide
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
from bytemap.fields.columns import cells_of, plain
from bytemap.fields.digits import render
from bytemap.fields.iso import (
    DAY,
    END,
    EPOCH,
    FIRST,
    FIRST_DAY,
    MICROSECOND,
    SECOND,
    clock_text,
    completed_date,
    duration,
    parse_aligned_times,
    parse_time,
    parse_times,
    time_text,
)

_CLOCK = r"(?P<clock>HH(?:MM(?:SS(?P<fraction>F{0,6}))?)?)"
_DATE_TIME = re.compile(rf"(?:(?P<year>Y{{2,4}})(?P<day>MMDD|DDD))?{_CLOCK}?")
_ANGLE = re.compile(r"D{1,3}MM(?P<seconds>SS)?(?P<fraction>F{0,9})")


_TEXT_TIME = re.compile(
    r"(?P<date>YYYY-(?:MM-DD|DDD)|YYYY(?:-MM)?(?=Z?$))?(?P<between>[T ])?"
    r"(?P<clock>HH(?::MM(?::SS(?:\.(?P<fraction>F{1,6}))?)?)?)?(?P<zone>Z?)"
)


class Packing(NamedTuple):
    """The schema's keys. With `takes_sixty`, 60 seconds are read as the next minute's start."""

    pattern: str
    first_year: int
    carry: bool
    takes_sixty: bool


def packed_codec(inner: Codec, packing: Packing) -> Codec:
    """The codec for a pattern. A ValueError says what is wrong with it."""
    pattern = packing.pattern
    if inner.dtype.kind == "U":
        parts = _TEXT_TIME.fullmatch(pattern.upper())
        present = parts and [bool(parts[name]) for name in ("date", "between", "clock")]
        if not parts or present not in ([1, 0, 0], [1, 1, 1], [0, 0, 1]):
            examples = "YYYY-MM-DD, YYYY-DDDTHH:MM:SS.FFF or HH:MM:SS"
            raise ValueError(f"{pattern!r} is no pattern for text, such as {examples}")
        if 0 < inner.size < len(pattern):
            raise ValueError(f"{pattern} needs {len(pattern)} characters, not {inner.size}")
        return TextTime(inner, parts)
    whole, _, decimals = pattern.upper().partition(".")
    if decimals and inner.dtype.kind != "f":
        raise ValueError("a packed pattern with a point needs a type of real numbers")
    if angle := _ANGLE.fullmatch(whole + decimals):
        return Angle(inner, packing, angle, 10 ** len(decimals))
    time = _DATE_TIME.fullmatch(whole + decimals)
    if not whole or time is None or len(whole + decimals) > 18:
        raise ValueError(f"{pattern!r} is no pattern such as YYDDD, YYMMDD, HHMMSS or DDDMMSS")
    return PackedTime(inner, packing, time, 10 ** len(decimals))


class _Time(Wrapper):
    """A date, a time of day, or both. `clock_digits` counts H, M, S and F in the pattern."""

    def __init__(
        self, inner: Codec, pattern: str, dated: bool, clock_digits: int, unit: str
    ) -> None:
        super().__init__(inner, f"{'M' if dated else 'm'}8[{unit}]")
        self._pattern, self._dated, self._clock_digits = pattern, dated, clock_digits
        self._places = max(clock_digits - 6, 0)
        # The microseconds in one step of the last digit.
        steps = {0: DAY, 2: 3600 * SECOND, 4: 60 * SECOND}
        self._step = steps.get(clock_digits, SECOND // 10**self._places)
        self._wanted = f"{'a date' if dated else 'a time of day'} that exists, as {pattern}"

    def _text(self, time: int) -> str:
        """A decoded value as a tree holds it: with the pattern's decimals, or else six."""
        text = time_text(time) if self._dated else clock_text(time)
        if not self._clock_digits:
            return text[:10]
        if time % min(self._step, SECOND):
            return text
        return text[: len(text) - 6 + self._places].removesuffix(".")

    def _time(self, value: Any) -> int:
        """The microseconds in a value that was given to the builder."""
        value = plain(value)
        text = value.isoformat() if isinstance(value, datetime.date | datetime.time) else value
        try:
            if self._dated:
                time = None if text.endswith("Z") else parse_time(text)
                return _in_utc(datetime.datetime.fromisoformat(text)) if time is None else time
            # Parquet has no type for a duration, so some programs give back its microseconds.
            is_count = type(value) is int and not value % self._step and not 0 < value < SECOND
            if is_count or isinstance(value, datetime.timedelta):
                return int(value if is_count else value // MICROSECOND)
            if re.search(r"\d(Z|[+-]\d\d(:?\d\d)?)$", text):
                return _in_utc(datetime.datetime.fromisoformat(f"1970-01-01T{text}")) % DAY
            return duration(text) // MICROSECOND
        except (AttributeError, TypeError, ValueError):
            raise CodecError(f"{self._wanted}, in ISO form") from None

    def _rounded(self, exact: Any) -> tuple[Any, Any]:
        """The nearest time in the pattern, and whether that drops no more than part of a second."""
        rounded = (exact + self._step // 2) // self._step * self._step
        return rounded, (rounded == exact) | (self._step <= SECOND)

    def _column(self, times: Array) -> Array:
        return times.view(f"{self.dtype.kind}8[us]").astype(self.dtype, copy=False)

    def _times(self, column: Array) -> Array:
        return column.astype(f"{self.dtype.kind}8[us]").view(np.int64)


def _in_utc(moment: datetime.datetime) -> int:
    """Microseconds since 1970. A time with no zone is taken as UTC."""
    ahead = moment.utcoffset() or datetime.timedelta(0)
    return (moment.replace(tzinfo=None) - EPOCH - ahead) // MICROSECOND


class TextTime(_Time):
    """A time in text. The pattern says how it is written; any form of `fields.iso` is read."""

    def __init__(self, inner: Codec, parts: re.Match[str]) -> None:
        digits = sum(map(str.isalpha, parts["clock"] or ""))
        super().__init__(inner, parts[0], bool(parts["date"]), digits, "us" if digits else "D")
        self._prefix = "" if self._dated else FIRST_DAY
        self._is_ordinal = parts["date"] == "YYYY-DDD"
        self._is_short = parts["date"] in ("YYYY", "YYYY-MM")
        self._takes_cells = self._dated and bool(digits) and inner.is_verbatim
        self._between, self._zone = parts["between"] or "", parts["zone"]
        self._clock_length = len(parts["clock"] or "")
        self._limits = (FIRST, END) if self._dated else (0, DAY)
        try:
            self._blank = inner.encode(None)
        except CodecError:
            self._blank = inner.encode("")

    def decode(self, raw: Raw) -> str | None:
        if not (text := (self.inner.decode(raw) or "").strip(" ")):
            return None
        time = parse_time(completed_date(self._prefix + text))
        if time is None or (not self._clock_digits and time % DAY):
            raise CodecError(self._wanted)
        return self._text(time)

    def encode(self, value: Any) -> Raw:
        if value is None or (isinstance(value, str) and not value):
            return self._blank
        exact = self._time(value)
        if not self._dated and DAY <= exact < DAY + SECOND:
            seconds = f"{60 + (exact - DAY) / SECOND:.6f}".rstrip("0").removesuffix(".")
            return self.inner.encode(f"23:59:{seconds}{self._zone}")
        rounded, is_close = self._rounded(exact)
        first, end = self._limits
        if rounded != exact and self._clock_digits and first <= exact < end:
            with contextlib.suppress(CodecError):
                needed = clock_text(exact % DAY).rstrip("0").removesuffix(".")
                return self.inner.encode(self._written(exact, len(needed)))
        if not (is_close and first <= rounded < end):
            raise CodecError(f"a value that {self._pattern} can hold")
        return self.inner.encode(self._written(rounded, self._clock_length))

    def _written(self, time: int, clock_length: int) -> str:
        date, _, of_day = time_text(time).partition("T")
        if self._is_ordinal:
            date = f"{date[:5]}{time // DAY - days_from_date(int(date[:4])) + 1:03}"
        if (
            self._is_short
            and completed_date(short := date[: len(self._pattern.rstrip("Z"))]) == date
        ):
            date = short
        return f"{date if self._dated else ''}{self._between}{of_day[:clock_length]}{self._zone}"

    def decode_column(self, cells: Cells) -> Decoded:
        if self._takes_cells and (aligned := parse_aligned_times(cells)) is not None:
            times, valid = aligned
            return Decoded(self._column(times), None, ~valid)
        texts, missing, slow = self.inner.decode_column(cells)
        missing = texts == "" if missing is None else missing | (texts == "")
        times, valid = parse_times(
            texts if self._dated else FIRST_DAY + np.strings.lstrip(texts, " ")
        )
        if not self._clock_digits:
            valid &= times % DAY == 0
        return Decoded(self._column(times), missing, either(slow, ~(valid | missing)))

    def encode_column(self, values: Array) -> Encoded:
        if self._is_short:
            cells, _ = self.inner.encode_column(np.full(len(values), ""))
            return Encoded(cells, np.ones(len(values), bool))
        times, (first, end) = self._times(values), self._limits
        plain_rows = (times % self._step == 0) & (times >= first) & (times < end)
        times = np.where(plain_rows, times, 0)
        points = times.view("M8[us]").astype("U26").view(np.uint32).reshape(len(times), 26)
        date = points[:, : 10 if self._dated else 0]
        if self._is_ordinal:
            day = times // DAY - days_from_date(date_from_days(times // DAY)[0]) + 1
            date = np.hstack([points[:, :5], render(day, day < 0, 3, zero_filled=True).cells])
        between, zone = (
            np.tile(cells_of(each), (len(times), 1)) for each in (self._between, self._zone)
        )
        points = np.hstack([date, between, points[:, 11 : 11 + self._clock_length], zone])
        texts = np.ascontiguousarray(points).view(f"U{len(self._pattern)}")[:, 0]
        cells, slow = self.inner.encode_column(texts)
        return Encoded(cells, either(slow, ~plain_rows))


class PackedTime(_Time):
    """A time in the digits of a number.

    YY is a year of the century that starts at `first_year`, and YYY counts from 1900. Either also
    reads a year that is stored with more digits.
    """

    def __init__(self, inner: Codec, packing: Packing, parts: re.Match[str], shift: int) -> None:
        self._shift, self._first_year = shift, packing.first_year
        self._year_digits = len(parts["year"] or "")
        self._by_month = parts["day"] == "MMDD"
        self._day_span = 10 ** len(parts["day"] or "")
        self._takes_sixty = packing.takes_sixty
        # Neighbouring records mostly share their date.
        self._unpack_one = functools.lru_cache(256)(self._unpack_date)
        self._pack_one = functools.lru_cache(256)(self._pack_date)
        unit = "us" if parts["fraction"] else "s" if parts["clock"] else "D"
        super().__init__(
            inner, packing.pattern, bool(parts["year"]), len(parts["clock"] or ""), unit
        )

    def _unpack(self, number: Any) -> tuple[Any, Any]:
        """Microseconds since 1970, or since midnight, and whether the time exists."""
        date, clock = divide(number, 10**self._clock_digits)
        clock, microseconds = divide(clock * 10 ** (12 - self._clock_digits), SECOND)
        clock, seconds = divide(clock, 100)
        hours, minutes = divide(clock, 100)
        exists = (number >= 0) & (hours < 24) & (minutes < 60) & (seconds < 60 + self._takes_sixty)
        time = ((hours * 60 + minutes) * 60 + seconds) * SECOND + microseconds
        if not self._dated:
            return time, exists & (date == 0)
        is_one = type(date) is int
        days, date_is_valid = self._unpack_one(date) if is_one else self._unpack_date(date)
        time = days * DAY + time
        return time, exists & date_is_valid & (time < END)

    def _unpack_date(self, date: Any) -> tuple[Any, Any]:
        period, day = divide(date, 100 if self._by_month else self._day_span)
        first_day, length = by_table(self._unpack_period, period)
        return first_day + day - 1, (day >= 1) & (day <= length)

    def _unpack_period(self, period: Any) -> tuple[Any, Any]:
        """The first day of a month or a year, and its length: 0 if there is no such period."""
        year, month = divide(period, 100) if self._by_month else (period, 1)
        if self._year_digits == 2:
            year = year + (year < 100) * (self._first_year + (year - self._first_year) % 100 - year)
        if self._year_digits in (2, 3):
            year = year + (year < 1000) * 1900
        first_day = days_from_date(year, month)
        length = days_from_date(year, month + (1 if self._by_month else 12)) - first_day
        exists = (year >= 1) & (year <= 9999) & (month >= 1) & (month <= 12)
        return first_day, length * exists

    def _pack(self, exact: Any) -> tuple[Any, Any]:
        """The packed number of the nearest storable time, and whether the pattern can hold it."""
        rounded, is_close = self._rounded(exact)
        # With no date to carry into, a leap second has to be written as 23:59:60.
        leap: Any = 0
        if not self._dated and self._takes_sixty and self._clock_digits >= 6:
            leap = (exact >= DAY) & (rounded < DAY + SECOND)
        days, microseconds = divide(rounded - leap * SECOND, DAY)
        seconds, microseconds = divide(microseconds, SECOND)
        minutes, seconds = divide(seconds, 60)
        hours, minutes = divide(minutes, 60)
        clock = ((hours * 100 + minutes) * 100 + seconds + leap) * SECOND + microseconds
        date, fits = 0, days == 0
        if self._dated:
            is_one = type(days) is int
            date, fits = self._pack_one(days) if is_one else by_table(self._pack_date, days)
        number = date * 10**self._clock_digits + clock // 10 ** (12 - self._clock_digits)
        return number, fits & is_close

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
        time, exists = self._unpack(round(number) if math.isfinite(number) else -1)
        if not exists:
            raise CodecError(self._wanted)
        return self._text(time)

    def encode(self, value: Any) -> Raw:
        if value is None:
            return self.inner.encode(None)
        number, fits = self._pack(self._time(value))
        if not fits:
            raise CodecError(f"a value that {self._pattern} can hold")
        return self.inner.encode(number if self._shift == 1 else number / self._shift)

    def decode_column(self, cells: Cells) -> Decoded:
        stored, missing, slow = self.inner.decode_column(cells)
        if stored.dtype.kind == "f":
            stored = np.where(np.abs(stored) < 1e18 / self._shift, stored, -1).astype(np.float64)
            stored = np.rint(stored * self._shift)
        times, exists = self._unpack(stored.astype(np.int64))
        invalid = ~exists if missing is None else ~(exists | missing)
        return Decoded(self._column(times), missing, either(slow, invalid))

    def encode_column(self, values: Array) -> Encoded:
        number, fits = self._pack(self._times(values))
        stored = number / self._shift if self.inner.dtype.kind == "f" else number
        cells, slow = self.inner.encode_column(stored)
        return Encoded(cells, either(slow, ~fits))


class Angle(Wrapper):
    """Degrees, minutes and seconds, read as degrees. The sign belongs to the whole angle."""

    def __init__(self, inner: Codec, packing: Packing, parts: re.Match[str], shift: int) -> None:
        super().__init__(inner, np.float64)
        self._pattern, self._shift, self._carry = packing.pattern, shift, packing.carry
        self._takes_sixty, self._has_seconds = packing.takes_sixty, bool(parts["seconds"])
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
        impossible = (minutes >= 60) | (rest >= self._minute)
        if self._takes_sixty and self._has_seconds:
            # Programs that round the last part on its own write exactly 60 there.
            impossible = (minutes >= 60) | (rest > self._minute)
        elif self._takes_sixty:
            impossible = minutes * self._minute + rest > 60 * self._minute
        return angle, impossible & (not self._carry)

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

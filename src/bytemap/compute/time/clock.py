"""A spacecraft clock of SCLK type 1.

A reading such as `4/08966:31:001` is a partition and a count. Ticks count on through all partitions
from the start of the first, and are the time tags of a CK.
"""

from __future__ import annotations

import bisect
import itertools
import math
import re
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bytemap.compute.time import tdb_text, to_et
from bytemap.compute.time.leap_seconds import LeapSeconds
from bytemap.compute.vectors import as_floats
from bytemap.errors import RequestError, shown
from bytemap.fields.codec import Array
from bytemap.formats.text_kernel.pool import Pool

_DELIMITERS: dict[float | str, str] = {1: ".", 2: ":", 3: "-", 4: ",", 5: " "}
_TT_SYSTEM = 2
_MOST_FIELDS = 10
_MOST_TICKS = 1e30
_SEPARATOR = re.compile(r" ?[.:,-] ?| ")
_FIELD = re.compile(r"[0-9]{0,20}")
_PARTITION = re.compile(r"([0-9]{1,9}) ?/ ?(.*)")
_SPACIT_PARTITION = re.compile(r"([0-9]{1,9}) ([0-9]\S*)")


class Clock:
    """The clock of one spacecraft, from the variables of its kernel.

    Each method takes one value or an array of any shape, and gives the same shape back.
    """

    def __init__(self, variables: Pool, spacecraft: int) -> None:
        self._pool, self.spacecraft = variables, spacecraft
        self._leap_seconds = LeapSeconds.of(variables)
        if self._numbers("SCLK_DATA_TYPE", 1) != (1,):
            raise variables.error(self._key("SCLK_DATA_TYPE"), "1, the only type of clock")
        # A modulus may have a fraction, as Clementine's does.
        self._moduli = self._counts("SCLK01_MODULI", least=1)
        if len(self._moduli) > _MOST_FIELDS:
            raise variables.error(self._key("SCLK01_MODULI"), f"at most {_MOST_FIELDS} fields")
        self._offsets = self._counts("SCLK01_OFFSETS", len(self._moduli))
        self._weights = [math.prod(self._moduli[:i:-1]) for i in range(len(self._moduli))]
        self._starts = list(map(_nearest, self._counts("SCLK_PARTITION_START")))
        self._ends = list(map(_nearest, self._counts("SCLK_PARTITION_END", len(self._starts))))
        lengths = (end - start for start, end in zip(self._starts, self._ends, strict=True))
        self._ticks_before = [0, *itertools.accumulate(lengths)]
        table = self._numbers("SCLK01_COEFFICIENTS")
        if len(table) % 3:
            raise variables.error(self._key("SCLK01_COEFFICIENTS"), "triples of numbers")
        self.file = variables.file_of(self._key("SCLK01_COEFFICIENTS"))
        self._ticks, self._times, rates = np.reshape(table, (-1, 3)).T.copy()
        self._seconds_per_tick = rates / self._weights[0]
        self._counts_tt = variables.get(self._key("SCLK01_TIME_SYSTEM")) == (_TT_SYSTEM,)
        code = variables.get(self._key("SCLK01_OUTPUT_DELIM"), (1,))[0]
        self._delimiter = _DELIMITERS.get(code, ".")

    def ticks(self, reading: Any) -> Any:
        """The ticks of a reading, as `scencd` gives them: `clock.ticks("1/60.5")`.

        With no partition, the first that holds the count is meant.
        """
        readings = np.asarray(reading, object)
        return _plain(np.reshape([self._encode(each) for each in readings.flat], readings.shape))

    def text(self, ticks: ArrayLike) -> Any:
        """The reading at the nearest tick, as `scdecd` gives it. An array gives nested lists."""
        values = as_floats(ticks)
        texts = [self._decode(each) for each in values.ravel().tolist()]
        return np.array(texts, object).reshape(values.shape).tolist()

    def et(self, ticks: Any) -> Any:
        """The ET of ticks, which may have a fraction, or of readings: `sct2e` and `scs2e`."""
        values = as_floats(self.ticks(ticks) if _holds_text(ticks) else ticks)
        if not (is_valid := (values >= self._ticks[0]) & np.isfinite(values)).all():
            first = values[~is_valid][0]
            raise RequestError(f"tick {first} is outside the clock of {self.spacecraft}")
        row = _last_not_after(self._ticks, values)
        time = self._times[row] + self._seconds_per_tick[row] * (values - self._ticks[row])
        return _plain(self._leap_seconds.et_from_tt(time) if self._counts_tt else time)

    def ticks_at(self, et: Any) -> Any:
        """The ticks, with their fraction, at times of any kind, as `sce2c` gives them."""
        times = np.asarray(to_et(et, self._leap_seconds))
        ticks = self.ticks_or_nan(times)
        if np.isnan(ticks).any():
            when = tdb_text(times[np.isnan(ticks)][0])
            raise RequestError(f"{when} TDB is outside the clock of {self.spacecraft}")
        return _plain(ticks)

    def ticks_or_nan(self, et: Array) -> Array:
        """As `ticks_at` for an array of ET, but NaN where the clock does not reach."""
        with np.errstate(all="ignore"):
            time = self._leap_seconds.tt_from_et(et) if self._counts_tt else et
            row = _last_not_after(self._times, time)
            rate = 1 / self._seconds_per_tick[row]
            ticks = self._ticks[row] + rate * (time - self._times[row])
        is_valid = (time >= self._times[0]) & (rate > 0) & (ticks <= self._ticks_before[-1])
        return np.where(is_valid, ticks, np.nan)

    def _encode(self, reading: object) -> float:
        if not isinstance(reading, str):
            raise RequestError(f"found {shown(reading)}, expected a clock reading such as '1/60.5'")
        partitions, fields = self._split(" ".join(reading.split()))
        count = self._count(fields, reading)
        for index in partitions:
            if self._starts[index] <= count <= self._ends[index]:
                return float(count - self._starts[index] + self._ticks_before[index])
        raise self._unreadable(reading, "no such partition holds that count")

    def _decode(self, ticks: float) -> str:
        if not -0.5 < ticks < self._ticks_before[-1] + 0.5:
            raise RequestError(f"tick {ticks} is outside the clock of {self.spacecraft}")
        nearest = _nearest(ticks)
        index = bisect.bisect(self._ticks_before, nearest, 1, len(self._starts)) - 1
        count: float = nearest - self._ticks_before[index] + self._starts[index]
        fields = []
        for weight, modulus, offset in zip(self._weights, self._moduli, self._offsets, strict=True):
            value, count = divmod(count, weight)
            width = len(str(_nearest(modulus - 1 + offset)))
            fields.append(str(_nearest(value + offset)).zfill(width))
        return f"{index + 1}/{self._delimiter.join(fields)}"

    def _split(self, reading: str) -> tuple[range, str]:
        """The partitions that may be meant, from 0, and the rest of the reading."""
        every = range(len(self._starts))
        match = _PARTITION.fullmatch(reading)
        if match is None and (match := _SPACIT_PARTITION.fullmatch(reading)):
            # In SPACIT a blank follows the partition; a larger number can only be a field.
            match = match if int(match[1]) - 1 in every else None
        if match is None:
            return every, reading
        return every[max(int(match[1]) - 1, 0) : int(match[1])], match[2]

    def _count(self, text: str, reading: str) -> int:
        fields = _SEPARATOR.split(text)
        if len(fields) > len(self._moduli) or not text or not all(map(_FIELD.fullmatch, fields)):
            expected = f"expected a partition, a slash and up to {len(self._moduli)} whole numbers"
            raise self._unreadable(reading, expected)
        count = 0.0
        for field, offset, weight in zip(fields, self._offsets, self._weights, strict=False):
            if field and int(field) < offset:
                raise self._unreadable(reading, f"the field {field} counts from {offset:g}")
            count += (float(field or offset) - offset) * weight
        return _nearest(count)

    def _unreadable(self, reading: str, reason: str) -> RequestError:
        return RequestError(f"cannot read {shown(reading)} on clock {self.spacecraft}: {reason}")

    def _key(self, name: str) -> str:
        return f"{name}_{-self.spacecraft}"

    def _numbers(self, name: str, count: int | None = None) -> tuple[float, ...]:
        return self._pool.numbers(self._key(name), "a spacecraft clock kernel", count)

    def _counts(
        self, name: str, count: int | None = None, least: float = -_MOST_TICKS
    ) -> tuple[float, ...]:
        numbers = self._numbers(name, count)
        if not all(least <= number < _MOST_TICKS for number in numbers):
            raise self._pool.error(self._key(name), f"numbers from {least:g} to {_MOST_TICKS:g}")
        return numbers


def _nearest(number: float) -> int:
    whole = math.floor(number)
    return whole + 1 if number - whole >= 0.5 else whole


def _plain(values: Any) -> Any:
    return values if np.ndim(values) else float(values)


def _holds_text(values: Any) -> bool:
    array = np.asarray(values)
    if array.dtype == object:
        return any(isinstance(each, str) for each in array.flat)
    return array.dtype.kind in "UT"


def _last_not_after(column: Array, values: Array) -> Any:
    """The row of the coefficients that applies to each value."""
    if (column[1:] >= column[:-1]).all():
        return np.searchsorted(column[1:], values, "right")
    # Real tables sometimes step back. The row found then depends on the bisection, so use SPICE's.
    low, high = np.zeros(np.shape(values), int), np.full(np.shape(values), len(column) - 1)
    for _ in range(len(column).bit_length()):
        middle = (low + high) // 2
        is_before = values < column[middle]
        low, high = np.where(is_before, low, middle), np.where(is_before, middle, high)
    return np.where(values >= column[-1], len(column) - 1, low)


def spacecraft_of(instrument: int, variables: Pool) -> int:
    """The spacecraft whose clock tags an instrument's pointing: -77 for -77001."""
    # Hayabusa2's kernel quotes the number, and SPICE then ignores it.
    if isinstance(named := variables.get(f"CK_{instrument}_SCLK", ("",))[0], float):
        return round(named)
    return -(abs(instrument) // 1000) or instrument

"""A spacecraft clock of SCLK type 1.

A reading such as `4/08966:31:001` is a partition and a count. Ticks count on through all partitions
from the start of the first, and are the time tags of a CK.
"""

from __future__ import annotations

import bisect
import itertools
import math
import re

from bytemap.compute.time.leap_seconds import LeapSeconds
from bytemap.errors import RequestError, shown
from bytemap.formats.text_kernel.file import Pool

_DELIMITERS: dict[float | str, str] = {1: ".", 2: ":", 3: "-", 4: ",", 5: " "}
_TT_SYSTEM = 2
_MOST_FIELDS = 10
_MOST_TICKS = 1e18
_SEPARATOR = re.compile(r" ?[.:,-] ?| ")
_FIELD = re.compile(r"[0-9]{0,20}")
_PARTITION = re.compile(r"([0-9]{1,9}) ?/ ?(.*)")
_SPACIT_PARTITION = re.compile(r"([0-9]{1,9}) ([0-9]\S*)")


class Clock:
    """The clock of one spacecraft, from the variables of its kernel."""

    def __init__(self, variables: Pool, spacecraft: int) -> None:
        self._pool, self.spacecraft = variables, spacecraft
        self._leap_seconds = LeapSeconds.of(variables)
        if self._numbers("SCLK_DATA_TYPE", 1) != (1,):
            raise variables.error(self._key("SCLK_DATA_TYPE"), "1, the only type of clock")
        self._moduli = self._whole_numbers("SCLK01_MODULI", least=1)
        if len(self._moduli) > _MOST_FIELDS:
            raise variables.error(self._key("SCLK01_MODULI"), f"at most {_MOST_FIELDS} fields")
        self._offsets = self._whole_numbers("SCLK01_OFFSETS", len(self._moduli))
        self._weights = [math.prod(self._moduli[i + 1 :]) for i in range(len(self._moduli))]
        self._starts = self._whole_numbers("SCLK_PARTITION_START")
        self._ends = self._whole_numbers("SCLK_PARTITION_END", len(self._starts))
        lengths = (end - start for start, end in zip(self._starts, self._ends, strict=True))
        self._ticks_before = [0, *itertools.accumulate(lengths)]
        table = self._numbers("SCLK01_COEFFICIENTS")
        self._ticks, self._times, self._rates = table[0::3], table[1::3], table[2::3]
        if len(table) % 3:
            raise variables.error(self._key("SCLK01_COEFFICIENTS"), "triples of numbers")
        self._counts_tt = variables.get(self._key("SCLK01_TIME_SYSTEM")) == (_TT_SYSTEM,)
        code = variables.get(self._key("SCLK01_OUTPUT_DELIM"), (1,))[0]
        self._delimiter = _DELIMITERS.get(code, ".")

    def ticks(self, reading: str) -> float:
        """The ticks of a reading. With no partition, the first that holds the count is meant."""
        partitions, fields = self._split(" ".join(reading.split()))
        count = self._count(fields, reading)
        for index in partitions:
            if self._starts[index] <= count <= self._ends[index]:
                return float(count - self._starts[index] + self._ticks_before[index])
        raise self._unreadable(reading, "no such partition holds that count")

    def text(self, ticks: float) -> str:
        """The reading at the nearest tick."""
        if not -0.5 < ticks < self._ticks_before[-1] + 0.5:
            raise RequestError(f"tick {ticks} is outside the clock of {self.spacecraft}")
        nearest = math.floor(ticks + 0.5)
        index = bisect.bisect(self._ticks_before, nearest, 1, len(self._starts)) - 1
        count = nearest - self._ticks_before[index] + self._starts[index]
        fields = []
        for weight, modulus, offset in zip(self._weights, self._moduli, self._offsets, strict=True):
            value, count = divmod(count, weight)
            fields.append(str(value + offset).zfill(len(str(modulus - 1 + offset))))
        return f"{index + 1}/{self._delimiter.join(fields)}"

    def et(self, ticks: float) -> float:
        """The time of a tick, which may have a fraction."""
        if not ticks >= self._ticks[0]:
            raise RequestError(f"tick {ticks} is before the clock of {self.spacecraft} starts")
        index = bisect.bisect(self._ticks, ticks) - 1
        rate = self._rates[index] / self._weights[0]
        time = self._times[index] + rate * (ticks - self._ticks[index])
        return float(self._leap_seconds.et_from_tt(time)) if self._counts_tt else time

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
        count = 0
        for field, offset, weight in zip(fields, self._offsets, self._weights, strict=False):
            if field and int(field) < offset:
                raise self._unreadable(reading, f"the field {field} counts from {offset}")
            count += (int(field or offset) - offset) * weight
        return count

    def _unreadable(self, reading: str, reason: str) -> RequestError:
        return RequestError(f"cannot read {shown(reading)} on clock {self.spacecraft}: {reason}")

    def _key(self, name: str) -> str:
        return f"{name}_{-self.spacecraft}"

    def _numbers(self, name: str, count: int | None = None) -> tuple[float, ...]:
        return self._pool.numbers(self._key(name), "a spacecraft clock kernel", count)

    def _whole_numbers(self, name: str, count: int | None = None, least: int = 0) -> list[int]:
        numbers = self._numbers(name, count)
        if not all(least <= number < _MOST_TICKS for number in numbers):
            raise self._pool.error(self._key(name), f"numbers from {least} to {_MOST_TICKS:g}")
        return [math.floor(number + 0.5) for number in numbers]


def spacecraft_of(instrument: int, variables: Pool) -> int:
    """The spacecraft whose clock tags an instrument's pointing: -77 for -77001."""
    if (name := f"CK_{instrument}_SCLK") in variables:
        return int(variables.numbers(name, "a frames kernel", 1)[0])
    return -(abs(instrument) // 1000) or instrument

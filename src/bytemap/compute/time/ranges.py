"""Times at equal steps, and intervals written as SPACIT writes them."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator

import numpy as np

from bytemap.compute.time import moment_of, to_et
from bytemap.compute.time.leap_seconds import LeapSeconds
from bytemap.errors import RequestError, shown
from bytemap.fields.codec import Array
from bytemap.formats.text_kernel.dates import DAY

MOST_STEPS = 10**9

_CHUNK = 1 << 14
_UNITS = {"seconds": 1, "minutes": 60, "hours": 3600, "days": DAY}
_DURATION = re.compile(r"((?:[0-9]{1,20}\.?|\.[0-9])[0-9]{0,20}(?:e[-+]?[0-9]{1,2})?) *([a-z]*)")
# A stop that rounding puts this many seconds before a step still gets that step.
_SLACK = 1e-6


def seconds_in(duration: str) -> float:
    """A length of time such as `90`, `10 min`, `1.5h` or `2 days`."""
    if (match := _DURATION.fullmatch(duration.strip().lower())) and float(match[1]):
        for unit, seconds in _UNITS.items():
            if unit.startswith(match[2]):
                return float(match[1]) * seconds
    raise RequestError(f"found {shown(duration)}, expected a step such as 30s, 10m, 1.5h or 2d")


def ends_of(interval: str) -> tuple[str, str]:
    """The two ends of `A * B`. A single time is both."""
    start, star, stop = interval.partition("*")
    return start.strip(), (stop if star else start).strip()


def time_range(start: str, stop: str, step: float, leap_seconds: LeapSeconds) -> Iterator[Array]:
    """ET from `start` up to and including `stop`, some thousands at a time.

    From a start in UTC the steps are those of a clock on the wall, so days stay at the same hour.
    """
    first = to_et(start, leap_seconds)
    last = first if stop == start else to_et(stop, leap_seconds)
    if not math.isfinite(first + last):
        raise RequestError("a time is NaN or infinite")
    if first > last:
        raise RequestError(f"the range stops at {stop}, before it starts at {start}")
    if not (last - first) / step < MOST_STEPS:
        raise RequestError(f"the range has more than {MOST_STEPS:,} steps; take a longer step")
    midnight, seconds, scale = moment_of(start)
    # UTC's steps can be a little shorter than ET's, so one more is tried.
    count = math.floor((last - first) / step * (1 + 1e-9)) + 2
    for done in range(0, count, _CHUNK):
        offsets = step * np.arange(done, min(done + _CHUNK, count))
        et = first + offsets
        if scale == "UTC" and seconds < DAY:
            days, clock = np.divmod(seconds + offsets, DAY)
            et = leap_seconds.et_from_utc(midnight + days * DAY, clock)
        if len(et := et[et <= last + min(_SLACK, step / 2)]):
            yield np.minimum(et, last)

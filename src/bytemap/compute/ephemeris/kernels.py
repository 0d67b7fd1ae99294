"""A set of loaded kernels, and which of their segments applies at each time.

A set never changes: loading and unloading make a new one. Its indexes are built on first use.
"""

from __future__ import annotations

import bisect
import functools
import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from bytemap.compute.bodies import Bodies
from bytemap.compute.ephemeris.loading import Kernel
from bytemap.compute.time import tdb_text, utc_text
from bytemap.compute.time.clock import Clock
from bytemap.compute.time.leap_seconds import LeapSeconds
from bytemap.errors import RequestError, amount
from bytemap.formats.daf.segments import OrientationSegment, PointingSegment, Segment
from bytemap.formats.text_kernel.pool import Pool

Interval = tuple[float, float]

_NAMES, _CODES = "NAIF_BODY_NAME", "NAIF_BODY_CODE"
_LISTED_INTERVALS = 5


class CoverageError(RequestError):
    """No loaded segment gives `body` at `et`. `coverage` lists the intervals that it has.

    If the orientation of a frame is what is lacking, `body` is the number of that frame.
    """

    def __init__(self, message: str, body: int = 0, et: float = 0.0, coverage: Any = ()) -> None:
        super().__init__(message)
        self.body, self.et, self.coverage = body, et, list(coverage)


class Timeline:
    """Time, cut into spans that each have one segment or none. The later segment wins.

    A span includes its start but not its end. A segment includes both, so its span ends one double
    after it does.
    """

    def __init__(self, segments: Sequence[Segment]) -> None:
        self._segments = [each for each in segments if each.start <= each.stop]
        starts = np.array([each.start for each in self._segments])
        ends = np.array([math.nextafter(each.stop, math.inf) for each in self._segments])
        edges = np.unique(np.concatenate([[-math.inf, math.inf], starts, ends]))
        winners = np.full(len(edges) - 1, -1)
        ranges = zip(edges.searchsorted(starts), edges.searchsorted(ends), strict=True)
        for index, (first, stop) in enumerate(ranges):
            winners[first:stop] = index
        changes = np.flatnonzero(np.diff(winners, prepend=-2))
        self._edges: list[float] = [*edges[changes].tolist(), math.inf]
        self._winners: list[int] = winners[changes].tolist()

    def at(self, et: float) -> tuple[Segment | None, float, float]:
        """The segment for a finite time, and the start and end of its span."""
        span = bisect.bisect(self._edges, et) - 1
        winner = self._winners[span]
        segment = None if winner < 0 else self._segments[winner]
        return segment, self._edges[span], self._edges[span + 1]

    def coverage(self) -> list[Interval]:
        """The intervals that have a segment, in order. Both ends of each are covered."""
        return merged((each.start, each.stop) for each in self._segments)


class Kernels:
    """The segments and variables of kernels, by the source that each came from, in loaded order."""

    def __init__(self, by_source: Mapping[Hashable, Sequence[Kernel]]) -> None:
        self.by_source = by_source
        self._timelines: dict[int, Timeline] = {}
        self._clocks: dict[int, Clock] = {}

    @functools.cached_property
    def loaded(self) -> list[Kernel]:
        return [kernel for kernels in self.by_source.values() for kernel in kernels]

    @functools.cached_property
    def segments(self) -> tuple[Segment, ...]:
        return tuple(self._segments("SPK"))

    @functools.cached_property
    def by_target(self) -> dict[int, list[Segment]]:
        return _grouped(self.segments, "target")

    @functools.cached_property
    def by_instrument(self) -> dict[int, list[PointingSegment]]:
        return _grouped(self._segments("CK"), "instrument")

    @functools.cached_property
    def by_oriented_body(self) -> dict[int, list[OrientationSegment]]:
        return _grouped(self._segments("PCK"), "body")

    @functools.cached_property
    def variables(self) -> Pool:
        return Pool(statement for each in self.loaded for statement in each.assignments)

    @functools.cached_property
    def bodies(self) -> Bodies:
        names = self.variables.texts(_NAMES)
        codes = self.variables.numbers(_CODES, "a text kernel", len(names)) if names else ()
        return Bodies(zip(names, map(round, codes), strict=True))

    @functools.cached_property
    def leap_seconds(self) -> LeapSeconds:
        return LeapSeconds.of(self.variables)

    def timeline(self, body: int) -> Timeline:
        if body not in self._timelines:
            self._timelines[body] = Timeline(self.by_target.get(body, ()))
        return self._timelines[body]

    def clock(self, spacecraft: int) -> Clock:
        if spacecraft not in self._clocks:
            self._clocks[spacecraft] = Clock(self.variables, spacecraft)
        return self._clocks[spacecraft]

    def date_text(self, et: float) -> str:
        """A time in both the scales that a user may have in mind."""
        return f"{tdb_text(et)} TDB ({utc_text(et, self.leap_seconds)} UTC)"

    def _segments(self, kind: str) -> list[Any]:
        return [segment for each in self.loaded if each.kind == kind for segment in each.segments]


def merged(intervals: Iterable[Interval]) -> list[Interval]:
    """Intervals in order, with those that touch or overlap joined."""
    result: list[Interval] = []
    for start, stop in sorted(intervals):
        if result and start <= result[-1][1]:
            result[-1] = result[-1][0], max(result[-1][1], stop)
        else:
            result.append((start, stop))
    return result


def coverage_text(intervals: Sequence[Interval], et: float) -> str:
    """A few intervals around a time, for a message."""
    first = bisect.bisect(intervals, (et, et)) - _LISTED_INTERVALS // 2
    first = max(min(first, len(intervals) - _LISTED_INTERVALS), 0)
    near = intervals[first : first + _LISTED_INTERVALS]
    listed = ", ".join(" to ".join(tdb_text(each)) for each in near)
    more = len(intervals) - len(near)
    return f"{listed} TDB, and {amount(more, 'other interval')}" if more else f"{listed} TDB"


def _grouped(segments: Iterable[Any], name: str) -> dict[int, list[Any]]:
    groups: dict[int, list[Any]] = {}
    for segment in segments:
        groups.setdefault(getattr(segment, name), []).append(segment)
    return groups

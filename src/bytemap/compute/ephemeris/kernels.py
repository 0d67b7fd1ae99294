"""A set of loaded kernels, and which of their segments applies at each time.

A set never changes: loading and unloading make a new one.
"""

from __future__ import annotations

import bisect
import functools
import math
import os
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from bytemap import storage
from bytemap.compute.bodies import Bodies
from bytemap.compute.time import tdb_text
from bytemap.compute.time.leap_seconds import LeapSeconds
from bytemap.errors import FormatError
from bytemap.files.file import File
from bytemap.files.opening import open_file
from bytemap.formats.daf.file import DafFile
from bytemap.formats.daf.segments import Segment
from bytemap.formats.text_kernel.file import Assignment, Pool, TextKernel, is_das

Interval = tuple[float, float]
Source = storage.FilePath | File
_NAMES, _CODES = "NAIF_BODY_NAME", "NAIF_BODY_CODE"
_LISTED_INTERVALS = 5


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
        intervals: list[Interval] = []
        for start, stop in sorted((each.start, each.stop) for each in self._segments):
            if intervals and start <= intervals[-1][1]:
                intervals[-1] = intervals[-1][0], max(intervals[-1][1], stop)
            else:
                intervals.append((start, stop))
        return intervals


class Kernel(NamedTuple):
    """What one file gives. `keys` identify it and the meta-kernel that listed it, for unloading."""

    name: str
    keys: tuple[object, ...]
    segments: tuple[Segment, ...] = ()
    assignments: tuple[Assignment, ...] = ()


class Kernels:
    """The segments and variables of kernels in the order they were loaded."""

    def __init__(self, loaded: Sequence[Kernel] = ()) -> None:
        self.loaded = tuple(loaded)
        self.segments = tuple(segment for each in loaded for segment in each.segments)
        self.variables = Pool(statement for each in loaded for statement in each.assignments)
        self.bodies = Bodies(_body_names(self.variables))
        self._by_target: dict[int, list[Segment]] = {}
        for segment in self.segments:
            self._by_target.setdefault(segment.target, []).append(segment)
        self.targets = sorted(self._by_target)
        self._timelines: dict[int, Timeline] = {}

    @functools.cached_property
    def leap_seconds(self) -> LeapSeconds:
        return LeapSeconds.of(self.variables)

    def timeline(self, body: int) -> Timeline:
        if body not in self._timelines:
            self._timelines[body] = Timeline(self._by_target.get(body, ()))
        return self._timelines[body]

    def coverage_text(self, body: int) -> str:
        """A body's first few intervals, for a message."""
        intervals = self.timeline(body).coverage()
        listed = ", ".join(" to ".join(tdb_text(each)) for each in intervals[:_LISTED_INTERVALS])
        more = len(intervals) - _LISTED_INTERVALS
        return f"{listed} TDB, and {more} later intervals" if more > 0 else f"{listed} TDB"


def key_of(source: Source) -> object:
    """What identifies a loaded file: its real path, if it has a name."""
    if isinstance(source, File) and not source.name:
        return source
    return os.path.realpath(source.name if isinstance(source, File) else source)


def read_kernels(source: Source) -> Iterator[Kernel]:
    """An SPK or a text kernel, and after a meta-kernel each file that it lists."""
    file, key = source if isinstance(source, File) else open_file(source), key_of(source)
    if isinstance(file, DafFile):
        yield Kernel(file.name, (key,), segments=file.segments)
    elif isinstance(file, TextKernel):
        yield Kernel(file.name, (key,), assignments=file.assignments)
        # Of a file that is listed twice, the later place counts.
        listed = {key_of(path): path for path in reversed(file.listed_paths())}
        for inner, path in reversed(listed.items()):
            yield _listed_kernel(path, file, (inner, key))
    else:
        raise FormatError(f"{file.name} is in the format {file.schema.name}, not a SPICE kernel")


def _listed_kernel(path: storage.FilePath, lister: TextKernel, keys: tuple[object, ...]) -> Kernel:
    """Meta-kernels also list pointing, shapes and events, which give no states."""
    if is_das(path):
        return Kernel(os.fspath(path), keys)
    file = open_file(path)
    if isinstance(file, DafFile):
        return Kernel(file.name, keys, segments=file.segments if file.kind == "SPK" else ())
    if not isinstance(file, TextKernel) or file.kind == "MK":
        what = "another meta-kernel" if isinstance(file, TextKernel) else "not a SPICE kernel"
        raise FormatError(f"{lister.name} lists {file.name}, which is {what}")
    return Kernel(file.name, keys, assignments=file.assignments)


def _body_names(variables: Pool) -> list[tuple[str, int]]:
    if not (names := variables.texts(_NAMES)):
        return []
    codes = variables.numbers(_CODES, "a text kernel", len(names))
    return list(zip(names, map(int, codes), strict=True))

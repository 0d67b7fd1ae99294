"""A set of loaded kernels. It never changes; loading and unloading make a new one."""

from __future__ import annotations

import functools
import os
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from bytemap import storage
from bytemap.compute.bodies import Bodies
from bytemap.compute.ephemeris.timeline import Timeline
from bytemap.compute.time import LeapSeconds, tdb_text
from bytemap.errors import FormatError
from bytemap.files.file import File
from bytemap.files.opening import open_file
from bytemap.formats.daf.file import DafFile
from bytemap.formats.daf.segments import Segment
from bytemap.formats.text_kernel.file import TextKernel, is_das
from bytemap.formats.text_kernel.pool import Pool
from bytemap.formats.text_kernel.syntax import Assignment

Source = storage.FilePath | File

_NAMES, _CODES = "NAIF_BODY_NAME", "NAIF_BODY_CODE"
_LISTED_INTERVALS = 5


class Kernel(NamedTuple):
    """What one file gives. `keys` tell it and the meta-kernel that listed it, for unloading."""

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
        self._timelines: dict[int, Timeline] = {}

    @property
    def targets(self) -> list[int]:
        return sorted(self._by_target)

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
        return f"{listed} TDB" + f", and {more} later intervals" * (more > 0)


def key_of(source: Source) -> object:
    """What tells one loaded file from another: its real path, if it has a name."""
    if isinstance(source, File) and not source.name:
        return source
    return os.path.realpath(source.name if isinstance(source, File) else source)


def read_kernels(source: Source) -> Iterator[Kernel]:
    """An SPK or a text kernel, and after a meta-kernel each file that it lists."""
    file, key = _opened(source), key_of(source)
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


def _opened(source: Source) -> File:
    return source if isinstance(source, File) else open_file(source)


def _body_names(variables: Pool) -> list[tuple[str, int]]:
    if not (names := variables.texts(_NAMES)):
        return []
    codes = variables.numbers(_CODES, "a text kernel", len(names))
    return list(zip(names, map(int, codes), strict=True))

"""What `check` does with any file: parse it, rebuild it and compare, or else list every error."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, Protocol

import numpy as np

from bytemap import storage
from bytemap.engine.checked_lists import for_checking, read_through
from bytemap.engine.schema import Schema
from bytemap.errors import BuildError, LocatedError, ParseError, TreePath

_COMPARED_BYTES = 1 << 20


class Diagnostic(NamedTuple):
    """Something that `check` found. A warning does not make the file invalid."""

    error: LocatedError
    is_warning: bool = False


class RuleViolation(NamedTuple):
    """A value that breaks a rule of its format, before its place in the file is known."""

    path: TreePath
    found: str
    expected: str


Report = Callable[[Diagnostic], None]


class _Readable(Protocol):
    name: str
    schema: Schema

    @property
    def data(self) -> memoryview: ...
    def read(self, **options: Any) -> dict[str, Any]: ...


def check_layout(file: _Readable, report: Report) -> bool:
    """Report every error and warning of a file against its schema. Returns whether it parses."""
    warnings: list[Diagnostic] = []
    try:
        tree = file.read(
            on_error=None, on_warning=lambda each: warnings.append(Diagnostic(each, True))
        )
        _compare_rebuilt(file, for_checking(tree), report)
    except ParseError:
        _report_all_faults(file, report)
        return False
    for warning in _in_order(warnings):
        report(warning)
    return True


def _compare_rebuilt(file: _Readable, tree: Mapping[str, Any], report: Report) -> None:
    with storage.scratch() as stream:
        try:
            file.schema.program.build(tree, stream)
        except BuildError as error:
            error.file, error.message = file.name, f"it cannot be rebuilt {error.message}".strip()
            report(Diagnostic(error))
            return
        rebuilt = storage.contents(stream)
    if (offset := _first_difference(file.data, rebuilt)) is not None:
        message = "the rebuilt file differs from here on"
        report(Diagnostic(BuildError(message, file=file.name, offset=offset)))


def _report_all_faults(file: _Readable, report: Report) -> None:
    found: list[Diagnostic] = []
    try:
        tree = file.read(
            lossless=False,
            on_error=lambda each: found.append(Diagnostic(each)),
            on_warning=lambda each: found.append(Diagnostic(each, True)),
        )
        read_through(tree)
    except ParseError as error:
        found.append(Diagnostic(error))
    for diagnostic in _in_order(found):
        report(diagnostic)


def _in_order(found: list[Diagnostic]) -> list[Diagnostic]:
    """In the order of the file, and each once: a record may have been parsed twice."""
    distinct = {str(each.error): each for each in found}
    return sorted(distinct.values(), key=lambda each: each.error.line or each.error.offset or 0)


def _first_difference(first: memoryview, second: memoryview) -> int | None:
    shared = min(len(first), len(second))
    for start in range(0, shared, _COMPARED_BYTES):
        part = slice(start, min(start + _COMPARED_BYTES, shared))
        if (differs := np.asarray(first[part]) != np.asarray(second[part])).any():
            return start + int(differs.argmax())
    return None if len(first) == len(second) else shared

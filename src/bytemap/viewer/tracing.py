"""Notes what the parser reads, in memory that does not grow with the length of a list.

A list is noted as its `Records`, which are read again when they are looked at. Only the record that
an error interrupts is noted field by field.
"""

from __future__ import annotations

import contextlib
import dataclasses
import threading
from typing import Any, NamedTuple

from bytemap.engine.build_context import BuildContext
from bytemap.engine.interpreter.nested import RecordArray
from bytemap.engine.interpreter.node import Step
from bytemap.engine.program import Program
from bytemap.engine.records import Records
from bytemap.engine.source import ParseOptions, Place, Source, Trace
from bytemap.errors import ParseError, TreePath
from bytemap.schema.expression import Scope
from bytemap.schema.model import Field, Model

MOST_WARNINGS = 20


class OutdatedError(Exception):
    """The schema or the file has changed, so nobody waits for this parse."""


def stop_if_set(outdated: threading.Event | None) -> None:
    if outdated is not None and outdated.is_set():
        raise OutdatedError


class RecordEvent(NamedTuple):
    path: TreePath
    name: str


class ValueEvent(NamedTuple):
    path: TreePath
    field: Field | None
    value: Any
    raw: Any
    place: Place


class ListEvent(NamedTuple):
    path: TreePath
    records: Records


Event = RecordEvent | ValueEvent | ListEvent


class Recorder(Trace):
    """The events of one parse in their order, and the error that ended it, if any."""

    def __init__(self, outdated: threading.Event | None = None) -> None:
        self.events: list[Event] = []
        self.error: ParseError | None = None
        self.warnings: list[ParseError] = []
        self._outdated = outdated
        self._list_starts: list[int] = []

    def read_file(self, model: Model, data: memoryview) -> None:
        options = ParseOptions(lazy=True, lossless=False, trace=self, on_warning=self._warn)
        try:
            _RecordingProgram(model).parse(data, options)
        except ParseError as error:
            self.error = error

    def read_record(self, records: Records, row: int) -> None:
        try:
            records[row : row + 1].with_options(trace=self)[0]
        except ParseError as error:
            self.error = error

    def items(self, path: TreePath, count: int) -> range:
        stop_if_set(self._outdated)
        return range(0)

    def record(self, path: TreePath, name: str) -> None:
        self.events.append(RecordEvent(path, name))

    def value(
        self, path: TreePath, field: Field | None, value: Any, raw: Any, place: Place
    ) -> None:
        self.events.append(ValueEvent(path, field, value, raw, place))

    def item(self, path: TreePath, values: dict[str, Any]) -> None:
        stop_if_set(self._outdated)
        if self._list_starts:
            del self.events[self._list_starts[-1] :]

    def list_begins(self) -> None:
        self._list_starts.append(len(self.events))

    def list_ends(self, path: TreePath, records: object) -> None:
        start = self._list_starts.pop()
        if isinstance(records, Records):
            unfinished = (*path, len(records))
            kept = [e for e in self.events[start:] if e.path[: len(unfinished)] == unfinished]
            plain = records.with_options(on_warning=None, on_error=None)
            self.events[start:] = [ListEvent(path, plain), *kept]

    def _warn(self, warning: ParseError) -> None:
        if len(self.warnings) < MOST_WARNINGS:
            self.warnings.append(warning)


class _RecordingProgram(Program):
    """Hands each list to the recorder. A tree would lose its lists at the first error."""

    def list_step(self, array: RecordArray) -> Step:
        return _RecordingStep(super().list_step(array), array.field.name)


class _RecordingStep:
    def __init__(self, inner: Step, name: str) -> None:
        self._inner, self._name = inner, name

    def read(self, source: Source, values: dict[str, Any], scope: Scope, path: TreePath) -> None:
        if not isinstance(recorder := source.options.trace, Recorder):
            self._inner.read(source, values, scope, path)
            return
        again = source.fork(source.position)
        recorder.list_begins()
        try:
            self._inner.read(source, values, scope, path)
        except ParseError:
            if values.get(self._name) is None:
                # Only lenient reading gives the whole records of a fixed-size list that is cut.
                again.options = dataclasses.replace(
                    source.options, trace=None, on_warning=None, on_error=lambda _: None
                )
                with contextlib.suppress(ParseError):
                    self._inner.read(again, values, scope, path)
            raise
        finally:
            recorder.list_ends((*path, self._name), values.get(self._name))

    def write(self, context: BuildContext) -> None:
        self._inner.write(context)

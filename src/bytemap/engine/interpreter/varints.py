"""Computes the variable-length integers that give a size or a count, and were left out.

The builder keeps room for an integer of fixed size, and fills it in later. It cannot know how much
room a varint needs, so it first builds the record on trial, to learn the value.
"""

from __future__ import annotations

import io
from collections.abc import Iterator, Mapping
from typing import Any

from bytemap.engine.build_context import BuildContext
from bytemap.engine.interpreter.node import Node
from bytemap.engine.sink import Sink
from bytemap.errors import BuildError, TreePath
from bytemap.fields.binary import VarInt
from bytemap.fields.sizes import needed_size
from bytemap.fields.types import SELF_DELIMITING
from bytemap.schema.expression import Reference
from bytemap.schema.model import Field, Record


class Trial(Sink):
    """Bytes that are thrown away. `rooms` has the size to try for each unknown varint, by path."""

    def __init__(self, outer: Sink, rooms: Mapping[TreePath, int]) -> None:
        super().__init__(io.BytesIO())
        self.position, self.varints = outer.position, outer.varints
        self.rooms: dict[TreePath, int] = {**getattr(outer, "rooms", {}), **rooms}

    def patch(self, offset: int, data: Any) -> None:
        """Only sizes matter."""

    def written(self, start: int, stop: int) -> bytes:
        return bytes(stop - start)

    def _require_agreement(self, start: int, data: Any, path: TreePath) -> None:
        """The real build checks that."""


def deciding_varints(record: Record) -> dict[Reference, Field]:
    """The varints, also of inner records, on which a record's sizes and counts depend."""
    used = [record.size, *(each for field in record.fields for each in field.placing_expressions())]
    used += [field.value for field in record.derived]
    references = {each for expression in filter(None, used) for each in expression.references}
    found = ((each, _varint_at(record, each)) for each in sorted(references))
    return {reference: field for reference, field in found if field is not None}


def _varint_at(record: Record, reference: Reference) -> Field | None:
    field, rest = record.by_name.get(reference[0]), reference[1:]
    if field is None or field.repeated:
        return None
    if rest:
        return _varint_at(field.cases[0].record, rest) if field.cases else None
    return field if field.storage and field.storage.type in SELF_DELIMITING else None


def compute_varints(
    node: Node, varints: Mapping[Reference, Field], context: BuildContext, size: int | None
) -> None:
    """Put the values of those `varints` that were left out into the sink's `varints`."""
    sink = context.sink
    paths = {(*context.path, *each): each for each in varints if _given(context, each) is None}
    known = (sink.varints, getattr(sink, "rooms", {}))
    rooms = {path: 1 for path in paths if not any(path in each for each in known)}
    if not rooms:
        return
    context.update(_reusable(dict(context)))
    # A size may count the varint's own bytes, so more room can change its value.
    for _ in range(VarInt.MAX_SIZE):
        trial = node.build_context(dict(context), Trial(sink, rooms), context.path, context.unbound)
        node.write(trial, size)
        values = {path: _given(trial, paths[path]) for path in rooms}
        values = {path: value for path, value in values.items() if value is not None}
        needed = {path: _size(varints[paths[path]], value) for path, value in values.items()}
        if needed.items() <= rooms.items():
            sink.varints.update(values)
            return
        rooms |= needed
    raise BuildError("no value of it agrees with its own size; give one", path=next(iter(rooms)))


def write_room(field: Field, context: BuildContext) -> bool:
    """For a varint that was left out: take its computed value, or on trial write only its room."""
    sink, path = context.sink, (*context.path, field.name)
    is_trial = isinstance(sink, Trial)
    if path in sink.varints:
        context[field.name] = sink.varints[path] if is_trial else sink.varints.pop(path)
    elif isinstance(sink, Trial) and path in sink.rooms:
        sink.write(bytes(sink.rooms[path]), path)
        return True
    return False


def _size(field: Field, value: int) -> int:
    assert field.storage is not None
    return needed_size(field.storage, value, terminated=False)


def _given(values: Any, reference: Reference) -> Any:
    for name in reference:
        values = values.get(name) if isinstance(values, Mapping) else None
    return values


def _reusable(given: Any) -> Any:
    """Values that can be built twice: records or tables that come one at a time are gathered."""
    if isinstance(given, dict):
        return {name: _reusable(each) for name, each in given.items()}
    if isinstance(given, tuple) and hasattr(given, "_make"):
        return given._make(map(_reusable, given))
    return list(given) if isinstance(given, Iterator) else given

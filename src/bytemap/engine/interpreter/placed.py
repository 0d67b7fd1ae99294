"""Steps that depend on where a field lies in its record, or on the bytes around it."""

from __future__ import annotations

import contextlib
import functools
from typing import Any

import numpy as np

from bytemap.engine.build_context import (
    BuildContext,
    UnknownValueError,
    peek_extent,
    resolve,
    solve,
)
from bytemap.engine.interpreter.choice import With
from bytemap.engine.interpreter.gaps import START, fill_to, keep_gap, skip_to
from bytemap.engine.interpreter.items import make_leaves
from bytemap.engine.interpreter.leaves import Values
from bytemap.engine.interpreter.node import Node, Step, build_error, parse_error
from bytemap.engine.layout import Slot, extent, fixed_slot
from bytemap.engine.sink import Task
from bytemap.engine.source import ParseOptions, Source
from bytemap.errors import BuildError, TreePath, shown
from bytemap.fields.codec import CodecError
from bytemap.schema.expression import Expression, ExpressionError, Scope
from bytemap.schema.model import Field

CHECKSUMS = "_checksums"
"""Where each checksum of a record lies, kept among its values while it is read or built."""

_LOSSY = ParseOptions(lossless=False)


class AtOffset:
    """A step that starts at a stated offset in its record."""

    def __init__(self, field: Field, fill: int, inner: Step) -> None:
        self._field, self._fill, self._inner = field, fill, inner

    def read(self, source: Source, values: Values, scope: Scope, path: TreePath) -> None:
        skip_to(_offset(self._field, scope), self._fill, source, values, path)
        self._inner.read(source, values, scope, path)

    def write(self, context: BuildContext) -> None:
        field = self._field
        if field.offset_from is not None:
            solve(field.offset_from, context, context.sink.position - context[START], True)
            resolve(field.offset_from, context)
        fill_to(_offset(field, context), context, (*context.path, field.name))
        self._inner.write(context)


def _offset(field: Field, scope: Scope) -> int:
    return (field.offset or 0) if field.offset_from is None else extent(field.offset_from, scope)


class Skip:
    """Fortran's X in a binary record."""

    def __init__(self, size: Expression, fill: int) -> None:
        self._size, self._fill = size, fill

    def read(self, source: Source, values: Values, scope: Scope, path: TreePath) -> None:
        offset = source.position - values[START] + extent(self._size, scope)
        skip_to(offset, self._fill, source, values, path)

    def write(self, context: BuildContext) -> None:
        resolve(self._size, context)
        used = context.sink.position - context[START]
        fill_to(used + extent(self._size, context), context, context.path)


class WithPlaces:
    """A step whose expressions use `here`, `start` or `left`."""

    def __init__(self, node: Node, fields: list[Field], inner: Step) -> None:
        self._fields, self._inner, self._trailer_size = fields, inner, node.layout.trailer_size
        later = node.record.fields[node.record.fields.index(fields[0]) :]
        self._own = {field.name for field in later}
        """A record's size limits only the fields after those that it depends on."""
        self._names = frozenset().union(*(field.places for field in fields))

    def read(self, source: Source, values: Values, scope: Scope, path: TreePath) -> None:
        start, left = values[START], max(source.limit - source.position, 0)
        places = {"start": start, "here": source.position - start, "left": left}
        own = With(scope, **{name: places[name] for name in self._names})
        self._inner.read(source, values, own, path)

    def write(self, context: BuildContext) -> None:
        """Unless the record's size gives `left`, a size that uses it is taken from the value."""
        sink, start = context.sink, context[START]
        known = {"start": start, "here": sink.position - start}
        if (
            "left" in self._names
            and (stated := context.record.size)
            and not stated.names & self._own
        ):
            size = peek_extent(stated, context)
            known |= {} if size is None else {"left": size - self._trailer_size - known["here"]}
        places = {name: known[name] for name in self._names & known.keys()}
        queues = (sink.block_fixups, sink.size_fixups, sink.value_fixups)
        lengths = list(map(len, queues))
        self._at(context, places, lambda: self._write(context))
        for queue, length in zip(queues, lengths, strict=True):
            for index in range(length, len(queue)):
                queue[index] = functools.partial(self._at, context, places, queue[index])

    def _write(self, context: BuildContext) -> None:
        self._inner.write(context)
        for field in self._fields:
            if field.value is not None:
                with contextlib.suppress(UnknownValueError):
                    context[field.name] = field.value(context)

    def _at(self, context: BuildContext, places: Values, task: Task) -> None:
        context.update(places)
        task()
        for name in self._names:
            context.pop(name, None)


class View:
    """A field that is read at its place, takes no room, and is not written."""

    def __init__(self, node: Node, field: Field, inner: Step) -> None:
        self._field, self._inner = field, inner
        self._slot = fixed_slot(field, node.constants)
        self._decides = field.name in node.model.inferable

    def read(self, source: Source, values: Values, scope: Scope, path: TreePath) -> None:
        name, position = self._field.name, source.position
        source.position = self._start(position, values[START], scope)
        own: Values = {name: None}
        try:
            if self._slot is None or source.position + self._slot.size <= source.limit:
                self._inner.read(source, own, scope, path)
        finally:
            source.position = position
        values[name] = own[name]

    def _start(self, position: int, record_start: int, scope: Scope) -> int:
        return record_start + _offset(self._field, scope) if self._field.has_offset else position

    def write(self, context: BuildContext) -> None:
        field = self._field
        if field.name not in context:
            context[field.name] = resolve(field.default, context) if field.default else None
        elif self._decides and self._slot is not None and context[field.name] is not None:
            check = functools.partial(self._check, self._slot, context, context.sink.position)
            context.sink.last_fixups.append(check)

    def _check(self, slot: Slot, context: BuildContext, position: int) -> None:
        """The layout was built from the view's value, so the file has to agree with it."""
        name, found = self._field.name, dict[str, Any]()
        start = self._start(position, context[START], context)
        with contextlib.suppress(CodecError):
            if len(raw := context.sink.written(start, start + slot.size)) == slot.size:
                make_leaves([slot])[0].read(raw, found, _LOSSY)
                if np.array_equal(np.array(found[name], object), np.array(context[name], object)):
                    return
        raise BuildError(
            "it is a view of other fields; correct it, or leave it out",
            path=(*context.path, name),
            offset=start,
            found=shown(context[name]),
            expected=shown(found.get(name)),
        )


class Strided:
    """An array whose items lie apart. Other fields see its bytes as gaps, so it is written last."""

    def __init__(self, slot: Slot, fill: int) -> None:
        self._slot, self._fill, self._leaf = slot, bytes([fill]), make_leaves([slot])[0]
        self._offsets = range(slot.offset, slot.span.stop, slot.field.stride)

    def read(self, source: Source, values: Values, scope: Scope, path: TreePath) -> None:
        slot, start = self._slot, values[START]
        source.require(start + slot.span.stop - source.position, (*path, slot.field.name))
        items = [source.data[start + each :][: slot.item_size] for each in self._offsets]
        try:
            self._leaf.read(raw := b"".join(items), values, source.options)
        except CodecError as error:
            source.report(parse_error(self._leaf, error, raw, source, start, path))
            values[slot.field.name] = None
        if (trace := source.options.trace) is not None:
            place = source.place(start + slot.offset)
            trace.value((*path, slot.field.name), slot.field, values[slot.field.name], b"", place)

    def remove_from_gaps(self, values: Values) -> None:
        for key, kept in values.pop("_gaps", {}).items():
            gap, first = bytearray(kept), int(key)
            for offset in self._offsets:
                low, high = (
                    max(offset - first, 0),
                    min(offset + self._slot.item_size - first, len(gap)),
                )
                gap[low : max(low, high)] = self._fill * (high - low)
            keep_gap(values, first, bytes(gap), self._fill)

    def write(self, context: BuildContext) -> None:
        """See `patch`."""

    def patch(self, context: BuildContext) -> None:
        """Write the items into the finished record."""
        sink, size, position = context.sink, self._slot.item_size, context.sink.position
        sink.position = context[START]
        try:
            raw = self._leaf.write(context)
        except CodecError as error:
            raise build_error(self._leaf, error, context) from None
        for index, offset in enumerate(self._offsets):
            sink.patch(context[START] + offset, raw[index * size : (index + 1) * size])
        sink.position = position
        sink.values_end = max(sink.values_end, context[START] + self._slot.span.stop)


class Checksum:
    """A checksum of a binary record's bytes. It is checked or computed once the record is whole."""

    def __init__(self, slot: Slot) -> None:
        self._slot = slot

    def read(self, source: Source, values: Values, scope: Scope, path: TreePath) -> None:
        source.require(self._slot.size, (*path, self._slot.field.name))
        values.setdefault(CHECKSUMS, []).append((self._slot, source.position))
        source.position += self._slot.size

    def write(self, context: BuildContext) -> None:
        context.setdefault(CHECKSUMS, []).append((self._slot, context.sink.position))
        context.sink.write(bytes(self._slot.size), context.path)


def checksum_of(slot: Slot, record: Any, offset: int) -> bytes:
    """What a checksum must hold, if it lies at `offset` in the bytes of a record."""
    expression = slot.field.checksum
    assert expression is not None and slot.codec is not None
    around = {"preceding": record[:offset], "following": record[offset + slot.size :]}
    try:
        return bytes(slot.codec.encode(expression({n: bytes(around[n]) for n in expression.names})))
    except CodecError as error:
        raise ExpressionError(f"the checksum must be {error.expected}") from None


def verify_checksums(source: Source, values: Values, path: TreePath) -> None:
    """Check the record that ends at the source's position."""
    start = values[START]
    for slot, position in values.pop(CHECKSUMS, ()):
        own_path, place = (*path, slot.field.name), source.place(position)
        raw = bytes(source.data[position : position + slot.size])
        try:
            right = checksum_of(slot, source.data[start : source.position], position - start)
        except ExpressionError as error:
            raise source.error(own_path, str(error), place) from None
        if source.options.trace is not None:
            source.options.trace.value(own_path, slot.field, raw, raw, place)
        if raw != right:
            found, expected = f"the bytes {raw.hex()}", f"{right.hex()}, the record's checksum"
            message = "the record is damaged"
            source.report(source.error(own_path, message, place, found=found, expected=expected))


def write_checksums(context: BuildContext, stop: int) -> None:
    """Fill in the checksums of a record whose other bytes are final."""
    sink, start = context.sink, context[START]
    for slot, position in sorted(context.pop(CHECKSUMS, ()), key=checksum_order):
        try:
            sink.patch(position, checksum_of(slot, sink.written(start, stop), position - start))
        except ExpressionError as error:
            raise BuildError(str(error), path=(*context.path, slot.field.name)) from None


def checksum_order(found: tuple[Slot, int]) -> tuple[bool, int]:
    """Sorts checksums, each with its position, so that one comes after those that it covers."""
    slot, position = found
    looks_ahead = slot.field.checksum is not None and "following" in slot.field.checksum.names
    return looks_ahead, -position if looks_ahead else position

"""A record that is one line of fixed columns, or with `wrap` several.

A short line reads as if blanks followed it, and carries its length in `_length`. A record of
several lines has the `_` keys of each under `_lines`, by its index from 0.
"""

from __future__ import annotations

import functools
import math
import operator
import sys
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from bytemap.engine.build_context import BuildContext, resolve
from bytemap.engine.interpreter.binary import warn_of_blank_lines
from bytemap.engine.interpreter.gaps import gap_content, keep_gap
from bytemap.engine.interpreter.items import make_leaves
from bytemap.engine.interpreter.leaves import Leaf, Values
from bytemap.engine.interpreter.line_errors import (
    BLANK_LINE,
    LONGEST_LINE,
    NON_BLANK,
    LineInspection,
)
from bytemap.engine.interpreter.members import is_present
from bytemap.engine.interpreter.node import Node, build_error, parse_error
from bytemap.engine.layout import Layout, Slot
from bytemap.engine.sink import TextSink
from bytemap.engine.source import Source
from bytemap.engine.text_source import TextSource
from bytemap.errors import ParseError, TreePath, shown
from bytemap.fields.codec import CodecError
from bytemap.schema.expression import ExpressionError
from bytemap.schema.model import Field, Record

_LINES = "_lines"


class LineNode(Node):
    """One text line."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        leaves = {leaf.name: leaf for leaf in make_leaves(list(self.layout.slots.values()))}
        self._fields = [(field, leaves.get(field.name)) for field in self.record.by_name.values()]
        self._stored = [field for field, leaf in self._fields if leaf is not None]
        self._checksums = [
            leaves[each.name] for each in self.record.checksums if each.name in leaves
        ]
        self._groups = {
            name: self._items_of(slot.inner, slot)
            for name, slot in self.layout.slots.items()
            if slot.inner
        }
        self._unclaimed = functools.lru_cache(64)(self._find_unclaimed)

    def _items_of(self, inner: Layout, slot: Slot) -> list[LineNode]:
        """Each item of a group of columns, as a record of this line with its fields moved there."""
        starts = map(slot.item_offset, range(math.prod(slot.shape)))
        records = (
            _moved(inner.record, inner.slots.values(), at, self.record.width) for at in starts
        )
        return [LineNode(self.compiler, each, inner.constants) for each in records]

    def _find_unclaimed(self, leaves: tuple[Leaf, ...]) -> list[tuple[int, int]]:
        slots = [leaf.slot for leaf in (*leaves, *self._checksums) if not leaf.slot.field.view]
        spans = sorted((slot.offset, slot.span.stop) for slot in slots)
        starts, stops = (
            [0, *(stop for _, stop in spans)],
            [*(start for start, _ in spans), sys.maxsize],
        )
        return list(zip(starts, stops, strict=True))

    def read(self, source: Source, path: TreePath, size: int | None = None) -> Values:
        assert isinstance(source, TextSource)
        source.require(1, path)
        if self.layout.size is None:
            raise source.error(
                path, f"with these parameters the fields of {self.record.name} do not fit its line"
            )
        if source.options.trace is not None:
            source.options.trace.record(path, self.record.name)
        return self._read_text(source, path)

    def _read_text(self, source: TextSource, path: TreePath) -> Values:
        options, start, width = source.options, source.position, self.record.width
        line = source.line(start)
        values: Values = {}
        try:
            leaves, errors = self._read_fields(source, line.ljust(width), values, path)
            if errors or len(line) != width or "\t" in line or not NON_BLANK.search(line):
                LineInspection(source, self.record, leaves, values, path).report(errors)
            self.verify(source, values, start, path)
        except ExpressionError as error:
            raise source.error(path, str(error)) from None
        if options.lossless:
            for low, high in self._unclaimed(leaves):
                if low < high:
                    keep_gap(values, low, line[low:high], " ")
            if len(line) != width:
                values["_length"] = len(line)
            values |= source.framing(start, start)
        source.position = start + 1
        return values

    def _read_fields(
        self, source: TextSource, line: str, values: Values, path: TreePath
    ) -> tuple[tuple[Leaf, ...], list[ParseError]]:
        scope, options = self.scope(values), source.options
        leaves: list[Leaf] = []
        errors: list[ParseError] = []
        for field, leaf in self._fields:
            values[field.name] = None
            if field.value is not None:
                self.derive(field, source, values, scope, path)
            elif field.name in self._groups:
                if field.condition is None or field.condition.holds(scope):
                    values[field.name] = self._read_group(field, source, line, path, leaves, errors)
            elif leaf is not None and (
                leaf.slot.condition is None or leaf.slot.condition.holds(scope)
            ):
                leaves.append(leaf)
                try:
                    own = {} if field.view else values
                    leaf.read(raw := line[leaf.slot.span], own, options)
                    values[field.name] = own[field.name]
                except CodecError as error:
                    errors.append(parse_error(leaf, error, raw, source, source.position, path))
                    continue
                if options.trace is not None and (options.on_error or not errors):
                    place = source.place(source.position, leaf.slot.offset, leaf.slot.size)
                    options.trace.value(
                        (*path, field.name),
                        field,
                        values[field.name],
                        source.form.encode(raw),
                        place,
                    )
        for leaf in () if errors else self._checksums:
            if (raw := line[leaf.slot.span]) != (right := _checksum(leaf, line)):
                wrong = CodecError(f"{right!r}, the line's checksum")
                errors.append(parse_error(leaf, wrong, raw, source, source.position, path))
        return tuple(leaves), errors

    def _read_group(
        self,
        field: Field,
        source: TextSource,
        line: str,
        path: TreePath,
        leaves: list[Leaf],
        errors: list[ParseError],
    ) -> Any:
        items = []
        for index, node in enumerate(self._groups[field.name]):
            values: Values = {}
            own_path = (*path, field.name, index) if field.repeated else (*path, field.name)
            read, failed = node._read_fields(source, line, values, own_path)
            if not failed:
                node.verify(source, values, source.position, own_path)
            leaves += read
            errors += failed
            items.append(values)
        return items if field.repeated else items[0]

    def write(self, context: BuildContext, size: int | None = None) -> None:
        sink = context.sink
        assert isinstance(sink, TextSink)
        context.reject_unknown_keys()
        if self.layout.size is None:
            self._write_with_parameters(context)
            return
        self._write_text(context, sink)
        self.verify_built(context)

    def _write_text(self, context: BuildContext, sink: TextSink) -> None:
        compose = functools.partial(self._compose, context, sink)
        sink.write_record(compose, context, context.path, self.must_wait(context, self._stored))

    def _write_with_parameters(self, context: BuildContext) -> None:
        """A line cannot be laid out until its parameters are known, so they take their defaults."""
        constants = {
            **self.constants,
            **{name: resolve(operator.itemgetter(name), context) for name in self.record.params},
        }
        node = self.make(self.record, constants)
        if node.layout.size is None:
            raise context.sink.error(
                context.path,
                f"with these parameters the fields of {self.record.name} do not fit its line",
            )
        node.write(context)

    def _compose(self, context: BuildContext, sink: TextSink) -> str:
        width, length = self.record.width, context.get("_length", self.record.width)
        if not isinstance(length, int) or not 0 <= length <= LONGEST_LINE:
            raise sink.error(
                (*context.path, "_length"), found=shown(length), expected="a line's length"
            )
        line = self._filled(gap_content(context, 0, max(width, length), " "), context, sink)
        for leaf in self._checksums:
            line = line[: leaf.slot.offset] + _checksum(leaf, line) + line[leaf.slot.span.stop :]
        if not (NON_BLANK.search(line) or sink.rules.counts_blanks):
            raise sink.error(context.path, BLANK_LINE)
        return line.rstrip(" ").ljust(length if sink.form.newline else width)

    def _filled(self, line: str, context: BuildContext, sink: TextSink) -> str:
        """A line with the fields written into it."""
        forbidden = sink.forbidden_in(self.record)
        for field, leaf in self._fields:
            try:
                if field.value is not None or field.view or not is_present(field, context):
                    continue
                if field.name in self._groups:
                    line = self._with_group(field, line, context, sink)
                elif leaf is not None:
                    text = leaf.write(context)
                    if any(mark in text for mark in forbidden):
                        raise CodecError("text on one line, with no tab", context[field.name])
                    line = line[: leaf.slot.offset] + text + line[leaf.slot.span.stop :]
            except CodecError as error:
                assert leaf is not None
                raise build_error(leaf, error, context) from None
            except ExpressionError as error:
                raise sink.error((*context.path, field.name), str(error)) from None
        return line

    def _with_group(self, field: Field, line: str, context: BuildContext, sink: TextSink) -> str:
        nodes, path = self._groups[field.name], (*context.path, field.name)
        given = context.get(field.name, [{}] * len(nodes) if field.repeated else {})
        items = given if field.repeated else [given]
        if not isinstance(items, list | tuple) or len(items) != len(nodes):
            raise sink.error(path, found=shown(given), expected=f"a list of {len(nodes)} records")
        for index, (node, item) in enumerate(zip(nodes, items, strict=True)):
            own = node.build_context(item, sink, (*path, index) if field.repeated else path)
            own.reject_unknown_keys()
            line = node._filled(line, own, sink)
            node.verify_built(own)
        return line


class WrappedNode(LineNode):
    """Several lines as one flat record. Each is read and written as a record of its own."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        width, self._lines = self.record.width, list[LineNode]()
        for start in range(0, self.layout.size or 0, width):
            slots = [
                each for each in self.layout.slots.values() if 0 <= each.offset - start < width
            ]
            record = _moved(self.record, slots, -start, width)
            fields = (
                replace(each, expect=None, codes=()) for each in record.fields if not each.value
            )
            self._lines.append(
                LineNode(self.compiler, replace(record, fields=tuple(fields)), self.constants)
            )

    def _read_text(self, source: TextSource, path: TreePath) -> Values:
        start, values, kept = source.position, dict.fromkeys(self.record.by_name), Values()
        if source.is_past_the_text(start):
            raise source.error(path, found="the end of the file", expected="another line")
        for index, node in enumerate(self._lines):
            source.require(1, path)
            _refuse_cut_number(node, source, path)
            line = node._read_text(source, path)
            values |= {name: line.pop(name) for name in node.record.by_name}
            kept |= {str(index): line} if line else {}
        try:
            for field in self.record.derived:
                self.derive(field, source, values, self.scope(values), path)
        except ExpressionError as error:
            raise source.error(path, str(error), source.place(start)) from None
        self.verify(source, values, start, path)
        if source.options.on_warning:
            warn_of_blank_lines(source, start, path)
        return values | {_LINES: kept} if kept else values

    def _write_text(self, context: BuildContext, sink: TextSink) -> None:
        for index, node in enumerate(self._lines):
            if not isinstance(keys := context.hints(_LINES).get(str(index), {}), Mapping):
                raise sink.error((*context.path, _LINES), found=shown(keys), expected="a mapping")
            compose = functools.partial(self._compose_line, node, keys, context, sink)
            sink.write_record(compose, keys, context.path, self.must_wait(context, node._stored))

    def _compose_line(
        self, node: LineNode, keys: Mapping[str, Any], context: BuildContext, sink: TextSink
    ) -> str:
        for field in node._stored:
            if field.default is not None:
                context.settled(field.name)
        given = {name: context[name] for name in node.record.by_name if name in context}
        return node._compose(node.build_context({**keys, **given}, sink, context.path), sink)


def _refuse_cut_number(node: LineNode, source: TextSource, path: TreePath) -> None:
    """The lines of a wrapped record differ in length, so only a number shows that one is cut."""
    if not source.lacks_line_end(source.position):
        return
    length = len(source.line(source.position))
    for name, slot in node.layout.slots.items():
        is_number = slot.codec is not None and slot.codec.dtype.kind in "iuf"
        if (
            is_number
            and slot.offset < length < slot.span.stop
            and (length - slot.offset) % slot.item_size
        ):
            raise source.error(
                (*path, name),
                "the file looks cut; if the line is whole, end it",
                found=f"the end of the file after column {length}",
                expected="the rest of the number",
            )


def _moved(record: Record, slots: Iterable[Slot], shift: int, width: int) -> Record:
    """A line of `width` columns with some of a record's slots, each moved by `shift`."""
    offsets = {slot.field: slot.offset + shift for slot in slots}
    kept = (each for each in record.fields if each in offsets or each.value or not record.wraps)
    fields = tuple(replace(each, offset=offsets.get(each)) for each in kept)
    return replace(record, fields=fields, width=width, wraps=False)


def _checksum(leaf: Leaf, line: str) -> str:
    """What a checksum's columns must hold."""
    expression = leaf.slot.field.checksum
    assert expression is not None
    try:
        return str(leaf.codec.encode(expression({"preceding": line[: leaf.slot.offset]})))
    except CodecError as error:
        raise ExpressionError(f"the checksum must be {error.expected}") from None

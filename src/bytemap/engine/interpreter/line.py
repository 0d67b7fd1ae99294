"""A record that is one line of fixed columns.

A short line reads as if blanks followed it, and carries its length in `_length`.
"""

from __future__ import annotations

import functools
import operator
import sys
from typing import Any

from bytemap.engine.build_context import BuildContext, resolve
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
from bytemap.engine.sink import TextSink
from bytemap.engine.source import Source
from bytemap.engine.text_source import TextSource
from bytemap.errors import ParseError, TreePath, shown
from bytemap.fields.codec import CodecError
from bytemap.schema.expression import ExpressionError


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
        self._unclaimed = functools.lru_cache(64)(self._find_unclaimed)

    def _find_unclaimed(self, leaves: tuple[Leaf, ...]) -> list[tuple[int, int]]:
        slots = [leaf.slot for leaf in (*leaves, *self._checksums)]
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
        options, start, width = source.options, source.position, self.record.width
        if options.trace is not None:
            options.trace.record(path, self.record.name)
        line = source.line(start)
        values: Values = {}
        try:
            leaves, faults = self._read_fields(source, line.ljust(width), values, path)
            if faults or len(line) != width or "\t" in line or not NON_BLANK.search(line):
                LineInspection(source, self.record, leaves, values, path).report(faults)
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
        leaves, faults = [], []
        for field, leaf in self._fields:
            values[field.name] = None
            if field.value is not None:
                self.derive(field, source, values, scope, path)
            elif leaf is not None and (
                leaf.slot.condition is None or leaf.slot.condition.holds(scope)
            ):
                leaves.append(leaf)
                try:
                    leaf.read(raw := line[leaf.slot.span], values, options)
                except CodecError as error:
                    faults.append(parse_error(leaf, error, raw, source, source.position, path))
                    continue
                if options.trace is not None and (options.on_error or not faults):
                    place = source.place(source.position, leaf.slot.offset, leaf.slot.size)
                    options.trace.value(
                        (*path, field.name),
                        field,
                        values[field.name],
                        source.form.encode(raw),
                        place,
                    )
        for leaf in () if faults else self._checksums:
            if (raw := line[leaf.slot.span]) != (right := _checksum(leaf, line)):
                wrong = CodecError(f"{right!r}, the line's checksum")
                faults.append(parse_error(leaf, wrong, raw, source, source.position, path))
        return tuple(leaves), faults

    def write(self, context: BuildContext, size: int | None = None) -> None:
        sink = context.sink
        assert isinstance(sink, TextSink)
        context.reject_unknown_keys()
        if self.layout.size is None:
            self._write_with_parameters(context)
            return
        sink.write_record(
            lambda: self._compose(context, sink),
            context,
            context.path,
            self.must_wait(context, self._stored),
        )
        self.verify_built(context)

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
        forbidden = sink.forbidden_in(self.record)
        line: str = gap_content(context, 0, max(width, length), " ")
        for field, leaf in self._fields:
            try:
                if field.value is None and is_present(field, context) and leaf is not None:
                    text = leaf.write(context)
                    if any(mark in text for mark in forbidden):
                        raise CodecError("text on one line, with no tab", context[field.name])
                    line = line[: leaf.slot.offset] + text + line[leaf.slot.span.stop :]
            except CodecError as error:
                assert leaf is not None
                raise build_error(leaf, error, context) from None
            except ExpressionError as error:
                raise sink.error((*context.path, field.name), str(error)) from None
        for leaf in self._checksums:
            line = line[: leaf.slot.offset] + _checksum(leaf, line) + line[leaf.slot.span.stop :]
        if not (NON_BLANK.search(line) or sink.rules.counts_blanks):
            raise sink.error(context.path, BLANK_LINE)
        return line.rstrip(" ").ljust(length if sink.form.newline else width)


def _checksum(leaf: Leaf, line: str) -> str:
    """What a checksum's columns must hold."""
    expression = leaf.slot.field.checksum
    assert expression is not None
    try:
        return str(leaf.codec.encode(expression({"preceding": line[: leaf.slot.offset]})))
    except CodecError as error:
        raise ExpressionError(f"the checksum must be {error.expected}") from None

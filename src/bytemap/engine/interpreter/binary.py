"""A record of bytes, or one that only groups text records."""

from __future__ import annotations

import functools
from typing import Self

import numpy as np

from bytemap.engine.build_context import BuildContext, peek_extent, settle
from bytemap.engine.interpreter.flat import Flat
from bytemap.engine.interpreter.gaps import START, fill_to, skip_to
from bytemap.engine.interpreter.leaves import Values
from bytemap.engine.interpreter.node import Node
from bytemap.engine.interpreter.placed import CHECKSUMS, verify_checksums, write_checksums
from bytemap.engine.interpreter.plan import Part, Plan
from bytemap.engine.interpreter.varints import compute_varints
from bytemap.engine.layout import Constants, extent
from bytemap.engine.source import Source
from bytemap.engine.text_source import TextSource
from bytemap.errors import ParseError, TreePath, amount, shown
from bytemap.schema.expression import ExpressionError, Scope
from bytemap.schema.model import TO_END


class BinaryNode(Node):
    """Its steps are made on first use, since many records are only peeked at."""

    @functools.cached_property
    def plan(self) -> Plan:
        return Plan(self)

    @functools.cached_property
    def _flat(self) -> Flat | None:
        return Flat.of(self)

    def bound(self, constants: Constants) -> Self:
        node = super().bound(constants)
        node.plan, node._flat = self.plan, self._flat
        return node

    def read(self, source: Source, path: TreePath, size: int | None = None) -> Values:
        start = source.position
        values = self._flat.read(self, source) if self._flat and size is None else None
        if values is not None:
            if self.record.expecting or source.options.on_warning:
                self.verify(source, values, start, path)
            return values
        if source.options.trace is not None:
            source.options.trace.record(path, self.record.name)
        values = {START: start}
        try:
            try:
                self._read_fields(source, values, path, size)
            except ParseError as error:
                raise self.cause_of(
                    error, source, values, start - self.record.frame, path
                ) from None
            for step in self.plan.strided:
                step.remove_from_gaps(values)
            if CHECKSUMS in values:
                verify_checksums(source, values, path)
            if self.record.align > 1 and size is None:
                self._read_padding(source, values, path)
            self.verify(source, values, start - self.record.frame, path)
            if (
                source.options.on_warning
                and path
                and self.layout.size
                and isinstance(source, TextSource)
            ):
                warn_of_blank_lines(source, start, path)
        except ParseError as error:
            # In lenient reading the file keeps the fields before an error. An inner record is lost.
            if path:
                raise
            (source.options.on_stop or source.report)(error)
            source.position = source.limit = source.end
            values.pop(CHECKSUMS, None)
            values = dict.fromkeys(self.record.by_name) | values
        del values[START]
        return values

    def _read_fields(
        self, source: Source, values: Values, path: TreePath, given: int | None
    ) -> None:
        plan, scope, outer_limit = self.plan, self.scope(values), source.limit
        _read_parts(plan.head, source, values, scope, path)
        size = self._size(source, values, scope, path) if given is None else given
        if size is None:
            _read_parts(plan.body, source, values, scope, path)
            return
        start = values[START]
        if plan.trailer:
            self._read_trailer(source, values, scope, path, start + size)
        room = size - plan.trailer_size
        source.limit = min(outer_limit, start + room)
        _read_parts(plan.body, source, values, scope, path)
        source.limit, used = outer_limit, source.position - start
        if used > room or (used < room and not self.takes_slack(given is not None)):
            found, expected = f"a record of {amount(size, 'byte')}", used + plan.trailer_size
            raise source.error(
                path,
                "",
                source.place(start),
                found=found,
                expected=f"{expected}, which its fields take",
            )
        skip_to(room, self.record.fill, source, values, path)
        source.position = start + size

    def _read_padding(self, source: Source, values: Values, path: TreePath) -> None:
        """Writers often leave out the padding of a last record whose size varies."""
        used = source.position - values[START]
        padding = -used % self.record.align
        lacking = 0 if self.layout.size else max(source.position + padding - source.limit, 0)
        skip_to(used + max(padding - lacking, 0), self.record.fill, source, values, path)
        if lacking and source.options.lossless:
            values["_short"] = lacking

    def _write_padding(self, context: BuildContext) -> None:
        sink, used = context.sink, context.sink.position - context[START]
        padding, lacking = -used % self.record.align, context.get("_short", 0)
        if not isinstance(lacking, int) or lacking < 0:
            raise sink.error((*context.path, "_short"), found=shown(lacking), expected="a count")
        fill_to(used + max(padding - lacking, 0), context, context.path)

    def takes_slack(self, is_given: bool) -> bool:
        """Slack can be rebuilt only if something other than the slack itself gives its size."""
        return is_given or (self.record.keeps_gaps and self.record.size is not None)

    def _size(self, source: Source, values: Values, scope: Scope, path: TreePath) -> int | None:
        """The record's size, if it must be known before its fields are read."""
        try:
            if self.record.size is not None:
                return extent(self.record.size, scope)
        except ExpressionError as error:
            raise source.error(path, str(error)) from None
        return (self.layout.size or source.limit - values[START]) if self.record.trailer else None

    def _read_trailer(
        self, source: Source, values: Values, scope: Scope, path: TreePath, end: int
    ) -> None:
        position, size = source.position, self.plan.trailer_size
        source.require(max(end - position, size), path)
        source.position, source.limit = max(end - size, position), end
        _read_parts(self.plan.trailer, source, values, scope, path)
        source.position = position

    def write(self, context: BuildContext, size: int | None = None) -> None:
        context.reject_unknown_keys()
        plan, sink = self.plan, context.sink
        if plan.varints:
            compute_varints(self, plan.varints, context, size)
        stated = self.record.size if size is None else None
        start = context[START] = sink.position
        is_padded, waiting = self.record.align > 1 and size is None, sink.waiting
        context.pop(CHECKSUMS, None)
        _write_parts(plan.parts, context)
        try:
            if stated is not None and self.record.keeps_gaps:
                size = peek_extent(stated, context)
            is_short = size is not None and sink.position - start <= size - plan.trailer_size
            if size is not None and is_short and not self._reads_to_end(context):
                fill_to(size - plan.trailer_size, context, context.path)
            _write_parts(plan.trailer, context)
            if stated is not None:
                settle(stated, context, sink.position - start, sink, context.path, "bytes")
        except ExpressionError as error:
            raise sink.error(context.path, str(error)) from None
        for step in plan.strided:
            step.patch(context)
        if CHECKSUMS in context and sink.waiting > waiting:
            sink.last_fixups.append(functools.partial(write_checksums, context, sink.position))
        elif CHECKSUMS in context:
            write_checksums(context, sink.position)
        if is_padded:
            self._write_padding(context)
        self.verify_built(context)

    def _reads_to_end(self, context: BuildContext) -> bool:
        """Whether a reader would take padding for more items or bytes."""
        for field in self.record.fields:
            is_bytes = field.ends == TO_END and field.storage and field.storage.type == "bytes"
            is_list = field.open_ended and not (field.until or field.as_long_as or field.total_size)
            if (is_bytes or is_list) and field.at is None and context.get(field.name) is not None:
                return True
        return False


class TooDeepNode(Node):
    """A record one level past its `max_depth`."""

    def read(self, source: Source, path: TreePath, size: int | None = None) -> Values:
        raise source.error(path, self._message)

    def write(self, context: BuildContext, size: int | None = None) -> None:
        raise context.sink.error(context.path, self._message)

    @property
    def _message(self) -> str:
        return f"{self.record.name} records nest deeper than the schema's max_depth"


def warn_of_blank_lines(source: TextSource, first: int, path: TreePath) -> None:
    if len(lines := np.flatnonzero(source.follows_blank(np.arange(first + 1, source.position)))):
        message = (
            "a blank line before this one was skipped; if it is part of the record, say "
            "blank_lines: records"
        )
        source.warn(path, message, source.place(first + 1 + int(lines[0])))


def _read_parts(
    parts: list[Part], source: Source, values: Values, scope: Scope, path: TreePath
) -> None:
    for step, names in parts:
        try:
            step.read(source, values, scope, path)
        except ExpressionError as error:
            unread = [name for name in names if values.get(name) is None]
            raise source.error((*path, (unread or names)[0]), str(error)) from None


def _write_parts(parts: list[Part], context: BuildContext) -> None:
    for step, names in parts:
        try:
            step.write(context)
        except ExpressionError as error:
            raise context.sink.error((*context.path, names[0]), str(error)) from None

"""Fields that hold records: one, or a run of them."""

from __future__ import annotations

import itertools
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from bytemap.engine.build_context import BuildContext, peek_extent, resolve, settle
from bytemap.engine.interpreter.choice import Choice, With
from bytemap.engine.interpreter.leaves import Values
from bytemap.engine.interpreter.node import Node
from bytemap.engine.interpreter.peek import Peek
from bytemap.engine.interpreter.shelving import Pile
from bytemap.engine.layout import extent
from bytemap.engine.records import Records
from bytemap.engine.sink import Sink
from bytemap.engine.source import ParseOptions, Source
from bytemap.engine.text_source import TextSource
from bytemap.errors import BuildError, ParseError, TreePath, shown
from bytemap.schema.expression import Scope
from bytemap.schema.model import Field
from bytemap.schema.operations import is_true


class Bulk(ABC):
    """Stands in a tree for a list of records that can be written faster than one at a time."""

    record: str | None = None
    """The one kind of all the records, if that is known."""

    @abstractmethod
    def write(self, choice: Choice, sink: Sink, path: TreePath) -> int:
        """Write records of fixed size. Returns how many."""

    @abstractmethod
    def records(self, field: Field) -> Iterable[Values]:
        """The same records one at a time, for a run whose size is not fixed."""


class RecordField:
    """One record."""

    def __init__(self, node: Node, field: Field) -> None:
        self.node, self.field = node, field

    def read(self, source: Source, values: Values, scope: Scope, path: TreePath) -> None:
        name = self.field.name
        values[name] = Choice(self.node, self.field, scope).read(
            source, (*path, name), self.size(scope)
        )

    def size(self, scope: Scope) -> int | None:
        return None if self.field.size is None else extent(self.field.size, scope)

    def write(self, context: BuildContext) -> None:
        name = self.field.name
        choice = Choice(self.node, self.field, context)
        context[name] = self.write_item(
            choice, context.settled(name), context.sink, (*context.path, name)
        )

    def write_item(self, choice: Choice, value: Any, sink: Sink, path: TreePath) -> BuildContext:
        size, start = self.field.size, sink.position
        item = choice.write(
            value, sink, path, None if size is None else peek_extent(size, choice.scope)
        )
        if size is not None:
            settle(size, choice.scope, sink.position - start, sink, path, "bytes")
        return item


class RecordArray(RecordField):
    """A list of records: so many, up to the end, or as far as a condition says."""

    def __init__(self, node: Node, field: Field) -> None:
        super().__init__(node, field)
        deciding = [
            *(each for _, each in field.arguments),
            *(case.condition for case in field.cases),
        ]
        self._by_index = any(each is not None and "index" in each.names for each in deciding)

    def choices(self, scope: Scope) -> Iterator[Choice]:
        """The choice for each item in turn. It is made anew only if it can change."""
        choice = None
        for index in itertools.count():
            if choice is None or self._by_index or choice.unbound:
                choice = Choice(
                    self.node, self.field, With(scope, index=index) if self._by_index else scope
                )
            yield choice

    def _is_regular(self, choice: Choice) -> bool:
        """Whether each record's place follows from its index alone."""
        return bool(choice.stride) and not (
            self._by_index or self.field.until or self.field.as_long_as
        )

    def is_last(self, scope: Scope, item: Any, index: int) -> bool:
        until = self.field.until
        return until is not None and is_true(resolve(until, With(scope, item=item, index=index)))

    def _goes_on(self, choice: Choice, source: Source, scope: Scope, index: int) -> bool:
        """Whether the record ahead belongs to the run."""
        condition = self.field.as_long_as
        return condition is None or any(
            condition.holds(With(scope, item=Peek(layout, source, source.position), index=index))
            for _, layout in choice.layouts
        )

    def read(self, source: Source, values: Values, scope: Scope, path: TreePath) -> None:
        field, path = self.field, (*path, self.field.name)
        count = extent(field.count[0], scope) if field.count else None
        choices = self.choices(scope)
        choice = next(choices)
        if field.alike and count != 0 and source.position < source.limit:
            if source.options.on_error is not None and isinstance(source, TextSource):
                _skip_titles(choice, source, path)
            choice.narrow(choice.pick(source, (*path, 0)).record)
        if (
            source.options.lazy
            and self._is_regular(choice)
            and not _ends_in_padding(choice, source, count)
        ):
            values[field.name] = self._read_lazily(choice, source, path, count)
        else:
            pile = Pile(field, source)
            try:
                self._read_all(source, itertools.chain([choice], choices), scope, path, count, pile)
            finally:
                values[field.name] = pile.run()

    def _read_all(
        self,
        source: Source,
        choices: Iterator[Choice],
        scope: Scope,
        path: TreePath,
        count: int | None,
        pile: Pile,
    ) -> None:
        size, limit = self.size(scope), source.limit
        allowed = False  # whether the rest of the run may be empty
        for index, choice in enumerate(choices):
            start = source.position
            if pile.count == count or (count is None and not self.field.until and start >= limit):
                break
            if not self._goes_on(choice, source, scope, index):
                break
            try:
                node = choice.pick(source, (*path, index))
                item = choice.read_as(node, source, (*path, index), size)
            except ParseError as error:
                source.report(error)
                # A faulty line or a record of known size can be stepped over; nothing else can.
                step = 1 if isinstance(source, TextSource) else size or choice.stride or limit
                source.position, source.limit = min(start + step, limit), limit
                count = count - 1 if count and not isinstance(source, TextSource) else count
                if source.position >= limit:
                    break
                continue
            pile.add(item, node.record)
            if (trace := source.options.trace) is not None:
                trace.item((*path, index), item)
            if self.is_last(scope, item, index):
                break
            if source.position == start:
                if count is None:
                    raise source.error(
                        (*path, index), "it takes no room, so the run would never end"
                    )
                if not allowed:
                    source.allow_empty(count - index, path)
                    allowed = True

    def _read_lazily(
        self, choice: Choice, source: Source, path: TreePath, count: int | None
    ) -> Records:
        stride, limit = choice.stride or 1, source.limit
        if source.options.on_error is not None and isinstance(source, TextSource) and count != 0:
            _skip_titles(choice, source, path)
        whole, rest = divmod(max(limit - source.position, 0), stride)
        rows = Records(choice, source, path, range(whole if count is None else min(whole, count)))
        if (trace := source.options.trace) is not None:
            for index in trace.items(path, len(rows)):
                list(rows[index : index + 1])
        source.position += len(rows) * stride
        if rest if count is None else count > whole:
            try:
                choice.read(source, (*path, whole))
            except ParseError as error:
                source.report(error)
            source.position = source.limit = limit
        return rows

    def write(self, context: BuildContext) -> None:
        field, sink, path = self.field, context.sink, (*context.path, self.field.name)
        given = context.settled(field.name)
        choice = next(self.choices(context))
        if isinstance(given, Bulk) and not choice.stride:
            for case in field.cases:
                if case.record.name == given.record:
                    choice.narrow(case.record)
        if isinstance(given, Bulk) and self._is_regular(choice):
            count = given.write(choice, sink, path)
        else:
            count = self._write_each(self.items(context), context, path)
        if field.count:
            settle(field.count[0], context, count, sink, path, "records")

    def items(self, context: BuildContext) -> Iterable[Any]:
        given = context.settled(self.field.name)
        if isinstance(given, Bulk):
            return given.records(self.field)
        if isinstance(given, str | bytes | Mapping) or not isinstance(given, Iterable):
            raise context.sink.error(
                (*context.path, self.field.name), found=shown(given), expected="a list of records"
            )
        return given

    def _write_each(self, items: Iterable[Any], context: BuildContext, path: TreePath) -> int:
        # Later expressions may refer to the items, but a run that is read lazily must not pile up.
        keep = isinstance(items, list | tuple) and self.field.name in self.node.model.inferable
        contexts, count, last = [], 0, False
        for value, choice in zip(items, self.choices(context), strict=False):
            if last:
                raise BuildError(
                    f"it follows a record that meets {self.field.until}, which ends the run",
                    path=(*path, count),
                )
            item = self.write_item(choice, value, context.sink, (*path, count))
            if self.field.alike:
                choice.narrow(item.record)
            going_on = self.field.as_long_as
            if going_on and not is_true(resolve(going_on, With(context, item=item, index=count))):
                raise BuildError(
                    f"each record of the run must meet {going_on}", path=(*path, count)
                )
            last = self.is_last(context, item, count)
            contexts += [item] * keep
            count += 1
        if self.field.until and not last:
            raise BuildError(f"the last record must meet {self.field.until}", path=path)
        if keep:
            context[self.field.name] = contexts
        return count


def _ends_in_padding(choice: Choice, source: Source, count: int | None) -> bool:
    """Whether a run's last record lacks nothing but the padding of a short last block."""
    if isinstance(source, TextSource):
        return False
    stride, left = choice.stride or 1, source.limit - source.position
    size = left + -left % stride if count is None else count * stride
    return source.end < source.position + size <= source.padded_end


def _skip_titles(choice: Choice, source: Source, path: TreePath) -> None:
    """Step over lines at the start of a run that are no record, so that groups stay aligned."""
    while source.position < source.limit:
        probe = source.fork(source.position)
        probe.options = ParseOptions(source.options.file, lossless=False, on_error=lambda _: None)
        try:
            choice.read(probe, path)
            return
        except ParseError as error:
            source.report(error)
            source.position += 1

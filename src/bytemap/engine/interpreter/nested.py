"""Fields that hold records: one, a list of them, or a linked list."""

from __future__ import annotations

import contextlib
import functools
import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from bytemap.engine.build_context import BuildContext, peek_extent, resolve, settle, solve
from bytemap.engine.interpreter.choice import Choice, With
from bytemap.engine.interpreter.leaves import Values
from bytemap.engine.interpreter.members import place, visiting
from bytemap.engine.interpreter.node import Node
from bytemap.engine.layout import extent
from bytemap.engine.sink import Sink
from bytemap.engine.source import ParseOptions, Source
from bytemap.engine.text_source import TextSource
from bytemap.errors import BuildError, ParseError, TreePath, shown
from bytemap.schema.expression import Scope
from bytemap.schema.model import Field
from bytemap.schema.operations import is_true


class RecordField:
    """A field that holds one record."""

    def __init__(self, node: Node, field: Field) -> None:
        self.node, self.field = node, field

    def read(self, source: Source, values: Values, scope: Scope, path: TreePath) -> None:
        name, choice = self.field.name, Choice(self.node, self.field, scope)
        values[name] = choice.read(source, (*path, name), self.size(scope))

    def size(self, scope: Scope) -> int | None:
        """The bytes that the field gives each record, if it says so."""
        return None if self.field.size is None else extent(self.field.size, scope)

    def write(self, context: BuildContext) -> None:
        name, choice = self.field.name, Choice(self.node, self.field, context)
        path = (*context.path, name)
        context[name] = self.write_item(choice, context.settled(name), context.sink, path)

    def write_item(self, choice: Choice, value: Any, sink: Sink, path: TreePath) -> BuildContext:
        size, start = self.field.size, sink.position
        stated = None if size is None else peek_extent(size, choice.scope)
        item = choice.write(value, sink, path, stated)
        if size is not None:
            settle(size, choice.scope, sink.position - start, sink, path, "bytes")
        return item


class RecordArray(RecordField):
    """A list of records: so many, up to the end, or as far as a condition says."""

    def __init__(self, node: Node, field: Field) -> None:
        super().__init__(node, field)
        choosing = [*dict(field.arguments).values(), *(case.condition for case in field.cases)]
        ending = [field.until, field.as_long_as, field.chain and field.chain.next]
        self.varies_by_index = any("index" in each.names for each in choosing if each)
        self.names = {name for each in choosing + ending if each for name in each.names}
        """What the list's expressions use, apart from its count, size and place."""

    def choices(self, scope: Scope, first: int = 0) -> Iterator[Choice]:
        """The choice for each record from index `first` on. It is reused where it cannot change."""
        choice = None
        for index in itertools.count(first):
            if choice is None or self.varies_by_index or choice.unbound:
                own = With(scope, index=index) if self.varies_by_index else scope
                choice = Choice(self.node, self.field, own)
            yield choice

    def is_last(self, scope: Scope, item: Any, index: int) -> bool:
        until = self.field.until
        return until is not None and is_true(resolve(until, With(scope, item=item, index=index)))

    def cursor(self, source: Source, scope: Scope, path: TreePath) -> ListCursor:
        return ListCursor(self, source, scope, (*path, self.field.name))

    def read(self, source: Source, values: Values, scope: Scope, path: TreePath) -> None:
        cursor = self.cursor(source, scope, path)
        values[self.field.name] = records = []
        while not cursor.is_done(source):
            if item := cursor.read(source):
                records.append(item.values)

    def write(self, context: BuildContext) -> None:
        self.settle_count(context, self._write_each(self.items(context), context))

    def settle_count(self, context: BuildContext, count: int) -> None:
        """Compute the field that states the count, or check it."""
        if self.field.count:
            path = (*context.path, self.field.name)
            settle(self.field.count[0], context, count, context.sink, path, "records")

    def items(self, context: BuildContext) -> Iterable[Any]:
        """The records that were given to the builder."""
        given = context.settled(self.field.name)
        if isinstance(given, str | bytes | Mapping) or not isinstance(given, Iterable):
            path = (*context.path, self.field.name)
            raise context.sink.error(path, found=shown(given), expected="a list of records")
        return given

    def _write_each(self, items: Iterable[Any], context: BuildContext) -> int:
        field, path = self.field, (*context.path, self.field.name)
        # Later expressions may refer to the records, but a lazy list must not fill the memory.
        keep = isinstance(items, list | tuple) and field.name in self.node.model.inferable
        written, count, has_ended = [], 0, False
        for value, choice in zip(items, self.choices(context), strict=False):
            if has_ended:
                message = f"the record before this one meets {field.until}, which ends the list"
                raise BuildError(message, path=(*path, count))
            item = self.write_item(choice, value, context.sink, (*path, count))
            if field.alike:
                choice.narrow(item.record)
            scope = With(context, item=item, index=count)
            if field.as_long_as and not is_true(resolve(field.as_long_as, scope)):
                message = f"each record of the list must meet {field.as_long_as}"
                raise BuildError(message, path=(*path, count))
            has_ended = self.is_last(context, item, count)
            if keep:
                written.append(item)
            count += 1
        if field.until and not has_ended:
            raise BuildError(f"the last record must meet {field.until}", path=path)
        if keep:
            context[field.name] = written
        return count


class ListItem(NamedTuple):
    """A record of a list, with its index from 0 and the positions of its start and its end."""

    number: int
    start: int
    stop: int
    values: Values


class ListCursor:
    """The state of reading one list from its start to its end."""

    def __init__(self, array: RecordArray, source: Source, scope: Scope, path: TreePath) -> None:
        self.array, self.field, self.path = array, array.field, path
        self.left = extent(self.field.count[0], scope) if self.field.count else None
        """How many records are still to come, if the list has a count."""
        self.size, self.limit = array.size(scope), source.limit
        self.number, self.has_ended = 0, False
        # A copy, so that a lazy list does not keep alive the record that holds it.
        self.scope: dict[str, Any] = dict(array.node.constants)
        for name in array.names:
            with contextlib.suppress(KeyError):
                self.scope[name] = scope[name]
        self.choice = next(array.choices(self.scope))
        self._may_be_empty = False
        if self.field.alike and self.left != 0 and source.position < source.limit:
            self.skip_titles(source)
            self.choice.narrow(self.choice.pick(source, (*path, 0)).record)

    def choice_at(self, number: int) -> Choice:
        varies = number and self.array.varies_by_index
        return next(self.array.choices(self.scope, number)) if varies else self.choice

    def is_done(self, source: Source) -> bool:
        if self.has_ended or self.left is not None:
            return self.has_ended or self.left == 0
        return not self.field.until and source.position >= self.limit

    def advance(self, count: int) -> None:
        """Note that so many records were read, or found."""
        self.number += count
        if self.left is not None:
            self.left -= count

    def read(self, source: Source) -> ListItem | None:
        """The next record. None if the list ends here, or lenient reading skipped a record."""
        number, start = self.number, source.position
        choice, path = self.choice_at(number), (*self.path, number)
        if not choice.continues(source, number):
            self.has_ended = True
            return None
        try:
            values = choice.read(source, path, self.size)
        except ParseError as error:
            source.report(error)
            self._skip(source, start, choice)
            return None
        if (trace := source.options.trace) is not None:
            trace.item(path, values)
        if source.options.on_item is not None:
            source.options.on_item(path, values)
        self.has_ended = self.array.is_last(self.scope, values, number)
        if (
            isinstance(source, TextSource)
            and self.field.until
            and start >= self.limit
            and not self.has_ended
        ):
            # A blank line may have been dropped from the file's end, but more would not help.
            expected = f"a record that meets {self.field.until}"
            raise source.error(path, found="the end of the file", expected=expected)
        if source.position == start and not (self.has_ended or self._may_be_empty):
            if self.left is None:
                raise source.error(path, "this record takes no room, so the list would never end")
            source.allow_empty(self.left, self.path)
            self._may_be_empty = True
        self.advance(1)
        return ListItem(number, start, source.position, values)

    def _skip(self, source: Source, start: int, choice: Choice) -> None:
        """A bad line, or a bad record of known size, can be skipped. Any other ends the list."""
        if isinstance(source, TextSource):
            step = 1
            self.number += 1
        else:
            step = self.size or choice.stride or self.limit
            self.advance(1)
        source.position, source.limit = min(start + step, self.limit), self.limit
        self.has_ended = source.position >= self.limit

    def skip_titles(self, source: Source) -> None:
        """In lenient reading, skip first lines that are no record, so that groups stay aligned."""
        if source.options.on_error is None or not isinstance(source, TextSource):
            return
        while source.position < source.limit:
            probe = source.fork(source.position)
            probe.options = ParseOptions(
                source.options.file, lossless=False, on_error=lambda _: None
            )
            try:
                self.choice.read(probe, self.path)
                return
            except ParseError as error:
                source.report(error)
                source.position += 1


class LinkedList(RecordArray):
    """Records that each give the offset of the next."""

    def cursor(self, source: Source, scope: Scope, path: TreePath) -> ListCursor:
        return _LinkCursor(self, source, scope, (*path, self.field.name))

    def write(self, context: BuildContext) -> None:
        if not (values := list(self.items(context))):
            path = (*context.path, self.field.name)
            expected = "at least one, to start the list"
            raise context.sink.error(path, found="no records", expected=expected)
        context[self.field.name] = values
        self._write_from(0, context, self.choices(context), None)

    def _write_from(
        self, index: int, context: BuildContext, choices: Iterator[Choice], previous: int | None
    ) -> None:
        """Place one record. Placing the next is queued behind the blocks that this one holds."""
        field, sink, values = self.field, context.sink, context[self.field.name]
        chain, path = field.chain, (*context.path, field.name, index)
        assert chain is not None and field.at is not None

        def write() -> None:
            start = sink.position
            item = values[index] = self.write_item(next(choices), values[index], sink, path)
            if chain.previous is not None and previous is not None:
                solve(chain.previous, With(context, item=item, index=index), previous)
            sink.size_fixups.append(functools.partial(self._check_end, context, index))
            if index + 1 < len(values):
                following = functools.partial(self._write_from, index + 1, context, choices, start)
                sink.block_fixups.append(following)
            elif chain.last is not None:
                solve(chain.last, context, start)

        if index == 0:
            place(sink, field.at, context, path, write)
        else:
            link = With(context, item=values[index - 1], index=index - 1)
            place(sink, chain.next, link, path, write)

    def _check_end(self, context: BuildContext, index: int) -> None:
        values: Sequence[BuildContext] = context[self.field.name]
        if self.is_last(context, values[index], index) != (index == len(values) - 1):
            message = f"the last record of the list, and no other, must meet {self.field.until}"
            raise BuildError(message, path=(*context.path, self.field.name, index))


class _LinkCursor(ListCursor):
    def __init__(self, array: RecordArray, source: Source, scope: Scope, path: TreePath) -> None:
        super().__init__(array, source, scope, path)
        assert self.field.at is not None
        self.limit, self._seen = source.end, set[int]()
        self._link = self.field.at, scope

    def read(self, source: Source) -> ListItem | None:
        assert self.field.chain is not None
        number, path, (at, scope) = self.number, (*self.path, self.number), self._link
        try:
            with visiting(source, at, scope, path):
                if (start := source.position) in self._seen:
                    raise source.error(path, f"{at} leads back to an earlier record of the list")
                self._seen.add(start)
                values = self.choice_at(number).read(source, path, self.size)
                item = ListItem(number, start, source.position, values)
        except ParseError as error:
            source.report(error)
            self.has_ended = True
            return None
        self.has_ended = self.array.is_last(self.scope, values, number)
        self._link = self.field.chain.next, With(self.scope, item=values, index=number)
        self.advance(1)
        return item

"""A field that holds a list of records, read and written by columns where that is safe.

The interpreter's `RecordArray` defines the result, and takes over any record that is unusual.
"""

from __future__ import annotations

import contextlib
import dataclasses
import itertools
import struct
from collections.abc import Iterable, Iterator, Sized
from typing import Any

import numpy as np

from bytemap import storage
from bytemap.engine import records as limits
from bytemap.engine.build_context import BuildContext, UnknownValueError
from bytemap.engine.checked_lists import CheckedRecords
from bytemap.engine.columns.block import ForAllRows
from bytemap.engine.columns.encoding import RowError
from bytemap.engine.columns.gather import gather
from bytemap.engine.columns.given import Given
from bytemap.engine.columns.packing import pack, split
from bytemap.engine.columns.rows import Rows, as_array
from bytemap.engine.columns.writer import write_fixed
from bytemap.engine.indexing import Indexer, is_indexable
from bytemap.engine.interpreter.choice import Choice
from bytemap.engine.interpreter.leaves import Values
from bytemap.engine.interpreter.nested import ListCursor, RecordArray
from bytemap.engine.records import RecordIndex, Records
from bytemap.engine.sink import Sink, TextSink
from bytemap.engine.source import ParseOptions, Source
from bytemap.engine.text_source import TextSource
from bytemap.errors import ParseError, TreePath
from bytemap.fields.codec import CodecError
from bytemap.schema.expression import ExpressionError, Scope
from bytemap.tables.intake import TableRows, as_table

KEPT_RECORDS, KEPT_BYTES = 1 << 11, 1 << 18
"""A list that had to be parsed to be indexed keeps its values if it is no longer than this."""

_SCANNED_AT_ONCE = 1 << 15
_PACKED_AT_ONCE = 1 << 13
_FAILURES = (ExpressionError, RowError, CodecError, UnknownValueError)


class ListFound(Exception):  # noqa: N818 - it ends a search
    """Carries the list that `ParseOptions.resume` asks for."""

    def __init__(self, records: Records) -> None:
        self.records = records


class ListField:
    """A step of a record."""

    def __init__(self, array: RecordArray) -> None:
        self._array, self._field = array, array.field
        field = array.field
        self._is_plain = not (
            array.varies_by_index or field.until or field.as_long_as or field.chain
        )
        """Whether each record is read and built without regard to its place in the list."""

    def read(self, source: Source, values: Values, scope: Scope, path: TreePath) -> None:
        options, name = source.options, self._field.name
        if not options.lazy and (options.trace or options.on_error or options.on_stop):
            self._array.read(source, values, scope, path)
            return
        cursor = self._array.cursor(source, scope, path)
        if options.resume is not None and options.resume[0] == cursor.path:
            raise ListFound(_records(cursor, source, options.resume[1]))
        if not options.lazy:
            values[name] = self._read_all(cursor, source)
        elif (stride := self._stride(cursor, source)) and not options.on_stop:
            values[name] = _index_regular(cursor, source, stride)
        else:
            indexed = _IndexBuilder(cursor, source)
            try:
                self._index(cursor, source, indexed)
            finally:
                values[name] = indexed.finish()

    def _stride(self, cursor: ListCursor, source: Source) -> int | None:
        """The size of every record, if their places follow from that alone."""
        stride = cursor.size if cursor.size and is_indexable(self._field) else cursor.choice.stride
        if not (stride and self._is_plain):
            return None
        # The last record may lack the padding of a short last block, or its last blank lines.
        left = source.limit - source.position
        size = left + -left % stride if cursor.left is None else cursor.left * stride
        if isinstance(source, TextSource):
            return None if source.rules.counts_blanks and size > left else stride
        return None if source.end < source.position + size <= source.padded_end else stride

    def _stretches(
        self, cursor: ListCursor, source: Source, by_index: bool = True
    ) -> Iterator[RecordIndex | None]:
        """Each stretch of records that is found without parsing; None before any other record."""
        options = source.options
        # Where lenient reading goes on after a bad record is for the interpreter to say.
        is_lenient = options.on_error and not (
            isinstance(source, TextSource) and cursor.left is None
        )
        indexer = stride = None
        if by_index and is_indexable(self._field) and not (options.on_stop or is_lenient):
            indexer = Indexer(cursor.choice, source, cursor.size)
            stride = self._stride(cursor, source)
        pause = 0
        while not cursor.is_done(source):
            start, most = source.position, min(cursor.left or _SCANNED_AT_ONCE, _SCANNED_AT_ONCE)
            if indexer is None:
                edges: Any = [start]
            elif stride:
                edges = range(start, min(start + most * stride, cursor.limit) + 1, stride)
            else:
                stops, cursor.has_ended = indexer.scan(start, cursor.limit, most)
                edges = (
                    range(start, stops.stop)
                    if isinstance(stops, range)
                    else np.array([start, *stops], np.int64)
                )
            if (count := len(edges) - 1) > 0:
                index = RecordIndex(
                    edges[:-1], edges[1:], range(cursor.number, cursor.number + count)
                )
                cursor.advance(count)
                source.position, pause = int(edges[-1]), 0
                yield index
            # After each failure in a row, the interpreter takes more records before the next try.
            pause = 0 if count == most else 2 * pause + 1
            for _ in range(pause):
                if cursor.is_done(source):
                    break
                yield None

    def _read_all(self, cursor: ListCursor, source: Source) -> list[Values]:
        most = cursor.limit - source.position if cursor.left is None else cursor.left
        stretches = self._stretches(cursor, source, by_index=most >= limits.FEWEST_ROWS)
        records: list[Values] = []
        for index in stretches:
            if index is not None:
                records += _records(cursor, source, index)
            elif item := cursor.read(source):
                records.append(item.values)
        return records

    def _index(self, cursor: ListCursor, source: Source, indexed: _IndexBuilder) -> None:
        for index in self._stretches(cursor, source):
            if index is not None:
                indexed.add_stretch(index)
                _trace(cursor, source, index)
                continue
            try:
                item = cursor.read(source)
            except ParseError:
                # A record that was only measured may have an earlier error, and may be the cause.
                if indexed.has_unread and not source.options.trace:
                    for _ in indexed.finish():
                        pass
                raise
            if item is not None:
                indexed.add_record(*item)

    def write(self, context: BuildContext) -> None:
        given, path = context.settled(self._field.name), (*context.path, self._field.name)
        is_short = isinstance(given, Sized) and len(given) < limits.FEWEST_ROWS
        if isinstance(given, TableRows):
            count = self._write_tables(given, context, path)
        elif is_short or (choice := self._plain_choice(context)) is None:
            count = None
        elif isinstance(given, CheckedRecords):
            count = given.write(choice, context.sink, path)
        elif self._field.name in self._array.node.model.inferable and isinstance(
            given, list | tuple
        ):
            count = None
        else:
            count = self._write_trees(self._array.items(context), choice, context.sink, path, 0)
        if count is None:
            self._array.write(context)
        else:
            self._array.settle_count(context, count)

    def _plain_choice(self, context: BuildContext) -> Choice | None:
        choice = next(self._array.choices(context))
        if self._field.alike and len(choice.cases) > 1:
            given = context[self._field.name]
            if not isinstance(given, CheckedRecords):
                return None
            choice.narrow(given.choice.cases[0][1].record)
        return (
            choice if self._is_plain and not choice.unbound and self._field.size is None else None
        )

    def _write_tables(self, rows: TableRows, context: BuildContext, path: TreePath) -> int | None:
        """None if the records are left in the context, for the interpreter."""
        choice, sink, field = next(self._array.choices(context)), context.sink, self._field
        if self._is_plain and choice.stride and all(each.size for _, each in choice.layouts):
            return write_fixed(rows, choice, sink, path)
        expanded = {node.record.origin: node.record for _, node in choice.cases}
        types = [expanded.get(case.record.origin, case.record) for case in field.cases]
        named = [node for _, node in choice.cases if rows.record in (None, node.record.name)]
        constants = named[0].constants if named else self._array.node.constants
        parts = (
            table[start : start + _PACKED_AT_ONCE]
            for table in map(as_table, rows.tables)
            for start in range(0, len(table), _PACKED_AT_ONCE)
        )
        types = [each for each in types if rows.record in (None, each.name)] or types
        if self._plain_choice(context) is None:
            trees = (Given.from_table(types, part, constants).trees() for part in parts)
            context[field.name] = itertools.chain.from_iterable(trees)
            return None
        count, own = 0, next(self._array.choices(context))
        if len(named) == 1:
            own.narrow(named[0].record)
        for part in parts:
            if len(types) > 1 or not self._write_packed(
                own, choice, Given.from_table(types, part, constants), sink, path, count
            ):
                self._write_trees(
                    Given.from_table(types, part, constants).trees(), own, sink, path, count
                )
            count += len(part)
        return count

    def _write_packed(
        self, own: Choice, choice: Choice, given: Given, sink: Sink, path: TreePath, first: int
    ) -> bool:
        """Write rows of one type by columns, if possible. `first` is the first row's index."""
        if isinstance(sink, TextSink) or len(own.cases) != 1:
            return False
        try:
            packed = pack(node := own.cases[0][1], given)
            data, starts = packed.joined(), np.cumsum(packed.sizes) - packed.sizes
            rows = Rows(Source(memoryview(data), ParseOptions()), starts, len(data))
            batch = (
                gather(choice, rows, ForAllRows(choice.scope), node.record.name)
                if choice.cases[0][0]
                else None
            )
        except _FAILURES:
            return False
        if batch is not None and len(
            wrong := np.setdiff1d(np.arange(given.count), batch.parts[0][1])
        ):
            found = f"values that make it no {node.record.name} record"
            sink.position += int(starts[wrong[0]])
            raise sink.error(
                (*path, first + int(wrong[0])), found=found, expected=choice.alternatives()
            )
        sink.write(data, path)
        return True

    def _write_trees(
        self, trees: Iterable[Any], choice: Choice, sink: Sink, path: TreePath, first: int
    ) -> int:
        number, trees = first, iter(trees)
        while part := list(
            itertools.islice(trees, 1 if isinstance(sink, TextSink) else limits.TREE_ROWS)
        ):
            packed: list[Any] = (
                _packed_trees(part, choice)
                if len(part) >= limits.FEWEST_ROWS
                else [None] * len(part)
            )
            for is_packed, group in itertools.groupby(zip(packed, part, strict=True), _is_packed):
                pairs = list(group)
                if is_packed:
                    sink.write(b"".join([data for data, _ in pairs]), path)
                    number += len(pairs)
                    continue
                for _, value in pairs:
                    choice.write(value, sink, (*path, number))
                    number += 1
        return number - first


def _is_packed(pair: tuple[Any, Any]) -> bool:
    return pair[0] is not None


def _packed_trees(trees: list[Any], choice: Choice) -> list[Any]:
    """The bytes of each record that can be built by columns, and None for each other."""
    groups: dict[Any, list[int]] = {}
    only = choice.cases[0][1] if choice.cases and choice.cases[0][0] is None else None
    for row, tree in enumerate(trees):
        if type(tree) is dict:
            groups.setdefault((only or choice.type_of(tree), *tree), []).append(row)
    packed: list[Any] = [None] * len(trees)
    for (node, *_), rows in groups.items():
        if node is not None and 8 * len(rows) >= limits.FEWEST_ROWS:
            with contextlib.suppress(*_FAILURES):
                given = Given.from_trees(node.record, [trees[row] for row in rows], node.constants)
                records = pack(node, given)
                for row, data in zip(rows, split(records.joined(), records.sizes), strict=True):
                    packed[row] = data
    return packed


def _records(
    cursor: ListCursor, source: Source, index: RecordIndex, parsed: list[Values] | None = None
) -> Records:
    own = source.fork(source.position)
    own.limit = cursor.limit
    if own.options.trace is not None:
        own.options = dataclasses.replace(own.options, trace=None)
    return Records(cursor, own, index, parsed)


def _trace(cursor: ListCursor, source: Source, index: RecordIndex) -> None:
    """Read those records of a stretch that the trace wants to hear of."""
    if (trace := source.options.trace) is not None and len(index.numbers):
        first, stop = int(index.numbers[0]), int(index.numbers[-1]) + 1
        wanted = trace.items(cursor.path, stop)
        rows = slice(max(wanted.start - first, 0), max(wanted.stop - first, 0))
        for _ in Records(cursor, source, index.take(rows)):
            pass


def _index_regular(cursor: ListCursor, source: Source, stride: int) -> Records:
    if cursor.left != 0:
        cursor.skip_titles(source)
    start = source.position
    whole, rest = divmod(max(cursor.limit - start, 0), stride)
    count = whole if cursor.left is None else min(whole, cursor.left)
    edges = range(start, start + count * stride + 1, stride)
    records = _records(cursor, source, RecordIndex(edges[:-1], edges[1:], range(count)))
    _trace(cursor, source, records.places)
    source.position = edges[-1]
    source.deferred += source.span(start, source.position)
    if rest if cursor.left is None else cursor.left > whole:
        try:
            cursor.choice.read(source, (*cursor.path, whole), cursor.size)
        except ParseError as error:
            source.report(error)
        source.position = source.limit = cursor.limit
    return records


class _IndexBuilder:
    """Collects the places of a list's records, in scratch space if they are many."""

    def __init__(self, cursor: ListCursor, source: Source) -> None:
        self._cursor, self._source, self._first = cursor, source, source.fork(source.position)
        self._spool = storage.Spool()
        self._regular: RecordIndex | None = None
        """All records so far, for as long as ranges describe them."""
        self._parsed: list[Values] | None = []
        self._records: Records | None = None
        self._size = 0
        self.has_unread = False

    def add_stretch(self, index: RecordIndex) -> None:
        if self._spool.size or (joined := _joined(self._regular, index)) is None:
            self._spill(index)
        else:
            self._regular = joined
        self._size += self._source.span(int(index.starts[0]), int(index.stops[-1]))
        self._parsed, self.has_unread = None, True

    def _spill(self, *more: RecordIndex) -> None:
        for index in (*filter(None, [self._regular]), *more):
            for start in range(0, len(index.starts), _SCANNED_AT_ONCE):
                part = index.take(slice(start, start + _SCANNED_AT_ONCE))
                self._spool.write(np.column_stack(list(map(as_array, part))).astype(np.int64).data)
        self._regular = None

    def add_record(self, number: int, start: int, stop: int, values: Values) -> None:
        if self._regular is not None:
            self._spill()
        self._spool.write(struct.pack("=3q", start, stop, number))
        self._size += self._source.span(start, stop)
        if self._parsed is not None:
            self._parsed.append(values)
            held = self._size - (self._source.deferred - self._first.deferred)
            if len(self._parsed) > KEPT_RECORDS or held > KEPT_BYTES:
                self._parsed = None

    def finish(self) -> Records:
        if self._records is None:
            with self._spool:
                places = (
                    np.asarray(self._spool.contents().cast("q")).reshape(-1, 3)
                    if self._spool.size
                    else np.zeros((0, 3), np.int64)
                )
            if self._parsed is None:
                self._source.deferred = self._first.deferred + self._size
            self._records = _records(
                self._cursor, self._first, self._regular or RecordIndex(*places.T), self._parsed
            )
        return self._records


def _joined(first: RecordIndex | None, second: RecordIndex) -> RecordIndex | None:
    """Two stretches as one, if both are consecutive lines that are a record each."""
    if not all(isinstance(each, range) and each.step == 1 for each in second):
        return None
    if first is None:
        return second
    pairs = list(zip(first, second, strict=True))
    if any(earlier[-1] + 1 != later[0] for earlier, later in pairs):
        return None
    return RecordIndex(*(range(earlier[0], later[-1] + 1) for earlier, later in pairs))

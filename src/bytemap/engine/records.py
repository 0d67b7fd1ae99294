"""`Records`: every list of records, as a buffer, the position of each record, and its type."""

from __future__ import annotations

import contextlib
import dataclasses
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, Self, TypeVar, overload

import numpy as np

from bytemap.engine.columns.block import Batch, ForAllRows
from bytemap.engine.columns.checking import mark_noncanonical, mark_suspect
from bytemap.engine.columns.encoding import RowError
from bytemap.engine.columns.gather import gather
from bytemap.engine.columns.parsed import parsed_batch
from bytemap.engine.columns.rows import Rows, as_array, shared_cells
from bytemap.engine.columns.trees import keep_text_form, trees
from bytemap.engine.interpreter.choice import Choice, With, choice_for_all
from bytemap.engine.interpreter.leaves import Values
from bytemap.engine.interpreter.nested import ListCursor
from bytemap.engine.locating import first_place
from bytemap.engine.source import LimitError, Place, Source
from bytemap.engine.text_source import TextSource
from bytemap.errors import ParseError, RequestError
from bytemap.fields.codec import Array, Cells, CodecError, Mask
from bytemap.schema.expression import ExpressionError

FEWEST_ROWS = 200
"""A shorter list is parsed, checked and built sooner one record at a time."""

BLOCK_ROWS, BLOCK_BYTES = 1 << 15, 8 << 20
"""The most that is decoded at once, so that the work stays in the processor's cache."""
TREE_ROWS, TREE_BYTES = 1 << 11, 1 << 20
"""The same for work that makes a Python object of each value."""

_FAILURES = (ExpressionError, RowError, CodecError)
"""What stops the column path for a whole block. The interpreter finds the cause, if any."""

_Records = TypeVar("_Records", bound="Records")


class RecordIndex(NamedTuple):
    """Where each record starts and stops, in bytes or lines, and its index in the whole list."""

    starts: range | Array
    stops: range | Array
    numbers: range | Array

    def take(self, rows: slice | Array) -> RecordIndex:
        if isinstance(rows, slice):
            return RecordIndex(*(each[rows] for each in self))
        return RecordIndex(*(as_array(each)[rows] for each in self))


class Records(Sequence[Values]):
    """A list of records, each parsed when it is asked for. A slice costs nothing.

    In lenient reading, going through it reports and leaves out the records that cannot be read.
    """

    def __init__(
        self,
        cursor: ListCursor,
        source: Source,
        index: RecordIndex,
        parsed: list[Values] | None = None,
    ) -> None:
        """`parsed` holds the records of a short list, if finding them has parsed them anyway."""
        self.cursor, self.source, self.places, self._parsed = cursor, source, index, parsed
        self.field, self.path, self.choice = cursor.field, cursor.path, cursor.choice

    def __len__(self) -> int:
        return len(self.places.starts)

    @overload
    def __getitem__(self, index: int) -> Values: ...
    @overload
    def __getitem__(self, index: slice) -> Self: ...
    def __getitem__(self, index: int | slice) -> Values | Self:
        if isinstance(index, slice):
            parsed = None if self._parsed is None else self._parsed[index]
            return type(self)(self.cursor, self.source, self.places.take(index), parsed)
        return self._read(self._reader(), index) if self._parsed is None else self._parsed[index]

    def take(self, rows: Array) -> Self:
        """The records that a mask or a list of indices selects."""
        return type(self)(self.cursor, self.source, self.places.take(rows))

    def with_options(self, **options: Any) -> Self:
        """The same records, read with some of the `ParseOptions` replaced."""
        source = self.source.fork(self.source.position)
        source.options = dataclasses.replace(source.options, **options)
        return type(self)(self.cursor, source, self.places)

    def recast(self, cls: type[_Records]) -> _Records:
        return cls(self.cursor, self.source, self.places, self._parsed)

    def underived(self) -> Self:
        """The same records, less the derived fields that nothing else needs. They read faster."""
        return self.with_options(derives=False)

    @property
    def size(self) -> int:
        """The bytes or characters from the first record to the last."""
        starts, stops, _ = self.places
        return int(self.source.span(starts[0], stops[-1])) if len(self) else 0

    @property
    def is_fixed(self) -> bool:
        """Whether the schema and the file's header fix the layout of every record."""
        return (
            bool(self.choice.stride)
            and all(node.layout.size is not None for _, node in self.choice.cases)
            and isinstance(self.places.starts, range)
        )

    def __iter__(self) -> Iterator[Values]:
        if self._parsed is not None:
            yield from self._parsed
            return
        for part in self.in_parts(TREE_ROWS, TREE_BYTES):
            source, ready = part._reader(), part._trees()
            if None not in ready:
                yield from ready
                continue
            for row, values in enumerate(ready):
                try:
                    yield part._read(source, row) if values is None else values
                except ParseError as error:
                    source.report(error)
                    source = part._reader()

    def split(self, rows: int, size: int | None = None) -> list[Self]:
        """Slices of at most `rows` records, and `size` bytes without the last record."""
        parts, start, (starts, stops, _) = [], 0, self.places
        while start < len(self):
            count = min(rows, len(self) - start)
            while size and count > 1:
                if (span := self.source.span(starts[start], stops[start + count - 2])) <= size:
                    break
                count = max(min(count * size // int(span), count - 1), 1)
            parts.append(self[start : start + count])
            start += count
        return parts

    def in_parts(self, rows: int, size: int | None = None) -> Iterator[Self]:
        """As `split`. The memory that each slice is mapped to is given back after its turn."""
        for part in self.split(rows, size):
            yield part
            part.release()

    @property
    def has_tokens(self) -> bool:
        """Whether the records hold values that are split off their lines one at a time."""
        parts = (part for case in self.field.cases for part in case.record.parts)
        return any(part.medium in ("list", "template") for part in parts)

    @property
    def is_delimited(self) -> bool:
        return all(case.record.delimiter for case in self.field.cases)

    def blocks(self, threads: int = 1) -> list[Self]:
        """The slices in which to decode columns."""
        if self.has_tokens:
            return self.split(TREE_ROWS, TREE_BYTES)
        if threads == 1:
            return self.split(BLOCK_ROWS, BLOCK_BYTES)
        # Threads hand over the interpreter's lock at each NumPy call, so the calls must be long.
        # Splitting delimited text takes ten times its size in temporary arrays.
        size = BLOCK_BYTES if self.is_delimited else 2 * BLOCK_BYTES
        turns = math.ceil(max(len(self) / (4 * BLOCK_ROWS), self.size / size, 1) / threads)
        share = math.ceil(len(self) / (turns * threads))
        return self.split(share if turns > 1 else max(share, BLOCK_ROWS), size)

    def release(self) -> None:
        """Say that the bytes of these records will not be needed soon."""
        if len(self) and self.places.starts[0] < self.places.stops[-1]:
            self.source.release(int(self.places.starts[0]), int(self.places.stops[-1]))

    def _reader(self) -> Source:
        source = self.source.fork(0)
        source.claims = []
        return source

    def _read(self, source: Source, row: int) -> Values:
        number, cursor = int(self.places.numbers[row]), self.cursor
        source.position = int(self.places.starts[row])
        try:
            values = cursor.choice_at(number).read(source, (*self.path, number), cursor.size)
        except LimitError as limit:
            raise limit.error from None
        if source.options.trace is not None:
            source.options.trace.item((*self.path, number), values)
        return values

    def locate(self, row: int, *path: str | int) -> Place:
        """Where a record, or a value in it, lies in the file. It parses that record again."""
        source, number = self._reader(), int(self.places.numbers[row])
        source.position = int(self.places.starts[row])
        choice = self.cursor.choice_at(number)
        place = first_place(lambda again: choice.read(again, (), self.cursor.size), source, path)
        return source.place(source.position) if place == Place() else place

    def candidates(self) -> Choice:
        """The record types, with all that is the same for every record decided."""
        array = self.cursor.array
        if not array.varies_by_index:
            return self.choice
        return choice_for_all(array.node, self.field, self.cursor.scope)

    def gather(self, only: str | None = None) -> Batch:
        """The records, or those of one type, as a batch that may have slow rows."""
        starts, scope = self.places.starts, ForAllRows(self.cursor.scope)
        if len(starts) > 1 and isinstance(self.source, TextSource) and starts[0] > starts[1]:
            raise ExpressionError("lines are gathered in their order")
        # Lenient reading may have skipped lines inside a record, so its end tells nothing.
        stops = None if self.source.options.on_error else self.places.stops
        rows = Rows(self.source, starts, self.cursor.limit, self.cursor.size, stops)
        if self.cursor.array.varies_by_index:
            return gather(
                self.candidates(), rows, With(scope, index=as_array(self.places.numbers)), only
            )
        return gather(self.choice, rows, scope, only)

    def fast_rows(
        self, decode: Callable[[Batch], object], only: str | None = None
    ) -> tuple[Batch, Mask]:
        """The rows that the column path vouches for after `decode`, and the mask of all others."""
        slow = np.zeros(len(self), bool)
        try:
            batch = self.gather(only)
            while True:
                if (found := batch.slow()) is None:
                    decode(batch.compact())
                    if (found := batch.slow()) is None:
                        break
                slow[np.flatnonzero(~slow)[found]] = True
                batch = self.take(~slow).gather(only)
        except _FAILURES:
            return Batch(len(self), []), np.ones(len(self), bool)
        if batch.count < len(self):
            rows = np.flatnonzero(~slow)
            batch = Batch(len(self), [(each, rows[own]) for each, own in batch.parts])
        return batch, slow

    def decode(self, decode: Callable[[Batch], object], only: str | None = None) -> None:
        """Call `decode` until its last call was on the sound records, or on those of one type."""
        fast, slow = self.fast_rows(decode, only)
        if not fast.parts or slow.any():
            decode(self._with_parsed(fast, slow, only))

    def classified(self) -> Batch:
        """The records by type. Those of no type are left out."""
        with contextlib.suppress(*_FAILURES):
            return self.gather()
        return self._with_parsed(Batch(len(self), []), np.ones(len(self), bool), None)

    def _with_parsed(self, fast: Batch, slow: Mask, only: str | None) -> Batch:
        """A batch with its slow rows as the interpreter reads them."""
        plain = self.with_options(lazy=False, lossless=False, names_records=True, derives=True)
        source, rows, records = plain._reader(), [], []
        for row in np.flatnonzero(slow).tolist():
            try:
                records.append(plain._read(source, row))
                rows.append(row)
            except ParseError as error:
                source.report(error)
                source = plain._reader()
        parts = parsed_batch(self.candidates(), records).parts
        numbers = np.array(rows, np.intp)
        parsed = [(each, numbers[own]) for each, own in parts if only in (None, each.record.name)]
        return Batch(len(self), fast.parts + parsed).compact()

    def noncanonical(self) -> Mask:
        """The records that their values alone may not give again."""
        return self._marked(mark_noncanonical)

    def suspect(self) -> Mask:
        """The records that only parsing and rebuilding can check."""
        return self._marked(mark_suspect)

    def _marked(self, mark: Callable[[Batch], None]) -> Mask:
        try:
            mark(batch := self.gather())
            slow = batch.slow()
        except _FAILURES:
            return np.ones(len(self), bool)
        return np.zeros(len(self), bool) if slow is None else slow

    def _trees(self) -> list[Any]:
        """The canonical records by columns, and None for each of the others."""
        options, source = self.source.options, self.source
        needs_interpreter = (
            options.trace or not options.derives or self.cursor.array.varies_by_index
        )
        if len(self) < FEWEST_ROWS or needs_interpreter:
            return [None] * len(self)
        is_lines = all(each.size or each.record.medium == "list" for _, each in self.choice.layouts)
        if isinstance(source, TextSource) and not is_lines:
            return [None] * len(self)

        batch, _ = self.fast_rows(mark_noncanonical)
        try:
            records = trees(batch, [self.choice], options)
            if isinstance(source, TextSource) and options.lossless:
                for block, rows in batch.parts:
                    keep_text_form(block, rows, records, source, as_array(self.places.starts)[rows])
        except _FAILURES:
            return [None] * len(self)
        return records

    def cells(self) -> tuple[Cells, Mask | None]:
        """Records of one size as a matrix, and the mask of the lines that it does not show whole.

        For a binary file this is a view. Text lines are copied and padded, so slice first.
        """
        rows = Rows(self.source, self.places.starts, self.cursor.limit, self.cursor.size)
        cells, suspect = shared_cells([node.layout for _, node in self.choice.cases], rows)
        if cells is None:
            raise RequestError(f"the records of {self.field.name} vary in size")
        return cells, suspect

    def view(self, name: str) -> Array:
        """One field of plain binary numbers in every record, as stored, with no copy."""
        slot = self.choice.layouts[0][1].slots.get(name)
        stored: Any = slot and slot.codec and slot.codec.stored_dtype
        if slot is None or stored is None or len(self.choice.cases) > 1:
            raise RequestError(f"{name!r} is not a field of plain numbers in every record")
        if not len(self) or not slot.size:
            return np.zeros((len(self), *slot.shape), stored)
        view: Array = self.cells()[0][:, slot.span].view(stored)
        return view.reshape(len(self), *slot.shape)

    def __repr__(self) -> str:
        types = " or ".join(node.record.name for _, node in self.choice.cases)
        return f"<{len(self)} records of {types}>"

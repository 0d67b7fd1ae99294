"""Records that vary in size, as columns: the place of each field in every row."""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from bytemap.engine.columns.block import (
    Batch,
    Block,
    Inner,
    Items,
    NeedsInterpreterError,
)
from bytemap.engine.columns.merging import Extent
from bytemap.engine.columns.parsed import (
    column_type,
    extent_over,
    typed,
)
from bytemap.engine.columns.rows import Enclosing, Rows, as_array, take
from bytemap.engine.columns.values import decode_by_size, find_values, packed_items
from bytemap.engine.indexing import Indexer, Skim, find_records, is_indexable, shared_choice
from bytemap.engine.interpreter.choice import Choice, choice_for_all
from bytemap.engine.interpreter.node import Node
from bytemap.engine.interpreter.placed import checksum_of
from bytemap.engine.layout import Slot, codec_of, fixed_slot, is_absent
from bytemap.fields.codec import Array, Cells, Codec, CodecError, Mask, either
from bytemap.schema.expression import Scope
from bytemap.schema.model import MEASURED, TO_NUL, Field
from bytemap.tables.ragged import Column, positions

_LONG_ROW = 64
"""From this many bytes on, a row's items are copied at once rather than gathered one by one."""


_SHORT_VALUE = 256

Gather = Callable[[Choice, Rows, Scope], Batch]


class Span(NamedTuple):
    """Where a field starts in the rows that have it, and the size of its items."""

    starts: Array
    items: Items
    size: Extent
    is_uneven: bool = False
    """Whether `starts` and `size` are those of each item."""


class VariableBlock(Block):
    """Records whose fields lie wherever the fields before them end.

    Fields are placed in order, and only as far as the columns that are asked for need.
    """

    def __init__(self, node: Node, rows: Rows, params: Mapping[str, Any], gather: Gather) -> None:
        """`gather` makes the batches of the records inside these."""
        super().__init__(node.layout, len(rows), params)
        self._gather = gather
        if any(field.at or field.section for field in self.record.fields):
            raise NeedsInterpreterError(f"{self.record.name} has pointers or text sections")
        if len(rows) and any(map(_needs_interpreter, self.record.fields)):
            raise NeedsInterpreterError(f"{self.record.name} has to be read record by record")
        self._here: dict[str, Array] = {}
        self._unsummed = list(self.record.checksums)
        self.mark(np.full(len(rows), self.record.is_too_deep))
        self.node, self.rows, self._source = node, rows, rows.source
        self.overruns: Mask | None = None
        """The rows in which a field that was asked for would pass the limit."""
        self.gaps: list[tuple[Array, Array]] = []
        """The start and stop, in each row, of bytes that no field claims."""
        self._starts, self._placed = rows.offsets, 0
        self._spans: dict[str, Span] = {}
        self._cursor: Callable[[], Array] = lambda: self._starts + self.layout.prefix_size
        self._unread: dict[str, tuple[Choice, Rows]] = {}
        self._is_sizing = False

    def __getitem__(self, name: str) -> Any:
        return self._here[name] if name in self._here else super().__getitem__(name)

    def span(self, field: Field) -> Span:
        if (slot := self.layout.prefix.get(field.name)) is not None:
            return self._fixed_span(self._starts + slot.offset, slot, None, self.rows.limits)
        if (slot := self.layout.trailer.get(field.name)) is not None:
            return self._fixed_span(self._body_end + slot.offset, slot, None, self.rows.limits)
        if field in self.record.trailer:
            raise NeedsInterpreterError(f"the size of {field.name} varies")
        while field.name not in self._spans:
            self._place_next()
        return self._spans[field.name]

    def stops(self) -> Array:
        """Where each record ends, with its padding."""
        stops, align = self._unpadded_end(), self.record.align if self.rows.sizes is None else 1
        return stops if align == 1 else stops + (self._starts - stops) % align

    def _unpadded_end(self) -> Array:
        return self._fields_end() if self._stated_end is None else self._stated_end

    def slow(self) -> Mask | None:
        if not self.count:
            return None
        # Checking that the fields fill the record is not worth indexing a list that nobody wants.
        if not any(each.cases and each.repeated for each, _ in self.layout.rest[self._placed :]):
            self.check_size()
        while self._unsummed:
            self._verify(self._unsummed.pop())
        return super().slow()

    def _verify(self, field: Field) -> None:
        """Mark the rows whose checksum is wrong."""
        slot, starts = fixed_slot(field, self.layout.constants), self._starts + self.record.frame
        assert slot is not None
        offsets = (self.span(field).starts - starts).tolist()
        records = self._source.slices(starts, self._unpadded_end() - self.record.frame)
        wrong = (
            checksum_of(slot, data, at) != data[at : at + slot.size]
            for data, at in zip(records, offsets, strict=True)
        )
        self.mark(np.fromiter(wrong, bool, self.count))

    def check_size(self) -> None:
        """Place all fields, and mark the rows that they do not fill."""
        record, used = self.record, self._fields_end()
        self.mark(used > self.rows.limits)
        if record.align > 1:
            self.mark(self.stops() > self.rows.limits)
            self.gaps.append((self._unpadded_end(), self.stops()))
        if (stops := self._stated_end) is None:
            return
        is_given = self.rows.sizes is not None and not record.frame
        takes_slack = is_given or (
            record.keeps_gaps and record.size is not None and not record.frame
        )
        self.mark((used > self._body_end) if takes_slack else (used != self._body_end))
        self.mark(stops > self.rows.limits)
        self.gaps.append((used, self._body_end))
        if record.frame:
            self.mark(
                self._length_at(stops - record.frame) != stops - self._starts - 2 * record.frame
            )
            if record.size is not None:
                self.mark(extent_over(record.size, self) != stops - self._starts - 2 * record.frame)
            if self.rows.sizes is not None:
                self.mark(stops - self._starts != self.rows.sizes)

    def _fields_end(self) -> Array:
        while self._placed < len(self.layout.rest):
            self._place_next()
        return self._cursor()

    @functools.cached_property
    def _stated_end(self) -> Array | None:
        """Where each record ends, if that is known without adding up its fields."""
        record, size = self.record, self.rows.sizes
        if record.frame:
            size = self._length_at(self._starts) + 2 * record.frame
        elif size is None and record.size is not None:
            self._is_sizing = True
            size = extent_over(record.size, self)
            self._is_sizing = False
        elif size is None and record.trailer:
            size = self.layout.size or self.rows.limits - self._starts
        return None if size is None else np.asarray(self._starts + size)

    @property
    def _body_end(self) -> Array:
        """As far as the fields may reach."""
        if self._is_sizing or self._stated_end is None:
            return np.array(np.broadcast_to(self.rows.limits, self.count), np.int64)
        end: Array = self._stated_end - self.layout.trailer_size - self.record.frame
        return end

    def _length_at(self, starts: Array) -> Array:
        order = "<" if self.layout.constants["byte_order"] == "little" else ">"
        marks = self._source.gather(np.maximum(starts, 0), self.record.frame)
        lengths = np.ascontiguousarray(marks).view(f"{order}u{self.record.frame}")[:, 0]
        return np.asarray(np.minimum(lengths, len(self._source.data)), np.int64)

    def _fixed_span(self, starts: Array, slot: Slot, present: Mask | None, limits: Extent) -> Span:
        items = Items(self.count, present, slot.shape)
        if (beyond := (starts + slot.size > take(limits, present)) | (starts < 0)).any():
            if slot.size > len(self._source.data) or (slot.shape and not slot.size):
                raise NeedsInterpreterError(f"{slot.field.name} cannot fit")
            overruns = np.zeros(self.count, bool)
            overruns[Items(self.count, present).owners[beyond]] = True
            self.overruns = either(self.overruns, overruns)
            self.mark(overruns)
            starts = np.where(beyond, 0, starts)
        return Span(starts, items, slot.item_size)

    def _place_next(self) -> None:
        limits = np.minimum(self._body_end, self.rows.limits)
        if self._placed == len(self.layout.rest):
            return
        field, slot = self.layout.rest[self._placed]
        cursor, present = self._cursor(), self.present(field)
        self._placed += 1
        if field.needs_interpreter:
            raise NeedsInterpreterError(f"{field.name} has to be decoded record by record")
        starts, origin = cursor, self._starts + self.record.frame
        if field.places:
            places = {
                "start": origin,
                "here": cursor - origin,
                "left": np.maximum(limits - cursor, 0),
            }
            self._here = {name: places[name] for name in field.places}
        if field.has_offset:
            offset = extent_over(field.offset_from, self) if field.offset_from else field.offset
            starts = origin + (0 if offset is None else offset)
            starts = starts if present is None else np.where(present, starts, cursor)
            if not field.view:
                self.mark(starts < cursor)
                self.gaps.append((cursor, starts))
        own, limits = take(starts, present), take(limits, present)
        if field.total_size is not None:
            total = extent_over(field.total_size, self, present)
            limits = own + self._within(field, own + total <= limits, present, total)[0]
        if slot is not None:
            own = own - slot.size if field.shares_word else own
            self._spans[field.name] = self._fixed_span(own, slot, present, self._body_end)
            stops: Callable[[], Array] = lambda: own + slot.size  # noqa: E731
        elif field.cases:
            stops = self._place_records(field, own, limits, present)
        elif field.is_uneven:
            stops = self._place_uneven(field, own, limits, present)
        else:
            stops = self._place_values(field, own, limits, present)
        if field.total_size is not None:
            self.mark(Items(self.count, present).owners[stops() != limits])

        @functools.cache
        def after() -> Array:
            if present is None:
                return stops()
            moved = starts.copy()
            moved[present] = stops()
            return moved

        self._cursor = (lambda: cursor) if field.view else after
        if field.is_gap:
            self.gaps.append((starts, after()))

    def _within(
        self, field: Field, fits: Mask, present: Mask | None, *extents: Extent
    ) -> list[Extent]:
        """Extents with 0 in the rows that they do not fit, which are slow."""
        if fits.all():
            return list(extents)
        if not any(np.ndim(each) for each in extents):
            raise NeedsInterpreterError(f"{field.name} cannot fit")
        self.mark(Items(self.count, present).owners[~fits])
        return [np.where(fits, each, 0) if np.ndim(each) else each for each in extents]

    def _place_values(
        self, field: Field, starts: Array, limits: Array, present: Mask | None
    ) -> Callable[[], Array]:
        if field.computed:
            raise NeedsInterpreterError(f"{field.name} has to be decoded record by record")
        left = np.maximum(limits - starts, 0)
        shape = [extent_over(each, self, present) for each in field.count]
        size: Any = left if field.size is None else extent_over(field.size, self, present)
        if field.storage is not None and field.ends in (TO_NUL, MEASURED):
            size = self._source.measure_all(field.storage, starts, limits)
        bits = field.storage and field.storage.width
        if bits is not None and (field.open_ended or not bits):
            raise NeedsInterpreterError(f"the bits of {field.name} give no count")
        row = functools.reduce(np.multiply, shape, np.asarray(bits / 8 if bits else size, float))
        if field.open_ended:
            shape.insert(0, np.ceil(left / np.where(row, row, np.inf)).astype(np.int64))
            row = row * shape[0]
        # Items that take no room are bounded by a limit that only the interpreter keeps.
        fits = (starts + row <= limits) & ((row > 0) | (shape[0] == 0) if shape else True)
        size, *shape = self._within(field, fits, present, size, *shape)
        items = Items(self.count, present, shape)
        self._spans[field.name] = Span(starts, items, size)
        return lambda: starts + (-(-bits * items.counts // 8) if bits else size * items.counts)

    def _place_uneven(
        self, field: Field, starts: Array, limits: Array, present: Mask | None
    ) -> Callable[[], Array]:
        counts = extent_over(field.count[0], self, present) if field.count else 1
        lists, order = Rows(self._source, starts, limits), self.layout.constants["byte_order"]
        found = find_values(field, order, lists, None if field.open_ended else counts)
        shape = [counts if isinstance(counts, int) and field.count else found.counts]
        items = Items(self.count, present, shape if field.repeated else [])
        self._spans[field.name] = Span(found.starts, items, found.sizes, is_uneven=True)
        return lambda: found.stops

    def _place_records(
        self, field: Field, starts: Array, limits: Array, present: Mask | None
    ) -> Callable[[], Array]:
        choice = choice_for_all(self.node, field, self.layout.constants)
        size: Any = None if field.size is None else extent_over(field.size, self, present)
        items = Items(self.count, present)
        if field.repeated:
            counts, firsts, stops = self._index(choice, starts, limits, size, present)
            items = Items(self.count, present, [counts])
            limits, size = (
                np.repeat(each, counts) if np.ndim(each) else each for each in (limits, size)
            )
        rows = Rows(self._source, firsts if field.repeated else starts, limits, size)
        self._spans[field.name] = Span(starts, items, 0)
        self._unread[field.name] = choice, rows
        if field.repeated:
            return lambda: stops
        return lambda: self._end_of_record(field, rows)

    def _end_of_record(self, field: Field, rows: Rows) -> Array:
        if rows.sizes is not None:
            return np.asarray(rows.offsets + rows.sizes)
        inner, stops = self.inner(field.name), rows.offsets.copy()
        for block, own in inner.batch.parts if inner else ():
            if isinstance(block, VariableBlock):
                stops[own] = block.stops()
            else:
                stops[own] += 1 if block.layout.stride is None else block.layout.stride
        return stops

    def _index(
        self,
        choice: Choice,
        starts: Array,
        limits: Array,
        size: Extent | None,
        present: Mask | None,
    ) -> tuple[Extent, Array, Array]:
        """How many records each row's list has, the start of each record, and each list's end."""
        field, strides = choice.field, {node.layout.stride for _, node in choice.cases}
        if field.alike:
            raise NeedsInterpreterError(f"the first record of {field.name} decides the others")
        counts = extent_over(field.count[0], self, present) if field.count else None
        stride = strides.pop() if size is None and len(strides) == 1 else size
        is_last = self._placed == len(self.layout.rest) and self._stated_end is None
        is_last = is_last and self.record.align == 1 and field.total_size is None
        if stride is not None and counts is None and is_last and self.rows.stops is not None:
            # However the list ends, it ends with its record.
            limits = take(as_array(self.rows.stops), present)
        elif stride is None or field.until or field.as_long_as:
            return self._scan(choice, Rows(self._source, starts, limits, size), counts, present)
        left = np.maximum(limits - starts, 0)
        if counts is None:
            counts = -(-left // np.maximum(stride, 1))
        fits = (counts * np.asarray(stride, float) <= left) & ((stride > 0) | (counts == 0))
        (counts,) = self._within(field, fits, present, counts)
        firsts = positions(starts, np.broadcast_to(counts, len(starts)), stride)
        return counts, firsts, starts + counts * stride

    def _scan(
        self, choice: Choice, lists: Rows, counts: Extent | None, present: Mask | None
    ) -> tuple[Extent, Array, Array]:
        """As `_index`, for lists whose records have to be stepped through."""
        field, source, owners = choice.field, self._source, Items(self.count, present).owners
        if not is_indexable(field):
            raise NeedsInterpreterError(f"the records of {field.name} cannot be indexed")
        shared = None
        if not np.ndim(lists.sizes) and shared_choice(self.node, field) is not None:
            shared = Indexer(choice, source, lists.sizes)
        firsts, found, stops = list[int](), list[int](), list[int]()
        columns: tuple[Any, ...] = (lists.offsets, lists.limits, lists.sizes, counts)
        each_row = zip(
            *(np.broadcast_to(each, len(lists)).tolist() for each in columns), strict=True
        )
        for row, (start, limit, size, count) in zip(owners.tolist(), each_row, strict=True):
            indexer = shared or Indexer(Choice(self.node, field, self._skim(row)), source, size)
            if (ends := find_records(indexer, start, limit, count)) is None:
                if isinstance(counts, int):
                    raise NeedsInterpreterError(f"a record of {field.name} cannot be measured")
                self.mark(np.array([row]))
            edges = [start, *(ends or ())]
            stops.append(edges.pop())
            found.append(len(edges))
            firsts += edges
        lengths = counts if isinstance(counts, int) else np.array(found, np.int64)
        return lengths, np.array(firsts, np.int64), np.array(stops, np.int64)

    def _skim(self, row: int) -> Skim:
        start, limit, size = (
            take(each, row) for each in (self._starts, self.rows.limits, self.rows.sizes)
        )
        return Skim(self.node, self._source.fork(0), int(start), int(limit), size and int(size))

    def _records(self, field: Field) -> Inner | None:
        if is_absent(field, self.layout.constants):
            return None
        span = self.span(field)
        if field.name in self._unread:
            choice, rows = self._unread.pop(field.name)
        else:
            choice = choice_for_all(self.node, field, self.layout.constants)
            rows = Rows(self._source, self._item_starts(span), len(self._source.data))
        return Inner(self._gather(choice, rows, Enclosing(self, span.items)), span.items)

    def _item_starts(self, span: Span) -> Array:
        if span.is_uneven or not span.items.extents:
            return span.starts
        return positions(
            span.starts, np.broadcast_to(span.items.counts, len(span.starts)), span.size
        )

    def cells(self, field: Field) -> tuple[Codec, Cells]:
        """The codec of a field whose items have one size, and a row of cells for each item."""
        span = self.span(field)
        assert isinstance(span.size, int)
        codec = self.codec(field, span.size)
        if codec.bit_width is not None:
            return codec, packed_items(codec, self._source, span.starts, span.items.counts)
        if len(span.items) * span.size < _LONG_ROW * len(span.starts) or not span.items.extents:
            return codec, self._source.gather(self._item_starts(span), span.size)
        rows = self._source.slices(span.starts, span.starts + span.size * span.items.counts)
        return codec, np.frombuffer(b"".join(rows), np.uint8).reshape(len(span.items), span.size)

    def raws(self, field: Field) -> list[bytes]:
        """The bytes of each item of a field whose items vary in size."""
        span = self.span(field)
        starts = self._item_starts(span)
        is_shared = span.items.extents and not span.is_uneven
        sizes = np.repeat(span.size, span.items.counts) if is_shared else span.size
        return self._source.slices(starts, starts + sizes)

    def codec(self, field: Field, size: int) -> Codec:
        constants = self.layout.constants
        slot = fixed_slot(field, constants) if field.computed else self.layout.slots.get(field.name)
        return slot.codec if slot and slot.codec else codec_of(field, size, constants["byte_order"])

    def _stored(self, field: Field) -> Column | None:
        if is_absent(field, self.layout.constants):
            return None
        span = self.span(field)
        if isinstance(span.size, int):
            return self._decode(*self.cells(field), span.items)
        dtype = column_type(field, self.layout.constants)
        is_short = 0 < np.max(span.size, initial=0) <= _SHORT_VALUE
        if is_short and dtype.kind != "O" and (span.is_uneven or not field.repeated):
            codec_at, sizes = functools.partial(self.codec, field), np.asarray(span.size)
            column, invalid = decode_by_size(codec_at, self._source, span.starts, sizes, dtype)
            self.mark(span.items.owners[invalid] if invalid.any() else None)
            return span.items.column(column)
        values: list[Any] = self.raws(field)
        if dtype.kind == "O":
            return span.items.column(np.fromiter(values, object, len(values)))
        for number, raw in enumerate(values):
            try:
                values[number] = self.codec(field, len(raw)).decode(raw)
            except CodecError:
                values[number] = None
                self.mark(span.items.owners[number : number + 1])
        return span.items.column(typed(values, dtype))


def _needs_interpreter(field: Field) -> bool:
    """`here`, `start` and `left` are known only while a field is placed, which is done once."""
    is_placed_once = not (field.value or field.condition or field.cases)
    is_opaque = field.needs_interpreter and not field.alternatives
    return bool(is_opaque or field.stride or (field.places and not is_placed_once))

"""Records at known positions to a `Batch`: each row's type, and the place of each of its fields."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from bytemap.engine.columns.block import (
    Batch,
    Block,
    FixedBlock,
    Inner,
    Items,
    NeedsInterpreterError,
    rows_of,
)
from bytemap.engine.columns.merging import Extent
from bytemap.engine.columns.parsed import (
    DelimitedBlock,
    ListBlock,
    TemplateBlock,
    column_type,
    extent_over,
    typed,
)
from bytemap.engine.indexing import Indexer, Skim, find_records, is_indexable, shared_choice
from bytemap.engine.interpreter.choice import Choice, With, choice_for_all
from bytemap.engine.interpreter.delimited import DelimitedNode
from bytemap.engine.interpreter.list_directed import ListNode
from bytemap.engine.interpreter.node import Node
from bytemap.engine.interpreter.placed import checksum_of
from bytemap.engine.layout import Layout, Slot, codec_of, fixed_slot, is_absent
from bytemap.engine.source import Source
from bytemap.engine.text_source import TextSource
from bytemap.fields.bits import array_size, split_items
from bytemap.fields.codec import Array, Cells, Codec, CodecError, Mask, either
from bytemap.fields.text import BLANK
from bytemap.schema.expression import Expression, Scope
from bytemap.schema.model import MEASURED, TO_NUL, Field
from bytemap.schema.operands import UnevenLists
from bytemap.tables.ragged import Column, positions

_LONG_ROW = 64
"""From this many bytes on, a row's items are copied at once rather than gathered one by one."""


@dataclasses.dataclass(frozen=True)
class Rows:
    """Where some records start. None may pass its limit. `sizes` is the room that each is given."""

    source: Source
    starts: range | Array
    limits: Extent
    sizes: Any = None
    stops: range | Array | None = None
    """Where each ends, if indexing has found that already."""

    @functools.cached_property
    def offsets(self) -> Array:
        return as_array(self.starts)

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, rows: Array) -> Rows:
        limits, sizes = (_take(each, rows) for each in (self.limits, self.sizes))
        stops = None if self.stops is None else as_array(self.stops)[rows]
        return Rows(self.source, self.offsets[rows], limits, sizes, stops)


def as_array(numbers: range | Array) -> Array:
    if isinstance(numbers, range):
        return np.arange(numbers.start, numbers.stop, numbers.step)
    return numbers


def _take(value: Any, rows: Array | int | None) -> Any:
    """Some rows of a column. What holds for all rows stays as it is."""
    is_column = isinstance(value, np.ndarray) and value.ndim and rows is not None
    return value[rows] if is_column else value


def gather(choice: Choice, rows: Rows, scope: Scope, only: str | None = None) -> Batch:
    """The records at `rows`, or those of one type. `scope` has the enclosing record's values."""
    field, layouts = choice.field, [node.layout for _, node in choice.cases]
    over = (
        scope.over if isinstance(scope, _Enclosing) else lambda each: each.column(scope, len(rows))
    )
    params = {name: over(each) for name, each in field.arguments if name in choice.unbound}
    cells, slow = shared_cells(layouts, rows)
    left, parts = np.ones(len(rows), bool), []
    for condition, node in choice.cases:
        mask = left
        if condition is not None and (left.any() or not len(left)):
            item = _block(node, rows, params, cells, None, is_peek=True)
            mask = left & condition.holds_over(With(scope, item=item), len(rows))
            slow = either(slow, item.overruns if isinstance(item, VariableBlock) else None)
        left = left & ~mask
        if only in (None, node.record.name):
            block = _block(node, rows, params, cells, None if mask.all() else mask)
            parts.append((block, np.flatnonzero(mask)))
    return Batch(len(rows), parts, either(slow, left))


def shared_cells(layouts: Sequence[Layout], rows: Rows) -> tuple[Cells | None, Mask | None]:
    """One matrix for all candidates, if they have one size; and the rows that it cannot show."""
    source, stride = rows.source, layouts[0].stride if layouts else None
    if stride is None or any(each.size is None or each.stride != stride for each in layouts):
        return None, None
    if rows.sizes is not None and not np.all(rows.sizes == stride):
        return None, None
    overruns = None if isinstance(rows.starts, range) else rows.offsets + stride > rows.limits
    if not isinstance(source, TextSource):
        return source.gather(rows.starts, stride), overruns
    if stride > 1 and len({each.widths for each in layouts}) > 1:
        return None, None
    if not stride or not source.end:
        return np.full((len(rows), layouts[0].size or 0), BLANK, np.uint8), overruns
    lines = [
        source.cells(np.minimum(rows.offsets + line, source.end - 1), width)
        for line, width in enumerate(max(each.widths for each in layouts))
    ]
    cells = lines[0][0] if stride == 1 else np.concatenate([each.T for each, _ in lines]).T
    later = (
        np.minimum(rows.offsets + line, source.end - 1)
        for line in range(1, min(stride, source.end))
    )
    blanks = map(source.follows_blank, later) if source.options.on_warning else ()
    return cells, either(overruns, *blanks, *(suspect for _, suspect in lines))


def _block(
    node: Node,
    rows: Rows,
    params: Mapping[str, Any],
    cells: Cells | None,
    mask: Mask | None,
    is_peek: bool = False,
) -> Block:
    """The block of the rows in `mask`. A peek gathers only the fields that it is asked for."""
    layout, source, slow = node.layout, rows.source, None
    params = {name: _take(each, mask) for name, each in params.items()}
    if cells is None:
        rows, mask = rows if mask is None else rows[mask], None
        if not is_peek or isinstance(source, TextSource):
            cells, slow = shared_cells([layout], rows)
    if cells is not None:
        own = rows_of(cells, mask)
        block: Block = FixedBlock(layout, own[:, : layout.size], params)
        if own.shape[1] != layout.size:
            slow = (own[:, layout.size :] != BLANK).any(axis=1)
    elif node.record.medium == "binary":
        return VariableBlock(node, rows, params)
    elif node.record.medium == "line" or not isinstance(source, TextSource):
        raise NeedsInterpreterError(f"the columns of {node.record.name} vary")
    elif isinstance(node, DelimitedNode) and (source.end or not len(rows)):
        slow = rows.offsets >= rows.limits
        block = DelimitedBlock(node, source, np.minimum(rows.offsets, source.end - 1), params)
    elif node.record.delimiter:
        raise NeedsInterpreterError("the text has no lines")
    else:
        slow = rows.offsets >= rows.limits
        lines = (
            source.lines(np.minimum(rows.offsets, source.end - 1))
            if source.end
            else [""] * len(rows)
        )
        block = (
            ListBlock(node, lines, params)
            if isinstance(node, ListNode)
            else TemplateBlock(node, lines, params)
        )
    block.mark(slow)
    return block


class Span(NamedTuple):
    """Where a field starts in the rows that have it, and the size of its items."""

    starts: Array
    items: Items
    size: Extent


class VariableBlock(Block):
    """Records whose fields lie wherever the fields before them end.

    Fields are placed in order, and only as far as the columns that are asked for need.
    """

    def __init__(self, node: Node, rows: Rows, params: Mapping[str, Any]) -> None:
        super().__init__(node.layout, len(rows), params)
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
        if (beyond := (starts + slot.size > _take(limits, present)) | (starts < 0)).any():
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
        own, limits = _take(starts, present), _take(limits, present)
        if slot is not None:
            own = own - slot.size if field.shares_word else own
            self._spans[field.name] = self._fixed_span(own, slot, present, self._body_end)
            stops: Callable[[], Array] = lambda: own + slot.size  # noqa: E731
        elif field.cases:
            stops = self._place_records(field, own, limits, present)
        else:
            stops = self._place_values(field, own, limits, present)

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
        is_packed = field.storage is not None and field.storage.width is not None
        if field.computed or field.ends == MEASURED or is_packed:
            raise NeedsInterpreterError(f"{field.name} has to be decoded record by record")
        left = np.maximum(limits - starts, 0)
        shape = [extent_over(each, self, present) for each in field.count]
        size: Any = left if field.size is None else extent_over(field.size, self, present)
        if field.ends == TO_NUL:
            size = self._source.find(b"\0", starts, limits) - starts + 1
        row = functools.reduce(np.multiply, shape, np.asarray(size, float))
        if field.open_ended:
            shape.insert(0, np.ceil(left / np.where(row, row, np.inf)).astype(np.int64))
            row = row * shape[0]
        # Items that take no room are bounded by a limit that only the interpreter keeps.
        fits = (starts + row <= limits) & ((row > 0) | (shape[0] == 0) if shape else True)
        size, *shape = self._within(field, fits, present, size, *shape)
        items = Items(self.count, present, shape)
        self._spans[field.name] = Span(starts, items, size)
        return lambda: starts + size * items.counts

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
        is_last = is_last and self.record.align == 1
        if stride is not None and counts is None and is_last and self.rows.stops is not None:
            # However the list ends, it ends with its record.
            limits = _take(as_array(self.rows.stops), present)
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
            _take(each, row) for each in (self._starts, self.rows.limits, self.rows.sizes)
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
        return Inner(gather(choice, rows, _Enclosing(self, span.items)), span.items)

    def _item_starts(self, span: Span) -> Array:
        if not span.items.extents:
            return span.starts
        return positions(
            span.starts, np.broadcast_to(span.items.counts, len(span.starts)), span.size
        )

    def cells(self, field: Field) -> tuple[Codec, Cells]:
        """The codec of a field whose items have one size, and a row of cells for each item."""
        span = self.span(field)
        assert isinstance(span.size, int)
        slot = self.layout.slots.get(field.name)
        codec = slot.codec if slot else self.codec(field, span.size)
        assert codec is not None
        if codec.bit_width is not None:
            arrays = self._source.gather(span.starts, array_size(codec, span.items.counts))
            return codec, split_items(codec, arrays, span.items.counts)
        if len(span.items) * span.size < _LONG_ROW * len(span.starts) or not span.items.extents:
            return codec, self._source.gather(self._item_starts(span), span.size)
        rows = self._source.slices(span.starts, span.starts + span.size * span.items.counts)
        return codec, np.frombuffer(b"".join(rows), np.uint8).reshape(len(span.items), span.size)

    def raws(self, field: Field) -> list[bytes]:
        """The bytes of each item of a field whose items vary in size."""
        span = self.span(field)
        starts = self._item_starts(span)
        sizes = np.repeat(span.size, span.items.counts) if span.items.extents else span.size
        return self._source.slices(starts, starts + sizes)

    def codec(self, field: Field, size: int) -> Codec:
        return codec_of(field, size, self.layout.constants["byte_order"])

    def _stored(self, field: Field) -> Column | None:
        if is_absent(field, self.layout.constants):
            return None
        span = self.span(field)
        if isinstance(span.size, int):
            return self._decode(*self.cells(field), span.items)
        values: list[Any] = self.raws(field)
        dtype = column_type(field, self.layout.constants)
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
    return bool(field.needs_interpreter or field.stride or (field.places and not is_placed_once))


class _Enclosing:
    """A block's values as a scope with a row for each of the records in one of its fields."""

    def __init__(self, outer: Any, items: Items) -> None:
        self._outer, self._items = outer, items

    def over(self, expression: Expression) -> Any:
        """An expression's value for each record. It is computed once for each row if it can be."""
        if "index" in expression.names:
            return expression.column(self, len(self._items))
        return expression.column(self._outer, self._outer.count)[self._items.owners]

    def __getitem__(self, name: str | int) -> Any:
        items = self._items
        if name == "index" and items.extents and isinstance(self._outer, Block):
            counts = np.broadcast_to(items.counts, items.rows)
            return positions(np.zeros(items.rows, np.int64), counts)
        value = self._outer[name]
        if isinstance(value, UnevenLists):
            return value[items.owners]
        if isinstance(value, np.ndarray):
            return (
                value
                if not (items.extents or items.present is not None)
                else _take(value, items.owners)
            )
        return (
            value
            if isinstance(value, int | float | str | bytes | None)
            else _Enclosing(value, items)
        )

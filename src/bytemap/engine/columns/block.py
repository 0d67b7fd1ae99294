"""Many records as columns. Each column is decoded when it is first asked for.

A `Block` holds records of one type, and a `Batch` records of any types in their order. A block
never reports an error. It marks the rows that it cannot vouch for as slow, for the interpreter.
"""

from __future__ import annotations

import functools
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, NoReturn, cast

import numpy as np

from bytemap.engine.columns.merging import Extent, merged, shaped, spread
from bytemap.engine.layout import Layout, Slot, known
from bytemap.fields.binary import Integer, viewed
from bytemap.fields.bits import split_items
from bytemap.fields.codec import Array, Cells, Codec, CodecError, Mask
from bytemap.fields.columns import decode_all, encode_all, split_missing, with_missing
from bytemap.schema.expression import ExpressionError, Scope
from bytemap.schema.model import Field, Record
from bytemap.schema.operands import UnevenLists
from bytemap.tables.ragged import Column, RaggedArray, map_items

_MOST_PADDED_ITEMS = 1 << 22

ColumnPath = tuple[str, ...]
"""The names of the fields that lead from a record to one of its columns."""


class NeedsInterpreterError(ExpressionError):
    """The column path cannot do this for any row."""


class Block(ABC):
    """Records of one type. It is the scope in which their expressions are evaluated for all rows.

    `params` holds a column for each parameter that is not among the layout's constants.
    """

    def __init__(self, layout: Layout, count: int, params: Mapping[str, Any] | None = None) -> None:
        self.layout, self.record, self.count = layout, layout.record, count
        self.params = params or {}
        self.widened: dict[str, np.dtype[Any]] = {}
        """In a variant of a record: the type that a column has in a table of all variants."""
        self.rescaled: dict[str, Callable[[Block, Column], Column]] = {}
        """In a variant: what applies the `scale` and `plus` that it leaves out of a field."""
        self._columns: dict[str, Column | None] = {}
        self._inner: dict[str, Inner | None] = {}
        self._slow: Mask | None = None
        self._unchecked = {field.name for field in self.record.expecting}

    @abstractmethod
    def _stored(self, field: Field) -> Column | None:
        """Decode a field of stored values. None if the constants rule it out."""

    @abstractmethod
    def _records(self, field: Field) -> Inner | None:
        """Find the records in a field. None if the constants rule it out."""

    def __getitem__(self, name: str) -> Any:
        if (field := self.record.by_name.get(name)) is None:
            return self.params[name] if name in self.params else self.layout.constants[name]
        return _operand(self, (name,), [field])

    def column(self, path: ColumnPath) -> Column | None:
        """A column, checked against its field's `expect`. None if these records lack it."""
        if (field := self.record.by_name.get(path[0])) is None or bool(field.cases) != (
            len(path) > 1
        ):
            return None
        if field.name in self._unchecked:
            self._unchecked.remove(field.name)
            self.mark(self.unmet(field))
        if field.cases:
            inner = self.inner(field.name)
            return None if inner is None else inner.column(path[1:])
        if field.name not in self._columns:
            column = self._stored(field) if field.value is None else self._derived(field)
            if field.name in self.rescaled and column is not None:
                column = self.rescaled[field.name](self, column)
            self._columns[field.name] = column
        return self._columns[field.name]

    def table_column(self, path: ColumnPath) -> Column | None:
        """As `column`, in a type that is the same in every variant of the record."""
        column, dtype = self.column(path), self.widened.get(path[0])
        if column is None or dtype is None or dtype.kind not in "iuf":
            return column
        return map_items(functools.partial(_as_type, dtype), column)

    def inner(self, name: str) -> Inner | None:
        """The records that a field holds."""
        if name not in self._inner:
            self._inner[name] = self._records(self.record.by_name[name])
        return self._inner[name]

    def present(self, field: Field) -> Mask | None:
        """The rows that have a field; None if all do."""
        if field.condition is None or known(field.condition, self.layout.constants):
            return None
        mask: Mask = field.condition.holds_over(self, self.count)
        return None if mask.all() else mask

    def unmet(self, field: Field) -> Mask | None:
        """The rows that have a field, and fail its `expect`."""
        if field.expect is None or (value := self[field.name]) is None:
            return None
        if isinstance(value, UnevenLists):
            raise NeedsInterpreterError(f"{field.name} varies in length")
        unmet: Mask = ~field.expect.holds_over(self, self.count)
        present = self.present(field) if field.cases else has_value(value)
        return unmet if present is None else unmet & present

    def mark(self, rows: Array | None) -> None:
        """Leave some rows, given as a mask or by number, to the interpreter."""
        if rows is not None and (rows.any() if rows.dtype == bool else len(rows)):
            self._slow = np.zeros(self.count, bool) if self._slow is None else self._slow
            self._slow[rows] = True

    def slow(self) -> Mask | None:
        """The rows that need the interpreter, going by all that was decoded so far."""
        for inner in list(self._inner.values()):
            if inner is not None and (slow := inner.batch.slow()) is not None:
                self.mark(inner.owners[slow])
        return self._slow

    def _decode(self, codec: Codec, cells: Cells, items: Items) -> Column:
        """A column from the cells of all its items."""
        values, missing, invalid = decode_all(codec, cells)
        if invalid is not None:
            self.mark(items.owners[invalid])
        return items.column(with_missing(values, missing))

    def _derived(self, field: Field) -> Column | None:
        assert field.value is not None
        # An expression sees a time as text, but a parameter that is passed on whole stays a time.
        if np.ndim(passed := self.params.get(field.value.text.strip("`"), 0)):
            return cast(Array, passed)
        values = field.value.column(self, self.count)
        if values.dtype.kind != "O":
            return cast(Array, values)
        texts = self._from_objects(values)
        return np.ma.MaskedArray(np.zeros(self.count, str), True) if texts is None else texts

    def _from_objects(self, values: Array) -> Array | None:
        items, missing = split_missing(np.where(values != values, np.array(None), values))
        if missing is not None and missing.all():
            return None
        if items.dtype.kind == "O" and self.layout.size is not None:
            items = np.asarray(np.frompyfunc(_as_text, 1, 1)(items), str)
        return with_missing(items, missing)


class Items:
    """How the items of a field are shared out among the rows of a block.

    `extents` is the shape of the field in the rows that have it, and is empty for a single item.
    """

    def __init__(self, rows: int, present: Mask | None, extents: Sequence[Extent] = ()) -> None:
        self.present, self.extents = present, tuple(extents)
        self.rows = rows if present is None else int(np.count_nonzero(present))
        self.counts: Any = math.prod(extents)

    def __len__(self) -> int:
        return int(self.counts * self.rows if isinstance(self.counts, int) else self.counts.sum())

    @functools.cached_property
    def owners(self) -> Array:
        """The row of each item."""
        rows = np.arange(self.rows) if self.present is None else np.flatnonzero(self.present)
        return np.repeat(rows, self.counts)

    def column(self, items: Column) -> Column:
        return spread(shaped(items, self.rows, self.extents), self.present)


class Inner(NamedTuple):
    """The records in one field of a block."""

    batch: Batch
    items: Items

    @property
    def owners(self) -> Array:
        return self.items.owners

    def column(self, path: ColumnPath) -> Column | None:
        column = self.batch.column(path)
        return None if column is None else self.items.column(column)


class Batch:
    """`count` records in order: a block for each type, with the numbers of its rows."""

    def __init__(
        self, count: int, parts: Sequence[tuple[Block, Array]], slow: Mask | None = None
    ) -> None:
        self.count, self.parts, self._slow = count, list(parts), slow

    @classmethod
    def of(cls, block: Block) -> Batch:
        return cls(block.count, [(block, np.arange(block.count))])

    def column(self, path: ColumnPath) -> Column | None:
        found = [(block.table_column(path), rows) for block, rows in self.parts]
        parts = [(column, rows) for column, rows in found if column is not None]
        if len(parts) == 1 and len(parts[0][1]) == self.count:
            return parts[0][0]
        return merged(parts, self.count) if parts else None

    def slow(self) -> Mask | None:
        slow = None if self._slow is None else self._slow.copy()
        for block, rows in self.parts:
            if (own := block.slow()) is not None:
                slow = np.zeros(self.count, bool) if slow is None else slow
                slow[rows[own]] = True
        return slow if slow is not None and slow.any() else None

    def compact(self) -> Batch:
        """The same blocks, without the rows that none of them holds."""
        held = sum(block.count for block, _ in self.parts)
        if held == self.count or len(self.parts) == 1:
            return self if held == self.count else Batch.of(self.parts[0][0])
        kept = np.zeros(self.count, bool)
        for _, rows in self.parts:
            kept[rows] = True
        numbers = np.cumsum(kept) - 1
        return Batch(held, [(block, numbers[rows]) for block, rows in self.parts])


class FixedBlock(Block):
    """Records of one size, as a matrix of bytes or characters with a row for each."""

    def __init__(
        self, layout: Layout, cells: Cells, params: Mapping[str, Any] | None = None
    ) -> None:
        super().__init__(layout, len(cells), params)
        self.cells = cells
        self._unsummed = [layout.slots[field.name] for field in self.record.checksums]
        self.mark(_broken_frames(layout, cells))

    def slow(self) -> Mask | None:
        while self._unsummed:
            slot = self._unsummed.pop()
            self.mark((self.cells[:, slot.span] != checksums(slot, self.cells)).any(axis=1))
        return super().slow()

    def _items(self, slot: Slot) -> tuple[Cells, Items]:
        items = Items(self.count, self.present(slot.field), slot.shape)
        cells = rows_of(self.cells[:, slot.cells], items.present)
        cells = np.ascontiguousarray(cells) if slot.field.stride else cells
        if slot.codec is not None and slot.codec.bit_width is not None:
            return split_items(slot.codec, cells, items.counts), items
        return cells.reshape(len(items), slot.item_size), items

    def _stored(self, field: Field) -> Column | None:
        if (slot := self.layout.slots.get(field.name)) is None or slot.codec is None:
            return None
        if slot.codec.stored_dtype is not None and not (slot.shape or slot.condition):
            return viewed(self.cells[:, slot.span], slot.codec.stored_dtype)
        return self._decode(slot.codec, *self._items(slot))

    def _records(self, field: Field) -> Inner | None:
        if (slot := self.layout.slots.get(field.name)) is None or slot.inner is None:
            return None
        cells, items = self._items(slot)
        return Inner(Batch.of(FixedBlock(slot.inner, cells)), items)


def _operand(
    block: Block, path: ColumnPath, fields: list[Field], indices: tuple[int, ...] = ()
) -> Any:
    """What an expression gets for a path: a column, or a way on into an inner record."""
    if any(field.cases for field in fields):
        is_absent = len(path) == 1 and block.inner(path[0]) is None
        return None if is_absent else _InnerScope(block, path, fields, indices)
    column = block.column(path)
    if isinstance(column, RaggedArray):
        is_large = math.prod(column.padded_shape) > _MOST_PADDED_ITEMS
        if indices or is_large or isinstance(column.values, RaggedArray):
            raise NeedsInterpreterError(f"{path[-1]} varies in length")
        return UnevenLists(column.padded(), column.lengths)
    key: Any = (slice(None), *indices)
    return column[key] if indices and column is not None else column


class _InnerScope:
    """An inner record as an expression reaches it: by `.name`, or first by `[index]`."""

    def __init__(
        self, block: Block, path: ColumnPath, fields: list[Field], indices: tuple[int, ...]
    ) -> None:
        self._block, self._path, self._fields, self._indices = block, path, fields, indices

    def __getitem__(self, key: str | int) -> Any:
        if isinstance(key, int):
            return _InnerScope(self._block, self._path, self._fields, (*self._indices, key))
        records = [case.record for field in self._fields for case in field.cases]
        if not all(key in record.by_name for record in records):
            self._refuse()
        fields = [record.by_name[key] for record in records]
        return _operand(self._block, (*self._path, key), fields, self._indices)

    def _refuse(self, *_: object, **__: object) -> NoReturn:
        raise NeedsInterpreterError(f"{self._path[-1]} is a record, not a column")

    __array__ = __eq__ = __ne__ = _refuse
    __hash__ = object.__hash__


class ForAllRows:
    """The enclosing record's values. Its arrays become lists, not to be taken for columns."""

    def __init__(self, scope: Scope) -> None:
        self._scope = scope

    def __getitem__(self, name: str) -> Any:
        value = self._scope[name]
        if isinstance(value, Mapping):
            return ForAllRows(value)
        return value.tolist() if isinstance(value, np.ndarray) else value


def _as_type(dtype: np.dtype[Any], items: Array) -> Array:
    return with_missing(np.ma.getdata(items).astype(dtype), np.ma.getmaskarray(items))


def _as_text(item: Any) -> str:
    """A derived column of fixed-size records holds no bytes: each becomes a Latin-1 character."""
    return item.decode("latin-1") if isinstance(item, bytes) else str(item)


def column_fields(records: Sequence[Record]) -> dict[ColumnPath, list[Field]]:
    """The fields behind each column of some record types, in the schema's order."""
    columns: dict[ColumnPath, list[Field]] = {}
    records = [record for record in records if not record.is_too_deep]
    for field in (field for record in records for field in record.by_name.values()):
        inner = (
            column_fields([case.record for case in field.cases]) if field.cases else {(): [field]}
        )
        for path, fields in inner.items():
            columns.setdefault((field.name, *path), []).extend(fields)
    return columns


def columns_of(layout: Layout) -> Iterator[tuple[str, Field]]:
    """The dotted name and the field of each column, in the schema's order."""
    for name, field in layout.record.by_name.items():
        slot = layout.slots.get(name)
        if field.value is not None or (slot is not None and slot.codec is not None):
            yield name, field
        elif slot is not None and slot.inner is not None:
            yield from ((f"{name}.{inner}", each) for inner, each in columns_of(slot.inner))


def has_value(column: Any) -> Mask:
    """The rows in which a column is not wholly missing."""
    values = np.ma.getdata(column)
    present = ~np.ma.getmaskarray(column) & (values == values)
    return np.asarray(present.any(axis=tuple(range(1, present.ndim))))


def has_content(column: Array) -> Mask:
    """As `has_value`, but empty text counts as missing too."""
    return has_value(np.ma.masked_equal(column, "") if column.dtype.kind == "U" else column)


def rows_of(cells: Cells, mask: Mask | None) -> Cells:
    """Some rows of a matrix, in the same memory order."""
    if mask is None:
        return cells
    return cells.T.compress(mask, axis=1).T if cells.strides[0] < cells.strides[1] else cells[mask]


def checksums(slot: Slot, cells: Cells) -> Cells:
    """What a checksum's columns must hold in each row."""
    assert slot.codec is not None and slot.field.checksum is not None
    if slot.codec.textual:
        points = np.zeros((len(cells), slot.offset + 1), np.uint32)
        points[:, :-1] = cells[:, : slot.offset]
        around = {"preceding": points.view(f"U{slot.offset + 1}")[:, 0]}
    else:
        sides = {"preceding": cells[:, : slot.offset], "following": cells[:, slot.span.stop :]}
        around = {name: _as_bytes(sides[name]) for name in slot.field.checksum.names}
    sums = slot.field.checksum.over(around)
    try:
        return encode_all(slot.codec, np.broadcast_to(sums, (len(cells),)))
    except CodecError as error:
        raise ExpressionError(f"the checksum must be {error.expected}") from None


def _as_bytes(cells: Cells) -> Array:
    if not cells.shape[1]:
        return np.full(len(cells), b"", object)
    return np.ascontiguousarray(cells).view(f"V{cells.shape[1]}")[:, 0]


def frame_mark(layout: Layout) -> Cells:
    """The bytes that stand before and after a Fortran unformatted record."""
    record = layout.record
    length = Integer(record.frame, False, layout.constants["byte_order"])
    return np.frombuffer(length.encode((layout.size or 0) - 2 * record.frame), np.uint8)


def _broken_frames(layout: Layout, cells: Cells) -> Mask | None:
    if not (frame := layout.record.frame):
        return None
    mark = frame_mark(layout)
    broken: Mask = ((cells[:, :frame] != mark) | (cells[:, -frame:] != mark)).any(axis=1)
    return broken if broken.any() else None

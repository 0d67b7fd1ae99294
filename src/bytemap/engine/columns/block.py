"""A block of rows of one layout. Each column is decoded when it is first asked for."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from bytemap.engine.layout import Layout, Slot
from bytemap.fields.binary import Integer, viewed
from bytemap.fields.codec import Array, Cells, CodecError, Mask, either
from bytemap.fields.columns import decode_all, encode_all, split_missing, with_missing
from bytemap.schema.expression import Expression, ExpressionError, Scope
from bytemap.schema.model import Field


class Block:
    """The scope in which a record's expressions are computed for all rows at once."""

    def __init__(self, layout: Layout, cells: Cells) -> None:
        self.layout, self.cells = layout, cells
        self._decoded: dict[str, Any] = {}
        self._inner: dict[str, tuple[Block, Mask | None]] = {}
        self._faulty = _broken_frames(layout, cells)
        self._unchecked = {field.name for field in layout.record.expecting}
        self._unsummed = [layout.slots[field.name] for field in layout.record.checksums]

    def __getitem__(self, name: str) -> Any:
        if name not in self._decoded:
            if (field := self.layout.record.by_name.get(name)) is None:
                return self.layout.constants[name]
            self._decoded[name] = self._decode(field)
        return self._decoded[name]

    def column(self, path: str) -> Array:
        """A column by its dotted name, checked against its field's `expect`."""
        name, _, rest = path.partition(".")
        if name in self._unchecked:
            self._unchecked.remove(name)
            self._faulty = either(self._faulty, self.unmet(self.layout.record.by_name[name]))
        if rest:
            (inner, present), slot = self._nested(name), self.layout.slots[name]
            values = inner.column(rest)
            rows = len(self.cells) if present is None else int(present.sum())
            return _spread(values.reshape(rows, *slot.shape, *values.shape[1:]), present)
        column: Array = self[name]
        return column

    def unmet(self, field: Field) -> Mask | None:
        """The rows that have a field, and fail its `expect`."""
        if field.expect is None or (value := self[field.name]) is None:
            return None
        unmet: Mask = ~field.expect.holds_over(self, len(self.cells))
        present = self.present(self.layout.slots[field.name]) if field.cases else has_value(value)
        return unmet if present is None else unmet & present

    def faulty(self) -> Mask | None:
        """The rows in which something that was decoded so far is wrong."""
        while self._unsummed:
            slot = self._unsummed.pop()
            wrong = self.cells[:, slot.span] != checksums(slot, self.cells)
            self._faulty = either(self._faulty, wrong.any(axis=1))
        faulty = self._faulty
        for name, (inner, present) in self._inner.items():
            if (rows := inner.faulty()) is not None and rows.any():
                items = math.prod(self.layout.slots[name].shape)
                faulty = either(faulty, _among(rows.reshape(-1, items).any(axis=1), present))
        return faulty

    def present(self, slot: Slot) -> Mask | None:
        """The rows that have a field; None if all do."""
        mask = None if slot.condition is None else slot.condition.holds_over(self, len(self.cells))
        return None if mask is None or mask.all() else mask

    def _decode(self, field: Field) -> Any:
        if field.value is not None:
            return self._derived(field.value)
        if (slot := self.layout.slots.get(field.name)) is None:
            return None
        if slot.codec is None:
            return _Nested(self, field.name)
        if slot.codec.stored_dtype is not None and not (slot.shape or slot.condition):
            return viewed(self.cells[:, slot.span], slot.codec.stored_dtype)
        present = self.present(slot)
        cells = rows_of(self.cells[:, slot.span], present)
        items = cells.reshape(len(cells) * math.prod(slot.shape), slot.item_size)
        values, missing, faulty = decode_all(slot.codec, items)
        if faulty is not None:
            self._faulty = either(
                self._faulty, _among(faulty.reshape(len(cells), -1).any(axis=1), present)
            )
        return _spread(with_missing(values, missing).reshape(len(cells), *slot.shape), present)

    def _derived(self, expression: Expression) -> Array:
        values = expression.over(self)
        if not values.ndim:
            values = np.broadcast_to(values, (len(self.cells),))
        if values.dtype.kind != "O":
            return np.asarray(values)
        items, missing = split_missing(np.where(values != values, None, values))
        if items.dtype.kind == "O":
            items = np.asarray(np.frompyfunc(_as_text, 1, 1)(items), str)
        return with_missing(items, missing)

    def _nested(self, name: str) -> tuple[Block, Mask | None]:
        if name not in self._inner:
            slot = self.layout.slots[name]
            assert slot.inner is not None
            cells = rows_of(self.cells[:, slot.span], present := self.present(slot))
            items = cells.reshape(len(cells) * math.prod(slot.shape), slot.item_size)
            self._inner[name] = Block(slot.inner, items), present
        return self._inner[name]


class _Nested:
    """A record inside a block, as an expression reaches it: by `.name`, or first by `[index]`."""

    def __init__(self, block: Block, path: str, index: int | None = None) -> None:
        self._block, self._path, self._index = block, path, index

    def __getitem__(self, key: str | int) -> Any:
        if isinstance(key, int):
            return _Nested(self._block, self._path, key)
        path = f"{self._path}.{key}"
        if path not in dict(columns_of(self._block.layout)):
            return _Nested(self._block, path, self._index)
        column = self._block.column(path)
        return column if self._index is None else column[:, self._index]


class ForAllRows:
    """The enclosing record's values. Its arrays become lists, lest they pass for columns."""

    def __init__(self, scope: Scope) -> None:
        self._scope = scope

    def __getitem__(self, name: str) -> Any:
        value = self._scope[name]
        if isinstance(value, Mapping):
            return ForAllRows(value)
        return value.tolist() if isinstance(value, np.ndarray) else value


def _as_text(item: Any) -> str:
    """A derived column cannot hold bytes, so each becomes the character of its number."""
    return item.decode("latin-1") if isinstance(item, bytes) else str(item)


def columns_of(layout: Layout) -> Iterator[tuple[str, Field]]:
    """The dotted name and the field of each column, in the schema's order."""
    for name, field in layout.record.by_name.items():
        slot = layout.slots.get(name)
        if field.value is not None or (slot is not None and slot.codec is not None):
            yield name, field
        elif slot is not None and slot.inner is not None:
            yield from ((f"{name}.{inner}", each) for inner, each in columns_of(slot.inner))


def has_value(column: Array) -> Mask:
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


def _spread(column: Array, present: Mask | None) -> Array:
    """A column of the rows that have a field, as a column of all rows."""
    if present is None:
        return column
    values = np.zeros((len(present), *column.shape[1:]), column.dtype)
    missing = np.ones(values.shape, bool)
    values[present], missing[present] = np.ma.getdata(column), np.ma.getmask(column)
    return with_missing(values, missing)


def _among(marks: Any, present: Mask | None) -> Any:
    if present is None:
        return marks
    spread = np.zeros(len(present), bool)
    spread[present] = marks
    return spread


def checksums(slot: Slot, cells: Cells) -> Cells:
    """What a checksum's columns must hold in each row."""
    assert slot.codec is not None and slot.field.checksum is not None
    points = np.zeros((len(cells), slot.offset + 1), np.uint32)
    points[:, :-1] = cells[:, : slot.offset]
    sums = slot.field.checksum.over({"preceding": points.view(f"U{slot.offset + 1}")[:, 0]})
    try:
        return encode_all(slot.codec, np.broadcast_to(sums, (len(cells),)))
    except CodecError as error:
        raise ExpressionError(f"the checksum must be {error.expected}") from None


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

"""Columns to the cells of one kind of record."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from bytemap.engine.build_context import omitted_value
from bytemap.engine.columns.block import (
    FixedBlock,
    checksums,
    columns_of,
    frame_mark,
    has_content,
    has_value,
)
from bytemap.engine.interpreter.placed import checksum_order
from bytemap.engine.layout import Layout, Slot, known
from bytemap.errors import TreePath, shown
from bytemap.fields.bits import join_items
from bytemap.fields.codec import Array, Cells, CodecError, Mask
from bytemap.fields.columns import encode_all, plain
from bytemap.fields.text import BLANK
from bytemap.schema.model import Field

Columns = Mapping[str, Array]


@dataclass
class RowError(Exception):
    """A row that cannot be written. `path`, `offset` and `size` place the field in its record."""

    row: int
    path: TreePath = ()
    message: str = ""
    found: str | None = None
    expected: str | None = None
    offset: int = 0
    size: int = 0


def encode_rows(layout: Layout, columns: Columns, rows: int) -> Cells:
    """The stored form of `rows` records. A field with no column takes its default."""
    record, shape = layout.record, (rows, layout.size or 0)
    if record.is_text:
        cells: Cells = np.full(shape, BLANK, np.uint8, order="F")
    else:
        cells = np.full(shape, record.fill, np.uint8)
    if record.frame:
        cells[:, : record.frame] = cells[:, -record.frame :] = frame_mark(layout)
    slots = [
        slot
        for name, slot in layout.slots.items()
        if name in record.by_name and not slot.field.view
    ]
    # A default may depend on any other field, so those come last.
    for slot in sorted(slots, key=lambda each: _needs_other_fields(each, layout, columns)):
        so_far = FixedBlock(layout, cells)
        present = so_far.present(slot.field)
        encoded = _encode_slot(slot, so_far, columns, present)
        if encoded.dtype != np.uint8 and encoded.max(initial=0) > 255:
            cells = cells.astype(np.uint32, copy=False)
        target = (slice(None) if present is None else present, slot.cells)
        cells[target] = cells[target] | encoded if slot.field.shares_word else encoded
    sums = (layout.slots[field.name] for field in record.checksums)
    for slot in sorted(sums, key=lambda each: checksum_order((each, each.offset))):
        cells[:, slot.span] = checksums(slot, cells)
    _refuse_unmet(FixedBlock(layout, cells))
    return cells


def refuse_values(column: Array, name: str, reason: str, rows: Mask | None = None) -> None:
    """Refuse any value in a column, or in some of its rows: it has no place, and would be lost."""
    stray = has_content(column)
    if (stray := stray if rows is None else stray & rows).any():
        raise RowError(int(stray.argmax()), (name,), reason)


def with_empty_text(field: Field, items: Array) -> Array:
    """The items of lists, without padding. Text that cannot be missing is empty in its place."""
    storage = field.storage
    if items.dtype.kind != "U" or not storage or storage.holds != "text":
        return items
    return items if storage.missing or storage.is_token else np.ma.filled(items, "")


def _needs_other_fields(slot: Slot, layout: Layout, columns: Columns) -> bool:
    default = None if slot.field.name in columns else slot.field.default
    return default is not None and not known(default, layout.constants)


def _refuse_unmet(block: FixedBlock) -> None:
    for field in block.layout.record.expecting:
        if (unmet := block.unmet(field)) is not None and unmet.any():
            row = int(unmet.argmax())
            found = "other values" if field.cases else shown(plain(block[field.name][row]))
            raise RowError(row, (field.name,), field.otherwise, found, str(field.expect))


def _encode_slot(slot: Slot, so_far: FixedBlock, columns: Columns, present: Mask | None) -> Cells:
    """A field's cells, for the rows that have it."""
    name, items = slot.field.name, math.prod(slot.shape)
    own = {name: columns[name]} if name in columns else {}
    if slot.inner is not None:
        split = so_far.record.split
        own |= {key: each for key, each in columns.items() if split(key)[0] == name}
    if not own and slot.codec is not None:
        own = {name: _default_column(slot, so_far)}
    elif present is not None:
        reason = f"it has a value, but is stored only if {slot.condition}"
        for key, column in own.items():
            refuse_values(column, key, reason, ~present)
    rows = np.arange(len(so_far.cells)) if present is None else np.flatnonzero(present)
    flat = {
        key.removeprefix(f"{name}."): _flattened(
            each if present is None else each[present], slot, key
        )
        for key, each in own.items()
    }
    if slot.shape:
        fields = {name: slot.field} if slot.inner is None else dict(columns_of(slot.inner))
        flat |= {key: with_empty_text(fields[key], flat[key]) for key in flat.keys() & fields}
    try:
        cells = _encode_items(slot, flat, len(rows) * items)
        if slot.codec is not None and slot.codec.bit_width is not None:
            cells = join_items(slot.codec, cells, len(rows))
        return cells.reshape(len(rows), slot.size)
    except RowError as error:
        row, item = divmod(error.row, items)
        indices = map(int, np.unravel_index(item, slot.shape)) if slot.shape else ()
        error.row = int(rows[row])
        error.path = (name, *indices, *error.path)
        error.offset += slot.item_offset(item)
        raise


def _encode_items(slot: Slot, columns: Columns, items: int) -> Cells:
    if slot.inner is not None:
        return encode_rows(slot.inner, columns, items)
    assert slot.codec is not None
    column = columns[slot.field.name]
    # Other programs do not tell empty bytes from missing ones.
    if not slot.item_size and not has_value(column).any():
        return np.zeros((items, 0), np.uint8)
    try:
        return encode_all(slot.codec, column)
    except CodecError as error:
        found, expected = shown(error.found), error.expected
        raise RowError(
            error.row or 0, found=found, expected=expected, size=slot.item_size
        ) from None


def _flattened(column: Array, slot: Slot, name: str) -> Array:
    """A column with a row for each of a slot's items."""
    dimensions = len(slot.shape)
    # In a table of several kinds, an array is as long as that of the longest kind.
    if dimensions == 1 and column.ndim > 1 and not has_value(column[:, slot.shape[0] :]).any():
        column = column[:, : slot.shape[0]]
    extents, rest = column.shape[1 : 1 + dimensions], column.shape[1 + dimensions :]
    if extents != slot.shape or (slot.codec is not None and rest):
        found = f"rows of shape {column.shape[1:]}"
        raise RowError(0, (name,), found=found, expected=f"shape {slot.shape}")
    return column.reshape(len(column) * math.prod(extents), *rest)


def _default_column(slot: Slot, so_far: FixedBlock) -> Array:
    assert slot.codec is not None
    field, layout, shape = slot.field, so_far.layout, (len(so_far.cells), *slot.shape)
    if field.default is not None and not known(field.default, layout.constants):
        by_row = np.broadcast_to(field.default.over(so_far), shape[:1])
        return np.broadcast_to(by_row, shape[::-1]).T
    try:
        if field.default is not None:
            value = field.default(layout.constants)
        else:
            value = omitted_value(field, layout.record, layout.constants["byte_order"])
    except CodecError as error:
        if slot.condition is None:
            raise RowError(
                0, (field.name,), found="no such column", expected=error.expected
            ) from None
        value = None
    if value is None:
        return np.ma.MaskedArray(np.zeros(shape, slot.codec.dtype), True)
    if isinstance(value, bytes):
        value = np.void(value or bytes(slot.item_size))
    return np.broadcast_to(value, shape)

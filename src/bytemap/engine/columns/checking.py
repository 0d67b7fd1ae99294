"""Checking by columns: finds the rows that parsing and rebuilding could tell anything more about.

A row is canonical if it decodes with no error or warning, and its values encode to the very bytes
that it has. Values of free width are kept as they are spelled, so decoding them is enough.

Many tables have a spelling of their own in every row, or separators in their gaps. The interpreter
keeps those bytes as they are, so `mark_suspect` has it rebuild only the first of such rows.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from bytemap.engine.columns.block import Batch, Block, FixedBlock, columns_of, has_value, rows_of
from bytemap.engine.columns.encoding import encode_rows
from bytemap.engine.columns.parsed import ListBlock
from bytemap.engine.columns.variable import VariableBlock
from bytemap.engine.interpreter.members import needed_size
from bytemap.engine.layout import Layout
from bytemap.fields.codec import Array, Cells, CodecError, Mask
from bytemap.fields.columns import decode_all, encode_all, with_missing
from bytemap.fields.text import have_unassigned_bytes
from bytemap.fields.types import family_of
from bytemap.schema.model import Field
from bytemap.tables.ragged import RaggedArray

_SAMPLE_ROWS = 64


def mark_suspect(batch: Batch) -> None:
    """As `mark_noncanonical`, but most rows that differ only in what is always kept will pass."""
    for block, rows in batch.parts:
        is_plain = block.count > _SAMPLE_ROWS and not (block.params or block.rescaled)
        if is_plain and isinstance(block, FixedBlock):
            _mark_suspect(block)
        else:
            mark_noncanonical(Batch(batch.count, [(block, rows)]))


def _mark_suspect(block: FixedBlock) -> None:
    sample = FixedBlock(block.layout, block.cells[:_SAMPLE_ROWS])
    mark_noncanonical(Batch.of(sample))
    _decode_all(block)
    if (unusual := sample.slow()) is None:
        _compare_fixed(block)
        return
    block.mark(np.flatnonzero(unusual))
    if not (is_kept := _kept_cells(block.layout)).all():
        _compare_fixed(block, ~is_kept)


def _kept_cells(layout: Layout) -> Mask:
    """The cells of a record that are built as they were read, once it decodes: text and gaps."""
    record = layout.record
    is_kept = np.full(layout.size or 0, record.is_text or (record.keeps_gaps and not record.frame))
    for slot in layout.slots.values():
        if slot.inner is not None and slot.inner.size == slot.item_size:
            is_kept[slot.cells] = np.tile(_kept_cells(slot.inner), math.prod(slot.shape))
        elif not (slot.field.view or slot.field.is_gap):
            family = slot.field.storage and family_of(slot.field.storage.type)
            is_kept[slot.cells] = bool(family and family[0].textual)
    return is_kept


def mark_noncanonical(batch: Batch) -> None:
    """Decode all of a batch, and mark each row that is not canonical as slow."""
    for block, _ in batch.parts:
        if not block.count:
            continue
        _decode_all(block)
        if block.rescaled:
            block.mark(np.arange(block.count))
        elif isinstance(block, FixedBlock):
            _compare_fixed(block)
        elif isinstance(block, VariableBlock):
            _compare_variable(block)
        elif isinstance(block, ListBlock):
            block.mark_warnings()


def _decode_all(block: Block) -> None:
    for name, field in block.record.by_name.items():
        if field.cases:
            block.mark(block.unmet(field))
            if (inner := block.inner(name)) is not None and isinstance(block, FixedBlock):
                _decode_all(inner.batch.parts[0][0])
            elif inner is not None:
                mark_noncanonical(inner.batch)
        elif (column := block.column((name,))) is not None:
            if isinstance(column, np.ndarray) and field.codes:
                block.mark(_has_unknown_code(column, field))
            if field.may_lack_characters:
                is_plain = isinstance(column, np.ndarray) and column.dtype.kind == "U"
                texts: Any = column
                block.mark(have_unassigned_bytes(texts) if is_plain else np.arange(block.count))


def _has_unknown_code(column: Array, field: Field) -> Mask:
    known = [*field.code_names, ""] if column.dtype.kind == "U" else list(field.code_names)
    return has_value(np.ma.masked_where(np.isin(np.ma.getdata(column), known), column))


def _compare_fixed(block: FixedBlock, compared: Mask | None = None) -> None:
    """Mark the rows that their values do not give again, in the `compared` cells or else in all."""
    sound = None if (slow := block.slow()) is None else ~slow
    columns = {}
    for name, field in columns_of(block.layout):
        if field.value is None:
            column = block.column(_path_of(name, block.layout))
            assert column is not None and not isinstance(column, RaggedArray)
            columns[name] = column if sound is None else column[sound]
    cells = rows_of(block.cells, sound)
    changed = encode_rows(block.layout, columns, len(cells)) != cells
    differs = (changed if compared is None else changed & compared).any(axis=1)
    block.mark(differs if sound is None else np.flatnonzero(sound)[differs])


def _path_of(column: str, layout: Layout) -> tuple[str, ...]:
    name, rest = layout.record.split(column)
    inner = layout.slots[name].inner
    return (name,) if inner is None else (name, *_path_of(rest, inner))


def _compare_variable(block: VariableBlock) -> None:
    words: list[tuple[Cells, Cells, Array]] = []
    for name, field in block.record.by_name.items():
        if field.storage is None or field.view or block.column((name,)) is None:
            continue
        span = block.span(field)
        if field.storage.width is not None:
            # The bits that pad a packed array are in no item.
            block.mark(np.arange(block.count))
        if not isinstance(span.size, int):
            _compare_singly(block, field)
            continue
        codec, cells = block.cells(field)
        if field.storage.type == "bytes" and not field.storage.missing:
            continue
        if codec.stored_dtype is not None and codec.dtype.kind in "iu":
            continue
        values, missing, invalid = decode_all(codec, cells)
        valid = slice(None) if invalid is None else ~invalid
        encoded = cells.copy()
        encoded[valid] = encode_all(codec, with_missing(values, missing)[valid])
        if field.shares_word:
            encoded |= words.pop()[0]
        words.append((encoded, cells, span.items.owners))
    for encoded, cells, owners in words:
        block.mark(owners[(encoded != cells).any(axis=1)])
    block.check_size()
    fill = bytes([block.record.fill])
    for starts, stops in block.gaps:
        rows = np.flatnonzero(stops > starts)
        gaps = block.rows.source.slices(starts[rows], stops[rows])
        block.mark(rows[[bool(gap.strip(fill)) for gap in gaps]])


def _compare_singly(block: VariableBlock, field: Field) -> None:
    if field.storage is not None and field.storage.type != "bytes":
        differs = [not _is_canonical(block, field, raw) for raw in block.raws(field)]
        block.mark(block.span(field).items.owners[differs])


def _is_canonical(block: VariableBlock, field: Field, raw: bytes) -> bool:
    codec = block.codec(field, len(raw))
    try:
        if codec.encode(value := codec.decode(raw)) != raw:
            return False
    except CodecError:
        return False
    # Nothing states the size of text that runs to an end, so it must have no padding.
    return not field.ends or needed_size(field, value) == len(raw)

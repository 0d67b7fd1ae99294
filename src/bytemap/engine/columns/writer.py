"""Columns to fixed-size records, a block of rows at a time."""

from __future__ import annotations

import functools
from collections.abc import Iterator
from typing import Any

import numpy as np

from bytemap.engine.columns.block import (
    FixedBlock,
    ForAllRows,
    columns_of,
)
from bytemap.engine.columns.encoding import RowError, encode_rows, refuse_values
from bytemap.engine.interpreter.choice import Choice, With
from bytemap.engine.interpreter.line_errors import BLANK_LINE
from bytemap.engine.layout import Layout
from bytemap.engine.sink import COMMENT_LINE, Sink, TextSink
from bytemap.engine.text_form import string_of
from bytemap.errors import TreePath
from bytemap.fields.codec import Cells, Mask, in_order
from bytemap.fields.columns import cells_of, split_missing, with_missing
from bytemap.fields.text import BLANK
from bytemap.tables.intake import TableRows, as_table, refuse_unknown_columns
from bytemap.tables.ragged import RaggedArray
from bytemap.tables.table import Table

_BLOCK_ROWS, _BLOCK_BYTES = 1 << 15, 8 << 20


def write_fixed(rows: TableRows, choice: Choice, sink: Sink, path: TreePath) -> int:
    """Write tables as records of one size. Returns how many there were."""
    layouts = [each for _, each in choice.layouts if rows.record in (None, each.record.name)]
    if not layouts:
        expected = f"what the rest of the file calls for: {choice.alternatives()}"
        raise sink.error(path, found=f"{rows.record} records", expected=expected)
    known = dict.fromkeys(name for layout in layouts for name, _ in columns_of(layout))
    size = max(layout.size or 1 for layout in layouts)
    written, step = 0, min(max(_BLOCK_BYTES // size, 1), _BLOCK_ROWS)
    for table in map(as_table, rows.tables):
        refuse_unknown_columns(table, known, functools.partial(sink.error, path))
        for start in range(0, len(table), step):
            part = _padded(table[start : start + step])
            try:
                _emit(_encode_block(choice, layouts, part), layouts[0], sink, path)
            except RowError as error:
                sink.position += error.row * (choice.stride or 0)
                place = (*path, written + error.row, *error.path)
                details = {"found": error.found, "expected": error.expected}
                raise sink.error(
                    place, error.message, error.offset, error.size, **details
                ) from None
            written += len(part)
    return written


def _padded(table: Table) -> Table:
    columns: dict[str, Any] = dict(table.items())
    return Table(
        {
            name: each.padded() if isinstance(each, RaggedArray) else each
            for name, each in columns.items()
        }
    )


def _classify(choice: Choice, cells: Cells) -> Iterator[tuple[Layout, Mask]]:
    """The rows that a reader would take for each record type."""
    left, scope = np.ones(len(cells), bool), ForAllRows(choice.scope)
    for condition, layout in choice.layouts:
        mask = left
        if condition is not None:
            item = FixedBlock(layout, cells[:, : layout.size])
            mask = left & condition.holds_over(With(scope, item=item), len(cells))
        yield layout, mask
        left = left & ~mask


def _encode_block(choice: Choice, layouts: list[Layout], table: Table) -> Cells:
    """Encode each row as its kind, and make sure that a reader would take it for that kind."""
    width = max(layout.size or 0 for _, layout in choice.layouts)
    kinds = _kinds_of_rows(choice, layouts, table)
    parts = {layout: _encode_kind(layout, table, mask) for layout, mask in kinds.items()}
    if [part.shape for part in parts.values()] == [(len(table), width)]:
        (cells,) = parts.values()
    else:
        cells = np.full((len(table), width), BLANK, np.result_type(np.uint8, *parts.values()))
        for layout, part in parts.items():
            cells[kinds[layout], : layout.size] = part
    mistaken = np.ones(len(table), bool)
    for layout, mask in _classify(choice, cells):
        if layout in kinds:
            mistaken &= ~(mask & kinds[layout])
    if mistaken.any():
        names = " or ".join(layout.record.name for layout in layouts)
        found = f"values that make it no {names} record"
        raise RowError(int(mistaken.argmax()), found=found, expected=choice.alternatives())
    return cells


def _kinds_of_rows(choice: Choice, layouts: list[Layout], table: Table) -> dict[Layout, Mask]:
    left, kinds = np.ones(len(table), bool), {}
    for condition, layout in choice.layouts:
        mask = left & (layout in layouts)
        if condition is not None and len(layouts) > 1:
            scope = With(ForAllRows(choice.scope), item=_Unencoded(layout, table))
            mask &= condition.holds_over(scope, len(table))
        if mask.any():
            kinds[layout], left = mask, left & ~mask
    return kinds


def _encode_kind(layout: Layout, table: Table, mask: Mask) -> Cells:
    columns = dict((table if mask.all() else table[mask]).items())
    try:
        for name in columns.keys() - dict(columns_of(layout)).keys():
            refuse_values(columns[name], name, f"a {layout.record.name} record has no such field")
        return encode_rows(layout, columns, int(mask.sum()))
    except RowError as error:
        error.row = int(np.flatnonzero(mask)[error.row])
        raise


def _emit(cells: Cells, layout: Layout, sink: Sink, path: TreePath) -> None:
    if not isinstance(sink, TextSink):
        sink.write(cells.tobytes(), path)
        return
    lines = np.split(cells, np.cumsum(layout.widths[:-1], dtype=int), axis=1)
    for line in lines:
        if (blank := line.max(axis=1) <= BLANK).any() and not sink.rules.counts_blanks:
            raise RowError(int(blank.argmax()), message=BLANK_LINE)
        for mark in (each for each in sink.rules.comments if len(each) <= line.shape[1]):
            if (is_comment := (line[:, : len(mark)] == cells_of(mark)).all(axis=1)).any():
                raise RowError(int(is_comment.argmax()), message=COMMENT_LINE)
    marks = sink.forbidden_in(layout.record)
    if cells.min() < BLANK or not marks.isascii():
        broken = np.isin(cells, cells_of(marks)).any(axis=1)
        if broken.any():
            found = "a line end or a tab in a field"
            raise RowError(int(broken.argmax()), found=found, expected="text on one line")
    newline = cells_of(sink.form.newline)
    ends = np.broadcast_to(newline, (len(cells), len(newline)))
    text = np.concatenate([part for line in lines for part in (line, ends)], axis=1)
    sink.write_text(string_of(in_order(text, "C")), path)
    sink.position += len(cells) * len(lines)


class _Unencoded:
    """A table as the `item` of a choice, before any of it is encoded."""

    def __init__(self, layout: Layout, table: Table, prefix: str = "") -> None:
        self._layout, self._table, self._prefix = layout, table, prefix

    def __getitem__(self, name: str) -> Any:
        field, slot = self._layout.record.by_name.get(name), self._layout.slots.get(name)
        if field is None:
            return self._layout.constants[name]
        if field.value is not None:
            return field.value.over(self)
        if slot is not None and slot.inner is not None:
            return _Unencoded(slot.inner, self._table, f"{self._prefix}{name}.")
        if self._prefix + name not in self._table or slot is None or slot.codec is None:
            return None
        column = self._table[self._prefix + name]
        if field.codes and column.dtype.kind in "UO" and slot.codec.dtype.kind != "U":
            codes = {text: code for code, text in field.codes}
            return with_missing(*split_missing([codes.get(each, each) for each in column.tolist()]))
        return column

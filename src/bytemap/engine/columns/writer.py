"""Columns to fixed-size records, a block of rows at a time."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from bytemap.engine.columns.block import (
    ForAllRows,
    columns_of,
)
from bytemap.engine.columns.encoding import RowError, encode_rows, refuse_values
from bytemap.engine.columns.reader import block_rows, classify
from bytemap.engine.columns.scattered import as_records, refuse_unknown_columns
from bytemap.engine.interpreter.choice import Choice, With
from bytemap.engine.interpreter.leaves import Values
from bytemap.engine.interpreter.line_errors import BLANK_LINE
from bytemap.engine.interpreter.nested import Bulk
from bytemap.engine.layout import Layout
from bytemap.engine.sink import Sink, TextSink
from bytemap.engine.text_form import string_of
from bytemap.errors import TreePath
from bytemap.fields.codec import Cells, Mask
from bytemap.fields.columns import cells_of, split_missing, with_missing
from bytemap.fields.text import BLANK
from bytemap.schema.model import Field
from bytemap.tables.intake import as_table
from bytemap.tables.table import Table


class TableRows(Bulk):
    """Tables that, one after another, hold a list of records. `record` names their one kind."""

    def __init__(self, tables: Iterable[Any], record: str | None = None) -> None:
        self._tables, self.record = tables, record

    def records(self, field: Field) -> Iterator[Values]:
        for table in self._tables:
            yield from as_records(as_table(table), field)

    def write(self, choice: Choice, sink: Sink, path: TreePath) -> int:
        written, step = 0, block_rows(choice)
        layouts = [
            layout for _, layout in choice.layouts if self.record in (None, layout.record.name)
        ]
        if not layouts:
            raise sink.error(
                path,
                found=f"{self.record} records",
                expected=f"what the rest of the file calls for: {choice.alternatives()}",
            )
        known = dict.fromkeys(name for layout in layouts for name, _ in columns_of(layout))
        for table in map(as_table, self._tables):
            refuse_unknown_columns(table, known, functools.partial(sink.error, path))
            for start in range(0, len(table), step):
                part = table[start : start + step]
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
    for layout, mask in classify(choice, cells)[0]:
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
            scope = With(ForAllRows(choice.scope), item=_Given(layout, table))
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
        if (blank := line.max(axis=1) <= BLANK).any():
            raise RowError(int(blank.argmax()), message=BLANK_LINE)
    marks = sink.forbidden_in(layout.record)
    if cells.min() < BLANK or not marks.isascii():
        broken = np.isin(cells, cells_of(marks)).any(axis=1)
        if broken.any():
            found = "a line end or a tab in a field"
            raise RowError(int(broken.argmax()), found=found, expected="text on one line")
    newline = cells_of(sink.form.newline)
    ends = np.broadcast_to(newline, (len(cells), len(newline)))
    text = np.concatenate([part for line in lines for part in (line, ends)], axis=1)
    sink.write_text(string_of(text), path)
    sink.position += len(cells) * len(lines)


class _Given:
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
            return _Given(slot.inner, self._table, f"{self._prefix}{name}.")
        if self._prefix + name not in self._table or slot is None or slot.codec is None:
            return None
        column = self._table[self._prefix + name]
        if field.codes and column.dtype.kind in "UO" and slot.codec.dtype.kind != "U":
            codes = {text: code for code, text in field.codes}
            return with_missing(*split_missing([codes.get(each, each) for each in column.tolist()]))
        return column

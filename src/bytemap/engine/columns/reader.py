"""Fixed-size records to columns, in blocks that fit the cache.

A faulty row is handed to the record back end, so that both report a fault in the same words.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from bytemap.engine.columns.block import Block, ForAllRows, columns_of, rows_of
from bytemap.engine.interpreter.choice import Choice, With
from bytemap.engine.layout import Layout
from bytemap.engine.records import Records
from bytemap.errors import RequestError, suggestion
from bytemap.fields.codec import Array, Cells, Mask, either
from bytemap.fields.columns import with_missing
from bytemap.schema.model import Field
from bytemap.tables.table import ColumnInfo, Table, UnknownColumnError

_BLOCK_BYTES = 8 << 20
_BLOCK_ROWS = 1 << 14


def block_rows(choice: Choice) -> int:
    """How many rows to work on at once."""
    size = max(layout.size or 1 for _, layout in choice.layouts)
    return min(max(_BLOCK_BYTES // size, 1), _BLOCK_ROWS)


def info_of(field: Field) -> ColumnInfo:
    """What a field's column means."""
    return ColumnInfo(field.unit, field.doc, field.code_names, dict(field.notes))


def chosen(available: Sequence[str], columns: Sequence[str] | None) -> list[str]:
    """The columns that were asked for. The name of an inner record stands for all of its own."""
    if columns is None:
        return list(available)
    names = []
    for name in [columns] if isinstance(columns, str) else columns:
        if not (found := [each for each in available if f"{each}.".startswith(f"{name}.")]):
            raise UnknownColumnError(f"there is no column {name!r}; {suggestion(name, available)}")
        names += found
    return list(dict.fromkeys(names))


def classify(choice: Choice, cells: Cells) -> tuple[list[tuple[Layout, Mask]], Mask]:
    """The rows of each kind of record, and the rows of none."""
    left = np.ones(len(cells), bool)
    kinds = []
    for condition, layout in choice.layouts:
        mask = left
        if condition is not None:
            item = Block(layout, cells[:, : layout.size])
            mask = left & condition.holds_over(
                With(ForAllRows(choice.scope), item=item), len(cells)
            )
        kinds.append((layout, mask))
        left = left & ~mask
    return kinds, left


def count_kinds(rows: Records) -> dict[str, int]:
    """How many records there are of each kind."""
    counts = dict.fromkeys((layout.record.name for _, layout in rows.choice.layouts), 0)
    if not counts or rows.choice.layouts[0][0] is None:
        return dict.fromkeys(counts, len(rows))
    for part in rows.in_parts(block_rows(rows.choice)):
        for layout, mask in classify(rows.choice, part.cells()[0])[0]:
            counts[layout.record.name] += int(mask.sum())
    return counts


def read_columns(
    rows: Records, record: str | None = None, columns: Sequence[str] | None = None
) -> Table:
    """The rows of one kind of record, or of all kinds, with what a kind lacks missing."""
    layouts = [layout for _, layout in rows.choice.layouts if record in (None, layout.record.name)]
    if not layouts:
        raise RequestError(f"this file holds no {record} records")
    owned = {layout: dict(columns_of(layout)) for layout in layouts}
    names = chosen(
        list(dict.fromkeys(name for fields in owned.values() for name in fields)), columns
    )
    empty = {layout: Block(layout, np.zeros((0, layout.size or 0), np.uint8)) for layout in layouts}
    outputs = {
        name: _Output(
            name, len(rows), [empty[each].column(name) for each in layouts if name in owned[each]]
        )
        for name in names
    }
    filled = 0
    for part in rows.in_parts(block_rows(rows.choice)):
        filled += _read_block(part, owned, outputs, filled)
    info = {
        name: _merged([owned[each][name] for each in layouts if name in owned[each]])
        for name in names
    }
    return Table({name: output.finish(filled) for name, output in outputs.items()}, info)


def _merged(fields: list[Field]) -> ColumnInfo:
    """The meaning of a column that several kinds share."""
    info = info_of(fields[0])
    units = " or ".join(dict.fromkeys(field.unit for field in fields if field.unit))
    return ColumnInfo(
        units, info.doc, {code: name for field in fields for code, name in field.codes}, info.notes
    )


def _read_block(
    rows: Records, owned: dict[Layout, dict[str, Field]], outputs: dict[str, _Output], filled: int
) -> int:
    """Decode a block into the outputs, from row `filled` on. Returns how many rows it added."""
    cells, suspect = rows.cells()
    kinds, unknown = classify(rows.choice, cells)
    slow = unknown if suspect is None else unknown | suspect
    decoded = []
    for layout, mask in kinds:
        if layout in owned and mask.any():
            block = Block(layout, rows_of(cells[:, : layout.size], None if mask.all() else mask))
            decoded.append(
                (mask, {name: block.column(name) for name in outputs if name in owned[layout]})
            )
            if (faulty := block.faulty()) is not None:
                slow[np.flatnonzero(mask)[faulty]] = True
    kept = either(np.zeros(len(cells), bool), *(mask for mask, _ in decoded))
    assert kept is not None
    for row in np.flatnonzero(slow):
        kept[row] &= bool(list(rows[row : row + 1]))
    count = np.count_nonzero(kept)
    for mask, columns in decoded:
        whole = len(decoded) == 1 and np.array_equal(mask, kept)
        target = slice(filled, filled + count) if whole else filled + np.flatnonzero(mask[kept])
        for name, output in outputs.items():
            column = columns.get(name)
            output.put(target, column if whole or column is None else column[kept[mask]])
    return int(count)


class _Output:
    """A column being filled."""

    def __init__(self, name: str, rows: int, samples: list[Array]) -> None:
        kinds = {sample.dtype.kind for sample in samples}
        if len({sample.ndim for sample in samples}) > 1 or not (
            len(kinds) == 1 or kinds <= set("biuf")
        ):
            raise RequestError(
                f"column {name!r} differs in type between the kinds of record; choose one kind"
            )
        shape = np.max([sample.shape[1:] for sample in samples], axis=0).astype(int)
        self._values = np.empty((rows, *shape), np.result_type(*samples).newbyteorder("="))
        self._missing: Mask | None = None

    def put(self, rows: slice | Array, column: Array | None) -> None:
        if column is None or column.shape[1:] != self._values.shape[1:]:
            self._mark((rows,), True)
        if column is None:
            return
        place = (rows, *map(slice, column.shape[1:]))
        values, missing = np.ma.getdata(column), np.ma.getmask(column)
        if values.dtype.kind == "U" and (
            self._values.dtype.kind != "U" or values.itemsize > self._values.itemsize
        ):
            self._values = self._values.astype(values.dtype)
        elif values.dtype.kind == "f" and self._values.dtype.kind != "f":
            # A derived whole number turns into a float where it is missing.
            missing = np.isnan(values)
            values = np.where(missing, 0, values)
        self._values[place] = values
        if missing is not np.ma.nomask or self._missing is not None:
            self._mark(place, missing)

    def _mark(self, place: tuple[slice | Array, ...], missing: object) -> None:
        if self._missing is None:
            self._missing = np.zeros(self._values.shape, bool)
        self._missing[place] = missing

    def finish(self, rows: int) -> Array:
        values = self._values if rows == len(self._values) else self._values[:rows].copy()
        return values if self._missing is None else with_missing(values, self._missing[:rows])

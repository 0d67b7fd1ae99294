"""Writes the edited values of a table into a copy of its data file. All other bytes stay."""

from __future__ import annotations

import io
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, BinaryIO

import numpy as np

from bytemap.engine.records import Records
from bytemap.errors import BuildError, RequestError, amount, shown, suggestion
from bytemap.fields.codec import Array
from bytemap.fields.columns import plain
from bytemap.files.file import File
from bytemap.files.writing import ROW_NUMBERS
from bytemap.formats.product.groups import split
from bytemap.formats.product.objects import OpenedObject
from bytemap.schema.model import Field, Record
from bytemap.tables.missing import missing_in
from bytemap.tables.table import Table

_Edit = tuple[tuple[str, ...], tuple[int, ...], Any]
"""The names that lead to a field in a row, the indices of an item along them, and its value."""


def write_edited(opened: OpenedObject, edited: Table, stream: BinaryIO) -> None:
    """`edited` has all the rows of the table `opened`, and any of its columns."""
    file, name, layout = opened.file, opened.found.name, opened.found.rows
    tree = file.read()
    rows: Records = tree[name]
    record = rows.field.cases[0].record
    edits = _edits(file, split(edited, opened.found), record)
    if edits and record.is_text:
        stream.write(opened.editable_file().schema.build(tree | {name: _EditedRows(rows, edits)}))
        return
    stream.write(file.data)
    for row, own in edits.items():
        start = layout.offset + row * layout.size
        params = dict.fromkeys(record.params, row)
        try:
            built = file.schema.build_record(record.name, _changed(rows[row], own), None, **params)
        except BuildError as error:
            error.path = (name, row, *error.path)
            error.offset = None if error.offset is None else start + error.offset
            raise
        stream.seek(start, io.SEEK_SET)
        stream.write(built)


def _edits(file: File, edited: Table, record: Record) -> dict[int, list[_Edit]]:
    known = next(file.chunks(rows=1)).columns
    names = [name for name in edited if name in known or not ROW_NUMBERS.fullmatch(name)]
    for name in names:
        if name not in known:
            raise RequestError(f"the label has no column {name!r}; {suggestion(name, known)}")
    stored = file.table(None, names or known[:1])
    if len(edited) != len(stored):
        raise RequestError(
            f"the table has {amount(len(edited), 'row')}, but the label describes {len(stored)}; "
            "values can be changed, but rows cannot be added or left out"
        )
    edits: dict[int, list[_Edit]] = {}
    for name in names:
        column, fields = edited[name], _fields_of(record, name)
        if column.shape != stored[name].shape:
            shapes = f"the shape {column.shape}, but the label describes {stored[name].shape}"
            raise RequestError(f"column {name!r} has {shapes}")
        places = np.argwhere(_differs(name, stored[name], column)).tolist()
        if places and fields[-1].view:
            raise RequestError(f"column {name!r} shows bytes that other columns store; edit those")
        if places and fields[-1].value is not None:
            raise RequestError(f"column {name!r} is computed from the label, and is not stored")
        is_missing = missing_in(column) if places else column
        for row, *item in places:
            value = None if is_missing[row, *item] else plain(np.ma.getdata(column)[row, *item])
            edits.setdefault(row, []).append(
                (tuple(each.name for each in fields), tuple(item), value)
            )
    return edits


def _differs(name: str, old: Array, new: Array) -> Array:
    was_missing, is_missing = missing_in(old), missing_in(new)
    before, after = np.ma.getdata(old), np.ma.getdata(new)
    if before.dtype.kind == "U":
        was_missing = was_missing | (before == "")
        is_missing = is_missing | (after == "" if after.dtype.kind == "U" else False)
    if is_missing.all():
        return np.asarray(~was_missing)
    if before.dtype.kind == "f" and after.dtype.kind == "f":
        # A float32 that went through text comes back as the nearest float64 to that text.
        with np.errstate(over="ignore"):
            after = after.astype(before.dtype)
    if (before.dtype.kind == "U") != (after.dtype.kind == "U") and before.dtype.kind not in "mM":
        held = "text" if before.dtype.kind == "U" else "numbers"
        raise RequestError(f"column {name!r} holds {held} in the file, not {after.dtype}")
    try:
        if before.dtype.kind in "mM":
            after = after.astype(f"{before.dtype.kind}8[us]")
        is_other = before != after
    except (TypeError, ValueError) as error:
        raise RequestError(f"column {name!r} has values of another type: {shown(error)}") from None
    return np.asarray((was_missing != is_missing) | (is_other & ~is_missing))


def _fields_of(record: Record, column: str) -> list[Field]:
    """The fields that lead to a column, from the outermost."""
    name, rest = record.split(column)
    field = record.by_name[name]
    return [field, *_fields_of(field.cases[0].record, rest)] if rest else [field]


def _changed(values: dict[str, Any], edits: list[_Edit]) -> dict[str, Any]:
    for path, item, value in edits:
        holder: Any = values
        key: Any = None
        indices = list(item)
        for name in path:
            holder, key = (holder if key is None else holder[key]), name
            if isinstance(holder[key], np.ndarray):
                # Unlike an array, a list takes any value, so that none is cut or rounded here.
                holder[key] = holder[key].tolist()
            while isinstance(holder[key], Sequence) and not isinstance(holder[key], str | bytes):
                holder[key] = list(holder[key])
                holder, key = holder[key], indices.pop(0)
        holder[key] = value
    return values


class _EditedRows(Sequence[Mapping[str, Any]]):
    """A list of records with some of their values replaced. It holds none of them in memory."""

    def __init__(self, rows: Records, edits: dict[int, list[_Edit]]) -> None:
        self._rows, self._edits = rows, edits

    def __len__(self) -> int:
        return len(self._rows)

    def __getitem__(self, row: Any) -> Any:
        return _changed(self._rows[row], self._edits.get(row, []))

    def __iter__(self) -> Iterator[Mapping[str, Any]]:
        for row, values in enumerate(self._rows):
            yield _changed(values, self._edits.get(row, []))

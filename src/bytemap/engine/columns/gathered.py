"""Tables of records that vary in size. Such records can only be read one at a time.

A list that differs in length from record to record is padded with missing values.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from bytemap.engine.columns.reader import chosen, info_of
from bytemap.engine.interpreter.leaves import Values
from bytemap.engine.interpreter.shelving import Shelved
from bytemap.engine.layout import value_slot
from bytemap.engine.records import Listed
from bytemap.errors import RequestError
from bytemap.fields.codec import Array
from bytemap.fields.columns import split_missing, with_missing
from bytemap.schema.expression import constant
from bytemap.schema.model import Field, Record
from bytemap.tables.table import Table

_CELLS_A_PIECE = 1 << 18


def gather_columns(
    run: Listed | Shelved, record: str | None = None, columns: Sequence[str] | None = None
) -> Table:
    """The records of one kind, or of all kinds, as columns."""
    kinds, fields = _chosen_fields(run.field, record, columns)
    rows = [row for part in parts_of(run) for row in _of_kinds(part, kinds)]
    return _table(rows, fields, {})


def gather_pieces(
    run: Shelved, record: str | None = None, columns: Sequence[str] | None = None
) -> Iterator[Table]:
    """The same table in pieces, whose columns all have the shape and type that the whole has."""
    kinds, fields = _chosen_fields(run.field, record, columns)
    varying = {name: each for name, each in fields.items() if _dimensions(each) or not each.storage}
    forms: dict[str, _Form] = {}
    for part in run.parts():
        rows = _of_kinds(part, kinds)
        for name, field in varying.items():
            form = _Form.of(field, [_at(row, name) for row in rows])
            forms[name] = forms.get(name, form).joined(form)
    step = max(_CELLS_A_PIECE // max(sum(math.prod(form.shape) for form in forms.values()), 1), 1)
    is_empty = True
    for part in run.parts():
        rows = _of_kinds(part, kinds)
        for start in range(0, len(rows), step):
            is_empty = False
            yield _table(rows[start : start + step], fields, forms)
    if is_empty:
        yield _table([], fields, forms)


def parts_of(run: Listed | Shelved) -> Iterable[Listed]:
    """A run in parts that fit in memory."""
    return run.parts() if isinstance(run, Shelved) else [run]


class _Form(NamedTuple):
    """The shape of a column's cells, and the types that the values of a derived one have."""

    shape: tuple[int, ...]
    dtypes: frozenset[np.dtype[Any]] = frozenset()

    @classmethod
    def of(cls, field: Field, cells: list[Any]) -> _Form:
        if field.storage is not None:
            dimensions = _dimensions(field)
            return cls(
                _longest((_as_objects(cell, dimensions).shape for cell in cells), dimensions)
            )
        values, missing = split_missing(_padded(cells, ()))
        return cls((), frozenset([] if missing is None or missing.all() else [values.dtype]))

    def joined(self, other: _Form) -> _Form:
        return _Form(
            _longest([self.shape, other.shape], len(self.shape)), self.dtypes | other.dtypes
        )


def _chosen_fields(
    holder: Field, record: str | None, columns: Sequence[str] | None
) -> tuple[list[Record], dict[str, Field]]:
    kinds = [case.record for case in holder.cases if record in (None, case.record.name)]
    fields = fields_of(kinds)
    names = chosen(list(fields), columns)
    by_kind = [fields_of([kind]) for kind in kinds]
    for name in names:
        nested = name.rpartition(".")[0] in fields or any(
            each.startswith(f"{name}.") for each in fields
        )
        if nested or len({_nature(each[name]) for each in by_kind if name in each}) > 1:
            raise RequestError(
                f"column {name!r} differs between the kinds of record; choose one kind"
            )
        if fields[name].cases:
            raise RequestError(
                f"{name!r} is a list of records, and cannot be a column; name the columns you want"
            )
    return kinds, {name: fields[name] for name in names}


def _of_kinds(items: Listed, kinds: Sequence[Record]) -> list[Values]:
    return [item for item, kind in zip(items, items.kinds, strict=True) if kind in kinds]


def _table(rows: list[Values], fields: Mapping[str, Field], forms: Mapping[str, _Form]) -> Table:
    columns = {
        name: _column(field, [_at(row, name) for row in rows], forms.get(name))
        for name, field in fields.items()
    }
    return Table(columns, {name: info_of(field) for name, field in fields.items()})


def fields_of(kinds: Sequence[Record], prefix: str = "") -> dict[str, Field]:
    """The field behind each dotted name. Of a name that several kinds share, the first."""
    fields: dict[str, Field] = {}
    for field in (field for kind in kinds for field in kind.by_name.values()):
        if field.cases and not field.repeated:
            fields |= fields_of([case.record for case in field.cases], f"{prefix}{field.name}.")
        else:
            fields.setdefault(prefix + field.name, field)
    return fields


def _nature(field: Field) -> tuple[Any, ...]:
    """What two fields must share to be one column."""
    return field.storage and _dtype(field).kind, bool(field.cases), _dimensions(field)


def _dimensions(field: Field) -> int:
    return len(field.count) + field.open_ended + (field.max_count is not None)


def _dtype(field: Field) -> np.dtype[Any]:
    """A type that holds a stored field's values at any size."""
    size = constant(field.size) or 8
    codec = value_slot(field, size, (), {"byte_order": "big"}).codec
    assert codec is not None
    return np.dtype(str) if codec.dtype.kind == "U" else codec.dtype


def _at(row: Mapping[str, Any] | None, path: str) -> Any:
    for name in path.split("."):
        row = None if row is None else row.get(name)
    return row


def _as_objects(cell: Any, dimensions: int) -> Array:
    return np.array(
        cell.tolist() if isinstance(cell, np.ndarray) else cell or [], object, ndmin=dimensions
    )


def _longest(shapes: Iterable[tuple[int, ...]], dimensions: int) -> tuple[int, ...]:
    return tuple(map(max, zip((0,) * dimensions, *set(shapes), strict=True)))


def _padded(cells: list[Any], least: tuple[int, ...]) -> Array:
    """Values or lists as one array of objects, with None where a list is shorter."""
    if not least:
        return np.fromiter(cells, object, len(cells))
    arrays = [_as_objects(cell, len(least)) for cell in cells]
    shape = _longest([least, *(array.shape for array in arrays)], len(least))
    padded = np.full((len(cells), *shape), None, object)
    for row, array in zip(padded, arrays, strict=True):
        row[tuple(map(slice, array.shape))] = array
    return padded


def _column(field: Field, cells: list[Any], form: _Form | None) -> Array:
    form = form or _Form((0,) * _dimensions(field))
    values, missing = split_missing(_padded(cells, form.shape))
    if field.storage is not None:
        # A time of day stays the text that a tree holds.
        dtype = {"V": np.dtype(object), "m": np.dtype(str)}.get(_dtype(field).kind, _dtype(field))
    else:
        dtype = np.result_type(*form.dtypes or [values.dtype])
    if values.dtype.kind == "O" and dtype.kind != "O":
        values = np.zeros(values.shape, dtype)
    return with_missing(values.astype(dtype), missing)

"""A table's columns as an Arrow table, a pandas data frame or an astropy table.

In Arrow, a missing value is null, NaN included, and an array in each row is a fixed-size list. A
ragged column is a list, in which NaN stays NaN. A complex number is a struct of `real` and `imag`.
Each field's metadata holds the column's `unit`, `description`, `codes` and `notes`. All three carry
the table's origin as JSON.
"""

from __future__ import annotations

import dataclasses
import json
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from bytemap.errors import RequestError
from bytemap.fields.codec import Array
from bytemap.registry import require
from bytemap.tables.columns import COMPLEX_PARTS
from bytemap.tables.metadata import KEY, ColumnInfo, Info, Origin
from bytemap.tables.missing import missing_in
from bytemap.tables.ragged import Column, RaggedArray, map_items
from bytemap.tables.spelling import Style, spelled_items

RAGGED = "ragged"
"""Marks the columns whose lists have no padding, since that cannot always be seen."""

Columns = Mapping[str, Column]


def to_arrow(table: Columns, info: Info, origin: Origin | None = None) -> Any:
    """A `pyarrow.Table`."""
    arrow = require("pyarrow", "arrow")
    arrays, fields = [], []
    for name, column in table.items():
        try:
            arrays.append(arrow_array(column))
        except (arrow.ArrowException, OverflowError, UnicodeError) as error:
            raise RequestError(f"Arrow cannot hold column {name!r}: {error}") from None
        fields.append(arrow.field(name, arrays[-1].type, metadata=_metadata(column, info[name])))
    return arrow.Table.from_arrays(arrays, schema=arrow.schema(fields, _carried(origin) or None))


def to_pandas(table: Columns, info: Info, origin: Origin | None = None) -> Any:
    """A `pandas.DataFrame`. An array in each row is a cell that holds a NumPy array."""
    frame = require("pandas").DataFrame({name: series(column) for name, column in table.items()})
    frame.attrs["units"] = {name: each.unit for name, each in info.items() if each.unit}
    if ragged := [name for name, column in table.items() if isinstance(column, RaggedArray)]:
        frame.attrs[RAGGED] = ragged
    frame.attrs |= _carried(origin)
    return frame


def to_astropy(
    table: Columns, info: Info, origin: Origin | None, table_class: Any = None, **options: Any
) -> Any:
    """An `astropy.table.Table`, or one of a subclass. A unit unknown to astropy keeps its name."""
    tables, units = require("astropy.table"), require("astropy.units")
    columns = []
    for name, column in table.items():
        about, values = info[name], np.asanyarray(column)
        make = tables.MaskedColumn if np.ma.isMaskedArray(column) else tables.Column
        unit = units.Unit(about.unit, parse_strict="silent") if about.unit else None
        meta = {"codes": dict(about.codes), "notes": dict(about.notes)}
        meta = {key: value for key, value in meta.items() if value}
        columns.append(make(values, name=name, unit=unit, description=about.doc or None, meta=meta))
    result = (table_class or tables.Table)(columns, copy=False, **options)
    result.meta.update(_carried(origin))
    return result


def series(column: Column, always_nullable: bool = False) -> Any:
    """A column for pandas. With `always_nullable`, its type does not depend on what is missing."""
    pandas, kind = require("pandas"), column.dtype.kind
    if isinstance(column, RaggedArray) or column.ndim > 1:
        rows = map_items(_items_for_pandas, column)
        return pandas.Series(_rows_as_objects(rows), dtype=object)
    values = np.ma.getdata(column)
    if kind in "iub" and (always_nullable or np.ma.is_masked(column)):
        nullable = pandas.arrays.BooleanArray if kind == "b" else pandas.arrays.IntegerArray
        return nullable(values, missing_in(column), copy=True)
    if kind in "mM":
        return np.where(missing_in(column), np.array("NaT", values.dtype), values)
    if kind == "U":
        return pandas.Series(values).mask(missing_in(column))
    if kind in "VO":
        return pandas.Series(_objects(column), dtype=object)
    return np.ma.filled(column, np.nan) if kind == "f" else values


def arrow_array(column: Column, keeps_nan: bool = False) -> Any:
    """One column as a `pyarrow.Array`."""
    arrow = require("pyarrow", "arrow")
    if isinstance(column, RaggedArray):
        items = arrow_array(column.values, keeps_nan=True)
        if column.offsets[-1] > np.iinfo(np.int32).max:
            return arrow.LargeListArray.from_arrays(column.offsets, items)
        return arrow.ListArray.from_arrays(column.offsets.astype(np.int32), items)
    values = np.ma.getdata(column).ravel()
    is_real = keeps_nan and values.dtype.kind == "f"
    missing = (np.ma.getmaskarray(column) if is_real else missing_in(column)).ravel()
    if values.dtype.kind == "V":
        # Parquet and Polars have no fixed size of 0.
        array = arrow.array(values.tolist(), arrow.binary(values.itemsize or -1), mask=missing)
    elif values.dtype.kind == "U":
        # From a NumPy array, Arrow would cut the text at its first NUL.
        array = arrow.array(values.tolist(), arrow.string(), mask=missing)
    elif values.dtype.kind == "c":
        parts = [arrow.array(values.real), arrow.array(values.imag)]
        array = arrow.StructArray.from_arrays(parts, COMPLEX_PARTS, mask=arrow.array(missing))
    elif values.dtype.kind == "O" and missing.all():
        # Bytes are the only objects that a file's column holds.
        array = arrow.nulls(len(values), arrow.binary())
    elif values.dtype.kind == "O" and _is_mixed(values[~missing].tolist()):
        array = arrow.array(spelled_items(values, Style("", str)), arrow.string(), mask=missing)
    else:
        # Parquet has no type for a duration. One unit lets its bare number be read back.
        dtype = "m8[us]" if values.dtype.kind == "m" else values.dtype.newbyteorder("=")
        native = values.astype(dtype, copy=False)
        array = arrow.array(native, mask=missing if missing.any() else None)
    for axis in reversed(range(1, column.ndim)):
        if column.shape[axis]:
            array = arrow.FixedSizeListArray.from_arrays(array, column.shape[axis])
        else:
            starts = np.zeros(math.prod(column.shape[:axis]) + 1, np.int32)
            array = arrow.ListArray.from_arrays(starts, array)
    return array


def _is_mixed(items: list[Any]) -> bool:
    """Whether objects have no one type in Arrow. Whole numbers are objects only past 64 bits."""
    forms = {tuple(item) if isinstance(item, dict) else type(item) for item in items}
    return len(forms) > 1 or forms == {int}


def _carried(origin: Origin | None) -> dict[str, str]:
    if origin is None:
        return {}
    cheap = dataclasses.replace(origin, has_context=False) if origin.is_costly else origin
    return {KEY: cheap.to_json()}


def _metadata(column: Column, info: ColumnInfo) -> dict[str, str] | None:
    codes = {str(code): name for code, name in info.codes.items()}
    entries = {
        "unit": info.unit,
        "description": info.doc,
        "codes": json.dumps(codes) if codes else "",
        "notes": json.dumps(dict(info.notes)) if info.notes else "",
        RAGGED: "true" if isinstance(column, RaggedArray) else "",
    }
    return {key: text for key, text in entries.items() if text} or None


def _items_for_pandas(items: Array) -> Array:
    has_objects = np.ma.is_masked(items) or items.dtype.kind == "V"
    return _objects(items) if has_objects else np.array(items)


def _rows_as_objects(rows: Column) -> Array:
    if isinstance(rows, RaggedArray) and isinstance(rows.values, RaggedArray):
        rows = RaggedArray(_rows_as_objects(rows.values), rows.lengths)
    return np.fromiter(rows, object, len(rows))


def _objects(column: Array) -> Array:
    objects = np.ma.getdata(column).astype(object)
    objects[missing_in(column)] = None
    return objects

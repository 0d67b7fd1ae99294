"""A table's columns as an Arrow table, a pandas data frame or an astropy table.

In Arrow, a missing value is null, NaN included, and an array in each row is a fixed-size list. Each
field's metadata holds the column's `unit`, `description`, `codes` and `notes`.
"""

from __future__ import annotations

import json
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from bytemap.errors import RequestError
from bytemap.fields.codec import Array
from bytemap.registry import require
from bytemap.tables.metadata import ColumnInfo, Info
from bytemap.tables.missing import missing_in


def to_pandas(table: Mapping[str, Array], info: Info, always_nullable: bool = False) -> Any:
    """A `pandas.DataFrame`. With `always_nullable`, no type depends on what is missing."""
    pandas = require("pandas")
    frame = pandas.DataFrame(
        {name: _series(column, pandas, always_nullable) for name, column in table.items()}
    )
    frame.attrs["units"] = {name: each.unit for name, each in info.items() if each.unit}
    return frame


def to_astropy(
    table: Mapping[str, Array], info: Info, table_class: Any = None, **options: Any
) -> Any:
    """An `astropy.table.Table`, or one of a subclass. A unit unknown to astropy keeps its name."""
    tables, units = require("astropy.table"), require("astropy.units")
    columns = []
    for name, column in table.items():
        about = info[name]
        make = tables.MaskedColumn if np.ma.isMaskedArray(column) else tables.Column
        unit = units.Unit(about.unit, parse_strict="silent") if about.unit else None
        meta = {"codes": dict(about.codes), "notes": dict(about.notes)}
        meta = {key: value for key, value in meta.items() if value}
        columns.append(make(column, name=name, unit=unit, description=about.doc or None, meta=meta))
    return (table_class or tables.Table)(columns, copy=False, **options)


def _series(column: Array, pandas: Any, always_nullable: bool) -> Any:
    values, kind = np.ma.getdata(column), column.dtype.kind
    if column.ndim > 1:
        rows = _objects(column) if np.ma.is_masked(column) or kind == "V" else values.copy()
        return pandas.Series(np.fromiter(rows, object, len(rows)), dtype=object)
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


def _objects(column: Array) -> Array:
    objects = np.ma.getdata(column).astype(object)
    objects[missing_in(column)] = None
    return objects


def to_arrow(table: Mapping[str, Array], info: Info) -> Any:
    """A `pyarrow.Table`."""
    arrow = require("pyarrow", "arrow")
    arrays, fields = [], []
    for name, column in table.items():
        try:
            arrays.append(_arrow_array(column, arrow))
        except (arrow.ArrowException, OverflowError, UnicodeError) as error:
            raise RequestError(f"Arrow cannot hold column {name!r}: {error}") from None
        fields.append(arrow.field(name, arrays[-1].type, metadata=_metadata(info[name])))
    return arrow.Table.from_arrays(arrays, schema=arrow.schema(fields))


def _arrow_array(column: Array, arrow: Any) -> Any:
    values, missing = np.ma.getdata(column).ravel(), missing_in(column).ravel()
    if values.dtype.kind == "V":
        # Parquet and Polars have no fixed size of 0.
        array = arrow.array(values.tolist(), arrow.binary(values.itemsize or -1), mask=missing)
    elif values.dtype.kind == "U":
        # From a NumPy array, Arrow would cut the text at its first NUL.
        array = arrow.array(values.tolist(), arrow.string(), mask=missing)
    elif values.dtype.kind == "O" and missing.all():
        # Bytes are the only objects that a file's column holds.
        array = arrow.nulls(len(values), arrow.binary())
    else:
        native = values.astype(values.dtype.newbyteorder("="), copy=False)
        array = arrow.array(native, mask=missing if missing.any() else None)
    for axis in reversed(range(1, column.ndim)):
        if column.shape[axis]:
            array = arrow.FixedSizeListArray.from_arrays(array, column.shape[axis])
        else:
            starts = np.zeros(math.prod(column.shape[:axis]) + 1, np.int32)
            array = arrow.ListArray.from_arrays(starts, array)
    return array


def _metadata(info: ColumnInfo) -> dict[str, str] | None:
    codes = {str(code): name for code, name in info.codes.items()}
    entries = {
        "unit": info.unit,
        "description": info.doc,
        "codes": json.dumps(codes) if codes else "",
        "notes": json.dumps(dict(info.notes)) if info.notes else "",
    }
    return {key: text for key, text in entries.items() if text} or None

"""A table for pandas and for astropy."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from bytemap.fields.codec import Array
from bytemap.registry import require
from bytemap.tables.missing import missing_in

if TYPE_CHECKING:
    from bytemap.tables.table import Table


def to_pandas(table: Table, always_nullable: bool = False) -> Any:
    """A `pandas.DataFrame`. With `always_nullable`, no type depends on what is missing."""
    pandas = require("pandas")
    frame = pandas.DataFrame(
        {name: _series(column, pandas, always_nullable) for name, column in table.items()}
    )
    frame.attrs["units"] = {name: info.unit for name, info in table.info.items() if info.unit}
    return frame


def to_astropy(table: Table, table_class: Any = None, **options: Any) -> Any:
    """An `astropy.table.Table`, or one of a subclass. A unit unknown to astropy keeps its name."""
    tables, units = require("astropy.table"), require("astropy.units")
    columns = []
    for name, column in table.items():
        info = table.info[name]
        make = tables.MaskedColumn if np.ma.isMaskedArray(column) else tables.Column
        unit = units.Unit(info.unit, parse_strict="silent") if info.unit else None
        meta = {"codes": dict(info.codes), "notes": dict(info.notes)}
        meta = {key: value for key, value in meta.items() if value}
        columns.append(make(column, name=name, unit=unit, description=info.doc or None, meta=meta))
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

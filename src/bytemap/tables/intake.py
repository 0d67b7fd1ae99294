"""Other libraries' tables as a `Table`, without importing those libraries."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from bytemap.errors import BuildError, shown
from bytemap.fields.codec import Array
from bytemap.fields.columns import split_missing, with_missing
from bytemap.registry import require
from bytemap.tables.ragged import RaggedArray
from bytemap.tables.table import Table


def as_table(columns: Any) -> Table:
    """Any mapping of columns: a dict, a data frame, an Arrow or astropy table, a record array."""
    if isinstance(columns, Table):
        return columns
    return Table({name: _as_column(columns[name]) for name in _names(columns)})


def column_of(array: Any) -> Array:
    """A `pyarrow.Array` as a column. Lists of several lengths are padded with missing values."""
    arrow = require("pyarrow", "arrow")
    kinds, kind = arrow.types, array.type
    if kinds.is_dictionary(kind):
        return column_of(array.dictionary_decode())
    if kinds.is_list(kind) or kinds.is_large_list(kind) or kinds.is_fixed_size_list(kind):
        return RaggedArray(column_of(array.flatten()), array.value_lengths().fill_null(0)).padded()
    if kinds.is_decimal(kind) or kinds.is_time(kind):
        return column_of(array.cast(arrow.string()))
    missing = array.is_null().to_numpy(zero_copy_only=False)
    if kinds.is_integer(kind) or kinds.is_boolean(kind):
        array = array.fill_null(arrow.scalar(0).cast(kind))
    return with_missing(array.to_numpy(zero_copy_only=False), missing)


def _names(columns: Any) -> Iterable[str]:
    if isinstance(columns, Mapping):
        return columns
    if isinstance(columns, np.ndarray) and columns.dtype.names:
        return tuple(columns.dtype.names)
    for attribute in ("column_names", "colnames", "columns"):
        if hasattr(columns, attribute):
            return list(getattr(columns, attribute))
    raise BuildError(found=shown(columns), expected="a mapping of names to columns")


def _as_column(column: Any) -> Array:
    values, missing = split_missing(
        column if isinstance(column, np.ndarray | list | tuple) else _unwrapped(column)
    )
    return values if missing is None or not missing.any() else np.ma.MaskedArray(values, missing)


def _unwrapped(series: Any) -> Any:
    """An array; or a list, where an array would make floats of integers or leave lists inside."""
    array = np.asarray(series)
    stated_type = str(getattr(series, "dtype", getattr(series, "type", ""))).lower()
    has_floats = "float" in stated_type or "double" in stated_type
    as_list = getattr(series, "to_pylist", None) or getattr(series, "to_list", None)
    is_lossy = array.dtype.kind == "O" or (array.dtype.kind == "f" and not has_floats)
    return as_list() if as_list and is_lossy else array

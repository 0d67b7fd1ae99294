"""Columns as Arrow arrays, and back.

What is missing is null, NaN included. An array in each row is a fixed-size list. A column's meaning
travels in its field's metadata, under `unit`, `description`, `codes` and `notes`.
"""

from __future__ import annotations

import json
import math
from typing import TYPE_CHECKING, Any

import numpy as np

from bytemap.errors import RequestError
from bytemap.fields.codec import Array
from bytemap.fields.columns import with_missing
from bytemap.registry import require
from bytemap.tables.missing import missing_in

if TYPE_CHECKING:
    from bytemap.tables.table import ColumnInfo, Table


def to_arrow(table: Table) -> Any:
    """A `pyarrow.Table`."""
    arrow = require("pyarrow", "arrow")
    arrays, fields = [], []
    for name, column in table.items():
        try:
            arrays.append(_array(column, arrow))
        except (arrow.ArrowException, OverflowError, UnicodeError) as error:
            raise RequestError(f"Arrow cannot hold column {name!r}: {error}") from None
        fields.append(arrow.field(name, arrays[-1].type, metadata=_metadata(table.info[name])))
    return arrow.Table.from_arrays(arrays, schema=arrow.schema(fields))


def column_of(array: Any) -> Array:
    """A `pyarrow.Array` as a column. Lists of several lengths are padded with missing values."""
    arrow = require("pyarrow", "arrow")
    kinds, kind = arrow.types, array.type
    if kinds.is_dictionary(kind):
        return column_of(array.dictionary_decode())
    if kinds.is_list(kind) or kinds.is_large_list(kind) or kinds.is_fixed_size_list(kind):
        return _padded(column_of(array.flatten()), array.value_lengths().fill_null(0).to_numpy())
    if kinds.is_decimal(kind) or kinds.is_time(kind):
        return column_of(array.cast(arrow.string()))
    missing = array.is_null().to_numpy(zero_copy_only=False)
    if kinds.is_integer(kind) or kinds.is_boolean(kind):
        array = array.fill_null(arrow.scalar(0).cast(kind))
    return with_missing(array.to_numpy(zero_copy_only=False), missing)


def _array(column: Array, arrow: Any) -> Any:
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


def _padded(items: Array, lengths: Array) -> Array:
    longest = int(lengths.max(initial=0))
    shape = (len(lengths), longest, *items.shape[1:])
    if (lengths == longest).all():
        return items.reshape(shape)
    values, missing = np.zeros(shape, items.dtype), np.ones(shape, bool)
    held = np.arange(longest) < lengths[:, None]
    values[held], missing[held] = np.ma.getdata(items), np.ma.getmaskarray(items)
    return with_missing(values, missing)

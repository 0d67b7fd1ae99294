"""Any library's column as a `Table` holds it. No library is imported unless its column is given.

Whatever marks a value as missing ends as NaN or a mask. Whole numbers never pass through floats.
A time with a zone becomes UTC. Lists of varying length become a `RaggedArray`.
"""

from __future__ import annotations

import datetime
import decimal
import importlib.util
import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from bytemap.errors import BuildError, shown
from bytemap.fields.codec import EXACT_IN_FLOAT, Array
from bytemap.fields.columns import split_missing, with_missing
from bytemap.registry import require
from bytemap.tables.ragged import Column, RaggedArray, as_lists, map_items

COMPLEX_PARTS = ["real", "imag"]
"""The fields of the Arrow struct that holds a complex number."""

_LISTS = (list, tuple, np.ndarray, RaggedArray)


def as_column(column: Any, keep_ragged: bool = False) -> Column:
    """A list, an array, or a column of pandas, Polars, Arrow or astropy.

    Lists that all have one length make a plain array, unless `keep_ragged` is set.
    """
    if isinstance(column, RaggedArray):
        return column
    if isinstance(column, np.ndarray):
        values, masked = np.asarray(column), np.ma.getmask(column)
        if values.dtype.kind != "O":
            missing = np.isnat(values) | masked if values.dtype.kind in "mM" else masked
            return with_missing(values, None if missing is np.ma.nomask else np.asarray(missing))
        if masked is np.ma.nomask and set(map(type, values.flat)) == {bytes}:
            return values
        items = _from_objects(np.where(masked, np.array(None), values).ravel(), keep_ragged)
        for axis in reversed(range(1, values.ndim)):
            items = as_lists(items, np.full(np.prod(values.shape[:axis]), values.shape[axis]))
        return items
    if hasattr(column, "isna"):
        return _from_pandas(column, keep_ragged)
    if hasattr(column, "__arrow_c_array__") or hasattr(column, "__arrow_c_stream__"):
        if importlib.util.find_spec("pyarrow") is None:
            return _from_objects(column.to_list(), keep_ragged)
        array = require("pyarrow").chunked_array(
            [column] if hasattr(column, "__arrow_c_array__") else column
        )
        return map_items(_typed, from_arrow(array, keep_ragged))
    if hasattr(column, "utc"):
        return as_column(column.utc.datetime64)
    if isinstance(column, Sequence) and not isinstance(column, str | bytes):
        return _from_objects(column, keep_ragged)
    values = np.asanyarray(column)
    return as_column(values, keep_ragged) if values.ndim else values


def from_arrow(array: Any, keep_ragged: bool = False) -> Column:
    """An Arrow array. Items that NumPy has no type for, text among them, stay Python objects."""
    arrow = require("pyarrow", "arrow")
    if isinstance(array, arrow.ChunkedArray):
        array = array.chunk(0) if array.num_chunks == 1 else array.combine_chunks()
    kinds, kind = arrow.types, array.type
    if isinstance(array, arrow.ExtensionArray) and kind.extension_name == "arrow.bool8":
        return from_arrow(array.storage.cast(arrow.bool_()))
    if hasattr(array, "value_lengths") and not kinds.is_map(kind):
        items = from_arrow(array.flatten(), keep_ragged)
        lengths = array.value_lengths().fill_null(0).to_numpy()
        if kinds.is_fixed_size_list(kind) and not isinstance(items, RaggedArray):
            return RaggedArray(items, lengths).padded([kind.list_size])
        return as_lists(items, lengths, keep_ragged)
    missing = array.is_null().to_numpy(zero_copy_only=False)
    if kinds.is_struct(kind) and [each.name for each in kind] == COMPLEX_PARTS:
        real, imaginary = (each.to_numpy(zero_copy_only=False) for each in array.flatten())
        values = real.astype(np.result_type(real, imaginary, np.complex64))
        values.imag = imaginary
        return with_missing(values, missing)
    if kinds.is_integer(kind) or kinds.is_boolean(kind):
        array = array.fill_null(arrow.scalar(0).cast(kind))
    elif kinds.is_time(kind) or kinds.is_interval(kind) or not kinds.is_primitive(kind):
        is_text = kinds.is_string(kind) or kinds.is_large_string(kind)
        items = array.to_numpy(zero_copy_only=False) if is_text else array.to_pylist()
        return np.fromiter(map(_duration, items) if kinds.is_interval(kind) else items, object)
    return with_missing(array.to_numpy(zero_copy_only=False), missing)


def _duration(interval: Any) -> Any:
    """DuckDB gives a duration as months, days and nanoseconds. Months have no one length."""
    if interval is None or interval.months:
        return interval and str(interval)
    return datetime.timedelta(interval.days, microseconds=interval.nanoseconds / 1000)


def _from_pandas(series: Any, keep_ragged: bool) -> Column:
    dtype = series.dtype
    if isinstance(dtype, np.dtype):
        return as_column(series.to_numpy(), keep_ragged)
    if hasattr(dtype, "pyarrow_dtype"):
        return as_column(require("pyarrow").array(series), keep_ragged)
    if getattr(dtype, "tz", None) is not None:
        return as_column(series.to_numpy(f"M8[{dtype.unit}]"))
    if hasattr(dtype, "numpy_dtype"):
        values = series.to_numpy(dtype.numpy_dtype, na_value=0)
        return with_missing(values, np.asarray(series.isna()))
    return _from_objects(series.tolist(), keep_ragged)


def _from_objects(cells: Any, keep_ragged: bool) -> Column:
    if not any(issubclass(kind, _LISTS) for kind in set(map(type, cells)) - {type(np.ma.masked)}):
        return _typed(np.fromiter(cells, object, len(cells)))
    rows = [() if _is_missing(cell) else cell for cell in cells]
    for index, row in enumerate(rows):
        if not isinstance(row, _LISTS) or getattr(row, "ndim", 1) == 0:
            raise BuildError(found=shown(row), expected="a list, as in other rows", path=(index,))
    filled = [row for row in rows if len(row)]
    forms = {(row.dtype, row.shape[1:]) if isinstance(row, np.ndarray) else None for row in filled}
    if len(forms) == 1 and None not in forms:
        join: Any = np.ma.concatenate if any(map(np.ma.is_masked, filled)) else np.concatenate
        items = as_column(join(filled), keep_ragged)
    else:
        items = _from_objects(list(itertools.chain.from_iterable(filled)), keep_ragged)
    return as_lists(items, list(map(len, rows)), keep_ragged)


def _typed(objects: Array) -> Array:
    """An array of objects in one NumPy type, if one holds them all exactly."""
    if objects.dtype.kind != "O":
        return objects
    items = objects.ravel().tolist()
    kinds = set(map(type, items)) - {type(None)}
    if len(kinds) != 1 or not kinds < {str, int, float, bool, bytes}:
        items = list(map(_plain, items))
        kinds = set(map(type, items)) - {type(None)}
    if kinds == {int, float} and any(type(x) is int and abs(x) > EXACT_IN_FLOAT for x in items):
        items = [int(x) if _is_exact_integer(x) else x for x in items]
    objects = np.fromiter(items, object, len(items)).reshape(objects.shape)
    values, missing = split_missing(objects)
    if values.dtype.kind == "O" and missing is not None and missing.any():
        return np.ma.MaskedArray(values, missing)
    return with_missing(values, missing)


def _is_exact_integer(item: Any) -> bool:
    return type(item) is float and item.is_integer() and abs(item) < EXACT_IN_FLOAT


def _is_missing(item: Any) -> bool:
    # pandas has two missing values of its own, and marks missing text with NaN.
    if item is None or item is np.ma.masked or type(item).__name__ in ("NAType", "NaTType"):
        return True
    return isinstance(item, float | np.floating) and bool(item != item)


def _plain(item: Any) -> Any:
    if _is_missing(item):
        return None
    if isinstance(item, np.generic) and item.dtype.kind not in "mM":
        return item.item()
    if isinstance(item, decimal.Decimal):
        is_whole = item.is_finite() and item == item.to_integral_value()
        return int(item) if is_whole else float(item)
    if isinstance(item, datetime.time):
        moment = _plain(datetime.datetime.combine(datetime.date(2000, 1, 2), item))
        return moment - moment.astype("M8[D]")
    if isinstance(item, datetime.datetime):
        local = np.datetime64(item.replace(tzinfo=None), "us")
        return local - np.timedelta64(item.utcoffset() or datetime.timedelta(0))
    if isinstance(item, datetime.date):
        return np.datetime64(item)
    if isinstance(item, datetime.timedelta):
        return np.timedelta64(item, "us")
    return bytes(item) if isinstance(item, bytearray | memoryview) else item

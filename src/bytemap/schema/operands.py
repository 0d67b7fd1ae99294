"""The values that expressions work on, and the rules that keep trees and tables in agreement.

For one record, a value is a number, text, bytes or an array, and missing is NaN. In a table it is a
column, whose first axis is the rows, or one value that all rows share. There, missing is NaN in
real numbers and masked in anything else, so whole numbers stay exact. An operation on a record's
array is the column operation on a table of one row.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from bytemap.errors import shown
from bytemap.fields.codec import NON_FINITE, Array, either
from bytemap.fields.columns import split_missing, with_missing
from bytemap.fields.iso import clock_text

ARRAYS = (np.ndarray, list, tuple)


class Operation(NamedTuple):
    """An operator or a function, for single values and for columns."""

    scalar: Callable[..., Any]
    vector: Callable[..., Any]
    doc: str = ""
    arguments: range = range(1, 2)
    numeric: bool = True
    """Whether it refuses text, so that no expression can grow a string."""
    itemwise: bool = True
    """Whether it applies to each item of an array, rather than to the array."""
    sees_missing: bool = False
    """Whether `vector` takes masked columns. If not, a missing argument gives a missing result."""
    takes_stored: bool = False
    """Whether `vector` takes times and bytes in NumPy's types, rather than as a tree has them."""


@dataclass(frozen=True)
class UnevenLists:
    """A column of lists that vary in length. An expression can only pick items from it."""

    padded: Array
    lengths: Array

    def __getitem__(self, rows: Array) -> UnevenLists:
        return UnevenLists(self.padded[rows], self.lengths[rows])

    def items(self, index: Any, *inner: Any) -> Any:
        if isinstance(index, slice) or np.ndim(index) > 1:
            raise TypeError("the lists vary in length")
        places = np.ma.getdata(index)
        places = np.where(places < 0, places + self.lengths, places)
        outside = missing_items(index) | (places < 0) | (places >= self.lengths)
        return items_of(self.padded, masked(places, outside), *inner)


def is_missing(value: Any) -> bool:
    """Whether a single value is missing."""
    return isinstance(value, float) and value != value


def is_truth_array(value: Any) -> bool:
    """Whether a record's value is an array of true and false, as comparing an array gives."""
    return isinstance(value, np.ndarray) and value.dtype.kind == "b"


def is_true(value: Any) -> bool:
    """Whether a condition's value counts as true. An array of numbers does unless it is empty."""
    if isinstance(value, np.ndarray):
        if value.dtype.kind == "b":
            raise TypeError("the condition has a value for each item; put it in all() or any()")
        return bool(value.size)
    return bool(value) and value == value


def are_true(column: Any) -> Any:
    """`is_true` for each item of a column."""
    values = np.asarray(np.ma.getdata(as_in_tree(column)))
    return values.astype(bool) & ~missing_items(column)


def missing_items(column: Any) -> Any:
    """The mask of a column's missing items."""
    values = np.asarray(np.ma.getdata(column))
    return np.ma.getmaskarray(column) | (values != values)


def masked(values: Any, missing: Any) -> Any:
    """`values`, missing also where `missing` is true."""
    if missing is None or not np.any(missing):
        return values
    data, missing = np.broadcast_arrays(np.ma.getdata(values), missing | np.ma.getmask(values))
    if data.dtype.kind in "fc":
        return np.where(missing, np.nan, data)
    return np.ma.MaskedArray(data, missing.copy())


def is_masked_item(value: Any) -> bool:
    """Whether a value is `np.ma.masked`. Importing `np.ma` would slow a short command's start."""
    return type(value).__name__ == "MaskedConstant"


def operand(value: Any) -> Any:
    """A record's value as operations take it."""
    if value is None or is_masked_item(value):
        return math.nan
    return value.item() if isinstance(value, np.generic) else value


def number(value: Any) -> Any:
    """As `operand`, but only a number or an array will do."""
    if isinstance(value := operand(value), (int, float, complex, *ARRAYS)):
        return value
    raise TypeError(f"{shown(value)} is not a number")


def column_operand(column: Any) -> Any:
    """A column as operations take it: in 64 bits. A list is an array that all rows share."""
    if isinstance(column, UnevenLists):
        raise TypeError("the lists vary in length")
    if isinstance(column, list | tuple):
        column = one_row(column)
    if not isinstance(column, np.ndarray) or is_masked_item(column):
        return operand(column)
    kind = column.dtype.kind
    if kind in "iufc" and not (kind == "u" and column.itemsize == 8):
        wide = {"f": np.float64, "c": np.complex128}.get(kind, np.int64)
        column = column.astype(wide, copy=False)
    return masked(np.ma.getdata(column), np.ma.getmask(column))


def column_number(column: Any) -> Any:
    """As `column_operand`, but only numbers will do."""
    values = np.asanyarray(column_operand(column))
    if values.dtype.kind not in "biufc":
        raise TypeError("text is not a number")
    if values.dtype.kind == "u" and np.ma.getdata(values).max(initial=0) >= 2**63:
        raise OverflowError("a number is too large for a column of signed integers")
    return values.astype(np.int64) if values.dtype.kind in "bu" else values


def one_row(items: Any) -> Array:
    """A record's array or list as a column of one row."""
    if isinstance(items, np.ndarray) and items.dtype.kind == "O":
        items = items.tolist()
    if not isinstance(items, np.ndarray):
        values, missing = split_missing(list(items))
        if values.dtype.kind == "O":
            # JSON spells NaN and the infinities as text among the numbers.
            named = [
                NON_FINITE.get(each, each) if isinstance(each, str) else each
                for each in values.flat
            ]
            values = split_missing(named)[0].reshape(values.shape)
        if values.dtype.kind == "O" and missing is not None and missing.all():
            values = np.zeros(values.shape, np.int64)
        items = masked(values, missing)
    row: Array = items[None]
    return row


def as_in_tree(column: Any) -> Any:
    """A column with its times as text, and its bytes as Python's."""
    if not isinstance(column, np.ndarray) or column.dtype.kind not in "MmV":
        return column
    values, missing = np.ma.getdata(column), np.ma.getmask(column)
    if column.dtype.kind == "V":
        return masked(values.astype(object), missing)
    missing = missing | np.isnat(values)
    if column.dtype.kind == "M":
        return masked(values.astype(str), missing)
    times = np.where(missing, 0, values.astype("m8[us]").view(np.int64))
    length = len("HH:MM:SS.FFFFFF" if values.dtype == "m8[us]" else "HH:MM:SS")
    return masked(np.vectorize(clock_text, otypes=[str])(times).astype(f"U{length}"), missing)


def aligned(columns: Sequence[Any]) -> Sequence[Any]:
    """Columns that broadcast row by row, as their records' values would one with another."""
    most = max(getattr(each, "ndim", 0) for each in columns)
    if most < 2:
        return columns
    shapes = [np.shape(each)[1:] for each in columns]
    if np.broadcast_shapes(*shapes) not in shapes:
        raise ValueError(f"arrays of shapes {' and '.join(map(str, shapes))} do not match")
    return [
        each[(slice(None), *[None] * (most - each.ndim))] if getattr(each, "ndim", 0) else each
        for each in columns
    ]


def on_columns(operation: Operation, *columns: Any) -> Any:
    """Apply an operation to columns."""
    if not (operation.numeric or operation.takes_stored):
        columns = tuple(map(as_in_tree, columns))
    given = aligned(columns) if operation.itemwise else columns
    if operation.sees_missing:
        return operation.vector(*given)
    if not operation.numeric and any(map(is_missing, given)):
        return math.nan
    masks = [each.mask for each in given if isinstance(each, np.ma.MaskedArray)]
    if not masks:
        return operation.vector(*given)
    data = (each.data if isinstance(each, np.ma.MaskedArray) else each for each in given)
    return masked(operation.vector(*data), either(*masks))


def on_arrays(operation: Operation, *values: Any) -> Any:
    """Apply an operation to a record's values, some of which are arrays."""
    convert = column_number if operation.numeric else column_operand
    with np.errstate(all="ignore"):
        return only_row(on_columns(operation, *map(convert, map(lifted, values))))


def lifted(value: Any) -> Any:
    """A record's value as it would be in a table of one row."""
    if isinstance(value, ARRAYS):
        return one_row(value)
    return np.array(value, object) if isinstance(value, bytes) else value


def only_row(column: Any) -> Any:
    """The value in a column of one row, as a tree holds it."""
    column = np.asanyarray(as_in_tree(column))
    if column.ndim < 2:
        return operand(column.reshape(1)[0])
    if column.dtype.kind == "f":
        return np.where(np.isinf(column[0]), np.nan, column[0])
    if column.dtype.kind in "UO":
        return column[0].tolist()
    return with_missing(np.ma.getdata(column)[0], np.ma.getmaskarray(column)[0])


def by_rows(function: Callable[..., Any], dtype: Any, *columns: Any) -> Any:
    """A function of single values on each row in turn, for what NumPy cannot do."""
    arrays = np.broadcast_arrays(*(np.asarray(as_in_tree(each)) for each in columns))
    results = list(map(function, *(each.ravel().tolist() for each in arrays)))
    missing = np.array([each is None or is_missing(each) for each in results], bool)
    blank = {str: "", object: b""}.get(dtype, 0)
    present = [blank if gone else each for each, gone in zip(results, missing, strict=True)]
    return masked(np.array(present, dtype), missing).reshape(arrays[0].shape)


def where(condition: Any, yes: Any, no: Any) -> Any:
    """`yes if condition else no` for columns. A missing value takes the type of the other."""
    condition, yes, no = aligned([condition, yes, no])
    if _is_nothing(no) or _is_nothing(yes):
        values, missing = (yes, ~condition) if _is_nothing(no) else (no, condition)
        shape = np.broadcast_shapes(np.shape(values), np.shape(missing))
        missing = missing | np.ma.getmask(values)
        return masked(np.broadcast_to(np.ma.getdata(values), shape), missing)
    kinds = {np.asarray(each).dtype.kind for each in (yes, no)}
    if len(kinds) > 1 or kinds == {"V"}:
        yes, no = as_in_tree(yes), as_in_tree(no)
    first, second = np.ma.getdata(yes), np.ma.getdata(no)
    if (first.dtype.kind == "U") != (second.dtype.kind == "U"):
        # NumPy would turn the numbers into text.
        first = first.astype(object)
    elif kinds == {"i", "u"}:
        # NumPy would turn both into floats.
        signed = first if first.dtype.kind == "i" else second
        dtype = np.int64 if signed.ndim or signed < 0 else np.uint64
        first, second = first.astype(dtype), second.astype(dtype)
    values = np.where(condition, first, second)
    if not (np.ma.is_masked(yes) or np.ma.is_masked(no)):
        return values
    return masked(values, np.where(condition, np.ma.getmask(yes), np.ma.getmask(no)))


def _is_nothing(value: Any) -> bool:
    return not np.ndim(value) and np.asarray(value).dtype.kind == "f" and bool(np.isnan(value))


def item(items: Any, index: Any) -> Any:
    """`items[index]` for one record. An item past the end is missing."""
    if items is None or is_missing(items):
        return None
    if isinstance(index, slice):
        return items[index]
    if isinstance(index, ARRAYS):
        return only_row(items_of(one_row(items), lifted(index)))
    inside = index == index and -len(items) <= index < len(items)
    return items[int(index)] if inside else None


def items_of(column: Any, *indices: Any) -> Any:
    """`items[indices]` for each row. An index is a slice, a number, or a column of numbers."""
    if column is None or is_missing(column):
        return None
    if isinstance(column, UnevenLists):
        return column.items(*indices)
    if not isinstance(column, np.ndarray):
        # A list or a record that all rows share, or the records inside each row.
        if len(indices) == 1 and not isinstance(indices[0], slice) and not np.ndim(indices[0]):
            return (
                item(column, indices[0])
                if isinstance(column, Sequence)
                else column[int(indices[0])]
            )
        if not isinstance(column, Sequence):
            raise TypeError("in a table, choose the field first and then the item: rows.x[i]")
        column = np.asarray(lifted(column))
    if column.ndim < 2 and len(indices) == 1:
        return masked(_characters(np.ma.getdata(column), indices[0]), np.ma.getmask(column))
    if len(indices) >= column.ndim:
        raise TypeError("there are more indices than dimensions")
    axis = 1
    for index in indices:
        if isinstance(index, slice):
            column, axis = column[(*[slice(None)] * axis, index)], axis + 1
        elif np.ndim(index) > 1 and len(indices) > 1:
            raise TypeError("an array of indices must be the only index")
        else:
            column = _picked(np.moveaxis(column, axis, 1), np.asanyarray(index))
    return column


def _picked(column: Array, index: Array) -> Any:
    length, places = column.shape[1], np.ma.getdata(index)
    outside = missing_items(index) | (places < -length) | (places >= length)
    places = np.where(outside, 0, places).astype(np.int64)
    if not length:
        column = np.zeros((len(column), 1, *column.shape[2:]), column.dtype)
    if not index.ndim:
        return masked(column[:, int(places)], outside)
    rows = np.arange(len(column)).reshape(-1, *[1] * (index.ndim - 1))
    return masked(column[rows, places], outside.reshape(*outside.shape, *[1] * (column.ndim - 2)))


def _characters(column: Array, index: Any) -> Any:
    """An index or a slice of text or bytes."""
    kind = column.dtype.kind
    if kind not in "UVOMm":
        raise TypeError("a number has no items")
    if not isinstance(index, slice):
        characters = by_rows(item, np.int64 if kind in "VO" else str, column, np.ma.getdata(index))
        return masked(characters, np.ma.getmask(index))
    from_the_start = (index.start or 0) >= 0 and (index.stop or 0) >= 0 and index.step is None
    if kind == "V" or (kind == "U" and from_the_start):
        codes = np.ascontiguousarray(character_codes(column)[..., index])
        if codes.shape[-1]:
            return codes.view(f"{kind}{codes.shape[-1]}")[..., 0]
    return by_rows(lambda each: each[index], object if kind in "VO" else str, column)


def character_codes(column: Any) -> Array:
    """The code points of text, or the numbers of bytes, along a new last axis. Zeros pad them."""
    values = np.asarray(column)
    if values.dtype.kind == "O":
        values = values.astype(bytes)
    if values.dtype.kind not in "USV":
        raise TypeError("expected text or bytes")
    cells = np.ascontiguousarray(values).reshape(*values.shape, 1)
    return cells.view(np.uint32 if values.dtype.kind == "U" else np.uint8)

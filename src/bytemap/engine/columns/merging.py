"""Columns from their parts: flat items into rows, and the rows of several blocks into one."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from bytemap.errors import RequestError
from bytemap.fields.codec import Array, Mask
from bytemap.fields.columns import with_missing
from bytemap.tables.ragged import Column, RaggedArray

Extent = int | Array
"""A size or count: one for all rows, or one for each."""


def shaped(items: Column, rows: int, extents: Sequence[Extent]) -> Column:
    """The items of all rows as a column. An axis whose extent varies becomes ragged."""
    groups: list[Any] = [1]  # for each axis, how many lists of it each row has
    for extent in extents[:-1]:
        groups.append(groups[-1] * extent)
    for extent, count in zip(extents[::-1], groups[::-1], strict=False):
        if isinstance(extent, int) and isinstance(items, np.ndarray):
            total = rows * count if isinstance(count, int) else int(count.sum())
            items = items.reshape(total, extent, *items.shape[1:])
        else:
            items = RaggedArray(items, np.repeat(np.broadcast_to(extent, rows), count))
    return items


def spread(column: Column, present: Mask | None) -> Column:
    """A column of the rows that have a field, as a column of all rows."""
    if present is not None and type(column) is np.ndarray and column.dtype.kind == "f":
        values = np.full((len(present), *column.shape[1:]), np.nan, column.dtype)
        values[present] = column
        return values
    return column if present is None else merged([(column, np.flatnonzero(present))], len(present))


def merged(parts: Sequence[tuple[Column, Array]], rows: int) -> Column:
    """One column from parts, each with its row numbers. Other rows are missing, or empty lists."""
    numbers = np.concatenate([each for _, each in parts])
    joined = concatenated([column for column, _ in parts])
    if isinstance(joined, RaggedArray):
        lengths = np.zeros(rows, np.int64)
        lengths[numbers] = joined.lengths
        return RaggedArray((joined[np.argsort(numbers)] if parts[1:] else joined).values, lengths)
    values = np.zeros((rows, *joined.shape[1:]), joined.dtype)
    missing = np.ones(values.shape, bool)
    values[numbers], missing[numbers] = np.ma.getdata(joined), np.ma.getmask(joined)
    return with_missing(values, missing)


class MixedTypesError(RequestError):
    """The parts of a column have types that no one array can hold."""


def concatenated(columns: Sequence[Column]) -> Column:
    """Columns one after another, in a type and a shape that hold them all."""
    if len(columns) == 1:
        return columns[0]
    if any(isinstance(each, RaggedArray) for each in columns):
        lists = list(map(_as_ragged, columns))
        lengths = np.concatenate([each.lengths for each in lists])
        return RaggedArray(concatenated([each.values for each in lists]), lengths)
    arrays: list[Any] = list(columns)
    if len({each.ndim for each in arrays}) > 1:
        raise MixedTypesError
    shape = tuple(map(max, zip(*(each.shape[1:] for each in arrays), strict=True)))
    dtype = _common_type(arrays)
    if all(each.shape[1:] == shape and not np.ma.is_masked(each) for each in arrays):
        return np.concatenate(list(map(np.ma.getdata, arrays)), dtype=dtype)
    values = np.zeros((sum(map(len, arrays)), *shape), dtype)
    missing, start = np.ones(values.shape, bool), 0
    for each in arrays:
        place = (slice(start, start + len(each)), *map(slice, each.shape[1:]))
        values[place], missing[place] = np.ma.getdata(each), np.ma.getmask(each)
        start += len(each)
    return with_missing(values, missing)


def _as_ragged(column: Column) -> RaggedArray:
    if isinstance(column, RaggedArray):
        return column
    if column.ndim < 2:
        raise MixedTypesError
    rows, length, *inner = column.shape
    return RaggedArray(column.reshape(rows * length, *inner), np.full(rows, length))


def _common_type(arrays: Sequence[Array]) -> np.dtype[Any]:
    dtypes = {each.dtype.newbyteorder("=") for each in arrays}
    kinds = {each.kind for each in dtypes}
    if len(dtypes) > 1 and (kinds <= set("VO") or kinds == set("UO")):
        return np.dtype(object)
    if len(kinds) > 1 and not kinds <= set("biufc"):
        raise MixedTypesError
    return np.result_type(*dtypes)

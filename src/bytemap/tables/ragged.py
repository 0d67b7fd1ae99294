"""A column whose rows are lists of varying length."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from bytemap.fields.codec import Array
from bytemap.fields.columns import with_missing


class RaggedArray:
    """One array for each row, stored as in Arrow: row `i` is `values[offsets[i]:offsets[i + 1]]`.

    `values` holds the items of all rows, and is itself ragged if the items are lists too.

    >>> column = RaggedArray(np.array([1, 2, 3]), [2, 0, 1])
    >>> column[0], column.lengths
    (array([1, 2]), array([2, 0, 1]))
    """

    ndim = 1

    def __init__(self, values: Column, lengths: Any) -> None:
        self.values = values
        self.lengths: Array = np.asarray(lengths, np.int64)
        self.offsets: Array = np.concatenate([[0], np.cumsum(self.lengths)])

    @property
    def dtype(self) -> np.dtype[Any]:
        """The type of the items."""
        return self.values.dtype

    @property
    def shape(self) -> tuple[int]:
        return (len(self),)

    @property
    def padded_shape(self) -> tuple[int, ...]:
        """The shape that `padded` would give."""
        inner = self.values
        items = inner.padded_shape if isinstance(inner, RaggedArray) else inner.shape
        return (len(self), int(self.lengths.max(initial=0)), *items[1:])

    def __len__(self) -> int:
        return len(self.lengths)

    def __iter__(self) -> Iterator[Any]:
        return (self.values[a:b] for a, b in itertools.pairwise(self.offsets.tolist()))

    def __getitem__(self, key: Any) -> Any:
        """A row by its index from 0; or the rows of a slice, a mask or a list of indices."""
        starts, lengths = self.offsets[:-1][key], self.lengths[key]
        if not np.ndim(starts):
            return self.values[starts : starts + lengths]
        if isinstance(key, slice) and key.step in (None, 1) and len(starts):
            return RaggedArray(self.values[starts[0] : starts[-1] + lengths[-1]], lengths)
        return RaggedArray(self.values[positions(starts, lengths)], lengths)

    def tolist(self) -> list[list[Any]]:
        """The rows as Python lists."""
        items = self.values.tolist()
        return [items[a:b] for a, b in itertools.pairwise(self.offsets.tolist())]

    def padded(self, shape: Sequence[int] | None = None) -> Array:
        """The rows as one array, with missing values after each. `shape` is that of one row."""
        longest, *inner = self.padded_shape[1:] if shape is None else shape
        items = self.values.padded(inner) if isinstance(self.values, RaggedArray) else self.values
        whole = (len(self), longest, *items.shape[1:])
        if (self.lengths == longest).all():
            return items.reshape(whole)
        values, missing = np.zeros(whole, items.dtype), np.ones(whole, bool)
        held = np.arange(longest) < self.lengths[:, None]
        values[held], missing[held] = np.ma.getdata(items), np.ma.getmask(items)
        return with_missing(values, missing)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        """An array of objects, each a row."""
        return np.fromiter(self, object, len(self))

    def __repr__(self) -> str:
        return f"<RaggedArray of {len(self)} rows, {len(self.values)} items of {self.dtype}>"


Column = Array | RaggedArray


def items_of(column: Column) -> Array:
    """The array that holds a column's items, however deep that lies."""
    return items_of(column.values) if isinstance(column, RaggedArray) else column


def map_items(change: Callable[[Array], Array], column: Column) -> Column:
    """A column with `change` applied to its array of items, however deep that lies."""
    if isinstance(column, RaggedArray):
        return RaggedArray(map_items(change, column.values), column.lengths)
    return change(column)


def as_lists(items: Column, lengths: Any, keep_ragged: bool = False) -> Column:
    """Rows of these lengths: a plain array if all are equal, and otherwise ragged."""
    lists = RaggedArray(items, lengths)
    is_even = (lists.lengths == lists.lengths[:1]).all() and not isinstance(items, RaggedArray)
    return lists.padded() if is_even and not keep_ragged else lists


def positions(starts: Array, counts: Array, steps: Any = 1) -> Array:
    """`start, start + step, ...` with `count` items, for each start in turn, as one flat array."""
    firsts = np.cumsum(counts) - counts
    numbers = np.arange(int(counts.sum()))
    if np.ndim(steps):
        numbers *= np.repeat(steps, counts)
    elif steps != 1:
        numbers *= steps
    numbers += np.repeat(starts - firsts * steps, counts)
    return numbers

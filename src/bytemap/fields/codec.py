"""What every field type provides: one value at a time, and a column at a time.

The scalar methods define a type. The column methods cover its ordinary values, and mark any other
row as `slow`: it needs the slow path, on which `fields.columns` hands it to the scalar methods. So
the two agree, and each error is worded in one place.
"""

from __future__ import annotations

import math
import numbers
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Mask = NDArray[np.bool_]
Cells = NDArray[Any]
"""Stored values, shape (rows, size): bytes, or code points for the characters of a text line."""
Raw = Any
"""One stored value: `bytes` in a binary record, `str` in a text line."""

NON_FINITE = {"NaN": math.nan, "Infinity": math.inf, "-Infinity": -math.inf}
EXACT_IN_FLOAT = 2**53
"""From here on, a double cannot tell one whole number from the next."""

_TILE_ROWS = 256


class CodecError(Exception):
    """Stored bytes or a value that a type cannot take. `row` is its index, if in a column."""

    def __init__(self, expected: str, found: object = ...) -> None:
        super().__init__(expected)
        self.expected = expected
        self.found = found
        self.row: int | None = None


class Decoded(NamedTuple):
    """A column as read. A mask of None marks no row; `values` is undefined in marked rows."""

    values: Array
    missing: Mask | None = None
    slow: Mask | None = None


class Encoded(NamedTuple):
    """A column as stored. The cells of rows marked `slow` are undefined."""

    cells: Cells
    slow: Mask | None = None


class Codec(ABC):
    """Converts between stored and decoded values of one fixed size. None is a missing value."""

    size: int
    """In bytes or characters. A token has 0, and its cells may have any width."""
    dtype: np.dtype[Any]
    """The type of a column of decoded values, in native order."""
    stored_dtype: np.dtype[Any] | None = None
    """Set if the stored bytes are the decoded value already, so that they can be viewed."""
    textual = False
    """Whether the stored form is characters rather than bytes."""
    is_verbatim = False
    """Whether a cell's printable ASCII characters are its value, as they are."""
    mask = b""
    """For a bit field, its word with the field's bits set."""
    bit_width: int | None = None
    """For the items of an array that are packed with no regard to bytes, the bits of each."""

    @abstractmethod
    def decode(self, raw: Raw) -> Any:
        """The decoded value of `raw`. Raises CodecError if it is invalid."""

    @abstractmethod
    def encode(self, value: Any) -> Raw:
        """The canonical encoding of `value`. Raises CodecError if it does not fit."""

    def decode_each(self, raws: Sequence[Raw]) -> list[Any]:
        """The values of many tokens. A type replaces this if it has a faster way."""
        return list(map(self.decode, raws))

    @abstractmethod
    def decode_column(self, cells: Cells) -> Decoded:
        """The values of many rows. They may be a view of `cells`."""

    @abstractmethod
    def encode_column(self, values: Array) -> Encoded:
        """The stored form of a column with nothing missing, of the same kind as `dtype`."""


class Wrapper(Codec):
    """A codec that adds one step to another. Subclasses replace what they change."""

    def __init__(self, inner: Codec, dtype: Any = None) -> None:
        self.inner = inner
        self.size = inner.size
        self.textual = inner.textual
        self.mask, self.bit_width = inner.mask, inner.bit_width
        self.dtype = inner.dtype if dtype is None else np.dtype(dtype)

    def decode(self, raw: Raw) -> Any:
        return self.inner.decode(raw)

    def encode(self, value: Any) -> Raw:
        return self.inner.encode(value)

    def decode_column(self, cells: Cells) -> Decoded:
        return self.inner.decode_column(cells)

    def encode_column(self, values: Array) -> Encoded:
        return self.inner.encode_column(values)


def either(*masks: Any) -> Mask | None:
    """The union of masks. Any of them may be None."""
    union = None
    for mask in masks:
        if mask is not None:
            union = mask if union is None else union | mask
    return union


def marked_rows(marks: Mask) -> Mask | None:
    """The rows of a matrix that have a mark. Finding that none has is far quicker than by row."""
    return np.asarray(marks.any(axis=1)) if marks.any() else None


def in_order(cells: Cells, order: Literal["C", "F"]) -> Cells:
    """The same matrix with each row (C) or each position (F) in one piece. It may be `cells`."""
    if len(cells) < _TILE_ROWS or not cells.size:
        return np.asarray(cells, order=order)
    if order == "C" and cells.strides[1] == cells.itemsize:
        # A row is copied sooner as one item.
        return np.ascontiguousarray(cells.view(f"V{cells[0].nbytes}")).view(cells.dtype)
    if order == "F" and cells.strides[0] == cells.itemsize:
        return np.asfortranarray(cells)
    # NumPy would go through all the rows for each position. A tile of them stays in the cache.
    copy, tiled = np.empty(cells.shape, cells.dtype, order), len(cells) // _TILE_ROWS * _TILE_ROWS
    shape = (tiled // _TILE_ROWS, _TILE_ROWS, cells.shape[1])
    given, wanted = (each[:tiled].reshape(shape).swapaxes(1, 2) for each in (cells, copy))
    np.positive(given, out=wanted, order="C")
    copy[tiled:] = cells[tiled:]
    return copy


def same(first: Any, second: Any) -> bool:
    """Whether two values are identical: NaN is NaN, and 0.0 is not -0.0."""
    if isinstance(first, float) and isinstance(second, float):
        if first == second:
            return first != 0 or math.copysign(1, first) == math.copysign(1, second)
        return math.isnan(first) and math.isnan(second)
    if isinstance(first, complex) and isinstance(second, complex):
        return same(first.real, second.real) and same(first.imag, second.imag)
    return bool(first == second)


def as_integer(value: Any) -> int:
    """`value` as an int, if it is a whole number."""
    if isinstance(value, int | np.integer):
        return int(value)
    if isinstance(value, float | np.floating) and float(value).is_integer():
        if abs(float(value)) >= EXACT_IN_FLOAT:
            raise CodecError("an integer, since a float this large may have been rounded")
        return int(value)
    raise CodecError("a whole number")


def as_real(value: Any) -> float:
    """`value` as a float. JSON has no NaN or infinity, so their names are taken too."""
    if isinstance(value, float | numbers.Real):
        try:
            return float(value)
        except OverflowError:
            raise CodecError("a number within the range of a float") from None
    if isinstance(value, str) and value in NON_FINITE:
        return NON_FINITE[value]
    raise CodecError("a number")


def as_bytes(value: Any) -> bytes:
    """`value` as bytes. JSON has none, so hexadecimal text is taken too."""
    if isinstance(value, bytes | bytearray | memoryview):
        return bytes(value)
    if isinstance(value, np.void):
        return value.tobytes()
    try:
        return bytes.fromhex(value)
    except (TypeError, ValueError):
        raise CodecError("bytes, or hexadecimal text") from None

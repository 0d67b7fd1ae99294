"""Integers that are not whole bytes: bit fields, arrays of n-bit values, and a sign bit."""

from __future__ import annotations

from typing import Any

import numpy as np

from bytemap.fields.binary import ByteOrder, Integer, as_cells, integer_range, integer_within
from bytemap.fields.codec import Array, Cells, Codec, Decoded, Encoded, Wrapper, either


class Bits(Wrapper):
    """Bits `first` to `last` of an integer; bit 0 is the least significant.

    Encoding leaves the word's other bits zero, so that the fields of one word can be or-ed.
    """

    def __init__(self, word: Integer, first: int, last: int) -> None:
        super().__init__(Integer(word.size, False, word.order), word.dtype)
        self._first = first
        self._ones = (1 << last - first + 1) - 1
        self._low, self._high = integer_range(last - first + 1, word.signed)
        self.mask = self.inner.encode(self._ones << first)

    def decode(self, raw: bytes) -> int:
        number: int = self.inner.decode(raw) >> self._first & self._ones
        return number if number <= self._high else number - self._ones - 1

    def encode(self, value: Any) -> Any:
        number = integer_within(value, self._low, self._high)
        return self.inner.encode((number & self._ones) << self._first)

    def decode_column(self, cells: Cells) -> Decoded:
        spare = 8 * self.dtype.itemsize - self._ones.bit_length()
        words = self.inner.decode_column(cells).values << (spare - self._first)
        return Decoded(words.astype(self.dtype) >> spare)

    def encode_column(self, values: Array) -> Encoded:
        words = (values.astype(self.inner.dtype) & self._ones) << self._first
        cells = self.inner.encode_column(words).cells
        return Encoded(cells, (values < self._low) | (values > self._high))


class LongBits(Codec):
    """As `Bits`, for up to 64 bits of a word that is longer than 8 bytes."""

    def __init__(self, size: int, signed: bool, order: ByteOrder, first: int, last: int) -> None:
        self.size, self._order, self._first = size, order, first
        self._value = Bits(Integer(8, signed, "big"), 0, last - first)
        self._ones, self.dtype = (1 << last - first + 1) - 1, self._value.dtype
        self.mask = (self._ones << first).to_bytes(size, order)
        # Each byte that holds some of the bits, and how far left its lowest bit lies in the value.
        self._shifts = {
            size - 1 - place if order == "big" else place: 8 * place - first
            for place in range(first // 8, last // 8 + 1)
        }

    def decode(self, raw: bytes) -> int:
        bits = int.from_bytes(raw, self._order) >> self._first & self._ones
        return self._value.decode(bits.to_bytes(8))

    def encode(self, value: Any) -> bytes:
        bits = int.from_bytes(self._value.encode(value))
        return (bits << self._first).to_bytes(self.size, self._order)

    def decode_column(self, cells: Cells) -> Decoded:
        words = np.zeros(len(cells), np.uint64)
        for place, shift in self._shifts.items():
            words |= _shifted(cells[:, place].astype(np.uint64), shift)
        return self._value.decode_column(as_cells(words, np.dtype(">u8")))

    def encode_column(self, values: Array) -> Encoded:
        own, slow = self._value.encode_column(values)
        words = np.ascontiguousarray(own).view(">u8")[:, 0]
        cells = np.zeros((len(values), self.size), np.uint8)
        for place, shift in self._shifts.items():
            cells[:, place] = _shifted(words, -shift) & 0xFF
        return Encoded(cells, slow)


def _shifted(words: Array, left: int) -> Array:
    return words << left if left >= 0 else words >> -left


class SignBit(Wrapper):
    """Sign and magnitude: the highest of an unsigned integer's `bits` means negative."""

    def __init__(self, inner: Codec, bits: int) -> None:
        super().__init__(inner, f"i{inner.dtype.itemsize}")
        self._sign = 1 << bits - 1
        self._highest = self._sign - 1

    def decode(self, raw: bytes) -> int:
        word: int = self.inner.decode(raw)
        return word if word < self._sign else self._sign - word

    def encode(self, value: Any) -> Any:
        number = integer_within(value, -self._highest, self._highest)
        return self.inner.encode(number if number >= 0 else self._sign - number)

    def decode_column(self, cells: Cells) -> Decoded:
        words = self.inner.decode_column(cells).values
        magnitude = (words & self._highest).astype(self.dtype)
        return Decoded(np.where(words >= self._sign, -magnitude, magnitude))

    def encode_column(self, values: Array) -> Encoded:
        magnitude = np.abs(values.astype(np.int64)).astype(np.uint64)
        cells, slow = self.inner.encode_column(
            np.where(values < 0, magnitude | self._sign, magnitude)
        )
        return Encoded(cells, either(slow, values < -self._highest, values > self._highest))


def array_size(codec: Codec, count: int) -> int:
    """The bytes or columns that `count` items take. Packed items are padded to a whole byte."""
    return codec.size * count if codec.bit_width is None else -(-codec.bit_width * count // 8)


def split_items(codec: Codec, arrays: Cells, count: int) -> Cells:
    """Rows that each hold an array of `count` items, as a row for each item."""
    if codec.bit_width is None:
        return arrays.reshape(len(arrays) * count, codec.size)
    # Every eighth item starts at the same bit of a byte, so each eighth is a strided bit field.
    width, groups = codec.bit_width, -(-count // 8)
    padded = np.zeros((len(arrays), groups * width), np.uint8)
    padded[:, : arrays.shape[1]] = arrays
    padded = padded.reshape(len(arrays) * groups, width)
    words: Array = np.zeros((len(padded), 8), np.uint64)
    for item in range(8):
        stop = (item + 1) * width
        for place in range(item * width // 8, -(-stop // 8)):
            words[:, item] |= _shifted(padded[:, place].astype(np.uint64), stop - 8 * place - 8)
    words = words.reshape(len(arrays), groups * 8)[:, :count] & (1 << width) - 1
    return as_cells(words, np.dtype(">u8"))[:, 8 - codec.size :]


def join_items(codec: Codec, items: Cells, rows: int) -> Cells:
    """The inverse of `split_items`, for `rows` arrays."""
    count = len(items) // max(rows, 1)
    if codec.bit_width is None:
        return items.reshape(rows, count * codec.size)
    bits = np.unpackbits(items.astype(np.uint8), axis=1)[:, 8 * codec.size - codec.bit_width :]
    return np.packbits(bits.reshape(rows, count * codec.bit_width), axis=1)

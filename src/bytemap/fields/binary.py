"""Binary types: integers of 1 to 8 bytes, floats, complex numbers, booleans and plain bytes."""

from __future__ import annotations

import math
import struct
from typing import Any, Literal

import numpy as np

from bytemap.fields.codec import (
    Array,
    Cells,
    Codec,
    CodecError,
    Decoded,
    Encoded,
    Wrapper,
    as_bytes,
    as_integer,
    as_real,
    either,
)

ByteOrder = Literal["big", "little"]
_CACHED_ITEMS = 1 << 15
"""So many items and their intermediate results stay in the processor's cache."""

ORDER_MARKS: dict[ByteOrder, Literal[">", "<"]] = {"big": ">", "little": "<"}


def viewed(cells: Cells, dtype: np.dtype[Any]) -> Array:
    """Rows of bytes as one number each, without a copy where the rows allow it."""
    if cells.strides[1] != 1 or not len(cells):
        cells = cells.copy()
    return cells.view(dtype)[:, 0]


def as_cells(values: Array, dtype: np.dtype[Any]) -> Cells:
    """The bytes of `values` stored as `dtype`, a row each."""
    return np.ascontiguousarray(values, dtype).view(np.uint8).reshape(-1, dtype.itemsize)


def integer_range(bits: int, signed: bool) -> tuple[int, int]:
    """The lowest and the highest value of an integer."""
    return (-(1 << bits - 1), (1 << bits - 1) - 1) if signed else (0, (1 << bits) - 1)


def integer_within(value: Any, low: int, high: int) -> int:
    """`value` as an int from `low` to `high`, both included."""
    number = as_integer(value)
    if not low <= number <= high:
        raise CodecError(f"a whole number from {low} to {high}")
    return number


class Integer(Codec):
    """An integer. One of 3, 5, 6 or 7 bytes reads into the next wider NumPy type."""

    def __init__(self, size: int, signed: bool, order: ByteOrder) -> None:
        self.size, self.signed, self.order = size, signed, order
        self.low, self.high = integer_range(8 * size, signed)
        width = 1 << (size - 1).bit_length()
        self.dtype = np.dtype(f"{'i' if signed else 'u'}{width}")
        self._wide = self.dtype.newbyteorder(ORDER_MARKS[order])
        self._spare_bits = 8 * (width - size)
        self._high_bytes = slice(0, size) if order == "big" else slice(width - size, width)
        self.stored_dtype = None if self._spare_bits else self._wide

    def decode(self, raw: bytes) -> int:
        return int.from_bytes(raw, self.order, signed=self.signed)

    def encode(self, value: Any) -> bytes:
        number = integer_within(value, self.low, self.high)
        return number.to_bytes(self.size, self.order, signed=self.signed)

    def decode_column(self, cells: Cells) -> Decoded:
        if not self._spare_bits:
            return Decoded(viewed(cells, self._wide))
        # Filling the high bytes and shifting down extends the sign.
        wide = np.zeros((len(cells), self.dtype.itemsize), np.uint8)
        wide[:, self._high_bytes] = cells
        return Decoded(viewed(wide, self._wide) >> self._spare_bits)

    def encode_column(self, values: Array) -> Encoded:
        wide = as_cells(values.astype(self.dtype, copy=False) << self._spare_bits, self._wide)
        return Encoded(wide[:, self._high_bytes], (values < self.low) | (values > self.high))


class Float(Codec):
    """An IEEE 754 float of 2, 4 or 8 bytes. Every NaN is written as the canonical quiet NaN."""

    def __init__(self, size: int, order: ByteOrder) -> None:
        self.size = size
        self.dtype = np.dtype(f"f{size}")
        self._stored = self.stored_dtype = self.dtype.newbyteorder(ORDER_MARKS[order])
        self._struct = struct.Struct(ORDER_MARKS[order] + self.dtype.char)

    def decode(self, raw: bytes) -> float:
        number: float = self._struct.unpack(raw)[0]
        return number

    def encode(self, value: Any) -> bytes:
        number = as_real(value)
        try:
            return self._struct.pack(math.nan if math.isnan(number) else number)
        except OverflowError:
            raise CodecError(f"a number within the range of a {self.dtype}") from None

    def decode_column(self, cells: Cells) -> Decoded:
        return Decoded(viewed(cells, self._stored))

    def encode_column(self, values: Array) -> Encoded:
        narrow = values.astype(self.dtype)
        narrow[np.isnan(narrow)] = np.nan
        return Encoded(as_cells(narrow, self._stored), np.isinf(narrow) & np.isfinite(values))


class Complex(Codec):
    """Two IEEE 754 floats: the real part, then the imaginary one."""

    def __init__(self, size: int, order: ByteOrder) -> None:
        self.size, self._part = size, Float(size // 2, order)
        self.dtype = np.dtype(f"c{size}")
        self._stored = self.dtype.newbyteorder(ORDER_MARKS[order])

    def decode(self, raw: bytes) -> complex:
        half = self._part.size
        return complex(self._part.decode(raw[:half]), self._part.decode(raw[half:]))

    def encode(self, value: Any) -> bytes:
        number = as_complex(value)
        return self._part.encode(number.real) + self._part.encode(number.imag)

    def decode_column(self, cells: Cells) -> Decoded:
        return Decoded(viewed(cells, self._stored))

    def encode_column(self, values: Array) -> Encoded:
        real, imaginary = map(self._part.encode_column, (values.real, values.imag))
        return Encoded(np.hstack([real.cells, imaginary.cells]), either(real.slow, imaginary.slow))


def as_complex(value: Any) -> complex:
    """`value` as a complex number. JSON and CSV have none, so text such as `1+2j` is taken too."""
    try:
        return complex(value)
    except (TypeError, ValueError, OverflowError):
        raise CodecError("a complex number, such as 1.5-2j") from None


class VarInt(Codec):
    """Seven bits a byte, low bits first; the high bit says that another byte follows.

    If `signed`, it is in zigzag order: 0, -1, 1, -2. `size` is that of one stored value.
    """

    MAX_SIZE = 10

    def __init__(self, size: int, signed: bool) -> None:
        import construct

        self.size, self._range = size, integer_range(64, signed)
        self.dtype = np.dtype(np.int64 if signed else np.uint64)
        self._construct = construct.ZigZag if signed else construct.VarInt

    def decode(self, raw: bytes) -> int:
        if not raw or raw[-1] >= 0x80 or min(raw[:-1], default=0x80) < 0x80:
            raise CodecError("a variable-length integer")
        return integer_within(self._construct.parse(raw), *self._range)

    def shortest(self, value: Any) -> bytes:
        """The encoding of `value` in as few bytes as it needs."""
        return self._construct.build(integer_within(value, *self._range))

    def encode(self, value: Any) -> bytes:
        if len(raw := self.shortest(value)) > self.size:
            raise CodecError(f"a whole number that fits {self.size} bytes")
        *first, last = raw.ljust(self.size, b"\0")
        return bytes([*(byte | 0x80 for byte in first), last])

    def decode_column(self, cells: Cells) -> Decoded:
        words, slow = np.zeros(len(cells), np.uint64), np.full(len(cells), not self.size)
        for place, octets in enumerate(cells.T):
            words |= (octets & 0x7F).astype(np.uint64) << 7 * place
            slow |= (octets < 0x80) != (place == self.size - 1)
            if place >= self.MAX_SIZE - 1:
                # The tenth byte has room for the 64th bit only.
                slow |= octets > 1
        values = (words >> 1) ^ -(words & 1) if self.dtype.kind == "i" else words
        return Decoded(values.view(self.dtype), slow=slow)

    def encode_column(self, values: Array) -> Encoded:
        return Encoded(np.zeros((len(values), self.size), np.uint8), np.ones(len(values), bool))


class Flag(Wrapper):
    """An integer that is true unless it is zero."""

    def __init__(self, inner: Codec) -> None:
        super().__init__(inner, bool)

    def decode(self, raw: bytes) -> bool:
        return bool(self.inner.decode(raw))

    def encode(self, value: Any) -> Any:
        return self.inner.encode(as_truth(value))

    def decode_column(self, cells: Cells) -> Decoded:
        return Decoded(self.inner.decode_column(cells).values != 0)

    def encode_column(self, values: Array) -> Encoded:
        return self.inner.encode_column(values.astype(np.uint8))


def as_truth(value: Any) -> bool:
    """`value` as a bool, if it is one, or 0 or 1."""
    if isinstance(value, int | np.integer | np.bool_) and value in (0, 1):
        return bool(value)
    raise CodecError("true or false")


class Bytes(Codec):
    """Bytes that are not interpreted."""

    def __init__(self, size: int) -> None:
        self.size = size
        # NumPy cannot describe an item past 2 GiB; such a field is never a column.
        self.dtype = np.dtype(f"V{min(size, 2**31 - 1)}")

    def decode(self, raw: bytes) -> bytes:
        return raw

    def encode(self, value: Any) -> bytes:
        raw = as_bytes(value)
        if len(raw) != self.size:
            raise CodecError(f"{self.size} bytes, not {len(raw)}")
        return raw

    def decode_column(self, cells: Cells) -> Decoded:
        return Decoded(viewed(cells, self.dtype) if self.size else np.zeros(len(cells), self.dtype))

    def encode_column(self, values: Array) -> Encoded:
        return Encoded(np.frombuffer(values.tobytes(), np.uint8).reshape(len(values), self.size))


class _LegacyFloat(Codec):
    """A sign, an exponent and a fraction in [0, 1): fraction * base ** (exponent - bias)."""

    dtype = np.dtype(np.float64)

    def __init__(self, size: int, exponent_bits: int, order: ByteOrder = "big") -> None:
        self.size = size
        self._word = np.dtype(f"{ORDER_MARKS[order]}u{size}")
        self._exponents = 1 << exponent_bits
        self._bias = self._exponents // 2
        self._fraction_bits = 8 * size - 1 - exponent_bits

    def decode(self, raw: bytes) -> float:
        return float(self.decode_column(np.frombuffer(raw, np.uint8)[None]).values[0])

    def encode(self, value: Any) -> bytes:
        with np.errstate(all="ignore"):
            cells, unfit = self.encode_column(np.array([as_real(value)]))
        if unfit is not None and unfit[0]:
            raise CodecError("a number within the range of this type of float")
        return cells.tobytes()

    def _split(self, cells: Cells) -> tuple[Array, Array, Array]:
        words = viewed(cells, self._word).astype(np.uint64)
        exponent = (words >> self._fraction_bits) % self._exponents
        fraction = words % (1 << self._fraction_bits)
        return words >> 8 * self.size - 1 == 1, exponent.astype(np.int32), fraction

    def _join(self, negative: Array, exponent: Array, fraction: Array) -> Cells:
        words = negative.astype(np.uint64) << 8 * self.size - 1
        words |= exponent.astype(np.uint64) << self._fraction_bits
        return as_cells(words | fraction.astype(np.uint64), self._word)


class VaxFloat(_LegacyFloat):
    """VAX F, D or G: base 2, a hidden leading bit, and 16-bit words stored low byte first.

    That order is part of the type, whatever the byte order of the file.

    Exponent 0 is zero, or with the sign set the reserved operand, which reads as NaN.
    """

    def decode_column(self, cells: Cells) -> Decoded:
        negative, exponent, fraction = self._split(self._swapped(cells))
        mantissa = (fraction + (1 << self._fraction_bits)).astype(np.float64)
        size = np.ldexp(mantissa, exponent - self._bias - self._fraction_bits - 1)
        values = np.where(negative, -size, size)
        return Decoded(np.where(exponent == 0, np.where(negative, np.nan, 0.0), values))

    def encode_column(self, values: Array) -> Encoded:
        ordinary = np.isfinite(values) & (values != 0)
        mantissa, exponent = np.frexp(np.abs(np.where(ordinary, values, 1.0)))
        whole = np.rint(np.ldexp(mantissa, self._fraction_bits + 1)).astype(np.uint64)
        exponent = exponent + self._bias + (whole >> self._fraction_bits + 1).astype(np.int32)
        unfit = np.isinf(values) | (exponent < 1) | (exponent >= self._exponents)
        fraction = whole % (1 << self._fraction_bits) * ordinary
        cells = self._join((values < 0) | np.isnan(values), exponent * ordinary, fraction)
        return Encoded(self._swapped(cells), unfit)

    def _swapped(self, cells: Cells) -> Cells:
        return cells[:, np.arange(self.size) ^ 1]


class IbmFloat(_LegacyFloat):
    """IBM hexadecimal floating point: base 16, with no hidden bit."""

    def __init__(self, size: int, order: ByteOrder) -> None:
        super().__init__(size, 7, order)
        powers = np.ldexp(1.0, 4 * (np.arange(self._exponents) - self._bias) - self._fraction_bits)
        self._factors = np.concatenate([powers, -powers])
        """What the fraction is multiplied by, for each value of the sign and exponent's byte."""

    def decode_column(self, cells: Cells) -> Decoded:
        words, values = viewed(cells, self._word), np.empty(len(cells))
        signed, mask = f"i{self.size}", (1 << self._fraction_bits) - 1
        for start in range(0, len(words), _CACHED_ITEMS):
            part = words[start : start + _CACHED_ITEMS].astype(f"u{self.size}")
            factors = self._factors.take(part >> self._fraction_bits, mode="wrap")
            np.multiply((part & mask).view(signed), factors, out=values[start:][: len(part)])
        return Decoded(values)

    def encode_column(self, values: Array) -> Encoded:
        size = np.abs(np.where(np.isfinite(values), values, 0.0))
        # Below the smallest exponent the fraction gains leading zeros.
        exponent = np.maximum(-(-np.frexp(size)[1] // 4), -self._bias)
        whole = np.rint(np.ldexp(size, self._fraction_bits - 4 * exponent)).astype(np.uint64)
        carried = whole >> self._fraction_bits == 1
        whole = np.where(carried, whole >> 4, whole)
        exponent = (exponent + carried + self._bias) * (size != 0)
        unfit = ~np.isfinite(values) | (exponent >= self._exponents)
        unfit |= (whole == 0) & (size != 0)
        return Encoded(self._join(np.signbit(values), exponent, whole), unfit)

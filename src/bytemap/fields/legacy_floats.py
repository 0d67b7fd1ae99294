"""VAX and IBM System/360 floats. Each has a byte order of its own, whatever the file's is.

Both are a sign, an exponent and a fraction in [0, 1): value = fraction * base ** (exponent - bias).
"""

from __future__ import annotations

from typing import Any

import numpy as np

from bytemap.fields.binary import as_cells, viewed
from bytemap.fields.codec import Array, Cells, Codec, CodecError, Decoded, Encoded, as_real


class _LegacyFloat(Codec):
    dtype = np.dtype(np.float64)

    def __init__(self, size: int, exponent_bits: int) -> None:
        self.size = size
        self._word = np.dtype(f">u{size}")
        self._exponents = 1 << exponent_bits
        self._bias = self._exponents // 2
        self._fraction_bits = 8 * size - 1 - exponent_bits

    def decode(self, raw: bytes) -> float:
        return float(self.decode_column(np.frombuffer(raw, np.uint8)[None]).values[0])

    def encode(self, value: Any) -> bytes:
        with np.errstate(all="ignore"):
            cells, refused = self.encode_column(np.array([as_real(value)]))
        if refused is not None and refused[0]:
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
        refused = np.isinf(values) | (exponent < 1) | (exponent >= self._exponents)
        fraction = whole % (1 << self._fraction_bits) * ordinary
        cells = self._join((values < 0) | np.isnan(values), exponent * ordinary, fraction)
        return Encoded(self._swapped(cells), refused)

    def _swapped(self, cells: Cells) -> Cells:
        return cells[:, np.arange(self.size) ^ 1]


class IbmFloat(_LegacyFloat):
    """IBM hexadecimal floating point: base 16, no hidden bit, high byte first."""

    def __init__(self, size: int) -> None:
        super().__init__(size, exponent_bits=7)

    def decode_column(self, cells: Cells) -> Decoded:
        negative, exponent, fraction = self._split(cells)
        power = 4 * (exponent - self._bias) - self._fraction_bits
        size = np.ldexp(fraction.astype(np.float64), power)
        return Decoded(np.where(negative, -size, size))

    def encode_column(self, values: Array) -> Encoded:
        size = np.abs(np.where(np.isfinite(values), values, 0.0))
        # Below the smallest exponent the fraction gains leading zeros.
        exponent = np.maximum(-(-np.frexp(size)[1] // 4), -self._bias)
        whole = np.rint(np.ldexp(size, self._fraction_bits - 4 * exponent)).astype(np.uint64)
        carried = whole >> self._fraction_bits == 1
        whole = np.where(carried, whole >> 4, whole)
        exponent = (exponent + carried + self._bias) * (size != 0)
        refused = ~np.isfinite(values) | (exponent >= self._exponents)
        refused |= (whole == 0) & (size != 0)
        return Encoded(self._join(np.signbit(values), exponent, whole), refused)

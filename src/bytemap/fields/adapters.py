"""Steps from a stored value to the decoded one: missing values, scale, limits and code names."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from bytemap.errors import shown
from bytemap.fields.codec import (
    Array,
    Cells,
    Codec,
    CodecError,
    Decoded,
    Encoded,
    Raw,
    Wrapper,
    as_real,
    either,
)

_SURELY_ROUNDED = 2**48
"""Above this, the error of unscaling can reach the next stored integer."""


class Missing(Wrapper):
    """Stored values that mean "no value". The first of them is written for None."""

    def __init__(self, inner: Codec, marks: Sequence[Any]) -> None:
        super().__init__(inner)
        self._blank = inner.encode(marks[0])
        self._marks = tuple(inner.decode(inner.encode(mark)) for mark in marks if mark is not None)

    def decode(self, raw: Raw) -> Any:
        value = self.inner.decode(raw)
        return None if value in self._marks else value

    def encode(self, value: Any) -> Raw:
        if value is None:
            return self._blank
        is_nan = isinstance(value, float) and math.isnan(value)
        try:
            return self._blank if is_nan and self.textual else self.inner.encode(value)
        except CodecError:
            if not is_nan:
                raise
            return self._blank

    def decode_column(self, cells: Cells) -> Decoded:
        values, missing, slow = self.inner.decode_column(cells)
        # The values may be a strided view, and each mark takes another pass over them.
        values = np.ascontiguousarray(values)
        marked = (values == np.array(mark, values.dtype) for mark in self._marks)
        return Decoded(values, either(missing, *marked), slow)


class InvalidAsMissing(Wrapper):
    """Reads what cannot be decoded as missing."""

    def decode(self, raw: Raw) -> Any:
        try:
            return self.inner.decode(raw)
        except CodecError:
            return None


class Scaled(Wrapper):
    """Decoded = stored * scale + plus. A value is rounded to the nearest that can be stored."""

    def __init__(self, inner: Codec, scale: float, plus: float) -> None:
        super().__init__(inner, np.float64)
        self._plus = plus
        self._whole = inner.dtype.kind in "iu"
        # 123 / 100 is the float nearest to 1.23; 123 * 0.01 need not be.
        inverse = round(1 / scale) if 1e-22 <= abs(scale) < 1 else 0
        self._times, self._over = scale, 1.0
        if inverse and 1 / inverse == scale:
            self._times, self._over = 1.0, float(inverse)

    def _decoded(self, stored: Any) -> Any:
        scaled = stored * self._times / self._over
        # Adding 0 also rids a whole number of the -0.0 that a negative scale would make of it.
        turns_sign = self._whole and self._times * self._over < 0
        return scaled + self._plus if self._plus or turns_sign else scaled

    def _stored(self, decoded: Any) -> Any:
        return (decoded - self._plus) * self._over / self._times

    def _nearest(self, stored: float, decoded: float) -> int:
        whole = round(stored)
        if abs(whole) < _SURELY_ROUNDED:
            return whole
        step = max(1, int(math.ulp(stored)))
        near = (whole + step * distance for distance in (0, -1, 1, -2, 2))
        return min(near, key=lambda each: abs(self._decoded(each) - decoded))

    def decode(self, raw: Raw) -> Any:
        stored = self.inner.decode(raw)
        return None if stored is None else self._decoded(stored)

    def encode(self, value: Any) -> Raw:
        if value is None:
            return self.inner.encode(None)
        stored = self._stored(as_real(value))
        if self._whole and not math.isinf(stored):
            stored = None if math.isnan(stored) else self._nearest(stored, as_real(value))
        try:
            return self.inner.encode(stored)
        except CodecError as error:
            raise CodecError(f"{error.expected} when stored, not {shown(stored)}") from None

    def decode_column(self, cells: Cells) -> Decoded:
        decoded = self.inner.decode_column(cells)
        return decoded._replace(values=self._decoded(decoded.values.astype(np.float64)))

    def encode_column(self, values: Array) -> Encoded:
        cells, slow = encode_reals(self.inner, stored := self._stored(values))
        return Encoded(cells, either(slow, self._whole & (np.abs(stored) >= _SURELY_ROUNDED)))


def encode_reals(codec: Codec, reals: Array) -> Encoded:
    """Encode floats, rounding them first if the codec holds integers."""
    if codec.dtype.kind == "f":
        return codec.encode_column(reals)
    ordinary = np.abs(reals) < 2**63
    cells, slow = codec.encode_column(np.rint(np.where(ordinary, reals, 0)).astype(np.int64))
    return Encoded(cells, either(slow, ~ordinary))


class _Checked(Wrapper):
    """Checks what it writes by reading it back."""

    def encode_column(self, values: Array) -> Encoded:
        cells, slow = self.inner.encode_column(values)
        return Encoded(cells, either(slow, self.decode_column(cells).slow))


class Limited(_Checked):
    """A decoded value from `low` to `high`, both included. None leaves that end open."""

    def __init__(self, inner: Codec, low: float | None, high: float | None) -> None:
        super().__init__(inner)
        self._low = -math.inf if low is None else low
        self._high = math.inf if high is None else high
        limits = {"at least": low, "at most": high}.items()
        self._wanted = " and ".join(f"{word} {each}" for word, each in limits if each is not None)

    def _outside(self, values: Any) -> Any:
        return (values < self._low) | (values > self._high)

    def decode(self, raw: Raw) -> Any:
        value = self.inner.decode(raw)
        if value is not None and self._outside(value):
            raise CodecError(self._wanted, value)
        return value

    def encode(self, value: Any) -> Raw:
        raw = self.inner.encode(value)
        self.decode(raw)
        return raw

    def decode_column(self, cells: Cells) -> Decoded:
        values, missing, slow = self.inner.decode_column(cells)
        outside = self._outside(values.astype(np.float64) if self.dtype.kind == "f" else values)
        outside = outside if missing is None else outside & ~missing
        return Decoded(values, missing, either(slow, outside))


class Constant(_Checked):
    """A field that can hold one value only."""

    def __init__(self, inner: Codec, value: Any) -> None:
        super().__init__(inner)
        self._raw = inner.encode(value)
        self._value = inner.decode(self._raw)
        if self._value is None:
            raise CodecError("a value that does not read as missing")

    def decode(self, raw: Raw) -> Any:
        value = self.inner.decode(raw)
        if value != self._value:
            raise CodecError(shown(self._value), value)
        return value

    def encode(self, value: Any) -> Raw:
        if value is not None:
            self.decode(self.inner.encode(value))
        return self._raw

    def decode_column(self, cells: Cells) -> Decoded:
        values, missing, slow = self.inner.decode_column(cells)
        other = values != np.array(self._value, values.dtype)
        return Decoded(values, missing, either(slow, missing, other))


class OrderMark(_Checked):
    """A field that names the file's byte order. It follows the order that the file is built in."""

    def __init__(self, inner: Codec, own: Any, other: Any) -> None:
        super().__init__(inner)
        self._own, self._other = own, other

    def decode(self, raw: Raw) -> Any:
        value = self.inner.decode(raw)
        if value == self._other:
            raise CodecError(f"{shown(self._own)}, the order that the numbers are in", value)
        return value

    def encode(self, value: Any) -> Raw:
        return self.inner.encode(self._own if value in (None, self._other) else value)

    def decode_column(self, cells: Cells) -> Decoded:
        return self.inner.decode_column(cells)._replace(slow=np.ones(len(cells), bool))


class CodeNames(Wrapper):
    """Takes a code's name in place of the code, unless two codes share that name."""

    def __init__(self, inner: Codec, codes: Mapping[Any, str]) -> None:
        super().__init__(inner)
        self.stored_dtype = inner.stored_dtype
        self._codes: dict[str, Any] = {}
        for code, name in codes.items():
            self._codes[name] = name if name in self._codes else code

    def encode(self, value: Any) -> Raw:
        return self.inner.encode(self._codes.get(value, value) if isinstance(value, str) else value)

"""Steps from a stored value to the decoded one: missing values, scale, limits and code names."""

from __future__ import annotations

import contextlib
import math
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from bytemap.errors import BytemapWarning, shown
from bytemap.fields.codec import (
    Array,
    Cells,
    Codec,
    CodecError,
    Decoded,
    Encoded,
    Mask,
    Raw,
    Wrapper,
    as_real,
    either,
)
from bytemap.fields.columns import cells_of
from bytemap.fields.text import BLANK

_NOT_A_MARK = "a value that is not stored as a mark for missing"
_SURELY_ROUNDED = 2**48
"""Above this, the error of unscaling can reach the next stored integer."""


class Missing(Wrapper):
    """Stored values that mean "no value". The first of them is written for None.

    A value that would be stored as one of them is an error. If it is the mark itself, and the
    field is not `converted` by a later step, the caller may have meant that, and it is a warning.
    """

    def __init__(self, inner: Codec, marks: Sequence[Any], converted: bool) -> None:
        super().__init__(inner)
        self._blank, self._converted = inner.encode(marks[0]), converted
        self._stated = [mark for mark in marks if mark is not None]
        self._marks = tuple(inner.decode(inner.encode(mark)) for mark in self._stated)
        self._raws = {inner.encode(mark) for mark in self._stated}
        if self.dtype.kind == "f" and 0 in self._marks:
            with contextlib.suppress(CodecError):
                self._raws |= {inner.encode(0.0), inner.encode(-0.0)}

    def decode(self, raw: Raw) -> Any:
        value = self.inner.decode(raw)
        return None if value in self._marks else value

    def encode(self, value: Any) -> Raw:
        if value is None:
            return self._blank
        is_nan = isinstance(value, float) and math.isnan(value)
        try:
            raw = self._blank if is_nan and self.textual else self.inner.encode(value)
        except CodecError:
            if not is_nan:
                raise
            return self._blank
        if raw in self._raws and not is_nan:
            self._object_to(value)
        return raw

    def _object_to(self, value: Any) -> None:
        if self.dtype.kind not in "UV" and (self._converted or value not in self._stated):
            raise CodecError(_NOT_A_MARK)
        if not (isinstance(value, str) and not value):
            message = f"{shown(value)} marks a missing value, and will read back as missing"
            warnings.warn(f"{message}. Give None to say so", BytemapWarning, stacklevel=2)

    def decode_column(self, cells: Cells) -> Decoded:
        values, missing, slow = self.inner.decode_column(cells)
        # The values may be a strided view, and each mark takes another pass over them.
        values = np.ascontiguousarray(values)
        return Decoded(
            values, either(missing, *(_equal(values, mark) for mark in self._marks)), slow
        )

    def encode_column(self, values: Array) -> Encoded:
        cells, slow = self.inner.encode_column(values)
        return Encoded(cells, either(slow, *(_rows_of(raw, cells) for raw in self._raws)))


class MissingPatterns(Wrapper):
    """Bit patterns that mean "no value". Unlike numbers, they can tell one NaN from another."""

    def __init__(self, inner: Codec, raws: Sequence[bytes]) -> None:
        super().__init__(inner)
        self._raws = raws

    def decode(self, raw: bytes) -> Any:
        return None if raw in self._raws else self.inner.decode(raw)

    def encode(self, value: Any) -> Raw:
        if value is None:
            return self._raws[0]
        is_nan = isinstance(value, float) and math.isnan(value)
        if (raw := self.inner.encode(value)) in self._raws and not is_nan:
            raise CodecError(_NOT_A_MARK)
        return raw

    def decode_column(self, cells: Cells) -> Decoded:
        values, missing, slow = self.inner.decode_column(cells)
        return Decoded(values, either(missing, *(_rows_of(raw, cells) for raw in self._raws)), slow)

    def encode_column(self, values: Array) -> Encoded:
        cells, slow = self.inner.encode_column(values)
        return Encoded(cells, either(slow, *(_rows_of(raw, cells) for raw in self._raws)))


class MissingWords(Wrapper):
    """Words that appear in place of a number in text. `written` is the one for None, if any."""

    def __init__(self, inner: Codec, words: Sequence[str], written: str | None) -> None:
        super().__init__(inner)
        self._words, self._written = words, written
        if self.size and max(map(len, words)) > self.size:
            raise CodecError(f"at most {self.size} characters")

    def decode(self, raw: str) -> Any:
        return None if raw.strip(" ") in self._words else self.inner.decode(raw)

    def encode(self, value: Any) -> Raw:
        is_missing = value is None or (isinstance(value, float) and math.isnan(value))
        if is_missing and self._written is not None:
            return self._written.rjust(self.size)
        if (raw := self.inner.encode(value)).strip(" ") in self._words:
            raise CodecError(_NOT_A_MARK)
        return raw

    def _are_words(self, cells: Cells) -> Mask:
        if not cells.shape[1]:
            return np.zeros(len(cells), bool)
        if cells.dtype == np.uint8 and all(word.isascii() for word in self._words):
            texts = np.ascontiguousarray(cells).view(f"S{cells.shape[1]}")[:, 0]
            found = np.isin(np.strings.strip(texts, b" "), [word.encode() for word in self._words])
        else:
            texts = np.ascontiguousarray(cells, np.uint32).view(f"U{cells.shape[1]}")[:, 0]
            found = np.isin(np.strings.strip(texts, " "), self._words)
        # NumPy drops NULs from the end of text.
        return np.asarray(found & cells.all(axis=1)) if found.any() else found

    def decode_column(self, cells: Cells) -> Decoded:
        if (words := self._are_words(cells)).any():
            cells = np.where(words[:, None], cells.dtype.type(BLANK), cells)
        values, missing, slow = self.inner.decode_column(cells)
        return Decoded(values, either(missing, words), None if slow is None else slow & ~words)

    def encode_column(self, values: Array) -> Encoded:
        cells, slow = self.inner.encode_column(values)
        return Encoded(cells, either(slow, self._are_words(cells)))


class Placeholders(MissingWords):
    """Reads as missing what fills the place of a number: the asterisks of an overflow, or NULs."""

    _FILL = "* \0"

    def __init__(self, inner: Codec) -> None:
        super().__init__(inner, ["*"], None)

    def decode(self, raw: str) -> Any:
        return self.inner.decode(raw) if raw.strip(self._FILL) else None

    def _are_words(self, cells: Cells) -> Mask:
        rows = np.flatnonzero((cells[:, -1] <= BLANK) | (cells[:, -1] == ord("*")))
        found = np.zeros(len(cells), bool)
        found[rows] = np.isin(cells[rows], cells_of(self._FILL)).all(axis=1)
        return found


def _equal(values: Array, value: Any) -> Any:
    # Cast to the column's own type, long text would be cut to a shorter one that it is not.
    return values == (value if values.dtype.kind == "U" else np.array(value, values.dtype))


def _rows_of(raw: Raw, cells: Cells) -> Mask | None:
    """The rows that hold exactly `raw`."""
    if not raw or len(raw) != cells.shape[1]:
        return None
    wanted = cells_of(raw)
    rows: Mask = cells[:, 0] == wanted[0]
    for place in range(1, len(wanted)):
        if not rows.any():
            return None
        rows &= cells[:, place] == wanted[place]
    return rows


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
        self._times, self._over = map(float, _as_fraction(np.float64(scale)))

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
            if error.expected == _NOT_A_MARK:
                raise
            raise CodecError(f"{error.expected} when stored, not {shown(stored)}") from None

    def decode_column(self, cells: Cells) -> Decoded:
        decoded = self.inner.decode_column(cells)
        return decoded._replace(values=self._decoded(decoded.values.astype(np.float64)))

    def encode_column(self, values: Array) -> Encoded:
        cells, slow = encode_reals(self.inner, stored := self._stored(values))
        return Encoded(cells, either(slow, self._whole & (np.abs(stored) >= _SURELY_ROUNDED)))


def scaled(stored: Array, scale: Array, plus: Array) -> Array:
    """As `Scaled` decodes, with a `scale` and a `plus` for each value."""
    times, over = _as_fraction(scale)
    with np.errstate(all="ignore"):
        values = stored.astype(np.float64) * times / over
        turns_sign = (scale < 0) & (stored.dtype.kind in "iu")
        return np.asarray(np.where((plus != 0) | turns_sign, values + plus, values))


def _as_fraction(scale: Any) -> tuple[Any, Any]:
    """A factor and a divisor. 123 / 100 is the float nearest to 1.23; 123 * 0.01 need not be."""
    with np.errstate(all="ignore"):
        inverse = np.rint(1 / scale)
        divides = (np.abs(scale) >= 1e-22) & (np.abs(scale) < 1) & (1 / inverse == scale)
    return np.where(divides, 1.0, scale), np.where(divides, inverse, 1.0)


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
        other = ~_equal(values, self._value)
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

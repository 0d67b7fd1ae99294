"""Fortran's I and L fields, and a sign in a column of its own. A blank field is missing."""

from __future__ import annotations

import math
import re
from typing import Any

import numpy as np

from bytemap.fields.binary import as_truth, integer_range, integer_within
from bytemap.fields.codec import (
    Array,
    Cells,
    Codec,
    CodecError,
    Decoded,
    Encoded,
    Wrapper,
    as_real,
    either,
)
from bytemap.fields.digits import (
    MINUS,
    PLUS,
    by_position,
    integer_pattern,
    integer_text,
    render,
    scan_integers,
    whole_number,
)
from bytemap.fields.text import BLANK

_LOGICAL = re.compile(r"\.?([TtFf])")
_FIRST_DIGIT = re.compile(r"[0-9.]")
_HIGHEST = 2**63 - 1


def blanks_as_zeros(raw: str) -> str:
    """Read the blanks after a number's first digit as zeros, as Fortran's BZ does."""
    first = _FIRST_DIGIT.search(raw)
    return raw if first is None else raw[: first.start()] + raw[first.start() :].replace(" ", "0")


def parse_logical(text: str) -> bool:
    """T or F after an optional point. As in Fortran, what follows does not count."""
    if match := _LOGICAL.match(text):
        return match[1] in "Tt"
    raise CodecError("T or F")


class FortranInteger(Codec):
    """`Iw.m`. Blanks around the digits do not count; a blank between them is an error."""

    textual = True
    dtype: np.dtype[Any] = np.dtype(np.int64)
    _range = integer_range(64, signed=True)

    def __init__(
        self, size: int, zero_filled: bool, blanks_are_zeros: bool, radix: int, least_digits: int
    ) -> None:
        self.size, self._zero_filled, self._blanks_are_zeros = size, zero_filled, blanks_are_zeros
        self._radix, self._least_digits = radix, least_digits
        self._match = integer_pattern(radix, blanks_after_sign=True).fullmatch

    def decode(self, raw: str) -> int | None:
        text = (blanks_as_zeros(raw) if self._blanks_are_zeros else raw).strip(" ")
        if not text:
            return None
        if (match := self._match(text)) is None:
            raise CodecError(f"{whole_number(self._radix)} (I{self.size})")
        return integer_within(int(match[1] + match[2], self._radix), *self._range)

    def encode(self, value: Any) -> str:
        if value is None:
            return " " * self.size
        number = integer_within(value, *self._range)
        text = integer_text(number, self._radix).zfill(self._least_digits + (number < 0))
        if len(text) > self.size:
            raise CodecError(f"{whole_number(self._radix)} that fits I{self.size}")
        return text.zfill(self.size) if self._zero_filled else text.rjust(self.size)

    def decode_column(self, cells: Cells) -> Decoded:
        return scan_integers(by_position(cells), self._radix, self._blanks_are_zeros)

    def encode_column(self, values: Array) -> Encoded:
        magnitude = np.abs(values.astype(np.int64, copy=False))
        cells, slow = render(
            magnitude,
            values < 0,
            self.size,
            self._zero_filled,
            None,
            self._radix,
            self._least_digits,
        )
        return Encoded(cells, either(slow, magnitude < 0, values > _HIGHEST))


class UnsignedInteger(FortranInteger):
    """`Uw`: as `Iw`, from 0 to 2**64 - 1."""

    dtype = np.dtype(np.uint64)
    _range = integer_range(64, signed=False)

    def decode_column(self, cells: Cells) -> Decoded:
        values, missing, slow = super().decode_column(cells)
        return Decoded(values.view(self.dtype), missing, either(slow, values < 0))


class FortranLogical(Codec):
    """`Lw`."""

    textual = True
    dtype = np.dtype(bool)

    def __init__(self, size: int) -> None:
        self.size = size

    def decode(self, raw: str) -> bool | None:
        text = raw.strip(" ")
        return parse_logical(text) if text else None

    def encode(self, value: Any) -> str:
        return ("" if value is None else "FT"[as_truth(value)]).rjust(self.size)

    def decode_column(self, cells: Cells) -> Decoded:
        rows, written = np.arange(len(cells)), cells != BLANK
        first = written.argmax(axis=1)
        first += (cells[rows, first] == ord(".")) & (first < self.size - 1)
        letter = cells[rows, first] | 0x20
        true, blank = letter == ord("t"), ~written.any(axis=1)
        return Decoded(true, blank, ~(true | blank | (letter == ord("f"))))

    def encode_column(self, values: Array) -> Encoded:
        cells = np.full((len(values), self.size), BLANK, np.uint8)
        cells[:, -1] = np.where(values, ord("T"), ord("F"))
        return Encoded(cells)


class Boolean(FortranLogical):
    """`Bw`: written as 1 or 0. What `Lw` reads is read too."""

    def decode(self, raw: str) -> bool | None:
        text = raw.strip(" ")
        return text == "1" if text in ("0", "1") else super().decode(raw)

    def encode(self, value: Any) -> str:
        return ("" if value is None else "01"[as_truth(value)]).rjust(self.size)

    def decode_column(self, cells: Cells) -> Decoded:
        return super().decode_column(_respelled(cells, b"0F", b"1T"))

    def encode_column(self, values: Array) -> Encoded:
        cells = np.full((len(values), self.size), BLANK, np.uint8)
        cells[:, -1] = np.where(values, ord("1"), ord("0"))
        return Encoded(cells)


class YesNo(FortranLogical):
    """`Yw`: as `Lw`, and a lone Y or N is read too."""

    def decode(self, raw: str) -> bool | None:
        text = raw.strip(" ").upper()
        try:
            return text == "Y" if text in ("Y", "N") else super().decode(raw)
        except CodecError:
            raise CodecError("T, F, Y or N") from None

    def decode_column(self, cells: Cells) -> Decoded:
        return super().decode_column(_respelled(cells, b"YT", b"yT", b"NF", b"nF"))


def _respelled(cells: Cells, *pairs: bytes) -> Cells:
    """Where the first character of a pair is alone in its row, the second takes its place."""
    is_alone = (cells != BLANK).sum(axis=1, keepdims=True) == 1
    for found, letter in pairs:
        cells = np.where(is_alone & (cells == found), cells.dtype.type(letter), cells)
    return cells


class NulEnded(Wrapper):
    """A number or logical value that NULs may follow, as C leaves them. It is written without."""

    def decode(self, raw: str) -> Any:
        return self.inner.decode(raw.rstrip("\0").rjust(self.size))

    def decode_column(self, cells: Cells) -> Decoded:
        if not cells[:, -1].all():
            # NumPy takes NULs at the end of text for padding.
            texts = np.ascontiguousarray(cells, np.uint32).view(f"U{self.size}")
            cells = np.strings.rjust(texts, self.size).view(np.uint32)
        return self.inner.decode_column(cells)


class Signed(Wrapper):
    """A number whose sign is in the column before or after it.

    `marks` holds the characters written for positive and for negative. A blank and `+` also read
    as positive, and `-` as negative.
    """

    def __init__(self, inner: Codec, leading: bool, marks: str) -> None:
        super().__init__(inner)
        self.size = inner.size + 1
        self._leading, self._marks = leading, marks
        self._sign = 0 if leading else -1
        self._number = slice(1, None) if leading else slice(0, -1)

    def decode(self, raw: str) -> Any:
        mark, number = raw[self._sign], self.inner.decode(raw[self._number])
        if mark not in self._marks + "+- ":
            raise CodecError(f"{self._marks[0]!r} or {self._marks[1]!r} in the sign's column")
        if number is not None and mark != " " and math.copysign(1, number) < 0:
            raise CodecError("one sign, not two")
        return -number if number is not None and mark in (self._marks[1], "-") else number

    def encode(self, value: Any) -> str:
        if value is None or math.isnan(as_real(value)):
            return " " * self.size
        mark = self._marks[math.copysign(1, as_real(value)) < 0]
        digits: str = self.inner.encode(value if isinstance(value, str) else abs(value))
        return mark + digits if self._leading else digits + mark

    def decode_column(self, cells: Cells) -> Decoded:
        marks = cells[:, self._sign]
        values, missing, slow = self.inner.decode_column(cells[:, self._number])
        negative = (marks == ord(self._marks[1])) | (marks == MINUS)
        known = negative | (marks == ord(self._marks[0])) | (marks == PLUS) | (marks == BLANK)
        slow = either(slow, ~known, np.signbit(values) & (marks != BLANK))
        return Decoded(values * (1 - 2 * negative.view(np.int8)), missing, slow)

    def encode_column(self, values: Array) -> Encoded:
        values = values.astype(np.int64) if values.dtype.kind == "i" else values
        digits, slow = self.inner.encode_column(np.abs(values))
        cells = np.empty((len(values), self.size), np.uint8, order="F")
        cells[:, self._number] = digits
        cells[:, self._sign] = np.where(np.signbit(values), *map(ord, self._marks[::-1]))
        return Encoded(cells, slow)

"""Fortran's I, L, F, E and D fields, and a sign in a column of its own. A blank field is missing.

F, E and D read alike: a point is implied before the last `decimals` digits unless one is written,
and an exponent may follow, with or without its letter. They differ in how they write. A value that
the canonical encoding would round is written another way if that keeps it exact and fits the field.
"""

from __future__ import annotations

import math
import re
from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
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
    Mask,
    Wrapper,
    as_real,
    either,
)
from bytemap.fields.digits import EXACT_POWERS, MINUS, PLUS, POINT, ZERO, Scan, render, scan
from bytemap.fields.text import BLANK

_INTEGER = re.compile(r"([+-]?) *([0-9]+)")
_LOGICAL = re.compile(r"\.?([TtFf])")
_FIRST_DIGIT = re.compile(r"[0-9.]")
_LOWEST, _HIGHEST = integer_range(64, signed=True)


def blanks_as_zeros(raw: str) -> str:
    """Read the blanks after a number's first digit as zeros, as Fortran's BZ does."""
    first = _FIRST_DIGIT.search(raw)
    return raw if first is None else raw[: first.start()] + raw[first.start() :].replace(" ", "0")


def sign_of(number: float) -> str:
    """A minus sign for a negative number or -0.0, and nothing for any other."""
    return "-" if math.copysign(1, number) < 0 else ""


def parse_logical(text: str) -> bool:
    """T or F after an optional point. As in Fortran, what follows does not count."""
    if match := _LOGICAL.match(text):
        return match[1] in "Tt"
    raise CodecError("T or F")


class FortranInteger(Codec):
    """`Iw`. Blanks around the digits do not count; a blank between them is an error."""

    textual = True
    dtype = np.dtype(np.int64)

    def __init__(self, size: int, zero_filled: bool, blanks_are_zeros: bool) -> None:
        self.size, self._zero_filled, self._blanks_are_zeros = size, zero_filled, blanks_are_zeros

    def decode(self, raw: str) -> int | None:
        text = (blanks_as_zeros(raw) if self._blanks_are_zeros else raw).strip(" ")
        if not text:
            return None
        if (match := _INTEGER.fullmatch(text)) is None:
            raise CodecError(f"a whole number (I{self.size})")
        return integer_within(int(match[1] + match[2]), _LOWEST, _HIGHEST)

    def encode(self, value: Any) -> str:
        if value is None:
            return " " * self.size
        number = integer_within(value, _LOWEST, _HIGHEST)
        text = str(number).zfill(self.size) if self._zero_filled else str(number).rjust(self.size)
        if len(text) > self.size:
            raise CodecError(f"a whole number that fits I{self.size}")
        return text

    def decode_column(self, cells: Cells) -> Decoded:
        found = scan(cells, self._blanks_are_zeros)
        values = found.magnitude.astype(np.int64)
        too_long = either(found.overlong, values < 0) if self.size > 18 else None
        if found.negative is not None:
            np.negative(values, out=values, where=found.negative)
        return Decoded(values, found.blank, either(found.irregular, found.pointed, too_long))

    def encode_column(self, values: Array) -> Encoded:
        magnitude = np.abs(values.astype(np.int64, copy=False))
        cells, slow = render(magnitude, values < 0, self.size, self._zero_filled)
        return Encoded(cells, either(slow, magnitude < 0, values > _HIGHEST))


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
        return Decoded(np.where(negative, -values, values), missing, slow)

    def encode_column(self, values: Array) -> Encoded:
        values = values.astype(np.int64) if values.dtype.kind == "i" else values
        digits, slow = self.inner.encode_column(np.abs(values))
        cells = np.empty((len(values), self.size), np.uint8, order="F")
        cells[:, self._number] = digits
        cells[:, self._sign] = np.where(np.signbit(values), *map(ord, self._marks[::-1]))
        return Encoded(cells, slow)


_REAL = re.compile(
    r"(?P<sign>[+-]?) *(?P<digits>[0-9]+(?:\.[0-9]*)?|\.[0-9]+)"
    r"(?:(?:[EeDdQq]|(?=[+-]))(?P<exponent>[-+ ]?[0-9]{1,6}))?"
)
_EXACT_INTEGERS = 2**53


def parse_real(text: str, implied_decimals: int = 0, takes_exponent: bool = True) -> float:
    """A Fortran real with no blanks around it."""
    match = _REAL.fullmatch(text)
    if match is None or (match["exponent"] and not takes_exponent):
        raise CodecError("a number")
    exponent = int(match["exponent"] or 0) - ("." not in match["digits"]) * implied_decimals
    number = float(f"{match['sign']}{match['digits']}e{exponent}")
    if math.isinf(number):
        raise CodecError("a number within the range of a float")
    return number


@dataclass(frozen=True)
class RealStyle:
    """How a real is written. `point` and `blanks` hold the schema's words, or None."""

    letter: str
    size: int
    decimals: int
    zero_filled: bool = False
    point: str | None = None
    blanks: str | None = None

    @property
    def takes_exponent(self) -> bool:
        """Where the point is stated, a stray E or sign is a typing error and not an exponent."""
        return self.letter != "F" or self.point is None

    def __str__(self) -> str:
        return f"{self.letter}{self.size}.{self.decimals}"


class _Real(Codec):
    textual = True
    dtype = np.dtype(np.float64)

    def __init__(self, style: RealStyle) -> None:
        self.size, self.style = style.size, style

    @abstractmethod
    def _canonical(self, number: float) -> str:
        """The form that Fortran would write. It may be too long."""

    def decode(self, raw: str) -> float | None:
        style = self.style
        text = (blanks_as_zeros(raw) if style.blanks == "zero" else raw).strip(" ")
        if not text:
            return None
        try:
            number = parse_real(text, style.decimals, style.takes_exponent)
        except CodecError as error:
            raise CodecError(f"{error.expected} ({style})") from None
        if raw[-1] == " " and "." not in text and style.decimals and style.blanks is None:
            raise CodecError(
                f"a point, or digits up to the last column ({style}): the trailing blanks could "
                "be zeros or nothing, and the schema's key `blanks` says which"
            )
        return number

    def encode(self, value: Any) -> str:
        number = math.nan if value is None else as_real(value)
        if math.isnan(number):
            return " " * self.size
        if math.isinf(number):
            raise CodecError("a finite number")
        canonical = self._canonical(number).rjust(self.size)
        fits = len(canonical) == self.size
        if fits and self._reads_as(canonical, number):
            return canonical
        # An F field takes no exponent to squeeze in a value that is too large for it.
        too_large = not fits and abs(number) >= 1 and self.style.letter == "F"
        with_exponent = self.style.takes_exponent and not too_large
        for spelling in _exact_encodings(number, self.style.decimals, with_exponent):
            if len(spelling) <= self.size:
                return spelling.rjust(self.size)
        if not fits:
            raise CodecError(f"a number that fits {self.style}")
        self.decode(canonical)
        return canonical

    def _reads_as(self, text: str, number: float) -> bool:
        try:
            return self.decode(text) == number
        except CodecError:
            return False

    def decode_column(self, cells: Cells) -> Decoded:
        style = self.style
        found = scan(cells, style.blanks == "zero")
        exponent: Any = 0
        slow, trailing_blank = found.irregular, found.trailing_blank
        irregular = slow is not None and slow.any()
        if irregular and style.takes_exponent and style.blanks != "zero":
            trailing_blank = cells[:, -1] == BLANK
            cells, exponent, slow = _split_exponent(cells)
            blank, found = found.blank, scan(cells)
            slow = either(slow, found.irregular, found.blank)
            if blank is not None and slow is not None:
                slow, trailing_blank = slow & ~blank, trailing_blank & ~blank
        power = exponent - style.decimals
        if found.pointed is not None and found.decimals is not None:
            if found.pointed.any():
                written = found.decimals.astype(np.int32)
                power = exponent - np.where(found.pointed, written, style.decimals)
            if style.decimals and style.blanks is None and trailing_blank is not None:
                slow = either(slow, trailing_blank & ~found.pointed)
        slow = either(slow, found.overlong)
        values = _scaled(found, power, either(slow, found.blank))
        if found.negative is not None:
            np.negative(values, out=values, where=found.negative)
        return Decoded(values, found.blank, either(slow, np.isinf(values)))

    def _may_fit_unrounded(self, values: Array) -> Mask:
        """Rows with so few significant digits that some spelling may keep them exact."""
        size = np.abs(values)
        digits = size / 10.0 ** (np.floor(np.log10(size)) + 1 - min(self.size, 17))
        short: Mask = ~(np.abs(digits - np.rint(digits)) > digits * 1e-15)
        return short


class FixedReal(_Real):
    """`Fw.d`. Unless the schema says otherwise, the point is written where it has room."""

    def _canonical(self, number: float) -> str:
        style = self.style
        shifted = abs(number) * 10.0**style.decimals
        if shifted < _EXACT_INTEGERS:
            digits = str(round(shifted))
        else:
            digits = f"{abs(number):.{style.decimals}f}".replace(".", "")
        sign = sign_of(number)
        room = self.size - len(sign)
        filled = room if style.zero_filled else 0
        if style.point != "implied":
            padded = digits.zfill(style.decimals + 1)
            split = len(padded) - style.decimals
            text = f"{padded[:split]}.{padded[split:]}"
            text = text.removeprefix("0") if len(text) > room and style.decimals else text
            if len(text) <= room or style.point == "punched":
                return sign + text.zfill(filled)
        return sign + digits.zfill(filled)

    def encode_column(self, values: Array) -> Encoded:
        style = self.style
        size, negative = np.abs(values), np.signbit(values)
        shifted = np.rint(size * 10.0**style.decimals)
        ordinary = (shifted < _EXACT_INTEGERS) & (style.decimals < len(EXACT_POWERS))
        whole = np.where(ordinary, shifted, 0).astype(np.uint64)
        punched = style.point != "implied" and max(style.decimals, 1) < self.size
        decimals = style.decimals if punched else None
        cells, slow = render(whole, negative, self.size, style.zero_filled, decimals)
        if punched and style.point is None and slow is not None and slow.any():
            implied, unfit = render(whole, negative, self.size, style.zero_filled)
            cells, slow = np.where(slow[:, None], implied, cells), unfit
        rounded = ordinary & (shifted / 10.0**style.decimals != size)
        if rounded.any():
            rounded &= self._may_fit_unrounded(values)
        no_room = style.point == "punched" and not punched
        return Encoded(cells, either(slow, rounded, ~ordinary | no_room))


class ExponentReal(_Real):
    """`Ew.d` and `Dw.d`, written as `0.1234E+03`, or with an implied point as `1234+3`."""

    def _canonical(self, number: float) -> str:
        style = self.style
        digits, _, power = f"{abs(number):.{style.decimals - 1}e}".replace(".", "").partition("e")
        exponent = int(power) + 1 if number else 0
        sign = sign_of(number)
        if style.point == "implied":
            return f"{sign}{digits}{exponent:+d}"
        tail = f".{digits}{style.letter if abs(exponent) < 100 else ''}{exponent:+03d}"
        return f"{sign}0{tail}" if len(sign + tail) < self.size else sign + tail

    def encode_column(self, values: Array) -> Encoded:
        style, rows = self.style, len(values)
        implied = style.point == "implied"
        finite = np.isfinite(values)
        size = np.abs(np.where(finite, values, 0))
        # C's conversion gives correctly rounded digits, as d.ddde+xx or d.ddde+xxx.
        text = np.strings.mod(f"%#.{style.decimals - 1}e", size).astype(f"S{style.decimals + 6}")
        printed = text.view(np.uint8).reshape(rows, style.decimals + 6)
        power = scan(np.maximum(printed[:, -4:], BLANK))
        exponent = power.magnitude.astype(np.int64) * np.where(printed[:, -4] == MINUS, -1, 1)
        exponent = (exponent + 1) * (size != 0)
        places = 1 if implied else 2
        exponent_digits, too_long = render(np.abs(exponent), np.zeros(rows, bool), places, True)
        parts = [
            *([] if implied else [np.full((rows, 1), POINT)]),
            np.delete(printed[:, : style.decimals + 1], 1, axis=1),
            *([] if implied else [np.full((rows, 1), ord(style.letter))]),
            np.where(exponent < 0, MINUS, PLUS)[:, None],
            exponent_digits,
        ]
        room = self.size - sum(part.shape[1] for part in parts)
        if room < 1:
            return Encoded(np.zeros((rows, self.size), np.uint8), np.ones(rows, bool))
        lead = np.full((rows, room), BLANK)
        lead[:, -1] = BLANK if implied else ZERO
        lead[np.signbit(values), -1 if implied or room == 1 else -2] = MINUS
        rounded = (text.astype(np.float64) != size) & self._may_fit_unrounded(values)
        cells = np.concatenate([lead, *parts], axis=1).astype(np.uint8)
        return Encoded(cells, either(too_long, rounded, ~finite))


def _exact_encodings(number: float, implied_decimals: int, with_exponent: bool) -> Iterator[str]:
    """Ways to write `number` that read back as it, the plainest first."""
    exact = Decimal(repr(number)).normalize()
    sign = sign_of(number)
    plain = f"{abs(exact):f}"
    plain = plain if "." in plain else plain + "."
    yield sign + plain
    yield sign + (plain.removeprefix("0") if exact else plain)
    if with_exponent:
        digits = "".join(map(str, exact.as_tuple().digits))
        for letter in ("E", ""):
            for split in (1, 0, *range(2, len(digits) + 1)):
                exponent = exact.adjusted() + 1 - split
                yield f"{sign}{digits[:split]}.{digits[split:]}{letter}{exponent:+d}"
        yield f"{sign}{digits}{exact.adjusted() + 1 - len(digits) + implied_decimals:+d}"


def _split_exponent(cells: Cells) -> tuple[Cells, Array, Mask | None]:
    """Rows without their exponents, the exponents, and the rows whose exponent is not plain."""
    lower = cells | 0x20
    is_letter = (lower == ord("e")) | (lower == ord("d")) | (lower == ord("q"))
    is_number = ((cells >= ZERO) & (cells <= ZERO + 9)) | (cells == POINT)
    opens = np.zeros(cells.shape, bool)
    opens[:, 1:] = (is_letter | (cells == PLUS) | (cells == MINUS))[:, 1:] & is_number[:, :-1]
    in_exponent = np.logical_or.accumulate(opens, axis=1)
    is_mark = is_letter & opens & (np.cumsum(opens, axis=1) == 1)
    blank = cells.dtype.type(BLANK)
    found = scan(np.where(in_exponent & ~is_mark, cells, blank))
    exponent = found.magnitude.astype(np.int64)
    if found.negative is not None:
        np.negative(exponent, out=exponent, where=found.negative)
    written = in_exponent & (cells != BLANK)
    broken = (written[:, 1:] & in_exponent[:, :-1] & ~written[:, :-1]).any(axis=1)
    broken |= written.sum(axis=1) > 6
    empty = None if found.blank is None else found.blank & in_exponent[:, -1]
    slow = either(found.irregular, found.pointed, broken, empty)
    return np.where(in_exponent, blank, cells), exponent, slow


def _scaled(found: Scan, power: Any, unusable: Mask | None) -> Array:
    """The size of each number, correctly rounded. `power` is its last digit's power of ten."""
    # One multiplication or division of two exact floats is correctly rounded.
    whole = found.magnitude.astype(np.float64)
    factor = EXACT_POWERS[np.minimum(np.abs(power), len(EXACT_POWERS) - 1)]
    hard = (whole >= _EXACT_INTEGERS) | (np.abs(power) >= len(EXACT_POWERS))
    values: Array = whole / factor
    if np.ndim(power):
        values = np.where(power > 0, whole * factor, values)
    hard = hard if unusable is None else hard & ~unusable
    if hard.any():
        digits = found.magnitude[hard].astype(str)
        powers = np.broadcast_to(power, hard.shape)[hard].astype(str)
        values[hard] = (digits + "e" + powers).astype(np.float64)
    return values

"""Fortran's F, E and D fields.

All three read alike: a point is implied before the last `decimals` digits unless one is written,
and an exponent may follow, with or without its letter. They differ in how they write. A value that
the canonical encoding would round is written another way if that keeps it whole and fits the field.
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

from bytemap.fields.codec import (
    Array,
    Cells,
    Codec,
    CodecError,
    Decoded,
    Encoded,
    Mask,
    as_real,
    either,
)
from bytemap.fields.digits import EXACT_POWERS, MINUS, PLUS, POINT, ZERO, Scan, render, scan
from bytemap.fields.fortran import blanks_as_zeros
from bytemap.fields.text import BLANK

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
    """How a real is punched. `point` and `blanks` hold the schema's words, or None."""

    letter: str
    size: int
    decimals: int
    zero_filled: bool = False
    point: str | None = None
    blanks: str | None = None

    @property
    def takes_exponent(self) -> bool:
        """Where the point is stated, a stray E or sign is a mispunch and not an exponent."""
        return self.letter != "F" or self.point is None

    def __str__(self) -> str:
        return f"{self.letter}{self.size}.{self.decimals}"


class _Real(Codec):
    textual = True
    dtype = np.dtype(np.float64)

    def __init__(self, style: RealStyle) -> None:
        self.size, self.style = style.size, style

    @abstractmethod
    def _usual(self, number: float) -> str:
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
        usual = self._usual(number).rjust(self.size)
        fits = len(usual) == self.size
        if fits and self._reads_as(usual, number):
            return usual
        # An F field takes no exponent to squeeze in a value that is too large for it.
        too_large = not fits and abs(number) >= 1 and self.style.letter == "F"
        with_exponent = self.style.takes_exponent and not too_large
        for spelling in _exact_spellings(number, self.style.decimals, with_exponent):
            if len(spelling) <= self.size:
                return spelling.rjust(self.size)
        if not fits:
            raise CodecError(f"a number that fits {self.style}")
        self.decode(usual)
        return usual

    def _reads_as(self, text: str, number: float) -> bool:
        try:
            return self.decode(text) == number
        except CodecError:
            return False

    def decode_column(self, cells: Cells) -> Decoded:
        style = self.style
        found = scan(cells, style.blanks == "zero")
        exponent: Any = 0
        doubtful, trailing_blank = found.irregular, found.trailing_blank
        irregular = doubtful is not None and doubtful.any()
        if irregular and style.takes_exponent and style.blanks != "zero":
            trailing_blank = cells[:, -1] == BLANK
            cells, exponent, doubtful = _split_exponent(cells)
            blank, found = found.blank, scan(cells)
            doubtful = either(doubtful, found.irregular, found.blank)
            if blank is not None and doubtful is not None:
                doubtful, trailing_blank = doubtful & ~blank, trailing_blank & ~blank
        power = exponent - style.decimals
        if found.pointed is not None and found.decimals is not None:
            if found.pointed.any():
                written = found.decimals.astype(np.int32)
                power = exponent - np.where(found.pointed, written, style.decimals)
            if style.decimals and style.blanks is None and trailing_blank is not None:
                doubtful = either(doubtful, trailing_blank & ~found.pointed)
        doubtful = either(doubtful, found.overlong)
        values = _scaled(found, power, either(doubtful, found.blank))
        if found.negative is not None:
            np.negative(values, out=values, where=found.negative)
        return Decoded(values, found.blank, either(doubtful, np.isinf(values)))

    def _may_fit_unrounded(self, values: Array) -> Mask:
        """Rows with so few significant digits that some spelling may keep them whole."""
        size = np.abs(values)
        digits = size / 10.0 ** (np.floor(np.log10(size)) + 1 - min(self.size, 17))
        short: Mask = ~(np.abs(digits - np.rint(digits)) > digits * 1e-15)
        return short


class FixedReal(_Real):
    """`Fw.d`. Unless the schema says otherwise, the point is written where it has room."""

    def _usual(self, number: float) -> str:
        style = self.style
        shifted = abs(number) * 10.0**style.decimals
        if shifted < _EXACT_INTEGERS:
            digits = str(round(shifted))
        else:
            digits = f"{abs(number):.{style.decimals}f}".replace(".", "")
        sign = "-" * (math.copysign(1, number) < 0)
        room = self.size - len(sign)
        filled = room * style.zero_filled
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
        cells, doubtful = render(whole, negative, self.size, style.zero_filled, decimals)
        if punched and style.point is None and doubtful is not None and doubtful.any():
            implied, refused = render(whole, negative, self.size, style.zero_filled)
            cells, doubtful = np.where(doubtful[:, None], implied, cells), refused
        rounded = ordinary & (shifted / 10.0**style.decimals != size)
        if rounded.any():
            rounded &= self._may_fit_unrounded(values)
        no_room = style.point == "punched" and not punched
        return Encoded(cells, either(doubtful, rounded, ~ordinary | no_room))


class ExponentReal(_Real):
    """`Ew.d` and `Dw.d`, written as `0.1234E+03`, or with an implied point as `1234+3`."""

    def _usual(self, number: float) -> str:
        style = self.style
        digits, _, power = f"{abs(number):.{style.decimals - 1}e}".replace(".", "").partition("e")
        exponent = int(power) + 1 if number else 0
        sign = "-" * (math.copysign(1, number) < 0)
        if style.point == "implied":
            return f"{sign}{digits}{exponent:+d}"
        tail = f".{digits}{style.letter * (abs(exponent) < 100)}{exponent:+03d}"
        return sign + "0" * (len(sign + tail) < self.size) + tail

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


def _exact_spellings(number: float, implied_decimals: int, with_exponent: bool) -> Iterator[str]:
    """Ways to write `number` that read back as it, the plainest first."""
    exact = Decimal(repr(number)).normalize()
    sign = "-" * exact.is_signed()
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
    doubtful = either(found.irregular, found.pointed, broken, empty)
    return np.where(in_exponent, blank, cells), exponent, doubtful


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

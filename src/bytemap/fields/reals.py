"""Real numbers in text of fixed width: Fortran's F, E, D, ES and G, and reals with a free point.

All read alike, by `real_reading`, and differ in how they write. A value that the canonical encoding
would round is written another way if that keeps it exact and fits the field.
"""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

import numpy as np

from bytemap.fields.codec import (
    EXACT_IN_FLOAT,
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
from bytemap.fields.digits import EXACT_POWERS, MINUS, PLUS, POINT, ZERO, by_position, render, scan
from bytemap.fields.fortran import blanks_as_zeros
from bytemap.fields.real_reading import RealStyle, is_non_finite, parse_real, scan_reals
from bytemap.fields.text import BLANK


def sign_of(number: float) -> str:
    """A minus sign for a negative number or -0.0, and nothing for any other."""
    return "-" if math.copysign(1, number) < 0 else ""


def infinity_text(number: float) -> str:
    return "Inf" if number > 0 else "-Inf"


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
        if style.point == "free" and is_non_finite(text):
            return float(text)
        try:
            number = parse_real(text, style.implied, style.takes_exponent, style.factor)
        except CodecError as error:
            raise CodecError(f"{error.expected} ({style})") from None
        if raw[-1] == " " and "." not in text and style.implied and style.blanks is None:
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
            if self.style.point == "free" and self._fits(word := infinity_text(number)):
                return word.rjust(self.size)
            raise CodecError("a finite number")
        canonical = self._padded(self._canonical(number))
        fits = len(canonical) == self.size
        if fits and self._reads_as(canonical, number):
            return canonical
        if self.style.point == "free":
            exact = next(filter(self._fits, _free_encodings(number)), None)
            return self._padded(exact or (canonical if fits else self._most_digits(number)))
        # An F field takes no exponent to squeeze in a value that is too large for it.
        too_large = not fits and abs(number) >= 1 and self.style.letter == "F"
        with_exponent = self.style.takes_exponent and not too_large
        for text in _exact_encodings(number, self.style.implied, with_exponent):
            if len(text) <= self.size and self._reads_as(text, number):
                return self._padded(text)
        if not fits:
            raise CodecError(f"a number that fits {self.style}")
        self.decode(canonical)
        return canonical

    def _fits(self, text: str) -> bool:
        return len(text) <= self.size

    def _padded(self, text: str) -> str:
        # The canonical encoding of Fw.d has its zeros already, and its other encodings take blanks.
        fills = self.style.zero_filled and (self.style.letter != "F" or self.style.point == "free")
        return text.zfill(self.size) if fills else text.rjust(self.size)

    def _most_digits(self, number: float) -> str:
        """The nearest number that fits, with no implied point."""
        for digits in range(min(self.size, 17), 0, -1):
            rounded = float(f"{number:.{digits - 1}e}")
            if math.isfinite(rounded) and (
                text := next(filter(self._fits, _free_encodings(rounded)), "")
            ):
                return text
        raise CodecError(f"a number that fits {self.style}")

    def _reads_as(self, text: str, number: float) -> bool:
        try:
            return self.decode(text) == number
        except CodecError:
            return False

    def decode_column(self, cells: Cells) -> Decoded:
        return scan_reals(cells, self.style)

    def _may_fit_unrounded(self, values: Array) -> Mask:
        """Rows with so few significant digits that some spelling may keep them exact."""
        size = np.abs(values)
        digits = size / 10.0 ** (np.floor(np.log10(size)) + 1 - min(self.size, 17))
        short: Mask = ~(np.abs(digits - np.rint(digits)) > digits * 1e-15)
        return short


class FreeReal(_Real):
    """`Fw`: written with the fewest digits that give the value back, or else as many as fit."""

    def _canonical(self, number: float) -> str:
        text = repr(number).upper()
        return text if self._fits(text) else self._most_digits(number)

    def encode_column(self, values: Array) -> Encoded:
        if not len(values):
            return Encoded(np.zeros((0, self.size), np.uint8))
        texts = values.astype(np.float64).astype("S32")
        too_long = np.strings.str_len(texts) > self.size
        pad: Any = np.strings.zfill if self.style.zero_filled else np.strings.rjust
        cells = pad(texts, self.size).astype(f"S{self.size}").view(np.uint8)
        cells[cells == ord("e")] = ord("E")
        return Encoded(cells.reshape(len(values), self.size), too_long | ~np.isfinite(values))


class FixedReal(_Real):
    """`Fw.d`. Unless the schema says otherwise, the point is written where it has room."""

    def _canonical(self, number: float) -> str:
        style = self.style
        places = style.decimals + style.factor
        shifted = abs(number) * 10.0**places
        if shifted < EXACT_IN_FLOAT:
            digits = str(round(shifted))
        else:
            digits = f"{abs(number):.{places}f}".replace(".", "")
        sign = sign_of(number)
        room = self.size - len(sign)
        filled = room if style.zero_filled else 0
        if style.point != "implied":
            padded = digits.zfill(style.decimals + 1)
            split = len(padded) - style.decimals
            text = f"{padded[:split]}.{padded[split:]}"
            text = text.removeprefix("0") if len(text) > room and style.decimals else text
            if len(text) <= room or style.point in ("punched", "free"):
                return sign + text.zfill(filled)
        return sign + digits.zfill(filled)

    def encode_column(self, values: Array) -> Encoded:
        style = self.style
        size, negative = np.abs(values), np.signbit(values)
        places = style.decimals + style.factor
        shifted = np.rint(size * 10.0**places)
        ordinary = (shifted < EXACT_IN_FLOAT) & (places < len(EXACT_POWERS))
        whole = np.where(ordinary, shifted, 0).astype(np.uint64)
        punched = style.point != "implied" and max(style.decimals, 1) < self.size
        decimals = style.decimals if punched else None
        cells, slow = render(whole, negative, self.size, style.zero_filled, decimals)
        if punched and style.point is None and slow is not None and slow.any():
            implied, unfit = render(whole, negative, self.size, style.zero_filled)
            cells, slow = np.where(slow[:, None], implied, cells), unfit
        rounded = ordinary & (shifted / 10.0**places != size)
        if rounded.any():
            rounded &= self._may_fit_unrounded(values)
        no_room = style.point in ("punched", "free") and not punched
        return Encoded(cells, either(slow, rounded, ~ordinary | no_room))


class ExponentReal(_Real):
    """Written as `0.1234E+03`, as `1.234E+02` or, with an implied point, as `1234+3`."""

    def __init__(self, style: RealStyle) -> None:
        super().__init__(style)
        self._digits = style.decimals + (style.leading_digits > 0)

    def _canonical(self, number: float) -> str:
        style, lead = self.style, self.style.leading_digits
        digits, _, power = f"{abs(number):.{self._digits - 1}e}".replace(".", "").partition("e")
        exponent = int(power) + 1 - lead if number else 0
        sign = sign_of(number)
        if style.point == "implied":
            return f"{sign}{digits}{exponent:+d}"
        # Fortran drops the letter to make room for a third digit; other programs need it.
        drops_letter = abs(exponent) >= 100 and not style.exponent_digits and style.point != "free"
        tail = f"{digits[:lead]}.{digits[lead:]}{'' if drops_letter else style.letter}"
        tail += f"{exponent:+0{(style.exponent_digits or 2) + 1}d}"
        return f"{sign}0{tail}" if not lead and len(sign + tail) < self.size else sign + tail

    def encode_column(self, values: Array) -> Encoded:
        style, rows, lead = self.style, len(values), self.style.leading_digits
        implied, finite = style.point == "implied", np.isfinite(values)
        size = np.abs(np.where(finite, values, 0))
        # C's conversion gives correctly rounded digits, as d.ddde+xx or d.ddde+xxx.
        text = np.strings.mod(f"%#.{self._digits - 1}e", size).astype(f"S{self._digits + 6}")
        printed = text.view(np.uint8).reshape(rows, self._digits + 6)
        power = scan(by_position(np.maximum(printed[:, -4:], BLANK)))
        exponent = power.magnitude.astype(np.int64) * np.where(printed[:, -4] == MINUS, -1, 1)
        exponent = np.where(size == 0, 0, exponent + 1 - lead)
        places = 1 if implied else style.exponent_digits or 2
        exponent_digits, too_long = render(np.abs(exponent), np.zeros(rows, bool), places, True)
        digits = np.delete(printed[:, : self._digits + 1], 1, axis=1)
        if not implied:
            digits = np.insert(digits, [lead, self._digits], [POINT, ord(style.letter)], axis=1)
        room = self.size - digits.shape[1] - 1 - places
        if room < 1:
            return Encoded(np.zeros((rows, self.size), np.uint8), np.ones(rows, bool))
        front = np.full((rows, room), ZERO if style.zero_filled else BLANK)
        has_zero = not (implied or lead)
        if has_zero:
            front[:, -1] = ZERO
        sign_place = 0 if style.zero_filled else max(room - 1 - has_zero, 0)
        front[np.signbit(values), sign_place] = MINUS
        signs = np.where(exponent < 0, MINUS, PLUS)[:, None]
        rounded = (text.astype(np.float64) != size) & self._may_fit_unrounded(values)
        cells = np.hstack([front, digits, signs, exponent_digits]).astype(np.uint8)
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


def _free_encodings(number: float) -> Iterator[str]:
    """Ways to write `number` exactly that any program reads, the plainest first."""
    exact, sign = Decimal(repr(abs(number))).normalize(), sign_of(number)
    digits, power = "".join(map(str, exact.as_tuple().digits)), exact.adjusted()
    yield repr(number).upper()
    yield f"{sign}{exact:f}"
    yield sign + (f"{exact:f}".removeprefix("0") or "0")
    yield f"{sign}{digits[0]}.{digits[1:]}E{power}"
    yield f"{sign}{digits}E{power + 1 - len(digits)}"

"""Reads real numbers from text, one or a column at a time, and always to the nearest float.

A point is implied before the last `decimals` digits unless one is written. An exponent may follow,
with or without its letter.
"""

from __future__ import annotations

import functools
import math
import re
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from bytemap.fields.codec import EXACT_IN_FLOAT, Array, Cells, CodecError, Decoded, Mask, either
from bytemap.fields.digits import (
    EXACT_POWERS,
    MINUS,
    PLUS,
    POINT,
    ZERO,
    Scan,
    by_position,
    count_marks,
    kept,
    last_place,
    places,
    scan,
    scan_zero_filled,
)
from bytemap.fields.text import BLANK

_REAL = re.compile(
    r"(?P<sign>[+-]?) *(?P<digits>[0-9]+(?:\.[0-9]*)?|\.[0-9]+)"
    r"(?:(?:[EeDdQq]|(?=[+-]))(?P<exponent>[-+ ]?[0-9]{1,6}))?"
)
_SAMPLE_ROWS = 256
_MOST_POWER = 250
_MOST_EXPONENT_DIGITS = 6
_MOST_EXACT = len(EXACT_POWERS) - 1
_TIMES = np.concatenate([np.ones(_MOST_EXACT), EXACT_POWERS])
"""What to multiply by, for the powers of ten from -22 to 22. Reversed, what to divide by."""


def is_non_finite(text: str) -> bool:
    """Whether a text is NaN or an infinity, as Fortran 2003 and Python spell them."""
    return bool(re.fullmatch(r"[+-]?(?:nan|inf|infinity)", text, re.IGNORECASE | re.ASCII))


def parse_real(
    text: str, implied_decimals: int = 0, takes_exponent: bool = True, factor: int = 0
) -> float:
    """A Fortran real with no blanks around it. `factor` is the k of `kP`."""
    match = _REAL.fullmatch(text)
    if match is None or (match["exponent"] and not takes_exponent):
        raise CodecError("a number")
    exponent = int(match["exponent"] or -factor)
    if "." not in match["digits"]:
        exponent -= implied_decimals
    number = float(f"{match['sign']}{match['digits']}e{exponent}")
    if math.isinf(number):
        raise CodecError("a number within the range of a float")
    return number


@dataclass(frozen=True)
class RealStyle:
    """How a real is written. `point` and `blanks` hold the schema's words, or None."""

    name: str
    letter: str
    """F, E or D."""
    size: int
    decimals: int
    zero_filled: bool = False
    point: str | None = None
    blanks: str | None = None
    factor: int = 0
    """The k of `kP`: a number with no exponent is stored as 10 ** k times its value."""
    leading_digits: int = 0
    """How many digits come before the point where there is an exponent."""
    exponent_digits: int | None = None

    @functools.cached_property
    def takes_exponent(self) -> bool:
        """Where the point is stated, a stray E or sign is a typing error and not an exponent."""
        return self.letter != "F" or self.point in (None, "free")

    @functools.cached_property
    def implied(self) -> int:
        """The decimals of a number that is written with no point."""
        return 0 if self.point == "free" else self.decimals

    def __str__(self) -> str:
        return self.name


def scan_reals(cells: Cells, style: RealStyle, is_delimited: bool = False) -> Decoded:
    """A column of reals.

    In delimited text, `1-3` and `1E 3` are no numbers, and most cells come filled with zeros.
    """
    characters = by_position(cells)
    takes_exponent = style.takes_exponent and style.blanks != "zero" and len(characters) > 2
    has_letter = characters[:, :_SAMPLE_ROWS].max(axis=0) > ZERO + 9
    if takes_exponent and 4 * np.count_nonzero(has_letter) > len(has_letter):
        return _with_exponents(characters, style, is_delimited)
    is_filled = is_delimited and takes_exponent
    found = scan_zero_filled(characters) if is_filled else scan(characters, style.blanks == "zero")
    values, blank, slow = _decoded(found, -style.factor, characters[-1], style)
    # A few rows with an exponent are not worth taking all the others apart for.
    if takes_exponent and slow is not None and len(few := np.flatnonzero(slow)):
        others = _with_exponents(characters.take(few, axis=1), style, is_delimited)
        values[few], slow[few] = others.values, False if others.slow is None else others.slow
        if is_filled and others.missing is not None:
            blank = np.zeros(len(cells), bool)
            blank[few] = others.missing
    return Decoded(values, blank, slow)


def _with_exponents(characters: Array, style: RealStyle, is_delimited: bool) -> Decoded:
    """As `scan_reals`, for rows that may have an exponent."""
    letter = int(_are_letters(characters[:, 0]).argmax())
    if 0 < letter < len(characters) - 2 and _all_open_at(characters, letter, is_delimited):
        number, tail = characters[:letter], characters[letter + 1 :]
    else:
        number, tail = _without_exponents(characters, is_delimited)
    written = scan(tail)
    exponent = written.signed(written.magnitude.astype(np.int32))
    if style.factor and written.blank is not None:
        exponent[written.blank] = -style.factor
    values, blank, slow = _decoded(scan(number), exponent, characters[-1], style)
    is_long = None
    if len(tail) > _MOST_EXPONENT_DIGITS:
        is_long = count_marks(_are_digits(tail)) > _MOST_EXPONENT_DIGITS
    return Decoded(values, blank, either(slow, written.irregular, written.pointed, is_long))


def _are_digits(characters: Array) -> Mask:
    return characters - np.uint8(ZERO) < 10


def _are_letters(characters: Array) -> Mask:
    """E, D and Q, in either case."""
    lower = characters | np.uint8(0x20)
    return np.asarray((lower | np.uint8(1) == ord("e")) | (lower == ord("q")))


def _all_open_at(characters: Array, place: int, is_delimited: bool) -> bool:
    """Whether each row has an exponent's letter at one place: after a digit, and before one."""
    before, letter, first, second = characters[place - 1 : place + 3]
    is_sign = (first == MINUS) | (first == PLUS) | ((first == BLANK) & (not is_delimited))
    goes_on = _are_digits(first) | (is_sign & _are_digits(second))
    return bool((_are_letters(letter) & _are_digits(before) & goes_on).all())


def _without_exponents(characters: Array, is_delimited: bool) -> tuple[Array, Array]:
    """The numbers and their exponents, each with blanks in place of the other."""
    is_digit, is_letter = _are_digits(characters), _are_letters(characters)
    is_sign = (characters == MINUS) | (characters == PLUS)
    opens = (is_letter if is_delimited else is_letter | is_sign)[1:-1] & is_digit[2:]
    is_lead = is_sign if is_delimited else is_sign | (characters == BLANK)
    opens[:-1] |= is_letter[1:-2] & is_lead[2:-1] & is_digit[3:]
    opens &= (is_digit | (characters == POINT))[:-2]
    # How many characters of each row come before its exponent; all, if it has none.
    lengths = last_place(opens)
    lengths += (lengths == 0).view(np.uint8) * np.uint8(len(characters))
    in_number, start = places(len(characters)) <= lengths, min(lengths.min(), len(characters) - 1)
    is_mark = is_letter[start:] & in_number[start - 1 : -1]
    return kept(characters, in_number), kept(characters[start:], ~(in_number[start:] | is_mark))


def _decoded(found: Scan, exponent: Any, last: Array, style: RealStyle) -> Decoded:
    """The numbers of a scan. `last` holds the last character of each row."""
    decimals: Any = found.decimals
    slow = either(found.irregular, found.overlong)
    if found.pointed is None:
        decimals = style.implied
    elif style.implied and not found.pointed.all():
        decimals = decimals + ~found.pointed * np.int16(style.implied)
    if style.implied and style.blanks is None and (is_short := last == BLANK).any():
        # Only the interpreter can say that trailing blanks with no point are ambiguous.
        is_plain = either(found.pointed, found.blank)
        slow = either(slow, is_short if is_plain is None else is_short & ~is_plain)
    powers = np.subtract(exponent, decimals, dtype=np.intp)
    values, overflows = _scaled(found.magnitude, powers, either(slow, found.blank))
    return Decoded(found.signed(values), found.blank, either(slow, overflows))


def _scaled(digits: Array, powers: Any, unusable: Mask | None) -> tuple[Array, Mask | None]:
    """`digits * 10**powers` as the nearest floats, and the rows that are too large for one."""
    # One multiplication or division of two exact floats is correctly rounded.
    values, low, high = digits.astype(np.float64), powers.min(initial=0), powers.max(initial=0)
    hard = None
    if digits.itemsize == 8 and digits.max(initial=0) >= EXACT_IN_FLOAT:
        hard = digits >= EXACT_IN_FLOAT
    if max(-low, high) > _MOST_EXACT:
        hard = either(hard, np.broadcast_to(np.abs(powers) > _MOST_EXACT, digits.shape))
    if high > 0:
        values *= _TIMES.take(_MOST_EXACT + powers, mode="clip")
    if low < 0:
        values /= _TIMES.take(_MOST_EXACT - powers, mode="clip")
    if hard is None:
        return values, None
    rows = np.flatnonzero(hard if unusable is None else hard & ~unusable)
    digits, powers = digits.take(rows), np.broadcast_to(powers, hard.shape)[rows]
    nearest, unsure = _nearest(digits.astype(np.uint64, copy=False), powers)
    if unsure.any():
        texts = digits[unsure].astype(str) + "e" + powers[unsure].astype(str)
        nearest[unsure] = texts.astype(np.float64)
    values[rows] = nearest
    return values, np.isinf(values)


def _nearest(digits: Array, powers: Array) -> tuple[Array, Mask]:
    """The floats nearest to `digits * 10**powers`, and the rows where that is too close to call.

    Each factor is held as the sum of two floats, which gives the product to about 100 bits.
    """
    scale, scale_rest = _split_powers().take(powers + _MOST_POWER, axis=1, mode="clip")
    low_bits = digits & np.uint64(0x7FF)
    upper, lower = (digits - low_bits).astype(np.float64), low_bits.astype(np.float64)
    whole = upper + lower
    whole_rest = lower - (whole - upper)
    (whole_high, whole_low), (scale_high, scale_low) = _halves(whole), _halves(scale)
    product = whole * scale
    rest = (whole_high * scale_high - product) + whole_high * scale_low + whole_low * scale_high
    rest += whole_low * scale_low + (whole * scale_rest + whole_rest * scale)
    margin = product * 2.0**-90
    nearest = product + (rest - margin)
    return nearest, (nearest != product + (rest + margin)) | (np.abs(powers) > _MOST_POWER)


def _halves(values: Array) -> tuple[Array, Array]:
    """Two floats of 26 bits each that add up to each value, so that their products are exact."""
    spread = values * (2.0**27 + 1)
    high = spread - (spread - values)
    return high, values - high


@functools.cache
def _split_powers() -> Array:
    """Each power of ten as its nearest float and the rest, in two rows."""
    powers = (Fraction(10) ** power for power in range(-_MOST_POWER, _MOST_POWER + 1))
    return np.array(
        [(float(each), float(each - Fraction(float(each)))) for each in powers]
    ).T.copy()

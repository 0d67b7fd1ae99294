"""Digits to numbers and back, for many rows at once.

The loops run over character positions, never over rows. They work on arrays of shape
(width, rows), so that each position is contiguous.
"""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np

from bytemap.fields.codec import Array, Cells, Decoded, Encoded, Mask, either
from bytemap.fields.text import BLANK

ZERO, PLUS, MINUS, POINT = b"0+-."
EXACT_POWERS = 10.0 ** np.arange(23)
"""The powers of ten that a float holds exactly."""
MAX_DIGITS = 19
"""The most digits that always fit an unsigned 64-bit integer."""
MAX_NUMBER_WIDTH = 255
DIGITS = "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ"

_CHARACTERS = np.frombuffer(DIGITS.encode(), np.uint8)
_VALUES = np.full(256, len(DIGITS), np.uint8)
_VALUES[_CHARACTERS] = _VALUES[_CHARACTERS | 0x20] = np.arange(len(DIGITS))


class Scan(NamedTuple):
    """Rows of the form [blanks] [sign] [blanks] digits [. digits] [blanks], taken apart.

    A mask of None marks no row.
    """

    magnitude: Array
    """All the digits as one unsigned integer."""
    negative: Mask | None = None
    pointed: Mask | None = None
    decimals: Array | None = None
    """How many digits follow the point."""
    blank: Mask | None = None
    trailing_blank: Mask | None = None
    irregular: Mask | None = None
    """Rows of any other form."""
    overlong: Mask | None = None
    """Rows with more digits than `magnitude` can hold."""


def scan(cells: Cells, blanks_are_zeros: bool = False) -> Scan:
    """Take rows of characters apart. `blanks_are_zeros` applies after a row's first digit."""
    characters = np.ascontiguousarray(cells.T)
    digits = characters - characters.dtype.type(ZERO)
    width, rows = characters.shape
    if width <= MAX_DIGITS and digits.max(initial=0) < 10:
        return Scan(_horner(digits.astype(np.uint8, copy=False), np.full((width, 1), 10, np.uint8)))

    if width <= MAX_DIGITS and (aligned := _scan_aligned(characters, digits)) is not None:
        return aligned

    is_digit, is_blank = digits < 10, characters == BLANK
    is_point, is_minus = characters == POINT, characters == MINUS
    is_sign = is_minus | (characters == PLUS)
    digits = digits.astype(np.uint8, copy=False) * is_digit
    begun = _at_or_before(is_digit | is_point)
    if blanks_are_zeros:
        is_digit |= is_blank & begun
        is_blank &= ~begun
    ended, pointed = _at_or_before(is_blank & begun), _at_or_before(is_point)

    wrong = ~(is_digit | is_blank | is_point | is_sign) | (ended & ~is_blank) | (is_sign & begun)
    wrong[1:] |= (is_point[1:] & pointed[:-1]) | (is_sign[1:] & _at_or_before(is_sign)[:-1])
    blank = is_blank.all(axis=0)
    decimals = np.zeros(rows, np.uint8)
    for position in is_digit & pointed:
        decimals += position
    overlong = None
    if width > MAX_DIGITS:
        overlong = (is_digit & _at_or_before(digits > 0)).sum(axis=0) > MAX_DIGITS
    return Scan(
        _horner(digits, is_digit.view(np.uint8) * np.uint8(9) + np.uint8(1)),
        is_minus.any(axis=0),
        pointed[-1],
        decimals,
        blank,
        ended[-1],
        wrong.any(axis=0) | ~(is_digit.any(axis=0) | blank),
        overlong,
    )


def _scan_aligned(characters: Array, digits: Array) -> Scan | None:
    """As `scan`, if all rows are right-justified and have their point, if any, in one place."""
    width, rows = characters.shape
    point = int((characters[:, 0] == POINT).argmax()) or width
    if digits[point - 1].max() > 9 or digits[point + 1 :].max(initial=0) > 9:
        return None
    if point < width and (characters[point] != POINT).any():
        return None
    whole = characters[:point]
    is_digit, is_blank, is_minus = digits[:point] < 10, whole == BLANK, whole == MINUS
    is_known = is_digit | is_blank | is_minus | (whole == PLUS)
    # Only a digit may follow a sign or a digit.
    if not (is_known.all() and (is_blank[:-1] | is_digit[1:]).all()):
        return None
    kept = np.concatenate([digits[:point] * is_digit, digits[point + 1 :]]).astype(
        np.uint8, copy=False
    )
    magnitude = _horner(kept, np.full((len(kept), 1), 10, np.uint8))
    decimals = np.full(rows, max(width - point - 1, 0), np.uint8)
    return Scan(magnitude, is_minus.any(axis=0), np.full(rows, point < width), decimals)


def scan_integers(cells: Cells, radix: int = 10, blanks_are_zeros: bool = False) -> Decoded:
    """Rows of a sign and digits as int64. A blank row is missing."""
    found = scan(cells, blanks_are_zeros) if radix == 10 else _scan_in_radix(cells, radix)
    values = found.magnitude.astype(np.int64)
    too_long = either(found.overlong, values < 0) if radix ** cells.shape[1] > 2**63 else None
    if found.negative is not None:
        np.negative(values, out=values, where=found.negative)
    return Decoded(values, found.blank, either(found.irregular, found.pointed, too_long))


def _scan_in_radix(cells: Cells, radix: int) -> Scan:
    digits = _VALUES[np.minimum(cells, 255).T]
    is_digit = digits < radix
    # Only the form is taken from the decimal scan, so it sees each digit as 0.
    is_foreign = ~is_digit & (digits < len(DIGITS))
    form = scan(np.where(is_digit, ZERO, np.where(is_foreign, ord("?"), cells.T)).T)
    magnitude, overlong = np.zeros(len(cells), np.uint64), np.zeros(len(cells), bool)
    for digit, present in zip(digits, is_digit, strict=True):
        overlong |= present & (magnitude >= 2**64 // radix)
        magnitude = np.where(present, magnitude * np.uint64(radix) + digit, magnitude)
    return form._replace(magnitude=magnitude, overlong=overlong)


def integer_pattern(radix: int, blanks_after_sign: bool) -> re.Pattern[str]:
    """A sign and digits, as two groups."""
    blanks = " *" if blanks_after_sign else ""
    return re.compile(f"([+-]?){blanks}([{DIGITS[:radix]}]{{1,255}})", re.IGNORECASE | re.ASCII)


def integer_text(number: int, radix: int) -> str:
    """A whole number in upper-case digits."""
    return str(number) if radix == 10 else np.base_repr(number, radix)


def whole_number(radix: int) -> str:
    """What an error says that it expected."""
    return "a whole number" if radix == 10 else f"a whole number in radix {radix}"


def render(
    magnitude: Array,
    negative: Mask,
    width: int,
    zero_filled: bool,
    decimals: int | None = None,
    radix: int = 10,
    least_digits: int = 0,
) -> Encoded:
    """Right-justify unsigned integers, with a point before the last `decimals` digits.

    Rows that do not fit need the slow path.
    """
    characters = np.empty((width, len(magnitude)), np.uint8)
    point = -1 if decimals is None else decimals
    small = magnitude.max(initial=0) < 2**32
    rest: Array = magnitude.astype(np.uint32 if small else np.uint64)
    unsigned = negative.copy()
    position: Array
    for place, position in enumerate(characters[::-1]):
        if place == point:
            position[:] = POINT
            continue
        higher = rest // radix
        position[:] = rest - higher * radix
        if radix > 10:
            position[:] = _CHARACTERS[position]
        else:
            position += ZERO
        if place >= least_digits and place > point + (place < width - 1 or decimals in (None, 0)):
            leading = rest == 0
            if not zero_filled and place > point + 1:
                position -= leading.view(np.uint8) * np.uint8(ZERO - BLANK)
            if not zero_filled or place == width - 1:
                position[leading & unsigned] = MINUS
                unsigned &= ~leading
        rest = higher
    return Encoded(characters.T, (rest != 0) | unsigned)


def _at_or_before(marks: Mask) -> Mask:
    """Whether there is a mark at or before each position."""
    seen = marks.copy()
    for position in range(1, len(seen)):
        seen[position] |= seen[position - 1]
    return seen


def _horner(digits: Array, weights: Array) -> Array:
    """Fold digits into one number. A weight is 10, or 1 where there is no digit.

    Neighbours are joined pairwise, so most of the work is done in narrow integers.
    """
    for dtype in (np.uint8, np.uint16, np.uint32, *[np.uint64] * 8):
        if len(digits) == 1:
            break
        odd = len(digits) % 2
        joined = np.empty(((len(digits) + 1) // 2, digits.shape[1]), dtype)
        joined[:odd] = digits[:odd]
        np.multiply(digits[odd::2], weights[odd + 1 :: 2], out=joined[odd:], dtype=dtype)
        joined[odd:] += digits[odd + 1 :: 2]
        product = np.multiply(weights[odd::2], weights[odd + 1 :: 2], dtype=dtype)
        digits, weights = joined, np.concatenate([weights[:odd], product])
    magnitude: Array = digits[0]
    return magnitude

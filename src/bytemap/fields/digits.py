"""Digits to numbers and back, for many rows at once.

All work is on arrays of shape (width, rows), so that each character position is contiguous. It uses
arithmetic where a mask would be plainer: NumPy's masked loops branch, and take ten times as long.
"""

from __future__ import annotations

import re
from typing import Any, NamedTuple

import numpy as np

from bytemap.fields.codec import Array, Cells, Decoded, Encoded, Mask, either, in_order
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
    decimals: Array | int = 0
    """How many digits follow the point: in each row, or in all."""
    blank: Mask | None = None
    irregular: Mask | None = None
    """Rows of any other form."""
    overlong: Mask | None = None
    """Rows with more digits than `magnitude` can hold."""

    def signed(self, sizes: Array) -> Array:
        """Give each number its sign, in place."""
        if self.negative is not None and self.negative.any():
            sizes *= 1 - 2 * self.negative.view(np.int8)
        return sizes


def by_position(cells: Cells) -> Array:
    """Cells as bytes of shape (width, rows). A wide character, never part of a number, is 255."""
    narrow = cells if cells.itemsize == 1 else np.minimum(cells, 255).astype(np.uint8)
    return in_order(narrow, "F").T


def scan(characters: Array, blanks_are_zeros: bool = False) -> Scan:
    """Take apart what `by_position` gives. `blanks_are_zeros` applies after a row's first digit."""
    width, rows = characters.shape
    digits = characters - np.uint8(ZERO)
    if width <= MAX_DIGITS and digits.max(initial=0) < 10:
        return Scan(joined_digits(digits))
    if width <= MAX_DIGITS and rows and (aligned := _scan_aligned(characters, digits)):
        return aligned

    is_digit, is_blank = digits < 10, characters == BLANK
    is_point, is_minus = characters == POINT, characters == MINUS
    is_sign = is_minus | (characters == PLUS)
    digits *= is_digit.view(np.uint8)
    if blanks_are_zeros:
        is_zero = is_blank & (places(width) > _first(is_digit | is_point))
        is_digit, is_blank = is_digit | is_zero, is_blank ^ is_zero
    is_number = is_digit | is_point
    length, blanks, signs, points = map(count_marks, (is_number, is_blank, is_sign, is_point))
    blank, pointed, overlong = blanks == width, points > 0, None
    pieces = count_marks(is_number[1:] > is_number[:-1]) + is_number[0]
    is_regular = (length + blanks + signs == width) & (pieces == 1) & (length > points)
    is_regular &= (signs <= 1) & (points <= 1)
    end: Any = np.uint8(width)
    if not (is_number[-1] | blank).all():
        end = last_place(is_number)
        is_regular &= last_place(is_sign) < end
    point = last_place(is_point)
    if length.max(initial=0) > MAX_DIGITS:
        zeros = _first(digits > 0) - 1
        overlong = (end - zeros - (point > zeros) > MAX_DIGITS) & (zeros < end)
    return Scan(
        joined_digits(digits, is_digit),
        is_minus.any(axis=0),
        pointed,
        (end - point) * pointed,
        blank,
        ~(is_regular | blank),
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
    lead = characters[: point - 1]
    is_digit, is_minus = digits[:point] < 10, lead == MINUS
    # Only a digit may follow a sign or a digit.
    if not ((is_digit[:-1] | is_minus | (lead == PLUS)) & is_digit[1:] | (lead == BLANK)).all():
        return None
    whole = digits[:point] * is_digit.view(np.uint8)
    if point == width:
        return Scan(joined_digits(whole), is_minus.any(axis=0))
    digits[1 : point + 1] = whole
    return Scan(
        joined_digits(digits[1:]), is_minus.any(axis=0), np.ones(rows, bool), width - point - 1
    )


def scan_zero_filled(characters: Array) -> Scan:
    """As `scan`, in half the time, for rows like `-0012.5` and `00003.1`. Others are irregular."""
    first, rest = characters[0], characters[1:]
    point = last_place(rest == POINT)
    # The digits before the point move up, over it.
    digits: Array = characters[:-1] ^ rest
    digits[0] = rest[0] ^ ZERO
    digits *= (places(len(rest)) <= point).view(np.uint8)
    digits ^= rest
    digits -= np.uint8(ZERO)
    negative, pointed = first == MINUS, point > 0
    irregular = (digits.max(axis=0) > 9) | ~(negative | (first == ZERO)) | (point == 1)
    overlong: Any = digits[:-MAX_DIGITS].any(axis=0) if len(digits) > MAX_DIGITS else None
    decimals = (len(rest) - point) * pointed
    magnitude = joined_digits(digits[-MAX_DIGITS:])
    return Scan(magnitude, negative, pointed, decimals, None, irregular, overlong)


def scan_integers(characters: Array, radix: int = 10, blanks_are_zeros: bool = False) -> Decoded:
    """A sign and digits, as `by_position` gives them, as int64. A blank row is missing."""
    found = scan(characters, blanks_are_zeros) if radix == 10 else _scan_in_radix(characters, radix)
    values = found.magnitude.astype(np.int64)
    too_long = either(found.overlong, values < 0) if radix ** len(characters) > 2**63 else None
    slow = either(found.irregular, found.pointed, too_long)
    return Decoded(found.signed(values), found.blank, slow)


def _scan_in_radix(characters: Array, radix: int) -> Scan:
    digits = _VALUES[characters]
    is_digit = digits < radix
    # Only the form is taken from the decimal scan, so it sees each digit as 0.
    is_foreign = ~is_digit & (digits < len(DIGITS))
    form = scan(np.where(is_digit, ZERO, np.where(is_foreign, ord("?"), characters)))
    magnitude, overlong = np.zeros(digits.shape[1], np.uint64), np.zeros(digits.shape[1], bool)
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
    # The narrower the integers, the faster they divide.
    rest: Array = magnitude.astype(np.min_scalar_type(int(magnitude.max(initial=1))))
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


def kept(characters: Array, marks: Mask, fill: Any = BLANK) -> Array:
    """The marked characters, and `fill` in place of the others: one for all rows, or for each."""
    changed: Array = characters ^ fill
    changed *= marks.view(np.uint8)
    changed ^= fill
    return changed


def count_marks(marks: Mask) -> Array:
    """How many marks each row has."""
    return np.asarray(marks.view(np.uint8).sum(axis=0, dtype=np.uint8))


def places(width: int) -> Array:
    """The positions, counting from 1, in a shape that is compared with a value for each row."""
    return np.arange(1, width + 1, dtype=np.uint8)[:, None]


def last_place(marks: Mask) -> Array:
    """The position of each row's last mark, counting from 1; 0 if it has none."""
    return np.asarray((marks.view(np.uint8) * places(len(marks))).max(axis=0, initial=0))


def _first(marks: Mask) -> Array:
    """The position of each row's first mark, counting from 1; past the end if it has none."""
    return len(marks) + 1 - last_place(marks[::-1]).astype(np.int16)


def joined_digits(digits: Array, is_digit: Mask | None = None) -> Array:
    """Fold digits into one number. A position that holds none is 0, and is skipped.

    Neighbours are joined pairwise, so most of the work is done in narrow integers.
    """
    weights = None if is_digit is None else is_digit.view(np.uint8) * np.uint8(9) + np.uint8(1)
    for step, dtype in enumerate((np.uint8, np.uint16, np.uint32, *[np.uint64] * 5)):
        if len(digits) == 1:
            break
        odd = len(digits) % 2
        joined = digits[1 - odd :: 2].astype(dtype)
        higher = digits[odd::2].astype(dtype, copy=False)
        if weights is None:
            joined[odd:] += higher * dtype(10**2**step)
        else:
            product = weights[1 - odd :: 2].astype(dtype)
            joined[odd:] += higher * product[odd:]
            product[odd:] *= weights[odd::2]
            weights = product
        digits = joined
    magnitude: Array = digits[0]
    return magnitude

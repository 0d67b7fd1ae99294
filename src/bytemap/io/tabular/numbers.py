"""Numbers as people write them: with a decimal point or comma, and with digits in groups.

`1,234` has two readings. Any number in the file that has only one, such as `0,5`, settles it.
"""

from __future__ import annotations

import contextlib
import decimal
import functools
import math
import re
from collections.abc import Callable, Iterator

import numpy as np

from bytemap.errors import shown
from bytemap.fields.codec import Array, CodecError

_MARKS = {".": "point", ",": "comma"}
_GROUPING = " \xa0\u2009\u202f'\u2019"
_INFINITY = re.compile(r"[+-]?inf(inity)?", re.IGNORECASE)
_NUMBERS = {
    mark: re.compile(
        rf"(?P<whole>[+-]?(?=[{mark}]?\d)(?:\d*|[1-9]\d{{0,2}}(?:[{other}{_GROUPING}]\d{{3}})+))"
        rf"(?:[{mark}](?P<fraction>\d*))?(?:[ED](?P<power>[+-]?\d{{1,4}}))?",
        re.IGNORECASE,
    )
    for mark, other in (".,", ",.")
}


class Numbers:
    """The numbers of one file. `every_cell()` gives them all, and is used only as far as needed."""

    def __init__(self, every_cell: Callable[[], Iterator[str]], usual_mark: str) -> None:
        self._every_cell, self._usual_mark = every_cell, usual_mark

    @functools.cached_property
    def _witness(self) -> tuple[str, str] | None:
        """The file's decimal mark, and the first number that shows it."""
        for cell in self._every_cell():
            if "." in cell or "," in cell:
                marks = [mark for mark in _MARKS if _standard(cell, mark) is not None]
                if len(marks) == 1:
                    return marks[0], cell
        return None

    @property
    def _mark(self) -> str:
        return self._usual_mark if self._witness is None else self._witness[0]

    def plain_column(self, cells: list[str], whole: bool) -> Array | None:
        """All cells at once, or None unless all are plain numbers."""
        with contextlib.suppress(ValueError, OverflowError):
            if whole:
                return np.fromiter(map(int, cells), np.int64, len(cells))
            text = "".join(cells)
            if "," in text and "." not in text and self._mark == ",":
                cells = [cell.replace(",", ".") for cell in cells]
            elif "." in text and self._mark != ".":
                return None
            reals = np.fromiter(map(float, cells), np.float64, len(cells))
            return None if np.isinf(reals).any() else reals
        return None

    def real(self, cell: str) -> float:
        if _INFINITY.fullmatch(cell):
            return float(cell)
        value = float(self._only(self._readings(cell, "a number")))
        if math.isinf(value):
            raise CodecError("a number within the range of a float")
        return value

    def integer(self, cell: str) -> int:
        wanted = "a whole number"
        whole = [each for each in self._readings(cell, wanted) if each == each.to_integral_value()]
        if not whole or whole[0].adjusted() > 40:
            raise CodecError(wanted)
        value = self._only(whole)
        # This is how a spreadsheet saves a long number of which it shows only the first digits.
        if value.adjusted() >= max(len(value.as_tuple().digits), 11):
            raise CodecError(f"{wanted} with all its digits; a spreadsheet may have rounded it")
        return int(value)

    def _readings(self, cell: str, wanted: str) -> list[decimal.Decimal]:
        marks = list(_MARKS)
        if ("." in cell or "," in cell) and (self._witness or self._usual_mark in cell):
            marks = [self._mark]
        readings = {_standard(cell, mark) for mark in marks}
        if readings != {None}:
            return [decimal.Decimal(each) for each in readings if each is not None]
        if self._witness and len(marks) == 1 and any(_standard(cell, mark) for mark in _MARKS):
            mark, example = self._witness
            wanted += f" with a decimal {_MARKS[mark]}, as in {shown(example)} in the same file"
        raise CodecError(wanted)

    @staticmethod
    def _only(readings: list[decimal.Decimal]) -> decimal.Decimal:
        if len(readings) > 1:
            low, high = sorted(readings, key=abs)
            raise CodecError(
                f"a number with one reading, but it may be {low} or {high} and no other number "
                "shows the decimal mark; write it without grouping, or with one more decimal"
            )
        return readings[0]


def _standard(cell: str, mark: str) -> str | None:
    """A number as Python writes it, if it is one under this decimal mark."""
    parts = _NUMBERS[mark].fullmatch(cell.strip().replace("\u2212", "-"))
    if parts is None:
        return None
    whole = re.sub(r"[^\d+-]", "", parts["whole"])
    return f"{whole}.{parts['fraction'] or ''}e{parts['power'] or 0}"

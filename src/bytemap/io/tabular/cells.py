"""Cells of text as values. The schema gives each column its type; none is guessed.

Numbers and dates are read as people write them. `1,234` and `01/02/1966` have two readings, and are
accepted only if another cell of the file, such as `0,5` or `31/01/1966`, rules one out.
"""

from __future__ import annotations

import contextlib
import datetime
import decimal
import functools
import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from bytemap.engine.delimited import SplitLines, padding_for
from bytemap.engine.layout import value_slot
from bytemap.errors import RequestError, shown
from bytemap.fields.binary import as_complex
from bytemap.fields.codec import EXACT_IN_FLOAT, Array, CodecError, as_bytes
from bytemap.fields.columns import split_missing, with_missing
from bytemap.fields.digits import POINT
from bytemap.fields.tokens import BareText, IntegerToken, RealCell
from bytemap.io.tabular.sheet import EMPTY_TEXT
from bytemap.schema.expression import constant
from bytemap.schema.model import Field

_MISSING = frozenset(("", "nan", "nat", "na", "n/a", "#n/a", "<na>", "null", "none"))
_DTYPES = {"i": "i8", "f": "f8", "c": "c16", "b": "?", "V": "O", "M": "M8[us]", "m": "m8[us]"}
_CELL_CODECS = {"i": IntegerToken(64, True, 10), "f": RealCell(), "U": BareText()}
_TRUE, _FALSE = ("true", "t", "yes", "1"), ("false", "f", "no", "0")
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
_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d:\d\d(?:\.\d{1,6})?)?", re.ASCII)
_CLOCK = (
    r"(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,](?P<fraction>\d+))?)?"
    r"\s*(?:(?P<half>[AP])\.?M\.?)?"
)
_ZONE = r"\s*(?:Z|UTC?|GMT)?(?:(?P<sign>[+-])(?P<hours>[01]?\d)(?::?(?P<minutes>[0-5]\d))?)?"
_TIME = re.compile(rf"(?:0 days )?{_CLOCK}{_ZONE}", re.IGNORECASE)
_MOMENT = re.compile(rf"(?P<day>.{{6,40}}?)(?:(?:T|,?\s+){_CLOCK}{_ZONE})?", re.IGNORECASE)
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)")
_MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july"),
    *("august", "september", "october", "november", "december"),
)
_ORDERS = ("YMD", "DMY", "MDY")

EveryCell = Iterator[tuple[str, int | None]]
Readings = dict[str, datetime.datetime]
"""What a cell means under each order of year, month and day that it allows."""


class ColumnType(NamedTuple):
    """What a column's cells may hold."""

    kind: str
    """As in NumPy: i, f, c, b, U, V, M or m."""
    codes: Mapping[str, Any]
    """The code of each name that belongs to only one."""
    can_be_missing: bool
    """Whether text can be missing. If not, a missing cell is empty text."""
    first_year: int | None
    """Set if the dates lie within one century."""
    is_untyped: bool = False
    """Whether only the values show the type, so that bytes must not be taken for text."""
    keeps_blanks: bool = False
    """Whether blanks at the end of a text are part of it."""

    @classmethod
    def of(cls, fields: Sequence[Field]) -> ColumnType | None:
        """The type that these fields share. None if all are derived, and so not stored."""
        stored = [(field, field.storage) for field in fields if field.storage]
        if not stored:
            return None
        kinds = [_kind(field) for field, _ in stored]
        if len(set(kinds)) > 1 and not set(kinds) <= set("ifb"):
            raise RequestError(
                f"column {fields[0].name!r} differs in type between the record types; "
                "choose one with record (--record)"
            )
        named = {pair for field, _ in stored for pair in field.codes}
        names = [name for _, name in named]
        storage = stored[0][1]
        is_untyped = any(field.construct is not None or not each.holds for field, each in stored)
        return cls(
            max(kinds, key="bif".find),
            {name: code for code, name in named if names.count(name) == 1},
            is_untyped or all(each.missing or each.is_token for _, each in stored),
            storage.first_year if re.match("YY[^Y]", (storage.packed or "").upper()) else None,
            is_untyped,
            is_untyped or all(each.keeps_blanks for _, each in stored),
        )


FREE_TEXT = ColumnType("U", {}, True, None)
"""The type of a column that is not a field, but that a format's own code turns into fields."""


class CellConverter:
    """Types the columns of one file. A CodecError holds the flat index of its cell as `row`."""

    def __init__(self, cells_of_kinds: Callable[[str], EveryCell], decimal_mark: str) -> None:
        self._numbers = Numbers(lambda: (cell for cell, _ in cells_of_kinds("if")), decimal_mark)
        self._dates = Dates(lambda: cells_of_kinds("M"))

    def typed(self, column: Array, wanted: ColumnType) -> Array:
        """A column as the builder takes it. One that has a type already keeps it."""
        if column.dtype.kind != "O":
            return column
        cells = column.ravel()
        present = np.flatnonzero(cells != "")
        try:
            found, absent = self._values(_as_text(cells[present].tolist(), wanted), wanted)
        except CodecError as error:
            error.row = int(present[error.row or 0])
            raise
        values, missing = np.zeros(len(cells), found.dtype), np.ones(len(cells), bool)
        values[present], missing[present] = found, False if absent is None else absent
        if wanted.kind == "U" and not wanted.can_be_missing and column.ndim == 1:
            return values.reshape(column.shape)
        return with_missing(values, missing).reshape(column.shape)

    def typed_plain(self, split: SplitLines, cells: Array, wanted: ColumnType) -> Array | None:
        """Cells as a delimited record reads them; None unless all are text or plain numbers."""
        if (codec := _CELL_CODECS.get(wanted.kind)) is None:
            return None
        characters = split.take(cells, padding_for(codec))
        values, missing, slow = codec.decode_column(characters)
        if wanted.kind == "U":
            return with_missing(values, values == "") if wanted.can_be_missing else values
        is_ambiguous = (characters == POINT).any() and self._numbers.mark != "."
        if is_ambiguous or (slow is not None and slow.any()):
            return None
        return with_missing(values, missing)

    def _values(self, cells: list[str], wanted: ColumnType) -> tuple[Array, Array | None]:
        if wanted.kind == "U" and wanted.keeps_blanks:
            return np.array(["" if cell == EMPTY_TEXT else cell for cell in cells], str), None
        if wanted.kind == "U":
            return np.strings.rstrip(np.array(cells, str), " "), None
        plain = None
        if wanted.kind in "if":
            plain = self._numbers.plain_column(cells, whole=wanted.kind == "i")
        elif wanted.kind == "M":
            plain = self._dates.plain_column(cells)
        if plain is not None:
            return plain, None
        parse, meanings = self._parser(wanted), {}
        for cell in dict.fromkeys(cells):
            try:
                meanings[cell] = _meaning(cell.strip(), parse, wanted)
            except CodecError as error:
                error.row, error.found = cells.index(cell), cell
                raise
        values, missing = split_missing([meanings[cell] for cell in cells])
        if missing is not None and missing.all():
            values = np.zeros(len(cells), _DTYPES[wanted.kind])
        return values, missing

    def _parser(self, wanted: ColumnType) -> Callable[[str], Any]:
        parsers: dict[str, Callable[[str], Any]] = {
            "i": self._numbers.integer,
            "f": self._numbers.real,
            "c": as_complex,
            "b": _truth,
            "V": as_bytes,
            "M": lambda cell: self._dates.moment(cell, wanted.first_year),
            "m": time_of_day,
        }
        return parsers[wanted.kind]


def _as_text(cells: list[Any], wanted: ColumnType) -> list[str]:
    """Parquet's binary cells: hexadecimal for a field of bytes, and UTF-8 text for any other."""
    if bytes not in set(map(type, cells)):
        return cells
    for index, cell in enumerate(cells):
        try:
            if isinstance(cell, bytes):
                cells[index] = (
                    cell.hex() if wanted.kind == "V" or wanted.is_untyped else cell.decode()
                )
        except UnicodeDecodeError:
            error = CodecError("text, or bytes that are UTF-8", cell)
            error.row = index
            raise error from None
    return cells


def _meaning(cell: str, parse: Callable[[str], Any], wanted: ColumnType) -> Any:
    try:
        return parse(cell)
    except CodecError:
        if cell in wanted.codes:
            return wanted.codes[cell]
        if cell.lower() in _MISSING:
            return None
        raise


def _truth(cell: str) -> bool:
    if cell.lower() not in _TRUE + _FALSE:
        raise CodecError("true or false")
    return cell.lower() in _TRUE


def _kind(field: Field) -> str:
    if field.storage is None or not field.storage.holds or field.construct is not None:
        # Only the values show the type. A column of Parquet keeps its own.
        return "U"
    codec = value_slot(field, constant(field.size) or 1, (), {"byte_order": "big"}).codec
    assert codec is not None
    return codec.dtype.kind.replace("u", "i")


class Numbers:
    """The numbers of one file. `every_cell()` gives them all, and is used only as far as needed."""

    def __init__(self, every_cell: Callable[[], Iterator[str]], default_mark: str) -> None:
        self._every_cell, self._default_mark = every_cell, default_mark

    @functools.cached_property
    def _evidence(self) -> tuple[str, str] | None:
        """The file's decimal mark, and the first number that shows it."""
        for cell in self._every_cell():
            if "." in cell or "," in cell:
                marks = [mark for mark in _MARKS if _standard(cell, mark) is not None]
                if len(marks) == 1:
                    return marks[0], cell
        return None

    @property
    def mark(self) -> str:
        """The decimal mark."""
        return self._evidence[0] if self._evidence else self._default_mark

    def plain_column(self, cells: list[str], whole: bool) -> Array | None:
        """All cells at once, or None unless all are plain numbers."""
        with contextlib.suppress(ValueError, OverflowError):
            if whole:
                return np.fromiter(map(int, cells), np.int64, len(cells))
            text = "".join(cells)
            if "," in text and "." not in text and self.mark == ",":
                cells = [cell.replace(",", ".") for cell in cells]
            elif "." in text and self.mark != ".":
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
        is_float = abs(value) >= EXACT_IN_FLOAT and re.search(r"(?i)[.,]\d{1,2}$|[ED]", cell)
        if is_float and decimal.Decimal(repr(float(value))) == value:
            raise CodecError(f"{wanted} without a point; as a float it may have been rounded")
        return int(value)

    def _readings(self, cell: str, wanted: str) -> list[decimal.Decimal]:
        marks = list(_MARKS)
        if ("." in cell or "," in cell) and (self._evidence or self._default_mark in cell):
            marks = [self.mark]
        readings = {_standard(cell, mark) for mark in marks}
        if readings != {None}:
            return [decimal.Decimal(each) for each in readings if each is not None]
        if self._evidence and len(marks) == 1 and any(_standard(cell, mark) for mark in _MARKS):
            mark, example = self._evidence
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


class Dates:
    """The dates of one file. `every_cell()` gives each, with its field's `first_year`."""

    def __init__(self, every_cell: Callable[[], EveryCell]) -> None:
        self._every_cell = every_cell

    @functools.cached_property
    def _orders(self) -> set[str]:
        """The orders that all dates allow, but for those that start with a full year."""
        orders = set(_ORDERS)
        for cell, first_year in self._every_cell():
            if not cell.strip()[:4].isdigit() and (readings := _readings(cell.strip(), first_year)):
                orders &= readings.keys()
        return orders

    @staticmethod
    def plain_column(cells: list[str]) -> Array | None:
        """All cells at once, or None unless all are in ISO form."""
        with contextlib.suppress(ValueError):
            if all(map(_ISO.fullmatch, cells)):
                return np.array(cells, "M8[us]")
        return None

    def moment(self, cell: str, first_year: int | None) -> np.datetime64:
        """A year of two digits is read only if the field holds one century, from `first_year`."""
        readings = _readings(cell, first_year)
        if not readings:
            raise CodecError("a date that exists, such as 1991-08-19 or 1991-08-19T18:01:00")
        moments = set(readings.values())
        if len(moments) > 1:
            moments = {readings[order] for order in readings.keys() & self._orders} or moments
        if len(moments) > 1:
            days = " or ".join(str(each.date()) for each in sorted(moments))
            raise CodecError(
                f"a date with one reading, but it may be {days} and the other dates do not settle "
                "the order of day and month; write it as YYYY-MM-DD"
            )
        return np.datetime64(moments.pop(), "us")


def time_of_day(cell: str) -> np.timedelta64:
    """The time since midnight, in UTC if the cell has a zone."""
    if (parts := _TIME.fullmatch(cell)) is None or (clock := _clock(parts)) is None:
        raise CodecError("a time of day, such as 18:01:00")
    return np.timedelta64(clock % datetime.timedelta(days=1), "us")


def _readings(cell: str, first_year: int | None) -> Readings:
    if (parts := _MOMENT.fullmatch(cell)) is None or (clock := _clock(parts)) is None:
        return {}
    day = re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", parts["day"].lower()).rstrip(".")
    compact = _COMPACT.fullmatch(day)
    words = compact.groups() if compact else re.split(r"[-/.,\s]+", day)
    readings = {}
    for order in _ORDERS:
        with contextlib.suppress(ValueError, OverflowError):
            named = dict(zip(order, words, strict=True))
            date = _year(named["Y"], first_year), _month(named["M"]), _small(named["D"])
            readings[order] = datetime.datetime(*date) + clock
    return readings


def _clock(parts: re.Match[str]) -> datetime.timedelta | None:
    hour, minute, second = (int(parts[name] or 0) for name in ("hour", "minute", "second"))
    if hour > (12 if parts["half"] else 23) or minute > 59 or second > 59:
        return None
    if parts["half"]:
        hour = hour % 12 + 12 * (parts["half"].upper() == "P")
    microseconds = int((parts["fraction"] or "")[:6].ljust(6, "0"))
    ahead = 60 * int(parts["hours"] or 0) + int(parts["minutes"] or 0)
    minute += ahead if parts["sign"] == "-" else -ahead
    return datetime.timedelta(hours=hour, minutes=minute, seconds=second, microseconds=microseconds)


def _year(word: str, first_year: int | None) -> int:
    if len(word) == 4:
        return int(word)
    if len(word) != 2 or first_year is None:
        raise ValueError(word)
    return first_year + (int(word) - first_year) % 100


def _month(word: str) -> int:
    named = [n for n, name in enumerate(_MONTHS, 1) if len(word) > 2 and name.startswith(word)]
    return named[0] if named else _small(word)


def _small(word: str) -> int:
    if len(word) > 2:
        raise ValueError(word)
    return int(word)

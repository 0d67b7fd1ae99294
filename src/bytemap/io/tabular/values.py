"""Cells of text as values. The schema gives each column its type; none is guessed."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from bytemap.engine.layout import value_slot
from bytemap.errors import RequestError
from bytemap.fields.codec import Array, CodecError, as_bytes
from bytemap.fields.columns import split_missing, with_missing
from bytemap.io.tabular.dates import Dates, time_of_day
from bytemap.io.tabular.numbers import Numbers
from bytemap.schema.expression import constant
from bytemap.schema.model import Field

_MISSING = frozenset(("", "nan", "nat", "na", "n/a", "#n/a", "<na>", "null", "none"))
_DTYPES = {"i": "i8", "f": "f8", "b": "?", "V": "O", "M": "M8[us]", "m": "m8[us]"}
_TRUTHS = dict.fromkeys(("true", "t", "yes", "1"), True) | dict.fromkeys(
    ("false", "f", "no", "0"), False
)


class ColumnType(NamedTuple):
    """What a column's cells may hold."""

    kind: str
    """As in NumPy: i, f, b, U, V, M or m."""
    codes: Mapping[str, Any]
    """The code of each name that stands for only one."""
    can_lack: bool
    """Whether text can be missing. If not, a missing cell is empty text."""
    first_year: int | None
    """Set if the dates lie within one century."""

    @classmethod
    def of(cls, fields: Sequence[Field]) -> ColumnType | None:
        """The type that these fields share. None if all are derived, and so not stored."""
        stored = [(field, field.storage) for field in fields if field.storage]
        if not stored:
            return None
        kinds = [_kind(field) for field, _ in stored]
        if len(set(kinds)) > 1 and not set(kinds) <= set("ifb"):
            raise RequestError(
                f"column {fields[0].name!r} differs in type between the kinds of record; "
                "choose one with record (--record)"
            )
        named = {pair for field, _ in stored for pair in field.codes}
        names = [name for _, name in named]
        storage = stored[0][1]
        return cls(
            max(kinds, key="bif".find),
            {name: code for code, name in named if names.count(name) == 1},
            all(each.missing or each.is_token for _, each in stored),
            storage.first_year if re.match("YY[^Y]", (storage.packed or "").upper()) else None,
        )


FREE_TEXT = ColumnType("U", {}, True, None)
"""The type of a column that is no field, but that a format's own code turns into fields."""


class CellConverter:
    """Types the columns of one file. A CodecError holds the flat index of its cell as `row`."""

    def __init__(self, numbers: Numbers, dates: Dates) -> None:
        self._numbers, self._dates = numbers, dates

    def typed(self, column: Array, wanted: ColumnType) -> Array:
        """A column as the builder takes it. One that has a type already keeps it."""
        if column.dtype.kind != "O":
            return column
        cells = column.ravel()
        present = np.flatnonzero(cells != "")
        try:
            found, lacking = self._values(cells[present].tolist(), wanted)
        except CodecError as error:
            error.row = int(present[error.row or 0])
            raise
        values, missing = np.zeros(len(cells), found.dtype), np.ones(len(cells), bool)
        values[present], missing[present] = found, False if lacking is None else lacking
        if wanted.kind == "U" and not wanted.can_lack:
            return values.reshape(column.shape)
        return with_missing(values, missing).reshape(column.shape)

    def _values(self, cells: list[str], wanted: ColumnType) -> tuple[Array, Array | None]:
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
            "b": _truth,
            "V": as_bytes,
            "M": lambda cell: self._dates.moment(cell, wanted.first_year),
            "m": time_of_day,
        }
        return parsers[wanted.kind]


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
    if cell.lower() not in _TRUTHS:
        raise CodecError("true or false")
    return _TRUTHS[cell.lower()]


def _kind(field: Field) -> str:
    codec = value_slot(field, constant(field.size) or 1, (), {"byte_order": "big"}).codec
    assert codec is not None
    return codec.dtype.kind.replace("u", "i")

"""A table of cards as observations, and back.

A table of observations holds each fact once, so that an edit cannot be half applied. `satellite`
replaces three of the card's fields, `time_scale` and `time_at` replace one, and each code is given
by its name. Nothing is lost: a code that has no name is given as its digits.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from bytemap.engine.schema import bundled_schema
from bytemap.errors import BuildError, shown, suggestion
from bytemap.fields.codec import Array, CodecError
from bytemap.fields.columns import split_missing, with_missing
from bytemap.schema.model import Field
from bytemap.tables.table import ColumnInfo, Table

_SATELLITE_PARTS = ("launch_year", "launch_number", "piece")
_TIME_PARTS = ("time_scale", "time_at")
IDENTITY = (*_SATELLITE_PARTS, "time", "time_system", "network", "station")
"""The fields that give a card's satellite, time and station."""
_INFO = {
    "satellite": ColumnInfo(doc="COSPAR designation"),
    "time_scale": ColumnInfo(doc="Scale of the time"),
    "time_at": ColumnInfo(doc="Whether the time is that at the station or at the satellite"),
}

# COSPAR has no piece I, and no piece is numbered 0.
_PIECES = "0ABCDEFGHJ"
_DESIGNATION = re.compile(
    r"(?:19(?P<launch_year>[0-9]{2})|\?{4})-(?:(?P<launch_number>[0-9]{3})|\?{3})(?P<piece>[0A-HJ])?"
)
_SCALES = {0: "UT0", 1: "UT1", 2: "UT2", 3: "UTC", 4: "A.1"}
_PLACES = {0: "station", 1: "satellite"}
_CODES_A_PLACE = 50


def as_observations(cards: Table) -> Table:
    """A deck's table as observations. It must have the columns of `IDENTITY`."""
    place, scale = divmod(cards["time_system"], _CODES_A_PLACE)
    columns = {
        "time": cards["time"],
        "time_scale": _names(scale, _SCALES),
        "time_at": _names(place, _PLACES),
        "satellite": _designations(cards),
    }
    info = dict(_INFO)
    for name, column in cards.items():
        if name not in (*_SATELLITE_PARTS, "time_system"):
            about = cards.info[name]
            columns[name] = _names(column, about.codes) if about.codes else column
            info[name] = ColumnInfo(about.unit, about.doc)
    return Table(columns, info, cards.origin, cards.faults)


def as_cards(table: Table, first_row: int = 0) -> Table:
    """Observations as the schema's own columns. Those that it has already are kept.

    `first_row` is the index of the table's first row in the whole deck, for messages.
    """
    _refuse_both(table, ("satellite",), _SATELLITE_PARTS)
    _refuse_both(table, _TIME_PARTS, ("time_system",))
    columns = {name: column for name, column in table.items() if name not in _INFO}
    for name in columns:
        if codes := _code_tables().get(name):
            columns[name] = _codes(table, name, codes, first_row)
    if "satellite" in table:
        for part in _SATELLITE_PARTS:
            columns[part] = _numbers(table, "satellite", _reader_of(part), first_row)
    if any(name in table for name in _TIME_PARTS):
        columns["time_system"] = _time_systems(table, first_row)
    return Table(columns, table.info, table.origin, table.faults)


def codes_in(table: Table, name: str) -> Array:
    """A column of codes or of their names, as whole numbers. Missing is -1."""
    codes, missing = split_missing(_codes(table, name, _code_tables()[name], 0))
    absent = codes != codes if missing is None else missing | (codes != codes)
    return np.where(absent, -1, codes).astype(np.int64)


def station_labels(observations: Table) -> Array:
    """Network and number together, as `SAO 9001`. A number alone does not identify a station."""
    stations, rows = np.unique(np.ma.filled(observations["station"], 0), return_inverse=True)
    numbers = np.array([f"{station:04}" for station in stations], str)[rows]
    labels = np.strings.strip(np.ma.filled(observations["network"], "") + " " + numbers)
    return with_missing(labels, np.ma.getmaskarray(observations["station"]))


def card_fields() -> dict[str, Field]:
    """The fields of all record types, by name."""
    records = bundled_schema("ngsp").model.records.values()
    return {name: field for record in records for name, field in record.by_name.items()}


def _code_tables() -> dict[str, dict[int, str]]:
    """The codes of each field, over all record types."""
    tables: dict[str, dict[int, str]] = {}
    for record in bundled_schema("ngsp").model.records.values():
        for name, field in record.by_name.items():
            tables.setdefault(name, {}).update(field.code_names)
    return tables


def _names(codes: Array, names: Mapping[int, str]) -> Array:
    text = Table({"code": codes}, {"code": ColumnInfo(codes=names)}).code_names("code")
    return with_missing(text, np.ma.getmaskarray(codes))


def _designations(cards: Table) -> Array:
    # Each part is shifted by one, so that 0 can mean a blank.
    parts = [np.ma.filled(cards[name].astype(np.int64) + 1, 0) for name in _SATELLITE_PARTS]
    keys = np.ravel_multi_index(parts, (101, 1001, 11))
    _, firsts, rows = np.unique(keys, return_index=True, return_inverse=True)
    text = [_designation(*(int(part[first]) - 1 for part in parts)) for first in firsts]
    return with_missing(np.array(text, "U9")[rows], keys == 0)


def _designation(year: int, number: int, piece: int) -> str:
    launch = (f"19{year:02}" if year >= 0 else "????", f"{number:03}" if number >= 0 else "???")
    return "-".join(launch) + (_PIECES[piece] if piece >= 0 else "")


def _reader_of(part: str) -> Callable[[Any], int | None]:
    def read(designation: Any) -> int | None:
        if (match := _DESIGNATION.fullmatch(str(designation).strip().upper())) is None:
            raise CodecError("a designation such as 1965-089A, of a year 19xx and a piece up to J")
        if match[part] is None:
            return None
        return _PIECES.index(match[part]) if part == "piece" else int(match[part])

    return read


def _time_systems(table: Table, first_row: int) -> Array:
    for name in _TIME_PARTS:
        if name not in table:
            raise BuildError(found=f"no column {name}", expected=" with ".join(_TIME_PARTS))
    scale = _numbers(table, "time_scale", _code_reader(_SCALES, _CODES_A_PLACE), first_row)
    place = _numbers(table, "time_at", _code_reader(_PLACES, len(_PLACES)), first_row)
    if (halved := np.ma.getmaskarray(scale) != np.ma.getmaskarray(place)).any():
        path = ("cards", first_row + int(halved.argmax()))
        raise BuildError("time_scale and time_at are given together or not at all", path=path)
    systems: Array = place * _CODES_A_PLACE + scale
    return systems


def _codes(table: Table, name: str, names: Mapping[int, str], first_row: int) -> Array:
    if table[name].dtype.kind in "iuf":
        return table[name]
    return _numbers(table, name, _code_reader(names, 100), first_row)


def _code_reader(names: Mapping[int, str], limit: int) -> Callable[[Any], int]:
    codes = {name.casefold(): code for code, name in names.items()}

    def read(value: Any) -> int:
        text = str(value).strip().casefold()
        if text in codes:
            return codes[text]
        if re.fullmatch(r"[0-9]{1,2}(\.0)?", text) and float(text) < limit:
            return int(float(text))
        raise CodecError(f"a code below {limit} or its name; {suggestion(text, names.values())}")

    return read


def _numbers(table: Table, name: str, read: Callable[[Any], int | None], first_row: int) -> Array:
    """Read each distinct value of a column once."""
    items = table[name].tolist()
    numbers = dict.fromkeys(items, -1)
    for item in numbers:
        if item is None or item != item or item == "":
            continue
        try:
            numbers[item] = -1 if (number := read(item)) is None else number
        except CodecError as error:
            path = ("cards", first_row + items.index(item), name)
            raise BuildError(path=path, found=shown(item), expected=error.expected) from None
    column = np.fromiter(map(numbers.__getitem__, items), np.int64, len(items))
    return with_missing(column, column < 0)


def _refuse_both(table: Table, combined: tuple[str, ...], stored: tuple[str, ...]) -> None:
    given = [[name for name in names if name in table] for names in (combined, stored)]
    if all(given):
        raise BuildError(
            f"{' and '.join(given[0])} and {' and '.join(given[1])} fill the same columns of a "
            "card; give one or the other"
        )

"""Lays out the rows of a table as a DASTCOM file.

Each row gets a record number and a zone, the header is computed from those, and a vacant record
fills each number that is skipped.
"""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from bytemap.engine.schema import Schema
from bytemap.errors import BuildError, shown
from bytemap.fields.calendar import JULIAN_DAY_OF_1970
from bytemap.fields.codec import Array
from bytemap.fields.columns import plain, with_missing
from bytemap.files.building import TableBuilder
from bytemap.formats.dastcom.bodies import stacked
from bytemap.formats.dastcom.record import (
    KINDS,
    ZONE,
    aliases_in,
    current_field,
    current_fields,
    holds_text,
    label_of,
    width_of,
)
from bytemap.formats.dastcom.zones import (
    BIASES,
    COMETS,
    NAMES,
    VACANT_EPOCH,
    Zone,
    bounds_in,
    is_legacy,
    laid_end_to_end,
    zones_of,
)
from bytemap.schema import model
from bytemap.tables.missing import missing_in
from bytemap.tables.table import Table

FIRST_NUMBERS = {1: 1, 2: 50_000_001, 3: 90_000_001}
LEGACY_FIRST_NUMBERS = {1: 1, 2: 500_001, 3: 900_001}

# With six digits, the unnumbered asteroids moved up by this much whenever room ran out.
_LEGACY_STEP = 100_000
_BEYOND_ALL = 2**31

MAX_VACANT = 5_000_000

_BLOCK_ROWS = 8192


def numbered(tables: Iterable[Table], kind: str | None) -> Iterator[Table]:
    """Pieces of a table with upper-case labels, each sorted by NO.

    If there is no column NO, the rows are counted from the start of the record type's first zone.
    """
    following = FIRST_NUMBERS[COMETS if kind == "comet" else 1]
    for piece in tables:
        table = Table({label_of(name): _filled(name, column) for name, column in piece.items()})
        if ZONE in table:
            zones = _whole_numbers(table, ZONE, len(NAMES))
            table = Table({**table, ZONE: zones})
            if kind is not None and not (own := (zones == COMETS) == (kind == "comet")).all():
                raise BuildError(
                    "a file holds one record type; select its rows, or write a set (--to dastcom5)",
                    path=(ZONE,),
                    found=NAMES[int(zones[own.argmin()])],
                    expected=f"only {kind}s",
                )
        if not len(table):
            continue
        if "NO" in table:
            numbers = _whole_numbers(table, "NO", _BEYOND_ALL - 1)
        else:
            numbers = following + np.arange(len(table))
            following += len(table)
        table = Table({**table, "NO": numbers})
        yield table[np.argsort(numbers)] if (np.diff(numbers) < 0).any() else table


def survey(
    tables: Iterable[Table], kind: str | None, older: Mapping[str, Any]
) -> tuple[dict[int, tuple[int, int]], int]:
    """Check the order of rows. Return the first and last number in each zone, and the row count."""
    number_parts, zone_parts = [np.zeros(0, int)], [np.zeros(0, np.int8)]
    for table in tables:
        number_parts.append(table["NO"])
        zone_parts.append(stated_zones(table))
    numbers, stated = np.concatenate(number_parts), np.concatenate(zone_parts)
    if len(falls := np.flatnonzero(np.diff(numbers) <= 0)):
        before, after = numbers[falls[0] : falls[0] + 2]
        found = f"{after} twice" if before == after else f"{after} after {before}"
        raise BuildError(path=("NO",), found=found, expected="each number once, in rising order")
    zones = zones_for(numbers, stated, kind, older)
    if len(falls := np.flatnonzero(np.diff(zones) < 0)):
        raise BuildError(
            path=("NO",),
            found=f"{NAMES[zones[falls[0] + 1]]} after {NAMES[zones[falls[0]]]}, at "
            f"{numbers[falls[0] + 1]}",
            expected="zones that follow each other",
        )
    inside = {zone: numbers[zones == zone] for zone in NAMES}
    bounds = {zone: (int(each[0]), int(each[-1])) for zone, each in inside.items() if len(each)}
    return bounds, len(numbers)


def stated_zones(table: Table) -> Array:
    """Each row's zone as far as the columns ZONE or COMNAM give it; else 0."""
    if ZONE in table:
        return table[ZONE].astype(np.int8)
    zones = np.zeros(len(table), np.int8)
    if "COMNAM" in table and table["COMNAM"].dtype.kind == "U":
        zones[np.ma.filled(table["COMNAM"], "") != ""] = COMETS
    return zones


def zones_for(numbers: Array, stated: Array, kind: str | None, older: Mapping[str, Any]) -> Array:
    """The zone of each record number. The numbers must ascend.

    Where it is not stated, it follows from today's eight-digit ranges, or else from an older
    header, or else from a gap that ends at a number such as 500001.
    """
    if kind == "comet":
        return np.full(len(numbers), COMETS, np.int8)
    if numbers.max(initial=0) >= FIRST_NUMBERS[2]:
        unnumbered, comets = FIRST_NUMBERS[2], FIRST_NUMBERS[COMETS]
    else:
        starts = numbers[np.diff(numbers, prepend=0) > 1]
        starts = starts[starts % _LEGACY_STEP == 1]
        _, unnumbered, comets = bounds_in(older, "BEGINP")
        unnumbered = unnumbered or starts.min(initial=_BEYOND_ALL)
        comets = comets or starts[starts >= LEGACY_FIRST_NUMBERS[COMETS]].min(initial=_BEYOND_ALL)
    if kind == "asteroid":
        comets, stated = _BEYOND_ALL, np.where(stated == COMETS, 0, stated)
    else:
        comets = numbers[stated == COMETS].min(initial=comets)
    guessed = np.where(numbers >= comets, COMETS, np.where(numbers >= unnumbered, 2, 1))
    return np.where(stated > 0, stated, guessed).astype(np.int8)


def _filled(name: str, column: Array) -> Array:
    """Missing text is stored as blanks."""
    if not holds_text(name) or not (missing := missing_in(column)).any():
        return column
    return np.where(missing, "", np.ma.getdata(column).astype(str))


def _numeric(column: Array) -> Array:
    """A table file gives a column that is no field as text."""
    if column.dtype.kind == "U":
        with contextlib.suppress(ValueError):
            return np.where(np.ma.filled(column, "") == "", "nan", column).astype(float)
    return column


def _whole_numbers(table: Table, label: str, most: int) -> Array:
    column = _numeric(table[label])
    if column.dtype.kind in "iuf" and column.ndim == 1:
        values = np.ma.getdata(column)
        valid = (values >= 1) & (values <= most) & (values == np.trunc(values))
        if (valid := valid & ~np.ma.getmaskarray(column)).all():
            return values.astype(np.int64)
        column = column[~valid]
    elif not len(column):
        return np.zeros(0, np.int64)
    found = shown(plain(column[0]))
    raise BuildError(path=(label,), found=found, expected=f"a whole number from 1 to {most}")


def dates_of_now() -> dict[str, Any]:
    """A new header's two dates, in UTC."""
    now = np.datetime64("now", "s")
    days = float((now - np.datetime64("1970-01-01T12")) / np.timedelta64(1, "D"))
    return {"CALDATE": str(now).replace("T", "_"), "JDDATE": JULIAN_DAY_OF_1970 + days}


def _kind_named(record: str | None) -> str | None:
    return next((kind for kind in KINDS if record in (kind, f"{kind}s")), None)


def _header_of(schema: Schema, kind: str | None) -> model.Record:
    return schema.model.records["header" if is_legacy(schema) else f"{kind}_header"]


def _require_room(schema: Schema, zones: list[Zone], rows: int) -> None:
    digits = schema.size_of(_header_of(schema, KINDS[0]).name, "ENDPT")
    if zones and zones[-1].last > (highest := 10**digits - 1):
        advice = "; `bytemap dastcom extract --numbers legacy` renumbers a selection to fit"
        raise BuildError(
            f"{schema.name.upper()} holds record numbers up to {highest}, but the highest here is "
            f"{zones[-1].last}{advice if is_legacy(schema) else ''}"
        )
    if (vacant := sum(len(zone.numbers) for zone in zones) - rows) > MAX_VACANT:
        raise BuildError(
            f"the gaps in NO would take {vacant} vacant records, and the limit is {MAX_VACANT}; "
            "renumber the rows, or give the zone of each in a column ZONE"
        )


def _addressing(schema: Schema, kind: str | None, zones: list[Zone]) -> dict[str, Any]:
    """The header fields that give the bounds and biases of the zones."""
    if not zones and kind == "comet" and not is_legacy(schema):
        # Only its bounds tell a comet file from an asteroid file, so it has an empty range.
        first = FIRST_NUMBERS[COMETS]
        zones = laid_end_to_end({COMETS: (first, first - 1)})
    empty = {number: Zone(number, 0, 0, -1 if number == 1 else 0) for number in NAMES}
    every = list((empty | {zone.number: zone for zone in zones}).values())
    fields = _header_of(schema, kind).by_name
    stored = (zone for zone in every if getattr(fields.get(BIASES[zone.number]), "storage", None))
    return {
        "BEGINP": [zone.first for zone in every],
        "ENDPT": [zone.last for zone in every],
        **{BIASES[zone.number]: zone.bias for zone in stored},
    }


def _as_stored(table: Table, kind: model.Record) -> Table:
    """Move NAME, ESTL and aliases to the stored fields. Drop the other type's empty columns."""
    columns = {label: column for label, column in table.items() if label != ZONE}
    stored_as = {alias: field.name for alias, field in aliases_in(kind).items()}
    for field in kind.derived:
        if field.value and field.name in ("NAME", "ESTL"):
            (stored_as[field.name],) = field.value.names
    for label, stored in stored_as.items():
        if _has_values(columns.get(label)) and not _has_values(columns.get(stored)):
            columns[stored] = columns.pop(label)
    for label in (columns.keys() & current_fields().keys()) - kind.by_name.keys():
        is_computed = current_fields()[label].value is not None
        if is_computed or not _has_values(columns[label]):
            del columns[label]
    for field in kind.derived:
        columns.pop(field.name, None)
    if "SRC" in kind.by_name and np.ndim(columns.get("SRC", 0)) == 2:
        columns["SRC"] = _fitted(columns["SRC"], width_of(kind, "SRC"))
    return Table(columns)


def _has_values(column: Array | None) -> bool:
    if column is None:
        return False
    values = np.ma.getdata(column)[~missing_in(column)]
    return bool((values != "").any() if values.dtype.kind == "U" else values.size)


def _fitted(vectors: Array, width: int) -> Array:
    """SRC with zeros added, or with the unused end cut off."""
    if vectors.dtype.kind != "f" or np.nan_to_num(vectors[:, width:]).any():
        return vectors
    return np.pad(vectors[:, :width], [(0, 0), (0, max(width - vectors.shape[1], 0))])


def _with_vacancies(table: Table, first: int, kind: model.Record) -> Iterator[Table]:
    """A row for each number from `first` to the table's last."""
    numbers = table["NO"]
    if numbers[-1] - first + 1 == len(table):
        yield table
        return
    given = {"EPOCH": np.zeros(len(table)), **table}
    extended = Table(
        {label: stacked([column, _vacant(column, label, kind)]) for label, column in given.items()}
    )
    for start in range(first, int(numbers[-1]) + 1, _BLOCK_ROWS):
        wanted = np.arange(start, min(start + _BLOCK_ROWS, numbers[-1] + 1))
        rows = np.searchsorted(numbers, wanted)
        yield Table({**extended[np.where(numbers[rows] == wanted, rows, len(table))], "NO": wanted})


def _vacant(column: Array, label: str, kind: model.Record) -> Array:
    """A vacant record's value, as a column of one row."""
    row = np.zeros((1, *column.shape[1:]), column.dtype)
    storage = getattr(kind.by_name.get(label), "storage", None)
    if label == "EPOCH":
        return np.full(row.shape, VACANT_EPOCH)
    return with_missing(row, np.full(row.shape, bool(storage and storage.missing)))


class DastcomTableBuilder(TableBuilder):
    """Computes the header from the rows' numbers, and fills skipped numbers with vacant records."""

    extra_columns = (ZONE,)

    def stored_columns(self, table: Table, first_row: int) -> Table:
        """Give a column such as MT its field's own label, unless that is there too."""
        columns = dict(table.items())
        for name, column in table.items():
            field = None if label_of(name) in current_fields() else current_field(name)
            if field and field.name not in columns:
                del columns[name]
                columns[field.name] = _numeric(column)
        return Table(columns, table.info, table.origin, table.faults)

    def context(
        self, record: str, tables: Callable[[], Iterator[Table]], given: Mapping[str, Any]
    ) -> Mapping[str, Any]:
        """An older header in `given` supplies only its dates and the starts of its zones."""
        kind, older = _kind_named(record), given.get("header") or {}
        bounds, rows = survey(numbered(tables(), kind), kind, older)
        if is_legacy(self.schema) and 1 in bounds:
            bounds[1] = (1, bounds[1][1])
        zones = laid_end_to_end(bounds)
        _require_room(self.schema, zones, rows)
        dates = {name: older.get(name, value) for name, value in dates_of_now().items()}
        order = {"byte_order": given["byte_order"]} if "byte_order" in given else {}
        return order | {"header": dates | _addressing(self.schema, kind, zones)}

    def stored_rows(
        self, record: str, tables: Iterator[Table], context: Mapping[str, Any]
    ) -> Iterator[Table]:
        """A row for each number of the header's zones, with its record type's stored columns."""
        zones = zones_of({BIASES[1]: -1, **context["header"]}, "")
        following = {zone: zone.first for zone in zones}
        for table in numbered(tables, _kind_named(record)):
            for zone in zones:
                inside = (table["NO"] >= zone.first) & (table["NO"] <= zone.last)
                if inside.any():
                    kind = self.schema.model.records[zone.kind]
                    rows = _as_stored(table if inside.all() else table[inside], kind)
                    yield from _with_vacancies(rows, following[zone], kind)
                    following[zone] = int(rows["NO"][-1]) + 1

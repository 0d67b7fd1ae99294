"""Rows into a file: its header from their numbers, and vacant records where numbers are skipped."""

from __future__ import annotations

import datetime
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from bytemap.engine.columns.block import has_content
from bytemap.engine.schema import Schema
from bytemap.errors import BuildError
from bytemap.fields.codec import Array
from bytemap.fields.columns import with_missing
from bytemap.files.building import TableBuilder
from bytemap.formats.dastcom import numbering
from bytemap.formats.dastcom.columns import stacked
from bytemap.formats.dastcom.fields import KINDS, ZONE, aliases_in, current_fields, width_of
from bytemap.formats.dastcom.zones import BIASES, COMETS, NAMES, Zone, laid_end_to_end, zones_of
from bytemap.schema import model
from bytemap.tables.table import Table

VACANT_EPOCH = 1
MAX_VACANT = 5_000_000

_UNIX_EPOCH_JD = 2440587.5
_SECONDS_A_DAY = 86400
_BLOCK_ROWS = 8192


def is_legacy(schema: Schema) -> bool:
    """Whether one file holds all three zones."""
    return schema.name != "dastcom5"


def dates_of_now() -> dict[str, Any]:
    """A new header's two dates, in UTC."""
    now = datetime.datetime.now(datetime.UTC).replace(microsecond=0, tzinfo=None)
    seconds = now.replace(tzinfo=datetime.UTC).timestamp()
    return {"CALDATE": now.isoformat("_"), "JDDATE": _UNIX_EPOCH_JD + seconds / _SECONDS_A_DAY}


def context_for(
    schema: Schema, record: str | None, tables: Iterable[Table], context: Mapping[str, Any]
) -> dict[str, Any]:
    """The header for some rows. An older header gives only its dates, and where zones begin."""
    kind, older = _kind_named(record), context.get("header") or {}
    bounds, rows = numbering.survey(numbering.numbered(tables, kind), kind, older)
    if is_legacy(schema) and 1 in bounds:
        bounds[1] = (1, bounds[1][1])
    zones = laid_end_to_end(bounds)
    _require_room(schema, zones, rows)
    dates = {name: older.get(name, value) for name, value in dates_of_now().items()}
    order = {"byte_order": context["byte_order"]} if "byte_order" in context else {}
    return order | {"header": dates | _addressing(schema, kind, zones)}


def stored_rows(
    schema: Schema, record: str | None, tables: Iterable[Table], header: Mapping[str, Any]
) -> Iterator[Table]:
    """A row for each number of the header's zones, with the columns that its kind stores."""
    zones = zones_of({BIASES[1]: -1, **header}, "")
    following = {zone: zone.first for zone in zones}
    for table in numbering.numbered(tables, _kind_named(record)):
        for zone in zones:
            inside = (table["NO"] >= zone.first) & (table["NO"] <= zone.last)
            if inside.any():
                kind = schema.model.records[zone.kind]
                rows = _as_stored(table if inside.all() else table[inside], kind)
                yield from _with_vacancies(rows, following[zone], kind)
                following[zone] = int(rows["NO"][-1]) + 1


def _kind_named(record: str | None) -> str | None:
    return next((kind for kind in KINDS if record in (kind, f"{kind}s")), None)


def _header_of(schema: Schema, kind: str | None) -> model.Record:
    return schema.model.records["header" if is_legacy(schema) else f"{kind}_header"]


def _require_room(schema: Schema, zones: list[Zone], rows: int) -> None:
    digits = schema.size_of(_header_of(schema, KINDS[0]).name, "ENDPT")
    if zones and zones[-1].last > (highest := 10**digits - 1):
        advice = "; `bytemap dastcom extract --numbers legacy` renumbers a selection to fit"
        raise BuildError(
            f"{schema.name.upper()} holds record numbers up to {highest}, and so no more records "
            f"than that; these run to {zones[-1].last}{advice * is_legacy(schema)}"
        )
    if (vacant := sum(len(zone.numbers) for zone in zones) - rows) > MAX_VACANT:
        raise BuildError(
            f"the gaps in NO would take {vacant} vacant records, and the limit is {MAX_VACANT}; "
            "renumber the rows, or give the zone of each in a column ZONE"
        )


def _addressing(schema: Schema, kind: str | None, zones: list[Zone]) -> dict[str, Any]:
    if not zones and kind == "comet" and not is_legacy(schema):
        # Only its bounds tell a comet file from an asteroid file, so it has an empty range.
        first = numbering.FIRST_NUMBERS[COMETS]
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
    """NAME, ESTL and aliases stand in for what is stored. The other kind's empty columns go."""
    columns = {label: column for label, column in table.items() if label != ZONE}
    stand_ins = {alias: field.name for alias, field in aliases_in(kind).items()}
    for field in kind.derived:
        if field.value and field.name in ("NAME", "ESTL"):
            (stand_ins[field.name],) = field.value.names
    for label, stored in stand_ins.items():
        if _has_values(columns.get(label)) and not _has_values(columns.get(stored)):
            columns[stored] = columns.pop(label)
    for label in (columns.keys() & current_fields().keys()) - kind.by_name.keys():
        is_derived = current_fields()[label].value is not None
        if is_derived or not _has_values(columns[label]):
            del columns[label]
    for field in kind.derived:
        columns.pop(field.name, None)
    if "SRC" in kind.by_name and np.ndim(columns.get("SRC", 0)) == 2:
        columns["SRC"] = _fitted(columns["SRC"], width_of(kind, "SRC"))
    return Table(columns)


def _has_values(column: Array | None) -> bool:
    return column is not None and bool(has_content(column).any())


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

    def context(
        self, record: str, tables: Callable[[], Iterator[Table]], given: Mapping[str, Any]
    ) -> Mapping[str, Any]:
        return context_for(self.schema, record, tables(), given)

    def stored_rows(
        self, record: str, tables: Iterator[Table], context: Mapping[str, Any]
    ) -> Iterator[Table]:
        return stored_rows(self.schema, record, tables, context["header"])

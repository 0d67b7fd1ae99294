"""Reads DASTCOM records: one by its number, in a scan, or as a table over both record types."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bytemap.engine import lists
from bytemap.engine.records import Records
from bytemap.errors import ParseError, RequestError, shown, suggestion
from bytemap.fields.codec import Array, Mask
from bytemap.fields.columns import with_missing
from bytemap.files.checking import Diagnostic, Report
from bytemap.files.file import File
from bytemap.formats.dastcom.record import (
    KINDS,
    ZONE,
    BodyRecord,
    Key,
    aliases_in,
    code_in,
    labels_for,
    labels_in,
    width_of,
)
from bytemap.formats.dastcom.zones import (
    NAMES,
    VACANT_EPOCH,
    Zone,
    is_legacy,
    listed,
    zone_number,
    zones_of,
)
from bytemap.schema import model
from bytemap.schema.expression import Expression
from bytemap.tables.table import ColumnInfo, Origin, Table

MAX_DIAGNOSTICS = 1000
"""For each file. One wrong bias, or an old index, would otherwise give a million."""

_CHUNK_ROWS = 8192
_ZONE_INFO = ColumnInfo(doc="Zone of the record", codes=NAMES)
_VACANCY = Expression(f"EPOCH == {VACANT_EPOCH}")
_LEGACY_VACANCY = Expression(f"EPOCH in (0, {VACANT_EPOCH}) and QR == 0")
_ORBIT_RULES = {
    "EC": (Expression("EC >= 0"), "an eccentricity of 0 or more"),
    "QR": (Expression("QR >= 0"), "a distance of 0 or more"),
    "A": (Expression("not (EC > 1 + 1e-8 and A >= 0)"), "a negative axis for a hyperbola"),
}


class BodyFile(File):
    """The records of the files in `parts`. Tables and scans skip vacant records."""

    @property
    def parts(self) -> Sequence[RecordFile]:
        raise NotImplementedError

    @property
    def zones(self) -> list[Zone]:
        """The zones that hold records."""
        return [zone for file in self.parts for zone in file.own_zones]

    def __getitem__(self, key: Any) -> Any:
        """A record by its logical number; or, of one file, a field such as `header`."""
        if (number := code_in(key)) is None:
            if len(self.parts) == 1 and isinstance(key, str) and key in self.tree:
                return self.tree[key]
            raise RequestError(f"{shown(key)} is no record number; look a name up with find")
        for file in self.parts:
            for zone in file.own_zones:
                if zone.first <= number <= zone.last:
                    return file.record(zone, number)
        return self._record_elsewhere(number)

    def _record_elsewhere(self, number: int) -> Any:
        """Called for a number that is in none of `zones`."""
        held = self.record_counts()
        absent = "".join(f"; no {kind} file was found" for kind in KINDS if kind not in held)
        raise RequestError(
            f"{self.name}: there is no record {number}; the zones are {listed(self.zones)}{absent}"
        )

    def __contains__(self, number: Any) -> bool:
        return any(number in zone.numbers for zone in self.zones)

    def __iter__(self) -> Iterator[BodyRecord]:
        return self.records()

    def records(self, zone: int | str | None = None) -> Iterator[BodyRecord]:
        """The records of one zone, or of all, in order of number."""
        wanted = None if zone is None else zone_number(zone)
        for file in self.parts:
            for each in file.own_zones:
                if wanted in (None, each.number):
                    yield from file.scan(each)

    def record_counts(self) -> dict[str, int]:
        counts = {kind.name: 0 for file in self.parts for kind in file.kinds}
        for zone in self.zones:
            counts[zone.kind] += len(zone.numbers)
        return counts

    def table(
        self,
        record: str | None = None,
        columns: Sequence[Key] | None = None,
        *,
        where: str | None = None,
        zone: int | str | None = None,
        ragged: bool = False,
    ) -> Table:
        """The records that meet `where`, as in `table(columns=["NO", "H"], where="QR < 1.3")`.

        `columns` are labels, codes or macros. `record` is `asteroid` or `comet`; without it the
        table has both, and a field that one of them lacks is missing in its rows.
        """
        pieces = _select(self._spans(record, zone), columns, where, _CHUNK_ROWS if where else None)
        return self._with_origin(joined(pieces), record)

    def chunks(
        self,
        record: str | None = None,
        columns: Sequence[Key] | None = None,
        rows: int | None = None,
        *,
        where: str | None = None,
        zone: int | str | None = None,
        ragged: bool = False,
    ) -> Iterator[Table]:
        """The same table in pieces of at most `rows` rows, and always at least one piece."""
        for piece in _select(self._spans(record, zone), columns, where, rows or _CHUNK_ROWS):
            yield self._with_origin(piece, record)

    def _partitions(
        self,
        record: str | None = None,
        columns: Sequence[Key] | None = None,
        rows: int | None = None,
        *,
        ragged: bool = False,
    ) -> list[Callable[[], Table]]:
        spans, step = self._spans(record, None), rows or _CHUNK_ROWS
        # An empty span of each record type gives every piece the same columns.
        empty = [span[:0] for span in spans]

        def read(span: _Span, start: int) -> Table:
            pieces = _select([*empty, span[start : start + step]], columns)
            return self._with_origin(joined(pieces), record)

        parts = [(span, start) for span in spans for start in range(0, len(span.rows), step)]
        return [functools.partial(read, *part) for part in parts or [(spans[0], 0)]]

    def between(self, first: int, last: int, columns: Sequence[Key]) -> Iterator[Table]:
        """As `chunks`, for the record numbers from `first` to `last`, both included."""
        spans = []
        for file in self.parts:
            for zone in file.own_zones:
                start = zone.row(max(first, zone.first))
                stop = max(zone.row(min(last, zone.last)) + 1, start)
                spans.append(_Span(file, file.kind_in(zone), file.rows[start:stop]))
        return _select(spans or self._spans(None, None), columns, None, _CHUNK_ROWS)

    def _kinds(self, record: str | None) -> list[tuple[RecordFile, model.Record]]:
        held = [(file, kind) for file in self.parts for kind in file.kinds]
        if record in (None, "objects"):
            return held
        if found := [each for each in held if record in (each[1].name, f"{each[1].name}s")]:
            return found
        advice = suggestion("" if record in KINDS else str(record), (kind.name for _, kind in held))
        raise RequestError(f"{self.name}: there are no {record!r} records; {advice}")

    def _spans(self, record: str | None, zone: int | str | None) -> list[_Span]:
        """At least one span for each record type that is asked for, even if it has no rows."""
        wanted, spans = None if zone is None else zone_number(zone), []
        for file, kind in self._kinds(record):
            zones = (each for each in file.own_zones if each.kind == kind.name)
            rows = [each.rows for each in zones if wanted in (None, each.number)]
            # Adjacent zones are read as one, which saves joining their columns.
            if len(rows) > 1 and rows[0].stop == rows[1].start:
                rows = [slice(rows[0].start, rows[1].stop)]
            spans += [_Span(file, kind, file.rows[each]) for each in rows or [slice(0)]]
        return spans

    def _with_origin(self, table: Table, record: str | None) -> Table:
        """Give a table from one file the header with which it can be written back."""
        (file, kind), *others = self._kinds(record)
        if all(other is file for other, _ in others):
            context = {name: each for name, each in file.tree.items() if name != file.list_name}
            table.origin = Origin(
                file.schema.name, file.list_name if others else kind.name, context
            )
        table.faults = self.faults
        return table


class RecordFile(BodyFile):
    """One file: `dast5`, `dcom5`, or a whole DASTCOM3 or DASTCOM4 database."""

    @property
    def parts(self) -> Sequence[RecordFile]:
        return [self]

    @property
    def header(self) -> Mapping[str, Any]:
        header: Mapping[str, Any] | None = self.tree.get("header")
        if header is None:
            raise ParseError("the header cannot be read", file=self.name)
        return header

    @functools.cached_property
    def list_name(self) -> str:
        """The field of the tree that holds the records."""
        for name, value in self.tree.items():
            if isinstance(value, Records):
                return name
        raise ParseError("the header does not say where the records are", file=self.name)

    @functools.cached_property
    def rows(self) -> Records:
        """The records after the header. Their computed fields are left to `BodyRecord`."""
        rows: Records = self.tree[self.list_name]
        return rows.underived()

    @property
    def kinds(self) -> list[model.Record]:
        """The record types that this file can hold, asteroids first."""
        return sorted((case.record for case in self.rows.field.cases), key=lambda kind: kind.name)

    @functools.cached_property
    def vacancy(self) -> Expression:
        """The condition that a vacant record meets."""
        return _LEGACY_VACANCY if is_legacy(self.schema) else _VACANCY

    @functools.cached_property
    def own_zones(self) -> tuple[Zone, ...]:
        """The zones of this file. They must account for its whole size."""
        zones = zones_of(self.header, self.name)
        size = self._offset_of(self.header["record_count"] or 0)
        if len(self.data) > size:
            message, found = f"the header lists {listed(zones)}", f"{len(self.data)} bytes"
            self._report_error(
                ParseError(message, found=found, expected=str(size), file=self.name, offset=size)
            )
        return zones

    def _offset_of(self, row: int) -> int:
        size = self.kinds[0].size
        assert size is not None
        return (row + 1) * int(size({}))

    def kind_in(self, zone: Zone) -> model.Record:
        """The record type that a zone holds."""
        return self.schema.model.records[zone.kind]

    def record(self, zone: Zone, number: int) -> BodyRecord:
        """The record with a number that is in one of this file's zones."""
        try:
            values = self.rows[zone.row(number)]
        except IndexError:
            raise ParseError(f"the file ends before record {number}", file=self.name) from None
        if self.vacancy.holds(values):
            raise RequestError(f"{self.name}: record {number} is vacant; it only fills a gap")
        if values["NO"] != number:
            raise self._misplaced(zone, number, values["NO"])
        return BodyRecord(values, self.kind_in(zone), zone.number)

    def scan(self, zone: Zone) -> Iterator[BodyRecord]:
        """The records of one of this file's zones."""
        kind, is_vacant = self.kind_in(zone), self.vacancy.holds
        for number, values in enumerate(self.rows[zone.rows], zone.first):
            if is_vacant(values):
                continue
            if values["NO"] == number:
                yield BodyRecord(values, kind, zone.number)
            else:
                self._report_error(self._misplaced(zone, number, values["NO"]))

    def _misplaced(self, zone: Zone, number: int, found: int) -> ParseError:
        return ParseError(
            "the record is not where the header puts it",
            found=str(found),
            expected=str(number),
            file=self.name,
            path=(self.list_name, zone.row(number), "NO"),
            offset=self._offset_of(zone.row(number)),
        )

    def _validate(self, report: Report) -> None:
        diagnostics = (each for zone in self.own_zones for each in self._check_zone(zone))
        report_limited(diagnostics, report, self.name)

    def _check_zone(self, zone: Zone) -> Iterator[Diagnostic]:
        """Each record must have the number of its position. An impossible orbit is a warning."""
        kind, rules = self.kind_in(zone), dict(_ORBIT_RULES)
        if "SRC" in kind.by_name:
            # SRC is a triangle of six or more parameters.
            room = width_of(kind, "SRC")
            lengths = (0, *(size for n in range(6, room) if (size := n * (n + 1) // 2) <= room))
            rules["LSRC"] = (Expression(f"LSRC in {lengths}"), f"one of {lengths}")
        for first in zone.numbers[:: 2 * _CHUNK_ROWS]:
            rows = self.rows[zone.row(first) : zone.rows.stop][: 2 * _CHUNK_ROWS]
            table = lists.read_list(rows, None, ["NO", *self.vacancy.names, *rules])
            held = ~self.vacancy.holds_over(table, len(table))
            for row in np.flatnonzero(held & (table["NO"] != first + np.arange(len(table)))):
                yield Diagnostic(self._misplaced(zone, first + int(row), table["NO"][row]))
            for name, (rule, expected) in rules.items():
                for row in np.flatnonzero(held & ~rule.holds_over(table, len(table))):
                    path, found = (
                        (self.list_name, zone.row(first + int(row)), name),
                        table[name][row],
                    )
                    error = ParseError(
                        found=str(found), expected=expected, file=self.name, path=path
                    )
                    yield Diagnostic(error, is_warning=True)

    def close(self) -> None:
        super().close()
        vars(self).pop("rows", None)


def report_limited(diagnostics: Iterable[Diagnostic], report: Report, file: str) -> None:
    """Report at most `MAX_DIAGNOSTICS` warnings, and stop after as many errors."""
    counts = {False: 0, True: 0}
    for diagnostic in diagnostics:
        counts[diagnostic.is_warning] += 1
        if counts[diagnostic.is_warning] <= MAX_DIAGNOSTICS:
            report(diagnostic)
        elif not diagnostic.is_warning:
            message = f"the check ends after {MAX_DIAGNOSTICS} errors"
            report(Diagnostic(ParseError(message, file=file)))
            return


@dataclass(frozen=True)
class _Span:
    """Consecutive records of one type, in one file."""

    file: RecordFile
    kind: model.Record
    rows: Records

    def __getitem__(self, part: slice) -> _Span:
        return _Span(self.file, self.kind, self.rows[part])

    def read(self, fields: Mapping[str, str], kind: str | None = None) -> Table:
        """Those of the columns that this record type has. `fields` names the field of each.

        With no `kind` there is a row for every record, even one that is not of the span's type.
        """
        own = {label: field for label, field in fields.items() if field in self.kind.by_name}
        table = lists.read_list(
            self.rows, kind, [*own.values(), *(["NO"] if ZONE in fields else [])]
        )
        columns = {label: table[field] for label, field in own.items()}
        if ZONE in fields:
            columns[ZONE] = np.zeros(len(table), np.int8)
            for zone in self.file.own_zones:
                if zone.kind == self.kind.name:
                    columns[ZONE][table["NO"] >= zone.first] = zone.number
        info = {label: table.info[field] for label, field in own.items()}
        return Table(columns, info | {ZONE: _ZONE_INFO})


class _Columns:
    """Reads the same columns, with the same types and shapes, from any of some spans."""

    def __init__(self, labels: Sequence[str], spans: Sequence[_Span]) -> None:
        kinds = [span.kind for span in spans]
        # A label is an alias only if no record type has a field of that name.
        aliased = {alias: field.name for kind in kinds for alias, field in aliases_in(kind).items()}
        aliased |= {label: label for label in labels_in(kinds)}
        self._fields = {label: aliased.get(label, label) for label in labels}
        columns: dict[str, Array] = {}
        info: dict[str, ColumnInfo] = {}
        for table in (span[:0].read(self._fields, span.kind.name) for span in spans):
            for label, column in table.items():
                other = columns.get(label, column)
                shape = max(column.shape[1:], other.shape[1:])
                columns[label] = np.zeros((0, *shape), np.result_type(column, other))
            info = table.info | info
        self.empty = Table({label: columns[label] for label in labels}, info)

    def of_all(self, span: _Span) -> Table:
        """A row for every record."""
        return self._padded(span.read(self._fields))

    def of_bodies(self, span: _Span) -> Table:
        """A row for each record that is not vacant."""
        vacancy = span.file.vacancy
        table = span.read(self._fields | {name: name for name in vacancy.names}, span.kind.name)
        vacant: Mask = vacancy.holds_over(table, len(table))
        return self._padded(table[~vacant] if vacant.any() else table)

    def _padded(self, table: Table) -> Table:
        """Add missing values for the columns and array items that only other spans have."""
        given, result = dict(table.items()), {}
        for label, empty in self.empty.items():
            column = given.get(label)
            if column is None or column.shape[1:] != empty.shape[1:]:
                values = np.zeros((len(table), *empty.shape[1:]), empty.dtype)
                missing = np.ones(values.shape, bool)
                if column is not None:
                    part = (slice(None), *map(slice, column.shape[1:]))
                    values[part], missing[part] = column, np.ma.getmask(column)
                column = with_missing(values, missing)
            result[label] = column.astype(empty.dtype, copy=False)
        return Table(result, self.empty.info)


def _select(
    spans: Sequence[_Span],
    keys: Sequence[Key] | None,
    where: str | None = None,
    rows: int | None = None,
) -> Iterator[Table]:
    """At least one piece of a table. Each comes from at most `rows` records, or a whole span."""
    kinds = [span.kind for span in spans]
    if keys is None:
        keys = labels_in(kinds) + ([ZONE] if len({span.file for span in spans}) > 1 else [])
    if not (labels := labels_for(keys, kinds)):
        raise RequestError("a table needs at least one column")
    columns, found_any = _Columns(labels, spans), False
    condition = _condition(where, spans) if where else None
    for span in spans:
        for part in span.rows.in_parts(rows or len(span.rows) or 1):
            # Decoding the chosen columns is most of the work, so the condition comes first.
            kept = part.take(condition(_Span(span.file, span.kind, part))) if condition else part
            if len(kept) and len(piece := columns.of_bodies(_Span(span.file, span.kind, kept))):
                found_any = True
                yield piece
    if not found_any:
        yield columns.empty


def _condition(text: str, spans: Sequence[_Span]) -> Callable[[_Span], Mask]:
    """Compile an expression over labels in any letter case. An invalid one raises at once."""
    expression, kinds = Expression(text), [span.kind for span in spans]
    labels = {name: labels_for([name], kinds)[0] for name in expression.names}
    columns = _Columns(["NO", *labels.values()], spans)

    def holds(span: _Span) -> Any:
        table = columns.of_all(span)
        return expression.holds_over({name: table[labels[name]] for name in labels}, len(table))

    holds(spans[0][:0])
    return holds


def joined(pieces: Iterable[Table]) -> Table:
    """Join pieces that have the same columns. Each column is freed once it is copied."""
    parts: dict[str, list[Array]] = {}
    for piece in pieces:
        for label, column in piece.items():
            parts.setdefault(label, []).append(column)
    return Table({label: stacked(parts.pop(label)) for label in list(parts)}, piece.info)


def stacked(columns: Sequence[Array]) -> Array:
    """Concatenate columns. The result is masked only if one of them is."""
    if len(columns) == 1:
        return columns[0]
    masked = any(map(np.ma.is_masked, columns))
    whole: Array = (np.ma.concatenate if masked else np.concatenate)(columns)
    return whole

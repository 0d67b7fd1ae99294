"""What one DASTCOM file and a whole database have in common: zones, records and tables."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

from bytemap.engine import lists
from bytemap.errors import RequestError, shown, suggestion
from bytemap.files.file import File
from bytemap.formats.dastcom.columns import joined
from bytemap.formats.dastcom.fields import KINDS, Key, code_in
from bytemap.formats.dastcom.record import BodyRecord
from bytemap.formats.dastcom.selection import Span, pieces_of
from bytemap.formats.dastcom.zones import Zone, zone_number
from bytemap.schema import model
from bytemap.tables.table import Origin, Table

if TYPE_CHECKING:
    from bytemap.formats.dastcom.database import Database
    from bytemap.formats.dastcom.file import DastcomFile

_CHUNK_ROWS = 8192
_ALL_KINDS = "objects"


class BodyFile(File):
    """The records of one file or of several. Vacant records are left out of tables and scans.

    A record number and `find` reach the whole database. All else concerns only `parts`.
    """

    @property
    def parts(self) -> Sequence[DastcomFile]:
        raise NotImplementedError

    @property
    def database(self) -> Database:
        """The matched set that these records belong to."""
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
        return self._beyond(number)

    def _beyond(self, number: int) -> BodyRecord:
        """The record with a number that lies in none of `zones`."""
        raise NotImplementedError

    def __contains__(self, number: int) -> bool:
        return any(number in zone.numbers for zone in self.zones)

    def __iter__(self) -> Iterator[BodyRecord]:
        return self.records()

    def find(self, name: str | int, *, regex: bool = False) -> list[BodyRecord]:
        """The records with a name, designation, SPK id or alias, in any letter case."""
        database = self.database
        return list(map(database.record_of, database.matches(str(name), regex)))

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
    ) -> Table:
        """The records that meet `where` as columns, by label, code or macro.

        With no `record`, it holds both kinds, and a field that a kind lacks is missing.
        """
        rows = _CHUNK_ROWS if where else None
        pieces = pieces_of(self._spans(record, zone), columns, where, rows)
        return self._with_origin(joined(pieces), record)

    def chunks(
        self,
        record: str | None = None,
        columns: Sequence[Key] | None = None,
        rows: int | None = None,
        *,
        where: str | None = None,
        zone: int | str | None = None,
    ) -> Iterator[Table]:
        """The same table in pieces of at most `rows` rows, and always at least one piece."""
        for piece in pieces_of(self._spans(record, zone), columns, where, rows or _CHUNK_ROWS):
            yield self._with_origin(piece, record)

    def _partitions(
        self,
        record: str | None = None,
        columns: Sequence[Key] | None = None,
        rows: int | None = None,
    ) -> list[Callable[[], Table]]:
        spans, step = self._spans(record, None), rows or _CHUNK_ROWS
        # With an empty span of each kind beside it, every piece has the same columns.
        empty = [span._replace(rows=span.rows[:0]) for span in spans]

        def read(span: Span, start: int) -> Table:
            part = span._replace(rows=span.rows[start : start + step])
            return self._with_origin(joined(pieces_of([*empty, part], columns, None, None)), record)

        parts = [(span, start) for span in spans for start in range(0, len(span.rows), step)]
        return [functools.partial(read, *part) for part in parts or [(spans[0], 0)]]

    def between(self, first: int, last: int, columns: Sequence[Key]) -> Iterator[Table]:
        """As `chunks`, for the records from one number to another."""
        spans = []
        for file in self.parts:
            for zone in file.own_zones:
                start = zone.row(max(first, zone.first))
                stop = max(zone.row(min(last, zone.last)) + 1, start)
                spans.append(Span(file, file.kind_in(zone), file.rows[start:stop]))
        return pieces_of(spans or self._spans(None, None), columns, None, _CHUNK_ROWS)

    def _kinds(self, record: str | None) -> list[tuple[DastcomFile, model.Record]]:
        held = [(file, kind) for file in self.parts for kind in file.kinds]
        if record in (None, _ALL_KINDS):
            return held
        if found := [each for each in held if record in (each[1].name, f"{each[1].name}s")]:
            return found
        advice = suggestion("" if record in KINDS else str(record), (kind.name for _, kind in held))
        raise RequestError(f"{self.name}: there are no {record!r} records; {advice}")

    def _spans(self, record: str | None, zone: int | str | None) -> list[Span]:
        """At least one span for each kind that is asked for, even if it has no rows."""
        wanted, spans = None if zone is None else zone_number(zone), []
        for file, kind in self._kinds(record):
            zones = (each for each in file.own_zones if each.kind == kind.name)
            rows = [each.rows for each in zones if wanted in (None, each.number)]
            # A table from one span needs no joining.
            if len(rows) > 1 and rows[0].stop == rows[1].start:
                rows = [slice(rows[0].start, rows[1].stop)]
            spans += [Span(file, kind, file.rows[each]) for each in rows or [slice(0)]]
        return spans

    def _with_origin(self, table: Table, record: str | None) -> Table:
        """A table from one file can be written back as such a file."""
        held = self._kinds(record)
        file, kind = held[0]
        if all(other is file for other, _ in held):
            context = lists.without(file.tree, (file.run_name,))
            table.origin = Origin(
                file.schema.name, file.run_name if held[1:] else kind.name, context
            )
        table.faults = self.faults
        return table

"""One file of records: `dast5`, `dcom5`, or the whole of a DASTCOM3 or DASTCOM4 database."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from bytemap.engine.records import Records
from bytemap.errors import FormatError, ParseError, RequestError
from bytemap.files.checking import Report
from bytemap.formats.dastcom import checking, placing
from bytemap.formats.dastcom.bodies import BodyFile
from bytemap.formats.dastcom.record import BodyRecord
from bytemap.formats.dastcom.zones import Zone, listed, zones_of
from bytemap.schema import model
from bytemap.schema.expression import Expression

if TYPE_CHECKING:
    from bytemap.formats.dastcom.database import Database

# A vacant record only holds a place, so that the numbers after it stay right.
_VACANCY = Expression(f"EPOCH == {placing.VACANT_EPOCH}")
_LEGACY_VACANCY = Expression(f"EPOCH in (0, {placing.VACANT_EPOCH}) and QR == 0")


class DastcomFile(BodyFile):
    """The other files of its set are looked for only when they are needed."""

    @property
    def parts(self) -> Sequence[DastcomFile]:
        return [self]

    @functools.cached_property
    def database(self) -> Database:
        from bytemap.formats.dastcom.database import database_around

        return database_around(self)

    @property
    def header(self) -> Mapping[str, Any]:
        header: Mapping[str, Any] | None = self.tree.get("header")
        if header is None:
            raise ParseError("the header cannot be read", file=self.name)
        return header

    @functools.cached_property
    def run_name(self) -> str:
        """The field of the tree that holds the records."""
        for name, value in self.tree.items():
            if isinstance(value, Records):
                return name
        raise ParseError("the header does not say where the records are", file=self.name)

    @functools.cached_property
    def rows(self) -> Records:
        """The records after the header, in file order. `BodyRecord` derives their fields."""
        rows: Records = self.tree[self.run_name]
        return rows.underived()

    @property
    def kinds(self) -> list[model.Record]:
        """The kinds of record that a file like this one holds, asteroids first."""
        return sorted((case.record for case in self.rows.field.cases), key=lambda kind: kind.name)

    @functools.cached_property
    def vacancy(self) -> Expression:
        """What holds for a vacant record."""
        return _LEGACY_VACANCY if placing.is_legacy(self.schema) else _VACANCY

    @functools.cached_property
    def own_zones(self) -> tuple[Zone, ...]:
        """The zones of this file. They must account for its whole size."""
        zones = zones_of(self.header, self.name)
        size = (1 + (self.header["record_count"] or 0)) * (self.rows.choice.stride or 0)
        if len(self.data) > size:
            self._report_error(
                ParseError(
                    f"the header lists {listed(zones)}",
                    found=f"{len(self.data)} bytes",
                    expected=str(size),
                    file=self.name,
                    offset=size,
                )
            )
        return zones

    def kind_in(self, zone: Zone) -> model.Record:
        """The kind of record that a zone holds."""
        return self.schema.model.records[zone.kind]

    def record(self, zone: Zone, number: int) -> BodyRecord:
        """The record with a number that lies in one of this file's zones."""
        try:
            values = self.rows[zone.row(number)]
        except IndexError:
            raise ParseError(f"the file ends before record {number}", file=self.name) from None
        if self.vacancy.holds(values):
            raise RequestError(f"{self.name}: record {number} is vacant; it only holds a place")
        if values["NO"] != number:
            raise self.misplaced(zone, number, values["NO"])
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
                self._report_error(self.misplaced(zone, number, values["NO"]))

    def misplaced(self, zone: Zone, number: int, found: int) -> ParseError:
        """The fault of a record that stands where another should."""
        return ParseError(
            "the record is not where the header puts it",
            found=str(found),
            expected=str(number),
            file=self.name,
            path=(self.run_name, zone.row(number), "NO"),
            offset=(zone.row(number) + 1) * (self.rows.choice.stride or 0),
        )

    def _beyond(self, number: int) -> BodyRecord:
        try:
            record: BodyRecord = self.database[number]
        except FormatError as error:
            raise FormatError(
                f"{self.name} holds {listed(self.zones)}, not record {number}; and {error}"
            ) from None
        return record

    def _validate(self, report: Report) -> None:
        checking.check_records(self, report)

    def close(self) -> None:
        super().close()
        vars(self).pop("rows", None)
        if (database := vars(self).pop("database", None)) is not None:
            database.close()

"""A matched set: the files of records and their index, used as one database."""

from __future__ import annotations

import contextlib
import datetime
import functools
import itertools
import os
import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from bytemap.errors import ParseError, RequestError, shown
from bytemap.fields.codec import Array
from bytemap.files.checking import Diagnostic, Report
from bytemap.formats.dastcom import locating
from bytemap.formats.dastcom.bodies import BodyFile, RecordFile, report_limited
from bytemap.formats.dastcom.index import Index, IndexEntry, folded, matching
from bytemap.formats.dastcom.record import KINDS, BodyRecord, code_in
from bytemap.formats.dastcom.zones import is_legacy, listed
from bytemap.tables.table import Table

MAX_FOUND = 50_000
MAX_AGE_DIFFERENCE = datetime.timedelta(minutes=30)
"""The files of a set are written one after the other, and a new set at most once an hour."""

_LINES_A_BATCH = 16_384
_UNMATCHED = "the index and the records are not a matched set"
# The index has a comet's designation without the letter before it, and apart from its name.
_FULLER_FORMS = re.compile(r"(?i)[acdipx]/([^(]+?)(?: *\(.*\))?|(\d+[dip](?:-\w+)?)/.+")


class Database(BodyFile):
    """One legacy file, or a `dast5` and a `dcom5` of which either may be absent."""

    def __init__(
        self, files: Sequence[RecordFile], find_index: Callable[[], Index | None], name: str
    ) -> None:
        self._files = sorted(files, key=lambda file: file.kinds[0].name)
        self._find_index = find_index
        first = self._files[0]
        super().__init__(first.data, first.schema, name, first.lenient)
        if reason := _mismatch(self._files):
            names = " and ".join(file.name for file in self._files)
            self._report_error(ParseError(f"{names} are not a matched set: {reason}"))

    @property
    def parts(self) -> Sequence[RecordFile]:
        return self._files

    @property
    def database(self) -> Database:
        return self

    @functools.cached_property
    def index(self) -> Index | None:
        return self._find_index()

    @property
    def faults(self) -> list[ParseError]:
        return [*super().faults, *(error for file in self.parts for error in file.faults)]

    def find(self, name: str | int, *, regex: bool = False) -> list[BodyRecord]:
        """The records with a name, designation, SPK id or alias in any case: `find("1P")`.

        With `regex`, `name` is a regular expression to search for in each of those.
        """
        return list(map(self.record_of, self.matches(str(name), regex)))

    def matches(self, name: str, regex: bool = False) -> list[IndexEntry]:
        """An index entry for each record that matches, in order of number."""
        return _distinct(self._entries(name, regex), name)

    def partial_matches(self, text: str) -> list[IndexEntry]:
        """As `matches`, for the records with a name that contains a text."""
        if self.index:
            return _distinct(self.index.named(text, whole=False), text)
        own = (
            each for each in self._own_entries() if folded(text) in folded("\0".join(each.names))
        )
        return _distinct(own, text)

    def _entries(self, name: str, regex: bool = False) -> Iterator[IndexEntry]:
        """The entries that match. With no index, the records' own names are searched."""
        if not name.strip():
            raise RequestError("give a name to look for")
        if regex:
            entries = matching(self.index.entries() if self.index else self._own_entries(), name)
        else:
            entries = self._named(name)
        if (first := next(entries, None)) is not None:
            yield from itertools.chain([first], entries)
        elif not regex and (fuller := _FULLER_FORMS.fullmatch(name.strip())):
            yield from self._named(fuller[1] or fuller[2])
        else:
            self.require_matching_index()

    def record_of(self, entry: IndexEntry) -> BodyRecord:
        """The record of an index entry. It is an error if that has another name."""
        try:
            record: BodyRecord = self[entry.number]
        except RequestError as error:
            if not self._is_covered(entry.number):
                raise
            raise self._stale(entry, "no such record") from error
        if not entry.describes(record["NAME"], record["DESIG"]):
            raise self._stale(entry, shown(record["NAME"] or record["DESIG"]))
        return record

    def require_matching_index(self) -> None:
        """Check quickly, by its first and last lines, that the index belongs to this set."""
        if self.index is None:
            return
        ends = self.index.ends()
        for entry in ends:
            if self._is_covered(entry.number):
                self.record_of(entry)
        last = self.zones[-1].last if self.zones else 0
        if last > max((entry.number for entry in ends), default=0) and not self.index.lists(last):
            with contextlib.suppress(RequestError):
                raise self._unlisted(self[last]["NO"])

    def _is_covered(self, number: int) -> bool:
        """False for a number that may belong to an absent file. Comets come after asteroids."""
        if len(self.parts) > 1 or is_legacy(self.schema):
            return True
        if self.parts[0].kinds[0].name == "comet":
            return bool(self.zones) and number >= self.zones[0].first
        return bool(self.zones) and number <= self.zones[-1].last

    def _stale(self, entry: IndexEntry, there: str) -> ParseError:
        """The error for an index entry that does not match its record."""
        return ParseError(
            f"{_UNMATCHED}: it has {shown(entry.names[0])} as record {entry.number}, where the "
            f"database has {there}",
            file=self.index.name if self.index else self.name,
            line=entry.line,
        )

    def _unlisted(self, number: int) -> ParseError:
        """The error for a record that the index lacks."""
        message = f"{_UNMATCHED}: record {number} has no line"
        return ParseError(message, file=self.index.name if self.index else self.name)

    def _named(self, name: str) -> Iterator[IndexEntry]:
        entries = self.index.named(name) if self.index else self._own_entries(folded(name))
        # A numbered asteroid's number is also a designation, and equals its record number.
        number = code_in(name) or 0
        if any(zone.number == 1 and number in zone.numbers for zone in self.zones):
            with contextlib.suppress(RequestError):
                record = self[number]
                yield IndexEntry(number, (record["NAME"] or record["DESIG"], "", record["DESIG"]))
        yield from entries

    def _own_entries(self, only: str | None = None) -> Iterator[IndexEntry]:
        for table in self.chunks(columns=["NO", "NAME", "DESIG"]):
            if only is not None:
                table = table[_is_among(only, table["NAME"]) | _is_among(only, table["DESIG"])]
            for number, name, designation in _rows(table):
                yield IndexEntry(number, (name or designation, "", designation))

    def read(self, **manner: Any) -> dict[str, Any]:
        """Two files have no single tree, but a trace can follow one after the other."""
        if len(self.parts) > 1 and "trace" not in manner:
            names = " and ".join(file.name for file in self.parts)
            raise RequestError(
                f"{self.name} holds two files, {names}; take one of them, or convert the set to a "
                "table, or --to dastcom5, dastcom4 or dastcom3"
            )
        return [file.read(**manner) for file in self.parts][-1]

    def check(self, report: Report) -> None:
        """Check each file. If they have no errors, check the index against them."""
        diagnostics: list[Diagnostic] = []
        for file in self.parts:
            file.check(diagnostics.append)
        for diagnostic in diagnostics:
            report(diagnostic)
        if not all(diagnostic.is_warning for diagnostic in diagnostics):
            return
        absent = [f"{kind} file" for kind in KINDS if kind not in self.record_counts()]
        for what in absent if self.index else [*absent, "index"]:
            report(Diagnostic(ParseError(f"the set has no {what}", file=self.name), True))
        if self.index:
            try:
                errors = self._index_errors(self.index)
                report_limited(map(Diagnostic, errors), report, self.index.name)
            except ParseError as error:
                report(Diagnostic(error))

    def _index_errors(self, index: Index) -> Iterator[ParseError]:
        """Each line of the index must name its record, and each record must have a line."""
        lines, batches = index.lines(), []
        while batch := list(itertools.islice(lines, _LINES_A_BATCH)):
            entries = []
            for line in batch:
                try:
                    entries.append(index.parse(*line))
                except ParseError as error:
                    yield error
            if entries:
                batches.append(np.array([entry.number for entry in entries]))
                yield from self._stale_entries(entries, batches[-1])
        indexed = np.sort(np.concatenate([[0], *batches]))
        for table in self.chunks(columns=["NO"]):
            nearest = indexed[np.searchsorted(indexed, table["NO"], "right") - 1]
            yield from map(self._unlisted, table["NO"][nearest != table["NO"]])

    def _stale_entries(self, entries: Sequence[IndexEntry], numbers: Array) -> Iterator[ParseError]:
        tables = self.between(int(numbers.min()), int(numbers.max()), ["NO", "NAME", "DESIG"])
        rows = (row for table in tables for row in _rows(table[np.isin(table["NO"], numbers)]))
        names = {number: (name, designation) for number, name, designation in rows}
        for entry in entries:
            if (own := names.get(entry.number)) is None:
                if self._is_covered(entry.number):
                    yield self._stale(entry, "no such record")
            elif not entry.describes(*own):
                yield self._stale(entry, shown(own[0] or own[1]))

    def close(self) -> None:
        super().close()
        vars(self).pop("index", None)
        for file in self.parts:
            file.close()


def open_database(path: Path, data: memoryview | None, lenient: bool = False) -> Database:
    """The database in a folder, in a zip, or beside an index."""
    items = locating.items_at(path, data)
    found = list(locating.record_files(items))
    current = [each for kind in KINDS if (each := locating.one_of(found, kind))]
    chosen = current or filter(None, [locating.one_of(found, locating.LEGACY)])
    files = [_opened(each, lenient) for each in chosen]
    given = [item for item in items if Path(item.name) == path]
    return Database(files, lambda: _index_among(given or items), os.fspath(path))


def database_around(file: RecordFile, partner: RecordFile | None = None) -> Database:
    """The set that a file belongs to, as far as its folder has it."""
    path = Path(file.name)
    items = locating.items_at(path, file.data) if path.is_file() else []
    if partner is None and not is_legacy(file.schema):
        (other,) = set(KINDS) - {file.kinds[0].name}
        neighbours = [item for item in items if item.short_name != path.name]
        if found := locating.one_of(list(locating.record_files(neighbours)), other, path.name):
            partner = _opened(found, file.lenient)
    files = [file] if partner is None else [file, partner]
    return Database(files, lambda: _index_among(items), file.name)


def _opened(found: locating.RecognisedFile, lenient: bool) -> RecordFile:
    return RecordFile(found.item.load(), found.schema, found.item.name, lenient)


def _index_among(items: Sequence[locating.Candidate]) -> Index | None:
    item = locating.index_among(items)
    return None if item is None else Index(item.name, item.load)


def _distinct(entries: Iterator[IndexEntry], name: str) -> list[IndexEntry]:
    found = list(itertools.islice(entries, MAX_FOUND + 1))
    if len(found) > MAX_FOUND:
        raise RequestError(f"{shown(name)} matches more than {MAX_FOUND} records; use a query")
    return sorted({entry.number: entry for entry in found}.values())


def _rows(table: Table) -> Iterator[tuple[Any, ...]]:
    return zip(*(column.tolist() for column in table.values()), strict=True)


def _is_among(name: str, column: Any) -> Any:
    # Lower case is slow on a whole column, and few names have the right length.
    matches = np.strings.str_len(column) == len(name)
    matches[matches] = np.strings.lower(column[matches]) == name
    return matches


def _mismatch(files: Sequence[RecordFile]) -> str | None:
    """The reason why two files cannot belong to one set, if there is one."""
    zones = [zone for file in files for zone in file.own_zones]
    if len(files) == 1:
        return None
    if any(before.last >= after.first for before, after in itertools.pairwise(zones)):
        return f"their zones overlap: {listed(zones)}"
    first, second = (file.header for file in files)
    days = abs(first["JDDATE"] - second["JDDATE"])
    with contextlib.suppress(ValueError, TypeError):
        made = [datetime.datetime.fromisoformat(each["CALDATE"]) for each in (first, second)]
        days = max(days, abs(made[0] - made[1]) / datetime.timedelta(days=1))
    if days > MAX_AGE_DIFFERENCE / datetime.timedelta(days=1):
        return (
            f"they were made on {first['CALDATE']} (JD {first['JDDATE']}) and on "
            f"{second['CALDATE']} (JD {second['JDDATE']}); the lenient mode reads them anyway"
        )
    return None

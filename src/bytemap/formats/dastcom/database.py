"""A matched set: the files of records and the index, behind one run of logical numbers."""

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

from bytemap.errors import FormatError, ParseError, RequestError, shown
from bytemap.files.checking import Diagnostic, Report
from bytemap.files.file import File
from bytemap.files.opening import open_file
from bytemap.formats.dastcom import checking, locating
from bytemap.formats.dastcom.bodies import BodyFile
from bytemap.formats.dastcom.fields import KINDS, code_in
from bytemap.formats.dastcom.file import DastcomFile
from bytemap.formats.dastcom.index import Index, IndexEntry, folded, matching
from bytemap.formats.dastcom.placing import is_legacy
from bytemap.formats.dastcom.record import BodyRecord
from bytemap.formats.dastcom.zones import listed

MAX_FOUND = 50_000
MAX_AGE_DIFFERENCE = datetime.timedelta(minutes=30)
"""The files of a set are written one after the other, and a new set at most once an hour."""

_UNMATCHED = "the index and the records are not a matched set"
# The index has a comet's designation without the letter before it, and apart from its name.
_FULLER_FORMS = re.compile(r"(?i)[acdipx]/([^(]+?)(?: *\(.*\))?|(\d+[dip](?:-\w+)?)/.+")


class Database(BodyFile):
    """One legacy file, or a `dast5` and a `dcom5` of which either may be absent."""

    def __init__(
        self,
        files: Sequence[DastcomFile],
        find_index: Callable[[], Index | None],
        name: str,
    ) -> None:
        self._files = sorted(files, key=lambda file: file.kinds[0].name)
        self._find_index = find_index
        first = self._files[0]
        super().__init__(first.data, first.schema, name, first.lenient)
        if reason := _mismatch(self._files):
            names = " and ".join(file.name for file in self._files)
            self._report_error(ParseError(f"{names} are not a matched set: {reason}"))

    @property
    def parts(self) -> Sequence[DastcomFile]:
        return self._files

    @property
    def database(self) -> Database:
        return self

    @functools.cached_property
    def index(self) -> Index | None:
        return self._find_index()

    @property
    def faults(self) -> list[ParseError]:
        return [*super().faults, *(fault for file in self.parts for fault in file.faults)]

    def _beyond(self, number: int) -> BodyRecord:
        held = {kind.name for file in self.parts for kind in file.kinds}
        absent = "".join(f"; no {kind} file was found" for kind in KINDS if kind not in held)
        raise RequestError(
            f"{self.name}: there is no record {number}; the zones are {listed(self.zones)}{absent}"
        )

    def matches(self, name: str, regex: bool = False) -> list[IndexEntry]:
        """A line for each record that matches, in order of number."""
        entries = list(itertools.islice(self._entries(name, regex), MAX_FOUND + 1))
        if len(entries) > MAX_FOUND:
            raise RequestError(f"{shown(name)} matches more than {MAX_FOUND} records; use a query")
        return sorted({entry.number: entry for entry in entries}.values())

    def _entries(self, name: str, regex: bool = False) -> Iterator[IndexEntry]:
        """The lines that match. With no index, the records' own names and designations serve."""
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
        """The record that a line of the index stands for. It must be the object that is named."""
        try:
            record: BodyRecord = self[entry.number]
        except RequestError as error:
            if self.is_partial and not self.is_within_kinds(entry.number):
                raise
            raise self.stale(entry, "no such record") from error
        if not entry.describes(record["NAME"], record["DESIG"]):
            raise self.stale(entry, shown(record["NAME"] or record["DESIG"]))
        return record

    def require_matching_index(self) -> None:
        """A quick test, for when no match is at hand to show that the index is another set's."""
        if self.index is None:
            return
        ends = self.index.ends()
        for entry in ends:
            if self.is_within_kinds(entry.number):
                self.record_of(entry)
        last = self.zones[-1].last if self.zones else 0
        if last > max((entry.number for entry in ends), default=0) and not self.index.lists(last):
            with contextlib.suppress(RequestError):
                raise self.unlisted(self[last]["NO"])

    @property
    def is_partial(self) -> bool:
        """Whether one of DASTCOM5's two files is absent."""
        return len(self.parts) == 1 and not is_legacy(self.schema)

    def is_within_kinds(self, number: int) -> bool:
        """False for a number that may belong to the absent file. Comets come after asteroids."""
        if not self.is_partial:
            return True
        if self.parts[0].kinds[0].name == "comet":
            return bool(self.zones) and number >= self.zones[0].first
        return bool(self.zones) and number <= self.zones[-1].last

    def stale(self, entry: IndexEntry, there: str) -> ParseError:
        """The fault of a line that does not fit the record with its number."""
        return ParseError(
            f"{_UNMATCHED}: it has {shown(entry.names[0])} as record {entry.number}, where the "
            f"database has {there}",
            file=self.index.name if self.index else self.name,
            line=entry.line,
        )

    def unlisted(self, number: int) -> ParseError:
        """The fault of a record that the index lacks."""
        message = f"{_UNMATCHED}: record {number} has no line"
        return ParseError(message, file=self.index.name if self.index else self.name)

    def _named(self, name: str) -> Iterator[IndexEntry]:
        entries = self.index.named(name) if self.index else self._own_entries(folded(name))
        # An asteroid's number is a designation too, and is its record's.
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
            for number, name, designation in zip(
                *map(np.ndarray.tolist, table.values()), strict=True
            ):
                yield IndexEntry(number, (name or designation, "", designation))

    def read(self, **manner: Any) -> dict[str, Any]:
        """A set of two files has no one tree. A trace is shown both, one after the other."""
        if len(self.parts) > 1 and "trace" not in manner:
            names = " and ".join(file.name for file in self.parts)
            raise RequestError(
                f"{self.name} holds two files, {names}; take one of them, or convert the set to a "
                "table, or --to dastcom5, dastcom4 or dastcom3"
            )
        return [file.read(**manner) for file in self.parts][-1]

    def check(self, report: Report) -> None:
        faults: list[Diagnostic] = []
        for file in self.parts:
            file.check(faults.append)
        for diagnostic in faults:
            report(diagnostic)
        if all(diagnostic.is_warning for diagnostic in faults):
            checking.check_set(self, report)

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


def database_around(file: DastcomFile, partner: DastcomFile | None = None) -> Database:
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


def open_bodies(path: Path, schema: str | None = None, lenient: bool = False) -> BodyFile:
    """As `bytemap.open`, for what must be DASTCOM."""
    file: File = open_file(path, schema, lenient=lenient)
    if not isinstance(file, BodyFile):
        raise FormatError(f"{path} is {file.schema.name}, not DASTCOM")
    return file


def _opened(found: locating.SetFiles, lenient: bool) -> DastcomFile:
    return DastcomFile(found.item.load(), found.schema, found.item.name, lenient)


def _index_among(items: Sequence[locating.SetMember]) -> Index | None:
    item = locating.index_among(items)
    return None if item is None else Index(item.name, item.load)


def _is_among(name: str, column: Any) -> Any:
    # Lower case is slow on a whole column, and few names have the right length.
    matches = np.strings.str_len(column) == len(name)
    matches[matches] = np.strings.lower(column[matches]) == name
    return matches


def _mismatch(files: Sequence[DastcomFile]) -> str | None:
    """Why two files cannot be of one set."""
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

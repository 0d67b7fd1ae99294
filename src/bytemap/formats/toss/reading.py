"""Applies the reader's rules to a catalogue's records, and says where each is broken."""

from __future__ import annotations

import array
import bisect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from bytemap.engine.source import Place, Trace
from bytemap.errors import ParseError, TreePath
from bytemap.files.checking import RuleViolation
from bytemap.files.file import File
from bytemap.formats.toss import rules
from bytemap.formats.toss.target import Target
from bytemap.schema.model import Field


@dataclass(eq=False)
class CatalogueEntry:
    """A record with the `_` keys that rebuild it, and what the reader makes of it."""

    record: dict[str, Any]
    target: Target | None = None
    """None if the record is ignored or faulty."""
    breaches: list[ParseError] = field(default_factory=list)
    lack: ParseError | None = None
    doubts: list[ParseError] = field(default_factory=list)


@dataclass
class CatalogueContents:
    """All that a catalogue holds. `frame` is the rest of its tree."""

    entries: list[CatalogueEntry]
    frame: dict[str, Any]
    unreadable: list[ParseError]
    """Why some lines are in no entry."""


def read_contents(file: File, lenient: bool) -> CatalogueContents:
    """A broken rule is never raised here. With `lenient`, nor is a record that cannot be parsed."""
    entries, unreadable = list[CatalogueEntry](), list[ParseError]()
    frame = read_entries(file, entries.append, unreadable.append if lenient else None)
    return CatalogueContents(entries, frame, unreadable)


def read_entries(
    file: File,
    take: Callable[[CatalogueEntry], None],
    on_error: Callable[[ParseError], None] | None,
) -> dict[str, Any]:
    """Hand over each entry as it is read. Returns the rest of the tree."""
    judge = _Judge(file, take)
    tree = file.read(trace=judge, on_error=on_error, on_warning=judge.warned)
    del tree["targets"]
    return tree


def target_of(record: Mapping[str, Any]) -> Target:
    """The target that a record describes."""
    remark = record.get("_gaps", {}).get("end", "").partition("/")[2].strip()
    return Target(record["id"], record["name"], record["type"], list(record["data"]), remark)


def _accept(entry: CatalogueEntry, source: _RecordSource) -> None:
    target = target_of(entry.record)
    if lack := rules.lack(target):
        entry.lack = source.error(lack, f"target {target.id} is left out")
        return
    entry.target = target
    for doubt in rules.doubts(target):
        entry.doubts.append(source.error(doubt, f"target {target.id} cannot be located"))
    if source.ends_in_ignored_id:
        swallowed = RuleViolation((), f"{target.data[-1]:.0f} alone on the next line", "")
        hint = "if that is an ignored record, the one that starts here has no closing slash"
        entry.doubts.append(source.error(swallowed, hint))


@dataclass
class _RecordSource:
    """Where one record's values stand."""

    file: str
    path: TreePath
    places: dict[TreePath, Place] = field(default_factory=dict)
    is_overfull: bool = False
    ends_in_ignored_id: bool = False
    """Whether its last line is like `-19, /`, which reads as data if a slash is missing above."""

    def error(self, objection: RuleViolation, message: str = "") -> ParseError:
        first_line = next(iter(self.places.values()), Place()).line
        return ParseError(
            message,
            found=objection.found,
            expected=objection.expected,
            file=self.file,
            path=(*self.path, *objection.path),
            **self.places.get(objection.path, Place(line=first_line))._asdict(),
        )


class _Judge(Trace):
    """Applies the rules to each record, while the places of its values are still at hand."""

    def __init__(self, file: File, take: Callable[[CatalogueEntry], None]) -> None:
        self._take, self._source = take, _RecordSource(file.name, ())
        self._room = file.schema.model.records["target"].by_name["data"].max_count
        self._line: int | None = None
        self._previous_id, self._taken = 0, _Ids()

    def record(self, path: TreePath, name: str) -> None:
        self._source = _RecordSource(self._source.file, path)

    def warned(self, warning: ParseError) -> None:
        # The parser's one warning about a whole record is that it has too many values.
        self._source.is_overfull |= warning.path == self._source.path

    def value(
        self, path: TreePath, field: Field | None, value: Any, raw: Any, place: Place
    ) -> None:
        source = self._source
        source.places[path[2:]] = place
        if value is not None:
            is_negative_and_whole = isinstance(value, float) and value < 0 and value.is_integer()
            starts_line = place.line != self._line
            source.ends_in_ignored_id = starts_line and is_negative_and_whole and b"." not in raw
        self._line = place.line

    def item(self, path: TreePath, values: dict[str, Any]) -> None:
        entry, source = CatalogueEntry(values), self._source
        if not rules.is_ignored(values):
            breaches = list(rules.breaches(values, self._previous_id, self._taken))
            if source.is_overfull:
                breaches.append(RuleViolation(("data",), "more values", f"at most {self._room}"))
            entry.breaches = list(map(source.error, breaches))
            if not breaches:
                _accept(entry, source)
            if values["id"] is not None:
                self._previous_id = values["id"]
                self._taken.add(values["id"])
        self._take(entry)


class _Ids:
    """A set of ids. Those that come in ascending order, as they should, take four bytes each."""

    def __init__(self) -> None:
        self._ascending, self._others = array.array("i", [0]), set[int]()

    def add(self, number: int) -> None:
        (self._ascending.append if number > self._ascending[-1] else self._others.add)(number)

    def __contains__(self, number: Any) -> bool:
        if number is None or number > self._ascending[-1]:
            return False
        place = bisect.bisect_left(self._ascending, number)
        return self._ascending[place] == number or number in self._others

"""An opened TOSS target catalogue.

Edits change `targets`, and `save` writes them; `tree`, `table` and `check` stay with the file as it
was opened. An edit that would break a rule of the reader is refused and changes nothing.
"""

from __future__ import annotations

import functools
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from bytemap import storage
from bytemap.engine.schema import Schema, bundled_schema
from bytemap.engine.source import ParseOptions
from bytemap.errors import BuildError, ParseError, RequestError, shown, suggestion
from bytemap.files.checking import Diagnostic, Report
from bytemap.files.file import File
from bytemap.formats.toss import rules
from bytemap.formats.toss.review import Review, Verdict, review
from bytemap.formats.toss.target import Target

_EDITABLE = ("id", "name", "type", "data", "remark")
_VALID = Verdict()


@dataclass(eq=False)
class _Entry:
    """A record with the `_` keys that rebuild it, and what is wrong with it."""

    record: dict[str, Any]
    verdict: Verdict = _VALID

    @functools.cached_property
    def target(self) -> Target | None:
        """None if the record is ignored or invalid."""
        if self.verdict.errors or self.verdict.missing_value or rules.is_ignored(self.record):
            return None
        return _target_of(self.record)


class Catalogue(File):
    """Targets by id and name. A target that lacks a value is left out and listed in `faults`."""

    @classmethod
    def new(cls) -> Self:
        """A catalogue with no targets yet."""
        return cls(memoryview(b""), bundled_schema("toss"), "the new catalogue")

    @functools.cached_property
    def _review(self) -> Review:
        """Raises the first error, unless reading is lenient."""
        found = review(self, self.lenient)
        errors = (error for verdict in found.verdicts.values() for error in verdict.errors)
        for error in sorted([*found.unreadable, *errors], key=lambda each: each.record or 0):
            self._report_error(error)
        missing = filter(None, (verdict.missing_value for verdict in found.verdicts.values()))
        self._faults |= {str(error): error for error in missing}
        return found

    @functools.cached_property
    def _contents(self) -> tuple[list[_Entry], dict[str, Any]]:
        """The records, and the rest of the tree."""
        verdicts, tree = self._review.verdicts, self.read()
        records = enumerate(tree.pop("targets"))
        return [_Entry(record, verdicts.get(row, _VALID)) for row, record in records], tree

    @property
    def targets(self) -> list[Target]:
        """The targets that the reader accepts, in the file's order."""
        return [entry.target for entry in self._contents[0] if entry.target]

    def __getitem__(self, key: Any) -> Any:
        """The target with an id; or, as for any file, a field by its name."""
        if isinstance(key, str) and key in self.tree:
            return super().__getitem__(key)
        entry = self._entry(key)
        if entry.target is None:
            raise entry.verdict.missing_value or entry.verdict.errors[0]
        return entry.target

    def find(self, name: str) -> list[Target]:
        """The targets of a name, in any case. Names may repeat, as the corners of a region do."""
        wanted = str(name).strip().upper()
        return [target for target in self.targets if target.name.upper() == wanted]

    def select(self, keys: Iterable[str]) -> list[Target]:
        """The targets for some ids and names, all given as text. Digits are an id."""
        targets: list[Target] = []
        for key in keys:
            is_id = key.isascii() and key.isdigit() and len(key) < 20
            if not (found := [self[int(key)]] if is_id else self.find(key)):
                hint = suggestion(key, dict.fromkeys(target.name for target in self.targets))
                raise RequestError(f"{self.name} has no target named {shown(key)}; {hint}")
            targets += found
        return list(dict.fromkeys(targets))

    def add(
        self,
        id: int,  # noqa: A002 - the names of a target's fields
        name: str,
        type: int,  # noqa: A002
        data: Iterable[float | None] = (),
        remark: str = "",
    ) -> Target:
        """Insert a target in order of id: `add(5, "TDRS1", 7, [0], remark="RELAY")`."""
        changes = {"id": id, "name": name, "type": type, "data": data, "remark": remark}
        return self._put(_new_entry(self.schema, {}, changes))

    def edit(self, id: int, /, **changes: Any) -> Target:  # noqa: A002
        """Change a target's `id`, `name`, `type`, `data` or `remark`. It may be one left out."""
        old = self._entry(id)
        return self._put(_new_entry(self.schema, old.record, changes), old)

    def remove(self, id: int) -> None:  # noqa: A002
        """Remove a target's record."""
        self._contents[0].remove(self._entry(id))
        del self._by_id[id]

    def save(self, path: storage.FilePath, *, overwrite: bool = False) -> None:
        """Write the catalogue. Lines that were not edited are as they were read."""
        if unreadable := self._review.unreadable:
            raise BuildError(f"saving would drop what could not be read: {unreadable[0]}")
        entries, rest = self._contents
        tree = rest | {"targets": [entry.record for entry in entries]}
        try:
            with storage.writing(path, overwrite) as stream:
                self.schema.program.build(tree, stream)
        except BuildError as error:
            error.file = os.fspath(path)
            raise

    @functools.cached_property
    def _by_id(self) -> dict[int, _Entry]:
        """The entries that a reader does not ignore. Of a repeated id, the first counts."""
        return {
            entry.record["id"]: entry
            for entry in reversed(self._contents[0])
            if entry.record["id"] is not None and not rules.is_ignored(entry.record)
        }

    def _entry(self, number: Any) -> _Entry:
        if not isinstance(number, int | np.integer):
            raise RequestError(f"a target's id is a whole number, not {shown(number)}; try find")
        if int(number) not in self._by_id:
            raise RequestError(f"{self.name} has no target {shown(int(number))}")
        return self._by_id[int(number)]

    def _put(self, entry: _Entry, old: _Entry | None = None) -> Target:
        assert entry.target is not None
        number, entries = entry.target.id, self._contents[0]
        if self._by_id.get(number, old) is not old:
            raise BuildError(f"{self.name} has a target {number} already", path=("id",))
        stays = old is not None and old.record["id"] == number and not old.verdict.errors
        later = {old} if stays else {each for own, each in self._by_id.items() if own >= number}
        place = next((index for index, each in enumerate(entries) if each in later), len(entries))
        entries.insert(place, entry)
        if old is not None:
            self.remove(old.record["id"])
        self._by_id[number] = entry
        return entry.target

    def check(self, report: Report) -> None:
        """As for any file, but the reader's rules apply even if some records cannot be parsed."""
        diagnostics: list[Diagnostic] = []
        super().check(diagnostics.append)
        # The rules report an unknown type, and too many values, more exactly than the parser.
        diagnostics = [
            each for each in diagnostics if not each.is_warning or each.error.field == "name"
        ]

        for verdict in review(self, lenient=True).verdicts.values():
            diagnostics += map(Diagnostic, filter(None, (*verdict.errors, verdict.missing_value)))
            diagnostics += (Diagnostic(each, is_warning=True) for each in verdict.warnings)
        for diagnostic in sorted(diagnostics, key=lambda each: each.error.record or 0):
            report(diagnostic)


def _target_of(record: Mapping[str, Any]) -> Target:
    remark = record.get("_gaps", {}).get("end", "").partition("/")[2].strip()
    return Target(record["id"], record["name"], record["type"], list(record["data"]), remark)


def _new_entry(schema: Schema, old: Mapping[str, Any], changes: Mapping[str, Any]) -> _Entry:
    """A record with some fields changed, checked as a reader would. It keeps its spacing."""
    for name in changes.keys() - _EDITABLE:
        raise RequestError(f"a target has no {name!r} to edit; {suggestion(name, _EDITABLE)}")
    record = {**old, **changes}
    if isinstance(data := record["data"], Iterable) and not isinstance(data, str):
        record["data"] = list(data)
    if "remark" in record:
        if not isinstance(remark := record.pop("remark"), str) or not remark.isprintable():
            raise BuildError(path=("remark",), found=shown(remark), expected="text on one line")
        record["_gaps"] = record.get("_gaps", {}) | {"end": f"/  {remark}".rstrip()}
    # Reading it back gives the values in the types, and to the digits, that the file will hold.
    warnings: list[ParseError] = []
    options = ParseOptions(lossless=False, on_warning=warnings.append)
    record |= schema.read_record("target", schema.build_record("target", record), None, options)
    if any(not warning.path for warning in warnings):
        raise BuildError("the record has more values than a reader takes", path=("data",))
    if rules.is_ignored(record):
        found = f"id {record['id']} and type {record['type']}"
        raise BuildError("a reader would ignore it", found=found, expected="both at least 1")
    if wrong := next(rules.record_errors(record), None) or rules.missing_value(_target_of(record)):
        raise BuildError(path=wrong.path, found=wrong.found, expected=wrong.expected)
    return _Entry(record)

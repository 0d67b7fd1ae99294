"""An opened TOSS target catalogue.

Edits change `targets`, and `save` writes them; `tree`, `table` and `check` stay with the file as it
was opened. An edit that would break a rule of the reader is refused and changes nothing.
"""

from __future__ import annotations

import functools
import os
from collections.abc import Iterable
from typing import Any, Self

import numpy as np

from bytemap import storage
from bytemap.engine.schema import bundled_schema
from bytemap.errors import BuildError, RequestError, shown, suggestion
from bytemap.files.checking import Diagnostic, Report
from bytemap.files.file import File
from bytemap.formats.toss import rules
from bytemap.formats.toss.editing import new_entry
from bytemap.formats.toss.reading import (
    CatalogueContents,
    CatalogueEntry,
    read_contents,
    read_entries,
)
from bytemap.formats.toss.target import Target


class Catalogue(File):
    """Targets by id and name. A target that lacks a value is left out and listed in `faults`."""

    @classmethod
    def new(cls) -> Self:
        """A catalogue with no targets yet."""
        return cls(memoryview(b""), bundled_schema("toss"), "the new catalogue")

    @functools.cached_property
    def _contents(self) -> CatalogueContents:
        contents = read_contents(self, self.lenient)
        breaches = (fault for entry in contents.entries for fault in entry.breaches)
        for fault in sorted([*contents.unreadable, *breaches], key=lambda each: each.record or 0):
            self._report_error(fault)
        self._faults |= {str(entry.lack): entry.lack for entry in contents.entries if entry.lack}
        return contents

    @property
    def targets(self) -> list[Target]:
        """The targets that the reader accepts, in the file's order."""
        return [entry.target for entry in self._contents.entries if entry.target]

    def __getitem__(self, key: Any) -> Any:
        """The target with an id; or, as for any file, a field by its name."""
        if isinstance(key, str) and key in self.tree:
            return super().__getitem__(key)
        entry = self._entry(key)
        if entry.target is None:
            raise entry.lack or entry.breaches[0]
        return entry.target

    def find(self, name: str) -> list[Target]:
        """The targets of a name, in any case. Names may repeat, as the corners of a region do."""
        wanted = str(name).strip().upper()
        return [target for target in self.targets if target.name.upper() == wanted]

    def select(self, keys: Iterable[str]) -> list[Target]:
        """The targets that some ids and names mean, given as text. Digits are an id."""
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
        """Put a new target in its place by id."""
        changes = {"id": id, "name": name, "type": type, "data": data, "remark": remark}
        return self._put(new_entry(self.schema, {}, changes))

    def edit(self, id: int, /, **changes: Any) -> Target:  # noqa: A002
        """Change a target's `id`, `name`, `type`, `data` or `remark`. It may be one left out."""
        old = self._entry(id)
        return self._put(new_entry(self.schema, old.record, changes), old)

    def remove(self, id: int) -> None:  # noqa: A002
        """Take a target's record out."""
        self._contents.entries.remove(self._entry(id))
        del self._by_id[id]

    def save(self, path: storage.FilePath, *, overwrite: bool = False) -> None:
        """Write the catalogue. Lines that were not edited are as they were read."""
        contents = self._contents
        if contents.unreadable:
            raise BuildError(f"saving would drop what could not be read: {contents.unreadable[0]}")
        tree = contents.frame | {"targets": [entry.record for entry in contents.entries]}
        try:
            with storage.writing(path, overwrite) as stream:
                self.schema.program.build(tree, stream)
        except BuildError as error:
            error.file = os.fspath(path)
            raise

    @functools.cached_property
    def _by_id(self) -> dict[int, CatalogueEntry]:
        """The entries that a reader does not ignore. Of a repeated id, the first counts."""
        return {
            entry.record["id"]: entry
            for entry in reversed(self._contents.entries)
            if entry.record["id"] is not None and not rules.is_ignored(entry.record)
        }

    def _entry(self, number: Any) -> CatalogueEntry:
        if not isinstance(number, int | np.integer):
            raise RequestError(f"a target's id is a whole number, not {shown(number)}; try find")
        if int(number) not in self._by_id:
            raise RequestError(f"{self.name} has no target {shown(int(number))}")
        return self._by_id[int(number)]

    def _put(self, entry: CatalogueEntry, old: CatalogueEntry | None = None) -> Target:
        assert entry.target is not None
        number, entries = entry.target.id, self._contents.entries
        if self._by_id.get(number, old) is not old:
            raise BuildError(f"{self.name} has a target {number} already", path=("id",))
        stays = old is not None and old.record["id"] == number and not old.breaches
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
        # The rules judge an unknown type, and a record with too many values, more exactly.
        diagnostics = [
            each for each in diagnostics if not each.is_warning or each.error.field == "name"
        ]

        def note(entry: CatalogueEntry) -> None:
            diagnostics.extend(
                Diagnostic(fault) for fault in (*entry.breaches, entry.lack) if fault
            )
            diagnostics.extend(Diagnostic(doubt, is_warning=True) for doubt in entry.doubts)

        read_entries(self, note, on_error=lambda _: None)
        for diagnostic in sorted(diagnostics, key=lambda each: each.error.record or 0):
            report(diagnostic)

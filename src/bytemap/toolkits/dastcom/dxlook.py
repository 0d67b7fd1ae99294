"""Carries out directives, a line at a time.

A line that was not typed at a terminal can never choose a program to run. Whoever could write a
folder's `dxlook.inp` would otherwise own the account of anyone who ran `dxlook` there.
"""

from __future__ import annotations

import functools
import os
import re
import shlex
import shutil
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path, PurePath
from typing import Any, Protocol

from bytemap import storage
from bytemap.engine.text_form import plain_text
from bytemap.errors import Error, FileError, RequestError, shown
from bytemap.formats.dastcom import macros
from bytemap.formats.dastcom.database import Database, database_around, open_bodies
from bytemap.formats.dastcom.fields import KINDS, Key, code_in, current_kind, field_in
from bytemap.formats.dastcom.file import DastcomFile
from bytemap.formats.dastcom.index import Index
from bytemap.formats.dastcom.record import BodyRecord
from bytemap.toolkits.dastcom import dxlook_display as display
from bytemap.toolkits.dastcom.summary import summarise

START_FILE = "dxlook.inp"
SAFE_PAGERS = ("less", "more")

_EVERY_FIELD = -5
_ENDINGS = ("X", "Q", "QUIT", "EXIT", "CLOSE")
_HELP = """\
DB path        Open a folder, a zip or a file of DASTCOM 3, 4 or 5; twice for a pair of files
SUMM           Summarise what is open
INDEX path     Take names from this index, and not from the one beside the database
FIELDS list    Show these codes or labels; -3, -4 and -5 are all of a version's (at first -5)
PAGER program  Show results through a pager; alone, stop doing so
LABEL ON|OFF   Show labels and units, or bare values for a script; alone, change over
HELP or ?      Show this list
object         Show a record number, name, designation or SPK id
/pattern/      Show what matches a regular expression
!command       Run a command, if this is typed at a terminal
X              End; so do QUIT, EXIT and CLOSE"""


class Console(Protocol):
    """Where a session's text goes, and how it runs programs."""

    def show(self, lines: Iterable[str], pager: Sequence[str]) -> None: ...
    def show_summary(self, summary: dict[str, Any]) -> None: ...
    def complain(self, message: str) -> None: ...
    def run(self, command: str) -> None: ...


class Session:
    """`has_failed` tells whether a line that was not typed went wrong."""

    def __init__(self, console: Console) -> None:
        self._console = console
        self._files: list[DastcomFile] = []
        self._database: Database | None = None
        self._index: Index | None = None
        self._fields: list[Key] = [_EVERY_FIELD]
        self._pager: list[str] = []
        self._has_labels = True
        self.has_failed = False

    def follow_start_file(self) -> bool:
        """Follow this folder's `dxlook.inp`, if there is one. False if it ends the session."""
        if not os.path.isfile(START_FILE):
            return True
        lines = plain_text(storage.read(START_FILE), START_FILE).split("\n")
        return self.follow(lines, START_FILE)

    def follow(self, lines: Iterable[str], source: str | None) -> bool:
        """False once a line ends the session. `source` is None for lines typed at a terminal."""
        for number, line in enumerate(lines, 1):
            line = line.strip("\ufeff\x1a").strip()
            place = f"{source}, line {number}: " if source else ""
            if line.upper() in _ENDINGS:
                return False
            try:
                self._obey(line, place)
            except Error as error:
                self._console.complain(f"error: {place}{error}")
                self.has_failed |= source is not None
        return True

    def _obey(self, line: str, place: str) -> None:
        word, argument = [*line.split(maxsplit=1), "", ""][:2]
        directives: dict[str, Callable[[str], None]] = {
            "DB": self._open,
            "INDEX": self._take_index,
            "PAGER": functools.partial(self._take_pager, place),
            **dict.fromkeys(("SUMM", "SUMMARY"), self._summarise),
            **dict.fromkeys(("FIELDS", "FIELD"), self._take_fields),
            **dict.fromkeys(("LABEL", "LABELS"), self._take_labels),
            **dict.fromkeys(("HELP", "?"), lambda _: self._show(_HELP.splitlines())),
        }
        if line.startswith("!") and place:
            self._console.complain(f"warning: {place}a command runs only if typed at a terminal")
        elif line.startswith("!"):
            self._console.run(line[1:])
        elif word.upper() in directives:
            directives[word.upper()](argument)
        elif line:
            self._show(self._looked_up(line))

    def _open(self, path: str) -> None:
        """Open a database. A `dast5` and a `dcom5` that are named in turn make one."""
        earlier, self._files, self._database = self._files, [], None
        opened = open_bodies(_existing(path, "DB"))
        if isinstance(opened, DastcomFile):
            kinds = sorted(kind.name for file in (*earlier, opened) for kind in file.kinds)
            self._files = [*earlier, opened] if tuple(kinds) == KINDS else [opened]
        else:
            self._database = opened.database

    @property
    def database(self) -> Database:
        if self._database is None:
            if not self._files:
                raise RequestError("no database is open; name one with DB")
            self._database = database_around(*self._files)
        if self._index is not None:
            self._database.index = self._index
        return self._database

    def _take_index(self, path: str) -> None:
        found = _existing(path, "INDEX")
        self._index = Index(str(found), functools.partial(storage.read, found))

    def _summarise(self, _: str) -> None:
        self._console.show_summary({"format": self.database.schema.name} | summarise(self.database))

    def _take_fields(self, listed: str) -> None:
        keys: list[Key] = [key for key in re.findall(r"[^\s,]+", listed) if code_in(key) != 0]
        for slot in macros.slots(keys, KINDS[0]):
            if slot != macros.EMPTY:
                field_in(current_kind(KINDS[0]), slot)
        self._fields = keys or [_EVERY_FIELD]

    def _take_labels(self, choice: str) -> None:
        choices = {"ON": True, "OFF": False, "": not self._has_labels}
        if choice.upper() not in choices:
            raise RequestError(f"LABEL takes ON or OFF, not {shown(choice)}")
        self._has_labels = choices[choice.upper()]

    def _take_pager(self, place: str, program: str) -> None:
        if not place or program in ("", os.environ.get("PAGER")):
            try:
                self._pager = shlex.split(program)
            except ValueError as error:
                raise RequestError(f"PAGER cannot take {shown(program)}: {error}") from None
        elif (name := PurePath(program).name) in SAFE_PAGERS:
            # The system's own, wherever the line says that it is: a folder could hold a "less".
            folders = filter(os.path.isabs, os.get_exec_path())
            found = shutil.which(name, path=os.pathsep.join(folders))
            self._pager = [found] if found and os.path.isabs(found) else []
        else:
            self._console.complain(
                f"warning: {place}the pager {shown(program)} is not used; unless it is typed at a "
                f"terminal, it must be {', '.join(SAFE_PAGERS)} or $PAGER"
            )

    def _show(self, lines: Iterable[str]) -> None:
        self._console.show(lines, self._pager)

    def _looked_up(self, text: str) -> Iterable[str]:
        database, number = self.database, code_in(text)
        if number is not None and number in database:
            return self._lines(database[number])
        is_pattern = len(text) > 2 and text[0] == text[-1] == "/"
        entries = database.matches(text[1:-1] if is_pattern else text, is_pattern)
        if len(entries) > 1:
            self._console.complain(f"{len(entries)} matches; choose one by its record number")
            return map(str, entries)
        if not entries and number is None:
            raise RequestError(f"nothing matches {shown(text)}")
        return self._lines(database.record_of(entries[0]) if entries else database[number])

    def _lines(self, record: BodyRecord) -> Iterator[str]:
        return (display.labelled if self._has_labels else display.bare)(record, self._fields)


def _existing(path: str, directive: str) -> Path:
    """A device or a pipe is refused, since reading it might never end."""
    if not (text := path.strip("\"'")):
        raise RequestError(f"{directive} needs a path")
    found = os.path.expanduser(text)
    if not (os.path.isfile(found) or os.path.isdir(found)):
        raise FileError(f"{text}: there is no such file or folder")
    return Path(found)

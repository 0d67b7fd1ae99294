"""`bytemap dxlook`: looks up DASTCOM records with the directives of JPL's tool.

Only a line typed at a terminal can choose a program to run. Otherwise anyone who could write a
folder's `dxlook.inp` could run commands as whoever starts `dxlook` there.
"""

from __future__ import annotations

import contextlib
import functools
import importlib
import io
import os
import re
import shlex
import shutil
import subprocess
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path, PurePath
from typing import Any

import click
import numpy as np

from bytemap import storage
from bytemap.engine.text_form import plain_text
from bytemap.errors import Error, FileError, RequestError, printable, shown
from bytemap.formats.dastcom.bodies import RecordFile
from bytemap.formats.dastcom.database import Database, database_around
from bytemap.formats.dastcom.file import DastcomFile, open_bodies
from bytemap.formats.dastcom.index import Index
from bytemap.formats.dastcom.record import (
    EMPTY,
    KINDS,
    BodyRecord,
    Key,
    code_in,
    current_field,
    current_kind,
    expand_macros,
    field_in,
    holds_text,
    label_of,
    reader_values,
)
from bytemap.toolkits import output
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
object         Show a record number, SPK id, name or designation, or else a part of a name
/pattern/      Show what matches a regular expression
!command       Run a command, if this is typed at a terminal
X              End; so do QUIT, EXIT and CLOSE"""

_UNKNOWN = "n.a."
_LABEL_WIDTH = len("SRC(55)")

_PROMPT = "dxlook> "


class Session:
    """The state that directives change. `has_failed` is set by an error in a file or pipe."""

    def __init__(self) -> None:
        self._files: list[RecordFile] = []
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
                self._execute(line, place)
            except Error as error:
                output.complain(f"error: {place}{error}")
                self.has_failed |= source is not None
            # A script may wait for this answer before it writes its next line.
            sys.stdout.flush()
        return True

    def _execute(self, line: str, place: str) -> None:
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
            output.complain(f"warning: {place}a command runs only if typed at a terminal")
        elif line.startswith("!"):
            subprocess.run(line[1:], shell=True, check=False)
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
        output.say_summary({"format": self.database.schema.name} | summarise(self.database))

    def _take_fields(self, listed: str) -> None:
        keys: list[Key] = [key for key in re.findall(r"[^\s,]+", listed) if code_in(key) != 0]
        for slot in expand_macros(keys, KINDS[0]):
            if slot != EMPTY:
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
            # Take it from the PATH, whatever folder is named: that could hold any "less".
            folders = filter(os.path.isabs, os.get_exec_path())
            found = shutil.which(name, path=os.pathsep.join(folders))
            self._pager = [found] if found and os.path.isabs(found) else []
        else:
            output.complain(
                f"warning: {place}the pager {shown(program)} is not used; unless it is typed at a "
                f"terminal, it must be {', '.join(SAFE_PAGERS)} or $PAGER"
            )

    def _show(self, lines: Iterable[str]) -> None:
        if self._pager and sys.stdout.isatty():
            lines, pager = list(lines), self._pager
            text = "".join(f"{printable(line)}\n" for line in lines)
            try:
                subprocess.run(pager, input=text, text=True, errors="backslashreplace", check=False)
                return
            except OSError as error:
                output.complain(f"warning: the pager {pager[0]} cannot be run: {error.strerror}")
        for line in lines:
            output.say(line)

    def _looked_up(self, text: str) -> Iterable[str]:
        database, number = self.database, code_in(text)
        if number is not None and number in database:
            return self._lines(database[number])
        is_pattern = len(text) > 2 and text[0] == text[-1] == "/"
        entries = database.matches(text[1:-1] if is_pattern else text, is_pattern)
        if not entries and not is_pattern and number is None:
            # JPL's tool passes the text to egrep, so a part of a name or a pattern will do.
            entries = database.partial_matches(text)
            if not entries and re.search(r"[.^$*+?|\[\\]", text):
                with contextlib.suppress(RequestError):
                    entries = database.matches(text, regex=True)
            if len(entries) == 1:
                output.complain(f"no whole name is {shown(text)}; showing {entries[0]}")
        if len(entries) > 1:
            output.complain(f"{len(entries)} matches; choose one by its record number")
            return map(str, entries)
        if not entries and number is None:
            raise RequestError(f"nothing matches {shown(text)}")
        return self._lines(database.record_of(entries[0]) if entries else database[number])

    def _lines(self, record: BodyRecord) -> Iterator[str]:
        return (_labelled if self._has_labels else _bare)(record, self._fields)


def _existing(path: str, directive: str) -> Path:
    """A device or a pipe is refused, since reading it might never end."""
    if not (text := path.strip("\"'")):
        raise RequestError(f"{directive} needs a path")
    found = os.path.expanduser(text)
    if not (os.path.isfile(found) or os.path.isdir(found)):
        raise FileError(f"{text}: there is no such file or folder")
    return Path(found)


def _labelled(record: BodyRecord, keys: Sequence[Key]) -> Iterator[str]:
    """For people: label, value and unit. SRC shows the items that are in use."""
    for key in _slots(record, keys):
        if key == EMPTY:
            continue
        label, value = label_of(key), record[key]
        if label == "SRC" and value is not None:
            for number, item in enumerate(value[: max(record["LSRC"], 0)].tolist(), 1):
                yield f"SRC({number:02}) = {item!r}"
        else:
            text = _UNKNOWN if value is None else f"{_as_text(label, value)} {record.unit(key)}"
            yield f"{label:<{_LABEL_WIDTH}} = {text}".rstrip()


def _bare(record: BodyRecord, keys: Sequence[Key]) -> Iterator[str]:
    """For scripts: a line for every slot, with the value that JPL's reader would give."""
    for key in _slots(record, keys):
        for value in reader_values(record, key):
            yield _as_text(label_of(key), value)


def _slots(record: BodyRecord, keys: Sequence[Key]) -> list[Key]:
    """In the order of JPL's reader: numbers first, then text."""
    return sorted(expand_macros(keys, record.kind), key=holds_text)


def _as_text(label: str, value: Any) -> str:
    """A value on one line, without the spurious digits of a widened float32."""
    storage = getattr(current_field(label), "storage", None)
    if isinstance(value, float) and storage and storage.type == "float32":
        return str(np.float32(value))
    return printable(str(value)).replace("\n", "\\n")


def _typed_lines() -> Iterator[str]:
    # Loading it is what gives `input` its line editing and history.
    with contextlib.suppress(ImportError):
        importlib.import_module("readline")
    with contextlib.suppress(EOFError):
        while True:
            yield input(_PROMPT if sys.stdout.isatty() else "")
    output.complain("")


@click.command("dxlook")
def command() -> None:
    """Look up DASTCOM records with the directives of JPL's dxlook. HELP lists them.

    They are read from ./dxlook.inp, and then from standard input.
    """
    if isinstance(sys.stdin, io.TextIOWrapper):
        sys.stdin.reconfigure(errors="replace", newline=None)
    session = Session()
    continues = session.follow_start_file()
    if continues and sys.stdin.isatty():
        session.follow(_typed_lines(), None)
    elif continues:
        session.follow(sys.stdin, "standard input")
    if session.has_failed:
        raise click.exceptions.Exit(1)

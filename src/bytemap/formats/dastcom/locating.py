"""Finds the files of a set in a folder or a zip. They may have been renamed or gzipped.

A file is opened only if its name or size suggests DASTCOM, so a folder of other files costs little.
Its content then decides what it is.
"""

from __future__ import annotations

import contextlib
import functools
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path, PurePath, PurePosixPath
from typing import NamedTuple

from bytemap import storage
from bytemap.engine.recognition import Match, match
from bytemap.engine.schema import Schema, bundled_schema
from bytemap.errors import Error, FormatError, ParseError
from bytemap.formats.dastcom import ZIP_MARK
from bytemap.formats.dastcom.record import KINDS
from bytemap.formats.dastcom.zones import bounds_in, is_legacy
from bytemap.registry import FORMATS

FILE_NAMES = {"asteroid": "dast5_{}.dat", "comet": "dcom5_{}.dat"}
INDEX_NAME = "dastcom.idx"
LEGACY = "legacy"
"""The `kind` of a DASTCOM3 or DASTCOM4 file, which holds both asteroids and comets."""

_INNER_FOLDERS = (".", "dat", "dastcom5/dat")
_DASTCOM_NAME = re.compile(r"(?i)dast5|dcom5|dastcom[34]")
_JPL_NAME = re.compile(r"(?i)(dast5|dcom5)_([lb])e\.dat(\.gz)?|dastcom\.idx")
_HEAD_BYTES = 4096
_ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError, RuntimeError)


class Candidate(NamedTuple):
    """A file in a folder or in a zip. `head` gives at least its first bytes, `load` all."""

    name: str
    size: int
    head: Callable[[], memoryview]
    load: Callable[[], memoryview]

    @property
    def short_name(self) -> str:
        return PurePath(self.name).name


class RecognisedFile(NamedTuple):
    """A file of records. `kind` is `asteroid`, `comet` or `LEGACY`."""

    item: Candidate
    schema: Schema
    kind: str


def holds_database(path: Path, data: memoryview | None) -> bool:
    """Whether `items_at` finds a database file. A damaged zip named like DASTCOM is an error."""
    try:
        return next(record_files(items_at(path, data)), None) is not None
    except Error:
        if data is not None and "dastcom" in path.name.lower():
            raise
        return False


def items_at(path: Path, data: memoryview | None) -> list[Candidate]:
    """The files of a zip, of a folder and its `dat`, or of the folder that another file lies in."""
    if data is None:
        folders = (path / inner for inner in _INNER_FOLDERS)
        return [item for each in folders if each.is_dir() for item in _items_in(each)]
    is_zip = data[: len(ZIP_MARK)] == ZIP_MARK
    return _members(data, str(path)) if is_zip else _items_in(path.parent)


def record_files(items: Sequence[Candidate]) -> Iterator[RecognisedFile]:
    """The candidates that are files of DASTCOM records."""
    for item in items:
        if _DASTCOM_NAME.search(item.short_name):
            yield from _recognised(item)
        elif _has_whole_records(item):
            # The size may fit by chance, so a file that cannot be read is skipped.
            with contextlib.suppress(Error):
                yield from _recognised(item)


def _recognised(item: Candidate) -> list[RecognisedFile]:
    head = item.head()
    for schema in map(bundled_schema, FORMATS["dastcom"].schemas):
        if match(schema.program, head) == Match.MARKED:
            return [RecognisedFile(item, schema, _kind_held(schema, head, item))]
    return []


def _has_whole_records(item: Candidate) -> bool:
    if not item.size or _is_index(item):
        return False
    schemas = map(bundled_schema, FORMATS["dastcom"].schemas)
    kinds = (schema.model.records[kind] for schema in schemas for kind in KINDS)
    return any(kind.size and item.size % kind.size({}) == 0 for kind in kinds)


def _is_index(item: Candidate) -> bool:
    name = item.short_name.lower()
    return name.removesuffix(".gz").endswith(".idx") and not name.startswith(".")


def one_of(found: Sequence[RecognisedFile], kind: str, beside: str = "") -> RecognisedFile | None:
    """The file of one kind. Of several, prefer a name like `beside`, and then JPL's own name."""
    candidates = [each for each in found if each.kind == kind]
    chosen = _chosen([each.item for each in candidates], beside)
    return next((each for each in candidates if each.item is chosen), None)


def index_among(items: Sequence[Candidate]) -> Candidate | None:
    """The index, if there is one."""
    return _chosen(list(filter(_is_index, items)))


def _chosen(items: Sequence[Candidate], beside: str = "") -> Candidate | None:
    def rank(item: Candidate) -> tuple[bool, bool, bool]:
        name = item.short_name
        alike = bool(beside) and _DASTCOM_NAME.sub("", name) == _DASTCOM_NAME.sub("", beside)
        by_jpl = _JPL_NAME.fullmatch(name)
        return alike, bool(by_jpl), bool(by_jpl and by_jpl[2] == "l")

    best = [item for item in items if rank(item) == max(map(rank, items))]
    if len(best) > 1:
        names = ", ".join(item.name for item in best)
        raise FormatError(f"several files could belong to the database: {names}; keep sets apart")
    return best[0] if best else None


def _kind_held(schema: Schema, head: memoryview, item: Candidate) -> str:
    if is_legacy(schema):
        return LEGACY
    for order in ("little", "big"):
        with contextlib.suppress(ParseError):
            header = schema.read_record("asteroid_header", head[:_HEAD_BYTES], order)
            return "comet" if bounds_in(header, "ENDPT")[-1] else "asteroid"
    # The header is damaged, which opening the file will show.
    return "comet" if "dcom" in item.short_name.lower() else "asteroid"


def _items_in(folder: Path) -> list[Candidate]:
    items = []
    for path in storage.files_in(folder):
        load = functools.cache(functools.partial(storage.read, path))
        items.append(Candidate(str(path), path.stat().st_size, load, load))
    return items


def _members(data: memoryview, name: str) -> list[Candidate]:
    with _reporting(name):
        archive = zipfile.ZipFile(storage.reader(data))

    def read(member: zipfile.ZipInfo, whole: bool) -> memoryview:
        place = f"{name}/{member.filename}"
        with _reporting(place), archive.open(member) as stream:
            if not whole:
                return memoryview(stream.read(_HEAD_BYTES))
            return storage.expanded(stream, min(member.compress_size, len(data)), place)

    return [
        Candidate(
            str(PurePosixPath(name, member.filename.lstrip("/"))),
            member.file_size,
            functools.partial(read, member, False),
            functools.partial(read, member, True),
        )
        for member in archive.infolist()
        # Other methods can make any amount of data in one step, before a limit could be applied.
        if not member.is_dir()
        and member.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
    ]


@contextlib.contextmanager
def _reporting(name: str) -> Iterator[None]:
    try:
        yield
    except _ZIP_ERRORS as error:
        raise ParseError(f"the zip is damaged or cut short: {error}", file=name) from error

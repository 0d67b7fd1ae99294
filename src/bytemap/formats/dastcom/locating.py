"""Finds the files of a set in a folder or a zip. They may have been renamed or gzipped.

A file is looked into only if its name or its size suggests it, so a folder of other things costs
little. What it is, is then told from its content.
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
from bytemap.formats.dastcom.fields import KINDS
from bytemap.formats.dastcom.zones import bounds_in
from bytemap.registry import FORMATS

FILE_NAMES = {"asteroid": "dast5_{}.dat", "comet": "dcom5_{}.dat"}
INDEX_NAME = "dastcom.idx"
LEGACY = "legacy"
"""In place of a kind: a DASTCOM3 or DASTCOM4 file, which holds both."""

_INNER_FOLDERS = (".", "dat", "dastcom5/dat")
_TELLING_NAME = re.compile(r"(?i)dast5|dcom5|dastcom[34]")
_USUAL_NAME = re.compile(r"(?i)(dast5|dcom5)_([lb])e\.dat(\.gz)?|dastcom\.idx")
_HEAD_BYTES = 4096
_ZIP_FAULTS = (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError, RuntimeError)


class SetMember(NamedTuple):
    """A file in a folder or in a zip. `head` gives at least its first bytes, `load` all."""

    name: str
    size: int
    head: Callable[[], memoryview]
    load: Callable[[], memoryview]

    @property
    def short_name(self) -> str:
        return PurePath(self.name).name


class SetFiles(NamedTuple):
    """A file of records, and the kind that it holds."""

    item: SetMember
    schema: Schema
    kind: str


def holds_database(path: Path, data: memoryview | None) -> bool:
    """Whether `items_at` has a database file. A damaged zip is an error if its name tells."""
    try:
        return next(record_files(items_at(path, data)), None) is not None
    except Error:
        if data is not None and "dastcom" in path.name.lower():
            raise
        return False


def items_at(path: Path, data: memoryview | None) -> list[SetMember]:
    """The files of a zip, of a folder and its `dat`, or of the folder that another file lies in."""
    if data is None:
        folders = (path / inner for inner in _INNER_FOLDERS)
        return [item for each in folders if each.is_dir() for item in _items_in(each)]
    return (
        _members(data, str(path)) if data[: len(ZIP_MARK)] == ZIP_MARK else _items_in(path.parent)
    )


def record_files(items: Sequence[SetMember]) -> Iterator[SetFiles]:
    """Those of some files that hold records."""
    for item in items:
        if _TELLING_NAME.search(item.short_name):
            yield from _recognised(item)
        elif _has_whole_records(item):
            # Its size may be chance, and a stranger that cannot be read is no concern here.
            with contextlib.suppress(Error):
                yield from _recognised(item)


def _recognised(item: SetMember) -> list[SetFiles]:
    head = item.head()
    for schema in map(bundled_schema, FORMATS["dastcom"].schemas):
        if match(schema.program, head) == Match.MARKED:
            return [SetFiles(item, schema, _kind_held(schema, head, item))]
    return []


def _has_whole_records(item: SetMember) -> bool:
    if not item.size or _is_index(item):
        return False
    kinds = (
        bundled_schema(name).model.records[kind]
        for name in FORMATS["dastcom"].schemas
        for kind in KINDS
    )
    return any(kind.size and item.size % kind.size({}) == 0 for kind in kinds)


def _is_index(item: SetMember) -> bool:
    name = item.short_name.lower()
    return name.removesuffix(".gz").endswith(".idx") and not name.startswith(".")


def one_of(found: Sequence[SetFiles], kind: str, beside: str = "") -> SetFiles | None:
    """The file of a kind. Among several, the one named like `beside`, or else as JPL names it."""
    candidates = [each for each in found if each.kind == kind]
    chosen = _chosen([each.item for each in candidates], beside)
    return next((each for each in candidates if each.item is chosen), None)


def index_among(items: Sequence[SetMember]) -> SetMember | None:
    """The index, if there is one."""
    return _chosen(list(filter(_is_index, items)))


def _chosen(items: Sequence[SetMember], beside: str = "") -> SetMember | None:
    def rank(item: SetMember) -> tuple[bool, bool, bool]:
        name = item.short_name
        alike = bool(beside) and _TELLING_NAME.sub("", name) == _TELLING_NAME.sub("", beside)
        usual = _USUAL_NAME.fullmatch(name)
        return alike, bool(usual), bool(usual and usual[2] == "l")

    best = [item for item in items if rank(item) == max(map(rank, items))]
    if len(best) > 1:
        names = ", ".join(item.name for item in best)
        raise FormatError(f"several files could belong to the database: {names}; keep sets apart")
    return best[0] if best else None


def _kind_held(schema: Schema, head: memoryview, item: SetMember) -> str:
    if schema.name != FORMATS["dastcom"].schemas[0]:
        return LEGACY
    for order in ("little", "big"):
        with contextlib.suppress(ParseError):
            header = schema.read_record("asteroid_header", head[:_HEAD_BYTES], order)
            return "comet" if bounds_in(header, "ENDPT")[-1] else "asteroid"
    # The header is damaged, which opening the file will show.
    return "comet" if "dcom" in item.short_name.lower() else "asteroid"


def _items_in(folder: Path) -> list[SetMember]:
    items = []
    for path in storage.files_in(folder):
        load = functools.cache(functools.partial(storage.read, path))
        items.append(SetMember(str(path), path.stat().st_size, load, load))
    return items


def _members(data: memoryview, name: str) -> list[SetMember]:
    with _reporting(name):
        archive = zipfile.ZipFile(storage.reader(data))

    def read(member: zipfile.ZipInfo, whole: bool) -> memoryview:
        place = f"{name}/{member.filename}"
        with _reporting(place), archive.open(member) as stream:
            if not whole:
                return memoryview(stream.read(_HEAD_BYTES))
            return storage.expanded(stream, min(member.compress_size, len(data)), place)

    return [
        SetMember(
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
    except _ZIP_FAULTS as error:
        raise ParseError(f"the zip is damaged or cut short: {error}", file=name) from error

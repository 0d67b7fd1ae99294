"""The one place that decides what a source is, in this order:

1. `unpacked`: compressed data and a zip of one file mean what they hold. Tar and others do not.
2. `converted_form`: a JSON dump or a table file. Only `convert` asks this.
3. `claiming_format`: what a format opens by its own code, such as a database in a folder.
4. `fitting_schema`: the schema that the first bytes fit.
"""

from __future__ import annotations

import functools
import re
from collections.abc import Callable
from pathlib import Path

from bytemap import registry, storage
from bytemap.engine.program import Program
from bytemap.engine.recognition import FIRST_LINES, Match, match
from bytemap.engine.schema import Schema, bundled_schema, load_schema
from bytemap.engine.text_form import TextForm, marked_form
from bytemap.errors import FormatError, ParseError, SchemaError, amount
from bytemap.schema.loader import PATH_VARIABLE, bundled_schemas, load_model, user_schemas

HEAD_LINES = 50
"""The headings of a text table must be within this many non-blank lines."""

_HEAD = 256
_TEXT_HEADER = 4096
"""Some binary formats start with this much text."""
_TABLE_HEAD = 1 << 16
_ARCHIVES = {
    "zip": rb"PK\x03\x04",
    "tar": rb"(?s).{257}ustar(\x0000|  \x00)",
    "compress (.Z)": rb"\x1f\x9d[\x89-\x90]",
    "zstd": rb"\x28\xb5\x2f\xfd",
    "7z": rb"7z\xbc\xaf\x27\x1c",
    "RAR": rb"Rar!\x1a\x07",
    "LZ4": rb"\x04\x22\x4d\x18",
    "lzip": rb"LZIP\x01",
}
_NOT_DATA = r"/$|^__MACOSX/|\.DS_Store$"
# A password and an unknown method are RuntimeErrors.
_OTHER_ZIP_ERRORS = (RuntimeError, EOFError, OSError, ValueError)
_PARQUET_MARK = b"PAR1"
_DUMP_OPENING = (
    rb'(?:\xef\xbb\xbf|\xff\xfe|\xfe\xff)?\s*\{\s*"(?:bytemap|schema|schema_file|data)"\s*:'
)


def unpacked(source: storage.LoadedSource, schema: Schema | None) -> storage.LoadedSource:
    """A source without its compression or its zip archive."""
    if source.data is None:
        return source
    data = storage.decompressed(source.data, source.name, may_be_raw=schema is not None)
    kind = next((kind for kind, mark in _ARCHIVES.items() if re.match(mark, data)), None)
    if kind is None or _describes_archive(schema, data):
        return source._replace(data=data)
    # A DASTCOM set comes as a zip archive, and an SFDU is found behind a tar header.
    if kind in ("zip", "tar") and claiming_format(Path(source.name), data, schema):
        return source._replace(data=data)
    if kind != "zip":
        raise FormatError(
            f"{source.name} is a {kind} file, which bytemap does not unpack; unpack it first"
        )
    return _only_member(source._replace(data=data), schema)


def _describes_archive(schema: Schema | None, data: memoryview) -> bool:
    """A user may have a schema for tar or zip itself, with a constant or `recognise`."""
    schemas = own_schemas()[0] if schema is None else [schema]
    binary = (each for each in schemas if each.model.file and not each.model.file.is_text)
    return any(match(each.program, data) == Match.MARKED for each in binary)


def _only_member(source: storage.LoadedSource, schema: Schema | None) -> storage.LoadedSource:
    import lzma
    import zipfile
    import zlib

    name, path, data = source
    assert data is not None
    try:
        archive = zipfile.ZipFile(storage.reader(data))
    except (zipfile.BadZipFile, OSError, ValueError, NotImplementedError) as error:
        if schema is not None and not name.lower().endswith(".zip"):
            return source
        raise ParseError(f"the zip archive is damaged: {error}", file=name) from None
    members = [each for each in archive.infolist() if not re.search(_NOT_DATA, each.filename)]
    if len(members) != 1:
        held = f"a workbook or a zip archive of {amount(len(members), 'file')}"
        raise FormatError(f"{name} is {held}; unpack the file that you want, or save it as CSV")
    try:
        with archive.open(members[0]) as stream:
            content = storage.expanded(stream, len(data), name)
    except (zipfile.BadZipFile, zlib.error, lzma.LZMAError, *_OTHER_ZIP_ERRORS) as error:
        raise ParseError(f"the zip archive cannot be unpacked: {error}", file=name) from None
    if re.match(_ARCHIVES["zip"], content := storage.decompressed(content, name, True)):
        raise FormatError(f"{name} is a zip archive inside another; unpack it first")
    inner = unpacked(storage.LoadedSource(name, path, content), schema)
    return inner._replace(name=f"{name}/{members[0].filename}")


def converted_form(
    source: storage.LoadedSource, fields_among: Callable[[list[str]], int]
) -> str | None:
    """A key of `registry.FORMS`, or None for a native file.

    Native files are text too, so a text table on the disk goes by its name. One from a pipe or from
    memory goes by its headings: `fields_among` counts those that name fields.
    """
    if (data := source.data) is None:
        return None
    if data[:4] == data[-4:] == _PARQUET_MARK:
        return "parquet"
    named = registry.form_of_suffix(storage.unpacked_name(source.name).suffix)
    if not (named and registry.FORMS[named].reader):
        named = None if source.path else table_by_content(source, fields_among)
    if named != "jsonl" and re.match(_DUMP_OPENING, bytes(data[:_HEAD]).replace(b"\0", b"")):
        return "json"
    return named


def table_by_content(
    source: storage.LoadedSource, fields_among: Callable[[list[str]], int]
) -> str | None:
    """`csv` or `jsonl` if the first lines show such a table, whatever the source's name."""
    data = source.data or memoryview(b"")
    head = bytes(data[:_TABLE_HEAD]).decode((marked_form(data) or TextForm()).encoding, "replace")
    lines = [line for line in head.lstrip("\ufeff").splitlines() if line.strip()][:HEAD_LINES]
    if lines and re.match(r'\s*\{\s*".*[^\s,:{[]\s*$', lines[0]) and '"bytemap"' not in lines[0]:
        return "jsonl"
    for line in lines:
        cells = [name for cell in re.split(r"[,;\t|]", line) if (name := cell.strip('" '))]
        is_row = len(cells) > 1 or (cells and line is lines[0])
        is_words = is_row and all(re.match(r"[^\W\d]|\[", cell) for cell in cells)
        if (
            is_words
            and line.replace("\t", "").isprintable()
            and 2 * fields_among(cells) > len(cells)
        ):
            return "csv"
    return None


def claiming_format(
    path: Path, data: memoryview | None = None, schema: Schema | None = None
) -> registry.Format | None:
    """The format whose `opener` applies, if `schema` allows it. `data` is None for a folder."""
    formats = registry.FORMATS.values() if schema is None else [registry.format_of(schema)]
    claiming = (each for each in formats if each.claims and registry.load(each.claims)(path, data))
    return next(claiming, None)


def fitting_schema(data: memoryview, name: str) -> Schema:
    """The schema that a file fits best. Users' schemas win over bundled ones that fit as well."""
    if not len(data):
        raise FormatError(
            f"{name} is empty, so its format cannot be recognised; name it with --schema"
        )
    own, broken = own_schemas()
    fits = {schema: match(schema.program, data) for schema in own}
    best = [schema for schema in own if fits[schema] == Match.MARKED]
    best = best or _bundled_marked_in(data) or [schema for schema in own if fits[schema]]
    if len(best) == 1:
        return best[0]
    if best:
        names = " or ".join(schema.name for schema in best)
        raise FormatError(f"{name} could be {names}; choose with --schema")
    skipped = f"; schemas with errors were skipped: {', '.join(broken)}" if broken else ""
    raise FormatError(
        f"{name} is in no format that bytemap knows; name one with --schema, or add yours to "
        f"{PATH_VARIABLE}{skipped}"
    )


def own_schemas() -> tuple[list[Schema], list[str]]:
    """The valid schemas of BYTEMAP_SCHEMA_PATH, and the paths of those with errors."""
    own, broken = [], []
    for path in user_schemas().values():
        try:
            own.append(load_schema(path))
        except SchemaError:
            broken.append(str(path))
    return own, broken


def _bundled_marked_in(data: memoryview) -> list[Schema]:
    """Loading every schema would be most of a command's start, so the likelier half goes first."""
    is_text = b"\0" not in bytes(data[:_TEXT_HEADER]) or marked_form(data) is not None
    # A line in the middle of a file fits by chance more easily than its first.
    text = [(group, lines) for lines in (1, FIRST_LINES) for group in registry.TEXT_SCHEMAS]
    binary = [(group, 1) for group in registry.BINARY_SCHEMAS]
    for group, lines in (*text, *binary) if is_text else (*binary, *text):
        if marked := [name for name in group if match(_opening(name), data, lines) == Match.MARKED]:
            return list(map(bundled_schema, marked))
    return []


@functools.cache
def _opening(name: str) -> Program:
    return Program(load_model(bundled_schemas()[name], opening_only=True))

"""Opens a file by its content, and reads its tables."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from bytemap import registry, storage
from bytemap.engine.schema import Schema, SchemaLike, load_schema
from bytemap.errors import FormatError
from bytemap.files.file import File
from bytemap.files.recognition import claiming_format, fitting_schema, unpacked
from bytemap.tables.table import Table


def open(  # noqa: A001 - the public name
    path: storage.Readable, schema: SchemaLike | None = None, *, lenient: bool = False
) -> File:
    """Open a file lazily, as a `File` or as its format's own subclass.

    `path` is a path, bytes, a binary file object, or `-` for standard input; compressed or not.
    Without `schema`, the format is recognised from the content. With `lenient`, what cannot be read
    is left out and listed in `faults`.

    >>> with bytemap.open("sample_stars.bin") as file:
    ...     file.record_counts()
    {'star': 3}
    """
    stated = None if schema is None else load_schema(schema)
    return open_source(unpacked(storage.load(path), stated), stated, lenient)


def open_file(
    path: storage.Readable, schema: SchemaLike | None = None, *, lenient: bool = False
) -> Any:
    """As `open`, for a format's own code, which knows the subclass that it gets."""
    return open(path, schema, lenient=lenient)


def open_source(source: storage.LoadedSource, schema: Schema | None, lenient: bool) -> File:
    """As `open`, for a source that is loaded and unpacked already."""
    name, _, data = source
    if (own := claiming_format(Path(name), data, schema)) and own.opener:
        file: File = registry.load(own.opener)(Path(name), data, lenient)
        return file
    if data is None:
        raise FormatError(
            f"{name} is a folder, and holds no database that bytemap knows; name a file in it"
        )
    return wrap(data, schema or fitting_schema(data, name), name, lenient)


def wrap(data: memoryview, schema: Schema, name: str = "", lenient: bool = False) -> File:
    """Bytes as an opened file of the class that belongs to their schema."""
    file: File = registry.load(registry.format_of(schema).file_class)(data, schema, name, lenient)
    return file


def read_table(
    path: storage.Readable,
    schema: SchemaLike | None = None,
    record: str | None = None,
    columns: Sequence[str] | None = None,
    *,
    lenient: bool = False,
    ragged: bool = False,
) -> Table:
    """A file's records as columns. `path`, `schema` and `lenient` are as for `open`.

    `record` names the record type, if the file has several. The name of the field that holds a
    mixed list gives all its types in one table. Only the `columns` asked for are decoded. With
    `ragged`, lists of varying length are not padded.

    >>> bytemap.read_table("sample_stars.bin", columns=["magnitude"])["magnitude"]
    array([ 4.5 , -1.25,  6.  ])
    """
    with open(path, schema, lenient=lenient) as file:
        return file.table(record, columns, ragged=ragged)

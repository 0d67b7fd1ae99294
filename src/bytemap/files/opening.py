"""Opens a file by its content, and reads its tables."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from bytemap import registry, storage
from bytemap.engine.schema import Schema, SchemaLike, load_schema
from bytemap.errors import FormatError
from bytemap.files.file import File
from bytemap.files.recognition import recognise
from bytemap.tables.table import Table


def open_file(
    path: storage.FilePath, schema: SchemaLike | None = None, *, lenient: bool = False
) -> Any:
    """Open a file lazily, as a `File` or as its format's own subclass.

    Without `schema`, the format is recognised from the content. With `lenient`, what cannot be read
    is left out and listed in `faults`.
    """
    name, stated = os.fspath(path), None if schema is None else load_schema(schema)
    data = None if os.path.isdir(path) else storage.read(path)
    for each in registry.FORMATS.values():
        allowed = stated is None or registry.format_of(stated) is each
        if allowed and each.claims and each.opener and registry.load(each.claims)(Path(path), data):
            return registry.load(each.opener)(Path(path), data, lenient)
    if data is None:
        raise FormatError(f"{name} is a folder, and holds no database that bytemap knows")
    return wrap(data, stated or recognise(data, name), name, lenient)


def wrap(data: memoryview, schema: Schema, name: str = "", lenient: bool = False) -> File:
    """Bytes as an opened file of the class that belongs to their schema."""
    file: File = registry.load(registry.format_of(schema).file_class)(data, schema, name, lenient)
    return file


def read_table(
    path: storage.FilePath,
    schema: SchemaLike | None = None,
    record: str | None = None,
    columns: Sequence[str] | None = None,
    *,
    lenient: bool = False,
) -> Table:
    """A file's records as columns. Only the columns asked for are decoded.

    `record` names the kind of record, if the file has several. The name of the field that holds a
    mixed run gives all its kinds in one table.
    """
    with open_file(path, schema, lenient=lenient) as file:
        table: Table = file.table(record, columns)
        return table

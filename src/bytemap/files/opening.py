"""Opens a file by its content, and reads its tables."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, cast

from bytemap import registry, storage
from bytemap.engine.schema import Schema, SchemaLike, load_schema
from bytemap.errors import FormatError
from bytemap.files.file import File
from bytemap.files.recognition import claiming_format, fitting_schema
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
    if (own := claiming_format(Path(path), data, stated)) and own.opener:
        return registry.load(own.opener)(Path(path), data, lenient)
    if data is None:
        raise FormatError(f"{name} is a folder, and holds no database that bytemap knows")
    return wrap(data, stated or fitting_schema(data, name), name, lenient)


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

    `record` names the record type, if the file has several. The name of the field that holds a
    mixed list gives all its types in one table.
    """
    with open_file(path, schema, lenient=lenient) as file:
        return cast(Table, file.table(record, columns))

"""Opens a file by its content, and reads and writes tables."""

from __future__ import annotations

import os
import pkgutil
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, BinaryIO

from bytemap import storage
from bytemap.compiler import runs
from bytemap.compiler.columns.writer import TableRows
from bytemap.compiler.schema import Schema, SchemaLike, load_schema
from bytemap.errors import BuildError, FormatError, RequestError
from bytemap.formats.file import File
from bytemap.formats.recognising import recognise
from bytemap.formats.registry import family_of, formats
from bytemap.tables.intake import as_table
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
    for each in formats().values():
        allowed = stated is None or (stated.is_bundled and stated.name in each.schemas)
        if allowed and each.claims and each.opener and each.claims(Path(path), data):
            return pkgutil.resolve_name(each.opener)(Path(path), data, lenient)
    if data is None:
        raise FormatError(f"{name} is a folder, and holds no database that bytemap knows")
    return wrap(data, stated or recognise(data, name), name, lenient)


def wrap(data: memoryview, schema: Schema, name: str = "", lenient: bool = False) -> File:
    """Bytes as an opened file of the class that belongs to their schema."""
    return file_class(schema)(data, schema, name, lenient)


def file_class(schema: Schema) -> type[File]:
    """The class of a schema's opened files."""
    family = family_of(schema)
    return File if family is None else pkgutil.resolve_name(formats()[family].file_class)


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


def write_table(
    table: Any,
    path: storage.FilePath,
    schema: SchemaLike | None = None,
    record: str | None = None,
    *,
    context: Mapping[str, Any] | None = None,
    overwrite: bool = False,
) -> None:
    """Write any mapping of columns as a native file.

    `context` holds the file's other fields, such as its header; what it leaves out is worked out or
    takes its default. A table from `read_table` brings its own schema, record and context.
    """
    columns = as_table(table)
    if schema is None and columns.origin is None:
        raise RequestError("write_table needs a schema")
    loaded = load_schema(schema or getattr(columns.origin, "schema", ""))
    try:
        with storage.writing(path, overwrite) as stream:
            build_from_tables(
                lambda: iter([columns]), stream, loaded, record, context, len(columns)
            )
    except BuildError as error:
        error.file = os.fspath(path)
        raise


def build_from_tables(
    tables: Callable[[], Iterator[Table]],
    stream: BinaryIO,
    schema: Schema,
    record: str | None = None,
    context: Mapping[str, Any] | None = None,
    rows: int | None = None,
) -> None:
    """Build a file from the pieces of a table of `rows` rows. `tables()` gives them afresh."""
    origin = getattr(next(tables(), None), "origin", None)
    if origin is not None and origin.schema != schema.name:
        origin = None
    record = record or (origin and origin.record)
    cls = file_class(schema)
    if record in cls.views:
        own = origin.context if origin and origin.record == record else {}
        cls.build_view(map(as_table, tables()), stream, own if context is None else context)
        return
    path, _, kind = runs.find_run_field(schema.program.file, record)
    if context is None:
        context = runs.recounted(origin.context, schema.program.file, path, rows) if origin else {}
    name = kind or ".".join(path)

    def pieces() -> Iterator[Table]:
        first_row = 0
        for table in map(as_table, tables()):
            yield cls.columns_for(schema, kind, table, first_row)
            first_row += len(table)

    context = cls.context_for(schema, name, pieces, context)
    run = TableRows(cls.rows_for(schema, name, pieces(), context), kind)
    schema.program.build(runs.with_run(context, path, run), stream)

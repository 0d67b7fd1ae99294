"""Tables as CSV, JSON Lines and Parquet files, a piece at a time in both directions."""

from __future__ import annotations

import contextlib
import dataclasses
import io
import itertools
import os
from collections.abc import Iterable, Iterator
from typing import Any

from bytemap import registry, storage
from bytemap.engine.nesting import OUTLINE_KEY
from bytemap.errors import Error, RequestError, warn
from bytemap.files.building import build_from_tables
from bytemap.files.file import File
from bytemap.files.writing import header_fields, listed
from bytemap.io.forms import Request, schema_file
from bytemap.io.tabular.sheet import write_beside
from bytemap.registry import FORMS, TABLE_FORMS
from bytemap.tables.metadata import MOST_CONTEXT
from bytemap.tables.ragged import RaggedArray
from bytemap.tables.table import Table


def write_tables(
    tables: Iterable[Table],
    path: storage.FilePath,
    overwrite: bool = False,
    *,
    form: str | None = None,
) -> None:
    """Write the pieces of one table in the form that `form`, or else the path's suffix, names.

    Only one piece is held at a time, and the file is written whole or not at all. Standard output,
    `-`, gets CSV by default.
    """
    form = form or ("csv" if storage.is_standard(path) else form_of(path))
    first, pieces = _alike(iter(tables), form)
    with storage.writing(path, overwrite) as stream:
        registry.load(FORMS[form].sheet).write(pieces, stream, first.origin)


def form_of(path: storage.FilePath) -> str:
    """The form that a file's suffix names. That of its compression does not count."""
    form = registry.form_of_suffix(storage.unpacked_name(path).suffix)
    if form in TABLE_FORMS:
        return form
    known = ", ".join(FORMS[each].suffixes[0] for each in TABLE_FORMS)
    raise RequestError(f"{os.fspath(path)}: the name of a table file ends in one of {known}")


def write(file: File, request: Request) -> None:
    """Write the table that the request names, with its origin inside it or beside it."""
    first, pieces = _alike(file.chunks(request.record, ragged=request.ragged), request.form)
    sheet, origin = registry.load(FORMS[request.form].sheet), first.origin
    if file._edits_in_place:
        # The rest of a product stays in its data file, and does not travel with the table.
        with storage.writing(request.target, request.overwrite) as stream:
            sheet.write(pieces, stream, origin)
        return
    header = [] if origin is None else header_fields(file.schema, origin.record)
    if origin is not None:
        origin = dataclasses.replace(origin, schema_file=schema_file(file.schema, request))
        if file._loses_gap_bytes(origin.record):
            lost = "it holds bytes that belong to no field, which a table does not keep"
            warn(f"{file.name}: {lost}. A JSON dump keeps them")
        rest = listed(header) or "the records around the rows"
        advice = "To build the file again, give it as --like FILE"
        if "context" not in origin.description:
            size = f"is damaged, or too large to travel with the table ({MOST_CONTEXT >> 20} MB)"
            warn(f"{file.name}: the rest of the file ({rest}) {size}. {advice}")
        elif request.is_stream and not sheet.holds_origin and _has_own_header(first, file):
            lost = f"{request.form} in a stream has no place for the header ({rest})"
            warn(f"{file.name}: {lost}. {advice}")
    with storage.writing(request.target, request.overwrite) as stream:
        sheet.write(pieces, stream, origin)
        # The origin goes first: a table that exists counts as done, and is skipped by a rerun.
        if not (sheet.holds_origin or request.is_stream):
            is_needed = header or _has_own_header(first, file)
            write_beside(request.target, origin if is_needed else None, request.overwrite)


def _alike(tables: Iterator[Table], form: str) -> tuple[Table, Iterator[Table]]:
    """The first piece, and all of them. There is at least one, and all have the same columns."""
    first = next(tables, Table({}))
    for name, column in first.items():
        if isinstance(column, RaggedArray) and not FORMS[form].takes_ragged:
            raise RequestError(
                f"{form} cannot hold the ragged column {name!r}; use jsonl or parquet"
            )

    def checked(table: Table) -> Table:
        if _shapes(table) != _shapes(first):
            raise RequestError("the pieces of a table must have the same columns")
        return table

    return first, map(checked, itertools.chain([first], tables))


def _shapes(table: Table) -> list[tuple[str, tuple[int, ...]]]:
    return [(name, column.shape[1:]) for name, column in table.items()]


def _has_own_header(table: Table, file: File) -> bool:
    """Whether the file's other fields differ from those that the builder would compute."""

    def built(context: dict[str, Any] | None) -> bytes:
        stream = io.BytesIO()
        build_from_tables(lambda: iter([table[:0]]), stream, file.schema, None, context, 0)
        return stream.getvalue()

    if table.origin is None or not table.origin.context:
        return False
    if "context" not in table.origin.description or table.origin.context.get(OUTLINE_KEY):
        return True
    with contextlib.suppress(Error):
        return built({}) != built(None)
    return True

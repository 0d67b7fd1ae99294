"""Tables as CSV, JSON Lines and Parquet files, a piece at a time in both directions."""

from __future__ import annotations

import contextlib
import io
import itertools
import os
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from bytemap import registry, storage
from bytemap.engine.nesting import OUTLINE_KEY
from bytemap.errors import Error, RequestError
from bytemap.files.building import build_from_tables
from bytemap.files.file import File
from bytemap.io.forms import Request, reference_to
from bytemap.io.tabular.sheet import described, writing_beside
from bytemap.registry import FORMS, TABLE_FORMS
from bytemap.tables.table import Table


def write_tables(
    tables: Iterable[Table],
    path: storage.FilePath,
    overwrite: bool = False,
    *,
    form: str | None = None,
    about: Mapping[str, str] | None = None,
) -> None:
    """Write the pieces of one table in the form that `form`, or else the path's suffix, names.

    Only one piece is held at a time, and the file is written whole or not at all. `about` adds to
    what Parquet records of the table's origin.
    """
    sheet = registry.load(TABLE_FORMS[form or form_of(path)].sheet)
    with storage.writing(path, overwrite) as stream:
        sheet.write(_alike(iter(tables)), stream, about or {})


def form_of(path: storage.FilePath) -> str:
    """The form that a file's suffix names. A last `.gz` does not count."""
    form = registry.form_of_suffix(storage.unpacked_name(path).suffix)
    if form in TABLE_FORMS:
        return form
    known = ", ".join(FORMS[each].suffixes[0] for each in TABLE_FORMS)
    raise RequestError(f"{os.fspath(path)}: the name of a table file ends in one of {known}")


def _alike(tables: Iterator[Table]) -> Iterator[Table]:
    """At least one piece, and all with the columns of the first."""
    first = next(tables, Table({}))
    for table in itertools.chain([first], tables):
        if _shapes(table) != _shapes(first):
            raise RequestError("the pieces of a table must have the same columns")
        yield table


def _shapes(table: Table) -> list[tuple[str, tuple[int, ...]]]:
    return [(name, column.shape[1:]) for name, column in table.items()]


def write(file: File, request: Request) -> None:
    """Write the table that the request names."""
    about, pieces = reference_to(file.schema, request.target), file.chunks(request.record)
    first = next(pieces)
    is_inside = registry.load(FORMS[request.form].sheet).holds_origin
    description = None if is_inside else _needed_description(first, file, about)
    with writing_beside(request.target, description, request.overwrite):
        tables = itertools.chain([first], pieces)
        write_tables(tables, request.target, request.overwrite, form=request.form, about=about)


def _needed_description(table: Table, file: File, about: Mapping[str, str]) -> str | None:
    """The table's origin, if the file's other fields hold anything that is not computed."""

    def built(context: dict[str, Any] | None) -> bytes:
        stream = io.BytesIO()
        build_from_tables(lambda: iter([table[:0]]), stream, file.schema, None, context, 0)
        return stream.getvalue()

    description = table.origin and table.origin.context and described(table.origin, about)
    with contextlib.suppress(Error):
        has_outline = table.origin and table.origin.context.get(OUTLINE_KEY)
        if not description or (not has_outline and built({}) == built(None)):
            return None
    return description or None

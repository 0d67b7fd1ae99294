"""One table of a file as CSV, JSON Lines or Parquet, and a file built from one."""

from __future__ import annotations

import contextlib
import io
import itertools
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from bytemap.errors import Error
from bytemap.files.building import build_from_tables
from bytemap.files.file import File
from bytemap.io.forms import Request
from bytemap.io.schema_reference import reference_to
from bytemap.io.tabular import write_tables
from bytemap.io.tabular.origin import described, writing_beside
from bytemap.registry import FORMS, TABLE_FORMS
from bytemap.tables.table import Table

_PARQUET_MARK = b"PAR1"


def write(file: File, request: Request) -> None:
    """Write the table that the request names."""
    form = request.form
    about, pieces = reference_to(file.schema, request.target), file.chunks(request.record)
    first = next(pieces)
    description = (
        None if TABLE_FORMS[form].holds_origin else _needed_description(first, file, about)
    )
    with writing_beside(request.target, description, request.overwrite):
        tables = itertools.chain([first], pieces)
        write_tables(tables, request.target, request.overwrite, form=form, about=about)


def _needed_description(table: Table, file: File, about: Mapping[str, str]) -> str | None:
    """The table's origin, if the file's other fields hold anything that is not computed."""

    def built(context: dict[str, Any] | None) -> bytes:
        stream = io.BytesIO()
        build_from_tables(lambda: iter([table[:0]]), stream, file.schema, None, context, 0)
        return stream.getvalue()

    description = table.origin and table.origin.context and described(table.origin, about)
    with contextlib.suppress(Error):
        if not description or built({}) == built(None):
            return None
    return description or None


def claims(form: str, path: Path, data: memoryview) -> bool:
    """Parquet shows in its bytes. Text goes by its name, since a native file may be text too."""
    if data[:4] == data[-4:] == _PARQUET_MARK:
        return form == "parquet"
    return path.suffix.lower() in FORMS[form].suffixes


def read(data: memoryview, request: Request) -> File:
    """The native file that a table file describes."""
    from bytemap.io.tabular.building import read_table_file

    return read_table_file(request.form, data, request)

"""One table of a file as CSV, JSON Lines or Parquet, and a file built from one."""

from __future__ import annotations

import contextlib
import functools
import io
import itertools
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from bytemap.errors import Error
from bytemap.export.conversions import Reader, Request, Writer
from bytemap.export.schema_reference import reference_to
from bytemap.export.table_files import FORMS, write_tables
from bytemap.export.table_files.origin import described, writing_beside
from bytemap.formats.file import File
from bytemap.formats.opening import build_from_tables
from bytemap.tables.table import Table

_PARQUET_MARK = b"PAR1"


def _write(form: str, file: File, request: Request) -> None:
    about, pieces = reference_to(file.schema, request.target), file.chunks(request.record)
    first = next(pieces)
    description = None if FORMS[form].holds_origin else _needed_description(first, file, about)
    with writing_beside(request.target, description, request.overwrite):
        tables = itertools.chain([first], pieces)
        write_tables(tables, request.target, request.overwrite, form=form, about=about)


def _needed_description(table: Table, file: File, about: Mapping[str, str]) -> str | None:
    """The table's origin, if the file's other fields hold anything that is not worked out."""

    def built(context: dict[str, Any] | None) -> bytes:
        stream = io.BytesIO()
        build_from_tables(lambda: iter([table[:0]]), stream, file.schema, None, context, 0)
        return stream.getvalue()

    description = table.origin and table.origin.context and described(table.origin, about)
    with contextlib.suppress(Error):
        if not description or built({}) == built(None):
            return None
    return description or None


def _claims(form: str, path: Path, data: memoryview) -> bool:
    """Parquet shows in its bytes. Text goes by its name, since a native file may be text too."""
    if data[:4] == data[-4:] == _PARQUET_MARK:
        return form == "parquet"
    return path.suffix.lower() in FORMS[form].suffixes


def _read(form: str, data: memoryview, request: Request) -> File:
    from bytemap.export.table_files.building import read_table_file

    return read_table_file(form, data, request)


READERS = [
    Reader(name, functools.partial(_claims, name), functools.partial(_read, name)) for name in FORMS
]
WRITERS = [
    Writer(name, form.suffixes, functools.partial(_write, name), takes_record=True)
    for name, form in FORMS.items()
]

"""A DASTCOM database in another version: one file for 3 and 4, a folder with a set for 5."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from bytemap import storage
from bytemap.compute.orbits.calendar import julian_date
from bytemap.engine.columns.writer import TableRows
from bytemap.engine.schema import Schema, bundled_schema
from bytemap.errors import RequestError
from bytemap.fields.codec import Array
from bytemap.files.file import File
from bytemap.formats.dastcom import placing
from bytemap.formats.dastcom.bodies import BodyFile
from bytemap.formats.dastcom.fields import ZONE, width_of
from bytemap.formats.dastcom.macros import CUT_MARK
from bytemap.io.forms import Request, write_native
from bytemap.schema import model
from bytemap.tables.table import Table


def write(file: File, request: Request) -> None:
    """Write a database in the version that the request names."""
    version = request.form
    from bytemap.formats.dastcom.bodies import BodyFile
    from bytemap.formats.dastcom.file import DastcomFile
    from bytemap.formats.dastcom.writing import write_database

    if not isinstance(file, BodyFile):
        raise RequestError(f"{file.name} is {file.schema.name}; only DASTCOM converts to {version}")
    byte_order = request.byte_order or file.parts[0].tree["byte_order"]
    if version == file.schema.name and (version != "dastcom5" or isinstance(file, DastcomFile)):
        write_native(file, request)
    elif version == "dastcom5":
        write_database(file, request.target, byte_order=byte_order, overwrite=request.overwrite)
    else:
        write_legacy(file, request.target, version, byte_order, request.overwrite)


# Fields that are stored in another form than the one they are made from.
_MADE_FROM = {"ASTNAM": "NAME", "COMNAM": "NAME", "JDFRST": "OBSFRST", "JDLAST": "OBSLAST"}


def write_legacy(
    source: BodyFile, target: Path, version: str, byte_order: str, overwrite: bool
) -> None:
    """Write one file with all of a source's zones."""
    schema = bundled_schema(version)
    older = {"byte_order": byte_order, "header": source.parts[0].header}
    context = placing.context_for(schema, None, source.chunks(columns=["NO", ZONE]), older)
    rows = placing.stored_rows(schema, None, _pieces(source, schema), context["header"])
    with storage.writing(target, overwrite) as stream:
        schema.program.build(context | {"objects": TableRows(rows)}, stream)


def _pieces(source: BodyFile, schema: Schema) -> Iterator[Table]:
    for held in (kind for file in source.parts for kind in file.kinds):
        kind = schema.model.records[held.name]
        stored = [field.name for field in kind.by_name.values() if field.storage]
        sources = {label: _MADE_FROM.get(label, label) for label in stored}
        sources = {label: other for label, other in sources.items() if other in held.by_name}
        columns = [*sources.values(), *(held.by_name.keys() & {"SPTYPT"})]
        for table in source.chunks(held.name, columns):
            fitted = {label: _fitted(label, table, other, kind) for label, other in sources.items()}
            yield Table(fitted)


def _fitted(label: str, table: Table, source: str, kind: model.Record) -> Array:
    column = table[source]
    if source == "NAME":
        column = np.strings.add(" ", column)
    elif label == "SPTYPS" and "SPTYPT" in table:
        column = np.where(column == "", table["SPTYPT"], column)
    elif label in ("JDFRST", "JDLAST"):
        return julian_date(column)
    elif label in ("SRC", "LSRC"):
        # Part of a square root is not the square root of a part, so one that is too long goes.
        room = width_of(kind, "SRC")
        fits = table["LSRC"] <= room
        return column * fits if label == "LSRC" else np.where(fits[:, None], column[:, :room], 0)
    if column.dtype.kind != "U":
        return column
    width = width_of(kind, label)
    cut: Array = column.astype(f"U{width}")
    if label == "COMEST":
        marked = np.strings.add(column.astype(f"U{width - 1}"), CUT_MARK)
        return np.where(cut == column, cut, marked)
    return cut

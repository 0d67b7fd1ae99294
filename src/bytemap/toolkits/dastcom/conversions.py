"""A DASTCOM database in another version: one file for 3 and 4, a folder with a set for 5."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from bytemap import storage
from bytemap.compute.orbits import julian_date
from bytemap.engine.schema import Schema, bundled_schema
from bytemap.errors import RequestError
from bytemap.fields.codec import Array
from bytemap.files.building import build_from_tables
from bytemap.files.file import File
from bytemap.formats.dastcom.file import DastcomFile, Opened
from bytemap.formats.dastcom.record import CUT_MARK, ZONE, width_of
from bytemap.formats.dastcom.writing import write_database
from bytemap.io.forms import Request, write_native
from bytemap.schema import model
from bytemap.tables.table import Table

# Legacy fields that are made from a field of another name.
_MADE_FROM = {"ASTNAM": "NAME", "COMNAM": "NAME", "JDFRST": "OBSFRST", "JDLAST": "OBSLAST"}


def write(file: File, request: Request) -> None:
    """Write a database in the version that the request names."""
    version = request.form
    if not isinstance(file, Opened):
        raise RequestError(f"{file.name} is {file.schema.name}; only DASTCOM converts to {version}")
    byte_order = request.byte_order or file.parts[0].tree["byte_order"]
    if version == file.schema.name and (version != "dastcom5" or isinstance(file, DastcomFile)):
        write_native(file, request)
    elif version == "dastcom5":
        write_database(file, request.target, byte_order=byte_order, overwrite=request.overwrite)
    else:
        schema = bundled_schema(version)
        context = {"byte_order": byte_order, "header": file.parts[0].header}
        with storage.writing(request.target, request.overwrite) as stream:
            build_from_tables(lambda: _pieces(file, schema), stream, schema, "objects", context)


def _pieces(source: Opened, schema: Schema) -> Iterator[Table]:
    """A database's records with the columns and widths of a legacy schema."""
    for held in (kind for file in source.parts for kind in file.kinds):
        kind = schema.model.records[held.name]
        stored = [field.name for field in kind.by_name.values() if field.storage]
        sources = {label: _MADE_FROM.get(label, label) for label in stored}
        sources = {label: other for label, other in sources.items() if other in held.by_name}
        columns = [ZONE, *sources.values(), *(held.by_name.keys() & {"SPTYPT"})]
        for table in source.chunks(held.name, columns):
            fitted = {label: _fitted(label, table, other, kind) for label, other in sources.items()}
            yield Table(fitted | {ZONE: table[ZONE]})


def _fitted(label: str, table: Table, source: str, kind: model.Record) -> Array:
    column = table[source]
    if source == "NAME":
        column = np.strings.add(" ", column)
    elif label == "SPTYPS" and "SPTYPT" in table:
        column = np.where(column == "", table["SPTYPT"], column)
    elif label in ("JDFRST", "JDLAST"):
        return julian_date(column)
    elif label in ("SRC", "LSRC"):
        # A cut SRC would give a wrong covariance, so one that is too long is dropped.
        room = width_of(kind, "SRC")
        fits = table["LSRC"] <= room
        if label == "LSRC":
            return np.where(fits, column, 0)
        return np.where(fits[:, None], column[:, :room], 0)
    if column.dtype.kind != "U":
        return column
    width = width_of(kind, label)
    cut: Array = column.astype(f"U{width}")
    if label == "COMEST":
        marked = np.strings.add(column.astype(f"U{width - 1}"), CUT_MARK)
        return np.where(cut == column, cut, marked)
    return cut

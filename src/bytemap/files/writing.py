"""`write_table`, and what any table needs on its way to a native file: a schema and a header."""

from __future__ import annotations

import contextlib
import dataclasses
import os
import re
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from bytemap import registry, storage
from bytemap.engine import lists
from bytemap.engine.nesting import OUTLINE_KEY
from bytemap.engine.schema import Schema, SchemaLike, bundled_schema, load_schema, schema_from_text
from bytemap.errors import BuildError, RequestError, SchemaError, shown, warn
from bytemap.fields.codec import Array
from bytemap.files.building import build_from_tables, table_builder
from bytemap.files.file import File
from bytemap.files.opening import open_file
from bytemap.schema.loader import bundled_schemas
from bytemap.schema.model import Field, Record
from bytemap.tables.intake import INDEX, as_table
from bytemap.tables.missing import missing_in
from bytemap.tables.ragged import RaggedArray
from bytemap.tables.spelling import unguarded
from bytemap.tables.table import Origin, Table

ROW_NUMBERS = re.compile(r"index|level_0|row_nr|column0+|Unnamed: 0|__index_level_0__|")
"""The names that pandas, Polars, DuckDB and R give to a column of row numbers."""

LABEL_KEY = "_label"
"""In the context of a product's table, the path of its label."""

_MOST_NAMED = 6


def write_table(
    table: Any,
    path: storage.Writable,
    schema: SchemaLike | None = None,
    record: str | None = None,
    *,
    context: Mapping[str, Any] | None = None,
    overwrite: bool = False,
    like: storage.Readable | File | None = None,
) -> None:
    """Write a table as a native file, to a path, a binary file object or `-`.

    `table` is a `Table`, a mapping of columns, or a table of pandas, Polars, Arrow, DuckDB or
    astropy. `context` holds the file's other fields, such as its header; what it leaves out is
    computed or takes its default. `like` names a file to take them from, and the schema too. A
    table from `read_table` brings its own schema, record and context. A table of a product with a
    label is written into a copy of its data file.

    >>> stars = bytemap.read_table("sample_stars.bin")
    >>> bytemap.write_table(stars[stars["magnitude"] < 5], "bright.bin")
    """
    name, columns = storage.name_of(path), as_table(table)
    loaded, origin = None if schema is None else load_schema(schema), columns.origin
    if like is None and schema is None:
        like = label_of(origin)
    model = None if like is None else open_like(like, loaded)
    if model is not None and model._edits_in_place:
        with storage.writing(path, overwrite) as stream:
            model._write_edited(columns, record or table_name(origin), stream)
        return
    if model is not None:
        loaded, origin = model.schema, origin_of(model, record or getattr(origin, "record", None))
    elif loaded is None and origin is not None:
        loaded = origin.loaded_schema or named_schema(origin.schema_keys, "the table")
    if loaded is None:
        raise RequestError("write_table needs a schema, or like= a file of the format")
    if (
        form := registry.form_of_suffix(storage.unpacked_name(name).suffix)
    ) in registry.TABLE_FORMS:
        warn(f"{name} gets the native format {loaded.name}, not {form}; convert writes {form}")
    # Columns that are given by name are new data. A data frame may have come from a file.
    is_foreign = not isinstance(table, Table | Mapping | np.ndarray)
    if is_foreign and columns.origin is None:
        warn_of_guards(columns, name)
    columns = _fitted(columns, loaded, origin)
    try:
        with storage.writing(path, overwrite) as stream:
            build_from_tables(
                lambda: iter([columns]), stream, loaded, record, context, len(columns)
            )
            if context is None and (is_foreign or origin is not None):
                warn_of_lost_header(loaded, record, origin, name)
    except BuildError as error:
        error.file = name
        raise


def label_of(origin: Origin | None) -> str | None:
    """The label of the product that a table came from, if it came from one."""
    if origin is None or not isinstance(label := origin.context.get(LABEL_KEY), str):
        return None
    if not os.path.isfile(label):
        raise RequestError(
            f"the table is from the product {label}, which is not there; give its label as like= "
            "(--like)"
        )
    return label


def table_name(origin: Origin | None) -> str | None:
    """Which of a product's objects a table is."""
    return origin.record if origin and LABEL_KEY in origin.context else None


def open_like(like: storage.Readable | File, schema: Schema | None) -> File:
    """The file that `like` names."""
    file: File = like if isinstance(like, File) else open_file(like, schema)
    return file


def origin_of(file: File, record: str | None) -> Origin | None:
    """The header that a table of this file would have."""
    if record is None and not table_builder(file.schema).views:
        with contextlib.suppress(RequestError):
            record = ".".join(lists.find_list_field(file.schema.program.file, None)[0])
    if (origin := next(file.chunks(record, rows=1)).origin) is None:
        return None
    header = {key: each for key, each in origin.context.items() if key != OUTLINE_KEY}
    return dataclasses.replace(origin, context=header)


def named_schema(keys: Mapping[str, Any], holder: str, folder: Path = Path()) -> Schema:
    """The schema that the keys of a dump or an origin name. A relative path starts at `folder`."""
    if isinstance(text := keys.get("schema_text"), str):
        return schema_from_text(text, f"the schema in {holder}")
    name, path = str(keys.get("schema")), str(keys.get("schema_file") or "") or None
    if path is None and name in bundled_schemas():
        return bundled_schema(name)
    if path is None and name == registry.CONSTRUCT_FORMAT:
        raise SchemaError(
            f"{holder} was made with a Construct that has opaque fields, which a file cannot "
            "hold; give that Construct again, as schema="
        )
    try:
        schema = load_schema(folder / path if path and os.path.isfile(folder / path) else name)
    except SchemaError as error:
        if error.faults:
            raise
        schema = None
    if schema is None or schema.is_bundled or schema.name != name:
        raise SchemaError(f"{holder} needs the schema {shown(name)}; give its path with --schema")
    return schema


def header_fields(schema: Schema, record: str | None) -> list[str]:
    """What a file holds outside one table that the builder cannot compute."""
    model, file = schema.model, schema.program.file
    views = table_builder(schema).views
    found = [] if model.order_field is None else ["the byte order"]
    if views and record in (None, *views):
        return [*found, "the header", "the comments"]
    extents = (
        extent
        for holder in (file, *model.records.values())
        for field in holder.fields
        for extent in (*field.count, field.size, field.at)
    )
    computed = {path[-1] for each in extents if each is not None for path in each.references}
    return found + list(dict.fromkeys(_free_fields(file, "", record, computed)))


def warn_of_lost_header(
    schema: Schema, record: str | None, origin: Origin | None, name: str
) -> None:
    """Say which fields took their defaults, unless `origin` had them."""
    if origin is not None and origin.schema == schema.name and origin.has_context:
        return
    lost = header_fields(schema, record or getattr(origin, "record", None))
    if origin is not None and not origin.has_context:
        lost = lost or ["the records around the rows"]
    if lost:
        warn(
            f"{name}: the table does not carry its file's header, so these are set anew: "
            f"{listed(lost)}. Take them from a file with --like FILE (like= or context= in Python)"
        )


def listed(names: list[str]) -> str:
    """The first few names, for a message."""
    rest = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + (f" and {rest} more" if rest > 0 else "")


def warn_of_guards(table: Table, name: str) -> bool:
    """Warn if text still has the apostrophe that CSV gave it. Returns whether it has."""
    for heading, column in table.items():
        if column.dtype.kind == "U" and not isinstance(column, RaggedArray):
            texts = np.ma.getdata(column)
            for text in texts[np.strings.startswith(texts, "'")].tolist():
                if unguarded(text) != text:
                    warn(
                        f"{name}: column {heading!r} has {shown(text)}, which is written as it is. "
                        "If bytemap added that apostrophe in a CSV file, remove it"
                    )
                    return True
    return False


def _free_fields(
    holder: Record, prefix: str, record: str | None, computed: set[str]
) -> Iterator[str]:
    for field in holder.fields:
        name, stored = prefix + field.name, field.storage
        if field.cases and field.repeated:
            if record is not None and record not in (name, *_names_inside(field)):
                yield name
        elif field.cases:
            for case in field.cases:
                yield from _free_fields(case.record, f"{name}.", record, computed)
        elif stored is not None and not field.is_gap and field.name not in computed:
            is_fixed = stored.const is not None or stored.marks is not None or field.checksum
            if not is_fixed and not (field.default is not None and field.default.names):
                yield name


def _names_inside(field: Field) -> Iterator[str]:
    """The names by which a table may mean this list, or one that is nested in it."""
    yield field.name
    for case in field.cases:
        yield case.record.name
        for inner in case.record.fields:
            if inner.cases:
                yield from _names_inside(inner)


def _fitted(table: Table, schema: Schema, origin: Origin | None) -> Table:
    """A table without its row numbers, and with blank text where null cannot be stored."""
    fields: dict[str, list[Field]] = {name: [] for name in table_builder(schema).extra_columns}
    for holder in schema.model.records.values():
        for name, field in holder.by_name.items():
            fields.setdefault(name, []).append(field)
    columns = {}
    for name, column in table.items():
        own = fields.get(name, fields.get(name.rpartition(".")[2]))
        is_numbering = column.dtype.kind in "iu" and column.ndim == 1
        if own is None and is_numbering and ROW_NUMBERS.fullmatch(name):
            continue
        if own is None and table.info[name] is INDEX:
            warn(f"the index {shown(name)} is not written: {schema.name} has no such field")
            continue
        _refuse_other_unit(name, table.info[name].unit, own or [])
        columns[name] = _blanked(column) if own and all(map(_is_plain_text, own)) else column
    return Table(columns, table.info, origin)


def _is_plain_text(field: Field) -> bool:
    stored = field.storage
    return bool(
        stored
        and stored.holds == "text"
        and not (stored.missing or stored.packed or stored.is_token or field.repeated)
    )


def _blanked(column: Array) -> Array:
    if isinstance(column, RaggedArray) or not (missing := missing_in(column)).any():
        return column
    if missing.all():
        return np.full(column.shape, "")
    return np.where(missing, "", np.ma.getdata(column)) if column.dtype.kind == "U" else column


def _refuse_other_unit(name: str, unit: str, fields: list[Field]) -> None:
    """Only astropy's columns bring a unit, and only astropy can compare two."""
    wanted = {field.unit for field in fields}
    if unit and len(wanted) == 1 and (units := sys.modules.get("astropy.units")):
        given, own = (units.Unit(each, parse_strict="silent") for each in (unit, *wanted))
        if given != own and given.is_equivalent(own):
            raise RequestError(f"column {name!r} is in {unit}, but its field in {own}; convert it")

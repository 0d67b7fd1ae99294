"""Builds a native file from a table."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from typing import Any, BinaryIO, ClassVar

from bytemap import registry
from bytemap.engine import lists
from bytemap.engine.nesting import OUTLINE_KEY, NestedRows
from bytemap.engine.schema import Schema
from bytemap.tables.intake import TableRows, as_table
from bytemap.tables.table import Table


class TableBuilder:
    """Turns a table into a file's records. A format subclasses this where they differ."""

    extra_columns: ClassVar[tuple[str, ...]] = ()
    """Columns of the format's tables that are not fields, and are accepted when building."""
    views: ClassVar[tuple[str, ...]] = ()
    """Records of the schema that are not stored, but are the rows of a table that is computed."""

    def __init__(self, schema: Schema) -> None:
        self.schema = schema

    def stored_columns(self, table: Table, first_row: int) -> Table:
        """A piece of a table as the schema's own columns. `first_row` counts from 0."""
        return table

    def context(
        self, record: str, tables: Callable[[], Iterator[Table]], given: Mapping[str, Any]
    ) -> Mapping[str, Any]:
        """The file's other fields, such as its header. Each call of `tables` gives the pieces."""
        return given

    def stored_rows(
        self, record: str, tables: Iterator[Table], context: Mapping[str, Any]
    ) -> Iterator[Table]:
        """The table's rows, and any that the format needs between them."""
        return tables

    def build_view(
        self, tables: Iterator[Table], stream: BinaryIO, context: Mapping[str, Any]
    ) -> None:
        """Build a file from the pieces of a table that is one of `views`."""
        raise NotImplementedError


def table_builder(schema: Schema) -> TableBuilder:
    """The builder for a schema's tables."""
    builder: TableBuilder = registry.load(registry.format_of(schema).table_builder)(schema)
    return builder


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
    builder = table_builder(schema)
    if record in builder.views:
        own = origin.context if origin and origin.record == record else {}
        builder.build_view(map(as_table, tables()), stream, own if context is None else context)
        return
    header = origin.context if context is None and origin else context
    if nesting := lists.find_nesting(lists.with_header(schema.program.file, header or {}), record):
        own = origin.context if origin and origin.record == record else {}
        records = NestedRows(nesting, lambda: map(as_table, tables()), own.get(OUTLINE_KEY))
        if context is None:
            context = lists.recounted(
                origin.context if origin else {}, schema.program.file, nesting.path, len(records)
            )
        schema.program.build(lists.with_list(context, nesting.path, records), stream)
        return
    path, _, kind = lists.find_list_field(schema.program.file, record)
    if context is None:
        context = lists.recounted(origin.context, schema.program.file, path, rows) if origin else {}
    name = kind or ".".join(path)

    def pieces() -> Iterator[Table]:
        first_row = 0
        for table in map(as_table, tables()):
            yield builder.stored_columns(table, first_row)
            first_row += len(table)

    context = builder.context(name, pieces, context)
    run = TableRows(builder.stored_rows(name, pieces(), context), kind)
    schema.program.build(lists.with_list(context, path, run), stream)

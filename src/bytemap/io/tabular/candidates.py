"""The tables that schemas describe, and which of them a file's headings mean."""

from __future__ import annotations

import collections
import contextlib
import functools
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bytemap import registry
from bytemap.engine import lists
from bytemap.engine.columns.block import column_fields
from bytemap.engine.nesting import Nesting
from bytemap.engine.schema import Schema, bundled_schema
from bytemap.errors import Error, FormatError, RequestError, shown, suggestion
from bytemap.files.building import table_builder
from bytemap.files.recognition import own_schemas
from bytemap.files.writing import ROW_NUMBERS
from bytemap.schema.loader import bundled_schemas
from bytemap.schema.model import Case, Field, Record
from bytemap.tables.table import Table

_INDEX = re.compile(r"\[\s*(\d{1,9})\s*\]")
_BUNDLED_NAME = re.compile(r"[A-Za-z_][\w .-]*")
_INDICES = re.compile(rf"(?:{_INDEX.pattern}){{1,8}}$")


def split_heading(heading: str) -> tuple[str, tuple[int, ...]]:
    """A heading's name, and the item of an array that it stands for: `data[2]` is `data`, (2,)."""
    heading = heading.strip()
    if (place := _INDICES.search(heading)) is None or not place.start():
        return heading, ()
    return heading[: place.start()].strip(), tuple(map(int, _INDEX.findall(place[0])))


@dataclass(frozen=True, eq=False)
class Destination:
    """A list of records that a table can fill, or one record type (`kind`) in it."""

    schema: Schema
    path: lists.ListPath
    field: Field
    kind: str | None = None
    set_builder: str | None = None
    """What builds it, if it means all the lists in a set of files."""
    nesting: Nesting | None = None
    """The way to the rows, if they are records inside those of the list."""

    @functools.cached_property
    def kinds(self) -> list[Record]:
        if self.nesting is not None:
            return self.nesting.levels[-1]
        return [case.record for case in self.field.cases if self.kind in (None, case.record.name)]

    @functools.cached_property
    def columns(self) -> dict[str, list[Field]]:
        """The fields behind each dotted name. Record types may share a name."""
        if self.nesting is not None:
            return self.nesting.columns
        return {".".join(path): fields for path, fields in column_fields(self.kinds).items()}

    @functools.cached_property
    def _loose_names(self) -> dict[str, str | None]:
        counts = collections.Counter(map(_loose, self.columns))
        return {_loose(name): name if counts[_loose(name)] == 1 else None for name in self.columns}

    def column_named(self, name: str) -> str | None:
        """The column that a name means. Case counts only where it tells two columns apart."""
        return name if name in self.columns else self._loose_names.get(_loose(name))

    def is_row_numbers(self, heading: str) -> bool:
        """Whether a heading is one that libraries give to row numbers, and means no column."""
        return bool(ROW_NUMBERS.fullmatch(heading)) and not self.column_named(heading)

    def unknown_columns(self, names: Sequence[str]) -> list[str]:
        """The names that mean no column, and that the format's own code does not take either."""
        builder = table_builder(self.schema)
        names = [name for name in names if not self.is_row_numbers(name)]
        unknown = [name for name in names if not self.column_named(name)]
        unknown = [name for name in unknown if name not in builder.extra_columns]
        if 0 < len(unknown) < len(names):
            with contextlib.suppress(Error):
                empty = Table({name: np.zeros(0, str) for name in unknown})
                left = builder.stored_columns(empty, 0)
                return [name for name in unknown if name in left]
        return unknown

    def is_filled_by(self, names: Sequence[str]) -> bool:
        """Whether these columns leave out no stored field."""
        stored = {name for name, fields in self.columns.items() if fields[0].storage}
        return stored <= set(map(self.column_named, names))

    def narrowed(self, names: Sequence[str]) -> Destination:
        """The one record type that has these columns, if no row could be of another."""
        given = set(filter(None, map(self.column_named, names)))
        possible = [
            kind
            for kind in self.kinds
            if given <= _leaves(kind).keys()
            or given >= {name for name, field in _leaves(kind).items() if field.storage}
        ]
        if self.nesting is None and len(possible) == 1 and given <= _leaves(possible[0]).keys():
            return Destination(self.schema, self.path, self.field, possible[0].name)
        return self

    @property
    def depends_on_header(self) -> bool:
        """Whether other fields of the file decide how these records are laid out."""
        return any(argument.names - {"index"} for _, argument in self.field.arguments)

    @property
    def is_likely(self) -> bool:
        """False for a table that is hardly ever meant unless it is named.

        That is one of a bundled schema that must be named, or a lesser one beside a format's view.
        """
        schema, views = self.schema, table_builder(self.schema).views
        if schema.is_bundled and not registry.format_of(schema).schemas:
            return str(schema.model.recognise) != "false"
        return not views or self.path[0] in views

    @property
    def record(self) -> str:
        """The name by which the builder finds it."""
        if self.nesting is not None:
            return self.nesting.name
        fields = lists.list_fields(self.schema.program.file)
        kinds = [case.record.name for _, field in fields for case in field.cases]
        return self.kind if self.kind and kinds.count(self.kind) == 1 else ".".join(self.path)


class Candidates:
    """The tables of one schema, or of all that are known. Schemas are loaded on first use."""

    def __init__(
        self, schema: Schema | None, record: str | None, header: Mapping[str, Any] | None = None
    ) -> None:
        """`header` holds the file's other fields, which may define the table's columns."""
        self.schema, self._record, self._header = schema, record, header
        self._has_headings = False
        """Whether a line has fitted one of the first tables wholly. The lines after it are data."""

    @functools.cached_property
    def destinations(self) -> list[Destination]:
        if self.schema is not None:
            return _destinations(self.schema, self._record, self._header)
        if not (found := self._of_schemas(bundled_schemas())):
            raise RequestError(f"no format has {shown(self._record)} records; give --schema")
        return found

    @functools.cached_property
    def _first(self) -> list[Destination]:
        """The tables that win a tie. Loading all other schemas is put off until they can matter."""
        return self.destinations if self.schema else self._of_schemas(registry.FIRST_FOR_TABLES)

    def _of_schemas(self, bundled: Iterable[str]) -> list[Destination]:
        found = []
        for schema in _known_schemas(bundled):
            with contextlib.suppress(RequestError):
                found += _destinations(schema, self._record)
        return found

    def _name_in(self, heading: str) -> str:
        """A heading without its index, unless that is part of a field's own name."""
        name, place = split_heading(heading)
        return heading if place and any(heading in each.columns for each in self._first) else name

    def recognised(self, headings: Sequence[str]) -> int:
        """The most of these headings that any one table has."""
        names = collections.Counter(map(self._name_in, headings))

        def most(destinations: list[Destination]) -> int:
            counts = (
                sum(count for name, count in names.items() if each.column_named(name))
                for each in destinations
            )
            return max(counts, default=0)

        possible = sum(count for name, count in names.items() if _BUNDLED_NAME.fullmatch(name))
        found = most(self._first)
        self._has_headings |= found == possible > 1
        return found if self._has_headings or found >= possible else most(self.destinations)

    def choose(self, headings: Sequence[str], file: str) -> Destination:
        """The one table that has all these columns."""
        names = list(dict.fromkeys(map(self._name_in, headings)))
        if self.schema is None:
            filled = [
                each.narrowed(names) for each in self._first if not each.unknown_columns(names)
            ]
            if len(filled) == 1 and filled[0].is_likely and filled[0].is_filled_by(names):
                return filled[0]
        unknown_columns = {each: each.unknown_columns(names) for each in self.destinations}
        fitting = [each.narrowed(names) for each, unknown in unknown_columns.items() if not unknown]
        if len(fitting) > 1:
            fitting = [each for each in fitting if each.is_likely] or fitting
            fitting = [each for each in fitting if each.is_filled_by(names)] or fitting
            first = [each for each in fitting if each.schema.name in registry.FIRST_FOR_TABLES]
            if all(each.schema.is_bundled for each in fitting):
                fitting = [each for each in first if each.is_filled_by(names)] or fitting
        if len(fitting) == 1:
            return fitting[0]
        if fitting:
            choices = (f"--schema {each.schema.name} --record {each.record}" for each in fitting)
            raise FormatError(
                f"{file}: several tables have these columns; give {' or '.join(choices)}"
            )
        nearest = min(unknown_columns, key=lambda each: len(unknown_columns[each]))
        for whole in self._sets():
            if not (unknown := whole.unknown_columns(names)):
                return whole
            if len(unknown) < len(unknown_columns[nearest]):
                nearest, unknown_columns[whole] = whole, unknown
        if self.schema is None and 2 * len(unknown_columns[nearest]) >= len(names):
            raise FormatError(
                f"{file}: no format that bytemap knows has the columns {shown(names)}; "
                "name one with --schema"
            )
        column = unknown_columns[nearest][0]
        raise FormatError(
            f"{file}: the table {nearest.record} of {nearest.schema.name} has no column "
            f"{shown(column)}; {suggestion(column, nearest.columns)}"
        )

    def _sets(self) -> Iterator[Destination]:
        """For each format that keeps its lists in separate files, all those lists as one."""
        for schema in dict.fromkeys(each.schema for each in self.destinations):
            parts = [each for each in self.destinations if each.schema is schema]
            if len(parts) > 1 and (builder := registry.format_of(schema).set_builder):
                cases = tuple(case for each in parts for case in each.field.cases)
                field = replace(parts[0].field, cases=cases)
                yield Destination(schema, ("rows",), field, set_builder=builder)


def _destinations(
    schema: Schema, record: str | None, header: Mapping[str, Any] | None = None
) -> list[Destination]:
    file = lists.with_header(schema.program.file, header or {})
    fields = list(lists.list_fields(file))
    views = {
        name: Destination(schema, (name,), Field(name, cases=(Case(schema.model.records[name]),)))
        for name in table_builder(schema).views
    }
    if record in views:
        return [views[record]]
    if nesting := lists.find_nesting(file, record):
        return [_nested(schema, nesting)]
    if record is not None or not fields:
        return [Destination(schema, *lists.find_list_field(file, record))]
    own = [Destination(schema, path, field) for path, field in fields] + list(views.values())
    # Only the columns of an enclosing record can tell that a nested table is meant.
    nested = (each for each in lists.nestings(file) if _has_enclosing_columns(each))
    return own + [
        _nested(schema, each) for each in nested if not registry.format_of(schema).schemas
    ]


def _nested(schema: Schema, nesting: Nesting) -> Destination:
    return Destination(schema, nesting.path, nesting.field, nesting.kind, nesting=nesting)


def _has_enclosing_columns(nesting: Nesting) -> bool:
    with contextlib.suppress(RequestError):
        return len(nesting.columns) > len(column_fields(nesting.levels[-1]))
    return False


def _known_schemas(bundled: Iterable[str]) -> list[Schema]:
    """A user's schema replaces a bundled one of its name."""
    schemas = [*map(bundled_schema, bundled), *own_schemas()[0]]
    return list({schema.name: schema for schema in schemas}.values())


def _leaves(record: Record) -> dict[str, Field]:
    return {".".join(path): fields[0] for path, fields in column_fields([record]).items()}


def _loose(name: str) -> str:
    return re.sub(r"[\s_-]+", "_", name.casefold())

"""A native file from a table file: matches headings with fields, types the cells, and builds."""

from __future__ import annotations

import collections
import contextlib
import dataclasses
import functools
import itertools
import math
import re
from collections.abc import Iterator, Mapping
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from bytemap import registry
from bytemap.errors import BuildError, FormatError, ParseError, RequestError, shown
from bytemap.fields.codec import CodecError
from bytemap.files.building import build_from_tables
from bytemap.files.file import File
from bytemap.files.writing import (
    label_of,
    open_like,
    origin_of,
    table_name,
    warn_of_guards,
    warn_of_lost_header,
)
from bytemap.io.forms import Request, built_file, referred_schema
from bytemap.io.tabular.candidates import Candidates, Destination, split_heading
from bytemap.io.tabular.cells import FREE_TEXT, CellConverter, ColumnType
from bytemap.io.tabular.sheet import SUFFIX, Sheet, SheetPiece, origin_beside
from bytemap.registry import TABLE_FORMS
from bytemap.tables.ragged import Column, RaggedArray, items_of, map_items
from bytemap.tables.table import Origin, Table

_PANDAS_LABELS = ("Unnamed: 0", "__index_level_0__")


def read(data: memoryview, request: Request) -> File:
    """The native file that a table file describes, built in scratch space."""
    sheet_class, name = registry.load(TABLE_FORMS[request.form].sheet), str(request.source)

    if request.like is None and request.schema is None and sheet_class.holds_origin:
        origin = sheet_class(data, request, _candidates(request, None)).origin
        if label := label_of(origin):
            record = request.record or table_name(origin)
            request = dataclasses.replace(request, like=open_like(label, None), record=record)
    if request.like is not None and request.like._edits_in_place:
        return _edited(request.like, sheet_class, data, request)

    def importer_for(beside: Origin | None) -> _SheetImporter:
        sheet: Sheet = sheet_class(data, request, _candidates(request, beside))
        sheet.origin = sheet.origin or beside
        destination = _candidates(request, sheet.origin).choose(sheet.headings, name)
        return _SheetImporter(sheet, destination, name)

    beside = None if sheet_class.holds_origin else origin_beside(request.source)
    try:
        importer = importer_for(beside)
    except FormatError:
        if beside is None:
            raise
        # Another program may have put a table with other columns under the same name since.
        importer = importer_for(None)
    destination = importer.destination
    if request.like is not None:
        record = None if destination.set_builder else destination.record
        importer.origin = origin_of(request.like, record)
    if destination.set_builder:
        file: File = registry.load(destination.set_builder)(importer.tables, name)
    else:
        file = built_file(importer.build, destination.schema, request)
    warn_of_lost_header(destination.schema, destination.record, importer.origin, name)
    return file


def _edited(product: File, sheet_class: Any, data: memoryview, request: Request) -> File:
    """A copy of a product's data file, with the values of a table file in it."""
    name, record = str(request.source), request.record
    if record is None and sheet_class.holds_origin:
        record = table_name(sheet_class(data, request, Candidates(None, None)).origin)
    schema = product._table_file(record)[0].schema
    candidates = Candidates(schema, None)
    sheet: Sheet = sheet_class(data, request, candidates)
    pieces = list(_SheetImporter(sheet, candidates.choose(sheet.headings, name), name).tables())
    names = pieces[0].columns if pieces else []
    joined: Any = np.ma.concatenate
    table = Table({each: joined([piece[each] for piece in pieces]) for each in names})
    return built_file(functools.partial(product._write_edited, table, record), schema, request)


def _candidates(request: Request, origin: Origin | None) -> Candidates:
    """The schema and record that the request names, or else those that the table file names."""
    if origin is None:
        return Candidates(request.schema, request.record)
    schema = request.schema or referred_schema(origin.schema_keys, request.source)
    own = origin.record if schema.name == origin.schema else None
    return Candidates(schema, request.record or own, origin.context if own else None)


class _MatchedColumn(NamedTuple):
    """A column of the table, and where the file has it: at one heading, or at one for each item."""

    type: ColumnType
    shape: tuple[int, ...]
    positions: list[int]


class _SheetImporter:
    def __init__(self, sheet: Sheet, destination: Destination, name: str) -> None:
        self._sheet, self.destination, self._name = sheet, destination, name
        self.origin = sheet.origin
        self._may_have_guards = not sheet.has_guards and sheet.origin is None
        with self._explaining_lost_header():
            self._columns = dict(self._matched())
        if sheet.headings and not self._columns:
            raise FormatError(f"{name}: all its columns are derived, and none is stored")
        texts = [each.type for each in self._columns.values() if each.type.kind in "UV"]
        sheet.is_all_text = len(texts) == len(self._columns)
        sheet.keeps_empty_text = sheet.is_all_text or any(
            each.can_be_missing or each.kind == "V" for each in texts
        )
        self._converter = CellConverter(self._cells, sheet.decimal_mark)

    def build(self, stream: BinaryIO) -> None:
        schema, record = self.destination.schema, self.destination.record
        try:
            with self._explaining_lost_header():
                build_from_tables(self.tables, stream, schema, record, rows=self._sheet.rows)
        except BuildError as error:
            # The builder's place is in the native file, which the user will never see.
            error.offset = error.column = error.last_column = None
            error.line = self._line_of(error)
            raise

    @contextlib.contextmanager
    def _explaining_lost_header(self) -> Iterator[None]:
        """Without the header that lays the rows out, an error may lie far from its cause."""
        try:
            yield
        except (BuildError, RequestError) as error:
            if self.origin is not None or not self.destination.depends_on_header:
                raise
            advice = (
                "the layout of these rows depends on their file's header, which convert keeps in "
                f"Parquet, or beside a text table in {self._name}{SUFFIX}; it is not there. "
                "Take the header from a file with --like FILE"
            )
            if isinstance(error, RequestError):
                raise RequestError(f"{self._name}: {error}; {advice}") from None
            error.message = "; ".join(filter(None, [error.message, advice]))
            raise

    def _matched(self) -> Iterator[tuple[str, _MatchedColumn]]:
        places: dict[str, dict[tuple[int, ...], int]] = collections.defaultdict(dict)
        for position, heading in enumerate(self._sheet.headings):
            if self.destination.is_row_numbers(heading):
                continue
            is_name = heading in self.destination.columns
            given, place = (heading, ()) if is_name else split_heading(heading)
            name = self.destination.column_named(given) or given
            if place in places[name]:
                raise FormatError(f"{self._name}: two columns have the heading {shown(heading)}")
            places[name][place] = position
        self._refuse_unnamed(places)
        for name, positions in places.items():
            fields = self.destination.columns.get(name)
            if (column_type := ColumnType.of(fields) if fields else FREE_TEXT) is not None:
                shape = tuple(index + 1 for index in max(positions))
                if len(positions) != math.prod(shape) or set(positions) != set(np.ndindex(shape)):
                    raise FormatError(
                        f"{self._name}: the items of {shown(name)} must be numbered from [0], "
                        "with none left out"
                    )
                if shape and column_type.kind == "U":
                    # The cells that pad a list are missing, and are no empty texts.
                    column_type = column_type._replace(can_be_missing=True)
                in_order = [positions[at] for at in sorted(positions)]
                yield name, _MatchedColumn(column_type, shape, in_order)

    def _refuse_unnamed(self, named: Mapping[str, object]) -> None:
        """A skipped column must be empty or hold row numbers. Row labels may be any text."""
        has_first = next(iter(self.destination.columns), None) in named
        for position, heading in enumerate(self._sheet.headings):
            is_labels = heading in _PANDAS_LABELS or (not heading and not position and has_first)
            if is_labels or not self.destination.is_row_numbers(heading):
                continue
            allowed = re.compile(r"\s*\d*\s*" if heading else r"\s*")
            cells = (cell for block in self._sheet.blocks() for cell in block.column(position))
            if not all(map(allowed.fullmatch, map(str, cells))):
                problem = f"{heading!r} is not a field" if heading else "no heading"
                raise FormatError(f"{self._name}: column {position + 1} has values, but {problem}")

    def tables(self) -> Iterator[Table]:
        first_row = 0
        for block in self._sheet.blocks():
            columns = {name: self._typed(name, block, first_row) for name in self._columns}
            table = Table(columns, origin=self.origin)
            if self._may_have_guards and warn_of_guards(table, self._name):
                self._may_have_guards = False
            yield table
            first_row += len(table)
        if self.origin and not first_row:
            yield Table({}, origin=self.origin)

    def _typed(self, name: str, block: SheetPiece, first_row: int) -> Column:
        column = self._columns[name]
        if block.split is not None:
            cells = np.add.outer(block.split.firsts, column.positions).ravel()
            if (plain := self._converter.typed_plain(block.split, cells, column.type)) is not None:
                return plain.reshape(-1, *column.shape)
        parts: list[Any] = [block.column(position) for position in column.positions]
        whole = parts[0]
        if column.shape:
            if len({(part.shape, part.dtype.kind in "iuf" or part.dtype) for part in parts}) > 1:
                raise FormatError(f"{self._name}: the items of {shown(name)} differ in type")
            stack = np.ma.stack if any(map(np.ma.isMaskedArray, parts)) else np.stack
            whole = stack(parts, 1).reshape(len(whole), *column.shape, *whole.shape[1:])
        try:
            return map_items(lambda cells: self._converter.typed(cells, column.type), whole)
        except CodecError as error:
            row, *item = _place_of(error.row or 0, whole)
            raise ParseError(
                found=shown(error.found),
                expected=error.expected,
                file=self._name,
                path=(*self.destination.path, first_row + row, name, *item),
                line=block.lines[row] if block.lines else None,
            ) from None

    def _cells(self, kinds: str) -> Iterator[tuple[str, int | None]]:
        """Every cell of text in the columns of some kinds, with its column's `first_year`."""
        columns = [each for each in self._columns.values() if each.type.kind in kinds]
        for block in self._sheet.blocks():
            for column in columns:
                for part in map(block.column, column.positions):
                    if part.dtype.kind == "O":
                        distinct = dict.fromkeys(items_of(part).ravel().tolist())
                        texts = (cell for cell in distinct if isinstance(cell, str))
                        yield from ((cell, column.type.first_year) for cell in texts)

    def _line_of(self, error: BuildError) -> int | None:
        depth = len(self.destination.path)
        row = error.path[depth] if len(error.path) > depth else None
        if error.path[:depth] != self.destination.path or not isinstance(row, int):
            return None
        lines = (line for block in self._sheet.blocks() for line in block.lines)
        return next(itertools.islice(lines, row, None), None)


def _place_of(index: int, column: Column) -> list[int]:
    """The row of an item, and its indices in that row, from its index among all items."""
    if not isinstance(column, RaggedArray):
        return list(map(int, np.unravel_index(index, column.shape)))
    item, *inner = _place_of(index, column.values)
    row = int(np.searchsorted(column.offsets, item, "right")) - 1
    return [row, item - int(column.offsets[row]), *inner]

"""Builds a DAF from a table with a row for each element."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from bytemap.engine.schema import bundled_schema
from bytemap.errors import BuildError, shown, suggestion
from bytemap.fields.codec import Array
from bytemap.fields.columns import stretches_in
from bytemap.files.building import TableBuilder
from bytemap.formats.daf.editing import write_contents
from bytemap.formats.daf.file import ELEMENT, NEW_FILE
from bytemap.formats.daf.layout import Contents
from bytemap.tables.intake import refuse_unknown_columns
from bytemap.tables.missing import missing_in
from bytemap.tables.table import Table

_SUMMARY = ("name", "doubles", "integers")


class _Rows(NamedTuple):
    """Consecutive rows of one array. `row` is the first one's, in the whole table."""

    number: Any
    row: int
    table: Table


class ElementTableBuilder(TableBuilder):
    """Builds a DAF from the table of its elements."""

    views = (ELEMENT,)

    def build_view(
        self, tables: Iterator[Table], stream: BinaryIO, context: Mapping[str, Any]
    ) -> None:
        """An array ends where `array` changes. What `context` lacks takes a new file's value."""
        header = _header(context)
        first = next(tables, Table({}))
        if len(first):
            header["nd"] = _cells(first, "doubles").shape[1]
            header["ni"] = _cells(first, "integers").shape[1] + NEW_FILE["ni"]
        order = header.pop("byte_order")
        writer = write_contents(stream, Contents(**header), order)
        parts = _split_by_array(itertools.chain([first], tables))
        for _, group in itertools.groupby(parts, lambda part: part.number):
            opening = next(group)
            names, doubles, integers = (
                _cells(opening.table, each)[0].tolist() for each in _SUMMARY
            )
            try:
                with writer.adding(next(filter(None, names), ""), doubles, integers) as extend:
                    for part in itertools.chain([opening], group):
                        extend(_values(part, opening))
            except BuildError as error:
                if error.path[:1] != (ELEMENT,):
                    # The writer's record of a name calls it `text`.
                    column = ("name",) if error.path == ("text",) else error.path
                    error.path = (ELEMENT, opening.row, *column)
                raise
        writer.finish()


def _header(context: Mapping[str, Any]) -> dict[str, Any]:
    header: dict[str, Any] = dict(NEW_FILE)
    for name, value in context.items():
        if name not in header:
            raise BuildError(f"a DAF has no {shown(name)}; {suggestion(str(name), header)}")
        is_order = name != "byte_order" or value in ("big", "little")
        if type(value) is not type(header[name]) or not is_order:
            expected = f"a value such as {header[name]!r}"
            raise BuildError(path=(name,), found=shown(value), expected=expected)
    return header | dict(context)


def _split_by_array(tables: Iterable[Table]) -> Iterator[_Rows]:
    row, known = 0, bundled_schema("daf").model.records[ELEMENT].by_name
    for table in filter(len, tables):
        refuse_unknown_columns(table, known)
        for name in ("array", "index", "value"):
            if name not in table or table[name].ndim != 1 or table[name].dtype.kind not in "iuf":
                raise BuildError(f"a table of elements needs a number in each row of {name!r}")
        numbers = table["array"]
        _raise_if(missing_in(numbers), row, "array", "the number of an array")
        for part in stretches_in(numbers):
            yield _Rows(numbers[part.start], row + part.start, table[part])
        row += len(table)


def _values(part: _Rows, opening: _Rows) -> Array:
    """The elements in `part`, after checking that it continues the array that `opening` began."""
    table, row = part.table, part.row
    for name in _SUMMARY:
        cells, first = _cells(table, name), _cells(opening.table, name)[:1]
        alike = np.ma.filled(cells == first, False) | (missing_in(cells) & missing_in(first))
        _raise_if(~alike.all(axis=1), row, name, "what the array's first row has")
    indices, values = table["index"], np.ma.filled(table["value"].astype(float), np.nan)
    if part is opening and len(table) == 1 and missing_in(indices)[0] and np.isnan(values[0]):
        return values[:0]
    is_wrong = np.ma.filled(indices != np.arange(len(table)) + row - opening.row, True)
    is_wrong[0] |= missing_in(opening.table["index"])[0]
    expected = "each array's rows together, with indices from 0 and none left out"
    _raise_if(is_wrong, row, "index", expected)
    return values


def _cells(table: Table, name: str) -> Array:
    """A column as a matrix, which has no cells if the column is not there."""
    return table[name].reshape(len(table), -1) if name in table else np.zeros((len(table), 0))


def _raise_if(is_wrong: Any, row: int, name: str, expected: str) -> None:
    if is_wrong.any():
        raise BuildError(path=(ELEMENT, row + int(is_wrong.argmax()), name), expected=expected)

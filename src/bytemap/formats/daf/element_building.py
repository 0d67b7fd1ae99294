"""A DAF from a table with a row for each element."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from bytemap.engine.columns.scattered import refuse_unknown_columns
from bytemap.engine.schema import bundled_schema
from bytemap.errors import BuildError, shown, suggestion
from bytemap.fields.codec import Array
from bytemap.fields.columns import stretches_in
from bytemap.files.building import TableBuilder
from bytemap.formats.daf.contents import Contents
from bytemap.formats.daf.editing import write_contents
from bytemap.formats.daf.element_table import NEW_FILE
from bytemap.formats.daf.file import ELEMENT
from bytemap.tables.missing import missing_in
from bytemap.tables.table import Table

_SUMMARY = ("name", "doubles", "integers")


class _Stretch(NamedTuple):
    """Neighbouring rows of one array. `row` is the first one's, in the whole table."""

    number: Any
    row: int
    table: Table


def build_from_elements(
    tables: Iterator[Table], stream: BinaryIO, context: Mapping[str, Any]
) -> None:
    """An array ends where `array` changes. What `context` leaves out takes a new file's value."""
    stated = _stated(context)
    first = next(tables, Table({}))
    if len(first):
        stated["nd"] = _cells(first, "doubles").shape[1]
        stated["ni"] = _cells(first, "integers").shape[1] + NEW_FILE["ni"]
    order = stated.pop("byte_order")
    writer = write_contents(stream, Contents(**stated), order)
    stretches = _stretches_of(itertools.chain([first], tables))
    for _, group in itertools.groupby(stretches, lambda stretch: stretch.number):
        opening = next(group)
        names, doubles, integers = (_cells(opening.table, each)[0].tolist() for each in _SUMMARY)
        try:
            with writer.adding(next(filter(None, names), ""), doubles, integers) as extend:
                for stretch in itertools.chain([opening], group):
                    extend(_values(stretch, opening))
        except BuildError as error:
            if error.path[:1] != (ELEMENT,):
                # The writer's record of a name calls it `text`.
                column = ("name",) if error.path == ("text",) else error.path
                error.path = (ELEMENT, opening.row, *column)
            raise
    writer.finish()


def _stated(context: Mapping[str, Any]) -> dict[str, Any]:
    stated: dict[str, Any] = dict(NEW_FILE)
    for name, value in context.items():
        if name not in stated:
            raise BuildError(f"a DAF has no {shown(name)}; {suggestion(str(name), stated)}")
        is_order = name != "byte_order" or value in ("big", "little")
        if type(value) is not type(stated[name]) or not is_order:
            expected = f"a value such as {stated[name]!r}"
            raise BuildError(path=(name,), found=shown(value), expected=expected)
    return stated | dict(context)


def _stretches_of(tables: Iterable[Table]) -> Iterator[_Stretch]:
    row, known = 0, bundled_schema("daf").model.records[ELEMENT].by_name
    for table in filter(len, tables):
        refuse_unknown_columns(table, known)
        for name in ("array", "index", "value"):
            if name not in table or table[name].ndim != 1 or table[name].dtype.kind not in "iuf":
                raise BuildError(f"a table of elements needs a number in each row of {name!r}")
        numbers = table["array"]
        _refuse(missing_in(numbers), row, "array", "the number of an array")
        for part in stretches_in(numbers):
            yield _Stretch(numbers[part.start], row + part.start, table[part])
        row += len(table)


def _values(stretch: _Stretch, opening: _Stretch) -> Array:
    """The elements of a stretch, once it is sure to carry on from its array's first row."""
    table, row = stretch.table, stretch.row
    for name in _SUMMARY:
        cells, first = _cells(table, name), _cells(opening.table, name)[:1]
        alike = np.ma.filled(cells == first, False) | (missing_in(cells) & missing_in(first))
        _refuse(~alike.all(axis=1), row, name, "what the array's first row has")
    indices, values = table["index"], np.ma.filled(table["value"].astype(float), np.nan)
    if stretch is opening and len(table) == 1 and missing_in(indices)[0] and np.isnan(values[0]):
        return values[:0]
    is_amiss = np.ma.filled(indices != np.arange(len(table)) + row - opening.row, True)
    is_amiss[0] |= missing_in(opening.table["index"])[0]
    _refuse(
        is_amiss, row, "index", "each array's rows together, with indices from 0 and none left out"
    )
    return values


def _cells(table: Table, name: str) -> Array:
    """A column as a matrix, which has no cells if the column is not there."""
    return table[name].reshape(len(table), -1) if name in table else np.zeros((len(table), 0))


def _refuse(is_faulty: Any, row: int, name: str, expected: str) -> None:
    if is_faulty.any():
        raise BuildError(path=(ELEMENT, row + int(is_faulty.argmax()), name), expected=expected)


class ElementTableBuilder(TableBuilder):
    """Builds a DAF from the table of its elements."""

    views = (ELEMENT,)

    def build_view(
        self, tables: Iterator[Table], stream: BinaryIO, context: Mapping[str, Any]
    ) -> None:
        build_from_elements(tables, stream, context)

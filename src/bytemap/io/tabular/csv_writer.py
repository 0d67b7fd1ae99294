"""Tables as CSV: UTF-8, one row of headings, and a cell for each item of an array.

Text is always quoted, so empty text is `""` and a missing value is nothing at all.
"""

from __future__ import annotations

import functools
import re
from collections.abc import Iterator, Mapping
from typing import BinaryIO

import numpy as np

from bytemap.errors import RequestError
from bytemap.fields.codec import Array
from bytemap.io.tabular.cells import cell_blocks
from bytemap.io.tabular.formulas import guarded
from bytemap.tables.spelling import Style
from bytemap.tables.table import Table

_PLAIN_HEADING = re.compile(r"\w[\w.\[\]-]*")


def write_csv(
    tables: Iterator[Table], stream: BinaryIO, about: Mapping[str, str], separator: str = ","
) -> None:
    """CSV has no place for `about`."""
    for number, table in enumerate(tables):
        if number == 0:
            stream.write(f"{separator.join(_headings(table))}\n".encode())
        for cells in cell_blocks(table, Style("", _quoted)):
            rows = cells.tolist()
            for index in np.flatnonzero(_without_values(cells)):
                _mark_as_record(rows[index], table)
            stream.write(("\n".join(map(separator.join, rows)) + "\n").encode())


write_tsv = functools.partial(write_csv, separator="\t")


def _headings(table: Table) -> Iterator[str]:
    for name, column in table.items():
        for place in np.ndindex(column.shape[1:]):
            heading = name + "".join(f"[{index}]" for index in place)
            yield heading if _PLAIN_HEADING.fullmatch(heading) else _quoted(heading)


def _quoted(text: str) -> str:
    return '"' + guarded(text).replace('"', '""') + '"'


def _without_values(cells: Array) -> Array:
    empty = np.ones(len(cells), bool)
    for column in cells.T:
        if not empty.any():
            break
        empty &= (column == "") | (column == '""')
    return empty


def _mark_as_record(row: list[str], table: Table) -> None:
    """Readers skip an empty row, so one of its missing numbers is spelled out."""
    kinds = [column.dtype.kind for column in table.values() for _ in np.ndindex(column.shape[1:])]
    numbers = [index for index, kind in enumerate(kinds) if kind not in "UVO"]
    if numbers:
        row[numbers[0]] = "NaN"
    elif not any(row):
        raise RequestError(
            "in CSV, a row of nothing but missing text cannot be told from an empty row; "
            "use JSON Lines or Parquet"
        )

"""What the readers and writers of table files share. A sheet is such a file, still untyped.

A sheet's origin is JSON with the table's `schema`, its `record`, and the native file's other fields
as `context`. Parquet holds it as metadata; a text form keeps it in a file beside it.
"""

from __future__ import annotations

import contextlib
import math
import os
import zlib
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import BinaryIO, NamedTuple

from bytemap import storage
from bytemap.engine.delimited import SplitLines
from bytemap.errors import Error
from bytemap.fields.tokens import BareText
from bytemap.io.json import reader as json_stream
from bytemap.io.json import text as json_text
from bytemap.tables.ragged import Column
from bytemap.tables.spelling import Style, spelled_items
from bytemap.tables.table import Origin, Table

EMPTY_TEXT = " "
"""The cell for empty text, since an empty cell is missing. Text has no trailing blanks."""

_BLOCK_CHARACTERS = 1 << 21
_BLOCK_ROWS = 1 << 13
BLOCK_CELLS = 1 << 18
"""How many cells are held as Python strings at once."""
SUFFIX = ".origin.json"
_LONGEST_NAME = 255


class SheetPiece(NamedTuple):
    """Some rows: a column for each heading. A column of objects holds cells that are still text."""

    columns: Sequence[Column]
    lines: Sequence[int] = ()
    """The line on which each row starts, counting from 1, if the file has lines."""
    split: SplitLines | None = None
    """In place of `columns`: lines of ASCII text that each have one cell for each heading."""

    def column(self, position: int) -> Column:
        """A column, with any cells of text as Python strings."""
        if self.split is None:
            return self.columns[position]
        cells = self.split.take(self.split.firsts + position)
        return BareText().decode_column(cells).values.astype(object)


class Sheet(ABC):
    """Subclasses are made as `Sheet(data, request, candidates)`."""

    holds_origin = False
    """Whether the form has a place for the other fields of a native file."""
    headings: Sequence[str]
    decimal_mark = "."
    """What the file's form suggests, in case its numbers do not show it."""
    origin: Origin | None = None
    has_guards = False
    """Whether the reader removes the apostrophes that guard text from spreadsheets."""
    rows: int | None = None

    # These two are set once the columns are matched with fields.
    is_all_text = False
    """Whether a row of nothing but empty text is a record."""
    keeps_empty_text = True
    """Whether any column tells empty text from a missing value."""

    @classmethod
    @abstractmethod
    def write(cls, tables: Iterator[Table], stream: BinaryIO, origin: Origin | None) -> None:
        """Write the pieces of a table, and its origin if the form holds one."""

    @abstractmethod
    def blocks(self) -> Iterator[SheetPiece]:
        """The rows from the first on. It can be called again."""


def rows_in_block(longest: int) -> int:
    """How many rows to take at once. The longest counts, since text and lists are padded to it."""
    return max(min(_BLOCK_CHARACTERS // max(longest, 1), _BLOCK_ROWS), 1)


def cell_blocks(table: Table, style: Style) -> Iterator[list[list[str]]]:
    """Some rows at a time, as a list of cells for each column and for each item of an array."""
    widths = [math.prod(column.shape[1:]) for column in table.values()]
    step = max(BLOCK_CELLS // max(sum(widths), 1), 1)
    for start in range(0, len(table), step):
        columns = (spelled_items(column[start : start + step], style) for column in table.values())
        pairs = zip(columns, widths, strict=True)
        yield [cells[item::width] for cells, width in pairs for item in range(width)]


def path_beside(table: Path) -> Path:
    """Where a text table's origin is. A name that would be too long for a file is shortened."""
    name = os.fsencode(table.name)
    if len(name) + len(SUFFIX) > _LONGEST_NAME:
        return table.with_name(f"{table.name[:40]}-{zlib.crc32(name):08x}{SUFFIX}")
    return table.with_name(table.name + SUFFIX)


def origin_beside(table: Path) -> Origin | None:
    """The origin beside a table file, even if the table was compressed or unpacked since."""
    plain = storage.unpacked_name(table)
    if table.parent.suffix.lower() == ".zip" and os.path.isfile(table.parent):
        plain = table.parent.with_name(plain.name)
    renamed = [
        each for each in (plain, *storage.compressed_names(plain)) if not os.path.exists(each)
    ]
    paths = filter(os.path.isfile, map(path_beside, [table, *renamed]))
    return next(map(_read, paths), None)


def write_beside(table: Path, origin: Origin | None, overwrite: bool) -> None:
    """Put a table's origin beside it. One that an earlier table of the name left there must go."""
    path, is_leftover = path_beside(table), False
    with contextlib.suppress(Error):
        is_leftover = os.path.isfile(path) and bool(_read(path))
    if origin is not None:
        with storage.writing(path, overwrite or is_leftover) as stream:
            stream.write("".join([*json_text.pieces(origin.description), "\n"]).encode())
    elif is_leftover:
        storage.remove(path)


def _read(path: Path) -> Origin:
    return Origin.from_description(json_stream.load(storage.read(path), str(path)), str(path))

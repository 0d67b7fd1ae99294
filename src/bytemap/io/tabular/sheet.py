"""What the readers and writers of table files share. A sheet is such a file, still untyped.

A sheet's origin is JSON with the table's `schema`, its `record`, and the native file's other fields
as `context`. Parquet holds it as metadata; a text form keeps it in a file beside it.
"""

from __future__ import annotations

import contextlib
import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from bytemap import storage
from bytemap.errors import Error, FormatError, shown
from bytemap.fields.codec import Array
from bytemap.io.json import reader as json_stream
from bytemap.io.json import text as json_text
from bytemap.tables.spelling import Style, spelled
from bytemap.tables.table import Origin, Table

EMPTY_TEXT = " "
"""The cell for empty text, since an empty cell is missing. Text has no trailing blanks."""

_BLOCK_CHARACTERS = 1 << 21
_BLOCK_ROWS = 1 << 13
BLOCK_CELLS = 1 << 18
"""How many cells are held as Python strings at once."""
VERSION = 1
MOST_CONTEXT = 4 << 20
"""Characters of JSON. A larger context is other data rather than a header, and is left out."""
SUFFIX = ".origin.json"

_TYPES = {"version": int, "schema": str, "record": str, "context": dict}

Stated = Mapping[str, Any]


class SheetPiece(NamedTuple):
    """Some rows: a column for each heading. A column of objects holds cells that are still text."""

    columns: Sequence[Array]
    lines: Sequence[int] = ()
    """The line on which each row starts, counting from 1, if the file has lines."""


class Sheet(ABC):
    """Subclasses are made as `Sheet(data, request, candidates)`."""

    holds_origin = False
    """Whether the form has a place for the other fields of a native file."""
    headings: Sequence[str]
    decimal_mark = "."
    """What the file's form suggests, in case its numbers do not show it."""
    origin: Stated | None = None
    """What the file says of its `schema`, `record` and `context`."""
    rows: int | None = None

    # These two are set once the columns are matched with fields.
    is_all_text = False
    """Whether a row of nothing but empty text is a record."""
    keeps_empty_text = True
    """Whether any column tells empty text from a missing value."""

    @classmethod
    @abstractmethod
    def write(cls, tables: Iterator[Table], stream: BinaryIO, about: Mapping[str, str]) -> None:
        """Write the pieces of a table. `about` adds to its origin, if the form holds one."""

    @abstractmethod
    def blocks(self) -> Iterator[SheetPiece]:
        """The rows from the first on. It can be called again."""


def rows_in_block(longest: int) -> int:
    """How many rows to take at once. The longest counts, since text and lists are padded to it."""
    return max(min(_BLOCK_CHARACTERS // max(longest, 1), _BLOCK_ROWS), 1)


def cell_blocks(table: Table, style: Style) -> Iterator[Array]:
    """Matrices of `str`, shape (rows, cells). The items of an array follow each other."""
    widths = [math.prod(column.shape[1:]) for column in table.values()]
    step = max(BLOCK_CELLS // max(sum(widths), 1), 1)
    for start in range(0, len(table), step):
        part = table[start : start + step]
        yield np.hstack(
            [
                spelled(column, style).reshape(len(part), width)
                for column, width in zip(part.values(), widths, strict=True)
            ]
        )


def described(origin: Origin, about: Mapping[str, str]) -> str | None:
    """The origin with `about` added, or None if its context is too large."""
    stated = {"version": VERSION, "schema": origin.schema, "record": origin.record, **about}
    pieces, size = [], 0
    for piece in json_text.pieces({**stated, "context": origin.context}):
        pieces.append(piece)
        if (size := size + len(piece)) > MOST_CONTEXT:
            return None
    return "".join(pieces)


def checked(stated: Any, file: str) -> Stated:
    """Parsed JSON that must be such a description."""
    if not isinstance(stated, dict) or not all(
        isinstance(stated.get(key, {}), kind) for key, kind in _TYPES.items()
    ):
        raise FormatError(f"{file}: its bytemap metadata is damaged: {shown(stated)}")
    if stated["version"] != VERSION:
        found = f"{file} has metadata of version {stated['version']}"
        raise FormatError(f"{found}; this bytemap reads version {VERSION}")
    return stated


def path_beside(table: Path) -> Path:
    return table.with_name(table.name + SUFFIX)


def stated_beside(table: Path) -> Stated | None:
    """The description beside a table file, even if the table was gzipped or unpacked since."""
    renamed = table.with_name(table.stem if table.suffix == ".gz" else f"{table.name}.gz")
    for path in map(path_beside, [table] if renamed.exists() else [table, renamed]):
        if path.is_file():
            return _read(path)
    return None


@contextlib.contextmanager
def writing_beside(table: Path, description: str | None, overwrite: bool) -> Iterator[None]:
    """Once the block has written a table file, its description is beside it, or with None is not.

    One that an earlier table of the name left there is replaced, since it would mislead.
    """
    path = path_beside(table)
    is_leftover = _is_description(path)
    if description is None:
        yield
        if is_leftover:
            storage.remove(path)
        return
    with storage.writing(path, overwrite or is_leftover) as stream:
        stream.write(f"{description}\n".encode())
        storage.sync(stream)
        yield


def _read(path: Path) -> Stated:
    return checked(json_stream.load(storage.read(path), str(path)), str(path))


def _is_description(path: Path) -> bool:
    with contextlib.suppress(Error, OSError):
        return path.is_file() and bool(_read(path))
    return False

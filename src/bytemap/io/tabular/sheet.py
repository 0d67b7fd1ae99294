"""A table file as it is read, before its columns are matched with a schema's fields."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from bytemap.fields.codec import Array

EMPTY_TEXT = " "
"""Stands for empty text, since an empty cell is missing. Trailing blanks are never part of text."""

_BLOCK_CHARACTERS = 1 << 21
_BLOCK_ROWS = 1 << 13


class SheetPiece(NamedTuple):
    """Some rows: a column for each heading. A column of objects holds cells that are still text."""

    columns: Sequence[Array]
    lines: Sequence[int] = ()
    """The line on which each row starts, counting from 1, if the file has lines."""


class Sheet(ABC):
    """Subclasses are made as `Sheet(data, request, candidates)`."""

    headings: Sequence[str]
    decimal_mark = "."
    """What the file's form suggests, in case its numbers do not show it."""
    origin: Mapping[str, Any] | None = None
    """What the file says of its `schema`, `record` and `context`."""
    rows: int | None = None

    # These two are set once the columns are matched with fields.
    is_all_text = False
    """Whether a row of nothing but empty text is a record."""
    keeps_empty_text = True
    """Whether any column tells empty text from a missing value."""

    @abstractmethod
    def blocks(self) -> Iterator[SheetPiece]:
        """The rows from the first on. It can be called again."""


def rows_in_block(longest: int) -> int:
    """How many rows to take at once. The longest counts, since text and lists are padded to it."""
    return max(min(_BLOCK_CHARACTERS // max(longest, 1), _BLOCK_ROWS), 1)

"""Every row of a table as aligned text, a piece at a time."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Sequence

from bytemap.errors import printable
from bytemap.fields.codec import Array
from bytemap.tables.spelling import Style, spelled
from bytemap.tables.table import Table

_STYLE = Style("-", lambda text: printable(text).replace("\n", "\\n") or "-")
_ROWS_AT_ONCE = 1000


def aligned_rows(tables: Iterable[Table]) -> Iterator[str]:
    """A heading, then a line a row. A column widens if later rows need it to."""
    rows, widths = _rows(tables), list[int]()
    while batch := list(itertools.islice(rows, _ROWS_AT_ONCE)):
        needed = [max(map(len, column)) for column in zip(*batch, strict=True)]
        widths = list(map(max, widths or needed, needed))
        yield from ("  ".join(map(str.ljust, row, widths)).rstrip() for row in batch)


def first_rows(tables: Iterable[Table], limit: int | None) -> Iterator[Table]:
    """The pieces up to `limit` rows in all. No more of them are asked for than that takes."""
    for table in tables:
        yield table[:limit]
        if limit is not None and (limit := limit - len(table)) <= 0:
            return


def _rows(tables: Iterable[Table]) -> Iterator[Sequence[str]]:
    for number, table in enumerate(tables):
        if not number:
            yield table.columns
        for start in range(0, len(table), _ROWS_AT_ONCE):
            yield from zip(*map(_cells, table[start : start + _ROWS_AT_ONCE].values()), strict=True)


def _cells(column: Array) -> list[str]:
    cells: list[str] = spelled(column, _STYLE).tolist()
    return cells if column.ndim == 1 else list(map(",".join, cells))

"""Tables as rows of text cells, few enough at a time to keep memory small."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from bytemap.fields.codec import Array
from bytemap.tables.spelling import Style, spelled
from bytemap.tables.table import Table

BLOCK_CELLS = 1 << 18
"""How many cells are held as Python strings at once."""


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

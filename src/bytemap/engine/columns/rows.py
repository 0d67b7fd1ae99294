"""Where some records lie, their bytes as a matrix, and the values of the records around them."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Sequence
from typing import Any

import numpy as np

from bytemap.engine.columns.block import (
    Block,
    Items,
)
from bytemap.engine.columns.merging import Extent
from bytemap.engine.layout import Layout
from bytemap.engine.source import Source
from bytemap.engine.text_source import TextSource
from bytemap.fields.codec import Array, Cells, Mask, either
from bytemap.fields.text import BLANK
from bytemap.schema.expression import Expression
from bytemap.schema.operands import UnevenLists
from bytemap.tables.ragged import positions


@dataclasses.dataclass(frozen=True)
class Rows:
    """Where some records start. None may pass its limit. `sizes` is the room that each is given."""

    source: Source
    starts: range | Array
    limits: Extent
    sizes: Any = None
    stops: range | Array | None = None
    """Where each ends, if indexing has found that already."""

    @functools.cached_property
    def offsets(self) -> Array:
        return as_array(self.starts)

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, rows: Array) -> Rows:
        limits, sizes = (take(each, rows) for each in (self.limits, self.sizes))
        stops = None if self.stops is None else as_array(self.stops)[rows]
        return Rows(self.source, self.offsets[rows], limits, sizes, stops)


def as_array(numbers: range | Array) -> Array:
    if isinstance(numbers, range):
        return np.arange(numbers.start, numbers.stop, numbers.step)
    return numbers


def take(value: Any, rows: Array | int | None) -> Any:
    """Some rows of a column. What holds for all rows stays as it is."""
    is_column = isinstance(value, np.ndarray) and value.ndim and rows is not None
    return value[rows] if is_column else value


def shared_cells(layouts: Sequence[Layout], rows: Rows) -> tuple[Cells | None, Mask | None]:
    """One matrix for all candidates, if they have one size; and the rows that it cannot show."""
    source, stride = rows.source, layouts[0].stride if layouts else None
    if stride is None or any(each.size is None or each.stride != stride for each in layouts):
        return None, None
    if rows.sizes is not None and not np.all(rows.sizes == stride):
        return None, None
    overruns = None if isinstance(rows.starts, range) else rows.offsets + stride > rows.limits
    if not isinstance(source, TextSource):
        return source.gather(rows.starts, stride), overruns
    if stride > 1 and len({each.widths for each in layouts}) > 1:
        return None, None
    if not stride or not source.end:
        return np.full((len(rows), layouts[0].size or 0), BLANK, np.uint8), overruns
    lines = [
        source.cells(np.minimum(rows.offsets + line, source.end - 1), width)
        for line, width in enumerate(max(each.widths for each in layouts))
    ]
    cells = lines[0][0] if stride == 1 else np.concatenate([each.T for each, _ in lines]).T
    later = (
        np.minimum(rows.offsets + line, source.end - 1)
        for line in range(1, min(stride, source.end))
    )
    blanks = map(source.follows_blank, later) if source.options.on_warning else ()
    return cells, either(overruns, *blanks, *(suspect for _, suspect in lines))


class Enclosing:
    """A block's values as a scope with a row for each of the records in one of its fields."""

    def __init__(self, outer: Any, items: Items) -> None:
        self._outer, self._items = outer, items

    def over(self, expression: Expression) -> Any:
        """An expression's value for each record. It is computed once for each row if it can be."""
        if "index" in expression.names:
            return expression.column(self, len(self._items))
        return expression.column(self._outer, self._outer.count)[self._items.owners]

    def __getitem__(self, name: str | int) -> Any:
        items = self._items
        if name == "index" and items.extents and isinstance(self._outer, Block):
            counts = np.broadcast_to(items.counts, items.rows)
            return positions(np.zeros(items.rows, np.int64), counts)
        value = self._outer[name]
        if isinstance(value, UnevenLists):
            return value[items.owners]
        if isinstance(value, np.ndarray):
            return (
                value
                if not (items.extents or items.present is not None)
                else take(value, items.owners)
            )
        return (
            value
            if isinstance(value, int | float | str | bytes | None)
            else Enclosing(value, items)
        )

"""A DAF's arrays as one table, with a row for each element."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from bytemap.engine.columns.reader import chosen, info_of
from bytemap.engine.schema import bundled_schema
from bytemap.fields.codec import Array
from bytemap.fields.columns import stretches_in, with_missing
from bytemap.formats.daf.file import ELEMENT, DafFile
from bytemap.tables.table import Origin, Table

NEW_FILE: Mapping[str, Any] = {
    "byte_order": "little",
    "id_word": "NAIF/DAF",
    "internal_name": "",
    "comments": "",
    "nd": 0,
    "ni": 2,
}
"""The table's context, with the values that a new file has if they are not given."""


class Elements:
    """The rows of a file. An empty array has one, with no `index` and no `value`."""

    def __init__(self, file: DafFile, columns: Sequence[str] | None) -> None:
        self._file, self._arrays, contents = file, file.arrays, file.contents
        fields = bundled_schema("daf").model.records[ELEMENT].by_name
        self._info = {name: info_of(fields[name]) for name in chosen(list(fields), columns)}
        self._sizes = np.array([len(array.elements) for array in self._arrays], np.int64)
        self._starts = np.append(0, np.cumsum(np.maximum(self._sizes, 1)))
        shapes = {"doubles": (float, contents.nd), "integers": (np.int32, contents.ni - 2)}
        self._summaries = {
            name: np.array([getattr(each, name) for each in self._arrays], dtype).reshape(
                len(self._arrays), width
            )
            for name, (dtype, width) in shapes.items()
        }
        self._summaries["name"] = np.array([array.name for array in self._arrays], str)
        stated = vars(contents) | {"byte_order": file.byte_order}
        context = {name: stated[name] for name in NEW_FILE}
        self._origin = Origin(file.schema.name, ELEMENT, context)

    def __len__(self) -> int:
        return int(self._starts[-1])

    def table(self, start: int, stop: int) -> Table:
        """The rows from `start` up to `stop`, counting from 0."""
        rows = np.arange(start, min(stop, len(self)))
        owners = np.searchsorted(self._starts, rows, "right") - 1
        columns = {name: self._column(name, rows, owners) for name in self._info}
        return Table(columns, self._info, self._origin, self._file.faults)

    def _column(self, name: str, rows: Array, owners: Array) -> Array:
        if name in self._summaries:
            return np.take(self._summaries[name], owners, axis=0)
        if name == "array":
            return (owners + 1).astype(np.int32)
        indices = (rows - self._starts[owners]).astype(np.int32)
        if name == "index":
            return with_missing(indices, self._sizes[owners] == 0)
        values = np.full(len(rows), np.nan)
        for part in stretches_in(owners):
            first = indices[part.start]
            elements = self._arrays[owners[part.start]].elements
            if len(elements):
                values[part] = elements[first : first + part.stop - part.start]
        return values

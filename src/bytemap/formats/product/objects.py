"""One table or array of a product: its description, made to suit the data, and its values."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Callable, Sequence

import numpy as np

from bytemap.errors import ParseError
from bytemap.fields.codec import Array
from bytemap.files.file import File
from bytemap.formats.product.cells import as_text, fit_cells, typed_text
from bytemap.formats.product.groups import joined, stored_names
from bytemap.importers.description import DataObject, LabelColumn, columns_in, map_columns
from bytemap.tables.table import Table

_SAMPLE_ROWS = 100

Opener = Callable[[Sequence[DataObject], bool], File]
"""`opener(objects, lenient)` gives a data file with the schema of these objects."""


class OpenedObject:
    """The first rows decide the columns' types. All rows do only if a later one does not suit."""

    def __init__(self, found: DataObject, opener: Opener, lenient: bool) -> None:
        """`found` has its rows where the data file has them."""
        self._stated, self._opener, self._lenient = found, opener, lenient
        self.found = found
        self._is_settled = not typed_text(found)
        if not self._is_settled:
            (count,) = found.rows.shape
            self._is_settled = count <= _SAMPLE_ROWS
            sample = found.with_rows(shape=(min(count, _SAMPLE_ROWS),))
            self._fit(dataclasses.replace(sample, is_open_ended=False, text_size=None))

    def _fit(self, rows: DataObject) -> None:
        pieces = self._opener([as_text(rows)], True).chunks(None, list(typed_text(rows)))
        self.found = fit_cells(self._stated, pieces)
        vars(self).pop("file", None)

    @functools.cached_property
    def file(self) -> File:
        """The data file, with the schema of this object alone."""
        return self._opener([self.found], self._lenient)

    @property
    def faults(self) -> list[ParseError]:
        return self.file.faults if "file" in vars(self) else []

    def settle(self) -> None:
        """Make the columns suit every row, so that all pieces of the table have the same types."""
        if self._is_settled:
            return
        strict = self._opener([self.found], False) if self._lenient else self.file
        try:
            for _ in strict.chunks(None, list(typed_text(self._stated))):
                pass
        except ParseError:
            self._fit(self._stated)
        self._is_settled = True

    def editable_file(self) -> File:
        """As `file`, but an edit may change the length of a line."""
        return self._opener([dataclasses.replace(self.found, text_size=None)], False)

    def table(self, columns: Sequence[str] | None) -> Table:
        """The columns in the label's order, or in that of `columns`."""
        return joined(self._stored_table(stored_names(self.found, columns)), self.found)

    def _stored_table(self, columns: Sequence[str]) -> Table:
        if self._lenient:
            self.settle()
        try:
            return self.file.table(None, columns)
        except ParseError:
            if self._is_settled:
                raise
        self._fit(self._stated)
        self._is_settled = True
        return self.file.table(None, columns)

    def array(self, scaled: bool) -> Array:
        found = self.found
        ((path, item),) = columns_in(found.layout)
        if not scaled and (item.missing or item.scale is not None or item.plus is not None):
            found = dataclasses.replace(found, layout=map_columns(found.layout, _as_stored))
        # Lenient reading would leave out what is damaged, and an array has no shape without it.
        is_usual = found is self.found and not self._lenient
        file = self.file if is_usual else self._opener([found], False)
        values = file.table()[path] if path else file[found.name]
        if not isinstance(values, np.ndarray):
            # The engine gives text, such as a histogram in characters, as lists.
            values = np.array(values)
        if not values.dtype.isnative or not values.flags.writeable:
            values = values.astype(values.dtype.newbyteorder("="))
        shaped: Array = values.reshape([length for _, length in found.axes])
        return shaped.transpose(found.axis_order)


def _as_stored(_: str, column: LabelColumn) -> LabelColumn:
    return dataclasses.replace(column, scale=None, plus=None, missing=())

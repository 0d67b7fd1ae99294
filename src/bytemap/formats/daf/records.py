"""A segment's records, picked by index for many epochs at once."""

from __future__ import annotations

import numpy as np

from bytemap.engine.records import Records
from bytemap.fields.codec import Array


class SegmentRecords:
    """A list of records that hold nothing but doubles. It views the file."""

    def __init__(self, rows: Records) -> None:
        self._cells, _ = rows.cells()
        self._slots = rows.choice.layouts[0][1].slots
        self.views = {name: rows.view(name) for name in self._slots}
        """Each field of every record, with the record as the first axis."""
        self._stored = next(iter(self.views.values())).dtype

    def __len__(self) -> int:
        return len(self._cells)

    def gathered(self, index: Array) -> dict[str, Array]:
        """Each field of the chosen records, in native order and with the record as the last axis.

        Copying whole records is about three times as fast as picking from each field's view.
        """
        words = np.ascontiguousarray(self._cells.take(index, axis=0).view(self._stored).T, float)
        size, fields = words.itemsize, {}
        for name, slot in self._slots.items():
            span = slice(slot.span.start // size, slot.span.stop // size)
            fields[name] = words[span].reshape(*slot.shape, len(index))
        return fields

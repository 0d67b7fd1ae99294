"""Lists of records, as a lazily read tree holds them."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Sequence
from typing import Any, overload

import numpy as np

from bytemap.engine.interpreter.choice import Choice
from bytemap.engine.interpreter.leaves import Values
from bytemap.engine.layout import Layout
from bytemap.engine.source import LimitError, Source
from bytemap.engine.text_source import TextSource
from bytemap.errors import ParseError, RequestError, TreePath
from bytemap.fields.codec import Array, Cells, Mask
from bytemap.schema.model import Field, Record

_RECORDS_A_PART = 1 << 14


class Listed(list[Values]):
    """Records of varying size. They were read at once; `kinds` holds the record of each."""

    def __init__(self, field: Field) -> None:
        super().__init__()
        self.field = field
        self.kinds: list[Record] = []


class Records(Sequence[Values]):
    """Records of one size. Each is parsed when it is asked for, and a slice costs nothing."""

    def __init__(self, choice: Choice, source: Source, path: TreePath, numbers: range) -> None:
        self.choice, self.field, self.path = choice, choice.field, path
        self.source = source.fork(source.position)
        self.numbers = numbers
        """The index of each record in the whole run."""
        self._stride = choice.stride or 0

    def __len__(self) -> int:
        return len(self.numbers)

    @overload
    def __getitem__(self, index: int) -> Values: ...
    @overload
    def __getitem__(self, index: slice) -> Records: ...
    def __getitem__(self, index: int | slice) -> Values | Records:
        if isinstance(index, slice):
            return Records(self.choice, self.source, self.path, self.numbers[index])
        return self._read(self.source.fork(0), self.numbers[index])

    def underived(self) -> Records:
        """The same records, less the derived fields that nothing else needs. They read faster."""
        return self._read_with(derives=False)

    def untraced(self) -> Records:
        """The same records, of which the reading's trace is not told."""
        return self._read_with(trace=None)

    def _read_with(self, **manner: Any) -> Records:
        source = self.source.fork(self.source.position)
        source.options = dataclasses.replace(source.options, **manner)
        return Records(self.choice, source, self.path, self.numbers)

    def __iter__(self) -> Iterator[Values]:
        """In lenient reading, a record that cannot be read is reported and left out."""
        source = self.source.fork(0)
        for part in self.in_parts(_RECORDS_A_PART):
            for number in part.numbers:
                try:
                    yield self._read(source, number)
                except ParseError as error:
                    source.report(error)
                    source = self.source.fork(0)

    def in_parts(self, rows: int) -> Iterator[Records]:
        """Slices in order. The memory that each is mapped to is given back after its turn."""
        for start in range(0, len(self), rows):
            yield (part := self[start : start + rows])
            first, last = sorted((part.numbers[0], part.numbers[-1]))
            origin = self.source.position
            self.source.release(origin + first * self._stride, origin + (last + 1) * self._stride)

    def take(self, mask: Mask) -> Records:
        """A copy of some binary records, numbered afresh."""
        source = Source(memoryview(self.cells()[0][mask].tobytes()), self.source.options)
        return Records(self.choice, source, self.path, range(np.count_nonzero(mask)))

    def _read(self, source: Source, number: int) -> Values:
        source.position = self.source.position + number * self._stride
        try:
            return self.choice.read(source, (*self.path, number))
        except LimitError as exhausted:
            raise exhausted.error from None

    def cells(self) -> tuple[Cells, Mask | None]:
        """The records as a matrix, and the mask of those that only a full parse can judge.

        For a binary file this is a view. Text lines are copied and padded, so slice first.
        """
        source, numbers, stride = self.source, self.numbers, self._stride
        if not isinstance(source, TextSource):
            count = max(numbers[0], numbers[-1]) + 1 if numbers else 0
            whole = np.frombuffer(
                source.data, np.uint8, count * stride, source.position if count else 0
            )
            return whole.reshape(count, stride)[numbers.start :: numbers.step][: len(numbers)], None
        if numbers.step < 0:
            cells, suspect = self[::-1].cells()
            return cells[::-1], None if suspect is None else suspect[::-1]
        first, step = source.position + numbers.start * stride, numbers.step * stride
        widths = np.max([layout.widths for _, layout in self.choice.layouts], axis=0)
        lines = [
            source.cells(slice(first + line, first + len(numbers) * step, step), width)
            for line, width in enumerate(widths)
        ]
        cells = lines[0][0] if stride == 1 else np.concatenate([cells.T for cells, _ in lines]).T
        return cells, np.any([suspect for _, suspect in lines], axis=0)

    def view(self, name: str) -> Array:
        """One field of plain binary numbers in every record, as stored, with no copy."""
        layout: Layout = self.choice.layouts[0][1]
        slot = layout.slots.get(name)
        stored: Any = slot and slot.codec and slot.codec.stored_dtype
        if slot is None or stored is None or len(self.choice.cases) > 1:
            raise RequestError(f"{name!r} is not a field of plain numbers in every record")
        if not len(self) or not slot.size:
            return np.zeros((len(self), *slot.shape), stored)
        view: Array = self.cells()[0][:, slot.span].view(stored)
        return view.reshape(len(self), *slot.shape)

    def __repr__(self) -> str:
        kinds = " or ".join(node.record.name for _, node in self.choice.cases)
        return f"<{len(self)} records of {kinds}>"

"""The arrays of an SPK, a CK or a binary PCK as segments, whose schemas name their parts."""

from __future__ import annotations

import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from operator import attrgetter
from typing import Any, ClassVar, Self

import numpy as np

from bytemap.engine.records import Records
from bytemap.engine.schema import bundled_schema
from bytemap.engine.source import ParseOptions
from bytemap.errors import ParseError, RequestError
from bytemap.fields.binary import ByteOrder
from bytemap.fields.codec import Array
from bytemap.formats.daf.layout import ADDRESSES, DafArray, sizes


@dataclass(frozen=True, eq=False, kw_only=True)
class BaseSegment:
    """An array with its summary by name. `number` counts the file's segments from 1.

    The segment covers the interval from `start` to `stop`, both included.
    """

    schema_name: ClassVar[str]

    name: str
    frame: int
    type: int
    start: float
    stop: float
    elements: Array = field(repr=False)
    file: str = ""
    number: int = 0
    address: int = field(default=0, repr=False)

    @classmethod
    def summary_shape(cls) -> tuple[int, int]:
        """ND and NI of a file of such segments."""
        doubles, integers = _summary_names(cls.schema_name)
        return len(doubles), len(integers) + ADDRESSES

    @classmethod
    def from_array(cls, array: DafArray, file: str = "", number: int = 1) -> Self:
        doubles, integers = _summary_names(cls.schema_name)
        summary: dict[str, Any] = {"name": array.name, "elements": array.elements}
        summary.update(zip(doubles + integers, array.doubles + array.integers, strict=True))
        return cls(file=file, number=number, address=array.begin, **summary)

    def to_array(self) -> DafArray:
        doubles, integers = (attrgetter(*each)(self) for each in _summary_names(self.schema_name))
        return DafArray(self.name, doubles, integers, self.elements)

    @property
    def place(self) -> str:
        """Its file and number, for messages."""
        return f"{self.file}, segment {self.number}" if self.file else "the new segment"

    def fields(self) -> dict[str, Any]:
        """Its data, parsed as the record `type_N` of its schema."""
        schema, record = bundled_schema(self.schema_name), f"type_{self.type}"
        if record not in schema.model.records:
            raise RequestError(f"{self.place} is of type {self.type}, whose layout is not known")
        known = vars(self) | {"words": len(self.elements)}
        params = {name: int(known[name]) for name in schema.model.records[record].params}
        leftovers: list[ParseError] = []
        options = ParseOptions(self.place, lazy=True, lossless=False, on_warning=leftovers.append)
        data = self.elements.view(np.uint8).data
        try:
            fields = schema.read_record(record, data, order_of(self.elements), options, **params)
            if leftovers:
                raise leftovers[0]
            for name, value in fields.items():
                if isinstance(value, float) and not math.isfinite(value):
                    raise ParseError(found=str(value), expected="a finite number", path=(name,))
        except ParseError as error:
            error.file, error.path = self.place, (record, *error.path)
            if error.offset is not None and self.address:
                error.offset += (self.address - 1) * sizes().word
            raise
        return fields


@dataclass(frozen=True, eq=False, kw_only=True)
class Segment(BaseSegment):
    """The states of `target` from `centre`, between two times in ET."""

    schema_name = "spk"
    target: int
    centre: int


@dataclass(frozen=True, eq=False, kw_only=True)
class PointingSegment(BaseSegment):
    """The orientation of `instrument`, between two ticks of its spacecraft's clock."""

    schema_name = "ck"
    instrument: int
    has_rates: bool

    def __post_init__(self) -> None:
        object.__setattr__(self, "has_rates", self.has_rates == 1)


@dataclass(frozen=True, eq=False, kw_only=True)
class OrientationSegment(BaseSegment):
    """The orientation of the frame whose class ID is `body`, between two times in ET."""

    schema_name = "pck"
    body: int


@functools.cache
def _summary_names(kind: str) -> tuple[list[str], list[str]]:
    """The names of a summary's doubles, and of its integers, in stored order."""
    schema = bundled_schema("daf-summaries")
    names = list(schema.model.records[kind].by_name)
    doubles = [name for name in names if schema.size_of(kind, name) == sizes().word]
    return doubles, names[len(doubles) :]


def segment_elements(kind: int, fields: Mapping[str, Any]) -> Array:
    """The elements of an SPK segment of type `kind`, built from the fields that it has."""
    schema, record = bundled_schema("spk"), f"type_{kind}"
    stored = {name: fields[name] for name in schema.model.records[record].by_name if name in fields}
    data = schema.build_record(record, stored)
    count = len(data) // sizes().word
    elements: Array = bundled_schema("daf").read_record("words", data, count=count)["elements"]
    return elements


def difference_lines(matrix: Array) -> Records:
    """The rows of a matrix as records of type 1 or 21. Their length tells their highest order."""
    schema = bundled_schema("spk")
    for order in range(1, matrix.shape[1] if matrix.ndim == 2 and matrix.size else 0):
        if schema.node("difference_line", max_order=order).layout.size == matrix[0].nbytes:
            data = matrix.tobytes()
            fields = schema.read_record("difference_lines", data, order_of(matrix), max_order=order)
            lines: Records = fields["records"]
            return lines
    raise RequestError(f"difference lines have the shape (n, 4 M + 11), not {matrix.shape}")


def order_of(elements: Array) -> ByteOrder:
    return "big" if elements.dtype == elements.dtype.newbyteorder("big") else "little"


class SegmentRecords:
    """A segment's records of doubles, to be picked by index for many epochs at once."""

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

"""The arrays of an SPK or a CK, with their summaries by name and their words by the schemas."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bytemap.engine.records import Records
from bytemap.engine.schema import Schema, bundled_schema
from bytemap.engine.source import ParseOptions
from bytemap.errors import ParseError, RequestError
from bytemap.fields.binary import ByteOrder
from bytemap.fields.codec import Array
from bytemap.formats.daf.contents import DafArray
from bytemap.formats.daf.layout import sizes

SEGMENT_SHAPE = (2, 6)
"""ND and NI of both an SPK and a CK."""


@dataclass(frozen=True, eq=False, kw_only=True)
class _Segment:
    """Both ends of the interval belong to it. `number` counts the file's segments from 1."""

    name: str
    frame: int
    type: int
    start: float
    stop: float
    elements: Array = field(repr=False)
    file: str = ""
    number: int = 0
    address: int = field(default=0, repr=False)

    @property
    def place(self) -> str:
        """Where it is from, for messages."""
        return f"{self.file}, segment {self.number}" if self.file else "the new segment"

    def _fields(self, schema: Schema, **params: int) -> dict[str, Any]:
        record = f"type_{self.type}"
        if record not in schema.model.records:
            raise RequestError(f"{self.place} is of type {self.type}, whose layout is not known")
        leftovers: list[ParseError] = []
        reading = ParseOptions(self.place, lazy=True, lossless=False, on_warning=leftovers.append)
        data = self.elements.view(np.uint8).data
        try:
            fields = schema.read_record(record, data, order_of(self.elements), reading, **params)
            if leftovers:
                raise leftovers[0]
            for name, value in fields.items():
                if isinstance(value, float) and not math.isfinite(value):
                    raise ParseError(
                        found=str(value), expected="a finite number", file=self.place, path=(name,)
                    )
        except ParseError as error:
            error.path = (record, *error.path)
            if error.offset is not None and self.address:
                error.offset += (self.address - 1) * sizes().word
            raise
        return fields


@dataclass(frozen=True, eq=False, kw_only=True)
class Segment(_Segment):
    """The states of `target` from `centre`, between two times in ET."""

    target: int
    centre: int

    @classmethod
    def of(cls, array: DafArray, file: str, number: int) -> Segment:
        target, centre, frame, kind = array.integers
        shared = _shared(array, file, number)
        return cls(target=target, centre=centre, frame=frame, type=kind, **shared)

    def fields(self) -> dict[str, Any]:
        """Its words, as the record `type_N` of the schema `spk` names them."""
        return self._fields(bundled_schema("spk"))

    def to_array(self) -> DafArray:
        integers = (self.target, self.centre, self.frame, self.type)
        return DafArray(self.name, (self.start, self.stop), integers, self.elements)


@dataclass(frozen=True, eq=False, kw_only=True)
class PointingSegment(_Segment):
    """The orientation of `instrument`, between two ticks of its spacecraft's clock."""

    instrument: int
    has_rates: bool

    @classmethod
    def of(cls, array: DafArray, file: str, number: int) -> PointingSegment:
        instrument, frame, kind, rates = array.integers
        shared = _shared(array, file, number)
        return cls(instrument=instrument, frame=frame, type=kind, has_rates=rates == 1, **shared)

    def fields(self) -> dict[str, Any]:
        """Its words, as the record `type_N` of the schema `ck` names them."""
        words = len(self.elements)
        return self._fields(bundled_schema("ck"), has_rates=int(self.has_rates), words=words)


def segment_elements(kind: int, fields: Mapping[str, Any]) -> Array:
    """The words of an SPK segment of a type, built from its fields."""
    data = bundled_schema("spk").build_record(f"type_{kind}", fields)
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


def _shared(array: DafArray, file: str, number: int) -> dict[str, Any]:
    start, stop = array.doubles
    return {
        "name": array.name,
        "start": start,
        "stop": stop,
        "elements": array.elements,
        "file": file,
        "number": number,
        "address": array.begin,
    }

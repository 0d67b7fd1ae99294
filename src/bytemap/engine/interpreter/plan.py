"""A binary record's fields as steps: each some fused fields, or one that cannot be fused."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import NamedTuple

from bytemap.engine.interpreter.custom import Compressed, ConstructField
from bytemap.engine.interpreter.fused import FusedFields
from bytemap.engine.interpreter.members import (
    Alternatives,
    Conditional,
    Derived,
    Pointer,
    SizedList,
    VariableField,
)
from bytemap.engine.interpreter.nested import LinkedList, RecordArray, RecordField
from bytemap.engine.interpreter.node import Node, Step
from bytemap.engine.interpreter.placed import AtOffset, Checksum, Skip, Strided, View, WithPlaces
from bytemap.engine.interpreter.section import TextSection
from bytemap.engine.interpreter.uneven import UnevenValues
from bytemap.engine.interpreter.varints import deciding_varints
from bytemap.engine.layout import Slot, fixed_slot, trailer_size
from bytemap.schema.expression import ExpressionError
from bytemap.schema.model import Field


class Part(NamedTuple):
    """A step, and the names of its fields."""

    step: Step
    names: list[str]


class Plan:
    """`head` holds the fields that the record's own `size` needs, and `body` the rest."""

    def __init__(self, node: Node) -> None:
        self._node, record = node, node.record
        self.strided: list[Strided] = []
        self.parts = self._parts(record.fields)
        self.trailer = self._parts(record.trailer)
        self.trailer_size = trailer_size(record, node.constants)
        self.varints = deciding_varints(record)
        needed = record.size.names if record.size else frozenset()
        ends = [end for end, part in enumerate(self.parts, 1) if needed.intersection(part.names)]
        split = max(ends, default=0)
        self.head, self.body = self.parts[:split], self.parts[split:]

    def _parts(self, fields: Sequence[Field]) -> list[Part]:
        groups: list[list[Field]] = []
        for field in fields:
            if groups and self._follows(groups[-1][-1], field):
                groups[-1].append(field)
            else:
                groups.append([field])
        return [Part(self._step(group), [field.name for field in group]) for group in groups]

    def _follows(self, before: Field, field: Field) -> bool:
        """Whether two neighbours can be read in one step."""
        if before.value is not None or field.value is not None:
            return before.value is not None and field.value is not None
        first, second = map(self._node.layout.slots.get, (before.name, field.name))
        adjoins = not field.has_offset or (first and second and first.span.stop == second.offset)
        return bool(adjoins and self._fusible(before) and self._fusible(field))

    def _fusible(self, field: Field) -> Slot | None:
        if field.storage is None or field.condition is not None:
            return None
        if field.view or field.stride or field.checksum or field.places:
            return None
        return self._node.layout.slots.get(field.name) or fixed_slot(field, self._node.constants)

    def _step(self, fields: list[Field]) -> Step:
        node, field = self._node, fields[0]
        step = Derived(node, fields) if field.value is not None else self._placed(fields)
        return WithPlaces(node, fields, step) if any(each.places for each in fields) else step

    def _placed(self, fields: list[Field]) -> Step:
        node, field = self._node, fields[0]
        if field.loop is not None:
            raise ExpressionError(f"{field.loop} is not known, so {field.name} has no fields")
        if field.stride:
            self.strided.append(Strided(node.layout.slots[field.name], node.record.fill))
            return self.strided[-1]
        step = (
            FusedFields(node, self._slots(fields)) if self._fusible(field) else self._single(field)
        )
        if field.section is not None:
            step = TextSection(node, field, step)
        if field.at is not None and field.chain is None:
            step = Pointer(field, field.at, step)
        if field.view:
            step = View(node, field, step)
        elif field.has_offset:
            step = AtOffset(field, node.record.fill, step)
        return step if field.condition is None else Conditional(field, step)

    def _single(self, field: Field) -> Step:
        """The step that reads one field at the current position."""
        if field.alternatives:
            ways = (dataclasses.replace(each, name=field.name) for _, each in field.alternatives)
            return Alternatives(field, list(map(self._single, ways)))
        step = self._content(field)
        return step if field.total_size is None else SizedList(field, field.total_size, step)

    def _content(self, field: Field) -> Step:
        node = self._node
        if field.compression is not None:
            return Compressed(field, self._single(dataclasses.replace(field, compression=None)))
        if field.construct is not None:
            return ConstructField(node, field)
        if field.checksum is not None:
            if (slot := fixed_slot(field, node.constants)) is None:
                raise ExpressionError(f"the checksum {field.name} needs a fixed size")
            return Checksum(slot)
        if field.storage is not None:
            return (UnevenValues if field.is_uneven else VariableField)(node, field)
        if field.cases and field.repeated:
            return node.compiler.list_step(
                (LinkedList if field.chain else RecordArray)(node, field)
            )
        if field.cases:
            return RecordField(node, field)
        assert field.size is not None
        return Skip(field.size, node.record.fill)

    def _slots(self, fields: list[Field]) -> list[Slot]:
        """The slots of fused fields, with offsets from the first."""
        slots: list[Slot] = []
        for slot in filter(None, map(self._fusible, fields)):
            offset = 0
            if slots:
                offset = slots[-1].offset if slot.field.shares_word else slots[-1].span.stop
            slots.append(dataclasses.replace(slot, offset=offset))
        return slots

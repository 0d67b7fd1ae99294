"""A binary record's fields as steps: each a fused run, or one field that cannot be fused."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import NamedTuple

from bytemap.engine.build_context import BuildContext, resolve
from bytemap.engine.interpreter.fused import FusedFields
from bytemap.engine.interpreter.gaps import START, fill_to, skip_to
from bytemap.engine.interpreter.leaves import Values
from bytemap.engine.interpreter.members import Conditional, Derived, Pointer, VariableField
from bytemap.engine.interpreter.nested import LinkedList, RecordArray, RecordField
from bytemap.engine.interpreter.node import Node, Step
from bytemap.engine.interpreter.section import TextSection
from bytemap.engine.layout import Slot, extent, fixed_slot, trailer_size
from bytemap.engine.source import Source
from bytemap.errors import TreePath
from bytemap.schema.expression import Expression, Scope
from bytemap.schema.model import Field


class Part(NamedTuple):
    """A step, and the names of its fields."""

    step: Step
    names: list[str]


class Plan:
    """`head` holds the fields that the record's own `size` needs, and `body` the rest."""

    def __init__(self, node: Node) -> None:
        self._node, record = node, node.record
        self.parts = self._parts(record.fields)
        self.trailer = self._parts(record.trailer)
        self.trailer_size = trailer_size(record, node.constants)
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
        adjoins = field.offset is None or (first and second and first.span.stop == second.offset)
        return bool(adjoins and self._fusible(before) and self._fusible(field))

    def _fusible(self, field: Field) -> Slot | None:
        if field.storage is None or field.condition is not None:
            return None
        return self._node.layout.slots.get(field.name) or fixed_slot(field, self._node.constants)

    def _step(self, fields: list[Field]) -> Step:
        node, field = self._node, fields[0]
        if field.value is not None:
            return Derived(node, fields)
        step = (
            FusedFields(node, self._slots(fields))
            if self._fusible(field)
            else _unfused(node, field)
        )
        if field.section is not None:
            step = TextSection(node, field, step)
        if field.at is not None and field.chain is None:
            step = Pointer(field, field.at, step)
        if field.offset is not None:
            step = _AtOffset(field.name, field.offset, node.record.fill, step)
        return step if field.condition is None else Conditional(field, step)

    def _slots(self, fields: list[Field]) -> list[Slot]:
        """The slots of a run, with offsets from its start."""
        slots: list[Slot] = []
        for slot in filter(None, map(self._fusible, fields)):
            offset = 0
            if slots:
                offset = slots[-1].offset if slot.field.shares_word else slots[-1].span.stop
            slots.append(dataclasses.replace(slot, offset=offset))
        return slots


def _unfused(node: Node, field: Field) -> Step:
    if field.storage is not None:
        return VariableField(node, field)
    if field.cases and field.repeated:
        return node.compiler.list_step((LinkedList if field.chain else RecordArray)(node, field))
    if field.cases:
        return RecordField(node, field)
    assert field.size is not None
    return _Skip(field.size, node.record.fill)


@dataclasses.dataclass
class _AtOffset:
    """A step that starts at a stated offset in its record."""

    name: str
    offset: int
    fill: int
    inner: Step

    def read(self, source: Source, values: Values, scope: Scope, path: TreePath) -> None:
        skip_to(self.offset, self.fill, source, values, path)
        self.inner.read(source, values, scope, path)

    def write(self, context: BuildContext) -> None:
        fill_to(self.offset, context, (*context.path, self.name))
        self.inner.write(context)


@dataclasses.dataclass
class _Skip:
    """Fortran's X in a binary record."""

    size: Expression
    fill: int

    def read(self, source: Source, values: Values, scope: Scope, path: TreePath) -> None:
        offset = source.position - values[START] + extent(self.size, scope)
        skip_to(offset, self.fill, source, values, path)

    def write(self, context: BuildContext) -> None:
        resolve(self.size, context)
        fill_to(
            context.sink.position - context[START] + extent(self.size, context),
            context,
            context.path,
        )

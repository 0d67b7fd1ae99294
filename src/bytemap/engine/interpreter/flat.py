"""The short way through a binary record that is nothing but values at fixed places."""

from __future__ import annotations

from bytemap.engine.interpreter.fused import FusedFields
from bytemap.engine.interpreter.leaves import Values
from bytemap.engine.interpreter.members import Derived
from bytemap.engine.interpreter.node import Node
from bytemap.engine.source import Source
from bytemap.schema.expression import ExpressionError


class Flat:
    """Reads a whole record with one unpack. It gives up on anything unusual."""

    def __init__(self, node: Node) -> None:
        self._fused = FusedFields(node, list(node.layout.slots.values()))
        self._derived = Derived(node, list(node.record.derived))
        # Filling a copy keeps the schema's order, and is faster than growing a dict.
        self._all = dict.fromkeys(node.record.by_name)
        idle = {field.name for field in node.record.derived if field not in self._derived.needed}
        self._underived = {name: None for name in self._all if name not in idle}

    @classmethod
    def of(cls, node: Node) -> Flat | None:
        """The short way through a record, if it has one."""
        layout, record = node.layout, node.record
        if not layout.size or record.trailer or record.frame or record.checksums:
            return None
        slots = layout.slots.values()
        plain = all(slot.codec and slot.size and not slot.field.condition for slot in slots)
        plain = plain and not any(slot.field.view or slot.field.stride for slot in slots)
        whole = sum(slot.size for slot in slots if not slot.field.shares_word) == layout.size
        return cls(node) if plain and whole else None

    def read(self, node: Node, source: Source) -> Values | None:
        options, stop = source.options, source.position + self._fused.size
        if stop > source.limit or options.trace is not None:
            return None
        values = (self._all if options.derives else self._underived).copy()
        if not self._fused.read_fused(source, values):
            return None
        try:
            self._derived.read(source, values, node.scope(values), ())
        except ExpressionError:
            return None
        source.position = stop
        return values

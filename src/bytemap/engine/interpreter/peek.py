"""Single fields of a record that has not been read yet.

Choices, byte-order detection and recognition all peek. They can see any field whose place
the schema fixes, and those of a template. What cannot be decoded, or lies past the end, is missing.
"""

from __future__ import annotations

import functools
from typing import Any

from bytemap.engine.interpreter.delimited import DelimitedForm
from bytemap.engine.interpreter.template import template_of
from bytemap.engine.layout import Layout, Slot, layout_of
from bytemap.engine.source import Source
from bytemap.engine.text_source import TextSource
from bytemap.fields.codec import CodecError, Raw
from bytemap.schema.expansion import frozen
from bytemap.schema.expression import ExpressionError
from bytemap.schema.model import Field, Record


class Peek:
    """A scope over the record that would start at `position`."""

    def __init__(self, layout: Layout, source: Source, position: int) -> None:
        self.layout, self._source, self._position = layout, source, position

    def __getitem__(self, name: str) -> Any:
        field = self.layout.record.by_name.get(name)
        if field is None:
            return self.layout.constants.get(name)
        if field.places:
            raise ExpressionError(f"cannot peek at {name!r}, since it depends on its place")
        if field.value is not None:
            return field.value(self)
        if field.condition is not None and not field.condition.holds(self):
            return None
        if (slot := self.layout.slots.get(name)) is None:
            return self._of_free_width(field)
        if not slot.shape:
            return self._item(slot, 0)
        return _Items(self, slot)

    def _of_free_width(self, field: Field) -> Any:
        """A value of a template, or the record that a group of text records starts with."""
        record, source, position = self.layout.record, self._source, self._position
        if record.medium == "template" and isinstance(source, TextSource):
            source.note_other_read()
            is_there = position < source.limit
            return template_of(record).peek(source.line(position), field) if is_there else None
        if record.delimiter and isinstance(source, TextSource):
            source.note_other_read()
            form = DelimitedForm(record, self.layout.constants)
            return form.peek(source.line(position), field) if position < source.limit else None
        leads = field is next(each for each in record.fields if each.value is None)
        if not (record.is_text and leads and len(field.cases) == 1) or field.repeated:
            raise ExpressionError(f"cannot peek at {field.name!r}, since its place is not fixed")
        constants = {name: frozen(each(self)) for name, each in field.arguments}
        constants["byte_order"] = self.layout.constants["byte_order"]
        return Peek(_layout(field.cases[0].record, *constants.items()), source, position)

    def raw(self, name: str) -> Raw | None:
        """What a field holds, undecoded."""
        slot = self.layout.slots.get(name)
        return None if slot is None else self._raw(slot.offset, slot.size)

    def _raw(self, offset: int, size: int) -> Raw | None:
        record = self.layout.record
        line, offset = divmod(offset, record.width) if record.wraps else (0, offset)
        return self._source.raw(self._position + line, offset, size)

    def _item(self, slot: Slot, index: int) -> Any:
        if slot.codec is not None and slot.codec.bit_width is not None:
            raise ExpressionError(f"cannot peek at {slot.field.name!r}, since its items are packed")
        offset = slot.item_offset(index)
        if slot.inner is not None and self.layout.record.medium == "line":
            raise ExpressionError(f"cannot peek into {slot.field.name!r}, a group of columns")
        if slot.inner is not None:
            return Peek(slot.inner, self._source, self._position + self._distance(offset))
        raw = self._raw(offset, slot.item_size)
        try:
            return None if raw is None or slot.codec is None else slot.codec.decode(raw)
        except CodecError:
            return None

    def _distance(self, offset: int) -> int:
        """How far on an inner record starts: in bytes, or in a text file in lines."""
        if not isinstance(self._source, TextSource):
            return offset
        before = (
            slot for slot in self.layout.slots.values() if slot.offset < offset and slot.inner
        )
        return sum(
            len(slot.inner.widths) * (min(slot.size, offset - slot.offset) // slot.item_size)
            for slot in before
            if slot.inner
        )


@functools.lru_cache(256)
def _layout(record: Record, *constants: tuple[str, Any]) -> Layout:
    return layout_of(record, dict(constants))


class _Items:
    """An array's items, flattened, each decoded when it is asked for."""

    def __init__(self, ahead: Peek, slot: Slot) -> None:
        self._ahead, self._slot = ahead, slot

    def __len__(self) -> int:
        return self._slot.size // max(self._slot.item_size, 1)

    def __getitem__(self, index: int) -> Any:
        return self._ahead._item(self._slot, range(len(self))[index])

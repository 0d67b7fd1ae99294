"""Where a record's fields lie, as far as that is known before any of it is read.

A layout is a record with its parameters and byte order filled in. The interpreter fuses its slots,
and the column path slices them out of many rows at once. A record that groups text lines is laid
out as those lines, padded and joined.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from bytemap.errors import shown
from bytemap.fields.bits import array_size
from bytemap.fields.codec import Codec, CodecError
from bytemap.fields.types import FREE_MEDIA, Storage, make_codec
from bytemap.schema.expansion import expanded, frozen
from bytemap.schema.expression import Expression, ExpressionError, Scope
from bytemap.schema.model import Field, Record

Constants = Mapping[str, Any]
"""A record's parameters that are known, and `byte_order`."""

_LARGEST = 1 << 48
_MOST_LINES = 1 << 12


@dataclass(frozen=True, eq=False)
class Slot:
    """A field of known size. It has a `codec` if it holds values, `inner` if it holds records."""

    field: Field
    offset: int
    item_size: int
    shape: tuple[int, ...] = ()
    codec: Codec | None = None
    inner: Layout | None = None
    condition: Expression | None = None
    """Set if the record's own values decide whether the field is there."""

    @functools.cached_property
    def size(self) -> int:
        count = math.prod(self.shape)
        return self.item_size * count if self.codec is None else array_size(self.codec, count)

    def item_offset(self, item: int) -> int:
        """The offset of the byte or column in which an item of the flattened array starts."""
        bits = None if self.codec is None else self.codec.bit_width
        if self.field.stride:
            return self.offset + item * self.field.stride
        return self.offset + item * (8 * self.item_size if bits is None else bits) // 8

    @functools.cached_property
    def span(self) -> slice:
        """From its first byte or column to its last."""
        if self.field.stride:
            return slice(self.offset, self.item_offset(math.prod(self.shape) - 1) + self.item_size)
        return slice(self.offset, self.offset + self.size)

    @functools.cached_property
    def cells(self) -> Any:
        """Selects its own bytes or columns from a record's: all of `span`, but for a stride."""
        if not self.field.stride:
            return self.span
        firsts = np.arange(self.offset, self.span.stop, self.field.stride)
        return np.add.outer(firsts, np.arange(self.item_size)).ravel()


@dataclass(frozen=True, eq=False)
class Layout:
    """The slots of a record. Offsets include a Fortran length mark, if the record has one."""

    record: Record
    constants: Constants
    slots: Mapping[str, Slot]
    """The fields whose place is known."""
    size: int | None
    """In bytes or columns. None unless every field has a slot."""
    widths: tuple[int, ...]
    """The width of each line of a text record."""

    @property
    def stride(self) -> int | None:
        """How far a reader moves past the record: bytes, or lines."""
        if self.record.medium == "template":
            return 1
        return len(self.widths) if self.size is not None and self.record.is_text else self.size

    @functools.cached_property
    def prefix(self) -> Mapping[str, Slot]:
        """The first fields of a binary record, as far as each is always there and in one place."""
        slots = {}
        for field in () if self.record.is_text else self._stored_fields():
            if (slot := self.slots.get(field.name)) is None or slot.field.condition is not None:
                break
            if field.view or field.stride:
                break
            slots[field.name] = slot
        return slots

    @functools.cached_property
    def prefix_size(self) -> int:
        return max((slot.span.stop for slot in self.prefix.values()), default=self.record.frame)

    @functools.cached_property
    def rest(self) -> tuple[tuple[Field, Slot | None], ...]:
        """The stored fields after `prefix`, each with a slot at offset 0 if its size is fixed."""
        fields = (each for each in self._stored_fields() if each.name not in self.prefix)
        is_text = self.record.is_text
        return tuple(
            (each, None if is_text else fixed_slot(each, self.constants)) for each in fields
        )

    @functools.cached_property
    def trailer(self) -> Mapping[str, Slot]:
        """The slots of the trailer, with offsets from its start."""
        slots: dict[str, Slot] = {}
        _place(self.record, self.record.trailer, self.constants, 0, slots)
        return slots

    @functools.cached_property
    def trailer_size(self) -> int:
        return trailer_size(self.record, self.constants)

    def with_constants(self, constants: Constants) -> Layout:
        """The same layout with more constants, none of which it depends on."""
        layout = Layout(self.record, constants, self.slots, self.size, self.widths)
        shared = ("prefix", "prefix_size", "rest")
        vars(layout).update({name: getattr(self, name) for name in shared})
        return layout

    def _stored_fields(self) -> Iterator[Field]:
        for field in self.record.fields:
            if field.value is None and not is_absent(field, self.constants):
                yield field


def extent(expression: Expression, scope: Scope) -> int:
    """The value of a size, count or offset."""
    value = expression(scope)
    if isinstance(value, int | float) and 0 <= value < _LARGEST and value == int(value):
        return int(value)
    raise ExpressionError(
        f"{expression} is {shown(value)}, which cannot be a size, count or offset"
    )


def known(expression: Expression | None, constants: Constants) -> bool:
    """Whether the constants are all that an expression needs."""
    return expression is not None and expression.names <= constants.keys()


def is_absent(field: Field, constants: Constants) -> bool:
    """Whether the constants alone rule a field out."""
    condition = field.condition
    return condition is not None and known(condition, constants) and not condition.holds(constants)


def value_slot(
    field: Field,
    size: int,
    shape: tuple[int, ...],
    constants: Constants,
    offset: int = 0,
    storage: Storage | None = None,
) -> Slot:
    """The slot of a field of stored values, or of skipped columns.

    A field with computed keys needs `storage`. Without it, only the slot's type is right.
    """
    condition = None if known(field.condition, constants) else field.condition
    if field.storage is None:
        return Slot(field, offset, size)
    try:
        codec = make_codec(storage or field.storage, size, constants["byte_order"])
    except (ValueError, CodecError) as error:
        cause = "a computed key" if field.computed else f"size {size}"
        raise ExpressionError(f"{cause} does not suit the field: {error}") from None
    return Slot(field, offset, codec.size, shape, codec, condition=condition)


@functools.lru_cache(4096)
def codec_of(field: Field, size: int, byte_order: str) -> Codec:
    """The codec of a stored field whose items have `size` bytes or columns."""
    if field.computed:
        raise ExpressionError(f"the encoding of {field.name} differs from record to record")
    codec = value_slot(field, size, (), {"byte_order": byte_order}).codec
    assert codec is not None
    return codec


def fixed_slot(field: Field, constants: Constants, offset: int = 0) -> Slot | None:
    """A field's slot, if the constants fix its size."""
    sizes = [*field.count, *filter(None, [field.size]), *(each for _, each in field.arguments)]
    if (
        field.open_ended
        or field.ends
        or field.at
        or field.section
        or field.needs_interpreter
        or field.value
        or len(field.cases) > 1
    ):
        return None
    if not all(known(each, constants) for each in (*sizes, *dict(field.computed).values())):
        return None
    try:
        shape = tuple(extent(each, constants) for each in field.count)
        size = None if field.size is None else extent(field.size, constants)
        if not field.cases:
            storage = field.storage_in(constants)
            slot = value_slot(field, size or 0, shape, constants, offset, storage)
            return slot if slot.size < _LARGEST else None
        arguments = {name: frozen(each(constants)) for name, each in field.arguments}
        inner = layout_of(
            field.cases[0].record, arguments | {"byte_order": constants["byte_order"]}
        )
    except ExpressionError:
        # The interpreter meets the same error, and knows its place in the file.
        return None
    if inner.size is None or size not in (None, inner.size) or field.cases[0].condition:
        return None
    if len(inner.widths) * math.prod(shape) > _MOST_LINES:
        return None
    condition = None if known(field.condition, constants) else field.condition
    return Slot(field, offset, inner.size, shape, inner=inner, condition=condition)


def layout_of(record: Record, constants: Constants) -> Layout:
    """Lay a record out. The layout has the record as the constants expand it."""
    record = expanded(record, constants)
    if record.medium in FREE_MEDIA:
        return Layout(record, constants, {}, None, ())
    slots: dict[str, Slot] = {}
    end = _place(record, record.fields, constants, record.frame, slots)
    size = _stated_size(record, constants)
    if record.wraps:
        size = None if end is None else max(-(-end // record.width), 1) * record.width
    trailer = trailer_size(record, constants)
    if record.size is None and record.medium == "binary":
        size = None if end is None else end - record.frame + trailer
    stored = [each for each in record.fields if not (each.value or is_absent(each, constants))]
    if size is None or len(slots) < len(stored) or record.is_too_deep or _looks_around(record):
        return Layout(record, constants, slots, None, ())
    room = record.frame + size - trailer
    _place(record, record.trailer, constants, room, slots)
    overflows = any(slots[field.name].span.stop > room for field in stored)
    slack = record.medium == "binary" and end != room and not record.keeps_gaps
    if (
        overflows
        or slack
        or any(each.name not in slots and not is_absent(each, constants) for each in record.trailer)
    ):
        return Layout(record, constants, slots, None, ())
    size += -size % record.align + 2 * record.frame
    return Layout(record, constants, slots, size, _widths(record, slots, size))


def _looks_around(record: Record) -> bool:
    """Whether a record's values depend on more than the matrix of its own bytes shows."""
    is_wrapped = record.frame or record.align > 1
    return record.uses_places or bool(record.checksums and is_wrapped)


def _place(
    record: Record,
    fields: tuple[Field, ...],
    constants: Constants,
    start: int,
    slots: dict[str, Slot],
) -> int | None:
    """Add the slots whose place is known. Returns where the fields end, if that is known."""
    cursor: int | None = start
    word = start
    for field in fields:
        if field.value or field.at or is_absent(field, constants):
            continue
        offset = cursor if field.offset is None else start + field.offset
        if field.shares_word and cursor is not None:
            offset = word
        if record.wraps:
            offset = _wrapped_offset(field, constants, cursor, record.width)
        may_overlap = record.medium != "binary" or field.shares_word or field.view or field.stride
        behind = not may_overlap and (offset or 0) < (cursor or 0)
        is_placed = offset is not None and not (behind or field.offset_from)
        slot = fixed_slot(field, constants, offset or 0) if is_placed else None
        if field.view or field.stride:
            slots.update({field.name: slot} if slot else {})
            continue
        cursor = None
        if slot is not None:
            slots[field.name], word = slot, slot.offset
            if slot.condition is None or record.medium == "line":
                cursor = slot.span.stop
    return cursor


def _wrapped_offset(
    field: Field, constants: Constants, cursor: int | None, width: int
) -> int | None:
    """Where a field lies in the lines of a record with `wrap`, once those are padded and joined."""
    slot = fixed_slot(field, constants)
    if cursor is None or slot is None or (field.offset or 0) + slot.size > width:
        return None
    line = max(cursor - 1, 0) // width * width
    if field.offset is not None:
        is_behind = line + field.offset < cursor and not field.view
        return line + field.offset + (width if is_behind else 0)
    return cursor if cursor + slot.size <= line + width else line + width


def _trailer(record: Record, constants: Constants) -> Iterator[Slot]:
    for field in record.trailer:
        slot = (
            None
            if field.shares_word or is_absent(field, constants)
            else fixed_slot(field, constants)
        )
        if slot is not None:
            yield slot


def trailer_size(record: Record, constants: Constants) -> int:
    """The bytes that a record's trailer takes."""
    return sum(slot.size for slot in _trailer(record, constants))


def _stated_size(record: Record, constants: Constants) -> int | None:
    if record.medium == "line":
        return record.width
    try:
        return (
            extent(record.size, constants)
            if record.size and known(record.size, constants)
            else None
        )
    except ExpressionError:
        return None


def _widths(record: Record, slots: Mapping[str, Slot], size: int) -> tuple[int, ...]:
    if record.medium == "line":
        return (record.width,) * (size // record.width)
    lines = (
        slot.inner.widths * math.prod(slot.shape)
        for slot in slots.values()
        if slot.inner and slot.inner.widths
    )
    return tuple(width for widths in lines for width in widths)

"""Puts neighbouring bit fields into the words that they share."""

from __future__ import annotations

import dataclasses

from bytemap.fields.types import Storage
from bytemap.schema.expression import parsed
from bytemap.schema.model import Field
from bytemap.schema.values import Entry

EntryList = list[tuple[Field, Entry]]


def packed_into_words(written: EntryList) -> EntryList:
    """Turn neighbours with a `width` into bit fields of words that end on a whole byte."""
    packed: EntryList = []
    waiting: list[tuple[Field, Entry, Storage, int]] = []
    for field, entry in written:
        storage = field.storage
        if storage is None or storage.width is None or field.repeated or not entry.valid:
            packed += [*_left_over(waiting, report=entry.valid), (field, entry)]
            waiting = []
            continue
        end = storage.width + (waiting[-1][3] if waiting else 0)
        is_optional = field.at is not None or field.condition is not None
        if (waiting and field.has_offset) or (is_optional and (waiting or end % 8)):
            entry.report("width", "a field that shares bytes with others takes no place and no if")
        waiting.append((field, entry, storage, end))
        if end % 8 == 0:
            packed += [_in_word(*each, end) for each in waiting]
            waiting = []
    return packed + _left_over(waiting, report=all(entry.valid for _, entry in written))


def _left_over(waiting: list[tuple[Field, Entry, Storage, int]], report: bool) -> EntryList:
    if waiting and report:
        _, entry, _, bits = waiting[-1]
        entry.report(
            "width", f"this ends {bits % 8} bits into a byte; add a field of width {-bits % 8}"
        )
    return [(field, entry) for field, entry, _, _ in waiting]


def _in_word(
    field: Field, entry: Entry, storage: Storage, end: int, bits: int
) -> tuple[Field, Entry]:
    """A field whose bits end `end` bits from the start of a word of `bits` bits."""
    width = storage.width or 0
    storage = dataclasses.replace(storage, bits=(bits - end, bits - end + width - 1), width=None)
    size = parsed(str(bits // 8))
    return dataclasses.replace(field, storage=storage, size=size, shares_word=end > width), entry


def joined_to_word(field: Field, earlier: EntryList) -> Field:
    """Mark a bit field that shares the word of the bit fields before it."""
    bits = _bits_of(field)
    for other, _ in reversed(earlier):
        if not (bits and _bits_of(other) and other.size == field.size) or bits & _bits_of(other):
            break
        if not other.shares_word:
            shares = field.offset in (None, other.offset) and field.offset_from is None
            return dataclasses.replace(field, shares_word=True, offset=None) if shares else field
    return field


def _bits_of(field: Field) -> int:
    """The mask of a bit field that can share its word; 0 for any other field."""
    if not (field.storage and field.storage.bits) or field.repeated or field.at or field.condition:
        return 0
    if field.view or field.loop:
        return 0
    first, last = field.storage.bits
    return (2 << min(last, 1 << 16)) - (1 << min(first, 1 << 16))

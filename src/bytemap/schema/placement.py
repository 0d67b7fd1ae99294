"""Checks that the fields of a record fit together: no overlap, no stray gap, the stated size."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable
from typing import cast

from bytemap.schema.checks import FieldEntries
from bytemap.schema.expression import Expression, constant
from bytemap.schema.model import Field, Record
from bytemap.schema.values import Entry

_MOST_STRIDED = 1 << 16


class Placement:
    """Checks records, inner ones first, and remembers the size of each."""

    def __init__(self) -> None:
        self._sizes: dict[Record, int | None] = {}

    def check(
        self, record: Record, entry: Entry, fields: FieldEntries, trailer: FieldEntries
    ) -> None:
        for field, own in fields:
            _check_parameters_decide(record, field, own)
        if record.medium == "line":
            self._check_line(record, fields)
        elif record.medium == "binary":
            self._check_binary(record, entry, fields, trailer)

    def _extent(self, field: Field) -> int | None:
        """The room that a field takes, if the schema alone fixes it."""
        if field.alternatives or field.loop:
            return None
        if field.compression is not None:
            return cast(int | None, constant(field.compression.size))
        size = constant(field.size)
        if field.size is None and field.cases:
            sizes = {self._size_of(case.record) for case in field.cases}
            size = sizes.pop() if len(sizes) == 1 else None
        extents = [size, *map(constant, field.count)]
        if field.open_ended or any(type(extent) is not int for extent in extents):
            return None
        if field.storage is not None and field.storage.width is not None:
            is_computed = any(key == "width" for key, _ in field.computed)
            return (
                None if is_computed else -(-field.storage.width * int(math.prod(extents[1:])) // 8)
            )
        sign = field.storage is not None and field.storage.sign_leads is not None
        return int(math.prod(extents) + sign)

    def _size_of(self, record: Record) -> int | None:
        if record.medium == "line":
            return None if record.wraps else record.width
        size = self._sizes.get(record, constant(record.size))
        return None if size is None else size + -size % record.align + 2 * record.frame

    def _check_line(self, record: Record, fields: FieldEntries) -> None:
        taken: list[tuple[int, int, Field]] = []
        cursor: int | None = 0
        for field, entry in fields:
            if field.value is not None:
                continue
            start, extent = cursor if field.offset is None else field.offset, self._extent(field)
            if record.wraps:
                start, taken = field.offset or 0, []
            stop = None if start is None or extent is None else start + extent
            cursor = cursor if field.view else stop
            if start is None or stop is None:
                continue
            if stop > record.width:
                message = f"{field.name!r} ends in column {stop}, past the line's {record.width}"
                entry.report("cols", message)
            for other_start, other_stop, other in () if field.view else taken:
                alternatives = field.condition is not None and other.condition is not None
                if start < other_stop and other_start < stop and not alternatives:
                    shared = f"{max(start, other_start) + 1}-{min(stop, other_stop)}"
                    message = f"{field.name!r} overlaps {other.name!r} in columns {shared}"
                    entry.report("cols", message)
                    break
            taken += [] if field.view else [(start, stop, field)]

    def _check_binary(
        self, record: Record, entry: Entry, fields: FieldEntries, trailer: FieldEntries
    ) -> None:
        for key in ("trailer", "framing") if "align" in entry else ():
            if key in entry:
                entry.report("align", f"a record cannot have both {key} and align")
        if any(field.stride for field, _ in fields):
            self._check_strides(record, fields)
        end = self._walk(record, fields)
        for field, field_entry in trailer:
            needed = {name for each in field.placing_expressions() for name in each.names}
            varies = field.open_ended or field.ends or not needed <= set(record.params)
            is_plain = not (field.needs_interpreter or field.view or field.stride)
            if field.storage is None or field.has_offset or field.at or varies or not is_plain:
                message = "a trailer holds plain values of fixed size, with no place"
                field_entry.report(None, message)
        trailer_size = self._walk(record, trailer)
        total = None if end is None or trailer_size is None else end + trailer_size
        stated = constant(record.size)
        self._sizes[record] = total if record.size is None else stated
        is_constant = record.size is not None and not record.size.names
        if is_constant and (type(stated) is not int or stated < 0):
            entry.report("size", f"size must be a whole number, 0 or more, not {record.size}")
            self._sizes[record] = None
        elif total is not None and stated is not None:
            fits = total <= stated if record.keeps_gaps else total == stated
            if not fits:
                hint = "; add a field, or say gaps: keep" if total < stated else ""
                entry.report("size", f"size is {stated}, but the fields take {total} bytes{hint}")

    def _check_strides(self, record: Record, fields: FieldEntries) -> None:
        """Items that lie apart need a record in which every byte has a known owner."""
        size, cursor = constant(record.size), 0
        owned: list[tuple[int, int, Field, Entry]] = []
        for field, entry in fields:
            if field.value is not None or field.view or field.shares_word or not entry.valid:
                continue
            extent, is_placed = self._extent(field), field.offset is not None or cursor >= 0
            is_fixed = not (field.condition or field.at or field.offset_from or record.frame)
            if (
                extent is None
                or type(size) is not int
                or not (record.keeps_gaps and is_placed and is_fixed)
            ):
                message = (
                    "a record with a stride needs a size that is a number, gaps: keep, fields of "
                    "fixed size, and an offset on the field after each stride"
                )
                entry.report(None, message)
                return
            start, item = cursor if field.offset is None else field.offset, constant(field.size)
            count = extent // max(item, 1) if field.stride else 1
            stop = start + (count - 1) * field.stride + (item if field.stride else extent)
            if field.stride and not (0 < item <= field.stride and 0 < count <= _MOST_STRIDED):
                entry.report(
                    "stride", f"stride takes 1 to {_MOST_STRIDED} items, none larger than it"
                )
            elif stop > size - self._walk(record, [(each, entry) for each in record.trailer]):  # type: ignore[operator]
                entry.report(
                    None, f"{field.name!r} runs to byte {stop - 1}, past the record's size"
                )
            elif field.stride:
                owned += [(at, at + item, field, entry) for at in range(start, stop, field.stride)]
            elif not field.is_gap:
                owned.append((start, stop, field, entry))
            cursor = -1 if field.stride else stop
        owned.sort(key=lambda each: each[:2])
        for (_, stop, other, _), (start, _, field, entry) in itertools.pairwise(owned):
            if start < stop and (field.stride or other.stride):
                entry.report(None, f"{field.name!r} overlaps {other.name!r} at byte {start}")
                return

    def _walk(self, record: Record, fields: FieldEntries) -> int | None:
        """The offset at which the fields end, if the schema alone fixes it."""
        cursor: int | None = 0
        previous, floor = "", 0
        for field, entry in fields:
            if field.value is not None or field.at is not None or field.shares_word:
                continue
            if field.view or field.stride:
                continue
            key = "word" if "word" in entry else "offset"
            if field.offset is not None and field.offset < floor:
                entry.report(
                    key,
                    f"{field.name!r} starts at byte {field.offset}, but {previous!r} "
                    f"runs to byte {floor - 1}; fields cannot overlap, and must be in stored order",
                )
            elif cursor is not None and (field.offset or 0) > cursor and not record.keeps_gaps:
                entry.report(
                    key,
                    f"bytes {cursor}-{(field.offset or 0) - 1} before {field.name!r} belong to no "
                    "field; add one, or say gaps: keep",
                )
            cursor = None if field.offset_from else cursor
            start = cursor if field.offset is None else field.offset
            extent = self._extent(field) if field.condition is None else None
            cursor = None if start is None or extent is None else start + extent
            if cursor is not None:
                previous, floor = field.name, cursor
        return cursor


def _check_parameters_decide(record: Record, field: Field, entry: Entry) -> None:
    """What must be known before a record is read can depend on its parameters only."""
    given = {*record.params, *(("item", "index") if field.loop else ())}

    def require(expressions: Iterable[Expression | None], key: str | None, message: str) -> None:
        if not all(each.names <= given for each in expressions if each):
            entry.report(key, message)

    require([field.loop, *field.naming()], "for", "for and name can depend on params only")
    is_own_size = field.storage is not None and not field.alternatives
    moving = (field.offset_from, field.at, None if is_own_size or field.cases else field.size)
    if "left" in field.places and not record.size and any("left" in e.names for e in moving if e):
        entry.report(None, "only in a record with a size can `left` place or skip bytes")
    if record.medium != "binary":
        conditions = (each.condition for each in field.alternatives)
        require(conditions, "choose", "in text, an alternative can depend on params only")
    if record.medium != "line":
        return
    for each in [alternative.field for alternative in field.alternatives] or [field]:
        sizes = (each.size, *each.count, *dict(each.arguments).values())
        require(sizes, None, "in a line, a size or count can depend on params only")
        for key, expression in each.computed:
            message = f"in a line, {key} can depend on params only; use a derived field"
            require([expression], key, message)
    if record.wraps:
        require([field.condition], "if", "with wrap, a condition can depend on params only")
    held = (each for case in field.cases for each in case.record.checksums)
    if (record.wraps and field.checksum) or any(held):
        entry.report(None, "a checksum needs a record that is one whole line")

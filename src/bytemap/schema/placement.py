"""Checks that a record's fields fit together: no overlap, no unexplained gap, the right total."""

from __future__ import annotations

import math
from collections.abc import Sequence

from bytemap.schema.entry import Entry
from bytemap.schema.expression import constant
from bytemap.schema.model import Field, Record

Written = Sequence[tuple[Field, Entry]]


class Placement:
    """Checks records, inner ones first, and remembers the size of each."""

    def __init__(self) -> None:
        self._sizes: dict[Record, int | None] = {}

    def check(self, record: Record, entry: Entry, fields: Written, trailer: Written) -> None:
        if record.medium == "line":
            self._check_line(record, fields)
        elif record.medium == "binary":
            self._check_binary(record, entry, fields, trailer)

    def _extent(self, field: Field) -> int | None:
        """The room that a field takes, if the schema alone fixes it."""
        size = constant(field.size)
        if field.size is None and field.cases:
            sizes = {self._size_of(case.record) for case in field.cases}
            size = sizes.pop() if len(sizes) == 1 else None
        extents = [size, *map(constant, field.count)]
        if field.open_ended or any(type(extent) is not int for extent in extents):
            return None
        sign = field.storage is not None and field.storage.sign_leads is not None
        return int(math.prod(extents) + sign)

    def _size_of(self, record: Record) -> int | None:
        size = self._sizes.get(record, constant(record.size))
        return None if size is None else size + 2 * record.frame

    def _check_line(self, record: Record, fields: Written) -> None:
        taken: list[tuple[int, int, Field]] = []
        cursor: int | None = 0
        for field, entry in fields:
            if field.value is not None:
                continue
            start, extent = cursor if field.offset is None else field.offset, self._extent(field)
            cursor = None if start is None or extent is None else start + extent
            for expression in filter(None, (field.size, *field.count)):
                if not expression.names <= set(record.params):
                    entry.report(None, "in a line, a size or count can depend on params only")
            if start is None or cursor is None:
                continue
            if cursor > record.width:
                entry.report(
                    "cols",
                    f"{field.name!r} ends in column {cursor}, past the line's {record.width}",
                )
            for other_start, other_stop, other in taken:
                alternatives = field.condition is not None and other.condition is not None
                if start < other_stop and other_start < cursor and not alternatives:
                    shared = f"{max(start, other_start) + 1}-{min(cursor, other_stop)}"
                    entry.report(
                        "cols", f"{field.name!r} overlaps {other.name!r} in columns {shared}"
                    )
                    break
            taken.append((start, cursor, field))

    def _check_binary(
        self, record: Record, entry: Entry, fields: Written, trailer: Written
    ) -> None:
        end = self._walk(record, fields)
        for field, field_entry in trailer:
            varies = any(
                not each.names <= set(record.params) for each in field.placing_expressions()
            )
            if (
                field.storage is None
                or field.offset is not None
                or field.open_ended
                or field.ends
                or field.at
                or varies
            ):
                field_entry.report(
                    None, "a trailer holds plain values of fixed size, with no place"
                )
        trailer_size = self._walk(record, trailer)
        total = None if end is None or trailer_size is None else end + trailer_size
        stated = constant(record.size)
        self._sizes[record] = total if record.size is None else stated
        if (
            record.size is not None
            and not record.size.names
            and (type(stated) is not int or stated < 0)
        ):
            entry.report("size", f"size must be a whole number, 0 or more, not {record.size}")
            self._sizes[record] = None
        elif total is not None and stated is not None:
            fits = total <= stated if record.keeps_gaps else total == stated
            if not fits:
                hint = "; add a field, or say gaps: keep" * (total < stated)
                entry.report("size", f"size is {stated}, but the fields take {total} bytes{hint}")

    def _walk(self, record: Record, fields: Written) -> int | None:
        """The offset at which the fields end, if the schema alone fixes it."""
        cursor: int | None = 0
        previous, floor = "", 0
        for field, entry in fields:
            if field.value is not None or field.at is not None or field.shares_word:
                continue
            key = "word" if "word" in entry else "offset"
            if field.offset is not None and field.offset < floor:
                entry.report(
                    key,
                    f"{field.name!r} starts at byte {field.offset}, but {previous!r} "
                    f"runs to byte {floor - 1}; fields cannot overlap, and stand in stored order",
                )
            elif (
                field.offset is not None
                and cursor is not None
                and field.offset > cursor
                and not record.keeps_gaps
            ):
                entry.report(
                    key,
                    f"bytes {cursor}-{field.offset - 1} before {field.name!r} belong to no "
                    "field; add one, or say gaps: keep",
                )
            start = cursor if field.offset is None else field.offset
            extent = self._extent(field) if field.condition is None else None
            cursor = None if start is None or extent is None else start + extent
            if cursor is not None:
                previous, floor = field.name, cursor
        return cursor

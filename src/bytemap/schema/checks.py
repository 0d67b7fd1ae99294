"""Checks across the fields of a record: that they fit together, and that their names resolve."""

from __future__ import annotations

import math
from collections.abc import Container, Mapping, Sequence

from bytemap.errors import suggestion
from bytemap.schema.document import ErrorList, YamlNode
from bytemap.schema.expression import Expression, constant
from bytemap.schema.model import Case, Field, Record
from bytemap.schema.values import Entry

FieldEntries = Sequence[tuple[Field, Entry]]
"""Fields, each with the YAML mapping that it was read from."""


class Placement:
    """Checks records, inner ones first, and remembers the size of each."""

    def __init__(self) -> None:
        self._sizes: dict[Record, int | None] = {}

    def check(
        self, record: Record, entry: Entry, fields: FieldEntries, trailer: FieldEntries
    ) -> None:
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
        if field.storage is not None and field.storage.width is not None:
            is_computed = any(key == "width" for key, _ in field.computed)
            return (
                None if is_computed else -(-field.storage.width * int(math.prod(extents[1:])) // 8)
            )
        sign = field.storage is not None and field.storage.sign_leads is not None
        return int(math.prod(extents) + sign)

    def _size_of(self, record: Record) -> int | None:
        size = self._sizes.get(record, constant(record.size))
        return None if size is None else size + 2 * record.frame

    def _check_line(self, record: Record, fields: FieldEntries) -> None:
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
            for key, expression in field.computed:
                if not expression.names <= set(record.params):
                    entry.report(
                        key, f"in a line, {key} can depend on params only; use a derived field"
                    )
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
                    message = f"{field.name!r} overlaps {other.name!r} in columns {shared}"
                    entry.report("cols", message)
                    break
            taken.append((start, cursor, field))

    def _check_binary(
        self, record: Record, entry: Entry, fields: FieldEntries, trailer: FieldEntries
    ) -> None:
        end = self._walk(record, fields)
        for field, field_entry in trailer:
            needed = {name for each in field.placing_expressions() for name in each.names}
            varies = field.open_ended or field.ends or not needed <= set(record.params)
            if field.storage is None or field.offset is not None or field.at or varies:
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

    def _walk(self, record: Record, fields: FieldEntries) -> int | None:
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
                    f"runs to byte {floor - 1}; fields cannot overlap, and must be in stored order",
                )
            elif cursor is not None and (field.offset or 0) > cursor and not record.keeps_gaps:
                entry.report(
                    key,
                    f"bytes {cursor}-{(field.offset or 0) - 1} before {field.name!r} belong to no "
                    "field; add one, or say gaps: keep",
                )
            start = cursor if field.offset is None else field.offset
            extent = self._extent(field) if field.condition is None else None
            cursor = None if start is None or extent is None else start + extent
            if cursor is not None:
                previous, floor = field.name, cursor
        return cursor


Visible = Mapping[str, tuple[Record, ...] | None]
"""Each name with the records whose fields it has. None where an error hides what it is."""


def check_names(
    expression: Expression,
    visible: Visible,
    node: YamlNode,
    errors: ErrorList,
    later: Container[str] = (),
) -> None:
    """Report each name that is not in `visible`. `later` holds those that are not read yet."""
    for name, *parts in sorted(expression.references):
        if name not in visible:
            known = f"{name!r} is not read before this point" if name in later else None
            errors.add(node, known or f"unknown name {name!r}; {suggestion(name, visible)}")
            continue
        records = visible[name]
        for part in parts:
            if records is None:
                break
            fields = [each for record in records for each in record.by_name.values()]
            if not (matches := [field for field in fields if field.name == part]):
                names = dict.fromkeys(field.name for field in fields)
                errors.add(node, f"{name!r} has no field {part!r}; {suggestion(part, names)}")
                break
            name, records = part, tuple(case.record for field in matches for case in field.cases)


def visible_fields(fields: Sequence[Field]) -> dict[str, tuple[Record, ...] | None]:
    """What the names of these fields refer to."""
    return {
        field.name: None if field.is_gap else tuple(case.record for case in field.cases)
        for field in fields
    }


def check_record(record: Record, entry: Entry, written: FieldEntries) -> None:
    """Check all the expressions of a record. `written` is in reading order: the trailer first."""
    given: dict[str, tuple[Record, ...] | None] = dict.fromkeys(("byte_order", *record.params), ())
    named = [each for each, keys in written if not (each.checksum or (each.is_gap and keys.valid))]
    everything = given | visible_fields(named)
    if record.size is not None:
        fields = given | visible_fields([field for field in named if field not in record.trailer])
        check_names(record.size, fields, entry.nodes["size"], entry.errors)
    for field, field_entry in written:
        _check_field(field, field_entry, given, everything)
        if field.name in everything:
            given[field.name] = everything[field.name]


def _check_field(field: Field, entry: Entry, earlier: Visible, everything: Visible) -> None:
    def check(expression: Expression | None, visible: Visible, node: YamlNode | None) -> None:
        if expression is not None and node is not None:
            check_names(expression, visible, node, entry.errors, everything)

    nodes, records = entry.nodes, tuple(case.record for case in field.cases)
    each: Visible = {"index": (), **earlier} if field.repeated and records else earlier
    after_item: Visible = {**each, "item": records if entry.valid else None}
    for key in ("size", "max_count", "at", "if", "value", "last"):
        if not (key == "size" and field.ends):
            check(entry.get(key), earlier, nodes.get(key))
    for key, expression in field.computed:
        check(expression, earlier, nodes[key])
    for extent in field.count:
        check(extent, earlier, nodes["count"])
    for key in ("until", "while", "next", "previous"):
        check(entry.get(key), after_item, nodes.get(key))
    for record in records if field.as_long_as else ():
        _check_peekable(field.as_long_as, record, nodes["while"], entry.errors)
    check(field.checksum, {"preceding": ()}, nodes.get("checksum"))
    check(field.expect, everything, nodes.get("expect"))
    check(field.default, {"data_end": (), **everything}, nodes.get("default"))
    for _, expression in field.arguments:
        check(expression, each, nodes.get("with", entry.node))
    if "choose" in entry and entry.valid:
        for case, node in zip(field.cases, entry.get("choose").values(), strict=True):
            check(case.condition, {**each, "item": (case.record,)}, node)
            _check_peek(case, field.cases[field.cases.index(case) + 1 :], node, entry.errors)


def _check_peek(case: Case, later: Sequence[Case], node: YamlNode, errors: ErrorList) -> None:
    references = case.condition.references if case.condition else ()
    names = {reference[1] for reference in references if reference[0] == "item" and reference[1:]}
    _check_peekable(case.condition, case.record, node, errors)
    # The builder applies the condition to values, so they must mean the same in each candidate.
    for name in sorted(names & case.record.by_name.keys()):
        for other in (each.record for each in later if name in each.record.by_name):
            if _decoding(other.by_name[name]) != _decoding(case.record.by_name[name]):
                records = f"{case.record.name!r} and {other.name!r}"
                errors.add(node, f"{name!r} tells {records} apart, so it must be alike in both")


def _check_peekable(
    condition: Expression | None, record: Record, node: YamlNode, errors: ErrorList
) -> None:
    for first, *names in condition.references if condition else ():
        holders = [record]
        for name in names if first == "item" else ():
            if any(holder.medium == "list" for holder in holders):
                errors.add(node, "item cannot look ahead into a list-directed record")
                return
            fields = (holder.by_name[name] for holder in holders if name in holder.by_name)
            holders = [case.record for field in fields for case in field.cases]


def _decoding(field: Field) -> tuple[object, ...]:
    stored = field.storage
    keys = ("medium", "holds", "bits", "scale", "plus", "packed")
    reading = stored and [getattr(stored, key) for key in keys]
    return reading, field.size, field.count, field.value, [case.record for case in field.cases]

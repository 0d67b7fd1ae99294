"""Checks that every name in an expression means something where the expression stands."""

from __future__ import annotations

from collections.abc import Container, Mapping, Sequence

from bytemap.errors import suggestion
from bytemap.schema.document import ErrorList, YamlNode
from bytemap.schema.entry import Entry
from bytemap.schema.expression import Expression
from bytemap.schema.model import Case, Field, Record

Visible = Mapping[str, tuple[Record, ...] | None]
"""Each name with the records whose fields it has. None where a fault hides what it is."""


def check_names(
    expression: Expression,
    visible: Visible,
    node: YamlNode,
    faults: ErrorList,
    later: Container[str] = (),
) -> None:
    """Report each name that is not in `visible`. `later` holds those that are not read yet."""
    for name, *parts in sorted(expression.references):
        if name not in visible:
            known = f"{name!r} is not read before this point" if name in later else None
            faults.add(node, known or f"unknown name {name!r}; {suggestion(name, visible)}")
            continue
        records = visible[name]
        for part in parts:
            if records is None:
                break
            fields = [each for record in records for each in record.by_name.values()]
            if not (matches := [field for field in fields if field.name == part]):
                names = dict.fromkeys(field.name for field in fields)
                faults.add(node, f"{name!r} has no field {part!r}; {suggestion(part, names)}")
                break
            name, records = part, tuple(case.record for field in matches for case in field.cases)


def visible_fields(fields: Sequence[Field]) -> dict[str, tuple[Record, ...] | None]:
    """What the names of these fields stand for."""
    return {
        field.name: None if field.is_gap else tuple(case.record for case in field.cases)
        for field in fields
    }


def check_record(record: Record, entry: Entry, written: Sequence[tuple[Field, Entry]]) -> None:
    """Check all the expressions of a record. `written` is in reading order: the trailer first."""
    given: dict[str, tuple[Record, ...] | None] = dict.fromkeys(("byte_order", *record.params), ())
    named = [
        field
        for field, its_entry in written
        if not (field.checksum or (field.is_gap and its_entry.sound))
    ]
    everything = given | visible_fields(named)
    if record.size is not None:
        fields = given | visible_fields([field for field in named if field not in record.trailer])
        check_names(record.size, fields, entry.nodes["size"], entry.faults)
    for field, its_entry in written:
        _check_field(field, its_entry, given, everything)
        if field.name in everything:
            given[field.name] = everything[field.name]


def _check_field(field: Field, entry: Entry, earlier: Visible, everything: Visible) -> None:
    def check(expression: Expression | None, visible: Visible, node: YamlNode | None) -> None:
        if expression is not None and node is not None:
            check_names(expression, visible, node, entry.faults, everything)

    nodes, records = entry.nodes, tuple(case.record for case in field.cases)
    each: Visible = {"index": (), **earlier} if field.repeated and records else earlier
    after_item: Visible = {**each, "item": records if entry.sound else None}
    for key in ("size", "max_count", "at", "if", "value", "last"):
        if not (key == "size" and field.ends):
            check(entry.get(key), earlier, nodes.get(key))
    for extent in field.count:
        check(extent, earlier, nodes["count"])
    for key in ("until", "while", "next", "previous"):
        check(entry.get(key), after_item, nodes.get(key))
    for record in records if field.as_long_as else ():
        _check_reach(field.as_long_as, record, nodes["while"], entry.faults)
    check(field.checksum, {"preceding": ()}, nodes.get("checksum"))
    check(field.expect, everything, nodes.get("expect"))
    check(field.default, {"data_end": (), **everything}, nodes.get("default"))
    for _, expression in field.arguments:
        check(expression, each, nodes.get("with", entry.node))
    if "choose" in entry and entry.sound:
        for case, node in zip(field.cases, entry.get("choose").values(), strict=True):
            check(case.condition, {**each, "item": (case.record,)}, node)
            _check_look_ahead(case, field.cases[field.cases.index(case) + 1 :], node, entry.faults)


def _check_look_ahead(case: Case, later: Sequence[Case], node: YamlNode, faults: ErrorList) -> None:
    references = case.condition.references if case.condition else ()
    names = {reference[1] for reference in references if reference[0] == "item" and reference[1:]}
    _check_reach(case.condition, case.record, node, faults)
    # The builder applies the condition to values, so they must mean the same in each candidate.
    for name in sorted(names & case.record.by_name.keys()):
        for other in (each.record for each in later if name in each.record.by_name):
            if _meaning(other.by_name[name]) != _meaning(case.record.by_name[name]):
                records = f"{case.record.name!r} and {other.name!r}"
                faults.add(node, f"{name!r} tells {records} apart, so it must be alike in both")


def _check_reach(
    condition: Expression | None, record: Record, node: YamlNode, faults: ErrorList
) -> None:
    for first, *names in condition.references if condition else ():
        holders = [record]
        for name in names if first == "item" else ():
            if any(holder.medium == "list" for holder in holders):
                faults.add(node, "item cannot look ahead into a list-directed record")
                return
            fields = (holder.by_name[name] for holder in holders if name in holder.by_name)
            holders = [case.record for field in fields for case in field.cases]


def _meaning(field: Field) -> tuple[object, ...]:
    stored = field.storage
    reading = stored and (
        stored.medium,
        stored.holds,
        stored.bits,
        stored.scale,
        stored.plus,
        stored.packed,
    )
    return reading, field.size, field.count, field.value, [case.record for case in field.cases]

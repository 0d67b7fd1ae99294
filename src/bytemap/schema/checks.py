"""Checks that the names in a record's expressions resolve."""

from __future__ import annotations

from collections.abc import Container, Mapping, Sequence

from bytemap.errors import suggestion
from bytemap.schema.document import ErrorList, YamlNode
from bytemap.schema.expression import Expression
from bytemap.schema.model import PLACES, Case, Field, Record
from bytemap.schema.values import Entry

FieldEntries = Sequence[tuple[Field, Entry]]
"""Fields, each with the YAML mapping that it was read from."""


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
            if records is None or any(each.is_too_deep for each in records):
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
        field.name: None
        if field.is_gap or field.construct is not None
        else tuple(case.record for case in field.cases)
        for field in fields
        if field.loop is None
    }


def check_record(record: Record, entry: Entry, written: FieldEntries) -> None:
    """Check all the expressions of a record. `written` is in reading order: the trailer first."""
    given: dict[str, tuple[Record, ...] | None] = {"byte_order": (), **dict.fromkeys(record.params)}
    named = [each for each, keys in written if not (each.checksum or (each.is_gap and keys.valid))]
    everything = given | visible_fields(named)
    if record.size is not None:
        fields = given | visible_fields([field for field in named if field not in record.trailer])
        check_names(record.size, fields, entry.nodes["size"], entry.errors)
    for field, field_entry in written:
        own = dict.fromkeys(("item", "index") if field.loop else ())
        is_bytes = record.medium == "binary" and not record.is_text
        if is_bytes and field not in record.trailer:
            own |= dict.fromkeys(PLACES - everything.keys())
        if field.checksum and is_bytes:
            own["following"] = None
        pairs = zip(field.alternatives, field_entry.alternatives, strict=True)
        for (condition, alternative), (node, keys) in pairs:
            _check_field(alternative, keys, given, everything, own)
            if condition is not None and node is not None:
                check_names(condition, given | own, node, entry.errors, everything)
        if not field.alternatives:
            _check_field(field, field_entry, given, everything, own)
        if field.name in everything:
            given[field.name] = everything[field.name]


def _check_field(
    field: Field, entry: Entry, earlier: Visible, everything: Visible, own: Visible
) -> None:
    """`own` holds the names that this field has besides the record's."""
    in_loop = {name: None for name in own if name in ("item", "index")}
    in_list, earlier = {**earlier, **in_loop}, {**earlier, **own}

    def check(expression: Expression | None, visible: Visible, node: YamlNode | None) -> None:
        if expression is not None and node is not None:
            check_names(expression, visible, node, entry.errors, everything)

    nodes, records = entry.nodes, tuple(case.record for case in field.cases)
    each: Visible = {"index": (), **earlier} if field.repeated and records else earlier
    after_item: Visible = {"index": (), **in_list, "item": records if entry.valid else None}
    if field.loop and records and (field.repeated or "choose" in entry):
        named = (*dict(field.arguments).values(), field.until, field.as_long_as)
        if "choose" in entry or any(each.names & in_loop.keys() for each in named if each):
            entry.report("for", "item and index would have two meanings; add a record in between")
    check(field.offset_from, earlier, nodes.get("offset"))
    check(field.compression and field.compression.size, earlier, nodes.get("size"))
    for key in nodes.keys() & ("size", "total_size", "max_count", "at", "if", "value", "last"):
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
    around = dict.fromkeys(["preceding", *own.keys() & {"following"}], ())
    check(field.checksum, around, nodes.get("checksum"))
    check(field.expect, {**everything, **in_loop}, nodes.get("expect"))
    check(field.default, {"data_end": (), **everything, **in_loop}, nodes.get("default"))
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

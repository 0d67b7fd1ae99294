"""Reads the keys that make several fields of one: a list under `choose`, and `for`."""

from __future__ import annotations

import re
from dataclasses import replace

from bytemap.fields.types import ANY, Storage
from bytemap.schema import values
from bytemap.schema.document import YamlNode
from bytemap.schema.expression import Expression, parsed
from bytemap.schema.field_reader import FieldReader
from bytemap.schema.keys import FIELD_KEYS
from bytemap.schema.model import Alternative, Field
from bytemap.schema.storage_reader import RecordContext
from bytemap.schema.values import Entry

_SHARED_KEYS = ("cols", "offset", "word", "at", "view", "for", "name", "expect", "choose", "like")
"""What belongs to the field as a whole, and not to one alternative."""
_NOT_CHOSEN = ("checksum", "bits", "stride")
_NAME_PART = re.compile(r"\{([^{}]*)\}")


def read_field(name: str, entry: Entry, context: RecordContext) -> Field:
    """A field, with its alternatives and its `for` if it has them."""
    if isinstance(entry.get("choose"), list):
        field = _with_alternatives(name, entry, context)
    else:
        field = FieldReader(name, entry, context).read()
    if "for" not in entry:
        return field
    if field.checksum or field.stride or ("width" in entry and not field.repeated):
        entry.report("for", "a field with checksum, stride or a single width cannot have for")
    return replace(field, loop=entry.get("for"), name_parts=_name_parts(entry))


def _with_alternatives(name: str, entry: Entry, context: RecordContext) -> Field:
    shared = {key: node for key, node in entry.nodes.items() if key != "choose"}
    alternatives, nodes = [], entry.get("choose")
    if not nodes or context.medium == "template":
        entry.report("choose", "a list under choose needs an alternative, and no template has one")
    for node in nodes:
        own = dict(entry.attempt(values.mapping, node) or {})
        stated = own.pop("if", None)
        if stated is None and node is not nodes[-1]:
            entry.errors.add(node, "only the last alternative can be without an if")
        for key in own.keys() & _SHARED_KEYS:
            entry.errors.add(own.pop(key).key or node, f"{key} belongs beside choose, not under it")
        merged = Entry(replace(node, value=shared | own), FIELD_KEYS, entry.errors)
        field = FieldReader(name, merged, context).read()
        is_bits = field.storage and field.storage.width is not None and not field.repeated
        if merged.valid and (not field.storage or is_bits or merged.values.keys() & _NOT_CHOSEN):
            message = "an alternative holds values in whole bytes; choose records by their names"
            merged.report(None, message)
        condition = stated and entry.attempt(values.expression, stated)
        entry.alternatives.append((stated, merged))
        entry.valid &= merged.valid
        alternatives.append(Alternative(condition, field))
    if not alternatives:
        return Field(name)
    first = alternatives[0].field
    return replace(
        first,
        storage=_common_storage([each.field for each in alternatives], context),
        alternatives=tuple(alternatives),
        size=parsed("8"),
        ends=None,
        prefix=None,
        total_size=None,
        computed=(),
        codes=(),
        construct=None,
        compression=None,
        doc=entry.get("doc", "").strip(),
    )


def _common_storage(fields: list[Field], context: RecordContext) -> Storage:
    """A type that holds the values of any alternative, for those who ask before one is chosen."""
    stored = [field.storage or Storage(ANY) for field in fields]
    kinds = {"time" if each.packed else each.holds for each in stored}
    if kinds <= {"integer", "real"}:
        is_whole = kinds == {"integer"} and not any(each.scale or each.plus for each in stored)
        return Storage("int64" if is_whole else "float64", context.medium)
    return Storage("text" if kinds == {"text"} else ANY, context.medium)


def _name_parts(entry: Entry) -> tuple[str | Expression, ...]:
    """The text and the expressions of `name`, in turn."""
    if "name" not in entry:
        return ()
    node: YamlNode = entry.nodes["name"]
    parts: list[str | Expression] = []
    for number, part in enumerate(_NAME_PART.split(entry.get("name"))):
        if number % 2:
            parts.append(entry.attempt(values.expression, replace(node, value=part)) or "")
        elif "{" in part or "}" in part:
            entry.report("name", "a brace of this name has no partner")
        else:
            parts.append(part)
    return tuple(parts)

"""A record that was added or edited, checked as a reader would find it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from bytemap.engine.schema import Schema
from bytemap.engine.source import ParseOptions
from bytemap.errors import BuildError, ParseError, RequestError, shown, suggestion
from bytemap.formats.toss import rules
from bytemap.formats.toss.reading import CatalogueEntry, target_of

_EDITABLE = ("id", "name", "type", "data", "remark")


def new_entry(schema: Schema, old: Mapping[str, Any], changes: Mapping[str, Any]) -> CatalogueEntry:
    """A record with some fields changed. It keeps its spacing, and what was not changed."""
    for name in changes.keys() - _EDITABLE:
        raise RequestError(f"a target has no {name!r} to edit; {suggestion(name, _EDITABLE)}")
    record = {**old, **changes}
    if isinstance(data := record["data"], Iterable) and not isinstance(data, str):
        record["data"] = list(data)
    if "remark" in record:
        record["_gaps"] = record.get("_gaps", {}) | {"end": _closing(record.pop("remark"))}
    # Reading it back gives the values in the types, and to the digits, that the file will hold.
    warnings: list[ParseError] = []
    reading = ParseOptions(lossless=False, on_warning=warnings.append)
    record |= schema.read_record("target", schema.build_record("target", record), None, reading)
    if any(not warning.path for warning in warnings):
        raise BuildError("the record has more values than a reader takes", path=("data",))
    if rules.is_ignored(record):
        found = f"id {record['id']} and type {record['type']}"
        raise BuildError("a reader would ignore it", found=found, expected="both at least 1")
    if objection := next(rules.breaches(record), None) or rules.lack(target_of(record)):
        raise BuildError(path=objection.path, found=objection.found, expected=objection.expected)
    return CatalogueEntry(record, target_of(record))


def _closing(remark: Any) -> str:
    if not isinstance(remark, str) or not remark.isprintable():
        raise BuildError(path=("remark",), found=shown(remark), expected="text on one line")
    return f"/  {remark}".rstrip()

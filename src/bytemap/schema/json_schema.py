"""The language as a JSON Schema, with which editors complete and check a schema's YAML."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from bytemap.fields.types import EXAMPLE_NAMES
from bytemap.schema.keys import DETECTION_KEYS, FIELD_KEYS, RECORD_KEYS, SCHEMA_KEYS
from bytemap.schema.values import Key


def json_schema() -> dict[str, Any]:
    """The JSON Schema of the schema language."""
    field = _object(FIELD_KEYS, [])
    field["properties"]["type"]["examples"] = list(EXAMPLE_NAMES)
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "bytemap schema",
        **_object(SCHEMA_KEYS, ["format"]),
        "$defs": {
            "detection": _object(DETECTION_KEYS, ["from"]),
            "record": _object(RECORD_KEYS, [])
            | {"anyOf": [{"required": ["fields"]}, {"required": ["template"]}]},
            "field": field,
        },
    }


def _object(keys: Mapping[str, Key], required: list[str]) -> dict[str, Any]:
    properties = {name: {"description": key.doc, **key.kind.json} for name, key in keys.items()}
    closed = {"required": required, "additionalProperties": False}
    return {"type": "object", "properties": properties, **closed}

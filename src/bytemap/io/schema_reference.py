"""How a converted file names its schema: `schema`, and `schema_file` if that is not bundled."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from bytemap.engine.schema import Schema, bundled_schema, load_schema
from bytemap.errors import SchemaError, shown
from bytemap.schema.loader import bundled_schemas


def reference_to(schema: Schema, target: Path) -> dict[str, str]:
    """The keys to write into `target`. The path is relative, so that both can move together."""
    if schema.is_bundled or schema.model.path is None:
        return {"schema": schema.name}
    relative = os.path.relpath(schema.model.path, target.resolve().parent)
    return {"schema": schema.name, "schema_file": Path(relative).as_posix()}


def referred_schema(keys: Mapping[str, Any], source: Path) -> Schema:
    """The schema that the keys read from `source` name."""
    name, relative = str(keys.get("schema")), keys.get("schema_file")
    if relative is None and name in bundled_schemas():
        return bundled_schema(name)
    path = source.resolve().parent / str(relative)
    try:
        schema = load_schema(path if relative and os.path.isfile(path) else name)
    except SchemaError as error:
        if error.faults:
            raise
        schema = None
    if schema is None or schema.is_bundled or schema.name != name:
        raise SchemaError(f"{source} needs the schema {shown(name)}; give its path with --schema")
    return schema

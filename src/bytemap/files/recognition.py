"""The one place that decides what a source is. The first test that passes decides:

1. `converted_form`: a JSON dump or a table file. Only `convert` asks this.
2. `claiming_format`: what a format opens by its own code, such as a database in a folder.
3. `fitting_schema`: the schema that the first bytes fit.
"""

from __future__ import annotations

import functools
import re
from pathlib import Path

from bytemap import registry, storage
from bytemap.engine.program import Program
from bytemap.engine.recognition import Match, match
from bytemap.engine.schema import Schema, bundled_schema, load_schema
from bytemap.engine.text_form import marked_form
from bytemap.errors import FormatError, SchemaError
from bytemap.schema.loader import PATH_VARIABLE, bundled_schemas, load_model, user_schemas

_HEAD = 256
_PARQUET_MARK = b"PAR1"
_DUMP_OPENING = (
    rb'(?:\xef\xbb\xbf|\xff\xfe|\xfe\xff)?\s*\{\s*"(?:bytemap|schema|schema_file|data)"\s*:'
)


def converted_form(path: Path, data: memoryview) -> str | None:
    """A key of `registry.FORMS`. Text tables go by their name, since native files are text too."""
    named = registry.form_of_suffix(storage.unpacked_name(path).suffix)
    if data[:4] == data[-4:] == _PARQUET_MARK:
        return "parquet"
    if named != "jsonl" and re.match(_DUMP_OPENING, bytes(data[:_HEAD]).replace(b"\0", b"")):
        return "json"
    return named if named and registry.FORMS[named].reader else None


def claiming_format(
    path: Path, data: memoryview | None = None, schema: Schema | None = None
) -> registry.Format | None:
    """The format whose `opener` applies, if `schema` allows it. `data` is None for a folder."""
    formats = registry.FORMATS.values() if schema is None else [registry.format_of(schema)]
    claiming = (each for each in formats if each.claims and registry.load(each.claims)(path, data))
    return next(claiming, None)


def fitting_schema(data: memoryview, name: str) -> Schema:
    """The schema that a file fits best. Users' schemas win over bundled ones that fit as well."""
    if not len(data):
        raise FormatError(
            f"{name} is empty, so its format cannot be recognised; name it with --schema"
        )
    own, broken = own_schemas()
    fits = {schema: match(schema.program, data) for schema in own}
    best = [schema for schema in own if fits[schema] == Match.MARKED]
    best = best or _bundled_marked_in(data) or [schema for schema in own if fits[schema]]
    if len(best) == 1:
        return best[0]
    if best:
        names = " or ".join(schema.name for schema in best)
        raise FormatError(f"{name} could be {names}; choose with --schema")
    skipped = f"; schemas with errors were skipped: {', '.join(broken)}" if broken else ""
    raise FormatError(
        f"{name} is in no format that bytemap knows; name one with --schema, or add yours to "
        f"{PATH_VARIABLE}{skipped}"
    )


def own_schemas() -> tuple[list[Schema], list[str]]:
    """The valid schemas of BYTEMAP_SCHEMA_PATH, and the paths of those with errors."""
    own, broken = [], []
    for path in user_schemas().values():
        try:
            own.append(load_schema(path))
        except SchemaError:
            broken.append(str(path))
    return own, broken


def _bundled_marked_in(data: memoryview) -> list[Schema]:
    """Loading every schema would be most of a command's start, so the likelier half goes first."""
    is_text = b"\0" not in bytes(data[:_HEAD]) or marked_form(data) is not None
    text, binary = registry.TEXT_SCHEMAS, registry.BINARY_SCHEMAS
    for group in (*text, *binary) if is_text else (*binary, *text):
        if marked := [name for name in group if match(_opening(name), data) == Match.MARKED]:
            return list(map(bundled_schema, marked))
    return []


@functools.cache
def _opening(name: str) -> Program:
    return Program(load_model(bundled_schemas()[name], opening_only=True))

"""The native form and the JSON dump, and what all readers and writers of `registry.FORMS` share.

Every conversion passes through a native file: a reader turns its form into one, and a writer turns
one into its form. So each new form converts to and from all the others.
"""

from __future__ import annotations

import functools
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

from bytemap import storage
from bytemap.engine.schema import Schema, bundled_schema, load_schema, schema_from_text
from bytemap.errors import BuildError, FormatError, SchemaError, shown
from bytemap.files.file import File
from bytemap.files.opening import wrap
from bytemap.io.json import reader as json_stream
from bytemap.io.json import text as json_text
from bytemap.schema.loader import bundled_schemas

DUMP_VERSION = 1


@dataclass(frozen=True)
class Request:
    """What the caller asked for."""

    source: Path
    target: Path
    schema: Schema | None = None
    record: str | None = None
    byte_order: str | None = None
    overwrite: bool = False
    lenient: bool = False
    encoding: str | None = None
    """The encoding of a source that does not show its own."""
    form: str = "native"
    """The key in `registry.FORMS` of the form that is being read or written."""


def built_file(build: Callable[[BinaryIO], None], schema: Schema, request: Request) -> File:
    """For readers: build a native file in scratch space, and open it under the source's name."""
    with storage.scratch() as stream:
        build(stream)
        return wrap(storage.contents(stream), schema, str(request.source))


def write_native(file: File, request: Request) -> None:
    """Rebuild the file rather than copy it, so that an invalid one is refused."""
    tree = file._lossless_tree(request.byte_order)
    with storage.writing(request.target, request.overwrite) as stream:
        file.schema.program.build(tree, stream)


def reference_to(schema: Schema, target: Path) -> dict[str, str]:
    """The keys by which `target` names its schema. A relative path lets both move together."""
    if schema.model.path is None:
        return {"schema": schema.name, "schema_text": schema.to_yaml()}
    if schema.is_bundled:
        return {"schema": schema.name}
    relative = os.path.relpath(schema.model.path, target.resolve().parent)
    return {"schema": schema.name, "schema_file": Path(relative).as_posix()}


def referred_schema(keys: Mapping[str, Any], source: Path) -> Schema:
    """The schema that the keys read from `source` name."""
    if isinstance(text := keys.get("schema_text"), str):
        return schema_from_text(text, f"the schema in {source}")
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


def write_dump(file: File, request: Request) -> None:
    """Write `{"bytemap": 1, "schema": NAME, "data": TREE}`, which builds the same bytes again.

    It is strict JSON: bytes are hexadecimal text, and NaN and the infinities are strings.
    """
    dump: dict[str, Any] = {"bytemap": DUMP_VERSION, **reference_to(file.schema, request.target)}
    dump["data"] = file._lossless_tree(request.byte_order)
    with storage.writing(request.target, request.overwrite) as stream:
        for piece in json_text.pieces(dump):
            stream.write(piece.encode())
        stream.write(b"\n")


def read_dump(data: memoryview, request: Request) -> File:
    """The native file that a JSON dump describes."""
    name = str(request.source)
    dump = json_stream.load(data, name, request.encoding)
    if not isinstance(dump, dict) or not {"bytemap", "data"} <= dump.keys():
        raise FormatError(f'{name} is JSON, but no bytemap dump: it lacks "bytemap" and "data"')
    if dump["bytemap"] != DUMP_VERSION:
        found = f"{name} is a dump of version {shown(dump['bytemap'])}"
        raise FormatError(f"{found}; this bytemap reads version {DUMP_VERSION}")
    schema = request.schema or referred_schema(dump, request.source)
    try:
        return built_file(functools.partial(schema.program.build, dump["data"]), schema, request)
    except BuildError as error:
        # A line of the native file would be taken for a line of the dump.
        error.line = error.column = error.last_column = None
        raise

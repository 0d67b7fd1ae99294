"""The native form and the JSON dump, and what all readers and writers of `registry.FORMS` share.

Every conversion passes through a native file: a reader turns its form into one, and a writer turns
one into its form. So each new form converts to and from all the others.
"""

from __future__ import annotations

import contextlib
import functools
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

from bytemap import storage
from bytemap.engine.schema import Schema
from bytemap.errors import BuildError, FormatError, shown
from bytemap.files.file import File
from bytemap.files.opening import wrap
from bytemap.files.writing import named_schema
from bytemap.io.json import reader as json_stream
from bytemap.io.json import text as json_text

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
    ragged: bool = False
    is_stream: bool = False
    """Whether the target is standard output or a file object, with no folder around it."""
    like: File | None = None
    """The file whose header a table gets."""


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


def schema_file(schema: Schema, request: Request) -> str | None:
    """How the target finds a user's schema. A relative path lets both move together."""
    if schema.is_bundled or schema.model.path is None:
        return None
    path = os.path.abspath(schema.model.path)
    # On Windows there is no relative path from one drive to another.
    with contextlib.suppress(ValueError):
        path = path if request.is_stream else os.path.relpath(path, request.target.resolve().parent)
    return Path(path).as_posix()


def referred_schema(keys: Mapping[str, Any], source: Path) -> Schema:
    """The schema that the keys read from `source` name."""
    return named_schema(keys, str(source), source.resolve().parent)


def write_dump(file: File, request: Request) -> None:
    """Write `{"bytemap": 1, "schema": NAME, "data": TREE}`, which builds the same bytes again.

    It is strict JSON: bytes are hexadecimal text, and NaN and the infinities are strings.
    """
    dump: dict[str, Any] = {"bytemap": DUMP_VERSION, "schema": file.schema.name}
    if path := schema_file(file.schema, request):
        dump["schema_file"] = path
    elif file.schema.model.path is None and not file.schema.types:
        dump["schema_text"] = file.schema.to_yaml()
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

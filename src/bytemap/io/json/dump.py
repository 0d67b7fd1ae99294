"""A whole file as JSON, and back byte for byte.

The dump is `{"bytemap": VERSION, "schema": NAME, "data": TREE}`, with `schema_file` as well if the
schema is not bundled. It is strict JSON: bytes are hexadecimal text, and NaN and the infinities are
the strings "NaN", "Infinity" and "-Infinity". The builder takes these forms as they are.
"""

from __future__ import annotations

import functools
import re
from pathlib import Path

from bytemap import storage
from bytemap.errors import BuildError, FormatError, shown
from bytemap.files.file import File
from bytemap.io.forms import Request, built_file
from bytemap.io.json import reader as json_stream
from bytemap.io.json import text as json_text
from bytemap.io.schema_reference import reference_to, referred_schema
from bytemap.registry import FORMS

VERSION = 1

_OPENING = re.compile(
    rb'(?:\xef\xbb\xbf|\xff\xfe|\xfe\xff)?\s*\{\s*"(?:bytemap|schema|schema_file|data)"\s*:'
)


def write(file: File, request: Request) -> None:
    dump = {
        "bytemap": VERSION,
        **reference_to(file.schema, request.target),
        "data": file._lossless_tree(request.byte_order),
    }
    with storage.writing(request.target, request.overwrite) as stream:
        for piece in json_text.pieces(dump):
            stream.write(piece.encode())
        stream.write(b"\n")


def claims(form: str, path: Path, data: memoryview) -> bool:
    if (suffix := path.suffix.lower()) in FORMS["jsonl"].suffixes:
        return False
    return suffix == ".json" or bool(_OPENING.match(bytes(data[:200]).replace(b"\0", b"")))


def read(data: memoryview, request: Request) -> File:
    name = str(request.source)
    dump = json_stream.load(data, name, request.encoding)
    if not isinstance(dump, dict) or not {"bytemap", "data"} <= dump.keys():
        raise FormatError(
            f'{name} is JSON, but no bytemap dump: it lacks the keys "bytemap" and "data"'
        )
    if dump["bytemap"] != VERSION:
        raise FormatError(
            f"{name} is a dump of version {shown(dump['bytemap'])}; this bytemap reads version "
            f"{VERSION}"
        )
    schema = request.schema or referred_schema(dump, request.source)
    try:
        return built_file(functools.partial(schema.program.build, dump["data"]), schema, request)
    except BuildError as error:
        # A line of the native file would be taken for a line of the dump.
        error.line = error.column = error.last_column = None
        raise

"""What the readers and writers of `registry.FORMS` share.

Every conversion passes through a native file: a reader turns its form into one, and a writer turns
one into its form. So each new form converts to and from all the others.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from bytemap import storage
from bytemap.engine.schema import Schema
from bytemap.files.file import File
from bytemap.files.opening import wrap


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
    """Rebuild the file rather than copy it, so that a faulty one is refused."""
    tree = file._lossless_tree(request.byte_order)
    with storage.writing(request.target, request.overwrite) as stream:
        file.schema.program.build(tree, stream)

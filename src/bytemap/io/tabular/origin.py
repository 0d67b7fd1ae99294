"""What a table file says of the native file that it came from.

That is JSON with the table's `schema`, its `record`, and the file's other fields as `context`.
Parquet holds it as metadata. A text form has no place for it, and keeps it in a file beside it.
"""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from bytemap import storage
from bytemap.errors import Error, FormatError, shown
from bytemap.io.json import reader as json_stream
from bytemap.io.json import text as json_text
from bytemap.tables.table import Origin

VERSION = 1
MOST_CONTEXT = 4 << 20
"""Characters of JSON. A larger context is other data rather than a header, and is left out."""
SUFFIX = ".origin.json"

_TYPES = {"version": int, "schema": str, "record": str, "context": dict}

Stated = Mapping[str, Any]


def described(origin: Origin, about: Mapping[str, str]) -> str | None:
    """The origin with `about` added, or None if its context is too large."""
    stated = {"version": VERSION, "schema": origin.schema, "record": origin.record, **about}
    pieces, size = [], 0
    for piece in json_text.pieces({**stated, "context": origin.context}):
        pieces.append(piece)
        if (size := size + len(piece)) > MOST_CONTEXT:
            return None
    return "".join(pieces)


def checked(stated: Any, file: str) -> Stated:
    """Parsed JSON that must be such a description."""
    if not isinstance(stated, dict) or not all(
        isinstance(stated.get(key, {}), kind) for key, kind in _TYPES.items()
    ):
        raise FormatError(f"{file}: its bytemap metadata is damaged: {shown(stated)}")
    if stated["version"] != VERSION:
        raise FormatError(
            f"{file} has metadata of version {stated['version']}; this bytemap reads "
            f"version {VERSION}"
        )
    return stated


def path_beside(table: Path) -> Path:
    return table.with_name(table.name + SUFFIX)


def stated_beside(table: Path) -> Stated | None:
    """What stands beside a table file, also if that was gzipped or unpacked since."""
    renamed = table.with_name(table.stem if table.suffix == ".gz" else f"{table.name}.gz")
    for path in map(path_beside, [table] + [renamed] * (not renamed.exists())):
        if path.is_file():
            return _read(path)
    return None


@contextlib.contextmanager
def writing_beside(table: Path, description: str | None, overwrite: bool) -> Iterator[None]:
    """Once the block has written a table file, its description is beside it, or with None is not.

    One that an earlier table of the name left there is replaced, since it would mislead.
    """
    path = path_beside(table)
    is_leftover = _is_description(path)
    if description is None:
        yield
        if is_leftover:
            storage.remove(path)
        return
    with storage.writing(path, overwrite or is_leftover) as stream:
        stream.write(f"{description}\n".encode())
        storage.sync(stream)
        yield


def _read(path: Path) -> Stated:
    return checked(json_stream.load(storage.read(path), str(path)), str(path))


def _is_description(path: Path) -> bool:
    with contextlib.suppress(Error, OSError):
        return path.is_file() and bool(_read(path))
    return False

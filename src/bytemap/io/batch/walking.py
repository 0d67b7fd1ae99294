"""The files that some paths stand for."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple, NoReturn

from bytemap import registry, storage
from bytemap.errors import Error, FileError, RequestError
from bytemap.files.opening import open_file
from bytemap.io.tabular.origin import path_beside


class FoundFile(NamedTuple):
    """A file, and its name below the folder that it was found in."""

    path: Path
    name: Path


def find_files(paths: Iterable[Path], left_out: Path | None = None) -> list[FoundFile]:
    """Each file, and all in each folder and below it, in order of name.

    Hidden names, links to folders, `left_out` and the origin beside a table are skipped.
    """
    found = []
    for path in paths:
        if not is_archive(path):
            found.append(FoundFile(path, Path(Path(os.path.abspath(path)).name)))
            continue
        files = list(_walk(path, left_out))
        if not files:
            raise RequestError(f"{path} is a folder with no files in it")
        found += [FoundFile(each, each.relative_to(path)) for each in files]
    beside_tables = {path_beside(each.path) for each in found if each.path.name}
    return [each for each in found if each.path not in beside_tables]


def is_archive(path: Path) -> bool:
    """Whether a path is a folder of separate files, rather than a file or one database."""
    if not os.path.isdir(path):
        return False
    if not is_claimed(path):
        return True
    try:
        with open_file(path, lenient=True) as database:
            own = {Path(each.name) for each in getattr(database, "parts", ())}
    except Error:
        return True
    return any(_stands_alone(each) for each in _walk(path, None) if each not in own)


def is_claimed(path: Path, data: memoryview | None = None) -> bool:
    """Whether a format opens this folder or file by code of its own, as it does a database."""
    formats = registry.FORMATS.values()
    return any(each.claims and registry.load(each.claims)(path, data) for each in formats)


def _stands_alone(path: Path) -> bool:
    """Whether a file beside a database is one that its `check` would skip."""
    try:
        with open_file(path) as file:
            return not hasattr(file, "parts") or not is_claimed(path, storage.read(path))
    except Error:
        return False


def _walk(folder: Path, left_out: Path | None) -> Iterator[Path]:
    unwanted = None if left_out is None else Path(os.path.realpath(left_out))
    for parent, folders, files in os.walk(folder, onerror=_refuse):
        real = Path(os.path.realpath(parent))
        wanted = {name for name in folders + files if name[0] != "." and real / name != unwanted}
        folders[:] = sorted(wanted.intersection(folders))
        for path in (Path(parent, name) for name in sorted(wanted.intersection(files))):
            # Reading a pipe or a device would block. A broken link is kept, to be reported.
            if os.path.isfile(path) or not os.path.exists(path):
                yield path


def _refuse(error: OSError) -> NoReturn:
    raise FileError(f"{error.filename}: cannot list the folder: {str(error.strerror).lower()}")

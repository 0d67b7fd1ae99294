"""Reads what `Ephemeris.load` is given: kernels, meta-kernels, and folders of kernels."""

from __future__ import annotations

import os
import re
from collections.abc import Hashable, Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from bytemap import storage
from bytemap.engine.schema import bundled_schema
from bytemap.errors import FileError, FormatError, warn
from bytemap.files.file import File
from bytemap.files.opening import open_file, wrap
from bytemap.formats import daf, text_kernel
from bytemap.formats.daf.file import DafFile
from bytemap.formats.daf.segments import BaseSegment
from bytemap.formats.text_kernel.file import TextKernel
from bytemap.formats.text_kernel.pool import Assignment

Source = storage.FilePath | File

_SEGMENTS = {"SPK": "segments", "CK": "pointing_segments", "PCK": "orientation_segments"}
_DAS = re.compile(rb"DAS/(\w*)|NAIF/DAS|DASETF")
_DATA_MARKER = re.compile(rb"[\r\n][ \t]*\\begindata[ \t]*[\r\n]")
_TEXT_SUFFIXES = (".tf", ".ti", ".tls", ".tm", ".tpc", ".tsc")
_BINARY_SUFFIXES = (".bc", ".bpc", ".bsp", ".xc", ".xfr", ".xpc", ".xsp")


class Kernel(NamedTuple):
    """What one file gives."""

    name: str
    keys: tuple[Hashable, ...]
    """They identify the file, and then any meta-kernel or folder that it came from."""
    kind: str | None = None
    """SPK, CK, PCK or text. None for a kernel that is not used."""
    segments: tuple[BaseSegment, ...] = ()
    assignments: tuple[Assignment, ...] = ()
    data: memoryview | None = None
    """The bytes of a DAF that has no path."""

    def __reduce__(self) -> tuple[Any, ...]:
        """A file is pickled as its path, and read again. Only one with no path is pickled whole."""
        path, *outer = self.keys
        if self.kind is not None and isinstance(path, str):
            return _reopened, (self.name, self.keys, self.kind, path)
        keys = (object(), *outer) if isinstance(path, File) else self.keys
        if self.data is None:
            return Kernel, (self.name, keys, self.kind, (), self.assignments)
        return _reopened, (self.name, keys, self.kind, bytes(self.data))


def _reopened(name: str, keys: tuple[Hashable, ...], kind: str, origin: str | bytes) -> Kernel:
    if isinstance(origin, str):
        file = _open_kernel(origin, storage.read(origin)) or open_file(origin)
    else:
        file = wrap(memoryview(origin), bundled_schema("daf"), name)
    if isinstance(file, DafFile):
        file.kind = kind
    return _kernel_of(file, keys)._replace(name=name)


def flattened(sources: Iterable[Any]) -> Iterator[Source]:
    """The sources in lists, tuples and generators of them. Bytes and streams are opened."""
    for source in sources:
        if isinstance(source, str | os.PathLike | File):
            yield source
        elif isinstance(source, bytes | bytearray | memoryview) or hasattr(source, "read"):
            yield open_file(source)
        elif isinstance(source, Iterable):
            yield from flattened(source)
        else:
            raise FileError(f"found {source!r}, expected a kernel's path or an opened file")


def key_of(source: Source) -> Hashable:
    """What identifies a loaded file: its real path, if it has one."""
    if isinstance(source, File):
        return os.path.realpath(source.name) if os.path.isfile(source.name) else source
    return os.path.realpath(os.path.expanduser(source))


def read_kernels(source: Source, key: Hashable) -> list[Kernel]:
    """A kernel, and after a meta-kernel each file that it lists; or all that a folder holds."""
    if isinstance(source, File):
        return _with_listed(source, (key,))
    if os.path.isdir(str(key)):
        return _folder_kernels(os.path.expanduser(source), key)
    data = storage.read(source)
    if _is_das(source, data):
        return [Kernel(os.fspath(source), (key,))]
    return _with_listed(_open_kernel(source, data) or open_file(source), (key,))


def _with_listed(file: File, keys: tuple[Hashable, ...]) -> list[Kernel]:
    kernels = [_kernel_of(file, keys)]
    if isinstance(file, TextKernel):
        # Of a file that is listed twice, the later place counts.
        listed = {key_of(path): path for path in reversed(file.listed_paths())}
        kernels += [_listed(path, file, (key, *keys)) for key, path in reversed(listed.items())]
    return kernels


def _listed(path: Path, lister: TextKernel, keys: tuple[Hashable, ...]) -> Kernel:
    if _is_das(path, data := storage.read(path)):
        return Kernel(os.fspath(path), keys)
    file = _open_kernel(path, data)
    if file is None or _is_meta_kernel(file):
        what = "not a SPICE kernel" if file is None else "another meta-kernel"
        raise FormatError(f"{lister.name} lists {path}, which is {what}")
    return _kernel_of(file, keys)


def _folder_kernels(folder: str, key: Hashable) -> list[Kernel]:
    """The kernels at any depth, in order of path. A lone meta-kernel comes last, and so decides."""
    kernels, listers = [], []
    for path in _files_under(folder):
        if _is_das(path, data := storage.read(path)):
            kernels.append(Kernel(path, (key_of(path), key)))
        elif (file := _open_kernel(path, data)) is None:
            if Path(path).suffix.lower() in _BINARY_SUFFIXES:
                warn(f"{path} is not loaded: it is named like a kernel, but is none")
        elif _is_meta_kernel(file):
            listers.append(file)
        else:
            kernels.append(_kernel_of(file, (key_of(path), key)))
    listed = []
    if len(listers) > 1:
        warn(f"{folder} has {len(listers)} meta-kernels, so none is followed; load one by name")
    elif listers:
        try:
            listed = _with_listed(listers[0], (key_of(listers[0]), key))
        except FileError as error:
            warn(f"a meta-kernel is not followed: {error}")
    if not kernels and not listed:
        raise FormatError(f"{folder} is a folder, and holds no SPICE kernel that can be loaded")
    again = {each.keys[0] for each in listed}
    return [each for each in kernels if each.keys[0] not in again] + listed


def _files_under(folder: str) -> list[str]:
    paths = []
    for parent, folders, names in os.walk(folder):
        folders[:] = [name for name in folders if not name.startswith(".")]
        paths += [os.path.join(parent, name) for name in names if not name.startswith(".")]
    return sorted(filter(os.path.isfile, paths))


def _open_kernel(path: storage.FilePath, data: memoryview) -> File | None:
    """The file as a kernel, or None if it is something else."""
    if daf.is_binary_daf(data):
        return wrap(data, bundled_schema("daf"), os.fspath(path))
    if daf.text_form_of(data):
        from bytemap.formats.daf.text_forms import open_text_form

        return open_text_form(Path(path), data, False)
    # To SPICE any text is a kernel, even one that is all prose.
    is_named_so = Path(path).suffix.lower() in _TEXT_SUFFIXES
    if text_kernel.claims(Path(path), data) or (
        text_kernel.is_text(data) and (is_named_so or _DATA_MARKER.search(data))
    ):
        return wrap(data, bundled_schema("text-kernel"), os.fspath(path))
    return None


def _kernel_of(file: File, keys: tuple[Hashable, ...]) -> Kernel:
    if isinstance(file, TextKernel):
        return Kernel(file.name, keys, "text", assignments=file.assignments)
    if not isinstance(file, DafFile):
        raise FormatError(f"{file.name} is in the format {file.schema.name}, not a SPICE kernel")
    if file.kind not in _SEGMENTS:
        warn(f"{file.name} is not used: it is a DAF of kind {file.kind}, not an SPK, CK or PCK")
        return Kernel(file.name, keys)
    data = None if isinstance(keys[0], str) else file.data
    return Kernel(file.name, keys, file.kind, getattr(file, _SEGMENTS[file.kind]), data=data)


def _is_meta_kernel(file: File) -> bool:
    return isinstance(file, TextKernel) and file.kind == "MK"


def _is_das(path: storage.FilePath, data: memoryview) -> bool:
    """Whether it is a shape or events kernel, which gives a warning that it is not used."""
    if match := _DAS.match(data):
        kind = (match[1] or b"DAS file").decode()
        warn(f"{os.fspath(path)} is not used: bytemap reads no shape or events kernel ({kind})")
    return match is not None

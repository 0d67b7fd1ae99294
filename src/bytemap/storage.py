"""The one module that opens, maps and writes files.

- A small file is read, and any other is mapped. A map lives as long as any array that views it,
  and holds no file descriptor.
- Every source enters by `load`, and every target leaves by `writing`. `-` is the standard stream.
- A compressed file is read as what it holds. Decompressors are imported only when needed.
- A file is written whole or not at all, and over another only on request.
"""

from __future__ import annotations

import contextlib
import gc
import importlib
import io
import mmap
import os
import re
import shutil
import stat
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any, BinaryIO, NamedTuple, cast

from bytemap.errors import FileError, ParseError, RequestError, printable, shown, warn

Buffer = bytes | bytearray | memoryview
FilePath = str | os.PathLike[str]
Readable = FilePath | Buffer | IO[bytes]
Writable = FilePath | IO[bytes]

STANDARD_STREAM = "-"

MAX_EXPANSION = 100
"""Compressed data may grow this many times, or to `FREE_EXPANSION` bytes if that is more."""
FREE_EXPANSION = 256 << 20


class _Compression(NamedTuple):
    name: str
    module: str
    mark: bytes


_COMPRESSIONS = {
    ".gz": _Compression("gzip", "gzip", rb"\x1f\x8b\x08"),
    ".bz2": _Compression("bzip2", "bz2", rb"BZh[1-9](1AY&SY|\x17rE8P\x90)"),
    ".xz": _Compression("xz", "lzma", rb"\xfd7zXZ\x00"),
}
_UNWRITABLE_SUFFIXES = (".zst", ".z", ".lz4", ".lz", ".lzma", ".7z", ".rar", ".zip", ".tar", ".tgz")
_LONGEST_MARK = 10
_CHUNK = 1 << 20
# Windows cannot replace a file while it is mapped, so more is read there.
_SMALL = 64 << 20 if sys.platform == "win32" else 32 << 10
_HUGE = 256 << 20
_LARGE = 64 << 20
_MAP_FIXED = 0x10  # The same on Linux, macOS and the BSDs. The mmap module lacks it.
_SPOOLED_IN_MEMORY = 2 << 20


class LoadedSource(NamedTuple):
    """A source's bytes, which are None for a folder. `path` is None unless it is on the disk."""

    name: str
    path: Path | None
    data: memoryview | None


def load(source: Readable) -> LoadedSource:
    """A path, `-`, bytes or a binary file object, as it is stored.

    A file object is read from its current position, and is left open.
    """
    name, given = name_of(source), cast(Any, source)
    with _reporting(name, "read"):
        if isinstance(source, io.TextIOBase):
            raise RequestError(f"{name} is open as text; open it in binary mode, with 'rb'")
        if hasattr(source, "read"):
            return LoadedSource(name, None, _mapped(given))
        if is_standard(source):
            return LoadedSource(name, None, _mapped(sys.stdin.buffer))
        if isinstance(source, str | os.PathLike):
            if os.path.isdir(name):
                return LoadedSource(name, Path(name), None)
            with open(name, "rb") as stream:
                return LoadedSource(
                    name, Path(name) if os.path.isfile(name) else None, _mapped(stream)
                )
        if hasattr(source, "open") and hasattr(source, "__enter__"):
            # This is a file of fsspec's that is not open yet.
            with given as stream:
                return LoadedSource(name, None, _mapped(stream))
    try:
        return LoadedSource(name, None, memoryview(given).cast("B").toreadonly())
    except TypeError:
        expected = "a path, bytes or a binary file object"
        raise RequestError(f"cannot read {shown(source)}; give {expected}") from None


def read(source: Readable) -> memoryview:
    """The content of a file as a read-only buffer, decompressed if need be."""
    name, _, data = load(source)
    if data is None:
        raise FileError(f"{name}: cannot read: it is a folder")
    return decompressed(data, name)


def name_of(place: Readable) -> str:
    """What messages call a source or target. For a path that is the path, with `~` expanded."""
    if is_standard(place):
        return "<standard input>"
    if isinstance(place, str | os.PathLike):
        path = os.fsdecode(place)
        return path if os.path.lexists(path) else os.path.expanduser(path)
    names = (getattr(place, key, None) for key in ("name", "path"))
    unnamed = "<bytes>" if isinstance(place, Buffer) else "<stream>"
    return next((name for name in names if name and isinstance(name, str)), unnamed)


def is_standard(place: object) -> bool:
    """Whether a source or target is `-`: standard input or output."""
    return isinstance(place, str | os.PathLike) and os.fspath(place) == STANDARD_STREAM


def is_stream(target: Writable) -> bool:
    """Whether a target is standard output or a file object, and so has no place on the disk."""
    return is_standard(target) or hasattr(target, "write")


def copied(data: memoryview) -> memoryview:
    """The same bytes in scratch space, so that the file that they came from can be replaced."""
    return _mapped(reader(data))


def release(view: memoryview, start: int, stop: int) -> None:
    """Drop part of a large mapped file from the process's memory. It can still be read again."""
    whole = view.obj
    if not isinstance(whole, mmap.mmap) or not hasattr(mmap, "MADV_DONTNEED"):
        return
    if len(whole) == len(view) > _LARGE and start < stop:
        start -= start % mmap.PAGESIZE
        whole.madvise(mmap.MADV_DONTNEED, start, stop - start)


def reader(view: memoryview) -> BinaryIO:
    """A seekable stream over a buffer. `io.BytesIO` would copy it."""
    return cast(BinaryIO, _Reader(view))


def files_in(folder: FilePath) -> list[Path]:
    """The regular files of a folder, in order of name."""
    with _reporting(folder, "list"):
        return sorted(path for path in Path(folder).iterdir() if path.is_file())


def remove(path: FilePath) -> None:
    """Delete a file, if it is there."""
    with _reporting(path, "remove"):
        Path(path).unlink(missing_ok=True)


def make_folder(folder: FilePath) -> None:
    """Make a folder and those above it, unless it is there."""
    with _reporting(folder, "make the folder"):
        Path(name_of(folder)).mkdir(parents=True, exist_ok=True)


def unpacked_name(path: FilePath) -> Path:
    """A name without the extension of its compression."""
    path = Path(path)
    return path.with_suffix("") if path.suffix.lower() in _COMPRESSIONS else path


def compressed_names(path: Path) -> list[Path]:
    """The names that a file would have after compression."""
    return [path.with_name(path.name + suffix) for suffix in _COMPRESSIONS]


def decompressed(data: Buffer, name: str | None = None, may_be_raw: bool = False) -> memoryview:
    """What `data` holds if it is compressed with gzip, bzip2 or xz; else `data` itself.

    With `may_be_raw`, data that only starts like a compressed stream is returned as it is.
    """
    view = memoryview(data).cast("B")
    if (suffix := _compression_of(view)) is None:
        return view
    import lzma
    import zlib

    kind = _COMPRESSIONS[suffix]
    with importlib.import_module(kind.module).open(reader(view)) as stream:
        is_genuine = not may_be_raw or (name or "").lower().endswith(suffix) or suffix != ".gz"
        has_started = False
        try:
            has_started = bool(stream.read1(1))
            stream.seek(0)
            return expanded(stream, len(view), name)
        except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
            problem = f"the {kind.name} stream is damaged: {error}"
            if is_genuine:
                raise ParseError(problem, file=name) from error
    if has_started:
        warn(f"{name or 'the data'} is read as it is, but may be compressed; if so, {problem}")
    return view


def _compression_of(head: Buffer) -> str | None:
    return next((key for key, each in _COMPRESSIONS.items() if re.match(each.mark, head)), None)


def expanded(stream: IO[bytes], packed_size: int, name: str | None = None) -> memoryview:
    """All that a decompressing stream gives, in scratch space if it is long."""
    limit = max(FREE_EXPANSION, MAX_EXPANSION * packed_size)
    with Spool() as unpacked:
        while chunk := stream.read(_CHUNK):
            if unpacked.size + len(chunk) > limit:
                raise ParseError(
                    f"{packed_size} compressed bytes expand past the limit of {limit}; "
                    "unpack the file first if you trust it",
                    file=name,
                )
            with _reporting("scratch space", "write"):
                unpacked.write(chunk)
        return unpacked.contents().toreadonly()


@contextlib.contextmanager
def scratch() -> Iterator[BinaryIO]:
    """A nameless temporary file."""
    import tempfile

    with _reporting("scratch space", "write"), tempfile.TemporaryFile() as stream:
        yield cast(BinaryIO, stream)


class Spool(contextlib.ExitStack):
    """Bytes that are gathered in memory while they are few, and in scratch space after that."""

    def __init__(self) -> None:
        super().__init__()
        self._held = bytearray()
        self._stream: BinaryIO | None = None

    @property
    def size(self) -> int:
        return len(self._held) + (self._stream.tell() if self._stream else 0)

    def write(self, data: Buffer) -> None:
        self._held += data
        if len(self._held) > _SPOOLED_IN_MEMORY:
            self._stream = self._stream or self.enter_context(scratch())
            self._stream.write(self._held)
            self._held.clear()

    def contents(self) -> memoryview:
        """All that was written. The buffer outlives the spool."""
        if self._stream is None:
            return memoryview(self._held)
        self._stream.write(self._held)
        return contents(self._stream)


@contextlib.contextmanager
def scratch_folder() -> Iterator[Path]:
    """A temporary folder."""
    import tempfile

    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        yield Path(folder)


def contents(stream: BinaryIO) -> memoryview:
    """All that was written to an open file. The buffer outlives the stream."""
    stream.flush()
    stream.seek(0)
    return _mapped(stream)


@contextlib.contextmanager
def writing(target: Writable, overwrite: bool = False) -> Iterator[BinaryIO]:
    """A seekable stream whose content goes to `target` if the block ends without error.

    `target` is a path, `-` or a binary file object. A path that ends in `.gz`, `.bz2` or `.xz` is
    written compressed.
    """
    if is_stream(target):
        with scratch() as plain:
            yield plain
            _send(plain, target)
        return
    name = name_of(target)
    path, suffix = require_writable(name, overwrite), Path(name).suffix.lower()
    with _reporting(name, "write"), _staged(path, overwrite) as stream:
        if suffix not in _COMPRESSIONS:
            yield stream
            return
        module = importlib.import_module(_COMPRESSIONS[suffix].module)
        with scratch() as plain:
            yield plain
            plain.seek(0)
            # With no name and no time in its header, gzip always gives the same bytes.
            with (
                module.GzipFile("", "wb", fileobj=stream, mtime=0)
                if suffix == ".gz"
                else module.open(stream, "wb")
            ) as packed:
                shutil.copyfileobj(plain, packed, _CHUNK)


def _send(written: BinaryIO, target: Any) -> None:
    if isinstance(target, io.TextIOBase):
        raise RequestError("the target is open as text; open it in binary mode, with 'wb'")
    written.seek(0)
    with _reporting("<standard output>" if is_standard(target) else name_of(target), "write"):
        if not is_standard(target):
            shutil.copyfileobj(written, target, _CHUNK)
        elif sys.stdout.isatty():
            # A file's bytes must not control the terminal.
            for line in written:
                cells = line.decode(errors="backslashreplace").split("\t")
                sys.stdout.write("\t".join(map(printable, cells)))
        else:
            sys.stdout.flush()
            shutil.copyfileobj(written, sys.stdout.buffer, _CHUNK)
            sys.stdout.buffer.flush()


@contextlib.contextmanager
def writing_by_name(path: FilePath, overwrite: bool = False) -> Iterator[Path]:
    """As `writing`, for a library that must open the file itself: gives the name to write to."""
    with writing(path, overwrite) as stream, scratch_folder() as folder:
        temporary = folder / unpacked_name(path).name
        yield temporary
        with temporary.open("rb") as written:
            shutil.copyfileobj(written, stream, _CHUNK)


@contextlib.contextmanager
def updating(path: FilePath) -> Iterator[BinaryIO]:
    """An existing file, open for change in place. The caller orders its writes with `sync`."""
    with _reporting(path, "update"), open(name_of(path), "r+b") as stream:
        if _compression_of(stream.read(_LONGEST_MARK)):
            raise FileError(f"{name_of(path)}: unpack a gzipped or compressed file to change it")
        yield stream
        sync(stream)


def sync(stream: BinaryIO) -> None:
    """Put all that was written so far on the disk."""
    stream.flush()
    os.fsync(stream.fileno())


def require_writable(path: FilePath, overwrite: bool) -> Path:
    """Refuse a target that must not be replaced. Returns the file that its name leads to."""
    if is_standard(path):
        return Path(path)
    if (suffix := Path(path).suffix).lower() in _UNWRITABLE_SUFFIXES:
        advice = f"to compress, end the name in one of {', '.join(_COMPRESSIONS)}"
        raise FileError(f"{os.fspath(path)}: cannot write a {suffix} file; {advice}")
    target = Path(os.path.realpath(name_of(path)))
    with _reporting(path, "write"):
        if target.exists() and not target.is_file():
            raise FileError(f"{os.fspath(path)}: cannot write: it is not a regular file")
        if target.exists() and not overwrite:
            raise FileError(f"{os.fspath(path)} exists; use --force (overwrite=True) to replace it")
    return target


@contextlib.contextmanager
def _staged(target: Path, overwrite: bool) -> Iterator[BinaryIO]:
    """Write beside `target`, then move into place.

    Where the system can, the temporary has no name until it is whole, so a kill leaves nothing.
    """
    temporary = target.with_name(f".{target.name[:40]}.{os.urandom(6).hex()}.part")
    nameless = _open_nameless(target.parent)
    try:
        with nameless or temporary.open("x+b") as stream:
            yield stream
            sync(stream)
            if nameless:
                _give_name(stream, temporary)
        require_writable(target, overwrite)
        if target.exists():
            shutil.copymode(target, temporary)
        _replace(temporary, target)
    finally:
        temporary.unlink(missing_ok=True)


def _replace(new: Path, target: Path) -> None:
    try:
        new.replace(target)
    except PermissionError:
        # On Windows a map forbids this, even one that only garbage refers to.
        gc.collect()
        new.replace(target)


def _open_nameless(folder: Path) -> BinaryIO | None:
    if not hasattr(os, "O_TMPFILE") or not os.path.isdir("/proc/self/fd"):
        return None
    try:
        return open(os.open(folder, os.O_TMPFILE | os.O_RDWR, 0o666), "r+b")
    except OSError:
        return None


def _give_name(stream: BinaryIO, path: Path) -> None:
    try:
        # Any directory descriptor makes Python call linkat, which can follow the /proc link.
        os.link(f"/proc/self/fd/{stream.fileno()}", path, src_dir_fd=stream.fileno())
    except OSError:
        stream.seek(0)
        with path.open("xb") as copy:
            shutil.copyfileobj(stream, copy, _CHUNK)
            sync(copy)


def _mapped(stream: IO[bytes]) -> memoryview:
    """The rest of a stream. It is mapped if it is a file of the system's, and else copied."""
    # A decompressing stream has a descriptor too, but that is of the compressed bytes.
    if isinstance(getattr(stream, "raw", stream), io.FileIO):
        status = os.fstat(stream.fileno())
        if stat.S_ISREG(status.st_mode) and status.st_size <= _SMALL:
            return memoryview(stream.read())
        if stat.S_ISREG(status.st_mode) and not stream.tell():
            with contextlib.suppress(OSError):
                return memoryview(_map(stream.fileno(), status.st_size))
    with Spool() as copy:
        while chunk := stream.read(_CHUNK):
            copy.write(chunk)
        return copy.contents().toreadonly()


def _map(descriptor: int, size: int) -> mmap.mmap:
    """A read-only map. Python's own would keep a copy of the descriptor, of which there are few."""
    # The system aligns its own maps, so that a huge file needs far fewer pages.
    if sys.platform == "win32" or (size > _HUGE and sys.version_info < (3, 13)):
        return mmap.mmap(descriptor, size, access=mmap.ACCESS_READ)
    if sys.version_info >= (3, 13):
        return mmap.mmap(descriptor, size, access=mmap.ACCESS_READ, trackfd=False)
    import ctypes

    import numpy as np

    # The file is mapped over an anonymous map, which still owns the addresses and frees them.
    owner = mmap.mmap(-1, size, mmap.MAP_PRIVATE, mmap.PROT_READ)
    address, system_map = np.frombuffer(owner, np.uint8).ctypes.data, ctypes.CDLL(None).mmap
    system_map.restype = ctypes.c_void_p
    system_map.argtypes = (ctypes.c_void_p, ctypes.c_size_t, *[ctypes.c_int] * 3, ctypes.c_int64)
    flags = mmap.MAP_SHARED | _MAP_FIXED
    if system_map(address, size, mmap.PROT_READ, flags, descriptor, 0) != address:
        raise OSError("the file cannot be mapped")
    return owner


@contextlib.contextmanager
def _reporting(path: FilePath, verb: str) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        reason = (error.strerror or str(error)).lower()
        raise FileError(f"{os.fspath(path)}: cannot {verb}: {reason}") from error


class _Reader(io.RawIOBase):
    def __init__(self, view: memoryview) -> None:
        self._view, self._position = view, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        position = offset + (0, self._position, len(self._view))[whence]
        if position < 0:
            raise OSError("cannot seek before the start")
        self._position = position
        return position

    def read(self, size: int | None = -1) -> bytes:
        stop = None if size is None or size < 0 else self._position + size
        chunk = bytes(self._view[self._position : stop])
        self._position += len(chunk)
        return chunk

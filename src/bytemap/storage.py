"""The one module that opens, maps and writes files.

- A small file is read, and any other is mapped. A map lives as long as any array that views it,
  and holds no file descriptor.
- gzip and tempfile are imported where they are used, since most commands need neither.
- A gzipped file is read as what it holds.
- A file is written whole or not at all, and over another only on request.
"""

from __future__ import annotations

import contextlib
import io
import mmap
import os
import shutil
import stat
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import IO, BinaryIO, cast

from bytemap.errors import FileError, ParseError

Buffer = bytes | bytearray | memoryview
FilePath = str | os.PathLike[str]

MAX_EXPANSION = 100
"""Compressed data may grow this many times, or to `FREE_EXPANSION` bytes if that is more."""
FREE_EXPANSION = 256 << 20

_GZIP_MAGIC = b"\x1f\x8b\x08"
_CHUNK = 1 << 20
_SMALL = 32 << 10
_LARGE = 64 << 20
_MAP_FIXED = 0x10  # The same on Linux, macOS and the BSDs. The mmap module lacks it.
_SPOOLED_IN_MEMORY = 2 << 20


def read(path: FilePath) -> memoryview:
    """The content of a file as a read-only buffer, mapped where the system allows it."""
    with _reporting(path, "read"), open(path, "rb") as stream:
        return gunzipped(_mapped(stream), os.fspath(path))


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
        Path(folder).mkdir(parents=True, exist_ok=True)


def unpacked_name(path: FilePath) -> Path:
    """A name without the extension of its compression."""
    path = Path(path)
    return path.with_suffix("") if path.suffix.lower() == ".gz" else path


def gunzipped(data: Buffer, name: str | None = None) -> memoryview:
    """What `data` holds if it is gzipped, else `data` itself."""
    view = memoryview(data).cast("B")
    if view[:3] != _GZIP_MAGIC:
        return view
    import gzip
    import zlib

    try:
        return expanded(cast(BinaryIO, gzip.GzipFile(fileobj=reader(view))), len(view), name)
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise ParseError(f"the gzip stream is damaged: {error}", file=name) from error


def expanded(stream: IO[bytes], packed_size: int, name: str | None = None) -> memoryview:
    """Unpack a decompressing stream into a nameless temporary file, and map that."""
    limit = max(FREE_EXPANSION, MAX_EXPANSION * packed_size)
    with scratch() as unpacked:
        while chunk := stream.read(_CHUNK):
            if unpacked.tell() + len(chunk) > limit:
                raise ParseError(
                    f"{packed_size} compressed bytes expand past the limit of {limit}; "
                    "unpack the file first if you trust it",
                    file=name,
                )
            unpacked.write(chunk)
        return contents(unpacked)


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
def writing(path: FilePath, overwrite: bool = False) -> Iterator[BinaryIO]:
    """A seekable stream whose content becomes the file `path` if the block ends without error.

    A name that ends in `.gz` is written gzipped.
    """
    target = require_writable(path, overwrite)
    with _reporting(path, "write"), _staged(target, overwrite) as stream:
        if Path(path).suffix.lower() != ".gz":
            yield stream
            return
        import gzip

        with scratch() as plain:
            yield plain
            plain.seek(0)
            with gzip.GzipFile("", "wb", fileobj=stream, mtime=0) as packed:
                shutil.copyfileobj(plain, packed, _CHUNK)


@contextlib.contextmanager
def writing_by_name(path: FilePath, overwrite: bool = False) -> Iterator[Path]:
    """As `writing`, for a library that must open the file itself: gives the name to write to."""
    with writing(path, overwrite) as stream, scratch_folder() as folder:
        temporary = folder / Path(path).name.removesuffix(".gz")
        yield temporary
        with temporary.open("rb") as written:
            shutil.copyfileobj(written, stream, _CHUNK)


@contextlib.contextmanager
def updating(path: FilePath) -> Iterator[BinaryIO]:
    """An existing file, open for change in place. The caller orders its writes with `sync`."""
    with _reporting(path, "update"), open(path, "r+b") as stream:
        if stream.read(3) == _GZIP_MAGIC:
            raise FileError(f"{os.fspath(path)}: a gzipped file cannot be changed in place")
        yield stream
        sync(stream)


def sync(stream: BinaryIO) -> None:
    """Put all that was written so far on the disk."""
    stream.flush()
    os.fsync(stream.fileno())


def require_writable(path: FilePath, overwrite: bool) -> Path:
    """Refuse a target that must not be replaced. Returns the file that its name leads to."""
    target = Path(os.path.realpath(path))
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
    temporary = target.with_name(f".{target.name[:100]}.{os.urandom(6).hex()}.part")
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
        temporary.replace(target)
    finally:
        temporary.unlink(missing_ok=True)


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


def _mapped(stream: BinaryIO) -> memoryview:
    status = os.fstat(stream.fileno())
    if stat.S_ISREG(status.st_mode) and status.st_size > _SMALL:
        with contextlib.suppress(OSError):
            return memoryview(_map(stream.fileno(), status.st_size))
    return memoryview(stream.read())


def _map(descriptor: int, size: int) -> mmap.mmap:
    """A read-only map. Python's own would keep a copy of the descriptor, of which there are few."""
    if sys.platform == "win32":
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

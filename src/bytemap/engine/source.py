"""What a parser reads from: a buffer, a position in it, and the options."""

from __future__ import annotations

import mmap
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from bytemap import storage
from bytemap.errors import ParseError, TreePath, amount
from bytemap.fields import sizes
from bytemap.fields.codec import Array, Cells, CodecError, Raw
from bytemap.fields.types import Storage
from bytemap.schema.model import Field

MAX_REREADS = 16
"""Blocks found by offset may overlap, but together cover the file at most this many times."""
MAX_EMPTY_ITEMS = 1 << 16
"""Items that take no bytes, beyond one for each byte of the file."""

_MOST_MATCHED = 32
_CUT_SHORT = "check that the file is complete, and that the schema's sizes and counts fit it"


Read = tuple[int, int, int | re.Pattern[bytes]]
"""A position, an offset from it, and the size that was read there or what matches the values."""


class Place(NamedTuple):
    """A byte offset from 0, or in a text file a line and its columns from 1."""

    offset: int | None = None
    line: int | None = None
    column: int | None = None
    last_column: int | None = None


class Trace:
    """Is told of everything as it is read. A subclass replaces what it wants to hear of."""

    def items(self, path: TreePath, count: int) -> range:
        """Which of a list's records to read. The others may be skipped."""
        return range(count)

    def record(self, path: TreePath, name: str) -> None:
        """A record begins."""

    def item(self, path: TreePath, values: dict[str, Any]) -> None:
        """A record of a list whose records vary in size was read whole."""

    def value(
        self, path: TreePath, field: Field | None, value: Any, raw: Any, place: Place
    ) -> None:
        """A field was read from the bytes `raw`. `field` is None for bytes that none claims."""


@dataclass(frozen=True)
class ParseOptions:
    """How a file is read."""

    file: str | None = None
    lazy: bool = False
    """Lists of records are read on demand, and plain arrays view the buffer."""
    lossless: bool = True
    """Records carry the `_` keys that an exact rebuild needs."""
    derives: bool = True
    """If not, a binary record leaves out the derived fields that nothing else depends on."""
    on_error: Callable[[ParseError], None] | None = None
    """If set, reading is lenient: each error is handed over, and what it spoils is left out."""
    on_stop: Callable[[ParseError], None] | None = None
    """If set, the first error is handed over and ends the reading. What came before it is kept."""
    on_warning: Callable[[ParseError], None] | None = None
    on_item: Callable[[TreePath, dict[str, Any]], None] | None = None
    """With `on_stop`, each record of each list is handed over as soon as it has been read."""
    trace: Trace | None = None
    names_records: bool = False
    """Every record that was chosen among several names its type, under `_record`."""
    resume: tuple[TreePath, Any] | None = None
    """The path of a list, and an index of some of its records. Reading ends at that list."""


class Source:
    """Bytes being parsed. `limit` is the end of the innermost record of known size."""

    def __init__(self, data: memoryview, options: ParseOptions, block_size: int = 1) -> None:
        self.data, self.options = data, options
        self.position = 0
        self.end = self.limit = len(data)
        self.padded_end = len(data) + -len(data) % block_size
        self.claims: list[tuple[int, int, str]] = []
        """The start and stop of each block that was read at an offset, and its field."""
        self.deferred = 0
        """The bytes or characters of the lists that were left as an index, to be read later."""
        self.cache: dict[Any, Any] = {}
        """What was learnt about the data. All forks share it."""
        self.indexers: dict[Any, Any] = {}
        """While a list is indexed, the indexers of the lists inside its records."""
        self.reads: dict[Read | None, None] | None = None
        """If set, each call of `raw` and of `measure`. None marks a look at anything else."""
        self._unclaimed = MAX_REREADS * len(data) + MAX_EMPTY_ITEMS
        self._empty_items = len(data) + MAX_EMPTY_ITEMS

    def fork(self, position: int) -> Self:
        """An independent reader of the same data, so that threads need no lock."""
        # Several times faster than copy.copy, which counts for records read one at a time.
        fork = object.__new__(type(self))
        fork.__dict__ = self.__dict__.copy()
        fork.position = position
        return fork

    def raw(self, position: int, offset: int, size: int) -> Raw | None:
        """`size` bytes or columns that lie `offset` past `position`; None past the limit."""
        raw = self._raw(position, offset, size)
        if self.reads is not None:
            self.reads[None if raw is None else (position, offset, size)] = None
        return raw

    def _raw(self, position: int, offset: int, size: int) -> Raw | None:
        stop = position + offset + size
        return bytes(self.data[stop - size : stop]) if stop <= self.limit else None

    def note_other_read(self) -> None:
        """Say that a result depends on more than the calls of `raw`."""
        if self.reads is not None:
            self.reads[None] = None

    def gather(self, starts: range | Array, size: int) -> Cells:
        """`size` bytes from each start, a row each. A range gives a view.

        A row that would pass the end of the data holds other bytes.
        """
        if not len(starts) or not 0 < size <= len(self.data):
            return np.broadcast_to(np.uint8(0), (len(starts), size))
        if isinstance(starts, range):
            return np.ndarray((len(starts), size), np.uint8, self.data, starts[0], (starts.step, 1))
        last = len(self.data) - size
        windows = np.ndarray((last + 1,), f"V{size}", self.data, strides=(1,))
        return windows[np.minimum(starts, last)].view(np.uint8).reshape(len(starts), size)

    def slices(self, starts: Array, stops: Array) -> list[bytes]:
        """The bytes from each start to its stop."""
        whole: Any = self.data.obj
        spans = zip(starts.tolist(), stops.tolist(), strict=True)
        if isinstance(whole, bytes | mmap.mmap) and len(whole) == len(self.data):
            return [whole[start:stop] for start, stop in spans]
        return [bytes(self.data[start:stop]) for start, stop in spans]

    def measure(self, storage: Storage, start: int, limit: int, count: int = 1) -> int:
        """The size of `count` values that show their own end. A CodecError past `limit`."""
        stop = start
        for _ in range(count):
            stop += sizes.measure(storage, self.data, stop, limit)
        if self.reads is not None and count:
            is_short = count <= _MOST_MATCHED and stop - start <= sizes.LONGEST_MATCH
            self.reads[(start, 0, sizes.pattern_of(storage, count)) if is_short else None] = None
        return stop - start

    def measure_all(self, storage: Storage, starts: Array, limits: Array) -> Array:
        """As `measure`, for each start. A value that does not end has a size past its limit."""
        found = np.zeros(len(starts), np.intp)
        for window in sizes.WINDOWS:
            rows = np.flatnonzero((found == 0) & (starts <= len(self.data) - window))
            found[rows] = sizes.measure_rows(storage, self.gather(starts[rows], window))
        for row in np.flatnonzero(found == 0).tolist():
            try:
                found[row] = sizes.measure(storage, self.data, int(starts[row]), int(limits[row]))
            except CodecError:
                found[row] = len(self.data) + 1
        return found

    def span(self, start: int, stop: int) -> int:
        """How many bytes or characters lie between two positions."""
        return stop - start

    def release(self, start: int, stop: int) -> None:
        """Say that what lies between two positions will not be needed soon."""
        storage.release(self.data, start, stop)

    def place(self, position: int, skip: int = 0, size: int = 0) -> Place:
        """The place of `size` bytes or columns that lie `skip` past `position`."""
        return Place(position + skip)

    def error(
        self, path: TreePath, message: str = "", place: Place | None = None, **details: Any
    ) -> ParseError:
        """An error at `place`, or at the current position."""
        where = (place or self.place(self.position))._asdict()
        return ParseError(message, file=self.options.file, path=path, **where, **details)

    def report(self, error: ParseError) -> None:
        """Raise an error, or in lenient reading report it."""
        if self.options.on_error is None:
            raise error from None
        self.options.on_error(error)

    def warn(self, path: TreePath, message: str, place: Place | None = None) -> None:
        if self.options.on_warning is not None:
            self.options.on_warning(self.error(path, message, place))

    def require(self, size: int, path: TreePath) -> None:
        """Raise unless `size` more bytes can be read."""
        if size > (left := self.limit - self.position):
            whole = "file" if self.limit == self.end else "enclosing record"
            found = (
                f"{amount(left, 'byte')} before the end of the {whole}"
                if left > 0
                else f"the end of the {whole}"
            )
            advice = _CUT_SHORT if whole == "file" else ""
            raise self.error(path, advice, found=found, expected=amount(size, "byte"))

    def claim(self, start: int, stop: int, path: TreePath) -> None:
        """Note that a block was read."""
        self.claims.append(
            (start, min(stop, self.end), next(each for each in path[::-1] if isinstance(each, str)))
        )
        self._unclaimed -= stop - start
        if self._unclaimed < 0:
            message = f"blocks overlap so much that they cover the file {MAX_REREADS} times"
            raise LimitError(self.error(path, message, Place(start)))

    def allow_empty(self, count: int, path: TreePath) -> None:
        """Note items that take no room, which the file's size would not otherwise bound."""
        self.check_empty_limit(count, path)
        self._empty_items -= count

    def check_empty_limit(self, count: int, path: TreePath) -> None:
        """Raise if `count` more items that take no room would pass the limit."""
        if count > self._empty_items:
            raise LimitError(
                self.error(path, "the file describes too many empty items for its size")
            )


class LimitError(Exception):
    """A limit was reached. Even lenient reading stops."""

    def __init__(self, error: ParseError) -> None:
        super().__init__(error)
        self.error = error

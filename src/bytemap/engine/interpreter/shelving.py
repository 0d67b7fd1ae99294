"""Long lists of records that vary in size, in bounded memory.

Such a run must be parsed from start to end to find what follows it. Parsing takes far longer than
pickling, so the records are shelved in scratch space, a part at a time, and not parsed again.
"""

from __future__ import annotations

import bisect
import io
import itertools
import pickle
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from bytemap.engine.interpreter.leaves import Values
from bytemap.engine.records import Listed, Records
from bytemap.engine.source import Source
from bytemap.schema.model import Field, Record
from bytemap.storage import Shelf

RECORDS_A_PART = 2048
BYTES_A_PART = 1 << 18

# Anything larger stays in the file, and is only referred to.
_MOST_COPIED_ROWS = 1024
_MOST_COPIED_BYTES = 1 << 16


class _Part(NamedTuple):
    stop: int
    """The index past its last record."""
    span: slice
    referred: list[Any]


class Shelved(Sequence[Values]):
    """Records of varying size that are fetched a part at a time."""

    def __init__(self, field: Field, shelf: Shelf) -> None:
        self.field, self._shelf = field, shelf
        self._parts: list[_Part] = []

    def extend(self, items: Listed) -> None:
        pickler = _Pickler(stream := io.BytesIO())
        pickler.dump(items)
        span = self._shelf.put(stream.getvalue())
        self._parts.append(_Part(len(self) + len(items), span, pickler.referred))

    def parts(self) -> Iterator[Listed]:
        return map(self._fetched, self._parts)

    def _fetched(self, part: _Part) -> Listed:
        items: Listed = _Unpickler(self._shelf.get(part.span), part.referred).load()
        return items

    def __len__(self) -> int:
        return self._parts[-1].stop if self._parts else 0

    def __iter__(self) -> Iterator[Values]:
        return itertools.chain.from_iterable(self.parts())

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return list(self)[index]
        number = range(len(self))[index]
        part = self._parts[bisect.bisect(self._parts, number, key=lambda each: each.stop)]
        return self._fetched(part)[number - part.stop]


class Pile:
    """The records of a run as they are read. They go on the reading's shelf once they are many."""

    def __init__(self, field: Field, source: Source) -> None:
        self._source, self._start = source, source.position
        self._held = Listed(field)
        shelf = source.options.shelf
        self._shelved = None if shelf is None else Shelved(field, shelf)
        self.count = 0

    def add(self, item: Values, kind: Record) -> None:
        self._held.append(item)
        self._held.kinds.append(kind)
        self.count += 1
        if self._shelved is not None and (
            len(self._held) >= RECORDS_A_PART or self._source.since(self._start) >= BYTES_A_PART
        ):
            self._shelved.extend(self._held)
            self._held, self._start = Listed(self._held.field), self._source.position

    def run(self) -> list[Values] | Shelved:
        """All the records, as the tree holds them."""
        if not self._shelved:
            return self._held if self._source.options.lazy else list(self._held)
        if self._held:
            self._shelved.extend(self._held)
        return self._shelved


class _Pickler(pickle.Pickler):
    """Copies plain data, and refers to the model and to what is large and stored elsewhere."""

    def __init__(self, stream: io.BytesIO) -> None:
        super().__init__(stream, pickle.HIGHEST_PROTOCOL)
        self.referred: list[Any] = []
        self._numbers: dict[int, int] = {}

    def persistent_id(self, value: Any) -> int | None:
        if type(value) in _PLAIN or not _is_referred_to(value):
            return None
        if id(value) not in self._numbers:
            self._numbers[id(value)] = len(self.referred)
            self.referred.append(value)
        return self._numbers[id(value)]

    def reducer_override(self, value: Any) -> Any:
        if not isinstance(value, Records):
            return NotImplemented
        return list, (list(value.untraced()),)


class _Unpickler(pickle.Unpickler):
    """It only ever meets what this process put in a nameless file."""

    def __init__(self, data: bytes, referred: list[Any]) -> None:
        super().__init__(io.BytesIO(data))
        self._referred = referred

    def persistent_load(self, number: int) -> Any:
        return self._referred[number]


_PLAIN = frozenset((str, int, float, dict, list, bytes, type(None)))


def _is_referred_to(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return value.nbytes > _MOST_COPIED_BYTES and not value.flags.writeable
    if isinstance(value, Records):
        return len(value) > _MOST_COPIED_ROWS
    return isinstance(value, Field | Record | Shelved)

"""One slot's bytes to its value and back, without loss.

Where encoding a value would not give back what was read, the record keeps those bytes in `_raw`,
under the field's name or as `name[i]` for an item of a flattened array. The builder uses them only
while they still decode to the value.
"""

from __future__ import annotations

import contextlib
import functools
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from bytemap.engine.build_context import BuildContext
from bytemap.engine.layout import Slot
from bytemap.engine.source import ParseOptions
from bytemap.fields import columns
from bytemap.fields.binary import as_complex
from bytemap.fields.codec import NON_FINITE, Codec, CodecError, Raw, as_bytes, same

Values = dict[str, Any]

_REMEMBERED_SIZE = 128


class Leaf(ABC):
    """A field of stored values."""

    def __init__(self, slot: Slot) -> None:
        assert slot.codec is not None
        self.slot, self.codec, self.name = slot, slot.codec, slot.field.name
        self.slots: tuple[Slot, ...] = (slot,)

    @abstractmethod
    def read(self, raw: Raw, values: Values, options: ParseOptions) -> None:
        """Put what `raw` means into `values`."""

    @abstractmethod
    def write(self, context: BuildContext) -> Raw:
        """The stored form of the context's value."""

    def culprit(self, error: CodecError) -> tuple[str | int, ...]:
        """The path, within the record, of the value that a CodecError is about."""
        return (self.name,)


def keep_raw(values: Values, key: str, raw: Raw) -> None:
    """Keep bytes that the value alone would not give back."""
    values.setdefault("_raw", {})[key] = raw


def encodes_to(codec: Codec, value: Any, raw: Raw) -> bool:
    """Whether `raw` is the canonical encoding of `value`."""
    try:
        return bool(codec.encode(value) == raw)
    except CodecError:
        return False


def usable_raw(codec: Codec, kept: Any, value: Any) -> Raw | None:
    """Kept bytes, if they still decode to `value`."""
    with contextlib.suppress(CodecError):
        raw = kept if codec.textual else as_bytes(kept)
        if isinstance(raw, str | bytes) and codec.size in (0, len(raw)):
            decoded = codec.decode(raw)
            if isinstance(decoded, complex) and isinstance(value, str):
                value = as_complex(value)
            if isinstance(decoded, float) and isinstance(value, str):
                value = NON_FINITE.get(value, value)
            if not isinstance(value, np.ndarray) and same(decoded, value):
                return raw
    return None


class Scalar(Leaf):
    """One value."""

    def __init__(self, slot: Slot) -> None:
        super().__init__(slot)
        # Archives repeat their codes, blanks and marks for "unknown" from record to record.
        remember = functools.lru_cache(256 if slot.size <= _REMEMBERED_SIZE else 0)
        self.decode = remember(self.codec.decode)
        self.decode_exactly = remember(self._decode_exactly)

    def _decode_exactly(self, raw: Raw) -> tuple[Any, bool]:
        value = self.codec.decode(raw)
        return value, encodes_to(self.codec, value, raw)

    def read(self, raw: Raw, values: Values, options: ParseOptions) -> None:
        raw = raw if isinstance(raw, str) else bytes(raw)
        if not options.lossless:
            values[self.name] = self.decode(raw)
            return
        values[self.name], exact = self.decode_exactly(raw)
        if not exact:
            keep_raw(values, self.name, raw)

    def write(self, context: BuildContext) -> Raw:
        omitted = self.name not in context or self.name in context.defaulted
        value = context.settled(self.name)
        if omitted and isinstance(value, bytes) and not value:
            value = bytes(self.slot.size)
        if "_raw" in context and (kept := context.hints("_raw").get(self.name)) is not None:
            raw = usable_raw(self.codec, kept, value)
            if raw is not None and len(raw) == self.slot.size:
                return raw
        try:
            return self.codec.encode(
                columns.plain(value) if isinstance(value, np.generic | np.ndarray) else value
            )
        except CodecError as error:
            error.found = value
            raise


class Word(Leaf):
    """The bit fields of one word. If it has bits that none of them gives back, it is kept whole."""

    def __init__(self, slots: Sequence[Slot]) -> None:
        super().__init__(slots[0])
        self.slots = tuple(slots)
        self._parts = [
            (slot.field.name, slot.codec, int.from_bytes(slot.codec.mask))
            for slot in slots
            if slot.codec
        ]

    def read(self, raw: Raw, values: Values, options: ParseOptions) -> None:
        raw = bytes(raw)
        for index, (name, codec, _) in enumerate(self._parts):
            with blaming(index):
                values[name] = codec.decode(raw)
        if options.lossless and self._compose(values, None) != raw:
            keep_raw(values, self.name, raw)

    def write(self, context: BuildContext) -> Raw:
        values = {name: columns.plain(context.settled(name)) for name, _, _ in self._parts}
        kept = None
        with contextlib.suppress(CodecError):
            kept = as_bytes(context.hints("_raw").get(self.name))
        return self._compose(values, kept if kept and len(kept) == self.slot.size else None)

    def _compose(self, values: Values, kept: bytes | None) -> bytes:
        word = int.from_bytes(kept or b"")
        for index, (name, codec, mask) in enumerate(self._parts):
            if kept is None or usable_raw(codec, kept, values[name]) is None:
                with blaming(index, values[name]):
                    word = word & ~mask | int.from_bytes(codec.encode(values[name]))
        return word.to_bytes(self.slot.size)

    def culprit(self, error: CodecError) -> tuple[str | int, ...]:
        return (self._parts[error.row or 0][0],)


@contextlib.contextmanager
def blaming(row: int, found: Any = ...) -> Iterator[None]:
    """Say which item a CodecError is about."""
    try:
        yield
    except CodecError as error:
        error.row = row
        error.found = found if error.found is ... else error.found
        raise

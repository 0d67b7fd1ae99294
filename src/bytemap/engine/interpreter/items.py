"""An array's bytes to its items and back, without loss."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from bytemap.engine.build_context import BuildContext
from bytemap.engine.interpreter.leaves import (
    Leaf,
    Scalar,
    Values,
    Word,
    blaming,
    encodes_to,
    keep_raw,
    usable_raw,
)
from bytemap.engine.layout import Slot
from bytemap.engine.source import ParseOptions
from bytemap.engine.text_form import string_of
from bytemap.fields import bits, columns
from bytemap.fields.codec import NON_FINITE, Array, Cells, CodecError, Raw, as_bytes

_CHUNK = 1 << 18


class ArrayLeaf(Leaf):
    """An array: NumPy for numbers, nested lists for text, bytes and dates."""

    def __init__(self, slot: Slot) -> None:
        super().__init__(slot)
        self._count = math.prod(slot.shape)
        self._numeric = self.codec.dtype.kind in "iufbc"
        # The mask of the bits that packed items leave free in their last byte.
        self._padding_bits = (1 << -(self.codec.bit_width or 0) * self._count % 8) - 1

    def read(self, raw: Raw, values: Values, options: ParseOptions) -> None:
        codec, shape = self.codec, self.slot.shape
        if (stored := codec.stored_dtype) is not None:
            array = np.ndarray(shape, stored, raw) if self._count else np.zeros(shape, stored)
            values[self.name] = array if options.lazy else array.astype(codec.dtype)
            # Only a NaN can be stored in more than one way, and the greatest item is NaN if any is.
            if options.lossless and stored.kind == "f" and self._count and math.isnan(array.max()):
                self._keep_unusual(self._cells(raw), array.reshape(-1), values)
            return
        cells = self._cells(raw)
        if not self._numeric:
            values[self.name] = (
                np.array(self._read_singly(cells, values, options), object).reshape(shape).tolist()
            )
            return
        array, missing, invalid = columns.decode_all(codec, cells)
        if invalid is not None:
            with blaming(row := int(invalid.argmax()), found := columns.raw_of(codec, cells[row])):
                codec.decode(found)
                raise CodecError(f"a value within the range of {codec.dtype}")
        array = columns.with_missing(array.astype(codec.dtype), missing)
        values[self.name] = array.reshape(shape)
        if options.lossless:
            self._keep_unusual(cells, array, values)
            if self._padding_bits and raw[-1] & self._padding_bits:
                keep_raw(values, self.name, bytes([raw[-1] & self._padding_bits]))

    def _cells(self, raw: Raw) -> Cells:
        return bits.split_items(self.codec, columns.cells_of(raw)[None], self._count)

    def _read_singly(self, cells: Cells, values: Values, options: ParseOptions) -> list[Any]:
        items = []
        for index, row in enumerate(cells):
            with blaming(index, raw := columns.raw_of(self.codec, row)):
                items.append(self.codec.decode(raw))
            if options.lossless and not encodes_to(self.codec, items[-1], raw):
                keep_raw(values, f"{self.name}[{index}]", raw)
        return items

    def _keep_unusual(self, cells: Cells, array: Array, values: Values) -> None:
        for start in range(0, self._count, _CHUNK):
            part = slice(start, start + _CHUNK)
            try:
                unusual = (columns.encode_all(self.codec, array[part]) != cells[part]).any(axis=1)
            except CodecError:
                unusual = np.ones(len(cells[part]), bool)
            for index in np.flatnonzero(unusual) + start:
                keep_raw(values, f"{self.name}[{index}]", columns.raw_of(self.codec, cells[index]))

    def write(self, context: BuildContext) -> Raw:
        return ("" if self.codec.textual else b"").join(self.chunks(context))

    def chunks(self, context: BuildContext) -> Iterator[Raw]:
        """The stored form, a piece at a time."""
        given, stored = context.get(self.name), self.codec.stored_dtype
        if isinstance(given, np.ndarray) and stored is not None and self._is_as_stored(given):
            yield given.astype(stored, copy=False).tobytes()
            return
        flat = self._flat(context)
        kept = self._ending_in_nul(flat) | self._kept(context.hints("_raw"), flat)
        for start in range(0, self._count, _CHUNK):
            part = flat[start : start + _CHUNK]
            own = {index - start: raw for index, raw in kept.items() if 0 <= index - start < _CHUNK}
            rest = np.delete(np.arange(len(part)), list(own)) if own else None
            try:
                cells = columns.encode_all(self.codec, part if rest is None else part[rest])
            except CodecError as error:
                error.row = start + int((error.row or 0) if rest is None else rest[error.row or 0])
                raise
            if rest is not None:
                usual, cells = cells, np.empty((len(part), self.codec.size), np.uint32)
                cells[rest] = usual
                for index, raw in own.items():
                    cells[index] = columns.cells_of(raw)
            if self.codec.bit_width is not None:
                cells = bits.join_items(self.codec, cells, 1)
                if self._padding_bits and start + _CHUNK >= self._count:
                    cells[0, -1] |= self._kept_padding(context)
            yield (
                string_of(cells.astype("<u4"))
                if self.codec.textual
                else cells.astype(np.uint8, copy=False).tobytes()
            )

    def _ending_in_nul(self, flat: Array) -> dict[int, Raw]:
        """The texts that must be encoded singly, since NumPy would drop their last characters."""
        encoded = {}
        for index, item in enumerate(flat if self.codec.dtype.kind == "U" else ()):
            if isinstance(item, str) and item.endswith("\0"):
                with contextlib.suppress(CodecError):
                    encoded[index] = self.codec.encode(item)
        return encoded

    def _kept_padding(self, context: BuildContext) -> int:
        with contextlib.suppress(CodecError):
            return (
                int.from_bytes(as_bytes(context.hints("_raw").get(self.name))) & self._padding_bits
            )
        return 0

    def _is_as_stored(self, array: Array) -> bool:
        """Whether an array is small, and needs no check: as it is when a file is rebuilt."""
        alike = type(array) is np.ndarray and array.dtype.newbyteorder("=") == self.codec.dtype
        fits = array.shape == self.slot.shape and 0 < array.size <= _CHUNK
        return alike and fits and not (array.dtype.kind == "f" and math.isnan(array.max()))

    def _flat(self, context: BuildContext) -> Array:
        shape = self.slot.shape
        if self.name not in context:
            fill = context.settled(self.name) if self._count else 0
            fill = bytes(self.codec.size) if isinstance(fill, bytes) and not fill else fill
            context[self.name] = np.full(
                shape, np.array(fill, object) if isinstance(fill, bytes) else fill
            )
        array = as_array(context[self.name], self.codec.dtype.kind)
        if array.shape != shape and (self._count or array.size):
            raise CodecError(f"shape {shape}", _Shape(array.shape))
        return array.reshape(-1)

    def _kept(self, hints: Mapping[str, Any], flat: Array) -> dict[int, Raw]:
        kept = {}
        for key, hint in hints.items():
            name, _, index = str(key).removesuffix("]").rpartition("[")
            if name == self.name and index.isdecimal() and int(index[:20]) < len(flat):
                value = columns.plain(flat[int(index)])
                is_missing = value is None or (isinstance(value, float) and math.isnan(value))
                missing_or_nan = [None, math.nan] if is_missing else [value]
                raws = (usable_raw(self.codec, hint, each) for each in missing_or_nan)
                if (raw := next(filter(None, raws), None)) and len(raw) == self.codec.size:
                    kept[int(index)] = raw
        return kept

    def culprit(self, error: CodecError) -> tuple[str | int, ...]:
        if error.row is None:
            return (self.name,)
        return (self.name, *map(int, np.unravel_index(error.row, self.slot.shape)))


def make_leaves(slots: Sequence[Slot]) -> list[Leaf]:
    """A leaf for each slot that holds values; bit fields of one word make one leaf."""
    groups: list[list[Slot]] = []
    for slot in slots:
        if slot.field.shares_word:
            groups[-1].append(slot)
        elif slot.codec is not None:
            groups.append([slot])
    return [_leaf(group) for group in groups]


def _leaf(slots: Sequence[Slot]) -> Leaf:
    if slots[0].shape:
        return ArrayLeaf(slots[0])
    return Word(slots) if slots[0].codec and slots[0].codec.mask else Scalar(slots[0])


def as_array(value: Any, kind: str) -> Array:
    """Nested lists as an array: of numbers if nothing is lost that way, else of objects."""
    if isinstance(value, np.ndarray) and (kind, value.dtype.kind) != ("f", "O"):
        return value
    if kind in "iuf":
        with contextlib.suppress(ValueError, OverflowError):
            if (array := np.array(value)).dtype.kind in ("iuf" if kind == "f" else "iu"):
                return array
    try:
        array = np.array(value, object)
    except ValueError:
        raise CodecError("rows of equal length", value) from None
    if kind == "f":
        flat = array.reshape(-1)
        for index, item in enumerate(flat):
            if isinstance(item, str):
                flat[index] = NON_FINITE.get(item, item)
    return array


class _Shape(tuple[int, ...]):
    def __repr__(self) -> str:
        return f"shape {tuple(self)}" if self else "a single value"

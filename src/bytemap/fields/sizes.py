"""The sizes of values that have no stated size: terminated text and variable-length integers."""

from __future__ import annotations

import contextlib
import functools
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from bytemap.fields.binary import VarInt
from bytemap.fields.codec import Array, Cells, CodecError, Mask
from bytemap.fields.types import SELF_DELIMITING, Storage, encoding_of, terminator_of, unit_of

LONGEST_MATCH = 1 << 10
"""A pattern matches values of up to this many bytes, so that it wastes no long search."""
WINDOWS = (16, 64)
"""The sizes of row that `measure_rows` takes: a byte for each bit of an integer."""

_LAST_BYTE = re.compile(rb"[\x00-\x7f]")


def measure(storage: Storage, data: memoryview, start: int, limit: int) -> int:
    """The size of a value that shows its own end: terminated text, or a variable-length integer.

    It starts at `data[start]`. Raises CodecError if it does not end before `limit`.
    """
    return measurer(storage)(data, start, limit)


@functools.lru_cache(256)
def measurer(storage: Storage) -> Callable[[memoryview, int, int], int]:
    """`measure` for one type, for a caller that measures many values."""
    if storage.type in SELF_DELIMITING:
        return _measure_varint
    ending, unit = terminator_of(storage), unit_of(storage)
    search = re.compile(re.escape(ending)).search

    def measure_text(data: memoryview, start: int, limit: int) -> int:
        position = start
        while found := search(data, position, limit):
            if (found.start() - start) % unit == 0:
                return found.end() - start
            position = found.start() + 1
        raise CodecError(
            f"text that ends in {f'the bytes {ending.hex()}' if any(ending) else 'a NUL'}"
        )

    return measure_text


def _measure_varint(data: memoryview, start: int, limit: int) -> int:
    if last := _LAST_BYTE.search(data, start, min(limit, start + VarInt.MAX_SIZE)):
        return last.end() - start
    raise CodecError(f"a variable-length integer of at most {VarInt.MAX_SIZE} bytes")


@functools.lru_cache(256)
def pattern_of(storage: Storage, count: int) -> re.Pattern[bytes]:
    """What matches `count` such values in a row, for a loop that cannot afford `measure`."""
    if storage.type in SELF_DELIMITING:
        one = rb"[\x80-\xff]{0,%d}+[\x00-\x7f]" % (VarInt.MAX_SIZE - 1)
    elif len(ending := terminator_of(storage)) == 1 and unit_of(storage) == 1:
        one = rb"[^\x%02x]{0,%d}+\x%02x" % (ending[0], LONGEST_MATCH, ending[0])
    else:
        unit = b"." if unit_of(storage) == 1 else b"(?:..)"
        one = b"(?>%b{0,%d}?%b)" % (unit, LONGEST_MATCH, re.escape(ending))
    # Written out, the values match sooner than a repeated group does.
    return re.compile(one * count, re.DOTALL)


def measure_rows(storage: Storage, cells: Cells) -> Array:
    """As `measure`, for the value that starts each row. It is 0 for one that does not end there."""
    if storage.type in SELF_DELIMITING:
        ends, length = _as_bits(cells < 0x80) & (2**VarInt.MAX_SIZE - 1), 1
    else:
        ending, starts_unit = terminator_of(storage), np.zeros(cells.shape[1], bool)
        starts_unit[:: unit_of(storage)] = True
        ends, length = _as_bits(starts_unit), len(ending)
        for distance, byte in enumerate(ending):
            ends = ends & (_as_bits(cells == byte) >> distance)
    before = np.bitwise_count(~ends & (ends - 1)).astype(np.intp)
    return np.asarray((before + length) * (ends != 0))


def _as_bits(marks: Mask) -> Array:
    """The marks of each row as one integer, whose lowest bit is the first."""
    return np.packbits(marks, bitorder="little").view(f"<u{marks.shape[-1] // 8}")


def needed_size(storage: Storage, value: Any, terminated: bool) -> int:
    """The fewest bytes that hold `value`. One that cannot be stored fails when it is encoded."""
    if storage.type in SELF_DELIMITING:
        with contextlib.suppress(CodecError):
            return len(VarInt(0, storage.type == "zigzag").shortest(value))
        return VarInt.MAX_SIZE
    if storage.type == "bytes":
        return len(value) if isinstance(value, bytes | bytearray) else len(str(value)) // 2
    characters = str(value).rstrip("" if storage.keeps_blanks else " ")
    size = len(terminator_of(storage)) if terminated else 0
    if storage.encoding.startswith("utf"):
        return size + len(characters.encode(encoding_of(storage, "big"), "replace"))
    return size + len(characters)

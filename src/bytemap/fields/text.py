"""Padded text, and the encodings that put text of any type into bytes."""

from __future__ import annotations

import codecs
import functools
import itertools
import re
from typing import Any

import numpy as np

from bytemap.fields.codec import (
    Array,
    Cells,
    Codec,
    CodecError,
    Decoded,
    Encoded,
    Mask,
    Wrapper,
    either,
    in_order,
    marked_rows,
)

BLANK = ord(" ")
_SHORT_TEXT = 16
_PRIVATE_USE = 0xF700
_UNASSIGNED = re.compile("[\uf700-\uf7ff]")
_SURROGATE = re.compile("[\ud800-\udfff]")


class Characters(Codec):
    """Text, left-justified. Trailing blanks are padding, and a `terminator`, if any, ends it."""

    textual = True

    def __init__(self, size: int, pad: str = " ", terminator: str = "\0") -> None:
        self.size, self._pad, self._terminator = size, pad, terminator
        # Padding ends text as well as a NUL does, so only other terminators are written.
        self._written = "" if terminator == "\0" else terminator
        self.is_verbatim = not self._written
        self.dtype = np.dtype(f"U{min(max(size, 1), 2**28)}")

    def decode(self, raw: str) -> str:
        text = raw.partition(self._terminator)[0] if self._terminator else raw
        return text.rstrip(" \0" if self._written else " ")

    def encode(self, value: Any) -> str:
        if not isinstance(value, str):
            raise CodecError("text")
        text = value.rstrip(" ")
        if len(text) > self.size:
            raise CodecError(f"at most {self.size} characters, not {len(text)}")
        # The terminator is left out where it has no room, or would merge with the text's end.
        for ending in (self._written, ""):
            raw = (text + ending).ljust(self.size, self._pad)
            if len(raw) == self.size and self._reads_as(raw, text):
                return raw
        raise CodecError(f"text with no {repr(self._written) if self._written else 'NUL'} in it")

    def _reads_as(self, raw: str, text: str) -> bool:
        if self._written:
            return self.decode(raw) == text
        return not self._terminator or "\0" not in text

    def decode_column(self, cells: Cells) -> Decoded:
        if not self.size:
            return Decoded(np.zeros(len(cells), self.dtype))
        if self._written:
            trimmed = self._before_terminators(cells)
        elif self.size <= _SHORT_TEXT and (cells[:, -1] <= BLANK).any():
            trimmed = self._trimmed_by_position(cells)
        else:
            trimmed = self._trimmed_by_row(cells)
        return Decoded(trimmed.astype(np.uint32, order="C").view(self.dtype)[:, 0])

    def _before_terminators(self, cells: Cells) -> Cells:
        """Like the next two, this gives contiguous rows with NULs in place of their padding."""
        points = in_order(cells, "C").copy()
        starts: Mask = np.ones((len(cells), max(self.size - len(self._written) + 1, 0)), bool)
        for place, character in enumerate(self._written):
            starts &= points[:, place : place + starts.shape[1]] == ord(character)
        starts = np.pad(starts, ((0, 0), (0, self.size - starts.shape[1])))
        points[np.logical_or.accumulate(starts, axis=1)] = 0
        is_padding = (points == 0) | (points == BLANK)
        points[np.logical_and.accumulate(is_padding[:, ::-1], axis=1)[:, ::-1]] = 0
        return points

    def _trimmed_by_row(self, cells: Cells) -> Cells:
        unit, kind = (np.uint8, "S") if cells.itemsize == 1 else (np.uint32, "U")
        rows: Cells = in_order(cells, "C").astype(unit, copy=False)
        if self._terminator and not rows.all():
            rows = rows * np.logical_and.accumulate(rows != 0, axis=1)
        if (rows[:, -1] > BLANK).all():
            return rows
        # Bytes are trimmed twice as fast as code points.
        return np.strings.rstrip(rows.view(f"{kind}{self.size}"), np.array(" ", kind)).view(unit)

    def _trimmed_by_position(self, cells: Cells) -> Cells:
        """For a few positions, this is faster than a text at a time."""
        positions = in_order(cells, "F").T
        is_text = positions != 0
        if self._terminator and not is_text.all():
            for earlier, later in itertools.pairwise(is_text):
                later &= earlier
        is_visible = is_text & (positions != BLANK)
        for later, earlier in itertools.pairwise(is_visible[::-1]):
            earlier |= later
        return in_order((positions * is_visible.view(np.uint8)).T, "C")

    def encode_column(self, values: Array) -> Encoded:
        values = np.strings.rstrip(values, " ")
        lengths = np.strings.str_len(values)
        points = values.astype(self.dtype).view(np.uint32)
        points = points.reshape(len(values), max(self.size, 1))[:, : self.size]
        slow = np.count_nonzero(points, axis=1) != lengths
        cells = np.where(points == 0, np.uint32(ord(self._pad)), points)
        if self._written:
            slow |= (points == ord(self._written[0])).any(axis=1)
            slow |= lengths + len(self._written) > self.size
            rows = np.flatnonzero(~slow)
            for place, character in enumerate(self._written):
                cells[rows, lengths[rows] + place] = ord(character)
        return Encoded(cells, slow)


class StrippedCharacters(Characters):
    """Text whose leading blanks are padding too."""

    def decode(self, raw: str) -> str:
        return super().decode(raw).lstrip(" ")

    def encode(self, value: Any) -> str:
        return super().encode(value.lstrip(" ") if isinstance(value, str) else value)

    def decode_column(self, cells: Cells) -> Decoded:
        texts = super().decode_column(cells).values
        return Decoded(np.strings.lstrip(texts, " ") if (cells[:, :1] == BLANK).any() else texts)

    def encode_column(self, values: Array) -> Encoded:
        return super().encode_column(np.strings.lstrip(values, " "))


class UntrimmedCharacters(Characters):
    """Text that keeps its blanks. It is padded with NULs."""

    def __init__(self, size: int, terminator: str) -> None:
        super().__init__(size, "\0", terminator)

    def decode(self, raw: str) -> str:
        return (raw.partition(self._terminator)[0] if self._terminator else raw).rstrip("\0")

    def encode(self, value: Any) -> str:
        if not isinstance(value, str):
            raise CodecError("text")
        if len(value) > self.size:
            raise CodecError(f"at most {self.size} characters, not {len(value)}")
        for ending in (self._written, ""):
            raw = (value + ending).ljust(self.size, "\0")
            if len(raw) == self.size and self.decode(raw) == value:
                return raw
        raise CodecError("text that holds no terminator, and does not end in a NUL")

    def decode_column(self, cells: Cells) -> Decoded:
        if self._written or not self.size:
            return Decoded(np.zeros(len(cells), self.dtype), slow=np.ones(len(cells), bool))
        points = np.array(cells, np.uint32, order="C")
        if self._terminator:
            points *= np.logical_and.accumulate(cells != 0, axis=1)
        return Decoded(points.view(self.dtype)[:, 0])

    def encode_column(self, values: Array) -> Encoded:
        points = values.astype(self.dtype).view(np.uint32)
        points = points.reshape(len(values), max(self.size, 1))[:, : self.size]
        slow = np.count_nonzero(points, axis=1) != np.strings.str_len(values)
        return Encoded(points, slow | bool(self._written))


class SingleByte(Wrapper):
    """A textual codec stored in an 8-bit encoding, such as Latin-1 or EBCDIC."""

    def __init__(self, inner: Codec, encoding: str) -> None:
        super().__init__(inner)
        self.textual = False
        self._encoding = encoding
        self._alphabet = alphabet(encoding)
        self._is_latin = self._alphabet == alphabet("latin-1")
        self.is_verbatim = self._is_latin and inner.is_verbatim

    @functools.cached_property
    def _points(self) -> Array:
        """The code point of each byte."""
        return np.array(list(map(ord, self._alphabet)), np.uint32)

    def decode(self, raw: bytes) -> Any:
        text = raw.decode("latin-1")
        return self.inner.decode(text if self._is_latin else text.translate(self._alphabet))

    def encode(self, value: Any) -> bytes:
        text: str = self.inner.encode(value)
        try:
            if self._is_latin:
                return text.encode("latin-1")
            return bytes(map(self._alphabet.index, text))
        except ValueError:
            raise CodecError(f"text that {self._encoding} can hold") from None

    def decode_column(self, cells: Cells) -> Decoded:
        return self.inner.decode_column(cells if self._is_latin else self._points[cells])

    def encode_column(self, values: Array) -> Encoded:
        points, slow = self.inner.encode_column(values)
        if self._is_latin:
            cells = points.astype(np.uint8)
            return Encoded(cells, either(slow, marked_rows(cells != points)))
        order = np.argsort(self._points).astype(np.uint8)
        cells = order[np.searchsorted(self._points[order], points).clip(max=255)]
        return Encoded(cells, either(slow, marked_rows(self._points[cells] != points)))


class Utf8(Wrapper):
    """Text in UTF-8. The field's size counts bytes."""

    def __init__(self, inner: Codec) -> None:
        super().__init__(SingleByte(inner, "latin-1"))

    def decode(self, raw: bytes) -> str:
        text: str = self.inner.decode(raw)
        try:
            return text.encode("latin-1").decode()
        except UnicodeDecodeError:
            raise CodecError("text in UTF-8") from None

    def encode(self, value: Any) -> Any:
        if not isinstance(value, str):
            raise CodecError("text")
        try:
            return self.inner.encode(value.encode().decode("latin-1"))
        except UnicodeEncodeError:
            raise CodecError("text that UTF-8 can hold") from None

    def decode_column(self, cells: Cells) -> Decoded:
        values, missing, slow = self.inner.decode_column(cells)
        return Decoded(values, missing, either(slow, marked_rows(cells > 127)))

    def encode_column(self, values: Array) -> Encoded:
        cells, slow = self.inner.encode_column(values)
        return Encoded(cells, either(slow, marked_rows(cells > 127)))


class Utf16(Wrapper):
    """Text in UTF-16. The inner codec counts 16-bit units, and the field's size counts bytes."""

    def __init__(self, inner: Codec, encoding: str) -> None:
        super().__init__(inner)
        self.size, self.textual, self._encoding = 2 * inner.size, False, encoding
        self._unit = np.dtype("<u2" if encoding.endswith("le") else ">u2")

    def decode(self, raw: bytes) -> str:
        text: str = self.inner.decode(raw.decode(self._encoding, "surrogatepass"))
        if _SURROGATE.search(text):
            raise CodecError("text in UTF-16")
        return text

    def encode(self, value: Any) -> bytes:
        if not isinstance(value, str) or _SURROGATE.search(value):
            raise CodecError("text that UTF-16 can hold")
        units = np.frombuffer(value.encode(self._encoding), self._unit).tolist()
        padded: str = self.inner.encode("".join(map(chr, units)))
        return padded.encode(self._encoding, "surrogatepass")

    def decode_column(self, cells: Cells) -> Decoded:
        units = np.ascontiguousarray(cells).view(self._unit)
        values, missing, slow = self.inner.decode_column(units)
        return Decoded(values, missing, either(slow, marked_rows(units >> 11 == 0x1B)))

    def encode_column(self, values: Array) -> Encoded:
        points, slow = self.inner.encode_column(values)
        cells = np.ascontiguousarray(points, self._unit).view(np.uint8)
        return Encoded(cells, either(slow, marked_rows(points >= 0xD800)))


def unassigned_byte(text: str) -> int | None:
    """The first byte behind a decoded text that its 8-bit encoding has no character for."""
    found = None if text.isascii() else _UNASSIGNED.search(text)
    return None if found is None else ord(found[0]) - _PRIVATE_USE


def have_unassigned_bytes(texts: Array) -> Mask:
    """For a column of decoded texts, the rows in which `unassigned_byte` would find one."""
    points = np.ascontiguousarray(texts)[..., None].view(np.uint32)
    return np.asarray((points >> 8 == _PRIVATE_USE >> 8).any(axis=tuple(range(1, points.ndim))))


def encoding_name(name: str) -> str:
    """Python's name for an 8-bit encoding or UTF-8. A LookupError if `name` is neither."""
    try:
        found = codecs.lookup({"ebcdic": "cp037"}.get(name.lower(), name)).name
        if found != "utf-8" and len(bytes(range(256)).decode(found, "replace")) != 256:
            raise LookupError(name)
    except ValueError as error:
        raise LookupError(name) from error
    return found


@functools.cache
def alphabet(encoding: str) -> str:
    """The 256 characters of an 8-bit encoding. An unassigned byte gets a private-use character."""
    characters: list[str] = []
    for byte in range(256):
        character = bytes([byte]).decode(encoding, "ignore")
        usable = len(character) == 1 and character not in characters
        characters.append(character if usable else chr(_PRIVATE_USE + byte))
    return "".join(characters)

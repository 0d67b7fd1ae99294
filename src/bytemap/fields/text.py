"""Padded text, and the encodings that put text of any type into bytes."""

from __future__ import annotations

import codecs
import functools
from typing import Any

import numpy as np

from bytemap.fields.codec import Array, Cells, Codec, CodecError, Decoded, Encoded, Wrapper, either

BLANK = ord(" ")
_PRIVATE_USE = 0xF700


class Characters(Codec):
    """Text, left-justified. Trailing blanks are padding, and a NUL ends it if `terminated`."""

    textual = True

    def __init__(self, size: int, pad: str = " ", terminated: bool = True) -> None:
        self.size, self._pad, self._terminated = size, pad, terminated
        self.dtype = np.dtype(f"U{min(max(size, 1), 2**28)}")

    def decode(self, raw: str) -> str:
        return (raw.partition("\0")[0] if self._terminated else raw).rstrip(" ")

    def encode(self, value: Any) -> str:
        if not isinstance(value, str):
            raise CodecError("text")
        text = value.rstrip(" ")
        if len(text) > self.size:
            raise CodecError(f"at most {self.size} characters, not {len(text)}")
        if self._terminated and "\0" in text:
            raise CodecError("text with no NUL in it")
        return text.ljust(self.size, self._pad)

    def decode_column(self, cells: Cells) -> Decoded:
        if not self.size:
            return Decoded(np.zeros(len(cells), self.dtype))
        points = np.array(cells, np.uint32, order="C")
        if self._terminated and not cells.all():
            points *= np.logical_and.accumulate(cells != 0, axis=1)
        return Decoded(np.strings.rstrip(points.view(self.dtype)[:, 0], " "))

    def encode_column(self, values: Array) -> Encoded:
        values = np.strings.rstrip(values, " ")
        lengths = np.strings.str_len(values)
        points = values.astype(self.dtype).view(np.uint32)
        points = points.reshape(len(values), max(self.size, 1))[:, : self.size]
        slow = np.count_nonzero(points, axis=1) != lengths
        return Encoded(np.where(points == 0, np.uint32(ord(self._pad)), points), slow)


class SingleByte(Wrapper):
    """A textual codec stored in an 8-bit encoding, such as Latin-1 or EBCDIC."""

    def __init__(self, inner: Codec, encoding: str) -> None:
        super().__init__(inner)
        self.textual = False
        self._encoding = encoding
        self._alphabet = alphabet(encoding)
        self._is_latin = self._alphabet == alphabet("latin-1")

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
            return Encoded(cells, either(slow, (cells != points).any(axis=1)))
        order = np.argsort(self._points).astype(np.uint8)
        cells = order[np.searchsorted(self._points[order], points).clip(max=255)]
        return Encoded(cells, either(slow, (self._points[cells] != points).any(axis=1)))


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
        return self.inner.decode_column(cells)._replace(slow=cells.max(axis=1, initial=0) > 127)

    def encode_column(self, values: Array) -> Encoded:
        cells, slow = self.inner.encode_column(values)
        return Encoded(cells, either(slow, (cells > 127).any(axis=1)))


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

"""Goes between a text's lines and columns and the file's bytes, in which all places are kept."""

from __future__ import annotations

import bisect
import functools
import itertools

from bytemap.engine.text_form import string_of
from bytemap.engine.text_source import TextSource

_STEP = 1 << 10
"""In text whose characters vary in size, the byte of every so many characters is remembered."""


class TextLines:
    """A whole text file, or a section of a binary one.

    Lines and columns count from 1. Bytes count from the file's start and characters from the
    text's, both from 0.
    """

    def __init__(self, source: TextSource) -> None:
        self._source, self._size = source, len(source.characters)
        self._is_bytewise = self._size == len(source.data)
        self._line_start = functools.lru_cache(1 << 10)(self._find_line)
        self.count = self._line_of(max(self._size - 1, 0))

    @classmethod
    def of(cls, source: TextSource) -> TextLines:
        """The one instance that all forks of a source share."""
        if cls not in source.cache:
            source.cache[cls] = cls(source)
        lines: TextLines = source.cache[cls]
        return lines

    def byte_at(self, line: int, column: int = 1) -> int:
        """Where a column starts. A column past the end of its line gives the line's end."""
        start, stop = self._extent(line)
        return self._byte_of(min(start + column - 1, stop))

    def end_of(self, line: int) -> int:
        """The byte at which a line's end begins."""
        return self._byte_of(self._extent(line)[1])

    def place_of(self, byte: int) -> tuple[int, int]:
        """The line and column of the character that a byte is part of."""
        character = max(bisect.bisect(range(self._size), byte, key=self._byte_of) - 1, 0)
        place = self._source.place_of(character)
        return place.line or 1, place.column or 1

    def start_of_record(self, position: int) -> int:
        """The first byte of the line at one of the source's positions."""
        source = self._source
        return self._byte_of(int(source.starts[position]) if position < source.end else self._size)

    def stop_of_record(self, position: int) -> int:
        """The byte just past the line end before one of the source's positions."""
        return self._byte_of(self._source.end_of(position - 1))

    def excerpt(self, line: int, column: int, width: int) -> tuple[str, list[int]]:
        """Part of a line, and the byte at which each character starts and the last one stops."""
        start, stop = self._extent(line)
        start = min(start + column - 1, stop)
        text = self._text(start, min(start + width, stop))
        sizes = [1] * len(text) if self._is_bytewise else map(self._encoded_size, text)
        return text, list(itertools.accumulate(sizes, initial=self._byte_of(start)))

    def _extent(self, line: int) -> tuple[int, int]:
        start, stop = self._line_start(line), self._line_start(line + 1)
        tail = self._text(max(start, stop - 2), stop)
        return start, stop - len(tail) + len(tail.rstrip(self._source.form.line_breaks))

    def _find_line(self, line: int) -> int:
        return bisect.bisect_left(range(self._size), line, key=self._line_of)

    def _line_of(self, character: int) -> int:
        return self._source.place_of(character).line or 1

    def _byte_of(self, character: int) -> int:
        before = len(self._source.before)
        if self._is_bytewise:
            return before + character
        step, rest = divmod(character, _STEP)
        rest_size = self._encoded_size(self._text(character - rest, character))
        return before + self._step_bytes[step] + rest_size

    @functools.cached_property
    def _step_bytes(self) -> list[int]:
        pieces = (self._text(start, start + _STEP) for start in range(0, self._size, _STEP))
        mark = self._encoded_size("\ufeff") if self._source.form.bom else 0
        return list(itertools.accumulate(map(self._encoded_size, pieces), initial=mark))

    def _text(self, start: int, stop: int) -> str:
        return string_of(self._source.characters[start:stop])

    def _encoded_size(self, text: str) -> int:
        form = self._source.form
        return len(form.encode(text)) if form.encoding.startswith("utf") else len(text)

"""A text file as a source: its position counts the lines that are not blank.

Blank lines hold no record. Each record carries the blank text before it, and its line end if that
is not the file's usual one.
"""

from __future__ import annotations

import bisect
import dataclasses
import functools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bytemap.engine.source import ParseOptions, Place, Source
from bytemap.engine.text_form import decode_text, string_of
from bytemap.engine.text_lines import (
    cards_in,
    end_of_text,
    has_non_blank,
    line_starts,
    lines_in,
    written,
)
from bytemap.errors import TreePath
from bytemap.fields.codec import Cells, Mask
from bytemap.fields.text import BLANK

_DOS_END = 0x1A


class TextSource(Source):
    """`card_width` is the width of every line, if the file may lack line ends."""

    def __init__(
        self, data: memoryview, options: ParseOptions, encoding: str | None, card_width: int | None
    ) -> None:
        super().__init__(data, options)
        self.characters, form = decode_text(data, encoding, options.file)
        self._body = self.characters[: _without_dos_end(self.characters)]
        self.form = form
        starts, stops = written(self._body, lines_in(self._body, form.line_breaks))
        newline = self._line_end(stops[0]) if len(stops) else ""
        self._cards = None
        if card_width and len(starts) == 1 and end_of_text(self._body) > starts[0] + card_width:
            self._cards = range(starts[0], stops[0], card_width)
            starts, stops = written(self._body, cards_in(self._cards))
        self.form = dataclasses.replace(
            form, newline=(newline or "\n") if self._cards is None else ""
        )
        self.starts, self.stops = starts, stops
        self.end = self.limit = len(starts)

    def line(self, index: int) -> str:
        """A line without its end."""
        return string_of(self.characters[self.starts[index] : self.stops[index]])

    def text(self, start: int, stop: int | None = None) -> str:
        """The text between two offsets such as `starts` and `stops` hold, less a DOS end mark."""
        return string_of(self._body[start:stop])

    def passages(self, first: int) -> Iterator[str]:
        """The text from a line to the end of the file, in pieces of ever more whole lines."""
        start, stop = self.starts[first], first + 1
        while stop < self.end:
            yield self.text(start, self.stops[stop])
            start, stop = self.stops[stop], first + 4 * (stop - first)
        yield self.text(start)

    def framing(self, first: int, last: int) -> dict[str, Any]:
        """The `_` keys for what surrounds the record on lines `first` to `last`."""
        keys = {}
        if (start := self.end_of(first - 1)) < self.starts[first]:
            keys["_before"] = string_of(self.characters[start : self.starts[first]])
        if (end := self._line_end(self.stops[last])) != self.form.newline:
            keys["_end"] = end
        return keys

    def end_of(self, index: int) -> int:
        """The offset just past a line's end."""
        return 0 if index < 0 else int(self.stops[index]) + len(self._line_end(self.stops[index]))

    def _line_end(self, stop: int) -> str:
        following = string_of(self.characters[stop : stop + 2])
        return (
            following
            if following == "\r\n"
            else following[:1] * (following[:1] in self.form.line_breaks)
        )

    def lacks_line_end(self, index: int) -> bool:
        """Whether a line could have been cut short without a trace."""
        return bool(
            index == self.end - 1
            and (self._cards is not None or not self._line_end(self.stops[index]))
        )

    def since(self, start: int) -> int:
        return (
            int(self.stops[self.position - 1] - self.starts[start]) if self.position > start else 0
        )

    def release(self, start: int, stop: int) -> None:
        super().release(int(self.starts[start]), min(int(self.stops[stop - 1]), len(self.data)))

    def place(self, position: int, skip: int = 0, size: int = 0) -> Place:
        offset = self.starts[position] if position < self.end else len(self._body)
        line = self.place_of(int(offset)).line
        return Place(None, line, skip + 1, skip + size) if size else Place(None, line)

    def place_of(self, offset: int) -> Place:
        """The line and column of a character."""
        line = max(bisect.bisect(self._line_starts, offset), 1)
        return Place(None, line, offset - self._line_starts[line - 1] + 1)

    @functools.cached_property
    def _line_starts(self) -> Sequence[int]:
        return self._cards or line_starts(self._body, self.form.line_breaks)

    def require(self, size: int, path: TreePath) -> None:
        if self.position + size > self.limit:
            raise self.error(path, found="the end of the file", expected="another line")

    def cells(self, lines: slice, width: int) -> tuple[Cells, Mask]:
        """Lines as a matrix, padded or cut to `width`, and the mask of those to look at singly.

        Each column of the matrix is contiguous, which is how the codecs go through it.
        """
        starts = self.starts[lines]
        lengths = self.stops[lines] - starts
        suspect = lengths > width
        if not len(starts):
            return np.zeros((0, width), self.characters.dtype), suspect
        if starts[-1] == self.starts[-1] and lengths[-1] < width:
            suspect[-1] |= self.lacks_line_end(self.end - 1)
        region = self.characters[starts[0] : starts[-1] + width]
        if shortfall := starts[-1] + width - starts[0] - len(region):
            region = np.append(region, np.full(shortfall, BLANK, region.dtype))
        windows, steps = sliding_window_view(region, width), np.diff(starts)
        evenly_spaced = len(steps) and (steps == steps[0]).all()
        by_column = np.array(
            (windows[:: steps[0]] if evenly_spaced else windows[starts - starts[0]]).T, order="C"
        )
        if (shortest := lengths.min()) < width:
            by_column[shortest:][np.arange(shortest, width)[:, None] >= lengths] = BLANK
        if (long := lengths > width).any():
            suspect[long] = has_non_blank(
                self._body, starts[long] + width, (starts + lengths)[long]
            )
        if long.any() or by_column.min() < BLANK:
            suspect |= (by_column == ord("\t")).any(axis=0) | (by_column.max(axis=0) <= BLANK)
        return by_column.T, suspect


def _without_dos_end(characters: Cells) -> int:
    tail = characters[-512:]
    return len(characters) - len(tail) + int(np.flatnonzero(tail != _DOS_END).max(initial=-1)) + 1

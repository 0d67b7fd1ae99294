"""A text file as a source: its position counts the lines that are not blank.

Blank lines hold no record. Each record carries the blank text before it, and its line end if that
is not the file's usual one.
"""

from __future__ import annotations

import bisect
import dataclasses
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bytemap.engine.source import ParseOptions, Place, Source
from bytemap.engine.text_form import decode_text, string_of
from bytemap.engine.text_lines import (
    PLAIN_LINES,
    LineRules,
    cards_in,
    end_of_text,
    has_non_blank,
    line_starts,
    lines_in,
    record_lines,
)
from bytemap.errors import TreePath, shown, warn
from bytemap.fields.codec import Array, Cells, Mask, in_order
from bytemap.fields.columns import cells_of
from bytemap.fields.digits import kept
from bytemap.fields.text import BLANK

_DOS_END = 0x1A
_NARROWEST_CARD = 72


class TextSource(Source):
    """`card_width` is the width of every line, if the file may lack line ends."""

    def __init__(
        self,
        data: memoryview,
        options: ParseOptions,
        encoding: str | None,
        card_width: int | None = None,
        rules: LineRules = PLAIN_LINES,
    ) -> None:
        super().__init__(data, options)
        self.rules, self._stated_encoding = rules, encoding
        self.before = memoryview(b"")
        """For a section of a binary file, the bytes before it, from which places count."""
        self.characters, form = decode_text(data, encoding, options.file)
        self._body = self.characters[: _without_dos_end(self.characters)]
        self.form = form
        self._text = self.characters.data
        self._codec = "latin-1" if self.characters.itemsize == 1 else "utf-32-le"
        self._line_breaks = form.line_breaks
        starts, stops = record_lines(self._body, lines_in(self._body, form.line_breaks), rules)
        newline = self._line_end(stops[0]) if len(stops) else ""
        self._cards = None
        # An editor ends the one long line of a deck of cards. Narrower records are just too long.
        is_one_piece = len(starts) == 1 and (not newline or (card_width or 0) >= _NARROWEST_CARD)
        if card_width and is_one_piece and end_of_text(self._body) > starts[0] + card_width:
            self._cards = range(starts[0], stops[0], card_width)
            starts, stops = record_lines(self._body, cards_in(self._cards), rules)
        self.form = dataclasses.replace(
            form, newline=(newline or "\n") if self._cards is None else ""
        )
        self.starts, self.stops = starts, stops
        self.end = self.limit = len(starts)
        # One item at a time, memory views are several times faster than arrays.
        self._starts, self._stops = starts.data, stops.data

    def line(self, index: int) -> str:
        """A line without its end."""
        if index >= self.end:
            return ""
        return str(self._text[self._starts[index] : self._stops[index]], self._codec)

    def line_table(self, limit: int) -> tuple[memoryview, memoryview, memoryview]:
        """The start and stop of each line before `limit`, and the characters: for tight loops."""
        return self._starts[:limit], self._stops, self._text

    def lines(self, indices: Array) -> list[str]:
        """Some lines without their ends."""
        spans = zip(self.starts[indices].tolist(), self.stops[indices].tolist(), strict=True)
        return [str(self._text[start:stop], self._codec) for start, stop in spans]

    def _raw(self, position: int, offset: int, size: int) -> str | None:
        is_there = position < self.limit
        return self.line(position)[offset : offset + size].ljust(size) if is_there else None

    def text(self, start: int, stop: int | None = None) -> str:
        """The text between two offsets such as `starts` and `stops` hold, less a DOS end mark."""
        return string_of(self._body[start:stop])

    def text_so_far(self) -> str:
        """The lines that were read, with any blank ones at the end that were records."""
        blanks = self._after.splitlines(keepends=True) if self.position > self.end else []
        ended = (each for each in blanks[: self.position - self.end] if each[-1] in "\r\n")
        return self.text(0, self.end_of(self.position - 1)) + "".join(ended)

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
        if first >= self.end:
            return {"_end": ""}
        if (start := self.end_of(first - 1)) < self._starts[first]:
            keys["_before"] = str(self._text[start : self._starts[first]], self._codec)
        if (end := self._line_end(self._stops[last])) != self.form.newline:
            keys["_end"] = end
        return keys

    def follows_blank(self, lines: Array) -> Mask:
        """Whether a blank line was skipped just before each line. None may be the first."""
        if self.rules != PLAIN_LINES or not self.form.newline:
            return np.zeros(len(lines), bool)
        ends = self.stops[lines - 1]
        is_pair = (self.characters[ends] == ord("\r")) & (self.characters[ends + 1] == ord("\n"))
        return np.asarray(self.starts[lines] > ends + 1 + is_pair)

    def has_framing(self, lines: Array) -> Mask:
        """The lines for which `framing` may give any key."""
        newline, last = cells_of(self.form.newline), len(self.characters) - 1
        ends = self.stops[np.maximum(lines - 1, 0)] + len(newline)
        unusual: Mask = self.starts[lines] != np.where(lines > 0, ends, 0)
        # A line's own end is usual if it is the newline, and the next line follows at once.
        stops = self.stops[lines]
        unusual |= self.starts[np.minimum(lines + 1, self.end - 1)] != stops + len(newline)
        for distance, character in enumerate(newline):
            unusual |= self.characters[np.minimum(stops + distance, last)] != character
            unusual |= (
                self.characters[np.clip(ends - len(newline) + distance, 0, last)] != character
            )
        return unusual

    def end_of(self, index: int) -> int:
        """The offset just past a line's end."""
        index = min(index, self.end - 1)
        return 0 if index < 0 else self._stops[index] + len(self._line_end(self._stops[index]))

    def _line_end(self, stop: int) -> str:
        following = str(self._text[stop : stop + 2], self._codec)
        if following == "\r\n":
            return following
        return following[:1] if following[:1] in self._line_breaks else ""

    def read_rest(self, path: TreePath) -> dict[str, Any]:
        """After the last record: refuse further lines, and give the whole text's `_` keys."""
        if self.position < self.end:
            found = shown(self.line(self.position))
            self.report(self.error(path, found=found, expected="the end of the file"))
        if self.options.on_warning is None and self.is_past_the_text(self.position - 1):
            warn(
                str(
                    self.error(
                        path, "the last lines are absent and read as blank; the file may be cut"
                    )
                )
            )
        if not self.options.lossless:
            return {}
        keys = {"_text": self.form.to_tree(self._stated_encoding), "_after": self._after}
        return {key: value for key, value in keys.items() if value}

    @property
    def _after(self) -> str:
        """The blank lines and padding that follow the last record."""
        return string_of(self.characters[self.end_of(self.end - 1) :])

    def lacks_line_end(self, index: int) -> bool:
        """Whether a line could have been cut short without a trace."""
        return bool(
            index == self.end - 1
            and (self._cards is not None or not self._line_end(self.stops[index]))
        )

    def span(self, start: int, stop: int) -> int:
        stop = min(stop, self.end)
        return self._stops[stop - 1] - self._starts[start] if stop > start else 0

    def release(self, start: int, stop: int) -> None:
        if start < (stop := min(stop, self.end)):
            super().release(self._starts[start], min(self._stops[stop - 1], len(self.data)))

    def place(self, position: int, skip: int = 0, size: int = 0) -> Place:
        offset = self.starts[position] if position < self.end else len(self._body)
        start = self.place_of(int(offset))
        byte = None if start.offset is None else start.offset + skip
        return Place(byte, start.line, skip + 1, skip + size) if size else Place(byte, start.line)

    def place_of(self, offset: int) -> Place:
        """The line and column of a character; in a section of a binary file, its byte too."""
        line = max(bisect.bisect(self._line_starts, offset), 1)
        column = offset - self._line_starts[line - 1] + 1
        if not len(self.before):
            return Place(None, line, column)
        if "lines before" not in self.cache:
            self.cache["lines before"] = int(np.count_nonzero(np.asarray(self.before) == ord("\n")))
        byte = len(self.before) + offset if len(self.characters) == len(self.data) else None
        return Place(byte, line + self.cache["lines before"], column)

    @property
    def _line_starts(self) -> Sequence[int]:
        if "line starts" not in self.cache:
            self.cache["line starts"] = self._cards or line_starts(self._body, self._line_breaks)
        starts: Sequence[int] = self.cache["line starts"]
        return starts

    def is_past_the_text(self, index: int) -> bool:
        """Whether a line is not even among the blank ones that end the text."""
        if index < self.end:
            return False
        if "lines after" not in self.cache:
            self.cache["lines after"] = len(self._after.splitlines())
        return bool(index >= self.end + self.cache["lines after"])

    def require(self, size: int, path: TreePath) -> None:
        if self.position + size > self.limit and self.rules.counts_blanks:
            # Editors drop the blank lines that end a file, and `_after` has those that are there.
            self.allow_empty(size, path)
            if self.is_past_the_text(self.position + size - 1):
                message = "the file ends before this line, which is read as blank; it may be cut"
                self.warn(path, message)
        elif self.position + size > self.limit:
            raise self.error(path, found="the end of the file", expected="another line")

    def cells(self, lines: slice | Array, width: int) -> tuple[Cells, Mask]:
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
        rows = windows[:: steps[0]] if evenly_spaced else windows[starts - starts[0]]
        by_column = in_order(rows, "F").T
        if (shortest := lengths.min()) < width:
            narrow = np.minimum(lengths, width).astype(np.min_scalar_type(width))
            is_there = np.arange(shortest, width, dtype=narrow.dtype)[:, None] < narrow
            by_column = np.concatenate([by_column[:shortest], kept(by_column[shortest:], is_there)])
        if (long := lengths > width).any():
            suspect[long] = has_non_blank(
                self._body, starts[long] + width, (starts + lengths)[long]
            )
        if long.any() or by_column.min() < BLANK:
            is_blank = by_column.max(axis=0) <= BLANK
            suspect |= (by_column == ord("\t")).any(axis=0) | is_blank
        return by_column.T, suspect


def _without_dos_end(characters: Cells) -> int:
    tail = characters[-512:]
    return len(characters) - len(tail) + int(np.flatnonzero(tail != _DOS_END).max(initial=-1)) + 1

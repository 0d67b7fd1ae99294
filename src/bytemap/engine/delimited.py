"""Splits lines of delimited text into cells, all at once. Schemas and CSV import both use it.

Quotes follow RFC 4180: a delimiter between quotes is text, and two quotes there are one. Blanks
around a cell are padding. A line with any other use of quotes is marked, for a slower reader.
"""

from __future__ import annotations

import functools

import numpy as np

from bytemap.fields.codec import Array, Cells, Mask
from bytemap.fields.text import BLANK
from bytemap.tables.ragged import positions

QUOTE = ord('"')


class SplitLines:
    """Lines `starts` to `stops` of a text, in ascending order, as cells. Cells count from 0."""

    def __init__(self, characters: Cells, starts: Array, stops: Array, delimiter: str) -> None:
        low, high = (int(starts[0]), int(stops[-1])) if len(starts) else (0, 0)
        self._text, starts, stops = characters[low:high], starts - low, stops - low
        self._edges = [ord(each) for each in f"{delimiter} \0\r\n\x85"]
        special = np.flatnonzero((self._text == ord(delimiter)) | (self._text == QUOTE))
        first, last = _ranks(special, starts, stops)
        if (last - first).sum() != len(special):
            special = special[positions(first, last - first)]
            first, last = _ranks(special, starts, stops)
        is_quote = self._text[special] == QUOTE
        self.irregular: Mask = np.zeros(len(starts), bool)
        """The lines whose quotes are unusual, as far as the cells that were taken show."""
        marks, quotes = special, None
        if is_quote.any():
            quotes = np.concatenate([[0], np.cumsum(is_quote)])
            self.irregular = (quotes[last] - quotes[first]) & 1 == 1
            opened = np.repeat(quotes[first], last - first) if self.irregular.any() else 0
            is_mark = ~is_quote & ((quotes[1:] - opened) & 1 == 0)
            before, at_marks = quotes[first], quotes[1:][is_mark]
            marks, ranks = special[is_mark], np.concatenate([[0], np.cumsum(is_mark)])
            first, last = ranks[first], ranks[last]
            firsts = first + np.arange(len(starts))
            quotes = np.append(_interleaved(before, at_marks, firsts), quotes[-1])
        self._quotes = None if quotes is None else np.diff(quotes)
        """How many quotes each cell has."""
        self.longest = int((stops - starts).max(initial=0))
        """The length of the longest line."""
        self.counts: Array = last - first + 1
        """How many cells each line has."""
        self.firsts: Array = first + np.arange(len(starts))
        """The number of each line's first cell."""
        self._starts = _interleaved(starts, marks + 1, self.firsts)
        self._stops = _interleaved(stops, marks, self.firsts + self.counts - 1)

    @functools.cached_property
    def has_padding(self) -> bool:
        """Whether any cell starts or ends with a blank."""
        blanks = np.flatnonzero(self._text == BLANK)
        before, after = (self._text.take(blanks + step, mode="clip") for step in (-1, 1))
        return bool(len(blanks) > len(self._starts) or np.isin([before, after], self._edges).any())

    def widths(self, cells: Array) -> Array:
        return np.asarray(self._stops[cells] - self._starts[cells])

    def take(self, cells: Array) -> tuple[Cells, Mask]:
        """Some cells without their quotes, padded with blanks; and which of them had quotes."""
        windows, lengths, is_quoted = self._windows(cells)
        width = windows.shape[1]
        # The codecs go through a matrix one character position at a time.
        by_position = windows.T.copy()
        narrow = lengths.astype(np.min_scalar_type(width))
        for position in range(int(lengths.min(initial=width)), width):
            row = by_position[position]
            row -= BLANK
            row *= narrow > position
            row += BLANK
        return by_position.T, is_quoted

    def strings(self, cells: Array) -> Array:
        """Some cells of ASCII text without their quotes, as NumPy byte strings."""
        windows, lengths, _ = self._windows(cells)
        width = windows.shape[1]
        narrow = np.min_scalar_type(width)
        windows *= np.arange(width, dtype=narrow) < lengths.astype(narrow)[:, None]
        return windows.view(f"S{width}")[:, 0]

    def _windows(self, cells: Array) -> tuple[Cells, Array, Mask]:
        """A row of text from the start of each cell; its length; and whether it had quotes."""
        starts, stops = self._starts[cells], self._stops[cells]
        if self.has_padding:
            starts, stops = self._trimmed(starts, stops)
        is_quoted = np.zeros(len(cells), bool)
        if self._quotes is not None and (quotes := self._quotes[cells]).any():
            opening, closing = (self._text.take(each, mode="clip") for each in (starts, stops - 1))
            is_quoted = (quotes == 2) & (opening == QUOTE) & (closing == QUOTE)
            unusual = cells[(quotes > 0) & ~is_quoted]
            self.irregular[np.searchsorted(self.firsts, unusual, "right") - 1] = True
            starts, stops = starts + is_quoted, stops - is_quoted
        lengths = stops - starts
        width = max(int(lengths.max(initial=0)), 1)
        text = self._text
        if starts.max(initial=0) + width > len(text):
            text = self._text = np.append(text, np.zeros(width, text.dtype))
        size = width * text.itemsize
        windows = np.ndarray((len(text) - width + 1,), f"V{size}", text, strides=text.strides)
        return windows[starts].view(text.dtype).reshape(len(cells), width), lengths, is_quoted

    def _trimmed(self, starts: Array, stops: Array) -> tuple[Array, Array]:
        for edges, step in ((starts, 1), (stops, -1)) if len(self._text) else ():
            ahead = min(step, 0)
            rows = np.flatnonzero(self._text.take(edges + ahead, mode="clip") == BLANK)
            while len(rows := rows[starts[rows] < stops[rows]]):
                edges[rows] += step
                rows = rows[self._text.take(edges[rows] + ahead, mode="clip") == BLANK]
        return starts, stops


def _ranks(places: Array, starts: Array, stops: Array) -> tuple[Array, Array]:
    """How many of some ascending places lie before each start, and before each stop."""
    count, rest = divmod(len(places), max(len(starts), 1))
    # Most tables have the same number in every line, which needs no search.
    is_even = count and len(starts) and not rest and (places[::count] >= starts).all()
    if is_even and (places[count - 1 :: count] < stops).all():
        first = np.arange(0, len(places), count)
        return first, first + count
    return np.searchsorted(places, starts), np.searchsorted(places, stops)


def _interleaved(few: Array, many: Array, places: Array) -> Array:
    """`few` at their places, and `many` in order at all the others."""
    whole, is_other = np.empty(len(few) + len(many), np.int64), np.ones(len(few) + len(many), bool)
    is_other[places] = False
    whole[places], whole[is_other] = few, many
    return whole

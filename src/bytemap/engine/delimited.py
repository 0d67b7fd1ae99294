"""Splits lines of delimited text into cells, all at once. Schemas and CSV import both use it.

Quotes follow RFC 4180: a delimiter between quotes is text. Blanks around a cell are padding. A line
with a quote anywhere but around a whole cell is marked, for a slower reader.
"""

from __future__ import annotations

from typing import Any, Literal

import numpy as np

from bytemap.fields.adapters import MissingWords
from bytemap.fields.codec import Array, Cells, Codec, Mask, Wrapper, in_order
from bytemap.fields.digits import MINUS, ZERO, kept
from bytemap.fields.text import BLANK
from bytemap.fields.tokens import RealCell

QUOTE = ord('"')
_NARROW_CELL = 10
"""Up to this width, characters are taken faster one by one than as rows."""

Padding = Literal["after", "before", "zeros"]


class SplitLines:
    """Lines `starts` to `stops` of a text, in ascending order, as cells. Cells count from 0."""

    def __init__(self, characters: Cells, starts: Array, stops: Array, delimiter: str) -> None:
        self.longest = int((stops - starts).max(initial=0))
        """The length of the longest line."""
        low, high = (int(starts[0]), int(stops[-1])) if len(starts) else (0, 0)
        # With these margins, a row of any width can be taken at any cell.
        margin = np.zeros(self.longest + 1, characters.dtype)
        self._text = text = np.concatenate([margin, characters[low:high], margin])
        starts, stops = starts + (len(margin) - low), stops + (len(margin) - low)
        self.irregular: Mask = np.zeros(len(starts), bool)
        """The lines whose quotes are unusual."""
        is_end, is_quote = text == ord(delimiter), text == QUOTE
        if quotes := int(np.count_nonzero(is_quote)):
            is_end &= self._outside_quotes(is_quote, starts, stops)
        is_end[stops] = True
        # Half the size is half the time to go through, once for each column.
        narrow = np.int32 if len(text) < 2**31 else np.int64
        self._stops: Array = np.flatnonzero(is_end).astype(narrow)
        self.firsts, lasts = _ranks(self._stops, starts, stops)
        """The number of each line's first cell."""
        self.counts: Array = lasts - self.firsts + 1
        """How many cells each line has."""
        self._starts = np.empty_like(self._stops)
        np.add(self._stops[:-1], 1, out=self._starts[1:])
        self._starts[self.firsts] = starts
        self.has_padding = False
        """Whether any cell starts with a blank."""
        if quotes or (text == BLANK).any():
            self._unwrap(quotes, starts, stops)

    def _outside_quotes(self, is_quote: Mask, starts: Array, stops: Array) -> Mask:
        """The characters that are not quoted. A quote that is left open ends with its line."""
        inside = _odd_counts(is_quote)
        if _bits_at(inside, starts).any() or _bits_at(inside, stops).any():
            edges = np.column_stack([starts, stops]).ravel()
            is_change = np.diff(_bits_at(inside, edges), prepend=False)
            # A quote on the line end before a line, or on its own, evens the count out.
            edges[::2] -= 1
            np.logical_xor.at(is_quote, edges[is_change], True)
            self.irregular, inside = is_change[1::2], _odd_counts(is_quote)
        return np.unpackbits(~inside, count=len(is_quote), bitorder="little").view(bool)

    def _unwrap(self, quotes: int, line_starts: Array, line_stops: Array) -> None:
        """Take the blanks off the start of each cell, and then its quotes."""
        text, starts, stops = self._text, self._starts, self._stops
        opening = text.take(starts)
        self.has_padding = len(cells := np.flatnonzero(opening == BLANK)) > 0
        while len(cells := cells[starts[cells] < stops[cells]]):
            starts[cells] += 1
            opening[cells] = text.take(starts[cells])
            cells = cells[opening[cells] == BLANK]
        # Other blanks at the end of a cell are as good as the padding that `take` adds.
        cells = opened = np.flatnonzero(opening == QUOTE)
        while len(cells := cells[text.take(stops.take(cells) - 1) == BLANK]):
            stops[cells] -= 1
        firsts, lasts = starts.take(opened), stops.take(opened) - 1
        if not (is_closed := (text.take(lasts) == QUOTE) & (firsts < lasts)).all():
            opened, firsts, lasts = opened[is_closed], firsts[is_closed], lasts[is_closed]
        if 2 * len(opened) != quotes:
            is_stray = text == QUOTE
            is_stray[firsts] = is_stray[lasts] = False
            strays = np.flatnonzero(is_stray)
            self.irregular |= strays.searchsorted(line_starts) < strays.searchsorted(line_stops)
        starts[opened], stops[opened] = firsts + 1, lasts

    def widths(self, cells: Array) -> Array:
        """The characters in some cells, not counting leading blanks and quotes."""
        starts, stops = self._spans(cells)
        return np.asarray(stops - starts)

    def are_filled(self, cells: Array) -> Mask:
        """Whether each of some cells has more than blanks, if only a pair of quotes."""
        starts, stops = self._spans(cells)
        return np.asarray((starts < stops) | (self._text.take(stops) == QUOTE))

    def _spans(self, cells: Array) -> tuple[Array, Array]:
        # A last line that lacks cells asks for some past the end.
        return self._starts.take(cells, mode="clip"), self._stops.take(cells, mode="clip")

    def take(self, cells: Array, padding: Padding = "after") -> Cells:
        """Some cells as a matrix, with blanks `after` or `before` each.

        With `zeros`, a cell that starts as a decimal number gets those before it, after its sign.
        """
        starts, stops = self._spans(cells)
        fill: Any = BLANK
        if padding == "zeros":
            is_minus = self._text.take(starts) == MINUS
            is_number = self._text.take(starts + is_minus) - self._text.dtype.type(ZERO) < 10
            is_number &= starts + is_minus < stops
            is_minus &= is_number
            starts, fill = starts + is_minus, BLANK + is_number * np.uint8(ZERO - BLANK)
        lengths = stops - starts
        longest = min(int(lengths.max(initial=0)), self.longest)
        width = longest + 1 if padding == "zeros" else max(longest, 1)
        # The codecs go through a matrix one character position at a time.
        matrix = _by_position(self._text, starts if padding == "after" else stops - width, width)
        positions = matrix if padding == "after" else matrix[::-1]
        if (shortest := int(lengths.min(initial=width))) < width:
            narrow = lengths.astype(np.min_scalar_type(width))
            is_there = np.arange(shortest, width, dtype=narrow.dtype)[:, None] < narrow
            positions[shortest:] = kept(positions[shortest:], is_there, fill)
        if padding == "zeros":
            matrix[0] -= is_minus * np.uint8(ZERO - MINUS)
        return matrix.T


def padding_for(codec: Codec) -> Padding:
    """How `SplitLines.take` should pad the cells that a codec is to decode."""
    # Zeros would hide a word such as 1.#INF.
    while isinstance(codec, Wrapper) and not isinstance(codec, MissingWords):
        codec = codec.inner
    if isinstance(codec, RealCell):
        return "zeros"
    return "before" if codec.dtype.kind in "iuf" else "after"


def _by_position(text: Cells, starts: Array, width: int) -> Array:
    """`width` characters from each start, in shape (width, starts)."""
    if width > _NARROW_CELL:
        size = f"V{width * text.itemsize}"
        windows = np.ndarray((len(text) - width + 1,), size, text, strides=text.strides)
        return in_order(windows[starts].view(text.dtype).reshape(-1, width), "F").T
    matrix, starts = np.empty((width, len(starts)), text.dtype), starts.astype(np.intp)
    for position, row in enumerate(matrix):
        text[position:].take(starts, out=row, mode="clip")
    return matrix


def open_lines(characters: Cells, starts: Array, stops: Array) -> Mask:
    """Which of some lines, in ascending order, have an odd number of quotes."""
    low = int(starts[0]) if len(starts) else 0
    is_quote = characters[low : stops[-1] if len(stops) else 0] == QUOTE
    if not is_quote.any():
        return np.zeros(len(starts), bool)
    is_odd = _odd_counts(is_quote)
    return np.asarray(_bits_at(is_odd, starts - low) != _bits_at(is_odd, stops - low))


def _odd_counts(marks: Mask) -> Array:
    """A bit for each place and for the end, set if an odd number of marks lie before it."""
    packed = np.packbits(marks, bitorder="little")
    words = np.zeros(len(packed) // 8 + 1, "<u8")
    words.view(np.uint8)[: len(packed)] = packed
    counts = words.copy()
    for shift in (1, 2, 4, 8, 16, 32):
        counts ^= counts << shift
    counts[1:] ^= -np.bitwise_xor.accumulate(counts[:-1] >> 63)
    counts ^= words
    return counts.view(np.uint8)


def _bits_at(bits: Array, places: Array) -> Mask:
    return np.asarray(bits.take(places >> 3) >> (places.astype(np.uint8) & 7) & 1).view(bool)


def _ranks(places: Array, starts: Array, stops: Array) -> tuple[Array, Array]:
    """How many of some ascending places lie before each start, and before each stop."""
    count, rest = divmod(len(places), max(len(starts), 1))
    # Most tables have the same number in every line, which needs no search.
    is_even = count and not rest and (places[::count] >= starts).all()
    if is_even and (places[count - 1 :: count] == stops).all():
        first = np.arange(0, len(places), count)
        return first, first + (count - 1)
    return np.searchsorted(places, starts), np.searchsorted(places, stops)

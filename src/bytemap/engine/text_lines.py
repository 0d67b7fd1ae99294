"""Where the lines of a text lie, found a piece at a time so that memory does not grow with it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from bytemap import storage
from bytemap.fields.codec import Array, Cells, Mask
from bytemap.fields.text import BLANK

Spans = tuple[Array, Array]
"""The offsets at which some lines start, and those at which their ends begin."""

_CHUNK = 1 << 19


def breaks_in(characters: Cells, breaks: str) -> Iterator[Array]:
    """The offset of every character that ends a line, in pieces."""
    for start in range(0, len(characters), _CHUNK):
        chunk = characters[start : start + _CHUNK]
        candidates = np.flatnonzero(
            chunk <= ord("\r") if breaks == "\r\n" else np.isin(chunk, list(map(ord, breaks)))
        )
        marks = chunk[candidates]
        yield candidates[(marks == ord("\n")) | (marks >= ord("\r"))] + start


def lines_in(characters: Cells, breaks: str) -> Iterator[Spans]:
    """What lies between one break and the next."""
    start = 0
    for stops in filter(len, breaks_in(characters, breaks)):
        yield np.append(start, stops[:-1] + 1), stops
        start = stops[-1] + 1
    yield np.array([start]), np.array([len(characters)])


def line_starts(characters: Cells, breaks: str) -> Sequence[int]:
    """The offset of every line as an editor counts them: blank ones too, and CRLF as one end."""
    with storage.Spool() as starts:
        starts.write(np.zeros(1, np.int64).data)
        for stops in breaks_in(characters, breaks):
            after = characters[np.minimum(stops + 1, len(characters) - 1)]
            first_of_pair = (characters[stops] == ord("\r")) & (after == ord("\n"))
            starts.write((stops[~first_of_pair] + 1).astype(np.int64).data)
        return starts.contents().cast("q")


def cards_in(cards: range) -> Iterator[Spans]:
    """Lines of one width, with no ends."""
    for first in range(0, len(cards), _CHUNK):
        part = cards[first : first + _CHUNK]
        starts = np.arange(part.start, part.stop, part.step)
        yield starts, np.minimum(starts + cards.step, cards.stop)


def written(characters: Cells, lines: Iterable[Spans]) -> Spans:
    """Those of the lines that are not blank.

    NULs after the last record are a block's padding. Anywhere else they may be a record wiped out.
    """
    padding = end_of_text(characters) or len(characters)
    with storage.Spool() as kept_starts, storage.Spool() as kept_stops:
        for starts, stops in lines:
            filled = (stops > starts) & (starts < padding)
            starts, stops = starts[filled], stops[filled]
            kept = characters[starts] > BLANK
            if not kept.all():
                unsure = starts[~kept], stops[~kept]
                is_wiped = _over(np.minimum, characters, *unsure) < ord("\t")
                kept[~kept] = has_non_blank(characters, *unsure) | is_wiped
            kept_starts.write(starts[kept].astype(np.int64).data)
            kept_stops.write(stops[kept].astype(np.int64).data)
        return (
            np.frombuffer(kept_starts.contents(), np.int64),
            np.frombuffer(kept_stops.contents(), np.int64),
        )


def end_of_text(characters: Cells) -> int:
    """The offset just past the last visible character; 0 if there is none."""
    for stop in range(len(characters), 0, -_CHUNK):
        if (non_blank := characters[max(stop - _CHUNK, 0) : stop] > BLANK).any():
            return stop - int(non_blank[::-1].argmax())
    return 0


def has_non_blank(characters: Cells, starts: Array, stops: Array) -> Mask:
    """Whether each span holds a visible character."""
    return _over(np.maximum, characters, starts, stops) > BLANK


def _over(reduction: np.ufunc, characters: Cells, starts: Array, stops: Array) -> Array:
    """A reduction of each of some ascending, non-empty spans."""
    bounds = np.column_stack([starts, stops]).ravel()[:-1]
    return reduction.reduceat(characters[: stops[-1]], bounds)[::2]

"""Where the lines of a text lie, found a piece at a time so that memory does not grow with it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from bytemap import storage
from bytemap.fields.codec import Array, Cells, Mask
from bytemap.fields.text import BLANK

Spans = tuple[Array, Array]
"""The offsets at which some lines start, and those at which their ends begin."""

_CHUNK = 1 << 19
_LONG_LINE = 1 << 12


def breaks_in(characters: Cells, breaks: str) -> Iterator[Array]:
    """The offset of every character that ends a line, in pieces."""
    for start in range(0, len(characters), _CHUNK):
        chunk = characters[start : start + _CHUNK]
        candidates = _marked(
            chunk <= ord("\r") if breaks == "\r\n" else np.isin(chunk, list(map(ord, breaks)))
        )
        marks = chunk[candidates]
        yield candidates[(marks == ord("\n")) | (marks >= ord("\r"))] + start


def _marked(marks: Mask) -> Array:
    """As `np.flatnonzero`, but several times faster for the ends of lines of one length."""
    # Two marks on, the pattern repeats whether a line end is one character or two.
    first = np.flatnonzero(marks[:_LONG_LINE])[:3]
    period = first[2] - first[0] if len(first) == 3 else 0
    if not period or (marks[period:] != marks[:-period]).any():
        return np.flatnonzero(marks)
    places = np.add.outer(np.arange(0, len(marks), period), first[:2]).ravel()
    return np.asarray(places[: places.searchsorted(len(marks))])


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


class LineRules(NamedTuple):
    """Which lines of a text are records."""

    comments: tuple[str, ...] = ()
    """How the lines start that are not."""
    counts_blanks: bool = False


PLAIN_LINES = LineRules()


def record_lines(characters: Cells, lines: Iterable[Spans], rules: LineRules) -> Spans:
    """Those of the lines that are records: by default, all that are not blank.

    NULs after the last record are a block's padding. Anywhere else they may be a record wiped out.
    """
    padding = end_of_text(characters) or (0 if rules.counts_blanks else len(characters))
    with storage.Spool() as kept_starts, storage.Spool() as kept_stops:
        for starts, stops in lines:
            kept = starts < padding
            if rules.counts_blanks:
                # What lies between the two characters of a CRLF is no line.
                kept &= (stops > starts) | ~_starts_with(characters, starts - 1, "\r\n")
            else:
                kept[kept] = _is_written(characters, starts[kept], stops[kept])
            for mark in rules.comments:
                kept &= ~_starts_with(characters, starts, mark)
            kept_starts.write(starts[kept].astype(np.int64).data)
            kept_stops.write(stops[kept].astype(np.int64).data)
        return (
            np.frombuffer(kept_starts.contents(), np.int64),
            np.frombuffer(kept_stops.contents(), np.int64),
        )


def _is_written(characters: Cells, starts: Array, stops: Array) -> Mask:
    written: Mask = (stops > starts) & (characters[starts] > BLANK)
    if (unsure := (stops > starts) & ~written).any():
        spans = starts[unsure], stops[unsure]
        is_wiped = _over(np.minimum, characters, *spans) < ord("\t")
        written[unsure] = has_non_blank(characters, *spans) | is_wiped
    return written


def _starts_with(characters: Cells, starts: Array, mark: str) -> Mask:
    found: Mask = (starts >= 0) & (starts + len(mark) <= len(characters))
    for distance, character in enumerate(mark if len(characters) else ""):
        found &= characters.take(starts + distance, mode="clip") == ord(character)
    return found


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

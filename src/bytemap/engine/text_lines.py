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

_CHUNK, _TAIL = 1 << 19, 1 << 14


def breaks_in(characters: Cells, breaks: str) -> Iterator[Array]:
    """The offset of every character that ends a line, in pieces."""
    for start in range(0, len(characters), _CHUNK):
        chunk = characters[start : start + _CHUNK]
        candidates = _marked(
            chunk <= ord("\r") if breaks == "\r\n" else np.isin(chunk, list(map(ord, breaks)))
        )
        marks = chunk.take(candidates)
        is_break = (marks == ord("\n")) | (marks >= ord("\r"))
        yield (candidates if is_break.all() else candidates[is_break]) + start


def _marked(marks: Mask) -> Array:
    """As `np.flatnonzero`, but several times faster for marks as far apart as line ends are."""
    bits = np.packbits(marks, bitorder="little")
    groups = np.flatnonzero(bits != 0)
    bits = bits.take(groups)
    if not (bits & (below := bits - np.uint8(1))).any():
        return np.asarray((groups << 3) + np.bitwise_count(below))
    marked = np.flatnonzero(np.unpackbits(bits, bitorder="little").view(bool))
    return np.asarray((groups.take(marked >> 3) << 3) + (marked & 7))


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
                count = np.count_nonzero(kept)
                kept[:count] = _is_written(characters, starts[:count], stops[:count])
            for mark in rules.comments:
                kept &= ~_starts_with(characters, starts, mark)
            for spool, edges in ((kept_starts, starts), (kept_stops, stops)):
                spool.write(np.asarray(edges if kept.all() else edges[kept], np.int64).data)
        return (
            np.frombuffer(kept_starts.contents(), np.int64),
            np.frombuffer(kept_stops.contents(), np.int64),
        )


def _is_written(characters: Cells, starts: Array, stops: Array) -> Mask:
    written: Mask = (stops > starts) & (characters.take(starts) > BLANK)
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
    for stop in range(len(characters), 0, -_TAIL):
        if (non_blank := characters[max(stop - _TAIL, 0) : stop] > BLANK).any():
            return stop - int(non_blank[::-1].argmax())
    return 0


def has_non_blank(characters: Cells, starts: Array, stops: Array) -> Mask:
    """Whether each span holds a visible character."""
    return _over(np.maximum, characters, starts, stops) > BLANK


def _over(reduction: np.ufunc, characters: Cells, starts: Array, stops: Array) -> Array:
    """A reduction of each of some ascending, non-empty spans."""
    bounds = np.column_stack([starts, stops]).ravel()[:-1]
    return reduction.reduceat(characters[: stops[-1]], bounds)[::2]

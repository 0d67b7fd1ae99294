"""Finds the lines of a data file, and compares a table of lines of any length with its label.

Offsets count bytes from 0. `starts` holds where each line starts, and then where the last ends.
"""

from __future__ import annotations

import codecs
import csv
import itertools
import math
import re
from dataclasses import replace

import numpy as np

from bytemap.errors import ParseError, amount, shown
from bytemap.fields.codec import Array, Mask
from bytemap.formats.product.columns import SAMPLE_ROWS, cut_number, stray_characters
from bytemap.importers.description import (
    DataObject,
    LabelColumn,
    LabelGroup,
    columns_in,
    named_apart,
)

_PADDING = b" \t\r\n\0\x1a"
_REMARKS = re.compile(rb"(?:#[ \t][^\r\n]*+\r?\n|#\r?\n)++")

LF, CR, _QUOTE = b'\n\r"'
CHUNK = 1 << 22
BOM_SIZE = len(codecs.BOM_UTF8)
BLANKS = np.isin(np.arange(256), list(_PADDING))


def fit_lines(table: DataObject, data: memoryview, is_last: bool, lenient: bool) -> DataObject:
    """Delimited rows, and rows of fixed columns in lines of any length."""
    if table.is_open_ended:
        return _fit_all_lines(table, data)
    if table.medium == "delimited":
        table = _fit_first_line(table, data, lenient)
    rows = table.rows
    starts = line_starts(data, rows.offset, rows.shape[0])
    whole = len(starts) - 1
    if table.medium == "delimited" and _has_open_quote(data, starts):
        # A cell holds a line end, so only the engine can tell where the rows end.
        return replace(table, encoding=_encoding(data[rows.offset :]))
    if table.medium == "delimited" and (is_blank := _are_blank(data, starts)).any():
        if _holds_blank_rows(table, data, starts, is_blank, is_last):
            table = replace(table, has_blank_rows=True)
        else:
            starts = line_starts(data, rows.offset)
            written = np.flatnonzero(~_are_blank(data, starts))[: rows.shape[0]]
            starts, whole = starts[: written.max(initial=-1) + 2], len(written)
            table = table.noting("blank lines among its rows are skipped", affects_values=False)
    table = replace(_fit_encoding(table, data, starts), text_size=int(starts[-1] - starts[0]))
    if table.medium == "lines":
        table = table.with_rows(size=_longest_line(data, starts))
    if whole < rows.shape[0]:
        return cut_short(table, whole, f"the file has only {whole}", lenient)
    return with_rest_noted(table, data[starts[-1] :], is_last)


def _fit_all_lines(table: DataObject, data: memoryview) -> DataObject:
    """A CDS table has as many rows as its file has lines, whatever the ReadMe counts."""
    if remarks := _REMARKS.match(data, table.rows.offset):
        table = table.with_rows(offset=remarks.end())
        table = table.noting("the lines at its start that begin with # are skipped")
    rows, starts = table.rows, line_starts(data, table.rows.offset)
    table, longest = _fit_encoding(table, data, starts), _longest_line(data, starts)
    count = int(np.count_nonzero(~_are_blank(data, starts)))
    if rows.shape not in ((), (count,)):
        message = f"the ReadMe counts {amount(rows.shape[0], 'row')}, but the file has {count}"
        table = table.noting(message, is_error=True)
    if 0 < rows.size < longest and table.encoding is None:
        message = f"the ReadMe gives its lines {rows.size} bytes, but one has {longest}"
        table = table.noting(message, affects_values=False)
    sample = padded_lines(data, starts[: SAMPLE_ROWS + 1], longest)
    if table.encoding is None and (cut := cut_number(rows, sample)):
        table = table.noting(f"{cut}, so its values may be wrong", is_error=True)
    return table.with_rows(shape=(count,), size=longest)


def _holds_blank_rows(
    table: DataObject, data: memoryview, starts: Array, is_blank: Mask, is_last: bool
) -> bool:
    """Whether the blank lines are rows: with one column, or tabs between them, they may be."""
    lines = (bytes(data[starts[n] : starts[n + 1]]) for n in np.flatnonzero(is_blank))
    delimiter, wanted = table.delimiter.encode(), _cell_count(table.rows) - 1
    if any(line.count(delimiter) != wanted for line in lines):
        return False
    if not is_last:
        return True
    # They are strays if just as many rows would be left over at the end of the file.
    left_over = ~_are_blank(data, line_starts(data, int(starts[-1])))
    return bool(left_over.sum() != is_blank.sum())


def _cell_count(rows: LabelGroup) -> int:
    return sum(math.prod(each.shape) for _, each in columns_in(rows) if not each.formula)


def _fit_first_line(table: DataObject, data: memoryview, lenient: bool) -> DataObject:
    """Headings where the first row should be, a delimiter after the last cell, or too few cells."""
    rows = table.rows
    first_end = int(line_starts(data, rows.offset, 1)[-1])
    line = bytes(data[rows.offset : first_end][:CHUNK]).decode("utf-8-sig", "replace")
    try:
        cells = next(
            csv.reader([line.strip("\r\n")], delimiter=table.delimiter, skipinitialspace=True), []
        )
    except csv.Error:
        return table
    if not rows.shape[0]:
        return table
    # An attached label may be padded up to the table, with no line end.
    if line.strip() and rows.offset and data[rows.offset - 1] not in _PADDING:
        require_line_start(data, rows.offset)
    names = [each.name.lower() for each in rows.members]
    if len(cells) > 1 and [each.strip().lower() for each in cells] == names:
        message = "the label starts it at the line of headings, which is skipped"
        return table.with_rows(offset=first_end).noting(message)
    described = _cell_count(rows)
    if line.strip() and len(cells) < described and line.count('"') % 2 == 0 and not lenient:
        raise ParseError(
            f"the label gives each row {described} cells, parted by {table.delimiter!r}, but the "
            f"first has {len(cells)}: {shown(line.strip())}. "
            "--lenient (lenient=True) skips such rows"
        )
    if len(cells) == described + 1 and not cells[-1].strip():
        spare = LabelColumn("unlabelled", "text", doc="The empty cell after the last delimiter.")
        message = "its rows end with a delimiter, after which the label describes no column"
        return table.with_rows(members=named_apart([*rows.members, spare])).noting(message)
    return table


def _has_open_quote(data: memoryview, starts: Array) -> bool:
    quotes = np.flatnonzero(np.asarray(data)[starts[0] : starts[-1]] == _QUOTE) + starts[0]
    return bool(len(quotes) and (np.searchsorted(quotes, starts) % 2).any())


def _encoding(text: memoryview) -> str | None:
    """None for ASCII and for what is no UTF-8; both are read as Latin-1."""
    if not len(text) or np.asarray(text).max() < 0x80:
        return None
    try:
        str(text, "utf-8")
    except UnicodeDecodeError:
        return None
    return "utf-8"


def _fit_encoding(table: DataObject, data: memoryview, starts: Array) -> DataObject:
    """In UTF-8, columns may count bytes, as labels say, or characters, as editors show them."""
    table = replace(table, encoding=_encoding(data[starts[0] : starts[-1]]))
    if table.encoding is None or table.medium == "delimited":
        return table
    wide = np.flatnonzero(np.asarray(data)[starts[0] : starts[-1]] >= 0x80) + starts[0]
    numbers = np.unique(np.searchsorted(starts, wide, "right") - 1)[:SAMPLE_ROWS]
    lines = [bytes(data[starts[n] : starts[n + 1]]).rstrip(b"\r\n") for n in numbers]
    narrowed = [each.decode().encode("ascii", "replace") for each in lines]
    by_bytes, by_characters = (
        stray_characters(table.rows, _as_matrix(each, max(map(len, lines))))
        for each in (lines, narrowed)
    )
    if by_characters <= by_bytes:
        return table
    message = "its text is in UTF-8, but its columns count bytes; each is read as one character"
    return replace(table, encoding=None).noting(f"{message} of Latin-1")


def _longest_line(data: memoryview, starts: Array) -> int:
    """In bytes, without its end."""
    characters, lengths = np.asarray(data), np.diff(starts)
    for mark in (LF, CR):
        lengths -= (lengths > 0) & (characters[starts[:-1] + lengths - 1] == mark)
    return int(lengths.max(initial=0))


def _are_blank(data: memoryview, starts: Array) -> Mask:
    """Which lines are blank. Most others show it at their first, middle or last character."""
    characters, is_blank = np.asarray(data), np.zeros(len(starts) - 1, bool)
    unsure = np.flatnonzero(BLANKS[characters[starts[:-1]]])
    for half in (1, 2):
        first, last = starts[unsure], np.maximum(starts[unsure + 1] - len(b"x\r\n"), starts[unsure])
        unsure = unsure[BLANKS[characters[first + (last - first) * half // 2]]]
    is_blank[unsure] = [is_padding(data[starts[n] : starts[n + 1]]) for n in unsure]
    return is_blank


def line_starts(data: memoryview, start: int, most: int | None = None) -> Array:
    """Where each line starts, and then where the last one ends. It may lack its line end."""
    characters, found, count = np.asarray(data), [np.array([start])], 0
    head = bytes(data[start : start + CHUNK])
    mark = CR if b"\r" in head and b"\n" not in head else LF
    for offset in range(start, len(data), CHUNK):
        found.append(np.flatnonzero(characters[offset : offset + CHUNK] == mark) + offset + 1)
        count += len(found[-1])
        if most is not None and count >= most:
            return np.concatenate(found)[: most + 1]
    starts = np.concatenate(found)
    return starts if is_padding(data[starts[-1] :]) else np.append(starts, len(data))


def starts_line(data: memoryview, offset: int) -> bool:
    before, after = bytes(data[max(offset - 1, 0) : offset]), bytes(data[offset : offset + 1])
    is_first = offset == 0 or (offset == BOM_SIZE and has_byte_order_mark(data))
    return is_first or before == b"\n" or (before == b"\r" and after != b"\n")


def has_byte_order_mark(data: memoryview) -> bool:
    return bytes(data[:BOM_SIZE]) == codecs.BOM_UTF8


def require_line_start(data: memoryview, offset: int) -> None:
    if not starts_line(data, offset):
        start = bytes(data[max(offset - CHUNK, 0) : offset]).rfind(b"\n")
        own = max(offset - CHUNK, 0) + start + 1
        following = line_starts(data, offset, 1)[-1]
        raise ParseError(
            f"the label starts it at byte {offset}, which is inside a line; the nearest lines "
            f"start at bytes {own} and {following}. Correct the label's offset"
        )


def padded_lines(data: memoryview, starts: Array, width: int) -> Array:
    """Some lines as a matrix, with blanks in place of their ends."""
    spans = itertools.pairwise(starts)
    return _as_matrix([bytes(data[start:stop]).rstrip(b"\r\n") for start, stop in spans], width)


def _as_matrix(lines: list[bytes], width: int) -> Array:
    width = min(width, CHUNK // SAMPLE_ROWS * 4)
    joined = b"".join(line[:width].ljust(width) for line in lines)
    return np.frombuffer(joined, np.uint8).reshape(len(lines), width)


def is_padding(data: memoryview) -> bool:
    pieces = (bytes(data[start : start + CHUNK]) for start in range(0, len(data), CHUNK))
    return not any(piece.strip(_PADDING) for piece in pieces)


def cut_short(table: DataObject, whole: int, found: str, lenient: bool) -> DataObject:
    message = f"{found} of its {amount(table.rows.shape[0], 'row')}"
    if not lenient:
        raise ParseError(f"{message}. --lenient (lenient=True) reads those")
    return table.with_rows(shape=(whole,)).noting(message, is_error=True)


def with_rest_noted(table: DataObject, rest: memoryview, is_last: bool) -> DataObject:
    if not is_last or is_padding(rest):
        return table
    counted = f"the label counts {amount(table.rows.shape[0], 'row')}"
    more = amount(len(line_starts(rest, 0)) - 1, "more line")
    return table.noting(f"{counted}, but the file has {more}; only the rows are read")

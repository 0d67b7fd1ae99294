"""Compares where a label puts an object's rows with where they are in the data file.

Text rows of another length than the label says are read by their line ends, with a warning, if the
columns still fit. Anything that could shift a value is an error that names the disagreement.
"""

from __future__ import annotations

import codecs
import csv
import math
import re
from dataclasses import replace

import numpy as np

from bytemap.errors import ParseError, amount, shown
from bytemap.fields.codec import Array
from bytemap.formats.product.columns import (
    SAMPLE_ROWS,
    between_delimiters,
    cut_number,
    cut_word,
    delimiters_in,
    without_separators,
)
from bytemap.importers.description import (
    DataObject,
    LabelColumn,
    LabelGroup,
    columns_in,
    flattened,
    named_apart,
)
from bytemap.importers.keywords import UTF16_REFUSAL, is_utf16

_LF, _CR, _QUOTE = b'\n\r"'
_PADDING = b" \t\r\n\0\x1a"
_REMARKS = re.compile(rb"(?:#[ \t][^\r\n]*+\r?\n|#\r?\n)++")
_CHUNK = 1 << 22
_LINE_END = 2
_BOM_SIZE = len(codecs.BOM_UTF8)
_BLANKS = np.isin(np.arange(256), list(_PADDING))


def fit_rows(found: DataObject, data: memoryview, is_last: bool, lenient: bool) -> DataObject:
    """The object as it lies in `data`. `is_last` says that no other follows it there.

    With `lenient`, a table that the file cuts short has the rows that are there.
    """
    if is_utf16(data) and (found.medium != "bytes" or found.path is None):
        raise ParseError(UTF16_REFUSAL)
    if found.first_line is not None:
        found = _at_line(found, data)
    if found.medium != "bytes" and _has_mark(data):
        found = _after_mark(found, data)
    if found.layout.offset > len(data):
        start = f"the label starts it at byte {found.layout.offset}"
        raise ParseError(f"{start}, but the file has only {amount(len(data), 'byte')}")
    if found.medium == "rows" and not _has_stated_rows(found.rows, data):
        found = _by_line_ends(found, data)
    if found.medium in ("lines", "delimited"):
        return _fit_lines(found, data, is_last, lenient)
    found = _within_file(found, len(data), lenient)
    if isinstance(found.layout, LabelGroup):
        _require_inside(found.layout)
    if found.medium != "rows":
        return _with_room_noted(found, data[found.layout.end :], is_last)
    matrix = _matrix(found.rows, data)
    found = without_separators(between_delimiters(found, matrix), matrix)
    if cut := cut_number(found.rows, matrix[:SAMPLE_ROWS]):
        found = found.noting(f"{cut}, so its values may be wrong", is_error=True)
    return _with_rest_noted(found, data[found.layout.end :], is_last)


def _line_starts(data: memoryview, start: int, most: int | None = None) -> Array:
    """Where each line starts, and then where the last one ends. It may lack its line end."""
    characters, found, count = np.asarray(data), [np.array([start])], 0
    head = bytes(data[start : start + _CHUNK])
    mark = _CR if b"\r" in head and b"\n" not in head else _LF
    for offset in range(start, len(data), _CHUNK):
        found.append(np.flatnonzero(characters[offset : offset + _CHUNK] == mark) + offset + 1)
        count += len(found[-1])
        if most is not None and count >= most:
            return np.concatenate(found)[: most + 1]
    starts = np.concatenate(found)
    return starts if _is_padding(data[starts[-1] :]) else np.append(starts, len(data))


def _is_padding(data: memoryview) -> bool:
    pieces = (bytes(data[start : start + _CHUNK]) for start in range(0, len(data), _CHUNK))
    return not any(piece.strip(_PADDING) for piece in pieces)


def _at_line(found: DataObject, data: memoryview) -> DataObject:
    assert found.first_line is not None
    starts = _line_starts(data, 0, found.first_line - 1)
    if len(starts) < found.first_line:
        held = amount(len(starts) - 1, "line")
        raise ParseError(f"the label starts it in line {found.first_line}, but the file has {held}")
    return replace(found.with_rows(offset=int(starts[-1])), first_line=None)


def _has_mark(data: memoryview) -> bool:
    return bytes(data[:_BOM_SIZE]) == codecs.BOM_UTF8


def _after_mark(table: DataObject, data: memoryview) -> DataObject:
    """An editor may have added a byte-order mark since the label was written."""
    offset = table.layout.offset
    is_moved = not _starts_line(data, offset) and _starts_line(data, offset + _BOM_SIZE)
    return table.at(offset + _BOM_SIZE) if is_moved or not offset else table


def _matrix(rows: LabelGroup, data: memoryview) -> Array:
    """The rows that are whole in the file, as a view."""
    count = min(rows.shape[0], (len(data) - rows.offset) // rows.size)
    return np.asarray(data)[rows.offset :][: count * rows.size].reshape(count, rows.size)


def _starts_line(data: memoryview, offset: int) -> bool:
    before, after = bytes(data[max(offset - 1, 0) : offset]), bytes(data[offset : offset + 1])
    is_first = offset == 0 or (offset == _BOM_SIZE and _has_mark(data))
    return is_first or before == b"\n" or (before == b"\r" and after != b"\n")


def _has_stated_rows(rows: LabelGroup, data: memoryview) -> bool:
    """Whether the line ends, if there are any, come once in each row and in the same place."""
    matrix = _matrix(rows, data)
    if not len(matrix):
        return not rows.shape[0] or _LF not in bytes(data[rows.offset :][:_CHUNK])
    if len(matrix) < rows.shape[0] and not _is_padding(data[rows.offset + matrix.size :]):
        return not np.isin(matrix[:SAMPLE_ROWS], (_LF, _CR)).any()
    if (matrix[:, -1] == _LF).all():
        return True
    ends = np.flatnonzero(np.isin(matrix[0], (_LF, _CR)))
    if not len(ends):
        # Tables inside FITS files have no line ends.
        after = bytes(data[rows.offset + rows.size :][:_LINE_END])
        is_unbroken = not np.isin(matrix[:SAMPLE_ROWS], (_LF, _CR)).any()
        return is_unbroken and not (len(matrix) > 1 and b"\n" in after)
    is_regular = (matrix[:, ends[-1]] == matrix[0, ends[-1]]).all()
    is_after_columns = ends[-1] >= max(each.end for each in rows.members) - 1
    return bool(is_regular and is_after_columns and _starts_line(data, rows.offset))


def _require_line_start(data: memoryview, offset: int) -> None:
    if not _starts_line(data, offset):
        start = bytes(data[max(offset - _CHUNK, 0) : offset]).rfind(b"\n")
        own = max(offset - _CHUNK, 0) + start + 1
        following = _line_starts(data, offset, 1)[-1]
        raise ParseError(
            f"the label starts it at byte {offset}, which is inside a line; the nearest lines "
            f"start at bytes {own} and {following}. Correct the label's offset"
        )


def _by_line_ends(table: DataObject, data: memoryview) -> DataObject:
    rows = table.rows
    _require_line_start(data, rows.offset)
    starts = _line_starts(data, rows.offset, rows.shape[0])
    lengths = np.diff(starts)
    if not len(lengths):
        return table
    shortest, longest = int(lengths.min()), int(lengths.max())
    actual = str(longest) if shortest == longest else f"{shortest} to {longest}"
    differs = f"the label gives its rows {rows.size} bytes, but the file's lines have {actual}"
    sample = _padded(data, starts[: SAMPLE_ROWS + 1], max(longest, rows.size))
    if shortest != longest and _is_delimited(rows, delimiters_in(sample)):
        message = f"{differs}; its cells are read by their commas"
        in_order = sorted(rows.members, key=lambda each: each.offset)
        cells = tuple(replace(each, size=0, offset=0) for each in in_order)
        return replace(table.with_rows(members=cells), medium="delimited").noting(message, True)
    if shortest == longest:
        table = between_delimiters(table, sample[:, :longest])
        rows = table.rows
    if cut := cut_number(rows, sample) or cut_word(rows, sample):
        raise ParseError(f"{differs}, and {cut}")
    # Lines may have lost their trailing blanks or gained padding. More than that is another layout.
    if not _BLANKS[sample[:, rows.size + _LINE_END - 1 :]].all():
        raise ParseError(f"{differs}, with text after the label's last byte")
    last = max(rows.members, key=lambda each: each.end)
    is_even = shortest == longest and data[starts[-1] - 1] in (_LF, _CR)
    if is_even and longest < rows.size - _LINE_END and longest <= last.end:
        raise ParseError(f"{differs}, which ends them before {shown(last.name)} does")
    lacks_only_last_end = (lengths[:-1] == rows.size).all() and data[starts[-1] - 1] != _LF
    if lacks_only_last_end and lengths[-1] < min(last.end, rows.size - _LINE_END):
        # The file is cut inside its last row.
        return table
    if not lacks_only_last_end:
        table = table.noting(f"{differs}; the rows are read by their line ends", is_error=True)
    if is_even and last.end <= longest:
        return table.with_rows(size=longest)
    members = flattened(without_separators(table, sample).rows.members)
    return replace(table.with_rows(size=0, members=members), medium="lines")


def _is_delimited(rows: LabelGroup, commas: Array) -> bool:
    """Whether each line has a cell for each column, but not in the same place."""
    is_flat = not any(each.shape or isinstance(each, LabelGroup) for each in rows.members)
    has_cells = (commas.sum(axis=1) == len(rows.members) - 1).all()
    return bool(is_flat and has_cells and (commas != commas[0]).any())


def _padded(data: memoryview, starts: Array, width: int) -> Array:
    """Some lines as a matrix, with blanks in place of their ends."""
    width = min(width, _CHUNK // SAMPLE_ROWS * 4)
    matrix = np.full((len(starts) - 1, width), ord(" "), np.uint8)
    for row, start, stop in zip(matrix, starts, starts[1:], strict=False):
        line = bytes(data[start:stop]).rstrip(b"\r\n")[:width]
        row[: len(line)] = list(line)
    return matrix


def _within_file(found: DataObject, size: int, lenient: bool) -> DataObject:
    layout = found.layout
    if layout.end <= size:
        return found
    short = f"the label ends it at byte {layout.end}, but the file has only {size}"
    if not found.is_table:
        raise ParseError(short)
    whole = (size - layout.offset) // layout.size
    return _cut_short(found, whole, f"{short}: room for {whole}", lenient)


def _cut_short(table: DataObject, whole: int, found: str, lenient: bool) -> DataObject:
    message = f"{found} of its {amount(table.rows.shape[0], 'row')}"
    if not lenient:
        raise ParseError(f"{message}. --lenient (lenient=True) reads those")
    return table.with_rows(shape=(whole,)).noting(message, is_error=True)


def _require_inside(group: LabelGroup) -> None:
    for member in group.members:
        if member.end > group.size:
            raise ParseError(
                f"{shown(member.name)} ends at byte {member.end} of {shown(group.name)}, which "
                f"the label gives only {group.size} bytes at a time"
            )
        if isinstance(member, LabelGroup):
            _require_inside(member)


def _with_rest_noted(table: DataObject, rest: memoryview, is_last: bool) -> DataObject:
    if not is_last or _is_padding(rest):
        return table
    counted = f"the label counts {amount(table.rows.shape[0], 'row')}"
    more = amount(len(_line_starts(rest, 0)) - 1, "more line")
    return table.noting(f"{counted}, but the file has {more}; only the rows are read")


def _with_room_noted(found: DataObject, rest: memoryview, is_last: bool) -> DataObject:
    """What follows a binary table may be rows that the label does not count, or anything else."""
    if not (found.is_table and is_last) or len(rest) < found.layout.size or _is_padding(rest):
        return found
    counted = f"the label counts {amount(found.rows.shape[0], 'row')}"
    return found.noting(f"{counted}, and {amount(len(rest), 'byte')} follow", affects_values=False)


def _fit_lines(table: DataObject, data: memoryview, is_last: bool, lenient: bool) -> DataObject:
    """Delimited rows, and rows of fixed columns in lines of any length."""
    rows = table.rows
    if table.medium == "delimited":
        table = _fit_first_line(table, data, lenient)
        rows = table.rows
    is_open = table.is_open_ended
    if is_open and (remarks := _REMARKS.match(data, rows.offset)):
        table = table.with_rows(offset=remarks.end())
        message = "the lines at its start that begin with # are skipped"
        table, rows = table.noting(message), table.rows
    starts = _line_starts(data, rows.offset, None if is_open else rows.shape[0])
    text = data[rows.offset : starts[-1]]
    table = replace(table, encoding=_encoding(text))
    if table.medium == "lines":
        table = _fit_width(table, data, starts)
    if is_open:
        return table
    if table.medium == "delimited" and _has_open_quote(text, starts - rows.offset):
        # A cell holds a line end, so only the engine can tell where the rows end.
        return replace(table, encoding=_encoding(data[rows.offset :]))
    table = replace(table, text_size=len(text))
    if len(starts) <= rows.shape[0]:
        whole = len(starts) - 1
        return _cut_short(table, whole, f"the file has only {whole}", lenient)
    return _with_rest_noted(table, data[starts[-1] :], is_last)


def _has_open_quote(text: memoryview, starts: Array) -> bool:
    quotes = np.flatnonzero(np.asarray(text) == _QUOTE)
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


def _fit_width(table: DataObject, data: memoryview, starts: Array) -> DataObject:
    """A CDS table has as many rows as its file has lines, whatever the ReadMe counts."""
    rows, characters = table.rows, np.asarray(data)
    lengths = np.diff(starts)
    for mark in (_LF, _CR):
        lengths -= (lengths > 0) & (characters[starts[:-1] + lengths - 1] == mark)
    longest = int(lengths.max(initial=0))
    if table.is_open_ended:
        count = _count_filled(data, starts, lengths)
        if rows.shape not in ((), (count,)):
            message = f"the ReadMe counts {amount(rows.shape[0], 'row')}, but the file has {count}"
            table = table.noting(message, is_error=True)
        if 0 < rows.size < longest and table.encoding is None:
            message = f"the ReadMe gives its lines {rows.size} bytes, but one has {longest}"
            table = table.noting(message, affects_values=False)
        table = table.with_rows(shape=(count,))
        sample = _padded(data, starts[: SAMPLE_ROWS + 1], longest)
        if table.encoding is None and (cut := cut_number(rows, sample)):
            table = table.noting(f"{cut}, so its values may be wrong", is_error=True)
    return table.with_rows(size=longest)


def _count_filled(data: memoryview, starts: Array, lengths: Array) -> int:
    """How many lines are not blank. Most show it at their first, middle or last character."""
    characters = np.asarray(data)
    places = (starts[:-1] + np.maximum(lengths - 1, 0) * half // 2 for half in range(3))
    unsure = np.flatnonzero(np.all([_BLANKS[characters[each]] for each in places], axis=0))
    return len(lengths) - sum(_is_padding(data[starts[n] : starts[n + 1]]) for n in unsure)


def _fit_first_line(table: DataObject, data: memoryview, lenient: bool) -> DataObject:
    """Headings where the first row should be, a delimiter after the last cell, or too few cells."""
    rows = table.rows
    first_end = int(_line_starts(data, rows.offset, 1)[-1])
    line = bytes(data[rows.offset : first_end][:_CHUNK]).decode("utf-8-sig", "replace")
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
        _require_line_start(data, rows.offset)
    names = [each.name.lower() for each in rows.members]
    if len(cells) > 1 and [each.strip().lower() for each in cells] == names:
        message = "the label starts it at the line of headings, which is skipped"
        return table.with_rows(offset=first_end).noting(message)
    stored = (each for _, each in columns_in(rows) if not each.formula)
    described = sum(math.prod(each.shape) for each in stored)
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

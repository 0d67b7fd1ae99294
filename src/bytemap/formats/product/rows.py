"""Compares where a label puts an object's rows with where they are in the data file.

Text rows of another length than the label says are read by their line ends, with a warning, if the
columns still fit. Anything that could shift a value is an error that names the disagreement.
"""

from __future__ import annotations

import math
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
    numbers_as_text,
    without_separators,
)
from bytemap.formats.product.lines import (
    BLANKS,
    BOM_SIZE,
    CHUNK,
    CR,
    LF,
    cut_short,
    fit_lines,
    has_byte_order_mark,
    is_padding,
    line_starts,
    padded_lines,
    require_line_start,
    starts_line,
    with_rest_noted,
)
from bytemap.importers.description import DataObject, LabelColumn, LabelGroup, flattened
from bytemap.importers.keywords import UTF16_REFUSAL, is_utf16

_LINE_END = 2


def fit_rows(found: DataObject, data: memoryview, is_last: bool, lenient: bool) -> DataObject:
    """The object as it lies in `data`. `is_last` says that no other follows it there.

    With `lenient`, a table that the file cuts short has the rows that are there.
    """
    if is_utf16(data) and (found.medium != "bytes" or found.path is None):
        raise ParseError(UTF16_REFUSAL)
    if found.first_line is not None:
        found = _at_line(found, data)
    if found.medium != "bytes" and has_byte_order_mark(data):
        found = _after_mark(found, data)
    if found.layout.offset > len(data):
        start = f"the label starts it at byte {found.layout.offset}"
        raise ParseError(f"{start}, but the file has only {amount(len(data), 'byte')}")
    if found.medium == "bytes" and found.is_table:
        found = numbers_as_text(found, _matrix(found.rows, data)[:SAMPLE_ROWS])
    if found.medium == "bytes" and is_last:
        found = _by_records(found, data)
    if found.medium == "rows" and not _has_stated_rows(found.rows, data):
        found = _by_line_ends(found, data)
    if found.medium in ("lines", "delimited"):
        return fit_lines(found, data, is_last, lenient)
    found = _within_file(found, len(data), lenient)
    if isinstance(found.layout, LabelGroup):
        _require_inside(found.layout)
    if found.medium != "rows":
        return _with_room_noted(found, data[found.layout.end :], is_last)
    matrix = _matrix(found.rows, data)
    found = without_separators(between_delimiters(found, matrix), matrix)
    if len(matrix) and (cut := cut_number(found.rows, matrix[:SAMPLE_ROWS])):
        found = found.noting(f"{cut}, so its values may be wrong", is_error=True)
    return with_rest_noted(found, data[found.layout.end :], is_last)


def _at_line(found: DataObject, data: memoryview) -> DataObject:
    assert found.first_line is not None
    starts = line_starts(data, 0, found.first_line - 1)
    if len(starts) < found.first_line:
        held = amount(len(starts) - 1, "line")
        raise ParseError(f"the label starts it in line {found.first_line}, but the file has {held}")
    return replace(found.with_rows(offset=int(starts[-1])), first_line=None)


def _after_mark(table: DataObject, data: memoryview) -> DataObject:
    """An editor may have added a byte-order mark since the label was written."""
    offset = table.layout.offset
    is_moved = not starts_line(data, offset) and starts_line(data, offset + BOM_SIZE)
    return table.at(offset + BOM_SIZE) if is_moved or not offset else table


def _matrix(rows: LabelGroup, data: memoryview) -> Array:
    """The rows that are whole in the file, as a view."""
    count = min(rows.shape[0], (len(data) - rows.offset) // rows.size) if rows.size else 0
    return np.asarray(data)[rows.offset :][: count * rows.size].reshape(count, rows.size)


def _has_stated_rows(rows: LabelGroup, data: memoryview) -> bool:
    """Whether the line ends, if there are any, come once in each row and in the same place."""
    matrix = _matrix(rows, data)
    if not len(matrix):
        return not rows.shape[0] or LF not in bytes(data[rows.offset :][:CHUNK])
    if len(matrix) < rows.shape[0] and not is_padding(data[rows.offset + matrix.size :]):
        return not np.isin(matrix[:SAMPLE_ROWS], (LF, CR)).any()
    if (matrix[:, -1] == LF).all():
        return True
    ends = np.flatnonzero(np.isin(matrix[0], (LF, CR)))
    if not len(ends):
        # Tables inside FITS files have no line ends.
        after = bytes(data[rows.offset + rows.size :][:_LINE_END])
        is_unbroken = not np.isin(matrix[:SAMPLE_ROWS], (LF, CR)).any()
        return is_unbroken and not (len(matrix) > 1 and b"\n" in after)
    is_regular = (matrix[:, ends] == matrix[0, ends]).all()
    is_after_columns = ends[-1] >= max(each.end for each in rows.members) - 1
    return bool(is_regular and is_after_columns and starts_line(data, rows.offset))


def _by_line_ends(table: DataObject, data: memoryview) -> DataObject:
    rows = table.rows
    require_line_start(data, rows.offset)
    starts = line_starts(data, rows.offset, rows.shape[0])
    lengths = np.diff(starts)
    if not len(lengths):
        return table
    shortest, longest = int(lengths.min()), int(lengths.max())
    actual = str(longest) if shortest == longest else f"{shortest} to {longest}"
    differs = f"the label gives its rows {rows.size} bytes, but the file's lines have {actual}"
    sample = padded_lines(data, starts[: SAMPLE_ROWS + 1], max(longest, rows.size))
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
    if not BLANKS[sample[:, rows.size + _LINE_END - 1 :]].all():
        raise ParseError(f"{differs}, with text after the label's last byte")
    last = max(rows.members, key=lambda each: each.end)
    is_even = shortest == longest and data[starts[-1] - 1] in (LF, CR)
    if is_even and longest < rows.size - _LINE_END and longest <= last.end:
        raise ParseError(f"{differs}, which ends them before {shown(last.name)} does")
    lacks_only_last_end = (lengths[:-1] == rows.size).all() and data[starts[-1] - 1] != LF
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


def _by_records(found: DataObject, data: memoryview) -> DataObject:
    """A file may have a whole record for each row or image line, though the label has no filler."""
    rows, length = found.layout, found.record_size or 0
    if isinstance(rows, LabelColumn):
        if rows.width is not None or [name for name, _ in found.axes[-1:]] != ["sample"]:
            return found
        line, count = replace(rows, offset=0, shape=rows.shape[-1:]), math.prod(rows.shape[:-1])
        rows = LabelGroup("line", rows.offset, line.end, (count,), (line,))
    records = replace(rows, size=length)
    if not rows.size or records.end != len(data) or records.end - rows.end < length:
        return found
    noun = "row" if found.is_table else "line"
    differs = f"the label gives a {noun} {rows.size} bytes, but the file has a record of {length}"
    if not BLANKS[_matrix(records, data)[:SAMPLE_ROWS, rows.size :]].all():
        return found.noting(f"{differs} for each, so the values may be shifted", is_error=True)
    message = f"{differs} for each; the rest of each record is taken for padding"
    return replace(found, layout=records).noting(message, is_error=True)


def _within_file(found: DataObject, size: int, lenient: bool) -> DataObject:
    layout = found.layout
    if layout.end <= size:
        return found
    short = f"the label ends it at byte {layout.end}, but the file has only {size}"
    if not found.is_table:
        raise ParseError(short)
    whole = (size - layout.offset) // layout.size
    return cut_short(found, whole, f"{short}: room for {whole}", lenient)


def _require_inside(group: LabelGroup) -> None:
    for member in group.members:
        if member.end > group.size:
            raise ParseError(
                f"{shown(member.name)} ends at byte {member.end} of {shown(group.name)}, which "
                f"the label gives only {group.size} bytes at a time"
            )
        if isinstance(member, LabelGroup):
            _require_inside(member)


def _with_room_noted(found: DataObject, rest: memoryview, is_last: bool) -> DataObject:
    """What follows a binary table may be rows that the label does not count, or anything else."""
    if not (found.is_table and is_last) or len(rest) < found.layout.size or is_padding(rest):
        return found
    counted = f"the label counts {amount(found.rows.shape[0], 'row')}"
    return found.noting(f"{counted}, and {amount(len(rest), 'byte')} follow", affects_values=False)

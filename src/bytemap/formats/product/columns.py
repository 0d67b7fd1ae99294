"""Compares where a label puts the columns of a text table with the characters that are there.

The functions take rows as a matrix of characters, of shape (rows, bytes).
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from bytemap.errors import shown
from bytemap.fields.codec import Array
from bytemap.importers.description import TEXT_KINDS, DataObject, LabelColumn, LabelGroup, Member

SAMPLE_ROWS = 200

_QUOTED_CELL = re.compile(rb'"[^"]*"[ ,]*')
_DELIMITERS = {",": "commas", "\t": "tabs"}
_NUMERALS = np.isin(np.arange(256), list(b"0123456789.+-"))
_IN_NUMBERS = _NUMERALS | np.isin(np.arange(256), list(b" ,EeDd"))
_BETWEEN_COLUMNS = np.isin(np.arange(256), list(b' |,"'))
_LETTERS = np.array([bytes([each]).isalnum() for each in range(256)])
_NO_CONTENT = np.isin(np.arange(256), list(b' "\r\n\0'))


def delimiters_in(matrix: Array, delimiter: str = ",") -> Array:
    """The mask of the delimiters that are not between quotes."""
    is_unquoted = np.cumsum(matrix == ord('"'), axis=1) % 2 == 0
    return np.asarray((matrix == ord(delimiter)) & is_unquoted)


def between_delimiters(table: DataObject, matrix: Array) -> DataObject:
    """If commas or tabs part the rows into a cell for each value, no column may cut its cell."""
    members = sorted(table.rows.members, key=lambda each: each.offset)
    columns = [each for each in members if isinstance(each, LabelColumn) and len(each.shape) < 2]
    sample = matrix[:SAMPLE_ROWS]
    if not len(sample) or len(columns) < len(members):
        return table
    counts = [math.prod(each.shape) for each in columns]
    for delimiter in _DELIMITERS:
        marks = delimiters_in(sample, delimiter)
        if 0 < marks[0].sum() == sum(counts) - 1 and (marks == marks[0]).all():
            break
    else:
        return table
    starts = np.array([0, *np.flatnonzero(marks[0]) + 1, sample.shape[1] + 1])
    has_content = ~np.asarray(_NO_CONTENT[sample].all(axis=0)) & ~marks[0]
    places = list(zip(columns, np.cumsum([0, *counts]), counts, strict=False))
    moved = {}
    for column, first, count in places:
        start, stop = int(starts[first]), int(starts[first + count]) - 1
        if column.end <= start or column.offset >= stop:
            return table
        edges = (
            (start, column.offset),
            (column.offset, start),
            (column.end, stop),
            (stop, column.end),
        )
        if any(has_content[low:high].any() for low, high in edges):
            step = int(starts[first + 1]) - start
            if (np.diff(starts[first : first + count]) != step).any():
                return table
            stride = step if column.shape else None
            moved[column.name] = replace(column, offset=start, size=step - 1, stride=stride)
    if not moved:
        return table
    names = ", ".join(map(shown, list(moved)[:5])) + (", ..." if len(moved) > 5 else "")
    noun = _DELIMITERS[delimiter]
    message = f"the label's bytes for {names} do not match the {noun}, which are followed instead"
    # A column that fits the first rows by chance may be out of place as well.
    for column, first, count in places:
        if count == 1 and column.offset > min(each.offset for each in moved.values()):
            start, stop = int(starts[first]), int(starts[first + 1]) - 1
            moved[column.name] = replace(column, offset=start, size=stop - start)
    fitted = tuple(moved.get(each.name, each) for each in table.rows.members)
    return table.with_rows(members=fitted).noting(message, is_error=True)


def numbers_as_text(table: DataObject, sample: Array) -> DataObject:
    """A table that is not said to be in ASCII is so all the same, if its rows are lines of digits.

    Early labels give numbers in text the names of binary types, such as INTEGER.
    """
    columns = [each for each in table.rows.members if isinstance(each, LabelColumn)]
    numbers = [each for each in columns if each.kind not in TEXT_KINDS]
    is_lines = len(sample) and (sample[:, -1] == ord("\n")).all()
    if not (is_lines and numbers) or len(columns) < len(table.rows.members):
        return table
    for each in numbers:
        cells = sample[:, each.offset : each.end]
        if each.bits or not (_IN_NUMBERS[cells].all() and _NUMERALS[cells].any()):
            return table
    kinds = {each.name: "integer" if each.kind in ("int", "uint") else "real" for each in numbers}
    members = tuple(replace(each, kind=kinds.get(each.name, each.kind)) for each in columns)
    message = "the label does not say that it is in ASCII, but it is; its numbers are read as text"
    return replace(table.with_rows(members=members), medium="rows").noting(message, is_error=True)


def stray_characters(rows: LabelGroup, sample: Array) -> int:
    """How many characters lie in no column, or cannot be part of their column's number."""
    is_stray = ~_BETWEEN_COLUMNS[sample] & _free_bytes(rows, sample.shape[1])
    for member in rows.members:
        if isinstance(member, LabelColumn) and member.kind in ("integer", "real"):
            own = slice(member.offset, member.end)
            is_stray[:, own] = ~_IN_NUMBERS[sample[:, own]]
    return int(is_stray.sum())


def cut_word(rows: LabelGroup, sample: Array) -> str | None:
    """Which column of text, if any, has an edge inside a word whose other part is in no column."""
    is_free = _free_bytes(rows, sample.shape[1])
    for member in rows.members:
        for inside, outside in _edges(member, is_free):
            if (_LETTERS[sample[:, inside]] & _LETTERS[sample[:, outside]]).any():
                place = f"bytes {member.offset + 1}-{member.end}"
                return f"column {shown(member.name)} ({place}) cuts through a word"
    return None


def _free_bytes(rows: LabelGroup, width: int) -> Array:
    is_free = np.ones(width, bool)
    for member in rows.members:
        is_free[member.offset : member.end] = False
    return is_free


def _edges(member: Member, is_free: Array) -> Iterator[tuple[int, int]]:
    """A column's first and last byte, each with its neighbour, if that is in no column."""
    for inside, outside in ((member.offset, member.offset - 1), (member.end - 1, member.end)):
        if min(inside, outside) >= 0 and max(inside, outside) < len(is_free) and is_free[outside]:
            yield inside, outside


def cut_number(rows: LabelGroup, sample: Array) -> str | None:
    """Which column's edge, if any, falls inside a number whose other part is in no column."""
    is_free = _free_bytes(rows, sample.shape[1])
    # A label may describe a few parts of a field, such as a date's, and not the marks between them.
    is_digit = (sample >= ord("0")) & (sample <= ord("9"))
    for member in rows.members:
        if not isinstance(member, LabelColumn) or member.kind not in ("integer", "real", "time"):
            continue
        for inside, outside in _edges(member, is_free):
            is_cut = _NUMERALS[sample[:, inside]] & is_digit[:, outside]
            if outside < inside and (outside == 0 or is_free[outside - 1]):
                is_cut |= _NUMERALS[sample[:, inside]] & (sample[:, outside] == ord("-"))
            if is_cut.any():
                place = f"bytes {member.offset + 1}-{member.end}"
                row = int(is_cut.argmax()) + 1
                return f"column {shown(member.name)} ({place}) cuts through a number in row {row}"
    return None


def without_separators(table: DataObject, matrix: Array) -> DataObject:
    """Many labels count a value's quotes, its comma or the line end as part of its column."""
    members = (
        _narrowed(each, matrix) if isinstance(each, LabelColumn) else each
        for each in table.rows.members
    )
    return table.with_rows(members=tuple(members)) if len(matrix) else table


def _narrowed(column: LabelColumn, matrix: Array) -> LabelColumn:
    if column.kind not in TEXT_KINDS or len(column.shape) > 1 or column.end > matrix.shape[1]:
        return column
    start, stop = column.offset, column.offset + column.size
    step, items = column.stride or column.size, math.prod(column.shape)

    def is_always(place: int, marks: bytes, rows: int | None = None) -> bool:
        """Whether each item in the first `rows`, or in all, has the same one of `marks` here."""
        if not 0 <= place < matrix.shape[1] or matrix[0, place] not in marks:
            return False
        return bool((matrix[:rows, place::step][:, :items] == matrix[0, place]).all())

    # Only leaving a byte out needs the proof of all rows.
    if is_always(start - 1, b'"', SAMPLE_ROWS) and is_always(stop, b'"', SAMPLE_ROWS):
        return column
    while start < stop and is_always(stop - 1, b",\t\r\n"):
        stop -= 1
    while start < stop and is_always(start, b",\t"):
        start += 1
    ends_at_quote = False
    if stop - start > 2 and is_always(start, b'"'):
        cells = (bytes(row) for row in matrix[:SAMPLE_ROWS, start:stop])
        if is_always(stop - 1, b'"'):
            start, stop = start + 1, stop - 1
        elif column.kind == "text" and all(map(_QUOTED_CELL.fullmatch, cells)):
            start, ends_at_quote = start + 1, True
        elif b'"' not in bytes(matrix[0, start + 1 : stop]) and (
            closing := [place for place in (stop, stop + 1) if is_always(place, b'"')]
        ):
            # The label has the place of the opening quote, and the length of the text.
            start, stop = start + 1, closing[0]
    elif is_always(start - 1, b'"') and is_always(stop - 1, b'"'):
        stop -= 1
    if start >= stop:
        return column
    stride = step if column.shape and step != stop - start else None
    size = stop - start
    return replace(column, offset=start, size=size, stride=stride, ends_at_quote=ends_at_quote)

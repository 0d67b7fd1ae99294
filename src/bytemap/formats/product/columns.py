"""Compares where a label puts the columns of a text table with the characters that are there.

The functions take rows as a matrix of characters, of shape (rows, bytes).
"""

from __future__ import annotations

import itertools
import math
import re
from dataclasses import replace

import numpy as np

from bytemap.errors import shown
from bytemap.fields.codec import Array
from bytemap.importers.description import TEXT_KINDS, DataObject, LabelColumn, LabelGroup

SAMPLE_ROWS = 200

_QUOTED_CELL = re.compile(rb'"[^"]*"[ ,]*')
_NUMERALS = np.isin(np.arange(256), list(b"0123456789.+-"))
_NO_CONTENT = np.isin(np.arange(256), list(b' "\r\n\0'))


def commas_in(matrix: Array) -> Array:
    """The mask of the commas that are not between quotes."""
    return np.asarray((matrix == ord(",")) & (np.cumsum(matrix == ord('"'), axis=1) % 2 == 0))


def between_commas(table: DataObject, matrix: Array) -> DataObject:
    """If commas part the rows into a cell for each column, no column may cut its cell."""
    members = sorted(table.rows.members, key=lambda each: each.offset)
    sample = matrix[:SAMPLE_ROWS]
    commas = commas_in(sample)
    if (
        not len(sample)
        or (commas != commas[0]).any()
        or not 0 < commas[0].sum() == len(members) - 1
    ):
        return table
    edges = itertools.pairwise([-1, *np.flatnonzero(commas[0]).tolist(), sample.shape[1]])
    has_content, moved = ~np.asarray(_NO_CONTENT[sample].all(axis=0)), {}
    for member, (comma, stop) in zip(members, edges, strict=True):
        if member.shape or not isinstance(member, LabelColumn):
            return table
        if member.end <= comma + 1 or member.offset >= stop:
            return table
        outside = (
            has_content[comma + 1 : member.offset].any() or has_content[member.end : stop].any()
        )
        foreign = (
            has_content[member.offset : max(comma, 0)].any()
            or has_content[stop + 1 : member.end].any()
        )
        if outside or foreign:
            moved[member.name] = replace(member, offset=comma + 1, size=stop - comma - 1)
    if not moved:
        return table
    names = ", ".join(map(shown, list(moved)[:5])) + (", ..." if len(moved) > 5 else "")
    message = f"the label's bytes for {names} do not match the commas, which are followed instead"
    fitted = tuple(moved.get(each.name, each) for each in table.rows.members)
    return table.with_rows(members=fitted).noting(message, is_error=True)


def cut_number(rows: LabelGroup, sample: Array) -> str | None:
    """Which column's edge, if any, falls inside a number whose other part is in no column."""
    width = sample.shape[1]
    is_free = np.ones(width + 1, bool)
    for member in rows.members:
        is_free[member.offset : member.end] = False
    # A label may describe a few parts of a field, such as a date's, and not the marks between them.
    is_digit = (sample >= ord("0")) & (sample <= ord("9"))
    for member in rows.members:
        if not isinstance(member, LabelColumn) or member.kind not in ("integer", "real", "time"):
            continue
        for inside, outside in ((member.offset, member.offset - 1), (member.end - 1, member.end)):
            if min(inside, outside) < 0 or max(inside, outside) >= width or not is_free[outside]:
                continue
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

    def is_always(place: int, marks: bytes) -> bool:
        """Whether each item of each row has the same one of `marks` here."""
        if not 0 <= place < matrix.shape[1] or matrix[0, place] not in marks:
            return False
        return bool((matrix[:, place::step][:, :items] == matrix[0, place]).all())

    if is_always(start - 1, b'"') and is_always(stop, b'"'):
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
    elif is_always(start - 1, b'"') and is_always(stop - 1, b'"'):
        stop -= 1
    if start >= stop:
        return column
    stride = step if column.shape and step != stop - start else None
    size = stop - start
    return replace(column, offset=start, size=size, stride=stride, ends_at_quote=ends_at_quote)

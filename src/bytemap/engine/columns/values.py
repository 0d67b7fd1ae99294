"""Finds and decodes, in many records at once, values that lie at no regular distance."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from bytemap.engine.columns.block import NeedsInterpreterError
from bytemap.engine.columns.merging import Extent
from bytemap.engine.columns.rows import Rows
from bytemap.engine.interpreter.uneven import value_spans
from bytemap.engine.layout import codec_of
from bytemap.engine.source import Source
from bytemap.fields.bits import array_size, split_items
from bytemap.fields.codec import Array, Cells, Codec, CodecError, Mask
from bytemap.fields.columns import decode_all, with_missing
from bytemap.schema.expression import constant
from bytemap.schema.model import Field
from bytemap.tables.ragged import positions

_FEWEST_LISTS = 64
"""Fewer lists than this are sooner gone through one by one."""


class FoundValues(NamedTuple):
    """The start and size of each value, without its prefix; the count and stop of each list."""

    starts: Array
    sizes: Array
    counts: Array
    stops: Array


def find_values(field: Field, order: str, lists: Rows, counts: Extent | None) -> FoundValues:
    """Step through lists of values that show their own end. With no `counts`, to their limits."""
    stops, rows, number = lists.offsets.copy(), np.arange(len(lists)), 0
    limits = np.broadcast_to(lists.limits, len(lists))
    wanted = np.broadcast_to(0 if counts is None else counts, len(lists))
    steps = [(rows[:0], rows[:0], rows[:0])]
    while True:
        rows = rows[stops[rows] < limits[rows] if counts is None else wanted[rows] > number]
        if len(rows) < _FEWEST_LISTS:
            break
        starts, sizes = _next_values(field, order, lists.source, stops[rows], limits[rows])
        steps.append((rows, starts, sizes))
        stops[rows], number = starts + sizes, number + 1
    for row in rows.tolist():
        left = None if counts is None else int(wanted[row]) - number
        spans = value_spans(
            field, order, lists.source.data, int(stops[row]), int(limits[row]), left
        )
        try:
            starts, ends = np.array(list(spans), np.int64).T
        except CodecError:
            raise NeedsInterpreterError(f"a value of {field.name} has no end") from None
        steps.append((np.full(len(starts), row), starts, ends - starts))
        stops[row] = ends[-1]
    owners, starts, sizes = map(np.concatenate, zip(*steps, strict=True))
    by_list = np.argsort(owners, kind="stable")
    found = np.bincount(owners, minlength=len(lists))
    return FoundValues(starts[by_list], sizes[by_list], found, stops)


def _next_values(
    field: Field, order: str, source: Source, starts: Array, limits: Array
) -> tuple[Array, Array]:
    """The start and size of the value at each of `starts`."""
    first = field.prefix or field
    assert first.storage is not None
    if size := constant(first.size):
        sizes = np.full(len(starts), size)
    else:
        sizes = source.measure_all(first.storage, starts, limits)
    if field.prefix is not None and (sizes <= limits - starts).all():
        codec_at = functools.partial(codec_of, field.prefix, byte_order=order)
        lengths, invalid = decode_by_size(codec_at, source, starts, sizes, np.dtype(np.int64))
        starts, sizes = starts + sizes, np.where(invalid, -1, np.ma.getdata(lengths))
    if ((sizes < 0) | (sizes > limits - starts)).any():
        raise NeedsInterpreterError(f"a value of {field.name} has no end")
    return starts, sizes


def decode_by_size(
    codec_at: Callable[[int], Codec],
    source: Source,
    starts: Array,
    sizes: Array,
    dtype: np.dtype[Any],
) -> tuple[Array, Mask]:
    """A column of short values, and which are invalid. Those of each size are decoded together."""
    is_text = dtype.kind == "U"
    values = np.zeros(len(sizes), f"U{sizes.max()}" if is_text else dtype)
    is_missing, is_invalid = np.zeros((2, len(sizes)), bool)
    for size in np.flatnonzero(np.bincount(sizes)).tolist():
        rows = np.flatnonzero(sizes == size)
        values[rows], missing, invalid = decode_all(
            codec_at(size), source.gather(starts[rows], size)
        )
        for marks, found in ((is_missing, missing), (is_invalid, invalid)):
            marks[rows] = False if found is None else found
    if is_text:
        values = values.astype(f"U{max(np.strings.str_len(values).max(), 1)}")
    return with_missing(values, is_missing), is_invalid


def packed_items(codec: Codec, source: Source, starts: Array, counts: Extent) -> Cells:
    """The cells of the items of arrays that are packed in bits, each array from its own byte."""
    # Eight items take a whole number of bytes, so arrays of any length are taken in eights.
    lengths, size = np.broadcast_to(counts, len(starts)), array_size(codec, 8)
    eights = -(-lengths // 8)
    firsts = positions(starts, eights, size)
    groups = source.gather(firsts, size).copy()
    for row in np.flatnonzero(firsts + size > len(source.data)):
        groups[row] = list(bytes(source.data[firsts[row] :]).ljust(size, b"\0"))
    return split_items(codec, groups, 8)[positions(8 * (np.cumsum(eights) - eights), lengths)]

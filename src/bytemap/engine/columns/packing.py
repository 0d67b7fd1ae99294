"""Columns to the bytes of records that vary in size.

Sizes and counts that are left out are computed. At anything unusual, wrong values included, this
raises an exception, and the interpreter builds the records or says what is wrong with them.
"""

from __future__ import annotations

import contextlib
import itertools
import math
from typing import Any, NamedTuple

import numpy as np

from bytemap.engine.build_context import PROBE, UnknownValueError, omitted_value
from bytemap.engine.columns.block import NeedsInterpreterError, has_value
from bytemap.engine.columns.encoding import encode_rows
from bytemap.engine.columns.given import Given
from bytemap.engine.columns.merging import Extent
from bytemap.engine.interpreter.choice import choice_for_all
from bytemap.engine.interpreter.members import needed_size
from bytemap.engine.interpreter.node import Node
from bytemap.engine.layout import Slot, codec_of, extent, known
from bytemap.fields.bits import join_items
from bytemap.fields.codec import Array, Cells, as_bytes
from bytemap.fields.columns import encode_all
from bytemap.schema.expression import Expression
from bytemap.schema.model import Field
from bytemap.tables.ragged import Column, RaggedArray

_LONGEST_TEXT = 1 << 16

Piece = Cells | list[bytes]
"""Some neighbouring bytes of each record: a matrix, or a list if they vary in size."""


class Packed(NamedTuple):
    """Records as pieces in stored order, and the size of each record."""

    pieces: list[Piece]
    sizes: Array

    def joined(self) -> bytes:
        """The records one after another."""
        columns: list[list[bytes]] = []
        for is_matrix, pieces in itertools.groupby(
            self.pieces, lambda each: isinstance(each, np.ndarray)
        ):
            if not is_matrix:
                columns += pieces  # type: ignore[arg-type]
                continue
            cells = np.ascontiguousarray(np.hstack(list(pieces)), np.uint8)
            if cells.size == self.sizes.sum():
                return cells.tobytes()
            if cells.size:
                columns.append(cells.view(f"V{cells.shape[1]}").ravel().tolist())
        parts = [b""] * (len(self.sizes) * len(columns))
        for number, column in enumerate(columns):
            parts[number :: len(columns)] = column
        return b"".join(parts)


def split(data: bytes, sizes: Array) -> list[bytes]:
    edges = [0, *np.cumsum(sizes).tolist()]
    return [data[start:stop] for start, stop in itertools.pairwise(edges)]


def pack(node: Node, given: Given) -> Packed:
    """The stored form of records of one binary type."""
    layout, record = node.layout, node.record
    if record.is_text:
        raise NeedsInterpreterError("text is written a line at a time")
    if not given.count:
        return Packed([], np.zeros(0, np.int64))
    if layout.size is not None:
        return _matrix(encode_rows(layout, given.flat(), given.count))
    fields = [*((slot.field, slot) for slot in layout.prefix.values()), *layout.rest]
    fields += [(slot.field, slot) for slot in layout.trailer.values()]
    is_plain = not any(
        each.at
        or each.section
        or each.is_gap
        or each.has_offset
        or each.view
        or each.needs_interpreter
        for each, _ in layout.rest
    )
    if record.align > 1 or record.checksums or record.uses_places or record.is_too_deep:
        raise NeedsInterpreterError(f"{record.name} has to be built record by record")
    known_names = {each.name for each, _ in fields}
    if (
        not is_plain
        or record.frame
        or record.keeps_gaps
        or {*given.values, *given.inner} - known_names
    ):
        raise NeedsInterpreterError(f"{record.name} has pointers, gaps or frames")
    if any(each.is_gap for each, _ in fields) or len(layout.trailer) != len(record.trailer):
        raise NeedsInterpreterError(f"{record.name} has gaps")
    # The fields that vary come first, since those that state their sizes may be left out.
    packed = {
        each: _variable(node, each, slot, given)
        for each, slot in fields
        if not slot or slot.condition
    }
    fixed = [slot for each, slot in fields if slot and each not in packed]
    sizes = np.full(given.count, sum(slot.size for slot in fixed if not slot.field.shares_word))
    sizes = sum((each.sizes for each in packed.values()), sizes)
    if record.size is not None:
        _settle(record.size, given, sizes)
    pieces: list[Any] = []
    for field, slot in fields:
        if field in packed or slot is None:
            pieces += packed[field].pieces
        elif field.shares_word:
            pieces[-1] = pieces[-1] | _fixed(node, slot, given)
        else:
            pieces.append(_fixed(node, slot, given))
    for field in record.expecting:
        if field.expect is not None and not field.expect.holds_over(given, given.count).all():
            raise NeedsInterpreterError(f"a row fails {field.expect}")
    return Packed(pieces, sizes)


def _matrix(cells: Cells) -> Packed:
    return Packed([cells], np.full(len(cells), cells.shape[1]))


def _settle(expression: Expression, given: Given, actual: Extent) -> None:
    """Make a stated size or count agree with the real one: compute it, or else check it."""
    try:
        expression.over(given)
    except UnknownValueError as unknown:
        owner, name = unknown.context, unknown.name
        if owner.count != given.count:
            raise

        def result(trial: int) -> Any:
            owner.values[name] = np.full(given.count, trial)
            return expression.over(given).astype(float)

        low = result(PROBE)
        with np.errstate(all="ignore"):
            guess = PROBE + (actual - low) * PROBE / (result(2 * PROBE) - low)
            owner.values[name] = np.floor(guess.round(4)).astype(np.int64)
    if not np.ma.filled(expression.over(given) == actual, False).all():
        raise NeedsInterpreterError(f"a row disagrees with {expression}")


def _fixed(node: Node, slot: Slot, given: Given) -> Cells:
    field = slot.field
    if slot.inner is not None:
        inner = given.records_of(field)
        if field.repeated and (given.lengths[field.name] != slot.shape[0]).any():
            raise NeedsInterpreterError(f"{field.name} has another length")
        return encode_rows(slot.inner, inner.flat(), inner.count).reshape(given.count, slot.size)
    assert slot.codec is not None
    if field.name not in given.values and not slot.shape and field.default is None:
        value = omitted_value(field, node.record, node.constants["byte_order"])
        given.values[field.name] = np.full(given.count, np.array(value, object), object)
    items, extents = _items(given, field)
    if any(np.any(each != size) for each, size in zip(extents, slot.shape, strict=True)):
        raise NeedsInterpreterError(f"{field.name} has another shape")
    return join_items(slot.codec, encode_all(slot.codec, items), given.count)


def _items(given: Given, field: Field) -> tuple[Array, list[Extent]]:
    """A stored field's items in all rows, and its extent along each axis."""
    column: Column | None = given.values.get(field.name)
    if column is None:
        raise NeedsInterpreterError(f"{field.name} is left out")
    extents: list[Extent] = []
    if isinstance(column, RaggedArray):
        extents.append(column.lengths)
        column = column.values
    if isinstance(column, RaggedArray):
        length = int(column.lengths.max(initial=0))
        if isinstance(column.values, RaggedArray) or (column.lengths != length).any():
            raise NeedsInterpreterError(f"the inner lists of {field.name} vary")
        column = column.values.reshape(len(column), length, *column.values.shape[1:])
    extents += column.shape[1:]
    if len(extents) != len(field.count) + field.open_ended:
        raise NeedsInterpreterError(f"{field.name} has another shape")
    # In a row of a table that is built alone, a missing value would take the default.
    has_default = given.types[0].zero_if_omitted or field.default is not None
    if has_default and not has_value(column.reshape(-1)).all():
        raise NeedsInterpreterError(f"{field.name} may take its default")
    return column.reshape(-1), extents


def _variable(node: Node, field: Field, slot: Slot | None, given: Given) -> Packed:
    if (
        field.condition is not None
        and not (present := field.condition.holds_over(given, given.count)).all()
    ):
        return _sometimes(field, slot, given, present)
    if slot is not None:
        return _matrix(_fixed(node, slot, given))
    packed = _inner(node, field, given) if field.cases else _values(node, field, given)
    if field.total_size is not None:
        _settle(field.total_size, given, packed.sizes)
    return packed


def _values(node: Node, field: Field, given: Given) -> Packed:
    if field.computed or field.is_uneven or (field.storage and field.storage.width is not None):
        raise NeedsInterpreterError(f"{field.name} has to be encoded record by record")
    items, extents = _items(given, field)
    for expression, actual in zip(field.count, extents[field.open_ended :], strict=True):
        _settle(expression, given, actual)
    order = node.constants["byte_order"]
    if field.size is not None and known(field.size, node.constants):
        size = extent(field.size, node.constants)
        sizes = np.broadcast_to(math.prod(extents) * size, given.count)
        data = (
            encode_all(codec_of(field, size, order), items).astype(np.uint8, copy=False).tobytes()
        )
        return Packed([split(data, sizes)], sizes)
    if extents or field.storage is None or field.storage.holds not in ("text", "bytes"):
        raise NeedsInterpreterError(f"the items of {field.name} vary in size")
    values = items.tolist()
    if field.storage.holds == "bytes":
        values = values if set(map(type, values)) == {bytes} else list(map(as_bytes, values))
        sizes = np.fromiter(map(len, values), np.int64, len(values))
    else:
        sizes = _text_sizes(field, given, values)
        values = [
            codec_of(field, size, order).encode(each)
            for size, each in zip(sizes.tolist(), values, strict=True)
        ]
    if field.size is not None:
        _settle(field.size, given, sizes)
    return Packed([values], sizes)


def _text_sizes(field: Field, given: Given, texts: list[Any]) -> Array:
    """The stated size of each text, or else the least that holds it."""
    if field.size is not None:
        with contextlib.suppress(UnknownValueError):
            stated = np.broadcast_to(np.ma.filled(field.size.over(given), -1), given.count)
            if stated.dtype.kind not in "iu" or stated.min() < 0 or stated.max() > _LONGEST_TEXT:
                raise NeedsInterpreterError(f"{field.size} is no size")
            return stated.astype(np.int64)
    return np.array([needed_size(field, each) for each in texts], np.int64)


def _sometimes(field: Field, slot: Slot | None, given: Given, present: Array) -> Packed:
    """One value that only some rows have."""
    if field.name not in given.values and field.name not in given.inner and not present.any():
        return Packed([], np.zeros(given.count, np.int64))
    if slot is None or slot.codec is None or slot.shape:
        raise NeedsInterpreterError(f"only some rows have {field.name}")
    items, _ = _items(given, field)
    if has_value(items[~present]).any():
        raise NeedsInterpreterError(f"a row has {field.name}, but fails its condition")
    sizes = np.where(present, slot.size, 0)
    return Packed(
        [split(encode_all(slot.codec, items[present]).astype(np.uint8).tobytes(), sizes)], sizes
    )


def _inner(node: Node, field: Field, given: Given) -> Packed:
    cases = choice_for_all(node, field, node.constants).cases
    if len(field.cases) > 1 or not cases or cases[0][0] or field.until or field.as_long_as:
        raise NeedsInterpreterError(f"conditions decide the records of {field.name}")
    packed = pack(cases[0][1], given.records_of(field))
    lengths = given.lengths.get(field.name)
    if field.size is not None and lengths is not None:
        raise NeedsInterpreterError(f"{field.name} gives its records a size")
    if field.size is not None:
        _settle(field.size, given, packed.sizes)
    if lengths is None:
        return packed
    if field.count:
        _settle(field.count[0], given, lengths)
    sizes = np.diff(
        np.concatenate([[0], np.cumsum(packed.sizes)])[np.append(0, np.cumsum(lengths))]
    )
    return Packed([split(packed.joined(), sizes)], sizes)

"""Canonical records from their columns, as the same plain data that the interpreter gives."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from bytemap.engine.columns.block import Batch, Block, FixedBlock, Items, NeedsInterpreterError
from bytemap.engine.columns.parsed import ListBlock
from bytemap.engine.columns.variable import VariableBlock
from bytemap.engine.interpreter.choice import RECORD_KEY, Choice
from bytemap.engine.interpreter.leaves import Values
from bytemap.engine.interpreter.node import Node
from bytemap.engine.source import ParseOptions
from bytemap.engine.text_source import TextSource
from bytemap.fields.codec import Array, Codec, CodecError
from bytemap.fields.columns import encode_all, raw_of
from bytemap.schema.model import Field
from bytemap.tables.ragged import Column, RaggedArray


def trees(batch: Batch, choices: Sequence[Choice], options: ParseOptions) -> list[Any]:
    """The records of a batch with no slow row. `choices` has one for all rows, or one for each."""
    records: list[Any] = [None] * batch.count
    for block, rows in batch.parts:
        if not block.count:
            continue
        own = choices if len(choices) == 1 else [choices[row] for row in rows.tolist()]
        nodes = [choice.node_of(block.record) for choice in own]
        values = _records(block, nodes, options)
        if len(own[0].field.cases) > 1 or own[0].field.cases[0].condition:
            for each, choice, node in zip(values, itertools.cycle(own), itertools.cycle(nodes)):
                if choice.needs_name(node, each, options):
                    each[RECORD_KEY] = node.record.name
        if block.count == batch.count:
            return values
        for row, each in zip(rows.tolist(), values, strict=True):
            records[row] = each
    return records


def keep_text_form(
    block: Block, rows: Array, records: list[Any], source: TextSource, lines: Array
) -> None:
    """Add the `_` keys of the text records at `rows`, or replace those records by None."""
    is_group = block.record.medium == "binary" or block.record.wraps
    if isinstance(block, ListBlock):
        block.keep_spelling([records[row] for row in rows.tolist()], source.form.newline)
    for distance, width in enumerate(block.layout.widths or [None]):
        own = lines + distance
        lengths = source.stops[own] - source.starts[own]
        is_uneven = lengths != (lengths if width is None else width)
        for row, length in zip(rows[is_uneven].tolist(), lengths[is_uneven].tolist(), strict=True):
            records[row] = None if is_group else records[row] | {"_length": length}
        is_framed = source.has_framing(own)
        for row, line in zip(rows[is_framed].tolist(), own[is_framed].tolist(), strict=True):
            records[row] = None if is_group else records[row] | source.framing(line, line)
        for at in np.flatnonzero(is_uneven & (lengths > (width or 0))).tolist():
            # A control character may follow the last column, and has to be kept.
            if source.line(own[at])[width:].strip(" "):
                records[rows[at]] = None


def _records(block: Block, nodes: list[Node], options: ParseOptions) -> list[Values]:
    fields = block.record.by_name
    columns = [
        _stored(block, field, options) if field.storage else itertools.repeat(None, block.count)
        for field in fields.values()
    ]
    rows = zip(*columns, strict=True) if columns else itertools.repeat((), block.count)
    records = list(map(dict, map(zip, itertools.repeat(list(fields)), rows)))
    for name, field in fields.items():
        if field.value is not None:
            for each, node in zip(records, itertools.cycle(nodes)):
                each[name] = field.value(node.scope(each))
        elif field.cases and (inner := block.inner(name)) is not None:
            choices = _choices(field, nodes, records, inner.items)
            values = _shared_out(trees(inner.batch, choices, options), inner.items)
            for each, value in zip(records, _with_absent(values, inner.items), strict=True):
                each[name] = value
    return records


def _choices(field: Field, nodes: list[Node], records: list[Values], items: Items) -> list[Choice]:
    """The choice of each inner record, or one for all of them."""
    deciding = [*dict(field.arguments).values(), *(case.condition for case in field.cases)]
    names = {name for each in deciding if each for name in each.names} - {"item"}
    if "index" in names:
        raise NeedsInterpreterError(f"the records of {field.name} depend on their index")
    if not names or (len(nodes) == 1 and names <= nodes[0].constants.keys()):
        return [Choice(nodes[0], field, nodes[0].constants)]
    owners, by_row = items.owners.tolist(), {}
    for row in dict.fromkeys(owners):
        node = nodes[row % len(nodes)]
        by_row[row] = Choice(node, field, node.scope(records[row]))
    return [by_row[row] for row in owners]


def _shared_out(values: list[Any], items: Items) -> list[Any]:
    if not items.extents:
        return values
    edges = np.cumsum(np.broadcast_to(items.counts, items.rows)).tolist()
    return [values[start:stop] for start, stop in itertools.pairwise([0, *edges])]


def _with_absent(values: list[Any], items: Items) -> list[Any]:
    if items.present is None:
        return values
    given = iter(values)
    return [next(given) if is_there else None for is_there in items.present.tolist()]


def _stored(block: Block, field: Field, options: ParseOptions) -> list[Any]:
    assert field.storage is not None
    if field.view and field.storage.holds != "integer":
        raise NeedsInterpreterError(f"{field.name} is a view, so it need not be canonical")
    if isinstance(block, ListBlock):
        return _listed(block, field)
    if (column := block.column((field.name,))) is None:
        return [None] * block.count
    if field.is_uneven and isinstance(block, VariableBlock):
        return _uneven(block, field, column.dtype)
    if (codec := _codec(block, field)) is None:
        is_exact = column.dtype.kind in "iuUO" and field.storage.terminator != "none"
        if field.repeated or not is_exact:
            raise NeedsInterpreterError(f"NumPy cannot hold {field.name} exactly")
        return list(column.tolist())
    items = Items(block.count, block.present(field))
    column = column if items.present is None else column[items.present]
    if field.repeated:
        return _with_absent(_arrays(column, codec, options), items)
    assert isinstance(column, np.ndarray)
    return _with_absent(_scalars(column, codec, field), items)


def _listed(block: ListBlock, field: Field) -> list[Any]:
    codec, _, values, items = block.tokens(field)
    rows = _shared_out(values, items)
    if field.count and codec.dtype.kind in "iufb":
        rows = [row if None in row else np.array(row, codec.dtype) for row in rows]
    return _with_absent(rows, items)


def _uneven(block: VariableBlock, field: Field, dtype: np.dtype[Any]) -> list[Any]:
    if field.prefix is not None and field.prefix.size is None:
        raise NeedsInterpreterError(f"the varints before {field.name} need not be canonical")
    items = block.span(field).items
    values = [block.codec(field, len(raw)).decode(raw) for raw in block.raws(field)]
    rows = _shared_out(values, items)
    return _with_absent(
        [np.array(row, dtype) for row in rows] if dtype.kind in "iuf" else rows, items
    )


def _codec(block: Block, field: Field) -> Codec | None:
    """None if the field's size varies."""
    if isinstance(block, FixedBlock):
        return block.layout.slots[field.name].codec
    if not isinstance(block, VariableBlock):
        raise NeedsInterpreterError("the spacing of a template is kept by the interpreter")
    size = block.span(field).size
    return block.codec(field, size) if isinstance(size, int) else None


def _scalars(column: Array, codec: Codec, field: Field) -> list[Any]:
    kind = column.dtype.kind
    if kind not in "iubfUV" or (field.storage and field.storage.terminator == "none"):
        if kind == "U":
            raise NeedsInterpreterError("NumPy drops the NULs that end a text")
        return [codec.decode(raw_of(codec, cells)) for cells in encode_all(codec, column)]
    values: list[Any] = column.tolist()
    if kind == "f" and np.isnan(column).any():
        with contextlib.suppress(CodecError):
            # Where a value can be missing, that is what a canonical NaN means.
            codec.encode(None)
            return [None if value != value else value for value in values]
    return values


def _arrays(column: Column, codec: Codec, options: ParseOptions) -> list[Any]:
    values = column.values if isinstance(column, RaggedArray) else column
    if isinstance(values, RaggedArray) or values.dtype.kind not in "iubf":
        raise NeedsInterpreterError("only lists of numbers are shared out by columns")
    is_view = options.lazy and codec.stored_dtype is not None
    values = values.astype(codec.stored_dtype if is_view else codec.dtype)
    values.flags.writeable = not is_view
    rows = list(RaggedArray(values, column.lengths) if isinstance(column, RaggedArray) else values)
    if np.ma.isMaskedArray(values):
        return [row if np.ma.is_masked(row) else row.data for row in rows]
    return rows

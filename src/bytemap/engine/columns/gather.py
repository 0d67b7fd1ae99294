"""Records at known positions to a `Batch`: each row's type, and the place of each of its fields."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from bytemap.engine.columns.block import (
    Batch,
    Block,
    FixedBlock,
    NeedsInterpreterError,
    rows_of,
)
from bytemap.engine.columns.parsed import (
    DelimitedBlock,
    ListBlock,
    TemplateBlock,
)
from bytemap.engine.columns.rows import Enclosing, Rows, shared_cells, take
from bytemap.engine.columns.variable import VariableBlock
from bytemap.engine.columns.variants import undecided, variant_blocks
from bytemap.engine.interpreter.choice import Choice, With
from bytemap.engine.interpreter.delimited import DelimitedNode
from bytemap.engine.interpreter.list_directed import ListNode
from bytemap.engine.interpreter.node import Node
from bytemap.engine.text_source import TextSource
from bytemap.fields.codec import Array, Cells, Mask, either
from bytemap.fields.text import BLANK
from bytemap.schema.expression import Scope


def gather(choice: Choice, rows: Rows, scope: Scope, only: str | None = None) -> Batch:
    """The records at `rows`, or those of one type. `scope` has the enclosing record's values."""
    field, layouts = choice.field, [node.layout for _, node in choice.cases]
    over = (
        scope.over if isinstance(scope, Enclosing) else lambda each: each.column(scope, len(rows))
    )
    params = {name: over(each) for name, each in field.arguments if name in choice.unbound}
    cells, slow = shared_cells(layouts, rows)
    is_one_type = len(layouts) == 1 and choice.cases[0][0] is None
    if cells is not None and is_one_type and only in (None, layouts[0].record.name):
        block = _block(choice.cases[0][1], rows, params, cells, None)
        block.mark(slow)
        return Batch.of(block)

    def block_of(node: Node, numbers: Array, is_peek: bool) -> Block:
        own = {name: take(each, numbers) for name, each in params.items()}
        return _block(node, rows[numbers], own, None, None, is_peek)

    left, parts = np.ones(len(rows), bool), []
    for condition, node in choice.cases:
        mask = left
        if condition is not None and (left.any() or not len(left)):
            item = _block(node, rows, params, cells, None, is_peek=True)
            mask = left & condition.holds_over(With(scope, item=item), len(rows))
            slow = either(slow, item.overruns if isinstance(item, VariableBlock) else None)
        left = left & ~mask
        if only not in (None, node.record.name):
            continue
        if cells is None and undecided(node):
            parts += variant_blocks(node, np.flatnonzero(mask), block_of)
        else:
            block = _block(node, rows, params, cells, None if mask.all() else mask)
            parts.append((block, np.flatnonzero(mask)))
    return Batch(len(rows), parts, either(slow, left))


def _block(
    node: Node,
    rows: Rows,
    params: Mapping[str, Any],
    cells: Cells | None,
    mask: Mask | None,
    is_peek: bool = False,
) -> Block:
    """The block of the rows in `mask`. A peek gathers only the fields that it is asked for."""
    layout, source, slow = node.layout, rows.source, None
    params = {name: take(each, mask) for name, each in params.items()}
    if cells is None:
        rows, mask = rows if mask is None else rows[mask], None
        if not is_peek or isinstance(source, TextSource):
            cells, slow = shared_cells([layout], rows)
    if cells is not None:
        own = rows_of(cells, mask)
        block: Block = FixedBlock(layout, own[:, : layout.size], params)
        if own.shape[1] != layout.size:
            slow = (own[:, layout.size :] != BLANK).any(axis=1)
    elif node.record.medium == "binary":
        return VariableBlock(node, rows, params, gather)
    elif node.record.medium == "line" or not isinstance(source, TextSource):
        raise NeedsInterpreterError(f"the columns of {node.record.name} vary")
    elif isinstance(node, DelimitedNode) and (source.end or not len(rows)):
        slow = rows.offsets >= rows.limits
        block = DelimitedBlock(node, source, np.minimum(rows.offsets, source.end - 1), params)
    elif node.record.delimiter:
        raise NeedsInterpreterError("the text has no lines")
    else:
        slow = rows.offsets >= rows.limits
        lines = (
            source.lines(np.minimum(rows.offsets, source.end - 1))
            if source.end
            else [""] * len(rows)
        )
        block = (
            ListBlock(node, lines, params)
            if isinstance(node, ListNode)
            else TemplateBlock(node, lines, params)
        )
    block.mark(slow)
    return block

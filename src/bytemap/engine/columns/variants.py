"""Records whose own values say how a field is stored, as groups of rows that store it alike.

A variant of a record has one of a field's alternatives, or one width, in place of the choice. It is
decoded as any other record is. A scale may differ in every row, so a variant only leaves it out,
and its block applies it afterwards.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from bytemap.engine.columns.block import Block, NeedsInterpreterError
from bytemap.engine.columns.parsed import column_type, extent_over, has_common_form
from bytemap.engine.interpreter.node import Node
from bytemap.engine.layout import fixed_slot, is_absent
from bytemap.fields.adapters import scaled
from bytemap.fields.codec import Array, Mask
from bytemap.fields.columns import with_missing
from bytemap.schema.model import Field, Record
from bytemap.tables.ragged import Column, RaggedArray

_MOST_VARIANTS = 64

BlockOf = Callable[[Node, Array, bool], Block]
"""`block_of(node, rows, is_peek)` gives the block of some rows, by their numbers."""


def undecided(node: Node) -> Field | None:
    """The first field whose encoding only a row's values can tell."""
    for field in node.record.fields:
        is_open = field.alternatives or (field.computed and not fixed_slot(field, node.constants))
        if is_open and not is_absent(field, node.constants):
            return field
    return None


def variant_blocks(node: Node, rows: Array, block_of: BlockOf) -> list[tuple[Block, Array]]:
    """A block for each variant among some rows, with the numbers of its own."""
    parts: list[tuple[Block, Array]] = []
    waiting: list[tuple[Node, Array, tuple[Field, ...]]] = [(node, rows, ())]
    while waiting:
        node, rows, replaced = waiting.pop()
        block = block_of(node, rows, (field := undecided(node)) is not None)
        for each in replaced:
            block.widened.setdefault(each.name, column_type(each, node.constants))
            if each.computed and "width" not in dict(each.computed):
                block.rescaled[each.name] = functools.partial(_rescaled, each)
        if field is None:
            parts.append((block, rows))
            continue
        for way, mask in _ways(field, block):
            variant = node.make(_variant(node.record, field, way), node.constants)
            waiting.append((variant, rows[mask], (*replaced, field)))
            if len(parts) + len(waiting) > _MOST_VARIANTS:
                raise NeedsInterpreterError(f"{field.name} is stored in too many ways")
        if Block.slow(block) is not None:
            raise NeedsInterpreterError(f"what decides {field.name} cannot be decoded")
    return parts


def _ways(field: Field, block: Block) -> Iterator[tuple[int, Mask]]:
    """Each alternative's number, or each width, that some rows have. There is at least one."""
    assert field.storage is not None
    present, ways = block.present(field), np.zeros(block.count, np.int64)
    if field.alternatives:
        if not has_common_form(field):
            raise NeedsInterpreterError(f"no one array holds all alternatives of {field.name}")
        ways -= 1
        for number, (condition, _) in reversed(list(enumerate(field.alternatives))):
            ways[... if condition is None else condition.holds_over(block, block.count)] = number
    elif width := dict(field.computed).get("width"):
        ways[... if present is None else present] = extent_over(width, block, present)
    elif (field.storage.min, field.storage.max) != (None, None):
        raise NeedsInterpreterError(f"the limits of {field.name} apply after its scale")
    stated = ways if present is None else ways[present]
    if (stated < 0).any():
        raise NeedsInterpreterError(f"no alternative of {field.name} applies")
    # Where the field is absent, any way will do.
    found = np.unique(stated).tolist() or [0 if field.alternatives else field.storage.width or 0]
    if present is not None:
        ways[~present] = found[0]
    return ((way, ways == way) for way in found)


@functools.lru_cache(512)
def _variant(record: Record, field: Field, way: int) -> Record:
    assert field.storage is not None
    computed = dict(field.computed)
    if field.alternatives:
        own = replace(field.alternatives[way].field, name=field.name)
    elif computed.pop("width", None):
        storage = replace(field.storage, width=way)
        own = replace(field, storage=storage, computed=tuple(computed.items()))
    else:
        own = replace(field, storage=replace(field.storage, scale=None, plus=None), computed=())
    fields = tuple(own if each is field else each for each in record.fields)
    return replace(record, fields=fields, template=record.origin)


def _rescaled(field: Field, block: Block, stored: Column) -> Column:
    """A column with the `scale` and `plus` of each row."""
    assert field.storage is not None
    storage = field.storage
    terms = {"scale": np.array(storage.scale or 1.0), "plus": np.array(storage.plus or 0.0)}
    terms |= {key: expression.over(block) for key, expression in field.computed}
    if any(each.ndim > 1 or each.dtype.kind not in "biuf" for each in terms.values()):
        raise NeedsInterpreterError(f"the scale of {field.name} is no number")
    scale, plus = (np.broadcast_to(each.astype(float), block.count) for each in terms.values())
    is_invalid, present = ~np.isfinite(scale + plus) | (scale == 0), block.present(field)
    block.mark(is_invalid if present is None else is_invalid & present)
    return _scaled_rows(stored, scale, plus)


def _scaled_rows(stored: Column, scale: Array, plus: Array) -> Column:
    if isinstance(stored, RaggedArray):
        terms = (np.repeat(each, stored.lengths) for each in (scale, plus))
        return RaggedArray(_scaled_rows(stored.values, *terms), stored.lengths)
    by_row = (-1, *[1] * (stored.ndim - 1))
    values = scaled(np.ma.getdata(stored), scale.reshape(by_row), plus.reshape(by_row))
    return with_missing(values, np.ma.getmaskarray(stored))

"""Bytes that belong to no field, in records with `gaps: keep`. A table has no place for them."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from bytemap.engine.columns.block import FixedBlock
from bytemap.engine.layout import Layout
from bytemap.engine.records import Records
from bytemap.fields.codec import Array
from bytemap.schema.model import Record

_CLAIMED = -1


def keeps_gaps(records: Iterable[Record], in_lists: bool = True) -> bool:
    """Whether these record types, or any inside them, have `gaps: keep`."""
    seen, waiting = set[int](), list(records)
    while waiting:
        if (record := waiting.pop()).keeps_gaps:
            return True
        seen.add(id(record))
        fields = (field for field in record.fields if in_lists or not field.repeated)
        waiting += [c.record for field in fields for c in field.cases if id(c.record) not in seen]
    return False


def with_gaps(tree: dict[str, Any], lossless: Mapping[str, Any]) -> dict[str, Any]:
    """A tree whose single records have their `_gaps`. The file's own depend on its lists."""
    merged = dict(tree)
    for name, value in tree.items():
        if isinstance(value, dict) and isinstance(other := lossless.get(name), dict):
            gaps = {"_gaps": other["_gaps"]} if "_gaps" in other else {}
            merged[name] = with_gaps(value, other) | gaps
    return merged


def has_gap_bytes(records: Records, only: str | None) -> bool:
    """Whether any record of a list, or any of one type, has more than fill in a gap."""
    types = [case.record for case in records.field.cases if only in (None, case.record.name)]
    return keeps_gaps(types) and any(_part_has_gap_bytes(part, only) for part in records.blocks())


def _part_has_gap_bytes(part: Records, only: str | None) -> bool:
    blocks = [block for block, _ in part.gather(only).parts] if part.is_fixed else []
    fixed = [block for block in blocks if isinstance(block, FixedBlock)]
    part.release()
    if fixed and len(fixed) == len(blocks):
        return any(map(_block_has_gap_bytes, fixed))
    odd = part.take(np.flatnonzero(part.noncanonical())).with_options(lossless=True, lazy=False)
    return any(map(_holds_gaps, odd))


def _block_has_gap_bytes(block: FixedBlock) -> bool:
    gaps = np.flatnonzero((fills := _fills(block.layout)) != _CLAIMED)
    return bool((block.cells[:, gaps] != fills[gaps]).any())


def _fills(layout: Layout) -> Array:
    """For each byte of a record, its fill if it is in a kept gap."""
    record = layout.record
    fills = np.full(layout.size or 0, record.fill if record.keeps_gaps else _CLAIMED)
    if record.frame:
        fills[: record.frame] = fills[-record.frame :] = _CLAIMED
    for slot in layout.slots.values():
        fills[slot.span] = _CLAIMED
        if slot.inner is not None and slot.inner.size == slot.item_size:
            fills[slot.span] = np.tile(_fills(slot.inner), math.prod(slot.shape))
    return fills


def _holds_gaps(value: Any) -> bool:
    if isinstance(value, dict):
        gaps = value.get("_gaps", {}).values()
        return any(isinstance(gap, bytes) for gap in gaps) or any(map(_holds_gaps, value.values()))
    return isinstance(value, list) and any(map(_holds_gaps, value))

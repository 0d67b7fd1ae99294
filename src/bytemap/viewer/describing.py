"""A node of the tree in words: its name, its type and its value."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from bytemap.errors import amount, path_text, shown
from bytemap.schema.model import Field
from bytemap.viewer.inspector import number_text
from bytemap.viewer.nodes import RecordsNode, TreeNode, ValueNode

_ITEMS = 6
_CHARACTERS = 120
_FIELDS_IN_PREVIEW = 4


def brief(node: TreeNode) -> dict[str, Any]:
    """What a row of the tree shows."""
    step, field = node.path[-1], node.field
    return {
        "path": node.path,
        "name": f"[{step}]" if isinstance(step, int) else step,
        "type": type_text(node),
        "value": value_text(node),
        "unit": field.unit if field and isinstance(node, ValueNode) else "",
        "span": node.span,
        "colour": colour_of(node) if isinstance(node, ValueNode) and node.span else None,
        "children": len(node.steps()),
        "failed": node.error is not None,
    }


def detailed(node: TreeNode) -> dict[str, Any]:
    """All that is shown of the selected node."""
    field, record = node.field, node.record
    return brief(node) | {
        "label": path_text(node.path),
        "doc": (field.doc if field else "") or (record.doc if record else ""),
        "facts": _facts(field) if field else [],
        "error": node.error and str(node.error),
    }


def colour_of(node: TreeNode) -> int:
    """A number that differs between neighbours, and is the same for a field in every record."""
    return node.position + sum(isinstance(step, str) for step in node.path)


def type_text(node: TreeNode) -> str:
    field = node.field
    if node.record is not None:
        return node.record.name
    if field is None:
        return ""
    if field.cases:
        name = " | ".join(dict.fromkeys(case.record.name for case in field.cases))
    else:
        name = field.storage.type if field.storage else "derived" if field.value else ""
    if isinstance(node, ValueNode) and isinstance(node.value, np.ndarray):
        return f"{name}[{', '.join(map(str, node.value.shape))}]"
    count = len(node.steps())
    return f"{name}[{count}]" if count or isinstance(node, RecordsNode) else name


def value_text(node: TreeNode) -> str:
    """A value, the length of a list, or the first values of a record."""
    if isinstance(node, RecordsNode):
        return amount(len(node.records), "record")
    if isinstance(node, ValueNode):
        return _spelled(node.value, node.field)
    if node.error is not None and not node.members:
        return "not read"
    texts = (value_text(each) for each in leaves(node) if isinstance(each, ValueNode))
    return ", ".join(itertools.islice(texts, _FIELDS_IN_PREVIEW))


def leaves(record: TreeNode) -> Iterator[TreeNode]:
    """The values and lists of a record, with those of its inner records."""
    for member in record.members.values():
        yield from leaves(member) if type(member) is TreeNode and member.members else [member]


def _spelled(value: Any, field: Field | None) -> str:
    if value is None or value is np.ma.masked:
        return "missing"
    if isinstance(value, list) or (isinstance(value, np.ndarray) and value.ndim):
        most = 1 if getattr(value, "ndim", 1) > 1 else _ITEMS
        items = [_spelled(each, field) for each in value[:most]]
        return f"[{', '.join([*items, '…'] if len(value) > most else items)}]"
    if isinstance(value, bytes | memoryview):
        kept = value[: _CHARACTERS // 3]
        return kept.hex(" ") + (" …" if len(kept) < len(value) else "")
    if isinstance(value, np.generic) and value.dtype.kind in "iufbU":
        value = value.item()
    if isinstance(value, str):
        text = shown(value[:_CHARACTERS], _CHARACTERS)
    else:
        text = number_text(value, field.storage.type if field and field.storage else "")
    name = field.code_names.get(value) if field and isinstance(value, int | float | str) else None
    return f"{text} ({name})" if name else text


def _facts(field: Field) -> list[tuple[str, str]]:
    """The keys of a field that explain its value or its place."""
    stored = field.storage
    facts = {
        "value": field.value,
        "at": field.at,
        "count": ", ".join(map(str, field.count)),
        "if": field.condition,
        "byte_order": stored and stored.byte_order,
        "bits": stored and stored.bits and "{} to {}".format(*stored.bits),
        "scale": stored and stored.scale,
        "plus": stored and stored.plus,
    }
    return [*((key, str(fact)) for key, fact in facts.items() if fact), *field.notes]

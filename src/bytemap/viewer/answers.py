"""What the page may ask about a snapshot. Each answer is plain data, and at most a screenful."""

from __future__ import annotations

import itertools
import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from bytemap.errors import RequestError, TreePath, amount, path_text, printable, shown
from bytemap.files.listing import Selection
from bytemap.viewer.describing import brief, colour_of, detailed, leaves, value_text
from bytemap.viewer.inspector import interpretations, visible
from bytemap.viewer.lines import TextLines
from bytemap.viewer.nodes import ByteSpan, RecordsNode, TreeNode, ValueNode, lists_below
from bytemap.viewer.workbench import Snapshot

MOST_ROWS = 200
MOST_COLUMNS = 400

_NUMBER = r"(0x[0-9a-f]{1,16}|[0-9]{1,19})"
_Opened = dict[Any, "_Opened"]
"""The open nodes of the tree: each open child's step, and what is open inside it."""
Answer = dict[str, Any]


def summary(snapshot: Snapshot) -> Answer:
    """What the page needs to know before it asks for anything else."""
    root, schema = snapshot.root, snapshot.schema
    return {
        "size": len(snapshot.data),
        "activity": snapshot.activity,
        "title": schema and (schema.title or schema.name),
        "schema_text": snapshot.schema_text,
        "has_fields": root is not None,
        "previewed": snapshot.previewed,
        "is_stale": snapshot.is_stale,
        "is_text": schema is not None and schema.program.file.is_text,
        "lines": snapshot.lines and snapshot.lines.count,
        "lists": [each.path for each in lists_below(root)] if root else [],
        "notices": [
            each._replace(message=printable(each.message))._asdict() for each in snapshot.notices
        ],
    }


def byte_rows(snapshot: Snapshot, first: int, count: int, width: int) -> Answer:
    """Rows of `width` bytes, from row `first` (from 0), and the fields that claim them."""
    width = _within(width, 1, 64)
    start = max(first, 0) * width
    data = snapshot.data[start : start + _within(count, 0, MOST_ROWS) * width]
    claims = _claims(snapshot, [ByteSpan(start, start + len(data))])
    return {"start": start, "hex": data.hex(), "claims": claims}


def text_rows(snapshot: Snapshot, first: int, count: int, left: int, width: int) -> Answer:
    """Lines from index `first`, less `left` columns, and the fields that claim them."""
    lines, rows, windows = _lines(snapshot), [], []
    for line in range(1, lines.count + 1)[max(first, 0) :][: _within(count, 0, MOST_ROWS)]:
        text, edges = lines.excerpt(line, max(left, 0) + 1, _within(width, 0, MOST_COLUMNS))
        rows.append({"line": line, "text": visible(text), "edges": edges})
        windows.append(ByteSpan(edges[0], edges[-1]))
    return {"rows": rows, "claims": _claims(snapshot, windows)}


def tree_rows(
    snapshot: Snapshot,
    opened: list[TreePath],
    first: int,
    count: int,
    reveal: TreePath | None = None,
) -> Answer:
    """Rows of the tree with these nodes open. It scrolls from `first` so that `reveal` is shown."""
    if (root := snapshot.root) is None:
        return {"first": first, "total": 0, "rows": []}
    inside, count = _nested(opened), _within(count, 1, MOST_ROWS)
    total = _rows_below(root, inside)
    if reveal and not first <= (row := _row_of(root, inside, reveal)) < first + count:
        first = row - count // 3
    first = _within(first, 0, max(total - count, 0))
    nodes = itertools.islice(_visible(root, inside, first), count)
    return {"first": first, "total": total, "rows": [brief(node) for node in nodes]}


def tree_row(snapshot: Snapshot, opened: list[TreePath], path: TreePath, move: int) -> Answer:
    """The selection that lies `move` rows below `path` in the tree."""
    root, inside = _root(snapshot), _nested(opened)
    if not (total := _rows_below(root, inside)):
        raise RequestError("no field was read")
    row = _within(_row_of(root, inside, path) + move, 0, total - 1)
    return select_path(snapshot, next(_visible(root, inside, row)).path) | {"row": row}


def table_rows(snapshot: Snapshot, path: TreePath, first: int, count: int) -> Answer:
    """Records of the list at `path`, from index `first`, with a column for each value in them."""
    node = _root(snapshot).follow(path)
    if not isinstance(node, RecordsNode):
        return {"first": 0, "total": 0, "columns": [], "rows": []}
    every, count = node.steps(), _within(count, 1, MOST_ROWS)
    first = _within(first, 0, max(len(every) - count, 0))
    columns: dict[TreePath, Answer] = {}
    rows = []
    for record in map(node.child, every[first : first + count]):
        cells = {each.path[len(record.path) :]: each for each in leaves(record)}
        for steps, cell in cells.items():
            unit, doc = (cell.field.unit, cell.field.doc) if cell.field else ("", "")
            heading = {"steps": steps, "name": path_text(steps), "unit": unit, "doc": doc}
            columns.setdefault(steps, heading)
        rows.append((record, cells))
    kept = list(columns)[:MOST_COLUMNS]
    return {
        "first": first,
        "total": len(every),
        "columns": [columns[steps] for steps in kept],
        "rows": [
            {
                "type": record.record and record.record.name,
                "failed": record.error is not None,
                "cells": [value_text(cells[steps]) if steps in cells else "" for steps in kept],
            }
            for record, cells in rows
        ],
    }


def select_path(snapshot: Snapshot, path: TreePath) -> Answer:
    """The node at a path, or the last one on the way there, and its bytes."""
    node = _root(snapshot).follow(path)
    return _selection(snapshot, node, node.span, None)


def select_bytes(snapshot: Snapshot, cursor: int, anchor: int | None = None) -> Answer:
    """The bytes from `anchor` to `cursor`, both included, and the field of the first of them."""
    last = max(len(snapshot.data) - 1, 0)
    cursor = _within(cursor, 0, last)
    low, high = sorted([cursor, cursor if anchor is None else _within(anchor, 0, last)])
    found = list(snapshot.root.claims(ByteSpan(low, low + 1))) if snapshot.root else []
    node = next((each.item_at(low) for each in found if isinstance(each, ValueNode)), None)
    span = ByteSpan(low, min(high + 1, len(snapshot.data)))
    return _selection(snapshot, node or next(iter(found), None), span, cursor)


def select_column(snapshot: Snapshot, line: int, column: int, anchor: int | None = None) -> Answer:
    """As `select_bytes`, with the cursor at a line and column, both from 1."""
    lines = _lines(snapshot)
    cursor = lines.byte_at(_within(line, 1, lines.count), max(column, 1))
    return select_bytes(snapshot, cursor, anchor)


def select_error(snapshot: Snapshot, offset: int | None, path: TreePath) -> Answer:
    """The byte of an error or a warning, with the field that it names."""
    if offset is None:
        return select_path(snapshot, path)
    answer = select_bytes(snapshot, offset)
    if not path:
        return answer
    return _selection(snapshot, _root(snapshot).follow(path), answer["span"], answer["cursor"])


def jump(snapshot: Snapshot, target: str, table: TreePath | None = None) -> Answer:
    """Select an offset, `line N`, `record N` of the list at `table`, or a path."""
    target = target.strip()
    if not (match := re.fullmatch(rf"(?i)(offset|line|record|#|)\s*{_NUMBER}", target)):
        return _jump_to_path(snapshot, target)
    word, digits = match[1].lower(), match[2].lower()
    number = int(digits, 16 if digits.startswith("0x") else 10)
    if word in ("", "offset"):
        if number >= len(snapshot.data):
            size = amount(len(snapshot.data), "byte")
            raise RequestError(f"there is no offset {number}; the file has {size}")
        return select_bytes(snapshot, number)
    if word == "line":
        if not 1 <= number <= (count := _lines(snapshot).count):
            raise RequestError(f"there is no line {number}; lines count from 1 to {count}")
        return select_column(snapshot, number, 1)
    node = _root(snapshot).follow(table or ())
    if not isinstance(node, RecordsNode):
        raise RequestError("this file has no list of records")
    if not 1 <= number <= len(node.steps()):
        held = f"{path_text(node.path)} has {amount(len(node.steps()), 'record')}, counted from 1"
        raise RequestError(f"there is no record {number}; {held}")
    return select_path(snapshot, (*node.path, number - 1))


ANSWERS: dict[str, Callable[..., Answer]] = {
    each.__name__: each
    for each in (
        *(summary, byte_rows, text_rows, tree_rows, tree_row, table_rows),
        *(select_path, select_bytes, select_column, select_error, jump),
    )
}


def _jump_to_path(snapshot: Snapshot, target: str) -> Answer:
    if snapshot.root is None or snapshot.root.record is None or not re.match(r"[^\W\d]", target):
        raise RequestError(
            f"{shown(target)} is no place; give an offset such as 512 or 0x200, line 7, "
            "record 7, or a path such as stars[6].name"
        )
    path = Selection.parse(snapshot.root.record, target).path
    if (node := snapshot.root.follow(path)).path != path:
        count = amount(len(node.steps()), "item")
        is_list = isinstance(node.steps(), range)
        hint = f"; {path_text(node.path)} has {count}, from [0]" if is_list else ""
        raise RequestError(f"this file has no {target}{hint}")
    return select_path(snapshot, path)


def _selection(
    snapshot: Snapshot, node: TreeNode | None, span: ByteSpan | None, cursor: int | None
) -> Answer:
    """`cursor` is None if the node was picked by its path."""
    answer: Answer = {"by_path": cursor is None, "node": None, "list": None, "types": []}
    if cursor is None and span is not None:
        cursor = span.start
    answer |= {"span": span, "cursor": cursor}
    if span is not None and cursor is not None:
        answer["types"] = interpretations(snapshot.data, *span)
        answer["place"] = snapshot.lines and snapshot.lines.place_of(cursor)
    if node is not None and node.path:
        answer["node"] = detailed(node)
        on_way = (_root(snapshot).follow(node.path[:end]) for end in range(len(node.path), 0, -1))
        answer["list"] = next((each.path for each in on_way if isinstance(each, RecordsNode)), None)
    return answer


def _claims(snapshot: Snapshot, windows: Sequence[ByteSpan]) -> list[Any]:
    """The span, colour and path of each claim. Words and delimiters have no colour."""
    if snapshot.root is None:
        return []
    nodes = {node.path: node for window in windows for node in snapshot.root.claims(window)}
    return [
        (node.span, colour_of(node) if isinstance(node, ValueNode) else None, path_text(path))
        for path, node in nodes.items()
    ]


def _nested(paths: list[TreePath]) -> _Opened:
    """A node whose parent is closed is left out."""
    top: _Opened = {}
    known: dict[TreePath, _Opened] = {(): top}
    for path in sorted(map(tuple, paths), key=len):
        if path and path[:-1] in known:
            known[path] = known[path[:-1]].setdefault(path[-1], {})
    return top


def _open_children(node: TreeNode, opened: _Opened) -> list[tuple[int, TreeNode, _Opened]]:
    """The index of each open child, the child, and what is open inside it, in order."""
    steps = node.steps()
    children = ((step, node.follow([step])) for step in opened)
    found = [(steps.index(s), child, opened[s]) for s, child in children if child is not node]
    return sorted(found, key=lambda each: each[0])


def _rows_below(node: TreeNode, opened: _Opened) -> int:
    inner = (_rows_below(child, inside) for _, child, inside in _open_children(node, opened))
    return len(node.steps()) + sum(inner)


def _row_of(node: TreeNode, opened: _Opened, path: Sequence[str | int]) -> int:
    """The row of a path among those below `node`; -1 for the node itself."""
    if not path or (child := node.follow(path[:1])) is node:
        return -1
    index = node.steps().index(path[0])
    above = (_rows_below(c, inside) for i, c, inside in _open_children(node, opened) if i < index)
    below = _row_of(child, opened[path[0]], path[1:]) + 1 if path[0] in opened else 0
    return index + sum(above) + below


def _visible(node: TreeNode, opened: _Opened, skip: int) -> Iterator[TreeNode]:
    """The rows below a node, less the first `skip`, whose records are not read."""
    steps, done = node.steps(), 0
    for index, child, inside in _open_children(node, opened):
        yield from map(node.child, steps[done + skip : index + 1])
        skip = max(skip - (index + 1 - done), 0)
        yield from _visible(child, inside, skip)
        skip, done = max(skip - _rows_below(child, inside), 0), index + 1
    yield from map(node.child, steps[done + skip :])


def _root(snapshot: Snapshot) -> TreeNode:
    return snapshot.root or TreeNode((), None)


def _lines(snapshot: Snapshot) -> TextLines:
    if snapshot.lines is None:
        raise RequestError("this file is not text, so it has no lines")
    return snapshot.lines


def _within(number: int, low: int, high: int) -> int:
    return max(low, min(number, high))

"""Where a part of a tree stands in its file."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from typing import Any

from bytemap.engine.interpreter.node import Node
from bytemap.engine.source import LimitError, ParseOptions, Place, Source, Trace
from bytemap.errors import ParseError, TreePath
from bytemap.schema.model import Field


def locate(node: Node, source: Source, path: TreePath) -> Place:
    """The place of the first value at or below `path`, in the record at the source's position."""
    return first_place(lambda again: node.read(again, ()), source, path)


def first_place(read: Callable[[Source], object], source: Source, path: TreePath) -> Place:
    """A tree holds no places, so this reads again as far as `path`. It suits single errors."""
    again = source.fork(source.position)
    again.options = ParseOptions(lossless=False, trace=_Search(path), lazy=True)
    try:
        with contextlib.suppress(ParseError, LimitError):
            read(again)
    except _Found as found:
        return found.place
    return Place()


class _Found(Exception):  # noqa: N818 - it ends a search
    def __init__(self, place: Place) -> None:
        self.place = place


class _Search(Trace):
    def __init__(self, path: TreePath) -> None:
        self._path = path

    def items(self, path: TreePath, count: int) -> range:
        index = self._path[len(path)] if self._path[: len(path)] == path != self._path else None
        return range(count)[index : index + 1] if isinstance(index, int) else range(count)

    def value(
        self, path: TreePath, field: Field | None, value: Any, raw: Any, place: Place
    ) -> None:
        if path[: len(self._path)] == self._path and any(part is not None for part in place):
            raise _Found(place)

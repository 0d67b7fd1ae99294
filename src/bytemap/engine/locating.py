"""Where a part of a tree stands in its file."""

from __future__ import annotations

import contextlib
from typing import Any

from bytemap import storage
from bytemap.engine.interpreter.node import Node
from bytemap.engine.source import LimitError, ParseOptions, Place, Source, Trace
from bytemap.errors import ParseError, TreePath
from bytemap.schema.model import Field


def locate(node: Node, source: Source, path: TreePath) -> Place:
    """The place of the first value at or below `path`, in the record at the source's position.

    A tree holds no places, so this reads again as far as that. It is meant for a single fault.
    """
    again = source.fork(source.position)
    again.options = ParseOptions(lossless=False, trace=_Search(path), shelf=storage.Shelf())
    try:
        with contextlib.suppress(ParseError, LimitError):
            node.read(again, ())
    except _Found as found:
        return found.place
    return Place()


class _Found(Exception):  # noqa: N818 - it ends a search
    def __init__(self, place: Place) -> None:
        self.place = place


class _Search(Trace):
    def __init__(self, path: TreePath) -> None:
        self._path = path

    def value(
        self, path: TreePath, field: Field | None, value: Any, raw: Any, place: Place
    ) -> None:
        if path[: len(self._path)] == self._path and any(part is not None for part in place):
            raise _Found(place)

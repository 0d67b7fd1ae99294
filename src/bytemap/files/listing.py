"""A file's fields as lines of text, written while the file is being parsed.

So a listing starts at once, and on a damaged file it shows all that came before the error.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from bytemap.engine.source import Place, Trace
from bytemap.errors import RequestError, TreePath, path_text, suggestion
from bytemap.schema.model import Field, Record

_BYTES_PER_LINE = 8
_LINES_PER_FIELD = 8
_ITEMS_PER_ARRAY = 8
_CHARACTERS = 100
_NAME_WIDTH = 22
_INDEX = re.compile(r"\[(\d{1,18})\]")
_NAME = re.compile(r"`([^`]+)`|([^.\[\]`]+)(?=[.\[]|$)")
_LAST_NAME = re.compile(r"`([^`]+)`|([^`]+?)(?=(?:\[\d+\])*$)")


class Selection(NamedTuple):
    """A path in the tree, and records `first` to `last` of its lists, counting from 1."""

    path: TreePath = ()
    first: int = 1
    last: int | None = None

    @classmethod
    def parse(
        cls, file: Record, path: str = "", first: int = 1, last: int | None = None
    ) -> Selection:
        """Check a path such as `stars[3].position` against the schema.

        A name may have dots and brackets of its own, and may be put between backticks.
        """
        steps: list[str | int] = []
        rest, records = path, [file]
        while rest:
            if steps and (index := _INDEX.match(rest)):
                steps.append(int(index[1]))
                rest = rest[index.end() :]
                continue
            fields = [field for record in records for field in record.by_name.values()]
            name, rest = _first_name(rest.removeprefix("."), fields, path)
            steps.append(name)
            found = [each for each in fields if each.name == name] or [f for f in fields if f.loop]
            records = [case.record for field in found for case in field.cases]
        return cls(tuple(steps), first, last)

    def follow(self, path: TreePath) -> TreePath | None:
        """What is left of the selected path below `path`; None if `path` leads elsewhere.

        An index that the selected path leaves out matches the range, if it is the first such.
        """
        rest, ranged = self.path, False
        for step in path:
            if rest and isinstance(step, int) == isinstance(rest[0], int):
                if step != rest[0]:
                    return None
                rest = rest[1:]
            elif isinstance(step, int) and not ranged:
                ranged = True
                if not self.first <= step + 1 <= (self.last or step + 1):
                    return None
            elif rest and not isinstance(step, int):
                return None
        return rest


class Listing(Trace):
    """A parser's trace that writes a line for each record and field."""

    def __init__(
        self, write: Callable[[str], None], selection: Selection, with_bytes: bool, whole: bool
    ) -> None:
        self._write, self._selection = write, selection
        self._with_bytes, self._whole = with_bytes, whole
        self._heading: TreePath | None = ()
        self._has_range = (selection.first, selection.last) != (1, None)
        self._kinds: list[str] = []
        self.lines = 0

    def items(self, path: TreePath, count: int) -> range:
        selection, rest = self._selection, self._selection.follow(path)
        if rest is None:
            return range(0)
        if rest and isinstance(rest[0], int):
            return range(count)[rest[0] : rest[0] + 1]
        inside_range = _indices_in(path) > _indices_in(selection.path)
        return range(count) if inside_range else range(count)[selection.first - 1 : selection.last]

    def record(self, path: TreePath, name: str) -> None:
        self._kinds[len(path) :] = [""] * (len(path) - len(self._kinds)) + [name]

    def value(
        self, path: TreePath, field: Field | None, value: Any, raw: Any, place: Place
    ) -> None:
        rest = self._selection.follow(path)
        if rest is None or _indices_in(rest) < len(rest):
            return
        if self._has_range and not _indices_in(path):
            return
        if field is None:
            if self._with_bytes:
                self._line(path, "(unclaimed)", f"{len(raw)} bytes", raw, place)
            return
        own = max(index for index, step in enumerate(path) if step == field.name)
        if rest and isinstance(value, np.ndarray | list):
            value = _item(value, rest)
        name = path_text(path[own:] + rest)
        self._line(path[:own], name, self._described(field, value), raw, place)

    def _line(self, record: TreePath, name: str, text: str, raw: Any, place: Place) -> None:
        margin = " " * (12 + 3 * _BYTES_PER_LINE) if self._with_bytes else ""
        if record != self._heading:
            self._heading = record
            kind = self._kinds[len(record)] if len(record) < len(self._kinds) else ""
            heading = margin + (path_text(record) or "file")
            self._write(f"{heading} ({kind})" if kind and record else heading)
        label = f"{'  ' if record else ''}{name:<{_NAME_WIDTH}} {text}"
        self.lines += 1
        if not self._with_bytes:
            self._write(label)
            return
        shown = len(raw) if self._whole else min(len(raw), _BYTES_PER_LINE * _LINES_PER_FIELD)
        for start in range(0, shown or 1, _BYTES_PER_LINE):
            where = "" if place.offset is None else f"{place.offset + start:08x}"
            where = f"{place.line}:{place.column}" if place.line and not start else where
            octets = bytes(raw[start : start + _BYTES_PER_LINE]).hex(" ").ljust(3 * _BYTES_PER_LINE)
            self._write(f"{where:>9}  {octets} {'' if start else label}".rstrip())
        if shown < len(raw):
            self._write(f"{'':>9}  ... {len(raw) - shown} more bytes")

    def _described(self, field: Field, value: Any) -> str:
        name = field.code_names.get(value) if isinstance(value, int | float | str) else None
        unit = field.unit if value is not None else ""
        return " ".join(filter(None, [self._spelled(value), unit, name and f"({name})"]))

    def _spelled(self, value: Any) -> str:
        if isinstance(value, np.ndarray):
            if self._whole or value.size <= _ITEMS_PER_ARRAY:
                return self._spelled(value.tolist())
            first = self._spelled(value.reshape(-1)[:_ITEMS_PER_ARRAY].tolist())
            return f"{first[:-1]}, ...] ({' x '.join(map(str, value.shape))})"
        if isinstance(value, list):
            return f"[{', '.join(map(self._spelled, value))}]"
        if isinstance(value, bytes | str):
            kept = value if self._whole else value[:_CHARACTERS]
            text = kept.hex() if isinstance(kept, bytes) else repr(kept)
            return f"{text}..." if len(kept) < len(value) else text
        return "missing" if value is None else repr(value)


def _first_name(text: str, fields: list[Field], path: str) -> tuple[str, str]:
    """The name of one of `fields` that a part of `path` starts with, and the text after it."""
    names = dict.fromkeys(field.name for field in fields)
    for name in sorted(names, key=len, reverse=True):
        for spelled in (name, f"`{name}`"):
            if text.startswith(spelled) and (rest := text[len(spelled) :])[:1] in ("", ".", "["):
                return name, rest
    # The names that `for` makes are not known until the file is read.
    is_open = any(field.loop for field in fields)
    ends_path = is_open and not any(field.loop and field.cases for field in fields)
    if (match := (_LAST_NAME if ends_path else _NAME).match(text)) is None:
        raise RequestError(f"{path!r} is not a path such as header.total or stars[3]")
    name = match[1] or match[2]
    if not is_open:
        advice = suggestion(name, names)
        raise RequestError(f"in the path {path}, there is no field {name!r}; {advice}")
    return name, text[match.end() :]


def _indices_in(path: TreePath) -> int:
    return sum(isinstance(step, int) for step in path)


def _item(items: Any, indices: TreePath) -> Any:
    for index in map(int, indices):
        if not isinstance(items, np.ndarray | list) or index >= len(items):
            raise RequestError(f"there is no item {path_text(indices)}")
        items = items[index]
    return items.item() if isinstance(items, np.generic) else items

"""Values that are measured one by one: those with a `prefix`, and lists of any that show their end.

Each item takes at least a byte, so the size of the data bounds the work whatever a count says. An
item that encoding would not give back is kept in `_raw` whole, with its prefix.
"""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from bytemap.engine.build_context import BuildContext, settle
from bytemap.engine.interpreter.leaves import Values, keep_raw, usable_raw
from bytemap.engine.interpreter.members import needed_size
from bytemap.engine.interpreter.node import Node
from bytemap.engine.layout import codec_of, extent
from bytemap.engine.source import Source
from bytemap.errors import TreePath, amount, shown
from bytemap.fields import columns, sizes
from bytemap.fields.codec import CodecError, as_bytes
from bytemap.schema.expression import Scope, constant
from bytemap.schema.model import Field


def value_spans(
    field: Field, order: str, data: memoryview, start: int, limit: int, count: int | None
) -> Iterator[tuple[int, int]]:
    """The start and stop of each value, without its prefix. With no `count`, they reach `limit`.

    Raises CodecError at a value that would pass the limit.
    """
    prefix, number, measure = field.prefix, 0, _measurer(field)
    while start < limit if count is None else number < count:
        size = measure(data, start, limit)
        if prefix is not None:
            used = size
            size = codec_of(prefix, used, order).decode(bytes(data[start : start + used]))
            start += used
            if not 0 <= size <= limit - start:
                raise CodecError(f"a length of 0 to {amount(limit - start, 'byte')}, not {size}")
        yield start, start + size
        start, number = start + size, number + 1


@functools.lru_cache(256)
def _measurer(field: Field) -> Callable[[memoryview, int, int], int]:
    """What gives the size of a value's prefix, or of a value that has none."""
    first = field.prefix or field
    storage, size = first.storage, constant(first.size)
    assert storage is not None

    def fixed(data: memoryview, start: int, limit: int) -> int:
        if start + size > limit:
            raise CodecError(f"a length of type {storage.type}")
        return int(size)

    return fixed if size else sizes.measurer(storage)


def item_count(field: Field, scope: Scope) -> int | None:
    """How many values a field has. None if they take all the room that there is."""
    if field.open_ended:
        return None
    return extent(field.count[0], scope) if field.count else 1


class UnevenValues:
    """A list of numbers becomes a NumPy array, and a list of text or bytes a Python list."""

    def __init__(self, node: Node, field: Field) -> None:
        self._field, self._order = field, node.constants["byte_order"]

    def _steps(self, index: int) -> TreePath:
        return (self._field.name, index) if self._field.repeated else (self._field.name,)

    def _key(self, index: int) -> str:
        return f"{self._field.name}[{index}]" if self._field.repeated else self._field.name

    def read(self, source: Source, values: Values, scope: Scope, path: TreePath) -> None:
        field, data, first = self._field, source.data, source.position
        count = item_count(field, scope)
        source.require(count or 0, (*path, field.name))
        items: list[Any] = []
        stop = source.limit
        try:
            for start, stop in value_spans(field, self._order, data, first, source.limit, count):
                value = codec_of(field, stop - start, self._order).decode(bytes(data[start:stop]))
                raw = bytes(data[source.position : stop])
                if source.options.lossless and not self._rebuilds(value, raw):
                    keep_raw(values, self._key(len(items)), raw)
                items.append(value)
                source.position, stop = stop, source.limit
        except CodecError as error:
            rest = bytes(data[source.position : min(stop, source.position + 40)])
            found, own_path = shown(rest) if rest else "no bytes", (*path, *self._steps(len(items)))
            raise source.error(own_path, found=found, expected=error.expected) from None
        values[field.name] = self._listed(items) if field.repeated else items[0]
        if (trace := source.options.trace) is not None:
            whole, place = data[first : source.position], source.place(first)
            trace.value((*path, field.name), field, values[field.name], whole, place)

    def _listed(self, items: list[Any]) -> Any:
        dtype = codec_of(self._field, 8, self._order).dtype
        return np.array(items, dtype) if dtype.kind in "iuf" else items

    def write(self, context: BuildContext) -> None:
        field, sink, path = self._field, context.sink, (*context.path, self._field.name)
        if field.repeated and field.name not in context and field.default is None:
            context[field.name] = []
        given = context.settled(field.name)
        items = given if field.repeated else [given]
        if not isinstance(items, list | tuple) and getattr(items, "ndim", 0) == 0:
            raise sink.error(path, found=shown(given), expected="a list")
        if field.count:
            settle(field.count[0], context, len(items), sink, path, "items")
        hints, is_bytes = context.hints("_raw"), field.storage and field.storage.type == "bytes"
        for index, item in enumerate(items):
            value = columns.plain(item) if isinstance(item, np.generic | np.ndarray) else item
            kept = hints.get(self._key(index))
            try:
                value = as_bytes(value) if is_bytes else value
                raw = kept if kept and self._holds(kept, value) else self._encoded(value)
            except CodecError as error:
                own_path = (*context.path, *self._steps(index))
                raise sink.error(own_path, found=shown(value), expected=error.expected) from None
            sink.write(as_bytes(raw), path)

    def _encoded(self, value: Any) -> bytes:
        field, prefix = self._field, self._field.prefix
        raw = bytes(codec_of(field, needed_size(field, value), self._order).encode(value))
        if prefix is None:
            return raw
        size = constant(prefix.size) or needed_size(prefix, len(raw))
        try:
            return bytes(codec_of(prefix, size, self._order).encode(len(raw))) + raw
        except CodecError as error:
            raise CodecError(f"a length that is {error.expected}, not {len(raw)}") from None

    def _rebuilds(self, value: Any, raw: bytes) -> bool:
        with contextlib.suppress(CodecError):
            return self._encoded(value) == raw
        return False

    def _holds(self, kept: Any, value: Any) -> bool:
        """Whether kept bytes are one whole item, and still decode to `value`."""
        with contextlib.suppress(CodecError):
            raw = as_bytes(kept)
            ((start, stop),) = value_spans(
                self._field, self._order, memoryview(raw), 0, len(raw), 1
            )
            codec = codec_of(self._field, stop - start, self._order)
            return stop == len(raw) and usable_raw(codec, raw[start:], value) is not None
        return False

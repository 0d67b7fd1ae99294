"""Fields whose bytes another library decodes: a user's `Construct`, and compressed data.

Both keep the stored bytes in `_raw` if encoding the value would give others.
"""

from __future__ import annotations

import contextlib
import io
import itertools
import json
import math
import zlib
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from bytemap import storage
from bytemap.engine.build_context import BuildContext, UnknownValueError, peek_extent, settle
from bytemap.engine.interpreter.leaves import Values, keep_raw
from bytemap.engine.interpreter.node import Node, Step
from bytemap.engine.layout import extent
from bytemap.engine.sink import Sink
from bytemap.engine.source import Source
from bytemap.errors import TreePath, amount, shown
from bytemap.fields.codec import NON_FINITE, CodecError, as_bytes
from bytemap.schema.expression import ExpressionError, Scope
from bytemap.schema.model import TO_END, Field

MAX_INFLATED = 256 << 20
"""The most bytes that one compressed field may expand to."""

_GZIP_MARK = b"\x1f\x8b"
_WINDOWS = {"zlib": 15, "gzip": 31, "deflate": -15}
_CHUNK = 1 << 16


class ConstructField:
    """A field whose type is a `construct.Construct`. Its context holds the fields before it."""

    def __init__(self, node: Node, field: Field) -> None:
        assert field.storage is not None
        self._field, self._type = field, field.storage.type
        names = (each.name for each in node.record.fields)
        earlier = itertools.takewhile(lambda name: name != field.name, names)
        self._visible = [*node.record.params, *filter(node.record.by_name.__contains__, earlier)]

        # A size or count may yet be computed, which its default must not forestall.
        with_default = {each.name for each in node.record.fields if each.default}
        self._has_default = with_default - node.model.inferable

    def read(self, source: Source, values: Values, scope: Scope, path: TreePath) -> None:
        field, start, own_path = self._field, source.position, (*path, self._field.name)
        size = None if field.size is None else extent(field.size, scope)
        count = extent(field.count[0], scope) if field.count else None
        source.require(size or 0, own_path)
        source.check_empty_limit(count or 0, own_path)
        data = source.data[start : source.limit if size is None else start + size]
        earlier = self._earlier(scope)
        try:
            value, used = self._parse(data, count, earlier)
        except CodecError as error:
            found = shown(bytes(data[:40]))
            raise source.error(own_path, found=found, expected=error.expected) from None
        if size is not None or field.ends == TO_END:
            used = len(data)
        values[field.name], source.position = value, start + used
        if source.options.lossless and not self._rebuilds(value, bytes(data[:used]), earlier):
            keep_raw(values, field.name, bytes(data[:used]))
        if source.options.trace is not None:
            source.options.trace.value(own_path, field, value, data[:used], source.place(start))

    def write(self, context: BuildContext) -> None:
        field, sink, path = self._field, context.sink, (*context.path, self._field.name)
        value = context.settled(field.name) if field.default else context.get(field.name)
        value = _from_table(value)
        if field.repeated and not isinstance(value, list | tuple | np.ndarray):
            raise sink.error(path, found=shown(value), expected="a list")
        if field.count:
            settle(field.count[0], context, len(value), sink, path, "items")
        for name in filter(self._has_default.__contains__, self._visible):
            context.settled(name)
        earlier = self._earlier(context) | dict(context)
        try:
            raw = self._kept(context, value, earlier)
            raw = self._build(value, earlier) if raw is None else raw
        except CodecError as error:
            raise sink.error(path, found=shown(value), expected=error.expected) from None
        # Later fields must see what was written, which a `Rebuild` or a `RawCopy` decides itself.
        with contextlib.suppress(CodecError):
            count = len(value) if field.count else None
            context[field.name] = self._parse(memoryview(raw), count, earlier)[0]
        if field.size is not None:
            settle(field.size, context, len(raw), sink, path, "bytes")
        sink.write(raw, path)

    def _earlier(self, scope: Scope) -> Values:
        earlier = {}
        for name in self._visible:
            with contextlib.suppress(KeyError, UnknownValueError, ExpressionError):
                earlier[name] = scope[name]
        return earlier

    def _kept(self, context: BuildContext, value: Any, earlier: Values) -> bytes | None:
        with contextlib.suppress(CodecError):
            kept = as_bytes(context.hints("_raw").get(self._field.name))
            count = len(value) if self._field.count else None
            if _as_dumped(self._parse(memoryview(kept), count, earlier)[0]) == _as_dumped(value):
                return kept
        return None

    def _rebuilds(self, value: Any, raw: bytes, earlier: Values) -> bool:
        """Whether the value gives back its bytes, as it is and by way of JSON."""
        with contextlib.suppress(CodecError):
            return self._build(value, earlier) == raw == self._build(_as_dumped(value), earlier)
        return False

    def _parse(self, data: memoryview, count: int | None, earlier: Values) -> tuple[Any, int]:
        """The value at the start of `data`, and the bytes that it takes."""
        field, stream, context = self._field, storage.reader(data), _context(earlier, True)
        items: list[Any] = []
        try:
            while stream.tell() < len(data) if field.open_ended else len(items) < _one_if(count):
                start = stream.tell()
                items.append(_plain(field.construct._parsereport(stream, context, self._type)))
                if field.open_ended and stream.tell() <= start:
                    raise ValueError("an item takes no room, so the list would never end")
            if (used := stream.tell()) > len(data):
                raise ValueError("it passes the end of the data")
        except Exception as error:  # A user's Construct may raise anything.
            raise self._error(error) from None
        return items if field.repeated else items[0], used

    def _build(self, value: Any, earlier: Values) -> bytes:
        def attempt(given: Any) -> bytes:
            stream, context = io.BytesIO(), _context(earlier, False)
            for item in given if self._field.repeated else [given]:
                self._field.construct._build(item, stream, context, self._type)
            return stream.getvalue()

        def reads_back(raw: bytes) -> bool:
            with contextlib.suppress(CodecError):
                return bool(_as_dumped(self._parse(memoryview(raw), None, earlier)[0]) == value)
            return False

        built, errors = [], []
        for read in (_from_table, _from_dump, _from_cells, _from_dumped_cells):
            try:
                built.append(attempt(read(value)))
            except Exception as error:  # A user's Construct may raise anything.
                errors.append(error)
                continue
            # Text may mean bytes. `Optional` does not refuse the wrong one, but builds nothing.
            if not isinstance(value, str) or reads_back(built[-1]):
                return built[-1]
        if not built:
            raise self._error(errors[0])
        return max(built, key=bool)

    def _error(self, error: Exception) -> CodecError:
        reason = str(error).rpartition("\n")[2]
        return CodecError(f"a valid {self._type} ({type(error).__name__}: {reason})")


def _one_if(count: int | None) -> int:
    return 1 if count is None else count


def _context(earlier: Values, is_parsing: bool) -> Any:
    from construct import Container

    def contained(value: Any) -> Any:
        is_record = isinstance(value, dict)
        return Container({k: contained(v) for k, v in value.items()}) if is_record else value

    context = contained(earlier)
    context.update({"_parsing": is_parsing, "_building": not is_parsing, "_sizing": False})
    context["_params"] = context
    return context


def _plain(value: Any) -> Any:
    """construct's containers and labelled numbers as plain data."""
    if isinstance(value, dict):
        return {key: _plain(each) for key, each in dict.items(value) if key != "_io"}
    if isinstance(value, list):
        return list(map(_plain, value))
    if isinstance(value, str):
        return "".join(value)
    return int(value) if isinstance(value, int) and not isinstance(value, bool) else value


def _as_dumped(value: Any) -> Any:
    """A value as it comes back from JSON."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: _as_dumped(each) for key, each in dict(value).items()}
    if isinstance(value, list | tuple):
        return list(map(_as_dumped, value))
    if isinstance(value, float) and not math.isfinite(value):
        return next(name for name, each in NON_FINITE.items() if str(each) == str(value))
    return value.hex() if isinstance(value, bytes | bytearray) else value


def _from_dump(value: Any) -> Any:
    """A value with the text that JSON has for bytes and for NaN turned back."""
    if isinstance(value, Mapping):
        return {key: _from_dump(each) for key, each in dict(value).items()}
    if isinstance(value, list):
        return list(map(_from_dump, value))
    if isinstance(value, str):
        with contextlib.suppress(CodecError):
            return NON_FINITE[value] if value in NON_FINITE else as_bytes(value)
    return value


def _from_table(value: Any) -> Any:
    """A row of a column as plain data, without the masked items that pad its lists."""
    if not isinstance(value, np.ndarray | np.generic):
        return value
    if not value.ndim:
        return value.tolist()
    rows = list(np.asanyarray(value))
    while rows and np.size(rows[-1]) and np.ma.getmaskarray(rows[-1]).all():
        rows.pop()
    return list(map(_from_table, rows))


def _from_cells(value: Any) -> Any:
    """The value of a table file's cell, or of a list of them, which hold JSON."""
    return list(map(_from_cells, value)) if isinstance(value, list) else json.loads(value)


def _from_dumped_cells(value: Any) -> Any:
    return _from_dump(_from_cells(value))


class Compressed:
    """A compressed field. `inner` reads and writes what it expands to."""

    def __init__(self, field: Field, inner: Step) -> None:
        assert field.compression is not None
        self._field, self._inner = field, inner
        self._method, self._size = field.compression
        self._key = f"{field.name} ({self._method})"

    def read(self, source: Source, values: Values, scope: Scope, path: TreePath) -> None:
        field, start, own_path = self._field, source.position, (*path, self._field.name)
        size = None if self._size is None else extent(self._size, scope)
        source.require(size or 0, own_path)
        data = source.data[start : source.limit if size is None else start + size]
        try:
            content, used = self._inflate(data)
        except CodecError as error:
            found = shown(bytes(data[:40]))
            raise source.error(own_path, found=found, expected=error.expected) from None
        raw = data[:used] if size is None else data
        inflated = _Inflated(content, source)
        self._inner.read(inflated, values, scope, path)
        if (extra := len(content) - inflated.position) > 0:
            raise inflated.error(own_path, found=amount(extra, "more byte"), expected="the end")
        if source.options.lossless and self._deflate(content) != raw:
            keep_raw(values, self._key, bytes(raw))
        if source.options.trace is not None:
            source.options.trace.value(
                own_path, field, values[field.name], raw, source.place(start)
            )
        source.position = start + len(raw)

    def write(self, context: BuildContext) -> None:
        sink, path, stream = context.sink, (*context.path, self._field.name), io.BytesIO()
        context.sink = Sink(stream)
        try:
            self._inner.write(context)
            context.sink.finish()
        finally:
            context.sink = sink
        if len(content := stream.getvalue()) > MAX_INFLATED:
            found = amount(len(content), "byte")
            raise sink.error(path, found=found, expected=f"at most {MAX_INFLATED} to compress")
        raw = self._kept(context, content) or self._deflate(content)
        if self._size is not None:
            settle(self._size, context, len(raw), sink, path, "bytes")
        sink.write(raw, path)

    def _kept(self, context: BuildContext, content: bytes) -> bytes | None:
        with contextlib.suppress(CodecError):
            kept = as_bytes(context.hints("_raw").get(self._key))
            inflated, used = self._inflate(memoryview(kept))
            if inflated == content:
                is_sized = self._size is not None and peek_extent(self._size, context) is not None
                return kept if is_sized else kept[:used]
        return None

    def _inflate(self, data: memoryview) -> tuple[bytes, int]:
        """What the stream at the start of `data` expands to, and the bytes that it takes."""
        inflater, content, used = zlib.decompressobj(_WINDOWS[self._method]), bytearray(), 0
        try:
            while used < len(data) or inflater.unused_data:
                if inflater.eof:
                    used -= len(inflater.unused_data)
                    # With no size, a further gzip member may be the next field's.
                    goes_on = self._method == "gzip" and data[used : used + 2] == _GZIP_MARK
                    if self._size is None or not goes_on:
                        return bytes(content), used
                    inflater = zlib.decompressobj(_WINDOWS[self._method])
                chunk = data[used : used + _CHUNK]
                content += inflater.decompress(chunk, MAX_INFLATED + 1 - len(content))
                used += len(chunk)
                if len(content) > MAX_INFLATED:
                    raise CodecError(f"data that expands to at most {MAX_INFLATED >> 20} MiB")
        except zlib.error as error:
            reason = str(error).rpartition(": ")[2]
            raise CodecError(f"{self._method} data ({reason})") from None
        if not inflater.eof:
            raise CodecError(f"{self._method} data that is not cut short")
        return bytes(content), used

    def _deflate(self, content: bytes) -> bytes:
        return zlib.compress(content, wbits=_WINDOWS[self._method])


class _Inflated(Source):
    """What a compressed field expands to. Errors give the field's offset in the file."""

    def __init__(self, content: bytes, outer: Source) -> None:
        super().__init__(memoryview(content), replace(outer.options, trace=None))
        self._place = outer.place(outer.position)

    def place(self, position: int, skip: int = 0, size: int = 0) -> Any:
        return self._place

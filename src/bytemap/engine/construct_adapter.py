"""A record as a `construct.Construct`, to use alone or inside others."""

from __future__ import annotations

import contextlib
import io
import mmap
import os
import weakref
from typing import TYPE_CHECKING, Any, BinaryIO

import construct

from bytemap.engine.interpreter.leaves import Values
from bytemap.engine.interpreter.node import Node
from bytemap.engine.interpreter.section import line_rules
from bytemap.engine.sink import Sink, TextSink
from bytemap.engine.source import LimitError, ParseOptions, Source
from bytemap.engine.text_form import TextForm
from bytemap.engine.text_lines import PLAIN_LINES
from bytemap.engine.text_source import TextSource
from bytemap.errors import BuildError, ParseError

if TYPE_CHECKING:
    Construct = construct.Construct[Any, Any]
else:
    Construct = construct.Construct

_FIRST_LINES = 4


class RecordConstruct(Construct):
    """Parsing or building a record costs about its own size, however long the stream is."""

    def __init__(self, node: Node) -> None:
        super().__init__()
        self._node, self._record = node, node.record
        fields = (field for part in node.record.parts for field in part.fields)
        self._rules = line_rules(node.model)
        self._copies = weakref.WeakKeyDictionary[BinaryIO, bytes]()
        self._has_pointers = any(field.at is not None for field in fields)

    def _parse(self, stream: Any, context: Any, path: str) -> Values:
        try:
            return self._parse_text(stream) if self._record.is_text else self._parse_bytes(stream)
        except LimitError as limit:
            raise limit.error from None

    def _parse_bytes(self, stream: BinaryIO) -> Values:
        start, size = stream.tell(), self._node.layout.size
        if size is not None:
            return self._node.read(Source(memoryview(stream.read(size)), ParseOptions()), ())
        # Offsets count from the start of the stream, and `to_end` reaches its end.
        source = Source(self._contents(stream), ParseOptions()).fork(start)
        values = self._node.read(source, ())
        stream.seek(source.position)
        return values

    def _contents(self, stream: BinaryIO) -> memoryview:
        """All of a stream, without reading it again for each record."""
        if type(stream) is io.BytesIO:
            return memoryview(stream.getvalue())
        size = stream.seek(0, os.SEEK_END)
        if isinstance(stream, io.BufferedReader | io.BufferedRandom | io.FileIO) and size:
            stream.flush()
            with contextlib.suppress(OSError, ValueError):
                return memoryview(mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ))
        if len(self._copies.get(stream, b"")) != size:
            stream.seek(0)
            self._copies[stream] = stream.read()
        return memoryview(self._copies.get(stream, b""))

    def _parse_text(self, stream: BinaryIO) -> Values:
        """Reads ever more lines, until the record ends before the last of them."""
        start, stride = stream.tell(), self._node.layout.stride
        lines: list[bytes] = []
        wanted = stride or _FIRST_LINES
        while True:
            is_all = not _read_lines(stream, lines, wanted) or (
                stride is not None and self._rules == PLAIN_LINES
            )
            text = memoryview(b"".join(lines))
            source = TextSource(text, ParseOptions(), self._node.model.encoding, None, self._rules)
            try:
                values = self._node.read(source, ())
                if is_all or source.position <= source.end // 2:
                    break
            except ParseError:
                if is_all:
                    raise
            wanted = 3 * len(lines)
        used = source.text(0, source.end_of(source.position - 1))
        stream.seek(start + len(source.form.encode(used)))
        return values

    def _build(self, obj: Any, stream: Any, context: Any, path: str) -> Any:
        start = stream.tell() if self._has_pointers else 0
        built = _ShiftedStream(start)
        if self._record.is_text:
            sink: Sink = TextSink(
                built, TextForm.from_tree({}, self._node.model.encoding), self._rules
            )
        else:
            sink = Sink(built)
        sink.position = start
        with contextlib.closing(sink):
            self._node.write(self._node.build_context(obj, sink, ()))
            sink.finish()
        stream.write(built.getvalue())
        return obj

    def _sizeof(self, context: Any, path: str) -> int:
        if self._node.layout.size is None or self._record.is_text:
            raise construct.SizeofError(f"{self._record.name} has no fixed size", path=path)
        return self._node.layout.size


def _read_lines(stream: BinaryIO, lines: list[bytes], count: int) -> bool:
    """Add lines until `count` of them were not blank. False if the stream ends first."""
    while count and (line := stream.readline()):
        lines.append(line)
        count -= bool(line.strip())
    return not count


class _ShiftedStream(io.BytesIO):
    """The part of a stream from `start` on, addressed as the whole is."""

    def __init__(self, start: int) -> None:
        super().__init__()
        self._start = start

    def tell(self) -> int:
        return super().tell() + self._start

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        if offset < self._start:
            raise BuildError(f"a block at offset {offset} lies before its record, at {self._start}")
        return super().seek(offset - self._start) + self._start

"""A parsed file as a tree whose nodes know their bytes. A list's records are read on demand."""

from __future__ import annotations

import bisect
import functools
import re
import threading
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from bytemap.engine.source import Place
from bytemap.engine.text_source import TextSource
from bytemap.errors import ParseError, TreePath
from bytemap.fields.codec import Array
from bytemap.fields.types import FREE_MEDIA
from bytemap.schema.model import Field, Record
from bytemap.viewer.lines import TextLines
from bytemap.viewer.tracing import Event, ListEvent, Recorder, RecordEvent, ValueEvent, stop_if_set

_KEPT_RECORDS = 1 << 10
_LONGEST_CHARACTER = 4
_LENGTH_MARK = "The size of a Fortran unformatted record, which is stored before and after it"


class ByteSpan(NamedTuple):
    """Bytes from `start` up to, but not including, `stop`."""

    start: int
    stop: int

    def meets(self, other: ByteSpan) -> bool:
        return max(self.start, other.start) < min(self.stop, other.stop)


class TreeNode:
    """A record, or another group of values. `span` is None for what takes no bytes."""

    def __init__(self, path: TreePath, field: Field | None) -> None:
        self.path, self.field = path, field
        self.record: Record | None = None
        self.span: ByteSpan | None = None
        self.error: ParseError | None = None
        self.position = 0
        """Its index among those members of its record that take bytes."""
        self.members: dict[str | int, TreeNode] = {}
        self.skipped: list[ByteSpan] = []
        """The bytes in a binary record that belong to no field."""

    def steps(self) -> Sequence[str | int]:
        """The names or indices of its children, in order."""
        return list(self.members)

    def child(self, step: str | int) -> TreeNode:
        return self.members[step]

    def follow(self, path: Iterable[str | int]) -> TreeNode:
        """The node at a path below this one, or else the last one on the way there."""
        node = self
        for step in path:
            steps = node.steps()
            # Looking for a name in a range would go through all of it.
            if (isinstance(steps, range) and not isinstance(step, int)) or step not in steps:
                break
            node = node.child(step)
        return node

    def claims(self, window: ByteSpan) -> Iterator[TreeNode]:
        """The values that meet a window, after any record whose words or delimiters do."""
        if self.record and self.record.medium in FREE_MEDIA and self._meets(window):
            yield self
        for member in self.members.values():
            yield from member.claims(window)

    def spans(self) -> Iterator[ByteSpan]:
        """Its own bytes, and those of each block that it or a member points to."""
        if self.span is not None:
            yield self.span
        for member in self.members.values():
            yield from (each for each in member.spans() if not _holds(self.span, each))

    def _meets(self, window: ByteSpan) -> bool:
        return self.span is not None and self.span.meets(window)


class ValueNode(TreeNode):
    """A stored or derived value. The children of an array are its items."""

    def __init__(self, path: TreePath, field: Field | None, value: Any, span: ByteSpan | None):
        super().__init__(path, field)
        self.value, self.span = value, span

    def steps(self) -> Sequence[int]:
        is_array = isinstance(self.value, list) or getattr(self.value, "ndim", 0) > 0
        return range(len(self.value) if is_array else 0)

    @property
    def _is_one_block(self) -> bool:
        """Whether its bytes cannot be shared out evenly among its items."""
        return self.field is not None and bool(self.field.compression or self.field.is_uneven)

    def child(self, step: str | int) -> ValueNode:
        index, span = int(step), None
        if self.span is not None and not self._is_one_block:
            start, size, count = self.span.start, self.span.stop - self.span.start, len(self.value)
            # Packed items share bytes, so each end is rounded outwards.
            span = ByteSpan(start + index * size // count, start - (-(index + 1) * size // count))
        item = ValueNode((*self.path, index), self.field, self.value[index], span)
        item.position = self.position
        return item

    def item_at(self, byte: int) -> ValueNode:
        """The innermost item that holds one of its bytes."""
        if self.span is None or self._is_one_block or not (count := len(self.steps())):
            return self
        index = (byte - self.span.start) * count // (self.span.stop - self.span.start)
        return self.child(index).item_at(byte)

    def claims(self, window: ByteSpan) -> Iterator[TreeNode]:
        if self._meets(window):
            yield self


class RecordsNode(TreeNode):
    """A list of records. `members` holds only the record that an error interrupted."""

    def __init__(self, event: ListEvent, builder: TreeBuilder) -> None:
        super().__init__(event.path, event.records.field)
        self.records, self._builder = event.records, builder
        self._read = functools.lru_cache(_KEPT_RECORDS)(self._read_row)
        field = self.records.field
        parts = (part for case in field.cases for part in case.record.parts)
        has_pointers = any(each.at for part in parts for each in part.fields + part.trailer)
        self._is_scattered = has_pointers or field.chain is not None
        self._blocks: Array | None = None
        if len(self.records):
            last = 0 if field.chain else len(self.records) - 1
            self.span = ByteSpan(self._start_of(0), self._stop_of(last))

    def steps(self) -> Sequence[int]:
        return range(len(self.records) + len(self.members))

    def child(self, step: str | int) -> TreeNode:
        return self.members[step] if step in self.members else self._read(step)

    def claims(self, window: ByteSpan) -> Iterator[TreeNode]:
        rows: Iterable[int]
        if self._is_scattered:
            starts, stops, owners = self.blocks().T
            rows = np.unique(owners[(starts < window.stop) & (stops > window.start)]).tolist()
        else:
            every = range(len(self.records))
            first = bisect.bisect(every, window.start, key=self._stop_of)
            rows = every[first : bisect.bisect_left(every, window.stop, key=self._start_of)]
        for row in rows:
            yield from self.child(row).claims(window)
        yield from super().claims(window)

    def spans(self) -> Iterator[ByteSpan]:
        yield from super().spans()
        yield from (ByteSpan(start, stop) for start, stop, _ in self.blocks().tolist())

    def blocks(self, outdated: threading.Event | None = None) -> Array:
        """The start, stop and row of each block, if the records have pointers or are linked.

        Only reading all the records finds them, which the first call does.
        """
        if self._blocks is None:
            found: list[tuple[int, int, int]] = []
            for row in range(len(self.records)) if self._is_scattered else ():
                stop_if_set(outdated)
                found += [(*span, row) for span in self.child(row).spans()]
            self._blocks = np.array(found, np.int64).reshape(-1, 3)
        return self._blocks

    def _read_row(self, row: int) -> TreeNode:
        recorder = Recorder()
        recorder.read_record(self.records, row)
        node = TreeNode((*self.path, row), self.field)
        self._builder.fill(node, recorder)
        node.span = ByteSpan(self._start_of(row), self._stop_of(row))
        return node

    def _start_of(self, row: int) -> int:
        source, position = self.records.source, int(self.records.places.starts[row])
        if isinstance(source, TextSource):
            return TextLines.of(source).start_of_record(position)
        return position

    def _stop_of(self, row: int) -> int:
        source, position = self.records.source, int(self.records.places.stops[row])
        if isinstance(source, TextSource):
            return TextLines.of(source).stop_of_record(position)
        return position


class TreeBuilder:
    """Makes nodes from a recorder's events. `lines` is given if the whole file is text."""

    def __init__(self, data: memoryview, lines: TextLines | None) -> None:
        self._data, self._lines = data, lines

    def fill(self, top: TreeNode, recorder: Recorder) -> None:
        """Put what was read below `top`, which is the record that the recorder read."""
        for event in recorder.events:
            self._add(top, event)
        self._measure(top)
        if (error := recorder.error) is not None:
            node = top
            node.error = error
            for step in error.path[len(top.path) :]:
                if isinstance(node, ValueNode):
                    break
                node = _member(node, step)
                node.error = error

    def byte_of(self, place: Place | ParseError) -> int | None:
        """The byte that a place means, if it is known."""
        if place.offset is not None or place.line is None:
            return place.offset
        if self._lines is not None:
            return self._lines.byte_at(place.line, place.column or 1)
        # This is a text section with characters of several bytes. Lines count from the file's top.
        ends = self._line_ends
        start = int(ends[min(place.line - 1, len(ends)) - 1]) + 1 if place.line > 1 else 0
        return start + (place.column or 1) - 1

    @functools.cached_property
    def _line_ends(self) -> Any:
        return np.flatnonzero(np.asarray(self._data) == ord("\n"))

    def _add(self, top: TreeNode, event: Event) -> None:
        steps = event.path[len(top.path) :]
        if isinstance(event, RecordEvent):
            node = functools.reduce(_member, steps, top)
            cases = node.field.cases if node.field else ()
            named = (case.record for case in cases if case.record.name == event.name)
            node.record = next(named, node.record)
        elif isinstance(event, ListEvent):
            holder = functools.reduce(_member, steps[:-1], top)
            holder.members[steps[-1]] = RecordsNode(event, self)
        elif event.field is None:
            if span := self._span_of(event):
                functools.reduce(_member, steps, top).skipped.append(span)
        else:
            holder = functools.reduce(_member, steps[:-1], top)
            value = ValueNode(event.path, event.field, event.value, self._span_of(event))
            holder.members[steps[-1]] = value

    def _span_of(self, event: ValueEvent) -> ByteSpan | None:
        place, size = event.place, len(event.raw)
        if (start := self.byte_of(place)) is None:
            return None
        if place.line is None:
            return ByteSpan(start, start + size)
        if self._lines is not None:
            return ByteSpan(start, min(start + size, self._lines.end_of(place.line)))
        # A short line was padded with blanks, which are not in the file.
        columns_before = (place.column or 1) - 1
        line_start = start - columns_before
        reach = line_start + _LONGEST_CHARACTER * columns_before + size
        line = re.match(rb"[^\r\n]*", self._data[line_start:reach])
        end = line_start + (line.end() if line else 0)
        if place.offset is None:
            start += max(bytes(self._data[start:end]).find(event.raw.rstrip()), 0)
        return ByteSpan(min(start, end), min(start + size, end))

    def _measure(self, node: TreeNode) -> None:
        """Give each record the span of its members, and add what the parser reads silently."""
        members = node.members.values()
        for member in members:
            self._measure(member)
        for position, member in enumerate(each for each in members if each.span):
            member.position = position
        inline = [each for each in members if not (each.field and each.field.at)] or members
        spans = [*filter(None, [node.span, *(each.span for each in inline)]), *node.skipped]
        if not spans:
            return
        start, stop = min(each.start for each in spans), max(each.stop for each in spans)
        if (record := node.record) is not None and record.frame:
            start, stop = start - record.frame, stop + record.frame
            opening = self._silent(node, Field("(length)", doc=_LENGTH_MARK), start, record.frame)
            node.members = opening | node.members
            closing = Field("(closing length)", doc=_LENGTH_MARK)
            node.members |= self._silent(node, closing, stop - record.frame, record.frame)
        elif record is not None and record.medium != "binary" and self._lines is not None:
            line = self._lines.place_of(start)[0]
            last_line = self._lines.place_of(max(stop - 1, start))[0]
            for field in record.checksums if record.medium == "line" else ():
                own = stop if field.offset is None else self._lines.byte_at(line, field.offset + 1)
                if size := min(1, self._lines.end_of(line) - own):
                    node.members |= self._silent(node, field, own, size)
            start, stop = self._lines.byte_at(line), self._lines.end_of(last_line)
        node.span = ByteSpan(start, stop)

    def _silent(
        self, holder: TreeNode, field: Field, start: int, size: int
    ) -> dict[str | int, TreeNode]:
        raw = bytes(self._data[start : start + size])
        value = raw.decode("latin-1") if field.checksum else raw
        span = ByteSpan(start, start + size)
        return {field.name: ValueNode((*holder.path, field.name), field, value, span)}


def _member(holder: TreeNode, step: str | int) -> TreeNode:
    """A node's member, which is made if it is not there yet."""
    if isinstance(holder, RecordsNode) and isinstance(step, int) and step < len(holder.records):
        return holder.child(step)
    if step not in holder.members:
        fields = holder.record.by_name if holder.record else {}
        field = holder.field if isinstance(step, int) else fields.get(step)
        holder.members[step] = TreeNode((*holder.path, step), field)
    return holder.members[step]


def _holds(outer: ByteSpan | None, inner: ByteSpan) -> bool:
    return outer is not None and outer.start <= inner.start and inner.stop <= outer.stop


def lists_below(node: TreeNode) -> Iterator[RecordsNode]:
    """The lists of records in a record, but for those inside other lists."""
    for member in node.members.values():
        yield from [member] if isinstance(member, RecordsNode) else lists_below(member)

"""What a builder writes to, and the work that has to wait until more is known."""

from __future__ import annotations

import bisect
import collections
import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any, BinaryIO

from bytemap import storage
from bytemap.engine.text_form import NEWLINES, TextForm
from bytemap.engine.text_lines import PLAIN_LINES, LineRules
from bytemap.errors import BuildError, TreePath, shown
from bytemap.schema.model import Record

COMMENT_LINE = "this line starts as a comment does, so a reader would skip it"

Task = Callable[[], object]


class Sink:
    """A binary file being written, in any order. Blocks may overlap where their bytes agree."""

    def __init__(self, stream: BinaryIO) -> None:
        self.stream = stream
        self.position = 0
        self.values_end = 0
        """Past the last byte that a field holds."""
        self.block_fixups: collections.deque[Task] = collections.deque()
        """Blocks with no offset yet. They go at the end, once the rest is written."""
        self.size_fixups: collections.deque[Task] = collections.deque()
        """Sizes and conditions that depend on fields with no value yet."""
        self.value_fixups: collections.deque[Task] = collections.deque()
        """Room kept for fields with no value yet."""
        self.last_fixups: collections.deque[Task] = collections.deque()
        """Checksums, and checks of what was written. They need all other bytes to be final."""
        self.varints: dict[TreePath, int] = {}
        """Variable-length integers that were computed ahead, until they are written."""
        self._edges: list[int] = []  # the start and stop of each stretch written, ascending

    @property
    def end(self) -> int:
        """Past the last byte written."""
        return self._edges[-1] if self._edges else 0

    @property
    def waiting(self) -> int:
        """How many fix-ups may still change bytes."""
        queues = (self.block_fixups, self.size_fixups, self.value_fixups, self.last_fixups)
        return sum(map(len, queues))

    def written(self, start: int, stop: int) -> bytes:
        """Bytes that were written already."""
        self.stream.seek(start)
        return self.stream.read(stop - start)

    def finish(self) -> None:
        """Do the work that waited."""
        queues = (self.block_fixups, self.size_fixups, self.value_fixups, self.last_fixups)
        while waiting := next((queue for queue in queues if queue), None):
            waiting.popleft()()

    def close(self) -> None:
        """Give back any scratch space. The stream stays open."""

    def error(
        self, path: TreePath, message: str = "", skip: int = 0, size: int = 0, **details: Any
    ) -> BuildError:
        """An error about `size` bytes or columns that lie `skip` past the position."""
        return BuildError(message, path=path, offset=self.position + skip, **details)

    def write(self, data: Any, path: TreePath, padding: bool = False) -> None:
        start, stop = self.position, self.position + len(data)
        if start == stop:
            return
        if self._edges and start == self._edges[-1]:
            self._edges[-1] = stop
        else:
            self._require_agreement(start, data, path)
            first, last = (
                bisect.bisect_left(self._edges, start),
                bisect.bisect_right(self._edges, stop),
            )
            self._edges[first:last] = [start] * (first % 2 == 0) + [stop] * (last % 2 == 0)
        self.patch(start, data)
        self.position = stop
        if not padding:
            self.values_end = max(self.values_end, stop)

    def patch(self, offset: int, data: Any) -> None:
        """Write over room that was kept."""
        if self.stream.tell() != offset:
            self.stream.seek(offset)
        self.stream.write(data)

    def holes(self) -> Iterator[tuple[int, int]]:
        """The start and stop of each stretch that nothing was written to."""
        edges = [0, *self._edges]
        return (
            (start, stop)
            for start, stop in zip(edges[::2], edges[1::2], strict=False)
            if start < stop
        )

    def _require_agreement(self, start: int, data: Any, path: TreePath) -> None:
        stop = start + len(data)
        first = bisect.bisect_right(self._edges, start) // 2 * 2
        for index in range(first, bisect.bisect_left(self._edges, stop), 2):
            low, high = max(start, self._edges[index]), min(stop, self._edges[index + 1])
            self.stream.seek(low)
            if self.stream.read(high - low) != bytes(data[low - start : high - start]):
                message = (
                    f"bytes {low}-{high - 1} already hold something else; correct the offsets, "
                    "or leave them out"
                )
                raise self.error(path, message)


class TextSink(Sink):
    """A text file being written from start to end. Its position counts lines."""

    def __init__(self, stream: BinaryIO, form: TextForm, rules: LineRules = PLAIN_LINES) -> None:
        super().__init__(stream)
        self.form, self.rules = form, rules
        self._late: list[tuple[int, bytes]] = []  # records that waited, and their places in `_rest`
        self._rest = storage.Spool()  # all other text from the first of those on
        self._open_lines = 0  # lines with no end, which get one if any text follows
        self.stream.write(form.encode("\ufeff" * form.bom))

    def finish(self) -> None:
        super().finish()
        rest, start = self._rest.contents(), 0
        for stop, record in self._late:
            self.stream.writelines((rest[start:stop], record))
            start = stop
        self.stream.write(rest[start:])
        self._late.clear()

    def close(self) -> None:
        self._rest.close()

    def error(
        self, path: TreePath, message: str = "", skip: int = 0, size: int = 0, **details: Any
    ) -> BuildError:
        details |= {"column": skip + 1, "last_column": skip + size} if size else {}
        return BuildError(message, path=path, line=self.position + 1, **details)

    def write_record(
        self, compose: Callable[[], str], hints: Mapping[str, Any], path: TreePath, wait: bool
    ) -> None:
        """Write a record's text with what surrounds it. With `wait`, it is composed at the end."""
        before, end = self.blank_text(hints, "_before", path), hints.get("_end", self.form.newline)
        if end not in NEWLINES:
            raise self.error((*path, "_end"), found=shown(end), expected="a line end")
        text = "" if wait else self._as_record(compose(), path)
        if before or text or end or wait:
            self.write_text(self.form.newline * self._open_lines + before, path)
            self._open_lines = 0
        self.position += before.count(self.form.newline[-1:] or "\n")
        self._open_lines += not end
        if not wait:
            self.write_text(text + end, path)
            self.position += max(1, (text + end).count(self.form.newline[-1:] or "\n"))
            return
        index, position, place = len(self._late), self.position, self._rest.size

        def fill() -> None:
            self.position = position
            self._late[index] = place, self._encoded(self._as_record(compose(), path) + end, path)

        self._late.append((place, b""))
        self.value_fixups.append(fill)
        self.position += 1

    def _as_record(self, text: str, path: TreePath) -> str:
        marks = self.rules.comments
        if marks and (text.startswith(marks) or re.split("[\r\n]", text)[-1].startswith(marks)):
            raise self.error(path, COMMENT_LINE, found=shown(text))
        return text

    def write_text(self, text: str, path: TreePath) -> None:
        if self._late:
            self._rest.write(self._encoded(text, path))
        elif text:
            self.stream.write(self._encoded(text, path))

    def forbidden_in(self, record: Record) -> str:
        """The characters that no field of a line may hold, since they would move its columns."""
        return self.form.line_breaks + ("" if record.takes_tabs else "\t")

    def blank_text(self, hints: Mapping[str, Any], key: str, path: TreePath) -> str:
        """The blank lines and comments that a `_` key holds. Only the last may have NULs."""
        text = hints.get(key, "")
        least = "\0" if key == "_after" else "\t"
        if not isinstance(text, str) or any(
            not least <= each <= " "
            for line in re.split(f"[{self.form.line_breaks}]", text)
            for each in ("" if line.startswith(self.rules.comments) else line)
        ):
            raise self.error((*path, key), found=shown(text), expected="blank lines")
        return text

    def _encoded(self, text: str, path: TreePath) -> bytes:
        try:
            return self.form.encode(text)
        except UnicodeEncodeError as error:
            found = shown(text[error.start])
            raise self.error(
                path, found=found, expected=f"text that {self.form.encoding} can hold"
            ) from None

"""JSON of any size in bounded memory, whatever its spacing and the order of its keys.

A value that fits a window of text is parsed as usual. A larger object is read member by member. A
larger list of numbers becomes an array in scratch space, and a larger list of objects a sequence
that parses each on demand.
"""

from __future__ import annotations

import contextlib
import itertools
import json
import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from bytemap import storage
from bytemap.engine.text_form import EncodedText
from bytemap.errors import ParseError
from bytemap.fields.codec import NON_FINITE, Array
from bytemap.io.json import text as json_text

WINDOW = 1 << 21
_DEEPEST = 40

_BLANKS = re.compile(rb"[ \t\r\n]*")
_SCALAR = re.compile(rb'"(?:[^"\\]++|\\.)*+"|[^\s,:\]}]*')
_NOT_ASCII = re.compile(r"[^\0-\x7f]+")


def load(data: memoryview, name: str, encoding: str | None = None) -> Any:
    """Parse JSON in any of the forms that text is saved in. All of it is checked at once."""
    text = EncodedText(data, name, encoding)
    if len(data) <= WINDOW:
        return json_text.loads("".join(text.chunks()), name)
    # As ASCII, a character's place is its byte's, so any value can be found again.
    with storage.scratch() as stream:
        for chunk in text.chunks():
            stream.write(_NOT_ASCII.sub(lambda text: json.dumps(text[0])[1:-1], chunk).encode())
        reader = _JsonReader(storage.contents(stream), name, 0, {})
    value = reader.value(0)
    if reader.peek():
        raise reader.error("Extra data")
    return value


class _JsonReader:
    """A position in the text. `large` holds each large list and its end, by its start."""

    def __init__(
        self, data: memoryview, name: str, position: int, large: dict[int, tuple[Any, int]]
    ) -> None:
        self._data, self._name, self._position, self._large = data, name, position, large
        self._window, self._window_start = "", 0
        self._decoder = json_text.decoder_for("")

    def fork(self) -> _JsonReader:
        return _JsonReader(self._data, self._name, self._position, self._large)

    def peek(self) -> bytes:
        """Step over blanks, and give the next character. At the end there is none."""
        self._position += len(self._match(_BLANKS))
        return bytes(self._data[self._position : self._position + 1])

    def value(self, depth: int) -> Any:
        if (opening := self.peek()) not in (b"{", b"["):
            return self._scalar()
        if (start := self._position) not in self._large:
            if (small := self._small()) is not None:
                return small
            if depth > _DEEPEST:
                raise self.error("it nests too deep")
            if opening == b"{":
                return self._object(depth)
            self._large[start] = self._list(depth), self._position
        value, self._position = self._large[start]
        return value

    def items(self, depth: int) -> Iterator[Any]:
        """The items of the list that starts here."""
        return (self.value(depth + 1) for _ in self._members(b"]"))

    def error(self, message: str, position: int | None = None) -> ParseError:
        position = self._position if position is None else position
        line, line_start = 1, 0
        for start in range(0, position, WINDOW):
            part = bytes(self._data[start : min(start + WINDOW, position)])
            if b"\n" in part:
                line, line_start = line + part.count(b"\n"), start + part.rindex(b"\n") + 1
        column = position - line_start + 1
        return ParseError(f"not valid JSON: {message}", file=self._name, line=line, column=column)

    def _match(self, pattern: re.Pattern[bytes]) -> bytes:
        match = pattern.match(self._data, self._position)
        return bytes(match[0]) if match else b""

    def _small(self) -> Any:
        """The object or list that starts here. None if it is large, or invalid at some depth."""
        while True:
            offset = self._position - self._window_start
            try:
                value, end = self._decoder.raw_decode(self._window, offset)
            except (ValueError, RecursionError, ParseError):
                if self._window and not offset:
                    return None
                self._window, self._window_start = self._ahead(), self._position
                self._decoder = json_text.decoder_for(self._window)
            else:
                self._position = self._window_start + end
                return value

    def _ahead(self) -> str:
        return str(self._data[self._position : self._position + WINDOW], "ascii")

    def _scalar(self) -> Any:
        token = self._match(_SCALAR).decode()
        try:
            value = json_text.decoder_for(token).decode(token)
        except json.JSONDecodeError as error:
            raise self.error(error.msg, self._position + error.pos) from None
        except ValueError:
            raise self.error("a number has too many digits") from None
        self._position += len(token)
        return value

    def _members(self, closing: bytes) -> Iterator[None]:
        """Stop before each member of the object or list that starts here, and end after it."""
        self._position += 1
        if self.peek() != closing:
            yield
            while self.peek() != closing:
                self._expect(b",")
                yield
        self._position += 1

    def _expect(self, mark: bytes) -> None:
        if self.peek() != mark:
            raise self.error(f"Expecting {mark.decode()!r} delimiter")
        self._position += 1

    def _object(self, depth: int) -> dict[str, Any]:
        members: dict[str, Any] = {}
        for _ in self._members(b"}"):
            if self.peek() != b'"':
                raise self.error("Expecting property name enclosed in double quotes")
            start, key = self._position, self._scalar()
            if key in members:
                raise self.error(json_text.twice(key), start)
            self._expect(b":")
            members[key] = self.value(depth + 1)
        return members

    def _list(self, depth: int) -> Any:
        start, first = self._position, self.fork()
        self._position += 1
        holds_objects = self.peek() == b"{"
        if not holds_objects and (numbers := self._numbers()) is not None:
            return numbers
        self._position = start
        if not holds_objects:
            return list(self.items(depth))
        return _Objects(first, depth, sum(1 for _ in self.items(depth)))

    def _numbers(self) -> Array | None:
        """The rest of a list as int64 or float64. None if it holds anything else."""
        parts: list[tuple[np.dtype[Any], int]] = []
        with storage.scratch() as stream:
            is_last = False
            while not is_last:
                text, bracket, _ = self._ahead().partition("]")
                text, is_last = text if bracket else text.rpartition(",")[0], bool(bracket)
                if (part := _numbers_in(text)) is None:
                    return None
                stream.write(part.tobytes())
                parts.append((part.dtype, len(part)))
                self._position += len(text) + 1
            stored = np.asarray(storage.contents(stream))
        if all(dtype == parts[0][0] for dtype, _ in parts):
            return stored.view(parts[0][0])
        # Tools such as jq write 1.0 as 1, so part of a list of reals may look whole.
        with storage.scratch() as stream:
            for dtype, count in parts:
                stream.write(stored.view(dtype)[:count].astype(np.float64).tobytes())
                stored = stored[count * dtype.itemsize :]
            return np.asarray(storage.contents(stream)).view(np.float64)


class _Objects(Sequence[Any]):
    """A large list. It is parsed anew each time that it is iterated."""

    def __init__(self, start: _JsonReader, depth: int, length: int) -> None:
        self._start, self._depth, self._length = start, depth, length

    def __len__(self) -> int:
        return self._length

    def __iter__(self) -> Iterator[Any]:
        return self._start.fork().items(self._depth)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return list(self)[index]
        return next(itertools.islice(self, range(self._length)[index], None))

    def __repr__(self) -> str:
        return f"a list of {self._length} items"


def _numbers_in(text: str) -> Array | None:
    with contextlib.suppress(ValueError, RecursionError, OverflowError, ParseError):
        items = json_text.decoder_for(text).decode(f"[{text}]")
        if '"' in text:
            items = [NON_FINITE.get(x, x) if isinstance(x, str) else x for x in items]
        if items and (kinds := set(map(type, items))) <= {int, float}:
            return np.array(items, np.float64 if float in kinds else np.int64)
    return None

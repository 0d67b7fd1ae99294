"""The syntax of PDS3 labels and format files, the Object Description Language, as it is written.

Reading stops at `END`, so the data after an attached label is never looked at. Labels were typed by
hand, so these are taken too: quotes inside quoted text, unquoted text with blanks, comments that
are not closed, and keywords in lower case. A line that is no statement is skipped and reported.
"""

from __future__ import annotations

import re
from typing import Any

from bytemap.errors import ParseError, shown
from bytemap.importers.keywords import (
    MAX_DEPTH,
    MAX_LABEL_SIZE,
    LabelBlock,
    LabelScalar,
    decoded,
    is_utf16,
)

_MOST_SKIPPED = 20
_SPACE = re.compile(
    rb"(?:[\s\0\x1a]++|\xef\xbb\xbf"
    rb"|/\*[^\r\n]{0,1000}?\*/|/\*(?:(?!/\*).){0,4000}?\*/|(?:/\*|//|#)[^\r\n]*+)*+",
    re.DOTALL,
)
_KEY = re.compile(rb"(\^?[A-Za-z][\w:.\-/]*+)(\s*+=)?")
_SFDU = re.compile(rb"(?:CCSD|NJPL)[\w$]{16,}+(?![ \t]*=)")
_ENDING = rb"(?=[ \t]*+(?:[\r\n\0;<]|/\*|\Z|END|\^?[\w:]++[ \t]*+=))"
_QUOTED = re.compile(rb'"(.*?)"' + _ENDING, re.DOTALL)
_QUOTED_ITEM = re.compile(rb'"([^"]*+)"')
_SYMBOL = re.compile(rb"'([^']{0,4000}+)'")
_WORD = re.compile(rb"(?:(?!/\*)[^\s\0<;=])++")
_MORE_WORDS = re.compile(rb"(?:(?!/\*)[^\r\n\0<;=]){0,200}+(?=[\r\n<]|/\*|\Z)")
_ITEM = re.compile(rb'(?:(?!/\*)[^\r\n\0<,(){}="])++')
_NEXT_STATEMENT = re.compile(rb"\^?[\w:]++[ \t]*+=|END(?:_OBJECT|_GROUP)?\s")
_UNIT = re.compile(rb"\s*+<([^<>\r\n]{0,200})>")
_REST_OF_LINE = re.compile(rb"[^\r\n]*+")
_OPENERS = ("OBJECT", "BEGIN_OBJECT", "GROUP", "BEGIN_GROUP")
_CLOSERS = ("END_OBJECT", "END_GROUP")


def parse_odl(data: bytes | memoryview, file: str) -> tuple[LabelBlock, list[ParseError]]:
    """The statements at the start of `data`, and a warning for each line that was skipped.

    >>> parse_odl(b"LINES = 3 END", "a.lbl")[0].plain()
    {'LINES': 3}
    """
    head = data[:MAX_LABEL_SIZE]
    parser = _OdlParser(decoded(bytes(head)).encode() if is_utf16(head) else head, file)
    return parser.statements(is_cut=len(data) > MAX_LABEL_SIZE), parser.skipped


class _OdlParser:
    def __init__(self, data: bytes | memoryview, file: str) -> None:
        self._data, self._file, self._position = data, file, 0
        self.skipped: list[ParseError] = []

    def statements(self, is_cut: bool) -> LabelBlock:
        blocks = [LabelBlock("the label")]
        while self._peek():
            start = self._position
            if self._take(_SFDU):
                continue
            match = self._take(_KEY)
            key = match[1].decode().upper() if match else ""
            if key == "END":
                return blocks[0]
            if key in _CLOSERS and match:
                self._close(blocks, self._name() if match[2] else "", start)
            elif not match or not match[2]:
                self._skip_line(start, "KEYWORD = value")
            elif key in _OPENERS:
                if len(blocks) > MAX_DEPTH:
                    raise self._error(f"objects are nested more than {MAX_DEPTH} deep")
                block = LabelBlock(self._name(), is_group=key.endswith("GROUP"))
                # A column cannot hold another, so the earlier one lacks its END_OBJECT.
                if block.kind == blocks[-1].kind and block.kind in ("COLUMN", "FIELD"):
                    blocks.pop()
                blocks[-1].items.append((block.kind, block))
                blocks.append(block)
            else:
                blocks[-1].items.append((key, self._value()))
        if is_cut:
            raise self._error(f"the label has no END in its first {MAX_LABEL_SIZE >> 20} MiB")
        if len(blocks) > 1:
            raise self._error(f"the label ends inside {blocks[-1].kind}; it may have been cut")
        return blocks[0]

    def _close(self, blocks: list[LabelBlock], name: str, start: int) -> None:
        """A name that matches an outer block closes those inside it too."""
        if len(blocks) == 1:
            self._skip_line(start, "an OBJECT before this")
            return
        named = [depth for depth, block in enumerate(blocks) if depth and block.kind == name]
        del blocks[named[-1] if named else -1 :]

    def _name(self) -> str:
        value = self._value()
        return value.text.strip().upper() if isinstance(value, LabelScalar) else ""

    def _skip_line(self, start: int, expected: str) -> None:
        self._position = start
        line = self._take(_REST_OF_LINE)
        found = shown(decoded(line[0][:100]) if line else "", 50)
        error = self._error("", found=found, expected=expected)
        if len(self.skipped) == _MOST_SKIPPED:
            raise self.skipped[0]
        self.skipped.append(error)

    def _value(self) -> Any:
        start, first = self._position, self._peek()
        if first in (b"(", b"{"):
            return self._list(1)
        if first == b'"':
            if not (quoted := self._take(_QUOTED)):
                raise self._error("the quoted text that starts here is not closed")
            return self._scalar(quoted[1], is_text=True)
        if symbol := self._take(_SYMBOL):
            return self._scalar(symbol[1], is_text=True)
        is_on_next_line = b"\n" in bytes(self._data[start : self._position])
        if is_on_next_line and _NEXT_STATEMENT.match(self._data, self._position):
            return LabelScalar("")
        word = self._take(_WORD)
        is_alone = re.match(rb"[ \t]+END", self._data[self._position : self._position + 80])
        more = None if is_alone else self._take(_MORE_WORDS)
        return self._scalar(b"".join(each[0] for each in (word, more) if each).strip())

    def _list(self, depth: int) -> list[Any]:
        if depth > MAX_DEPTH:
            raise self._error(f"lists are nested more than {MAX_DEPTH} deep")
        self._position += 1
        items: list[Any] = []
        while (first := self._peek()) not in (b")", b"}"):
            if first == b",":
                self._position += 1
            elif first in (b"(", b"{"):
                items.append(self._list(depth + 1))
            elif quoted := self._take(_QUOTED_ITEM) or self._take(_SYMBOL):
                items.append(self._scalar(quoted[1], is_text=True))
            elif word := self._take(_ITEM):
                items.append(self._scalar(word[0].strip()))
            else:
                raise self._error("a list is not closed before this")
        self._position += 1
        if unit := self._unit():
            return [
                LabelScalar(each.text, each.unit or unit) if isinstance(each, LabelScalar) else each
                for each in items
            ]
        return items

    def _scalar(self, text: bytes, is_text: bool = False) -> LabelScalar:
        lines = decoded(text).splitlines()
        joined = "\n".join(map(str.strip, lines)).strip() if len(lines) > 1 else "".join(lines)
        scalar = LabelScalar(joined, self._unit(), is_text)
        if self._data[self._position : self._position + 1] == b";":
            self._position += 1
        return scalar

    def _unit(self) -> str:
        unit = self._take(_UNIT)
        return decoded(unit[1]).strip() if unit else ""

    def _peek(self) -> bytes:
        """The next character after blanks and comments; empty at the end."""
        self._take(_SPACE)
        return bytes(self._data[self._position : self._position + 1])

    def _take(self, pattern: re.Pattern[bytes]) -> re.Match[bytes] | None:
        if match := pattern.match(self._data, self._position):
            self._position = match.end()
        return match

    def _error(self, message: str, **details: Any) -> ParseError:
        line = bytes(self._data[: self._position]).count(b"\n") + 1
        return ParseError(message, file=self._file, line=line, **details)

"""Fortran's list-directed input, a value at a time.

- A comma, blanks or a line end separate values. Nothing between two commas is a null.
- `r*c` is r copies of c, and `r*` is r nulls. A repeat is counted down, never expanded.
- A slash ends the record, and the rest of its line is a remark.
"""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import Any, NamedTuple

from bytemap.fields.codec import Codec, CodecError

# NULs are padding at the end of the file, and damage anywhere else.
_BLANKS = re.compile(r"[\t-\x20\x85]*+(?:[\x00-\x20]*+\Z)?")
_INVISIBLE = "".join(map(chr, range(0x21))) + "\x85"
_VALUE = re.compile(
    r"""(?:(?P<repeat>[0-9]{1,18})\*)?+
        (?P<value>'(?:[^']++|'')*+'|"(?:[^"]++|"")*+"|(?!['"])[^\x00-\x20\x85,/]*)""",
    re.VERBOSE,
)
_PLAIN_NUMBERS = re.compile(
    r"(?:[ \t\r\n]*+(?:[-+.^0-9A-Za-z]++|'[-+.^0-9A-Za-z]++')(?=[ \t\r\n])){1,4096}+"
)
_SEPARATOR = re.compile(r"[\t-\x20\x85,/]|[\x00-\x20]*+\Z")


class Token(NamedTuple):
    """One value."""

    lead: str
    """The separators before it."""
    spelling: str
    """As written, with its repeat count."""
    value: str
    """Empty for a null."""
    offset: int
    is_copy: bool = False
    """Whether it is a repeat's second value or a later one. These have no text of their own."""


class Scanner:
    """Reads one record from pieces of whole lines. Offsets count from the record's start."""

    def __init__(self, pieces: Iterable[str]) -> None:
        self._pieces = iter(pieces)
        self.text = ""
        """As much as was needed so far."""
        self._end_of_text = 0
        self.position = 0
        """Just past the last value read."""
        self.slashed = False
        self.copies_left = 0
        self._last: Token | None = None
        self._read_on()

    def next(self) -> Token | None:
        """The next value, or None after a slash. Raises CodecError at malformed input."""
        if self._last is not None and self.copies_left:
            self.copies_left -= 1
            return self._last._replace(lead="", spelling="", is_copy=True)
        match = _VALUE.match(self.text, start := self.ahead())
        # Only what is followed by something visible is sure to be whole.
        while (match is None or match.end() >= self._end_of_text) and self._read_on():
            match = _VALUE.match(self.text, start := self.ahead())
        text = self.text
        if text.startswith("/", start):
            self.slashed = True
            return None
        if start == len(text):
            raise CodecError("a value or a slash", _Words("the end of the file"))
        if match is None:
            raise CodecError("a closing quote", text[start : start + 30])
        if not _SEPARATOR.match(text, match.end()) or match["repeat"] == "0" * len(
            match["repeat"] or "x"
        ):
            raise CodecError(
                "a value, a repeat count above 0, and a separator after each",
                text[start : match.end() + 1],
            )
        self._last = Token(text[self.position : start], match[0], match["value"], start)
        self.position, self.copies_left = match.end(), int(match["repeat"] or 1) - 1
        return self._last

    def plain_values(self, most: int, codec: Codec) -> list[Any]:
        """Up to `most` values at once, as far as they are numbers with just blanks between them.

        After a CodecError the position is as it was.
        """
        match = None if self.copies_left else _PLAIN_NUMBERS.match(self.text, self.position)
        if match is None:
            return []
        words = match[0].split(None, most)
        values = codec.decode_each(words[:most])
        self.position += len(match[0].removesuffix("".join(words[most:])).rstrip())
        self._last = Token("", "", "", self.position)
        return values

    def _read_on(self) -> bool:
        if (piece := next(self._pieces, None)) is None:
            return False
        self.text += piece
        self._end_of_text = len(self.text.rstrip(_INVISIBLE))
        return True

    @property
    def stop(self) -> int:
        """An offset on the last line that the record has used so far."""
        return self.ahead() if self.slashed else self.position

    def ahead(self) -> int:
        """Where the next value, null or slash starts."""
        start = self._past_blanks(self.position)
        if self._last is not None and self.text.startswith(",", start):
            start = self._past_blanks(start + 1)
        return start

    def _past_blanks(self, position: int) -> int:
        match = _BLANKS.match(self.text, position)
        return position if match is None else match.end()


class _Words(str):
    """Shown in a message without quotes."""

    __slots__ = ()

    def __repr__(self) -> str:
        return str(self)

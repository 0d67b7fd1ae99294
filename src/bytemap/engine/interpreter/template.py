"""A line of free widths: fixed words, with a value wherever the template has `{field}`.

- A value runs up to the words that follow it, and the last one up to those that end the line.
- A blank in the template matches any number of blanks: even none, unless two letters or digits
  would then meet. Blanks after a value are padding. A tab matches exactly one tab.
"""

from __future__ import annotations

import contextlib
import functools
import re
from collections.abc import Sequence
from typing import Any

from bytemap.engine.layout import value_slot
from bytemap.fields.codec import Codec, CodecError
from bytemap.fields.tokens import Terminated
from bytemap.schema.model import Field, Record


class Template:
    """Splits lines into the tokens of a record's stored fields. Matching takes linear time."""

    def __init__(self, record: Record) -> None:
        self.fields = [field for field in record.fields if field.value is None]
        self.codecs = list(map(_codec, self.fields))
        self.words = record.words
        self._padding: str | None = None
        self._decoders = [codec.decode for codec in self.codecs]
        pattern = (r"\s*+" if self.words[0] else "") + _spelled(self.words[0])
        for field, codec, after in zip(self.fields, self.codecs, self.words[1:], strict=True):
            pattern += _value(codec, after, is_last=field is self.fields[-1])
        if "\t" in "".join(self.words):
            # Between tabs, a tab is no padding.
            pattern = pattern.replace(r"\s", r"[^\S\t]")
            self._padding = " "
        self._match = re.compile(pattern, re.DOTALL).fullmatch

    def spans(self, line: str) -> list[slice] | None:
        """Where each token lies, without its padding. None if the line has another form."""
        if (match := self._match(line.rstrip(self._padding))) is None:
            return None
        return [
            slice(match.start(number), match.start(number) + len(token.rstrip()))
            for number, token in enumerate(match.groups(), 1)
        ]

    def tokens(self, line: str) -> tuple[str, ...] | None:
        """The tokens, with their padding. None if the line has another form."""
        return (
            None if (match := self._match(line.rstrip(self._padding))) is None else match.groups()
        )

    def values(self, line: str) -> list[Any]:
        """The values alone, for a caller with very many lines. Raises CodecError."""
        if (match := self._match(line.rstrip(self._padding))) is None:
            raise CodecError(self.expected)
        pairs = zip(self._decoders, match.groups(), strict=True)
        return [decode(token.rstrip()) for decode, token in pairs]

    def peek(self, line: str, field: Field) -> Any:
        """One field's value, or None if the line has another form or the value is invalid."""
        number = self.fields.index(field)
        with contextlib.suppress(CodecError):
            if spans := self.spans(line):
                return self.codecs[number].decode(line[spans[number]])
        return None

    def spelled(self, tokens: Sequence[str], words: Sequence[str] | None = None) -> str:
        """The tokens between these words, or between the template's own."""
        return "".join(map("".join, zip(words or self.words, [*tokens, ""], strict=True)))

    def joined(self, tokens: Sequence[str], words: Sequence[str]) -> str | None:
        """As `spelled`, but only if a reader would get the tokens back."""
        spans = self.spans(line := self.spelled(tokens, words))
        return (
            line if spans is not None and [line[span] for span in spans] == list(tokens) else None
        )

    @property
    def expected(self) -> str:
        names = [f"{{{field.name}}}" for field in self.fields]
        return f"a line of the form {self.spelled(names).strip()!r}"


@functools.lru_cache(256)
def template_of(record: Record) -> Template:
    return Template(record)


def _codec(field: Field) -> Codec:
    codec = value_slot(field, 0, (), {"byte_order": "big"}).codec
    assert codec is not None
    return Terminated(codec, field.ends_with) if field.ends_with else codec


def _spelled(words: str) -> str:
    """The pattern of fixed words, and of the blanks after them."""
    if "\t" in words:
        return (r"\s*+" + re.escape("\t")).join(map(_spelled, words.split("\t")))
    phrases = re.split(r"(?<=\w)\s+(?=\w)", words.strip())
    pattern = r"\s++".join(r"\s*+".join(map(re.escape, each.split())) for each in phrases)
    opening, closing = (r"\b" if re.search(edge, words) else "" for edge in (r"^\s+\w", r"\w\s+$"))
    return opening + pattern + closing + (r"\s*+" if words[-1:].isspace() else "")


def _value(codec: Codec, after: str, is_last: bool) -> str:
    """The pattern of a token and of the words after it."""
    if after.isspace() and "\t" not in after and not is_last:
        return r"\s*+(\S*+)(?:\s++|\Z)"
    lead, stop = "" if codec.dtype.kind == "U" else r"\s*+", _spelled(after)
    if is_last:
        return f"{lead}(.*){stop}"
    is_one_mark = re.fullmatch(r" *[^\w\s] *", after)
    if after.strip(" ") == "\t":
        return f"{lead}([^\t]*+){stop}"
    other = f"[^{re.escape(after.strip())}]" if is_one_mark else f"(?:(?!{stop}).)"
    return f"{lead}({other}*+){stop}"

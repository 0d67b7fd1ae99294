"""The sizes in a binary DAF, as its schema gives them, and the text of its comment records."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from bytemap.engine.schema import bundled_schema
from bytemap.errors import BuildError
from bytemap.schema.expression import constant

_LINE_END, _TEXT_END = "\0", "\4"


class Sizes(NamedTuple):
    """In bytes."""

    record: int
    word: int
    text: int
    """The part of a record that holds characters."""
    directory: int
    """A summary record with its name record."""

    @property
    def words_in_record(self) -> int:
        return self.record // self.word


@functools.cache
def sizes() -> Sizes:
    schema = bundled_schema("daf")
    word, text = schema.size_of("words", "elements"), schema.size_of("comment_record", "text")
    return Sizes(
        schema.model.block_size, word, text, constant(schema.model.records["directory"].size)
    )


def name_length(nd: int, ni: int) -> int:
    """Characters in an array's name, which are as many as the bytes of a summary."""
    return bundled_schema("daf").node("descriptor", nd=nd, ni=ni).layout.size or 0


def internal_name_lengths() -> tuple[int, int]:
    """Characters in the id word, and in the internal name."""
    size_of = functools.partial(bundled_schema("daf").size_of, "file_record")
    return size_of("id_word"), size_of("internal_name")


def summaries_in_record(nd: int, ni: int) -> int:
    """How many summaries fit in a record; 0 if ND and NI are not those of any DAF."""
    return sizes().text // name_length(nd, ni) if nd >= 0 and ni >= 2 else 0


def comments_in(records: Iterable[Mapping[str, Any]]) -> str:
    """The text of the reserved records, each line ending in `\\n`."""
    pieces = []
    for record in records:
        piece, end, _ = record["text"].ljust(sizes().text).partition(_TEXT_END)
        pieces.append(piece)
        if end:
            text = "".join(pieces)
            break
    else:
        text = "".join(pieces).rstrip(_LINE_END + " ")
    # The records are bytes to SPICE, and newer programs put UTF-8 in them.
    with contextlib.suppress(UnicodeError):
        text = text.encode("latin-1").decode()
    return whole_lines(text.replace(_LINE_END, "\n"))


def comment_records(comments: str) -> list[dict[str, str]]:
    """The reserved records that hold a text. Even an empty one takes a record, for its end mark."""
    if _LINE_END in comments or _TEXT_END in comments:
        raise BuildError("comments cannot hold the characters NUL and EOT")
    text = whole_lines(comments).replace("\n", _LINE_END) + _TEXT_END
    text, size = text.encode(errors="replace").decode("latin-1"), sizes().text
    return [{"text": text[start : start + size]} for start in range(0, len(text), size)]


def whole_lines(text: str) -> str:
    """Text in which every line ends in `\\n`."""
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    return text if not text or text.endswith("\n") else text + "\n"

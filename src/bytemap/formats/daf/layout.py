"""What a DAF holds in any form, the sizes in its binary form, and the text of its comments."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from bytemap.engine.schema import bundled_schema
from bytemap.errors import BuildError
from bytemap.fields.codec import Array
from bytemap.schema.expression import constant

HEADER = ("id_word", "nd", "ni", "internal_name")
"""The fields of the file record that are part of `Contents`."""
ADDRESSES = 2
"""The integers at the end of a summary that locate its array."""
_LINE_END, _TEXT_END = "\0", "\4"


@dataclass(frozen=True, eq=False)
class DafArray:
    """One array and its summary. `integers` lacks the two addresses.

    `begin` and `end` are the addresses of the first and last element, counting words from 1. They
    are 0 for an array that is in no binary file.
    """

    name: str
    doubles: tuple[float, ...]
    integers: tuple[int, ...]
    elements: Array = field(repr=False)
    begin: int = 0
    end: int = 0


@dataclass(frozen=True)
class Contents:
    """All of a DAF but its addresses. `ni` counts the two addresses, as the file does."""

    id_word: str
    nd: int
    ni: int
    internal_name: str = ""
    comments: str = ""
    arrays: Sequence[DafArray] = ()


class Sizes(NamedTuple):
    """In bytes."""

    record: int
    word: int
    text: int
    """The part of a record that holds characters."""
    directory: int
    """A summary record with its name record."""


@functools.cache
def sizes() -> Sizes:
    schema = bundled_schema("daf")
    word, text = schema.size_of("words", "elements"), schema.size_of("comment_record", "text")
    directory = constant(schema.model.records["directory"].size)
    return Sizes(schema.model.block_size, word, text, directory)


def name_length(nd: int, ni: int) -> int:
    """Characters in an array's name, which are as many as the bytes of a summary."""
    return bundled_schema("daf").node("descriptor", nd=nd, ni=ni).layout.size or 0


def header_name_lengths() -> dict[str, int]:
    """Characters in the id word, and in the internal name."""
    schema = bundled_schema("daf")
    return {name: schema.size_of("file_record", name) for name in ("id_word", "internal_name")}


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

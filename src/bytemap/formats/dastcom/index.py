"""The index: a line for each record, with its number and all that it has been called.

The schema `dastcom-index` describes a line. The text is searched a block at a time, and only lines
that may match are parsed.
"""

from __future__ import annotations

import functools
import re
import time
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from bytemap.engine.interpreter.template import Template, template_of
from bytemap.engine.schema import bundled_schema
from bytemap.engine.text_form import TextForm, decode_text, string_of
from bytemap.errors import ParseError, RequestError, shown
from bytemap.fields.codec import Cells, CodecError
from bytemap.formats.dastcom import pattern

MAX_LINE = 10_000

_BLOCK = 1 << 20
_WORD_BREAKS = str.maketrans(",/()", "    ")
# What a pattern may spend: this, and for each line many times what a usual one needs.
_SECONDS_AT_FIRST, _SECONDS_A_LINE = 1.0, 2e-4


class IndexEntry(NamedTuple):
    """One line. `names` are the name, the SPK id, the designation, and then any others."""

    number: int
    names: tuple[str, ...]
    line: int | None = None

    def describes(self, name: str, designation: str) -> bool:
        """Whether this can be the line of a record with that name and designation."""
        words = f" {_words(','.join(self.names))} "
        if not (name or designation):
            return True
        if f" {_words(name)} " in words or f" {_words(designation)} " in words:
            return True
        # A name that fills the shortest field, after its leading blank, may have been cut.
        room = bundled_schema("dastcom3").size_of("asteroid_fields", "ASTNAM") - 1
        return len(name) >= room and f" {_words(name)}" in words

    def __str__(self) -> str:
        template, values = _template(), (self.number, self.names[0], self.names[1:])
        tokens = [codec.encode(value) for codec, value in zip(template.codecs, values, strict=True)]
        return template.spelled(tokens)


@functools.cache
def _template() -> Template:
    return template_of(bundled_schema("dastcom-index").model.records["entry"])


def folded(name: str) -> str:
    """A name in the form in which names are compared."""
    return " ".join(name.lower().split())


def _words(text: str) -> str:
    return folded(text.translate(_WORD_BREAKS)) or "\n"


def matching(entries: Iterable[IndexEntry], text: str) -> Iterator[IndexEntry]:
    """The entries in one of whose names a regular expression is found."""
    search, allowed = pattern.compiled(text).search, time.thread_time() + _SECONDS_AT_FIRST
    for entry in entries:
        for name in entry.names:
            if name and search(name, 0, pattern.LONGEST_SUBJECT):
                yield entry
                break
        allowed += _SECONDS_A_LINE
        if time.thread_time() > allowed:
            raise RequestError(f"the pattern {shown(text)} takes too long; make it simpler")


class Index:
    """An index in any form that text is saved in. `load` is called when it is first needed."""

    def __init__(self, name: str, load: Callable[[], memoryview]) -> None:
        self.name, self._load = name, load

    @functools.cached_property
    def _text(self) -> tuple[Cells, TextForm]:
        return decode_text(self._load(), file=self.name)

    def named(self, name: str) -> Iterator[IndexEntry]:
        """The entries that have a name, whole, in any letter case."""
        words = list(map(re.escape, folded(name).split()))
        # The first word leads and the look back follows it, so that the engine can skip ahead.
        rest = "".join(rf"[^\S\n]+{word}" for word in words[1:])
        whole = re.compile(rf"{words[0]}(?<![^,\s]{words[0]}){rest}[^\S\n]*(?:,|\n)")
        for first_line, block in self._blocks():
            lowered, lines = block.lower(), None
            row = position = 0
            while found := whole.search(lowered, position):
                lines = lines or block.split("\n")
                row += lowered.count("\n", position, found.start())
                entry = self._parsed(lines[row], first_line + row)
                if folded(name) in map(folded, entry.names):
                    yield entry
                row, position = row + 1, lowered.index("\n", found.start()) + 1

    def entries(self, on_error: Callable[[ParseError], None] | None = None) -> Iterator[IndexEntry]:
        """Every entry. A faulty line is raised, or handed to `on_error` and left out."""
        for first_line, block in self._blocks():
            for number, line in enumerate(block.split("\n"), first_line):
                try:
                    if line and not line.isspace():
                        yield self._parsed(line, number)
                except ParseError as error:
                    if on_error is None:
                        raise
                    on_error(error)

    def lists(self, number: int) -> bool:
        """Whether a record has a line."""
        opening = re.compile(rf"\n[^\S\n]*0*{number}\s")
        return any(opening.search(f"\n{block}") for _, block in self._blocks())

    def ends(self) -> list[IndexEntry]:
        """The first entry and the last, which show whether the index is stale or cut short."""
        if (first := next(self.entries(), None)) is None:
            return []
        characters, form = self._text
        tail = _with_newlines(string_of(characters[-2 * MAX_LINE :]), form).rstrip("\x1a").rstrip()
        return [first, self._parsed(tail.rpartition("\n")[2], None)] if tail else [first]

    def _parsed(self, line: str, number: int | None) -> IndexEntry:
        if len(line) > MAX_LINE:
            raise self._too_long(number)
        try:
            record, name, others = _template().values(line)
        except CodecError:
            raise ParseError(
                found=shown(line),
                expected="a record number, a blank, and names that each end in a comma",
                file=self.name,
                line=number,
            ) from None
        return IndexEntry(record, (name, *map(str.lstrip, others)), number)

    def _blocks(self) -> Iterator[tuple[int, str]]:
        """Whole lines, each ended by `\\n`, with the number of the first."""
        (characters, form), line, rest = self._text, 1, ""
        for start in range(0, len(characters), _BLOCK):
            text = rest + string_of(characters[start : start + _BLOCK])
            if start + _BLOCK >= len(characters):
                text = text.rstrip("\x1a") + "\n"
            # A last CR waits for the LF that may follow it.
            held = "\r" * text.endswith("\r")
            block, end, rest = _with_newlines(text.removesuffix(held), form).rpartition("\n")
            if end:
                yield line, block + end
                line += block.count("\n") + 1
            if len(rest := rest + held) > MAX_LINE:
                raise self._too_long(line)

    def _too_long(self, line: int | None) -> ParseError:
        return ParseError(f"a line has at most {MAX_LINE} characters", file=self.name, line=line)


def _with_newlines(text: str, form: TextForm) -> str:
    for line_break in ("\r\n", *form.line_breaks.replace("\n", "")):
        if line_break[0] in text:
            text = text.replace(line_break, "\n")
    return text

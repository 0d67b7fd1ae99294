"""The index: a line for each record, with its number and all its names.

The schema `dastcom-index` describes a line. The text is searched a block at a time, and only lines
that may match are parsed.
"""

from __future__ import annotations

import functools
import itertools
import re
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from bytemap.engine.schema import Template, bundled_schema
from bytemap.engine.text_form import TextForm, decode_text, string_of
from bytemap.errors import ParseError, RequestError, shown
from bytemap.fields.codec import Cells, CodecError

MAX_LINE = 10_000

_BLOCK = 1 << 20
_WORD_BREAKS = str.maketrans(",/()", "    ")
# The time limit of a pattern search. An ordinary pattern needs far less for each line.
_SECONDS_AT_FIRST, _SECONDS_A_LINE = 1.0, 2e-4

MAX_PATTERN = 200
MAX_OPEN_REPEATS = 4
LONGEST_SUBJECT = 64
"""A pattern is matched against this many characters of each name."""

_OPEN_REPEAT_WAYS = 16
_MOST_WAYS: int = _OPEN_REPEAT_WAYS**MAX_OPEN_REPEATS
_TOKEN = re.compile(
    r"""(?P<refused> \\[1-9] | \(\?(?![:=!]|<[=!]) )
      | (?P<open> \( (?:\?<?[:=!])? )
      | (?P<repeat> [*+?] | \{\d+\} | \{\d*,\d*\} ) [?+]?
      | \[ \^? \]? (?:\\.|[^\]\\])* \] | \\. | .""",
    re.VERBOSE | re.DOTALL,
)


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
    return bundled_schema("dastcom-index").template("entry")


def folded(name: str) -> str:
    """A name in lower case with single blanks, for comparing."""
    return " ".join(name.lower().split())


def _words(text: str) -> str:
    return folded(text.translate(_WORD_BREAKS)) or "\n"


def matching(entries: Iterable[IndexEntry], text: str) -> Iterator[IndexEntry]:
    """The entries in one of whose names a regular expression is found."""
    search, allowed = _compiled(text).search, time.thread_time() + _SECONDS_AT_FIRST
    for entry in entries:
        for name in entry.names:
            if name and search(name, 0, LONGEST_SUBJECT):
                yield entry
                break
        allowed += _SECONDS_A_LINE
        if time.thread_time() > allowed:
            raise RequestError(f"the pattern {shown(text)} takes too long; make it simpler")


class Index:
    """An index in any text encoding. `load` gives its bytes, and is called on first use."""

    def __init__(self, name: str, load: Callable[[], memoryview]) -> None:
        self.name, self._load = name, load

    @functools.cached_property
    def _text(self) -> tuple[Cells, TextForm]:
        return decode_text(self._load(), file=self.name)

    def named(self, name: str, whole: bool = True) -> Iterator[IndexEntry]:
        """The entries that have this name, or else a name that contains it, in any letter case."""
        first, *others = map(re.escape, folded(name).split())
        rest = "".join(rf"[^\S\n]+{word}" for word in others)
        # With the first word before the lookbehind, `re` can use its fast search for a prefix.
        bounded = rf"{first}(?<![^,\s]{first}){rest}[^\S\n]*(?:,|\n)"
        pattern = re.compile(bounded if whole else first + rest)
        for first_line, block in self._blocks():
            lowered, lines = block.lower(), None
            row = position = 0
            while found := pattern.search(lowered, position):
                lines = lines or block.split("\n")
                row += lowered.count("\n", position, found.start())
                entry = self.parse(lines[row], first_line + row)
                names = map(folded, entry.names)
                if folded(name) in (names if whole else "\n".join(names)):
                    yield entry
                row, position = row + 1, lowered.index("\n", found.start()) + 1

    def entries(self) -> Iterator[IndexEntry]:
        """Every entry. Raises at the first invalid line."""
        return itertools.starmap(self.parse, self.lines())

    def lines(self) -> Iterator[tuple[str, int]]:
        """Each line that is not blank, with its number from 1."""
        for first_line, block in self._blocks():
            for number, line in enumerate(block.split("\n"), first_line):
                if line and not line.isspace():
                    yield line, number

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
        return [first, self.parse(tail.rpartition("\n")[2], None)] if tail else [first]

    def parse(self, line: str, number: int | None) -> IndexEntry:
        """The entry on one line. `number` is the line's, for messages."""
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
            held = "\r" if text.endswith("\r") else ""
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


def _compiled(pattern: str) -> re.Pattern[str]:
    """Compile a pattern to ignore letter case. Refuse one that could backtrack for too long.

    Python's `re` has no time limit, so the ways to match at one position are counted beforehand.
    """
    if len(pattern) > MAX_PATTERN:
        raise RequestError(f"a pattern has at most {MAX_PATTERN} characters, not {len(pattern)}")
    try:
        with warnings.catch_warnings(action="ignore"):
            expression = re.compile(pattern, re.IGNORECASE)
    except (re.error, OverflowError, ValueError) as error:
        raise RequestError(f"{shown(pattern)} is not a regular expression: {error}") from None
    if _ways(_TOKEN.finditer(pattern.removeprefix("(?i)"))) > _MOST_WAYS:
        raise RequestError(
            f"the pattern {shown(pattern)} could take too long; use at most {MAX_OPEN_REPEATS} of "
            "* and +, and do not repeat a group that holds a repeat or a choice"
        )
    return expression


def _ways(tokens: Iterator[re.Match[str]]) -> int:
    """Count the ways in which a group can match. Consumes its tokens and closing bracket."""
    earlier_choices, before, last = 0, 1, 1
    for token in tokens:
        if token["refused"]:
            raise RequestError("a pattern cannot have back-references, named groups or flags")
        if token[0] == ")":
            break
        if token[0] == "|":
            earlier_choices, before, last = earlier_choices + before * last, 1, 1
        elif token["repeat"]:
            last = _repeated(last, token["repeat"])
        else:
            before, last = before * last, _ways(tokens) if token["open"] else 1
    return earlier_choices + before * last


def _repeated(ways: int, repeat: str) -> int:
    if repeat == "?":
        return ways + 1
    least, comma, most = repeat.strip("{}").partition(",")
    if ways > 1 or any(each.isdecimal() and int(each) > MAX_PATTERN for each in (least, most)):
        return _MOST_WAYS + 1
    if repeat in "*+" or (comma and not most):
        return _OPEN_REPEAT_WAYS
    # A fixed count has one way, but is given two so that it cannot be repeated in its turn.
    return min(int(most or least) - int(least or 0) + 2, _OPEN_REPEAT_WAYS)

"""The SFDU labels in which the Magellan project wrapped the text form of an SPK.

A change of line ends makes every length wrong. So a length is trusted only where another label
follows it, and the SPK is found by its two markers.
"""

from __future__ import annotations

import collections
import contextlib
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import BinaryIO, NamedTuple

from bytemap.engine.schema import bundled_schema
from bytemap.errors import BuildError, ParseError, shown
from bytemap.formats.daf.layout import Contents, whole_lines
from bytemap.formats.daf.text_writing import write_text_form

LabelType = tuple[str, ...]
"""The values of `_TYPE_FIELDS`."""


class Label(NamedTuple):
    """A label that was found. `start` and `stop` are its own offsets, and `length` its value's."""

    type: LabelType
    length: int
    start: int
    stop: int


OUTER = ("CCSD", "Z", "0001")
CATALOGUE = ("NJPL", "K", "KL00")
CONSTANTS = ("NJPL", "S", "KL00")
COMMENTS = ("CCSD", "S", "0002")
MARKER = ("CCSD", "R", "0003")

_TYPE_FIELDS = ("authority", "class", "description")


def label_at(data: memoryview, start: int) -> Label | None:
    """The label at an offset, if there is one."""
    stop = start + (bundled_schema("sfdu").node("label").layout.size or 0)
    with contextlib.suppress(ParseError):
        label = bundled_schema("sfdu").read_record("label", data[start:stop])
        if label["length"] is not None:
            kind = tuple(label[name] for name in _TYPE_FIELDS)
            return Label(kind, label["length"], start, stop)
    return None


def label_for(kind: LabelType, length: int) -> bytes:
    """The label of a value of `length` bytes."""
    fields = dict(zip(_TYPE_FIELDS, kind, strict=True))
    return bundled_schema("sfdu").build_record("label", fields | {"length": length})


def label_pattern(kind: LabelType | None = None) -> bytes:
    """A regular expression for any label, or for those with one type's authority and class.

    A class is a letter. The two types that are searched for have nothing but digits after it.
    """
    given = {"authority": [kind[0]], "class": [kind[1]]} if kind else {}
    parts = []
    for name, slot in bundled_schema("sfdu").node("label").layout.slots.items():
        assert slot.field.storage is not None
        const = slot.field.storage.const
        if values := given.get(name, [const] if const else slot.field.code_names):
            parts.append(f"(?:{'|'.join(map(re.escape, values))})")
        else:
            has_letters = kind is None and slot.field.storage.holds == "text"
            characters = ("" if name == "class" else "0-9") + ("A-Z" if has_letters else "")
            parts.append(f"[{characters}]{{{slot.size}}}")
    return "".join(parts).encode()


Keywords = Mapping[str, str] | Iterable[tuple[str, str]]
Warn = Callable[[ParseError], None]


_START = "DELIMITER=SMARKER\nPRODUCT_NAME=NAIF_SPK_FILE\nTYPE=NJPL1I000152\nPROTOCOL=NONE\n"
_END = "DELIMITER=EMARKER\nPRODUCT_NAME=NAIF_SPK_FILE\n"

_MOST_LABELS = 100
_ANY_LABEL = re.compile(label_pattern())
_OUTER_LABEL = re.compile(label_pattern(OUTER))
_MARKING = (
    label_pattern(MARKER) + rb"[\s\0]{0,9}DELIMITER=%sMARKER[\s;]{1,99}PRODUCT_NAME=NAIF_SPK_FILE"
)
START_MARKER = re.compile(_MARKING % b"S" + rb"(?:[\s;]{1,99}[A-Z_]{1,99}=\w{0,99}){0,9};?\r?\n?")
_END_MARKER = re.compile(_MARKING % b"E")
_BLANKS = re.compile(rb"[\s\0]*")
_KEYWORD = re.compile(r"([A-Za-z_][\w/]*)[ \t]*=[ \t]*(\"[^\"]*\"|[^\n;]*)")
_ONE_LINE = re.compile(r"[A-Za-z_][\w/]*=[ !#-~]*", re.ASCII)


@dataclass(frozen=True)
class Sfdu:
    """One wrapped SPK. Keywords are pairs in file order, since a name may be repeated."""

    catalogue: tuple[tuple[str, str], ...]
    constants: tuple[tuple[str, str], ...]
    comments: str
    offset: int
    """Of the SPK's text, in bytes from the start of the file."""
    data: memoryview = field(repr=False, compare=False)
    """The SPK's text as it is stored."""


def find_sfdus(data: memoryview, file: str, warn: Warn) -> Iterator[Sfdu]:
    """Each SPK of a file, whatever other products surround it."""
    position = 0
    while start := START_MARKER.search(data, position):
        end = _END_MARKER.search(data, start.end())
        if end is None:
            wanted = f"the end marker of the SPK that starts at offset {start.start()}"
            found = "the end of the file"
            raise ParseError(found=found, expected=wanted, file=file, offset=len(data))
        sections = _sections(data, position, start.start(), file, warn)
        first = _past_marker(data, start)
        catalogue, constants = (_keywords(sections.get(n, "")) for n in (CATALOGUE, CONSTANTS))
        comments = sections.get(COMMENTS, "")
        yield Sfdu(catalogue, constants, comments, first, data[first : end.start()])
        position = end.end()


def _sections(
    data: memoryview, start: int, marker: int, file: str, warn: Warn
) -> dict[LabelType, str]:
    """The values of the labels between the last outer label and the start marker."""

    def warn_of_length(label: Label, length: int) -> None:
        found, expected = f"a length of {label.length}", str(length)
        warn(ParseError(found=found, expected=expected, file=file, offset=label.start))

    outers = collections.deque(_OUTER_LABEL.finditer(data, start, marker), maxlen=1)
    outer = label_at(data, outers[0].start()) if outers else None
    label, sections = _next_label(data, outer.stop if outer else start, marker), {}
    for _ in range(_MOST_LABELS):
        if label is None or label.start >= marker:
            break
        stop = _skip_blanks(data, label.stop + label.length)
        if stop > marker or (following := label_at(data, stop)) is None:
            following = _next_label(data, label.stop, marker)
            stop = marker if following is None else following.start
            warn_of_length(label, stop - label.stop)
        sections[label.type] = _text(data[label.stop : stop])
        label = following
    if outer and (last := label_at(data, marker)):
        length = last.stop + last.length - outer.stop
        if length != outer.length:
            warn_of_length(outer, length)
    return sections


def _next_label(data: memoryview, start: int, stop: int) -> Label | None:
    found = _ANY_LABEL.search(data, start, stop)
    return label_at(data, found.start()) if found else None


def _past_marker(data: memoryview, marker: re.Match[bytes]) -> int:
    """Where the SPK starts: after the marker's padding, and after a data label if there is one."""
    label, first = label_at(data, marker.start()), marker.end()
    if label and first <= label.stop + label.length <= _skip_blanks(data, first):
        first = label.stop + label.length
    return inner.stop if (inner := label_at(data, first)) else first


def _skip_blanks(data: memoryview, position: int) -> int:
    blanks = _BLANKS.match(data, position)
    return max(position, blanks.end() if blanks else 0)


def _text(value: memoryview) -> str:
    return whole_lines(str(value, "latin-1").replace("\0", " ").strip("\r\n").rstrip())


def _keywords(text: str) -> tuple[tuple[str, str], ...]:
    matches = filter(None, (_KEYWORD.match(line.strip()) for line in text.split("\n")))
    return tuple((match[1], match[2].strip('"').rstrip()) for match in matches)


def write_sfdu(
    stream: BinaryIO, contents: Contents, catalogue: Keywords, constants: Keywords, comments: str
) -> None:
    """Write an SPK's decimal form between its labels."""
    labels = _unit(CATALOGUE, _keyword_lines(catalogue))
    labels += _unit(CONSTANTS, _keyword_lines(constants))
    labels += _unit(COMMENTS, whole_lines(comments)) + _unit(MARKER, _START)
    stream.write(label_for(OUTER, len(labels)) + labels)
    write_text_form(stream, contents, "decimal", newline="\r\n")
    stream.write(_unit(MARKER, _END))


def _unit(kind: LabelType, text: str) -> bytes:
    """A label and its value, which has CRLF line ends and an even length."""
    if not text.isascii():
        raise BuildError(found=shown(text), expected="only ASCII in a label")
    value = text.replace("\n", "\r\n").encode()
    value += b" " * (len(value) % 2)
    return label_for(kind, len(value)) + value


def _keyword_lines(keywords: Keywords) -> str:
    lines = []
    for name, value in keywords.items() if isinstance(keywords, Mapping) else keywords:
        if not _ONE_LINE.fullmatch(line := f"{name}={value}"):
            raise BuildError(found=shown(line), expected="NAME=value on one line, with no quotes")
        needs_quotes = " " in line or ";" in line
        lines.append(f'{name}="{value}"\n' if needs_quotes else f"{line}\n")
    return "".join(lines)

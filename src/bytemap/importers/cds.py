"""A CDS ReadMe, or the head of an AAS machine-readable table, as a `Description`.

Both list a table's columns under "Byte-by-byte Description of file". A ReadMe does so for the files
beside it; a machine-readable table has its rows after its last rule.
"""

from __future__ import annotations

import fnmatch
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from bytemap.errors import Error, FileError, ParseError, shown
from bytemap.importers.description import (
    DataObject,
    Description,
    LabelColumn,
    LabelGroup,
    named_apart,
    one_line,
    real_style,
)
from bytemap.importers.keywords import MAX_LABEL_SIZE, UTF16_REFUSAL, decoded, is_utf16
from bytemap.importers.volume import Volume

_HEADING = re.compile(r"(?i)\s*Byte-(?:by|per)-byte\s+Description(?:\s+of)?(?:\s+files?\b)?:?(.*)")
_RULE = re.compile(r"(?:-{10,}|={10,})\s*")
_DATA_RULE = re.compile(rb"(?:-{10,}+|={10,}+|\(End\)[^\r\n]*+)[ \t]*+(?:\r\n|\r|\n|\Z)")
_COLUMN = re.compile(
    r"\s*+(?P<first>\d{1,6})(?:\s*+[-\u2013\u2212]\s*+(?P<last>\d{1,6}))?\s++"
    r"(?P<count>\d{0,4})(?P<format>[AIFEDaifed](?P<width>\d{1,5})(?:\.\d{1,2})?)\s++"
    r"(?P<unit>\S++)\s++(?P<name>\S++)\s*+(?P<doc>.*)"
)
_LOOKS_LIKE_COLUMN = re.compile(r" {0,4}\d+ *- *\d+\s| {0,9}(?:\d+\W+)?\d+ +[A-Z]\d+(?:\.\d+)?\s")
_MARKS = re.compile(
    r"\*?\s*(?:[\[\]][^\[\]]*[\[\]])?\s*(?:[-+]=?\s*(?=\?))?"
    r"(?:\?(?:=(?P<null>\S+))?)?(?:[-+]=?(?=\s))?"
)
_NULL_AND_MORE = re.compile(r"([-+]?[\d.]*\d\.?(?:[Ee][-+]?\d+)?)(?:[-+]=?|[,;:]|\[.*)")
"""A number for missing values, with a mark of order, a range or punctuation right after it."""
_SUMMARY = re.compile(
    r"(?P<name>\S++)\s++(?P<length>\d{1,9})\s++(?P<records>\d{1,12}|\.)(?P<doc>.*)"
)
_KEYWORD = re.compile(r"([A-Z][\w ()-]{0,30}):(.*)")
_KINDS = {"A": "text", "I": "integer"}
_MOST_PAIRS = 1_000_000
"""Of a file and a description that might be its own."""
_LONGEST_HEAD = 2 << 20


class _Section(NamedTuple):
    """One byte-by-byte description: the patterns of its files' names, and its lines."""

    patterns: list[str]
    lines: list[str]
    first_line: int

    def describes(self, name: str) -> bool:
        return any(fnmatch.fnmatchcase(name.lower(), each.lower()) for each in self.patterns)


def describe_readme(
    data: memoryview, name: str, path: Path | None, only: str | None = None
) -> Description:
    """The tables of a ReadMe. With `only`, just that of the data file of this name, if any."""
    if len(data) > MAX_LABEL_SIZE:
        raise ParseError(f"a ReadMe has at most {MAX_LABEL_SIZE >> 20} MiB", file=name)
    lines = _lines(bytes(data))
    sections, files, volume = list(_sections(lines)), _file_summary(lines), Volume(path)
    named = [
        each for section in sections for each in section.patterns if not set("*?[") & set(each)
    ]
    title = one_line(next(filter(str.strip, lines), ""))
    description = Description("cds", title, lambda: _keywords(lines) | {"File Summary": files})
    if len(files) * len(sections) > _MOST_PAIRS:
        raise ParseError("the ReadMe describes too many files", file=name)
    for file in [only] if only else dict.fromkeys([*files, *named]):
        # CDS splits a long table into parts, such as table1.dat.00.
        whole = re.sub(r"(?<=\.dat)\.\d+$", "", file)
        # An early ReadMe leaves the extension out.
        names = (file, whole, whole.removesuffix(".dat"))
        fitting = [each for each in sections if any(map(each.describes, names))]
        # A description that names the file counts for more than one with a pattern.
        fitting.sort(key=lambda each: file not in each.patterns)
        if not fitting or file.lower() == "readme":
            continue
        table = _table(file, fitting[0], name)
        if table.error is None and (about := files.get(file)):
            shape = () if about["Records"] is None else (about["Records"],)
            table = table.with_rows(size=about["Lrecl"], shape=shape, doc=about["Explanations"])
        try:
            table = table if only else replace(table, path=volume.data_file(file))
        except FileError as error:
            table = table.without_file(error)
        description.objects.append(table)
    return description


def describe_mrt(data: memoryview, name: str) -> Description:
    """The one table of a file that has its description at its start."""
    if is_utf16(data):
        raise ParseError(UTF16_REFUSAL, file=name)
    head = bytes(data[:_LONGEST_HEAD])
    rules = sorted(_rules_in(head))
    if not rules:
        raise ParseError("there is no line of dashes between the description and data", file=name)
    lines = _lines(head[: rules[-1]])
    sections = list(_sections(lines))
    sections = [each for each in sections if each.describes(Path(name).name)] or sections
    if len(sections) != 1:
        found = f"{len(sections)} byte-by-byte descriptions before the data"
        raise ParseError(found=found, expected="one, or one that names this file", file=name)
    (section,) = sections
    keywords = _keywords(lines)
    table = _table("table", section, name)
    table = replace(table.at(rules[-1]), alias=Path(name).name)
    if len(head) == len(data) and not head[rules[-1] :].strip():
        table = table.noting("no rows follow the last line of dashes")
    title = one_line(keywords.get("Table") or keywords.get("Title") or "")
    return Description("mrt", title, keywords.copy, [table])


def _rules_in(head: bytes) -> Iterator[int]:
    """The offset after each line of dashes or equals signs, and after a ReadMe's last line."""
    # Each search starts with fixed text, which is much faster than one search for all three.
    patterns = (b"-" * 10 + b"-*", b"=" * 10 + b"=*", rb"\(End\)")
    for mark in (mark for pattern in patterns for mark in re.finditer(pattern, head)):
        starts_line = head[mark.start() - 1 : mark.start()] in (b"\r", b"\n")
        if starts_line and (rule := _DATA_RULE.match(head, mark.start())):
            yield rule.end()


def _lines(data: bytes) -> list[str]:
    return re.split(r"\r\n|\r|\n", decoded(data))


def _sections(lines: list[str]) -> Iterator[_Section]:
    starts = [number for number, line in enumerate(lines) if _HEADING.match(line)]
    patterns: list[str] = []
    for start, stop in zip(starts, [*starts[1:], len(lines)], strict=False):
        rules = [number for number in range(start, stop) if _RULE.fullmatch(lines[number])]
        first = next((n for n in range(start + 1, stop) if _COLUMN.match(lines[n])), stop)
        # A column that cannot be read must not be taken for part of the headings.
        first = max((number + 1 for number in rules[1:2] if number < first), default=first)
        end = next((number for number in rules if number > first), stop)
        heading = " ".join(lines[start : min([*rules, first])])
        names = _HEADING.sub(r"\1", heading, count=1)
        patterns += re.split(r"[\s,]+", re.sub(r"\(#?\w*\)", "", names).strip())
        # Headings that follow each other directly share one description.
        if rules or first < stop:
            yield _Section([each for each in patterns if each], lines[first:end], first + 1)
            patterns = []


def _table(name: str, section: _Section, file: str) -> DataObject:
    columns: list[tuple[re.Match[str], list[str]]] = []
    try:
        for number, line in enumerate(section.lines, section.first_line):
            match = _COLUMN.match(line)
            # The explanation that goes on in a further line may look like a column.
            if match and not (columns and match.start("first") >= columns[-1][0].start("name")):
                columns.append((match, [match["doc"]]))
            elif _LOOKS_LIKE_COLUMN.match(line):
                expected = "bytes, format, unit, label and explanation"
                raise ParseError(found=shown(line), expected=expected, file=file, line=number)
            elif columns:
                columns[-1][1].append(line)
        if not columns:
            raise ParseError("the label describes none of its columns")
        members = named_apart(_column(match, " ".join(doc)) for match, doc in columns)
    except Error as error:
        return DataObject(name, True, error=error)
    rows = LabelGroup(name, 0, 0, (), members)
    return DataObject(name, True, rows, medium="lines", is_open_ended=True)


def _column(match: re.Match[str], explanation: str) -> LabelColumn:
    first, count = int(match["first"]), int(match["count"] or 1)
    size = int(match["last"] or first) - first + 1
    if first < 1 or size < 1 or count < 1 or size % count:
        raise ParseError(f"the bytes of column {match['name']} do not suit its format")
    explanation = one_line(explanation)
    marks = _MARKS.match(explanation)
    assert marks is not None
    null = marks["null"] or ""
    if match["format"][0] not in "Aa" and (number := _NULL_AND_MORE.fullmatch(null)):
        null = number[1]
    missing = [null.strip('"')] if null.strip('"') else []
    if null and not null.strip("-"):
        missing += ["-" * length for length in range(1, min(size, 20) + 1)]
    # Brackets with no question mark after them may be the start of the text, as in [Fe/H].
    has_marks = "?" in marks[0] or re.search(r"\d\s*[/,]|[/,]\s*[-+]?\d", marks[0])
    return LabelColumn(
        match["name"],
        _KINDS.get(match["format"][0].upper(), "real"),
        first - 1,
        size // count,
        (count,) if count > 1 else (),
        style=real_style(match["format"]),
        missing=tuple(dict.fromkeys(missing)),
        unit=match["unit"] if match["unit"].strip("-") else "",
        doc=(explanation[marks.end() :] if has_marks else explanation.removeprefix("*")).strip(),
    )


def _file_summary(lines: list[str]) -> dict[str, dict[str, Any]]:
    files: dict[str, dict[str, Any]] = {}
    start = next((n for n, line in enumerate(lines) if line.lower().startswith("file summ")), None)
    for line in [] if start is None else lines[start + 1 :]:
        if files and (_RULE.fullmatch(line) or _HEADING.match(line)):
            break
        if match := _SUMMARY.match(line):
            records = None if match["records"] == "." else int(match["records"])
            about = {"Lrecl": int(match["length"]), "Records": records}
            files[match["name"]] = about | {"Explanations": one_line(match["doc"]).lstrip("*")}
    return files


def _keywords(lines: list[str]) -> dict[str, Any]:
    """Each `Heading: text` that starts a line, with the indented lines after it."""
    found: dict[str, list[str]] = {}
    current: list[str] = []
    for line in lines:
        if (match := _KEYWORD.match(line)) and not _HEADING.match(line):
            current = found.setdefault(match[1], [])
            current.append(match[2])
        elif line[:1].isspace():
            current.append(line)
        elif line:
            current = []
    return {key: one_line(" ".join(texts)) for key, texts in found.items()}

"""Opens a DAF in its text forms: decimal, transfer, and decimal inside an SFDU.

The forms repeat names and counts. A schema cannot say that the copies agree, so this checks it.
"""

from __future__ import annotations

import bisect
import dataclasses
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from bytemap import storage
from bytemap.engine.locating import locate
from bytemap.engine.schema import bundled_schema
from bytemap.engine.source import LimitError, ParseOptions
from bytemap.engine.text_form import plain_text
from bytemap.engine.text_source import TextSource
from bytemap.errors import FormatError, ParseError, TreePath, shown
from bytemap.files.checking import RuleViolation
from bytemap.formats.daf import OPENINGS, holds_sfdu, text_form_of
from bytemap.formats.daf.editing import write_contents
from bytemap.formats.daf.file import DafFile, open_daf
from bytemap.formats.daf.layout import (
    Contents,
    header_name_lengths,
    name_length,
    summaries_in_record,
    whole_lines,
)
from bytemap.formats.daf.sfdu import Keywords, Sfdu, Warn, find_sfdus, write_sfdu
from bytemap.formats.daf.text_writing import comment_marks

Values = Mapping[str, Any]
_NULL = ("a null value or a slash", "a value")

_ELEMENTS_AT_ONCE = 1 << 13


def open_text_form(path: Path, data: memoryview, lenient: bool) -> DafFile:
    """Read the text, and build the binary file that it encodes in scratch space.

    Lenient reading keeps the arrays before the first error.
    """
    name, form = str(path), text_form_of(data)
    warnings: list[ParseError] = []
    sfdus: list[Sfdu] = []
    if form == "SFDU":
        # Labels count bytes, so a file that was saved as UTF-16 or the like is first re-encoded.
        labelled = data if holds_sfdu(data) else memoryview(plain_text(data, name).encode())
        sfdus += find_sfdus(labelled, name, warnings.append)
        parts = _unwrapped(sfdus, name, warnings.append)
    else:
        parts = [_read_text(data, name, warnings.append)]
    errors = [part.error for part in parts if part.error]
    if errors and not lenient:
        raise errors[0]
    with storage.scratch() as stream:
        _write_binary(stream, parts)
        file = DafFile(storage.contents(stream), bundled_schema("daf"), name, lenient)
    file.form, file.sfdus = str(form), sfdus
    file.text_size, file.text_warnings = len(data), warnings
    for error in errors:
        file._report_error(error)
    return file


def _unwrapped(sfdus: list[Sfdu], name: str, warn: Warn) -> list[_Text]:
    parts = []
    for sfdu in sfdus:
        part = _read_text(sfdu.data, f"{name}, SPK at offset {sfdu.offset}", warn)
        parts.append(part._replace(comments=part.comments or sfdu.comments.replace("\4", "")))
    if len({(part.header.nd, part.header.ni) for part in parts}) != 1:
        raise ParseError("its SPKs differ in ND or NI, so they are not one DAF", file=name)
    return parts


def _write_binary(stream: BinaryIO, parts: Sequence[_Text]) -> None:
    """Several SPKs on one tape become one file, as if they were loaded in turn."""
    comments = "".join(part.comments for part in parts)
    writer = write_contents(stream, dataclasses.replace(parts[0].header, comments=comments))
    for array in (array for part in parts for array in part.arrays):
        summary = (array[name]["value"] if array[name] else () for name in ("doubles", "integers"))
        with writer.adding(array["name"]["text"], *summary) as extend:
            for start in range(0, len(array["elements"]), _ELEMENTS_AT_ONCE):
                extend(array["elements"][start : start + _ELEMENTS_AT_ONCE])
    writer.finish()


def wrap_sfdu(
    source: storage.FilePath | DafFile,
    target: storage.FilePath,
    catalogue: Keywords | None = None,
    constants: Keywords | None = None,
    comments: str | None = None,
    *,
    overwrite: bool = False,
) -> None:
    """Write an SPK in Magellan's labels. What is not given comes from the source's own, if any."""
    file = open_daf(source)
    if file.kind != "SPK":
        raise FormatError(f"{file.name} is of kind {file.kind}, and only an SPK is put in an SFDU")
    name = re.sub(r"[^\w.-]", "_", os.path.basename(target), flags=re.ASCII)
    defaults = (("DATA_OBJECT_TYPE", "EPHEMERIS"), ("DATA_SET_NAME", name))
    old = file.sfdus[0] if len(file.sfdus) == 1 else Sfdu(defaults, (), "", 0, memoryview(b""))
    catalogue = old.catalogue if catalogue is None else catalogue
    constants = old.constants if constants is None else constants
    comments = old.comments if comments is None else comments
    with storage.writing(target, overwrite) as stream:
        write_sfdu(stream, file.contents, catalogue, constants, comments)


class _Text(NamedTuple):
    """What was read before the first error."""

    header: Contents
    arrays: Iterable[Values]
    comments: str
    error: ParseError | None


class _Arrays(storage.Spool):
    """Collects the arrays as they are read, so that the text is parsed only once.

    Each gets its `elements`, which wait in scratch space, the `sizes` of its groups, and the place
    of its first `null`.
    """

    def __init__(self) -> None:
        super().__init__()
        self._arrays: list[dict[str, Any]] = []
        self._start, self._sizes, self._null = 0, list[int](), list[TreePath]()

    def add(self, path: TreePath, values: Values) -> None:
        if "groups" in values:
            span, self._start = slice(self._start, self.size), self.size
            self._arrays.append(
                dict(values)
                | {"groups": None, "elements": span, "sizes": self._sizes, "null": self._null}
            )
            self._sizes, self._null = [], []
            return
        for name in ("size", "elements"):
            if not self._null and _is_null(values[name]):
                self._null.append((*path, name))
        self._sizes.append(values["size"]["value"])
        if values["elements"] and not self._null:
            self.write(values["elements"]["value"].data)

    def finish(self) -> list[Values]:
        stored = self.contents()
        return [
            each | {"elements": np.asarray(stored[each["elements"]].cast("d"))}
            for each in self._arrays
        ]


def _read_text(data: memoryview, file: str, warn: Warn) -> _Text:
    """An error before the first array is raised; a later one is returned with the result."""
    if (form := text_form_of(data)) not in OPENINGS:
        raise ParseError(found="other data", expected="the text form of an SPK", file=file)
    errors: list[ParseError] = []
    arrays = _Arrays()
    options = ParseOptions(
        file, lazy=True, lossless=False, on_stop=errors.append, on_warning=warn, on_item=arrays.add
    )
    source = TextSource(data, options, None, None)
    _skip_to(re.compile(OPENINGS[form]), source)
    body, start = bundled_schema(f"daf-{form}").node("body"), source.fork(source.position)

    def located(violation: RuleViolation) -> ParseError:
        line = locate(body, start, violation.path)._replace(column=None, last_column=None)
        return source.error(
            violation.path, "", line, found=violation.found, expected=violation.expected
        )

    try:
        with arrays:
            tree = body.read(source, ())
            tree["arrays"] = arrays.finish()
    except LimitError as exhausted:
        raise exhausted.error from None
    if violation := next(_header_violations(tree), None):
        raise located(violation)
    if tree["internal_name"] is None:
        raise errors[0]
    valid, violation = _valid_arrays(tree, is_complete=not errors)
    error, comments = located(violation) if violation else next(iter(errors), None), ""
    try:
        comments = "" if error else _read_comments(source)
    except ParseError as found:
        error = found
    names = {name: tree[name]["text"] for name in ("id_word", "internal_name")}
    whole = [each for each in tree["arrays"][:valid] if each["name"]]
    return _Text(Contents(**names, **tree["sizes"]), whole, comments, error)


def _skip_to(opening: re.Pattern[str], source: TextSource) -> None:
    """Skip any labels before the first item."""
    while source.position < source.end and not opening.match(source.line(source.position).strip()):
        source.position += 1
    if source.position:
        source.warn((), "the text before this line is not part of the DAF")


def _valid_arrays(tree: Values, is_complete: bool) -> tuple[int, RuleViolation | None]:
    """How many arrays come before the first violation, and that violation."""
    for index, array in enumerate(tree["arrays"]):
        for violation in _array_violations(array, index, tree["sizes"]):
            return index, violation
    return len(tree["arrays"]), next(_closing_violations(tree), None) if is_complete else None


def _read_comments(source: TextSource) -> str:
    """The comments after the last item, blank lines included. Other text gives a warning."""
    opening, closing = (mark.strip() for mark in comment_marks())
    rest, comments = range(source.position, source.end), ""
    begin = next((line for line in rest if source.line(line).strip() == opening), None)
    if begin is not None:
        _warn_if_skipped(source, begin)
        start = source.end_of(begin)
        # The last end mark counts, since comments may quote one.
        if (offset := source.text(start).rfind(closing)) < 0:
            place = source.place(source.end)
            raise source.error(
                ("comments",), "", place, found="the end of the file", expected=closing
            )
        end = bisect.bisect(source.starts, start + offset) - 1
        text = source.text(start, source.starts[end])
        text = text.translate(dict.fromkeys(map(ord, source.form.line_breaks[2:]), "\n"))
        if "\0" in text or "\4" in text:
            place = source.place(begin)
            raise source.error(("comments",), "", place, found="a NUL or an EOT", expected="text")
        comments, source.position = whole_lines(text), end + 1
    _warn_if_skipped(source, source.end)
    return comments


def _warn_if_skipped(source: TextSource, line: int) -> None:
    if source.position < line:
        source.warn((), "the text from this line on is not part of the DAF")


def _header_violations(tree: Values) -> Iterator[RuleViolation]:
    """Checks the items before the first array, as far as they were read."""
    for name, length in header_name_lengths().items():
        if tree[name] is not None:
            yield from _name_violations(tree[name], length, (name,))
    if (sizes := tree["sizes"]) is None:
        return
    nd, ni = sizes["nd"], sizes["ni"]
    if None in (nd, ni):
        yield RuleViolation(("sizes",), *_NULL)
    elif not summaries_in_record(nd, ni):
        found = f"ND = {nd} and NI = {ni}"
        yield RuleViolation(("sizes",), found, "sizes whose summary fits a record")


def _array_violations(array: Values, index: int, sizes: Values) -> Iterator[RuleViolation]:
    """Checks one array. `index` counts from 0."""
    path = ("arrays", index)
    if "follows" in array:
        if (follows := array["follows"]["value"]) not in (0, 1):
            expected = "1 before an array, or 0 after the last"
            yield RuleViolation((*path, "follows"), str(follows), expected)
        if not follows:
            return
    yield from _name_violations(array["name"], name_length(**sizes), (*path, "name"))
    nulls = [(*path, name) for name in ("doubles", "integers") if _is_null(array[name])]
    yield from (RuleViolation(each, *_NULL) for each in nulls + array["null"])
    if "follows" in array:
        yield from _repeat_violations(array, "name", path)
    else:
        yield from _mark_violations(array, index)


def _closing_violations(tree: Values) -> Iterator[RuleViolation]:
    """Checks the items after the last array."""
    if "total" not in tree:
        yield from _repeat_violations(tree, "internal_name", ())
    elif (total := tree["total"]["arrays"]) != (count := len(tree["arrays"])):
        expected = f"the {count} arrays that the file has"
        yield RuleViolation(("total",), f"a total of {total}", expected)


def _name_violations(name: Values, length: int, path: TreePath) -> Iterator[RuleViolation]:
    if (text := name["text"]) is None:
        yield RuleViolation(path, *_NULL)
    elif len(text) > length or max(text, default="") > "\xff" or "\0" in text:
        yield RuleViolation(path, shown(text), f"at most {length} characters of Latin-1")


def _is_null(item: Values | None) -> bool:
    """Fortran's null values mean nothing here. Numbers come as a list only if they hold one."""
    return item is not None and isinstance(item["value"], list | None)


def _repeat_violations(values: Values, name: str, path: TreePath) -> Iterator[RuleViolation]:
    first, again = values[name]["text"], values[f"{name}_again"]["text"]
    if again != first:
        expected = f"the name {shown(first)} again"
        yield RuleViolation((*path, f"{name}_again"), shown(again), expected)


def _mark_violations(array: Values, index: int) -> Iterator[RuleViolation]:
    path, left = ("arrays", index), array["begin"]["size"]
    if left is None:
        yield RuleViolation((*path, "begin"), "no size", "the number of the array's elements")
        return
    for name in ("begin", "end"):
        if (number := array[name]["number"]) != index + 1:
            yield RuleViolation((*path, name), f"the number {number}", str(index + 1))
    for number, size in enumerate(array["sizes"]):
        if not 0 < size <= left:
            expected = f"one of 1 to {left}" if left else "the end of the array"
            yield RuleViolation((*path, "groups", number), f"a group of {size}", expected)
        left -= size
    if left:
        yield RuleViolation((*path, "end"), "the end of the array", f"{left} more of its elements")
    if (size := array["end"]["size"]) != array["begin"]["size"]:
        yield RuleViolation((*path, "end"), f"a size of {size}", str(array["begin"]["size"]))

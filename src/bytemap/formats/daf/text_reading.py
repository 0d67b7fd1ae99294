"""Reads the decimal or the transfer form by its schema, among whatever text surrounds it."""

from __future__ import annotations

import itertools
import re
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from bytemap import storage
from bytemap.engine.locating import locate
from bytemap.engine.schema import bundled_schema
from bytemap.engine.source import LimitError, ParseOptions
from bytemap.engine.text_source import TextSource
from bytemap.errors import ParseError
from bytemap.fields.codec import Array
from bytemap.files.checking import RuleViolation
from bytemap.formats.daf import OPENINGS, text_form_of, text_rules
from bytemap.formats.daf.contents import Contents
from bytemap.formats.daf.text_comments import read_comments
from bytemap.formats.daf.text_rules import Values


class TextArray(NamedTuple):
    name: str
    doubles: tuple[float, ...]
    integers: tuple[int, ...]
    groups: Iterable[Array]


class TextDaf(NamedTuple):
    """What stands before the first fault. `arrays` can be gone through once."""

    header: Contents
    arrays: Iterable[TextArray]
    comments: str
    fault: ParseError | None


def read_text_form(data: memoryview, file: str, warn: Callable[[ParseError], None]) -> TextDaf:
    """A fault before the first array is raised."""
    if (form := text_form_of(data)) not in OPENINGS:
        raise ParseError(found="other data", expected="the text form of an SPK", file=file)
    faults: list[ParseError] = []
    reading = ParseOptions(
        file, lossless=False, on_stop=faults.append, on_warning=warn, shelf=storage.Shelf()
    )
    source = TextSource(data, reading, None, None)
    _skip_to(re.compile(OPENINGS[form]), source)
    body, start = bundled_schema(f"daf-{form}").node("body"), source.fork(source.position)

    def placed(breach: RuleViolation) -> ParseError:
        line = locate(body, start, breach.path)._replace(column=None, last_column=None)
        return source.error(breach.path, "", line, found=breach.found, expected=breach.expected)

    try:
        tree = body.read(source, ())
    except LimitError as exhausted:
        raise exhausted.error from None
    if breach := next(text_rules.header_breaches(tree), None):
        raise placed(breach)
    if tree["internal_name"] is None:
        raise faults[0]
    sound, breach = _sound_arrays(tree, is_whole=not faults)
    fault, comments = placed(breach) if breach else next(iter(faults), None), ""
    try:
        comments = "" if fault else read_comments(source)
    except ParseError as error:
        fault = error
    names = {name: tree[name]["text"] for name in ("id_word", "internal_name")}
    arrays = (_array(each) for each in itertools.islice(tree["arrays"], sound) if each["name"])
    return TextDaf(Contents(**names, **tree["sizes"]), arrays, comments, fault)


def _skip_to(opening: re.Pattern[str], source: TextSource) -> None:
    """Pass over the labels that may stand before the first item."""
    while source.position < source.end and not opening.match(source.line(source.position).strip()):
        source.position += 1
    if source.position:
        source.warn((), "the text before this line is not part of the DAF")


def _sound_arrays(tree: Values, is_whole: bool) -> tuple[int, RuleViolation | None]:
    """How many arrays stand before the first breach, and that breach."""
    for index, array in enumerate(tree["arrays"]):
        for breach in text_rules.array_breaches(array, index, tree["sizes"]):
            return index, breach
    return len(tree["arrays"]), next(text_rules.closing_breaches(tree), None) if is_whole else None


def _array(array: Values) -> TextArray:
    def summary(name: str) -> tuple[Any, ...]:
        return tuple(array[name]["value"].tolist()) if array[name] else ()

    groups = (group["elements"]["value"] for group in array["groups"] if group["elements"])
    return TextArray(array["name"]["text"], summary("doubles"), summary("integers"), groups)

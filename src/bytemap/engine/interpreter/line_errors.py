"""What can be wrong with a text line as a whole, beyond the errors of its fields."""

from __future__ import annotations

import re
from collections.abc import Sequence

from bytemap.engine.interpreter.leaves import Leaf, Values
from bytemap.engine.text_source import TextSource
from bytemap.errors import ParseError, TreePath, shown
from bytemap.schema.keys import MAX_LINE
from bytemap.schema.model import Record

NOT_A_RECORD = "if it is a title or a comment, the lenient mode skips it"
BLANK_LINE = "every field is blank, and a blank line is no record"
LONGEST_LINE = 2 * MAX_LINE
NON_BLANK = re.compile(r"[^\x00-\x20]")

_WORD = re.compile(r"[^\W\d_]{2}")
_OPENING_WORD = re.compile(r" *([^\W\d_]{3}|#)")


class LineInspection:
    """The line at the source's position, once its fields have been read into `values`."""

    def __init__(
        self,
        source: TextSource,
        record: Record,
        leaves: Sequence[Leaf],
        values: Values,
        path: TreePath,
    ) -> None:
        self._source, self._record, self._values, self._path = source, record, values, path
        self._line = source.line(source.position)
        self._numbers = [leaf for leaf in leaves if leaf.codec.dtype.kind != "U"]

    def report(self, errors: list[ParseError]) -> None:
        """Raise if the line is no record at all; else hand each of its errors to the source."""
        line, width = self._line, self._record.width
        if len(line) > LONGEST_LINE:
            raise self._error(0, found=f"a line of {len(line)} columns", expected=str(width))
        if not NON_BLANK.search(line) and (line.strip(" ") or not self._source.rules.counts_blanks):
            message = "a record may have been wiped out"
            raise self._error(
                0, message, found=shown(line), expected=f"a {self._record.name} record"
            )
        if (tab := line.find("\t", 0, width)) >= 0 and not self._record.takes_tabs:
            raise self._error(tab, "the line holds a tab, and columns cannot be counted across one")
        if errors and self._is_prose(errors):
            text = shown(line.strip(), 50)
            errors[0].message = f"the line {text} is no {self._record.name} record; {NOT_A_RECORD}"
            raise errors[0]
        if len(line) < width and self._is_cut():
            hint = "the file looks cut; if the line is whole, end it"
            found = f"the end of the file after column {len(line)}"
            raise self._error(len(line), hint, found=found, expected=f"{width} columns")
        if excess := NON_BLANK.search(line, width):
            expected = f"nothing after column {width}"
            errors.append(self._error(excess.start(), found=shown(line[width:]), expected=expected))
        for error in errors:
            self._source.report(error)

    def _error(self, skip: int, message: str = "", **details: str) -> ParseError:
        place = self._source.place(self._source.position, skip, 1)
        return self._source.error(self._path, message, place, **details)

    def _is_prose(self, errors: list[ParseError]) -> bool:
        """Whether it opens with a word where a number belongs, or has more words than numbers."""
        opening = _OPENING_WORD.match(self._line)
        if opening and (opening[1] == "#" or (errors[0].column or 0) <= opening.end()):
            return True
        worded = sum(bool(_WORD.search(error.found or "")) for error in errors)
        numbers = sum(self._values.get(leaf.name) is not None for leaf in self._numbers)
        return worded > numbers

    def _is_cut(self) -> bool:
        """A short last line with no end is cut, unless the lines before it were trimmed too."""
        source, length = self._source, len(self._line)
        if not source.lacks_line_end(source.position):
            return False
        if not source.form.newline:
            return True
        starts, stops = source.starts[: source.position], source.stops[: source.position]
        if not len(starts) or (stops - starts).min() < self._record.width:
            return False
        in_number = any(leaf.slot.offset < length < leaf.slot.span.stop for leaf in self._numbers)
        if in_number or (source.characters[stops - 1] == ord(" ")).any():
            return True
        source.warn(
            self._path, "this line is shorter than all others and has no end; it may be cut"
        )
        return False

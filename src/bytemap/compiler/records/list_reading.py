"""Reading one list-directed record."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from bytemap.compiler.layout import extent
from bytemap.compiler.records.leaves import Values, keep_raw
from bytemap.compiler.records.line_faults import NOT_A_RECORD
from bytemap.compiler.records.list_form import Item, ListForm
from bytemap.compiler.records.scanner import Scanner, Token
from bytemap.compiler.source import Place
from bytemap.compiler.text_source import TextSource
from bytemap.errors import ParseError, TreePath, path_text, shown
from bytemap.fields.codec import Codec, Mismatch
from bytemap.fields.tokens import unquoted
from bytemap.schema.expression import Scope
from bytemap.schema.model import Field

_FEWEST_IN_BULK = 32
_IDLE = re.compile(r"[\x00-\x20,]*(/.*)?", re.DOTALL)
_TITLE = re.compile(r"\s*([^\W\d_]{2}|[#!*]|--)")


class ListReading:
    """The record that starts at the source's position. `finish` moves the source past it."""

    def __init__(self, form: ListForm, source: TextSource, path: TreePath) -> None:
        self._form, self._source, self._path = form, source, path
        self._start = int(source.starts[source.position])
        self._scanner = Scanner(source.passages(source.position))
        self._read: list[tuple[Item, Token]] = []

    def field(self, field: Field, scope: Scope) -> Any:
        """The next field's value."""
        codec = self._form.codec(field, scope)
        if (limit := field.max_count or next(iter(field.count), None)) is None:
            item = self._next(field, codec, (field.name,))
            if item is None and field.storage and field.storage.const is not None:
                raise self._early_slash((field.name,), shown(field.storage.const))
            return None if item is None else item.value
        count, values = extent(limit, scope), list[Any]()
        reading = self._source.reading
        in_bulk = count >= _FEWEST_IN_BULK and codec.dtype.kind in "iuf"
        in_bulk &= not reading.lossless and reading.trace is None
        while len(values) < count:
            if in_bulk:
                try:
                    values += self._scanner.plain_values(count - len(values), codec)
                except Mismatch:
                    in_bulk = False
            key = (field.name, len(values))
            if len(values) == count or (item := self._next(field, codec, key)) is None:
                break
            values.append(item.value)
            if copies := min(self._scanner.copies_left, count - len(values)):
                self._source.foresee_empty(copies, (*self._path, *key))
                if in_bulk:
                    self._source.allow_empty(copies, (*self._path, *key))
                    self._scanner.copies_left -= copies
                    values += [item.value] * copies
        if not field.count:
            while values and values[-1] is None:
                values.pop()
            return values
        if len(values) < count:
            raise self._early_slash((field.name, len(values)), f"{count} values")
        are_numbers = codec.dtype.kind in "iufb" and None not in values
        return np.array(values, codec.dtype) if are_numbers else values

    def _next(self, field: Field, codec: Codec, key: TreePath) -> Item | None:
        """The next value; None after the slash."""
        source, path, token = self._source, (*self._path, *key), None
        try:
            if (token := self._scanner.next()) is None:
                return None
            item = Item(key, codec, codec.decode(token.value))
        except Mismatch as mismatch:
            raise self._fault(path, mismatch, token) from None
        self._read.append((item, token))
        if token.is_copy:
            source.allow_empty(1, path)
        if codec.dtype.kind == "U" and item.value is not None:
            whole = unquoted(token.value)
            if len(item.value) < len(whole.rstrip(" ")):
                message = f"{shown(whole)} is cut to {shown(item.value)}"
                source.warn(path, message, self._place(token.offset))
        if (trace := source.reading.trace) is not None:
            raw = source.form.encode(token.spelling)
            trace.value(path, field, item.value, raw, self._place(token.offset))
        return item

    def _fault(self, path: TreePath, mismatch: Mismatch, token: Token | None) -> ParseError:
        source = self._source
        offset = self._scanner.ahead() if token is None else token.offset
        found = token.value if token and mismatch.found is ... else mismatch.found
        place, message = self._place(offset), ""
        runs_on = offset > self._stop_of(source.position) or offset == len(self._scanner.text)
        if runs_on and self._form.record.slash:
            message = (
                "the record that starts here has no closing slash, so it runs into line "
                f"{place.line}"
            )
            place = source.place(source.position)
        elif not runs_on and _TITLE.match(source.line(source.position)):
            message = NOT_A_RECORD
        return source.error(path, message, place, found=shown(found), expected=mismatch.expected)

    def _place(self, offset: int) -> Place:
        return self._source.place_of(self._start + offset)

    def _stop_of(self, line: int) -> int:
        return int(self._source.stops[line]) - self._start

    def _early_slash(self, key: TreePath, expected: str) -> ParseError:
        place = self._place(self._scanner.ahead())
        return self._source.error(
            (*self._path, *key), "", place, found="a slash", expected=expected
        )

    def finish(self, values: Values) -> None:
        """Deal with the rest of the record's last line."""
        source, scanner = self._source, self._scanner
        last = source.position
        if scanner.stop > self._stop_of(last):
            last = int(np.searchsorted(source.starts, self._start + scanner.stop, "right")) - 1
        rest = scanner.text[scanner.position : self._stop_of(last)]
        if scanner.copies_left or not _IDLE.fullmatch(rest):
            dropped = shown(rest.strip()) if rest.strip(" /") else "the rest of the repeat"
            message = f"the record is full, so {dropped} is not read"
            source.warn(self._path, message, self._place(scanner.position))
        if source.reading.lossless:
            self._keep_form(values, self._stop_of(last))
            values |= source.framing(source.position, last)
        source.position = last + 1

    def _keep_form(self, values: Values, stop: int) -> None:
        """Keep what differs from the usual form.

        Nulls that close the record count as its end, unless they fill an array of stated count.
        """
        source, read = self._source, self._read
        usual_end = "/" if self._scanner.slashed or self._form.record.slash else ""
        while read and not (last := read[-1][1]).value:
            if self._form.is_counted(read[-1][0]):
                usual_end = "/" if last.spelling or last.is_copy else ",/"
                break
            read.pop()
            usual_end = "/"
        gaps, end = {}, 0
        for number, (item, token) in enumerate(read):
            if token.is_copy:
                continue
            end = token.offset + len(token.spelling)
            if token.lead != self._form.usual_lead(number, source.form.newline):
                gaps[path_text(item.path)] = token.lead
            if not self._is_usual(item, token.spelling):
                keep_raw(values, path_text(item.path), token.spelling)
        if self._scanner.text[end:stop] != usual_end:
            gaps["end"] = self._scanner.text[end:stop]
        if gaps:
            values["_gaps"] = gaps

    def _is_usual(self, item: Item, spelling: str) -> bool:
        try:
            return self._form.usual_spelling(item) == spelling
        except Mismatch:
            return False

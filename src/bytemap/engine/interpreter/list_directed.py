"""A list-directed record: values in free form, over one or more lines.

The canonical encoding has `, ` between values, or a blank if the schema says so. A record carries
any other separator in `_gaps`, under the name of the value that follows it or under `end`, and any
other spelling of a value in `_raw`.
"""

from __future__ import annotations

import contextlib
import functools
import math
import re
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from bytemap.engine.build_context import BuildContext, peek_extent, settle
from bytemap.engine.interpreter.leaves import Values, keep_raw, usable_raw
from bytemap.engine.interpreter.line_errors import NOT_A_RECORD
from bytemap.engine.interpreter.node import Node
from bytemap.engine.interpreter.scanner import Scanner, Token
from bytemap.engine.layout import Constants, extent, known, value_slot
from bytemap.engine.sink import TextSink
from bytemap.engine.source import Place, Source
from bytemap.engine.text_form import TextForm
from bytemap.engine.text_source import TextSource
from bytemap.errors import BuildError, ParseError, TreePath, path_text, shown
from bytemap.fields.codec import Codec, CodecError
from bytemap.fields.columns import plain
from bytemap.fields.tokens import unquoted
from bytemap.schema.expression import ExpressionError, Scope
from bytemap.schema.model import Field, Record

_VALUE = r"""(?:'[^']*+')++|[^\x00-\x20\x85,/'"*]++"""
_TOKEN = re.compile(f"({_VALUE})")
_ONE_LINE = re.compile(f"( *+(?:{_VALUE})(?:(?: *+, *+| ++)(?:{_VALUE}))*+)( *+,? *+(?:/.*)?)")


class Item(NamedTuple):
    """One value, with its path in the record."""

    path: TreePath
    codec: Codec
    value: Any


class ListForm:
    """What reading and writing must agree on."""

    def __init__(self, record: Record, constants: Constants) -> None:
        self.record, self._constants = record, constants
        self.null = "1*" if record.blank_separated else ""
        """The canonical encoding of a null."""
        self._codec = functools.lru_cache(256)(self._make_codec)
        self.usual_leads = functools.lru_cache(64)(self._usual_leads)
        counts = [_most_values(each, constants) for each in record.fields if each.value is None]
        self._most = math.inf if None in counts else sum(filter(None, counts))

    def split(self, line: str) -> tuple[list[str], str] | None:
        """A record that is one line with no null or repeat: its pieces, and the rest of the line.

        The pieces are the text before a value, that value, and so on. None for any other line.
        """
        if (match := _ONE_LINE.fullmatch(line)) is None:
            return None
        pieces: list[str] = _TOKEN.split(match[1])[:-1]
        return (pieces, match[2]) if "/" in match[2] or len(pieces) >= 2 * self._most else None

    def single_lines(self, source: TextSource, lines: range) -> int:
        """How many of some lines, from the first on, are sure to be a record each."""
        for count, line in enumerate(map(source.line, lines)):
            match = _ONE_LINE.fullmatch(line)
            if match is None or not ("/" in match[2] or self.split(line)):
                return count
        return len(lines)

    def codec(self, field: Field, scope: Scope) -> Codec:
        return self._codec(field, 0 if field.size is None else extent(field.size, scope))

    def _make_codec(self, field: Field, size: int) -> Codec:
        codec = value_slot(field, size, (), self._constants).codec
        assert codec is not None
        return codec

    def is_counted(self, item: Item) -> bool:
        """Whether an item is in an array of stated count, so that even its null must be written."""
        return bool(self.record.by_name[str(item.path[0])].count)

    def usual_lead(self, number: int, newline: str) -> str:
        """What comes before the value of this number, counting from 0."""
        record = self.record
        if number == 0:
            return " " * record.indent
        wraps = newline and record.per_line and number % record.per_line == 0
        return ("" if record.blank_separated else ",") + (
            newline + " " * record.indent if wraps else " "
        )

    def _usual_leads(self, count: int, newline: str) -> list[str]:
        return [self.usual_lead(number, newline) for number in range(count)]

    def usual_spelling(self, item: Item) -> str:
        """Raises CodecError for a value that the field cannot hold."""
        return str(item.codec.encode(item.value)) or self.null


_FEWEST_IN_BULK = 32
_IDLE = re.compile(r"[\x00-\x20,]*(/.*)?", re.DOTALL)
_TITLE = re.compile(r"\s*([^\W\d_]{2}|[#!*]|--)")


class ListReader:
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
        options = self._source.options
        in_bulk = count >= _FEWEST_IN_BULK and codec.dtype.kind in "iuf"
        in_bulk &= not options.lossless and options.trace is None
        while len(values) < count:
            if in_bulk:
                try:
                    values += self._scanner.plain_values(count - len(values), codec)
                except CodecError:
                    in_bulk = False
            key = (field.name, len(values))
            if len(values) == count or (item := self._next(field, codec, key)) is None:
                break
            values.append(item.value)
            if copies := min(self._scanner.copies_left, count - len(values)):
                self._source.check_empty_limit(copies, (*self._path, *key))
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
        except CodecError as error:
            raise self._fault(path, error, token) from None
        self._read.append((item, token))
        if token.is_copy:
            source.allow_empty(1, path)
        if codec.dtype.kind == "U" and item.value is not None:
            whole = unquoted(token.value)
            if len(item.value) < len(whole.rstrip(" ")):
                message = f"{shown(whole)} is cut to {shown(item.value)}"
                source.warn(path, message, self._place(token.offset))
        if (trace := source.options.trace) is not None:
            raw = source.form.encode(token.spelling)
            trace.value(path, field, item.value, raw, self._place(token.offset))
        return item

    def _fault(self, path: TreePath, error: CodecError, token: Token | None) -> ParseError:
        source = self._source
        offset = self._scanner.ahead() if token is None else token.offset
        found = token.value if token and error.found is ... else error.found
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
        return source.error(path, message, place, found=shown(found), expected=error.expected)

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
        if source.options.lossless:
            self._keep_form(values, self._stop_of(last))
            values |= source.framing(source.position, last)
        source.position = last + 1

    def _keep_form(self, values: Values, stop: int) -> None:
        """Keep what differs from the canonical encoding.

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
        except CodecError:
            return False


_REPEAT = re.compile(r"([0-9]{1,18})\*(.*)", re.DOTALL)
_MOST_NULLS = 1 << 16


class ListWriter:
    """The text of a context."""

    def __init__(self, form: ListForm, context: BuildContext, text_form: TextForm) -> None:
        self._form, self._context, self._text_form = form, context, text_form
        self.fields = [field for field in form.record.fields if field.value is None]

    def settle_counts(self) -> None:
        context = self._context
        for field in self.fields:
            if field.count:
                path = (*context.path, field.name)
                settle(
                    field.count[0], context, len(self._listed(field)), context.sink, path, "items"
                )

    def compose(self) -> str:
        """The record in its kept form, if that still reads back as its values.

        An edit can spoil the form, say by putting a null between blanks. Then only the remark is
        kept, and failing that nothing.
        """
        context = self._context
        gaps, raws = context.hints("_gaps"), context.hints("_raw")
        if not (gaps or raws) and (text := self._without_nulls()):
            return text
        try:
            items = list(self._items())
        except ExpressionError as error:
            raise context.sink.error(context.path, str(error)) from None
        if gaps or raws:
            for kept in ((gaps, raws), ({"end": gaps.get("end", "/")}, {})):
                text, tokens = self._spell(items, *kept)
                if self._scans_as(text, tokens):
                    return text
        return self._spell(items, {}, {})[0]

    def _without_nulls(self) -> str:
        """The fast path: the canonical encoding, if all is valid and only the end is null."""
        form, newline, tokens = self._form, self._text_form.newline, list[str]()
        has_room = False
        with contextlib.suppress(CodecError, ExpressionError):
            for field in self.fields:
                values, room = self._values(field)
                if has_room and values:
                    return ""
                tokens += map(form.codec(field, self._context).encode, values)
                has_room |= room > 0
            if tokens and all(tokens):
                step = form.record.per_line or len(tokens)
                lines = (tokens[start : start + step] for start in range(0, len(tokens), step))
                within, between = form.usual_lead(1, ""), form.usual_lead(step, newline)
                text = form.usual_lead(0, newline) + between.join(map(within.join, lines))
                return f"{text}/" if form.record.slash or has_room else text
        return ""

    def _listed(self, field: Field) -> list[Any]:
        given = self._context.get(field.name)
        if not isinstance(given, list | tuple | np.ndarray | None):
            raise self._error((field.name,), shown(given), "a list")
        if isinstance(given, np.ndarray) and given.ndim == 1 and given.dtype.kind in "iuf":
            return list(given.tolist())
        return [] if given is None else list(map(plain, given))

    def _values(self, field: Field) -> tuple[list[Any], int]:
        """A field's values, and how many more it has room for."""
        if not field.count and field.max_count is None:
            return [plain(self._context.settled(field.name))], 0
        values = self._listed(field)
        if field.max_count is None:
            return values, 0
        if len(values) > (room := peek_extent(field.max_count, self._context) or 0):
            raise self._error((field.name,), f"{len(values)} items", f"at most {room}")
        return values, min(room, _MOST_NULLS) - len(values)

    def _items(self) -> Iterator[Item]:
        for field in self.fields:
            codec, (values, room) = self._form.codec(field, self._context), self._values(field)
            is_list = field.count or field.max_count is not None
            for index, value in enumerate(values + [None] * room):
                yield Item((field.name, index) if is_list else (field.name,), codec, value)

    def _spell(
        self, items: list[Item], gaps: Mapping[str, Any], raws: Mapping[str, Any]
    ) -> tuple[str, list[str]]:
        """The record's text, and the token that each item must be read from."""
        pieces: list[str] = []
        tokens: list[str] = []
        needed = 0  # the pieces up to the last that a slash could not replace
        while (number := len(tokens)) < len(items):
            path = items[number].path
            lead = self._form.usual_lead(number, self._text_form.newline)
            spelling, covered = self._spelling(items, number, raws.get(path_text(path)))
            pieces += [str(gaps.get(path_text(path), lead)), spelling]
            tokens += covered
            if covered[0] or any(map(self._form.is_counted, items[number : len(tokens)])):
                needed = len(pieces)
        if needed and not pieces[needed - 1]:
            end = ",/"  # only a comma after it shows a last null
        else:
            is_full = needed == len(pieces) > 0 and bool(tokens[-1])
            end = "" if is_full and not self._form.record.slash else "/"
        return "".join(pieces[:needed]) + str(gaps.get("end", end)), tokens

    def _spelling(self, items: list[Item], number: int, kept: Any) -> tuple[str, list[str]]:
        """How to write an item, and the tokens that this covers: several, if it is a repeat."""
        if isinstance(kept, str):
            repeat = _REPEAT.fullmatch(kept)
            count, token = (int(repeat[1]), repeat[2]) if repeat else (1, kept)
            raws = [
                usable_raw(each.codec, token, each.value) for each in items[number : number + count]
            ]
            if raws and None not in raws:
                return kept, [token] * len(raws)
        item = items[number]
        try:
            token = item.codec.encode(item.value)
        except CodecError as error:
            raise self._error(item.path, shown(item.value), error.expected) from None
        return token or self._form.null, [token]

    def _scans_as(self, text: str, tokens: list[str]) -> bool:
        """Whether a reader gets these tokens from `text`, and stops on its last line."""
        scanner = Scanner([text])
        with contextlib.suppress(CodecError):
            scanned = (scanner.next() for _ in tokens)
            if [token.value if token else "" for token in scanned] == tokens:
                rest = text[scanner.stop :]
                return not any(mark in rest for mark in self._text_form.line_breaks)
        return False

    def _error(self, key: TreePath, found: str, expected: str) -> BuildError:
        return self._context.sink.error((*self._context.path, *key), found=found, expected=expected)


class ListNode(Node):
    """One list-directed read."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.form = ListForm(self.record, self.constants)

    def read(self, source: Source, path: TreePath, size: int | None = None) -> Values:
        assert isinstance(source, TextSource)
        source.require(1, path)
        if source.options.trace is not None:
            source.options.trace.record(path, self.record.name)
        values: Values = {}
        scope, options = self.scope(values), ListReader(self.form, source, path)
        try:
            for field in self.record.fields:
                if field.value is not None:
                    self.derive(field, source, values, scope, path)
                else:
                    values[field.name] = options.field(field, scope)
        except ExpressionError as error:
            raise source.error(path, str(error)) from None
        self.verify(source, values, source.position, path)
        options.finish(values)
        return values

    def write(self, context: BuildContext, size: int | None = None) -> None:
        assert isinstance(context.sink, TextSink)
        context.reject_unknown_keys()
        writing = ListWriter(self.form, context, context.sink.form)
        writing.settle_counts()
        wait = self.must_wait(context, writing.fields)
        context.sink.write_record(writing.compose, context, context.path, wait)
        self.verify_built(context)


def _most_values(field: Field, constants: Constants) -> int | None:
    """How many values a field takes at most, if the schema alone says so."""
    if (limit := field.max_count or next(iter(field.count), None)) is None:
        return 1
    with contextlib.suppress(ExpressionError):
        return extent(limit, constants) if known(limit, constants) else None
    return None

"""A record of cells between delimiters, as in CSV. A quoted cell may hold line ends.

The canonical encoding has no padding, and quotes only where they are needed. A record keeps any
other spelling of a cell in `_raw`, and empty cells after its last field in `_gaps`, under `end`.
"""

from __future__ import annotations

import contextlib
import itertools
import re
from typing import Any

import numpy as np

from bytemap.engine.build_context import BuildContext, settle
from bytemap.engine.delimited import open_lines
from bytemap.engine.interpreter.leaves import Values, keep_raw, usable_raw
from bytemap.engine.interpreter.node import Node
from bytemap.engine.layout import Constants, codec_of, extent
from bytemap.engine.sink import TextSink
from bytemap.engine.source import Place, Source
from bytemap.engine.text_source import TextSource
from bytemap.errors import TreePath, amount, path_text, shown
from bytemap.fields.codec import Codec, CodecError
from bytemap.fields.columns import plain
from bytemap.schema.expression import ExpressionError
from bytemap.schema.model import Field, Record

_QUOTED = r'"(?:[^"]++|"")*+"'


class DelimitedForm:
    """How the cells of one record type are found and spelled."""

    def __init__(self, record: Record, constants: Constants) -> None:
        self.delimiter, mark = record.delimiter, re.escape(record.delimiter)
        self.fields = [field for field in record.fields if field.value is None]
        self.codecs = {field: codec_of(field, 0, constants["byte_order"]) for field in self.fields}
        self._cell = re.compile(rf'(?: *+{_QUOTED} *+|(?! *")[^{mark}\r\n]*+)(?=[{mark}\r\n]|\Z)')
        self._needs_quotes = re.compile(rf'^ |[{mark}"\r\n]').search

    def split(self, text: str) -> list[str] | None:
        """The cells at the start of a text as they are spelled. None if a quote is not closed."""
        cells, position = [], 0
        while match := self._cell.match(text, position):
            cells.append(match[0])
            if not text.startswith(self.delimiter, position := match.end()):
                return cells
            position += 1
        return None

    def single_lines(self, source: TextSource, lines: range) -> int:
        """How many of some lines, from the first on, are sure to be a record each."""
        starts, stops = (
            source.starts[lines.start : lines.stop],
            source.stops[lines.start : lines.stop],
        )
        is_open = open_lines(source.characters, starts, stops)
        return int(is_open.argmax()) if is_open.any() else len(starts)

    def token(self, cell: str, codec: Codec) -> str:
        """What a cell holds, without its padding and quotes."""
        if (cell := cell.strip(" ")).startswith('"'):
            cell = cell[1:-1].replace('""', '"')
        return cell.rstrip(" ") if codec.dtype.kind == "U" else cell.strip(" ")

    def spelled(self, field: Field, value: Any) -> str:
        token: str = self.codecs[field].encode(value)
        is_quoted = (token and field.storage and field.storage.quoted) or self._needs_quotes(token)
        return '"' + token.replace('"', '""') + '"' if is_quoted else token

    def peek(self, line: str, field: Field) -> Any:
        """One value that has a fixed cell; None if it is not there or invalid."""
        before = self.fields[: self.fields.index(field) + 1]
        if any(each.repeated for each in before):
            raise ExpressionError(
                f"cannot look ahead at {field.name!r}, since its cell is not fixed"
            )
        with contextlib.suppress(CodecError, IndexError):
            codec = self.codecs[field]
            return codec.decode(self.token((self.split(line) or [])[len(before) - 1], codec))
        return None


class DelimitedNode(Node):
    """One row of delimited text."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.form = DelimitedForm(self.record, self.constants)

    def read(self, source: Source, path: TreePath, size: int | None = None) -> Values:
        assert isinstance(source, TextSource)
        source.require(1, path)
        if source.options.trace is not None:
            source.options.trace.record(path, self.record.name)
        first, values = source.position, dict[str, Any]()
        cells, last = self._cells(source, path)
        scope, used = self.scope(values), 0
        try:
            for field in self.record.fields:
                if field.value is not None:
                    self.derive(field, source, values, scope, path)
                    continue
                count = extent(field.count[0], scope) if field.count else 1
                count = len(cells) - used if field.open_ended else count
                if used + count > len(cells):
                    found = amount(len(cells), "cell")
                    expected = f"at least {used + count}, separated by {self.form.delimiter!r}"
                    raise source.error((*path, field.name), found=found, expected=expected)
                items = [
                    self._value(field, cells, used, index, source, values, path)
                    for index in range(count)
                ]
                values[field.name], used = (
                    _held(field, items, self.form.codecs[field]),
                    used + count,
                )
        except ExpressionError as error:
            raise source.error(path, str(error)) from None
        if "".join(cells[used:]).strip(" "):
            hint = "a cell that holds the delimiter needs quotes"
            raise source.error(path, hint, found=amount(len(cells), "cell"), expected=str(used))
        self.verify(source, values, first, path)
        if source.options.lossless:
            if cells[used:]:
                values["_gaps"] = {
                    "end": self.form.delimiter.join([""] * min(used, 1) + cells[used:])
                }
            values |= source.framing(first, last)
        source.position = last + 1
        return values

    def _cells(self, source: TextSource, path: TreePath) -> tuple[list[str], int]:
        """The cells of the record at the source's position, and its last line."""
        first, text = source.position, source.line(source.position)
        if (cells := self.form.split(text)) is not None:
            return cells, first
        # Only a line with an odd number of quotes is known to go on, when a list is indexed.
        passages = itertools.accumulate(source.passages(first)) if text.count('"') % 2 else ()
        if (cells := next(filter(None, map(self.form.split, passages)), None)) is None:
            expected = "a closing quote, and the delimiter or a line end after it"
            raise source.error(path, found=shown(text), expected=expected)
        stop = source.starts[first] + len(self.form.delimiter.join(cells))
        if stop > source.stops[last := int(np.searchsorted(source.starts, stop, "right")) - 1]:
            raise source.error(path, "a quoted cell ends on a line that starts as a comment does")
        return cells, last

    def _value(
        self,
        field: Field,
        cells: list[str],
        first: int,
        index: int,
        source: TextSource,
        values: Values,
        path: TreePath,
    ) -> Any:
        cell, codec, options = cells[first + index], self.form.codecs[field], source.options
        key: TreePath = (field.name, index) if field.repeated else (field.name,)

        def place() -> Place:
            skip = sum(map(len, cells[: first + index])) + first + index
            return source.place(source.position, skip, max(len(cell), 1))

        try:
            value = codec.decode(self.form.token(cell, codec))
        except CodecError as error:
            source.report(
                source.error((*path, *key), "", place(), found=shown(cell), expected=error.expected)
            )
            return None
        if options.lossless and not self._is_canonical(field, value, cell):
            keep_raw(values, path_text(key), cell)
        if options.trace is not None:
            options.trace.value((*path, *key), field, value, source.form.encode(cell), place())
        return value

    def _is_canonical(self, field: Field, value: Any, cell: str) -> bool:
        with contextlib.suppress(CodecError):
            return self.form.spelled(field, value) == cell
        return False

    def write(self, context: BuildContext, size: int | None = None) -> None:
        sink = context.sink
        assert isinstance(sink, TextSink)
        context.reject_unknown_keys()
        for field in self.form.fields:
            if field.count:
                path = (*context.path, field.name)
                settle(field.count[0], context, len(_items(field, context)), sink, path, "items")
        wait = self.must_wait(context, self.form.fields)
        sink.write_record(lambda: self._compose(context, sink), context, context.path, wait)
        self.verify_built(context)

    def _compose(self, context: BuildContext, sink: TextSink) -> str:
        form, raws, cells = self.form, context.hints("_raw"), []
        for field in form.fields:
            for index, value in enumerate(_items(field, context)):
                key = (field.name, index) if field.repeated else (field.name,)
                codec = form.codecs[field]
                kept: Any = raws.get(path_text(key))
                is_cell = isinstance(kept, str) and form.split(kept) == [kept]
                try:
                    is_kept = (
                        is_cell and usable_raw(codec, form.token(kept, codec), value) is not None
                    )
                    cells.append(kept if is_kept else form.spelled(field, value))
                except CodecError as error:
                    raise sink.error(
                        (*context.path, *key), found=shown(value), expected=error.expected
                    ) from None
        end = str(context.hints("_gaps").get("end", ""))
        line = form.delimiter.join(cells) + ("" if end.strip(f" {form.delimiter}") else end)
        # A reader skips a blank line or a comment, unless quotes show that it is neither.
        is_skipped = not (line.strip() or sink.rules.counts_blanks) or line.startswith(
            sink.rules.comments
        )
        return f'"{cells[0]}"' + line[len(cells[0]) :] if is_skipped and cells else line


def _held(field: Field, items: list[Any], codec: Codec) -> Any:
    if not field.repeated:
        return items[0]
    return (
        np.array(items, codec.dtype) if codec.dtype.kind in "iufb" and None not in items else items
    )


def _items(field: Field, context: BuildContext) -> list[Any]:
    """The values that a field's cells are to hold."""
    if not field.repeated:
        return [plain(context.settled(field.name))]
    given = context.get(field.name)
    if not isinstance(given, list | tuple | np.ndarray | None):
        raise context.sink.error((*context.path, field.name), found=shown(given), expected="a list")
    return [] if given is None else list(map(plain, given))

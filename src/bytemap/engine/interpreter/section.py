"""Text records among bytes: a header before binary data, or rows of text from an offset.

A section is read as a small text file. The record that holds it keeps that file's `_text` and
`_after` in `_sections`, under the field's name.
"""

from __future__ import annotations

import contextlib
import dataclasses
import io
import itertools
from collections.abc import Mapping, Sized
from typing import BinaryIO

from bytemap import storage
from bytemap.engine.build_context import BuildContext, UnknownValueError, peek_extent, settle, solve
from bytemap.engine.interpreter.leaves import Values
from bytemap.engine.interpreter.members import needed_size
from bytemap.engine.interpreter.node import Node, Step
from bytemap.engine.layout import extent
from bytemap.engine.sink import TextSink
from bytemap.engine.source import LimitError, ParseOptions, Source
from bytemap.engine.text_form import TextForm
from bytemap.engine.text_lines import LineRules
from bytemap.engine.text_source import TextSource
from bytemap.errors import ParseError, TreePath, shown
from bytemap.schema.expression import Scope
from bytemap.schema.model import Field, Model

BYTE_TEXT = "iso8859-1"
"""The encoding of a section if the schema names none. It has one character for each byte."""

_KEY = "_sections"
_FIRST_WINDOW = 1 << 10
_CHUNK = 1 << 20


def line_rules(model: Model) -> LineRules:
    return LineRules(model.comments, model.counts_blank_lines)


class TextSection:
    """A field of text records in a binary record. `inner` reads and writes those records."""

    def __init__(self, node: Node, field: Field, inner: Step) -> None:
        assert field.section is not None
        self._node, self._field, self._inner, self._size = node, field, inner, field.section.size
        self._encoding, self._rules = node.model.encoding or BYTE_TEXT, line_rules(node.model)

    def read(self, source: Source, values: Values, scope: Scope, path: TreePath) -> None:
        start, own_path = source.position, (*path, self._field.name)
        size = (
            self._measure(source, scope, path) if self._size is None else extent(self._size, scope)
        )
        source.require(size, own_path)
        text = self._text(source, size, source.options, self._encoding)
        self._inner.read(text, values, scope, path)
        if keys := text.read_rest(own_path):
            values.setdefault(_KEY, {})[self._field.name] = keys
        source.position = start + size

    def _text(self, source: Source, size: int, options: ParseOptions, encoding: str) -> TextSource:
        start = source.position
        text = TextSource(source.data[start : start + size], options, encoding, None, self._rules)
        text.before = source.data[:start]
        return text

    def _measure(self, source: Source, scope: Scope, path: TreePath) -> int:
        """The bytes up to the end of the last record, which ever larger windows are tried for."""
        field, left = self._field, max(source.limit - source.position, 0)
        if field.open_ended and not (field.until or field.as_long_as):
            return left
        options = dataclasses.replace(
            source.options,
            trace=None,
            on_warning=None,
            on_error=None,
            on_stop=None,
            resume=None,
            lazy=True,
            lossless=False,
        )
        is_unicode = self._encoding.startswith("utf")
        size, is_strict = _FIRST_WINDOW, True
        while True:
            text = self._text(
                source,
                size := min(size, left),
                options,
                BYTE_TEXT if is_unicode else self._encoding,
            )
            try:
                self._inner.read(text, {}, scope, path)
                # The window may have cut its last line, or the two characters of a line end.
                if text.position < text.end - 1 or size == left:
                    used = ("\ufeff" if text.form.bom else "") + text.text_so_far()
                    return len(text.form.encode(used))
            except (ParseError, LimitError) as error:
                line = error.line if isinstance(error, ParseError) else None
                if source.options.on_error and size < left:
                    # Lenient reading goes on past the error, so the section may be longer.
                    options = dataclasses.replace(options, on_error=lambda _: None)
                    if is_strict:
                        is_strict = False
                        continue
                elif size == left or (line and line < (text.place(max(text.end - 2, 0)).line or 0)):
                    # Reading it properly meets the same error, and reports it as the options ask.
                    return size
            size *= 8

    def write(self, context: BuildContext) -> None:
        name, sink = self._field.name, context.sink
        keys = context.hints(_KEY).get(name, {})
        if not isinstance(keys, Mapping):
            raise sink.error((*context.path, _KEY, name), found=shown(keys), expected="a mapping")
        with storage.scratch() if self._field.repeated else io.BytesIO() as stream:
            text = TextSink(
                stream, TextForm.from_tree(keys.get("_text", {}), self._encoding), self._rules
            )
            with contextlib.closing(text):
                context.sink = text
                try:
                    self._inner.write(context)
                finally:
                    context.sink = sink
                _compute_counts_ahead(self._field, context)
                text.finish()
            text.write_text(text.blank_text(keys, "_after", context.path), context.path)
            stream.seek(0)
            self._write_padded(stream, context)

    def _write_padded(self, text: BinaryIO, context: BuildContext) -> None:
        sink, path = context.sink, (*context.path, self._field.name)
        start = sink.position
        stated = None if self._size is None else peek_extent(self._size, context)
        while chunk := text.read(_CHUNK):
            sink.write(chunk, path)
        if stated and stated > text.tell():
            sink.write(TextForm(self._encoding).encode(" ") * (stated - text.tell()), path)
        if self._size is not None:
            settle(self._size, context, sink.position - start, sink, path, "bytes")


def _compute_counts_ahead(field: Field, context: BuildContext) -> None:
    """Compute the counts and sizes of later fields, since a section's text may state them."""
    fields = context.record.fields
    for later in itertools.islice(
        itertools.dropwhile(lambda each: each.name != field.name, fields), 1, None
    ):
        given = context.get(later.name)
        if later.open_ended or later.needs_interpreter:
            continue
        with contextlib.suppress(UnknownValueError):
            if later.size and later.storage and isinstance(given, bytes | str):
                solve(later.size, context, needed_size(later, given))
            for expression in later.count:
                if not isinstance(given, Sized) or isinstance(given, tuple):
                    break
                solve(expression, context, len(given))
                given = next(iter(given), None)  # type: ignore[call-overload]

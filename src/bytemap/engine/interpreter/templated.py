"""The node of a line that follows a template.

It carries any other spacing of the template's words in `_gaps`, under the name of the value that
follows them or under `end`, and any other spelling of a value in `_raw`.
"""

from __future__ import annotations

from typing import Any

from bytemap.engine.build_context import BuildContext
from bytemap.engine.interpreter.leaves import Values, encodes_to, keep_raw, usable_raw
from bytemap.engine.interpreter.line_errors import BLANK_LINE, NON_BLANK
from bytemap.engine.interpreter.node import Node
from bytemap.engine.interpreter.template import template_of
from bytemap.engine.sink import TextSink
from bytemap.engine.source import Source
from bytemap.engine.text_source import TextSource
from bytemap.errors import TreePath, shown
from bytemap.fields.codec import Codec, CodecError
from bytemap.fields.columns import plain
from bytemap.schema.expression import ExpressionError
from bytemap.schema.model import Field


class TemplateNode(Node):
    """One text line of free widths."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._template = template_of(self.record)
        names = [field.name for field in self._template.fields]
        # No field's name can start with an underscore, so this one is free if `end` is taken.
        self._gap_keys = [*names, "_end" if "end" in names else "end"]

    def read(self, source: Source, path: TreePath, size: int | None = None) -> Values:
        assert isinstance(source, TextSource)
        source.require(1, path)
        if source.options.trace is not None:
            source.options.trace.record(path, self.record.name)
        line, template = source.line(source.position), self._template
        if (spans := template.spans(line)) is None:
            raise source.error(path, found=shown(line), expected=template.expected)
        values: Values = {}
        scope, stored = self.scope(values), zip(template.codecs, spans, strict=True)
        try:
            for field in self.record.fields:
                if field.value is not None:
                    self.derive(field, source, values, scope, path)
                else:
                    values[field.name] = _value(field, *next(stored), line, source, path)
        except ExpressionError as error:
            raise source.error(path, str(error)) from None
        self.verify(source, values, source.position, path)
        if source.options.lossless:
            self._keep_form(values, line, spans)
            values |= source.framing(source.position, source.position)
        source.position += 1
        return values

    def _keep_form(self, values: Values, line: str, spans: list[slice]) -> None:
        template = self._template
        for field, codec, span in zip(template.fields, template.codecs, spans, strict=True):
            if not encodes_to(codec, values[field.name], line[span]):
                keep_raw(values, field.name, line[span])
        edges = [0, *(edge for span in spans for edge in (span.start, span.stop)), len(line)]
        found = (line[start:stop] for start, stop in zip(edges[::2], edges[1::2], strict=True))
        triples = zip(self._gap_keys, found, template.words, strict=True)
        if gaps := {key: words for key, words, usual in triples if words != usual}:
            values["_gaps"] = gaps

    def write(self, context: BuildContext, size: int | None = None) -> None:
        sink = context.sink
        assert isinstance(sink, TextSink)
        context.reject_unknown_keys()
        wait = self.must_wait(context, self._template.fields)
        sink.write_record(lambda: self._compose(context, sink), context, context.path, wait)
        self.verify_built(context)

    def _compose(self, context: BuildContext, sink: TextSink) -> str:
        """The line in its kept form, if that still reads back as its values."""
        template, gaps = self._template, context.hints("_gaps")
        pairs = zip(template.fields, template.codecs, strict=True)
        tokens = [_token(field, codec, context) for field, codec in pairs]
        usual = zip(self._gap_keys, template.words, strict=True)
        for words in ([str(gaps.get(key, each)) for key, each in usual], template.words):
            line = template.joined(tokens, words)
            if line is not None and not any(mark in line for mark in sink.form.line_breaks):
                if not (NON_BLANK.search(line) or sink.rules.counts_blanks):
                    raise sink.error(context.path, BLANK_LINE)
                return line
        expected = f"values that read back from {template.expected}"
        raise sink.error(context.path, found=shown(tokens), expected=expected)


def _value(
    field: Field, codec: Codec, span: slice, line: str, source: TextSource, path: TreePath
) -> Any:
    path, extent = (*path, field.name), (span.start, max(span.stop - span.start, 1))
    try:
        value = codec.decode(line[span])
    except CodecError as error:
        place = source.place(source.position, *extent)
        raise source.error(
            path, "", place, found=shown(line[span]), expected=error.expected
        ) from None
    if (trace := source.options.trace) is not None:
        place = source.place(source.position, *extent)
        trace.value(path, field, value, source.form.encode(line[span]), place)
    return value


def _token(field: Field, codec: Codec, context: BuildContext) -> str:
    try:
        value = plain(context.settled(field.name))
        kept = usable_raw(codec, context.hints("_raw").get(field.name), value)
        return str(codec.encode(value) if kept is None else kept)
    except CodecError as error:
        path = (*context.path, field.name)
        raise context.sink.error(path, found=shown(value), expected=error.expected) from None
    except ExpressionError as error:
        raise context.sink.error((*context.path, field.name), str(error)) from None

"""A compiled record, and what all kinds of them share."""

from __future__ import annotations

import contextlib
import functools
import io
import operator
from collections import ChainMap
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any, BinaryIO

import construct

from bytemap.engine.build_context import BuildContext, Unbound, UnknownValueError, resolve
from bytemap.engine.interpreter.leaves import Leaf, Values
from bytemap.engine.layout import Constants, layout_of
from bytemap.engine.sink import Sink, TextSink
from bytemap.engine.source import LimitError, ParseOptions, Place, Source
from bytemap.engine.text_form import TextForm
from bytemap.engine.text_source import TextSource
from bytemap.errors import BuildError, ParseError, TreePath, shown
from bytemap.fields.codec import CodecError, Raw
from bytemap.schema.expression import ExpressionError, Scope
from bytemap.schema.model import Field, Model, Record
from bytemap.schema.operations import is_true

if TYPE_CHECKING:
    Construct = construct.Construct[Any, Any]
else:
    Construct = construct.Construct

NodeMaker = Callable[[Record, Constants], "Node"]


class Node(Construct):
    """A record with its parameters and byte order filled in.

    It is a `Construct`, and nests in any other. Among themselves, nodes call `read` and `write`,
    which carry what construct's stream and context cannot: the path with its indices, leniency,
    and the fields that are still to be computed.
    """

    def __init__(self, model: Model, record: Record, constants: Constants, make: NodeMaker) -> None:
        super().__init__()
        self.model, self.record, self.constants, self.make = model, record, constants, make
        self.layout = layout_of(record, constants)
        self._coded = [
            field
            for field in record.by_name.values()
            if field.codes and not (field.repeated or field.max_count)
        ]
        used = (
            each.names for field in record.fields + record.trailer for each in field.expressions()
        )
        self._uses_constants = bool(record.params) or any("byte_order" in names for names in used)

    def read(self, source: Source, path: TreePath, size: int | None = None) -> Values:
        """Parse one record at the source's position. `size` is the room that it is given."""
        raise NotImplementedError

    def write(self, context: BuildContext, size: int | None = None) -> None:
        """Build one record at the sink's position."""
        raise NotImplementedError

    def scope(self, values: Values) -> Scope:
        """What the record's expressions see while it is read."""
        return ChainMap(values, dict(self.constants)) if self._uses_constants else values

    def build_context(
        self, given: Any, sink: Sink, path: TreePath, unbound: Unbound | None = None
    ) -> BuildContext:
        return BuildContext(self.record, given, self.constants, unbound or {}, sink, path)

    def must_wait(self, context: BuildContext, fields: list[Field]) -> bool:
        """Whether one of these fields is left out, and may yet be computed."""
        return any(
            field.name not in context
            and (field.name in self.model.inferable or (field.default and field.default.names))
            for field in fields
        )

    def derive(
        self, field: Field, source: Source, values: Values, scope: Scope, path: TreePath
    ) -> None:
        assert field.value is not None
        values[field.name] = field.value(scope)
        if (trace := source.options.trace) is not None:
            trace.value((*path, field.name), field, values[field.name], b"", Place())

    def verify(self, source: Source, values: Values, start: int, path: TreePath) -> None:
        """Check a record that was read against its `expect` keys and its code tables."""
        for field in self.record.expecting:
            assert field.expect is not None
            try:
                met = values[field.name] is None or field.expect.holds(self.scope(values))
            except ExpressionError as error:
                raise source.error((*path, field.name), str(error)) from None
            if not met:
                details = {"found": shown(values[field.name]), "expected": str(field.expect)}
                place = self._place_of(field, source, start)
                source.report(
                    source.error(
                        (*path, field.name), field.otherwise or _word_of(field), place, **details
                    )
                )
        if source.options.on_warning is not None:
            for field in self._coded:
                if (code := values[field.name]) not in (None, "") and code not in field.code_names:
                    source.warn(
                        (*path, field.name),
                        f"code {shown(code)} is not in the table",
                        self._place_of(field, source, start),
                    )

    def _place_of(self, field: Field, source: Source, start: int) -> Place:
        slot = self.layout.slots.get(field.name)
        return (
            source.place(start)
            if slot is None or slot.inner
            else source.place(start, slot.offset, slot.size)
        )

    def verify_built(self, context: BuildContext) -> None:
        """Check a record that was built against its `expect` keys, now or at the end."""
        for field in self.record.expecting:
            try:
                _verify(field, context, final=False)
            except UnknownValueError:
                context.sink.value_fixups.append(
                    functools.partial(_verify, field, context, final=True)
                )

    def _parse(self, stream: Any, outer: Any, path: str) -> Values:
        start = stream.tell()
        source = self._source_from(stream)
        first = source.position
        try:
            values = self.read(source, ())
        except LimitError as exhausted:
            raise exhausted.error from None
        if isinstance(source, TextSource):
            stream.seek(
                start + len(source.form.encode(source.text(0, source.end_of(source.position - 1))))
            )
        else:
            stream.seek(start + source.position - first)
        return values

    def _source_from(self, stream: BinaryIO) -> Source:
        if self.record.is_text:
            lines = b"".join(_lines_until(stream, self.layout.stride))
            return TextSource(memoryview(lines), ParseOptions(), self.model.encoding, None)
        if self.layout.size is not None:
            return Source(memoryview(stream.read(self.layout.size)), ParseOptions())
        # Offsets count from the start of the stream, so a record of no fixed size gets all of it.
        start = stream.tell()
        stream.seek(0)
        return Source(
            memoryview(stream.getvalue() if isinstance(stream, io.BytesIO) else stream.read()),
            ParseOptions(),
        ).fork(start)

    def _build(self, obj: Any, stream: Any, outer: Any, path: str) -> Any:
        built = io.BytesIO()
        sink = (
            TextSink(built, TextForm.from_tree({}, self.model.encoding))
            if self.record.is_text
            else Sink(built)
        )
        start = sink.position = (
            0 if self.record.is_text or self.layout.size is not None else stream.tell()
        )
        with contextlib.closing(sink):
            self.write(self.build_context(obj, sink, ()))
            sink.finish()
        stream.write(built.getvalue()[start:])
        return obj

    def _sizeof(self, context: Any, path: str) -> int:
        if self.layout.size is None or self.record.is_text:
            raise construct.SizeofError(f"{self.record.name} has no fixed size", path=path)
        return self.layout.size


def parse_error(
    leaf: Leaf, error: CodecError, raw: Raw, source: Source, start: int, path: TreePath
) -> ParseError:
    """The error for bytes that a leaf refused. `start` is where the slot's offset counts from."""
    slot, culprit = leaf.slot, leaf.culprit(error)
    skip = slot.offset + (error.row or 0) * slot.item_size * bool(slot.shape)
    found = (
        error.found if error.found is not ... else raw if isinstance(raw, str) else bytes(raw[:100])
    )
    place = source.place(start, skip, slot.item_size)
    return source.error(
        (*path, *culprit),
        _word_of(slot.field),
        place,
        found=shown(found),
        expected=error.expected,
    )


def build_error(leaf: Leaf, error: CodecError, context: BuildContext) -> BuildError:
    """The error for a value that a leaf refused. Its offset counts from the sink's position."""
    slot, path = leaf.slot, (*context.path, *leaf.culprit(error))
    skip = slot.offset + (error.row or 0) * slot.item_size * bool(slot.shape)
    return context.sink.error(
        path, "", skip, slot.item_size, found=shown(error.found), expected=error.expected
    )


def _word_of(field: Field) -> str:
    return "" if field.word is None else f"this is word {field.word}"


def _verify(field: Field, context: BuildContext, final: bool) -> None:
    assert field.expect is not None
    path = (*context.path, field.name)
    evaluate = resolve if final else operator.call
    try:
        value = evaluate(lambda scope: scope[field.name], context)
        if value is None or is_true(evaluate(field.expect, context)):
            return
    except ExpressionError as error:
        raise BuildError(str(error), path=path) from None
    raise BuildError(field.otherwise, path=path, found=shown(value), expected=str(field.expect))


def _lines_until(stream: BinaryIO, count: int | None) -> Iterator[bytes]:
    """Lines, until `count` of them were not blank."""
    while count != 0 and (line := stream.readline()):
        yield line
        count = None if count is None else count - bool(line.strip())

"""A compiled record, and what all kinds of them share."""

from __future__ import annotations

import contextlib
import copy
import functools
import itertools
import operator
from typing import Any, Protocol, Self

from bytemap.engine.build_context import BuildContext, Unbound, UnknownValueError, resolve
from bytemap.engine.interpreter.leaves import Leaf, Values
from bytemap.engine.layout import Constants, layout_of
from bytemap.engine.sink import Sink
from bytemap.engine.source import Place, Source
from bytemap.errors import BuildError, ParseError, TreePath, shown
from bytemap.fields.codec import CodecError, Raw
from bytemap.schema.expression import ExpressionError, Scope
from bytemap.schema.model import Field, Model, Record
from bytemap.schema.operations import is_true


class Step(Protocol):
    """A part of a record. `path` is the record's."""

    def read(self, source: Source, values: Values, scope: Scope, path: TreePath) -> None: ...

    def write(self, context: BuildContext) -> None: ...


class RecordCompiler(Protocol):
    """What makes nodes, and keeps them for reuse."""

    model: Model

    def passive_params(self, record: Record) -> frozenset[str]:
        """The parameters that only a record's values depend on, and not its layout."""

    def node(self, record: Record, constants: Constants) -> Node: ...

    def list_step(self, array: Any) -> Step:
        """The step for a `RecordArray`: itself, or a faster way to the same result."""


class Node:
    """A record with its parameters and byte order filled in."""

    def __init__(self, compiler: RecordCompiler, record: Record, constants: Constants) -> None:
        self.layout = layout_of(record, constants)
        record = self.layout.record
        self.compiler, self.record, self.constants = compiler, record, constants
        self.unbound = self
        """The node that this one was bound from, or itself."""
        self.model, self.make = compiler.model, compiler.node
        used = (
            each.names for field in record.fields + record.trailer for each in field.expressions()
        )
        self._uses_constants = bool(record.params) or any("byte_order" in names for names in used)

    def bound(self, constants: Constants) -> Self:
        """A copy with more constants, none of which a size or a place depends on."""
        node = copy.copy(self)
        node.layout = self.layout.with_constants(constants)
        node.constants = constants
        return node

    def read(self, source: Source, path: TreePath, size: int | None = None) -> Values:
        """Parse one record at the source's position. `size` is the room that it is given."""
        raise NotImplementedError

    def write(self, context: BuildContext, size: int | None = None) -> None:
        """Build one record at the sink's position."""
        raise NotImplementedError

    def scope(self, values: Values) -> Scope:
        """What the record's expressions see while it is read."""
        return _Scope(values, self.constants) if self._uses_constants else values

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
            if (error := self._unmet(field, source, values, start, path)) is not None:
                source.report(error)
        if source.options.on_warning is not None:
            for field in self.record.warning_fields:
                if (warning := field.warning_for(values[field.name])) is not None:
                    source.warn((*path, field.name), warning, self._place_of(field, source, start))

    def cause_of(
        self, error: ParseError, source: Source, values: Values, start: int, path: TreePath
    ) -> ParseError:
        """A record could not be read to its end. An earlier field's `otherwise` may say why."""
        failed = error.path[len(path) : len(path) + 1]
        earlier = itertools.takewhile(lambda name: name not in failed, self.record.by_name)
        known = {*self.constants, *filter(values.__contains__, earlier)}
        for field in self.record.expecting:
            assert field.expect is not None
            if field.otherwise and known >= {field.name, *field.expect.names}:
                with contextlib.suppress(ParseError):
                    if (cause := self._unmet(field, source, values, start, path)) is not None:
                        return cause
        return error

    def _unmet(
        self, field: Field, source: Source, values: Values, start: int, path: TreePath
    ) -> ParseError | None:
        assert field.expect is not None
        own_path, value = (*path, field.name), values[field.name]
        try:
            if value is None or field.expect.holds(self.scope(values)):
                return None
        except ExpressionError as error:
            raise source.error(own_path, str(error)) from None
        message, place = field.otherwise or _word_of(field), self._place_of(field, source, start)
        return source.error(
            own_path, message, place, found=shown(value), expected=str(field.expect)
        )

    def _place_of(self, field: Field, source: Source, start: int) -> Place:
        slot = self.layout.slots.get(field.name)
        return (
            source.place(start)
            if slot is None or slot.inner or self.record.wraps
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


class _Scope:
    """A record's values so far, then its constants. `ChainMap` is several times slower."""

    __slots__ = ("_constants", "_values")

    def __init__(self, values: Values, constants: Constants) -> None:
        self._values, self._constants = values, constants

    def __getitem__(self, name: str) -> Any:
        return self._values[name] if name in self._values else self._constants[name]


def parse_error(
    leaf: Leaf, error: CodecError, raw: Raw, source: Source, start: int, path: TreePath
) -> ParseError:
    """The error for bytes that a leaf refused. `start` is where the slot's offset counts from."""
    slot, culprit = leaf.slot, leaf.culprit(error)
    skip = slot.item_offset(error.row or 0) if slot.shape else slot.offset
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
    skip = slot.item_offset(error.row or 0) if slot.shape else slot.offset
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

"""Fields that cannot be fused: their presence, place or size depends on other fields."""

from __future__ import annotations

import contextlib
import functools
import math
from collections.abc import Callable, Iterator
from typing import Any

from bytemap.engine.build_context import (
    BuildContext,
    UnknownValueError,
    peek_extent,
    resolve,
    settle,
    solve,
)
from bytemap.engine.interpreter.fused import FusedFields
from bytemap.engine.interpreter.items import as_array
from bytemap.engine.interpreter.leaves import Values, keep_raw, usable_raw
from bytemap.engine.interpreter.node import Node, Step
from bytemap.engine.interpreter.varints import write_room
from bytemap.engine.layout import extent, value_slot
from bytemap.engine.sink import Sink, Task
from bytemap.engine.source import Source
from bytemap.errors import BuildError, ParseError, TreePath, shown
from bytemap.fields import sizes
from bytemap.fields.codec import CodecError, as_bytes
from bytemap.fields.types import Storage
from bytemap.schema.expression import Expression, ExpressionError, Scope, parsed
from bytemap.schema.model import MEASURED, TO_NUL, Field
from bytemap.schema.operations import is_true


class Derived:
    """Neighbouring derived fields."""

    def __init__(self, node: Node, fields: list[Field]) -> None:
        self._node, self._fields = node, fields
        checked = (each.expect.references for each in node.record.expecting if each.expect)
        needed = node.model.inferable.union(*(name for names in checked for name in names))
        self.needed = [field for field in fields if field.name in needed or field.expect]

    def read(self, source: Source, values: Values, scope: Scope, path: TreePath) -> None:
        for field in self._fields if source.options.derives else self.needed:
            self._node.derive(field, source, values, scope, path)

    def write(self, context: BuildContext) -> None:
        """Nothing is stored."""


class VariableField:
    """Stored values whose size or count is known only once the fields before them are."""

    def __init__(self, node: Node, field: Field) -> None:
        self._node, self._field = node, field
        self._fused = functools.lru_cache(64)(self._fuse)

    def _fuse(self, size: int, shape: tuple[int, ...], storage: Storage | None) -> FusedFields:
        slot = value_slot(self._field, size, shape, self._node.constants, storage=storage)
        return FusedFields(self._node, [slot])

    def read(self, source: Source, values: Values, scope: Scope, path: TreePath) -> None:
        field, left = self._field, max(source.limit - source.position, 0)
        shape = tuple(extent(each, scope) for each in field.count)
        size = left if field.size is None else extent(field.size, scope)
        storage = field.storage_in(scope)
        assert storage is not None
        if field.ends in (TO_NUL, MEASURED):
            try:
                size = sizes.measure(storage, source.data, source.position, source.limit)
            except CodecError as error:
                raise source.error(
                    (*path, field.name), found="no end", expected=error.expected
                ) from None
        row = size * math.prod(shape)
        if field.open_ended:
            # Rounding up makes a cut last row an error.
            shape = (-(-left // row) if row else 0, *shape)
        bits = (8 * size if storage.width is None else storage.width) * math.prod(shape)
        source.require(-(-bits // 8), (*path, field.name))
        self._fused(size, shape, storage if field.computed else None).read(
            source, values, scope, path
        )
        if (
            (field.ends or ("left" in field.places and not field.repeated))
            and field.storage
            and field.storage.type != "bytes"
            and source.options.lossless
        ):
            self._keep_padding(source.data[source.position - size : source.position], values)

    def _keep_padding(self, raw: memoryview, values: Values) -> None:
        """Nothing states the size of text that runs to an end, so its padding must be kept."""
        name = self._field.name
        if values[name] is not None and len(raw) != needed_size(self._field, values[name]):
            keep_raw(values, name, bytes(raw))

    def write(self, context: BuildContext) -> None:
        field, path = self._field, (*context.path, self._field.name)
        if field.ends == MEASURED and field.name not in context and write_room(field, context):
            return
        try:
            shape = self._shape(context, path)
        except CodecError as error:
            raise context.sink.error(
                path, found=shown(context[field.name]), expected=error.expected
            ) from None
        size = None if field.size is None else peek_extent(field.size, context)
        if size is None:
            size = self._needed_size(context)
            if field.size is not None:
                settle(field.size, context, size, context.sink, path, "bytes")
        storage = resolve(field.storage_in, context) if field.computed else None
        self._fused(size, shape, storage).write(context)

    def _shape(self, context: BuildContext, path: TreePath) -> tuple[int, ...]:
        field = self._field
        if not field.repeated:
            return ()
        stated = [peek_extent(each, context) for each in field.count]
        if field.open_ended:
            stated.insert(0, None)
        shape = tuple(each or 0 for each in stated)
        if field.name in context:
            is_real = field.storage is not None and field.storage.holds == "real"
            given = (array := as_array(context[field.name], "f" if is_real else "i")).shape
            context[field.name] = array
            if len(given) != len(stated) and (array.size or not given):
                raise CodecError(f"an array of {len(stated)} dimensions")
            # An empty list cannot show the extents inside it.
            shape = given + shape[len(given) :]
        for index, expression in enumerate(field.count, field.open_ended):
            if index == 0 or all(shape[:index]):
                settle(expression, context, shape[index], context.sink, path, "items")
        return shape

    def _needed_size(self, context: BuildContext) -> int:
        """The size of the longest value, or of the bytes that were kept for it."""
        field = self._field
        value = context.settled(field.name)
        with contextlib.suppress(CodecError):
            kept = as_bytes(context.hints("_raw").get(field.name))
            codec = value_slot(field, len(kept), (), self._node.constants).codec
            if codec is not None and usable_raw(codec, kept, value) is not None:
                return len(kept)
        items = as_array(value, "O").ravel().tolist() if field.repeated else [value]
        return max((needed_size(field, item) for item in items), default=0)


def needed_size(field: Field, value: object) -> int:
    """The fewest bytes that hold a value whose size varies."""
    assert field.storage is not None
    return sizes.needed_size(field.storage, value, terminated=field.ends in (TO_NUL, MEASURED))


class SizedList:
    """A list that fills its `total_size`. Its items see nothing after that."""

    def __init__(self, field: Field, size: Expression, inner: Step) -> None:
        self._name, self._size, self._inner = field.name, size, inner

    def read(self, source: Source, values: Values, scope: Scope, path: TreePath) -> None:
        size, limit = extent(self._size, scope), source.limit
        try:
            source.require(size, (*path, self._name))
        except ParseError as error:
            source.report(error)
        source.limit = stop = min(source.position + size, limit)
        try:
            self._inner.read(source, values, scope, path)
        finally:
            source.limit = limit
        if source.position < stop:
            message = "the items take no room, so they cannot fill the list"
            raise source.error((*path, self._name), message)

    def write(self, context: BuildContext) -> None:
        sink, start, path = context.sink, context.sink.position, (*context.path, self._name)
        self._inner.write(context)
        settle(self._size, context, sink.position - start, sink, path, "bytes")


class Alternatives:
    """A field that is stored in the first of several ways whose condition holds."""

    def __init__(self, field: Field, steps: list[Step]) -> None:
        self._field, self._ways = field, list(zip(field.alternatives, steps, strict=True))

    def _pick(self, evaluate: Callable[[Expression], Any]) -> tuple[Field, Step]:
        for (condition, field), step in self._ways:
            if condition is None or is_true(evaluate(condition)):
                return field, step
        conditions = [each for each, _ in self._field.alternatives if each]
        paths = sorted({path for each in conditions for path in each.references})
        named = (parsed(".".join(f"`{name}`" for name in path)) for path in paths)
        found = (f"{each.text.replace('`', '')} is {shown(evaluate(each))}" for each in named)
        wanted = " or ".join(map(str, conditions))
        raise ExpressionError(f"{', '.join(found) or 'nothing applies'}; the schema needs {wanted}")

    def read(self, source: Source, values: Values, scope: Scope, path: TreePath) -> None:
        self._pick(lambda each: each(scope))[1].read(source, values, scope, path)

    def write(self, context: BuildContext) -> None:
        field, step = self._pick(lambda each: resolve(each, context))
        if self._field.name not in context and not field.repeated and field.construct is None:
            context[self._field.name] = context.default_of(field)
        step.write(context)


class Conditional:
    """A field that is there only if its condition holds."""

    def __init__(self, field: Field, inner: Step) -> None:
        self._field, self._inner = field, inner

    def read(self, source: Source, values: Values, scope: Scope, path: TreePath) -> None:
        values[self._field.name] = None
        if self._field.condition and self._field.condition.holds(scope):
            self._inner.read(source, values, scope, path)

    def write(self, context: BuildContext) -> None:
        if is_present(self._field, context):
            self._inner.write(context)


def is_present(field: Field, context: BuildContext) -> bool:
    """Whether to build a field. A value that its condition would drop is an error."""
    condition, value = field.condition, context.get(field.name)
    if condition is None:
        return True
    given = value is not None and not (isinstance(value, float) and value != value)
    error = context.sink.error(
        (*context.path, field.name), f"it has a value, but is stored only if {condition}"
    )

    def check() -> bool:
        holds = is_true(resolve(condition, context))
        # A table file may have no other way than empty text to show that there is none.
        if given and not holds and not (isinstance(value, str) and not value):
            raise error
        return holds

    try:
        condition(context)
    except UnknownValueError as unknown:
        if unknown.name in field.places:
            context.setdefault(field.name, None)
            return given
        if given:
            context.sink.size_fixups.append(check)
            return True
    if not (present := check()):
        context[field.name] = None
    return present


class Pointer:
    """A block that an offset points to. In lenient reading, one with an error is None."""

    def __init__(self, field: Field, at: Expression, inner: Step) -> None:
        self._field, self._at, self._inner = field, at, inner

    def read(self, source: Source, values: Values, scope: Scope, path: TreePath) -> None:
        try:
            with visiting(source, self._at, scope, (*path, self._field.name)):
                self._inner.read(source, values, scope, path)
        except ParseError as error:
            source.report(error)
            values[self._field.name] = None

    def write(self, context: BuildContext) -> None:
        place(
            context.sink,
            self._at,
            context,
            (*context.path, self._field.name),
            lambda: self._inner.write(context),
        )


@contextlib.contextmanager
def visiting(source: Source, at: Expression, scope: Scope, path: TreePath) -> Iterator[None]:
    """Read at an offset, then come back."""
    position, limit = source.position, source.limit
    try:
        start = extent(at, scope)
        if start > source.padded_end:
            raise source.error(path, f"{at} is {start}, past the end of the file at {source.end}")
        source.position, source.limit = start, source.end
        yield
        source.claim(start, source.position, path)
    except ExpressionError as error:
        raise source.error(path, str(error)) from None
    finally:
        source.position, source.limit = position, limit


def place(sink: Sink, at: Expression, scope: Scope, path: TreePath, write: Task) -> None:
    """Write a block at its offset. One that has none yet goes at the end of the file, later."""

    def write_there() -> None:
        position = sink.position
        try:
            solve(at, scope, sink.end, at_least=True)
            resolve(at, scope)
            sink.position = extent(at, scope)
            write()
        except ExpressionError as error:
            raise BuildError(str(error), path=path) from None
        sink.position = position

    if peek_extent(at, scope) is None:
        sink.block_fixups.append(write_there)
    else:
        write_there()

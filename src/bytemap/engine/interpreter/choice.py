"""Which record a field holds, and with which parameters."""

from __future__ import annotations

import contextlib
import functools
import io
from collections.abc import Iterator, Mapping
from typing import Any

from bytemap.engine.build_context import BuildContext, Unbound, UnknownValueError, resolve
from bytemap.engine.interpreter.leaves import Values
from bytemap.engine.interpreter.line_errors import NOT_A_RECORD
from bytemap.engine.interpreter.node import Node
from bytemap.engine.interpreter.peek import Peek
from bytemap.engine.layout import Constants, Layout
from bytemap.engine.sink import Sink
from bytemap.engine.source import ParseOptions, Source
from bytemap.engine.text_source import TextSource
from bytemap.errors import BuildError, TreePath, shown
from bytemap.schema.expansion import frozen
from bytemap.schema.expression import Expression, ExpressionError, Scope
from bytemap.schema.model import TREE_KEYS, Field, Record
from bytemap.schema.operations import is_true

RECORD_KEY = "_record"
_MOST_REMEMBERED = 1 << 12


class With:
    """A scope with a few more names, such as `item` and `index`."""

    def __init__(self, outer: Scope, **names: Any) -> None:
        self._outer, self._names = outer, names

    def __getitem__(self, name: str) -> Any:
        return self._names[name] if name in self._names else self._outer[name]


class Choice:
    """A field's candidate records, with all that the enclosing record decides already decided."""

    def __init__(self, holder: Node, field: Field, scope: Scope) -> None:
        self.field, self.scope = field, scope
        self._built_as: dict[Any, Node | None] = {}
        arguments: dict[str, Any] = {}
        self.unbound: Unbound = {}
        for name, expression in field.arguments:
            try:
                arguments[name] = _argument(expression, scope)
            except UnknownValueError as unknown:
                if isinstance(unknown.context, BuildContext) and _decides_fields(field, name):
                    arguments[name] = resolve(functools.partial(_argument, expression), scope)
                    continue
                self.unbound = {
                    **self.unbound,
                    name: functools.partial(_argument, expression, scope),
                }
        self.cases: list[tuple[Expression | None, Node]] = []
        for case in field.cases:
            condition = case.condition
            with contextlib.suppress(UnknownValueError):
                if condition is not None and "item" not in condition.names:
                    if not condition.holds(scope):
                        continue
                    condition = None
            constants = {name: arguments[name] for name in case.record.params if name in arguments}
            self.cases.append(
                (
                    condition,
                    holder.make(
                        case.record, constants | {"byte_order": holder.constants["byte_order"]}
                    ),
                )
            )
            if condition is None:
                break

    @property
    def layouts(self) -> list[tuple[Expression | None, Layout]]:
        return [(condition, node.layout) for condition, node in self.cases]

    @property
    def stride(self) -> int | None:
        """The bytes or lines that every candidate takes, if they are fixed and the same."""
        return None if self.unbound or self.field.size is not None else self.layout_stride

    @property
    def layout_stride(self) -> int | None:
        """The same, going by the candidates alone."""
        strides = {node.layout.stride for _, node in self.cases}
        return strides.pop() if len(strides) == 1 else None

    def narrow(self, record: Record) -> None:
        """Make one kind the only candidate."""
        self.cases = [pair for pair in self.cases if pair[1].record.origin is record.origin]

    def node_of(self, record: Record) -> Node:
        return next(node for _, node in self.cases if node.record.origin is record.origin)

    def read(self, source: Source, path: TreePath, size: int | None = None) -> Values:
        """Pick a record, and read it."""
        node = self.pick(source, path)
        values = node.read(source, path, size)
        if self.needs_name(node, values, source.options):
            values[RECORD_KEY] = node.record.name
        return values

    def needs_name(self, node: Node, values: Values, options: ParseOptions) -> bool:
        """Whether a record must name its type, as one must whose values would build another."""
        if options.names_records:
            return len(self.field.cases) > 1
        return (
            options.lossless and self.cases[0][0] is not None and self.type_of(values) is not node
        )

    def type_of(self, value: Mapping[str, Any]) -> Node | None:
        """The candidate that a value is built as, if there is one."""
        try:
            # Records mostly repeat their keys and the values that decide their type.
            key: Any = (*value, *[_follow(value, names) for names in self._deciding])
            return self._built_as[key]
        except KeyError:
            pass
        except TypeError:
            key = None
        found = self._match(value, Sink(io.BytesIO()), ())
        node = None if found is None else found[0]
        if key is not None and len(self._built_as) < _MOST_REMEMBERED:
            self._built_as[key] = node
        return node

    @functools.cached_property
    def _deciding(self) -> list[tuple[str, ...]]:
        """The paths of the values that the conditions depend on."""
        paths: dict[tuple[str, ...], None] = {(RECORD_KEY,): None}
        for condition, node in self.cases:
            for first, *names in condition.references if condition else ():
                if first == "item":
                    paths |= dict.fromkeys(_stored_paths(node.record, tuple(names)))
        return list(paths)

    def continues(self, source: Source, index: int) -> bool:
        """Whether the record ahead meets the list's `while`."""
        condition = self.field.as_long_as
        return condition is None or any(
            condition.holds(With(self.scope, item=item, index=index))
            for item in (Peek(node.layout, source, source.position) for _, node in self.cases)
        )

    def pick(self, source: Source, path: TreePath) -> Node:
        """The record that starts at the source's position."""
        for condition, node in self.cases:
            try:
                if condition is None or condition.holds(
                    With(self.scope, item=Peek(node.layout, source, source.position))
                ):
                    return node
            except ExpressionError as error:
                raise source.error(path, str(error)) from None
        source.require(self.stride or 1, path)
        found, place = [], source.place(source.position)
        for name, layout in self._telling_fields().items():
            ahead, slot = Peek(layout, source, source.position), layout.slots[name]
            found.append(f"{name} {shown(ahead.raw(name) if ahead[name] is None else ahead[name])}")
            place = source.place(source.position, slot.offset, slot.size)
        hint = NOT_A_RECORD if isinstance(source, TextSource) else ""
        raise source.error(
            path,
            hint,
            place,
            found=" and ".join(found) or "no record that applies",
            expected=self.alternatives(),
        )

    def _telling_fields(self) -> dict[str, Layout]:
        return {
            reference[1]: node.layout
            for condition, node in reversed(self.cases)
            for reference in sorted(condition.references if condition else ())
            if reference[0] == "item" and len(reference) == 2 and reference[1] in node.layout.slots
        }

    def alternatives(self) -> str:
        """The candidates and their conditions, for a message."""
        return " or ".join(
            f"{case.record.name} ({case.condition or 'otherwise'})" for case in self.field.cases
        )

    def write(
        self, value: Any, sink: Sink, path: TreePath, size: int | None = None
    ) -> BuildContext:
        if found := self._match(value, sink, path):
            node, context = found
            node.write(context, size)
            return context
        given = [f"{name} {shown(value.get(name))}" for name in self._telling_fields()]
        raise sink.error(
            path,
            found=" and ".join(given) or "no record that applies",
            expected=self.alternatives(),
        )

    def _match(self, value: Any, sink: Sink, path: TreePath) -> tuple[Node, BuildContext] | None:
        """The candidate that a value is built as."""
        named = value.get(RECORD_KEY) if isinstance(value, Mapping) else None
        for condition, node in self.cases:
            if named in (None, node.record.name):
                context = node.build_context(value, sink, path, self.unbound)
                if condition is None or named or self._meets(condition, context, value):
                    return node, context
        return None

    def _meets(
        self, condition: Expression, context: BuildContext, value: Mapping[str, Any]
    ) -> bool:
        """Whether a value is this candidate.

        Defaults count only if all its keys belong there, and are not just those of another kind.
        """
        needed = {
            reference[1]
            for reference in condition.references
            if reference[0] == "item" and reference[1:]
        }
        if not (needed and needed <= value.keys()) and context.unknown_keys():
            return False
        if not needed <= value.keys():
            given = {key for key in value if key not in TREE_KEYS}
            if any(given == node.record.by_name.keys() for _, node in self.cases):
                return False
        try:
            return is_true(resolve(condition, With(self.scope, item=_Unwritten(context))))
        except (BuildError, ExpressionError, TypeError):
            return False


class _Unwritten:
    """A record before it is built, as a choice sees it: its inner records have defaults too."""

    def __init__(self, context: BuildContext) -> None:
        self._context = context
        # Each is made once, so that a default that was computed for it is still there.
        self._inner: dict[str, _Unwritten] = {}

    def __getitem__(self, name: str) -> Any:
        context = self._context
        field = context.record.by_name.get(name)
        if field is None or not field.cases or field.repeated:
            return context[name]
        if not isinstance(given := context.get(name), Mapping):
            return None
        if name not in self._inner:
            inner = BuildContext(
                field.cases[0].record, given, context.constants, {}, context.sink, context.path
            )
            self._inner[name] = _Unwritten(inner)
        return self._inner[name]


def _argument(expression: Expression, scope: Scope) -> Any:
    return frozen(expression(scope))


def _decides_fields(field: Field, name: str) -> bool:
    """Whether a parameter may be the list of a `for`, without which no record can be built."""
    held = (each for case in field.cases for part in case.record.parts for each in part.fields)
    loops = (each for one in held if one.loop for each in (one.loop, *one.naming()))
    return any(case.record.expands for case in field.cases) and any(
        name in each.names for each in loops
    )


def _stored_paths(record: Record, names: tuple[str, ...]) -> Iterator[tuple[str, ...]]:
    """The stored values behind a path in a record. A derived field means those that it uses."""
    field = record.by_name.get(names[0]) if names else None
    if field is not None and field.value is not None:
        for reference in field.value.references:
            yield from _stored_paths(record, reference)
    elif field is not None and field.cases and names[1:]:
        for case in field.cases:
            yield from ((field.name, *each) for each in _stored_paths(case.record, names[1:]))
    elif field is not None or not names:
        yield names
        for reference in field.default.references if field and field.default else ():
            yield reference[:1]


def _follow(value: Any, names: tuple[str, ...]) -> Any:
    """The value at a path. Raises TypeError where the path leads through anything but records."""
    for name in names:
        value = None if value is None else dict.get(value, name, ...)
    return value


def choice_for_all(node: Node, field: Field, constants: Constants) -> Choice:
    """A field's candidates, as far as the constants decide them. The rest differs by row."""
    return Choice(node, field, _Known(constants))


class _Known(dict[str, Any]):
    def __missing__(self, name: str) -> Any:
        raise UnknownValueError(self, name)

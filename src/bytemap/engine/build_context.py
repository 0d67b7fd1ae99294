"""A record's values while it is being built, and the computing of those that were left out.

An expression that meets a field with no value raises `UnknownValueError`. The builder then solves
the expression for that field, since it knows the real size, count or offset. A field that nothing
solves takes its default at the end.
"""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any

import numpy as np

from bytemap.engine.layout import Constants, extent
from bytemap.engine.sink import Sink
from bytemap.errors import BuildError, TreePath, shown, suggestion
from bytemap.fields.codec import CodecError, as_bytes
from bytemap.fields.types import family_of
from bytemap.schema.expression import Evaluator, Expression, ExpressionError, Scope
from bytemap.schema.model import TREE_KEYS, Field, Record

Unbound = Mapping[str, Callable[[], Any]]
"""Parameters whose values are not known yet, each with the way to ask again."""

BLANKS_KEY = "_blanks"
"""In a row of a table of several record types: empty cells, for the types that have the field."""

_OWN_KEYS = TREE_KEYS | {"_io", "_flagsenum"}
"""The keys that hold no field's value, in our trees and in construct's."""

PROBE = 2**20 * 3 * 5 * 7
"""Large, to lie beyond the kinks of `abs` and `min`; divisible, to pass through `//` whole."""


class UnknownValueError(Exception):
    """A field has no value yet."""

    def __init__(self, context: Any, name: str) -> None:
        super().__init__(name)
        self.context, self.name = context, name


class BuildContext(dict[str, Any]):
    """The stored fields that have a value. Looking up any other name computes it, or raises."""

    def __init__(
        self,
        record: Record,
        given: Any,
        constants: Constants,
        unbound: Unbound,
        sink: Sink,
        path: TreePath,
    ) -> None:
        if not isinstance(given, Mapping):
            raise sink.error(
                path, found=shown(given), expected=f"the fields of a {record.name} record"
            )
        super().__init__(given)
        self.record, self.sink, self.path = record, sink, path
        self.constants, self.unbound = constants, unbound
        self.gaps: list[tuple[int, Any]] | None = None
        """`_gaps`, once it has been decoded."""
        self.defaulted: set[str] = set()
        """The fields that were left out, and have taken their defaults."""
        self._defaulting: set[str] = set()
        if BLANKS_KEY in self:
            blanks = self.pop(BLANKS_KEY)
            self.update({name: blanks[name] for name in record.by_name.keys() & blanks})
        for field in record.derived:
            self.pop(field.name, None)
        for field in record.spelled:
            if isinstance(value := self.get(field.name), str):
                self[field.name] = _decoded(field, value)

    def unknown_keys(self) -> list[Any]:
        """The keys that name no field.

        Those that start with `_` are the tree's own, unless a field such as `_RA` may be meant.
        """
        if not (extra := self.keys() - self.record.by_name.keys() - _OWN_KEYS):
            return []
        lacks_such = any(name[0] == "_" and name not in self for name in self.record.by_name)
        return [key for key in self if key in extra and (lacks_such or str(key)[:1] != "_")]

    def reject_unknown_keys(self) -> None:
        for key in self.unknown_keys():
            message = (
                f"{self.record.name} has no field {shown(key)}; "
                f"{suggestion(str(key), self.record.by_name)}"
            )
            raise self.sink.error(self.path, message)

    def hints(self, key: str) -> Mapping[str, Any]:
        """The mapping under one of the `_` keys."""
        hints = self.get(key, {})
        if not isinstance(hints, Mapping):
            raise self.sink.error((*self.path, key), found=shown(hints), expected="a mapping")
        return hints

    def __missing__(self, name: str) -> Any:
        if (field := self.record.by_name.get(name)) is None:
            if name == "data_end":
                return self.sink.end
            if name == "left" and name not in self.record.params:
                raise UnknownValueError(self, name)
            return self.unbound[name]() if name in self.unbound else self.constants[name]
        if field.value is not None:
            return field.value(self)
        if (
            field.storage
            and field.storage.const is not None
            and not (field.repeated or field.condition)
        ):
            return _decoded(field, field.storage.const)
        raise UnknownValueError(self, name)

    def settled(self, name: str) -> Any:
        """A field's value. One that was left out takes its default now."""
        if name not in self:
            if name not in self.record.by_name:
                raise BuildError(f"`{name}` is not known until the file is built", path=self.path)
            if name in self._defaulting:
                raise BuildError("its default depends on itself", path=(*self.path, name))
            self._defaulting.add(name)
            try:
                self[name] = self.default_of(self.record.by_name[name])
                self.defaulted.add(name)
            finally:
                self._defaulting.remove(name)
        return self[name]

    def default_of(self, field: Field) -> Any:
        if field.default is not None:
            return resolve(field.default, self)
        try:
            return omitted_value(field, self.record, self.constants["byte_order"])
        except CodecError as error:
            raise BuildError(
                "give one, or add a `default` to the field in the schema",
                found="no value",
                expected=error.expected,
                path=(*self.path, field.name),
            ) from None


def omitted_value(field: Field, record: Record, byte_order: str) -> Any:
    """What a field holds if it is left out and has no default. Empty bytes mean zeros."""
    storage = field.storage
    if storage is None or field.ends_with:
        return [] if field.repeated else {}
    found = family_of(storage.type)
    holds, textual = (found[0].holds, found[0].textual) if found else ("", False)
    if storage.const is not None:
        return _decoded(field, storage.const)
    if storage.marks is not None:
        return _decoded(field, storage.marks[byte_order == "little"])
    if storage.missing or storage.medium == "list":
        return None
    if holds in ("text", "bytes"):
        return "" if holds == "text" else b""
    if record.zero_if_omitted and storage.packed is None:
        return 0
    if textual or storage.is_token:
        return None
    raise CodecError(f"a value of type {storage.type}")


def resolve(expression: Evaluator, scope: Scope) -> Any:
    """An expression's value, with defaults for the fields that it needs and that have no value."""
    while True:
        try:
            return expression(scope)
        except UnknownValueError as unknown:
            unknown.context.settled(unknown.name)


def peek_extent(expression: Expression, scope: Scope) -> int | None:
    """A size, count or offset, or None if it is not known yet."""
    try:
        return extent(expression, scope)
    except UnknownValueError:
        return None


def solve(expression: Expression, scope: Scope, target: int, at_least: bool = False) -> bool:
    """Give the one field that an expression lacks the value that makes it `target`.

    With `at_least`, the next value up will do, which aligns an offset that counts words or
    records. The expression is taken to be about linear in the field, and the result is checked.
    """
    try:
        expression(scope)
    except UnknownValueError as unknown:
        context, name = unknown.context, unknown.name
    else:
        return False

    def result(trial: int) -> Any:
        context[name] = trial
        return expression(scope)

    with contextlib.suppress(UnknownValueError, ExpressionError, TypeError, ZeroDivisionError):
        low = Fraction(result(PROBE))
        guess = PROBE + (target - low) * PROBE / (Fraction(result(2 * PROBE)) - low)
        for trial in (math.floor(guess), math.ceil(guess), target):
            if (reached := result(trial)) == target or (at_least and reached > target):
                return True
    context.pop(name, None)
    return False


def settle(
    expression: Expression, scope: Scope, actual: int, sink: Sink, path: TreePath, unit: str
) -> None:
    """Make a stated size or count agree with the real one: solve it, or else check it."""
    error = sink.error(path, found=f"{actual} {unit}")

    def check() -> None:
        try:
            if solve(expression, scope, actual) or (stated := resolve(expression, scope)) == actual:
                return
        except ExpressionError as failure:
            raise BuildError(str(failure), path=path) from None
        error.expected = shown(stated)
        if expression.names:
            advice = "correct it, or leave it out to have it computed"
            error.message = f"{expression} is {shown(stated)}, so {advice}"
        raise error

    if peek_extent(expression, scope) is not None:
        check()
    elif not solve(expression, scope, actual):
        sink.size_fixups.append(check)


def _decoded(field: Field, value: Any) -> Any:
    """A value as expressions expect it: the code for its name, the bytes for hexadecimal text."""
    if field.storage is not None and field.storage.type == "bytes":
        with contextlib.suppress(CodecError):
            return as_bytes(value)
    if not isinstance(value, str | np.str_) or isinstance(next(iter(field.code_names), ""), str):
        return value
    codes = [code for code, name in field.codes if name == value]
    return codes[0] if len(codes) == 1 else value

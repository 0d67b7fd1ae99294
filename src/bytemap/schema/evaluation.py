"""Compiles an expression's syntax tree into closures: one for single values, one for columns.

Each permitted node becomes a call of an entry of `operations`. Any other node is refused.
"""

from __future__ import annotations

import ast
import contextlib
import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from bytemap.errors import Error, amount, shown, suggestion
from bytemap.fields.iso import parse_time
from bytemap.schema import operands
from bytemap.schema.functions import TIME_UNITS
from bytemap.schema.operands import ARRAYS, Operation, are_true, is_true
from bytemap.schema.operations import CONSTANTS, FUNCTIONS, OPERATORS

FAILURES = (TypeError, ValueError, IndexError, KeyError, OverflowError)
_NUMBERS = frozenset((int, float))
_SINGLE = frozenset((int, float, bool, str, bytes))
_WHERE = Operation(operands.where, operands.where, numeric=False, sees_missing=True)


class Scope(Protocol):
    """Gives the values of names."""

    def __getitem__(self, name: str, /) -> Any: ...


Evaluator = Callable[[Scope], Any]


class ExpressionError(Error):
    """An expression is malformed, or cannot work on the values that it was given."""


class QuotedName(str):
    """A name that was written in backticks."""

    __slots__ = ()


def is_constant(name: str) -> bool:
    """Whether a name means a constant rather than a field."""
    return name in CONSTANTS and not isinstance(name, QuotedName)


@dataclass(frozen=True)
class _Constant:
    """An evaluator whose value is known, so that the operations on it can be shortened."""

    value: Any

    def __call__(self, scope: Scope) -> Any:
        return self.value


class Compiler:
    """Turns a syntax tree into closures, for single values or for columns."""

    def __init__(self, vector: bool) -> None:
        self._vector = vector
        self._operand = operands.column_operand if vector else operands.operand
        self._number = operands.column_number if vector else operands.number

    def compile(self, node: ast.expr, numeric: bool = False) -> Evaluator:
        convert = self._number if numeric else self._operand
        match node:
            case ast.Constant(value=None | bool() | int() | float() | str() | bytes() as value):
                return self._constant(math.nan if value is None else value, numeric)
            case ast.Tuple() | ast.List():
                return _Constant(convert([_literal(each) for each in node.elts]))
            case ast.Name(id=name) if is_constant(name):
                return self._constant(CONSTANTS[name], numeric)
            case ast.Name(id=name):
                return lambda scope: (
                    value if type(value := scope[name]) in _NUMBERS else convert(value)
                )
            case ast.Attribute() | ast.Subscript():
                look_up = self._part(node)
                return lambda scope: convert(look_up(scope))
            case ast.BinOp(left=left, op=operator, right=right) if type(operator) in OPERATORS:
                return self._apply(OPERATORS[type(operator)], [left, right], numeric)
            case ast.UnaryOp(op=operator, operand=operand) if type(operator) in OPERATORS:
                return self._apply(OPERATORS[type(operator)], [operand], numeric)
            case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]):
                return self._apply(_function(name, arguments), arguments, numeric)
            case ast.Compare(ops=operators) if all(type(each) in OPERATORS for each in operators):
                return self._compare(node, numeric)
            case ast.BoolOp(op=operator, values=values):
                parts = [self.compile(value) for value in values]
                return self._connect(parts, isinstance(operator, ast.And), numeric)
            case ast.IfExp():
                return self._select(node, numeric)
        raise ExpressionError(f"{shown(ast.unparse(node))} is not allowed in an expression")

    def _constant(self, value: Any, numeric: bool) -> Evaluator:
        if numeric and isinstance(value, str | bytes):
            raise ExpressionError(f"{shown(value)} is not a number")
        if isinstance(value, int) and value.bit_length() > 64:
            raise ExpressionError("a whole number has at most 64 bits")
        return _Constant(operands.lifted(value) if self._vector else value)

    def _part(self, node: ast.expr) -> Evaluator:
        """Look up a record's field or an array's item. Any part of a missing value is missing."""
        match node:
            case ast.Name(id=name):
                return lambda scope: scope[name]
            case ast.Attribute(value=ast.Name() | ast.Attribute() | ast.Subscript(), attr=field):
                record = self._part(node.value)
                return lambda scope: _field_of(record(scope), field)
            case ast.Attribute():
                raise ExpressionError(f"{shown(ast.unparse(node.value))} has no fields")
            case ast.Subscript(value=ast.Dict() as table):
                return self._by_key(table, self.compile(node.slice))
            case ast.Subscript():
                return self._by_position(self._part(node.value), node.slice)
        return self.compile(node)

    def _by_position(self, whole: Evaluator, node: ast.expr) -> Evaluator:
        indices = [
            self._index(each) for each in (node.elts if isinstance(node, ast.Tuple) else [node])
        ]
        if self._vector:
            return lambda scope: operands.items_of(whole(scope), *(each(scope) for each in indices))
        if len(indices) == 1:
            return lambda scope: operands.item(whole(scope), indices[0](scope))

        def pick(scope: Scope) -> Any:
            places = (operands.lifted(each(scope)) for each in indices)
            found = operands.items_of(operands.lifted(whole(scope)), *places)
            return None if found is None else operands.only_row(found)

        return pick

    def _index(self, node: ast.expr) -> Evaluator:
        if not isinstance(node, ast.Slice):
            return self.compile(node, numeric=True)
        limits = [each and self.compile(each, True) for each in (node.lower, node.upper, node.step)]
        return lambda scope: slice(*(each and _limit(each(scope)) for each in limits))

    def _by_key(self, node: ast.Dict, key: Evaluator) -> Evaluator:
        table = dict(zip(map(_literal, node.keys), map(_literal, node.values), strict=True))
        if not self._vector:
            return lambda scope: table.get(key(scope))

        def look_up(scope: Scope) -> Any:
            keys, found = key(scope), math.nan
            for each, value in table.items():
                is_key = operands.on_columns(OPERATORS[ast.Eq], keys, operands.lifted(each))
                found = operands.where(
                    np.asarray(is_key), self._operand(operands.lifted(value)), found
                )
            return found

        return look_up

    def _apply(
        self, operation: Operation, nodes: list[ast.expr], numeric: bool = False
    ) -> Evaluator:
        parts = [self.compile(node, operation.numeric) for node in nodes]
        evaluate = _on_columns(operation, parts) if self._vector else _on_values(operation, parts)
        if operation.numeric and all(isinstance(part, _Constant) for part in parts):
            with contextlib.suppress(*FAILURES), np.errstate(all="ignore"):
                return _Constant(evaluate({}))
        if numeric and not operation.numeric:
            return lambda scope: self._number(evaluate(scope))
        return evaluate

    def _compare(self, node: ast.Compare, numeric: bool) -> Evaluator:
        tests: list[Evaluator] = []
        lefts = [node.left, *node.comparators]
        for left, operator, right in zip(lefts, node.ops, node.comparators, strict=False):
            if isinstance(operator, ast.In | ast.NotIn) and isinstance(right, ast.Tuple | ast.List):
                tests.append(self._among(left, right.elts, isinstance(operator, ast.In)))
            else:
                tests.append(self._apply(OPERATORS[type(operator)], [left, right]))
        plain = len(tests) == 1 and not numeric
        return tests[0] if plain else self._connect(tests, every=True, numeric=numeric)

    def _among(self, node: ast.expr, listed: list[ast.expr], wanted: bool) -> Evaluator:
        value, items = self.compile(node), [self.compile(item) for item in listed]

        def in_columns(left: Any, *rights: Any) -> Any:
            equal = (operands.on_columns(OPERATORS[ast.Eq], left, each) for each in rights)
            return functools.reduce(np.logical_or, equal, np.False_) == wanted

        def in_values(left: Any, *rights: Any) -> bool:
            return (left == left and left in rights) == wanted

        operation = Operation(in_values, in_columns, numeric=False, sees_missing=True)
        return (_on_columns if self._vector else _on_values)(operation, [value, *items])

    def _connect(self, parts: list[Evaluator], every: bool, numeric: bool) -> Evaluator:
        join, dtype = np.logical_and if every else np.logical_or, np.int64 if numeric else bool

        def of_columns(scope: Scope) -> Any:
            truths = operands.aligned([are_true(part(scope)) for part in parts])
            return np.asarray(functools.reduce(join, truths), dtype)

        def of_values(scope: Scope) -> Any:
            result: Any = every
            for part in parts:
                if operands.is_truth_array(value := part(scope)):
                    result = join(result, are_true(value))
                elif is_true(value) != every:
                    return not every if result is every else join(result, not every)
            return result

        return of_columns if self._vector else of_values

    def _select(self, node: ast.IfExp, numeric: bool) -> Evaluator:
        condition = self.compile(node.test)
        yes, no = self.compile(node.body, numeric), self.compile(node.orelse, numeric)
        if self._vector:
            return lambda scope: operands.where(are_true(condition(scope)), yes(scope), no(scope))

        def select(scope: Scope) -> Any:
            if operands.is_truth_array(test := condition(scope)):
                return operands.on_arrays(_WHERE, are_true(test), yes(scope), no(scope))
            return yes(scope) if is_true(test) else no(scope)

        return select


def _on_columns(operation: Operation, parts: list[Evaluator]) -> Evaluator:
    return lambda scope: operands.on_columns(operation, *(part(scope) for part in parts))


def _on_values(operation: Operation, parts: list[Evaluator]) -> Evaluator:
    """Sizes are computed for every record, so two single values take the shortest way."""
    function = operation.scalar

    def apply(*values: Any) -> Any:
        for value in values:
            if type(value) not in _SINGLE and operation.itemwise and isinstance(value, ARRAYS):
                return operands.on_arrays(operation, *values)
        return function(*values)

    match parts:
        case [left, _Constant(value=second)] if type(second) in _SINGLE:
            return lambda scope: (
                function(first, second)
                if type(first := left(scope)) in _SINGLE
                else apply(first, second)
            )
        case [left, right]:
            return lambda scope: apply(left(scope), right(scope))
        case _:
            return lambda scope: apply(*[part(scope) for part in parts])


def _field_of(record: Any, name: str) -> Any:
    """A record's field, or that field of each record in a list."""
    if (
        type(record) is not dict
        and isinstance(record, Sequence)
        and not isinstance(record, str | bytes)
    ):
        return [_field_of(each, name) for each in record]
    return None if record is None else record[name]


def _limit(value: Any) -> int:
    if np.ndim(value):
        raise TypeError("in a table, the limits of a slice must be the same in every row")
    return int(value)


def _literal(node: ast.expr | None) -> Any:
    """An item of a list or a table that is written out in an expression."""
    part = None if node is None else Compiler(vector=False).compile(node)
    if not isinstance(part, _Constant):
        raise ExpressionError("a list or a table in an expression holds constants only")
    return part.value


def _function(name: str, arguments: list[ast.expr]) -> Operation:
    if name not in FUNCTIONS:
        raise ExpressionError(f"unknown function {name!r}; {suggestion(name, FUNCTIONS)}")
    if len(arguments) not in FUNCTIONS[name].arguments:
        raise ExpressionError(f"{name} cannot take {amount(len(arguments), 'argument')}")
    first = getattr(arguments[0], "value", None)
    if name in TIME_UNITS and isinstance(first, str) and parse_time(first) is None:
        raise ExpressionError(f"{shown(first)} is not a time such as 2000-01-01T12:00:00")
    return FUNCTIONS[name]


def time_unit(node: ast.expr) -> str | None:
    """The unit of datetime64 if an expression gives a time or None in each of its branches."""
    if isinstance(node, ast.Call):
        return TIME_UNITS.get(getattr(node.func, "id", ""))
    if not isinstance(node, ast.IfExp):
        return None
    branches = (node.body, node.orelse)
    units = {time_unit(each) for each in branches if getattr(each, "value", each) is not None}
    return None if None in units else max(filter(None, units), default=None)

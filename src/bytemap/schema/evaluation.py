"""An expression's syntax tree to closures: one for single values, and one for columns.

Each permitted node becomes a call of an entry of `operations`. Any other node is refused.
"""

from __future__ import annotations

import ast
import contextlib
import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from bytemap.errors import Error, shown, suggestion
from bytemap.schema.operations import CONSTANTS, FUNCTIONS, OPERATORS, Operation, are_true, is_true

FAILURES = (TypeError, ValueError, IndexError, KeyError, OverflowError)


class Scope(Protocol):
    """Gives the values of names."""

    def __getitem__(self, name: str, /) -> Any: ...


Evaluator = Callable[[Scope], Any]


class ExpressionError(Error):
    """An expression is malformed, or cannot work on the values that it was given."""


class QuotedName(str):
    """A name that stood in backticks."""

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
        self._operand = _column_operand if vector else _operand
        self._number = _column_number if vector else _number

    def compile(self, node: ast.expr, numeric: bool = False) -> Evaluator:
        match node:
            case ast.Constant(value=None | bool() | int() | float() | str() | bytes() as value):
                return self._constant(math.nan if value is None else value, numeric)
            case ast.Name(id=name) if is_constant(name):
                return self._constant(CONSTANTS[name], numeric)
            case ast.Name(id=name):
                convert = self._number if numeric else self._operand
                return lambda scope: (
                    value if type(value := scope[name]) is float else convert(value)
                )
            case ast.Attribute() | ast.Subscript():
                convert, look_up = self._number if numeric else self._operand, self._part(node)
                return lambda scope: convert(look_up(scope))
            case ast.BinOp(left=left, op=operator, right=right) if type(operator) in OPERATORS:
                return self._apply(OPERATORS[type(operator)], [left, right])
            case ast.UnaryOp(op=operator, operand=operand) if type(operator) in OPERATORS:
                return self._apply(OPERATORS[type(operator)], [operand])
            case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]):
                return self._apply(_function(name, len(arguments)), arguments)
            case ast.Compare(ops=operators) if all(type(each) in OPERATORS for each in operators):
                return self._compare(node, numeric)
            case ast.BoolOp(op=operator, values=values):
                parts = [self.compile(value) for value in values]
                return self._connect(parts, isinstance(operator, ast.And), numeric)
            case ast.IfExp(test=test, body=body, orelse=otherwise):
                return self._select(test, body, otherwise, numeric)
        raise ExpressionError(f"{shown(ast.unparse(node))} is not allowed in an expression")

    def _constant(self, value: Any, numeric: bool) -> Evaluator:
        if numeric and isinstance(value, str | bytes):
            raise ExpressionError(f"{shown(value)} is not a number")
        if isinstance(value, int) and value.bit_length() > 64:
            raise ExpressionError("a whole number has at most 64 bits")
        if isinstance(value, bytes) and self._vector:
            value = np.array(value, object)
        return _Constant(value)

    def _part(self, node: ast.expr) -> Evaluator:
        """Look up a field of a record or an item of an array. A part of nothing is nothing."""
        if isinstance(node, ast.Name):
            name = node.id
            return lambda scope: scope[name]
        if not isinstance(node, ast.Attribute | ast.Subscript):
            raise ExpressionError(f"{shown(ast.unparse(node))} has no fields or items")
        whole = self._part(node.value)
        if isinstance(node, ast.Attribute):
            field = node.attr
            return lambda scope: None if (record := whole(scope)) is None else record[field]
        index, pick = self.compile(node.slice, numeric=True), _items if self._vector else _item
        return lambda scope: pick(whole(scope), index(scope))

    def _apply(self, operation: Operation, nodes: list[ast.expr]) -> Evaluator:
        function = operation.vector if self._vector else operation.scalar
        parts = [self.compile(node, operation.numeric) for node in nodes]
        if operation.numeric and all(isinstance(part, _Constant) for part in parts):
            with contextlib.suppress(*FAILURES), np.errstate(all="ignore"):
                return _Constant(function(*(part({}) for part in parts)))
        match parts:
            case [_Constant(value=first), right]:
                return lambda scope: function(first, right(scope))
            case [left, _Constant(value=second)]:
                return lambda scope: function(left(scope), second)
            case [only]:
                return lambda scope: function(only(scope))
            case [left, right]:
                return lambda scope: function(left(scope), right(scope))
            case _:
                return lambda scope: function(*(part(scope) for part in parts))

    def _compare(self, node: ast.Compare, numeric: bool) -> Evaluator:
        tests: list[Evaluator] = []
        lefts = [node.left, *node.comparators]
        for left, operator, right in zip(lefts, node.ops, node.comparators, strict=False):
            operation = OPERATORS[type(operator)]
            if isinstance(operator, ast.In | ast.NotIn) and isinstance(right, ast.Tuple | ast.List):
                tests.append(self._among(operation, left, right.elts))
            else:
                tests.append(self._apply(operation, [left, right]))
        plain = len(tests) == 1 and not numeric
        return tests[0] if plain else self._connect(tests, every=True, numeric=numeric)

    def _among(self, operation: Operation, node: ast.expr, listed: list[ast.expr]) -> Evaluator:
        function = operation.vector if self._vector else operation.scalar
        value, items = self.compile(node), [self.compile(item) for item in listed]
        return lambda scope: function(value(scope), tuple([item(scope) for item in items]))

    def _connect(self, parts: list[Evaluator], every: bool, numeric: bool) -> Evaluator:
        if not self._vector:
            combine = all if every else any
            return lambda scope: combine(is_true(part(scope)) for part in parts)
        join, dtype = np.logical_and if every else np.logical_or, np.int64 if numeric else bool
        return lambda scope: np.asarray(
            functools.reduce(join, (are_true(part(scope)) for part in parts)), dtype
        )

    def _select(
        self, test: ast.expr, body: ast.expr, otherwise: ast.expr, numeric: bool
    ) -> Evaluator:
        condition = self.compile(test)
        yes, no = self.compile(body, numeric), self.compile(otherwise, numeric)
        if self._vector:
            return lambda scope: _where(are_true(condition(scope)), yes(scope), no(scope))
        return lambda scope: yes(scope) if is_true(condition(scope)) else no(scope)


def _function(name: str, arguments: int) -> Operation:
    if name not in FUNCTIONS:
        raise ExpressionError(f"unknown function {name!r}; {suggestion(name, FUNCTIONS)}")
    if arguments not in FUNCTIONS[name].arguments:
        raise ExpressionError(f"{name} cannot take {arguments} arguments")
    return FUNCTIONS[name]


def _operand(value: Any) -> Any:
    if value is None or (isinstance(value, np.ndarray) and value is np.ma.masked):
        return math.nan
    return value.item() if isinstance(value, np.generic) else value


def _number(value: Any) -> Any:
    if isinstance(value := _operand(value), int | float):
        return value
    raise TypeError(f"{shown(value)} is not a number")


def _item(items: Any, index: Any) -> Any:
    """An item past the end is missing, as the values that a list-directed record leaves out are."""
    inside = items is not None and index == index and -len(items) <= index < len(items)
    return items[int(index)] if inside else None


def _items(columns: Any, index: Any) -> Any:
    if np.ndim(index):
        raise TypeError("an index must be the same in every row of a table")
    if not hasattr(columns, "shape"):
        return columns[int(index)]
    return columns[:, int(index)] if -columns.shape[1] <= index < columns.shape[1] else None


def _where(condition: Any, yes: Any, no: Any) -> Any:
    if not np.size(condition) and np.ndim(yes) != np.ndim(no):
        # A table learns a column's type from no rows. None must not turn whole numbers to floats.
        column, other = (yes, no) if np.ndim(yes) else (no, yes)
        if other != other:
            return column
    # NumPy would spell a missing value beside text as "nan".
    mixed = (np.asarray(yes).dtype.kind == "U") != (np.asarray(no).dtype.kind == "U")
    return np.where(condition, np.asarray(yes, object) if mixed else yes, no)


def _column_operand(column: Any) -> Any:
    """A column in the types that single values have, so that both ways give the same result."""
    if not isinstance(column, np.ndarray):
        return _operand(column)
    values, kind = np.ma.getdata(column), column.dtype.kind
    if kind in "iuf":
        values = values.astype(np.float64 if kind == "f" else np.int64, copy=False)
    elif kind in "MV":
        values = values.astype(str if kind == "M" else object)
    elif kind == "m":
        values = np.strings.partition((np.datetime64(0, "D") + values).astype(str), "T")[2]
    if np.ma.is_masked(column):
        values = _where(
            np.ma.getmaskarray(column), np.nan, values.astype(object) if kind == "V" else values
        )
    return values


def _column_number(column: Any) -> Any:
    values = np.asarray(_column_operand(column))
    if values.dtype.kind not in "biuf":
        raise TypeError("text is not a number")
    return values.astype(np.int64) if values.dtype.kind == "b" else values

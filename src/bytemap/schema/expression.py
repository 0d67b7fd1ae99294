"""Expressions over fields: a whitelisted subset of Python's syntax, never run as Python.

`ast` parses the text. Each permitted node becomes a closure that calls an entry of `operations`,
once for single values and once for columns. Any other node is refused. A name in backticks may be
anything, even a Python keyword.
"""

from __future__ import annotations

import ast
import contextlib
import functools
import math
import re
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from bytemap.errors import Error, shown, suggestion
from bytemap.schema.operations import CONSTANTS, FUNCTIONS, OPERATORS, Operation, are_true, is_true

_FAILURES = (TypeError, ValueError, IndexError, KeyError, OverflowError)


class Scope(Protocol):
    """Gives the values of names."""

    def __getitem__(self, name: str, /) -> Any: ...


Evaluator = Callable[[Scope], Any]


class ExpressionError(Error):
    """An expression is malformed, or cannot work on the values that it was given."""


class _QuotedName(str):
    """A name that was written in backticks."""

    __slots__ = ()


def _is_constant(name: str) -> bool:
    """Whether a name means a constant rather than a field."""
    return name in CONSTANTS and not isinstance(name, _QuotedName)


@dataclass(frozen=True)
class _Constant:
    """An evaluator whose value is known, so that the operations on it can be shortened."""

    value: Any

    def __call__(self, scope: Scope) -> Any:
        return self.value


class _Compiler:
    """Turns a syntax tree into closures, for single values or for columns."""

    def __init__(self, vector: bool) -> None:
        self._vector = vector
        self._operand = _column_operand if vector else _operand
        self._number = _column_number if vector else _number

    def compile(self, node: ast.expr, numeric: bool = False) -> Evaluator:
        match node:
            case ast.Constant(value=None | bool() | int() | float() | str() | bytes() as value):
                return self._constant(math.nan if value is None else value, numeric)
            case ast.Name(id=name) if _is_constant(name):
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
            case ast.IfExp():
                return self._select(node, numeric)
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
        """Look up a record's field or an array's item. Any part of a missing value is missing."""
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
            with contextlib.suppress(*_FAILURES), np.errstate(all="ignore"):
                return _Constant(function(*(part({}) for part in parts)))
        match parts:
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

    def _select(self, node: ast.IfExp, numeric: bool) -> Evaluator:
        condition = self.compile(node.test)
        yes, no = self.compile(node.body, numeric), self.compile(node.orelse, numeric)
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


MAX_LENGTH = 2000
MAX_DEPTH = 50

Reference = tuple[str, ...]
"""A name and the names after its dots: `header.total` is ("header", "total")."""

_QUOTED_NAME = re.compile(r"""("[^"]*"|'[^']*')|`([^`]+)`""")


class Expression:
    """A parsed expression. Two are equal if their texts are."""

    def __init__(self, text: str) -> None:
        self.text = " ".join(line.strip() for line in text.splitlines()).strip()
        self._tree = _parse(self.text)
        self._scalar = _Compiler(vector=False).compile(self._tree)
        self.references: frozenset[Reference] = frozenset(_references(self._tree))
        self.names = frozenset(reference[0] for reference in self.references)

    def __call__(self, scope: Scope) -> Any:
        """The value for one record. A missing or infinite result is None."""
        try:
            value = self._scalar(scope)
        except _FAILURES as error:
            raise self._failure(error) from error
        return None if type(value) is float and not math.isfinite(value) else value

    def holds(self, scope: Scope) -> bool:
        """Whether the condition is true for one record."""
        return is_true(self(scope))

    def over(self, columns: Scope) -> Any:
        """The values for all rows, or one value if they share it. Missing is NaN."""
        try:
            with np.errstate(all="ignore"):
                values = np.asarray(self._vector(columns))
        except _FAILURES as error:
            raise self._failure(error) from error
        return np.where(np.isinf(values), np.nan, values) if values.dtype.kind == "f" else values

    def holds_over(self, columns: Scope, rows: int) -> Any:
        """The mask of the rows for which the condition is true."""
        truth = are_true(self.over(columns))
        if truth.ndim > 1:
            raise ExpressionError(f"{self.text!r} gives several values for each row, not one")
        return np.broadcast_to(truth, (rows,))

    @functools.cached_property
    def _vector(self) -> Evaluator:
        return _Compiler(vector=True).compile(self._tree)

    def _failure(self, error: Exception) -> ExpressionError:
        return ExpressionError(f"cannot compute {self.text!r}: {error}")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Expression) and self.text == other.text

    def __hash__(self) -> int:
        return hash(self.text)

    def __reduce__(self) -> tuple[Any, ...]:
        return Expression, (self.text,)

    def __str__(self) -> str:
        return self.text

    def __repr__(self) -> str:
        return f"Expression({self.text!r})"


@functools.lru_cache(1024)
def parsed(text: str) -> Expression:
    """An expression, shared with others of the same text: schemas repeat their sizes."""
    return Expression(text)


def constant(expression: Expression | None) -> Any:
    """The value of an expression that refers to nothing; None for any other."""
    try:
        return None if expression is None or expression.names else expression({})
    except ExpressionError:
        return None


def _parse(text: str) -> ast.expr:
    if len(text) > MAX_LENGTH:
        raise ExpressionError(f"an expression has at most {MAX_LENGTH} characters")
    quoted: dict[str, str] = {}

    def placeholder(match: re.Match[str]) -> str:
        if match[1]:
            return match[1]
        quoted[name := f"_quoted{len(quoted)}"] = match[2]
        return name

    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(_QUOTED_NAME.sub(placeholder, text), mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
        reason = error.msg if isinstance(error, SyntaxError) else "it cannot be parsed"
        raise ExpressionError(f"{shown(text)} is not an expression: {reason}") from None
    level: list[ast.AST] = [tree]
    for _ in range(MAX_DEPTH):
        for node in level:
            if isinstance(node, ast.Name):
                # Marked so that a field named like a constant can be reached in backticks.
                node.id = _QuotedName(quoted[node.id]) if node.id in quoted else node.id
            elif isinstance(node, ast.Attribute):
                node.attr = quoted.get(node.attr, node.attr)
        if not (level := [child for node in level for child in ast.iter_child_nodes(node)]):
            return tree
    raise ExpressionError(f"an expression nests at most {MAX_DEPTH} deep")


def _references(node: ast.AST) -> Iterator[Reference]:
    names: list[str] = []
    while isinstance(node, ast.Attribute | ast.Subscript):
        if isinstance(node, ast.Attribute):
            names.insert(0, node.attr)
        else:
            yield from _references(node.slice)
        node = node.value
    if not isinstance(node, ast.Name):
        for child in node.args if isinstance(node, ast.Call) else ast.iter_child_nodes(node):
            yield from _references(child)
    elif not _is_constant(node.id):
        yield (str(node.id), *names)

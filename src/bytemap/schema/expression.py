"""Expressions over fields: a whitelisted subset of Python's syntax, never run as Python.

`ast` parses the text, and `evaluation` interprets it. A name in backticks may be anything, even a
Python keyword.
"""

from __future__ import annotations

import ast
import copy
import functools
import math
import re
import warnings
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from bytemap.errors import shown
from bytemap.fields.columns import with_missing
from bytemap.schema import operands
from bytemap.schema.evaluation import (
    FAILURES,
    Compiler,
    Evaluator,
    ExpressionError,
    QuotedName,
    Scope,
    is_constant,
    time_unit,
)
from bytemap.schema.operands import are_true, is_true

__all__ = ["Evaluator", "Expression", "ExpressionError", "Scope", "constant", "parsed"]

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
        self._scalar = Compiler(vector=False).compile(self._tree)
        self.references: frozenset[Reference] = frozenset(_references(self._tree))
        self.names = frozenset(reference[0] for reference in self.references)
        self._bound: Mapping[str, Any] = {}
        self.time_unit = time_unit(self._tree)
        """If it gives times, the unit of their datetime64 column."""

    def bound(self, values: Mapping[str, Any]) -> Expression:
        """The same expression, with fixed values for some of its names."""
        if not self.names & values.keys():
            return self
        other, scalar, fixed = copy.copy(self), self._scalar, {**self._bound, **values}
        vars(other).pop("_vector", None)
        other._bound, other._scalar = fixed, lambda scope: scalar(_Bound(fixed, scope))
        other.references = frozenset(each for each in self.references if each[0] not in values)
        other.names = self.names - values.keys()
        return other

    def branch(self, known: Mapping[str, Any]) -> Expression:
        """Of `a if condition else b`, the side that `known` decides on; else the whole."""
        tree = self._tree
        if not isinstance(tree, ast.IfExp) or "`" in self.text:
            return self
        if not (test := parsed(ast.unparse(tree.test)).bound(self._bound)).names <= known.keys():
            return self
        side = parsed(ast.unparse(tree.body if test.holds(known) else tree.orelse))
        return side.bound(self._bound).branch(known)

    def __call__(self, scope: Scope) -> Any:
        """The value for one record. A missing or infinite result is None."""
        try:
            value = self._scalar(scope)
        except FAILURES as error:
            raise self._failure(error) from error
        return None if type(value) is float and not math.isfinite(value) else value

    def holds(self, scope: Scope) -> bool:
        """Whether the condition is true for one record."""
        try:
            return is_true(self(scope))
        except TypeError as error:
            raise self._failure(error) from error

    def over(self, columns: Scope) -> Any:
        """The values for all rows, or one value if they share it. Missing is NaN."""
        values = operands.as_in_tree(self._evaluated(columns))
        if not isinstance(values, np.ma.MaskedArray):
            return values
        data = values.data if values.dtype.kind in "iub" else values.data.astype(object)
        return np.where(values.mask, np.nan, data) if values.mask.any() else values.data

    def column(self, columns: Scope, rows: int) -> Any:
        """The values as a table holds them. Missing is NaN in reals and objects, or else masked."""
        values = self._evaluated(columns)
        if self.time_unit is None:
            values = operands.as_in_tree(values)
        data, missing = np.ma.getdata(values), operands.missing_items(values)
        if self.time_unit is not None:
            data = np.zeros(data.shape, np.int64) if data.dtype.kind == "f" else data
            data = data.astype(f"M8[{self.time_unit}]")
        elif data.dtype.kind == "O":
            data, missing = np.where(missing, np.nan, data), np.zeros(data.shape, bool)
        if data.shape[:1] != (rows,):
            shape = (rows, *data.shape[1:])
            data, missing = np.broadcast_to(data, shape), np.broadcast_to(missing, shape).copy()
        return data if data.dtype.kind == "f" else with_missing(data, missing)

    def holds_over(self, columns: Scope, rows: int) -> Any:
        """The mask of the rows for which the condition is true."""
        truth = are_true(self._evaluated(columns))
        if truth.ndim > 1:
            raise ExpressionError(
                f"{self.text!r} has a value for each item; put it in all() or any()"
            )
        return np.broadcast_to(truth, (rows,))

    def _evaluated(self, columns: Scope) -> Any:
        try:
            with np.errstate(all="ignore"):
                values = np.asanyarray(self._vector(columns))
        except FAILURES as error:
            raise self._failure(error) from error
        return np.where(np.isinf(values), np.nan, values) if values.dtype.kind == "f" else values

    @functools.cached_property
    def _vector(self) -> Evaluator:
        vector, fixed = Compiler(vector=True).compile(self._tree), self._bound
        return (lambda scope: vector(_Bound(fixed, scope))) if fixed else vector

    def _failure(self, error: Exception) -> ExpressionError:
        return ExpressionError(f"cannot compute {self.text!r}: {error}")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Expression) and (self.text, self._bound) == (
            other.text,
            other._bound,
        )

    def __hash__(self) -> int:
        return hash(self.text)

    def __copy__(self) -> Expression:
        other = object.__new__(Expression)
        vars(other).update(vars(self))
        return other

    def __reduce__(self) -> tuple[Any, ...]:
        return Expression, (self.text,)

    def __str__(self) -> str:
        return self.text

    def __repr__(self) -> str:
        return f"Expression({self.text!r})"


class _Bound:
    """A scope with fixed values for some names."""

    def __init__(self, fixed: Mapping[str, Any], scope: Scope) -> None:
        self._fixed, self._scope = fixed, scope

    def __getitem__(self, name: str) -> Any:
        return self._fixed[name] if name in self._fixed else self._scope[name]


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
        advice = "write it as in Python, such as `2 * total + 1`"
        raise ExpressionError(f"{shown(text)} is not an expression: {reason}; {advice}") from None
    level: list[ast.AST] = [tree]
    for _ in range(MAX_DEPTH):
        for node in level:
            if isinstance(node, ast.Name):
                # Marked so that a field named like a constant can be reached in backticks.
                node.id = QuotedName(quoted[node.id]) if node.id in quoted else node.id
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
    elif not is_constant(node.id):
        yield (str(node.id), *names)

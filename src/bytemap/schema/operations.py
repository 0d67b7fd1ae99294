"""The operators of expressions and the functions of numbers, for one value and for a column.

Arithmetic passes a missing value on. It equals nothing, and it counts as false. What has no result,
such as the root of a negative number or a division by zero, is missing.
"""

from __future__ import annotations

import ast
import functools
import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from bytemap.fields.calendar import JULIAN_DAY_OF_1970, date_from_days
from bytemap.schema import functions
from bytemap.schema.operands import (
    Operation,
    are_true,
    by_rows,
    is_missing,
    is_true,
    is_truth_array,
    masked,
    missing_items,
)

__all__ = ["CONSTANTS", "FUNCTIONS", "OPERATORS", "is_true"]


def _partial(function: Callable[..., Any]) -> Callable[..., Any]:
    def apply(*arguments: Any) -> Any:
        try:
            return function(*arguments)
        except (ValueError, ZeroDivisionError, OverflowError):
            return math.nan

    return apply


def _finite(function: Callable[..., Any]) -> Callable[..., Any]:
    def apply(*arguments: Any) -> Any:
        result = function(*arguments)
        return np.where(np.isinf(result), np.nan, result)

    return apply


def _of_reals(
    scalar: Callable[..., Any], vector: Callable[..., Any], doc: str, count: int = 1
) -> Operation:
    return Operation(_partial(scalar), _finite(vector), doc, range(count, count + 1))


def _rounding(scalar: Callable[..., Any], vector: Callable[..., Any], doc: str) -> Operation:
    def apply(values: Any) -> Any:
        if np.asarray(values).dtype.kind != "f":
            return values
        rounded, absent = vector(values), ~np.isfinite(values)
        if not np.all(absent | (np.abs(rounded) < 2.0**63)):
            return rounded
        return masked(np.where(absent, 0, rounded).astype(np.int64), absent)

    return Operation(_partial(scalar), apply, doc)


def _division(function: Callable[..., Any]) -> Operation:
    def apply(dividend: Any, divisor: Any) -> Any:
        return masked(function(np.asarray(dividend), divisor), divisor == 0)

    return Operation(_partial(function), apply)


def _bitwise(function: Callable[..., Any], limit: float = math.inf) -> Operation:
    def scalar(left: Any, right: Any) -> Any:
        return _bounded(function(int(left), int(right))) if right < limit else math.nan

    def vector(left: Any, right: Any) -> Any:
        absent = np.isnan(left) | ~np.less(right, limit) | ((limit == 64) & np.less(right, 0))
        exact = _exact(function, _shifted_size) if function is operator.lshift else function
        given = (np.where(absent, 0, each) if absent.any() else each for each in (left, right))
        result = exact(*(np.asarray(each).astype(np.int64) for each in given))
        return masked(result, absent)

    return Operation(_partial(scalar), vector)


def _bounded(number: Any) -> Any:
    # Without a bound, a chain of squares would outgrow memory.
    return math.nan if type(number) is int and number.bit_length() > 128 else number


def _exact(function: Callable[..., Any], size: Callable[..., Any]) -> Callable[..., Any]:
    """An operation on columns that fails where 64 bits would wrap. `size` bounds it, in floats."""

    def apply(left: Any, right: Any) -> Any:
        result = function(left, right)
        if np.asarray(result).dtype.kind == "i" and np.size(result):
            largest = (max(float(np.max(each)), -float(np.min(each))) for each in (left, right))
            if size(*largest) >= 2.0**63:
                sizes = size(*(np.abs(np.asarray(each, float)) for each in (left, right)))
                if np.max(sizes) >= 2.0**63:
                    raise OverflowError("a number is too large for a column of signed integers")
        return result

    return apply


def _shifted_size(number: Any, bits: Any) -> Any:
    return number * np.exp2(bits)


def _multiply(left: Any, right: Any) -> Any:
    product = left * right
    return product if type(product) is float else _bounded(product)


def _extreme(scalar: Callable[..., Any], vector: Callable[..., Any], doc: str) -> Operation:
    return Operation(
        lambda *values: math.nan if any(map(math.isnan, values)) else scalar(values),
        lambda *values: functools.reduce(vector, values),
        doc,
        range(2, 33),
    )


def _sign(number: Any) -> Any:
    """-1 for a negative number and 1 for any other, of one value or of a column."""
    return (
        np.where(number < 0, -1, 1) if isinstance(number, np.ndarray) else -1 if number < 0 else 1
    )


def _sexagesimal(packed: Any) -> Any:
    minutes, seconds = divmod(abs(packed), 100)
    degrees, minutes = divmod(minutes, 100)
    return ((degrees * 60 + minutes) * 60 + seconds) / 3600 * _sign(packed)


def _packed_day(day_number: Any) -> Any:
    year, month, day = date_from_days(day_number - JULIAN_DAY_OF_1970)
    return (abs(year) * 10000 + month * 100 + day) * _sign(year)


def _packed_days(dates: Any) -> Any:
    valid = (dates >= 0) & (dates < 1e9)
    days = _packed_day(np.floor(np.where(valid, dates, 0) + 0.5).astype(np.int64))
    return masked(days, ~np.asarray(valid))


def _contains(part: Any, whole: Any) -> bool:
    return not (is_missing(part) or is_missing(whole)) and part in whole


def _contain(part: Any, whole: Any) -> Any:
    if np.ndim(whole) > 1:
        return ~missing_items(functions.FUNCTIONS["find"].vector(whole, part))
    if is_missing(part) or is_missing(whole):
        return np.False_
    parts, wholes = np.ma.getdata(part), np.ma.getdata(whole)
    if wholes.dtype.kind == "U":
        found = np.strings.find(wholes, parts) >= 0
    else:
        found = by_rows(_contains, bool, parts, wholes)
    return found & ~(np.ma.getmask(part) | np.ma.getmask(whole))


def _comparison(function: Callable[..., Any]) -> Operation:
    """Nothing is equal to, above or below a missing value."""
    differs = function is operator.ne

    def scalar(left: Any, right: Any) -> Any:
        return function(left, right) if left == left and right == right else differs

    def vector(left: Any, right: Any) -> Any:
        if is_missing(left) or is_missing(right):
            return np.full(np.broadcast_shapes(np.shape(left), np.shape(right)), differs)
        if not (isinstance(left, np.ma.MaskedArray) or isinstance(right, np.ma.MaskedArray)):
            return function(left, right)
        result = function(np.ma.getdata(left), np.ma.getdata(right))
        return np.where(np.ma.getmask(left) | np.ma.getmask(right), differs, result)

    return Operation(scalar, vector, numeric=False, sees_missing=True)


def _negation(value: Any) -> Any:
    return ~are_true(value) if is_truth_array(value) else not is_true(value)


def _test(scalar: Callable[..., Any], vector: Callable[..., Any]) -> Operation:
    return Operation(scalar, vector, numeric=False, itemwise=False, sees_missing=True)


OPERATORS: dict[type[ast.AST], Operation] = {
    ast.Add: Operation(operator.add, _exact(operator.add, operator.add)),
    ast.Sub: Operation(operator.sub, _exact(operator.sub, operator.add)),
    ast.Mult: Operation(_multiply, _exact(operator.mul, operator.mul)),
    ast.Div: _division(operator.truediv),
    ast.FloorDiv: _division(operator.floordiv),
    ast.Mod: _division(operator.mod),
    ast.Pow: _of_reals(math.pow, np.float_power, ""),
    ast.BitAnd: _bitwise(operator.and_),
    ast.BitOr: _bitwise(operator.or_),
    ast.BitXor: _bitwise(operator.xor),
    ast.LShift: _bitwise(operator.lshift, limit=64),
    ast.RShift: _bitwise(operator.rshift, limit=64),
    ast.USub: Operation(operator.neg, operator.neg),
    ast.UAdd: Operation(operator.pos, operator.pos),
    ast.Not: _test(_negation, lambda column: ~are_true(column)),
    ast.Eq: _comparison(operator.eq),
    ast.NotEq: _comparison(operator.ne),
    ast.Lt: _comparison(operator.lt),
    ast.LtE: _comparison(operator.le),
    ast.Gt: _comparison(operator.gt),
    ast.GtE: _comparison(operator.ge),
    ast.In: _test(_contains, _contain),
    ast.NotIn: _test(lambda a, b: not _contains(a, b), lambda a, b: ~_contain(a, b)),
}

FUNCTIONS: dict[str, Operation] = {
    "abs": Operation(abs, np.abs, "The absolute value."),
    "min": _extreme(min, np.minimum, "The least of two or more numbers."),
    "max": _extreme(max, np.maximum, "The greatest of two or more numbers."),
    "int": _rounding(math.trunc, np.trunc, "The whole part of a number."),
    "floor": _rounding(math.floor, np.floor, "The nearest whole number below."),
    "ceil": _rounding(math.ceil, np.ceil, "The nearest whole number above."),
    "round": _rounding(round, np.rint, "The nearest whole number; a tie goes to the even one."),
    "sqrt": _of_reals(math.sqrt, np.sqrt, "The square root."),
    "exp": _of_reals(math.exp, np.exp, "e to a power."),
    "log": _of_reals(math.log, np.log, "The natural logarithm."),
    "log10": _of_reals(math.log10, np.log10, "The common logarithm."),
    "sin": _of_reals(math.sin, np.sin, "The sine of radians."),
    "cos": _of_reals(math.cos, np.cos, "The cosine of radians."),
    "tan": _of_reals(math.tan, np.tan, "The tangent of radians."),
    "asin": _of_reals(math.asin, np.arcsin, "The inverse sine, in radians."),
    "acos": _of_reals(math.acos, np.arccos, "The inverse cosine, in radians."),
    "atan": _of_reals(math.atan, np.arctan, "The inverse tangent, in radians."),
    "atan2": _of_reals(math.atan2, np.arctan2, "`atan2(y, x)`: a point's angle, in radians.", 2),
    "radians": Operation(math.radians, np.radians, "Degrees to radians."),
    "degrees": Operation(math.degrees, np.degrees, "Radians to degrees."),
    "dms": Operation(_sexagesimal, _sexagesimal, "A number packed as DDDMMSS.ss, in degrees."),
    "yyyymmdd": Operation(
        lambda date: _packed_day(math.floor(date + 0.5)) if 0 <= date < 1e9 else math.nan,
        _packed_days,
        "The Gregorian day in which a Julian date falls, as the whole number YYYYMMDD.",
    ),
    **functions.FUNCTIONS,
}

CONSTANTS = {"pi": math.pi, "true": True, "false": False}

"""All that an expression can do, for one value and for a column.

A missing number is carried as NaN: arithmetic passes it on, it equals nothing, and it counts as
false. What has no result, such as the root of a negative number or a division by zero, is missing.
"""

from __future__ import annotations

import ast
import functools
import math
import operator
import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from bytemap.fields.calendar import JULIAN_DAY_OF_1970, date_from_days


class Operation(NamedTuple):
    """`numeric` operations refuse text, so that no expression can grow a string."""

    scalar: Callable[..., Any]
    vector: Callable[..., Any]
    doc: str = ""
    arguments: range = range(1, 2)
    numeric: bool = True


def is_true(value: Any) -> bool:
    """Whether a condition's value counts as true. An array does unless it is empty."""
    if isinstance(value, np.ndarray):
        return bool(value.size)
    return bool(value) and value == value


def are_true(values: Any) -> Any:
    """`is_true` for a column."""
    values = np.asarray(values)
    return values.astype(bool) & (values == values)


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
        rounded = vector(values)
        return rounded.astype(np.int64) if np.all(np.abs(rounded) < 2.0**63) else rounded

    return Operation(_partial(scalar), apply, doc)


def _division(function: Callable[..., Any]) -> Operation:
    def apply(dividend: Any, divisor: Any) -> Any:
        result = function(np.asarray(dividend), divisor)
        return result if np.all(divisor) else np.where(divisor == 0, np.nan, result)

    return Operation(_partial(function), apply)


def _bitwise(function: Callable[..., Any], limit: float = math.inf) -> Operation:
    def scalar(left: Any, right: Any) -> Any:
        return _bounded(function(int(left), int(right))) if right < limit else math.nan

    def vector(left: Any, right: Any) -> Any:
        result = function(np.asarray(left).astype(np.int64), np.asarray(right).astype(np.int64))
        absent = np.isnan(left) | ~np.less(right, limit) | ((limit == 64) & np.less(right, 0))
        return np.where(absent, np.nan, result) if absent.any() else result

    return Operation(_partial(scalar), vector)


def _bounded(number: Any) -> Any:
    # Without a bound, a chain of squares would outgrow memory.
    return math.nan if type(number) is int and number.bit_length() > 128 else number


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


def _sexagesimal(packed: Any) -> Any:
    minutes, seconds = divmod(abs(packed), 100)
    degrees, minutes = divmod(minutes, 100)
    return ((degrees * 60 + minutes) * 60 + seconds) / 3600 * (1 - 2 * (packed < 0))


def _packed_day(day_number: Any) -> Any:
    year, month, day = date_from_days(day_number - JULIAN_DAY_OF_1970)
    return (abs(year) * 10000 + month * 100 + day) * (1 - 2 * (year < 0))


def _packed_days(dates: Any) -> Any:
    valid = (dates >= 0) & (dates < 1e9)
    days = _packed_day(np.floor(np.where(valid, dates, 0) + 0.5).astype(np.int64))
    return days if np.all(valid) else np.where(valid, days, np.nan)


def _contains(part: Any, whole: Any) -> bool:
    return part == part and whole == whole and part in whole


def _contain(part: Any, whole: Any) -> Any:
    if isinstance(whole, tuple):
        return functools.reduce(operator.or_, (part == item for item in whole), np.False_)
    if np.asarray(whole).dtype.kind == "U":
        return np.strings.find(whole, part) >= 0
    return np.vectorize(_contains, otypes=[bool])(part, whole)


def _lengths(values: Any) -> Any:
    values = np.asarray(values)
    return values.shape[1] if values.ndim > 1 else np.vectorize(len, otypes=[np.int64])(values)


def _digits(texts: Any) -> Any:
    """The characters of each text along a new axis, as numbers that are below 10 for digits."""
    return np.ascontiguousarray(texts, str)[..., None].view(np.uint32) - ord("0")


def _leading_number(text: Any) -> float:
    digits = re.match(r"[0-9]{1,15}", text)
    return int(digits[0]) if digits else math.nan


def _leading_numbers(texts: Any) -> Any:
    digits = _digits(texts)[..., :15]
    leading = np.logical_and.accumulate(digits < 10, axis=-1)
    places = leading.sum(axis=-1, keepdims=True) - np.cumsum(leading, axis=-1)
    numbers = np.sum(digits * leading * 10**places, axis=-1, dtype=np.int64)
    return numbers if leading[..., 0].all() else np.where(leading[..., 0], numbers, np.nan)


def _digit_sums(texts: Any) -> Any:
    digits = _digits(texts)
    return np.sum(digits * (digits < 10), axis=-1, dtype=np.int64)


def _comparison(function: Callable[..., Any]) -> Operation:
    def scalar(left: Any, right: Any) -> Any:
        return function(left, right) if left == left and right == right else function is operator.ne

    return Operation(scalar, function, numeric=False)


OPERATORS: dict[type[ast.AST], Operation] = {
    ast.Add: Operation(operator.add, operator.add),
    ast.Sub: Operation(operator.sub, operator.sub),
    ast.Mult: Operation(_multiply, operator.mul),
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
    ast.Not: Operation(lambda x: not is_true(x), lambda x: ~are_true(x), numeric=False),
    ast.Eq: _comparison(operator.eq),
    ast.NotEq: _comparison(operator.ne),
    ast.Lt: _comparison(operator.lt),
    ast.LtE: _comparison(operator.le),
    ast.Gt: _comparison(operator.gt),
    ast.GtE: _comparison(operator.ge),
    ast.In: Operation(_contains, _contain, numeric=False),
    ast.NotIn: Operation(
        lambda a, b: not _contains(a, b), lambda a, b: ~_contain(a, b), numeric=False
    ),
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
    "count": Operation(
        lambda text, part: str.count(text, part),
        np.strings.count,
        "`count(text, part)`: how often a part appears in a text.",
        range(2, 3),
        numeric=False,
    ),
    "strip": Operation(
        lambda text: str.strip(text, " "),
        lambda texts: np.strings.strip(texts, " "),
        "A text without blanks at either end.",
        numeric=False,
    ),
    "leading_number": Operation(
        _leading_number,
        _leading_numbers,
        "The whole number of up to 15 digits that a text starts with; missing if there is none.",
        numeric=False,
    ),
    "digit_sum": Operation(
        lambda text: sum(digit * str.count(text, str(digit)) for digit in range(1, 10)),
        _digit_sums,
        "The sum of the decimal digits in a text.",
        numeric=False,
    ),
    "yyyymmdd": Operation(
        lambda date: _packed_day(math.floor(date + 0.5)) if 0 <= date < 1e9 else math.nan,
        _packed_days,
        "The Gregorian day in which a Julian date falls, as the whole number YYYYMMDD.",
    ),
    "missing": Operation(
        lambda value: isinstance(value, float) and math.isnan(value),
        lambda values: values != values,
        "Whether a value is missing.",
        numeric=False,
    ),
    "len": Operation(
        lambda value: math.nan if isinstance(value, float) else len(value),
        _lengths,
        "The number of items or characters.",
        numeric=False,
    ),
}

CONSTANTS = {"pi": math.pi, "true": True, "false": False}

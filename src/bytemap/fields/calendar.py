"""The proleptic Gregorian calendar: day numbers to and from year, month and day.

Day 0 is 1970-01-01, as in NumPy's datetime64. Years are astronomical, so year 0 is 1 BC. Each
function takes Python integers of any size, or NumPy integer arrays that broadcast together.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

JULIAN_DAY_OF_1970 = 2440588
"""Add this to a day number to get the Julian day that starts at noon of that day."""

# The formulas count years from March, so that a leap day is the last day of its year.
_MARCH_OF_YEAR_0 = -719468
_DAYS_IN_400_YEARS = 146097
_DAYS_IN_4_YEARS = 1461
_DAYS_IN_5_MONTHS = 153


def days_from_date(year: Any, month: Any = 1, day: Any = 1) -> Any:
    """The day number of a date: `days_from_date(2000, 1, 1)` is 10957.

    Months and days past their usual range carry over, so month 13 is January of the next year,
    and `days_from_date(year, 1, day_of_year)` takes a day of the year.
    """
    years, months = divide(_wide(year) * 12 + _wide(month) - 3, 12)
    centuries = years // 100
    days_before_year = years * _DAYS_IN_4_YEARS // 4 - centuries + centuries // 4
    days_before_month = (months * _DAYS_IN_5_MONTHS + 2) // 5
    return days_before_year + days_before_month + _wide(day) + (_MARCH_OF_YEAR_0 - 1)


def date_from_days(days: Any) -> tuple[Any, Any, Any]:
    """The year, month and day of a day number: `date_from_days(10957)` is (2000, 1, 1)."""
    # Counting quarter days makes all centuries, and all years in a century, equally long.
    centuries, quarters = divide(4 * (_wide(days) - _MARCH_OF_YEAR_0) + 3, _DAYS_IN_400_YEARS)
    years, quarters = divide(quarters | 3, _DAYS_IN_4_YEARS)
    months, fifths = divide(quarters // 4 * 5 + 2, _DAYS_IN_5_MONTHS)
    next_year, month = divide(months + 2, 12)
    return 100 * centuries + years + next_year, month + 1, fifths // 5 + 1


def date_exists(year: Any, month: Any, day: Any) -> Any:
    """Whether the month is 1 to 12 and has that day."""
    length = days_from_date(year, _wide(month) + 1) - days_from_date(year, month)
    return (month >= 1) & (month <= 12) & (day >= 1) & (day <= length)


def divide(number: Any, divisor: int) -> tuple[Any, Any]:
    """The same as `divmod`, but several times faster on arrays."""
    quotient = number // divisor
    return quotient, number - quotient * divisor


def by_table(convert: Callable[[Any], tuple[Any, ...]], keys: Any) -> tuple[Any, ...]:
    """`convert(keys)`. Where a column's dates lie close together, each is converted only once."""
    if isinstance(keys, np.ndarray) and keys.size:
        low, high = int(keys.min()), int(keys.max())
        if high - low < keys.size // 2:
            places = keys - low
            return tuple(each[places] for each in convert(np.arange(low, high + 1)))
    return convert(keys)


def _wide(number: Any) -> Any:
    """Widen NumPy integers, which would overflow in the formulas."""
    if type(number) is int or not isinstance(number, np.ndarray | np.generic):
        return number
    return number.astype(np.int64, copy=False)

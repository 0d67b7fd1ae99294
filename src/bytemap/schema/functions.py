"""The functions of expressions that take text, bytes, arrays and times."""

from __future__ import annotations

import binascii
import functools
import math
import re
import zlib
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from bytemap.fields import iso
from bytemap.fields.calendar import date_exists, days_from_date
from bytemap.fields.codec import CodecError
from bytemap.fields.columns import decode_all
from bytemap.fields.real_reading import parse_real
from bytemap.fields.tokens import RealToken, unquoted
from bytemap.schema.operands import (
    Operation,
    are_true,
    by_rows,
    character_codes,
    is_missing,
    masked,
    missing_items,
    on_arrays,
    where,
)

_ASSIGNMENT = r"""([\w^:.-]++)\s*+=\s*+('(?:[^']|'')*+'|"[^"]*+"|\([^()]*+\)|"""
_IN_LABEL = re.compile(rf"(?<![\w^:.-]){_ASSIGNMENT}[^\s,;]*+)")
_IN_CARD = re.compile(rf"\s*+{_ASSIGNMENT}[^\s/]*+)")
_LONGEST_RANGE = 1 << 16
_MOST_SECONDS = 4e11
"""More than years 1 to 9999 have, and few enough that their microseconds add up in 64 bits."""
_parse_time = functools.lru_cache(64)(iso.parse_time)


def _of_text(
    scalar: Callable[..., Any], vector: Callable[..., Any], doc: str, arguments: range = range(1, 2)
) -> Operation:
    def apply(*values: Any) -> Any:
        return math.nan if any(map(is_missing, values)) else scalar(*values)

    return Operation(apply, vector, doc, arguments, numeric=False)


def _row_by_row(scalar: Callable[..., Any], dtype: Any, doc: str, arguments: range) -> Operation:
    return _of_text(scalar, functools.partial(by_rows, scalar, dtype), doc, arguments)


def _of_array(vector: Callable[..., Any], doc: str, arguments: int = 1) -> Operation:
    """A function of a whole array. One record takes the same path as a table."""

    def apply(*values: Any) -> Any:
        return math.nan if is_missing(values[0]) else vector(*values)

    def scalar(*values: Any) -> Any:
        return on_arrays(operation, *values)

    flags = {"numeric": False, "itemwise": False, "sees_missing": True, "takes_stored": True}
    operation = Operation(scalar, apply, doc, range(arguments, arguments + 1), **flags)
    return operation


def _digits(texts: Any) -> Any:
    """The characters of each text along a new axis, as numbers that are below 10 for digits."""
    return character_codes(np.asarray(texts, str)) - ord("0")


def _leading_number(text: Any) -> float:
    digits = re.match(r"[0-9]{1,15}", text)
    return int(digits[0]) if digits else math.nan


def _leading_numbers(texts: Any) -> Any:
    digits = _digits(texts)[..., :15]
    leading = np.logical_and.accumulate(digits < 10, axis=-1)
    places = leading.sum(axis=-1, keepdims=True) - np.cumsum(leading, axis=-1)
    return masked(np.sum(digits * leading * 10**places, axis=-1, dtype=np.int64), ~leading[..., 0])


def _digit_sums(texts: Any) -> Any:
    digits = _digits(texts)
    return np.sum(digits * (digits < 10), axis=-1, dtype=np.int64)


def _number(text: Any) -> float:
    try:
        return parse_real(str.strip(text, " "))
    except CodecError:
        return math.nan


def _numbers(texts: Any) -> Any:
    codes = character_codes(texts)
    cells = np.where(codes == 0, ord(" "), codes).reshape(-1, codes.shape[-1])
    values, missing, _ = decode_all(RealToken(), cells)
    return masked(values, missing).reshape(np.shape(texts))


def _keyword(label: Any, name: Any, number: Any = None) -> Any:
    if any(map(is_missing, (label, name, number))):
        return math.nan
    if not isinstance(name, str):
        raise TypeError("a keyword's name is one text")
    name = name if number is None else f"{name}{int(number)}"
    if isinstance(label, str):
        matches: Iterable[re.Match[str]] = _IN_LABEL.finditer(label)
    else:
        # Only what starts a card counts, since a remark after it may mention any keyword.
        matches = filter(None, (_IN_CARD.match(card) for card in label if card and name in card))
    values = (match[2] for match in matches if match[1] == name)
    return math.nan if (value := next(values, None)) is None else unquoted(value).rstrip(" ")


def _keywords(labels: Any, *others: Any) -> Any:
    if np.ndim(labels) > 1:
        labels = np.fromiter(_flat(labels).tolist(), object, len(labels))
    return by_rows(_keyword, str, labels, *others)


def _flat(column: Any) -> Any:
    """The items of each row along one axis."""
    if np.ndim(column) < 2:
        raise TypeError("expected an array")
    return column.reshape(len(column), math.prod(column.shape[1:]))


def _folded(function: np.ufunc) -> Callable[[Any], Any]:
    def fold(column: Any) -> Any:
        if np.ndim(column) < 2:
            codes = character_codes(np.ma.getdata(column)).astype(np.int64)
            return masked(function.reduce(codes, axis=-1), np.ma.getmask(column))
        if column.dtype.kind not in "biufc":
            raise TypeError("text is not a number")
        missing = missing_items(items := _flat(column))
        values = np.ascontiguousarray(np.where(missing, function.identity, np.ma.getdata(items)))
        return masked(function.reduce(values, axis=1), _are_missing(column))

    return fold


def _are_missing(column: Any) -> Any:
    """The rows with no value. An array has none if it has items and all are missing."""
    missing = missing_items(column)
    return missing if missing.ndim < 2 else _flat(missing).all(axis=1) & (missing.size > 0)


def _lacks_value(value: Any) -> bool:
    return (
        bool(_are_missing(value[None])[0]) if isinstance(value, np.ndarray) else is_missing(value)
    )


def _find(column: Any, value: Any) -> Any:
    if np.ndim(value) > 1:
        raise TypeError("find looks for one value, not an array")
    items, wanted = _flat(column), np.ma.getdata(value)[..., None]
    equal = (np.ma.getdata(items) == wanted) & ~missing_items(items)
    # The extra item is found where no other is, even in an empty array.
    places = np.pad(equal, ((0, 0), (0, 1)), constant_values=True).argmax(axis=1)
    return masked(places, (places == items.shape[1]) | missing_items(value))


def _range(count: Any) -> Any:
    if np.ndim(count):
        raise TypeError("in a table, a range must be the same in every row")
    if not 0 <= count <= _LONGEST_RANGE:
        raise ValueError(f"a range has 0 to {_LONGEST_RANGE} numbers")
    return np.arange(int(count))[None]


def _lengths(column: Any) -> Any:
    if is_missing(column):
        return column
    if np.ndim(column) > 1:
        return column.shape[1]
    values = np.ma.getdata(column)
    is_text = values.dtype.kind == "U"
    lengths = np.strings.str_len(values) if is_text else by_rows(len, np.int64, values)
    return masked(lengths, np.ma.getmask(column))


def _bytes(value: Any) -> bytes:
    if not isinstance(value, str | bytes):
        raise TypeError("a CRC is computed from bytes or text")
    return value.encode("latin-1") if isinstance(value, str) else value


@functools.cache
def _arc_table() -> list[int]:
    table = list(range(256))
    for _ in range(8):
        table = [each >> 1 ^ 0xA001 if each & 1 else each >> 1 for each in table]
    return table


def _crc16_arc(data: Any, start: Any = 0) -> int:
    crc, table = int(start) & 0xFFFF, _arc_table()
    for byte in _bytes(data):
        crc = crc >> 8 ^ table[(crc ^ byte) & 0xFF]
    return crc


def _whole(number: Any) -> Any:
    return (
        np.floor(number).astype(np.int64)
        if isinstance(number, np.ndarray | np.generic)
        else math.floor(number)
    )


def _microseconds(seconds: Any) -> Any:
    # The fraction is scaled on its own, so that a large count loses no digits.
    whole = _whole(seconds)
    return whole * iso.SECOND + _whole((seconds - whole) * iso.SECOND + 0.5)


def _time_from_parts(year: Any, *parts: Any) -> tuple[Any, Any]:
    """The time of a date, or a day of the year, and a time of day; and whether it exists."""
    is_ordinal = len(parts) == 1
    month, day, hours, minutes, seconds, *_ = (
        (1, *parts, 0, 0, 0) if is_ordinal else (*parts, 0, 0, 0)
    )
    years, months, days = _whole(year), _whole(month), _whole(day)
    exists = iso.day_of_year_exists(years, days) if is_ordinal else date_exists(years, months, days)
    exists = exists & (years == year) & (months == month) & (years >= 1) & (years <= 9999)
    of_minute = _microseconds(seconds)
    _, is_clock = iso.clock(hours, minutes, of_minute)
    of_day = _microseconds((day - days) * 86400 + hours * 3600 + minutes * 60) + of_minute
    return days_from_date(years, months, days) * iso.DAY + of_day, exists & is_clock


def _of_time(unit: str, from_epoch: bool, doc: str, arguments: range) -> Operation:
    """A function that gives a time. It starts from a time if it has just one argument."""

    def scalar(*values: Any) -> Any:
        has_epoch = from_epoch or len(values) == 1
        numbers = values[1:] if has_epoch else values
        if is_missing(values[0]) or not all(abs(each) < _MOST_SECONDS for each in numbers):
            return math.nan
        if not has_epoch:
            time, exists = _time_from_parts(*numbers)
        elif not isinstance(values[0], str):
            raise TypeError("expected a time, or text that holds one")
        elif (epoch := _parse_time(values[0])) is None:
            return math.nan
        else:
            time, exists = epoch + sum(map(_microseconds, numbers)), True
        if not (exists and iso.FIRST <= time < iso.END):
            return math.nan
        return iso.time_text(time)[: 10 if unit == "D" else None]

    def vector(*columns: Any) -> Any:
        has_epoch = from_epoch or len(columns) == 1
        numbers, usable = [], np.True_
        for column in columns[1:] if has_epoch else columns:
            usable = usable & (fits := np.abs(np.asarray(column) * 1.0) < _MOST_SECONDS)
            numbers.append(np.where(fits, column, 0).astype(np.float64))
        if has_epoch:
            epoch, exists = _times_in(np.asarray(columns[0]))
            times = epoch + sum(map(_microseconds, numbers))
        else:
            times, exists = _time_from_parts(*numbers)
        valid = usable & exists & (times >= iso.FIRST) & (times < iso.END)
        return masked(np.where(valid, times, 0).view("M8[us]").astype(f"M8[{unit}]"), ~valid)

    return Operation(scalar, vector, doc, arguments, numeric=False, takes_stored=True)


def _times_in(column: Any) -> tuple[Any, Any]:
    if column.dtype.kind == "M":
        return column.astype("M8[us]").view(np.int64), ~np.isnat(column)
    if column.dtype.kind != "U":
        raise TypeError("expected a time, or text that holds one")
    times, valid = iso.parse_times(column.reshape(-1))
    return times.reshape(column.shape), valid.reshape(column.shape)


TIME_UNITS = {"date": "D", "datetime": "us", "after": "us"}
"""The functions that give times, and the unit of their columns."""

FUNCTIONS: dict[str, Operation] = {
    "missing": _of_array(
        _are_missing, "Whether a value is missing. An array is if all its items are."
    )._replace(scalar=_lacks_value, vector=_are_missing),
    "coalesce": Operation(
        lambda value, other: other if is_missing(value) else value,
        lambda values, others: where(missing_items(values), others, values),
        "`coalesce(value, other)`: the value, or `other` where that is missing.",
        range(2, 3),
        numeric=False,
        sees_missing=True,
    ),
    "len": Operation(
        lambda value: math.nan if isinstance(value, float) else len(value),
        _lengths,
        "The number of items or characters.",
        numeric=False,
        itemwise=False,
        sees_missing=True,
    ),
    "sum": _of_array(
        _folded(np.add),
        "The sum of an array's items that are not missing, or of the bytes or character codes.",
    ),
    "product": _of_array(
        _folded(np.multiply), "The product of an array's items that are not missing."
    ),
    "xor": _of_array(_folded(np.bitwise_xor), "As `sum`, but with exclusive or."),
    "all": _of_array(
        lambda column: are_true(_flat(column)).all(axis=1),
        "Whether all items of an array are true.",
    ),
    "any": _of_array(
        lambda column: are_true(_flat(column)).any(axis=1), "Whether some item of an array is true."
    ),
    "find": _of_array(
        _find,
        "`find(array, value)`: the index of the first equal item; missing if there is none.",
        2,
    ),
    "flat": _of_array(_flat, "The items of an array of any dimensions, as one list."),
    "range": _of_array(_range, "`range(n)`: the numbers from 0 to n - 1, as for `for`."),
    "count": _of_text(
        str.count,
        np.strings.count,
        "`count(text, part)`: how often a part appears in a text.",
        range(2, 3),
    ),
    "strip": _of_text(
        lambda text: str.strip(text, " "),
        lambda texts: np.strings.strip(texts, " "),
        "A text without blanks at either end.",
    ),
    "number": _of_text(_number, _numbers, "The real number in a text; missing if it is none."),
    "leading_number": _of_text(
        _leading_number,
        _leading_numbers,
        "The whole number of up to 15 digits that a text starts with; missing if there is none.",
    ),
    "digit_sum": _of_text(
        lambda text: sum(digit * str.count(text, str(digit)) for digit in range(1, 10)),
        _digit_sums,
        "The sum of the decimal digits in a text.",
    ),
    "keyword": Operation(
        _keyword,
        _keywords,
        "`keyword(label, name)`: the text after the first `name =` in a label, without quotes. A "
        "third argument is a number that ends the name. If the label is a list of cards, the name "
        "must start a card, and a slash starts a remark.",
        range(2, 4),
        numeric=False,
        itemwise=False,
    ),
    "crc32": _row_by_row(
        lambda *parts: zlib.crc32(b"".join(map(_bytes, parts))),
        np.int64,
        "The CRC-32 of zlib and PNG, of one or more pieces of bytes or text.",
        range(1, 33),
    ),
    "crc16": _row_by_row(
        lambda data, start=0xFFFF: binascii.crc_hqx(_bytes(data), int(start) & 0xFFFF),
        np.int64,
        "`crc16(data, start)`: the CRC-16 of CCITT and CCSDS. It starts at 0xFFFF if not told.",
        range(1, 3),
    ),
    "crc16_arc": _row_by_row(
        _crc16_arc,
        np.int64,
        "`crc16_arc(data, start)`: IBM's CRC-16. It starts at 0 if not told; Modbus needs 0xFFFF.",
        range(1, 3),
    ),
    "date": _of_time(
        "D",
        False,
        "A date from `(year, month, day)`, `(year, day_of_year)`, a time or ISO text.",
        range(1, 4),
    ),
    "datetime": _of_time(
        "us",
        False,
        "As `date`, with a time of day: up to `(year, month, day, hour, minute, second)`.",
        range(1, 7),
    ),
    "after": _of_time(
        "us",
        True,
        "`after(epoch, seconds, ...)`: a time, plus one or more numbers of seconds.",
        range(2, 9),
    ),
}

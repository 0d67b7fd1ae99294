"""A column's values as text that reads back as the same values."""

from __future__ import annotations

import datetime
import json
import re
from collections.abc import Callable
from typing import Any, NamedTuple, cast

import numpy as np

from bytemap.fields.codec import Array
from bytemap.tables.missing import missing_in

# The last four are the full-width signs, which spreadsheets take as well in East Asian locales.
_FORMULA = re.compile(r"'*(?:[\t\r\n]|\s*[=+\-@\uff1d\uff0b\uff0d\uff20])")
_SAMPLE = 1024
_POWERS = np.array([float(10**power) for power in range(23)])


class Style(NamedTuple):
    """What differs between the forms of text. Numbers and truth values are the same in all."""

    missing: str
    text: Callable[[str], str]
    """Spells text, and bytes once they are hexadecimal."""
    word: Callable[[str], str] = str
    """Spells a date, a time or an infinity."""


def spelled(column: Array, style: Style) -> Array:
    """An array of the column's shape that holds a `str` for each item."""
    return np.fromiter(spelled_items(column, style), object, column.size).reshape(column.shape)


def spelled_items(column: Array, style: Style) -> list[str]:
    """The same as a flat list."""
    values, missing = np.ma.getdata(column).ravel(), missing_in(column).ravel()
    if not missing.any():
        return _spell(values, style)
    cells = np.full(len(values), style.missing, object)
    cells[~missing] = np.array(_spell(values[~missing], style), object)
    return cast(list[str], cells.tolist())


def guarded(text: str) -> str:
    """Text that no spreadsheet runs as a formula. Guarded text is guarded again, to be exact."""
    return f"'{text}" if _FORMULA.match(text) else text


def unguarded(cell: str) -> str:
    """The text that `guarded` was given."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def _spell(values: Array, style: Style) -> list[str]:
    kind = values.dtype.kind
    if kind in "fiub" and values.itemsize <= 8:
        bits = values.view(f"u{values.itemsize}")
        sample = bits[:: len(bits) // _SAMPLE + 1]
        if len(np.unique(sample)) > 0.9 * len(sample):
            return _spell_numbers(values, style)
        # Where values repeat, finding the repeats costs less than spelling each of them.
        distinct, places = np.unique(bits, return_inverse=True)
        cells = np.array(_spell_numbers(distinct.view(values.dtype), style), object)
        return cast(list[str], cells[places].tolist())
    if kind == "M":
        return list(map(style.word, np.datetime_as_string(values).tolist()))
    if kind == "m":
        return [style.word(_clock(span)) for span in values.astype("m8[us]").tolist()]
    if kind == "U":
        return list(map(style.text, values.tolist()))
    return [_spell_item(item, style) for item in values.tolist()]


def _spell_numbers(values: Array, style: Style) -> list[str]:
    if values.dtype.kind == "b":
        return ["true" if each else "false" for each in values.tolist()]
    if values.dtype.kind != "f":
        return list(map(repr, values.tolist()))
    cells = list(map(repr, (_shortest(values) if values.itemsize < 8 else values).tolist()))
    for index in np.flatnonzero(np.isinf(values)):
        cells[index] = style.word("Infinity" if values[index] > 0 else "-Infinity")
    return cells


def _shortest(narrow: Array) -> Array:
    """For each narrow float, the double of the fewest decimal digits that rounds to it."""
    doubles, left = narrow.astype(np.float64), np.arange(len(narrow))
    with np.errstate(all="ignore"):
        if narrow.itemsize == 4:
            # A power of ten is exact up to 22, so one division gives the double of a decimal.
            left = np.flatnonzero(np.isfinite(doubles) & (doubles != 0))
            leading = np.floor(np.log10(np.abs(doubles[left]))).astype(np.int64)
            for digits in range(6, 10):
                places = digits - 1 - leading
                power = _POWERS[np.clip(places, 0, 22)]
                short = np.rint(doubles[left] * power) / power
                fits = (short.astype(np.float32) == narrow[left]) & (leading >= -14) & (leading < 6)
                doubles[left[fits]] = short[fits]
                left, leading = left[~fits], leading[~fits]
        # NumPy's own shortest digits are slower, and read as a double they may round twice.
        short = narrow[left].astype(bytes).astype(np.float64)
        doubles[left] = np.where(short.astype(narrow.dtype) == narrow[left], short, doubles[left])
    return doubles


def _spell_item(item: Any, style: Style) -> str:
    if isinstance(item, bytes):
        return style.text(item.hex())
    if isinstance(item, bool | float | np.number | np.bool_):
        return _spell_numbers(np.array([item]), style)[0]
    return str(item) if isinstance(item, int) else style.text(object_text(item))


def object_text(item: Any) -> str:
    """Any object as a cell. A Construct's mapping or list is JSON, with hexadecimal for bytes."""
    if not isinstance(item, dict | list):
        return str(item)
    return json.dumps(item, default=lambda x: x.hex() if isinstance(x, bytes) else str(x))


def _clock(span: datetime.timedelta) -> str:
    seconds, microseconds = divmod(abs(span) // datetime.timedelta(microseconds=1), 10**6)
    sign = "-" if span.days < 0 else ""
    fraction = f".{microseconds:06}" if microseconds else ""
    return f"{sign}{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}{fraction}"

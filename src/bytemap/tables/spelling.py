"""A column's values as text that reads back as the same values."""

from __future__ import annotations

import datetime
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from bytemap.fields.codec import Array
from bytemap.tables.missing import missing_in


class Style(NamedTuple):
    """What differs between the forms of text. Numbers and truth values are the same in all."""

    missing: str
    text: Callable[[str], str]
    """Spells text, and bytes once they are hexadecimal."""
    word: Callable[[str], str] = str
    """Spells a date, a time or an infinity."""


def spelled(column: Array, style: Style) -> Array:
    """An array of the column's shape that holds a `str` for each item."""
    present = ~missing_in(column)
    cells = np.empty(column.shape, object)
    cells.fill(style.missing)
    cells[present] = _spell(np.ma.getdata(column)[present], style)
    return cells


def _spell(values: Array, style: Style) -> Array:
    kind = values.dtype.kind
    if kind in "fiub" and values.itemsize <= 8:
        # Values repeat, and finding the repeats costs less than spelling each of them.
        bits, places = np.unique(values.view(f"u{values.itemsize}"), return_inverse=True)
        distinct: Array = _spell_numbers(bits.view(values.dtype), style)[places]
        return distinct
    if kind == "M":
        return _each(style.word, np.datetime_as_string(values))
    if kind == "m":
        return _each(lambda span: style.word(_clock(span)), values.astype("m8[us]"))
    return _each(style.text if kind == "U" else lambda item: _spell_item(item, style), values)


def _spell_numbers(values: Array, style: Style) -> Array:
    if values.dtype.kind == "b":
        return _each(("false", "true").__getitem__, values)
    if values.dtype.kind != "f":
        return _each(str, values)
    if values.itemsize < 8:
        # The shortest digits of a narrow float, unless reading them as a double would round twice.
        shortest = values.astype(bytes).astype(np.float64)
        values = np.where(shortest.astype(values.dtype) == values, shortest, values)
    cells = _each(repr, values)
    cells[np.isposinf(values)] = style.word("Infinity")
    cells[np.isneginf(values)] = style.word("-Infinity")
    return cells


def _spell_item(item: Any, style: Style) -> str:
    if isinstance(item, bytes):
        return style.text(item.hex())
    if isinstance(item, bool | float | np.number | np.bool_):
        return str(_spell_numbers(np.array([item]), style)[0])
    return str(item) if isinstance(item, int) else style.text(str(item))


def _each(spell: Callable[[Any], str], values: Array) -> Array:
    return np.fromiter(map(spell, values.tolist()), object, len(values))


def _clock(span: datetime.timedelta) -> str:
    seconds, microseconds = divmod(abs(span) // datetime.timedelta(microseconds=1), 10**6)
    sign = "-" if span.days < 0 else ""
    fraction = f".{microseconds:06}" if microseconds else ""
    return f"{sign}{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}{fraction}"

"""Compares the types that a label gives its columns with the text that they hold.

The engine reads the cells as text, and the column's description is changed to suit them. No value
is guessed: a placeholder such as `---` becomes missing, and a column that holds anything else that
is not of its type is read as text, with a warning.
"""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from bytemap.errors import shown
from bytemap.fields.codec import Array
from bytemap.fields.iso import FIRST_DAY, completed_date, parse_time, parse_times
from bytemap.importers.description import (
    TEXT_KINDS,
    TIME_KINDS,
    DataObject,
    LabelColumn,
    columns_in,
    map_columns,
)
from bytemap.tables.table import Table

_STANDARD_WORDS = ("UNK", "N/A", "NULL", "NAN", "+NAN", "-NAN")
_PLACEHOLDER = re.compile(
    r'(?i)"?(?:[-.*?_/ ]+|UNK|UNKNOWN|N/?A|NULL|NONE|[-+]?NAN|INDEF|\\+(?:nodata|ldots))"?'
)
_NO_TIME = re.compile(r"[-0:. TZ]+|[-9:. TZ]+")
# These two see a cell with each of its digits as 0.
_WHOLE = re.compile(r"[-+]?0+")
_REAL = re.compile(
    r"[-+]?(?:0+\.?0*|\.0+)(?:[EeDd][-+]?0+)?|[-+]?0*\.0+[-+]000|(?i:[-+]?inf(?:inity)?)"
)
_LOOSE_SIGN = re.compile(r"^[-+] +(?=[0.])")
_SHORT_DATE = re.compile(r"(?:1[5-9]|2[01])\d\d(?:-\d\d)?Z?")
"""A year or a month. Other numbers of four digits are more likely a wrong type in the label."""
_TRUTHS = ("T", "F", "TRUE", "FALSE", "1", "0")
_TIME_PARTS = re.compile(r"(\d{4}[-\d]*)?([T ]?)([\d:]*)(?:\.(\d{0,6})\d*)?(Z?)")
_SURE_DIGITS = 12
"""A whole number of so few characters fits 64 bits in any radix."""
_MOST_WORDS = 20
_KIND_NAMES = {
    "integer": "a whole number",
    "real": "a number",
    "logical": "true or false",
    "time": "a date or time",
    "clock": "a time of day",
}


@dataclass
class _Seen:
    """What the cells of one column have shown so far."""

    words: dict[str, None] = field(default_factory=dict)
    example: str = ""
    """The longest valid value."""
    real: str = ""
    """A value with a point or exponent, in a column of whole numbers."""
    has_negative: bool = False
    is_unsigned: bool = False
    """Whether a whole number needs all of 64 bits. No other may then be negative."""
    invalid: tuple[int, str] | None = None
    """The first row, from 1, whose cell is not of the column's type; and that cell."""


def typed_text(table: DataObject) -> dict[str, LabelColumn]:
    """The columns whose text is to be read as something else, by their dotted names."""
    columns = columns_in(table.layout) if table.is_table else ()
    return {name: each for name, each in columns if each.kind in _KIND_NAMES}


def as_text(table: DataObject) -> DataObject:
    """The same table, with every cell of text left as it is."""

    def untyped(_: str, column: LabelColumn) -> LabelColumn:
        kind = "text" if column.kind in TEXT_KINDS else column.kind
        return replace(column, kind=kind, is_trimmed=False, missing=(), unit="", doc="")

    return replace(table, layout=map_columns(table.layout, untyped))


def fit_cells(table: DataObject, pieces: Iterable[Table]) -> DataObject:
    """The table with columns that suit its cells. `pieces` are rows of `as_text(table)`."""
    columns = typed_text(table)
    seen, first_row = {name: _Seen() for name in columns}, 1
    for piece in pieces:
        for name, column in columns.items():
            if seen[name].invalid is None and piece[name].size:
                _look(column, np.ma.getdata(piece[name]), first_row, seen[name])
        first_row += len(piece)
    for name, column in columns.items():
        columns[name], message = _suited(column, seen[name])
        if message:
            invalid = seen[name].invalid
            is_error = invalid is not None and not _is_whole(invalid[1], column)
            table = table.noting(f"column {shown(name)} {message}", is_error)
    return replace(
        table, layout=map_columns(table.layout, lambda name, old: columns.get(name, old))
    )


def _look(column: LabelColumn, cells: Array, first_row: int, seen: _Seen) -> None:
    flat = cells.reshape(-1)
    texts = np.strings.strip(flat, " ")
    is_time = column.kind in TIME_KINDS
    if is_time:
        is_valid = _valid_times(column, texts)
    elif column.kind == "logical":
        is_valid = np.isin(np.strings.upper(texts), _TRUTHS)
    else:
        is_valid = _valid_numbers(column, texts, seen)
    if is_valid.any():
        longest = str(texts[(np.strings.str_len(texts) * is_valid).argmax()])
        seen.example = max(seen.example, longest, key=len)
    others = np.flatnonzero(~is_valid & (texts != ""))
    words, firsts = np.unique(flat[others], return_index=True)
    for first, padded in sorted(zip(firsts.tolist(), words.tolist(), strict=True)):
        word = padded.strip(" ")
        is_placeholder = _PLACEHOLDER.fullmatch(word) or (is_time and _NO_TIME.fullmatch(word))
        if not (word in column.missing or is_placeholder) or len(seen.words) > _MOST_WORDS:
            seen.invalid = first_row + int(others[first]) * len(cells) // len(flat), word
            return
        # The engine compares a mark for a missing time with its leading blanks.
        seen.words[padded if is_time else word] = None


def _valid_times(column: LabelColumn, texts: Array) -> Array:
    _, is_valid = parse_times(texts if column.kind == "time" else FIRST_DAY + texts)
    if column.kind == "time":
        others = np.unique(texts[~is_valid]).tolist()
        short = [each for each in others if _SHORT_DATE.fullmatch(each)]
        is_valid |= np.isin(
            texts, [each for each in short if parse_time(completed_date(each)) is not None]
        )
    return np.asarray(is_valid & (texts != "") & ~np.isin(texts, np.array(column.missing, str)))


def _valid_numbers(column: LabelColumn, texts: Array, seen: _Seen) -> Array:
    points = np.ascontiguousarray(texts).view(np.uint32).reshape(len(texts), -1)
    digits = [ord(each) for each in "0123456789ABCDEF"[: column.radix]]
    digits += [ord(each) for each in "abcdef" if column.radix == 16]
    forms = np.where(np.isin(points, digits), ord("0"), points).astype(np.uint32).view(texts.dtype)
    distinct, which = np.unique(forms[:, 0], return_inverse=True)
    # In fixed columns, a sign may keep its place while the digits move.
    shapes = [_LOOSE_SIGN.sub("", each) if column.size else each for each in distinct.tolist()]
    is_whole = np.array([bool(_WHOLE.fullmatch(each)) for each in shapes])[which]
    is_real = np.array([bool(_REAL.fullmatch(each)) for each in shapes])[which]
    if column.kind == "real":
        return is_real
    is_fraction = is_real & ~is_whole & (column.radix == 10)
    if is_fraction.any():
        seen.real = seen.real or str(texts[is_fraction.argmax()])
    if not seen.is_unsigned:
        seen.has_negative |= bool((is_whole & np.strings.startswith(texts, "-")).any())
    for index in np.flatnonzero(is_whole & (np.strings.str_len(texts) > _SURE_DIGITS)).tolist():
        number = int(str(texts[index]).replace(" ", "")[:300], column.radix)
        is_whole[index] = -(1 << 63) <= number < 1 << (63 if seen.has_negative else 64)
        seen.is_unsigned |= bool(is_whole[index]) and number >= 1 << 63
    if seen.is_unsigned:
        is_whole &= ~np.strings.startswith(texts, "-")
    return np.asarray(is_whole | is_fraction)


def _is_whole(text: str, column: LabelColumn) -> bool:
    """Whether a cell that cannot be read is valid all the same, and only too large."""
    digits = "0123456789ABCDEF"[: column.radix]
    return column.kind == "integer" and bool(re.fullmatch(f"[-+]?[{digits}]+", text.upper()))


def _suited(column: LabelColumn, seen: _Seen) -> tuple[LabelColumn, str]:
    """The column as it can be read, and what the user should know of that."""
    if seen.invalid is not None:
        row, text = seen.invalid
        unscaled = ", unscaled" if column.scale not in (None, 1) or column.plus else ""
        problem = f"which is not {_KIND_NAMES[column.kind]}"
        if _is_whole(text, column):
            problem = "and no integer of 64 bits holds all its values"
        found = f"has {shown(text, 40)} in row {row}, {problem}"
        return replace(column, kind="text"), f"{found}; the column is read as text{unscaled}"
    messages = []
    undeclared = [
        word
        for word in dict.fromkeys(map(str.strip, seen.words))
        if word not in column.missing and word.upper() not in _STANDARD_WORDS
    ]
    if undeclared:
        listed = ", ".join(map(shown, undeclared))
        messages.append(f"has {listed}, which the label does not explain; it is read as missing")
    column = replace(column, missing=tuple(dict.fromkeys((*column.missing, *seen.words))))
    if seen.real:
        messages.append(f"is of whole numbers, but has {shown(seen.real)}; it is read as reals")
        column = replace(column, kind="real")
    elif seen.is_unsigned:
        column = replace(column, is_unsigned=True)
    if seen.example and column.kind in TIME_KINDS:
        column = replace(column, style=_time_style(seen.example))
    elif column.kind == "real" and (style := _real_style(seen.example)):
        column = replace(column, style=style)
    return column, ", and ".join(messages)


def _time_style(example: str) -> str:
    parts = _TIME_PARTS.fullmatch(example)
    assert parts is not None
    date, between, clock, fraction, zone = parts.groups("")
    date_pattern = "YYYY-DDD" if len(date) == len("YYYY-DDD") else "YYYY-MM-DD"[: len(date)]
    decimals = f".{'F' * len(fraction)}" if fraction else ""
    return f"{date_pattern}{between}{'HH:MM:SS'[: len(clock)]}{decimals}{zone}"


def _real_style(example: str) -> str:
    match = re.fullmatch(r"[-+]?\d*\.(\d{1,30})([EeDd].*)?", example)
    return f"{'ES' if match[2] else 'F'}.{len(match[1])}" if match else ""

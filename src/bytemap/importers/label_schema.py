"""The objects of a label that share a data file, as the YAML of a schema."""

from __future__ import annotations

import collections
import math
import re
import sys
from collections.abc import Iterator, Sequence
from typing import Any

from bytemap.importers.description import (
    ROW_INDEX,
    TEXT_KINDS,
    TIME_KINDS,
    DataObject,
    LabelColumn,
    LabelGroup,
    Member,
    columns_in,
)
from bytemap.importers.keywords import number_in
from bytemap.importers.yaml_writer import to_yaml

_BLANK = 32
_LONGEST_DOC = 2000
_HEXADECIMAL = re.compile(r"0[xX][0-9A-Fa-f]{1,16}")
_LARGEST = {4: 3.4028235e38, 8: sys.float_info.max}
_TOKEN_TYPES = {"integer": "int64", "real": "float64", "logical": "B"}
_TIME_PATTERNS = (
    *("YYYY-MM-DDTHH:MM:SS", "YYYY-DDDTHH:MM:SS"),
    *("YYYY-MM-DD", "YYYY-DDD", "YYYY-MM", "YYYY"),
)
_EXPONENT_ROOM = 7
"""The characters of a real with an exponent, but for its decimals: `-1.E+00`."""


def schema_text(objects: Sequence[DataObject], format_name: str, title: str, source: str) -> str:
    """Each object becomes a field of the file, at its offset. `source` names the label."""
    writer = _SchemaWriter(objects)
    file = {each.name: writer.object_field(each) for each in objects}
    schema = {
        "format": format_name,
        "title": title or None,
        "source": source or None,
        "recognise": False,
        "byte_order": writer.byte_order,
        "encoding": writer.encoding,
        "blank_lines": "records" if any(each.has_blank_rows for each in objects) else None,
        "records": writer.records or None,
        "file": file,
    }
    return to_yaml(schema)


class _SchemaWriter:
    def __init__(self, objects: Sequence[DataObject]) -> None:
        self.records: dict[str, Any] = {}
        self._taken = {each.name for each in objects}
        columns = (column for each in objects for _, column in columns_in(each.layout))
        orders = collections.Counter(each.byte_order for each in columns if each.has_byte_order)
        self.byte_order = next((order for order, _ in orders.most_common(1)), None)
        self.encoding = next((each.encoding for each in objects if each.encoding), None)

    def object_field(self, found: DataObject) -> dict[str, Any]:
        layout = found.layout
        if isinstance(layout, LabelColumn):
            return _placed(self._column(layout, "bytes"), at=layout.offset)
        record = self._record(layout, found, "row" if found.is_table else layout.name)
        count = "to_end" if found.is_open_ended else _count(layout.shape)
        keys = {"type": record, "at": layout.offset, "count": count, "size": found.text_size}
        return keys | {"with": {ROW_INDEX: "index"} if _has_formulas(layout) else None}

    def _record(self, group: LabelGroup, found: DataObject, wanted: str) -> str:
        """Add a record type, after those that it holds. Returns its name."""
        keys: dict[str, Any] = {"doc": _doc(group.doc)}
        keys["params"] = ROW_INDEX if _has_formulas(group) else None
        if found.medium == "delimited":
            keys["delimiter"] = "tab" if found.delimiter == "\t" else found.delimiter
            fields = {each.name: self._member(each, found) for each in group.members}
        else:
            if found.medium == "lines":
                keys["line"] = max(group.size, *(each.end for each in group.members))
            else:
                fill = _BLANK if found.medium == "rows" else None
                keys |= {"size": group.size, "gaps": "keep", "fill": fill}
            fields = dict(self._placed_members(group, found))
        name = self._record_name(wanted)
        self.records[name] = keys | {"fields": fields}
        return name

    def _record_name(self, wanted: str) -> str:
        stem = re.sub(r"[^a-z0-9]+", "_", wanted.lower())[:60].strip("_")
        # A name of one short word could be a type's, such as text or int8.
        if stem not in ("row", "line", "plane", "rows", "group"):
            stem = f"{stem}_group".lstrip("_")
        name, number = stem, 1
        while name in self._taken:
            number += 1
            name = f"{stem}_{number}"
        self._taken.add(name)
        return name

    def _placed_members(self, group: LabelGroup, found: DataObject) -> Iterator[tuple[str, Any]]:
        """In stored order. What overlaps an earlier member only views its bytes."""
        stored: list[Member] = []
        end = 0
        for member in sorted(group.members, key=lambda each: each.offset):
            if isinstance(member, LabelColumn) and member.formula:
                yield member.name, self._member(member, found)
                continue
            is_view = isinstance(member, LabelColumn) and member.is_view
            if not is_view and member.offset < end:
                earlier = (each for each in reversed(stored) if each.end > member.offset)
                is_view = not all(_is_beside(member, each) for each in earlier)
            if not is_view:
                stored.append(member)
                end = max(end, member.end)
            keys = self._member(member, found)
            if found.medium != "lines":
                place: dict[str, Any] = {"offset": member.offset}
            else:
                place = {"cols": _range(member.offset + 1, member.end)}
            yield member.name, _placed(keys, **place, view=is_view or None)

    def _member(self, member: Member, found: DataObject) -> dict[str, Any]:
        if isinstance(member, LabelColumn):
            return self._column(member, found.medium)
        return {"type": self._record(member, found, member.name), "count": _count(member.shape)}

    def _column(self, column: LabelColumn, medium: str) -> dict[str, Any]:
        if column.formula:
            return {"value": column.formula, "unit": column.unit or None}
        marks = _marks(column, medium == "delimited")
        is_text = column.kind in TEXT_KINDS
        keys = _token_type(column) if medium == "delimited" else _fixed_type(column, marks)
        if medium in ("bytes", "rows") and column.kind == "text":
            own = column.encoding or "latin-1"
            keys["encoding"] = None if own == (self.encoding or "latin-1") else own
            keys["terminator"] = "0x22" if column.ends_at_quote else None
        if medium == "bytes" and column.kind in ("integer", "real", "logical"):
            keys["trim"] = "nul"
        if column.has_byte_order and column.byte_order != self.byte_order:
            keys["byte_order"] = column.byte_order
        is_number = column.kind not in ("text", "logical", "bool", "bytes", *TIME_KINDS)
        is_scalable = is_number and column.kind != "complex"
        return keys | {
            "bits": column.bits and _range(*column.bits),
            "width": column.width,
            "count": _count(column.shape) if column.shape else None,
            "stride": column.stride,
            "radix": column.radix if is_text and is_number and column.radix != 10 else None,
            "missing": (marks[0] if len(marks) == 1 else marks) or None,
            "scale": column.scale if is_scalable and column.scale not in (0, 1) else None,
            "plus": column.plus if is_scalable and column.plus else None,
            "unit": column.unit or None,
            "doc": _doc(column.doc),
        }


def _has_formulas(group: LabelGroup) -> bool:
    return any(isinstance(each, LabelColumn) and each.formula for each in group.members)


def _placed(keys: dict[str, Any], **place: Any) -> dict[str, Any]:
    """A field's keys with its place first, so that places are read down the page."""
    return place | keys


def _is_beside(member: Member, other: Member) -> bool:
    """Whether a column lies between an earlier one's items, or in other bits of the same word."""
    if not isinstance(member, LabelColumn) or not isinstance(other, LabelColumn):
        return False
    if member.bits is not None and other.bits is not None:
        is_same_word = (other.offset, other.size) == (member.offset, member.size)
        return is_same_word and (other.bits[1] < member.bits[0] or member.bits[1] < other.bits[0])
    if other.stride is None or (member.shape and member.stride != other.stride):
        return False
    return other.size <= (member.offset - other.offset) % other.stride <= other.stride - member.size


def _token_type(column: LabelColumn) -> dict[str, Any]:
    name = "uint64" if column.is_unsigned else _TOKEN_TYPES.get(column.kind, "text")
    return {"type": name, "packed": time_pattern(column)}


def _fixed_type(column: LabelColumn, marks: list[str]) -> dict[str, Any]:
    kind, size = column.kind, column.size
    if kind == "real":
        return _real_type(column, marks)
    if kind in TEXT_KINDS:
        letter = "U" if column.is_unsigned else {"integer": "I", "logical": "B"}.get(kind, "A")
        trim = "both" if kind == "text" and column.is_trimmed else None
        return {"type": f"{letter}{size}", "trim": trim, "packed": time_pattern(column)}
    if kind == "bytes" or (size > 8 and kind != "complex"):
        return {"type": kind, "size": size}
    is_named = kind.startswith("vax") or (kind, size) == ("bool", 1)
    return {"type": kind if is_named else f"{kind}{8 * size}"}


def _real_type(column: LabelColumn, marks: list[str]) -> dict[str, Any]:
    """No point is implied. The style only says how an edited value is written."""
    letter, _, digits = column.style.partition(".")
    decimals = int(digits or 0)
    fits = decimals + (2 if letter == "F" else _EXPONENT_ROOM - 1) <= column.size
    numbers = [number for mark in marks if (number := number_in(mark)) is not None]
    form = f".{decimals}{letter[:1].lower()}"
    # A mark that the style would round must not hide the value that it is rounded to.
    if not decimals or not fits or any(float(format(each, form)) != each for each in numbers):
        return {"type": f"F{column.size}"}
    return {"type": f"{letter}{column.size}.{decimals}", "point": "free"}


def time_pattern(column: LabelColumn) -> str | None:
    """How a column of times is written. None if it is of another kind, or too narrow for one."""
    if column.kind not in TIME_KINDS:
        return None
    patterns = _TIME_PATTERNS if column.kind == "time" else ("HH:MM:SS", "HH:MM")
    fitting = (each for each in patterns if not column.size or len(each) <= column.size)
    return column.style or next(fitting, None)


def _marks(column: LabelColumn, is_token: bool) -> list[str]:
    """The special constants that the column can hold. Labels often give others too."""
    if column.kind in ("bytes", "complex", "bool"):
        return []
    if column.kind not in TEXT_KINDS:
        found = [_binary_mark(column, text) for text in column.missing]
    else:
        found = [
            _text_mark(column, text, math.inf if is_token else column.size)
            for text in column.missing
        ]
    return list(dict.fromkeys(each for each in found if each is not None))


def _text_mark(column: LabelColumn, text: str, room: float) -> str | None:
    number = number_in(text) if column.kind in ("integer", "real") else None
    if not text.strip() or not text.isascii() or not text.isprintable():
        return None
    if number is None:
        return text if len(text) <= room else None
    if not math.isfinite(number):
        return None
    if column.kind == "integer":
        digits = math.log(abs(number) + 0.5, column.radix) + (number < 0)
        least = 0 if column.is_unsigned else -(1 << 63)
        is_whole = number == int(number) and least <= number < least + (1 << 64)
        if is_whole and digits < room:
            return str(int(number))
        return None if is_whole or len(text) > room else text
    shortest = re.sub(
        r"^(-?)0\.(?=\d)|\.0$", lambda zero: zero[0].replace("0", ""), repr(float(number))
    )
    return repr(number) if min(len(shortest.rstrip(".")), len(text)) <= room else None


def _binary_mark(column: LabelColumn, text: str) -> str | None:
    bits = column.width or 8 * column.size
    if column.bits is not None:
        bits = column.bits[1] - column.bits[0] + 1
    if _HEXADECIMAL.fullmatch(text):
        return None if int(text, 16) >> bits else f"0x{text[2:]}"
    if (number := number_in(text)) is None:
        return None
    if column.kind in ("int", "uint"):
        least = -(1 << bits - 1) if column.kind == "int" else 0
        is_held = least <= number < least + (1 << bits) and number == int(number)
        return str(int(number)) if is_held else None
    largest = 1.7e38 if column.kind in ("vax_f", "vax_d") else _LARGEST.get(column.size, 0)
    return repr(number) if abs(number) <= largest else None


def _count(shape: tuple[int, ...]) -> int | list[int]:
    return shape[0] if len(shape) == 1 else list(shape)


def _range(first: int, last: int) -> str:
    return str(first) if first == last else f"{first}-{last}"


def _doc(text: str) -> str | None:
    text = "".join(each for each in text if each.isprintable()) if not text.isprintable() else text
    return (text if len(text) <= _LONGEST_DOC else f"{text[:_LONGEST_DOC]}...") or None

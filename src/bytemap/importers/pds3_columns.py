"""PDS3's data types, and the objects that make up a row: columns, containers and their like."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypeVar

from bytemap.errors import shown
from bytemap.importers.description import (
    MAX_AXES,
    MAX_COLUMNS,
    LabelColumn,
    LabelGroup,
    Member,
    bit_column,
    real_style,
    repeated,
    with_bits,
)
from bytemap.importers.keywords import LabelBlock, is_based, number_in

_CONSTANTS = (
    *("MISSING_CONSTANT", "INVALID_CONSTANT", "NULL_CONSTANT", "UNKNOWN_CONSTANT"),
    *("NOT_APPLICABLE_CONSTANT", "MISSING", "INVALID", "NULL"),
    *("LOW_REPR_SATURATION", "LOW_INSTR_SATURATION"),
    *("HIGH_REPR_SATURATION", "HIGH_INSTR_SATURATION"),
    *("LOW_REPR_SAT", "LOW_INSTR_SAT", "HIGH_REPR_SAT", "HIGH_INSTR_SAT"),
)
_CONSTANT_KEYS = frozenset([*_CONSTANTS, *(f"CORE_{key}" for key in _CONSTANTS)])
_RADIXES = {"ASCII_NUMERIC_BASE2": 2, "ASCII_NUMERIC_BASE8": 8, "ASCII_NUMERIC_BASE16": 16}
_TEXT_TYPES = {
    **dict.fromkeys(("CHARACTER", "ASCII", "CHAR", "STRING", "ASCII_COMPLEX"), "text"),
    **dict.fromkeys(("EBCDIC_CHARACTER", "IDENTIFIER", "ALPHANUMERIC", "ASCII_STRING"), "text"),
    **dict.fromkeys(("DATE", "TIME"), "time"),
    **dict.fromkeys(("ASCII_INTEGER", *_RADIXES), "integer"),
    "ASCII_REAL": "real",
}
_REALS = ("REAL", "FLOAT", "DOUBLE")
_LITTLE_ENDIAN = frozenset(("LSB", "PC", "VAX", "VAXG", "INTEL", "LITTLE"))
_BIG_ENDIAN = frozenset(("MSB", "IEEE", "SUN", "MAC", "IBM", "BIG"))
_PLAIN_WORDS = frozenset(
    (*_REALS, "COMPLEX", "INTEGER", "SIGNED", "UNSIGNED", "BYTE", "BIT", "STRING", "BOOLEAN")
)
"""A type whose name has only these words is big-endian."""
_VAX_REALS = {("VAX", 4): "vax_f", ("VAX", 8): "vax_d", ("VAXG", 8): "vax_g"}
_FACTORS = {"scale": ("SCALING_FACTOR", "CORE_MULTIPLIER"), "plus": ("OFFSET", "CORE_BASE")}
_Item = TypeVar("_Item")
_MEMBERS = ("COLUMN", "CONTAINER", "ELEMENT", "ARRAY", "COLLECTION")


def typed(block: LabelBlock, data_type: str, size: int, is_text: bool = False) -> LabelColumn:
    """One value of a PDS3 type, with the name, unit, scale and constants that `block` gives.

    With `is_text`, the name of a binary type means a number in text: old labels use them so.
    """
    data_type = data_type.upper().replace(" ", "_")
    words = set(data_type.split("_"))
    column = LabelColumn(
        " ".join(block.texts("NAME")),
        _text_kind(data_type, is_text) or _binary_kind(data_type, size),
        size=size,
        byte_order="little" if words & _LITTLE_ENDIAN else "big",
        radix=_RADIXES.get(data_type, 10),
        encoding="ebcdic" if "EBCDIC" in words else None,
    )
    if column.kind.startswith(("vax", "ibm")) and data_type.endswith("COMPLEX"):
        column = replace(column, size=size // 2, shape=(2,))
    style = real_style(block.text("FORMAT")) if column.kind == "real" else ""
    column = replace(column, style=style, **_meaning(block, column.kind))
    is_order_known = words <= _PLAIN_WORDS or words & (_LITTLE_ENDIAN | _BIG_ENDIAN)
    if is_order_known or not column.has_byte_order:
        return column
    unknown = f"has the type {shown(data_type)}, which PDS3 does not have"
    return column.with_warning(f"{unknown}; it is read as big-endian")


def _text_kind(data_type: str, is_text: bool) -> str | None:
    if data_type in _TEXT_TYPES or not is_text:
        return _TEXT_TYPES.get(data_type)
    if data_type.endswith("INTEGER"):
        return "integer"
    if data_type.endswith(_REALS):
        return "real"
    return "logical" if data_type == "BOOLEAN" else "text"


def _binary_kind(data_type: str, size: int) -> str:
    """What has no type in the schema language, such as a spare or packed decimals, is bytes."""
    maker = data_type.partition("_")[0]
    if (
        data_type.endswith(("INTEGER", "BIT_STRING", "UNSIGNED", "UNSIGNED_BYTE"))
        and 1 <= size <= 8
    ):
        return "int" if data_type.endswith("INTEGER") and "UNSIGNED" not in data_type else "uint"
    if data_type == "BOOLEAN" and size in (1, 2, 4, 8):
        return "bool"
    is_complex = data_type.endswith("COMPLEX")
    part = size / 2 if is_complex else size
    if not (is_complex or data_type.endswith(_REALS)) or part not in (4, 8):
        return "bytes"
    if maker.startswith("VAX"):
        return _VAX_REALS.get((maker, int(part)), "bytes")
    if maker == "IBM":
        return "ibm"
    return "complex" if is_complex else "float"


def _meaning(block: LabelBlock, kind: str) -> dict[str, Any]:
    keys = [key for key, _ in block.items if key in _CONSTANT_KEYS]
    return {
        **({} if kind in ("text", "time", "bytes") else _scaling(block)),
        "missing": tuple(_constant(text, kind) for key in keys for text in block.texts(key)),
        "unit": block.text("UNIT", "UNITS", "CORE_UNIT"),
        "doc": block.text("DESCRIPTION"),
    }


def _scaling(block: LabelBlock) -> dict[str, Any]:
    """The scale and offset, if one number gives each. A label may list one for each band."""
    found = {}
    for name, keys in _FACTORS.items():
        if text := block.text(*keys):
            first, *others = set(map(number_in, block.texts(*keys)))
            if others or first is None or not math.isfinite(first):
                problem = f"has the {keys[0]} {shown(text)}, which is not one number"
                return {"warnings": (f"{problem}; its values are not scaled",)}
            found[name] = first
    return found


def _constant(text: str, kind: str) -> str:
    """A number with a base is a bit pattern."""
    number = number_in(text)
    if not is_based(text) or not isinstance(number, int) or kind == "text":
        return text.strip()
    if number < 0 or kind in ("integer", "real"):
        return str(number)
    if kind == "vax_f":
        # The label shows the bytes as a VAX integer, in which the sign's half comes second.
        number = (number & 0xFFFF) << 16 | number >> 16
    return f"0x{number:X}"


def members(holder: LabelBlock, is_text: bool, room: int) -> list[Member]:
    """The columns and containers in a table or container of `room` bytes."""
    blocks = [each for each in holder.blocks() if each.kind.endswith(_MEMBERS)]
    starts = sorted({each.count("START_BYTE", default=1, least=1) - 1 for each in blocks} | {room})
    following = dict(itertools.pairwise(starts))
    found: list[Member] = []
    for block in blocks:
        default = max((each.end for each in found[-1:]), default=0) + 1
        offset = block.count("START_BYTE", default=default) - 1
        space = following.get(offset, room) - offset
        if block.kind.endswith(("CONTAINER", "COLLECTION")):
            found += _container(block, offset, space, is_text)
        elif block.kind.endswith("ARRAY"):
            found += repeated(replace(array_of(block, is_text), offset=offset))
        elif not block.count("BYTES", "ITEM_BYTES"):
            raise block.error("BYTES is 0")
        else:
            column = replace(column_of(block, is_text, space), offset=offset)
            found += with_bits(column, [] if is_text else _bit_columns(block, column))
    return found


def _container(block: LabelBlock, offset: int, space: int, is_text: bool) -> list[Member]:
    size, count = block.count("BYTES"), block.count("REPETITIONS", default=1)
    inner = members(block, is_text, size)
    needed = max((each.end for each in inner), default=0)
    # Some labels give the bytes of all repetitions, where the standard wants those of one.
    if count > 1 and size <= space and size % count == 0 and needed <= size // count:
        size //= count
    name, doc = block.text("NAME") or block.kind, block.text("DESCRIPTION")
    return repeated(LabelGroup(name, offset, size, (count,), tuple(inner), doc)) if count else []


def in_stored_order(block: LabelBlock, axes: Sequence[_Item]) -> tuple[_Item, ...]:
    """What an ARRAY lists for its axes, with the axis that varies fastest last."""
    is_reversed = block.text("AXIS_ORDER_TYPE").upper().startswith("FIRST")
    return tuple(reversed(axes) if is_reversed else axes)


def array_of(block: LabelBlock, is_text: bool) -> LabelGroup:
    """An ARRAY: its element, collection or inner array, repeated along its axes."""
    shape = in_stored_order(block, block.counts("AXIS_ITEMS"))
    if not 0 < len(shape) <= MAX_AXES:
        raise block.error(f"AXIS_ITEMS must give the lengths of 1 to {MAX_AXES} axes")
    inner = members(block, is_text, 0)
    if not inner and block.text("DATA_TYPE"):
        size = block.count("ITEM_BYTES", default=block.count("BYTES") // max(math.prod(shape), 1))
        inner = [typed(block, block.text("DATA_TYPE"), size, is_text)]
    if not inner:
        raise block.error("there is no ELEMENT, COLLECTION or ARRAY")
    name = block.text("NAME") or block.kind
    sizes = [each.count("BYTES") for each in block.blocks() if each.kind.endswith("COLLECTION")]
    if len(inner) == 1 and not sizes:
        inner = [replace(inner[0], name=name)]
    size = max(*sizes, *(each.end for each in inner), 0)
    return LabelGroup(name, 0, size, shape, tuple(inner), block.text("DESCRIPTION"))


def column_of(block: LabelBlock, is_text: bool, space: int = 0) -> LabelColumn:
    """A COLUMN, ELEMENT or HISTOGRAM. `space` is the distance to the next column, if known."""
    items = block.count("ITEMS", default=1, least=1)
    size, stride = _item_layout(block, items, is_text, space)
    column = typed(block, block.text("DATA_TYPE", "ITEM_TYPE"), size, is_text)
    total, span = block.stated("BYTES"), (items - 1) * stride + size
    if not is_text and total not in (None, size, span, items * stride):
        given = f"has BYTES = {total}, but its items take {span}"
        column = column.with_warning(f"{given}; their places may be wrong")
    if items == 1:
        return column
    return replace(column, shape=(items, *column.shape), stride=None if stride == size else stride)


def _item_layout(block: LabelBlock, items: int, is_text: bool, space: int) -> tuple[int, int]:
    """The size of an item, and the distance from one to the next."""
    size = block.count("ITEM_BYTES", default=block.count("ITEM_BITS", default=0) // 8)
    total = block.count("BYTES", default=size * items)
    stride = block.count("ITEM_OFFSET", default=0)
    if items == 1:
        return size or total, size or total
    if not size and stride:
        size = total - (items - 1) * stride if total > stride else total
    elif not size:
        # In early labels BYTES is the size of one item.
        size = total if total % items or total * items == space else total // items
    elif not stride and is_text and total > size * items:
        stride = total // items if total % items == 0 else (total - size) // (items - 1)
        if total not in (stride * items, stride * (items - 1) + size):
            raise block.error(f"{items} items of {size} bytes do not fill BYTES; give ITEM_OFFSET")
    if size < 1 or 0 < stride < size:
        raise block.error(f"its {items} items have no room: see BYTES, ITEM_BYTES and ITEM_OFFSET")
    return size, stride or size


def _bit_columns(block: LabelBlock, word: LabelColumn) -> list[LabelColumn]:
    found = []
    for inner in block.blocks("BIT_COLUMN"):
        items = inner.count("ITEMS", default=1, least=1)
        if items > min(8 * word.size, MAX_COLUMNS):
            raise inner.error(f"{items} items do not fit in {shown(word.name)}")
        first, total = inner.count("START_BIT"), inner.count("BITS", "ITEM_BITS")
        width = inner.count("ITEM_BITS", default=total if total % items else total // items)
        step = inner.count("ITEM_OFFSET", default=width)
        data_type = inner.text("BIT_DATA_TYPE", "DATA_TYPE").upper()
        kind = "int" if data_type.endswith("INTEGER") and "UNSIGNED" not in data_type else "uint"
        name, meaning = " ".join(inner.texts("NAME")), _meaning(inner, kind)
        for item in range(items):
            own = name if items == 1 else f"{name}_{item + 1}"
            found.append(bit_column(word, own, first + item * step, width, kind=kind, **meaning))
    return found


def cells(holder: LabelBlock) -> list[Member]:
    """The FIELDs of a SPREADSHEET, in the order of their cells."""
    fields = [each for each in holder.blocks() if each.kind in ("FIELD", "COLUMN")]
    if len({each.stated("FIELD_NUMBER") for each in fields} - {None}) == len(fields):
        fields.sort(key=lambda each: each.count("FIELD_NUMBER"))
    found: list[Member] = []
    for block in fields:
        column = typed(block, block.text("DATA_TYPE"), 0, is_text=True)
        items = block.count("ITEMS", default=1, least=1)
        found.append(replace(column, shape=(items,) if items > 1 else ()))
    return found

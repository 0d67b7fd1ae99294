"""PDS3's images and qubes, with the bytes that lie between their lines and planes."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

from bytemap.errors import FormatError, shown
from bytemap.importers.description import DataObject, LabelColumn, LabelGroup, Member
from bytemap.importers.keywords import LabelBlock
from bytemap.importers.pds3_columns import typed

_STORAGE_ORDERS = {
    "BAND_SEQUENTIAL": ("band", "line", "sample"),
    "LINE_INTERLEAVED": ("line", "band", "sample"),
    "SAMPLE_INTERLEAVED": ("line", "sample", "band"),
    "PIXEL_INTERLEAVED": ("line", "sample", "band"),
}
_UNCOMPRESSED = ("", "RAW", "UNCOMPRESSED", "NOT APPLICABLE", "NO_COMPRESSION")
_SUFFIX_KEYS = {"MULTIPLIER": "SCALING_FACTOR", "BASE": "OFFSET"}
_MOST_PLANES = 256


def refuse_compressed(block: LabelBlock) -> None:
    """Raise if an object's values are not stored as they are."""
    encoding = block.text("ENCODING_TYPE")
    if encoding.upper() not in _UNCOMPRESSED and "DECOMPRESSED" not in encoding.upper():
        raise FormatError(f"it is compressed as {shown(encoding)}, which bytemap does not unpack")


def number_of(block: LabelBlock, data_type: str, size: int) -> LabelColumn:
    """One item of an array."""
    item = typed(block, data_type, size)
    if item.kind == "bytes" or item.shape:
        raise FormatError(f"bytemap has no type for {shown(data_type)} of {size} bytes")
    return replace(item, name="values")


def image(name: str, block: LabelBlock, record_size: int | None) -> DataObject:
    """An IMAGE.

    With interleaved bands, one prefix and suffix serve all the bands of a line, unless the file's
    `record_size` shows that each band has its own.
    """
    lengths = {
        "band": block.count("BANDS", default=1),
        "line": block.count("LINES"),
        "sample": block.count("LINE_SAMPLES"),
    }
    storage = block.text("BAND_STORAGE_TYPE").upper().replace(" ", "_") or "BAND_SEQUENTIAL"
    order = ("line", "sample") if lengths["band"] == 1 else _STORAGE_ORDERS.get(storage)
    if order is None:
        raise block.error(f"BAND_STORAGE_TYPE is {shown(storage)}, which is no known order")
    axes = tuple((axis, lengths[axis]) for axis in order)
    shape = tuple(length for _, length in axes)
    if not all(shape):
        return DataObject(name, False, LabelColumn(name, "uint", 0, 1, shape), axes=axes)
    item = _sample(block, lengths["sample"])
    prefix = block.count("LINE_PREFIX_BYTES", default=0)
    suffix = block.count("LINE_SUFFIX_BYTES", default=0)
    if not prefix and not suffix:
        return DataObject(name, False, replace(item, shape=shape), axes=axes)
    outer = order.index("line") + 1
    if order[-1] == "sample" and record_size == prefix + shape[-1] * item.size + suffix:
        outer = len(order) - 1
    line = replace(item, offset=prefix, shape=shape[outer:])
    lines = LabelGroup("line", 0, line.end + suffix, (math.prod(shape[:outer]),), (line,))
    return DataObject(name, False, lines, axes=axes)


def _sample(block: LabelBlock, samples: int) -> LabelColumn:
    bits, data_type = block.count("SAMPLE_BITS", least=1), block.text("SAMPLE_TYPE")
    if bits == 8 and not data_type:
        data_type = "UNSIGNED_INTEGER"
    item = number_of(block, data_type, -(-bits // 8))
    if bits % 8 == 0:
        return item
    is_packed = item.kind in ("int", "uint") and item.byte_order == "big"
    if not is_packed or samples * bits % 8:
        raise FormatError(f"the label does not say how samples of {bits} bits lie in their bytes")
    return replace(item, width=bits)


def qube(name: str, block: LabelBlock) -> list[DataObject]:
    """A QUBE's core, and then each of its suffix planes. Its first axis varies fastest."""
    names = [each.upper() for each in block.texts("AXIS_NAME")] or ["SAMPLE", "LINE", "BAND"]
    core, extra = block.counts("CORE_ITEMS"), block.counts("SUFFIX_ITEMS") or (0, 0, 0)
    if not len(names) == len(core) == len(extra) == 3:
        raise block.error("AXIS_NAME, CORE_ITEMS and SUFFIX_ITEMS must each give three axes")
    item = number_of(block, block.text("CORE_ITEM_TYPE"), block.count("CORE_ITEM_BYTES"))
    if block.block("BAND_BIN").get("BAND_BIN_MULTIPLIER", "BAND_BIN_BASE"):
        item = item.with_warning("has a scale for each band in BAND_BIN, which is not applied")
    axes = tuple(zip(map(str.lower, names[::-1]), core[::-1], strict=True))
    sizes = block.texts(*(f"{axis}_SUFFIX_ITEM_BYTES" for axis in names)) or ["4"]
    cell = block.count("SUFFIX_BYTES", default=0) or block.as_count("SUFFIX_ITEM_BYTES", sizes[0])
    row = core[0] * item.size + extra[0] * cell
    suffix_row = (core[0] + extra[0]) * cell
    plane = core[1] * row + extra[1] * suffix_row

    def in_planes(member: Member) -> LabelGroup:
        return LabelGroup("plane", 0, plane, (core[2],), (member,))

    def in_rows(member: Member, size: int = row) -> LabelGroup:
        return LabelGroup("rows", 0, size, (core[1],), (member,))

    layout: Member = replace(item, shape=core[::-1])
    if any(extra[:2]):
        layout = in_planes(in_rows(replace(item, shape=(core[0],))))
    objects = [DataObject(name, False, layout, axes=axes)]
    for axis in range(3):
        for index, title, value in _suffix_items(block, names[axis], extra[axis], cell):
            along = replace(value, shape=(core[0],))
            if axis == 0:
                offset = core[0] * item.size + index * cell
                layout = in_planes(in_rows(replace(value, offset=offset)))
            elif axis == 1:
                layout = in_planes(replace(along, offset=core[1] * row + index * suffix_row))
            else:
                offset = core[2] * plane + index * (core[1] + extra[1]) * suffix_row
                layout = replace(in_rows(along, suffix_row), offset=offset)
            others = axes[: 2 - axis] + axes[3 - axis :]
            objects.append(
                DataObject(f"{name}.{title}", False, layout, axes=others, is_listed=False)
            )
    return objects


def _suffix_items(
    block: LabelBlock, axis: str, count: int, cell: int
) -> Iterator[tuple[int, str, LabelColumn]]:
    """The index, name and type of each suffix on an axis, if it fills its cell."""
    prefix = f"{axis}_SUFFIX_"
    lists = [
        (key.removeprefix(prefix), each) for key, each in block.items if key.startswith(prefix)
    ]
    lists += [
        (key.removeprefix("SUFFIX_"), each) for key, each in block.block(f"{axis}_SUFFIX").items
    ]
    for index in range(min(count, _MOST_PLANES)):
        own = LabelBlock(f"{axis}_SUFFIX")
        for key, value in lists:
            values = value[index : index + 1] if isinstance(value, list) else [value]
            own.items += [(_SUFFIX_KEYS.get(key, key), each) for each in values]
        item = typed(own, own.text("ITEM_TYPE"), cell)
        if item.name and item.kind != "bytes" and own.stated("ITEM_BYTES") in (None, cell):
            yield index, item.name, replace(item, name="values")

"""A PDS4 label as a `Description`. No entity is expanded, and no address is followed."""

from __future__ import annotations

import contextlib
import re
from dataclasses import replace
from pathlib import Path
from typing import Any, NoReturn
from xml.parsers import expat

from bytemap.errors import Error, FileError, FormatError, ParseError, shown
from bytemap.importers.description import (
    MAX_AXES,
    ROW_INDEX,
    DataObject,
    Description,
    FileFacts,
    LabelColumn,
    LabelGroup,
    Member,
    bit_column,
    flattened,
    named_apart,
    real_style,
    repeated,
    unique_names,
    with_bits,
)
from bytemap.importers.keywords import (
    MAX_DEPTH,
    MAX_LABEL_SIZE,
    LabelBlock,
    LabelScalar,
    decoded,
    is_based,
    number_in,
)
from bytemap.importers.volume import Volume

_DELIMITERS = {"comma": ",", "semicolon": ";", "horizontal tab": "\t", "vertical bar": "|"}
_OTHER_ENCODING = re.compile(rb"(?i)<\?xml[^>]*encoding=.(?:iso|windows|cp|latin)")
_BINARY_TYPE = re.compile(
    r"(?P<kind>Signed|Unsigned|IEEE754|Complex)(?P<order>LSB|MSB)?(?P<size>Byte|Single|Double|\d\d?)"
)
_BINARY_KINDS = {"Signed": "int", "Unsigned": "uint", "IEEE754": "float", "Complex": "complex"}
_SIZES = {"Byte": 1, "Single": 4, "Double": 8}
_TEXT_KINDS = {
    "ASCII_Real": "real",
    "ASCII_Integer": "integer",
    "ASCII_NonNegative_Integer": "integer",
    "ASCII_Numeric_Base": "integer",
    "ASCII_Boolean": "logical",
    "ASCII_Date": "time",
    "ASCII_Time": "clock",
    "ASCII_": "text",
    "UTF8_": "text",
}
"""By the start of a type's name. The first that fits applies."""


def parse_xml(data: bytes | memoryview, file: str) -> LabelBlock:
    """The document's top element. Names lose their namespace prefix; values stay text."""
    if len(data) > MAX_LABEL_SIZE:
        raise ParseError(f"a label has at most {MAX_LABEL_SIZE >> 20} MiB", file=file)
    parser = expat.ParserCreate()
    opened: list[tuple[LabelBlock, list[str], str]] = [(LabelBlock(""), [], "")]

    def refuse(message: str) -> NoReturn:
        raise ParseError(message, file=file, line=parser.CurrentLineNumber)

    def start(tag: str, attributes: dict[str, str]) -> None:
        if len(opened) > MAX_DEPTH:
            refuse(f"elements are nested more than {MAX_DEPTH} deep")
        opened.append((LabelBlock(tag.rpartition(":")[2]), [], attributes.get("unit", "")))

    def end(_: str) -> None:
        block, texts, unit = opened.pop()
        value = (
            block if block.items else LabelScalar("".join(texts).strip(), unit, is_text=not unit)
        )
        opened[-1][0].items.append((block.kind, value))

    def entity(*_: object) -> None:
        refuse("the label uses an XML entity, and bytemap expands none")

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = lambda text: opened[-1][1].append(text)
    parser.EntityDeclHandler = parser.SkippedEntityHandler = entity
    try:
        # Editors change a label's encoding and leave the UTF-8 in its declaration.
        is_declared = _OTHER_ENCODING.match(data)
        parser.Parse(data if is_declared else decoded(bytes(data)).strip(" \t\r\n\0\x1a"), True)
    except (expat.ExpatError, LookupError, ValueError) as error:
        raise ParseError(f"the label is not valid XML: {error}", file=file) from None
    return next(opened[0][0].blocks(), LabelBlock(""))


def describe_pds4(data: memoryview, name: str, path: Path | None) -> Description:
    """`data` is the label. `path` is where it is on the disk, if it is."""
    label, volume = parse_xml(data, name), Volume(path)
    title = label.block("Identification_Area").text("title")
    description = Description("pds4", title, label.plain, companions=volume.found)
    for area in label.blocks("File_Area"):
        file = area.block("File")
        blocks = (each for each in area.blocks() if _is_table(each) or _is_array(each))
        objects = list(map(_object, blocks))
        try:
            found = volume.data_file(" ".join(file.texts("file_name")))
        except FileError as error:
            description.objects += [each.without_file(error) for each in objects]
            if not objects:
                description.warnings.append(ParseError(str(error), file=name))
            continue
        description.objects += [replace(each, path=found) for each in objects]
        size, md5 = file.stated("file_size"), file.text("md5_checksum")
        description.files.append(FileFacts(found, size, "file_size", md5=md5))
    return description


def _is_table(block: LabelBlock) -> bool:
    return any(block.blocks("Record_")) or block.kind.startswith(("Table_", "Inventory"))


def _is_array(block: LabelBlock) -> bool:
    return block.kind.startswith(("Array", "Encoded_Image"))


def _object(block: LabelBlock) -> DataObject:
    name = block.text("local_identifier") or block.text("name") or block.kind
    try:
        found = _table(name, block) if _is_table(block) else _array(name, block)
    except Error as error:
        found = DataObject(name, _is_table(block), error=error)
    return replace(found, alias=block.text("name"))


def _array(name: str, block: LabelBlock) -> DataObject:
    if block.kind == "Encoded_Image":
        encoding = shown(block.text("encoding_standard_id"))
        raise FormatError(f"it is encoded as {encoding}, which bytemap does not unpack")
    ordered = sorted(block.blocks("Axis_Array"), key=lambda each: each.count("sequence_number"))
    if not 0 < len(ordered) <= MAX_AXES:
        raise block.error(f"there must be 1 to {MAX_AXES} axes")
    if block.text("axis_index_order").lower().startswith("first"):
        ordered.reverse()
    names = unique_names((each.text("axis_name").lower() for each in ordered), "axis")
    shape = tuple(each.count("elements") for each in ordered)
    element = block.block("Element_Array")
    item = _typed(LabelBlock(element.kind, element.items + block.items), 0)
    if not item.size:
        raise FormatError(f"bytemap has no array of the type {shown(element.text('data_type'))}")
    layout = replace(item, offset=block.count("offset"), shape=shape)
    found = DataObject(name, False, layout, axes=tuple(zip(names, shape, strict=True)))
    return found.with_count_compared("axes", block.stated("axes"), len(shape))


def _table(name: str, block: LabelBlock) -> DataObject:
    record = next(block.blocks("Record_"), LabelBlock("Record"))
    is_delimited = record.kind == "Record_Delimited"
    stored = _cells(record) if is_delimited else _members(record)
    if not stored:
        raise ParseError("the label describes none of its columns")
    columns = [*map(_sampled, block.blocks("Uniformly_Sampled")), *stored]
    members = flattened(columns) if is_delimited else named_apart(columns)
    size = 0 if is_delimited else record.count("record_length", least=1)
    shape, doc = (block.count("records"),), block.text("description")
    rows = LabelGroup(name, block.count("offset"), size, shape, members, doc)
    table = DataObject(name, True, rows, medium="bytes" if "Binary" in record.kind else "rows")
    if is_delimited:
        word = block.text("field_delimiter")
        if (delimiter := _DELIMITERS.get(word.lower().replace("_", " "))) is None:
            raise block.error(f"field_delimiter is {shown(word)}, which PDS4 does not have")
        table = replace(table, medium="delimited", delimiter=delimiter)
    for key, kind in (("fields", "Field_"), ("groups", "Group_Field")):
        table = table.with_count_compared(key, record.stated(key), len(list(record.blocks(kind))))
    return table


def _sampled(block: LabelBlock) -> LabelColumn:
    """A column that the label gives by its first value and its step."""
    first = block.real("first_sampling_parameter_value")
    step = block.real("sampling_parameter_interval")
    if first is None or step is None:
        raise block.error("the first value or the interval is not given")
    first, step = float(first), float(step)
    base = float(block.real("sampling_parameter_base") or 10)
    formulas = {
        "linear": f"{first} + {step} * {ROW_INDEX}",
        "logarithmic": f"{first} * ({step}) ** {ROW_INDEX}",
        "exponential": f"log(({base}) ** {first} + {step} * {ROW_INDEX}) / log({base})",
    }
    scale = block.text("sampling_parameter_scale").lower() or "linear"
    if scale not in formulas:
        raise block.error(f"sampling_parameter_scale is {shown(scale)}, which PDS4 does not have")
    name, unit = block.text("sampling_parameter_name"), block.text("sampling_parameter_unit")
    return LabelColumn(name, "derived", formula=formulas[scale], unit=unit)


def _cells(holder: LabelBlock) -> list[Member]:
    found: list[Member] = []
    for block in holder.blocks():
        if block.kind.startswith("Field_"):
            found.append(_typed(block, 0))
        elif block.kind.startswith("Group_Field"):
            name, count = block.text("name") or "group", block.count("repetitions", least=1)
            found += repeated(LabelGroup(name, 0, 0, (count,), tuple(_cells(block))))
    return found


def _members(holder: LabelBlock) -> list[Member]:
    found: list[Member] = []
    for block in holder.blocks():
        if block.kind.startswith("Field_"):
            size = block.count("field_length", least=1)
            column = replace(_typed(block, size), offset=block.count("field_location", least=1) - 1)
            if column.size != size:
                data_type = block.text("data_type")
                raise block.error(
                    f"field_length is {size}, but {data_type} has {column.size} bytes"
                )
            bits = block.block("Packed_Data_Fields").blocks("Field_Bit")
            found += with_bits(column, [_bit_field(each, column) for each in bits])
        elif block.kind.startswith("Group_Field"):
            count, length = block.count("repetitions", least=1), block.count("group_length")
            if length % count:
                raise block.error(
                    f"group_length, {length}, is not a multiple of {count} repetitions"
                )
            offset, inner = block.count("group_location", least=1) - 1, tuple(_members(block))
            name, doc = block.text("name") or "group", block.text("description")
            found += repeated(LabelGroup(name, offset, length // count, (count,), inner, doc))
    return found


def _bit_field(block: LabelBlock, word: LabelColumn) -> LabelColumn:
    first = block.count("start_bit_location", "start_bit")
    count = block.count("stop_bit_location", "stop_bit") - first + 1
    kind = "int" if block.text("data_type").startswith("Signed") else "uint"
    name = " ".join(block.texts("name"))
    return bit_column(word, name, first, count, kind=kind, **_meaning(block, 10))


def _typed(block: LabelBlock, size: int) -> LabelColumn:
    """`size` is the field's length, or 0 if it has none."""
    data_type = block.text("data_type")
    column = LabelColumn(" ".join(block.texts("name")), "bytes", size=size)
    if match := _BINARY_TYPE.fullmatch(data_type):
        order = "little" if match["order"] == "LSB" else "big"
        size = _SIZES.get(match["size"]) or int(match["size"])
        column = replace(column, kind=_BINARY_KINDS[match["kind"]], size=size, byte_order=order)
    elif data_type.endswith("BitString"):
        kind = "int" if data_type.startswith("Signed") else "uint"
        column = replace(column, kind=kind if size <= 8 else "bytes")
    elif starts := [start for start in _TEXT_KINDS if data_type.startswith(start)]:
        base = re.search(r"Base(2|8|16)$", data_type)
        kind = _TEXT_KINDS[starts[0]]
        column = replace(
            column,
            kind=kind,
            radix=int(base[1]) if base else 10,
            encoding="utf-8" if data_type.startswith("UTF8") else None,
            style=real_style(block.text("field_format")) if kind == "real" else "",
        )
    else:
        raise block.error(f"data_type is {shown(data_type)}, which PDS4 does not have")
    return replace(column, **_meaning(block, column.radix))


def _meaning(block: LabelBlock, radix: int) -> dict[str, Any]:
    constants = block.block("Special_Constants")
    keys = [key for key, _ in constants.items if not key.startswith("valid_")]
    return {
        "scale": block.real("scaling_factor"),
        "plus": block.real("value_offset"),
        "missing": tuple(_constant(text, radix) for key in keys for text in constants.texts(key)),
        "unit": block.text("unit"),
        "doc": block.text("description"),
    }


def _constant(text: str, radix: int) -> str:
    if is_based(text) and isinstance(number := number_in(text), int) and number >= 0:
        return f"0x{number:X}"
    with contextlib.suppress(ValueError):
        return text if radix == 10 else str(int(text[:100], radix))
    return text

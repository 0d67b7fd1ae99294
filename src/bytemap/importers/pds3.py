"""A PDS3 label as a `Description`: its pointers, its format files and its tables."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from bytemap import storage
from bytemap.errors import Error, FileError, FormatError, ParseError, shown
from bytemap.importers import pds3_arrays, pds3_columns
from bytemap.importers.description import (
    DataObject,
    Description,
    FileFacts,
    LabelColumn,
    LabelGroup,
    flattened,
    named_apart,
    repeated,
)
from bytemap.importers.keywords import MAX_DEPTH, LabelBlock, LabelScalar, is_utf16, number_in
from bytemap.importers.odl import parse_odl
from bytemap.importers.volume import Volume

_TABLES = ("TABLE", "SERIES", "SPECTRUM", "SPREADSHEET", "PALETTE", "GAZETTEER", "COLLECTION")
_ARRAYS = ("IMAGE", "QUBE", "CUBE", "HISTOGRAM", "ARRAY")
_DELIMITERS = {"COMMA": ",", "SEMICOLON": ";", "TAB": "\t", "VERTICAL_BAR": "|"}
_BINARY_MAKERS = ("MSB", "LSB", "IEEE", "PC", "VAX", "SUN", "MAC", "IBM")
_MOST_STATEMENTS = 500_000
"""In a label with all its format files, which may name each other many times over."""


def describe_pds3(data: memoryview, name: str, path: Path | None) -> Description:
    """`data` starts with the label. `path` is where it is on the disk, if it is."""
    if bytes(data[1:2]) == b"\0" and not is_utf16(data):
        raise FormatError(
            f"{name} is a PDS3 product in records of varying length, as compressed Voyager and "
            "Viking images are; bytemap does not read those"
        )
    label, skipped = parse_odl(data, name)
    title = label.text("PRODUCT_ID", "PRODUCT_NAME", "DATA_SET_NAME", "DATA_SET_ID")
    volume = Volume(path)
    description = Description("pds3", title, label.plain, warnings=skipped, companions=volume.found)
    _Pds3Reader(description, volume).read_file(label, LabelBlock(""))
    return description


def _class_of(block: LabelBlock) -> str | None:
    """`table`, `image`, `qube`, `histogram` or `array`. Keywords count for more than the name."""
    keys = {key for key, _ in block.items}
    if block.is_group:
        return None
    if {"LINES", "LINE_SAMPLES"} <= keys:
        return "image"
    if "CORE_ITEMS" in keys:
        return "qube"
    if "AXIS_ITEMS" in keys:
        return "array"
    if keys & {"ROWS", "COLUMN", "FIELD"} or block.kind.endswith(_TABLES):
        return "table"
    if block.kind.endswith("HISTOGRAM"):
        return "histogram"
    return "image" if block.kind.endswith(_ARRAYS) else None


class _Pds3Reader:
    def __init__(self, description: Description, volume: Volume) -> None:
        self._description, self._volume = description, volume
        self._formats: dict[Path, LabelBlock] = {}
        self._statements = 0

    def read_file(self, file: LabelBlock, outer: LabelBlock) -> None:
        """Add the objects of the label, or of a FILE object. `outer` has the keywords around it."""
        scope = LabelBlock(file.kind, file.items + outer.items)
        pointers = {key[1:]: value for key, value in file.items if key.startswith("^")}
        blocks = [*file.blocks(), *self._line_tables(file, pointers)]
        spare = _spare_pointer(file, blocks, pointers)
        own: list[DataObject] = []
        for block in blocks:
            if _class_of(block) is None:
                if block.kind.endswith("FILE"):
                    self.read_file(block, scope)
                continue
            if same := [value for key, value in file.items if key == f"^{block.kind}"]:
                # Objects of one name take the pointers of that name in turn.
                rank = sum(each.name == block.kind for each in own)
                pointer = same[rank] if rank < len(same) else None
            else:
                pointer = spare or outer.get(f"^{block.kind}")
            if pointer is None and not block.kind.endswith(_TABLES + _ARRAYS):
                # Such as the description of a camera's window, which has lines but no data.
                continue
            found = self._objects(block, pointer, scope)
            self._description.objects += found
            own += found
        self._add_facts(file, own)
        self._find_others(pointers)

    def _line_tables(self, file: LabelBlock, pointers: dict[str, Any]) -> Iterator[LabelBlock]:
        """The tables of an image's line prefix and suffix, which only a format file may define."""
        for block in file.blocks():
            for side in ("LINE_PREFIX", "LINE_SUFFIX"):
                structure, kind = block.get(f"^{side}_STRUCTURE"), f"{side}_TABLE"
                if structure and kind in pointers and file.get(kind) is None:
                    yield LabelBlock(kind, [("^STRUCTURE", structure)])

    def _add_facts(self, file: LabelBlock, objects: list[DataObject]) -> None:
        paths = {each.path for each in objects if each.error is None}
        if len(paths) != 1:
            return
        (path,) = paths
        records, length = file.stated("FILE_RECORDS"), _fixed_record_size(file)
        size = records * length if records and length else None
        source = f"FILE_RECORDS = {records} of RECORD_BYTES = {length}"
        # The sum of a file with an attached label cannot cover that label.
        md5 = "" if path is None else file.text("MD5_CHECKSUM")
        self._description.files.append(FileFacts(path, size, source, False, md5))

    def _find_others(self, pointers: dict[str, Any]) -> None:
        """Headers and documents are not read, but they belong to the product."""
        for pointer in pointers.values():
            first = pointer[0] if isinstance(pointer, list) and pointer else pointer
            if isinstance(first, LabelScalar) and not _is_place(first):
                with contextlib.suppress(FileError):
                    self._volume.data_file(first.text.strip())

    def _objects(self, block: LabelBlock, pointer: Any, scope: LabelBlock) -> list[DataObject]:
        kind = _class_of(block)
        try:
            pds3_arrays.refuse_compressed(block)
            found = _laid_out(kind, self._expanded(block, 0), scope)
        except Error as error:
            return [DataObject(block.kind, kind == "table", error=error)]
        try:
            return [self._placed(each, pointer, scope) for each in found]
        except Error as error:
            return [replace(found[0], error=error)]

    def _expanded(self, block: LabelBlock, depth: int) -> LabelBlock:
        """A block with the statements of its format files in place of the pointers to them."""
        self._statements += len(block.items) + 1
        if depth > MAX_DEPTH or self._statements > _MOST_STATEMENTS:
            raise ParseError("its format files include each other without end, or too often")
        items: list[tuple[str, Any]] = []
        defaults: list[tuple[str, Any]] = []
        for key, value in block.items:
            if (structure := self._structure(key, value)) is not None:
                included = self._expanded(structure, depth + 1).items
                items += [each for each in included if isinstance(each[1], LabelBlock)]
                defaults += [each for each in included if not isinstance(each[1], LabelBlock)]
            elif isinstance(value, LabelBlock):
                items.append((key, self._expanded(value, depth + 1)))
            else:
                items.append((key, value))
        return replace(block, items=items + defaults)

    def _structure(self, key: str, value: Any) -> LabelBlock | None:
        """The statements that this one includes, if any. Early labels have several forms."""
        if not key.endswith("STRUCTURE") or key.startswith("^LINE_") or isinstance(value, list):
            return None
        if isinstance(value, LabelBlock):
            return value
        if not (key.startswith("^") or value.text.strip().upper().endswith(".FMT")):
            return None
        file = self._format_file(value.text.strip())
        inner = list(file.blocks())
        # A format file may wrap its columns in a table of its own.
        is_wrapped = len(inner) == 1 and inner[0].kind.endswith(_TABLES)
        return inner[0] if is_wrapped and not inner[0].kind.endswith("COLLECTION") else file

    def _format_file(self, name: str) -> LabelBlock:
        path = self._volume.format_file(name)
        if path not in self._formats:
            self._formats[path], skipped = parse_odl(storage.read(path), str(path))
            self._description.warnings += skipped
        return self._formats[path]

    def _placed(self, found: DataObject, pointer: Any, scope: LabelBlock) -> DataObject:
        parts = pointer if isinstance(pointer, list) else [pointer]
        if not 1 <= len(parts) <= 2 or not all(isinstance(each, LabelScalar) for each in parts):
            raise ParseError(f"the label has no pointer ^{found.name} that says where it is")
        names = [each.text.strip() for each in parts if not _is_place(each)]
        places = [each for each in parts if _is_place(each)]
        if len(names) > 1:
            raise ParseError(f"^{found.name} names two files, but an object must be in one")
        try:
            found = replace(found, path=self._volume.data_file(names[0]) if names else None)
        except FileError as error:
            found = found.without_file(error)
        found = replace(found, record_size=_fixed_record_size(scope))
        return _at_start(found, places[0] if places else LabelScalar("1"), scope)


def _fixed_record_size(file: LabelBlock) -> int | None:
    is_fixed = file.text("RECORD_TYPE").upper() == "FIXED_LENGTH"
    return file.stated("RECORD_BYTES") if is_fixed else None


def _spare_pointer(file: LabelBlock, blocks: list[LabelBlock], pointers: dict[str, Any]) -> Any:
    """For the only object with no pointer of its name: the only pointer with no object."""
    if sum(bool(_class_of(each)) and each.kind not in pointers for each in blocks) != 1:
        return None
    kinds = {each.kind for each in blocks}
    spare = [key for key in pointers if key.endswith(_TABLES + _ARRAYS) and key not in kinds]
    if len(spare) == 1:
        return pointers[spare[0]]
    return file.get("FILE_NAME") if file.kind.endswith("FILE") else None


def _is_place(part: LabelScalar) -> bool:
    """Whether part of a pointer is a record or byte, and not a file's name such as 01234.001."""
    return isinstance(number_in(part.text), int)


def _at_start(found: DataObject, place: LabelScalar, scope: LabelBlock) -> DataObject:
    """An object at the record or byte that its pointer gives. Those count from 1."""
    start = scope.as_count(f"^{found.name}", place.text) - 1
    if start < 0:
        start, found = 0, found.noting("its pointer is 0, which is taken for 1, the file's start")
    record_type = scope.text("RECORD_TYPE").upper()
    is_variable, is_text = record_type == "VARIABLE_LENGTH", found.medium != "bytes"
    if start and not place.unit.upper().startswith("BYTE"):
        is_stream = is_variable or record_type == "STREAM" or not scope.stated("RECORD_BYTES")
        if is_text and is_stream:
            return replace(found, first_line=start + 1)
        if is_variable:
            raise FormatError("it starts at a record, but the records vary in length")
        start *= scope.count("RECORD_BYTES", least=1)
    elif is_variable and not is_text:
        found = found.noting(
            "RECORD_TYPE is VARIABLE_LENGTH; the values are wrong if each record starts with its "
            "length"
        )
    return found.at(found.layout.offset + start)


def _laid_out(kind: str | None, block: LabelBlock, scope: LabelBlock) -> list[DataObject]:
    name = block.kind
    if kind == "image":
        return [pds3_arrays.image(name, block, scope.stated("RECORD_BYTES"))]
    if kind == "qube":
        return pds3_arrays.qube(name, block)
    if kind == "table":
        return [_table(block, scope)]
    if kind == "array":
        return [_array(block)]
    column = pds3_columns.column_of(block, _is_text(block))
    column = replace(column, shape=column.shape or (1,))
    if column.kind == "bytes" or len(column.shape) > 1:
        raise block.error("its items have no type of numbers")
    return [DataObject(name, False, column, axes=(("bin", column.shape[0]),))]


def _array(block: LabelBlock) -> DataObject:
    """An ARRAY of collections is a table."""
    group = pds3_columns.array_of(block, _is_text(block))
    names = [each.lower() for each in pds3_columns.in_stored_order(block, block.texts("AXIS_NAME"))]
    simplest = group.members[0] if group.shape == (1,) else repeated(group)[0]
    if len(group.members) > 1 or not isinstance(simplest, LabelColumn):
        rows = replace(group, shape=(math.prod(group.shape),), members=named_apart(group.members))
        return DataObject(block.kind, True, rows)
    column = replace(simplest, shape=group.shape + group.members[0].shape)
    if len(set(names)) != len(column.shape) or len(names) != len(column.shape):
        names = [f"axis_{n + 1}" for n in range(len(column.shape))]
    return DataObject(block.kind, False, column, axes=tuple(zip(names, column.shape, strict=True)))


def _is_text(block: LabelBlock) -> bool:
    if stated := block.text("INTERCHANGE_FORMAT"):
        return stated.upper().startswith("ASCII")
    types = [each.text("DATA_TYPE").upper() for each in block.blocks()]
    has_text = any(each.startswith("ASCII") for each in types)
    return has_text and not any(each.startswith(_BINARY_MAKERS) for each in types)


def _table(block: LabelBlock, scope: LabelBlock) -> DataObject:
    name, doc = block.kind, block.text("DESCRIPTION")
    count = block.count("ROWS", default=1 if name.endswith("COLLECTION") else None)
    if block.text("TABLE_STORAGE_TYPE").upper().startswith("COLUMN") and count > 1:
        raise FormatError("it is stored column by column, and bytemap reads only rows")
    if block.get("FIELD") is not None or name.endswith("SPREADSHEET"):
        word = block.text("FIELD_DELIMITER") or "COMMA"
        delimiter = _DELIMITERS.get(word.upper().replace(" ", "_"), word)
        if delimiter not in _DELIMITERS.values():
            raise block.error(f"FIELD_DELIMITER is {shown(word)}, which PDS3 does not have")
        rows = LabelGroup(name, 0, 0, (count,), flattened(pds3_columns.cells(block)), doc)
        table = DataObject(name, True, rows, medium="delimited", delimiter=delimiter)
    else:
        is_text = _is_text(block)
        size = block.count("ROW_BYTES", "BYTES", default=scope.stated("RECORD_BYTES"), least=1)
        prefix = block.count("ROW_PREFIX_BYTES", default=0)
        members = named_apart(
            replace(each, offset=prefix + each.offset)
            for each in pds3_columns.members(block, is_text, size)
        )
        size += prefix + block.count("ROW_SUFFIX_BYTES", default=0)
        rows = LabelGroup(name, 0, size, (count,), members, doc)
        table = DataObject(name, True, rows, medium="rows" if is_text else "bytes")
    if not rows.members:
        raise ParseError("the label describes none of its columns")
    return _with_count_compared(replace(table, alias=block.text("NAME")), block)


def _with_count_compared(table: DataObject, block: LabelBlock) -> DataObject:
    """Labels count the columns in containers, and the items of a column, in several ways."""
    stated = block.stated("COLUMNS", "FIELDS")
    kinds = [each.kind for each in block.blocks()]
    described = kinds.count("COLUMN") + kinds.count("FIELD")
    items = sum(each.stated("ITEMS") or 1 for each in block.blocks())
    if stated == items or "CONTAINER" in kinds:
        return table
    return table.with_count_compared("columns", stated, described)

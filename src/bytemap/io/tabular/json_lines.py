"""Tables as JSON Lines: an object a row, with null for what is missing."""

from __future__ import annotations

import itertools
import json
from collections.abc import Iterator, Mapping
from typing import Any, BinaryIO

import numpy as np

from bytemap.engine.text_form import EncodedText
from bytemap.errors import FormatError, ParseError, shown
from bytemap.fields.codec import CodecError
from bytemap.io.forms import Request
from bytemap.io.json.text import unique_members
from bytemap.io.tabular.candidates import Candidates
from bytemap.io.tabular.sheet import (
    BLOCK_CELLS,
    EMPTY_TEXT,
    Sheet,
    SheetPiece,
    cell_blocks,
    rows_in_block,
)
from bytemap.tables.ragged import Column, RaggedArray, as_lists
from bytemap.tables.spelling import Style, spelled
from bytemap.tables.table import Origin, Table

_STYLE = Style("null", json.encoder.encode_basestring_ascii, '"{}"'.format)
# Numbers stay text, so that the schema types them as it does the cells of a CSV file.
_DECODER = json.JSONDecoder(
    parse_float=str, parse_int=str, parse_constant=str, object_pairs_hook=unique_members
)
_CELLS = {None: "", "": EMPTY_TEXT, True: "true", False: "false"}
_MOST_DIMENSIONS = 8
_MOST_KEYS = 1 << 16


def _template(members: Mapping[str, str]) -> str:
    pairs = (f"{json.dumps(name).replace('%', '%%')}: {text}" for name, text in members.items())
    return "{" + ", ".join(pairs) + "}\n"


def _write_rows(table: Table, stream: BinaryIO) -> None:
    if len(table) > 1 and sum(map(_size, table.values())) > BLOCK_CELLS:
        _write_rows(table[: len(table) // 2], stream)
        _write_rows(table[len(table) // 2 :], stream)
        return
    line = _template(dict.fromkeys(table, "%s"))
    rows = zip(*map(_json_rows, table.values()), strict=True)
    stream.write("".join(map(line.__mod__, rows)).encode())


def _size(column: Column) -> int:
    return len(column) + _size(column.values) if isinstance(column, RaggedArray) else column.size


def _json_rows(column: Column, in_list: bool = False) -> list[str]:
    """JSON for each row. Null at the end of a list may be padding, so there NaN is spelled out."""
    if isinstance(column, RaggedArray):
        items, ends = _json_rows(column.values, True), itertools.pairwise(column.offsets.tolist())
        return [f"[{', '.join(items[start:stop])}]" for start, stop in ends]
    cells, places = spelled(column, _STYLE), _places(column.shape[1:])
    if in_list and column.dtype.kind == "f":
        cells[np.ma.filled(np.isnan(column), False)] = '"NaN"'
    return cells.tolist() if column.ndim == 1 else [places % tuple(row.flat) for row in cells]


def _places(shape: tuple[int, ...]) -> str:
    return "[" + ", ".join([_places(shape[1:])] * shape[0]) + "]" if shape else "%s"


class LinesSheet(Sheet):
    """A key that a line lacks is missing there. An inner object's keys get dotted names."""

    def __init__(self, data: memoryview, request: Request, candidates: Candidates) -> None:
        self._name = str(request.source)
        self._text = EncodedText(data, self._name, request.encoding)
        keys: dict[str, Any] = {}
        self._ragged: set[str] = set()
        for line, _, row in self._rows():
            if list in map(type, row.values()):
                self._ragged.update(key for key in row if _is_ragged(row[key], keys.get(key)))
            keys |= row
            if len(keys) > _MOST_KEYS:
                raise ParseError(f"there are over {_MOST_KEYS} keys", file=self._name, line=line)
        if not keys and candidates.schema is None:
            raise FormatError(f"{self._name} has no rows to tell its format by; use --schema")
        self.headings = list(keys)

    @classmethod
    def write(cls, tables: Iterator[Table], stream: BinaryIO, origin: Origin | None) -> None:
        for table in tables:
            # Rows without any cell go the general way too.
            if any(isinstance(each, RaggedArray) or not each.size for each in table.values()):
                _write_rows(table, stream)
                continue
            line = _template({name: _places(column.shape[1:]) for name, column in table.items()})
            for cells in cell_blocks(table, _STYLE):
                stream.write("".join(map(line.__mod__, zip(*cells, strict=True))).encode())

    def blocks(self) -> Iterator[SheetPiece]:
        rows: dict[int, dict[str, Any]] = {}
        # A row counts as wide as the table, even if it leaves keys out.
        longest = len(self.headings)
        for line, length, row in self._rows():
            if len(rows) >= rows_in_block(longest := max(longest, length)):
                yield SheetPiece([self._column(key, rows) for key in self.headings], list(rows))
                rows, longest = {}, max(length, len(self.headings))
            rows[line] = row
        if rows:
            yield SheetPiece([self._column(key, rows) for key in self.headings], list(rows))

    def _column(self, key: str, rows: dict[int, dict[str, Any]]) -> Column:
        try:
            return _cells([row.get(key) for row in rows.values()], key in self._ragged)
        except CodecError as error:
            found, line = shown(error.found), list(rows)[error.row or 0]
            raise ParseError(
                found=found, expected=error.expected, file=self._name, path=(key,), line=line
            ) from None

    def _rows(self) -> Iterator[tuple[int, int, dict[str, Any]]]:
        for number, line in enumerate(self._text.lines(), 1):
            if not line.isspace():
                try:
                    yield number, len(line), _row(line)
                except ParseError as error:
                    error.file, error.line = self._name, number
                    raise


def _row(line: str) -> dict[str, Any]:
    try:
        row = _DECODER.decode(line.rstrip())
        if not isinstance(row, dict):
            raise ParseError(found=shown(line.strip()), expected="one JSON object on each line")
        return unique_members(list(_flattened(row))) if line.count("{") > 1 else row
    except json.JSONDecodeError as error:
        message = f"not valid JSON: {error.msg}; each line must hold one whole object"
        raise ParseError(message, column=error.colno) from None
    except RecursionError:
        raise ParseError("the JSON nests too deep") from None


def _flattened(row: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in row.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _is_ragged(value: Any, earlier: Any) -> bool:
    """Whether a list shows that its column is not padded."""
    if not isinstance(value, list):
        return False
    return value[-1:] == ["NaN"] or (isinstance(earlier, list) and len(earlier) != len(value))


def _cells(values: list[Any], keep_ragged: bool, depth: int = 0) -> Column:
    """Values as cells. A CodecError holds the index of the bad value."""
    if not set(map(type, values)) & {list, dict}:
        return np.fromiter(map(_CELLS.get, values, values), object, len(values))
    for index, value in enumerate(values):
        if depth == _MOST_DIMENSIONS or not isinstance(value, list | None):
            error = CodecError("a value in every row, or lists of one depth", value)
            error.row = index
            raise error
    lengths = [len(value or ()) for value in values]
    try:
        items = _cells([item for value in values for item in value or ()], False, depth + 1)
    except CodecError as inner:
        inner.row = int(np.searchsorted(np.cumsum(lengths), inner.row or 0, "right"))
        raise
    return as_lists(items, lengths, keep_ragged)

"""Tables as JSON Lines: an object a row, with null for what is missing."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping
from typing import Any, BinaryIO

import numpy as np

from bytemap.engine.text_form import EncodedText
from bytemap.errors import FormatError, ParseError, shown
from bytemap.fields.codec import Array, CodecError
from bytemap.io.forms import Request
from bytemap.io.json.text import unique_members
from bytemap.io.tabular.candidates import Candidates
from bytemap.io.tabular.sheet import EMPTY_TEXT, Sheet, SheetPiece, cell_blocks, rows_in_block
from bytemap.tables.spelling import Style
from bytemap.tables.table import Table

_STYLE = Style("null", json.encoder.encode_basestring_ascii, '"{}"'.format)
# Numbers stay text, so that the schema types them as it does the cells of a CSV file.
_DECODER = json.JSONDecoder(
    parse_float=str, parse_int=str, parse_constant=str, object_pairs_hook=unique_members
)
_CELLS = {None: "", "": EMPTY_TEXT, True: "true", False: "false"}
_MOST_DIMENSIONS = 8
_MOST_ITEMS = 1 << 24
_MOST_KEYS = 1 << 16


def _places(shape: tuple[int, ...]) -> str:
    return "[" + ", ".join([_places(shape[1:])] * shape[0]) + "]" if shape else "%s"


class LinesSheet(Sheet):
    """A key that a line lacks is missing there. An inner object's keys get dotted names."""

    def __init__(self, data: memoryview, request: Request, candidates: Candidates) -> None:
        self._name = str(request.source)
        self._text = EncodedText(data, self._name, request.encoding)
        keys: dict[str, Any] = {}
        for line, _, row in self._rows():
            keys |= row
            if len(keys) > _MOST_KEYS:
                raise ParseError(f"there are over {_MOST_KEYS} keys", file=self._name, line=line)
        if not keys and candidates.schema is None:
            raise FormatError(f"{self._name} has no rows to tell its format by; use --schema")
        self.headings = list(keys)

    @classmethod
    def write(cls, tables: Iterator[Table], stream: BinaryIO, about: Mapping[str, str]) -> None:
        for table in tables:
            members = (
                f"{json.dumps(name).replace('%', '%%')}: {_places(column.shape[1:])}"
                for name, column in table.items()
            )
            template = "{" + ", ".join(members) + "}\n"
            for cells in cell_blocks(table, _STYLE):
                stream.write((template * len(cells) % tuple(cells.ravel().tolist())).encode())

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

    def _column(self, key: str, rows: dict[int, dict[str, Any]]) -> Array:
        try:
            return _cells([row.get(key) for row in rows.values()])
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


def _cells(values: list[Any], depth: int = 0) -> Array:
    """Values as cells. Lists are padded to the longest, and a CodecError names the bad value."""
    kinds = set(map(type, values))
    if not kinds & {list, dict}:
        return np.fromiter(map(_CELLS.get, values, values), object, len(values))
    longest = max(len(each) if isinstance(each, list) else 0 for each in values)
    is_too_large = depth == _MOST_DIMENSIONS or longest * len(values) > _MOST_ITEMS
    items: list[Any] = []
    for index, value in enumerate(values):
        if is_too_large or not isinstance(value, list | None):
            error = CodecError(
                "values in every row, or lists of one depth and similar length", value
            )
            error.row = index
            raise error
        items += (value or []) + [None] * (longest - len(value or []))
    try:
        cells = _cells(items, depth + 1)
    except CodecError as inner:
        inner.row = (inner.row or 0) // longest
        raise
    return cells.reshape(len(values), longest, *cells.shape[1:])

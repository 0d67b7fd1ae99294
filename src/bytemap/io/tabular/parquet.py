"""Tables as Parquet, a row group a piece. The metadata holds the origin, under `bytemap`."""

from __future__ import annotations

import contextlib
import dataclasses
import itertools
from collections.abc import Iterator, Mapping
from typing import Any, BinaryIO

import numpy as np

from bytemap.errors import ParseError, RequestError
from bytemap.fields.codec import Array
from bytemap.io.forms import Request
from bytemap.io.json import text as json_text
from bytemap.io.tabular.candidates import Candidates
from bytemap.io.tabular.sheet import EMPTY_TEXT, Sheet, SheetPiece, checked, described
from bytemap.registry import require
from bytemap.tables.intake import column_of
from bytemap.tables.missing import missing_in
from bytemap.tables.table import Table

_KEY = b"bytemap"
_BLOCK_BYTES = 1 << 22


def _cast(piece: Any, schema: Any) -> Any:
    try:
        return piece.cast(schema)
    except (ValueError, NotImplementedError) as error:
        raise RequestError(f"the pieces of a table must have the same types: {error}") from None


class ParquetSheet(Sheet):
    """Columns keep their types, but text is typed by the schema as the cells of a CSV file are."""

    holds_origin = True

    def __init__(self, data: memoryview, request: Request, candidates: Candidates) -> None:
        self._name, self._arrow = str(request.source), require("pyarrow", "arrow")
        self._data = self._arrow.py_buffer(data)
        with self._reporting():
            file = self._open()
            self.headings, self.rows = file.schema_arrow.names, file.metadata.num_rows
            self._step = max(_BLOCK_BYTES // _bytes_in_row(file), 1)
            stated = (file.schema_arrow.metadata or {}).get(_KEY)
        if stated is not None:
            parsed = json_text.loads(stated.decode(errors="replace"), f"{self._name}, metadata")
            self.origin = checked(parsed, self._name)

    @classmethod
    def write(cls, tables: Iterator[Table], stream: BinaryIO, about: Mapping[str, str]) -> None:
        parquet = require("pyarrow.parquet", "arrow")
        first = next(tables)
        schema = first.to_arrow().schema
        if first.origin is not None:
            bare = dataclasses.replace(first.origin, context={})
            schema = schema.with_metadata(
                {_KEY: described(first.origin, about) or described(bare, about)}
            )
        options = {"compression": "zstd", "write_page_checksum": True}
        with parquet.ParquetWriter(stream, schema, **options) as writer:
            for table in itertools.chain([first], tables):
                if len(table):
                    writer.write_table(_cast(table.to_arrow(), schema))

    def blocks(self) -> Iterator[SheetPiece]:
        with self._reporting():
            file = self._open()
            if not self.rows:
                empty = (self._arrow.array([], each.type) for each in file.schema_arrow)
                yield SheetPiece([_cells(column_of(each)) for each in empty])
            for group in range(file.num_row_groups):
                for batch in file.iter_batches(self._step, [group], use_threads=False):
                    yield SheetPiece([_cells(column_of(each)) for each in batch.columns])

    def _open(self) -> Any:
        parquet = require("pyarrow.parquet", "arrow")
        return parquet.ParquetFile(
            self._arrow.BufferReader(self._data), page_checksum_verification=True
        )

    @contextlib.contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except (self._arrow.ArrowException, OSError, ValueError) as error:
            reason = str(error).partition("\n")[0]
            raise ParseError(f"not valid Parquet: {reason}", file=self._name) from None


def _bytes_in_row(file: Any) -> int:
    """About how much a row holds, judged by the first few.

    A column's own metadata would tell, but where that is damaged, pyarrow ends the process.
    """
    batches = file.iter_batches(16, [0], use_threads=False) if file.num_row_groups else ()
    batch = next(iter(batches), None)
    return max(int(batch.nbytes) // len(batch), 1) if batch else 1


def _cells(column: Array) -> Array:
    if column.dtype.kind != "O":
        return column
    cells = np.full(column.shape, "", object)
    present = ~missing_in(column)
    items = np.ma.getdata(column)[present].tolist()
    cells[present] = [
        (each.hex() if isinstance(each, bytes) else str(each)) or EMPTY_TEXT for each in items
    ]
    return cells

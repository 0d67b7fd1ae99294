"""Tables as Parquet, a row group a piece. The metadata holds the origin, under `bytemap`."""

from __future__ import annotations

import contextlib
import itertools
import json
from collections.abc import Iterator
from typing import Any, BinaryIO

import numpy as np

from bytemap.errors import ParseError, RequestError
from bytemap.fields.codec import Array
from bytemap.io.forms import Request
from bytemap.io.tabular.candidates import Candidates
from bytemap.io.tabular.sheet import EMPTY_TEXT, Sheet, SheetPiece
from bytemap.registry import require
from bytemap.tables.columns import from_arrow
from bytemap.tables.frames import to_arrow
from bytemap.tables.intake import PANDAS_ATTRS, is_ragged, origin_in, range_indices
from bytemap.tables.metadata import KEY
from bytemap.tables.missing import missing_in
from bytemap.tables.ragged import map_items
from bytemap.tables.spelling import object_text
from bytemap.tables.table import Origin, Table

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
            schema, rows = file.schema_arrow, file.metadata.num_rows
            self._step = max(_BLOCK_BYTES // _bytes_in_row(file), 1)
            indices = range_indices(schema, rows)
            self._indices = {n: each for n, each in indices.items() if candidates.recognised([n])}
            self.headings, self.rows = [*schema.names, *self._indices], rows
        self.origin = origin_in(schema, self._name)

    @classmethod
    def write(cls, tables: Iterator[Table], stream: BinaryIO, origin: Origin | None) -> None:
        parquet = require("pyarrow.parquet", "arrow")
        pieces = (to_arrow(dict(table.items()), table.info) for table in tables)
        schema = (first := next(pieces)).schema
        if origin is not None:
            # pandas drops the first entry, but takes the second for `attrs` and saves it again.
            carried = {KEY: origin.to_json()}
            schema = schema.with_metadata({**carried, PANDAS_ATTRS.decode(): json.dumps(carried)})
        options = {"compression": "zstd", "write_page_checksum": True}
        with parquet.ParquetWriter(stream, schema, **options) as writer:
            for piece in filter(len, itertools.chain([first], pieces)):
                writer.write_table(_cast(piece, schema))

    def blocks(self) -> Iterator[SheetPiece]:
        with self._reporting():
            file, start = self._open(), 0
            groups = range(file.num_row_groups)
            batches = (
                b for n in groups for b in file.iter_batches(self._step, [n], use_threads=False)
            )
            for batch in batches if self.rows else [file.schema_arrow.empty_table()]:
                pairs = zip(batch.columns, file.schema_arrow, strict=True)
                columns = [map_items(_cells, from_arrow(a, is_ragged(field))) for a, field in pairs]
                rows = slice(start, start := start + len(batch))
                columns += [np.array(each[rows], np.int64) for each in self._indices.values()]
                yield SheetPiece(columns)

    def _open(self) -> Any:
        parquet = require("pyarrow.parquet", "arrow")
        return parquet.ParquetFile(
            self._arrow.BufferReader(self._data), page_checksum_verification=True
        )

    @contextlib.contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except (self._arrow.ArrowException, OSError, ValueError, TypeError, KeyError) as error:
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
    cells[present] = [(x if isinstance(x, bytes) else object_text(x)) or EMPTY_TEXT for x in items]
    return cells

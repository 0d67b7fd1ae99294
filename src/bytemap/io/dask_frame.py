"""A large table as a Dask dataframe. Each partition opens the file, and decodes only its rows."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from bytemap import storage
from bytemap.engine.schema import Schema, SchemaLike, load_schema
from bytemap.engine.threads import single_threaded
from bytemap.errors import FileError, RequestError, shown
from bytemap.files.file import Partition, PartitionPlace
from bytemap.files.opening import open_file
from bytemap.registry import require
from bytemap.tables.frames import arrow_array, series
from bytemap.tables.ragged import RaggedArray
from bytemap.tables.table import Table


def read_dask(
    path: storage.FilePath,
    schema: SchemaLike | None = None,
    record: str | None = None,
    columns: Sequence[str] | None = None,
    *,
    partition_rows: int | None = None,
    ragged: bool = False,
) -> Any:
    """As `read_table`, but a lazy `dask.dataframe.DataFrame`. Every worker must see `path`.

    A partition covers `partition_rows` records of the file, of any record type; by default
    about 16 MB. Records that vary in size are indexed once, here, and not again by each worker.

    >>> bytemap.read_dask("sample_dast5.dat", partition_rows=2).npartitions
    2
    """
    dataframe = require("dask.dataframe", "dask")
    if partition_rows is not None and partition_rows < 1:
        raise RequestError(f"partition_rows is at least 1, not {shown(partition_rows)}")
    if not isinstance(path, str | os.PathLike) or storage.is_standard(path):
        raise RequestError(f"read_dask needs a path that its workers can open, not {shown(path)}")
    path = os.path.abspath(storage.name_of(path))
    stated = None if schema is None else load_schema(schema)
    with open_file(path, stated) as opened:
        file, record = opened._table_file(record)
        path = path if file is opened else os.path.abspath(file.name)
        first = next(file.chunks(record, columns, rows=1, ragged=ragged))
        record = first.origin.record if first.origin else record
        partitions = file._partitions(record, columns, partition_rows, ragged=ragged)
        places = [
            _Place(number, each.place if isinstance(each, Partition) else None)
            for number, each in enumerate(partitions)
        ]
        # A user's schema may have been found through a variable that the workers lack.
        stated = stated if file.schema.is_bundled else file.schema
    meta = _frame(first[:0])
    arguments = (path, _state(path), stated, record, partition_rows, ragged, first.columns)
    # Dask would take arrays and bytes for text, and turn them into strings.
    with require("dask", "dask").config.set({"dataframe.convert-string": False}):
        return dataframe.from_map(_partition, places, args=arguments, meta=meta, label="bytemap")


@dataclass(frozen=True)
class _Place:
    """Which partition a task reads."""

    number: int
    indexed: PartitionPlace | None


def _partition(
    place: _Place,
    path: str,
    state: tuple[int, int],
    schema: Schema | None,
    record: str | None,
    rows: int | None,
    ragged: bool,
    all_columns: list[str],
    columns: list[str] | None = None,
) -> Any:
    """Dask passes `columns` when a computation needs only some of them."""
    with open_file(path, schema) as file, single_threaded():
        if _state(path) != state:
            raise FileError(f"{path} has changed since it was opened as a Dask dataframe")
        wanted = all_columns if columns is None else columns or all_columns[:1]
        if place.indexed is None:
            table = file._partitions(record, wanted, rows, ragged=ragged)[place.number]()
        else:
            table = file._read_partition(place.indexed, wanted)
    frame = _frame(table)
    return frame if columns is None else frame[columns]


def _frame(table: Table) -> Any:
    """Dask must know each column's type beforehand, so none may depend on a partition's values."""
    from bytemap.io.dask_cells import CellsArray

    pandas, columns = require("pandas"), {}
    for name, column in table.items():
        if isinstance(column, RaggedArray) or column.ndim > 1 or column.dtype.kind in "VO":
            columns[name] = CellsArray(arrow_array(column))
        else:
            columns[name] = series(column, always_nullable=True)
    frame = pandas.DataFrame(columns)
    frame.attrs["units"] = {name: each.unit for name, each in table.info.items() if each.unit}
    return frame


def _state(path: str) -> tuple[int, int]:
    """Among a task's arguments, this also keeps Dask from reusing the results of an older file."""
    status = os.stat(path)
    return status.st_size, status.st_mtime_ns

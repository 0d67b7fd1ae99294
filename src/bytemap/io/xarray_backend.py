"""Files as xarray datasets. xarray imports this module whenever it opens any file."""

from __future__ import annotations

import functools
import os
import re
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
import xarray
from xarray.backends import BackendEntrypoint, CachingFileManager

from bytemap import registry
from bytemap.engine.schema import SchemaLike
from bytemap.errors import RequestError, printable, shown
from bytemap.fields.codec import Array
from bytemap.files.file import File
from bytemap.files.opening import open_file
from bytemap.tables.table import ColumnInfo

_AREA_NAME = re.compile(r"AREA\d{4}(\.gz)?|.*\.(area|ara)(\.gz)?", re.IGNORECASE)


class BytemapBackend(BackendEntrypoint):
    """Opens an area as an image, and any other file that holds a table along `record`."""

    description = "McIDAS AREA images, and any file of records that a bytemap schema describes"
    open_dataset_parameters = ("filename_or_obj", "drop_variables", "schema", "record", "columns")

    def open_dataset(
        self,
        filename_or_obj: Any,
        *,
        drop_variables: str | Iterable[str] | None = None,
        schema: SchemaLike | None = None,
        record: str | None = None,
        columns: Sequence[str] | None = None,
    ) -> xarray.Dataset:
        if not isinstance(filename_or_obj, str | os.PathLike):
            raise RequestError(f"the bytemap engine takes a path, not {shown(filename_or_obj)}")
        path = os.path.abspath(os.path.expanduser(filename_or_obj))
        manager = CachingFileManager(_Handle, path, schema, mode="r")
        dataset = dataset_of(functools.partial(_acquire, manager), record, columns)
        dataset = dataset.drop_vars(drop_variables or [], errors="ignore")
        dataset.set_close(manager.close)
        return dataset

    def guess_can_open(self, filename_or_obj: Any) -> bool:
        """Decide by the name alone, so that opening other engines' files costs nothing."""
        is_path = isinstance(filename_or_obj, str | os.PathLike)
        return is_path and bool(_AREA_NAME.fullmatch(os.path.basename(filename_or_obj)))


class _Handle:
    """An opened file in xarray's cache, which limits how many are open and can be pickled."""

    def __init__(self, path: str, schema: SchemaLike | None, mode: str) -> None:
        self.file: File = open_file(path, schema)

    def close(self) -> None:
        """Another thread may still be reading, so the file closes when its last user drops it."""


def _acquire(manager: CachingFileManager[_Handle]) -> File:
    return manager.acquire().file


def dataset_of(
    opened: Callable[[], File], record: str | None = None, columns: Sequence[str] | None = None
) -> xarray.Dataset:
    """A file's dataset; a table if `record` or `columns` is given. `opened()` returns the file."""
    own = registry.format_of(opened().schema).dataset
    if own is not None and record is None and columns is None:
        dataset: xarray.Dataset = registry.load(own)(opened)
        return dataset
    return _table_dataset(opened(), record, columns)


def _table_dataset(file: File, record: str | None, columns: Sequence[str] | None) -> xarray.Dataset:
    """A column with several values a row gets dimensions of its own: `position_1` and so on."""
    table = file.table(record, columns)
    dimension = "row" if "record" in table else "record"
    variables = {}
    for name, column in table.items():
        if column.dtype.itemsize and all(column.shape[1:]):
            values = _plain(column)
            dimensions = [dimension, *(f"{name}_{axis}" for axis in range(1, values.ndim))]
            variables[name] = (dimensions, values, _attributes(table.info[name], values))
    about = {"title": file.schema.title, "source": "; ".join(file.schema.model.sources)}
    return xarray.Dataset(variables, attrs={name: text for name, text in about.items() if text})


def _plain(column: Array) -> Array:
    """A column without its mask: missing is NaN, NaT or empty text. Bytes become small numbers."""
    values, missing = np.ma.getdata(column), np.ma.getmaskarray(column)
    if values.dtype.kind == "V":
        values = np.ascontiguousarray(values)[..., None].view(np.uint8)
        missing = missing[..., None]
    if values.dtype == np.float16:
        values = values.astype(np.float32)
    if not missing.any():
        return values
    if values.dtype.kind in "mM":
        return np.where(missing, np.array("NaT", values.dtype), values)
    return np.where(missing, np.nan if values.dtype.kind in "biuf" else "", values)


def _attributes(info: ColumnInfo, values: Array) -> dict[str, Any]:
    about: dict[str, Any] = {
        "long_name": printable(info.doc),
        "units": "" if values.dtype.kind in "mM" else printable(info.unit),
    }
    about = {name: text for name, text in about.items() if text}
    if info.codes and values.dtype.kind in "iuf":
        about["flag_values"] = np.array(list(info.codes)).astype(values.dtype)
        about["flag_meanings"] = " ".join(re.sub(r"\W+", "_", name) for name in info.codes.values())
    return about

"""`xarray.open_dataset(path, engine="bytemap")`. xarray imports this whenever it opens any file."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Sequence
from typing import Any

import xarray
from xarray.backends import BackendEntrypoint, CachingFileManager

from bytemap.engine.schema import SchemaLike
from bytemap.errors import RequestError, shown
from bytemap.files.file import File
from bytemap.files.opening import open_file
from bytemap.io.datasets import dataset_of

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
        source = _Source(os.path.abspath(os.path.expanduser(filename_or_obj)), schema)
        dataset = dataset_of(source, record, columns).drop_vars(
            drop_variables or [], errors="ignore"
        )
        dataset.set_close(source.close)
        return dataset

    def guess_can_open(self, filename_or_obj: Any) -> bool:
        """By name only, so that other engines keep their files and pay nothing."""
        is_path = isinstance(filename_or_obj, str | os.PathLike)
        return is_path and bool(_AREA_NAME.fullmatch(os.path.basename(filename_or_obj)))


class _Source:
    """Gives the opened file. It can be pickled, and xarray bounds how many are open at once."""

    def __init__(self, path: str, schema: SchemaLike | None) -> None:
        self._manager = CachingFileManager(_Handle, path, schema, mode="r")

    def __call__(self) -> File:
        return self._manager.acquire().file

    def close(self) -> None:
        self._manager.close()


class _Handle:
    def __init__(self, path: str, schema: SchemaLike | None, mode: str) -> None:
        self.file: File = open_file(path, schema)

    def close(self) -> None:
        """Another thread may still be reading, so the file is left to go with its last user."""

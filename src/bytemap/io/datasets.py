"""Files as xarray datasets: an area as an image, and any other file as a table."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from bytemap import registry
from bytemap.errors import printable
from bytemap.fields.codec import Array
from bytemap.files.file import File
from bytemap.tables.table import ColumnInfo

if TYPE_CHECKING:
    import xarray


def dataset_of(
    opened: Callable[[], File], record: str | None = None, columns: Sequence[str] | None = None
) -> xarray.Dataset:
    """`opened()` gives the file whenever it is needed. A record or columns ask for a table."""
    registry.require("xarray", "xarray")
    own = registry.format_of(opened().schema).dataset
    if own is not None and record is None and columns is None:
        dataset: xarray.Dataset = registry.load(own)(opened)
        return dataset
    return _table_dataset(opened(), record, columns)


def _table_dataset(file: File, record: str | None, columns: Sequence[str] | None) -> xarray.Dataset:
    """A column with several values a row gets dimensions of its own: `position_1` and so on."""
    import xarray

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

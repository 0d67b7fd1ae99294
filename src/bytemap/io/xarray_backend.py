"""Files as xarray datasets. xarray imports this module whenever it opens any file."""

from __future__ import annotations

import functools
import os
import re
import warnings
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray
from xarray.backends import BackendEntrypoint, CachingFileManager

from bytemap import registry
from bytemap.engine.schema import SchemaLike
from bytemap.errors import BytemapWarning, RequestError, printable, shown
from bytemap.fields.codec import Array
from bytemap.files.file import File
from bytemap.files.opening import open_file
from bytemap.tables.table import ColumnInfo

_AREA_NAME = re.compile(r"AREA\d{4}(\.gz)?|.*\.(area|ara)(\.gz)?", re.IGNORECASE)
_EXACT_IN_FLOAT = 1 << 53


class BytemapBackend(BackendEntrypoint):
    """Opens an area as an image, and any other file that holds a table along `record`."""

    description = "McIDAS AREA images, and any file of records that a bytemap schema describes"
    open_dataset_parameters = (
        *("filename_or_obj", "drop_variables", "schema", "record", "columns", "mask_and_scale"),
        *("decode_times", "decode_timedelta", "use_cftime", "decode_coords", "concat_characters"),
    )

    def open_dataset(
        self,
        filename_or_obj: Any,
        *,
        drop_variables: str | Iterable[str] | None = None,
        schema: SchemaLike | None = None,
        record: str | None = None,
        columns: Sequence[str] | None = None,
        mask_and_scale: bool | Mapping[str, bool] = True,
        decode_times: Any = True,
        decode_timedelta: Any = None,
        use_cftime: Any = None,
        decode_coords: bool | str = True,
        concat_characters: Any = True,
    ) -> xarray.Dataset:
        """The last six arguments are xarray's. Text is never stored as single characters."""
        if not isinstance(filename_or_obj, str | os.PathLike):
            raise RequestError(f"the bytemap engine takes a path, not {shown(filename_or_obj)}")
        path = os.path.abspath(os.path.expanduser(filename_or_obj))
        manager = CachingFileManager(_Handle, path, schema, mode="r")
        dataset = dataset_of(functools.partial(_acquire, manager), record, columns, mask_and_scale)
        dataset = _with_times(dataset, decode_times, decode_timedelta, use_cftime)
        dataset = _with_coordinates(dataset, decode_coords)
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
    opened: Callable[[], File],
    record: str | None = None,
    columns: Sequence[str] | None = None,
    mask_and_scale: bool | Mapping[str, bool] | None = None,
) -> xarray.Dataset:
    """A file's dataset; a table if `record` or `columns` is given. `opened()` returns the file.

    Whole numbers of which some are missing become floats, unless `mask_and_scale` is false or a
    float would round them. They then keep their type and get a `_FillValue`, which in the second
    case gives a warning. None is for a caller that handles `_FillValue`, and gives no warning.
    """
    own, arrays = opened().format.dataset, opened().format.arrays
    if arrays is not None and columns is None:
        found: xarray.Dataset | None = registry.load(arrays)(
            opened(), record, mask_and_scale is not False
        )
        if found is not None:
            return found
    if own is not None and record is None and columns is None:
        dataset: xarray.Dataset = registry.load(own)(opened)
        return dataset
    return _table_dataset(opened(), record, columns, mask_and_scale)


def _table_dataset(
    file: File, record: str | None, columns: Sequence[str] | None, mask_and_scale: Any
) -> xarray.Dataset:
    """A column with several values a row gets dimensions of its own: `position_1` and so on."""
    table = file.table(record, columns)
    dimension = "row" if "record" in table else "record"
    variables = {}
    for name, column in table.items():
        if column.dtype.itemsize and all(column.shape[1:]):
            masks = _option(mask_and_scale, name, True)
            fill = _fill_value(column, always=masks is not None and not masks)
            values = _plain(column if fill is None else np.ma.filled(column, fill))
            attributes = _attributes(table.info[name], values)
            if fill is not None:
                attributes["_FillValue"] = fill
                if masks:
                    warnings.warn(
                        f"{file.name}: {name} has whole numbers that a float would round, so its "
                        f"missing values are {fill} and not NaN",
                        BytemapWarning,
                        stacklevel=2,
                    )
            dimensions = [dimension, *(f"{name}_{axis}" for axis in range(1, values.ndim))]
            variables[name] = (dimensions, values, attributes)
    schema = file._table_file(record)[0].schema
    about = {"title": schema.title, "source": "; ".join(schema.model.sources)}
    return xarray.Dataset(variables, attrs={name: text for name, text in about.items() if text})


def _option(option: Any, name: Hashable, default: Any) -> Any:
    """One of xarray's options for a variable. Each may be given as a mapping by variable."""
    return option.get(name, default) if isinstance(option, Mapping) else option


def _with_times(dataset: xarray.Dataset, times: Any, spans: Any, cftime: Any) -> xarray.Dataset:
    """Where an option asks, times become CF's numbers, which xarray then decodes as asked."""
    for name, variable in list(dataset.variables.items()):
        if variable.dtype.kind not in "mM":
            continue
        options = {"decode_times": _option(times, name, True)}
        if variable.dtype.kind == "M":
            options["use_cftime"] = _option(cftime, name, None)
        else:
            options = {"decode_timedelta": _option(spans, name, None)} | options
        asked = [each for each in options.values() if each is not None]
        if asked[:1] in ([], [True]) and not options.get("use_cftime"):
            continue
        encoded = xarray.conventions.encode_cf_variable(variable.to_base_variable(), name=name)
        if (missing := np.isnat(variable.values)).any():
            encoded = encoded.copy(data=np.where(missing, np.nan, encoded.values))
        decoded = xarray.decode_cf(xarray.Dataset({"value": encoded}), **options)
        dataset[name] = decoded.variables["value"]
    return dataset


def _with_coordinates(dataset: xarray.Dataset, decode: bool | str) -> xarray.Dataset:
    """Name coordinates and the grid mapping as xarray does for a NetCDF file."""
    auxiliary = [str(name) for name in dataset.coords if name not in dataset.dims]
    for variable in dataset.data_vars.values():
        if not decode and auxiliary:
            variable.attrs["coordinates"] = " ".join(auxiliary)
        if decode == "all" and "grid_mapping" in variable.attrs:
            variable.encoding["grid_mapping"] = variable.attrs.pop("grid_mapping")
    return dataset if decode else dataset.reset_coords()


def _fill_value(column: Array, always: bool) -> Any:
    """A number that a column of whole numbers does not hold, to stand for those that are missing.

    It is None if the column can go without: nothing is missing, or floats hold its values exactly.
    """
    if column.dtype.kind not in "iu" or not np.ma.is_masked(column):
        return None
    present, limits = np.unique(np.ma.compressed(column)), np.iinfo(column.dtype)
    if not always and not ((present > _EXACT_IN_FLOAT) | (present < -_EXACT_IN_FLOAT)).any():
        return None
    last = max(limits.max - len(present), limits.min)
    candidates = np.arange(limits.max - last + 1).astype(column.dtype)
    free = np.setdiff1d(column.dtype.type(limits.max) - candidates, present)
    return free[-1] if free.size else None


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

"""NetCDF: the dataset that the xarray back end gives, with the axes that GIS tools look for."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

import numpy as np

from bytemap import registry, storage
from bytemap.errors import FileError
from bytemap.files.file import File
from bytemap.io.forms import Request

_BLOCK_VALUES = 1 << 20
_ANGLES = ("latitude", "longitude")
# Angles compress only once they are rounded. This moves a pixel by under 4 m each way.
_ANGLE_DECIMALS = 4


def write_netcdf(file: File, request: Request) -> None:
    """An image's large variables are written a block of lines at a time, in bounded memory."""
    registry.require("netCDF4", "xarray")
    registry.require("xarray", "xarray")
    from bytemap.io.xarray_backend import dataset_of

    dataset = dataset_of(lambda: file, request.record)
    if any("preferred_chunks" in each.encoding for each in dataset.variables.values()):
        dataset = _with_map_axes(dataset)
    large = [
        name for name, each in dataset.variables.items() if "preferred_chunks" in each.encoding
    ]
    with storage.writing_by_name(request.target, request.overwrite) as temporary:
        try:
            _small_part(dataset, large).to_netcdf(temporary, engine="netcdf4", auto_complex=True)
            _append(temporary, dataset, large)
        except (RuntimeError, ValueError) as error:
            raise FileError(f"{request.target}: cannot write NetCDF: {error}") from error


def _with_map_axes(image: Any) -> Any:
    """GDAL places an image by the coordinates that are named as its last two dimensions.

    It also takes the top of the image from them, so with no projection y is the negative line.
    """
    if "crs" not in image.coords:
        about = {"standard_name": "projection_x_coordinate", "axis": "X"}
        x = ("element", image.element.values.astype(float), about | {"long_name": "image element"})
        about |= {"standard_name": "projection_y_coordinate", "axis": "Y"}
        y = ("line", -image.line.values.astype(float), about | {"long_name": "minus image line"})
        image = image.assign_coords(x=x, y=y)
    elif image.crs.grid_mapping_name == "latitude_longitude":
        latitude = ("line", image.y.values, image.latitude.attrs | {"axis": "Y"})
        longitude = ("element", image.x.values, image.longitude.attrs | {"axis": "X"})
        image = image.drop_vars(["x", "y"]).assign_coords(latitude=latitude, longitude=longitude)
        return image.swap_dims(line="latitude", element="longitude")
    return image.swap_dims(line="y", element="x")


def _small_part(dataset: Any, large: list[Any]) -> Any:
    # The large variables name their own coordinates, so the file needs no global list of them.
    small = dataset.drop_vars(large).reset_coords()
    for name in dataset.coords.keys() & small.variables.keys():
        small[name].encoding["_FillValue"] = None
    for variable in small.variables.values():
        if variable.dtype.kind in "biufmM" and variable.size > 1:
            variable.encoding |= {"zlib": True, "complevel": 1}
    return small.rename(_allowed_names([*small.variables, *small.dims]))


def _allowed_names(names: list[str]) -> dict[str, str]:
    """NetCDF keeps the slash for groups, and a name must start with a letter, digit or `_`."""
    renamed: dict[str, str] = {}
    for name in dict.fromkeys(names):
        new = re.sub(r"^(?=\W)", "_", name.replace("/", "_"))
        if new != name:
            while new in names or new in renamed.values():
                new += "_"
            renamed[name] = new
    return renamed


def _append(path: Path, dataset: Any, names: list[Any]) -> None:
    auxiliary = " ".join(name for name in dataset.coords if name not in dataset.dims)
    with registry.require("netCDF4").Dataset(path, "a") as written:
        for name in names:
            variable = dataset.variables[name]
            *outer, lines, elements = variable.shape
            step = min(max(_BLOCK_VALUES // elements, 1), lines)
            target = written.createVariable(
                name,
                np.float32 if name in _ANGLES else variable.dtype,
                variable.dims,
                compression="zlib",
                complevel=4,
                shuffle=variable.encoding["shuffle"],
                least_significant_digit=_ANGLE_DECIMALS if name in _ANGLES else None,
                chunksizes=(*[1] * len(outer), step, elements),
                fill_value=np.nan,
                chunk_cache=_BLOCK_VALUES,
            )
            target.setncatts(variable.attrs)
            if auxiliary and name in dataset.data_vars:
                target.coordinates = auxiliary
            for plane in np.ndindex(*outer):
                for start in range(0, lines, step):
                    block = (*plane, slice(start, start + step))
                    target[block] = variable[block].values

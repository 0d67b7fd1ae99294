"""An area as a CF dataset. Values and positions are computed for the window that is asked for."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
import xarray
from xarray.core import indexing

from bytemap.compute.calibration import calibrate, calibrations, product_name, wavelength
from bytemap.compute.navigation import Navigation, navigation
from bytemap.compute.vectors import Floats
from bytemap.errors import Error, printable
from bytemap.files.file import File
from bytemap.formats.area.file import Area, as_area

_PLANE = ("line", "element")
_CHUNK_PIXELS = 1 << 22
_QUANTITIES = {
    "counts": {"long_name": "instrument counts"},
    "radiance": {"long_name": "radiance"},
    "temperature": {
        "long_name": "brightness temperature",
        "standard_name": "toa_brightness_temperature",
    },
    "albedo": {"long_name": "albedo, not corrected for the Sun's angle or the sensor's age"},
    "product": {},
    "brightness": {"long_name": "McIDAS grey scale, from 0 to 255"},
}
# These compress best with their bytes shuffled. The other quantities take few different values,
# each with many digits, and shuffling would triple their size.
_FEW_DIGITS = ("counts", "brightness")
_ANGLES = {
    "latitude": {"standard_name": "latitude", "units": "degrees_north"},
    "longitude": {"standard_name": "longitude", "units": "degrees_east"},
}


class _Windowed(xarray.backends.BackendArray):
    """A lazy array whose windows come from `read(area, *slices)`. It pickles if `opened` does."""

    def __init__(
        self, opened: Callable[[], File], shape: tuple[int, ...], read: Callable[..., Floats]
    ) -> None:
        self.shape, self.dtype = shape, np.dtype(np.float64)
        self._opened, self._read = opened, read

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Any:
        return indexing.explicit_indexing_adapter(
            key, self.shape, indexing.IndexingSupport.BASIC, self._window
        )

    def _window(self, key: tuple[Any, ...]) -> Any:
        slices = (each if isinstance(each, slice) else slice(each, each + 1) for each in key)
        window = self._read(self._opened(), *slices)
        return window.squeeze(tuple(n for n, each in enumerate(key) if not isinstance(each, slice)))


def dataset(opened: Callable[[], File]) -> xarray.Dataset:
    """Each quantity by (time, band, line, element). A band that cannot give it is NaN."""
    area = as_area(opened())
    down, across = area.axes
    coordinates = {
        "time": xarray.Variable("time", [area.time], {"standard_name": "time", "axis": "T"}),
        "band": xarray.Variable("band", list(area.bands), {"long_name": "band number"}),
    }
    for name, axis in zip(_PLANE, area.axes, strict=True):
        about = {"long_name": f"image {name} at full resolution"}
        coordinates[name] = xarray.Variable(name, axis.coordinates().astype(np.int64), about)
    if any(micrometres := [wavelength(area, band) for band in area.bands]):
        about = {"standard_name": "sensor_band_central_radiation_wavelength", "units": "um"}
        coordinates["wavelength"] = xarray.Variable("band", np.array(micrometres, float), about)
    attributes = _attributes(area)
    try:
        located = navigation(area)
    except Error as error:
        attributes["navigation"] = printable(str(error).removeprefix(area.name).lstrip(": "))
    else:
        attributes["navigation"] = located.type
        for index, (name, about) in enumerate(_ANGLES.items()):
            read = functools.partial(_angle, index)
            coordinates[name] = _lazy(_PLANE, _Windowed(opened, area.shape[1:], read), about, True)
        coordinates |= _projected(area, located)

    shape = 1, len(area.bands), down.size, across.size
    units = {name: unit for band in area.bands for name, unit in calibrations(area, band).items()}
    variables = {}
    for name in filter(units.__contains__, _QUANTITIES):
        about = {"long_name": product_name(area) or "", **_QUANTITIES[name], "units": units[name]}
        about["grid_mapping"] = "crs" if "crs" in coordinates else ""
        array = _Windowed(opened, shape, functools.partial(_calibrated, name))
        known = {key: text for key, text in about.items() if text}
        variables[name] = _lazy(("time", "band", *_PLANE), array, known, name in _FEW_DIGITS)
    return xarray.Dataset(variables, coordinates, attributes)


def _lazy(
    dimensions: tuple[str, ...], array: _Windowed, about: dict[str, str], shuffle: bool
) -> xarray.Variable:
    lines, elements = array.shape[-2:]
    chunks = {"line": min(max(_CHUNK_PIXELS // elements, 1), lines), "element": elements}
    encoding = {
        "preferred_chunks": {name: chunks.get(name, 1) for name in dimensions},
        "shuffle": shuffle,
    }
    return xarray.Variable(dimensions, indexing.LazilyIndexedArray(array), about, encoding)


def _angle(index: int, area: Area, lines: slice, elements: slice) -> Floats:
    return navigation(area).grid(lines, elements)[index]


def _calibrated(
    name: str, area: Area, times: slice, bands: slice, lines: slice, elements: slice
) -> Floats:
    numbers = area.bands[bands]
    plane = len(area.axes[0].indices(lines)), len(area.axes[1].indices(elements))
    window = np.full((1, len(numbers), *plane), np.nan)
    for index, band in enumerate(numbers):
        if name in calibrations(area, band):
            window[0, index] = calibrate(area, band, name, lines=lines, elements=elements)
    return window[times]


def _projected(area: Area, located: Navigation) -> dict[str, xarray.Variable]:
    """The grid mapping, and the coordinates that go with it."""
    if located.projection is None:
        return {}
    mapping = {**located.projection.grid_mapping, "proj4": located.proj}
    x, y = located.to_projection(*(axis.coordinates() for axis in area.axes))
    about_x = {"standard_name": "projection_x_coordinate", "units": "m", "axis": "X"}
    about_y = {"standard_name": "projection_y_coordinate", "units": "m", "axis": "Y"}
    if mapping["grid_mapping_name"] == "latitude_longitude":
        about_x = {"long_name": "longitude of the element", "units": "degree", "axis": "X"}
        about_y = {"long_name": "latitude of the line", "units": "degree", "axis": "Y"}
    return {
        "x": xarray.Variable("element", x, about_x),
        "y": xarray.Variable("line", y, about_y),
        "crs": xarray.Variable((), np.int32(0), mapping),
    }


def _attributes(area: Area) -> dict[str, Any]:
    words = area.directory
    texts = {
        "Conventions": "CF-1.9",
        "title": area.schema.title,
        "source": area.sensor,
        "source_type": words["source_type"],
        "calibration_type": words["calibration_type"],
        "comment": words["memo"],
        "history": "\n".join(area.comments),
    }
    return {name: printable(text) for name, text in texts.items() if text}

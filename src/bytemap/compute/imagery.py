"""Make, cut, remap and probe areas."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from bytemap.compute.calibration import calibrate, calibrations, product_name, wavelength
from bytemap.compute.navigation import Navigation, navigation
from bytemap.compute.remapping import as_box, remap
from bytemap.errors import Error, RequestError, shown
from bytemap.formats.area.file import Area, as_area
from bytemap.formats.area.grid import Window, as_slice, is_whole
from bytemap.formats.area.writing import cut, make_area

__all__ = ["make_area", "probe", "remap", "subset"]

_BOX_SAMPLES = 65


def subset(
    area: Area,
    *,
    lines: Window = None,
    elements: Window = None,
    bands: Sequence[int] | None = None,
    box: Sequence[float] | None = None,
    step: int = 1,
) -> Area:
    """A new area whose navigation is still right, with a comment card added.

    `lines` and `elements` are slices in area coordinates, of which `step` keeps every nth. `box` is
    (south, north, west, east), and narrows them to the pixels whose centres lie in it.

        subset(area, box=(20, 35, -100, -75), bands=[4]).save("gulf.area")
    """
    down, across = as_area(area).axes
    rows, columns = down.indices(lines), across.indices(elements)
    if not is_whole(step) or step < 1:
        raise RequestError(f"step is a whole number from 1, not {shown(step)}")
    rows, columns = rows[::step], columns[::step]
    if box is not None:
        rows, columns = _in_box(area, rows, columns, box)
    numbers = area.bands if bands is None else [area.band_number(band) for band in np.ravel(bands)]
    return cut(area, rows, columns, numbers)


def _in_box(area: Area, rows: range, columns: range, box: Sequence[float]) -> tuple[range, range]:
    """The smallest window that holds every pixel of the box."""
    south, north, west, east = as_box(box)
    located = navigation(area)
    rows, columns = _rough_window(located, rows, columns, (south, north), (west, east))
    rows_hit, columns_hit = np.zeros(area.shape[1], bool), np.zeros(len(columns), bool)
    for block, latitude, longitude in located.blocks(as_slice(rows), as_slice(columns)):
        inside = (latitude >= south) & (latitude <= north)
        inside[inside] = (longitude[inside] - west) % 360 <= east - west
        rows_hit[block] = inside.any(axis=1)
        columns_hit |= inside.any(axis=0)
    if not columns_hit.any():
        raise RequestError(f"no pixel of {area.name} has its centre in the box {shown(box)}")
    top, bottom = np.flatnonzero(rows_hit[as_slice(rows)])[[0, -1]]
    left, right = np.flatnonzero(columns_hit)[[0, -1]]
    return rows[top : bottom + 1], columns[left : right + 1]


def _rough_window(
    located: Navigation,
    rows: range,
    columns: range,
    latitudes: tuple[float, float],
    longitudes: tuple[float, float],
) -> tuple[range, range]:
    """A rough window around the box, so that a small box in a large image is found quickly."""
    lattice = np.linspace(*latitudes, _BOX_SAMPLES)[:, None], np.linspace(*longitudes, _BOX_SAMPLES)
    narrowed = []
    for indices, samples in zip(
        (rows, columns), located.image_to_area(*located.to_image(*lattice)), strict=True
    ):
        if not np.isfinite(samples).all():
            return rows, columns
        margin = 1 + max(np.abs(np.diff(samples, axis=axis)).max() for axis in (0, 1))
        first = math.floor((samples.min() - margin - indices.start) / indices.step)
        last = math.ceil((samples.max() + margin - indices.start) / indices.step)
        narrowed.append(indices[max(first, 0) : max(last + 1, 0)])
    return narrowed[0], narrowed[1]


def probe(
    area: Area,
    *,
    line: int | None = None,
    element: int | None = None,
    latitude: float | None = None,
    longitude: float | None = None,
    band: int | None = None,
) -> dict[str, Any]:
    """The pixel at an area line and element, or the one nearest to a place, as plain data.

    The result has the pixel's coordinates, the latitude and longitude of its centre, and the
    values of `band`, or of all bands. Missing values are None.

        probe(area, latitude=25.8, longitude=-80.2)["bands"][0]["temperature"]
    """
    down, across = as_area(area).axes
    if latitude is not None and longitude is not None and line is None and element is None:
        line, element = _nearest(area, latitude, longitude)
    elif line is None or element is None or latitude is not None or longitude is not None:
        raise RequestError("give either a line and an element, or a latitude and a longitude")
    for axis, index in ((down, line), (across, element)):
        if not is_whole(index) or not 0 <= index < axis.size:
            last = axis.size - 1
            raise RequestError(f"{area.name} has {axis.name} 0 to {last}, not {shown(index)}")
    image = down.first + line * down.resolution, across.first + element * across.resolution
    found = {"line": line, "element": element, "image_line": image[0], "image_element": image[1]}
    numbers = area.bands if band is None else [area.band_number(band)]
    values = [_values(area, number, line, element) for number in numbers]
    names = dict.fromkeys(name for each in values for name in each)
    return found | _place(area, *image) | {"bands": [names | each for each in values]}


def _nearest(area: Area, latitude: float, longitude: float) -> tuple[int, int]:
    located, place = navigation(area), f"latitude {latitude}, longitude {longitude}"
    line, element = located.image_to_area(*located.to_image(latitude, longitude))
    if np.ndim(line):
        raise RequestError("probe takes one place; navigation(area).to_image takes arrays")
    if np.isnan(line + element):
        raise RequestError(f"{place} is not in the view of {area.name}")
    pixel = math.floor(line + 0.5), math.floor(element + 0.5)
    if not all(0 <= index < axis.size for index, axis in zip(pixel, area.axes, strict=True)):
        raise RequestError(
            f"{place} falls at line {pixel[0]}, element {pixel[1]}, outside the "
            f"{area.shape[1]} lines and {area.shape[2]} elements of {area.name}"
        )
    return pixel


def _place(area: Area, line: int, element: int) -> dict[str, Any]:
    try:
        latitude, longitude = navigation(area).to_earth(line, element)
    except Error as error:
        return {"latitude": None, "longitude": None, "navigation": str(error)}
    return {"latitude": _rounded(latitude), "longitude": _rounded(longitude)}


def _values(area: Area, band: int, line: int, element: int) -> dict[str, Any]:
    lines, elements = slice(line, line + 1), slice(element, element + 1)
    found = {"band": band, "stored": area.band(band, lines, elements).tolist()[0][0]}
    units = calibrations(area, band)
    for name in units:
        found[name] = _rounded(calibrate(area, band, name, lines=lines, elements=elements)[0, 0])
    if "product" in units:
        found |= {"product_name": product_name(area), "product_unit": units["product"] or None}
    if micrometres := wavelength(area, band):
        found["wavelength"] = micrometres
    return found


def _rounded(value: Any) -> float | None:
    """Round to seven digits, which exceeds the accuracy of any navigation or calibration here."""
    return None if np.isnan(value) else float(f"{value:.7g}")

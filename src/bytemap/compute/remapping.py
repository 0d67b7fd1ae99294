"""Puts a navigated image on a regular grid of latitudes and longitudes."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from bytemap.compute.calibration import calibrate, calibrations, zero_lines_are_missing
from bytemap.compute.navigation import Navigation, navigation
from bytemap.compute.vectors import Floats, as_floats
from bytemap.errors import RequestError, shown
from bytemap.fields.codec import Array, Mask
from bytemap.formats.area.file import WIDENED_NODATA, Area, as_area
from bytemap.formats.area.grid import line_blocks
from bytemap.formats.area.writing import with_new_pixels

Box = tuple[float, float, float, float]

_DECIMALS = 6
_PER_DEGREE: int = 10**_DECIMALS
_SURVEY_POINTS = 600
_ROUND_STEPS = np.outer(10.0 ** np.arange(-5, 2), (1, 1.5, 2, 2.5, 3, 4, 5, 6, 8)).ravel()
# A grid at least this wide goes round the whole Earth rather than cross the date line.
_WIDE_DEGREES = 120
_MAX_GROWTH = 32
_MAX_PIXELS = 1 << 31
_PER_KELVIN = 10000
_FOUR_BYTE_NODATA = -(1 << 31)


class _Grid(NamedTuple):
    """Pixel centres, as whole multiples of `step`, which is in millionths of a degree."""

    step: int
    parallels: range
    meridians: range

    def degrees(self, multiples: range) -> Floats:
        return np.arange(multiples.start, multiples.stop, multiples.step) * self.step / _PER_DEGREE


def remap(
    area: Area,
    *,
    box: Sequence[float] | None = None,
    resolution: float | None = None,
    bands: Sequence[int] | None = None,
) -> Area:
    """A new area on a latitude-longitude grid. Each pixel is the one nearest to its centre.

    `box` is (south, north, west, east) in degrees, and by default all that the area shows.
    `resolution` is the step in degrees, by default fine enough to skip no pixel. `bands` are band
    numbers. What the source does not cover holds `nodata`, and calibrates to NaN.

        remap(area, box=(20, 35, -100, -75), resolution=0.04).save("gulf.area")
    """
    located = navigation(as_area(area))
    chosen = area.bands if bands is None else np.ravel(bands)
    if not (numbers := sorted({area.band_number(band) for band in chosen})):
        raise RequestError(f"the remap includes none of the {len(area.bands)} bands of {area.name}")
    grid = _grid(area, located, box, resolution)
    source = _without_line_calibration(area, numbers)
    usable, nodata, dtype = _usable_lines(source, numbers)
    block = {
        "type": "RECT",
        "origin_line": 1,
        "origin_element": 1,
        "scaled_latitude": grid.parallels[0] * grid.step,
        "scaled_longitude": -grid.meridians[0] * grid.step,
        "scaled_line_step": grid.step,
        "scaled_element_step": grid.step,
        "decimals": [_DECIMALS] * 4,
    }
    # A map of another planet keeps that planet's radius.
    if radius := area.tree["navigation"].get("radius"):
        block["radius"] = radius
    return with_new_pixels(
        source,
        _nearest_pixels(source, located, grid, usable, np.array(nodata, dtype)),
        numbers,
        (len(grid.parallels), len(grid.meridians)),
        dtype,
        nodata=nodata,
        navigation=block,
        note=f"bytemap remap from={located.type} resolution={grid.step / _PER_DEGREE:g}",
        first_line=1,
        first_element=1,
        line_resolution=1,
        element_resolution=1,
    )


def as_box(box: Sequence[float]) -> Box:
    """A checked (south, north, west, east). East is up to 360 degrees past west."""
    edges = as_floats(box)
    if edges.shape != (4,) or not np.isfinite(edges).all() or not -90 <= edges[0] <= edges[1] <= 90:
        raise RequestError(f"a box is (south, north, west, east) in degrees, not {shown(box)}")
    south, north, west, east = edges.tolist()
    return south, north, west, west + (360 if east - west >= 360 else (east - west) % 360)


def _grid(
    area: Area, located: Navigation, box: Sequence[float] | None, resolution: float | None
) -> _Grid:
    latitudes, longitudes = located.survey(_SURVEY_POINTS)
    if not latitudes.size:
        raise RequestError(f"{area.name} shows only space, so there is nothing to remap")
    south, north, west, east = (
        _extent(located, latitudes, longitudes) if box is None else as_box(box)
    )
    if resolution is None:
        most = _MAX_GROWTH * max(area.shape[1] * area.shape[2], _SURVEY_POINTS**2)
        finest = math.sqrt((north - south) * (east - west) / most)
        wanted = max(_lossless_step(located, latitudes, longitudes), finest, _ROUND_STEPS[0])
        resolution = _ROUND_STEPS[wanted * 1.0001 >= _ROUND_STEPS][-1]
    degrees = as_floats(resolution)
    if degrees.ndim or not 1 / _PER_DEGREE <= degrees <= 90:
        raise RequestError(f"resolution is from 0.000001 to 90 degrees, not {shown(resolution)}")
    step = round(float(degrees) * _PER_DEGREE)
    # The middle of the grid is kept from -180 to 180, where GIS tools look for it.
    turns = 360 * math.ceil(((west + east) / 2 - 180) / 360)
    south, north, west, east = (
        round(edge * _PER_DEGREE) for edge in (south, north, west - turns, east - turns)
    )
    east = min(east, west + 360 * _PER_DEGREE)
    parallels = range(north // step, -(-south // step) - 1, -1)
    meridians = range(-(-west // step), east // step + 1)
    if not parallels or not meridians:
        raise RequestError(
            f"the box holds no multiple of {degrees} degrees; give a finer resolution"
        )
    if len(parallels) * len(meridians) > _MAX_PIXELS:
        raise RequestError(
            f"the remap would have {len(parallels)} lines of {len(meridians)} elements, past the "
            f"limit of {_MAX_PIXELS} pixels; give a smaller box or a coarser resolution"
        )
    return _Grid(step, parallels, meridians)


def _extent(located: Navigation, latitudes: Floats, longitudes: Floats) -> Box:
    """A box around the surveyed places, with room for what lies between them."""
    south, north, west, east = latitudes.min(), latitudes.max(), longitudes.min(), longitudes.max()
    # Near a satellite's limb, the places between two of the survey are degrees apart.
    share = 0.03 if latitudes.size < _SURVEY_POINTS**2 else 0.002
    rise, turn = share * (north - south), share * (east - west)
    west, east = west - turn, east + turn
    if east - west >= _WIDE_DEGREES and (west < -180 or east > 180):
        west, east = -180, 180
    return max(south - rise, -90), min(north + rise, 90), west, east


def _lossless_step(located: Navigation, latitudes: Floats, longitudes: Floats) -> float:
    """The largest step in degrees with which the cell at any pixel's centre takes that pixel."""
    nudge = 1e-4
    latitudes, longitudes = latitudes[::97], longitudes[::97]
    here, north, east = (
        np.array(located.image_to_area(*located.to_image(latitudes + up, longitudes + across)))
        for up, across in ((0, 0), (nudge, 0), (0, nudge))
    )
    rates = (np.abs(north - here) + np.abs(east - here)).max(axis=0) / nudge
    rates = rates[rates > 0]
    # The highest rates are jumps: the seam of a map, or the boundary between two scans.
    return float(1 / np.quantile(rates, 0.98)) if rates.size else 0.0


def _without_line_calibration(area: Area, bands: list[int]) -> Area:
    """The area itself, or its temperatures if each line has its own calibration (raw VAS)."""
    if not area.prefix_has("groups") or any("radiance" not in calibrations(area, b) for b in bands):
        return area
    _, lines, elements = area.shape

    def blocks() -> Iterator[Array]:
        for _, rows in line_blocks(range(lines), len(bands) * elements):
            kelvin = np.array([calibrate(area, band, "temperature", lines=rows) for band in bands])
            stored = np.rint(kelvin * _PER_KELVIN)
            yield np.where(stored < np.iinfo(np.int32).max, stored, 0).astype(np.int32)

    words: dict[str, Any] = {"calibration_type": "TEMP", "units": "K", "scale": _PER_KELVIN}
    dtype = np.dtype(np.int32)
    converted = with_new_pixels(area, blocks(), bands, (lines, elements), dtype, nodata=0, **words)
    converted.name = area.name
    return converted


def _usable_lines(area: Area, bands: list[int]) -> tuple[dict[int, Mask], int, np.dtype[Any]]:
    """Which lines of each band hold data, a value that no such line holds, and a type for both."""
    _, lines, elements = area.shape
    dtype = area.pixels.dtype.newbyteorder("=")
    nodata = _FOUR_BYTE_NODATA if area.nodata is None and dtype.itemsize == 4 else area.nodata
    used = np.zeros(256 ** min(dtype.itemsize, 2), bool)
    usable = {band: np.zeros(lines, bool) for band in bands}
    for band in bands:
        skips_zero_lines = zero_lines_are_missing(area, band)
        for _, rows in line_blocks(range(lines), elements):
            stored = area.band(band, rows)
            usable[band][rows] = ~np.ma.getmaskarray(stored).all(axis=1)
            if skips_zero_lines:
                usable[band][rows] &= stored.data.any(axis=1)
            if nodata is None:
                used[stored.data[usable[band][rows]]] = True
    if nodata is None:
        nodata = int(used.argmin())
        if used[nodata] or nodata in WIDENED_NODATA.values():
            dtype = np.dtype(np.uint16 if dtype.itemsize == 1 else np.int32)
            nodata = WIDENED_NODATA[dtype.itemsize]
    if not np.iinfo(dtype).min <= nodata <= np.iinfo(dtype).max:
        raise RequestError(
            f"{area.name}: a comment card says nodata={nodata}, which no pixel can be"
        )
    return usable, nodata, dtype


def _nearest_pixels(
    area: Area, located: Navigation, grid: _Grid, usable: dict[int, Mask], nodata: Array
) -> Iterator[Array]:
    """The grid's pixels as blocks of (band, line, element)."""
    pixels, levels, longitudes = area.pixels, area.levels(), grid.degrees(grid.meridians)
    places = {band: (levels == band).argmax(axis=1) for band in usable}
    is_empty = True
    for part, _ in line_blocks(range(len(grid.parallels)), len(usable) * len(longitudes)):
        latitudes = grid.degrees(grid.parallels[part])[:, None]
        nearest = located.image_to_area(*located.to_image(latitudes, longitudes))
        down, across = (np.floor(each + 0.5) for each in nearest)
        inside = (down >= 0) & (down < area.shape[1]) & (across >= 0) & (across < area.shape[2])
        inside &= np.logical_not(located.is_behind_limb(latitudes, longitudes))
        lines, elements = down[inside].astype(np.intp), across[inside].astype(np.intp)
        is_empty = is_empty and not lines.size
        block = np.full((len(usable), *inside.shape), nodata)
        for plane, band in zip(block, usable, strict=True):
            values = pixels[places[band][lines], lines, elements]
            plane[inside] = np.where(usable[band][lines], values, nodata)
        yield block
    if is_empty:
        raise RequestError(f"{area.name} shows no place in that box")

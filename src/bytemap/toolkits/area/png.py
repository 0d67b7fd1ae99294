"""An area as a greyscale PNG, a pixel for a pixel."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from bytemap import registry, storage
from bytemap.errors import RequestError
from bytemap.fields.codec import Array
from bytemap.files.file import File
from bytemap.io.forms import Request

if TYPE_CHECKING:
    from bytemap.formats.area.file import Area

_WHITE = 255


def write_png(file: File, request: Request) -> None:
    """The first band. What is missing is black."""
    from PIL import Image

    from bytemap.formats.area.file import as_area

    if registry.format_of(file.schema) is not registry.FORMATS["area"]:
        raise RequestError(f"{file.name} is no image; `bytemap plot` draws a picture of it")
    image = Image.fromarray(_greys(as_area(file)))
    with storage.writing(request.target, request.overwrite) as stream:
        image.save(stream, "png")


def _greys(area: Area) -> Array:
    """The brightness if there is one, single bytes as they are, or else the counts stretched."""
    from bytemap.compute.calibration import calibrate, calibrations
    from bytemap.formats.area.grid import line_blocks

    band, (_, lines, elements) = area.bands[0], area.shape
    quantity = "brightness" if "brightness" in calibrations(area, band) else "counts"
    blocks = [rows for _, rows in line_blocks(range(lines), elements)]
    low, high = 0.0, float(_WHITE)
    if quantity == "counts" and area.pixels.itemsize > 1:
        low, high = np.inf, -np.inf
        for rows in blocks:
            counts = calibrate(area, band, quantity, lines=rows)
            low = np.fmin.reduce(counts, axis=None, initial=low)
            high = np.fmax.reduce(counts, axis=None, initial=high)
    greys = np.empty((lines, elements), np.uint8)
    for rows in blocks:
        values = calibrate(area, band, quantity, lines=rows)
        greys[rows] = np.nan_to_num(np.rint((values - low) * (_WHITE / (high - low or 1))))
    return greys

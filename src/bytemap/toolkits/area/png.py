"""An area as a greyscale PNG of the same size."""

from __future__ import annotations

import numpy as np
from PIL import Image

from bytemap import storage
from bytemap.compute.calibration import calibrate, calibrations
from bytemap.errors import RequestError
from bytemap.fields.codec import Array
from bytemap.files.file import File
from bytemap.formats.area.file import Area
from bytemap.formats.area.grid import line_blocks
from bytemap.io.forms import Request

_WHITE = 255


def write_png(file: File, request: Request) -> None:
    """Write the first band. Missing pixels are black."""
    if not isinstance(file, Area):
        raise RequestError(f"{file.name} is not an image; `bytemap plot` draws a picture of it")
    image = Image.fromarray(_greys(file))
    with storage.writing(request.target, request.overwrite) as stream:
        image.save(stream, "png")


def _greys(area: Area) -> Array:
    """The brightness if there is one, single bytes as they are, or else the counts stretched."""
    band, (_, lines, elements) = area.bands[0], area.shape
    quantity = "brightness" if "brightness" in calibrations(area, band) else "counts"
    blocks = [rows for _, rows in line_blocks(range(lines), elements)]
    low, high = 0.0, float(_WHITE)
    if quantity == "counts" and area.value_size > 1:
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

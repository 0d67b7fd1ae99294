"""What `info` says about a McIDAS area."""

from __future__ import annotations

from typing import Any

import numpy as np

from bytemap.compute.calibration import calibrations, product_name, wavelength
from bytemap.compute.navigation import navigation
from bytemap.errors import Error
from bytemap.formats.area.file import Area

_CORNERS = {
    "top left": (0, 0),
    "top right": (0, 1),
    "bottom left": (1, 0),
    "bottom right": (1, 1),
    "centre": (0.5, 0.5),
}


def summarise(area: Area) -> dict[str, Any]:
    words = area.directory
    bands = list(area.bands) if words["line_count"] and words["elements"] else []
    wavelengths = [wavelength(area, band) for band in bands]
    return {
        "sensor": area.sensor,
        "time": None if np.isnat(area.time) else str(area.time),
        "bands": bands,
        **({"wavelengths": wavelengths} if any(wavelengths) else {}),
        "lines": words["line_count"],
        "elements": words["elements"],
        "resolution": {"lines": words["line_resolution"], "elements": words["element_resolution"]},
        "stored": {
            "source": words["source_type"],
            "values": words["calibration_type"],
            "bytes": words["element_size"],
            "byte order": area.tree["byte_order"],
            "compression": "png" if area.is_compressed else "none",
        },
        **(_calibrations(area) | _place(area) if bands else {}),
        "memo": words["memo"],
        "comments": area.comments,
    }


def _calibrations(area: Area) -> dict[str, Any]:
    units = {name: unit for band in area.bands for name, unit in calibrations(area, band).items()}
    about: dict[str, Any] = {"calibrations": list(units)}
    if "product" in units:
        about["product"] = {"name": product_name(area), "unit": units["product"] or None}
    return about if area.nodata is None else about | {"nodata": area.nodata}


def _place(area: Area) -> dict[str, Any]:
    """The navigation and the corners. A corner in space has no latitude or longitude."""
    try:
        located = navigation(area)
    except Error as error:
        return {"navigation": str(error).removeprefix(area.name).lstrip(": ")}
    pixels = np.array(list(_CORNERS.values())) * (np.array(area.shape[1:]) - 1)
    latitudes, longitudes = np.round(located.to_earth(*located.area_to_image(*pixels.T)), 4)
    corners = [
        {"pixel": name, "latitude": _known(latitude), "longitude": _known(longitude)}
        for name, latitude, longitude in zip(_CORNERS, latitudes, longitudes, strict=True)
    ]
    proj = {"proj": located.proj} if located.proj else {}
    return {"navigation": located.type, **proj, "corners": corners}


def _known(degrees: float) -> float | None:
    return None if np.isnan(degrees) else float(degrees)

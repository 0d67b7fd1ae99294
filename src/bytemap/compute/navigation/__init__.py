"""Latitudes and longitudes of an area's pixels, and the reverse."""

from __future__ import annotations

from bytemap.compute.navigation import fixed_view, maps, spin_scan
from bytemap.compute.navigation.base import Navigation
from bytemap.errors import ParseError, RequestError, shown
from bytemap.formats.area.file import Area, as_area

__all__ = ["Navigation", "navigation"]

_KINDS: dict[str, type[Navigation]] = {
    "GOES": spin_scan.SpinScan,
    "GVAR": fixed_view.GvarImager,
    "MSAT": fixed_view.Meteosat,
    "PS": maps.PolarStereographic,
    "LAMB": maps.Lambert,
    "MERC": maps.Mercator,
    "RECT": maps.Rectilinear,
}


def navigation(area: Area) -> Navigation:
    """The navigation of an opened area. Raises if it has none, or an unsupported one.

    latitude, longitude = navigation(area).grid()
    """
    block, axes = as_area(area).tree.get("navigation"), area.axes
    if not block or not block.get("type"):
        raise RequestError(f"{area.name} has no navigation")
    if block["type"] not in _KINDS:
        raise RequestError(
            f"{area.name}: navigation of type {shown(block['type'])} is not available; "
            f"bytemap navigates {', '.join(_KINDS)}"
        )
    try:
        return _KINDS[block["type"]](block, axes)
    except ParseError as error:
        error.file = area.name
        raise
    except RequestError as error:
        raise RequestError(f"{area.name}: {error}") from None

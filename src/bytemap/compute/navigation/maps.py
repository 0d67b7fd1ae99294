"""Images that were remapped: PS, LAMB, MERC and RECT. McIDAS takes the planet as a sphere."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from bytemap.compute.navigation import base
from bytemap.compute.navigation.base import Block, Navigation, Pair, Projection, require, wrapped
from bytemap.compute.vectors import Floats
from bytemap.formats.area.grid import Axis

# Rounding must not push the edge of a map off it.
_EDGE = 1e-9
# For a RECT block with no radius. Its positions do not depend on one.
_DEFAULT_RADIUS = 6378388


class _Map(Navigation):
    def __init__(self, block: Block, axes: tuple[Axis, Axis]) -> None:
        super().__init__(block, axes)
        stored = block["longitude"]
        self._meridian: float = stored if block["longitude_convention"] < 0 else 0.0 - stored


class _MetricMap(_Map):
    """A map whose lines and elements are a number of metres apart."""

    def __init__(self, block: Block, axes: tuple[Axis, Axis], line: int, element: int) -> None:
        super().__init__(block, axes)
        require(block, "spacing", block["spacing"] > 0, "a distance above 0")
        require(block, "radius", block["radius"] > 0, "a distance above 0")
        self._radius, self._spacing = block["radius"], block["spacing"]
        self._line, self._element = line, element

    def _project(self, name: str, grid_mapping: dict[str, Any], **parameters: float) -> None:
        sphere = {"earth_radius": float(self._radius), "false_easting": 0.0, "false_northing": 0.0}
        proj = base.proj_string(name, **parameters, lon_0=self._meridian, R=self._radius)
        pixel, steps = (self._line, self._element), (-self._spacing, self._spacing)
        self.projection = Projection(proj, grid_mapping | sphere, pixel, steps)


class _Conic(_MetricMap):
    """A conformal map about a pole: at colatitude c a point lies `scale * tan(c / 2) ** cone` away.

    Meridians leave the pole at `cone` times their difference in longitude.
    """

    _cone: float
    _scale: float

    def __init__(self, block: Block, axes: tuple[Axis, Axis]) -> None:
        super().__init__(block, axes, block["pole_line"], block["pole_element"])
        self._hemisphere = -1.0 if block["pole"] < 0 else 1.0

    def _to_earth(self, line: Floats, element: Floats) -> Pair:
        outward, east = self._hemisphere * (line - self._line), element - self._element
        squared = (outward * outward + east * east) / self._scale**2
        colatitude = 2 * np.degrees(np.arctan(squared ** (0.5 / self._cone)))
        # Adding zero turns -0.0 into 0.0, which puts the pole itself on the central meridian.
        turn = np.degrees(np.arctan2(east, outward + 0.0)) / self._cone
        turn = np.where(np.abs(turn) <= 180 + _EDGE, turn, np.nan)
        return self._hemisphere * (90 - colatitude), wrapped(self._meridian + turn)

    def _to_image(self, latitude: Floats, longitude: Floats) -> Pair:
        colatitude = 90 - self._hemisphere * latitude
        half = np.radians(np.where(colatitude < 180, colatitude, np.nan)) / 2
        distance = self._scale * np.tan(half) ** self._cone
        turn = self._cone * np.radians(wrapped(longitude - self._meridian))
        outward, east = distance * np.cos(turn), distance * np.sin(turn)
        return self._line + self._hemisphere * outward, self._element + east


class PolarStereographic(_Conic):
    """The conic map whose cone is flat."""

    def __init__(self, block: Block, axes: tuple[Axis, Axis]) -> None:
        super().__init__(block, axes)
        parallel, pole = abs(block["true_latitude"]), 90 * self._hemisphere
        require(block, "true_latitude", parallel <= 90, "a latitude")
        self._cone = 1.0
        self._scale = self._radius / self._spacing * (1 + math.sin(math.radians(parallel)))
        grid_mapping = {
            "grid_mapping_name": "polar_stereographic",
            "latitude_of_projection_origin": pole,
            "standard_parallel": self._hemisphere * parallel,
            "straight_vertical_longitude_from_pole": self._meridian,
        }
        self._project("stere", grid_mapping, lat_0=pole, lat_ts=self._hemisphere * parallel)


class Lambert(_Conic):
    """The conic map whose scale is true on two parallels."""

    def __init__(self, block: Block, axes: tuple[Axis, Axis]) -> None:
        super().__init__(block, axes)
        names, pole = ("first_parallel", "second_parallel"), 90 * self._hemisphere
        for name in names:
            require(block, name, abs(block[name]) < 90, "a latitude short of the poles")
        parallels = [block[name] for name in names]
        leaning = self._hemisphere * sum(parallels) > 0
        require(block, names[0], leaning, "parallels in the hemisphere of the map's pole")
        first, second = (math.radians(90 - self._hemisphere * each) for each in parallels)
        self._cone = math.cos(first)
        if first != second:
            widths = math.sin(first) / math.sin(second)
            self._cone = math.log(widths) / math.log(math.tan(first / 2) / math.tan(second / 2))
        slant = self._radius / self._spacing * math.sin(first) / self._cone
        self._scale = slant / math.tan(first / 2) ** self._cone
        grid_mapping = {
            "grid_mapping_name": "lambert_conformal_conic",
            "latitude_of_projection_origin": pole,
            "standard_parallel": parallels,
            "longitude_of_central_meridian": self._meridian,
        }
        self._project("lcc", grid_mapping, lat_0=pole, lat_1=parallels[0], lat_2=parallels[1])


class Mercator(_MetricMap):
    """McIDAS counts latitude from the true one, so this is a real Mercator only if that is 0."""

    def __init__(self, block: Block, axes: tuple[Axis, Axis]) -> None:
        super().__init__(block, axes, block["origin_line"], block["origin_element"])
        self._parallel = block["true_latitude"]
        require(block, "true_latitude", abs(self._parallel) < 90, "a latitude short of the poles")
        self._across = self._radius / self._spacing
        self._down = self._across * math.cos(math.radians(self._parallel))
        if self._parallel == 0:
            grid_mapping = {
                "grid_mapping_name": "mercator",
                "standard_parallel": 0.0,
                "longitude_of_projection_origin": self._meridian,
            }
            self._project("merc", grid_mapping)

    def _to_earth(self, line: Floats, element: Floats) -> Pair:
        latitude = self._parallel + np.degrees(np.arctan(np.sinh((self._line - line) / self._down)))
        longitude = self._meridian + np.degrees((element - self._element) / self._across)
        return np.where(np.abs(latitude) <= 90, latitude, np.nan), wrapped(longitude)

    def _to_image(self, latitude: Floats, longitude: Floats) -> Pair:
        rise = latitude - self._parallel
        height = np.arcsinh(np.tan(np.radians(np.where(np.abs(rise) < 90, rise, np.nan))))
        turn = np.radians(wrapped(longitude - self._meridian))
        return self._line - self._down * height, self._element + self._across * turn


class Rectilinear(_Map):
    """Equal steps in degrees. The map spans 360 degrees: around its origin, or from element 1."""

    def __init__(self, block: Block, axes: tuple[Axis, Axis]) -> None:
        require(block, "decimals", all(0 <= each <= 12 for each in block["decimals"]), "0 to 12")
        super().__init__(block, axes)
        for name in ("line_step", "element_step"):
            require(block, name, block[name] != 0, "a step other than 0")
        self._line, self._latitude = block["origin_line"], block["latitude"]
        self._element = block["origin_element"]
        self._down, self._across = block["line_step"], block["element_step"]
        self._middle = math.copysign(180, self._across) if self._element == 1 else 0
        self.aspect = abs(self._down / self._across)
        radius = block["radius"] if block["radius"] > 0 else _DEFAULT_RADIUS
        self.projection = Projection(
            base.proj_string("longlat", R=radius),
            {"grid_mapping_name": "latitude_longitude", "earth_radius": float(radius)},
            pixel=(self._line, self._element),
            steps=(-self._down, self._across),
            origin=(self._latitude, self._meridian),
        )

    def _to_earth(self, line: Floats, element: Floats) -> Pair:
        latitude = self._latitude + (self._line - line) * self._down
        turn = (element - self._element) * self._across
        latitude = np.where(np.abs(latitude) <= 90 + _EDGE, np.clip(latitude, -90, 90), np.nan)
        turn = np.where(np.abs(turn - self._middle) <= 180 + _EDGE, turn, np.nan)
        return latitude, wrapped(self._meridian + turn)

    def _to_image(self, latitude: Floats, longitude: Floats) -> Pair:
        turn = self._middle + wrapped(longitude - self._meridian - self._middle)
        line = self._line + (self._latitude - latitude) / self._down
        return line, self._element + turn / self._across

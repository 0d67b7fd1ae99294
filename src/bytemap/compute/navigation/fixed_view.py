"""Images from a fixed point above the equator: rectified Meteosat, and the GOES 8-15 imager."""

from __future__ import annotations

import math

import numpy as np

from bytemap.compute.navigation import base
from bytemap.compute.navigation.base import Block, Globe, Navigation, Pair, Projection, Vector
from bytemap.compute.vectors import Floats
from bytemap.errors import RequestError
from bytemap.formats.area.grid import Axis

_Both = tuple[float, float]
"""A value for the lines, and one for the elements."""


class _FixedView(Navigation):
    """Lines and elements are equal steps in two scan angles, which are zero at the nadir.

    The frame is turned so that the satellite is on its x axis. Angles are radians.
    """

    _globe: Globe
    _sweep: str
    """PROJ's name for the axis of the outer gimbal."""

    def _set_view(self, distance: float, longitude: float, nadir: _Both, steps: _Both) -> None:
        self._satellite, self._longitude = (distance, 0.0, 0.0), float(base.wrapped(longitude))
        self._nadir, self._steps = nadir, steps
        self.aspect = steps[0] / steps[1]
        major, minor = 1000 * self._globe.equatorial_radius, 1000 * self._globe.polar_radius
        height = 1000 * distance - major
        grid_mapping = {
            "grid_mapping_name": "geostationary",
            "latitude_of_projection_origin": 0.0,
            "longitude_of_projection_origin": self._longitude,
            "perspective_point_height": height,
            "semi_major_axis": major,
            "semi_minor_axis": minor,
            "sweep_angle_axis": self._sweep,
        }
        proj = base.proj_string("geos", lon_0=self._longitude, h=height, a=major, b=minor)
        metres = -height * steps[0], height * steps[1]
        self.projection = Projection(f"{proj} +sweep={self._sweep}", grid_mapping, nadir, metres)

    @property
    def subsatellite_point(self) -> tuple[float, float]:
        """The latitude and longitude below the satellite."""
        return 0.0, self._longitude

    def _to_earth(self, line: Floats, element: Floats) -> Pair:
        north = base.scan_angle((self._nadir[0] - line) * self._steps[0])
        east = base.scan_angle((element - self._nadir[1]) * self._steps[1])
        latitude, turn = self._globe.place(self._globe.hit(self._satellite, self._ray(north, east)))
        return latitude, base.wrapped(self._longitude + turn)

    def _to_image(self, latitude: Floats, longitude: Floats) -> Pair:
        x, y, z = point = self._globe.point(latitude, longitude - self._longitude)
        depth = np.where(self._globe.sees(self._satellite, point), self._satellite[0] - x, np.nan)
        north, east = self._angles(depth, y, z)
        return self._nadir[0] - north / self._steps[0], self._nadir[1] + east / self._steps[1]

    def _ray(self, north: Floats, east: Floats) -> Vector:
        raise NotImplementedError

    def _angles(self, depth: Floats, y: Floats, z: Floats) -> Pair:
        """The inverse of `_ray`. `depth` is the ray's part towards the Earth's centre."""
        raise NotImplementedError


class Meteosat(_FixedView):
    """A spinning camera: 2500 scans and 2500 samples over 18 degrees, on a grid twice as fine."""

    _globe = Globe(6378.155, 6378.155 * 297 / 298)
    _sweep = "y"

    def __init__(self, block: Block, axes: tuple[Axis, Axis]) -> None:
        super().__init__(block, axes)
        scan = block["centre_line"] - block["telescope_line"] + block["telescope_position"]
        step = math.radians(18 / 5000)
        self._set_view(42164.0, -block["longitude"], (2 * scan, 2501), (step, step))

    def _ray(self, north: Floats, east: Floats) -> Vector:
        return -np.cos(east), np.sin(east), np.tan(north)

    def _angles(self, depth: Floats, y: Floats, z: Floats) -> Pair:
        return np.arctan(z / np.hypot(depth, y)), np.arctan(y / depth)


class GvarImager(_FixedView):
    """The imager with image motion compensation on, after NOAA's Earth Location User's Guide.

    The mirror then cancels the motion of the orbit and the attitude, so their series drop out.
    """

    _globe = Globe(6378.137, 6356.7533)
    _sweep = "x"
    _NOMINAL_DISTANCE = 42164.365
    _INCREMENTS_PER_CYCLE = 6136
    _INCREMENTS = (8e-6, 16e-6)
    """The optical angle of one increment of the mirror, north-south and east-west."""
    _STEPS = (28e-6, 16e-6)
    _FIRST_PIXEL = (4.5, 1.0)
    """The line and element at which the mirror's counts are zero."""
    _NOMINAL_EAST_WEST_CYCLES = 2.5

    def __init__(self, block: Block, axes: tuple[Axis, Axis]) -> None:
        super().__init__(block, axes)
        _refuse_unchecked(block)
        cycles = np.array(block["nadir_cycles"], np.int64)
        counts = cycles * self._INCREMENTS_PER_CYCLE + block["nadir_increments"]
        base.require(block, "nadir_cycles", min(counts) > 0, "the mirror's counts to the nadir")
        line, element = (self._FIRST_PIXEL + counts * self._INCREMENTS / self._STEPS).tolist()
        distance = self._NOMINAL_DISTANCE + block["radius_offset"]
        self._set_view(distance, math.degrees(block["longitude"]), (line, element), self._STEPS)
        nominal = self._NOMINAL_EAST_WEST_CYCLES * self._INCREMENTS_PER_CYCLE
        self._offset = (counts[1] - nominal) * self._INCREMENTS[1]
        """How far the nadir is from the middle of the mirror's range. It bends the scan lines."""
        if self._offset:
            self.projection = None

    def _ray(self, north: Floats, east: Floats) -> Vector:
        if self._offset:
            north, east = north - self._offset * north * east, east + self._offset * north**2 / 2
        return -np.cos(north), np.tan(east), np.sin(north)

    def _angles(self, depth: Floats, y: Floats, z: Floats) -> Pair:
        north, east = np.arctan(z / depth), np.arctan(y / np.hypot(depth, z))
        return north + self._offset * north * east, east - self._offset * north**2 / 2


def _refuse_unchecked(block: Block) -> None:
    """Refuse the cases that could not be checked against a real file or an independent program."""
    unchecked = {
        "the sounder": block["instrument"] == 2,
        f"instrument {block['instrument']}": block["instrument"] != 1,
        "an image with image motion compensation (IMC) off": not block["compensated"],
        "a reference orbit off the equator": block["latitude"] or block["orbit_yaw"],
        "a reference attitude other than zero": np.any(block["attitude"]),
    }
    for case, applies in unchecked.items():
        if applies:
            raise RequestError(f"GVAR navigation is not available for {case}")

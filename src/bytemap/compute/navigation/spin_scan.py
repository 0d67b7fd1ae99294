"""GOES navigation: the spinning satellites SMS, GOES 1-7 and GMS.

Each turn of the satellite scans a few lines. The camera's tilt from the spin plane gives the line,
and the turn past the direction of the Earth's centre gives the element. Between scans the satellite
moves on a Keplerian orbit and the Earth turns, so each scan has a frame of its own.
"""

from __future__ import annotations

import datetime
import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bytemap.compute import kepler, vectors
from bytemap.compute.navigation import base
from bytemap.compute.navigation.base import Block, Navigation, Pair, Vector, about_z, dot, require
from bytemap.compute.vectors import Floats
from bytemap.formats.area.grid import Axis

# The constants are McIDAS's own, since the orbits in the blocks were fitted with them.
_GLOBE = base.Globe(math.sqrt(40683833.48), math.sqrt(40410330.18))
_GM = (0.07436574 / 60) ** 2 * 6378.388**3
_SIDEREAL_EPOCH = datetime.date(1974, 1, 1)
_SIDEREAL_ANGLE = math.radians(100.26467)
_DAY, _HOUR = 86400, 3600
_EARTH_RATE = 1.00273791 * 2 * math.pi / _DAY
# McIDAS uses a truncated pi, which shifts a pixel by 15 cm at the nadir and 10 m at the limb.
_TURN_BIAS = math.pi - 3.14159265
_MEAN_RADIUS = 6371.221
_LAST_SENSOR_WITHOUT_BETAS = 25

# The scan depends on the line, and the line only weakly on the scan, so this iteration converges.
_ITERATIONS = 3


class SpinScan(Navigation):
    """Also gives Earth-centred coordinates: km towards longitude 0, 90 east and the north pole."""

    def __init__(self, block: Block, axes: tuple[Axis, Axis]) -> None:
        super().__init__(block, axes)
        _check(block)
        self._sensors, self._centre_line = block["sensors"], block["centre"]
        self._line_step = math.radians(block["line_sweep"]) / (self._sensors * block["scans"] - 1)
        self._element_step = math.radians(block["element_sweep"]) / (block["element_total"] - 1)
        self.aspect = self._line_step / self._element_step
        skew = math.atan2(block["skew"] or 0, self.aspect)
        self._camera = _camera(block["pitch"], block["yaw"] - math.degrees(skew), block["roll"])
        self._period, self._seconds_to_end = block["spin_period"], _seconds_to_end(block)

        # Scan n is taken n turns after the nominal start, so scan 0 is the start itself.
        seconds = block["start_time"] * _HOUR + self._period * np.arange(block["scans"] + 2)
        drift = block["gamma"] + block["gamma_rate"] * seconds / _HOUR
        drift += _TURN_BIAS / self._element_step
        self._centre_elements = (1 + block["element_total"]) / 2 - drift
        with np.errstate(all="ignore"):
            self._frames = _frames(block, seconds)

    @property
    def subsatellite_point(self) -> tuple[float, float]:
        """The latitude and longitude below the satellite at the nominal start of the image."""
        x, y, z = self._frames[0, :, 0]
        latitude, longitude = _GLOBE.place((x, y, z))
        return float(latitude), float(longitude)

    def to_xyz(self, line: ArrayLike, element: ArrayLike) -> tuple[Floats, Floats, Floats]:
        """The points of the surface at image coordinates."""
        x, y, z = base.in_blocks(self._to_xyz, 3, line, element)
        return x, y, z

    def from_xyz(self, x: ArrayLike, y: ArrayLike, z: ArrayLike) -> Pair:
        """The image line and element of points on or above the surface."""
        line, element = base.in_blocks(self._from_xyz, 2, x, y, z)
        return line, element

    def is_behind_limb(self, latitude: Floats, longitude: Floats) -> Any:
        x, y, z = self._frames[0, :, len(self._centre_elements) // 2]
        return ~_GLOBE.sees((x, y, z), _GLOBE.point(latitude, longitude))

    def _to_earth(self, line: Floats, element: Floats) -> Pair:
        return _GLOBE.place(self._to_xyz(line, element))

    def _to_image(self, latitude: Floats, longitude: Floats) -> Pair:
        return self._from_xyz(*_GLOBE.point(latitude, longitude))

    def _to_xyz(self, line: Floats, element: Floats) -> Vector:
        scan = self._scan(line)
        satellite, inward, sideways, axis = self._frames.take(scan, axis=-1)
        # The turn is split into a part for the line and a part for the element, so that a grid
        # needs no sine for each pixel.
        tilt = base.scan_angle((line - self._centre_line) * self._line_step)
        shift = (self._centre_elements[scan] - self._centre_elements[0]) * self._element_step
        x, y, z = about_z(self._look(tilt), shift)
        turn = base.scan_angle((element - self._centre_elements[0]) * self._element_step)
        cosine, sine = np.cos(turn), np.sin(turn)
        ray = [
            cosine * (x * one + y * two) + sine * (y * one - x * two) + z * three
            for one, two, three in zip(inward, sideways, axis, strict=True)
        ]
        return _GLOBE.hit(satellite, (ray[0], ray[1], ray[2]))

    def _from_xyz(self, x: Floats, y: Floats, z: Floats) -> Pair:
        point, line = (x, y, z), np.full((1,) * x.ndim, self._centre_line, float)
        forward, upward = self._camera[2, 0], self._camera[2, 2]
        for _ in range(_ITERATIONS):
            scan = self._scan(line)
            satellite, inward, sideways, axis = self._frames.take(scan, axis=-1)
            ray = base.difference(point, satellite)
            rise = dot(ray, axis) / np.sqrt(dot(ray, ray))
            tilt = math.atan2(forward, upward) - np.arcsin(rise / math.hypot(forward, upward))
            line = self._centre_line + tilt / self._line_step
        look = self._look(tilt)
        turn = np.arctan2(look[1], look[0]) - np.arctan2(dot(ray, sideways), dot(ray, inward))
        element = self._centre_elements[scan] + turn / self._element_step
        return np.where(self._is_in_view(satellite, point, line), line, np.nan), element

    def _is_in_view(self, satellite: Vector, point: Vector, line: Floats) -> Any:
        """McIDAS's rule, which takes the point at the picture's end and the satellite at the scan.

        That moves the edge of the view west of the true limb, by up to 4.6 degrees of longitude.
        """
        left = self._seconds_to_end - self._period * (line - 1) / self._sensors
        horizon = _MEAN_RADIUS * (_MEAN_RADIUS + 1e-4 * np.sqrt(dot(satellite, satellite)))
        return dot(about_z(point, _EARTH_RATE * left), satellite) >= horizon

    def _scan(self, line: Floats) -> Any:
        """The scan of each line. Lines outside the picture get that of its edge."""
        scan = (np.floor(line + 0.5) - 1) // self._sensors + 1
        return np.fmin(np.fmax(scan, 0), len(self._centre_elements) - 1).astype(np.intp)

    def _look(self, tilt: Floats) -> Vector:
        """Where the camera looks at the centre element, in the frame of a scan."""
        cosine, sine = np.cos(tilt), np.sin(tilt)
        x, y, z = (row[0] * cosine - row[2] * sine for row in self._camera)
        return x, y, z


def _check(block: Block) -> None:
    above_ground = block["semimajor_axis"] > _GLOBE.equatorial_radius
    require(block, "semimajor_axis", above_ground, "an orbit above the ground, in km")
    require(block, "eccentricity", 0 <= block["eccentricity"] < 1, "that of a closed orbit")
    require(block, "epoch_date", block["epoch_date"] is not None, "a date as YYMMDD")
    require(block, "satellite_day", 1 <= block["day_of_year"] <= 366, "a day as SSSYYDDD")
    attitude = block["axis_declination"], block["axis_right_ascension"], block["centre_line"]
    require(block, "axis_declination", any(attitude), "the attitude of the spin axis")
    require(block, "spin", block["spin"] > 0, "a period or a rate")
    require(block, "line_total", block["scans"] > 1, "sensors and scans as NNLLLLL")
    require(block, "element_total", block["element_total"] > 1, "more than 1")
    for name in ("line_sweep", "element_sweep"):
        require(block, name, block[name] > 0, "an angle above 0")


def _seconds_to_end(block: Block) -> float:
    """From scan 0 to the last timed scan."""
    first, last = block["first_beta"], block["second_beta"]
    if block["sensor"] > _LAST_SENSOR_WITHOUT_BETAS and first["scan_line"] > 0:
        return float(
            (last["time"] - first["time"]) * _HOUR + first["scan_line"] * block["spin_period"]
        )
    return float((block["scans"] + 1) * block["spin_period"])


def _camera(pitch: float, yaw: float, roll: float) -> Floats:
    """The rotation from the camera's axes to the satellite's, from its misalignments in degrees."""
    rotation = np.eye(3)
    for start, towards, angle in ((2, 1, yaw), (1, 0, roll), (2, 0, pitch)):
        cosine, sine = math.cos(math.radians(angle)), math.sin(math.radians(angle))
        plane = [start, towards]
        rotation[plane] = np.array([[cosine, -sine], [sine, cosine]]) @ rotation[plane]
    return rotation


def _frames(block: Block, seconds: Floats) -> Floats:
    """(vector, component, time), fixed to the Earth, at seconds into the image's day.

    The vectors are the satellite's position, and the axes of a scan: towards the Earth within the
    spin plane, a quarter turn on, and along the spin axis.
    """
    day = datetime.date(block["year"], 1, 1) + datetime.timedelta(block["day_of_year"] - 1)
    since_epoch_day = (day - datetime.date.fromisoformat(block["epoch_date"])).days * _DAY + seconds
    satellite = _positions(block, since_epoch_day)
    axis = vectors.direction(block["axis_right_ascension"], block["axis_declination"])
    sideways = vectors.unit(np.cross(satellite, axis))
    inertial = np.broadcast_arrays(satellite, np.cross(sideways, axis), sideways, axis)
    greenwich = _SIDEREAL_ANGLE + _EARTH_RATE * ((day - _SIDEREAL_EPOCH).days * _DAY + seconds)
    return np.array([about_z(tuple(each.T), -greenwich) for each in inertial])


def _positions(block: Block, seconds: Floats) -> Floats:
    """(time, component) in inertial axes, at seconds from the start of the epoch's day."""
    axis, eccentricity = block["semimajor_axis"], block["eccentricity"]
    anomaly = math.radians(block["mean_anomaly"])
    # McIDAS reads the mean anomaly as the eccentric one, and rounds perigee to a whole second.
    past_perigee = (anomaly - eccentricity * math.sin(anomaly)) * math.sqrt(axis**3 / _GM)
    perigee = math.floor(block["epoch_seconds"] - past_perigee + 0.5)
    angles = block["inclination"], block["ascending_node"], block["perigee"]
    states = kepler.states_from_elements(
        _GM, axis * (1 - eccentricity), eccentricity, *angles, seconds - perigee
    )
    return states[:, :3]

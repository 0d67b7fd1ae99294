"""An observer's zenith at the noon or midnight of its orbit that is nearest in time.

The observer follows the ellipse of its present state, and the Sun keeps its present angular rate.
A place on the orbit is its angle ahead of the present one, in radians, and counts whole turns.
Each event is found for the last, this and the next revolution, and the nearest is taken.
"""

from __future__ import annotations

import numpy as np

from bytemap.compute import kepler, vectors
from bytemap.compute.targets import earth
from bytemap.compute.vectors import Floats

_SUN_RADIUS = 696_000.0
_REVOLUTIONS = 2 * np.pi * np.array([[-1], [0], [1]])
_BLOCK = 2048
_ZOOM, _ZOOMS = 4, 9
"""The search for the deepest shadow narrows this much, this often: to 0.001 degrees."""
_HALVINGS = 36
_MERIDIAN_STEPS = 12


def zenith(states: Floats, sun_states: Floats, noon: bool, method: int) -> Floats:
    """Unit vectors, shape (..., 3), from geocentric states of shape (..., 6). NaN if there is none.

    Method 1 is half way in time between sunrise and sunset; method 2 is on the Sun's meridian.
    """
    observers, suns = states.reshape(-1, 6), sun_states.reshape(-1, 6)
    directions = np.empty((len(observers), 3))
    with np.errstate(all="ignore"):
        for start in range(0, len(observers), _BLOCK):
            block = slice(start, start + _BLOCK)
            orbit = _Revolutions(observers[block], suns[block])
            delays = (_half_way if method == 1 else _on_meridian)(orbit, noon)
            nearest = np.argmin(np.nan_to_num(np.abs(delays), nan=np.inf), axis=0)
            delay = np.take_along_axis(delays, nearest[None], axis=0)[0]
            directions[block] = vectors.unit(
                kepler.propagate(earth.GM, observers[block], delay)[:, :3]
            )
    return directions.reshape(*states.shape[:-1], 3)


class _Revolutions:
    """n observers and their Suns. Places have shape (..., n).

    Vectors are in each observer's own axes: outward, forward, and the orbit normal.
    """

    def __init__(self, states: Floats, sun_states: Floats) -> None:
        position, velocity = states[:, :3], states[:, 3:]
        momentum = np.cross(position, velocity)
        outward, normal = vectors.unit(position), vectors.unit(momentum)
        self.axes = np.stack([outward, np.cross(normal, outward), normal], axis=-2)

        towards_perigee = vectors.into(self.axes, np.cross(velocity, momentum) / earth.GM - outward)
        eccentricity = vectors.lengths(towards_perigee)
        self._eccentricity = np.where(eccentricity < 1, eccentricity, np.nan)
        self._perigee = np.arctan2(towards_perigee[:, 1], towards_perigee[:, 0])
        self._semi_latus = vectors.lengths(momentum) ** 2 / earth.GM
        self._mean_motion = np.sqrt(
            earth.GM * ((1 - self._eccentricity**2) / self._semi_latus) ** 3
        )
        self._start = self._mean_anomaly(np.zeros(len(states)))

        self._sun, sun_velocity = (
            vectors.into(self.axes, sun_states[:, i : i + 3]) for i in (0, 3)
        )
        spin = np.cross(self._sun, sun_velocity) / np.vecdot(self._sun, self._sun)[:, None]
        self._sun_rate = vectors.lengths(spin)
        self._sun_ahead = np.cross(vectors.unit(spin), self._sun)

    def _mean_anomaly(self, place: Floats) -> Floats:
        true, e = place - self._perigee, self._eccentricity
        flatness = e / (1 + np.sqrt(1 - e**2))
        eccentric = true - 2 * np.arctan2(flatness * np.sin(true), 1 + flatness * np.cos(true))
        return vectors.as_floats(eccentric - e * np.sin(eccentric))

    def delay(self, place: Floats) -> Floats:
        """Seconds from now until the observer is there."""
        return vectors.as_floats((self._mean_anomaly(place) - self._start) / self._mean_motion)

    def sun(self, place: Floats) -> Floats:
        """Where the Sun is by then."""
        turned = (self._sun_rate * self.delay(place))[..., None]
        return np.cos(turned) * self._sun + np.sin(turned) * self._sun_ahead

    def shadow(self, place: Floats) -> Floats:
        """The angle by which the Sun's upper limb is below the edge of a spherical Earth."""
        radius = self._semi_latus / (1 + self._eccentricity * np.cos(place - self._perigee))
        x, y, z = np.moveaxis(self.sun(place), -1, 0)
        cosine, sine = np.cos(place), np.sin(place)
        down, sideways = radius - x * cosine - y * sine, np.hypot(y * cosine - x * sine, z)
        earth_size = np.arcsin(np.minimum(earth.RADIUS / radius, 1))
        sun_size = np.arcsin(_SUN_RADIUS / np.hypot(down, sideways))
        return vectors.as_floats(earth_size - sun_size - np.arctan2(sideways, down))

    def place_of(self, direction: Floats, near: Floats) -> Floats:
        """The place under a direction, within half a turn of `near`."""
        step = np.arctan2(direction[..., 1], direction[..., 0]) - near
        return vectors.as_floats(near + (step + np.pi) % (2 * np.pi) - np.pi)

    def now(self) -> Floats:
        return np.zeros(len(self.axes))


def _half_way(orbit: _Revolutions, noon: bool) -> Floats:
    """The delays of two noons or three midnights."""
    darkest = orbit.place_of(-orbit.sun(orbit.now()), orbit.now()) + _REVOLUTIONS
    offsets = np.linspace(-np.pi / 2, np.pi / 2, 2 * _ZOOM + 1)
    for _ in range(_ZOOMS):
        darkest = darkest + offsets[orbit.shadow(darkest + offsets[:, None, None]).argmax(axis=0)]
        offsets = offsets / _ZOOM
    darkest = np.where(orbit.shadow(darkest) > 0, darkest, np.nan)
    sunsets, sunrises = (
        orbit.delay(_edge(orbit, darkest, darkest + way)) for way in (-np.pi, np.pi)
    )
    return (sunrises[:-1] + sunsets[1:]) / 2 if noon else (sunsets + sunrises) / 2


def _edge(orbit: _Revolutions, dark: Floats, light: Floats) -> Floats:
    for _ in range(_HALVINGS):
        middle = (dark + light) / 2
        is_dark = orbit.shadow(middle) > 0
        dark, light = np.where(is_dark, middle, dark), np.where(is_dark, light, middle)
    return (dark + light) / 2


def _on_meridian(orbit: _Revolutions, noon: bool) -> Floats:
    """The delays of three crossings of the Sun's right ascension in M50, or of its opposite."""
    pole = vectors.into(orbit.axes, earth.axes_of("M50", orbit.now())[2])

    def crossing(place: Floats) -> Floats:
        sun = orbit.sun(place) * (1 if noon else -1)
        east = np.cross(pole, sun)
        line = np.cross(east, [0, 0, 1])
        # A polar orbit crosses at a pole, which has no right ascension: the sunlit one is noon.
        side = np.vecdot(line, np.cross(east, pole) + 1e-9 * sun)
        return vectors.as_floats(line * np.sign(side)[..., None])

    places = orbit.place_of(crossing(orbit.now()), orbit.now()) + _REVOLUTIONS
    for _ in range(_MERIDIAN_STEPS):
        previous, places = places, orbit.place_of(crossing(places), places)
    return np.where(np.abs(places - previous) < 1e-6, orbit.delay(places), np.nan)

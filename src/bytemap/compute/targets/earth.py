"""The Earth as TOSS models it, the frames of its targets, and two-body orbits about it.

Lengths are km, times are ET, and vectors are geocentric and in J2000 unless they say otherwise.
"""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from bytemap.compute import earth_axes, frames, geodesy, kepler, time, vectors
from bytemap.compute.quantities import in_unit, without_unit
from bytemap.compute.time.leap_seconds import J2000_NOON
from bytemap.compute.vectors import Floats
from bytemap.errors import RequestError, shown

GM = 398601.2
RADIUS = 6378.166
FLATTENING = 1 / 298.3
_ROTATION_RATE = 7.2921158553e-5
"""Radians a second, against the equinox."""

_AXES: dict[str, Callable[[Floats], Floats]] = {
    "M50": lambda _: frames.rotation("J2000", "B1950"),
    "MDT": earth_axes.mean_of_date,
    "TOD": earth_axes.true_of_date,
    "J2000": lambda _: np.eye(3),
}
FRAMES = tuple(_AXES)


def frame_named(name: str) -> str:
    """One of `FRAMES`, given in any case."""
    if (frame := str(name).upper()) not in _AXES:
        raise RequestError(f"there is no frame {shown(name)}; choose from {', '.join(FRAMES)}")
    return frame


def axes_of(frame: str, et: Floats) -> Floats:
    """A frame's axes as rows: shape (3, 3), or (..., 3, 3) if they move."""
    return _AXES[frame_named(frame)](et)


def turning_axes(et: Floats) -> Floats:
    """The axes that turn with the Earth. UT1 is taken to be UTC."""
    return earth_axes.earth_fixed(et, (time.utc_datetime(et) - J2000_NOON) / np.timedelta64(1, "s"))


def site_states(
    axes: Floats, latitude: float, longitude: float, altitude: float, oblate: bool
) -> Floats:
    """The state, shape (..., 6), of a point that is fixed in the `turning_axes`."""
    shape = geodesy.Ellipsoid(RADIUS, FLATTENING if oblate else 0)
    site = geodesy.to_rectangular(np.clip(latitude, -90, 90), longitude, altitude, ellipsoid=shape)
    velocity = np.cross([0, 0, _ROTATION_RATE], site)
    return np.concatenate([vectors.out_of(axes, site), vectors.out_of(axes, velocity)], axis=-1)


def local_direction(states: Floats, azimuth: float, elevation: float) -> Floats:
    """A unit vector given in an observer's axes: x forward, y against the orbit normal, z down."""
    position, velocity = states[..., :3], states[..., 3:]
    down, right = -vectors.unit(position), -vectors.unit(np.cross(position, velocity))
    axes = np.stack([np.cross(right, down), right, down], axis=-2)
    return vectors.out_of(axes, vectors.direction(azimuth, elevation))


def horizon(et: Floats, states: Floats, azimuth: float, altitude: float, oblate: bool) -> Floats:
    """Where an observer's line of sight at an azimuth grazes an altitude. NaN from below that."""
    equatorial = RADIUS + altitude
    polar = equatorial - (RADIUS * FLATTENING if oblate else 0)
    if polar <= 0:
        return np.full((*et.shape, 3), np.nan)
    axes = earth_axes.true_of_date(et) if oblate else np.eye(3)
    # After this scaling the surface is the unit sphere, and a tangent is still a tangent.
    radii = np.array([equatorial, equatorial, polar])
    eye = vectors.into(axes, states[..., :3]) / radii
    heading = vectors.into(axes, local_direction(states, azimuth, 0)) / radii
    sideways = vectors.unit(np.cross(np.cross(eye, heading), eye))
    cosine = 1 / vectors.lengths(eye)[..., None]
    sine = np.sqrt(np.where(cosine <= 1, 1 - cosine**2, np.nan))
    return vectors.out_of(axes, (cosine * vectors.unit(eye) + sine * sideways) * radii)


@dataclass(frozen=True, eq=False)
class Orbit:
    """`state` is in J2000, in km and km/s, and `epoch` is its ET.

    An epoch is given as `to_et` takes it. A frame of date is that of the epoch.
    """

    epoch: float
    state: Floats

    @classmethod
    def from_state(cls, epoch: Any, state: ArrayLike, frame: str = "M50") -> Self:
        """From x, y, z and their rates: `from_state("1985-08-08", [7000, 0, 0, 0, 7.5, 0])`."""
        et, given = as_et(epoch), _six(state, ["km"] * 3 + ["km/s"] * 3)
        if et.ndim or not np.isfinite(et):
            raise RequestError(f"an orbit has one epoch, not {shown(epoch)}")
        if given.shape != (6,) or not np.isfinite(given).all() or not given[:3].any():
            raise RequestError(
                f"a state is six finite numbers, away from the Earth's centre, not {shown(state)}"
            )
        return cls(float(et), vectors.out_of(axes_of(frame, et), given.reshape(2, 3)).ravel())

    @classmethod
    def from_elements(cls, epoch: Any, elements: ArrayLike, frame: str = "M50") -> Self:
        """From the semimajor axis, eccentricity, inclination, node, argument and mean anomaly.

        Angles are degrees. A hyperbola has a negative axis.
        """
        given = _six(elements, ["km", "", *["deg"] * 4])
        state = conic_states(GM, *given) if given.shape == (6,) else np.nan
        if not np.isfinite(state).all():
            raise RequestError(
                f"{shown(given.tolist())} are not the six elements of an ellipse or a hyperbola"
            )
        return cls.from_state(epoch, state, frame)

    def states(self, et: Floats) -> Floats:
        """Shape (..., 6), in J2000."""
        return kepler.propagate(GM, self.state, as_et(et) - self.epoch)


def as_et(times: Any) -> Floats:
    """ET for any times that `to_et` takes, as an array."""
    return vectors.as_floats(time.to_et(without_unit(times)))


def _six(values: Any, units: list[str]) -> Floats:
    """Values that each have their own unit. The caller refuses any other number of them."""
    with contextlib.suppress(TypeError, ValueError):
        return vectors.as_floats([in_unit(*pair) for pair in zip(values, units, strict=True)])
    return in_unit(values)


def conic_states(
    gm: float,
    axis: Floats,
    eccentricity: Floats,
    inclination: Floats,
    node: Floats,
    argument: Floats,
    mean_anomaly: Floats,
) -> Floats:
    """States, shape (..., 6), in the frame of these elements. NaN if they describe no orbit."""
    with np.errstate(all="ignore"):
        since_periapsis = np.radians(mean_anomaly) * np.abs(axis) ** 1.5 / math.sqrt(gm)
        periapsis = axis * (1 - eccentricity)
    return kepler.states_from_elements(
        gm, periapsis, eccentricity, inclination, node, argument, since_periapsis
    )

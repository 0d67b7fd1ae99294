"""Two-body motion on any conic, in any consistent units.

Everything is measured from periapsis in the universal anomaly `x`, where Kepler's equation is

    sqrt(gm) t = q x + e x^3 c3(x^2 / a)

Its terms share a sign, so no digits cancel near e = 1, and one formula serves ellipses, parabolas
and hyperbolas. Arguments broadcast against each other. Impossible elements give NaN.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bytemap.compute.vectors import Floats, as_floats

# The series serve every ellipse, whose argument is at most pi squared once whole turns are removed.
_SERIES_REACH = 10.0
_SERIES_TERMS = 14
_C2_SERIES = [(-1) ** k / math.factorial(2 * k + 2) for k in range(_SERIES_TERMS)]
_C3_SERIES = [(-1) ** k / math.factorial(2 * k + 3) for k in range(_SERIES_TERMS)]
# Newton's method doubles the digits, so after a step this small nothing is left to gain.
_LAST_STEP = 1e-10
_MOST_STEPS = 50


class _ConicOrbit(NamedTuple):
    gm: Floats
    periapsis: Floats
    eccentricity: Floats
    inverse_axis: Floats


def states_from_elements(
    gm: ArrayLike,
    periapsis: ArrayLike,
    eccentricity: ArrayLike,
    inclination: ArrayLike,
    node: ArrayLike,
    argument: ArrayLike,
    time_from_periapsis: ArrayLike,
) -> Floats:
    """Position and velocity, shape (..., 6), in the frame of the elements.

    `periapsis` is the least distance. The three angles are in degrees.
    """
    gm, periapsis, eccentricity = as_floats(gm), as_floats(periapsis), as_floats(eccentricity)
    with np.errstate(all="ignore"):
        periapsis = np.where((gm > 0) & (periapsis > 0) & (eccentricity >= 0), periapsis, np.nan)
        conic = _ConicOrbit(gm, periapsis, eccentricity, (1 - eccentricity) / periapsis)
        anomaly = _anomaly_at(conic, as_floats(time_from_periapsis))
        return _states(conic, anomaly, *_axes(inclination, node, argument))


def propagate(gm: ArrayLike, states: ArrayLike, dt: ArrayLike) -> Floats:
    """The states, shape (..., 6), a time `dt` later. `gm` and `dt` broadcast against `...`."""
    gm, states, dt = as_floats(gm), as_floats(states), as_floats(dt)
    position, velocity = states[..., :3], states[..., 3:]
    with np.errstate(all="ignore"):
        momentum = np.cross(position, velocity)
        conic, start = _conic_through(np.where(gm > 0, gm, np.nan), position, velocity, momentum)

        # The axes follow from `start`, not from the eccentricity vector, which a circle lacks.
        x, y, _, _ = _in_plane(conic, start)
        cosine, sine = (x / np.hypot(x, y))[..., None], (y / np.hypot(x, y))[..., None]
        outward, forward = _unit(position), _unit(np.cross(momentum, position))
        axes = cosine * outward - sine * forward, sine * outward + cosine * forward

        elapsed = _kepler(conic, start)[0] / np.sqrt(gm)
        later = _states(conic, _anomaly_at(conic, elapsed + dt), *axes)
    return np.where((dt == 0)[..., None], states, later)


def _conic_through(
    gm: Floats, position: Floats, velocity: Floats, momentum: Floats
) -> tuple[_ConicOrbit, Floats]:
    """The conic of a state, and the state's anomaly on it."""
    distance = np.linalg.norm(position, axis=-1)
    inverse_axis = 2 / distance - np.vecdot(velocity, velocity) / gm
    semi_latus = np.vecdot(momentum, momentum) / gm
    climb = np.vecdot(position, velocity) / np.sqrt(gm)

    root = np.sqrt(np.abs(inverse_axis))
    e_sine, e_cosine = climb * root, 1 - inverse_axis * distance
    closed = inverse_axis > 0
    eccentricity = np.where(
        closed, np.hypot(e_sine, e_cosine), np.sqrt(1 - inverse_axis * semi_latus)
    )
    angle = np.where(closed, np.arctan2(e_sine, e_cosine), np.arcsinh(e_sine / eccentricity))
    anomaly = np.where(root == 0, climb, angle / root)
    return _ConicOrbit(gm, semi_latus / (1 + eccentricity), eccentricity, inverse_axis), anomaly


def _anomaly_at(conic: _ConicOrbit, time: Floats) -> Floats:
    """Solve Kepler's equation. It is convex up to apoapsis, so Newton's method cannot stray."""
    closed = conic.inverse_axis > 0
    root = np.sqrt(np.abs(conic.inverse_axis))
    scaled_time = np.sqrt(conic.gm) * time
    period = np.where(closed, 2 * np.pi / root**3, np.inf)
    turns = np.round(scaled_time / period)
    scaled_time = np.where(turns == 0, scaled_time, scaled_time - turns * period)
    target = np.abs(scaled_time)

    anomaly = _cubic_root(conic, target)
    far_out = np.arcsinh((target * root**3 + anomaly * root) / conic.eccentricity) / root
    ceiling = np.where(closed, np.pi / root, np.fmin(anomaly, far_out))
    anomaly = np.minimum(anomaly, ceiling)
    for _ in range(_MOST_STEPS):
        reached, slope = _kepler(conic, anomaly)
        previous, anomaly = anomaly, np.minimum(anomaly + (target - reached) / slope, ceiling)
        if not np.any(np.abs(anomaly - previous) > _LAST_STEP * anomaly):
            break
    return np.copysign(anomaly, scaled_time)


def _cubic_root(conic: _ConicOrbit, target: Floats) -> Floats:
    """The root of `q x + e x^3 / 6 = target`: a parabola's anomaly, and a start for the others."""
    twice_q = 2 * conic.periapsis
    lead = 3 * target * np.sqrt(conic.eccentricity)
    square = np.cbrt(lead + np.hypot(lead, twice_q**1.5)) ** 2
    return as_floats(6 * target / (square + twice_q + twice_q**2 / square))


def _kepler(conic: _ConicOrbit, anomaly: Floats) -> tuple[Floats, Floats]:
    """`sqrt(gm) t` at an anomaly, and its slope there, which is the distance."""
    square = anomaly * anomaly
    c2, c3 = _stumpff(conic.inverse_axis * square)
    bend = conic.eccentricity * square
    return anomaly * (conic.periapsis + bend * c3), conic.periapsis + bend * c2


def _stumpff(z: Floats) -> tuple[Floats, Floats]:
    c2, c3 = _polynomial(_C2_SERIES, z), _polynomial(_C3_SERIES, z)
    far = z < -_SERIES_REACH
    if np.any(far):
        angle = np.sqrt(-z)
        c2 = np.where(far, (1 - np.cosh(angle)) / z, c2)
        c3 = np.where(far, (np.sinh(angle) - angle) / angle**3, c3)
    return c2, c3


def _polynomial(coefficients: list[float], z: Floats) -> Floats:
    # In place, which NumPy's polyval is not.
    total = np.full_like(z, coefficients[-1])
    for coefficient in reversed(coefficients[:-1]):
        total *= z
        total += coefficient
    return total


def _in_plane(conic: _ConicOrbit, anomaly: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """x, y and their rates, with x towards periapsis."""
    square = anomaly * anomaly
    z = conic.inverse_axis * square
    c2, c3 = _stumpff(z)
    sine, cosine = anomaly * (1 - z * c3), 1 - z * c2
    width = np.sqrt(conic.periapsis * (1 + conic.eccentricity))
    rate = np.sqrt(conic.gm) / (conic.periapsis + conic.eccentricity * square * c2)
    return conic.periapsis - square * c2, width * sine, -rate * sine, rate * width * cosine


def _states(conic: _ConicOrbit, anomaly: Floats, x_axis: Floats, y_axis: Floats) -> Floats:
    x, y, x_rate, y_rate = (part[..., None] for part in _in_plane(conic, anomaly))
    return np.concatenate([x * x_axis + y * y_axis, x_rate * x_axis + y_rate * y_axis], axis=-1)


def _axes(inclination: ArrayLike, node: ArrayLike, argument: ArrayLike) -> tuple[Floats, Floats]:
    """Unit vectors towards periapsis, and a quarter turn ahead of it."""
    tilt, turn, spin = np.radians(
        np.broadcast_arrays(*map(as_floats, (inclination, node, argument)))
    )
    rising = np.stack([np.cos(turn), np.sin(turn), np.zeros_like(turn)], axis=-1)
    highest = np.stack(
        [-np.sin(turn) * np.cos(tilt), np.cos(turn) * np.cos(tilt), np.sin(tilt)], axis=-1
    )
    cosine, sine = np.cos(spin)[..., None], np.sin(spin)[..., None]
    return cosine * rising + sine * highest, cosine * highest - sine * rising


def _unit(vectors: Floats) -> Floats:
    """A zero vector stays zero: motion along a line has no sideways axis, and needs none."""
    length = np.linalg.norm(vectors, axis=-1, keepdims=True)
    return as_floats(vectors / np.where(length == 0, 1, length))

"""Light time and stellar aberration, for light that the observer receives or sends.

States have their six components first, as in `routes`, so one epoch and many share the code.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from bytemap.compute.ephemeris.rotations import dot
from bytemap.errors import RequestError, shown, suggestion
from bytemap.fields.codec import Array

LIGHT_SPEED = 299792.458
"""In km/s."""

Barycentric = Callable[[Any], Array]
"""A body's states from the solar system's barycentre, at a float or a row of epochs."""

# A light time has converged once it changes by less than this fraction of the epoch.
_CONVERGED = 1e-17
_HALF_SPAN = 1.0
"""Seconds each side of an epoch, over which the observer's acceleration is measured."""


class Correction(NamedTuple):
    rounds: int
    """The most iterations of the light time."""
    is_stellar: bool
    sign: int = -1
    """The target's epoch is the observer's plus this times the light time."""


CORRECTIONS = {
    "NONE": Correction(0, False),
    "LT": Correction(1, False),
    "LT+S": Correction(1, True),
    "CN": Correction(5, False),
    "CN+S": Correction(5, True),
    "XLT": Correction(1, False, 1),
    "XLT+S": Correction(1, True, 1),
    "XCN": Correction(5, False, 1),
    "XCN+S": Correction(5, True, 1),
}


class Sighting(NamedTuple):
    """A target as an observer sees it: states, one-way light times, and the rates of those."""

    states: Array
    delay: Any
    delay_rate: Any = 0.0


def correction_named(name: str) -> Correction:
    """Case and blanks do not matter."""
    text = str(name)
    found = CORRECTIONS.get(text) or CORRECTIONS.get(text.upper().replace(" ", ""))
    if found is None:
        raise RequestError(f"there is no correction {shown(name)}; {suggestion(text, CORRECTIONS)}")
    return found


def light_time(states: Array) -> Any:
    return np.sqrt(dot(states[:3], states[:3])) / LIGHT_SPEED


def corrected(
    target: Barycentric, observer: Barycentric, et: Any, correction: Correction
) -> Sighting:
    """As SPICE's `spkez` gives it, whose velocity is the rate of the corrected position."""
    here, sign = observer(et), correction.sign
    there, delay = _target_and_delay(target, here, et, correction)
    states = there - here
    direction, _ = _direction(states[:3])
    delay_rate = dot(direction, states[3:]) / (LIGHT_SPEED - sign * dot(direction, there[3:]))
    states[3:] = there[3:] * (1 + sign * delay_rate) - here[3:]
    if correction.is_stellar:
        change = observer(et + _HALF_SPAN)[3:] - observer(et - _HALF_SPAN)[3:]
        shift = StellarShift(states[:3], -sign * here[3:])
        states[3:] += shift.rate(states[3:], -sign * change / (2 * _HALF_SPAN))
        states[:3] += shift.value()
    return Sighting(states, delay, delay_rate)


def apparent(target: Barycentric, here: Array, et: Any, correction: Correction) -> Sighting:
    """As `spkapp` gives it, whose velocity is the plain difference of two."""
    there, delay = _target_and_delay(target, here, et, correction)
    states = there - here
    if correction.is_stellar:
        states[:3] += StellarShift(states[:3], -correction.sign * here[3:]).value()
    return Sighting(states, delay)


def _target_and_delay(
    target: Barycentric, here: Array, et: Any, correction: Correction
) -> tuple[Array, Any]:
    """The target's states when the light leaves or reaches it, and the light times."""
    there, epoch, is_open = target(et), et, True
    delay = light_time(there - here)
    for _ in range(correction.rounds):
        # An epoch that has converged stays, so its result does not depend on the others.
        epoch = np.where(is_open, et + correction.sign * delay, epoch)[()]
        there = target(epoch)
        previous, delay = delay, light_time(there - here)
        is_open = abs(delay - previous) > _CONVERGED * np.maximum(1, abs(epoch))
        if not np.any(is_open):
            break
    return there, delay


class StellarShift:
    """What the observer's velocity adds to a position: a turn towards that velocity."""

    def __init__(self, position: Array, velocity: Array) -> None:
        direction, distance = _direction(position)
        self._direction, self._distance = direction, distance
        self._beta = velocity / LIGHT_SPEED
        if not np.all(dot(self._beta, self._beta) < 1):
            raise RequestError("the observer moves as fast as light, or faster")
        self._along = dot(self._beta, direction)
        self._across = self._beta - self._along * direction
        self._cosine = np.sqrt(1 - dot(self._across, self._across))
        self._per_km = self._across + (self._cosine - 1) * direction

    def value(self) -> Any:
        return self._distance * self._per_km

    def rate(self, relative_velocity: Array, acceleration: Array) -> Any:
        direction, beta_rate = self._direction, acceleration / LIGHT_SPEED
        recession = dot(direction, relative_velocity)
        turning = (relative_velocity - recession * direction) / _nonzero(self._distance)
        along_rate = dot(beta_rate, direction) + dot(self._beta, turning)
        across_rate = beta_rate - along_rate * direction - self._along * turning
        cosine_rate = -dot(self._across, across_rate) / self._cosine
        per_km_rate = across_rate + cosine_rate * direction + (self._cosine - 1) * turning
        return recession * self._per_km + self._distance * per_km_rate


def _direction(position: Array) -> tuple[Array, Any]:
    """Unit vectors, or zero for a zero vector, and the lengths."""
    distance = np.sqrt(dot(position, position))
    return position / _nonzero(distance), distance


def _nonzero(distance: Any) -> Any:
    """1 in place of 0. This is quicker than `np.where` for one epoch."""
    return distance + (distance == 0)

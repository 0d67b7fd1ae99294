"""A target's position or direction, by its type.

Everything is computed geocentric and in J2000, and moved and turned once at the end. Positions
are geometric: there is no light time and no aberration.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from bytemap.compute import vectors
from bytemap.compute.targets import earth
from bytemap.compute.targets.scene import Kernels, Observer, Scene, Units
from bytemap.compute.targets.zenith import zenith
from bytemap.compute.vectors import Floats
from bytemap.errors import RequestError, shown
from bytemap.formats.toss import rules
from bytemap.formats.toss import target as types
from bytemap.formats.toss.target import Target

POSITION, DIRECTION = "position", "direction"
ORIGINS = ("earth", "observer")


@dataclass(frozen=True, eq=False)
class Location:
    """`vectors` has shape (..., 3). `kind` is "position", in km, or "direction", of length 1."""

    vectors: Floats
    kind: str
    frame: str

    @property
    def right_ascension(self) -> Floats:
        """Degrees, from 0 to below 360."""
        return vectors.angles(self.vectors)[0]

    @property
    def declination(self) -> Floats:
        """Degrees."""
        return vectors.angles(self.vectors)[1]

    @property
    def distance(self) -> Floats:
        """km; NaN for a direction."""
        return vectors.lengths(self.vectors) * (1 if self.kind == POSITION else np.nan)


def locate(
    target: Target,
    times: Any,
    *,
    frame: str = "M50",
    origin: str = "earth",
    observer: Observer | None = None,
    ephemeris: Kernels | None = None,
    units: Units | None = None,
) -> Location:
    """Where a target is at one time or an array of them: UTC as text or `datetime64`, or ET.

    `observer` is an `Orbit`, a satellite target, or a body of `ephemeris`, which is an `Ephemeris`
    or what makes one. `units` maps a unit number to an SPK, or to an SPK and a body in it.
    """
    return locate_in(Scene(times, observer, ephemeris, units), target, frame, origin)


@np.errstate(all="ignore")
def locate_in(scene: Scene, target: Target, frame: str, origin: str) -> Location:
    """As `locate`. A scene keeps what several targets share."""
    frame = earth.frame_named(frame)
    if origin not in ORIGINS:
        raise RequestError(f"the origin is {' or '.join(ORIGINS)}, not {shown(origin)}")
    if not isinstance(target, Target):
        raise RequestError(f"found {shown(target)}, expected one of a catalogue's targets")
    try:
        if target.type not in _METHODS:
            raise RequestError(f"a {target.type_name} target has no place")
        kind, method = _METHODS[target.type]
        found = method(scene, target, rules.values_to_locate(target))
        if kind == POSITION and origin == "observer":
            found = found - scene.observer_states[..., :3]
    except RequestError as error:
        raise RequestError(f"target {target.id}, {target.name}: {error}") from error
    found = np.broadcast_to(found, (*scene.et.shape, 3))
    return Location(vectors.into(scene.axes(frame), found), kind, frame)


def _moving(scene: Scene, target: Target, _: Mapping[str, Any]) -> Floats:
    name = target.name.upper()
    return -scene.body(name[1:]) if name.startswith("-") else scene.body(name)


def _earth_fixed(scene: Scene, _: Target, values: Mapping[str, Any]) -> Floats:
    return earth.site_states(scene.earth_axes, **values)[..., :3]


def _fixed(scene: Scene, _: Target, values: Mapping[str, Any]) -> Floats:
    in_m50 = vectors.direction(values["right_ascension"], values["declination"])
    return vectors.out_of(scene.axes("M50"), in_m50)


def _local(scene: Scene, _: Target, values: Mapping[str, Any]) -> Floats:
    return earth.local_direction(scene.observer_states, **values)


def _zenith(scene: Scene, target: Target, _: Mapping[str, Any]) -> Floats:
    noon, method = target.name.upper().startswith("NOON"), int(target.name[-1])
    return zenith(scene.observer_states, scene.sun_states, noon, method)


def _horizon(scene: Scene, _: Target, values: Mapping[str, Any]) -> Floats:
    return earth.horizon(scene.et, scene.observer_states, **values)


def _satellite(scene: Scene, target: Target, _: Mapping[str, Any]) -> Floats:
    return scene.satellite_states(target)[..., :3]


_METHODS: dict[int, tuple[str, Callable[[Scene, Target, Mapping[str, Any]], Floats]]] = {
    types.MOVING: (POSITION, _moving),
    types.EARTH_FIXED: (POSITION, _earth_fixed),
    types.FIXED: (DIRECTION, _fixed),
    types.LOCAL: (DIRECTION, _local),
    types.ZENITH: (DIRECTION, _zenith),
    types.HORIZON: (POSITION, _horizon),
    types.SATELLITE: (POSITION, _satellite),
}

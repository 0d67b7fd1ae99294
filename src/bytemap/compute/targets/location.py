"""A target's position or direction, by its type.

Everything is computed geocentric and in J2000, then moved and rotated once at the end. Positions
are geometric: there is no light time and no aberration.
"""

from __future__ import annotations

import copy
import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bytemap.compute import vectors
from bytemap.compute.bodies import Body
from bytemap.compute.ephemeris import Ephemeris
from bytemap.compute.ephemeris.loading import Source
from bytemap.compute.targets import earth, solar_system
from bytemap.compute.targets.earth import Orbit
from bytemap.compute.targets.zenith import zenith
from bytemap.compute.vectors import Floats
from bytemap.errors import RequestError, shown
from bytemap.formats.toss import rules
from bytemap.formats.toss import target as types
from bytemap.formats.toss.target import Target

Observer = Orbit | Target | Body
Kernels = Ephemeris | Source | Sequence[Source]
Units = Mapping[int, Source | tuple[Source, Body]]

_TDRS_LONGITUDES = {"TDRS1": 319.0, "TDRS2": 189.0}
_TDRS_RADIUS = 42166.0

POSITION, DIRECTION = "position", "direction"
ORIGINS = ("earth", "observer")


class Scene:
    """The times, the observer and the kernels against which targets are located.

    Results have the shape of the times in front. What targets share is computed on first use.
    """

    def __init__(
        self,
        times: Any,
        observer: Observer | None = None,
        ephemeris: Kernels | None = None,
        units: Units | None = None,
    ) -> None:
        self.et = earth.as_et(times)
        if not np.isfinite(self.et).all():
            raise RequestError("NaN, NaT or an infinity is not a time")
        self._observer, self._units = observer, units or {}
        self._ephemeris = _loaded(ephemeris)
        self.axes = functools.cache(lambda frame: earth.axes_of(frame, self.et))

    @functools.cached_property
    def earth_axes(self) -> Floats:
        return earth.turning_axes(self.et)

    @functools.cached_property
    def observer_states(self) -> Floats:
        match self._observer:
            case None:
                raise RequestError("this needs an observer: an orbit, a satellite or an SPK body")
            case Orbit() as orbit:
                return orbit.states(self.et)
            case Target() as target:
                return self.satellite_states(target)
            case body if not self._ephemeris.targets:
                raise RequestError(f"the observer {shown(body)} needs an SPK that has it")
            case body:
                return self._from_kernels(self._ephemeris, body)

    @functools.cached_property
    def sun_states(self) -> Floats:
        if (sun := self._in_kernels("SUN")) is not None:
            return self._from_kernels(self._ephemeris, sun)
        return solar_system.sun_states(self.et)

    def body(self, name: str) -> Floats:
        """The position of a moving celestial target: from the kernels, if they have that body."""
        if name == "EARTH":
            return np.zeros((*self.et.shape, 3))
        if (body := self._in_kernels(name)) is not None:
            return self._from_kernels(self._ephemeris, body)[..., :3]
        if name == "MOON":
            return solar_system.moon(self.et)
        sun = self.sun_states[..., :3]
        return sun if name == "SUN" else sun + solar_system.from_sun(name, self.et)

    def satellite_states(self, target: Target) -> Floats:
        if target.type != types.SATELLITE:
            raise RequestError(f"target {target.id} is no satellite")
        values = rules.values_to_locate(target)
        if values["source"] == types.BY_ELEMENTS:
            return _orbit_of(values).states(self.et)
        if values["source"] == types.BY_EPHEMERIS:
            return self._from_unit(values["unit"])
        if (longitude := _TDRS_LONGITUDES.get(target.name.upper())) is None:
            raise RequestError("the catalogue gives no orbit, and only TDRS1 and TDRS2 need none")
        return earth.site_states(self.earth_axes, 0, longitude, _TDRS_RADIUS - earth.RADIUS, False)

    def _in_kernels(self, name: str) -> int | None:
        """A body's number, or else its barycentre's, if the kernels have that."""
        names = (name, f"{name} BARYCENTER") if name in rules.PLANETS else (name,)
        codes = map(self._ephemeris.bodies.code, names)
        return next((code for code in codes if code in self._ephemeris.targets), None)

    def _from_kernels(self, ephemeris: Ephemeris, body: Body) -> Floats:
        return vectors.as_floats(ephemeris.state(body, self.et, "EARTH")[0])

    def _from_unit(self, unit: int) -> Floats:
        if (given := self._units.get(unit)) is None:
            raise RequestError(f"no SPK was given for unit {unit}")
        source, body = given if isinstance(given, tuple) else (given, _only_body(given, unit))
        # Other kernels may be needed to reach the Earth, but the caller's set must not change.
        together = copy.copy(self._ephemeris)
        together.load(source)
        return self._from_kernels(together, body)


def _loaded(kernels: Kernels | None) -> Ephemeris:
    if isinstance(kernels, Ephemeris):
        return kernels
    return Ephemeris() if kernels is None else Ephemeris(kernels)


def _only_body(source: Source, unit: int) -> int:
    """The one body of an SPK, or its one spacecraft. Spacecraft have negative numbers."""
    bodies = Ephemeris(source).targets
    candidates = [body for body in bodies if body < 0] or bodies
    if len(candidates) != 1:
        raise RequestError(f"the SPK of unit {unit} has the bodies {shown(candidates)}; name one")
    return candidates[0]


def _orbit_of(values: Mapping[str, Any]) -> Orbit:
    epoch, frame = np.datetime64(values["epoch"]), values["frame"]
    if values["elements"] == "Cartesian":
        return Orbit.from_state(epoch, [values[name] for name in types.CARTESIAN], frame)
    return Orbit.from_elements(epoch, [values[name] for name in types.KEPLERIAN], frame)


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
    or its kernels. `units` maps a unit number to an SPK, or to an SPK and a body in it.
    Example: `locate(catalogue[20], "1985-08-08T12:00", frame="J2000").declination`.
    """
    return locate_in(Scene(times, observer, ephemeris, units), target, frame, origin)


@np.errstate(all="ignore")
def locate_in(scene: Scene, target: Target, frame: str, origin: str) -> Location:
    """As `locate`, in a scene that several targets can share."""
    frame = earth.frame_named(frame)
    if origin not in ORIGINS:
        raise RequestError(f"the origin is {' or '.join(ORIGINS)}, not {shown(origin)}")
    if not isinstance(target, Target):
        raise RequestError(f"found {shown(target)}, expected one of a catalogue's targets")
    try:
        kind, found = _geocentric(scene, target)
        if kind == POSITION and origin == "observer":
            found = found - scene.observer_states[..., :3]
    except RequestError as error:
        raise RequestError(f"target {target.id}, {target.name}: {error}") from error
    found = np.broadcast_to(found, (*scene.et.shape, 3))
    return Location(vectors.into(scene.axes(frame), found), kind, frame)


def _geocentric(scene: Scene, target: Target) -> tuple[str, Floats]:
    """The kind of a target's location, and its vectors."""
    values, name = rules.values_to_locate(target), target.name.upper()
    match target.type:
        case types.MOVING:
            return POSITION, -scene.body(name[1:]) if name.startswith("-") else scene.body(name)
        case types.EARTH_FIXED:
            return POSITION, earth.site_states(scene.earth_axes, **values)[..., :3]
        case types.FIXED:
            in_m50 = vectors.direction(values["right_ascension"], values["declination"])
            return DIRECTION, vectors.out_of(scene.axes("M50"), in_m50)
        case types.LOCAL:
            return DIRECTION, earth.local_direction(scene.observer_states, **values)
        case types.ZENITH:
            noon, method = name.startswith("NOON"), int(name[-1])
            return DIRECTION, zenith(scene.observer_states, scene.sun_states, noon, method)
        case types.HORIZON:
            return POSITION, earth.horizon(scene.et, scene.observer_states, **values)
        case types.SATELLITE:
            return POSITION, scene.satellite_states(target)[..., :3]
    raise RequestError(f"a {target.type_name} target has no place")

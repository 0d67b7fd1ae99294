"""States: the segments that join two bodies, rotated and summed, and then corrected.

States have their six components first: shape (6,) at one epoch, and (6, n) at n.
"""

from __future__ import annotations

import contextlib
import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from bytemap.compute import frames
from bytemap.compute.bodies import BARYCENTRE
from bytemap.compute.ephemeris import corrections
from bytemap.compute.ephemeris.corrections import Correction, Sighting
from bytemap.compute.ephemeris.evaluators import EVALUATORS
from bytemap.compute.ephemeris.evaluators.base import Evaluator, EvaluatorCache
from bytemap.compute.ephemeris.kernels import CoverageError, Kernels, coverage_text
from bytemap.compute.ephemeris.orientation.graph import FrameGraph
from bytemap.compute.ephemeris.rotations import Rotation
from bytemap.compute.time import tdb_text
from bytemap.errors import ParseError, RequestError
from bytemap.fields.codec import Array
from bytemap.formats.daf.segments import Segment

# Far past the size of the universe in km, and small enough to be squared.
_TOO_LARGE = 1e100
_LISTED_BODIES = 20
ROTATION_BLOCK = 4096
"""The epochs to rotate at once, for the matrices to stay in the cache."""


class _Leg(NamedTuple):
    evaluator: Evaluator
    is_added: bool
    rotation: Array | None
    """Of whole states, so 6 x 6. None if the segment is in the frame of its sum."""


class _Sum(NamedTuple):
    """Legs that are added up in one frame."""

    legs: list[_Leg]

    def states(self, et: Array) -> Array:
        total = np.zeros((6, len(et)))
        for evaluator, is_added, rotation in self.legs:
            for first in range(0, len(et), evaluator.block):
                block = slice(first, first + evaluator.block)
                states = _checked_states(evaluator, et[block])
                states = states if rotation is None else rotation @ states
                (np.add if is_added else np.subtract)(total[:, block], states, out=total[:, block])
        return total

    def state(self, et: float) -> Array:
        """One epoch in plain floats, since each NumPy call costs as much as a polynomial does."""
        x = y = z = vx = vy = vz = 0.0
        with contextlib.suppress(ArithmeticError, ValueError):
            for evaluator, is_added, rotation in self.legs:
                state = evaluator.state(et)
                a, b, c, d, e, f = state if rotation is None else (rotation @ state).tolist()
                if is_added:
                    x, y, z, vx, vy, vz = x + a, y + b, z + c, vx + d, vy + e, vz + f
                else:
                    x, y, z, vx, vy, vz = x - a, y - b, z - c, vx - d, vy - e, vz - f
            if abs(x) + abs(y) + abs(z) + abs(vx) + abs(vy) + abs(vz) < _TOO_LARGE:
                return np.array((x, y, z, vx, vy, vz))
        # The segment is damaged, and the array path words the error.
        return self.states(np.array([et]))[:, 0]


class Route(NamedTuple):
    """The segments that join two bodies from `start` until just before `end`."""

    direct: _Sum
    """The legs that need no rotation, or only a constant one."""
    turned: list[tuple[_Sum, Callable[[Array], Rotation]]]
    """The others by their frame, each with its rotation at a row of epochs."""
    start: float
    end: float

    def states(self, et: Any) -> Array:
        """At a float or a row of epochs."""
        if isinstance(et, float):
            return self.states(np.array([et]))[:, 0] if self.turned else self.direct.state(et)
        total = self.direct.states(et)
        for legs, rotation_at in self.turned:
            states = legs.states(et)
            for first in range(0, len(et), ROTATION_BLOCK):
                block = slice(first, first + ROTATION_BLOCK)
                total[:, block] += rotation_at(et[block]).apply(states[:, block])
        return total


class Router:
    """Finds routes through a set of kernels, and remembers the last for each request."""

    def __init__(self, kernels: Kernels) -> None:
        self.kernels = kernels
        self._evaluators = EvaluatorCache(EVALUATORS)
        self._recent: dict[tuple[int, int, int], Route] = {}

    @functools.cached_property
    def frames(self) -> FrameGraph:
        return FrameGraph(self.kernels, self.observe)

    def observe(self, target: int, observer: int, et: Any, frame: int, how: Correction) -> Sighting:
        """The target from the observer with a correction, as SPICE's `spkez` gives it."""
        if not how.rounds or target == observer:
            states = self.states(target, observer, et, frame)
            return Sighting(states, corrections.light_time(states))
        if frames.is_inertial(frame):
            there, here = self.barycentric(target, frame), self.barycentric(observer, frame)
            return corrections.corrected(there, here, et, how)
        seen = self.observe(target, observer, et, frames.J2000, how)
        # The frame is seen as it was, or will be, when the light is at the frame's centre.
        centre, unaberrated = self.frames.definitions.centre(frame), how._replace(is_stellar=False)
        _, delay, delay_rate = (
            seen
            if centre == target
            else self.observe(centre, observer, et, frames.J2000, unaberrated)
        )
        epochs = np.atleast_1d(et + how.sign * delay)
        matrix, rate = self.frames.between(frames.J2000, frame, epochs, True)
        rotation = Rotation(matrix, None if rate is None else rate * (1 + how.sign * delay_rate))
        return seen._replace(
            states=rotation.apply(seen.states.reshape(6, -1)).reshape(seen.states.shape)
        )

    def barycentric(self, body: int, frame: int) -> corrections.Barycentric:
        return functools.partial(self.states, body, BARYCENTRE, frame=frame)

    def states(self, target: int, observer: int, et: Any, frame: int) -> Array:
        """The geometric state of the target from the observer, at a float or a row of epochs."""
        if isinstance(et, float):
            return self._route(target, observer, frame, et).states(et)
        route = self._route(target, observer, frame, float(et.min()))
        if et.max() < route.end:
            return route.states(et)
        order = np.argsort(et)
        rising, states, first = et[order], np.empty((6, len(et))), 0
        while first < len(et):
            route = self._route(target, observer, frame, float(rising[first]))
            stop = int(rising.searchsorted(route.end))
            states[:, order[first:stop]] = route.states(rising[first:stop])
            first = stop
        return states

    def _route(self, target: int, observer: int, frame: int, et: float) -> Route:
        route = self._recent.get((target, observer, frame))
        if route is None or not route.start <= et < route.end:
            route = self._recent[target, observer, frame] = self._find(target, observer, frame, et)
        return route

    def _find(self, target: int, observer: int, frame: int, et: float) -> Route:
        require_finite(et)
        spans: list[tuple[float, float]] = [(-math.inf, math.inf)]
        out, passed = self._chain(target, et, {observer}, spans)
        back, passed_back = self._chain(observer, et, set(passed), spans)
        if passed_back[-1] not in passed:
            raise self._no_route(passed, passed_back, et)
        signed = [(each, True) for each in out[: passed.index(passed_back[-1])]]
        signed += [(each, False) for each in back]
        starts, ends = zip(*spans, strict=True)
        return self.route_along(signed, frame)._replace(start=max(starts), end=min(ends))

    def route_along(self, segments: list[tuple[Segment, bool]], frame: int) -> Route:
        """The route of some segments, each with whether it is added or subtracted."""
        inertial = frame if frames.is_inertial(frame) else frames.J2000
        legs: dict[int, list[_Leg]] = {frame: []}
        for segment, is_added in segments:
            own, rotation = segment.frame, None
            if own != inertial and frames.is_inertial(own):
                own, rotation = inertial, np.kron(np.eye(2), frames.rotation(own, inertial))
            evaluator = self._evaluators.of(segment, self.kernels.bodies.label(segment.target))
            legs.setdefault(own, []).append(_Leg(evaluator, is_added, rotation))
        direct = _Sum(legs.pop(frame))
        turned: list[tuple[_Sum, Callable[[Array], Rotation]]] = [
            (_Sum(each), functools.partial(self.frames.between, own, frame, rates=True))
            for own, each in legs.items()
        ]
        return Route(direct, turned, -math.inf, math.inf)

    def _chain(
        self, body: int, et: float, goals: set[int], spans: list[tuple[float, float]]
    ) -> tuple[list[Segment], list[int]]:
        """Follow centres to a goal, a gap or a loop. Gives the segments, and the bodies passed."""
        segments, passed, stops = [], [body], {BARYCENTRE, *goals}
        while body not in stops:
            stops.add(body)
            segment, start, end = self.kernels.timeline(body).at(et)
            spans.append((start, end))
            if segment is None:
                break
            segments.append(segment)
            passed.append(body := segment.centre)
        return segments, passed

    def _no_route(self, out: list[int], back: list[int], et: float) -> CoverageError:
        kernels, label = self.kernels, self.kernels.bodies.label
        dead_ends = [chain for chain in (out, back) if chain[-1] != BARYCENTRE]
        # A body with segments at other times is the likelier gap; next, one that was asked for.
        chain = min(dead_ends, key=lambda each: (each[-1] not in kernels.by_target, len(each)))
        body, when = chain[-1], kernels.date_text(et)
        coverage = kernels.timeline(body).coverage()
        needed = f", on which {label(chain[0])} depends," if body != chain[0] else ""
        if body in chain[:-1]:
            loop = " -> ".join(map(str, chain[chain.index(body) :][:_LISTED_BODIES]))
            message = f"the centres of {label(chain[0])} form a loop at {when}: {loop}"
        elif coverage:
            covered = coverage_text(coverage, et)
            message = f"{label(body)}{needed} has no data at {when}; it is covered from {covered}"
        else:
            message = f"{label(body)}{needed} has no data at {when} or any other time; "
            message += self._alternatives(body)
        return CoverageError(message, body, et, coverage)

    def _alternatives(self, body: int) -> str:
        targets, label = sorted(self.kernels.by_target), self.kernels.bodies.label
        system, member = divmod(body, 100)
        if member == 99 and 0 < system < 10 and system in targets:
            return f"the nearest that is loaded is {label(system)}"
        listed = ", ".join(map(label, targets[:_LISTED_BODIES])) or "none"
        more = ", ..." if len(targets) > _LISTED_BODIES else ""
        return f"the bodies that are loaded are {listed}{more}"


def require_finite(et: Any) -> None:
    if not np.isfinite(et).all():
        raise RequestError("an epoch is NaN, NaT or infinite")


def _checked_states(evaluator: Evaluator, et: Array) -> Array:
    with np.errstate(all="ignore"):
        states = evaluator.states(et)
    if not (states.min() > -_TOO_LARGE and states.max() < _TOO_LARGE):
        when = tdb_text(et[(abs(states) < _TOO_LARGE).all(axis=0).argmin()])
        message = f"it is damaged, and gives no state at {when} TDB"
        raise ParseError(message, file=evaluator.segment.place)
    return states

"""Geometric states: the segments that join two bodies, rotated and summed.

States have their six components first: shape (6,) at one epoch, and (6, n) at n.
"""

from __future__ import annotations

import contextlib
import math
from typing import Any, NamedTuple

import numpy as np

from bytemap.compute import frames
from bytemap.compute.bodies import BARYCENTRE
from bytemap.compute.ephemeris.evaluators import EVALUATORS
from bytemap.compute.ephemeris.evaluators.base import Evaluator
from bytemap.compute.ephemeris.kernels import Kernels
from bytemap.compute.time import tdb_text, utc_text
from bytemap.errors import ParseError, RequestError
from bytemap.fields.codec import Array
from bytemap.formats.daf.segments import Segment

# Far past the size of the universe in km, and small enough to be squared.
_TOO_LARGE = 1e100
_LISTED_BODIES = 20


class CoverageError(RequestError):
    """No loaded segment gives `body` at `et`. `coverage` lists the intervals that it has."""

    def __init__(self, message: str, body: int = 0, et: float = 0.0, coverage: Any = ()) -> None:
        super().__init__(message)
        self.body, self.et, self.coverage = body, et, list(coverage)


class _Leg(NamedTuple):
    evaluator: Evaluator
    is_added: bool
    rotation: Array | None
    """Of whole states, so 6 x 6. None if the segment is in the frame that is wanted."""


class Route(NamedTuple):
    """The segments that join two bodies from `start` until just before `end`."""

    legs: list[_Leg]
    start: float = -math.inf
    end: float = math.inf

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


class Router:
    """Finds routes through a set of kernels, and remembers the last for each request."""

    def __init__(self, kernels: Kernels) -> None:
        self.kernels = kernels
        self._evaluators: dict[Segment, Evaluator] = {}
        self._recent: dict[tuple[int, int, int], Route] = {}

    def states(self, target: int, observer: int, et: Any, frame: int) -> Array:
        """The target from the observer, at a float or a row of epochs."""
        if isinstance(et, float):
            return self._route(target, observer, frame, et).state(et)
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
        legs = [self.leg(each, True, frame) for each in out[: passed.index(passed_back[-1])]]
        legs += [self.leg(each, False, frame) for each in back]
        starts, ends = zip(*spans, strict=True)
        return Route(legs, max(starts), min(ends))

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

    def leg(self, segment: Segment, is_added: bool, frame: int) -> _Leg:
        about = f"{segment.place}, for {self.kernels.bodies.label(segment.target)},"
        if segment.type not in EVALUATORS:
            known = ", ".join(map(str, EVALUATORS))
            raise RequestError(f"{about} is of type {segment.type}; states come from types {known}")
        rotation = None
        if segment.frame != frame:
            if not frames.is_inertial(segment.frame):
                raise RequestError(
                    f"{about} is in the frame {frames.frame_name(segment.frame)}, which is not "
                    "inertial, so its states can be had in that frame only"
                )
            rotation = np.kron(np.eye(2), frames.rotation(segment.frame, frame))
        if segment not in self._evaluators:
            self._evaluators[segment] = EVALUATORS[segment.type](segment)
        return _Leg(self._evaluators[segment], is_added, rotation)

    def _no_route(self, out: list[int], back: list[int], et: float) -> CoverageError:
        kernels, label = self.kernels, self.kernels.bodies.label
        dead_ends = [chain for chain in (out, back) if chain[-1] != BARYCENTRE]
        # A body with segments at other times is the likelier gap; next, one that was asked for.
        chain = min(dead_ends, key=lambda each: (each[-1] not in kernels.targets, len(each)))
        body, when = chain[-1], date_text(et, kernels)
        coverage = kernels.timeline(body).coverage()
        needed = f", on which {label(chain[0])} depends," if body != chain[0] else ""
        if body in chain[:-1]:
            loop = " -> ".join(map(str, chain[chain.index(body) :][:_LISTED_BODIES]))
            message = f"the centres of {label(chain[0])} form a loop at {when}: {loop}"
        elif coverage:
            covered = kernels.coverage_text(body)
            message = f"{label(body)}{needed} has no data at {when}; it is covered from {covered}"
        else:
            message = f"{label(body)}{needed} has no data at {when} or any other time; "
            message += self._alternatives(body)
        return CoverageError(message, body, et, coverage)

    def _alternatives(self, body: int) -> str:
        targets, label = self.kernels.targets, self.kernels.bodies.label
        system, member = divmod(body, 100)
        if member == 99 and 0 < system < 10 and system in targets:
            return f"the nearest that is loaded is {label(system)}"
        listed = ", ".join(map(label, targets[:_LISTED_BODIES])) or "none"
        more = ", ..." if len(targets) > _LISTED_BODIES else ""
        return f"the bodies that are loaded are {listed}{more}"


def date_text(et: float, kernels: Kernels) -> str:
    """A time in both the scales that a user may have in mind."""
    return f"{tdb_text(et)} TDB ({utc_text(et, kernels.leap_seconds)} UTC)"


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

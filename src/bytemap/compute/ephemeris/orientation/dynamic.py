"""Frames that a formula in a frames kernel orients: two-vector, Euler, of date, and product."""

from __future__ import annotations

import functools
from collections.abc import Callable
from os.path import basename
from typing import Any, Protocol

import numpy as np
from numpy.polynomial.polynomial import polyder, polyval

from bytemap.compute import frames
from bytemap.compute.bodies import BARYCENTRE
from bytemap.compute.ephemeris import corrections, rotations
from bytemap.compute.ephemeris.corrections import CORRECTIONS, Correction, Sighting
from bytemap.compute.ephemeris.kernels import Interval, Kernels
from bytemap.compute.ephemeris.orientation import links
from bytemap.compute.ephemeris.orientation.body_fixed import radii
from bytemap.compute.ephemeris.orientation.definitions import Definition, Definitions
from bytemap.compute.ephemeris.rotations import Rotation, dot
from bytemap.compute.frames import J2000
from bytemap.compute.vectors import direction
from bytemap.errors import RequestError
from bytemap.fields.codec import Array

Observe = Callable[[int, int, Any, int, Correction], Sighting]
"""`observe(target, observer, et, frame, correction)`."""

# For each family: its function in `earth_axes`, and the one model that SPICE has for each keyword.
_PRECESSION = {"PREC_MODEL": "EARTH_IAU_1976"}
_OF_DATE = {
    "MEAN_EQUATOR_AND_EQUINOX_OF_DATE": ("mean_of_date", _PRECESSION),
    "TRUE_EQUATOR_AND_EQUINOX_OF_DATE": (
        "true_of_date",
        _PRECESSION | {"NUT_MODEL": "EARTH_IAU_1980"},
    ),
    "MEAN_ECLIPTIC_AND_EQUINOX_OF_DATE": (
        "mean_ecliptic_of_date",
        _PRECESSION | {"OBLIQ_MODEL": "EARTH_IAU_1980"},
    ),
}
_VECTORS = ("OBSERVER_TARGET_POSITION", "OBSERVER_TARGET_VELOCITY", "TARGET_NEAR_POINT", "CONSTANT")
_AXES = [sign + axis for sign in ("", "+", "-") for axis in "XYZ"]
_CONSTANT_CORRECTIONS = {
    name: each for name, each in CORRECTIONS.items() if not each.is_stellar
} | {
    "S": Correction(0, True),
    "XS": Correction(0, True, 1),
}
_LEAST_SEPARATION = 1e-3
# SPICE differences velocities over this fraction of the epoch, and over at least a second.
_STEP_FRACTION = 2.0**-27
_MOST_NEWTON_STEPS = 100


class Graph(Protocol):
    """What a dynamic frame needs to know about other frames and about bodies."""

    kernels: Kernels
    definitions: Definitions
    observe: Observe

    def between(self, source: int, target: int, et: Array, rates: bool) -> Rotation: ...


def dynamic_link(frame: Definition, graph: Graph) -> links.Link:
    """The link of a frame of class 5."""
    link = DynamicLink(frame, graph)
    if "FREEZE_EPOCH" not in link.keywords:
        return link
    epoch = np.array(link.keywords.numbers("FREEZE_EPOCH", 1))
    onward = graph.between(link.base, link.relative, epoch, False)
    frozen = Rotation(link.to_base(epoch, False).then(onward).matrix)
    return links.FixedLink(link.relative, frozen, f"frozen {link.source}")


class DynamicLink(links.Link):
    """Its base is J2000 where the formula leads there, whatever frame the kernel names."""

    base: int

    def __init__(self, frame: Definition, graph: Graph) -> None:
        self._frame, self._graph = frame, graph
        # Unlike the other classes, this one ignores the class ID, and real kernels have it wrong.
        self.keywords = keywords = graph.definitions.keywords(frame.code)
        self._family = keywords.choice("FAMILY", "TWO-VECTOR", "EULER", "PRODUCT", *_OF_DATE)
        self.relative = graph.definitions.code(keywords.single("RELATIVE"))
        file = keywords.pool.file_of(keywords.key("FAMILY"))
        self.source = f"{self._family.lower()}, in {basename(file)}"
        self._has_no_rate = (
            "ROTATION_STATE" in keywords
            and keywords.choice("ROTATION_STATE", "ROTATING", "INERTIAL") == "INERTIAL"
        )
        self._formula_base = self.relative if self._family in ("EULER", "PRODUCT") else J2000
        self.base = J2000 if self._has_no_rate else self._formula_base

    def to_base(self, et: Array, rates: bool) -> Rotation:
        formulas = {"TWO-VECTOR": self._two_vector, "EULER": self._euler, "PRODUCT": self._product}
        formula = formulas.get(self._family, self._of_date)
        if not self._has_no_rate:
            return formula(et, rates)
        onward = self._graph.between(self._formula_base, J2000, et, False)
        return Rotation(formula(et, False).then(onward).matrix)

    def coverage(self, rates: bool) -> list[Interval]:
        if self._family in ("TWO-VECTOR", "PRODUCT"):
            raise RequestError(
                f"the frame {self._frame.name} is computed from other bodies or frames, and has "
                "no coverage of its own; ask for theirs"
            )
        return list(links.ALWAYS)

    def _of_date(self, et: Array, rates: bool) -> Rotation:
        from bytemap.compute import earth_axes

        function, models = _OF_DATE[self._family]
        for item, model in models.items():
            self.keywords.choice(item, model)
        return rotations.from_slow_model(getattr(earth_axes, function), et, rates).inverse()

    def _euler(self, et: Array, rates: bool) -> Rotation:
        keywords = self.keywords
        elapsed = et - keywords.number("EPOCH")
        # The kernel lists the factors of a matrix product, so the last is the first to turn.
        series = [keywords.numbers(f"ANGLE_{n}_COEFFS") for n in (3, 2, 1)]
        angles = keywords.in_radians([polyval(elapsed, each) for each in series], "UNITS")
        speeds = keywords.in_radians([polyval(elapsed, polyder(each)) for each in series], "UNITS")
        return rotations.from_euler(keywords.axes("AXES")[::-1], angles, speeds if rates else None)

    def _product(self, et: Array, rates: bool) -> Rotation:
        pool, key, code = self.keywords.pool, self.keywords.key, self._graph.definitions.code
        sources, targets = self.keywords.names("FROM_FRAMES"), self.keywords.names("TO_FRAMES")
        if len(sources) != len(targets):
            raise pool.error(key("TO_FRAMES"), f"{len(sources)} frames, as in FROM_FRAMES")
        pairs = zip(sources, targets, strict=True)
        factors = [self._graph.between(code(each), code(to), et, rates) for each, to in pairs]
        return functools.reduce(Rotation.then, reversed(factors)).inverse()

    def _two_vector(self, et: Array, rates: bool) -> Rotation:
        (first, primary), (second, secondary) = (
            self._axis(role, et, rates) for role in ("PRI", "SEC")
        )
        if first == second:
            raise self.keywords.pool.error(
                self.keywords.key("SEC_AXIS"), "another axis than PRI_AXIS"
            )
        normal = rotations.cross(primary[:3], secondary[:3])
        separation = np.arctan2(np.sqrt(dot(normal, normal)), abs(dot(primary, secondary)))
        has_limit = "ANGLE_SEP_TOL" in self.keywords
        limit = self.keywords.number("ANGLE_SEP_TOL") if has_limit else _LEAST_SEPARATION
        if not (is_apart := (separation >= limit) & (separation > 0)).all():
            when = self._graph.kernels.date_text(et[is_apart.argmin()])
            raise RequestError(
                f"the two vectors that define the frame {self._frame.name} are within {limit:g} "
                f"radians of one line at {when}"
            )
        matrix, rate = rotations.from_two_vectors(primary, first, secondary, second).inverse()
        return Rotation(matrix, rate if rates else None)

    def _axis(self, role: str, et: Array, rates: bool) -> tuple[int, Array]:
        """The axis that a vector defines, and that vector with its rate (6, n), in J2000."""
        axis = self.keywords.choice(f"{role}_AXIS", *_AXES)
        kind = self.keywords.choice(f"{role}_VECTOR_DEF", *_VECTORS)
        vectors = (self._position, self._velocity, self._near_point, self._constant)
        states = vectors[_VECTORS.index(kind)](role, et, rates)
        states = np.broadcast_to(states, (6, len(et)))
        return "XYZ".index(axis[-1]), -states if axis[0] == "-" else states

    def _position(self, role: str, et: Array, rates: bool) -> Array:
        return self._target_states(role, et, J2000)

    def _velocity(self, role: str, et: Array, rates: bool) -> Array:
        frame = self._graph.definitions.code(self.keywords.single(f"{role}_FRAME"))
        vector = np.zeros((6, len(et)))
        vector[:3] = self._target_states(role, et, frame)[3:]
        if rates:
            step = np.maximum(1, et * _STEP_FRACTION)
            late, early = (self._target_states(role, t, frame)[3:] for t in (et + step, et - step))
            vector[3:] = (late - early) / (2 * step)
        return self._in_j2000(vector, frame, role, et, self._correction(role), rates)

    def _near_point(self, role: str, et: Array, rates: bool) -> Array:
        target, kernels = self._body(f"{role}_TARGET"), self._graph.kernels
        if (frame := self._graph.definitions.body_frame(target)) is None:
            raise RequestError(
                f"the frame {self._frame.name} needs a frame fixed to "
                f"{kernels.bodies.label(target)}; load a kernel that has OBJECT_{target}_FRAME"
            )
        vector = _to_near_point(
            -self._target_states(role, et, frame), radii(kernels.variables, target)
        )
        return self._in_j2000(vector, frame, role, et, self._correction(role), rates)

    def _constant(self, role: str, et: Array, rates: bool) -> Array:
        keywords, vector = self.keywords, np.zeros((6, len(et)))
        spec = keywords.choice(f"{role}_SPEC", "RECTANGULAR", "LATITUDINAL", "RA/DEC")
        if spec == "RECTANGULAR":
            vector[:3].T[:] = keywords.numbers(f"{role}_VECTOR", 3)
        else:
            names = ("RA", "DEC") if spec == "RA/DEC" else ("LONGITUDE", "LATITUDE")
            angles = [keywords.number(f"{role}_{name}") for name in names]
            vector[:3].T[:] = direction(*np.degrees(keywords.in_radians(angles, f"{role}_UNITS")))
        how = CORRECTIONS["NONE"]
        if f"{role}_ABCORR" in keywords:
            how = _CONSTANT_CORRECTIONS[keywords.choice(f"{role}_ABCORR", *_CONSTANT_CORRECTIONS)]
        frame = self._graph.definitions.code(keywords.single(f"{role}_FRAME"))
        vector = self._in_j2000(vector, frame, role, et, how, rates)
        if how.is_stellar:
            observer = self._body(f"{role}_OBSERVER")
            here = self._graph.observe(observer, BARYCENTRE, et, J2000, CORRECTIONS["NONE"]).states
            # As in SPICE, the vector is shifted, and its rate is not.
            vector[:3] += corrections.StellarShift(vector[:3], -how.sign * here[3:]).value()
        return vector

    def _in_j2000(
        self, vector: Array, frame: int, role: str, et: Array, how: Correction, rates: bool
    ) -> Array:
        """With light time, the vector's frame is evaluated at the epoch of its centre."""
        if how.rounds and not frames.is_inertial(frame):
            centre, observer = self._graph.definitions.centre(frame), self._body(f"{role}_OBSERVER")
            et = et + how.sign * self._graph.observe(centre, observer, et, J2000, how).delay
        return self._graph.between(frame, J2000, et, rates).apply(vector)

    def _target_states(self, role: str, et: Array, frame: int) -> Array:
        target, observer = self._body(f"{role}_TARGET"), self._body(f"{role}_OBSERVER")
        return self._graph.observe(target, observer, et, frame, self._correction(role)).states

    def _body(self, item: str) -> int:
        return self._graph.kernels.bodies.code(self.keywords.single(item))

    def _correction(self, role: str) -> Correction:
        return CORRECTIONS[self.keywords.choice(f"{role}_ABCORR", *CORRECTIONS)]


def _to_near_point(states: Array, semi_axes: Array) -> Array:
    """The vector from each position to the nearest point of an ellipsoid, with its rate.

    That point is a^2 x / (a^2 + m) on each axis, for the m that puts it on the surface. The
    equation for m is convex, so Newton's method rises to the root from any start below it.
    """
    position, velocity, axes = states[:3], states[3:], semi_axes[:, None]
    with np.errstate(all="ignore"):
        multiplier = (axes * abs(position) - axes**2).max(axis=0)
        for _ in range(_MOST_NEWTON_STEPS):
            sums = axes**2 + multiplier
            squares = (axes * position / sums) ** 2
            slope = (squares / sums).sum(axis=0)
            step = (squares.sum(axis=0) - 1) / (2 * slope)
            multiplier = multiplier + step
            if not (step > 1e-15 * sums.min(axis=0)).any():
                break
        rate = dot((axes / sums) ** 2 * position, velocity) / slope
        shrinking = multiplier * velocity / sums + position * rate * (axes / sums) ** 2
        return -np.concatenate([multiplier * position / sums, shrinking])

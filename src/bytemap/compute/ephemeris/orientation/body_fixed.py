"""Frames that turn with a body: from a binary PCK where one has data, and else from a text PCK."""

from __future__ import annotations

import functools
import math
from os.path import basename

import numpy as np

from bytemap.compute import frames
from bytemap.compute.ephemeris import rotations
from bytemap.compute.ephemeris.evaluators import PCK_EVALUATORS
from bytemap.compute.ephemeris.evaluators.base import EvaluatorCache
from bytemap.compute.ephemeris.kernels import Interval, Kernels, merged
from bytemap.compute.ephemeris.orientation import links
from bytemap.compute.ephemeris.orientation.definitions import Definition
from bytemap.compute.ephemeris.rotations import Rotation
from bytemap.errors import RequestError
from bytemap.fields.codec import Array
from bytemap.formats.daf.segments import OrientationSegment
from bytemap.formats.text_kernel.dates import DAY, J2000_JULIAN_DATE
from bytemap.formats.text_kernel.pool import Pool

_SOURCE = "a text PCK"
_CENTURY = 36525 * DAY
_DEGREE = math.pi / 180
# The unit of time in the polynomials for right ascension, declination and prime meridian.
_UNITS = np.array([[_CENTURY], [_CENTURY], [DAY]], float)
_POLE_TYPE = 3
"""The type that holds a pole and an angular velocity, where the others hold Euler angles."""


class BodyLink(links.Link):
    """From a frame of class 2 to J2000."""

    base = frames.J2000

    def __init__(self, frame: Definition, kernels: Kernels) -> None:
        self._frame, self._kernels = frame, kernels
        self._search = links.SegmentSearch(kernels.by_oriented_body.get(frame.class_id, ()))
        self._evaluators = EvaluatorCache(PCK_EVALUATORS)
        key = f"BODY{frame.class_id}_POLE_RA"
        self._has_constants = key in kernels.variables
        if self._search.segments:
            self.source = self._search.source("binary PCK")
        elif self._has_constants:
            self.source = f"text PCK, in {basename(kernels.variables.file_of(key))}"
        else:
            raise RequestError(
                f"no loaded kernel gives {key}; load a text PCK that has it, or a binary PCK for "
                f"the frame {frame.name}"
            )

    def to_base(self, et: Array, rates: bool) -> Rotation:
        shares, rest = self._search.share(et)
        parts = [
            (indices, self._from_segment(each, et[indices], rates)) for each, indices in shares
        ]
        if len(rest):
            if not self._has_constants:
                raise links.no_data(self._frame, et[rest[0]], self.coverage(rates), self._kernels)
            parts.append((rest, self._model.from_j2000(et[rest], rates)))
        return rotations.combined(parts, len(et)).inverse()

    def coverage(self, rates: bool) -> list[Interval]:
        intervals = [(each.start, each.stop) for each in self._search.segments]
        return merged(links.ALWAYS if self._has_constants else intervals)

    @functools.cached_property
    def _model(self) -> _IauModel:
        return _IauModel(self._kernels.variables, self._frame.class_id)

    def _from_segment(self, segment: OrientationSegment, et: Array, rates: bool) -> Rotation:
        evaluator = self._evaluators.of(segment, f"the frame {self._frame.name}")
        with np.errstate(all="ignore"):
            values = evaluator.states(et)
            if segment.type == _POLE_TYPE:
                values = np.radians(values)
                matrix = rotations.from_pole(values[:3]).matrix
                # The angular velocity is stored along the axes of the body.
                spin = np.einsum("ijn,in->jn", matrix, values[3:])
                rotation = rotations.spinning(matrix, spin if rates else None)
            else:
                rotation = rotations.from_orbit_angles(
                    _within_a_turn(values[:3]), values[3:] if rates else None
                )
        return _from_j2000(segment.frame).then(links.checked(rotation, segment))


class _IauModel:
    """A pole and a prime meridian as polynomials in time, plus terms of nutation and precession."""

    def __init__(self, pool: Pool, body: int) -> None:
        self._pool = pool
        # A planet and its satellites share the epoch, the frame and the phases of their barycentre.
        has_system = 100 <= body < 1000 or 10000 <= body < 100000
        self._system = f"BODY{str(body)[0] if has_system else body}"
        self._epoch = (self._setting("JED_EPOCH", J2000_JULIAN_DATE) - J2000_JULIAN_DATE) * DAY
        self._reference = _from_j2000(round(self._setting("REF_FRAME", frames.J2000)))
        names = ("POLE_RA", "POLE_DEC", "PM")
        self._polynomials = _padded(
            [pool.numbers(f"BODY{body}_{name}", _SOURCE) for name in names]
        ).T
        keys = [f"BODY{body}_NUT_PREC_{name}" for name in ("RA", "DEC", "PM")]
        amplitudes = _padded([pool.numbers(key, _SOURCE) if key in pool else () for key in keys])
        count = amplitudes.shape[1]
        # Most of a system's phases belong to its other bodies.
        is_used = amplitudes.any(axis=0)
        self._amplitudes = amplitudes[:, is_used]
        self._phases = self._phase_polynomials(count)[:, is_used] if is_used.any() else None

    def from_j2000(self, et: Array, rates: bool) -> Rotation:
        seconds = et - self._epoch
        angles, speeds = _series(self._polynomials, seconds / _UNITS)
        speeds /= _UNITS
        if self._phases is not None:
            phases, turning = _series(self._phases, seconds / _CENTURY)
            phases *= _DEGREE
            sines, cosines = np.sin(phases), np.cos(phases)
            ra, dec, meridian = self._amplitudes
            angles += [ra @ sines, dec @ cosines, meridian @ sines]
            if rates:
                sines *= turning
                cosines *= turning
                changes = np.array([ra @ cosines, -dec @ sines, meridian @ cosines])
                speeds += changes * (_DEGREE / _CENTURY)
        angles = _within_a_turn(angles * _DEGREE)
        rotation = rotations.from_pole(angles, speeds * _DEGREE if rates else None)
        return self._reference.then(rotation)

    def _setting(self, name: str, default: float) -> float:
        for key in (f"{self._system}_CONSTANTS_{name}", f"{self._system}_CONSTS_{name}"):
            if key in self._pool:
                return self._pool.number(key, _SOURCE)
        return default

    def _phase_polynomials(self, count: int) -> Array:
        """Shape (terms, count): the system's first phases, in degrees and Julian centuries."""
        name, degree = f"{self._system}_NUT_PREC_ANGLES", f"{self._system}_MAX_PHASE_DEGREE"
        terms = 1 + (round(self._pool.number(degree, _SOURCE)) if degree in self._pool else 1)
        coefficients = self._pool.numbers(name, _SOURCE)
        if terms < 1 or len(coefficients) < count * terms:
            raise self._pool.error(name, f"{count} angles of {terms} coefficients each")
        return np.reshape(coefficients[: count * terms], (count, terms)).T


def radii(pool: Pool, body: int) -> Array:
    """The three semi-axes of a body, in km."""
    name = f"BODY{body}_RADII"
    if min(values := pool.numbers(name, _SOURCE, 3)) < 0:
        raise pool.error(name, "radii that are not negative")
    return np.array(values)


def _padded(rows: list[tuple[float, ...]]) -> Array:
    """The rows as a matrix, filled out with zeros."""
    matrix = np.zeros((len(rows), max(map(len, rows))))
    for number, row in enumerate(rows):
        matrix[number, : len(row)] = row
    return matrix


def _series(coefficients: Array, time: Array) -> tuple[Array, Array]:
    """Polynomials (terms, k) and their derivatives, each (k, n). In place, unlike `polyval`."""
    values, slopes = np.zeros((2, coefficients.shape[1], time.shape[-1]))
    values += coefficients[-1, :, None]
    for row in coefficients[-2::-1]:
        slopes *= time
        slopes += values
        values *= time
        values += row[:, None]
    return values, slopes


def _within_a_turn(radians: Array) -> Array:
    """Whole turns are taken off as SPICE does it, so that a meridian of 1e5 rounds alike."""
    return radians - math.tau * np.trunc(radians / math.tau)


def _from_j2000(frame: int) -> Rotation:
    if frame == frames.J2000:
        return rotations.IDENTITY
    return rotations.constant(frames.rotation(frames.J2000, frame))

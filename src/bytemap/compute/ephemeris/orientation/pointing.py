"""Frames that a CK orients: types 1, 2 and 3.

A segment has pointing only within its own intervals. In the gaps between them, the search goes on
to earlier segments, as in SPICE. Where rates are needed, a segment that has none is skipped.
"""

from __future__ import annotations

import abc
from typing import Any

import numpy as np

from bytemap.compute.ephemeris import rotations
from bytemap.compute.ephemeris.evaluators.base import EvaluatorCache, rising
from bytemap.compute.ephemeris.kernels import Interval, Kernels, merged
from bytemap.compute.ephemeris.orientation import links
from bytemap.compute.ephemeris.orientation.definitions import Definition
from bytemap.compute.ephemeris.rotations import Rotation
from bytemap.compute.time.clock import Clock, spacecraft_of
from bytemap.errors import RequestError
from bytemap.fields.codec import Array
from bytemap.formats.daf.segments import PointingSegment

# An angle that is as good as none, and can still be divided by.
_TINY = 1e-30
_MOST_NUDGES = 4


class _Pointing(abc.ABC):
    """The mathematics of one segment. Its intervals run from `starts` to `stops`, in ticks."""

    starts: Array
    stops: Array

    def __init__(self, segment: PointingSegment) -> None:
        self.segment, self.fields = segment, segment.fields()

    @abc.abstractmethod
    def _attitudes(self, ticks: Array, rates: bool) -> tuple[Array, Array]:
        """Quaternions (4, n), and with `rates` angular velocities (3, n) in the base frame."""

    def from_base(self, ticks: Array, rates: bool) -> Rotation:
        with np.errstate(all="ignore"):
            quaternions, spin = self._attitudes(ticks, rates)
            matrix = rotations.from_quaternions(quaternions)
            rotation = rotations.spinning(matrix, spin if rates else None)
        return links.checked(rotation, self.segment)

    def nearest(self, ticks: Array) -> Array:
        """The closest tick that has pointing. Of two as close, the later."""
        before = np.searchsorted(self.starts[1:], ticks, "right")
        nearest: Array = np.clip(ticks, self.starts[before], self.stops[before])
        if (nearest < ticks).any():
            following = self.starts[np.minimum(before + 1, len(self.starts) - 1)]
            is_nearer = (nearest < ticks) & (abs(following - ticks) <= ticks - nearest)
            nearest = np.where(is_nearer & (following > nearest), following, nearest)
        return nearest

    def _records(self, index: Array) -> Array:
        """Rows of `pointing`, with the record as the last axis."""
        return np.ascontiguousarray(self.fields["pointing"].take(index, axis=0).T, float)


class _Samples(_Pointing):
    """Types 1 and 3. In an interval of type 3, it turns steadily from one sample to the next."""

    def __init__(self, segment: PointingSegment) -> None:
        super().__init__(segment)
        self._ticks = ticks = rising(segment, self.fields["ticks"])
        starts = rising(segment, self.fields["starts"]) if "starts" in self.fields else ticks
        firsts = np.union1d(0, np.minimum(ticks.searchsorted(starts), len(ticks) - 1))
        self.starts, self.stops = ticks[firsts], ticks[np.append(firsts[1:], len(ticks)) - 1]

    def _attitudes(self, ticks: Array, rates: bool) -> tuple[Array, Array]:
        before = np.searchsorted(self._ticks[1:], ticks, "right")
        elapsed = ticks - self._ticks[before]
        after = np.where(elapsed > 0, before + 1, before)
        fraction = elapsed / np.maximum(self._ticks[after] - self._ticks[before], _TINY)
        early, late = self._records(before), self._records(after)
        spin = early[4:] + fraction * (late[4:] - early[4:]) if rates else early[4:]
        first, second = (each[:4] / np.sqrt(_dot(each[:4], each[:4])) for each in (early, late))
        # A quaternion and its negative are one rotation. The nearer of the two is the short way.
        second *= np.where(_dot(first, second) < 0, -1.0, 1.0)
        chord = second - first
        angle = np.maximum(2 * np.arcsin(np.sqrt(_dot(chord, chord)) / 2), _TINY)
        first *= np.sin((1 - fraction) * angle)
        first += np.sin(fraction * angle) * second
        return first, spin


class _ConstantRates(_Pointing):
    """Type 2. Through each interval, it turns at a constant angular velocity."""

    def __init__(self, segment: PointingSegment) -> None:
        super().__init__(segment)
        self.starts, self.stops = (rising(segment, self.fields[n]) for n in ("starts", "stops"))

    def _attitudes(self, ticks: Array, rates: bool) -> tuple[Array, Array]:
        index = np.searchsorted(self.starts[1:], ticks, "right")
        records = self._records(index)
        scalar, vector, spin, seconds_per_tick = records[0], records[1:4], records[4:7], records[7]
        speed = np.maximum(np.sqrt(_dot(spin, spin)), _TINY)
        half_angle = (ticks - self.starts[index]) * seconds_per_tick * speed / 2
        # The product of the starting quaternion and the inverse of the turn since then.
        cosine, back = np.cos(half_angle), spin * (-np.sin(half_angle) / speed)
        turned = cosine * vector + scalar * back + rotations.cross(vector, back)
        return np.vstack([cosine * scalar - _dot(vector, back), turned]), spin


_TYPES: dict[int, type[_Pointing]] = {1: _Samples, 2: _ConstantRates, 3: _Samples}


class PointingLink(links.Link):
    """From a frame of class 3 to the frame that its segments are relative to."""

    def __init__(self, frame: Definition, kernels: Kernels) -> None:
        self._frame, self._kernels = frame, kernels
        segments = kernels.by_instrument.get(frame.class_id, ())
        self._any = links.SegmentSearch(segments)
        self._with_rates = links.SegmentSearch([each for each in segments if each.has_rates])
        if not self._any.segments:
            raise RequestError(
                f"no loaded CK has pointing for the frame {frame.name}; load one for the "
                f"instrument {frame.class_id}"
            )
        bases = {each.frame for each in segments}
        self.base = bases.pop() if len(bases) == 1 else None
        self.source = self._any.source("CK")
        self._evaluators = EvaluatorCache(_TYPES)

    @property
    def clock(self) -> Clock:
        return self._kernels.clock(spacecraft_of(self._frame.class_id, self._kernels.variables))

    def to_base(self, et: Array, rates: bool) -> Rotation:
        ticks = self.clock.ticks_or_nan(et)
        shares, rest = self.share(ticks, rates)
        if len(rest):
            raise self._no_data(et[rest[0]], ticks[rest[:1]], rates)
        parts = [(at, self.evaluator(each).from_base(ticks[at], rates)) for each, at in shares]
        return rotations.combined(parts, len(et)).inverse()

    def require_kernels(self) -> None:
        _ = self.clock

    def bases(self, et: Array, rates: bool) -> Array:
        bases = np.full(len(et), links.NO_BASE)
        for segment, indices in self.share(self.clock.ticks_or_nan(et), rates)[0]:
            bases[indices] = segment.frame
        return bases

    def share(
        self, ticks: Array, rates: bool, tolerance: float = 0
    ) -> tuple[list[tuple[PointingSegment, Array]], Array]:
        """Each segment with the indices of the ticks that it serves, and those that none does."""

        def has_data(segment: PointingSegment, ticks: Array) -> Array:
            return abs(self.nearest(segment, ticks) - ticks) <= tolerance

        return (self._with_rates if rates else self._any).share(ticks, has_data, tolerance)

    def nearest(self, segment: PointingSegment, ticks: Array) -> Array:
        return self.evaluator(segment).nearest(np.clip(ticks, segment.start, segment.stop))

    def evaluator(self, segment: PointingSegment) -> _Pointing:
        return self._evaluators.of(segment, f"the frame {self._frame.name}")

    def coverage(self, rates: bool) -> list[Interval]:
        """A segment of a type that is not evaluated is left out."""
        intervals: list[Interval] = []
        for segment in (self._with_rates if rates else self._any).segments:
            if segment.type in _TYPES:
                pointing = self.evaluator(segment)
                starts = np.maximum(pointing.starts, segment.start)
                stops = np.minimum(pointing.stops, segment.stop)
                intervals += np.column_stack([starts, stops])[starts <= stops].tolist()
        ticks = np.reshape(merged((start, stop) for start, stop in intervals), (-1, 2))
        et, inward = self.clock.et(ticks), np.array([1.0, -1.0])
        # Rounding can put an end just outside its interval, where it would be refused.
        for _ in range(_MOST_NUDGES):
            is_outside = (self.clock.ticks_or_nan(et) - ticks) * inward < 0
            is_outside &= et[:, :1] < np.nextafter(et[:, 1:], -np.inf)
            et = np.where(is_outside, np.nextafter(et, inward * np.inf), et)
        return [(start, stop) for start, stop in et.tolist()]

    def _no_data(self, et: float, ticks: Array, rates: bool) -> RequestError:
        if rates and (shares := self.share(ticks, rates=False)[0]):
            return RequestError(
                f"{shares[0][0].place} has no angular velocity for the frame {self._frame.name}, "
                "which a state needs; `rotation` does without it"
            )
        return links.no_data(self._frame, et, self.coverage(rates), self._kernels)


def _dot(first: Array, second: Array) -> Any:
    return np.einsum("in,in->n", first, second)

"""Segments that hold states at discrete epochs.

Types 8, 9, 12 and 13 fit a polynomial through a window of states, by Neville's scheme. An even
window has the epoch in its middle step, and an odd one centres on the nearest state. At a segment's
ends the window slides inward.
"""

from __future__ import annotations

import abc
import dataclasses
import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bytemap.compute.ephemeris.evaluators.base import (
    Evaluator,
    Fields,
    Writable,
    blended,
    epoch_fields,
    groups,
    neighbours,
    rising,
)
from bytemap.compute.kepler import propagate
from bytemap.compute.vectors import as_floats
from bytemap.errors import ParseError, RequestError
from bytemap.fields.codec import Array
from bytemap.formats.daf.segments import BaseSegment

_HERMITE_TYPES = (12, 13)
_SEPARATE_HERMITE, _LAGRANGE = 0, 1
"""Subtypes of types 18 and 19."""


class _Interpolation(Writable):
    def __init__(self, segment: BaseSegment) -> None:
        super().__init__(segment)
        self._states = self.fields["states"]
        # Real files that were cut from longer ones have fewer states than their window.
        self._window = min(round(self.fields["window"]), len(self._states))
        self.block = Evaluator.block // self._window

    @abc.abstractmethod
    def _anchors(self, et: Array) -> Array:
        """The index of the state before each epoch; for an odd window, of the nearest."""

    @abc.abstractmethod
    def _abscissas(self, et: Array, members: Array) -> tuple[Array, Array, float]:
        """The epochs and the nodes (window, 1, n) in some unit, and the seconds in that unit."""

    def _firsts(self, et: Array) -> Array:
        first = self._anchors(et) - (self._window - 1) // 2
        firsts: Array = np.fmin(np.fmax(first, 0), len(self._states) - self._window)
        return firsts.astype(np.intp)

    def states(self, et: Array) -> Array:
        members = self._firsts(et)[:, None] + np.arange(self._window)
        values = np.ascontiguousarray(self._states[members].transpose(1, 2, 0), float)
        time, nodes, unit = self._abscissas(et, members)
        if self.segment.type not in _HERMITE_TYPES:
            return _lagrange(time, nodes, values)
        position, velocity = _hermite(time, nodes, values[:, :3], values[:, 3:] * unit)
        return np.concatenate([position, velocity / unit])

    def _needed(self, start: float, stop: float) -> slice:
        first, last = self._firsts(np.array([start, stop])).tolist()
        # A window of one can lie short of the epoch, and the data must still span the interval.
        margin = self._window == 1
        return slice(max(first - margin, 0), last + self._window + margin)


class EqualSteps(_Interpolation):
    """Types 8 and 12."""

    @staticmethod
    def fields_for(*, states: ArrayLike, first_epoch: float, step: float, window: int) -> Fields:
        rows = _state_rows(states)
        controls = {"first_epoch": first_epoch, "step": step, "window": window}
        return {"states": rows, "count": len(rows)} | controls

    def span(self) -> tuple[float, float]:
        return self._epoch(0), self._epoch(len(self._states) - 1)

    def cut(self, start: float, stop: float) -> Fields:
        needed = self._needed(start, stop)
        return self.fields_for(
            states=self._states[needed],
            first_epoch=self._epoch(needed.start),
            step=self.fields["step"],
            window=self._window,
        )

    def _epoch(self, index: Any) -> Any:
        return self.fields["first_epoch"] + index * self.fields["step"]

    def _anchors(self, et: Array) -> Array:
        steps = (et - self.fields["first_epoch"]) / self.fields["step"]
        anchors: Array = np.floor(steps + self._window % 2 / 2)
        return anchors

    def _abscissas(self, et: Array, members: Array) -> tuple[Array, Array, float]:
        step = self.fields["step"]
        nodes = np.arange(1.0, self._window + 1)[:, None, None]
        return (et - self._epoch(members[:, 0])) / step + 1, nodes, step


class UnequalSteps(_Interpolation):
    """Types 9 and 13."""

    def __init__(self, segment: BaseSegment) -> None:
        super().__init__(segment)
        self._epochs = rising(segment, self.fields["epochs"])

    @staticmethod
    def fields_for(*, states: ArrayLike, epochs: ArrayLike, window: int) -> Fields:
        rows = _state_rows(states)
        fields = {"states": rows, "window": window}
        return fields | epoch_fields(epochs, len(rows), lists_last=False)

    def span(self) -> tuple[float, float]:
        return self._epochs[0], self._epochs[-1]

    def cut(self, start: float, stop: float) -> Fields:
        needed = self._needed(start, stop)
        states, epochs = self._states[needed], self._epochs[needed]
        return self.fields_for(states=states, epochs=epochs, window=self._window)

    def _anchors(self, et: Array) -> Array:
        after = np.searchsorted(self._epochs[:-1], et)
        before: Array = np.maximum(after - 1, 0)
        if self._window % 2 == 0:
            return before
        is_nearer = abs(et - self._epochs[before]) < abs(et - self._epochs[after])
        return np.where(is_nearer, before, after)

    def _abscissas(self, et: Array, members: Array) -> tuple[Array, Array, float]:
        return et, np.ascontiguousarray(self._epochs[members].T)[:, None], 1.0


class Esoc(Evaluator):
    """Type 18. Its window is even, and shrinks at the ends of the segment."""

    block = 1024

    def __init__(self, segment: BaseSegment) -> None:
        super().__init__(segment)
        self._epochs = rising(segment, self.fields["epochs"])
        self._half = round(self.fields["window"]) // 2

    def states(self, et: Array) -> Array:
        after = np.maximum(np.searchsorted(self._epochs[:-1], et), 1)
        firsts = np.maximum(after - self._half, 0)
        sizes = np.minimum(after + self._half, len(self._epochs)) - firsts
        states = np.empty((6, len(et)))
        for size, chosen in groups(sizes):
            states[:, chosen] = self._through(firsts[chosen, None] + np.arange(size), et[chosen])
        return states

    def _through(self, members: Array, et: Array) -> Array:
        values = np.ascontiguousarray(self.fields["states"][members].transpose(1, 2, 0), float)
        nodes = np.ascontiguousarray(self._epochs[members].T)[:, None]
        if self.fields["subtype"] == _LAGRANGE:
            return _lagrange(et, nodes, values)
        position, velocity = _hermite(et, nodes, values[:, :3], values[:, 3:6])
        if self.fields["subtype"] == _SEPARATE_HERMITE:
            velocity, _ = _hermite(et, nodes, values[:, 6:9], values[:, 9:])
        return np.concatenate([position, velocity])


class EsocPieces(Evaluator):
    """Type 19: a segment of type 18 for each interval. Each is parsed when it is first needed."""

    def __init__(self, segment: BaseSegment) -> None:
        super().__init__(segment)
        self._joins = rising(segment, self.fields["boundaries"])[1:-1]
        self._parts: dict[int, Esoc] = {}

    def states(self, et: Array) -> Array:
        side: Any = "right" if self.fields["later_wins"] == 1 else "left"
        states = np.empty((6, len(et)))
        for index, chosen in groups(np.searchsorted(self._joins, et, side)):
            states[:, chosen] = self._part(index).states(et[chosen])
        return states

    def _part(self, index: int) -> Esoc:
        if index not in self._parts:
            words, (first, stop) = (
                self.fields["parts"],
                self.fields["pointers"][index : index + 2] - 1,
            )
            if not 0 <= first < stop <= len(words):
                raise ParseError(f"part {index + 1} lies outside it", file=self.segment.place)
            elements = words[int(first) : int(stop)]
            part = dataclasses.replace(self.segment, type=18, elements=elements, address=0)
            self._parts[index] = Esoc(part)
        return self._parts[index]


def _lagrange(time: Array, nodes: Array, values: Array) -> Array:
    """The polynomial through values of shape (window, axes, n)."""
    ahead = nodes - time
    for gap in range(1, len(nodes)):
        width = nodes[gap:] - nodes[:-gap]
        values = (ahead[gap:] * values[:-1] - ahead[:-gap] * values[1:]) / width
    result: Array = values[0]
    return result


def _hermite(time: Array, nodes: Array, values: Array, rates: Array) -> tuple[Array, Array]:
    """The polynomial that has these rates too, and its derivative. Each node counts twice."""
    ahead, width = nodes - time, nodes[1:] - nodes[:-1]
    lines = np.empty((2 * len(nodes) - 1, *values.shape[1:]))
    slopes = np.empty_like(lines)
    # Tangents at the nodes alternate with chords between them.
    lines[0::2], slopes[0::2] = values - rates * ahead, rates
    lines[1::2] = (ahead[1:] * values[:-1] - ahead[:-1] * values[1:]) / width
    slopes[1::2] = (values[1:] - values[:-1]) / width
    nodes, ahead = np.repeat(nodes, 2, axis=0), np.repeat(ahead, 2, axis=0)
    for gap in range(2, len(nodes)):
        late, early, width = ahead[gap:], ahead[:-gap], nodes[gap:] - nodes[:-gap]
        slopes = (late * slopes[:-1] - early * slopes[1:] + (lines[1:] - lines[:-1])) / width
        lines = (late * lines[:-1] - early * lines[1:]) / width
    return lines[0], slopes[0]


def _state_rows(states: ArrayLike) -> Array:
    rows = as_floats(states)
    if rows.ndim != 2 or rows.shape[1] != 6 or not len(rows):
        raise RequestError(f"states must have the shape (n, 6), not {rows.shape}")
    return rows


class TwoBody(Writable):
    """Type 5: the states on each side of an epoch, carried to it by two-body motion, and blended.

    Before the first state and after the last, that state alone is used.
    """

    def __init__(self, segment: BaseSegment) -> None:
        super().__init__(segment)
        self._states, self._epochs = self.fields["states"], rising(segment, self.fields["epochs"])

    @staticmethod
    def fields_for(*, states: ArrayLike, epochs: ArrayLike, gm: float) -> Fields:
        rows = _state_rows(states)
        return {"states": rows, "gm": gm} | epoch_fields(epochs, len(rows), lists_last=True)

    def states(self, et: Array) -> Array:
        pairs = neighbours(self._epochs, et)
        epochs = self._epochs[pairs]
        early, late = propagate(self.fields["gm"], self._states[pairs], et - epochs)
        return blended(early.T, late.T, epochs, et)

    def span(self) -> tuple[float, float]:
        return -math.inf, math.inf

    def cut(self, start: float, stop: float) -> Fields:
        pairs = neighbours(self._epochs, np.array([start, stop]))
        needed = slice(pairs.min(), pairs.max() + 1)
        states, epochs = self._states[needed], self._epochs[needed]
        return self.fields_for(states=states, epochs=epochs, gm=self.fields["gm"])

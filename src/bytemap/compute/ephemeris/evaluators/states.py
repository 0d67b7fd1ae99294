"""Segments that hold states at discrete epochs.

Types 8, 9, 12 and 13 fit a polynomial through a window of states, in Newton's form. An even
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
    distinct,
    epoch_fields,
    groups,
    horner,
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
    block = 2048

    def __init__(self, segment: BaseSegment) -> None:
        super().__init__(segment)
        self._states = self.fields["states"]
        # Real files that were cut from longer ones have fewer states than their window.
        self._window = min(round(self.fields["window"]), len(self._states))

    @abc.abstractmethod
    def _anchors(self, et: Array) -> Array:
        """The index of the state before each epoch; for an odd window, of the nearest."""

    @abc.abstractmethod
    def _abscissas(self, et: Array, members: Array, which: Array) -> tuple[Array, Array, float]:
        """The epochs and the nodes (window, m) in some unit, and the seconds in that unit."""

    def _firsts(self, et: Array) -> Array:
        first = self._anchors(et) - (self._window - 1) // 2
        firsts: Array = np.fmin(np.fmax(first, 0), len(self._states) - self._window)
        return firsts.astype(np.intp)

    def states(self, et: Array) -> Array:
        members, which = _windows(self._firsts(et), self._window)
        values = _values(self._states, members)
        time, nodes, unit = self._abscissas(et, members, which)
        if self.segment.type not in _HERMITE_TYPES:
            return _lagrange(time, which, nodes, values)
        states = _hermite(time, which, nodes, values[:, :3], values[:, 3:] * unit)
        states[3:] /= unit
        return states

    def _needed(self, start: float, stop: float) -> slice:
        first, last = self._firsts(np.array([start, stop])).tolist()
        # A window of one can lie short of the epoch, and the data must still span the interval.
        margin = 1 if self._window == 1 else 0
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

    def _abscissas(self, et: Array, members: Array, which: Array) -> tuple[Array, Array, float]:
        step = self.fields["step"]
        return (et - self._epoch(members[0, which])) / step, members - members[0], step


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

    def _abscissas(self, et: Array, members: Array, which: Array) -> tuple[Array, Array, float]:
        return et, self._epochs[members], 1.0


class Esoc(Evaluator):
    """Type 18. Its window is even, and shrinks at the ends of the segment."""

    block = 2048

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
            states[:, chosen] = self._through(*_windows(firsts[chosen], size), et[chosen])
        return states

    def _through(self, members: Array, which: Array, et: Array) -> Array:
        values, nodes = _values(self.fields["states"], members), self._epochs[members]
        if self.fields["subtype"] == _LAGRANGE:
            return _lagrange(et, which, nodes, values)
        states = _hermite(et, which, nodes, values[:, :3], values[:, 3:6])
        if self.fields["subtype"] == _SEPARATE_HERMITE:
            states[3:] = _hermite(et, which, nodes, values[:, 6:9], values[:, 9:])[:3]
        return states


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
            words = self.fields["parts"]
            first, stop = self.fields["pointers"][index : index + 2] - 1
            if not 0 <= first < stop <= len(words):
                raise ParseError(
                    f"part {index + 1} lies outside the segment", file=self.segment.place
                )
            elements = words[int(first) : int(stop)]
            part = dataclasses.replace(self.segment, type=18, elements=elements, address=0)
            self._parts[index] = Esoc(part)
        return self._parts[index]


def _windows(firsts: Array, size: int) -> tuple[Array, Array]:
    """The members (size, m) of the distinct windows, and which window each epoch has.

    Epochs that share a window share its polynomial. Members go from the middle outwards, which
    keeps the terms of Newton's form small.
    """
    starts, which = distinct(firsts)
    order = np.argsort(abs(np.arange(size) - (size - 1) / 2), kind="stable")
    return starts + order[:, None], which


def _values(states: Array, members: Array) -> Array:
    """Shape (window, components, m)."""
    return np.ascontiguousarray(states[members].swapaxes(1, 2), float)


def _lagrange(time: Array, which: Array, nodes: Array, values: Array) -> Array:
    """The polynomials through values (window, axes, m) at nodes (window, m)."""
    offsets = time - nodes.take(which, axis=1)
    return horner(_divided_differences(nodes, values, 1), which, list(offsets), slopes=False)


def _hermite(time: Array, which: Array, nodes: Array, values: Array, rates: Array) -> Array:
    """Those that have these rates too, and below them their derivatives. Each node counts twice."""
    table = np.empty((2 * len(nodes), *values.shape[1:]))
    # Tangents at the nodes alternate with chords between them.
    table[0], table[1::2] = values[0], rates
    table[2::2] = np.diff(values, axis=0) / np.diff(nodes, axis=0)[:, None]
    coefficients = _divided_differences(np.repeat(nodes, 2, axis=0), table, 2)
    offsets = [row for row in time - nodes.take(which, axis=1) for _ in range(2)]
    return horner(coefficients, which, offsets, slopes=True)


def _divided_differences(nodes: Array, table: Array, first_order: int) -> Array:
    """Newton's coefficients, in place of a table that has the differences below `first_order`."""
    for order in range(first_order, len(nodes)):
        widths = nodes[order:] - nodes[:-order]
        table[order:] = (table[order:] - table[order - 1 : -1]) / widths[:, None]
    return table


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

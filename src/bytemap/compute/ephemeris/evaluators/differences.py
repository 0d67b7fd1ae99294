"""Types 1 and 21: modified difference arrays, as JPL's orbit integrator leaves them.

With d = t - epoch and G(0) = 0, the acceleration on an axis is the sum of D(j) c(j), where c(1) = 1
and c(j + 1) = c(j) (d + G(j - 1)) / G(j). It is integrated twice, exactly.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bytemap.compute.ephemeris.evaluators.base import Evaluator, Fields, epoch_fields
from bytemap.compute.vectors import as_floats
from bytemap.errors import ParseError
from bytemap.fields.codec import Array
from bytemap.formats.daf.segments import Segment, SegmentRecords, difference_lines

_USED = ("epoch", "steps", "state", "differences", "orders")


class Differences(Evaluator):
    """A record covers the epochs after the one before it ends, up to its own end."""

    def __init__(self, segment: Segment) -> None:
        super().__init__(segment)
        self._final_epochs = self._rising_epochs()
        self._records = SegmentRecords(self.fields["records"])

    @staticmethod
    def fields_for(*, records: ArrayLike, epochs: ArrayLike) -> Fields:
        lines = difference_lines(as_floats(records))
        fields = {"records": lines, "max_order": len(lines[0]["steps"])}
        return fields | epoch_fields(epochs, len(lines), lists_last=True)

    def states(self, et: Array) -> Array:
        record = self._records.gathered(self._index(et))
        epoch, steps, state, differences, orders = (record[name] for name in _USED)
        if not (orders.min() >= 0 and orders.max() <= len(steps)):
            raise ParseError(f"a record's order is not 0 to {len(steps)}", file=self.segment.place)
        # What lies past a record's order is stale, and must not reach the sums.
        numbers = np.arange(1, int(orders.max()) + 1)[:, None]
        differences = np.where(numbers <= orders[:, None], differences[:, : len(numbers)], 0.0)
        elapsed = et - epoch
        steps = np.where(numbers < orders.max(axis=0), steps[: len(numbers)], 1 + abs(elapsed))
        weights = _integrals(elapsed, steps[:-1])
        return np.concatenate(
            _integrated(elapsed, state[:, 0], state[:, 1], differences.swapaxes(0, 1), weights)
        )

    def state(self, et: float) -> Sequence[float]:
        index = min(int(self._final_epochs.searchsorted(et)), len(self._final_epochs) - 1)
        views = self._records.views
        epoch, steps, state, differences, orders = (views[name][index].tolist() for name in _USED)
        if not all(0 <= order <= len(steps) for order in orders):
            return super().state(et)
        elapsed = et - epoch
        weights = _integrals(elapsed, steps[: max(int(max(orders)) - 1, 0)])
        (x, vx), (y, vy), (z, vz) = (
            _integrated(elapsed, position, velocity, row[: int(order)], weights)
            for (position, velocity), row, order in zip(state, differences, orders, strict=True)
        )
        return x, y, z, vx, vy, vz

    def span(self) -> tuple[float, float]:
        return -math.inf, self._final_epochs[-1]

    def cut(self, start: float, stop: float) -> Fields:
        first, last = self._index(np.array([start, stop])).tolist()
        records = self.fields["records"][first : last + 1]
        epochs = epoch_fields(self._final_epochs[first : last + 1], len(records), lists_last=True)
        return self.fields | {"records": records} | epochs

    def _index(self, et: Array) -> Array:
        index: Array = np.searchsorted(self._final_epochs[:-1], et)
        return index


def _integrals(elapsed: Any, steps: Any) -> list[tuple[Any, Any]]:
    """For each c(j): its integral over d, and its double integral over d squared.

    The arguments are floats or arrays. Each c(j + 1) takes one more integral of c(j) to find.
    """
    row: list[Any] = [1 / q for q in range(1, len(steps) + 3)]
    weights, previous = [(row[0], row[1])], 0.0
    for step in steps:
        growth, shrink = (elapsed + previous) / step, elapsed / step
        row = [growth * row[q] - shrink * row[q + 1] for q in range(len(row) - 1)]
        weights.append((row[0], row[1]))
        previous = step
    return weights


def _integrated(
    elapsed: Any, position: Any, velocity: Any, differences: Any, weights: list[tuple[Any, Any]]
) -> tuple[Any, Any]:
    """Position and velocity. The smallest terms are added first."""
    once = twice = 0.0
    for j in reversed(range(len(differences))):
        once += differences[j] * weights[j][0]
        twice += differences[j] * weights[j][1]
    return position + elapsed * (velocity + elapsed * twice), velocity + elapsed * once

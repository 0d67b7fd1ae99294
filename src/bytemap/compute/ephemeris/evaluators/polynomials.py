"""Segments that hold a record of polynomial coefficients for each interval of time."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bytemap.compute.ephemeris.evaluators.base import (
    Evaluator,
    Fields,
    Writable,
    distinct,
    epoch_fields,
    horner,
    rising,
)
from bytemap.compute.vectors import as_floats
from bytemap.errors import ParseError, RequestError
from bytemap.fields.codec import Array
from bytemap.formats.daf.segments import BaseSegment, SegmentRecords, difference_lines
from bytemap.formats.text_kernel.dates import DAY, J2000_JULIAN_DATE
from bytemap.tables.intake import TableRows

# With more epochs than this in a record, it pays to expand the record as a power series first.
_EPOCHS_TO_EXPAND = 4
_USED = ("epoch", "steps", "state", "differences", "orders")


class Chebyshev(Writable):
    """Types 2 and 3. The constant term is added last, so that small terms keep their digits."""

    block = 2048

    def __init__(self, segment: BaseSegment) -> None:
        super().__init__(segment)
        self._records = SegmentRecords(self.fields["records"])
        views = self._records.views
        self._middles, self._radii = views["middle"], views["radius"]
        self._coefficients = views["coefficients"]
        self._first, self._step = self.fields["first_epoch"], self.fields["step"]
        self._count, axes, _ = self._coefficients.shape
        self._has_velocity = axes == 6

    @staticmethod
    def fields_for(*, coefficients: ArrayLike, first_epoch: float, step: float) -> Fields:
        values = as_floats(coefficients)
        if values.ndim != 3 or not values.size:
            raise RequestError(f"coefficients have three dimensions, not the shape {values.shape}")
        count, radius = len(values), step / 2
        columns = {
            "middle": first_epoch + radius + step * np.arange(count),
            "radius": np.full(count, radius),
            "coefficients": values,
        }
        return {
            "records": TableRows([columns]),
            "first_epoch": first_epoch,
            "step": step,
            "record_size": sum(column[0].size for column in columns.values()),
            "count": count,
        }

    def states(self, et: Array) -> Array:
        return _chebyshev_states(self._records.gathered(self._index(et)), et)

    def state(self, et: float) -> Sequence[float]:
        index = min(max(int((et - self._first) / self._step), 0), self._count - 1)
        axes = self._coefficients[index].tolist()
        radius = self._radii.item(index)
        time = (et - self._middles.item(index)) / radius
        x, y, z, x_slope, y_slope, z_slope = _clenshaw(time, axes[0], axes[1], axes[2])
        if self._has_velocity:
            return x, y, z, *_clenshaw(time, axes[3], axes[4], axes[5])[:3]
        return x, y, z, x_slope / radius, y_slope / radius, z_slope / radius

    def span(self) -> tuple[float, float]:
        return self._first, self._first + self._count * self._step

    def cut(self, start: float, stop: float) -> Fields:
        first, last = self._index(np.array([start, stop])).tolist()
        return self.fields | {
            "records": self.fields["records"][first : last + 1],
            "first_epoch": self._first + first * self._step,
            "count": last + 1 - first,
        }

    def _index(self, et: Array) -> Array:
        return _equal_step_index(et - self._first, self._step, self._count)


class UnequalChebyshev(Evaluator):
    """Type 14, and type 3 of a PCK. A record applies from its epoch until the next one's."""

    block = Chebyshev.block

    def __init__(self, segment: BaseSegment) -> None:
        super().__init__(segment)
        self._records = SegmentRecords(self.fields["records"])
        self._joins = rising(segment, self.fields["epochs"])[1:]

    def states(self, et: Array) -> Array:
        index = np.searchsorted(self._joins, et, "right")
        return _chebyshev_states(self._records.gathered(index), et)


class ChebyshevRates(Evaluator):
    """Type 20: polynomials for the rates, integrated from the middle of each interval."""

    block = Chebyshev.block

    def __init__(self, segment: BaseSegment) -> None:
        super().__init__(segment)
        self._records = SegmentRecords(self.fields["records"])

    def states(self, et: Array) -> Array:
        days, fraction = self.fields["first_day"] - J2000_JULIAN_DATE, self.fields["first_fraction"]
        step, time_unit = self.fields["step_days"], self.fields["time_unit"]
        index = _equal_step_index(et - (days + fraction) * DAY, step * DAY, len(self._records))
        radius = step * DAY / 2
        time = (et - ((days + index * step) * DAY + fraction * DAY + radius)) / radius
        axes = self._records.gathered(index)["axes"].swapaxes(0, 1) * self.fields["value_unit"]
        rates, at_middle = axes[:-1] / time_unit, axes[-1]
        series = np.polynomial.chebyshev
        change = series.chebval(time, series.chebint(rates, scl=radius), tensor=False)
        return np.concatenate([at_middle + change, series.chebval(time, rates, tensor=False)])


def _equal_step_index(elapsed: Array, step: float, count: int) -> Array:
    # Unlike `clip`, these also turn the NaN of a damaged segment into an index.
    index: Array = np.fmin(np.fmax(elapsed / step, 0), count - 1).astype(np.intp)
    return index


def _chebyshev_states(record: dict[str, Array], et: Array) -> Array:
    """With polynomials for three axes only, the velocity is their derivative."""
    coefficients, radius = record["coefficients"], record["radius"]
    axes, terms, _ = coefficients.shape
    values, slopes = _polynomials((et - record["middle"]) / radius, terms)
    states = np.empty((6, len(et)))
    np.einsum("akn,kn->an", coefficients[:, 1:], values, out=states[:axes])
    states[:axes] += coefficients[:, 0]
    if axes == 3:
        np.einsum("akn,kn->an", coefficients[:, 1:], slopes, out=states[3:])
        states[3:] /= radius
    return states


def _polynomials(time: Array, terms: int) -> tuple[Array, Array]:
    """T(k) and its derivative for k from 1 to `terms` - 1, each of shape (terms - 1, n).

    The derivative is k U(k - 1), and U follows the same recurrence as T, so one pass makes both.
    """
    both = np.empty((max(terms, 2), 2, len(time)))
    both[0, 0], both[0, 1] = 1, 0
    both[1, 0], both[1, 1] = time, 1
    twice = 2 * time
    for k in range(2, terms):
        np.multiply(both[k - 1], twice, out=both[k])
        both[k] -= both[k - 2]
    values, slopes = both[1:terms, 0], both[1:terms, 1]
    slopes *= np.arange(1.0, terms)[:, None]
    return values, slopes


def _clenshaw(time: float, xs: list[float], ys: list[float], zs: list[float]) -> tuple[float, ...]:
    """Three series at one time, and their derivatives. One loop for all is what makes it quick."""
    twice = 2 * time
    x1 = x2 = y1 = y2 = z1 = z2 = 0.0
    dx1 = dx2 = dy1 = dy2 = dz1 = dz2 = 0.0
    for k in range(len(xs) - 1, 0, -1):
        dx1, dx2 = x1 + x1 + twice * dx1 - dx2, dx1
        dy1, dy2 = y1 + y1 + twice * dy1 - dy2, dy1
        dz1, dz2 = z1 + z1 + twice * dz1 - dz2, dz1
        x1, x2 = xs[k] + (twice * x1 - x2), x1
        y1, y2 = ys[k] + (twice * y1 - y2), y1
        z1, z2 = zs[k] + (twice * z1 - z2), z1
    return (
        xs[0] + (time * x1 - x2),
        ys[0] + (time * y1 - y2),
        zs[0] + (time * z1 - z2),
        x1 + time * dx1 - dx2,
        y1 + time * dy1 - dy2,
        z1 + time * dz1 - dz2,
    )


class Differences(Writable):
    """Types 1 and 21: modified difference arrays, as JPL's orbit integrator leaves them.

    With d = t - epoch and G(0) = 0, the acceleration on an axis is the sum of D(j) c(j), where
    c(1) = 1 and c(j + 1) = c(j) (d + G(j - 1)) / G(j). It is integrated twice, exactly. A record
    covers the epochs after the one before it ends, up to its own end.
    """

    def __init__(self, segment: BaseSegment) -> None:
        super().__init__(segment)
        self._final_epochs = rising(segment, self.fields["epochs"])
        self._records = SegmentRecords(self.fields["records"])

    @staticmethod
    def fields_for(*, records: ArrayLike, epochs: ArrayLike) -> Fields:
        lines = difference_lines(as_floats(records))
        fields = {"records": lines, "max_order": len(lines[0]["steps"])}
        return fields | epoch_fields(epochs, len(lines), lists_last=True)

    def states(self, et: Array) -> Array:
        index = self._index(et)
        used, which = distinct(index)
        is_dense = len(et) > _EPOCHS_TO_EXPAND * len(used)
        record = self._records.gathered(used if is_dense else index)
        epoch, steps, state, differences, orders = (record[name] for name in _USED)
        if not (orders.min() >= 0 and orders.max() <= len(steps)):
            raise ParseError(f"a record's order is not 0 to {len(steps)}", file=self.segment.place)
        # What lies past a record's order is stale, and must not reach the sums.
        numbers = np.arange(1, int(orders.max()) + 1)[:, None]
        differences = np.where(numbers <= orders[:, None], differences[:, : len(numbers)], 0.0)
        elapsed = et - (epoch[which] if is_dense else epoch)
        if is_dense:
            steps = np.where(numbers < orders.max(axis=0), steps[: len(numbers)], 1.0)
            series = _power_series(state, differences, steps)
            return horner(series, which, [elapsed] * len(series), slopes=True)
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


def _power_series(state: Array, differences: Array, steps: Array) -> Array:
    """Position as powers of d, shape (order + 2, 3, m), for m records."""
    order = differences.shape[1]
    series = np.zeros((order + 2, *state[:, 0].shape))
    acceleration = series[2:]
    for j in reversed(range(order)):
        # From the inside out: multiply by (d + G(j - 1)) / G(j), and add D(j).
        scaled = acceleration[: order - j - 1] / steps[j]
        acceleration[: order - j - 1] = scaled * (steps[j - 1] if j else 0.0)
        acceleration[1 : order - j] += scaled
        acceleration[0] += differences[:, j]
    powers = np.arange(2.0, order + 2)[:, None, None]
    acceleration /= powers * (powers - 1)
    series[0], series[1] = state[:, 0], state[:, 1]
    return series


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

"""What each type of segment has to provide."""

from __future__ import annotations

import abc
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from bytemap.compute.vectors import as_floats
from bytemap.errors import ParseError, RequestError
from bytemap.fields.codec import Array
from bytemap.formats.daf.segments import BaseSegment

Fields = dict[str, Any]
"""The values of a record `type_N` of the schema `spk` or `pck`."""

_E = TypeVar("_E")
_DIRECTORY_STEP = 100


class Evaluator(abc.ABC):
    """The mathematics of one segment. It views the file, and never changes."""

    block = 4096
    """The epochs to take at once, for the working arrays to stay in the cache."""

    def __init__(self, segment: BaseSegment) -> None:
        self.segment, self.fields = segment, segment.fields()

    @abc.abstractmethod
    def states(self, et: Array) -> Array:
        """Shape (6, n) for n epochs, in the segment's frame. Damaged data may give NaN."""

    def state(self, et: float) -> Sequence[float]:
        """The same for one epoch. A type replaces this if plain floats are much faster."""
        with np.errstate(all="ignore"):
            state: list[float] = self.states(np.array([et]))[:, 0].tolist()
        return state


class Writable(Evaluator):
    """A type that can also be made and cut.

    It has a static `fields_for`, which turns a caller's data into the fields of its record.
    """

    @abc.abstractmethod
    def span(self) -> tuple[float, float]:
        """The first and last epoch that the data cover."""

    @abc.abstractmethod
    def cut(self, start: float, stop: float) -> Fields:
        """A segment that has only the data for an interval, and gives the same states in it."""


class EvaluatorCache(Generic[_E]):
    """The evaluator of each segment, made on first use by the class that `types` has for it."""

    def __init__(self, types: Mapping[int, Callable[[Any], _E]]) -> None:
        self._types, self._made = types, dict[BaseSegment, _E]()

    def of(self, segment: BaseSegment, subject: str) -> _E:
        """`subject` is the body or frame that the segment is wanted for, for the error."""
        if segment not in self._made:
            if segment.type not in self._types:
                kind, known = segment.schema_name.upper(), ", ".join(map(str, self._types))
                raise RequestError(
                    f"{segment.place}, for {subject}, is of type {segment.type}; {kind} type "
                    f"{segment.type} is not evaluated, only types {known}"
                )
            self._made[segment] = self._types[segment.type](segment)
        return self._made[segment]


def rising(segment: BaseSegment, times: Array) -> Array:
    """A segment's times in native byte order, after checking that they can be searched."""
    times = np.require(times, float, ["ALIGNED", "C_CONTIGUOUS"])
    if not (np.isfinite(times).all() and (times[1:] >= times[:-1]).all()):
        raise ParseError("its epochs are not in rising order", file=segment.place)
    return times


def groups(keys: Array) -> Iterator[tuple[int, Array]]:
    """Each distinct whole number in a row, with the indices at which it appears."""
    order = np.argsort(keys, kind="stable")
    for indices in np.split(order, np.flatnonzero(np.diff(keys[order])) + 1):
        yield int(keys[indices[0]]), indices


def distinct(keys: Array) -> tuple[Array, Array]:
    """The distinct values of a row, and the place of each item among them."""
    if (steps := np.diff(keys)).min(initial=0) < 0:
        return np.unique(keys, return_inverse=True)
    is_new = np.append(True, steps > 0)
    return keys[is_new], np.cumsum(is_new) - 1


def horner(coefficients: Array, which: Array, factors: Sequence[Array], slopes: bool) -> Array:
    """Values (axes, n) of c0 + f0 (c1 + f1 (c2 + ...)), and with `slopes` their derivatives below.

    `coefficients` (terms, axes, m) holds m polynomials, and `which` picks one for each epoch. Each
    factor is a row that grows at the rate 1.
    """
    axes = coefficients.shape[1]
    result = np.zeros((2 * axes if slopes else axes, len(which)))
    value, slope = result[:axes], result[axes:]
    value += coefficients[-1].take(which, axis=1)
    for k in reversed(range(len(coefficients) - 1)):
        if slopes:
            slope *= factors[k]
            slope += value
        value *= factors[k]
        value += coefficients[k].take(which, axis=1)
    return result


def blended(early: Array, late: Array, epochs: Array, et: Array) -> Array:
    """States (6, n) that pass smoothly from `early` to `late` between two `epochs` (2, n)."""
    width = np.where(epochs[1] > epochs[0], epochs[1] - epochs[0], np.inf)
    phase = (et - epochs[0]) * np.pi / width
    weight, weight_rate = 0.5 + 0.5 * np.cos(phase), -0.5 * np.sin(phase) * np.pi / width
    states: Array = weight * early + (1 - weight) * late
    states[3:] += weight_rate * (early - late)[:3]
    return states


def neighbours(epochs: Array, et: Array) -> Array:
    """Shape (2, n): the index of the epoch before each time, and of the one after."""
    after = np.searchsorted(epochs, et)
    pairs: Array = np.clip([after - 1, after], 0, len(epochs) - 1)
    return pairs


def epoch_fields(epochs: ArrayLike, count: int, lists_last: bool) -> Fields:
    """`count`, `epochs` and `directory`. Types differ in whether that may list the last epoch."""
    times = as_floats(epochs)
    if times.shape != (count,):
        raise RequestError(
            f"there must be {count} epochs, one for each record or state, not shape {times.shape}"
        )
    listed = times if lists_last else times[:-1]
    directory = listed[_DIRECTORY_STEP - 1 :: _DIRECTORY_STEP]
    return {"count": count, "epochs": times, "directory": directory}

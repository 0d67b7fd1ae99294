"""What each type of segment has to provide."""

from __future__ import annotations

import abc
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bytemap.compute.vectors import as_floats
from bytemap.errors import ParseError, RequestError
from bytemap.fields.codec import Array
from bytemap.formats.daf.segments import Segment

Fields = dict[str, Any]
"""The values of a record `type_N` of the schema `spk`."""

_DIRECTORY_STEP = 100


class Evaluator(abc.ABC):
    """The mathematics of one segment. It views the file, and never changes."""

    block = 4096
    """The epochs to take at once, for the working arrays to stay in the cache."""

    def __init__(self, segment: Segment) -> None:
        self.segment, self.fields = segment, segment.fields()

    @abc.abstractmethod
    def states(self, et: Array) -> Array:
        """Shape (6, n) for n epochs, in the segment's frame. Damaged data may give NaN."""

    def state(self, et: float) -> Sequence[float]:
        """The same for one epoch. A type replaces this if plain floats are much faster."""
        with np.errstate(all="ignore"):
            state: list[float] = self.states(np.array([et]))[:, 0].tolist()
        return state

    @abc.abstractmethod
    def span(self) -> tuple[float, float]:
        """The first and last epoch that the data cover."""

    @abc.abstractmethod
    def cut(self, start: float, stop: float) -> Fields:
        """A segment that has only the data for an interval, and gives the same states in it."""

    def _rising_epochs(self) -> Array:
        """The field `epochs` in native order, which a search needs."""
        epochs = np.require(self.fields["epochs"], float, ["ALIGNED", "C_CONTIGUOUS"])
        if not (np.isfinite(epochs).all() and (epochs[1:] >= epochs[:-1]).all()):
            raise ParseError("its epochs are not in rising order", file=self.segment.place)
        return epochs


def epoch_fields(epochs: ArrayLike, count: int, lists_last: bool) -> Fields:
    """`count`, `epochs` and `directory`. Types differ in whether that may list the last epoch."""
    times = as_floats(epochs)
    if times.shape != (count,):
        raise RequestError(f"there must be {count} epochs, one for each record or state")
    listed = times if lists_last else times[:-1]
    directory = listed[_DIRECTORY_STEP - 1 :: _DIRECTORY_STEP]
    return {"count": count, "epochs": times, "directory": directory}

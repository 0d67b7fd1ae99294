"""Where an area lies in its image.

Area coordinates count the stored lines and elements from 0. Image coordinates are those of the
whole picture at full resolution. Whole numbers are the centres of pixels in both.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bytemap.errors import RequestError, shown

Floats = NDArray[np.float64]
Window = slice | None

_BLOCK_PIXELS = 1 << 20


@dataclass(frozen=True)
class Axis:
    """The lines or the elements. `first` and `resolution` are in image coordinates."""

    name: str
    size: int
    first: int
    resolution: int

    def to_image(self, index: Floats) -> Floats:
        return self.first + index * self.resolution

    def to_area(self, coordinate: Floats) -> Floats:
        """The inverse of `to_image`. It gives NaN if the resolution is 0."""
        return (coordinate - self.first) / (self.resolution or np.nan)

    def coordinates(self, window: Window = None) -> Floats:
        """The image coordinate of each index in a window."""
        chosen = self.indices(window)
        return self.to_image(np.arange(chosen.start, chosen.stop, chosen.step, dtype=float))

    def indices(self, window: Window = None) -> range:
        """The indices that a slice takes, by Python's rules. Its step must be positive."""
        try:
            chosen = range(self.size)[slice(None) if window is None else window]
        except (TypeError, ValueError, IndexError):
            chosen = None
        if not isinstance(chosen, range) or chosen.step < 0:
            raise RequestError(
                f"{self.name} takes a slice with a step above 0, not {shown(window)}"
            )
        return chosen


def is_whole(value: object) -> bool:
    """Whether an argument is a plain whole number. NumPy counts a duration as an integer."""
    return isinstance(value, int | np.integer) and not isinstance(value, np.timedelta64)


def as_slice(indices: range) -> slice:
    return slice(indices.start, indices.stop, indices.step)


def line_blocks(lines: range, width: int) -> Iterator[tuple[slice, slice]]:
    """Split lines into blocks of bounded size. Yields (slice of `lines`, slice of the area)."""
    step = max(_BLOCK_PIXELS // max(width, 1), 1)
    for start in range(0, len(lines), step):
        part = slice(start, min(start + step, len(lines)))
        yield part, as_slice(lines[part])

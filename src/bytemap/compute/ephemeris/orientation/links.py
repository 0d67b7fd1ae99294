"""What every link provides, the links that never change, and the search through segments."""

from __future__ import annotations

import abc
import math
from collections.abc import Callable, Sequence
from os.path import basename
from typing import Generic, TypeVar

import numpy as np

from bytemap.compute import frames
from bytemap.compute.ephemeris import rotations
from bytemap.compute.ephemeris.kernels import CoverageError, Interval, Kernels, coverage_text
from bytemap.compute.ephemeris.orientation.definitions import Definition, Definitions, Keywords
from bytemap.compute.ephemeris.rotations import Rotation
from bytemap.compute.vectors import unit
from bytemap.errors import ParseError
from bytemap.fields.codec import Array
from bytemap.formats.daf.segments import BaseSegment

_S = TypeVar("_S", bound=BaseSegment)

ALWAYS = [(-math.inf, math.inf)]
NO_BASE = 0


class Link(abc.ABC):
    """The step from one frame to its base frame."""

    base: int | None
    """None if it depends on the time."""
    source: str
    """Where the rotation comes from, for people."""

    @abc.abstractmethod
    def to_base(self, et: Array, rates: bool) -> Rotation:
        """The rotation at a row of epochs. Without `rates`, its rate may be left out."""

    def bases(self, et: Array, rates: bool) -> Array:
        """The base at each epoch, or `NO_BASE` where there are no data."""
        return np.full(len(et), self.base)

    def require_kernels(self) -> None:  # noqa: B027
        """Raise if the link lacks a kernel that it needs at any time."""

    @abc.abstractmethod
    def coverage(self, rates: bool) -> list[Interval]:
        """The intervals of ET in which the link has data."""


class FixedLink(Link):
    """An inertial frame, a TK frame, or a dynamic frame that is frozen."""

    base: int

    def __init__(self, base: int, rotation: Rotation, source: str) -> None:
        self.base, self._rotation, self.source = base, rotation, source

    def to_base(self, et: Array, rates: bool) -> Rotation:
        return self._rotation

    def coverage(self, rates: bool) -> list[Interval]:
        return list(ALWAYS)


def inertial_link(frame: Definition) -> FixedLink:
    matrix = frames.rotation(frame.class_id, frames.J2000)
    return FixedLink(frames.J2000, rotations.constant(matrix), "built in")


def tk_link(frame: Definition, definitions: Definitions) -> FixedLink:
    """A constant offset from another frame: a matrix, three angles or a quaternion."""
    keywords = definitions.keywords(frame.class_id, "TKFRAME")
    base = definitions.code(keywords.single("RELATIVE"))
    spec = keywords.choice("SPEC", "MATRIX", "ANGLES", "QUATERNION")
    with np.errstate(all="ignore"):
        rotation = _tk_rotation(spec, keywords)
    file = keywords.pool.file_of(keywords.key("SPEC"))
    if not np.isfinite(rotation.matrix).all():
        raise ParseError(f"the {spec.lower()} of the frame {frame.name} is no rotation", file=file)
    return FixedLink(base, rotation, f"fixed, in {basename(file)}")


def _tk_rotation(spec: str, keywords: Keywords) -> Rotation:
    if spec == "QUATERNION":
        return Rotation(rotations.from_quaternions(np.array(keywords.numbers("Q", 4))[:, None]))
    if spec == "ANGLES":
        angles = np.array(keywords.numbers("ANGLES", 3))[:, None]
        if "UNITS" in keywords:
            angles = keywords.in_radians(angles, "UNITS")
        return rotations.from_euler(keywords.axes("AXES")[::-1], angles[::-1])
    # A kernel gives few digits. SPICE makes the columns orthonormal, but keeps a mirror image.
    columns = np.reshape(keywords.numbers("MATRIX", 9), (3, 3))
    x, z = unit(columns[0]), unit(np.cross(columns[0], columns[1]))
    return rotations.constant(np.column_stack([x, np.cross(z, x), -z if z @ columns[2] < 0 else z]))


class SegmentSearch(Generic[_S]):
    """Shares times out among segments. The latest segment that has data for a time gets it."""

    def __init__(self, segments: Sequence[_S]) -> None:
        self.segments = [each for each in segments if each.start <= each.stop]
        self._starts = np.array([each.start for each in self.segments])
        self._stops = np.array([each.stop for each in self.segments])

    def share(
        self, times: Array, has_data: Callable[[_S, Array], Array] | None = None, margin: float = 0
    ) -> tuple[list[tuple[_S, Array]], Array]:
        """Each segment with the indices of its times, and the indices that are left over.

        `has_data` tells which of the times within `margin` of a segment it can serve.
        """
        ordered, starts, stops = np.sort(times), self._starts - margin, self._stops + margin
        near = np.flatnonzero(ordered.searchsorted(starts) < ordered.searchsorted(stops, "right"))
        shares, is_open = [], np.ones(len(times), bool)
        for number in near[::-1].tolist():
            segment = self.segments[number]
            indices = np.flatnonzero(is_open & (starts[number] <= times) & (times <= stops[number]))
            if has_data and len(indices):
                indices = indices[has_data(segment, times[indices])]
            if len(indices):
                shares.append((segment, indices))
                is_open[indices] = False
                if not is_open.any():
                    break
        return shares, np.flatnonzero(is_open)

    def source(self, kind: str) -> str:
        """The files of the segments, for people."""
        files = list(dict.fromkeys(each.file for each in self.segments))
        more = f" and {len(files) - 1} more" if len(files) > 1 else ""
        return f"{kind}, in {basename(files[-1])}{more}"


def no_data(
    frame: Definition, et: float, coverage: list[Interval], kernels: Kernels
) -> CoverageError:
    """The error for a time at which a frame has no orientation."""
    message = f"the frame {frame.name} has no orientation at {kernels.date_text(et)}"
    if coverage:
        message += f"; it is covered from {coverage_text(coverage, et)}"
    return CoverageError(message, frame.code, et, coverage)


def checked(rotation: Rotation, segment: BaseSegment) -> Rotation:
    """A segment's rotation, unless damaged data have made NaN of it."""
    if not all(np.isfinite(part).all() for part in rotation if part is not None):
        raise ParseError("it is damaged, and gives no orientation", file=segment.place)
    return rotation

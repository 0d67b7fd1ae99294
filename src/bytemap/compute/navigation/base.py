"""What every kind of navigation offers, and the work in blocks that they share."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bytemap.compute.vectors import Floats, as_floats
from bytemap.errors import ParseError, RequestError, shown
from bytemap.formats.area.grid import Axis, Window, line_blocks

Pair = tuple[Floats, Floats]
Block = Mapping[str, Any]

# Small enough for the intermediate arrays to stay in the processor's cache.
_BLOCK_POINTS = 1 << 15


@dataclass(frozen=True)
class Projection:
    """A map projection that the image lies on: x follows the elements, and y the lines."""

    proj: str
    grid_mapping: Mapping[str, Any]
    """The same as CF attributes."""
    x_origin: tuple[float, float]
    """An image element and its x."""
    y_origin: tuple[float, float]
    x_step: float
    y_step: float


class Navigation:
    """Ties image coordinates to the Earth. It holds no state, and serves any number of threads.

    Angles are degrees, and longitude is east-positive from -180 to 180. Arguments broadcast against
    each other, and what has no answer gives NaN.
    """

    projection: Projection | None = None
    aspect = 1.0
    """The height of an image line over the width of an image element."""

    def __init__(self, block: Block, axes: tuple[Axis, Axis]) -> None:
        self.type: str = block["type"]
        self._lines, self._elements = axes

    @property
    def proj(self) -> str | None:
        """A PROJ string for the coordinates that `to_projection` gives, if one fits."""
        return None if self.projection is None else self.projection.proj

    def to_earth(self, line: ArrayLike, element: ArrayLike) -> Pair:
        """The latitude and longitude of image coordinates."""
        latitude, longitude = in_blocks(self._to_earth, 2, line, element)
        return latitude, longitude

    def to_image(self, latitude: ArrayLike, longitude: ArrayLike) -> Pair:
        """The image line and element of places."""
        latitude = as_floats(latitude)
        possible = np.where(np.abs(latitude) <= 90, latitude, np.nan)
        line, element = in_blocks(self._to_image, 2, possible, longitude)
        return line, element

    def area_to_image(self, line: ArrayLike, element: ArrayLike) -> Pair:
        """Area coordinates, which count from 0, as image coordinates."""
        return self._lines.to_image(as_floats(line)), self._elements.to_image(as_floats(element))

    def image_to_area(self, line: ArrayLike, element: ArrayLike) -> Pair:
        """The inverse of `area_to_image`. It does not round."""
        return self._lines.to_area(as_floats(line)), self._elements.to_area(as_floats(element))

    def to_projection(self, line: ArrayLike, element: ArrayLike) -> Pair:
        """The x and y of image coordinates in `proj`: metres, or degrees for RECT."""
        if (on := self.projection) is None:
            raise RequestError(f"no PROJ projection fits this {self.type} navigation")
        x = on.x_origin[1] + (as_floats(element) - on.x_origin[0]) * on.x_step
        return x, on.y_origin[1] + (as_floats(line) - on.y_origin[0]) * on.y_step

    def grid(self, lines: Window = None, elements: Window = None) -> Pair:
        """(line, element): the latitude and longitude of each pixel of the area, or of a window."""
        return self.to_earth(
            self._lines.coordinates(lines)[:, None], self._elements.coordinates(elements)
        )

    def blocks(
        self, lines: Window = None, elements: Window = None
    ) -> Iterator[tuple[slice, Floats, Floats]]:
        """As `grid`, about a million pixels at a time. Each block comes with its area lines."""
        width = len(self._elements.indices(elements))
        for _, rows in line_blocks(self._lines.indices(lines), width):
            yield rows, *self.grid(rows, elements)

    def _to_earth(self, line: Floats, element: Floats) -> Pair:
        raise NotImplementedError

    def _to_image(self, latitude: Floats, longitude: Floats) -> Pair:
        raise NotImplementedError

    def __repr__(self) -> str:
        return f"<{self.type} navigation>"


def in_blocks(
    convert: Callable[..., tuple[Floats, ...]], results: int, *coordinates: ArrayLike
) -> list[Floats]:
    """Convert points a block at a time. A point that lacks one result lacks them all.

    The arguments are not broadcast first, so what depends on a line alone is computed once.
    """
    arrays = list(map(as_floats, coordinates))
    try:
        shape = np.broadcast_shapes(*(each.shape for each in arrays))
    except ValueError:
        shapes = " and ".join(str(each.shape) for each in arrays)
        raise RequestError(f"coordinates of the shapes {shapes} do not fit together") from None
    full = shape or (1,)
    arrays = [each.reshape((1,) * (len(full) - each.ndim) + each.shape) for each in arrays]
    outputs = [np.empty(full) for _ in range(results)]
    step = max(_BLOCK_POINTS // max(math.prod(full[1:]), 1), 1)
    with np.errstate(all="ignore"):
        for start in range(0, full[0], step):
            part = slice(start, start + step)
            inputs = (each if len(each) == 1 else each[part] for each in arrays)
            values = convert(*map(_reduced, inputs))
            lacking = ~np.isfinite(sum(values[1:], values[0]))
            for output, value in zip(outputs, values, strict=True):
                output[part] = value
                np.copyto(output[part], np.nan, where=lacking)
    return [output.reshape(shape)[()] for output in outputs]


def _reduced(values: Floats) -> Floats:
    """Coordinates without the repeats of a mesh, and with NaN for what is infinite."""
    for axis in range(values.ndim):
        first = values[(slice(None),) * axis + (slice(1),)]
        if (values == first).all():
            values = first
    return np.where(np.isinf(values), np.nan, values)


def wrapped(longitude: Any) -> Any:
    """Degrees from -180 to below 180."""
    return longitude - 360 * np.floor((longitude + 180) / 360)


def require(block: Block, name: str, holds: bool, expected: str) -> None:
    """Refuse a navigation word that makes no sense."""
    if not holds:
        raise ParseError(found=shown(block[name]), expected=expected, path=("navigation", name))


def proj_string(name: str, **parameters: float | str) -> str:
    """A PROJ string, with whole numbers written as such."""
    spelled = (
        f"+{key}={value if isinstance(value, str) else format(value + 0, '.15g')}"
        for key, value in parameters.items()
    )
    return " ".join([f"+proj={name}", *spelled])

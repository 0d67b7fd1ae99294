"""The interface of every navigation, and the geometry that they share."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bytemap.compute.vectors import Floats, as_floats
from bytemap.engine.threads import map_in_threads
from bytemap.errors import ParseError, RequestError, shown
from bytemap.formats.area.grid import Axis, Window, line_blocks

Pair = tuple[Floats, Floats]
Block = Mapping[str, Any]
Vector = tuple[Any, Any, Any]
"""Earth-fixed km, x to longitude 0 and z to north. Three arrays are faster than one of (..., 3)."""

# Small enough for the intermediate arrays to stay in the processor's cache.
_BLOCK_POINTS = 1 << 16


@dataclass(frozen=True)
class Projection:
    """A map projection that the image lies on: x follows the elements, and y the lines."""

    proj: str
    grid_mapping: Mapping[str, Any]
    """The same as CF attributes."""
    pixel: tuple[float, float]
    """The image line and element at which y and x are `origin`."""
    steps: tuple[float, float]
    """The change in y from line to line, and in x from element to element."""
    origin: tuple[float, float] = (0, 0)


class Navigation:
    """Converts between image coordinates and places on the Earth. Threads may share it.

    Angles are degrees, and longitude is east-positive from -180 to 180. Arguments broadcast against
    each other, and a point in space or out of view gives NaN.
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

    def is_behind_limb(self, latitude: Floats, longitude: Floats) -> Any:
        """Whether places that `to_image` accepts are hidden from the satellite all the same."""
        return False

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
        x = on.origin[1] + (as_floats(element) - on.pixel[1]) * on.steps[1]
        return x, on.origin[0] + (as_floats(line) - on.pixel[0]) * on.steps[0]

    def grid(self, lines: Window = None, elements: Window = None) -> Pair:
        """(line, element): the latitude and longitude of each pixel of the area, or of a window."""
        column = self._lines.coordinates(lines)[:, None]
        return self.to_earth(column, self._elements.coordinates(elements))

    def blocks(
        self, lines: Window = None, elements: Window = None
    ) -> Iterator[tuple[slice, Floats, Floats]]:
        """As `grid`, about a million pixels at a time. Each block comes with its area lines."""
        width = len(self._elements.indices(elements))
        for _, rows in line_blocks(self._lines.indices(lines), width):
            yield rows, *self.grid(rows, elements)

    def survey(self, points: int) -> Pair:
        """The latitudes and longitudes of those of `points` by `points` places that show Earth.

        The places span the area from edge to edge. Longitudes count from one near the middle, so
        they may pass 180 degrees and do not jump at the date line.
        """
        spans = (
            np.linspace(-0.5, axis.size - 0.5, points) for axis in (self._lines, self._elements)
        )
        latitudes, longitudes = self.to_earth(*self.area_to_image(*np.ix_(*spans)))
        rows, columns = np.nonzero(seen := np.isfinite(latitudes))
        if not rows.size:
            return latitudes[seen], longitudes[seen]
        middle = longitudes[seen][np.hypot(rows - rows.mean(), columns - columns.mean()).argmin()]
        return latitudes[seen], middle + wrapped(longitudes[seen] - middle)

    def _to_earth(self, line: Floats, element: Floats) -> Pair:
        raise NotImplementedError

    def _to_image(self, latitude: Floats, longitude: Floats) -> Pair:
        raise NotImplementedError

    def __repr__(self) -> str:
        return f"<{self.type} navigation>"


def in_blocks(
    convert: Callable[..., tuple[Floats, ...]], results: int, *coordinates: ArrayLike
) -> list[Floats]:
    """Convert points a block at a time. If one result of a point is NaN, all of them are.

    The arguments are not broadcast first, so what depends on a line alone is computed once.
    """
    arrays = list(map(as_floats, coordinates))
    try:
        shape = np.broadcast_shapes(*(each.shape for each in arrays))
    except ValueError:
        shapes = " and ".join(str(each.shape) for each in arrays)
        raise RequestError(
            f"coordinates of the shapes {shapes} cannot be broadcast together"
        ) from None
    full = shape or (1,)
    arrays = [each.reshape((1,) * (len(full) - each.ndim) + each.shape) for each in arrays]
    outputs = [np.empty(full) for _ in range(results)]
    step = max(_BLOCK_POINTS // max(math.prod(full[1:]), 1), 1)

    def convert_block(start: int) -> None:
        part = slice(start, start + step)
        inputs = (each if len(each) == 1 else each[part] for each in arrays)
        with np.errstate(all="ignore"):
            values = convert(*map(_reduced, inputs))
            lacking = ~np.isfinite(sum(values[1:], values[0]))
        for output, value in zip(outputs, values, strict=True):
            output[part] = value
            np.copyto(output[part], np.nan, where=lacking)

    map_in_threads(convert_block, range(0, full[0], step))
    return [output.reshape(shape)[()] for output in outputs]


def _reduced(values: Floats) -> Floats:
    """Collapse the axes along which a mesh is constant, and replace infinities with NaN."""
    for axis in range(values.ndim):
        first = values[(slice(None),) * axis + (slice(1),)]
        if (values == first).all():
            values = first
    return np.where(np.isinf(values), np.nan, values)


def wrapped(longitude: Any) -> Any:
    """Degrees from -180 to below 180."""
    return longitude - 360 * np.floor((longitude + 180) / 360)


def require(block: Block, name: str, holds: bool, expected: str) -> None:
    """Raise a ParseError that names the navigation word, unless the condition `holds`."""
    if not holds:
        raise ParseError(found=shown(block[name]), expected=expected, path=("navigation", name))


def proj_string(name: str, **parameters: float) -> str:
    """A PROJ string. Whole numbers have no decimal point, and zero has no sign."""
    return f"+proj={name}" + "".join(f" +{key}={value:z.15g}" for key, value in parameters.items())


def dot(first: Vector, second: Vector) -> Any:
    return first[0] * second[0] + first[1] * second[1] + first[2] * second[2]


def difference(first: Vector, second: Vector) -> Vector:
    return first[0] - second[0], first[1] - second[1], first[2] - second[2]


def about_z(vector: Vector, angle: Any) -> Vector:
    """A vector turned by radians from x towards y."""
    x, y, z = vector
    cosine, sine = np.cos(angle), np.sin(angle)
    return cosine * x - sine * y, sine * x + cosine * y, z


def scan_angle(radians: Any) -> Any:
    """NaN past a quarter turn, where the view would wrap round to the Earth again."""
    return np.where(np.abs(radians) < np.pi / 2, radians, np.nan)


@dataclass(frozen=True)
class Globe:
    """An ellipsoid. Each navigation must use the one that its parameters were fitted with."""

    equatorial_radius: float
    polar_radius: float

    @property
    def _stretch(self) -> float:
        """The square of the factor on z that would make the globe a sphere."""
        return (self.equatorial_radius / self.polar_radius) ** 2

    def hit(self, origin: Vector, ray: Vector) -> Vector:
        """Where a ray of any length first meets the surface; NaN if it does not."""
        normal = self._normal(origin)
        approach = -dot(normal, ray)
        height = dot(normal, origin) - self.equatorial_radius**2
        discriminant = approach * approach - dot(self._normal(ray), ray) * height
        # The smaller root, in the form that does not cancel. Behind the origin it is negative.
        distance = height / (approach + np.sqrt(discriminant))
        distance[distance < 0] = np.nan
        x, y, z = (start + distance * step for start, step in zip(origin, ray, strict=True))
        return x, y, z

    def sees(self, origin: Vector, point: Vector) -> Any:
        """Whether `origin` is above the horizon of a point."""
        return dot(self._normal(point), difference(origin, point)) >= 0

    def place(self, point: Vector) -> Pair:
        """The geodetic latitude and the longitude of the surface in the direction of a point."""
        x, y, z = self._normal(point)
        return np.degrees(np.arctan(z / np.sqrt(x * x + y * y))), np.degrees(np.arctan2(y, x))

    def point(self, latitude: Any, longitude: Any) -> Vector:
        """The point of the surface at a geodetic latitude and a longitude."""
        cosine, sine = np.cos(np.radians(latitude)), np.sin(np.radians(latitude))
        radius = self.equatorial_radius / np.sqrt(cosine * cosine + sine * sine / self._stretch)
        out, turn = radius * cosine, np.radians(longitude)
        return out * np.cos(turn), out * np.sin(turn), radius * sine / self._stretch

    def _normal(self, point: Vector) -> Vector:
        return point[0], point[1], point[2] * self._stretch

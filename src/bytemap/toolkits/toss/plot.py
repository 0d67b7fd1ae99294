"""A catalogue's targets on the sky, and those on the ground on a map of their own."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bytemap.compute import frames, time, vectors
from bytemap.compute.targets import locate
from bytemap.errors import RequestError, printable, shown
from bytemap.formats.toss import rules
from bytemap.formats.toss.catalogue import Catalogue
from bytemap.formats.toss.target import EARTH_FIXED, FIXED, MOVING, Target
from bytemap.toolkits.coastlines import coastline_points

_MAX_NAMED = 60
_NAME_SIZE = (2.6, 6.5)
"""The approximate width and height of one letter, in degrees."""


class _Point(NamedTuple):
    name: str
    across: float
    up: float


def draw(
    file: Catalogue, figure: Figure, *, date: Any = None, coastlines: bool | None = None
) -> None:
    """The moving bodies are drawn where they are at `date`, which is UTC and by default today."""
    date = np.datetime64("today") if date is None else date
    if np.ndim(time.to_et(date)):
        raise RequestError(f"a plot is for one date, not {shown(date)}")
    valid = [target for target in file.targets if not any(rules.doubts(target))]
    stars = _points(valid, FIXED, "right_ascension", "declination")
    sites = _points(valid, EARTH_FIXED, "longitude", "latitude")
    bodies = [
        _Point(target.name, *map(float, vectors.angles(locate(target, date).vectors)))
        for target in valid
        if target.type == MOVING and target.name.upper() != "EARTH"
    ]
    if not (stars or bodies or sites):
        raise RequestError(f"{file.name} has no target with a place on the sky or on the ground")
    panels = 2 if sites and (stars or bodies) else 1
    figure.set_figheight(0.7 + 4.6 * panels)
    if stars or bodies:
        _draw_sky(figure.add_subplot(panels, 1, 1), stars, bodies, printable(str(date)))
    if sites:
        _draw_ground(figure.add_subplot(panels, 1, panels), sites, coastlines)
    if rest := len(file.targets) - len(stars) - len(sites) - len(bodies):
        figure.supxlabel(
            f"Not drawn: {rest} with no fixed position on either map", fontsize="small"
        )


def _points(targets: list[Target], kind: int, across: str, up: str) -> list[_Point]:
    named = ((target.name, target.values) for target in targets if target.type == kind)
    return [_Point(name, values[across] % 360, values[up]) for name, values in named]


def _draw_sky(axes: Axes, stars: list[_Point], bodies: list[_Point], date: str) -> None:
    ecliptic = vectors.direction(np.linspace(0.01, 359.99, 181), 0)
    in_m50 = vectors.into(frames.rotation("ECLIPB1950", "B1950"), ecliptic)
    axes.plot(*vectors.angles(in_m50), color="0.7", linestyle="--", linewidth=1, label="ecliptic")
    _mark(axes, stars, "*", "C0", "fixed")
    _mark(axes, bodies, "o", "C1", f"moving, on {date}")
    # East is to the left, as it is overhead.
    axes.set(xlim=(360, 0), xlabel="right ascension, M50 (deg)", ylabel="declination (deg)")
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, frameon=False)
    _finish(axes, [*stars, *bodies])


def _draw_ground(axes: Axes, sites: list[_Point], coastlines: bool | None) -> None:
    sites = [site._replace(across=(site.across + 180) % 360 - 180) for site in sites]
    _mark(axes, sites, "^", "C2", "Earth-fixed")
    if (shores := coastline_points(coastlines)).size:
        axes.plot(shores[1], shores[0], color="0.6", linewidth=0.5, zorder=1.8, gid="coastlines")
    axes.set(xlim=(-180, 180), xlabel="east longitude (deg)", ylabel="latitude (deg)")
    _finish(axes, sites)


def _mark(axes: Axes, points: list[_Point], marker: str, colour: str, label: str) -> None:
    if points:
        _, across, up = zip(*points, strict=True)
        size = 7 if len(points) <= _MAX_NAMED else 3
        axes.plot(across, up, marker, ms=size, color=colour, label=label, clip_on=False)


def _finish(axes: Axes, points: list[_Point]) -> None:
    start = min(axes.get_xlim())
    axes.set(ylim=(-90, 90), aspect="equal")
    axes.set(xticks=np.arange(start, start + 361, 30), yticks=np.arange(-90, 91, 30))
    axes.grid(color="0.9")
    if len(points) <= _MAX_NAMED:
        _name(axes, points)


def _name(axes: Axes, points: list[_Point]) -> None:
    """Write each name above its point, or further away if it would overlap another name."""
    letter, line = _NAME_SIZE
    placed: list[_Point] = []
    for point in points:
        name = printable(point.name)
        near = [
            other
            for other in placed
            if abs(other.across - point.across) < letter * (len(name) + len(other.name) + 2) / 2
        ]
        if any(other.name == name and abs(other.up - point.up) < 2 * line for other in near):
            continue
        heights = [point.up + line * step for step in (0.8, -0.9, 1.8, -1.9, 2.8, -2.9, 3.8, -3.9)]
        free = (
            height
            for height in heights
            if abs(height) < 88 and all(abs(height - other.up) > 0.8 * line for other in near)
        )
        placed.append(label := _Point(name, point.across, next(free, heights[0])))
        leader = {"arrowstyle": "-", "color": "0.7", "linewidth": 0.5, "shrinkA": 0}
        axes.annotate(
            name,
            (point.across, point.up),
            (label.across, label.up),
            arrowprops=leader if abs(label.up - point.up) > line else None,
            fontsize="x-small",
            ha="center",
            va="center",
        )

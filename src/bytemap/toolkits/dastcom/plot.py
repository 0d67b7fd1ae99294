"""Semi-major axis against eccentricity. Many asteroids are counted in cells, not drawn singly."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from bytemap.errors import RequestError
from bytemap.fields.codec import Array
from bytemap.formats.dastcom.bodies import BodyFile
from bytemap.formats.dastcom.record import ZONE
from bytemap.formats.dastcom.zones import COMETS

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_AXIS_RANGE = (0.4, 200.0)
_TICKS = (0.5, 1, 2, 3, 5, 10, 20, 50, 100, 200)
_PLANETS = {"Earth": 1.0, "Mars": 1.524, "Jupiter": 5.203, "Saturn": 9.537, "Neptune": 30.07}
_NEAR_EARTH_PERIHELION = 1.3
_MOST_POINTS = 20_000
_CELLS = (400, 250)


def draw(file: BodyFile, figure: Figure) -> None:
    table = file.table(columns=["A", "EC", ZONE])
    if not len(table):
        raise RequestError(f"{file.name} holds no records, so there is nothing to plot")
    axis, eccentricity, is_comet = table["A"], table["EC"], table[ZONE] == COMETS
    inside = (axis >= _AXIS_RANGE[0]) & (axis < _AXIS_RANGE[1])
    inside &= (eccentricity >= 0) & (eccentricity < 1)

    axes = figure.add_subplot(xscale="log", xlim=_AXIS_RANGE, ylim=(0, 1))
    asteroids, comets = inside & ~is_comet, inside & is_comet
    if asteroids.sum() > _MOST_POINTS:
        _draw_density(axes, figure, axis[asteroids], eccentricity[asteroids])
    else:
        _draw_points(axes, axis[asteroids], eccentricity[asteroids], "asteroids", "tab:blue")
    _draw_points(axes, axis[comets], eccentricity[comets], "comets", "tab:red")
    _draw_landmarks(axes)

    axes.set_xticks(_TICKS, list(map(str, _TICKS)))
    axes.tick_params(which="minor", labelbottom=False)
    axes.set(xlabel="semi-major axis (au)", ylabel="eccentricity")
    note = f"{len(table):,} records"
    if outside := len(table) - int(inside.sum()):
        note += f"; {outside:,} not shown, being open orbits or off the scale"
    figure.legend(loc="outside lower center", ncols=3, frameon=False, title=note)


def _draw_density(axes: Axes, figure: Figure, axis: Array, eccentricity: Array) -> None:
    across, up = _CELLS
    low, high = np.log(_AXIS_RANGE)
    columns = ((np.log(axis) - low) / (high - low) * across).astype(int).clip(0, across - 1)
    rows = (eccentricity * up).astype(int)
    counts = np.bincount(rows * across + columns, minlength=up * across).reshape(up, across)
    edges = np.geomspace(*_AXIS_RANGE, across + 1), np.linspace(0, 1, up + 1)
    # The scale starts below 1, so that a lone asteroid is not white.
    colours: dict[str, Any] = {"cmap": "Blues", "norm": "log", "vmin": 0.05, "rasterized": True}
    mesh = axes.pcolormesh(*edges, np.ma.masked_equal(counts, 0), **colours)
    bar = figure.colorbar(mesh, label="asteroids in a cell", format="{x:,.0f}")
    bar.ax.set_ylim(1, max(counts.max(), 2))


def _draw_points(axes: Axes, axis: Array, eccentricity: Array, name: str, colour: str) -> None:
    if len(axis):
        size = np.clip(40 / len(axis) ** (1 / 3), 1.5, 30)
        label = f"{name} ({len(axis):,})"
        axes.scatter(axis, eccentricity, size, colour, linewidths=0, label=label, rasterized=True)


def _draw_landmarks(axes: Axes) -> None:
    for distance in _PLANETS.values():
        axes.axvline(distance, color="0.8", linewidth=0.7, zorder=0)
    planets = axes.secondary_xaxis("top")
    planets.set_xticks(list(_PLANETS.values()), list(_PLANETS), fontsize="small")
    planets.minorticks_off()
    axis = np.geomspace(_NEAR_EARTH_PERIHELION, _AXIS_RANGE[1], 200)
    label = f"perihelion at {_NEAR_EARTH_PERIHELION} au"
    axes.plot(
        axis, 1 - _NEAR_EARTH_PERIHELION / axis, "--", color="black", linewidth=1, label=label
    )

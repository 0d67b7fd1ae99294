"""A kernel's coverage: a row for each body or instrument, and a bar for each segment."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from bytemap import registry
from bytemap.compute.bodies import Bodies
from bytemap.compute.time.leap_seconds import J2000_NOON
from bytemap.errors import RequestError
from bytemap.formats.daf.file import DafFile
from bytemap.formats.text_kernel.dates import DAY

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_ROWS = 120
_COLOURS = 10
_INCHES_PER_ROW = 0.26
_YEAR = 365.25 * DAY
# Matplotlib's calendar runs from year 1 to 9999, and its margins need room.
_CALENDAR = (-1500 * _YEAR, 7000 * _YEAR)
_REACH = 1e18


class _Bar(NamedTuple):
    row: int
    group: int
    """The centre of a body, or the type of a CK segment. It gives the colour."""
    start: float
    stop: float


def draw(file: DafFile, figure: Figure) -> None:
    label, bars = Bodies().label, _bars(file)
    rows = sorted({bar.row for bar in bars})
    places = {row: place for place, row in enumerate(rows[:_MOST_ROWS])}
    bars = [bar for bar in bars if bar.row in places]
    figure.set_figheight(2 + _INCHES_PER_ROW * max(len(places), 4))
    axes, is_spk = figure.add_subplot(), file.kind == "SPK"
    ends = np.array([(bar.start, bar.stop) for bar in bars])
    if is_spk:
        ends = _on_time_axis(ends, axes)
    else:
        axes.set_xlabel("spacecraft clock (ticks)")
    groups = np.array([bar.group for bar in bars])
    heights = np.array([places[bar.row] for bar in bars])
    for number, group in enumerate(np.unique(groups).tolist()):
        (starts, stops), y = ends[groups == group].T, heights[groups == group]
        colour = f"C{number % _COLOURS}"
        name = label(group) if is_spk else str(group)
        axes.hlines(y, starts, stops, colour, lw=9, label=name if number < _COLOURS else "")
        # A mark at each start shows the joins, and a segment too short to have a width.
        axes.plot(starts, y, "|", color="black", markersize=11, markeredgewidth=0.6)
    axes.set_yticks(range(len(places)), [label(row) if is_spk else str(row) for row in places])
    axes.set_ylim(len(places) - 0.4, -0.6)
    axes.grid(axis="x", alpha=0.3)
    axes.set_axisbelow(True)
    if len(rows) > len(places):
        axes.set_title(f"the first {len(places)} of {len(rows)}")
    title = "centre" if is_spk else "CK type"
    figure.legend(loc="outside lower center", ncols=3, title=title, frameon=False)


def _bars(file: DafFile) -> list[_Bar]:
    if file.kind == "CK":
        bars = [_Bar(s.instrument, s.type, s.start, s.stop) for s in file.pointing_segments]
    else:
        bars = [_Bar(s.target, s.centre, s.start, s.stop) for s in file.segments]
    if not (bars := [bar for bar in bars if -_REACH < bar.start <= bar.stop < _REACH]):
        raise RequestError(f"{file.name} has no segments, so there is nothing to plot")
    return bars


def _on_time_axis(et: Any, axes: Any) -> Any:
    """Label the axis, and give times in its units: dates where a calendar reaches, else years."""
    if not _CALENDAR[0] < et.min() <= et.max() < _CALENDAR[1]:
        axes.set_xlabel("Julian year (TDB)")
        return 2000 + et / _YEAR
    dates = registry.require("matplotlib.dates", "plot")
    axes.xaxis.set_major_locator(locator := dates.AutoDateLocator())
    axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
    axes.set_xlabel("date (TDB)")
    days = dates.date2num(J2000_NOON) + et / DAY
    margin = max(np.ptp(days) / 50, 1 / DAY)
    axes.set_xlim(days.min() - margin, days.max() + margin)
    return days

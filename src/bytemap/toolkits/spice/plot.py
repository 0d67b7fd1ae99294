"""A kernel's coverage: a row for each body or instrument, and a bar for each segment."""

from __future__ import annotations

from operator import attrgetter
from typing import TYPE_CHECKING, Any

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


def draw(file: DafFile, figure: Figure) -> None:
    is_spk = file.kind != "CK"
    label = Bodies().label if is_spk else str
    # The second gives the colour.
    place_of = attrgetter("target", "centre") if is_spk else attrgetter("instrument", "type")
    segments = file.segments if is_spk else file.pointing_segments
    bars = [each for each in segments if -_REACH < each.start <= each.stop < _REACH]
    if not bars:
        raise RequestError(f"{file.name} has no segments, so there is nothing to plot")
    owners, groups = np.array(list(map(place_of, bars))).T
    rows, heights = np.unique(owners, return_inverse=True)
    places = rows[:_MOST_ROWS].tolist()
    is_shown = heights < _MOST_ROWS
    groups, heights = groups[is_shown], heights[is_shown]
    figure.set_figheight(2 + _INCHES_PER_ROW * max(len(places), 4))
    axes = figure.add_subplot()
    ends = np.array([(bar.start, bar.stop) for bar in bars])[is_shown]
    if is_spk:
        ends = _on_time_axis(ends, axes)
    else:
        axes.set_xlabel("spacecraft clock (ticks)")
    for number, group in enumerate(np.unique(groups).tolist()):
        (starts, stops), y = ends[groups == group].T, heights[groups == group]
        colour = f"C{number % _COLOURS}"
        axes.hlines(y, starts, stops, colour, lw=9, label=label(group) if number < _COLOURS else "")
        # A mark at each start shows the joins, and a segment too short to have a width.
        axes.plot(starts, y, "|", color="black", markersize=11, markeredgewidth=0.6)
    axes.set_yticks(range(len(places)), [label(row) for row in places])
    axes.set_ylim(len(places) - 0.4, -0.6)
    axes.grid(axis="x", alpha=0.3)
    axes.set_axisbelow(True)
    if len(rows) > len(places):
        axes.set_title(f"the first {len(places)} of {len(rows)}")
    title = "centre" if is_spk else "CK type"
    figure.legend(loc="outside lower center", ncols=3, title=title, frameon=False)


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

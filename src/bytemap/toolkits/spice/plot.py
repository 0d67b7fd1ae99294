"""A kernel's coverage: a row for each body or instrument, and a bar for each segment."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from operator import attrgetter
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from bytemap import registry
from bytemap.compute.ephemeris import Ephemeris
from bytemap.compute.ephemeris.loading import Source
from bytemap.compute.time.clock import spacecraft_of
from bytemap.compute.time.leap_seconds import J2000_NOON
from bytemap.errors import Error, RequestError, printable
from bytemap.fields.codec import Array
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
# For each kind of kernel: its segments, what has a row, what has a colour, and the legend's title.
_KINDS = {
    "SPK": ("segments", "target", "centre", "centre"),
    "CK": ("pointing_segments", "instrument", "type", "CK type"),
    "PCK": ("orientation_segments", "body", "type", "PCK type"),
}
_TICKS_LABEL = (
    "spacecraft clock ticks, not dates\n"
    "(for dates, put the clock kernel beside this file or in ../sclk)"
)


def draw(file: DafFile, figure: Figure, *, kernels: Sequence[Source] = ()) -> None:
    """`kernels` may name an SPK's bodies, or hold a CK's clock. Else one near the CK is used."""
    attribute, owner, colour_by, legend = _KINDS.get(str(file.kind), _KINDS["SPK"])
    label = Ephemeris(*kernels).bodies.label if owner == "target" else str
    bars = [each for each in getattr(file, attribute) if -_REACH < each.start <= each.stop < _REACH]
    if not bars:
        raise RequestError(f"{file.name} has no segments, so there is nothing to plot")
    owners, groups = np.array(list(map(attrgetter(owner, colour_by), bars))).T
    rows, heights = np.unique(owners, return_inverse=True)
    places = rows[:_MOST_ROWS].tolist()
    is_shown = heights < _MOST_ROWS
    groups, heights = groups[is_shown], heights[is_shown]
    figure.set_figheight(2 + _INCHES_PER_ROW * max(len(places), 4))
    axes = figure.add_subplot()
    ends = np.array([(bar.start, bar.stop) for bar in bars])[is_shown]
    if file.kind != "CK":
        ends = _on_time_axis(ends, axes)
    elif dated := _by_clock(ends, owners[is_shown], kernels, Path(file.name)):
        ends = _on_time_axis(dated[0], axes, f"\nby the clock in {printable(dated[1])}")
    else:
        axes.set_xlabel(_TICKS_LABEL)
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
    figure.legend(loc="outside lower center", ncols=3, title=legend, frameon=False)


def _by_clock(
    ticks: Array, instruments: Array, kernels: Sequence[Source], path: Path
) -> tuple[Array, str] | None:
    """The ticks as ET, and the clock's file. Of the clocks nearby, the last by name that fits."""
    if kernels:
        return _converted(ticks, instruments, Ephemeris(*kernels))
    folders = (path.parent, path.absolute().parent.parent / "sclk") if path.is_file() else ()
    for folder in folders:
        for clock in sorted(folder.glob("*.[tT][sS][cC]"), reverse=True):
            with contextlib.suppress(Error):
                return _converted(ticks, instruments, Ephemeris(clock))
    return None


def _converted(ticks: Array, instruments: Array, support: Ephemeris) -> tuple[Array, str]:
    et, files = np.empty_like(ticks), set()
    for instrument in np.unique(instruments).tolist():
        clock = support.clock(spacecraft_of(instrument, support.variables))
        et[instruments == instrument] = clock.et(ticks[instruments == instrument])
        files.add(Path(clock.file).name)
    return et, ", ".join(sorted(files))


def _on_time_axis(et: Any, axes: Any, note: str = "") -> Any:
    """Label the axis, and give times in its units: dates where a calendar reaches, else years."""
    if not _CALENDAR[0] < et.min() <= et.max() < _CALENDAR[1]:
        axes.set_xlabel(f"Julian year (TDB){note}")
        return 2000 + et / _YEAR
    dates = registry.require("matplotlib.dates", "plot")
    axes.xaxis.set_major_locator(locator := dates.AutoDateLocator())
    axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
    axes.set_xlabel(f"date (TDB){note}")
    days = dates.date2num(J2000_NOON) + et / DAY
    margin = max(np.ptp(days) / 50, 1 / DAY)
    axes.set_xlim(days.min() - margin, days.max() + margin)
    return days

"""Each measurement of a deck against time, pass by pass, coloured by station."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bytemap.errors import RequestError
from bytemap.fields.codec import Array, Mask
from bytemap.formats.ngsp.deck import Deck
from bytemap.formats.ngsp.observations import IDENTITY, as_observations, station_labels

_LABELS = {
    "right_ascension": "right ascension (deg)",
    "declination": "declination (deg)",
    "azimuth": "azimuth (deg)",
    "elevation": "elevation (deg)",
    "x_angle": "X angle (deg)",
    "y_angle": "Y angle (deg)",
    "cos_alpha": "cos alpha",
    "cos_beta": "cos beta",
    "range": "range (m)",
    "range_rate": "range rate (m/s)",
    "frequency": "frequency (Hz)",
}
_COLOURS = ("C0", "C1", "C2", "C3", "C4", "C5", "C6", "C8", "C9")
_COLOUR_OF_THE_REST = "0.7"
_MAX_IN_ONE_COLUMN = 3
_FEW_POINTS = 500
_WRAPPING = ("right_ascension", "azimuth")
_PASS_GAP = np.timedelta64(20, "m")
_MAX_TICKS = 8
_MAX_SHADED = 80


def draw(file: Deck, figure: Figure) -> None:
    """A panel for each measurement that the deck holds, and a line for each pass."""
    cards = as_observations(file.table("cards", [*IDENTITY, *_LABELS]))
    cards = cards[~np.ma.getmaskarray(cards["time"])]
    names = [name for name in _LABELS if np.isfinite(cards[name]).any()]
    if not names:
        raise RequestError(f"{file.name} has no card with a time and a measurement to plot")
    measured: Mask = np.logical_or.reduce([np.isfinite(cards[name]) for name in names])
    cards = cards[measured]
    times, stations = np.ma.getdata(cards["time"]), station_labels(cards)
    passes = _pass_numbers(times, np.ma.filled(stations, ""), np.ma.filled(cards["satellite"], ""))
    timeline, groups = _Timeline(times), _by_station(stations)
    size = 6 if len(cards) <= _FEW_POINTS else 2
    across = 1 if len(names) <= _MAX_IN_ONE_COLUMN else 2
    down = -(-len(names) // across)
    figure.set_figheight(max(figure.get_figheight(), 1.6 * down))
    for number, name in enumerate(names):
        axes = figure.add_subplot(down, across, number + 1)
        for label, colour, members in groups:
            rows = np.flatnonzero(members & np.isfinite(cards[name]))
            rows = rows[np.lexsort((times[rows], passes[rows]))]
            values, is_break = cards[name][rows], np.diff(passes[rows]) != 0
            if name in _WRAPPING:
                is_break |= np.abs(np.diff(values)) > 180
            points = [timeline.minutes[rows], values]
            line = np.insert(points, np.flatnonzero(is_break) + 1, np.nan, axis=1)
            axes.plot(*line, ".-", ms=size, linewidth=0.7, color=colour, label=label)
        axes.set_title(_LABELS[name], fontsize="medium")
        axes.ticklabel_format(axis="y", style="plain", useOffset=False)
        timeline.mark(axes, _MAX_TICKS // across)
        axes.tick_params(labelbottom=number + across >= len(names))
    figure.legend(*axes.get_legend_handles_labels(), loc="outside right center", markerscale=2)
    scales = ", ".join(sorted(set(np.ma.compressed(cards["time_scale"]).tolist())))
    label = f"time ({scales})" if scales else "time"
    if len(timeline.starts) > 1:
        label += f" of {passes.max() + 1} passes, with the gaps between them left out"
    figure.supxlabel(label, fontsize="medium")


def _pass_numbers(times: Array, stations: Array, satellites: Array) -> Array:
    """The pass of each card, from 0: one station's view of one satellite, with no long gap."""
    order = np.lexsort((times, stations, satellites))
    is_new = np.diff(times[order]) > _PASS_GAP
    for labels in (stations[order], satellites[order]):
        is_new |= labels[1:] != labels[:-1]
    numbers = np.empty(len(times), int)
    numbers[order] = np.append(0, is_new.cumsum())
    return numbers


class _Timeline:
    """A time axis in minutes, on which the gaps between passes are shrunk to a small space."""

    def __init__(self, times: Array) -> None:
        self._instants, rows = np.unique(times, return_inverse=True)
        gaps = np.diff(self._instants)
        steps, is_gap = gaps / np.timedelta64(1, "m"), gaps > _PASS_GAP
        self._space = steps[~is_gap].sum() / (is_gap.sum() + 1) / 4 or 1
        self._places = np.append(0, np.where(is_gap, self._space, steps).cumsum())
        self.minutes = self._places[rows]
        """Where each of `times` lies on the axis."""
        self.starts = np.flatnonzero(np.append(True, is_gap))
        self._ends = np.flatnonzero(np.append(is_gap, True))

    def mark(self, axes: Axes, ticks: int) -> None:
        """Shade every other stretch of passes, and label some with their times."""
        left, right = self._places[self.starts], self._places[self._ends]
        axes.set_xlim(-self._space / 2, right[-1] + self._space / 2)
        if len(left) == 1:
            chosen = self._spread(self._places, ticks)
            texts = np.datetime_as_string(self._instants[chosen], "s")
            axes.set_xticks(
                self._places[chosen], np.strings.replace(texts, "T", "\n"), size="small"
            )
            return
        if len(left) <= _MAX_SHADED:
            for start, end in zip(left[1::2], right[1::2], strict=True):
                axes.axvspan(start - self._space / 2, end + self._space / 2, color="0.94", lw=0)
        chosen = self._spread(middles := (left + right) / 2, ticks)
        labels = []
        for first, last in zip(self.starts[chosen], self._ends[chosen], strict=True):
            start, end = (str(self._instants[each].astype("M8[m]")) for each in (first, last))
            until = "" if start == end else f"-{end.partition('T')[2]}"
            labels.append(start.replace("T", "\n") + until)
        axes.set_xticks(middles[chosen], labels, size="small")

    def _spread(self, places: Array, ticks: int) -> list[int]:
        """The indices of ascending places that are far enough apart for their labels."""
        room, chosen = (self._places[-1] + self._space) / ticks, [0]
        while (following := int(np.searchsorted(places, places[chosen[-1]] + room))) < len(places):
            chosen.append(following)
        return chosen


def _by_station(stations: Array) -> list[tuple[str, str, Mask]]:
    """(label, colour, rows) of the busiest stations, after one group for all the others."""
    stations = np.where(np.ma.getmaskarray(stations), "no station", stations)
    labels, places, counts = np.unique(stations, return_inverse=True, return_counts=True)
    busiest = np.sort(np.argsort(-counts, kind="stable")[: len(_COLOURS)])
    groups = [
        (str(labels[index]), colour, places == index)
        for index, colour in zip(busiest, _COLOURS, strict=False)
    ]
    rest = ~np.isin(places, busiest)
    return [("other stations", _COLOUR_OF_THE_REST, rest), *groups] if rest.any() else groups

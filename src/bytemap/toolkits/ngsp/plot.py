"""Each measurement of a deck against time, coloured by station."""

from __future__ import annotations

import numpy as np
from matplotlib.figure import Figure

from bytemap import registry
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


def draw(file: Deck, figure: Figure) -> None:
    """A panel for each measurement that the deck holds."""
    cards = as_observations(file.table("cards", [*IDENTITY, *_LABELS]))
    cards = cards[~np.ma.getmaskarray(cards["time"])]
    names = [name for name in _LABELS if np.isfinite(cards[name]).any()]
    if not names:
        raise RequestError(f"{file.name} has no card with a time and a measurement to plot")
    times, groups = np.ma.getdata(cards["time"]), _by_station(station_labels(cards))
    dates = registry.require("matplotlib.dates", "plot")
    across = 1 if len(names) <= _MAX_IN_ONE_COLUMN else 2
    down = -(-len(names) // across)
    figure.set_figheight(max(figure.get_figheight(), 1.6 * down))
    for number, name in enumerate(names):
        axes = figure.add_subplot(
            down, across, number + 1, sharex=figure.axes[0] if number else None
        )
        for label, colour, rows in groups:
            size = 6 if len(cards) <= _FEW_POINTS else 2
            axes.plot(times[rows], cards[name][rows], ".", ms=size, color=colour, label=label)
        axes.set_title(_LABELS[name], fontsize="medium")
        axes.ticklabel_format(axis="y", style="plain", useOffset=False)
        axes.xaxis.set_major_locator(locator := dates.AutoDateLocator(minticks=3, maxticks=7))
        axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
        axes.tick_params(labelbottom=(is_lowest := number + across >= len(names)))
        axes.xaxis.get_offset_text().set_visible(is_lowest)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside right center", markerscale=2)
    scales = ", ".join(sorted(set(np.ma.compressed(cards["time_scale"]).tolist())))
    figure.supxlabel(f"time ({scales})" if scales else "time", fontsize="medium")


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

"""An area's first band, with a graticule and a colour bar."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bytemap.compute.calibration import calibrate, calibrations
from bytemap.compute.navigation import Navigation, navigation
from bytemap.compute.navigation.base import wrapped
from bytemap.compute.vectors import Floats
from bytemap.errors import Error, printable
from bytemap.formats.area.file import Area

_MAX_PIXELS_ACROSS = 1600
_SURVEY_POINTS = 200
_CURVE_POINTS = 1441
_SPACINGS = (0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 20, 30)
_MAX_CURVES = 9
_COLOUR = "#ffd54a"
_LABEL_SOUTH = 5
_LABEL_ROOM = np.array([[0.045], [0.075]])
"""The height and width that a label needs, as shares of the image."""
_LABEL: dict[str, Any] = {
    "color": _COLOUR,
    "fontsize": 7.5,
    "ha": "center",
    "va": "center",
    "clip_on": True,
    "bbox": {"boxstyle": "round,pad=0.15", "facecolor": "black", "alpha": 0.55, "linewidth": 0},
}


def draw(area: Area, figure: Figure) -> None:
    """Temperature if the band has one, with cold white as forecasters expect."""
    band, (_, lines, elements) = area.bands[0], area.shape
    possible = calibrations(area, band)
    name = next(
        each for each in ("temperature", "radiance", "brightness", "counts") if each in possible
    )
    down, across = (-(-size // _MAX_PIXELS_ACROSS) for size in (lines, elements))
    values = calibrate(
        area, band, name, lines=slice(None, None, down), elements=slice(None, None, across)
    )
    try:
        located = navigation(area)
    except Error:
        located = None

    axes = figure.add_subplot(facecolor="#10182b", xlabel="element", ylabel="line")
    shape = abs(area.axes[0].resolution or 1) / abs(area.axes[1].resolution or 1)
    bottom, right = (np.array(values.shape) - 0.5) * (down, across)
    picture = axes.imshow(
        values,
        cmap="gray_r" if name in ("temperature", "radiance") else "gray",
        aspect=float(np.clip(shape * (located.aspect if located else 1), 0.1, 10)),
        extent=(-across / 2, right, bottom, -down / 2),
    )
    axes.set_autoscale_on(False)
    when = "" if np.isnat(area.time) else f", {str(area.time).replace('T', ' ')} UTC"
    axes.set_title(printable(f"{area.sensor}, band {band}{when}"), fontsize=10)
    label = name if possible[name] == "1" else f"{name} ({possible[name]})"
    figure.colorbar(picture, axes.inset_axes((1.03, 0, 0.03, 1)), label=label)
    if located is not None:
        _graticule(axes, located, lines, elements)


def _graticule(axes: Axes, located: Navigation, lines: int, elements: int) -> None:
    survey = (np.linspace(-0.5, size - 0.5, _SURVEY_POINTS) for size in (lines, elements))
    latitudes, longitudes = located.to_earth(*located.area_to_image(*np.ix_(*survey)))
    seen = np.isfinite(latitudes)
    if not seen.any():
        return
    # Longitudes count from one near the middle, so that the date line is no break.
    rows, columns = np.nonzero(seen)
    middle = longitudes[seen][np.hypot(rows - rows.mean(), columns - columns.mean()).argmin()]
    latitudes, longitudes = latitudes[seen], middle + wrapped(longitudes[seen] - middle)
    parallels, along_meridians = _levels(latitudes)
    meridians, along_parallels = _levels(longitudes)
    size = np.array([[lines], [elements]])
    labelled: list[Floats] = []

    def curve(latitude: Any, longitude: Any) -> Floats:
        points = np.array(located.image_to_area(*located.to_image(latitude, longitude)))
        # A long step crosses the seam of a map.
        points[:, 1:][:, (np.abs(np.diff(points)) > size / 4).any(axis=0)] = np.nan
        axes.plot(points[1], points[0], color=_COLOUR, linewidth=0.6, alpha=0.75)
        return points

    def label(points: Floats, text: str) -> None:
        """Write at the first of these (line, element) points that has room."""
        shares = (points + 0.5) / size
        free = (np.abs(shares - 0.5) < 0.5 - _LABEL_ROOM / 2).all(axis=0)
        for other in labelled:
            free &= (np.abs(shares - other) > _LABEL_ROOM).any(axis=0)
        if free.any():
            labelled.append(shares[:, [free.argmax()]])
            axes.text(points[1, free.argmax()], points[0, free.argmax()], text, **_LABEL)

    for latitude in parallels[np.abs(parallels) < 90]:
        points = curve(latitude, along_parallels)
        label(points[:, points[1].argsort()], _angle_text(latitude, "NS"))
    # Meridians are furthest apart near the equator.
    from_equator = np.abs(along_meridians + _LABEL_SOUTH).argsort()
    for longitude in np.unique(wrapped(meridians).round(6)):
        label(curve(along_meridians, longitude)[:, from_equator], _angle_text(longitude, "EW"))


def _levels(degrees: Floats) -> tuple[Floats, Floats]:
    """Round values within the range of some angles, and closely spaced values that cover it."""
    low, high = degrees.min(), degrees.max()
    step = next((each for each in _SPACINGS if high - low <= each * _MAX_CURVES), _SPACINGS[-1])
    levels = np.arange(np.ceil(low / step), np.floor(high / step) + 1) * step
    return levels, np.linspace(low - step, high + step, _CURVE_POINTS)


def _angle_text(degrees: float, sides: str) -> str:
    side = "" if round(abs(degrees), 6) in (0, 180) else sides[int(degrees < 0)]
    return f"{abs(degrees):g}\N{DEGREE SIGN}{side}"

"""One band of an area, with coastlines, a graticule and a colour bar."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.image import AxesImage

from bytemap.compute.calibration import calibrate, calibrations, product_name, wavelength
from bytemap.compute.navigation import Navigation, navigation
from bytemap.compute.navigation.base import wrapped
from bytemap.compute.vectors import Floats, as_floats
from bytemap.errors import Error, RequestError, printable, shown, suggestion
from bytemap.fields.codec import Mask
from bytemap.formats.area.file import Area
from bytemap.toolkits.coastlines import coastline_points

_PREFERRED = ("product", "temperature", "albedo", "radiance", "brightness", "counts")
# Cold is white, as forecasters expect.
_COLOUR_MAPS = {"temperature": "gray_r", "radiance": "gray_r", "product": "viridis"}
_LIMB_SHARE = 0.004
"""How much of the image's size next to space is left out of the colour scale."""
_LUMINANCE = (0.3, 0.59, 0.11)
_EARTH_RADII = (6.3e6, 6.45e6)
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


def draw(
    area: Area,
    figure: Figure,
    *,
    band: int | None = None,
    quantity: str | None = None,
    range: Sequence[float] | None = None,  # noqa: A002
    cmap: str | None = None,
    coastlines: bool | None = None,
) -> None:
    """By default the first band, as its most physical quantity, over the range of its values."""
    band = area.band_number(area.bands[0] if band is None else band)
    units = calibrations(area, band)
    quantity = quantity or next(name for name in _PREFERRED if name in units)
    if isinstance(cmap, str) and cmap not in colormaps:
        raise RequestError(f"there is no colour map {shown(cmap)}; {suggestion(cmap, colormaps)}")
    down, across = (-(-size // _MAX_PIXELS_ACROSS) for size in area.shape[1:])
    lines, elements = slice(None, None, down), slice(None, None, across)
    values = calibrate(area, band, quantity, lines=lines, elements=elements)
    try:
        located = navigation(area)
    except Error:
        if coastlines:
            raise
        located = None
    scaled = values
    if located is not None and not (space := np.isnan(located.grid(lines, elements)[0])).all():
        values[space] = np.nan
        # The air at the limb, and any error in the navigation, mix space into the pixels there.
        scaled = values[~_grown(space, round(_LIMB_SHARE * max(space.shape)) + 1)]
    low, high = _limits(scaled, values) if range is None else _checked(range)

    axes = figure.add_subplot(facecolor="#10182b", xlabel="element", ylabel="line")
    shape = abs(area.axes[0].resolution or 1) / abs(area.axes[1].resolution or 1)
    bottom, right = (np.array(values.shape) - 0.5) * (down, across)
    picture = axes.imshow(
        values,
        cmap=cmap or _COLOUR_MAPS.get(quantity, "gray"),
        vmin=low,
        vmax=high,
        aspect=float(np.clip(shape * (located.aspect if located else 1), 0.1, 10)),
        extent=(-across / 2, right, bottom, -down / 2),
    )
    axes.set_autoscale_on(False)
    axes.set_title(printable(_title(area, band)), fontsize=10)
    name = product_name(area) if quantity == "product" else quantity
    label = name if units[quantity] in ("1", "") else f"{name} ({units[quantity]})"
    figure.colorbar(picture, axes.inset_axes((1.03, 0, 0.03, 1)), label=label)
    if located is not None and (places := located.survey(_SURVEY_POINTS))[0].size:
        radius = area.tree["navigation"].get("radius")
        is_earth = not radius or _EARTH_RADII[0] < radius < _EARTH_RADII[1]
        if is_earth or coastlines:
            shores = coastline_points(coastlines, places[0].min(), places[0].max())
            colour = _coast_colour(picture, values)
            _curve(axes, located, *shores, color=colour, linewidth=0.6, gid="coastlines")
        _graticule(axes, area, located, *places)


def _title(area: Area, band: int) -> str:
    title = f"{area.sensor}, band {band}"
    if micrometres := wavelength(area, band):
        title += f" ({micrometres:g} \N{MICRO SIGN}m)"
    return title if np.isnat(area.time) else f"{title}, {str(area.time).replace('T', ' ')} UTC"


def _coast_colour(picture: AxesImage, values: Floats) -> str:
    """Cyan shows on greys and on dark colours, and black on the other colours."""
    sample = values[::8, ::8].ravel()
    rgb = picture.to_rgba(sample)[:, :3] * np.isfinite(sample)[:, None]
    is_dark = np.median(rgb @ _LUMINANCE) < 0.3
    return "#35e0ff" if is_dark or picture.cmap.is_gray() else "black"


def _grown(mask: Mask, pixels: int) -> Mask:
    mask = mask.copy()
    for _ in range(pixels):
        for view in (mask, mask.T):
            view[1:] |= view[:-1]
            view[:-1] |= view[1:]
    return mask


def _limits(*choices: Floats) -> tuple[float, float]:
    """The least and greatest of the first array that has any finite value."""
    for values in choices:
        if (finite := values[np.isfinite(values)]).size:
            return finite.min(), finite.max()
    return 0, 1


def _checked(limits: Sequence[float]) -> tuple[float, float]:
    ends = as_floats(limits)
    if ends.shape != (2,) or not np.isfinite(ends).all() or ends[0] >= ends[1]:
        raise RequestError(
            f"a range is a low and a higher number, not {shown(limits)}; to reverse the colours, "
            "add _r to the name of the colour map"
        )
    return ends[0], ends[1]


def _curve(axes: Axes, located: Navigation, latitude: Any, longitude: Any, **style: Any) -> Floats:
    """Draw a line through places, and return them as (line, element) by point."""
    points = np.array(located.image_to_area(*located.to_image(latitude, longitude)))
    is_hidden = np.broadcast_to(located.is_behind_limb(latitude, longitude), points[0].shape)
    points[:, is_hidden] = np.nan
    if points.size:
        # Half way along a step that crosses the seam of a map lies the far side of the planet.
        middle = located.to_earth(*located.area_to_image(*(points[:, 1:] + points[:, :-1]) / 2))
        turn = wrapped(middle[1] - np.broadcast_to(longitude, points[0].shape)[1:])
        crosses = np.isfinite(points[0, :-1]) & ~(np.abs(turn) < 45)
        points[:, 1:][:, crosses] = np.nan
        axes.plot(points[1], points[0], **style)
    return points


def _graticule(
    axes: Axes, area: Area, located: Navigation, latitudes: Floats, longitudes: Floats
) -> None:
    parallels, along_meridians = _levels(latitudes)
    meridians, along_parallels = _levels(longitudes)
    size = np.array(area.shape[1:])[:, None]
    labelled: list[Floats] = []

    def curve(latitude: Any, longitude: Any) -> Floats:
        return _curve(axes, located, latitude, longitude, color=_COLOUR, linewidth=0.6, alpha=0.75)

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

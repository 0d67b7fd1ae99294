"""The picture of a product: an image, a curve, or histograms of a table's columns."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from bytemap import registry
from bytemap.errors import RequestError, printable, shown
from bytemap.formats.product.product import Product
from bytemap.importers.description import DataObject, columns_in
from bytemap.toolkits.plot import draw_histograms

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_PIXELS = 2000
_PERCENTILES = (0.5, 99.5)


def draw(
    product: Product,
    figure: Figure,
    record: str | None = None,
    band: int | None = None,
    range: tuple[float, float] | None = None,  # noqa: A002 - the option's name
    cmap: str = "gray",
) -> None:
    """`record` names the object; by default it is the largest. `band` counts from 1."""
    found = product.described(record or _largest(product))
    if found.is_table:
        draw_histograms(product.table(found.name), figure, product.name)
        return
    values = product.array(found.name)
    if not values.size:
        raise RequestError(f"{product.name}: {found.name} is empty, so there is nothing to plot")
    names = [found.axes[axis][0] for axis in found.axis_order]
    planes = values.reshape(-1, *values.shape[-2:])
    if band is not None and not 1 <= band <= (len(planes) if values.ndim > 2 else 1):
        raise RequestError(f"{product.name}: {found.name} has no band {band}; bands count from 1")
    ((_, item),) = columns_in(found.layout)
    meaning = printable(f"{found.name} ({item.unit})" if item.unit else found.name)
    axes = figure.add_subplot(xlabel=printable(names[-1]))
    plane = values if values.ndim == 1 else planes[(band or 1) - 1]
    if plane.ndim == 1 or len(plane) == 1:
        axes.plot(_reals(plane.reshape(-1)))
        axes.set(ylabel=meaning, ylim=range)
        return
    if cmap not in registry.require("matplotlib").colormaps:
        raise RequestError(f"matplotlib has no colour map {shown(cmap)}")
    lines, samples = plane.shape
    reduced = _reals(plane[:: -(-lines // _MOST_PIXELS), :: -(-samples // _MOST_PIXELS)])
    present = reduced.compressed()
    low, high = range or (np.percentile(present, _PERCENTILES) if present.size else (0, 1))
    image = axes.imshow(
        reduced,
        cmap=cmap,
        vmin=low,
        vmax=high,
        extent=(-0.5, samples - 0.5, lines - 0.5, -0.5),
        aspect="equal" if max(lines, samples) <= 5 * min(lines, samples) else "auto",
    )
    axes.set_ylabel(printable(names[-2]))
    if values.ndim > 2:
        axes.set_title(f"{printable(names[-3])} {band or 1} of {len(planes)}")
    figure.colorbar(image, label=meaning)


def _largest(product: Product) -> str:
    """An image counts for more than any table."""
    if not product.objects:
        raise RequestError(f"{product.name} describes no table or array")

    def rank(found: DataObject) -> tuple[bool, bool, int]:
        size = found.layout.end - found.layout.offset
        return found.error is None, len(found.axes) > 1 and size > 0, size

    return max(map(product.described, product.objects), key=rank).name


def _reals(values: Any) -> Any:
    return np.ma.masked_invalid((abs(values) if values.dtype.kind == "c" else values).astype(float))

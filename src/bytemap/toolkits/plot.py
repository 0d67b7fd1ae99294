"""Pictures of files."""

from __future__ import annotations

import inspect
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from bytemap import registry, storage
from bytemap.errors import RequestError, printable
from bytemap.files.file import File
from bytemap.tables.table import Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SIZE_INCHES = (9, 6)
_DOTS_PER_INCH = 110
_MAX_PANELS = 12
_PANELS_ACROSS = 3


def figure_of(file: File, **options: Any) -> Figure:
    """A matplotlib figure of a file. It is not attached to any window.

    The options are those of `bytemap plot`, and each format takes its own. An image takes `band`,
    `quantity`, `range`, `cmap` and `coastlines`; a TOSS catalogue takes `date` and `coastlines`.

        figure_of(bytemap.open("sample.area"), range=(220, 300), cmap="turbo").savefig("cold.png")
    """
    matplotlib = registry.require("matplotlib", "plot")
    draw_file = registry.load(file.format.plot)
    options = {name: value for name, value in options.items() if value is not None}
    known = list(inspect.signature(draw_file).parameters)[2:]
    if unknown := sorted(options.keys() - known):
        takes = f"only {', '.join(known)}" if known else "no options"
        raise RequestError(
            f"{file.name}: the option {unknown[0]} does not apply; the plot of a file of format "
            f"{file._identity()['format']} takes {takes}"
        )
    # Text from a file must not be read as mathematics.
    with matplotlib.rc_context({"text.parse_math": False}):
        figure: Figure = registry.require("matplotlib.figure").Figure(
            _SIZE_INCHES, _DOTS_PER_INCH, layout="constrained"
        )
        figure.suptitle(printable(Path(file.name).name))
        draw_file(file, figure, **options)
    return figure


def save_plot(file: File, target: Path, overwrite: bool = False, **options: Any) -> None:
    """Write `figure_of(file, **options)` in the form that the target's extension names."""
    storage.require_writable(target, overwrite)
    form = target.suffix.lower().removeprefix(".")
    if form not in ("png", "svg", "pdf", "jpg", "jpeg"):
        raise RequestError(f"{target}: a plot is written as .png, .svg, .pdf or .jpg")
    figure = figure_of(file, **options)
    with storage.writing(target, overwrite) as stream:
        figure.savefig(stream, format=form)


def draw(file: File, figure: Figure) -> None:
    """Histograms for the commonest record type; columns that have a unit come first."""
    counts = file.record_counts()
    commonest = max(counts, key=counts.__getitem__, default=None)
    draw_histograms(file.table(commonest), figure, file.name)


def draw_histograms(table: Table, figure: Figure, file: str) -> None:
    """A panel for each of the first columns that vary. `file` is the table's, for messages."""
    numbers = {
        name: np.ma.masked_invalid(column.astype(float)).compressed()
        for name, column in table.items()
        if column.dtype.kind in "iuf"
    }
    varied = [name for name, values in numbers.items() if values.size and np.ptp(values)]
    names = sorted(varied, key=lambda name: not table.info[name].unit)[:_MAX_PANELS]
    if not names:
        raise RequestError(f"{file} has no numbers that vary, so there is nothing to plot")
    across = min(len(names), _PANELS_ACROSS)
    for number, name in enumerate(names, 1):
        axes = figure.add_subplot(-(-len(names) // across), across, number)
        axes.hist(numbers[name], bins=40)
        unit = table.info[name].unit
        axes.set_xlabel(printable(f"{name} ({unit})" if unit else name))
    figure.supylabel("records")

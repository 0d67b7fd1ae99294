"""What the commands that give a table for a range of times share: options, printing and writing."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click
import numpy as np

from bytemap.compute.ephemeris import Ephemeris
from bytemap.compute.time import utc_text
from bytemap.compute.time.ranges import ends_of, seconds_in, time_range
from bytemap.fields.codec import Array
from bytemap.tables.table import ColumnInfo, Table
from bytemap.toolkits import options, output

MATRIX = tuple(f"r{row}{column}" for row in "123" for column in "123")
QUATERNION = ("q0", "q1", "q2", "q3")

# Each number's unit, and its format in a printed table.
_NUMBERS = {
    "et": ("s", "16.3f"),
    **dict.fromkeys(("x", "y", "z", "distance"), ("km", "18.6f")),
    **dict.fromkeys(("vx", "vy", "vz"), ("km/s", "13.9f")),
    "light_time": ("s", "14.6f"),
    **dict.fromkeys(("latitude", "longitude", "clearance"), ("deg", "15.6f")),
    **dict.fromkeys(MATRIX + QUATERNION, ("", "15.12f")),
}


kernels_argument = click.argument(
    "kernels", metavar="KERNEL...", nargs=-1, required=True, type=options.PATH
)


def range_options(function: Callable[..., None]) -> Callable[..., None]:
    """Give a command the arguments that `report` takes."""
    for option in (
        options.force_option,
        click.option("-o", "--output", "path", type=options.PATH, help="Write a .csv, in full."),
        click.option("--step", metavar="LENGTH", help="Between times: 30s, 10m, 1.5h, 2d."),
        click.option("--stop", metavar="TIME", help="The last time of a range."),
        click.option("--start", metavar="TIME", help="The first time of a range."),
        click.option("--time", metavar="TIME", help="UTC text, 'JD ... TDB', or a number for ET."),
        kernels_argument,
    ):
        function = option(function)
    return function


def report(
    columns_at: Callable[[Ephemeris, Array], dict[str, Any]],
    kernels: tuple[Path, ...],
    time: str | None,
    start: str | None,
    stop: str | None,
    step: str | None,
    path: Path | None,
    force: bool,
) -> None:
    """Load the kernels, and print or write `columns_at(ephemeris, et)` for the range of times."""
    if time is not None and start is None and stop is None:
        start, stop = ends_of(time)
    elif time is not None or start is None or stop is None:
        raise click.UsageError("Give --time, or else --start, --stop and --step.")
    if step is None and start != stop:
        raise click.UsageError("A range needs --step.")
    loaded = Ephemeris(*kernels)
    times = time_range(start, stop, seconds_in(step or "1"), loaded.leap_seconds)
    pieces = (_timed_table(loaded, et, columns_at(loaded, et)) for et in times)
    if path is None:
        output.say_tables(pieces, {name: spec for name, (_, spec) in _NUMBERS.items()})
    else:
        from bytemap.io.tabular import write_tables

        write_tables(pieces, path, force)


def _timed_table(ephemeris: Ephemeris, et: Array, columns: dict[str, Any]) -> Table:
    """The columns, after `utc` and `et`."""
    times = {"utc": np.array(utc_text(et, ephemeris.leap_seconds)), "et": et}
    info = {name: ColumnInfo(unit) for name, (unit, _) in _NUMBERS.items()}
    return Table(times | columns, info)

"""What the commands that give a table for a range of times share: options, printing and writing."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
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

# Each number's unit, and its width and decimals in a printed table.
_NUMBERS = {
    "et": ("s", 16, 3),
    **dict.fromkeys(("x", "y", "z", "distance"), ("km", 18, 6)),
    **dict.fromkeys(("vx", "vy", "vz"), ("km/s", 13, 9)),
    "light_time": ("s", 14, 6),
    **dict.fromkeys(("latitude", "longitude", "clearance"), ("deg", 15, 6)),
    **dict.fromkeys(MATRIX + QUATERNION, ("", 15, 12)),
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
        for lines in _printed_lines(pieces):
            output.say(lines)
    else:
        from bytemap.io.tabular import write_tables

        write_tables(pieces, path, force)


def _timed_table(ephemeris: Ephemeris, et: Array, columns: dict[str, Any]) -> Table:
    """The columns, after `utc` and `et`."""
    times = {"utc": np.array(utc_text(et, ephemeris.leap_seconds)), "et": et}
    info = {name: ColumnInfo(unit) for name, (unit, _, _) in _NUMBERS.items()}
    return Table(times | columns, info)


def _printed_lines(pieces: Iterable[Table]) -> Iterator[str]:
    """A heading and the rows, in columns of fixed width so that they can be streamed."""
    for number, table in enumerate(pieces):
        if number == 0:
            yield "  ".join(_heading(name, column[0]) for name, column in table.items()).rstrip()
        forms = ["{{:{1}.{2}f}}".format(*_NUMBERS[n]) if n in _NUMBERS else "{}" for n in table]
        rows = zip(*(column.tolist() for column in table.values()), strict=True)
        line = "  ".join(forms)
        yield "\n".join(line.format(*row) for row in rows)


def _heading(name: str, first: Any) -> str:
    if name not in _NUMBERS:
        return name.ljust(len(first))
    unit, width, _ = _NUMBERS[name]
    return (f"{name} ({unit})" if unit else name).rjust(width)

"""Results at a range of times as a table, and that table as lines of text."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from bytemap.compute.ephemeris import Ephemeris
from bytemap.compute.time import utc_text
from bytemap.fields.codec import Array
from bytemap.tables.table import ColumnInfo, Table

# Each number's unit, and its width and decimals in a printed table.
_NUMBERS = {
    "et": ("s", 16, 3),
    **dict.fromkeys(("x", "y", "z", "distance"), ("km", 18, 6)),
    **dict.fromkeys(("vx", "vy", "vz"), ("km/s", 13, 9)),
    "light_time": ("s", 14, 6),
    **dict.fromkeys(("latitude", "longitude", "clearance"), ("deg", 15, 6)),
}


def timed_table(ephemeris: Ephemeris, et: Array, columns: dict[str, Any]) -> Table:
    """The columns, after `utc` and `et`."""
    times = {"utc": np.array(utc_text(et, ephemeris.leap_seconds)), "et": et}
    info = {name: ColumnInfo(unit) for name, (unit, _, _) in _NUMBERS.items()}
    return Table(times | columns, info)


def printed_lines(pieces: Iterable[Table]) -> Iterator[str]:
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
    return f"{name} ({unit})".rjust(width)

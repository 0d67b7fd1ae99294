"""States, sub-observer points and occultations as tables, and those tables as lines of text."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from bytemap.compute.ephemeris import Ephemeris, occultation, sub_observer_point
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


def state_table(
    ephemeris: Ephemeris, et: Array, target: str, observer: str, frame: str, correction: str
) -> Table:
    states, delays = ephemeris.state(target, et, observer, frame, correction)
    columns = dict(zip(("x", "y", "z", "vx", "vy", "vz"), states.T, strict=True))
    return _timed(ephemeris, et, columns | {"light_time": delays})


def sub_point_table(
    ephemeris: Ephemeris, et: Array, target: str, observer: str, correction: str
) -> Table:
    points = sub_observer_point(ephemeris, target, et, observer, correction)
    return _timed(ephemeris, et, points._asdict())


def occultation_table(
    ephemeris: Ephemeris, et: Array, targets: tuple[str, str], observer: str, correction: str
) -> Table:
    found = occultation(ephemeris, *targets, et, observer, correction)
    label = ephemeris.bodies.label
    verbs = {"transit": "in transit across", "occulted": "occulted by"}
    rows = zip(found.event.tolist(), found.smaller.tolist(), found.larger.tolist(), strict=True)
    events = [
        f"{label(smaller)} {verbs[event]} {label(larger)}" if event in verbs else event
        for event, smaller, larger in rows
    ]
    return _timed(ephemeris, et, {"clearance": found.clearance, "event": np.array(events)})


def _timed(ephemeris: Ephemeris, et: Array, columns: dict[str, Any]) -> Table:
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

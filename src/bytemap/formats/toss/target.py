"""One target of a catalogue, and what its TARGDATA values mean."""

from __future__ import annotations

import contextlib
import datetime
import math
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from bytemap.engine.schema import bundled_schema
from bytemap.schema.operations import FUNCTIONS

MOVING, EARTH_FIXED, FIXED, LOCAL, ZENITH, HORIZON, SATELLITE, NON_SPECIFIC = range(1, 9)

BY_NAME, BY_ELEMENTS, BY_EPHEMERIS = "name", "elements", "ephemeris"
KEPLERIAN = ("semimajor_axis", "eccentricity", "inclination", "node", "argument", "mean_anomaly")
CARTESIAN = ("x", "y", "z", "x_rate", "y_rate", "z_rate")

FLAGS: dict[str, dict[int, str]] = {
    "source": {0: BY_NAME, 1: BY_ELEMENTS, 2: BY_EPHEMERIS},
    "frame": {1: "M50", 2: "MDT", 3: "TOD"},
    "elements": {1: "Keplerian", 2: "Cartesian"},
}
_ANGLE_FORMS = {0: "radians", 1: "degrees"}
_NEEDED = {
    EARTH_FIXED: ("latitude", "longitude", "altitude", "oblate"),
    FIXED: ("right_ascension", "declination", "angle_form"),
    LOCAL: ("azimuth", "elevation"),
    HORIZON: ("azimuth", "altitude", "oblate"),
}


@dataclass(frozen=True)
class Target:
    """`data` is TARGDATA as written, with None for a null. `remark` is what follows the slash."""

    id: int
    name: str
    type: int
    data: list[float | None] = field(default_factory=list, hash=False)
    remark: str = field(default="", compare=False)

    @property
    def type_name(self) -> str:
        names = bundled_schema("toss").model.records["target"].by_name["type"].code_names
        return names.get(self.type, str(self.type))

    @property
    def needed(self) -> tuple[str, ...]:
        """The names of the values that this target must have, in the order of `data`."""
        if self.type != SATELLITE:
            return _NEEDED.get(self.type, ())
        source = _decoded("source", self.stored(0))
        if source == BY_ELEMENTS:
            six = CARTESIAN if _decoded("elements", self.stored(3)) == "Cartesian" else KEPLERIAN
            return "source", "frame", "epoch", "elements", *six
        return ("source", "unit") if source == BY_EPHEMERIS else ("source",)

    @property
    def values(self) -> dict[str, Any]:
        """The needed values by name, in degrees, km and km/s. An invalid one is None."""
        values = {
            name: _decoded(name, self.stored(index)) for index, name in enumerate(self.needed)
        }
        if self.type == FIXED and None not in values.values():
            values |= _in_degrees(**values)
        return values

    @property
    def extra(self) -> list[float | None]:
        """The user's own values, after the needed ones."""
        return self.data[len(self.needed) :]

    def stored(self, index: int) -> float | None:
        """One value of `data`, counting from 0. Those after the slash are nulls."""
        return self.data[index] if index < len(self.data) else None


def _decoded(name: str, stored: float | None) -> Any:
    if stored is None or not math.isfinite(stored):
        return None
    if name in FLAGS:
        return FLAGS[name].get(_nearest(stored))
    match name:
        case "oblate":
            return stored != 0
        case "angle_form":
            return _ANGLE_FORMS.get(_nearest(stored), "sexagesimal")
        case "unit":
            return _nearest(stored)
        case "epoch":
            return _epoch(stored)
    return stored


def _nearest(flag: float) -> int:
    """Round as Fortran does: a half goes away from zero."""
    return int(flag + math.copysign(0.5, flag))


def _in_degrees(right_ascension: float, declination: float, angle_form: str) -> dict[str, float]:
    if angle_form == "radians":
        right_ascension, declination = math.degrees(right_ascension), math.degrees(declination)
    elif angle_form == "sexagesimal":
        unpacked = FUNCTIONS["dms"].scalar
        right_ascension, declination = 15 * unpacked(right_ascension), unpacked(declination)
    return {"right_ascension": right_ascension, "declination": declination}


def _epoch(packed: float) -> str | None:
    """YYMMDD.HHMMSS, with years from 1900, as ISO text."""
    # In binary, 850808.12 is just short of noon, and would unpack as 11:59:99.99.
    with contextlib.suppress(ValueError, ArithmeticError):
        date, clock = divmod(Decimal(repr(float(packed))) * 10**6, 10**6)
        year, month_and_day = divmod(int(date), 10**4)
        hour, minute = divmod(int(clock) // 100, 100)
        start = datetime.datetime(1900 + year, *divmod(month_and_day, 100), hour, minute)
        if packed > 0 and (seconds := clock % 100) <= 60:
            return (start + datetime.timedelta(seconds=float(seconds))).isoformat()
    return None

"""What TOSS's own programs require of a record. There are three grades of rule.

- An invalid record stops the reader.
- A target that lacks a value is reported and left out.
- A target that cannot be located is kept, and `check` warns of it.

The functions for one record define the rules and word the errors. `suspects` applies the same rules
to columns, to find the few records that need those functions.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from bytemap.errors import RequestError, shown, suggestion
from bytemap.fields.calendar import date_exists
from bytemap.fields.codec import Array, Mask
from bytemap.files.checking import RuleViolation
from bytemap.formats.toss.target import FLAGS, MOVING, NON_SPECIFIC, SATELLITE, ZENITH, Target
from bytemap.schema.operations import FUNCTIONS
from bytemap.tables.table import Table

PLANETS = ("MERCURY", "VENUS", "EARTH", "MARS", "JUPITER", "SATURN", "URANUS", "NEPTUNE", "PLUTO")
_RESERVED_NAMES = {
    MOVING: ("SUN", "-SUN", "MOON", "-MOON", *PLANETS, "HALLEY"),
    ZENITH: ("NOONZENITH1", "NOONZENITH2", "MIDZENITH1", "MIDZENITH2"),
}
_WITHIN_A_RIGHT_ANGLE = ("latitude", "declination", "elevation")


def is_ignored(record: Mapping[str, Any]) -> bool:
    """Whether a reader skips a record before any check."""
    return any(record[name] is not None and record[name] < 1 for name in ("id", "type"))


def record_errors(
    record: Mapping[str, Any], previous_id: int = 0, is_repeated: bool = False
) -> Iterator[RuleViolation]:
    """What stops the reader. `previous_id` is that of the last record that was not ignored."""
    for name in ("id", "name", "type"):
        if record[name] is None:
            yield RuleViolation((name,), "nothing", f"the target's {name}")
    number = record["id"]
    if is_repeated:
        yield RuleViolation(("id",), f"{number} again", "an id that is not repeated")
    elif number is not None and number < previous_id:
        yield RuleViolation(("id",), f"{number} after {previous_id}", "ids in ascending order")
    if record["type"] is not None and record["type"] > NON_SPECIFIC:
        yield RuleViolation(("type",), str(record["type"]), f"a type of at most {NON_SPECIFIC}")


def missing_value(target: Target) -> RuleViolation | None:
    """The first value that a target needs and does not have."""
    needed = target.needed
    for index, name in enumerate(needed):
        if target.stored(index) is None:
            wanted = f"{name}, value {index + 1} of the {len(needed)} that this target needs"
            return RuleViolation(("data", index), "nothing", wanted)
    if target.values.get("source", "") is None:
        return RuleViolation(("data", 0), shown(target.data[0]), _choices("source"))
    return None


def doubts(target: Target) -> Iterator[RuleViolation]:
    """Why a target that has all its values cannot be located."""
    names = _RESERVED_NAMES.get(target.type)
    if names and target.name.upper() not in names:
        expected = f"a name that type {target.type} knows; {suggestion(target.name, names)}"
        yield RuleViolation(("name",), shown(target.name), expected)
    values = target.values
    for index, name in enumerate(values):
        if (wanted := _wanted_of(name, values)) is not None:
            yield RuleViolation(("data", index), shown(target.data[index]), wanted)


def values_to_locate(target: Target) -> dict[str, Any]:
    """A target's values by name, or an error if it cannot be located."""
    if violation := missing_value(target) or next(doubts(target), None):
        raise RequestError(f"found {violation.found}, expected {violation.expected}")
    return target.values


def _wanted_of(name: str, values: Mapping[str, Any]) -> str | None:
    value = values[name]
    if value is None:
        return _choices(name) if name in FLAGS else "an epoch as YYMMDD.HHMMSS"
    # The pole in radians, rounded to a few digits, can be just over 90 degrees.
    if name in _WITHIN_A_RIGHT_ANGLE and abs(value) > 90.1:
        return f"-90 to 90 degrees of {name}"
    if name == "eccentricity" and not (value >= 0 and values["semimajor_axis"] * (1 - value) > 0):
        return "an eccentricity from 0 to below 1, or above 1 with a negative semimajor axis"
    return None


def _choices(flag: str) -> str:
    listed = " or ".join(f"{code} ({name})" for code, name in FLAGS[flag].items())
    return f"{listed} for the {flag}"


def suspects(table: Table) -> Mask:
    """The rows that may break a rule other than the order of ids. All others are valid."""
    types, names, data = (
        np.ma.filled(table["type"], 0),
        np.ma.filled(table["name"], ""),
        table["data"],
    )
    valid = (
        ~np.ma.getmaskarray(table["id"]) & (names != "") & (types >= 1) & (types <= NON_SPECIFIC)
    )
    for number, reserved in _RESERVED_NAMES.items():
        valid[types == number] &= np.isin(np.strings.upper(names[types == number]), reserved)

    # Ten values are the most that any target needs.
    data = np.concatenate([data[:, :10], np.full((len(data), 10), np.nan)], axis=1)
    # A row's type, and a satellite's two flags, decide which values it needs.
    shape = (NON_SPECIFIC + 1, 4, 4)
    flags = [np.where(types == SATELLITE, _flags(data[:, index]), 0) for index in (0, 3)]
    groups = np.ravel_multi_index((types, *flags), shape, mode="clip")
    for group in np.flatnonzero(np.bincount(groups)):
        number, source, elements = map(int, np.unravel_index(group, shape))
        needed, rows = Target(0, "", number, [source, 0, 0, elements]).needed, groups == group
        values = {name: data[rows, index] for index, name in enumerate(needed)}
        with np.errstate(all="ignore"):
            for name in needed:
                valid[rows] &= np.isfinite(values[name]) & _are_valid(name, values)
    return np.asarray(~valid)


def _are_valid(name: str, values: Mapping[str, Array]) -> Any:
    """`_wanted_of` for columns of stored values."""
    column = values[name]
    if name in FLAGS:
        return np.isin(_flags(column), list(FLAGS[name]))
    if name == "declination":
        form, sexagesimal = _flags(values["angle_form"]), FUNCTIONS["dms"].vector(column)
        column = np.select([form == 0, form == 1], [np.degrees(column), column], sexagesimal)
    if name in _WITHIN_A_RIGHT_ANGLE:
        return np.abs(column) <= 90.05
    if name == "eccentricity":
        return (column >= 0) & (values["semimajor_axis"] * (1 - column) > 0)
    if name == "epoch":
        digits = np.round(np.nan_to_num(column).clip(0, 1e7) * 1e6).astype(np.int64)
        digits -= digits / 1e6 > column
        month, day, hour, minute, second = (digits // 100**n % 100 for n in (4, 3, 2, 1, 0))
        is_date = date_exists(1900 + digits // 100**5, month, day)
        return is_date & (hour < 24) & (minute < 60) & (second < 60)
    return True


def _flags(column: Array) -> Array:
    """Flags rounded to whole numbers, with -1 for one that is missing or negative."""
    return np.asarray(np.nan_to_num(column + np.copysign(0.5, column), nan=-1).clip(-1, 9), int)

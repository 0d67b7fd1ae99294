"""What TOSS's own programs ask of a record, in three grades.

- A breach of the catalogue stops the reader.
- A target that lacks a value is reported and left out.
- A doubt passes the reader, but the target cannot be located.
"""

from __future__ import annotations

from collections.abc import Container, Iterator, Mapping
from typing import Any

from bytemap.errors import RequestError, shown, suggestion
from bytemap.files.checking import RuleViolation
from bytemap.formats.toss.target import FLAGS, MOVING, NON_SPECIFIC, ZENITH, Target

PLANETS = ("MERCURY", "VENUS", "EARTH", "MARS", "JUPITER", "SATURN", "URANUS", "NEPTUNE", "PLUTO")
_RESERVED_NAMES = {
    MOVING: ("SUN", "-SUN", "MOON", "-MOON", *PLANETS, "HALLEY"),
    ZENITH: ("NOONZENITH1", "NOONZENITH2", "MIDZENITH1", "MIDZENITH2"),
}
_WITHIN_A_RIGHT_ANGLE = ("latitude", "declination", "elevation")


def is_ignored(record: Mapping[str, Any]) -> bool:
    """Whether a reader skips a record before any check."""
    return any(record[name] is not None and record[name] < 1 for name in ("id", "type"))


def breaches(
    record: Mapping[str, Any], previous_id: int = 0, taken: Container[int] = ()
) -> Iterator[RuleViolation]:
    """`taken` holds the ids of the records above that count, and `previous_id` is the last."""
    for name in ("id", "name", "type"):
        if record[name] is None:
            yield RuleViolation((name,), "nothing", f"the target's {name}")
    if (number := record["id"]) in taken:
        yield RuleViolation(("id",), f"{number} again", "an id that is not repeated")
    elif number is not None and number < previous_id:
        yield RuleViolation(("id",), f"{number} after {previous_id}", "ids in ascending order")
    if record["type"] is not None and record["type"] > NON_SPECIFIC:
        yield RuleViolation(("type",), str(record["type"]), f"a type of at most {NON_SPECIFIC}")


def lack(target: Target) -> RuleViolation | None:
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
    """Why a target that has all its values still has no place."""
    names = _RESERVED_NAMES.get(target.type)
    if names and target.name.upper() not in names:
        expected = f"a name that type {target.type} knows; {suggestion(target.name, names)}"
        yield RuleViolation(("name",), shown(target.name), expected)
    values = target.values
    for index, name in enumerate(values):
        if (wanted := _wanted_of(name, values)) is not None:
            yield RuleViolation(("data", index), shown(target.data[index]), wanted)


def values_to_locate(target: Target) -> dict[str, Any]:
    """A target's values by name, if there is no objection to any."""
    if objection := lack(target) or next(doubts(target), None):
        raise RequestError(f"found {objection.found}, expected {objection.expected}")
    return target.values


def _wanted_of(name: str, values: Mapping[str, Any]) -> str | None:
    value = values[name]
    if value is None:
        return _choices(name) if name in FLAGS else "an epoch as YYMMDD.HHMMSS"
    # Radians of a few digits can pass the pole by a little.
    if name in _WITHIN_A_RIGHT_ANGLE and abs(value) > 90.1:
        return f"-90 to 90 degrees of {name}"
    if name == "eccentricity" and not (value >= 0 and values["semimajor_axis"] * (1 - value) > 0):
        return "an eccentricity from 0 to below 1, or above 1 with a negative semimajor axis"
    return None


def _choices(flag: str) -> str:
    listed = " or ".join(f"{code} ({name})" for code, name in FLAGS[flag].items())
    return f"{listed} for the {flag}"

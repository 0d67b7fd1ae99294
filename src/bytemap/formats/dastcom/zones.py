"""Zones: the ranges of logical record numbers. Its bias says where a zone is in its file.

physical record = logical record - bias, where the header is physical record 1
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from bytemap.engine.schema import Schema
from bytemap.errors import ParseError, RequestError, shown

NAMES = {1: "numbered asteroids", 2: "unnumbered asteroids", 3: "comets"}
WORDS = {"numbered": 1, "unnumbered": 2, "comets": 3}
BIASES = {1: "IBIAS0", 2: "IBIAS1", 3: "IBIAS2"}
COMETS = 3
VACANT_EPOCH = 1
"""The EPOCH of a vacant record, which fills a gap so that the numbers after it stay right."""

_FIRST_PHYSICAL = 2


class Zone(NamedTuple):
    """`number` is 1, 2 or 3. `first` and `last` are logical record numbers, both included."""

    number: int
    first: int
    last: int
    bias: int

    @property
    def name(self) -> str:
        return NAMES[self.number]

    @property
    def kind(self) -> str:
        return kind_of(self.number)

    @property
    def numbers(self) -> range:
        return range(self.first, self.last + 1)

    @property
    def rows(self) -> slice:
        return slice(self.row(self.first), self.row(self.last) + 1)

    def row(self, number: int) -> int:
        """The index from 0 of a logical record, among the records after the header."""
        return number - self.bias - _FIRST_PHYSICAL


def is_legacy(schema: Schema) -> bool:
    """Whether this is DASTCOM3 or DASTCOM4, where one file holds all three zones."""
    return schema.name != "dastcom5"


def kind_of(zone: int) -> str:
    """The name of the record type that a zone holds."""
    return "comet" if zone == COMETS else "asteroid"


def zone_number(zone: int | str) -> int:
    """The number of a zone that is given as a number or as one of `WORDS`."""
    for word, number in WORDS.items():
        if str(zone).lower() in (word, str(number)):
            return number
    raise RequestError(f"a zone is 1, 2 or 3, or {', '.join(WORDS)}; not {shown(zone)}")


def listed(zones: Iterable[Zone]) -> str:
    """Zones as text for a message."""
    return ", ".join(f"{zone.name} {zone.first}-{zone.last}" for zone in zones) or "no records"


def zones_of(header: Mapping[str, Any], file: str) -> tuple[Zone, ...]:
    """The zones that hold records. They must follow each other, by number and in the file."""
    zones: list[Zone] = []
    bounds = zip(bounds_in(header, "BEGINP"), bounds_in(header, "ENDPT"), strict=True)
    for number, (first, last) in enumerate(bounds, 1):
        if not last or first == last + 1:
            continue
        least = zones[-1].last + 1 if zones else 1
        if not least <= first <= last:
            raise ParseError(
                found=f"{NAMES[number]} from {first} to {last}",
                expected=f"a rising range that starts at {least} or later",
                file=file,
                path=("header", "BEGINP"),
            )
        if (bias := header.get(BIASES[number])) is None:
            raise ParseError(
                f"this type of file cannot hold {NAMES[number]}",
                file=file,
                path=("header", "ENDPT"),
            )
        zone = Zone(number, first, last, bias)
        free_row = zones[-1].rows.stop if zones else 0
        if zone.row(zone.first) < free_row:
            raise ParseError(
                f"the {zone.name} would overlap the records before them",
                found=str(bias),
                expected=f"at most {zone.first - _FIRST_PHYSICAL - free_row}",
                file=file,
                path=("header", BIASES[number]),
            )
        zones.append(zone)
    return tuple(zones)


def laid_end_to_end(bounds: Mapping[int, tuple[int, int]]) -> list[Zone]:
    """The zones of a new file, from the first and last logical record of each."""
    zones, physical = [], _FIRST_PHYSICAL
    for number, (first, last) in sorted(bounds.items()):
        zones.append(Zone(number, first, last, first - physical))
        physical += last - first + 1
    return zones


def bounds_in(header: Mapping[str, Any], name: str) -> list[int]:
    """BEGINP or ENDPT. A zone that the file lacks has 0, whether it is stored so or as blanks."""
    stated = header.get(name)
    return [0] * len(NAMES) if stated is None else [int(each or 0) for each in stated]

"""The rules of a database that its schema cannot say."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from bytemap.engine import lists
from bytemap.errors import ParseError, shown
from bytemap.files.checking import Diagnostic, Report
from bytemap.formats.dastcom.fields import KINDS, width_of
from bytemap.formats.dastcom.zones import Zone
from bytemap.schema import model
from bytemap.schema.expression import Expression

if TYPE_CHECKING:
    from bytemap.formats.dastcom.database import Database
    from bytemap.formats.dastcom.file import DastcomFile
    from bytemap.formats.dastcom.index import Index, IndexEntry

MAX_FINDINGS = 1000
"""For each file. One wrong bias, or an old index, would otherwise give a million."""

_BATCH = 16_384
_ORBIT_RULES = {
    "EC": (Expression("EC >= 0"), "an eccentricity of 0 or more"),
    "QR": (Expression("QR >= 0"), "a distance of 0 or more"),
    "A": (Expression("not (EC > 1 + 1e-8 and A >= 0)"), "a negative axis for a hyperbola"),
}
_LEAST_PARAMETERS = 6


class _EnoughError(Exception):
    pass


def _limited(report: Report, file: str) -> Report:
    counts = {False: itertools.count(1), True: itertools.count(1)}

    def limited(diagnostic: Diagnostic) -> None:
        count = next(counts[diagnostic.is_warning])
        if count <= MAX_FINDINGS:
            report(diagnostic)
        elif not diagnostic.is_warning:
            report(Diagnostic(ParseError(f"the check ends after {MAX_FINDINGS} faults", file=file)))
            raise _EnoughError

    return limited


def check_records(file: DastcomFile, report: Report) -> None:
    """Each record must have its place's number. An impossible orbit is a warning."""
    limited = _limited(report, file.name)
    try:
        for zone in file.own_zones:
            for first in zone.numbers[::_BATCH]:
                _check_batch(file, zone, range(first, min(first + _BATCH, zone.last + 1)), limited)
    except _EnoughError:
        return


def _check_batch(file: DastcomFile, zone: Zone, numbers: range, report: Report) -> None:
    kind, start = file.kind_in(zone), zone.row(numbers.start)
    rules = _rules_for(kind)
    names = ["NO", *file.vacancy.names, *rules]
    table = lists.read_list(file.rows[start : start + len(numbers)], None, names)
    held = ~file.vacancy.holds_over(table, len(table))
    for row in np.flatnonzero(held & (table["NO"] != np.asarray(numbers[: len(table)]))):
        report(Diagnostic(file.misplaced(zone, numbers[row], table["NO"][row])))
    for name, (rule, expected) in rules.items():
        for row in np.flatnonzero(held & ~rule.holds_over(table, len(table))):
            path = (file.run_name, start + int(row), name)
            fault = ParseError(
                found=str(table[name][row]), expected=expected, file=file.name, path=path
            )
            report(Diagnostic(fault, is_warning=True))


def _rules_for(kind: model.Record) -> dict[str, tuple[Expression, str]]:
    if "SRC" not in kind.by_name:
        return _ORBIT_RULES
    triangles = (n * (n + 1) // 2 for n in itertools.count(_LEAST_PARAMETERS))
    lengths = (0, *itertools.takewhile(lambda each: each <= width_of(kind, "SRC"), triangles))
    return _ORBIT_RULES | {"LSRC": (Expression(f"LSRC in {lengths}"), f"one of {lengths}")}


def check_set(database: Database, report: Report) -> None:
    """Each line of the index must name its record, and each record must have a line."""
    held = {kind.name for file in database.parts for kind in file.kinds}
    absent = [f"{kind} file" for kind in KINDS if kind not in held]
    for what in absent + ["index"] * (database.index is None):
        report(
            Diagnostic(ParseError(f"the set has no {what}", file=database.name), is_warning=True)
        )
    if database.index is not None:
        try:
            _check_index(database, database.index, _limited(report, database.index.name))
        except _EnoughError:
            return
        except ParseError as error:
            report(Diagnostic(error))


def _check_index(database: Database, index: Index, report: Report) -> None:
    entries = index.entries(lambda fault: report(Diagnostic(fault)))
    batches = []
    while batch := list(itertools.islice(entries, _BATCH)):
        _check_entries(database, batch, report)
        batches.append(np.array([entry.number for entry in batch]))
    listed = np.sort(np.concatenate([[0], *batches]))
    for table in database.chunks(columns=["NO"]):
        numbers = table["NO"]
        nearest = listed[np.searchsorted(listed, numbers, "right") - 1]
        for number in numbers[nearest != numbers]:
            report(Diagnostic(database.unlisted(number)))


def _check_entries(database: Database, entries: Sequence[IndexEntry], report: Report) -> None:
    numbers = [entry.number for entry in entries]
    names: dict[int, tuple[str, str]] = {}
    for table in database.between(min(numbers), max(numbers), ["NO", "NAME", "DESIG"]):
        rows = (column.tolist() for column in table[np.isin(table["NO"], numbers)].values())
        names |= {
            number: (name, designation) for number, name, designation in zip(*rows, strict=True)
        }
    for entry in entries:
        if entry.number not in names:
            if database.is_within_kinds(entry.number):
                report(Diagnostic(database.stale(entry, "no such record")))
        elif not entry.describes(*names[entry.number]):
            name, designation = names[entry.number]
            report(Diagnostic(database.stale(entry, shown(name or designation))))

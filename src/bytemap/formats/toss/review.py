"""Applies TOSS's rules to a whole catalogue, by columns.

Only a record that may break a rule is read again, for its exact values and their places.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from bytemap.engine.source import Place, Trace
from bytemap.errors import ParseError, TreePath
from bytemap.fields.codec import Array, Mask
from bytemap.files.checking import RuleViolation
from bytemap.files.file import File
from bytemap.formats.toss import rules
from bytemap.formats.toss.target import Target


class Verdict(NamedTuple):
    """What is wrong with one record. See `rules` for the three grades."""

    errors: Sequence[ParseError] = ()
    missing_value: ParseError | None = None
    warnings: Sequence[ParseError] = ()


class Review(NamedTuple):
    """`verdicts` is by row of the catalogue's table. `unreadable` is for records that have none."""

    verdicts: dict[int, Verdict]
    unreadable: list[ParseError]


def review(file: File, lenient: bool) -> Review:
    """A broken rule is never raised here. With `lenient`, nor is a record that cannot be parsed."""
    plain = _PlainFile(file, lenient)
    id_pieces, suspect_pieces = [], []
    for table in plain.chunks():
        ids, types = (np.ma.filled(table[name], 1) for name in ("id", "type"))
        counts = (ids >= 1) & (types >= 1)
        id_pieces.append(np.where(counts, np.ma.filled(table["id"], 0), 0))
        suspect_pieces.append(counts & (rules.suspects(table) | _ends_like_an_id(table["data"])))
    misordered = _misordered(np.concatenate(id_pieces))
    rows = {*np.flatnonzero(np.concatenate(suspect_pieces)).tolist(), *misordered}

    # A record that cannot be parsed has a number in messages, but no row.
    skipped = np.unique([error.record - 1 for error in plain.faults if error.record]).astype(int)
    rows.update(number - int(skipped.searchsorted(number)) for number in plain.overfull)
    rows_before = skipped - np.arange(len(skipped))
    row_of = {row + int(rows_before.searchsorted(row, "right")): row for row in rows}
    verdicts = {}
    for record in _look_up(file, row_of.keys()):
        row, is_overfull = row_of[record.number], record.number in plain.overfull
        if not rules.is_ignored(record.values):
            violations = list(rules.record_errors(record.values, *misordered.get(row, ())))
            if is_overfull:
                room = file.schema.model.records["target"].by_name["data"].max_count
                violations.append(RuleViolation(("data",), "more values", f"at most {room}"))
            verdicts[row] = _verdict(record, violations)
    return Review(verdicts, plain.faults)


class _PlainFile(File):
    """A catalogue without its rules. Reading it notes the records that have too many values."""

    def __init__(self, file: File, lenient: bool) -> None:
        super().__init__(file.data, file.schema, file.name, lenient)
        self.overfull: set[int] = set()

    def read(self, **options: Any) -> dict[str, Any]:
        return super().read(**options | {"on_warning": self._note})

    def _note(self, warning: ParseError) -> None:
        # The parser's one warning about a whole record is that it has too many values.
        if warning.record and warning.field == "targets":
            self.overfull.add(warning.record - 1)


def _ends_like_an_id(data: Array) -> Mask:
    """The rows whose last value is negative and whole, like the id of an ignored record."""
    last = np.zeros(len(data))
    for column in data.T:
        np.copyto(last, column, where=~np.isnan(column))
    return np.asarray((last < 0) & (last == np.trunc(last)))


def _misordered(ids: Array) -> dict[int, tuple[int, bool]]:
    """For each row whose id is repeated or descends: the id before it, and whether it is repeated.

    An id of 0 does not count.
    """
    counted = ids[ids > 0]
    if (counted[1:] > counted[:-1]).all():
        return {}
    is_repeated = np.ones(len(counted), bool)
    is_repeated[np.unique(counted, return_index=True)[1]] = False
    rows, previous = np.flatnonzero(ids), np.concatenate([[0], counted[:-1]])
    wrong = np.flatnonzero(is_repeated | (counted < previous))
    return {int(rows[each]): (int(previous[each]), bool(is_repeated[each])) for each in wrong}


class _Located(NamedTuple):
    """A record, and the place of each of its values by path."""

    file: str
    number: int
    values: dict[str, Any]
    places: dict[TreePath, Place]
    ends_in_ignored_id: bool
    """Whether its last line is like `-19, /`, which reads as data if a slash is missing above."""

    def error(self, violation: RuleViolation, message: str = "") -> ParseError:
        first_line = next(iter(self.places.values()), Place()).line
        return ParseError(
            message,
            found=violation.found,
            expected=violation.expected,
            file=self.file,
            path=("targets", self.number, *violation.path),
            **self.places.get(violation.path, Place(line=first_line))._asdict(),
        )


def _verdict(record: _Located, violations: list[RuleViolation]) -> Verdict:
    if violations:
        return Verdict(list(map(record.error, violations)))
    target = Target(**record.values)
    if missing := rules.missing_value(target):
        return Verdict(missing_value=record.error(missing, f"target {target.id} is left out"))
    message = f"target {target.id} cannot be located"
    warnings = [record.error(each, message) for each in rules.doubts(target)]
    if record.ends_in_ignored_id:
        swallowed = RuleViolation((), f"{target.data[-1]:.0f} alone on the next line", "")
        hint = "if that is an ignored record, the one that starts here has no closing slash"
        warnings.append(record.error(swallowed, hint))
    return Verdict(warnings=warnings)


def _look_up(file: File, numbers: Collection[int]) -> Iterator[_Located]:
    """Read some records again. This is the only place that needs lines and columns."""
    tokens: dict[Any, list[tuple[TreePath, Any, bytes, Place]]] = defaultdict(list)

    class Collector(Trace):
        def value(self, path: TreePath, field: Any, value: Any, raw: Any, place: Place) -> None:
            if path[1] in numbers:
                tokens[path[1]].append((path[2:], value, raw, place))

    if numbers:
        file.read(lossless=False, trace=Collector(), on_error=lambda _: None)
    for number in sorted(numbers):
        values: dict[str, Any] = {"id": None, "name": None, "type": None, "data": []}
        places, line, ends_in_id = {}, None, False
        for path, value, raw, place in tokens.pop(number, ()):
            if path[0] == "data":
                values["data"].append(value)
            else:
                values[str(path[0])] = value
            if value is not None:
                is_like_id = isinstance(value, float) and value < 0 and value.is_integer()
                ends_in_id = is_like_id and place.line != line and b"." not in raw
            places[path], line = place, place.line
        while values["data"] and values["data"][-1] is None:
            values["data"].pop()
        yield _Located(file.name, number, values, places, ends_in_id)

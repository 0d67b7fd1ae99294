"""Applies TOSS's rules to a whole catalogue, by columns.

Only a record that may break a rule is read again, for its exact values and their places.
"""

from __future__ import annotations

import bisect
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from bytemap.engine import lists
from bytemap.engine.records import Records
from bytemap.errors import ParseError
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
    errors, warnings = list[ParseError](), list[ParseError]()
    tree = file.read(on_error=errors.append if lenient else None, on_warning=warnings.append)
    records: Records = tree["targets"]
    id_pieces, suspect_pieces = [np.zeros(0, np.int32)], [np.zeros(0, bool)]
    for block in records.blocks():
        table = lists.read_list(block)
        starts, stops, _ = map(np.asarray, _readable(block, errors).places)
        ids, types = (np.ma.filled(table[name], 1) for name in ("id", "type"))
        counts = (ids >= 1) & (types >= 1)
        may_lack_slash = (stops - starts > 1) & _ends_like_an_id(table["data"])
        id_pieces.append(np.where(counts, np.ma.filled(table["id"], 0), 0))
        suspect_pieces.append(counts & (rules.suspects(table) | may_lack_slash))
        block.release()

    records, misordered = _readable(records, errors), _misordered(np.concatenate(id_pieces))
    # The parser's one warning about a whole record is that it has too many values.
    overfull = {each.path[1] for each in warnings if len(each.path) == 2}
    rows = {*np.flatnonzero(np.concatenate(suspect_pieces)).tolist(), *misordered}
    rows.update(bisect.bisect_left(records.places.numbers, number) for number in overfull)
    verdicts = {}
    for row in sorted(rows):
        if not rules.is_ignored(values := records[row]):
            violations = list(rules.record_errors(values, *misordered.get(row, ())))
            if records.places.numbers[row] in overfull:
                room = file.schema.model.records["target"].by_name["data"].max_count
                violations.append(RuleViolation(("data",), "more values", f"at most {room}"))
            verdicts[row] = _verdict(file.name, records, row, values, violations)
    return Review(verdicts, list({str(error): error for error in errors}.values()))


def _readable(records: Records, errors: list[ParseError]) -> Records:
    """The records that have a row in the table. Lenient reading drops the others."""
    failed = [error.record - 1 for error in errors if error.record]
    return records.take(~np.isin(records.places.numbers, failed)) if failed else records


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


def _verdict(
    file: str, records: Records, row: int, values: dict[str, Any], violations: list[RuleViolation]
) -> Verdict:
    def error(violation: RuleViolation, message: str = "") -> ParseError:
        path, found, expected = violation
        is_one_value = path not in ((), ("data",))
        place = (
            records.locate(row, *path)._asdict()
            if is_one_value
            else {"line": records.locate(row).line}
        )
        path = ("targets", int(records.places.numbers[row]), *path)
        return ParseError(message, found=found, expected=expected, file=file, path=path, **place)

    if violations:
        return Verdict(list(map(error, violations)))
    target = Target(values["id"], values["name"], values["type"], values["data"])
    if missing := rules.missing_value(target):
        return Verdict(missing_value=error(missing, f"target {target.id} is left out"))
    warnings = [
        error(each, f"target {target.id} cannot be located") for each in rules.doubts(target)
    ]
    # A last line like `-19, /` is an ignored record, but reads as data if a slash is missing above.
    last = len(target.data) - 1
    if re.fullmatch(r"-0*[1-9][0-9]*", values.get("_raw", {}).get(f"data[{last}]", "")):
        before = records.locate(row, *(("data", last - 1) if last else ("type",)))
        if before.line != records.locate(row, "data", last).line:
            found = f"{target.data[last]:.0f} alone on the next line"
            hint = "if that is an ignored record, the one that starts here has no closing slash"
            warnings.append(error(RuleViolation((), found, ""), hint))
    return Verdict(warnings=warnings)

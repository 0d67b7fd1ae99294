"""Chosen columns of the records that meet a condition, a piece at a time."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from bytemap.engine import lists
from bytemap.engine.records import Records
from bytemap.errors import RequestError
from bytemap.fields.codec import Array, Mask
from bytemap.formats.dastcom.columns import chosen, conformed, labels_in, widest
from bytemap.formats.dastcom.fields import ZONE, Key, aliases_in
from bytemap.formats.dastcom.zones import NAMES
from bytemap.schema import model
from bytemap.schema.expression import Expression
from bytemap.tables.table import ColumnInfo, Table

if TYPE_CHECKING:
    from bytemap.formats.dastcom.file import DastcomFile

_ZONE_INFO = ColumnInfo(doc="Zone of the record", codes=NAMES)


class Span(NamedTuple):
    """Neighbouring records of one kind, in one file."""

    file: DastcomFile
    kind: model.Record
    rows: Records


def pieces_of(
    spans: Sequence[Span], keys: Sequence[Key] | None, where: str | None, rows: int | None
) -> Iterator[Table]:
    """At least one piece, all alike. Each comes from at most `rows` records, or from a span."""
    kinds = [span.kind for span in spans]
    if keys is None:
        keys = labels_in(kinds) + [ZONE] * (len({span.file for span in spans}) > 1)
    if not (wanted := chosen(keys, kinds)):
        raise RequestError("a table needs at least one column")
    sources = _sources(wanted, kinds)
    form = widest(_read(span, span.rows[:0], sources) for span in spans)[wanted]
    condition = _Condition(where, spans) if where else None
    found_any = False
    for span in spans:
        for part in span.rows.in_parts(rows or len(span.rows) or 1):
            # The chosen columns are most of the work, so only rows that pass are decoded.
            meeting = part if condition is None else part.take(condition.holds(span, part))
            if len(meeting) and len(piece := _read(span, meeting, sources)):
                found_any = True
                yield conformed(piece, form)
    if not found_any:
        yield form


class _Condition:
    """An expression over labels in any letter case. A faulty one is refused at once."""

    def __init__(self, text: str, spans: Sequence[Span]) -> None:
        kinds = [span.kind for span in spans]
        self._expression = Expression(text)
        self._labels = {name: chosen([name], kinds)[0] for name in self._expression.names}
        self._sources = _sources(["NO", *self._labels.values()], kinds)
        self._form = widest(_columns(span, span.rows[:0], self._sources) for span in spans)
        self.holds(spans[0], spans[0].rows[:0])

    def holds(self, span: Span, rows: Records) -> Mask:
        table = conformed(_columns(span, rows, self._sources), self._form)
        scope = {name: table[label] for name, label in self._labels.items()}
        meets: Mask = self._expression.holds_over(scope, len(table))
        return meets


def _sources(labels: Sequence[str], kinds: Sequence[model.Record]) -> dict[str, str]:
    """The field that fills each column. A label is an alias only if no kind has it as its own."""
    own = labels_in(kinds)
    aliased = {alias: field.name for kind in kinds for alias, field in aliases_in(kind).items()}
    return {label: label if label in own else aliased.get(label, label) for label in labels}


def _read(span: Span, rows: Records, sources: Mapping[str, str]) -> Table:
    """At least those of the columns that a span's kind has, without the vacant records."""
    is_vacant = span.file.vacancy
    needed = {label: label for label in is_vacant.names}
    table = _columns(span, rows, {**sources, **needed}, span.kind.name)
    vacant: Mask = is_vacant.holds_over(table, len(table))
    return table[~vacant] if vacant.any() else table


def _columns(
    span: Span, rows: Records, sources: Mapping[str, str], kind: str | None = None
) -> Table:
    """With no `kind` there is a row for every record, even if one is not what its zone holds."""
    own = {label: field for label, field in sources.items() if field in span.kind.by_name}
    table = lists.read_list(rows, kind, [*own.values(), *["NO"] * (ZONE in sources)])
    columns: dict[str, Array] = {label: table[field] for label, field in own.items()}
    if ZONE in sources:
        columns[ZONE] = np.zeros(len(table), np.int8)
        for zone in span.file.own_zones:
            if zone.kind == span.kind.name:
                columns[ZONE][table["NO"] >= zone.first] = zone.number
    info = {label: table.info[field] for label, field in own.items()}
    return Table(columns, info | {ZONE: _ZONE_INFO})

"""Checks a long list of records by columns, and leaves only its odd rows to the record back end.

A row is plain if it decodes with no fault, all its codes are known, and its values encode to the
very cells that it has. Nothing more could be learnt by parsing and building it.
"""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from bytemap.engine.columns.block import Block, columns_of, has_value, rows_of
from bytemap.engine.columns.encoding import RowError, encode_rows
from bytemap.engine.columns.reader import block_rows, classify
from bytemap.engine.interpreter.choice import Choice
from bytemap.engine.interpreter.leaves import Values
from bytemap.engine.interpreter.nested import Bulk
from bytemap.engine.interpreter.shelving import Shelved
from bytemap.engine.layout import Layout
from bytemap.engine.records import Records
from bytemap.engine.sink import Sink, TextSink
from bytemap.engine.text_form import string_of
from bytemap.engine.text_source import TextSource
from bytemap.errors import Error, TreePath
from bytemap.fields.codec import Array, Cells, Mask
from bytemap.fields.columns import stretches_in
from bytemap.fields.text import BLANK
from bytemap.schema.model import Field

FEWEST_ROWS = 100
"""A shorter run is checked sooner a record at a time."""


def sifted(tree: Any) -> Any:
    """A lazily read tree, with each long run as `Sifted`."""
    if isinstance(tree, Records) and len(tree) >= FEWEST_ROWS:
        return Sifted(tree.choice, tree.source, tree.path, tree.numbers)
    if isinstance(tree, dict):
        return {name: sifted(value) for name, value in tree.items()}
    if isinstance(tree, Shelved):
        return _SiftedInTurn(tree)
    return list(map(sifted, tree)) if isinstance(tree, list) else tree


class _SiftedInTurn(Sequence[Values]):
    def __init__(self, run: Shelved) -> None:
        self._run = run

    def __len__(self) -> int:
        return len(self._run)

    def __iter__(self) -> Iterator[Values]:
        return map(sifted, self._run)

    def __getitem__(self, index: Any) -> Any:
        return sifted(self._run[index])


class Sifted(Records, Bulk):
    """In a build, its odd rows are parsed and built, and the plain ones between them are copied."""

    def records(self, field: Field) -> Records:
        return self

    def odd_records(self) -> Iterator[Values]:
        """The records that are not plain."""
        for rows, is_plain in self._stretches():
            yield from () if is_plain else rows

    def write(self, choice: Choice, sink: Sink, path: TreePath) -> int:
        for rows, is_plain in self._stretches():
            if is_plain:
                _copy(rows, sink, path)
                continue
            for number, record in zip(rows.numbers, rows, strict=False):
                choice.write(record, sink, (*path, number), None)
        return len(self)

    def _stretches(self) -> Iterator[tuple[Records, bool]]:
        for part in self.in_parts(block_rows(self.choice)):
            plain = _plain_rows(part)
            for stretch in stretches_in(plain):
                yield part[stretch], bool(plain[stretch.start])


def _plain_rows(rows: Records) -> Mask:
    cells, suspect = rows.cells()
    plain = np.zeros(len(rows), bool)
    # Whatever stops a whole block, the record back end will find and name.
    with contextlib.suppress(Error, RowError):
        for layout, mask in classify(rows.choice, cells)[0]:
            if mask.any():
                own = rows_of(cells, None if mask.all() else mask)
                nothing_beyond = (own[:, layout.size :] == BLANK).all(axis=1)
                plain[mask] = _plain_of_kind(layout, own[:, : layout.size]) & nothing_beyond
    return plain if suspect is None else plain & ~suspect


def _plain_of_kind(layout: Layout, cells: Cells) -> Mask:
    block, fields = Block(layout, cells), dict(columns_of(layout))
    columns = {name: block.column(name) for name in fields}
    plain = np.ones(len(cells), bool) if (faulty := block.faulty()) is None else ~faulty
    for name, field in fields.items():
        if field.codes:
            plain &= ~_has_unknown_code(columns[name], field)
    stored = {name: columns[name][plain] for name, field in fields.items() if field.value is None}
    rebuilt = encode_rows(layout, stored, int(plain.sum()))
    plain[plain] = (rebuilt == rows_of(cells, None if plain.all() else plain)).all(axis=1)
    return plain


def _has_unknown_code(column: Array, field: Field) -> Mask:
    known = [*field.code_names, *[""] * (column.dtype.kind == "U")]
    return has_value(np.ma.masked_where(np.isin(np.ma.getdata(column), known), column))


def _copy(rows: Records, sink: Sink, path: TreePath) -> None:
    source, stride = rows.source, rows.choice.stride or 0
    start = source.position + rows.numbers[0] * stride
    last = start + len(rows) * stride - 1
    if isinstance(source, TextSource) and isinstance(sink, TextSink):
        text = string_of(source.characters[source.starts[start] : source.stops[last]])
        sink.write_record(lambda: text, source.framing(start, last), path, wait=False)
    else:
        sink.write(bytes(source.data[start : last + 1]), path)

"""A list of records as a `Table`: whole, or in pieces whose columns all have one type and shape."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from bytemap.engine.columns.block import Batch, column_fields, columns_of
from bytemap.engine.columns.merging import MixedTypesError, concatenated, merged
from bytemap.engine.memory import keep_freed_pages, new_column
from bytemap.engine.nesting import Nesting
from bytemap.engine.records import BLOCK_ROWS, Records
from bytemap.engine.threads import map_in_threads, thread_count
from bytemap.errors import RequestError, suggestion
from bytemap.fields.codec import Array
from bytemap.fields.columns import with_missing
from bytemap.schema.expansion import expanded_cases
from bytemap.schema.model import Field
from bytemap.tables.ragged import Column, RaggedArray
from bytemap.tables.table import ColumnInfo, Table, UnknownColumnError

MOST_PADDED_BYTES = 32 << 20
MOST_PADDING = 20
"""A padded column that is larger may be at most this many times the size of its values."""

_PIECE_BYTES = 16 << 20
_PIECE_CELLS = 1 << 20

Columns = dict[str, Column | None]


def info_of(*fields: Field) -> ColumnInfo:
    """What a column means, from its field in each record type that has it."""
    units = " or ".join(dict.fromkeys(field.unit for field in fields if field.unit))
    codes = {code: name for field in fields for code, name in field.codes}
    return ColumnInfo(units, fields[0].doc, codes, dict(fields[0].notes))


def chosen(available: Sequence[str], columns: Sequence[str] | None) -> list[str]:
    """The columns that were asked for. The name of an inner record means all of its own."""
    if columns is None:
        return list(available)
    names = []
    for name in [columns] if isinstance(columns, str) else columns:
        found = (
            [name]
            if name in available
            else [each for each in available if each.startswith(f"{name}.")]
        )
        if not found:
            raise UnknownColumnError(f"there is no column {name!r}; {suggestion(name, available)}")
        names += found
    return list(dict.fromkeys(names))


def count_types(records: Records) -> dict[str, int]:
    """How many records there are of each type."""
    cases = records.candidates().cases
    counts = dict.fromkeys((node.record.name for _, node in cases), 0)
    if not records.is_fixed:
        counts = dict.fromkeys((case.record.name for case in records.field.cases), 0)
    if not cases or cases[0][0] is None:
        return counts | {node.record.name: len(records) for _, node in cases}
    for part in records.blocks():
        for block, _ in part.classified().parts:
            counts[block.record.name] += block.count
        part.release()
    return counts


class ColumnForm(NamedTuple):
    """The type of a column, and the shape of one row once it is padded."""

    dtype: np.dtype[Any]
    shape: tuple[int, ...]


class _DecodedPiece(NamedTuple):
    rows: int
    columns: Columns


class TableReader:
    """One table of a list: its records, those of the type `only`, or the records nested in them."""

    def __init__(
        self,
        records: Records,
        only: str | Nesting | None = None,
        columns: Sequence[str] | None = None,
        ragged: bool = False,
    ) -> None:
        self.records, self._is_ragged = records, ragged
        self._field = expanded_cases(records.field, records.cursor.scope)
        self._nesting = replace(only, field=self._field) if isinstance(only, Nesting) else None
        self._only = only if isinstance(only, str) else None
        self._is_fixed = records.is_fixed
        if self._nesting is not None:
            fields, own = self._nesting.columns, column_fields(self._nesting.levels[-1])
        else:
            own = self._own_columns()
            fields = {".".join(path): each for path, each in own.items()}
        self._fields = {name: fields[name] for name in chosen(list(fields), columns)}
        for name in (name for name, found in self._fields.items() if found[0].loop):
            raise RequestError(
                f"the columns of {name!r} may differ from record to record, so they make no table; "
                "parse the file, or leave them out with columns"
            )
        self._paths = {name: path for path in own if (name := ".".join(path)) in self._fields}
        self._sample = self._decoded(records[:0]).columns

    def _own_columns(self) -> dict[tuple[str, ...], list[Field]]:
        if not self._is_fixed:
            return column_fields(
                [
                    each.record
                    for each in self._field.cases
                    if self._only in (None, each.record.name)
                ]
            )
        layouts = [
            each
            for _, each in self.records.choice.layouts
            if self._only in (None, each.record.name)
        ]
        if not layouts:
            raise RequestError(f"this file holds no {self._only} records")
        present = {name for layout in layouts for name, _ in columns_of(layout)}
        fields = column_fields([layout.record for layout in layouts])
        return {path: each for path, each in fields.items() if ".".join(path) in present}

    def read(
        self, records: Records | None = None, forms: Mapping[str, ColumnForm] | None = None
    ) -> Table:
        """The table of all the records, or of some of them. `forms` is what `plan` found."""
        records = self.records if records is None else records
        keep_freed_pages(records.size)
        outputs = self._outputs(len(records))
        # Lenient reading lists its losses in the order of the file.
        in_turn = records.source.options.on_error is not None or self._makes_objects
        blocks = records.blocks(1 if in_turn else thread_count())
        starts = np.cumsum([0, *map(len, blocks)]).tolist()

        def work(number: int) -> _DecodedPiece:
            piece = self._decoded(blocks[number])
            for name, output in outputs.items():
                piece.columns[name] = _copied(
                    piece.columns[name], output[starts[number] :][: piece.rows]
                )
            blocks[number].release()
            return piece

        pieces = (
            list(map(work, range(len(blocks))))
            if in_turn
            else map_in_threads(work, range(len(blocks)))
        )
        is_full = sum(piece.rows for piece in pieces) == len(records)
        columns: dict[str, Column] = {}
        for name in self._fields:
            parts = [(piece.rows, piece.columns.pop(name)) for piece in pieces]
            if name in outputs and is_full:
                columns[name] = _with_masks(outputs[name], [column for _, column in parts])
            else:
                columns[name] = self._joined(name, parts, (forms or {}).get(name))
        return Table(columns, {name: info_of(*fields) for name, fields in self._fields.items()})

    @property
    def _makes_objects(self) -> bool:
        """Whether decoding is mostly Python's work, which threads would only slow down."""
        sized = (field for fields in self._fields.values() for field in fields if field.storage)
        varies = not self._is_fixed and any(
            each.ends or (each.size and each.size.names) for each in sized
        )
        return varies or self.records.has_tokens

    def plan(self, rows: int | None = None) -> tuple[list[Records], dict[str, ColumnForm]]:
        """The parts of the list that make a piece each, and the forms that only all of it shows.

        A part has at most `rows` records, or by default a size that suits the memory.
        """
        varying = [
            name
            for name, sample in self._sample.items()
            if sample is None or (isinstance(sample, RaggedArray) and not self._is_ragged)
        ]
        forms = self._forms(varying) if varying else {}
        if rows is not None:
            return self.records.split(rows) or [self.records], forms
        cells = sum(math.prod(form.shape) for form in forms.values())
        most = min(max(_PIECE_CELLS // max(cells, 1), 1), BLOCK_ROWS)
        parts = (
            self.records.split(most, _PIECE_BYTES)
            if self._is_fixed
            else [each for block in self.records.blocks() for each in block.split(most)]
        )
        return parts or [self.records], forms

    def _forms(self, names: list[str]) -> dict[str, ColumnForm]:
        reader = TableReader(self.records, self._nesting or self._only, names)
        forms: dict[str, ColumnForm] = {}
        rows, items = 0, dict.fromkeys(names, 0)
        for block in self.records.blocks():
            piece = reader._decoded(block)
            rows += piece.rows
            for name, column in piece.columns.items():
                if column is not None:
                    shape = column.padded_shape if isinstance(column, RaggedArray) else column.shape
                    dtype, longest = forms.get(name, (column.dtype, shape[1:]))
                    forms[name] = ColumnForm(
                        np.result_type(dtype, column.dtype), tuple(map(max, longest, shape[1:]))
                    )
                    items[name] += _item_count(column)
            block.release()
        for name, form in forms.items() if not self._is_ragged else ():
            _refuse_wasteful_padding(name, rows, form, items[name])
        return forms

    def _outputs(self, rows: int) -> dict[str, Array]:
        """Arrays for the columns whose type and shape are known, for threads to fill in place."""
        is_delimited = self._only is None and self.records.is_delimited
        samples = self._sample.items() if self._nesting is None else ()
        return {
            name: new_column((rows, *sample.shape[1:]), sample.dtype.newbyteorder("="))
            for name, sample in samples
            if isinstance(sample, np.ndarray)
            and all(each.storage for each in self._fields[name])
            and (
                self._is_fixed
                or (is_delimited and sample.ndim == 1 and sample.dtype.kind in "iufbM")
            )
        }

    def _decoded(self, records: Records) -> _DecodedPiece:
        """Decode the columns of a block of records."""
        piece = _DecodedPiece(0, {})

        def decode(batch: Batch) -> None:
            nonlocal piece
            if self._nesting is None:
                piece = _DecodedPiece(batch.count, self._columns(batch))
            else:
                columns, owners = self._nested(self._nesting, batch, 0)
                piece = _DecodedPiece(len(owners), dict.fromkeys(self._fields) | columns)

        records.decode(decode, self._only)
        return piece

    def _columns(self, batch: Batch) -> Columns:
        columns = {}
        for name, path in self._paths.items():
            try:
                columns[name] = batch.column(path)
            except MixedTypesError:
                raise _mixed_types(name) from None
        return columns

    def _nested(self, nesting: Nesting, batch: Batch, depth: int) -> tuple[Columns, Array]:
        """The columns of the records inside a batch, and the row of the batch that holds each."""
        wanted = [each.origin for each in nesting.levels[depth]]
        parts = [(block, rows) for block, rows in batch.parts if block.record.origin in wanted]
        if depth == len(nesting.steps):
            owners = np.sort(np.concatenate([np.zeros(0, np.intp), *(rows for _, rows in parts)]))
            return self._columns(Batch(batch.count, parts).compact()), owners
        found = []
        for block, rows in parts:
            if (inner := block.inner(nesting.steps[depth])) is not None:
                columns, own = self._nested(nesting, inner.batch, depth + 1)
                own = inner.owners[own]
                for name, path in nesting.plain_columns(depth, block.record).items():
                    if name in self._fields and (column := block.table_column(path)) is not None:
                        columns[name] = column[own]
                found.append((columns, rows[own]))
        if len(found) < 2:
            return found[0] if found else ({}, np.zeros(0, np.intp))
        owners = np.concatenate([own for _, own in found])
        order = np.argsort(owners, kind="stable")
        numbers = np.split(np.argsort(order), np.cumsum([len(own) for _, own in found[:-1]]))
        columns = {}
        for name in self._fields:
            pairs = [(each.get(name), rows) for (each, _), rows in zip(found, numbers, strict=True)]
            if given := [(column, rows) for column, rows in pairs if column is not None]:
                if self._fields[name][0].value is not None:
                    # The interpreter computes a time as text, and the column reader as datetime64.
                    times = (column for column, _ in given if column.dtype.kind == "M")
                    sample = next(times, None)
                    given = [(_like(column, sample), rows) for column, rows in given]
                columns[name] = merged(given, len(owners))
        return columns, owners[order]

    def _joined(
        self, name: str, parts: list[tuple[int, Column | None]], form: ColumnForm | None
    ) -> Column:
        """A column of the table from its pieces."""
        sample, is_derived = self._sample[name], self._fields[name][0].value is not None
        if sample is None and form is not None:
            sample = np.zeros((0, *form.shape), form.dtype)
        found = [
            _like(each, sample) if is_derived else each for _, each in parts if each is not None
        ]
        model = (found or [sample if sample is not None else np.zeros(0)])[0]
        given = iter(found)
        columns = [
            merged([(model[:0], np.zeros(0, np.intp))], rows) if each is None else next(given)
            for rows, each in parts
        ]
        try:
            column = concatenated(columns or [model])
        except MixedTypesError:
            raise _mixed_types(name) from None
        if form is not None and column.dtype != form.dtype and isinstance(column, np.ndarray):
            column = concatenated([np.zeros((0, *column.shape[1:]), form.dtype), column])
        column = self._finished(column)
        if not isinstance(column, RaggedArray) or self._is_ragged:
            return column
        if form is None:
            form = ColumnForm(column.dtype, column.padded_shape[1:])
            _refuse_wasteful_padding(name, len(column), form, _item_count(column))
        return column.padded(form.shape)

    def _finished(self, column: Column) -> Column:
        """In native order and memory of its own. Bytes are objects, unless the layout is fixed."""
        if isinstance(column, RaggedArray):
            return RaggedArray(self._finished(column.values), column.lengths)
        if column.dtype.kind == "V" and not self._is_fixed:
            return with_missing(np.ma.getdata(column).astype(object), np.ma.getmaskarray(column))
        is_own = column.flags.writeable and column.flags.c_contiguous
        return column.astype(column.dtype.newbyteorder("="), order="C", copy=not is_own)


def _copied(column: Column | None, output: Array) -> Array:
    """Put a piece into its place in a column."""
    assert isinstance(column, np.ndarray) or column is None
    if column is None or column.shape != output.shape:
        parts = [] if column is None else [(column, np.arange(len(column)))]
        column = np.asanyarray(merged([(output[:0], np.zeros(0, np.intp)), *parts], len(output)))
    output[...] = np.ma.getdata(column)
    return np.ma.MaskedArray(output, np.ma.getmask(column)) if np.ma.is_masked(column) else output


def _with_masks(values: Array, pieces: list[Any]) -> Array:
    if not any(map(np.ma.isMaskedArray, pieces)):
        return values
    return np.ma.MaskedArray(values, np.concatenate(list(map(np.ma.getmaskarray, pieces))))


def _like(column: Column, sample: Column | None) -> Column:
    """A piece of a derived column in the type that its expression has."""
    if isinstance(column, RaggedArray) or sample is None:
        return column
    values, kinds = np.ma.getdata(column), column.dtype.kind + sample.dtype.kind
    if kinds in ("fi", "fu", "fb"):
        # A whole number turns into a float where it is missing.
        whole = np.nan_to_num(values).astype(sample.dtype)
        return (
            with_missing(whole, np.isnan(values))
            if np.all((whole == values) | np.isnan(values))
            else column
        )
    if kinds in ("UM", "if", "bf", "bi"):
        return with_missing(values.astype(sample.dtype), np.ma.getmaskarray(column))
    return column


def _item_count(column: Column) -> int:
    return _item_count(column.values) if isinstance(column, RaggedArray) else column.size


def _refuse_wasteful_padding(name: str, rows: int, form: ColumnForm, items: int) -> None:
    cells = rows * math.prod(form.shape)
    size = cells * (form.dtype.itemsize + 1)
    if size > MOST_PADDED_BYTES and cells > MOST_PADDING * (items + rows):
        raise RequestError(
            f"column {name!r} has {items} values, but padded to its longest list it would have "
            f"{cells} ({size >> 20} MiB); use ragged=True (--ragged), or leave it out with columns"
        )


def _mixed_types(name: str) -> RequestError:
    return RequestError(
        f"column {name!r} differs in type between the record types; choose one of them with record"
    )

"""The values that are given for many records, field by field: from a table, or from a tree."""

from __future__ import annotations

import contextlib
import functools
import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from bytemap.engine.build_context import BLANKS_KEY, UnknownValueError
from bytemap.engine.columns.block import ColumnPath, NeedsInterpreterError, column_fields
from bytemap.engine.columns.encoding import with_empty_text
from bytemap.engine.columns.merging import shaped
from bytemap.engine.interpreter.leaves import Values
from bytemap.engine.layout import Constants
from bytemap.errors import BuildError
from bytemap.fields.codec import Array
from bytemap.fields.columns import with_missing
from bytemap.schema.expression import Expression, ExpressionError
from bytemap.schema.model import Field, Record
from bytemap.tables.intake import refuse_unknown_columns
from bytemap.tables.missing import missing_in
from bytemap.tables.ragged import Column, RaggedArray, map_items
from bytemap.tables.table import Table

_PLAIN_KINDS: dict[type, str] = {int: "i", float: "f", bool: "b", str: "U"}


class Given:
    """`count` records of some types. As a scope, what is left out is an `UnknownValueError`."""

    def __init__(self, records: Sequence[Record], count: int, constants: Constants) -> None:
        self.types, self.count, self.constants = records, count, constants
        self.values: dict[str, Column] = {}
        self.inner: dict[str, Given] = {}
        self.lengths: dict[str, Array] = {}
        """For each list among `inner`, how many records it has in each row."""
        self.params: dict[str, Callable[[], Any]] = {}

    @classmethod
    def from_table(cls, records: Sequence[Record], table: Table, constants: Constants) -> Given:
        """A table's columns, without the padding of their lists. Derived columns are ignored."""
        fields = column_fields(records)
        paths = {".".join(path): path for path in fields}
        refuse_unknown_columns(table, paths)
        given = cls(records, len(table), constants)
        stored = (name for name in table if any(each.storage for each in fields[paths[name]]))
        given._add_columns({paths[name]: table[name] for name in stored})
        return given

    @classmethod
    def from_trees(cls, record: Record, trees: Sequence[Any], constants: Constants) -> Given:
        """Raises `NeedsInterpreterError` unless the records are alike, and hold plain values."""
        given = cls([record], len(trees), constants)
        if set(map(type, trees)) - {dict} or len(set(map(len, trees))) > 1:
            raise NeedsInterpreterError("the records differ in their keys")
        for name in trees[0] if trees else ():
            if (field := record.by_name.get(name)) is None:
                raise NeedsInterpreterError(f"{name} is no field")
            if field.value is None:
                try:
                    given._add_values(field, [tree[name] for tree in trees])
                except KeyError:
                    raise NeedsInterpreterError("the records differ in their keys") from None
        return given

    def __getitem__(self, name: str) -> Any:
        if isinstance(column := self.values.get(name), np.ndarray):
            return column
        if column is not None or name in self.lengths:
            raise NeedsInterpreterError(f"{name} varies in length")
        if (field := self.types[0].by_name.get(name)) is None:
            return self.params[name]() if name in self.params else self.constants[name]
        if field.value is not None:
            return field.value.over(self)
        if field.cases and not field.repeated:
            return self.records_of(field)
        raise UnknownValueError(self, name)

    def records_of(self, field: Field) -> Given:
        """What is given for the records in a field; nothing, if the field was left out."""
        if field.name not in self.inner:
            self._add_inner([field], np.zeros(self.count, np.int64) if field.repeated else None)
        return self.inner[field.name]

    def _add_inner(self, fields: Sequence[Field], lengths: Array | None) -> Given:
        records = list(dict.fromkeys(case.record for field in fields for case in field.cases))
        count = self.count if lengths is None else int(lengths.sum())
        return self._adopt(fields[0], Given(records, count, self._shared), lengths)

    @property
    def _shared(self) -> Constants:
        return {"byte_order": self.constants["byte_order"]}

    def _adopt(self, field: Field, inner: Given, lengths: Array | None) -> Given:
        def argument(expression: Expression) -> Any:
            values = expression.over(self)
            return values if lengths is None or not values.ndim else np.repeat(values, lengths, 0)

        inner.params = {name: functools.partial(argument, each) for name, each in field.arguments}
        self.inner[field.name] = inner
        if lengths is not None:
            self.lengths[field.name] = lengths
        return inner

    def _add_values(self, field: Field, values: list[Any]) -> None:
        if not field.cases:
            self.values[field.name] = _column_of(values, len(field.count) + field.open_ended)
            return
        lengths = None
        if len(field.cases) > 1:
            raise NeedsInterpreterError(f"the records of {field.name} differ in type")
        if field.repeated:
            if set(map(type, values)) - {list}:
                raise NeedsInterpreterError(f"{field.name} is no list")
            lengths = np.array(list(map(len, values)), np.int64)
            values = list(itertools.chain.from_iterable(values))
        self._adopt(field, Given.from_trees(field.cases[0].record, values, self._shared), lengths)

    def _add_columns(self, columns: Mapping[ColumnPath, Column], is_list: bool = False) -> None:
        for name in dict.fromkeys(name for record in self.types for name in record.by_name):
            fields = [record.by_name[name] for record in self.types if name in record.by_name]
            stored = [field for field in fields if field.storage]
            if (name,) in columns and stored:
                column = self._unpadded(columns[name,], stored)
                is_optional = len(stored) < len(self.types) or stored[0].condition
                if stored[0].repeated or (is_list and not is_optional):
                    column = map_items(functools.partial(with_empty_text, stored[0]), column)
                self.values[name] = column
            own = {path[1:]: each for path, each in columns.items() if path[0] == name and path[1:]}
            holders, lengths = [field for field in fields if field.cases], None
            if own and holders[0].repeated:
                lengths = self._list_lengths(name, list(own.values()), holders, 0)
                own = {path: _first_items(each, lengths) for path, each in own.items()}
            if own:
                self._add_inner(holders, lengths)._add_columns(own, is_list or holders[0].repeated)

    def _unpadded(self, column: Column, fields: list[Field]) -> Column:
        field = fields[0]
        axes = len(field.count) + (field.open_ended or field.max_count is not None)
        if isinstance(column, RaggedArray) or column.ndim - 1 != axes or not axes:
            return column
        extents = [self._list_lengths(field.name, [column], fields, axis) for axis in range(axes)]
        if all((each == size).all() for each, size in zip(extents, column.shape[1:], strict=True)):
            return column
        held = np.ones(column.shape, bool)
        for axis, lengths in enumerate(extents):
            within = np.arange(column.shape[axis + 1]) < lengths[:, None]
            held &= np.expand_dims(within, [each + 1 for each in range(axes) if each != axis])
        return shaped(column[held], self.count, extents)

    def _list_lengths(
        self, name: str, columns: list[Column], fields: list[Field], axis: int
    ) -> Array:
        """Each row's length along an axis: up to its last value, or as far as its count says."""
        if any(each.ndim < 2 and not isinstance(each, RaggedArray) for each in columns):
            raise BuildError(found="one value in each row", expected="a list", path=(name,))
        lengths = np.max([_filled_length(each, axis) for each in columns], axis=0)
        stated = []
        for field in fields:
            with contextlib.suppress(UnknownValueError, ExpressionError, IndexError, TypeError):
                if axis >= field.open_ended:
                    counts = np.ma.filled(field.count[axis - field.open_ended].over(self), 0)
                    stated.append(np.broadcast_to(np.nan_to_num(counts.astype(float)), self.count))
        widths = [each.shape[axis + 1] for each in columns if isinstance(each, np.ndarray)]
        if len(stated) == len(fields) and len(widths) == len(columns):
            count = np.min(stated, axis=0)
            lengths = np.where((count > lengths) & (count <= min(widths)), count, lengths)
        return np.asarray(lengths, np.int64)

    def flat(self) -> dict[str, Array]:
        """The columns by dotted name, for records of fixed size."""
        columns: dict[str, Column] = dict(self.values)
        for name, inner in self.inner.items():
            extents = [self.lengths[name]] if name in self.lengths else []
            for key, column in inner.flat().items():
                columns[f"{name}.{key}"] = shaped(column, self.count, extents)
        return {name: _regular(column) for name, column in columns.items()}

    def trees(self) -> list[Values]:
        """The rows as records. What is missing in a row is left out of its record."""
        records: list[Values] = [{} for _ in range(self.count)]
        for name in (*self.values, *self.inner):
            fields = [record.by_name[name] for record in self.types if name in record.by_name]
            values, is_optional = self._cells(name, fields), len(fields) < len(self.types)
            for record, value in zip(records, values, strict=True):
                if value is None:
                    continue
                if (is_optional or fields[0].condition) and _is_blank(value):
                    if is_optional and not fields[0].condition:
                        record.setdefault(BLANKS_KEY, {})[name] = value
                    elif isinstance(value, str | bytes) and not is_optional:
                        record[name] = value
                else:
                    record[name] = value
        return records

    def _cells(self, name: str, fields: list[Field]) -> list[Any]:
        if name not in self.values:
            records = self.inner[name].trees()
            if name not in self.lengths:
                return [each or None for each in records]
            edges = [0, *np.cumsum(self.lengths[name]).tolist()]
            return [records[start:stop] for start, stop in itertools.pairwise(edges)]
        column = self.values[name]
        if isinstance(column, RaggedArray):
            return column.tolist() if isinstance(column.values, RaggedArray) else list(column)
        if column.ndim > 1:
            return list(column)
        if column.dtype.kind in "mM":
            column = with_missing(np.ma.getdata(column), missing_in(column)).astype(
                f"{column.dtype.kind}8[us]"
            )
        values: list[Any] = column.tolist()
        storage = fields[0].storage
        if column.dtype.kind != "f" or (
            storage and storage.medium == "binary" and not storage.missing
        ):
            return values
        return [None if value != value else value for value in values]


def _is_blank(value: Any) -> bool:
    """Whether a cell may stand for a field that its record does not have."""
    if isinstance(value, np.ndarray):
        return bool(
            np.all(missing_in(value) | (value.dtype.kind == "U" and np.ma.getdata(value) == ""))
        )
    if isinstance(value, dict):
        return all(key == BLANKS_KEY or _is_blank(each) for key, each in value.items())
    if isinstance(value, list):
        return all(map(_is_blank, value))
    return value is None or value != value or (isinstance(value, str | bytes) and not value)


def _filled_length(column: Column, axis: int) -> Array:
    if isinstance(column, RaggedArray):
        return column.lengths
    others = tuple(each for each in range(1, column.ndim) if each != axis + 1)
    filled = (~missing_in(column)).any(axis=others)
    return np.asarray((filled * np.arange(1, filled.shape[1] + 1)).max(axis=1, initial=0))


def _first_items(column: Column, lengths: Array) -> Column:
    """The first so many items of each row, one after another."""
    if isinstance(column, RaggedArray) and (column.lengths == lengths).all():
        return column.values
    if isinstance(column, RaggedArray) or column.shape[1] < lengths.max(initial=0):
        raise BuildError("the columns of one list of records differ in their rows' lengths")
    return column[np.arange(column.shape[1]) < lengths[:, None]]


def _regular(column: Column) -> Array:
    if not isinstance(column, RaggedArray):
        return column
    inner, length = _regular(column.values), int(column.lengths.max(initial=0))
    if (column.lengths != length).any():
        raise NeedsInterpreterError("a list of fixed length has another length")
    return inner.reshape(len(column), length, *inner.shape[1:])


def _column_of(values: list[Any], axes: int) -> Column:
    """Values of one plain type as a column. What NumPy might alter needs the interpreter."""
    types = set(map(type, values))
    if axes and types == {list}:
        items = _column_of(list(itertools.chain.from_iterable(values)), axes - 1)
        return RaggedArray(items, list(map(len, values)))
    if axes and types == {np.ndarray}:
        forms = {(each.dtype, each.ndim, each.shape[1:]) for each in values}
        if len(forms) == 1 and values[0].ndim == axes and values[0].dtype.kind in "iuf":
            return RaggedArray(_without_nan(np.concatenate(values)), list(map(len, values)))
    if not axes and types == {bytes}:
        return np.fromiter(values, object, len(values))
    plain = types - {type(None)} or {int}
    if not axes and len(plain) == 1 and (kind := _PLAIN_KINDS.get(*plain)):
        blank = plain.pop()()
        filled = [blank if each is None else each for each in values] if None in values else values
        column = _without_nan(np.array(filled or np.zeros(0, np.int64)))
        if column.dtype.kind == kind and not (kind == "U" and "\0" in "".join(filled)):
            is_missing = filled is not values and [each is None for each in values]
            return np.ma.MaskedArray(column, is_missing) if is_missing else column
    raise NeedsInterpreterError("the values are not all of one plain type")


def _without_nan(values: Array) -> Array:
    if values.dtype.kind == "f" and values.size and math.isnan(values.max()):
        raise NeedsInterpreterError("in a column, NaN would mean missing")
    return values

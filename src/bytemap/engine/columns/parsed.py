"""Blocks whose values come one at a time: from the interpreter, or from tokens of free width."""

from __future__ import annotations

import itertools
import operator
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from bytemap.engine.columns.block import Batch, Block, Inner, Items, NeedsInterpreterError
from bytemap.engine.columns.merging import Extent
from bytemap.engine.delimited import SplitLines, padding_for
from bytemap.engine.interpreter.choice import RECORD_KEY, Choice, choice_for_all
from bytemap.engine.interpreter.delimited import DelimitedNode
from bytemap.engine.interpreter.leaves import Values
from bytemap.engine.interpreter.list_directed import ListNode
from bytemap.engine.interpreter.node import Node
from bytemap.engine.interpreter.template import template_of
from bytemap.engine.layout import Constants, extent, known, value_slot
from bytemap.engine.text_source import TextSource
from bytemap.fields.codec import Array, Codec, CodecError, Mask
from bytemap.fields.columns import with_missing
from bytemap.fields.iso import duration
from bytemap.fields.types import ANY
from bytemap.schema.expression import Expression
from bytemap.schema.model import Field
from bytemap.tables.ragged import Column, positions

_SHORT_INTEGER = re.compile(r"u?int(8|16|24|32|40|48)|I(\d|1[0-5])(\.\d+)?")
_LARGEST_EXTENT = 1 << 48
_LARGEST_PADDED_TEXT = 1 << 24


def extent_over(expression: Expression, block: Block, present: Mask | None = None) -> Extent:
    """A size or count in the rows that have its field. A row in which it is invalid gets 0."""
    if known(expression, block.layout.constants):
        return extent(expression, block.layout.constants)
    values = expression.over(block)
    if values.dtype.kind not in "biuf" or values.ndim > 1:
        raise NeedsInterpreterError(f"{expression} is no number")
    numbers = np.broadcast_to(np.ma.getdata(values), block.count)
    valid = (numbers >= 0) & (numbers < _LARGEST_EXTENT) & ~np.ma.getmask(values)
    if numbers.dtype.kind == "f":
        valid &= numbers == np.floor(numbers)
    block.mark(~valid if present is None else ~valid & present)
    extents = np.where(valid, numbers, 0).astype(np.int64, copy=False)
    return extents if present is None else extents[present]


def column_type(field: Field, constants: Constants) -> np.dtype[Any]:
    """A type that holds a stored field's values at whatever size they have."""
    is_fixed = field.size is not None and known(field.size, constants)
    size = extent(field.size, constants) if field.size and is_fixed else 8
    codec = value_slot(field, size, (), constants).codec
    assert codec is not None
    return (
        codec.dtype
        if is_fixed
        else {"U": np.dtype(str), "V": np.dtype(object)}.get(codec.dtype.kind, codec.dtype)
    )


def has_common_form(field: Field) -> bool:
    """Whether `column_type` holds a field's values exactly, in one shape, however stored."""
    if field.construct is not None or field.storage is None or field.storage.type == ANY:
        return False
    ways = [each for _, each in field.alternatives]
    if len({(tuple(map(str, each.count)), each.open_ended) for each in ways}) > 1:
        return False
    # Neither int64 nor float64 holds every integer of 64 bits.
    stored = (each.storage for each in ways if each.storage and each.storage.holds == "integer")
    types = {each.type for each in stored if each.scale is None and each.plus is None}
    is_whole = field.storage.holds == "integer"
    return all(_SHORT_INTEGER.fullmatch(name) or (is_whole and name[0] in "iIz") for name in types)


def typed(items: list[Any], dtype: np.dtype[Any]) -> Array:
    """Values as a tree holds them, with None for missing, as a flat column."""
    missing = None
    if None in items:
        missing = np.array([item is None for item in items])
        blank = {"U": "", "M": "NaT", "m": "00", "V": bytes(dtype.itemsize)}.get(dtype.kind, 0)
        items = [blank if item is None else item for item in items]
    if dtype.kind == "U" and not dtype.itemsize and _pads_too_much(np.array(list(map(len, items)))):
        dtype = np.dtype(object)
    if dtype.kind == "O":
        values = np.fromiter(items, object, len(items))
    elif dtype.kind == "m":
        values = np.array(list(map(duration, items)), "m8[us]").astype(dtype)
    elif dtype.kind == "V" and not dtype.itemsize:
        values = np.zeros(len(items), dtype)
    else:
        values = np.array(items, dtype)
    return with_missing(values, missing)


def _pads_too_much(lengths: Array) -> bool:
    """NumPy pads all texts to the longest."""
    return bool(len(lengths) * lengths.max(initial=0) > _LARGEST_PADDED_TEXT + 16 * lengths.sum())


def parsed_batch(choice: Choice, records: Sequence[Values]) -> Batch:
    """Records that the interpreter read with `names_records`."""
    parts: list[tuple[Block, Array]] = []
    for _, node in choice.cases:
        name = node.record.name
        rows = [row for row, each in enumerate(records) if each.get(RECORD_KEY, name) == name]
        parts.append((ParsedBlock(node, [records[row] for row in rows]), np.array(rows, np.intp)))
    return Batch(len(records), parts)


class ParsedBlock(Block):
    """Records that the interpreter has read and checked. It serves any layout."""

    def __init__(self, node: Node, records: list[Values]) -> None:
        super().__init__(node.layout, len(records))
        self._node, self._parsed = node, records
        self._unchecked.clear()

    def _flattened(self, field: Field, extents: Sequence[int | None]) -> tuple[list[Any], Items]:
        """A field's items in all rows. An extent of None is taken from the values."""
        cells = [record[field.name] for record in self._parsed]
        is_there = np.array([cell is not None for cell in cells], bool)
        items = [cell for cell in cells if cell is not None]
        found: list[Extent] = []
        firsts = items
        for stated in extents:
            lengths = np.array([len(each) for each in firsts], np.int64)
            found.append(lengths if stated is None else stated)
            firsts = [each[0] if len(each) else () for each in firsts]
            lists = (each.tolist() if isinstance(each, np.ndarray) else each for each in items)
            items = list(itertools.chain.from_iterable(lists))
        layout = Items(self.count, None if is_there.all() else is_there, found)
        if len(layout) != len(items):
            # Lenient reading left records out of a list of stated length.
            return self._flattened(field, [None] * len(extents))
        return items, layout

    def _extents(self, field: Field) -> list[int | None]:
        constants = self.layout.constants
        stated = [
            extent(each, constants) if known(each, constants) else None for each in field.count
        ]
        return [None, *stated] if field.open_ended or field.max_count else stated

    def _stored(self, field: Field) -> Column | None:
        if not has_common_form(field):
            # Only the values show the type.
            return self._derived(field)
        items, layout = self._flattened(field, self._extents(field))
        return layout.column(typed(items, column_type(field, self.layout.constants)))

    def _derived(self, field: Field) -> Column | None:
        cells = (each[field.name] for each in self._parsed if each[field.name] is not None)
        depth = min(map(_depth, cells), default=0)
        items, layout = self._flattened(field, [None] * depth)
        if field.value is not None and field.value.time_unit is not None:
            return layout.column(typed(items, np.dtype(f"M8[{field.value.time_unit}]")))
        column = self._from_objects(np.fromiter(items, object, len(items)))
        return None if column is None else layout.column(column)

    def _records(self, field: Field) -> Inner:
        records, layout = self._flattened(field, self._extents(field))
        choice = choice_for_all(self._node, field, self.layout.constants)
        return Inner(parsed_batch(choice, records), layout)


def _depth(value: Any) -> int:
    """The dimensions of an array or of nested lists. Lists of unlike things count as one value."""
    if not isinstance(value, list | tuple):
        return value.ndim if isinstance(value, np.ndarray) else 0
    is_even = (
        len({len(each) if isinstance(each, list | tuple | np.ndarray) else -1 for each in value})
        < 2
    )
    return 1 + (_depth(value[0]) if value and is_even else 0)


class _TokenBlock(Block):
    """Lines that were split into tokens."""

    def _records(self, field: Field) -> None:
        return None

    def _values(self, codec: Codec, tokens: list[str], items: Items) -> list[Any]:
        try:
            return codec.decode_each(tokens)
        except CodecError:
            values: list[Any] = [None] * len(tokens)
        for number, token in enumerate(tokens):
            try:
                values[number] = codec.decode(token)
            except CodecError:
                self.mark(items.owners[number : number + 1])
        return values


class TemplateBlock(_TokenBlock):
    """Lines that follow a template."""

    def __init__(self, node: Node, lines: list[str], params: Mapping[str, Any]) -> None:
        super().__init__(node.layout, len(lines), params)
        self._template = template_of(self.record)
        found = list(map(self._template.tokens, lines))
        self._matches = np.array([each is not None for each in found], bool)
        self._tokens = [each for each in found if each is not None]
        self.mark(~self._matches)

    def _stored(self, field: Field) -> Column:
        number = self._template.fields.index(field)
        codec, present = (
            self._template.codecs[number],
            None if self._matches.all() else self._matches,
        )
        items = Items(self.count, present)
        values = self._values(codec, [each[number].rstrip() for each in self._tokens], items)
        if field.ends_with:
            items = Items(
                self.count, present, [np.array([len(each or ()) for each in values], np.int64)]
            )
            values = [item for each in values for item in each or ()]
        return items.column(typed(values, codec.dtype))


class DelimitedBlock(Block):
    """Rows of delimited text, each on one line."""

    def __init__(
        self, node: DelimitedNode, source: TextSource, lines: Array, params: Mapping[str, Any]
    ) -> None:
        super().__init__(node.layout, len(lines), params)
        self._form = node.form
        self._split = SplitLines(
            source.characters, source.starts[lines], source.stops[lines], self.record.delimiter
        )
        self._cursor, self._ends = self._split.firsts, self._split.firsts + self._split.counts
        self._spans: dict[Field, tuple[Array, Extent]] = {}

    def _span(self, field: Field) -> tuple[Array, Extent]:
        """The number of a field's first cell in each row, and how many it has."""
        while field not in self._spans:
            following = self._form.fields[len(self._spans)]
            count = extent_over(following.count[0], self) if following.count else 1
            count = np.maximum(self._ends - self._cursor, 0) if following.open_ended else count
            self.mark(lacks := self._cursor + count > self._ends)
            if not isinstance(count, int):
                count = np.where(lacks, 0, count)
            elif count > 1 and lacks.any():
                raise NeedsInterpreterError(f"a row lacks cells of {following.name}")
            self._spans[following], self._cursor = (self._cursor, count), self._cursor + count
        return self._spans[field]

    def slow(self) -> Mask | None:
        # In a row with a cell too many or too few, any value may be in the wrong column.
        self._span(self._form.fields[-1])
        if len(rows := np.flatnonzero(self._cursor < self._ends)):
            extra = (self._ends - self._cursor)[rows]
            is_filled = self._split.are_filled(positions(self._cursor[rows], extra))
            self.mark(np.repeat(rows, extra)[is_filled])
        self.mark(self._split.irregular)
        return super().slow()

    def _stored(self, field: Field) -> Column:
        firsts, count = self._span(field)
        numbers = (
            positions(firsts, np.broadcast_to(count, self.count)) if field.repeated else firsts
        )
        if self._split.longest * len(numbers) > _LARGEST_PADDED_TEXT and _pads_too_much(
            self._split.widths(numbers)
        ):
            raise NeedsInterpreterError(f"a few cells of {field.name} are far longer than the rest")
        items = Items(self.count, None, [count] if field.repeated else [])
        codec = self._form.codecs[field]
        cells = self._split.take(numbers, padding_for(codec))
        return self._decode(codec, cells, items)

    def _records(self, field: Field) -> None:
        return None


class _Tokens(NamedTuple):
    """One field's tokens in all rows of a `ListBlock`."""

    codec: Codec
    spellings: list[str]
    values: list[Any]
    items: Items


class ListBlock(_TokenBlock):
    """List-directed records. Those of several lines, or with nulls or repeats, are slow."""

    def __init__(self, node: ListNode, lines: list[str], params: Mapping[str, Any]) -> None:
        super().__init__(node.layout, len(lines), params)
        self._form = node.form
        self._splits = [node.form.split(line) or ([], "") for line in lines]
        lengths = np.array([len(pieces) // 2 for pieces, _ in self._splits], np.int64)
        self.mark(lengths == 0)
        self._tokens = list(itertools.chain.from_iterable(each for each, _ in self._splits))[1::2]
        self._ends = np.cumsum(lengths)
        self._cursor = self._ends - lengths
        self._fields = (field for field in self.record.fields if field.value is None)
        self._spans: dict[str, tuple[Array, Array]] = {}
        self._decoded: dict[str, _Tokens] = {}
        self._ends_early = np.zeros(self.count, bool)

    def _span(self, name: str) -> tuple[Array, Array]:
        """The number of a field's first token in each row, and how many it has."""
        while name not in self._spans:
            field = next(self._fields)
            limit = field.max_count or next(iter(field.count), None)
            most = 1 if limit is None else extent_over(limit, self)
            taken = np.minimum(self._ends - self._cursor, most)
            self._ends_early |= taken < most
            if field.count or (field.storage is not None and field.storage.const is not None):
                self.mark(taken < most)
            self._spans[field.name], self._cursor = (self._cursor, taken), self._cursor + taken
        return self._spans[name]

    def tokens(self, field: Field) -> _Tokens:
        if field.name in self._decoded:
            return self._decoded[field.name]
        constants, (firsts, taken) = self.layout.constants, self._span(field.name)
        if field.size is not None and not known(field.size, constants):
            raise NeedsInterpreterError(f"the size of {field.name} varies")
        if field.count and known(field.count[0], constants):
            length = extent(field.count[0], constants)
            items = Items(self.count, taken == length, [length])
            taken = np.where(taken == length, taken, 0)
        elif field.count or field.max_count:
            items = Items(self.count, None, [taken])
        else:
            items = Items(self.count, None if taken.all() else taken > 0)
        spellings = list(map(self._tokens.__getitem__, positions(firsts, taken).tolist()))
        codec = self._form.codec(field, constants)
        values = self._values(codec, spellings, items)
        if field.max_count is not None and None in values:
            self.mark(items.owners[[value is None for value in values]])
        return self._decoded.setdefault(field.name, _Tokens(codec, spellings, values, items))

    def _stored(self, field: Field) -> Column:
        codec, _, values, items = self.tokens(field)
        return items.column(typed(values, codec.dtype))

    def mark_warnings(self) -> None:
        """Mark the rows whose text may be cut, or that have values too many."""
        for field in self.record.fields:
            if field.storage and field.storage.holds == "text" and field.size is not None:
                _, spellings, _, items = self.tokens(field)
                size = extent(field.size, self.layout.constants)
                if max(map(len, spellings), default=0) > size:
                    is_cut = [len(each) > size + 2 * (each[0] == "'") for each in spellings]
                    self.mark(items.owners[is_cut])
            elif field.value is None:
                self._span(field.name)
        self.mark(self._cursor < self._ends)

    def keep_spelling(self, records: list[Values], newline: str) -> None:
        """Add `_raw` and `_gaps` to the records that are not in the canonical encoding."""
        token_names = np.full(len(self._tokens), "", object)
        for field in (each for each in self.record.fields if each.value is None):
            codec, spellings, values, items = self.tokens(field)
            firsts, taken = self._span(field.name)
            indices = range(taken.max(initial=0))
            labels = [
                f"{field.name}[{index}]" if items.extents else field.name for index in indices
            ]
            names = np.array(labels, object)[positions(0 * taken, taken)]
            token_names[positions(firsts, taken)] = names
            differs = map(operator.ne, map(codec.encode, values), spellings)
            unusual = itertools.compress(
                zip(items.owners.tolist(), names.tolist(), spellings, strict=True), differs
            )
            for row, name, spelling in unusual:
                records[row].setdefault("_raw", {})[name] = spelling
        keys = token_names.tolist()
        ends = np.where(self._ends_early | self.record.slash, "/", "").tolist()
        rows = zip(records, self._splits, ends, self._ends.tolist(), strict=True)
        for record, (pieces, rest), end, stop in rows:
            leads, gaps = pieces[::2], {}
            if leads != (canonical := self._form.usual_leads(len(leads), newline)):
                triples = zip(keys[stop - len(leads) : stop], leads, canonical, strict=True)
                gaps = {key: lead for key, lead, usual in triples if lead != usual}
            if rest != end:
                gaps["end"] = rest
            if gaps:
                record["_gaps"] = gaps

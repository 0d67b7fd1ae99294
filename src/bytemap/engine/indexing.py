"""Finds where each record of a list starts, by reading only the fields that decide its size.

`Skim` measures one record. The bytes that it read, and the size that it found, go into a decision
tree, so that `Indexer.scan` can step over most records with one look-up.

Indexing reports nothing. At a record that it cannot measure, the interpreter takes over.
"""

from __future__ import annotations

import functools
import math
import struct
from collections.abc import Callable, Sequence
from re import Match, Pattern
from typing import Any

from bytemap.engine.interpreter.choice import Choice, With, choice_for_all
from bytemap.engine.interpreter.delimited import DelimitedForm, DelimitedNode
from bytemap.engine.interpreter.items import make_leaves
from bytemap.engine.interpreter.list_directed import ListForm, ListNode
from bytemap.engine.interpreter.node import Node
from bytemap.engine.interpreter.peek import Peek
from bytemap.engine.interpreter.uneven import item_count, value_spans
from bytemap.engine.layout import Slot, extent, fixed_slot, value_slot
from bytemap.engine.source import ParseOptions, Read, Source
from bytemap.engine.text_source import TextSource
from bytemap.errors import ParseError
from bytemap.fields.codec import CodecError
from bytemap.schema.expression import ExpressionError
from bytemap.schema.model import MEASURED, TO_NUL, Field

_MOST_DECISIONS = 1 << 16
_LONGEST_KEY = 16
_MOST_READS = 16
_PLAIN = ParseOptions(lazy=True, lossless=False)

_Read = Callable[[Any, int], Any]
"""`read(data, position)` gives the bytes of one deciding field as a key, or a pattern's match."""
_Decision = tuple[_Read, int, dict[Any, Any]]
"""What to read, how far into the record, and the size or next decision for each key."""
_UNDECIDED: _Decision = (lambda data, position: None, 0, {})


class _UnmeasurableError(ExpressionError):
    """Only the interpreter can tell the size of this record."""


_FAILURES = (ExpressionError, CodecError, ParseError)


@functools.lru_cache(256)
def is_indexable(field: Field) -> bool:
    """Whether a list's records can be found without parsing them. Pointers have to be followed."""
    deciding = [field.until, field.as_long_as, *(case.condition for case in field.cases)]
    deciding += dict(field.arguments).values()
    inner = (each for case in field.cases for part in case.record.parts for each in part.fields)
    return not (
        field.chain
        or any("index" in each.names for each in deciding if each)
        or any(each.at or each.section for each in inner)
    )


@functools.lru_cache(256)
def shared_choice(node: Node, field: Field) -> Choice | None:
    """A choice that measures a field's records in every record of a type, whatever its values."""
    choice, passive = choice_for_all(node, field, node.constants), node.compiler.passive_params
    conditions = (field.until, field.as_long_as, *(each for each, _ in choice.cases))
    names = {name for each in conditions if each for name in each.names} - {"item"}
    needed = (set(each.record.params) - passive(each.record) for _, each in choice.cases)
    is_shared = names <= node.constants.keys() and not set().union(*needed) & set(choice.unbound)
    return choice if is_shared else None


class Indexer:
    """Finds the records of one list. `size` is the room that its field gives each, if any."""

    def __init__(self, choice: Choice, source: Source, size: int | None) -> None:
        self._choice, self._size, self._source = choice, size, source.fork(0)
        self._source.reads, self._source.indexers, field = None, {}, choice.field
        self.needs_last_record = field.until is not None
        conditions = (field.until, field.as_long_as, *(each for each, _ in choice.cases))
        outer = {name for each in conditions if each for name in each.names} - {"item"}
        self._trees = source.cache.setdefault(Indexer, {})
        try:
            cases = ((condition, node.unbound) for condition, node in choice.cases)
            key = (field, size, *cases, *(choice.scope[name] for name in sorted(outer)))
            self._tree: dict[Any, Any] = self._trees.setdefault(key, {})
        except TypeError:
            self._tree = {}

    def scan(self, position: int, limit: int, most: int) -> tuple[Sequence[int], bool]:
        """The end of each of up to `most` records, and whether `until` or `while` ends them."""
        source, stops = self._source, list[int]()
        source.limit = limit
        if isinstance(source, TextSource) and (form := self._free_form()):
            count = form.single_lines(source, range(position, min(position + most, limit)))
            return range(position + 1, position + count + 1), False
        data = source.line_table(limit) if isinstance(source, TextSource) else source.data[:limit]
        first_read, first_distance, first_sizes = self._tree.get(None, _UNDECIDED)
        size: Any = 1
        for _ in range(most):
            try:
                size = first_sizes[first_read(data, position + first_distance)]
                while type(size) is tuple:
                    read, distance, sizes = size
                    key = read(data, position + distance)
                    size = sizes[key.end() - position if type(key) is Match else key]
            except (KeyError, IndexError, struct.error):
                if position >= limit or (measured := self._learn(data, position)) is None:
                    size = 1
                    break
                size = measured
                first_read, first_distance, first_sizes = self._tree.get(None, _UNDECIDED)
            if size <= 0:
                break
            position += size
            stops.append(position)
        if size < 0:
            stops.append(position - size)
        if stops and stops[-1] > limit:
            return stops[:-1], False
        return stops, size <= 0

    def _free_form(self) -> ListForm | DelimitedForm | None:
        """The form of the records, if they may span lines and no condition decides anything."""
        field, (condition, node) = self._choice.field, (*self._choice.cases, (None, None))[0]
        is_plain = not (condition or field.until or field.as_long_as)
        return node.form if is_plain and isinstance(node, ListNode | DelimitedNode) else None

    def _learn(self, data: Any, position: int) -> int | None:
        """Measure a record, and add it to the tree.

        Its size is negative if it meets `until`, and 0 if it fails `while`.
        """
        source, choice, until = self._source, self._choice, self._choice.field.until
        log: dict[Read | None, None] = {}
        source.position, source.reads = position, log
        try:
            size = 0
            if choice.continues(source, 0):
                item = Skim(choice.pick(source, ()), source, position, source.limit, self._size)
                if (size := item.end() - position) <= 0:
                    return None
                if until is not None and until.holds(With(choice.scope, item=item.scope)):
                    size = -size
        except _FAILURES:
            return None
        finally:
            source.reads = None
        reads = [each for each in log if each is not None and _is_short(each[2])]
        if len(reads) == len(log) <= _MOST_READS:
            # `scan` takes the first read for a key as it is, so that must be no pattern's.
            has_key = reads and isinstance(reads[0][2], int)
            self._remember(data, position, reads if has_key else [(position, 0, 0), *reads], size)
        return size

    def _remember(self, data: Any, position: int, reads: list[Read], size: int) -> None:
        count = self._trees[None] = self._trees.get(None, 0) + len(reads)
        if count > _MOST_DECISIONS:
            self._trees.clear()
            self._tree.clear()
        branches, key = self._tree, None
        for start, offset, length in reads:
            if key not in branches:
                branches[key] = (
                    _reader(isinstance(data, tuple), offset, length),
                    start - position,
                    {},
                )
            read, distance, branches = branches[key]
            key = read(data, position + distance)
            key = key.end() - position if isinstance(key, Match) else key
        branches[key] = size


def _is_short(size: int | Pattern[bytes]) -> bool:
    return not isinstance(size, int) or size <= _LONGEST_KEY


@functools.lru_cache(1024)
def _reader(is_text: bool, offset: int, size: int | Pattern[bytes]) -> _Read:
    if not isinstance(size, int):
        return size.match
    if is_text and (offset, size) == (0, 1):
        # The commonest case, and twice as fast. An empty line gives its line end.
        return lambda data, position: data[2][data[0][position]]
    if is_text:

        def read(data: Any, position: int) -> Any:
            starts, stops, text = data
            start, stop = starts[position] + offset, stops[position]
            return text[start : start + size if start + size < stop else stop].tobytes()

        return read
    code = {1: "B", 2: "H", 4: "I"}.get(size, f"{size}s")
    return struct.Struct(f"={offset}x{code}").unpack_from


class Skim:
    """A record whose fields are found and decoded only when an expression asks for them."""

    def __init__(
        self, node: Node, source: Source, start: int, limit: int, size: int | None = None
    ) -> None:
        self._node, self._layout, self._source = node, node.layout, source
        self._start, self._limit, self._size = start, limit, size
        self._cursor, self._placed = start + node.layout.prefix_size, 0
        self._places: dict[str, tuple[int, Any]] = {}
        self._here: dict[str, Callable[[], int]] = {}

    @property
    def scope(self) -> Any:
        is_line = self._node.record.medium != "binary"
        return Peek(self._layout, self._source, self._start) if is_line else self

    def end(self) -> int:
        """The position just past the record."""
        stop, align = self._unpadded_end(), self._node.record.align if self._size is None else 1
        return stop + (self._start - stop) % align

    def _unpadded_end(self) -> int:
        if (stop := self._stated_end()) is not None:
            return stop
        if isinstance(self._node, ListNode | DelimitedNode) and isinstance(
            self._source, TextSource
        ):
            self._source.note_other_read()
            if self._start < self._limit and self._node.form.single_lines(
                self._source, range(self._start, self._start + 1)
            ):
                return self._start + 1
        if self._node.record.medium != "binary" or self._node.record.is_too_deep:
            raise _UnmeasurableError
        while self._placed < len(self._layout.rest):
            self._place_next()
        return self._cursor

    def _stated_end(self) -> int | None:
        """Where the record ends, if that is known without adding up its fields."""
        record, start = self._node.record, self._start
        if (size := self._layout.stride if self._size is None else self._size) is not None:
            return start + size
        if record.frame:
            order = self._layout.constants["byte_order"]
            return start + int.from_bytes(self._raw(start, record.frame), order) + 2 * record.frame
        if record.size is not None:
            return start + extent(record.size, self)
        if record.trailer:
            self._source.note_other_read()
            return self._limit
        return None

    def _body_end(self) -> int:
        """As far as `to_end` reaches."""
        if (stop := self._stated_end()) is None:
            self._source.note_other_read()
            return self._limit
        return stop - self._layout.trailer_size - self._node.record.frame

    def __getitem__(self, name: str) -> Any:
        layout = self._layout
        if (slot := layout.prefix.get(name)) is not None:
            return self._value(self._start + slot.offset, slot)
        if (field := layout.record.by_name.get(name)) is None:
            return self._here[name]() if name in self._here else layout.constants[name]
        if field.places and (field.value or field.condition):
            raise _UnmeasurableError
        if field.value is not None:
            return field.value(self)
        if (slot := layout.trailer.get(name)) is not None:
            return self._value(self._body_end() + slot.offset, slot)
        if field.condition is not None and not field.condition.holds(self):
            return None
        while name not in self._places:
            self._place_next()
        start, found = self._places[name]
        return found.scope if isinstance(found, Skim) else self._value(start, found)

    def _value(self, start: int, slot: Slot | None) -> Any:
        if slot is None or (slot.inner is not None and slot.shape):
            raise _UnmeasurableError
        if slot.inner is not None:
            inner = self._node.make(slot.inner.record, slot.inner.constants)
            return Skim(inner, self._source, start, self._limit)
        if slot.codec is not None and not slot.shape:
            return slot.codec.decode(self._raw(start, slot.size))
        if not slot.size and all(slot.shape):
            # The file's size does not bound these items, and only the interpreter has their limit.
            raise _UnmeasurableError
        values: dict[str, Any] = {}
        make_leaves([slot])[0].read(self._raw(start, slot.size), values, _PLAIN)
        return values[slot.field.name]

    def _raw(self, start: int, size: int) -> Any:
        if (raw := self._source.raw(start, 0, size)) is None:
            raise _UnmeasurableError
        return raw

    def _place_next(self) -> None:
        if self._placed == len(self._layout.rest):
            raise _UnmeasurableError
        field, slot = self._layout.rest[self._placed]
        self._placed += 1
        if field.stride or "start" in field.places:
            raise _UnmeasurableError
        cursor, origin = self._cursor, self._start + self._node.record.frame
        if field.places:
            places = {
                "here": lambda: cursor - origin,
                "left": lambda: max(self._body_end() - cursor, 0),
            }
            self._here = {name: places[name] for name in field.places}
        if field.condition is not None and not field.condition.holds(self):
            return
        if field.alternatives:
            field, slot = self._chosen(field)
        if field.needs_interpreter:
            raise _UnmeasurableError
        if field.has_offset:
            stated = field.offset_from and extent(field.offset_from, self)
            self._cursor = origin + (field.offset or stated or 0)
        start, found = self._cursor, slot
        if slot is not None:
            start -= slot.size if field.shares_word else 0
            self._cursor = start + slot.size
        elif field.total_size is not None:
            self._cursor += extent(field.total_size, self)
        elif field.is_uneven:
            self._skip_uneven(field)
        elif field.cases:
            found = self._skip_records(field)
        else:
            size, shape = self._extents(field)
            is_needed = field.name in self._node.model.inferable
            is_sized = "width" in dict(field.computed)
            storage = field.storage_in(self) if is_needed or is_sized else field.storage
            bits = 8 * size if storage is None or storage.width is None else storage.width
            self._cursor += -(-bits * math.prod(shape) // 8)
            if is_needed:
                found = value_slot(field, size, shape, self._layout.constants, storage=storage)
        self._places[field.name] = start, found
        if field.view:
            self._cursor = cursor

    def _chosen(self, field: Field) -> tuple[Field, Slot | None]:
        """The alternative that applies, and its slot if it has one."""
        for condition, alternative in field.alternatives:
            if condition is None or condition.holds(self):
                return alternative, fixed_slot(alternative, self._layout.constants)
        raise _UnmeasurableError

    def _extents(self, field: Field) -> tuple[int, tuple[int, ...]]:
        """The size of a stored field's items, and its shape."""
        shape = tuple([extent(each, self) for each in field.count])
        if field.size is not None:
            size = extent(field.size, self)
        elif field.storage is not None and field.ends in (TO_NUL, MEASURED):
            size = self._source.measure(field.storage, self._cursor, self._limit)
        else:
            size = max(self._body_end() - self._cursor, 0)
        if field.open_ended:
            row, left = size * math.prod(shape), max(self._body_end() - self._cursor, 0)
            shape = (-(-left // row) if row else 0, *shape)
        return size, shape

    def _skip_uneven(self, field: Field) -> None:
        if (count := item_count(field, self)) is None:
            self._cursor = max(self._body_end(), self._cursor)
            return
        order, source = self._layout.constants["byte_order"], self._source
        first = field.prefix or field
        assert first.storage is not None
        if field.prefix is None:
            self._cursor += source.measure(first.storage, self._cursor, self._limit, count)
            return
        for start, stop in value_spans(field, order, source.data, self._cursor, self._limit, count):
            # What decided the size is read again through the source, which notes it for the tree.
            if first.size is None:
                source.measure(first.storage, self._cursor, self._limit)
            source.raw(self._cursor, 0, start - self._cursor)
            self._cursor = stop

    def _skip_records(self, field: Field) -> Any:
        """Move past a field that holds records. Returns the record, if there is just one."""
        source, shared = self._source, shared_choice(self._node.unbound, field)
        choice = shared or Choice(self._node, field, self)
        size = None if field.size is None else extent(field.size, self)
        if not field.repeated:
            source.position = self._cursor
            inner = Skim(choice.pick(source, ()), source, self._cursor, self._limit, size)
            self._cursor = inner.end()
            return inner
        count = extent(field.count[0], self) if field.count else None
        is_regular = count is not None and shared is not None and shared.layout_stride
        if field.alike or not (is_regular or is_indexable(field)):
            raise _UnmeasurableError
        if count is not None and (stride := size or choice.layout_stride):
            self._cursor += count * stride
        elif count is None and not (field.until or field.as_long_as):
            self._cursor = max(self._body_end(), self._cursor)
        else:
            source.note_other_read()
            indexer = source.indexers.get((choice, size)) or Indexer(choice, source, size)
            if choice is shared and field.size is None:
                source.indexers = source.indexers | {(choice, size): indexer}
            stops = find_records(indexer, self._cursor, self._limit, count)
            if stops is None:
                raise _UnmeasurableError
            self._cursor = stops[-1] if stops else self._cursor
        return None


def find_records(
    indexer: Indexer, start: int, limit: int, count: int | None
) -> Sequence[int] | None:
    """The end of each record of a whole list; None if any of them cannot be measured."""
    stops, has_ended = indexer.scan(start, limit, limit - start if count is None else count)
    if count is not None:
        return stops if len(stops) == count else None
    is_at_limit = (stops[-1] if stops else start) >= limit and not indexer.needs_last_record
    return stops if has_ended or is_at_limit else None

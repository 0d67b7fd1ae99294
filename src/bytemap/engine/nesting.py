"""Records inside other records as one table, and the way back.

Each row has the plain fields of the records that enclose it, as `event.run`. Those do not show an
enclosing record that has no rows, its other lists, or where it ends if the next is just like it.
So a table's origin holds an outline of the list, unless the rows imply it. Its items are:
- a number: so many rows; one level up, a record that holds just so many rows;
- a mapping: a record with rows, less its plain fields, with an outline in the field that leads on;
- a list of one record that has no rows, as it is.
"""

from __future__ import annotations

import bisect
import collections
import contextlib
import functools
import itertools
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from bytemap.engine.columns.block import ColumnPath, column_fields
from bytemap.engine.columns.given import Given
from bytemap.engine.interpreter.choice import RECORD_KEY
from bytemap.engine.interpreter.leaves import Values
from bytemap.engine.records import Records
from bytemap.errors import BuildError, BytemapWarning, RequestError, shown
from bytemap.schema.expression import ExpressionError
from bytemap.schema.model import Field, Record
from bytemap.tables.intake import refuse_unknown_columns
from bytemap.tables.table import Table

OUTLINE_KEY = "_outline"
"""Where an origin's context holds the outline."""

_ROWS_AT_ONCE = 1 << 12


@dataclass(frozen=True, eq=False)
class Nesting:
    """The way from a file to records that lie inside a list of others."""

    path: tuple[str, ...]
    """Of the outermost list, in the file's tree."""
    field: Field
    """That holds the outermost list."""
    steps: tuple[str, ...]
    """The fields that lead on from a record of that list."""
    kind: str | None = None
    """The one record type to take from the last of those fields, if not all."""

    @property
    def dotted(self) -> str:
        return ".".join(self.path + self.steps)

    @property
    def name(self) -> str:
        """What `record` may be, to mean this."""
        return self.kind or self.dotted

    @functools.cached_property
    def levels(self) -> list[list[Record]]:
        """The record types on the way, from the outermost to those of the rows."""

        def leads_on(record: Record, steps: tuple[str, ...]) -> bool:
            if record.is_too_deep:
                return False
            if not steps:
                return self.kind in (None, record.name)
            cases = record.by_name[steps[0]].cases if steps[0] in record.by_name else ()
            return any(leads_on(case.record, steps[1:]) for case in cases)

        levels, fields = [], [self.field]
        for depth in range(len(self.steps) + 1):
            records = dict.fromkeys(case.record for field in fields for case in field.cases)
            levels.append([each for each in records if leads_on(each, self.steps[depth:])])
            fields = [
                each.by_name[name] for each in levels[-1] for name in self.steps[depth : depth + 1]
            ]
        return levels

    def plain_columns(self, depth: int, record: Record) -> dict[str, ColumnPath]:
        """The columns that an enclosing record adds: its single values, at any depth."""
        paths = (path for path in _plain_paths(record) if path[0] != self.steps[depth])
        # A record that holds itself encloses the rows more than once.
        outer = sum(each.name == record.name for level in self.levels[:depth] for each in level)
        name = f"{record.name}_{outer + 1}" if outer else record.name
        return {".".join((name, *path)): path for path in paths}

    @functools.cached_property
    def columns(self) -> dict[str, list[Field]]:
        """The fields behind each column of the table."""
        columns: dict[str, list[Field]] = {}
        for depth, record in self.enclosing():
            fields = column_fields([record])
            columns |= {
                name: fields[path] for name, path in self.plain_columns(depth, record).items()
            }
        own = {".".join(path): fields for path, fields in column_fields(self.levels[-1]).items()}
        for name in own.keys() & columns.keys():
            raise RequestError(
                f"{name} would be two columns of {self.dotted}; rename one of the fields"
            )
        return columns | own

    def enclosing(self) -> Iterator[tuple[int, Record]]:
        return ((depth, each) for depth, level in enumerate(self.levels[:-1]) for each in level)


def _plain_paths(record: Record) -> dict[ColumnPath, None]:
    paths: dict[ColumnPath, None] = {}
    for name, field in record.by_name.items():
        if not (field.repeated or field.max_count):
            held = (case.record for case in field.cases if not case.record.is_too_deep)
            inner = [path for each in held for path in _plain_paths(each)]
            paths |= dict.fromkeys((name, *path) for path in (inner if field.cases else [()]))
    return paths


def nestings_in(path: tuple[str, ...], field: Field) -> Iterator[Nesting]:
    """A nesting for each field, at any depth inside a list, that holds records."""
    level: dict[tuple[str, ...], list[Field]] = {(): [field]}
    while level:
        below = collections.defaultdict[tuple[str, ...], list[Field]](list)
        for steps, fields in level.items():
            for record in dict.fromkeys(case.record for each in fields for case in each.cases):
                for inner in record.by_name.values():
                    if all(case.record.is_too_deep for case in inner.cases):
                        continue
                    below[*steps, inner.name].append(inner)
        yield from (Nesting(path, field, steps) for steps in below)
        level = below


class Outline(Sequence[Any]):
    """The outline of a list. It is empty if the rows imply it, and is found on first use."""

    def __init__(self, records: Records, nesting: Nesting) -> None:
        self._records, self._nesting = records, nesting
        self._is_implied = True

    def __len__(self) -> int:
        return len(self._items)

    def __getitem__(self, index: Any) -> Any:
        return self._items[index]

    def __reduce__(self) -> tuple[Any, ...]:
        return list, (self._items,)

    @functools.cached_property
    def _items(self) -> list[Any]:
        records = self._records.with_options(lazy=False, lossless=False, names_records=True)
        items, _ = self._of_list(records, 0)
        return [] if self._is_implied else items

    def _of_list(self, records: Any, depth: int) -> tuple[list[Any], bool]:
        """A list's outline, and whether it has any row."""
        nesting, items, has_rows = self._nesting, list[Any](), False
        key: str | None = None
        previous = key
        types = {record.name: record for record in nesting.levels[depth]}
        for values in records:
            record = (
                types.get(values[RECORD_KEY])
                if RECORD_KEY in values
                else next(iter(types.values()))
            )
            item, key = (1, None) if record else ([values], None)
            if record and depth < len(nesting.steps):
                item, key = self._of_record(record, values, depth)
            if isinstance(item, list) or (key is not None and key == previous):
                self._is_implied = False
            if item == 1 and key is None and items and isinstance(items[-1], int):
                items[-1] += 1
            else:
                items.append(item)
            has_rows, previous = has_rows or not isinstance(item, list), key
        return items, has_rows

    def _of_record(self, record: Record, values: Values, depth: int) -> tuple[Any, str | None]:
        """An enclosing record's item, and its plain values as text."""
        step = self._nesting.steps[depth]
        inner = (
            values[step]
            if isinstance(values[step], list)
            else [values[step]]
            if values[step]
            else []
        )
        outline, has_rows = self._of_list(inner, depth + 1)
        if not has_rows:
            return [values], None
        plain, rest = _split(record, {name: each for name, each in values.items() if name != step})
        self._is_implied &= not rest
        is_simple = not rest and depth + 1 == len(self._nesting.steps) and len(outline) == 1
        return outline[0] if is_simple else rest | {step: outline}, f"{record.name} {plain}"


def _split(record: Record, values: Values) -> tuple[Values, Values]:
    """A record's stored values: the plain ones, and the rest."""
    plain, rest = dict[str, Any](), dict[str, Any]()
    for name, value in values.items():
        field = record.by_name.get(name)
        if field is None or field.value is not None or value is None:
            continue
        if field.repeated or field.max_count:
            rest |= {name: value} if len(value) else {}
        elif field.cases:
            held = next(
                each.record
                for each in field.cases
                if value.get(RECORD_KEY, each.record.name) == each.record.name
            )
            plain[name], inner = _split(held, value)
            rest |= {name: inner} if inner else {}
        else:
            plain[name] = value
    return plain, rest


class NestedRows:
    """The records of the outermost list, from a nested table. `tables()` gives its pieces."""

    def __init__(
        self, nesting: Nesting, tables: Callable[[], Iterator[Table]], outline: Any
    ) -> None:
        self._nesting, self._tables = nesting, tables
        self._changes, self._total = self._find_changes()
        self._outline: list[Any] = list(outline or ())
        if self._outline and not self._fits(self._outline):
            warnings.warn(
                f"the rows of {nesting.dotted} are no longer those that were read, so the "
                "file gets only what they show: no enclosing record without rows, and none of the "
                "other lists of those records",
                BytemapWarning,
                stacklevel=2,
            )
            self._outline = []
        self._is_regrouped = not self._outline
        self._outline = self._outline or self._implied(0, 0, self._total)

    def __len__(self) -> int:
        return len(self._outline)

    def _rows(self, with_own: bool = True) -> Iterator[tuple[Values, ...]]:
        """For each row: the plain values of each enclosing record, then its own."""
        nesting, order = self._nesting, {"byte_order": "big"}
        for whole in self._tables():
            refuse_unknown_columns(whole, nesting.columns)
            for start in range(0, len(whole), _ROWS_AT_ONCE):
                table, levels = dict(whole[start : start + _ROWS_AT_ONCE].items()), []
                count = min(_ROWS_AT_ONCE, len(whole) - start)
                for depth, records in enumerate(nesting.levels[:-1]):
                    trees: list[Values] = [{} for _ in range(count)]
                    for record in records:
                        names = nesting.plain_columns(depth, record).items()
                        own = Table(
                            {
                                ".".join(path): table.pop(name)
                                for name, path in names
                                if name in table
                            }
                        )
                        for tree, values in zip(
                            trees, Given.from_table([record], own, order).trees(), strict=False
                        ):
                            tree |= (
                                values
                                if len(records) == 1
                                else {name: each for name, each in values.items() if each == each}
                            )
                    levels.append(trees)
                if with_own:
                    levels.append(
                        Given.from_table(nesting.levels[-1], Table(table), order).trees()
                        or [{}] * count
                    )
                yield from zip(*levels, strict=True)

    def _find_changes(self) -> tuple[list[list[int]], int]:
        """For each level, the rows at which an enclosing record starts; and the number of rows."""
        changes: list[list[int]] = [[] for _ in self._nesting.steps]
        previous, total = list[str](), 0
        for total, row in enumerate(self._rows(with_own=False), 1):
            if (keys := list(map(repr, row))) != previous:
                first = next(
                    (
                        n
                        for n, pair in enumerate(zip(keys, previous, strict=False))
                        if pair[0] != pair[1]
                    ),
                    0,
                )
                for level in changes[first:]:
                    level.append(total - 1)
                previous = keys
        return changes, total

    def _expanded(self, item: Any, depth: int) -> Any:
        is_count = isinstance(item, int) and depth < len(self._nesting.steps)
        return {self._nesting.steps[depth]: [item]} if is_count else item

    def _fits(self, outline: list[Any]) -> bool:
        """Whether an outline has as many rows as the table, and starts a record at each change."""
        steps, starts = self._nesting.steps, [set[int]() for _ in self._nesting.steps]

        def count(items: Any, depth: int, row: int) -> int:
            for item in (self._expanded(each, depth) for each in items):
                if isinstance(item, Mapping):
                    starts[depth].add(row)
                    row = count(item[steps[depth]], depth + 1, row)
                elif isinstance(item, int) and item > 0:
                    row += item
                elif len(item) != 1:
                    raise ValueError(item)
            return row

        try:
            total = count(outline, 0, 0)
        except (TypeError, ValueError, KeyError, IndexError):
            raise BuildError(
                found=shown(outline), expected="an outline", path=(OUTLINE_KEY,)
            ) from None
        return total == self._total and all(map(set.issuperset, starts, self._changes))

    def _implied(self, depth: int, start: int, stop: int) -> list[Any]:
        if depth == len(self._nesting.steps):
            return [stop - start]
        changes, step = self._changes[depth], self._nesting.steps[depth]
        edges = [
            *changes[bisect.bisect_left(changes, start) : bisect.bisect_left(changes, stop)],
            stop,
        ]
        return [{step: self._implied(depth + 1, *pair)} for pair in itertools.pairwise(edges)]

    def __iter__(self) -> Iterator[Values]:
        rows = self._rows()
        self._next = next(rows, ())

        def take() -> Values:
            values, self._next = self._next[-1], next(rows, ())
            return values

        return self._filled(self._outline, 0, take)

    def _filled(self, items: Any, depth: int, take: Callable[[], Values]) -> Iterator[Values]:
        for item in (self._expanded(each, depth) for each in items):
            if isinstance(item, int):
                yield from (take() for _ in range(item))
            elif isinstance(item, Mapping):
                step, plain = self._nesting.steps[depth], self._next[depth]
                inner = list(self._filled(item[step], depth + 1, take))
                yield from self._enclose(_merged(item, plain), inner, depth)
            else:
                yield item[0]

    def _enclose(self, values: Values, inner: list[Values], depth: int) -> Iterator[Values]:
        """The record that holds some inner ones; or several like it, if its count says so."""
        step = self._nesting.steps[depth]
        field = self._nesting.levels[depth][0].by_name[step]
        if not field.repeated:
            yield from (values | {step: each} for each in inner)
            return
        count = None
        if self._is_regrouped and field.count:
            with contextlib.suppress(ExpressionError):
                count = field.count[0](values)
        if isinstance(count, int) and count > 0 and len(inner) % count == 0:
            yield from (
                values | {step: inner[start : start + count]}
                for start in range(0, len(inner), count)
            )
            return
        if count is not None and len(field.count[0].references) == 1:
            # Rows were taken out or added, so the builder is to compute the count again.
            values = _without(values, *field.count[0].references)
        yield values | {step: inner}


def _merged(rest: Mapping[str, Any], plain: Values) -> Values:
    both = (
        name
        for name, each in plain.items()
        if isinstance(each, dict) and isinstance(rest.get(name), Mapping)
    )
    return {**rest, **plain, **{name: _merged(rest[name], plain[name]) for name in both}}


def _without(values: Values, path: tuple[str, ...]) -> Values:
    if path[1:]:
        return values | {path[0]: _without(values[path[0]], path[1:])}
    return {name: each for name, each in values.items() if name != path[0]}

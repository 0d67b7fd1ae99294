"""Finds the lists of records in a tree or a model. Each run can be read and written as a table."""

from __future__ import annotations

import collections
import contextlib
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from bytemap.engine.columns.gathered import gather_columns, parts_of
from bytemap.engine.columns.reader import count_kinds, read_columns
from bytemap.engine.interpreter.shelving import Shelved
from bytemap.engine.records import Listed, Records
from bytemap.errors import RequestError, suggestion
from bytemap.schema.expression import Expression, ExpressionError
from bytemap.schema.model import Field, Record
from bytemap.tables.table import Table

Run = Records | Listed | Shelved
ListPath = tuple[str, ...]


def lists_in(tree: Mapping[str, Any], path: ListPath = ()) -> Iterator[tuple[ListPath, Run]]:
    """The runs of a lazily read tree, but for those inside other runs."""
    for name, value in tree.items():
        if isinstance(value, Run):
            yield (*path, name), value
        elif isinstance(value, Mapping):
            yield from lists_in(value, (*path, name))


def list_fields(record: Record, path: ListPath = ()) -> Iterator[tuple[ListPath, Field]]:
    """The fields of a model that hold runs, but for those inside other runs."""
    for field in record.fields:
        if field.cases and field.repeated:
            yield (*path, field.name), field
        else:
            for case in field.cases:
                yield from list_fields(case.record, (*path, field.name))


def kinds_in(run: Run) -> dict[str, int]:
    """How many records of each kind a run holds."""
    if isinstance(run, Records):
        return count_kinds(run)
    counts = collections.Counter(kind.name for part in parts_of(run) for kind in part.kinds)
    return {case.record.name: counts[case.record.name] for case in run.field.cases}


def find_list(
    tree: Mapping[str, Any], record: str | None, others: Sequence[str] = ()
) -> tuple[ListPath, Run, str | None]:
    """The run that `record` means, and the one kind to take from it, if not all.

    `record` names a kind of record, or the field that holds a run. It can be left out if the file
    holds one kind only. `others` are further tables to suggest.
    """
    runs = list(lists_in(tree))
    if record is None:
        held = [
            (path, run, kind, count) for path, run in runs for kind, count in kinds_in(run).items()
        ]
        present = [each for each in held if each[3]] or held[:1]
        if len(present) == 1:
            return present[0][:3]
        listed = ", ".join(f"{kind} ({count})" for _, _, kind, count in present)
        if not present:
            raise RequestError("this file holds no list of records to read as a table")
        together = f", or {runs[0][0][-1]} for all in one table" * (len(runs) == 1)
        raise RequestError(
            f"there are several kinds of record; choose with record (--record): {listed}{together}"
        )
    path, kind = _named([(path, run.field) for path, run in runs], record, others)
    return path, dict(runs)[path], kind


def find_list_field(file: Record, record: str | None) -> tuple[ListPath, Field, str | None]:
    """As `find_list`, for a file to be built. With no name, a mixed run takes all kinds."""
    fields = dict(list_fields(file))
    if record is not None:
        path, kind = _named(list(fields.items()), record)
        return path, fields[path], kind
    if len(fields) != 1:
        listed = ", ".join(_names(list(fields.items())))
        raise RequestError(
            f"choose the table with record (--record): {listed}"
            if fields
            else "this format holds no table"
        )
    return *next(iter(fields.items())), None


def _names(fields: Sequence[tuple[ListPath, Field]]) -> list[str]:
    kinds = (case.record.name for _, field in fields for case in field.cases)
    return list(dict.fromkeys([*kinds, *(".".join(path) for path, _ in fields)]))


def _named(
    fields: Sequence[tuple[ListPath, Field]], name: str, others: Sequence[str] = ()
) -> tuple[ListPath, str | None]:
    by_kind = [
        path for path, field in fields if any(case.record.name == name for case in field.cases)
    ]
    by_field = [path for path, _ in fields if name in (path[-1], ".".join(path))]
    if len(by_kind) == 1:
        return by_kind[0], name
    if len(by_field) == 1:
        return by_field[0], None
    if by_kind or by_field:
        raise RequestError(
            f"{name} is in several runs; choose one of "
            f"{', '.join(map('.'.join, by_kind or by_field))}"
        )
    known = [*others, *_names(fields)]
    raise RequestError(f"there are no {name!r} records; {suggestion(name, known)}")


def read_list(run: Run, kind: str | None = None, columns: Sequence[str] | None = None) -> Table:
    """A run as a table."""
    return (
        read_columns(run, kind, columns)
        if isinstance(run, Records)
        else gather_columns(run, kind, columns)
    )


def without(tree: Mapping[str, Any], path: ListPath) -> dict[str, Any]:
    """A tree with one field left out. The rest is shared, not copied."""
    rest = dict(tree)
    if len(path) == 1:
        del rest[path[0]]
    else:
        rest[path[0]] = without(tree[path[0]], path[1:])
    return rest


def with_list(context: Mapping[str, Any], path: ListPath, run: Any) -> dict[str, Any]:
    """A tree with a run put in."""
    inner = run if len(path) == 1 else with_list(context.get(path[0]) or {}, path[1:], run)
    return {**context, path[0]: inner}


def recounted(
    context: Mapping[str, Any], file: Record, path: ListPath, rows: int | None
) -> dict[str, Any]:
    """The other fields of a file, made ready for a run of `rows` records (None if not known).

    A count that no longer agrees is left out, so that the builder works it out. One that was
    negative stays negative, since formats use the sign as a flag.
    """
    context = dict(context)
    if (found := _counter(file, path)) is None:
        return context
    count, (*outer, name) = found
    holder = context
    for key in outer:
        if not isinstance(holder.get(key), Mapping):
            return context
        holder[key] = dict(holder[key])
        holder = holder[key]
    stated = holder.pop(name, None)
    if rows is None or not isinstance(stated, int | float):
        return context
    for candidate in (stated, -rows) if stated < 0 else (stated,):
        scope: Any = candidate
        for key in reversed(*count.references):
            scope = {key: scope}
        with contextlib.suppress(ExpressionError):
            if count(scope) == rows:
                holder[name] = candidate
                break
    return context


def _counter(file: Record, path: ListPath) -> tuple[Expression, ListPath] | None:
    """A run's count, and the path of the one field that it depends on, through any parameters."""
    fields = [file.by_name[path[0]]]
    for name in path[1:]:
        records = (case.record for case in fields[-1].cases)
        fields.append(next(record.by_name[name] for record in records if name in record.by_name))
    count = next(iter(fields.pop().count), None)
    if count is None or len(count.references) != 1:
        return None
    (reference,) = count.references
    while fields and (argument := dict(fields[-1].arguments).get(reference[0])):
        if len(argument.references) != 1:
            return None
        (reference,) = argument.references
        fields.pop()
    return count, (*path[: len(fields)], *reference)

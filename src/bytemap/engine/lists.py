"""Finds the lists of records in a tree or a model. Each can be read and written as a table."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from bytemap.engine.nesting import Nesting, nestings_in
from bytemap.engine.records import Records
from bytemap.engine.tabulation import TableReader, count_types
from bytemap.errors import RequestError, suggestion
from bytemap.schema.expansion import expanded
from bytemap.schema.expression import Expression, ExpressionError
from bytemap.schema.model import Field, Record
from bytemap.tables.table import Table

ListPath = tuple[str, ...]


def lists_in(tree: Mapping[str, Any], path: ListPath = ()) -> Iterator[tuple[ListPath, Records]]:
    """The lists of a lazily read tree, but for those inside other lists."""
    for name, value in tree.items():
        if isinstance(value, Records):
            yield (*path, name), value
        elif isinstance(value, Mapping):
            yield from lists_in(value, (*path, name))


def list_fields(record: Record, path: ListPath = ()) -> Iterator[tuple[ListPath, Field]]:
    """The fields of a model that hold lists, but for those inside other lists."""
    for field in record.fields:
        if field.cases and field.repeated:
            yield (*path, field.name), field
        else:
            for case in field.cases:
                yield from list_fields(case.record, (*path, field.name))


def with_plain_lists(tree: Any) -> Any:
    """A lazily read tree in which only records of fixed size are still `Records`."""
    if isinstance(tree, Records) and not tree.is_fixed:
        is_flat = not any(each.cases for case in tree.field.cases for each in case.record.fields)
        return list(tree if is_flat else map(with_plain_lists, tree))
    if isinstance(tree, dict):
        return {name: with_plain_lists(value) for name, value in tree.items()}
    return tree


def with_header(file: Record, context: Mapping[str, Any]) -> Record:
    """A file's record with the columns and types that the other fields of a file define."""
    with contextlib.suppress(ExpressionError):
        return expanded(file, context)
    return file


def nestings(file: Record) -> list[Nesting]:
    """A nesting for each record type in each field, inside any list, that holds records."""
    found = (each for path, field in list_fields(file) for each in nestings_in(path, field))
    return [replace(each, kind=record.name) for each in found for record in each.levels[-1]]


def find_nesting(file: Record, record: str | None) -> Nesting | None:
    """The records inside other records that a name means, unless it means a list of the file's own.

    The name is that of their type, or of the field that holds them, alone or with its whole path.
    """
    fields = list(list_fields(file))
    if record is None or record in _names(fields) or any(path[-1] == record for path, _ in fields):
        return None
    found = [each for each in nestings(file) if each.kind == record]
    found = found or [
        each
        for path, field in fields
        for each in nestings_in(path, field)
        if record in (each.dotted, each.steps[-1])
    ]
    if len(found) > 1:
        places = ", ".join(each.dotted for each in found)
        raise RequestError(f"there are {record} records in several places; choose one of {places}")
    return found[0] if found else None


def find_list(
    tree: Mapping[str, Any], record: str | None, others: Sequence[str] = ()
) -> tuple[ListPath, Records, str | None]:
    """The list that `record` means, and the one record type to take from it, if not all.

    `record` names a record type, or the field that holds a list. It can be left out if the file
    holds one type only. `others` are further tables to suggest.
    """
    lists = list(lists_in(tree))
    if record is None:
        held = [
            (path, records, kind, count)
            for path, records in lists
            for kind, count in count_types(records).items()
        ]
        present = [each for each in held if each[3]] or held[:1]
        if len(present) == 1:
            return present[0][:3]
        listed = ", ".join(f"{kind} ({count})" for _, _, kind, count in present)
        if not present:
            raise RequestError(
                "this file holds no list of records to read as a table; give the list a `count`, "
                "or wrap a construct Struct in `GreedyRange`"
            )
        together = f", or {lists[0][0][-1]} for all in one table" if len(lists) == 1 else ""
        raise RequestError(
            f"there are several record types; choose with record (--record): {listed}{together}"
        )
    path, kind = _named([(path, records.field) for path, records in lists], record, others)
    return path, dict(lists)[path], kind


def find_list_field(file: Record, record: str | None) -> tuple[ListPath, Field, str | None]:
    """As `find_list`, for a file to be built. With no name, a mixed list takes all types."""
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
            f"{name} is in several lists; choose one of "
            f"{', '.join(map('.'.join, by_kind or by_field))}"
        )
    known = [*others, *_names(fields)]
    raise RequestError(f"there are no {name!r} records; {suggestion(name, known)}")


def read_list(
    records: Records, kind: str | None = None, columns: Sequence[str] | None = None
) -> Table:
    """A list as a table: its records of one type, or all."""
    return TableReader(records, kind, columns).read()


def without(tree: Mapping[str, Any], path: ListPath) -> dict[str, Any]:
    """A tree with one field left out. The rest is shared, not copied."""
    rest = dict(tree)
    if len(path) == 1:
        del rest[path[0]]
    else:
        rest[path[0]] = without(tree[path[0]], path[1:])
    return rest


def with_list(context: Mapping[str, Any], path: ListPath, records: Any) -> dict[str, Any]:
    """A tree with a list put in."""
    inner = records if len(path) == 1 else with_list(context.get(path[0]) or {}, path[1:], records)
    return {**context, path[0]: inner}


def recounted(
    context: Mapping[str, Any], file: Record, path: ListPath, rows: int | None
) -> dict[str, Any]:
    """The other fields of a file, made ready for a list of `rows` records (None if not known).

    A count that no longer agrees is left out, so that the builder computes it. One that was
    negative stays negative, since formats use the sign as a flag.
    """
    context = dict(context)
    if (found := _counter(file, path)) is None:
        return context
    count, (*outer, name), is_size = found
    holder = context
    for key in outer:
        if not isinstance(holder.get(key), Mapping):
            return context
        holder[key] = dict(holder[key])
        holder = holder[key]
    stated = holder.pop(name, None)
    if rows is None or is_size or not isinstance(stated, int | float):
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


def _counter(file: Record, path: ListPath) -> tuple[Expression, ListPath, bool] | None:
    """A list's count, and the path of the one field that it depends on, through any parameters.

    The last item is true if the list has a `total_size` in place of a count.
    """
    fields = [file.by_name[path[0]]]
    for name in path[1:]:
        records = (case.record for case in fields[-1].cases)
        fields.append(next(record.by_name[name] for record in records if name in record.by_name))
    own = fields.pop()
    count = next(iter(own.count), own.total_size)
    if count is None or len(count.references) != 1:
        return None
    (reference,) = count.references
    while fields and (argument := dict(fields[-1].arguments).get(reference[0])):
        if len(argument.references) != 1:
            return None
        (reference,) = argument.references
        fields.pop()
    return count, (*path[: len(fields)], *reference), own.total_size is not None

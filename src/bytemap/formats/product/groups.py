"""Joins the repetitions of a group into columns with axes, as a row of fixed size has them.

A schema's lines and delimited rows have no groups, so each repetition is a field of its own there.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from bytemap.errors import RequestError
from bytemap.importers.description import DataObject, LabelColumn, columns_in
from bytemap.tables.table import Table

_Groups = dict[tuple[str, tuple[int, ...]], list[LabelColumn]]


def _groups(found: DataObject) -> _Groups:
    """The fields that make up each column, by that column's name and shape."""
    groups: _Groups = {}
    for _, column in columns_in(found.layout):
        if column.part_of is not None:
            groups.setdefault(column.part_of, []).append(column)
    return groups


def stored_names(found: DataObject, columns: Sequence[str] | None) -> list[str]:
    """The schema's names for some columns; with None, for all in the label's order."""
    if columns is None:
        return [name for name, _ in columns_in(found.layout)]
    parts = {name: [each.name for each in own] for (name, _), own in _groups(found).items()}
    wanted = [columns] if isinstance(columns, str) else columns
    return [part for name in wanted for part in parts.get(name, [name])]


def joined(table: Table, found: DataObject) -> Table:
    """A table with each group's fields as one column, where it has them all and of one type."""
    columns, names = dict(table.items()), {name: name for name in table}
    for (name, shape), parts in _groups(found).items():
        own = [columns[each.name] for each in parts if each.name in columns]
        if len(own) < len(parts) or len({each.dtype.kind for each in own}) > 1:
            continue
        join: Any = np.ma.stack if any(map(np.ma.isMaskedArray, own)) else np.stack
        for each in parts[1:]:
            del names[each.name]
        names[parts[0].name] = name
        columns[parts[0].name] = join(own, axis=1).reshape(len(table), *shape)
    info = {new: table.info[old] for old, new in names.items()}
    return Table(
        {new: columns[old] for old, new in names.items()}, info, table.origin, table.faults
    )


def split(table: Table, found: DataObject) -> Table:
    """The reverse of `joined`."""
    columns = dict(table.items())
    for (name, shape), parts in _groups(found).items():
        if name not in columns or columns[name].shape[1:] == parts[0].shape:
            continue
        if (column := columns.pop(name)).shape[1:] != shape:
            shapes = f"{column.shape[1:]} in each row, but the label describes {shape}"
            raise RequestError(f"column {name!r} has the shape {shapes}")
        items = column.reshape(len(table), len(parts), *parts[0].shape)
        columns |= {each.name: items[:, index] for index, each in enumerate(parts)}
    return Table(columns)

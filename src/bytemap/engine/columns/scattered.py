"""A table's rows as records, for a run whose records vary in size and are built one at a time."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator
from typing import Any

import numpy as np

from bytemap.engine.columns.gathered import fields_of
from bytemap.engine.interpreter.leaves import Values
from bytemap.errors import BuildError, shown, suggestion
from bytemap.fields.columns import plain
from bytemap.schema.expression import constant
from bytemap.schema.model import Field
from bytemap.tables.table import Table


def as_records(table: Table, field: Field) -> Iterator[Values]:
    """A table's rows as records. What is missing in a row is left out of its record."""
    fields = fields_of([case.record for case in field.cases])
    refuse_unknown_columns(table, fields)
    for row in range(len(table)):
        record: Values = {}
        for name, column in table.items():
            if (
                fields[name].value is None
                and (value := _cell(fields[name], column[row])) is not None
            ):
                *outer, last = name.split(".")
                holder = record
                for key in outer:
                    holder = holder.setdefault(key, {})
                holder[last] = value
        yield record


def refuse_unknown_columns(
    table: Table, known: Collection[str], error: Callable[[str], BuildError] = BuildError
) -> None:
    """A column that names no field would be lost. `error` makes the error from its message."""
    for name in table.keys() - known:
        raise error(f"there is no field for column {shown(name)}; {suggestion(str(name), known)}")


def _cell(field: Field, cell: Any) -> Any:
    if not isinstance(cell, np.ndarray | list) or cell is np.ma.masked:
        value = plain(cell)
        is_ieee = (
            field.storage is not None
            and field.storage.medium == "binary"
            and not field.storage.missing
        )
        return None if value != value and not (is_ieee and field.condition is None) else value
    if np.ndim(cell) > 1:
        return cell
    items = [None if (item := plain(each)) != item else item for each in cell]
    fixed = constant(field.count[0]) if field.count else 0
    while len(items) > (fixed or 0) and items[-1] is None:
        items.pop()
    return [
        np.nan if item is None and np.asarray(cell).dtype.kind == "f" else item for item in items
    ]

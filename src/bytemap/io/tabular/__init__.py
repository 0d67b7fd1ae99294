"""Tables as CSV, JSON Lines and Parquet files, a piece at a time in both directions."""

from __future__ import annotations

import itertools
import os
from collections.abc import Iterable, Iterator, Mapping

from bytemap import registry, storage
from bytemap.errors import RequestError
from bytemap.registry import TABLE_FORMS
from bytemap.tables.table import Table


def write_tables(
    tables: Iterable[Table],
    path: storage.FilePath,
    overwrite: bool = False,
    *,
    form: str | None = None,
    about: Mapping[str, str] | None = None,
) -> None:
    """Write the pieces of one table in the form that `form`, or else the path's suffix, names.

    Only one piece is held at a time, and the file is written whole or not at all. `about` adds to
    what Parquet records of the table's origin.
    """
    write = registry.load(TABLE_FORMS[form or form_of(path)].writer)
    with storage.writing(path, overwrite) as stream:
        write(_alike(iter(tables)), stream, about or {})


def form_of(path: storage.FilePath) -> str:
    """The form that a file's suffix names. A last `.gz` does not count."""
    name = os.fspath(path).lower().removesuffix(".gz")
    forms = {each: registry.FORMS[each] for each in TABLE_FORMS}
    for form_name, form in forms.items():
        if name.endswith(form.suffixes):
            return form_name
    known = ", ".join(form.suffixes[0] for form in forms.values())
    raise RequestError(f"{os.fspath(path)}: the name of a table file ends in one of {known}")


def _alike(tables: Iterator[Table]) -> Iterator[Table]:
    """At least one piece, and all with the columns of the first."""
    first = next(tables, Table({}))
    shapes = _shapes(first)
    for table in itertools.chain([first], tables):
        if _shapes(table) != shapes:
            raise RequestError("the pieces of a table must have the same columns")
        yield table


def _shapes(table: Table) -> list[tuple[str, tuple[int, ...]]]:
    return [(name, column.shape[1:]) for name, column in table.items()]

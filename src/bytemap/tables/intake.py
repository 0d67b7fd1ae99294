"""The one way in for every table, whatever library it comes from."""

from __future__ import annotations

import json
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from bytemap.errors import BuildError, shown, suggestion, warn
from bytemap.fields.codec import Array
from bytemap.registry import require
from bytemap.tables.columns import as_column
from bytemap.tables.frames import RAGGED
from bytemap.tables.metadata import KEY, ColumnInfo, Origin
from bytemap.tables.table import Table

PANDAS_ATTRS = b"PANDAS_ATTRS"
"""Where pandas keeps a frame's `attrs` in Parquet."""
INDEX = ColumnInfo(doc="An index of a pandas data frame")
"""The `info` of a column that was an index. It may be left out where it names no field."""


class TableRows(NamedTuple):
    """In a tree for the builder: tables that, one after another, hold a list of records."""

    tables: Iterable[Any]
    record: str | None = None
    """The type of all the records, if it is known."""


def as_table(source: Any) -> Table:
    """A `Table` from a mapping of columns, a record array, or another library's table.

    That is a table of pandas, Polars, astropy or Dask, or anything that has the Arrow stream
    interface. It keeps the origin that `to_pandas`, `to_arrow` or `to_astropy` gave it.
    """
    if isinstance(source, Table):
        has_objects = any(column.dtype.kind == "O" for column in source.values())
        return _table(dict(source.items()), source.info, source.origin) if has_objects else source
    if isinstance(source, Mapping):
        return _table(source)
    if isinstance(source, np.ndarray) and source.dtype.names:
        return _table({name: source[name] for name in source.dtype.names})
    # A DuckDB relation takes any attribute for a column, so it is the class that is asked.
    kind = type(source)
    if hasattr(kind, "colnames"):
        return _table(source.columns, origin=_origin(source.meta.get(KEY)))
    if hasattr(kind, "iloc") and hasattr(kind, "columns"):
        return _from_pandas(source.compute() if hasattr(kind, "compute") else source)
    if hasattr(kind, "collect_schema"):
        return _table(source.lazy().collect().to_dict())
    if hasattr(kind, "__arrow_c_stream__"):
        arrow = require("pyarrow", "arrow")
        try:
            return _from_arrow(arrow.table(source))
        except arrow.ArrowException as error:
            raise BuildError(f"{kind.__name__} gives no Arrow table: {error}") from None
    if hasattr(kind, "columns"):
        return _table({name: source[name] for name in source.columns})
    raise BuildError(found=shown(source), expected="a table, or a mapping of names to columns")


def origin_in(schema: Any, file: str = "the table") -> Origin | None:
    """The origin in an Arrow schema's metadata: bytemap's own, or that among pandas' `attrs`."""
    metadata = schema.metadata or {}
    if KEY.encode() in metadata:
        return Origin.from_json(metadata[KEY.encode()], file)
    attributes = _parsed(metadata.get(PANDAS_ATTRS)) or _parsed(metadata.get(b"pandas")).get(
        "attributes"
    )
    return _origin(attributes.get(KEY), file) if isinstance(attributes, dict) else None


def range_indices(schema: Any, rows: int) -> dict[str, range]:
    """pandas stores an evenly spaced index in the metadata only. These are the named ones."""
    indices = {}
    for index in _parsed((schema.metadata or {}).get(b"pandas")).get("index_columns", ()):
        if isinstance(index, dict) and index.get("name") not in (None, *schema.names):
            values = range(index["start"], index["stop"], index["step"])
            if len(values) == rows:
                indices[str(index["name"])] = values
            else:
                warn(f"the index {shown(index['name'])} is lost: rows were removed after pandas")
    return indices


def is_ragged(field: Any) -> bool:
    """Whether `to_arrow` marked an Arrow field as having no padding in its lists."""
    return RAGGED.encode() in (field.metadata or {})


def _from_pandas(frame: Any) -> Table:
    _refuse_repeats(list(frame.columns))
    columns = dict(frame.items())
    names = [name for name in frame.index.names if name is not None and name not in columns]
    columns |= {name: frame.index.get_level_values(name) for name in names}
    origin, ragged = _origin(frame.attrs.get(KEY)), frame.attrs.get(RAGGED, ())
    return _table(columns, dict.fromkeys(names, INDEX), origin, ragged)


def _from_arrow(table: Any) -> Table:
    _refuse_repeats(table.column_names)
    ranges = range_indices(table.schema, len(table))
    indices: dict[str, Array] = {name: np.array(each, np.int64) for name, each in ranges.items()}
    columns = dict(zip(table.column_names, table.columns, strict=True)) | indices
    ragged = [field.name for field in table.schema if is_ragged(field)]
    return _table(columns, dict.fromkeys(indices, INDEX), origin_in(table.schema), ragged)


def _table(
    columns: Mapping[Any, Any],
    info: Mapping[str, ColumnInfo] | None = None,
    origin: Origin | None = None,
    ragged: Any = (),
) -> Table:
    converted, info = {}, dict(info or {})
    for name, column in columns.items():
        if hasattr(column, "__array_interface__") and getattr(column, "unit", None):
            info[name] = ColumnInfo(str(column.unit))
        try:
            converted[str(name)] = as_column(column, name in ragged)
        except BuildError as error:
            error.path = (*error.path[:1], str(name))
            raise
    return Table(converted, info, origin)


def _refuse_repeats(names: list[Any]) -> None:
    if len(set(names)) < len(names):
        repeated = next(name for name in names if names.count(name) > 1)
        raise BuildError(f"two columns have the name {shown(repeated)}; rename or drop one")


def _origin(text: Any, file: str = "the table") -> Origin | None:
    return None if text is None else Origin.from_json(text, file)


def _parsed(text: bytes | None) -> dict[str, Any]:
    try:
        parsed = json.loads(text or "{}")
    except (ValueError, RecursionError):
        return {}
    return parsed if isinstance(parsed, dict) else {}


def refuse_unknown_columns(
    table: Table, known: Collection[str], error: Callable[[str], BuildError] = BuildError
) -> None:
    """A column that names no field would be lost. `error` makes the error from its message."""
    for name in table.keys() - known:
        raise error(f"there is no field for column {shown(name)}; {suggestion(str(name), known)}")

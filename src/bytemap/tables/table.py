"""Named columns of equal length."""

from __future__ import annotations

from collections.abc import ItemsView, Iterable, Iterator, KeysView, Mapping, Sequence, ValuesView
from typing import Any, NoReturn, cast, overload

import numpy as np

from bytemap.errors import ParseError, RequestError, shown, suggestion
from bytemap.fields.codec import Array
from bytemap.fields.columns import plain
from bytemap.registry import require
from bytemap.tables import frames, printing
from bytemap.tables.columns import as_column
from bytemap.tables.metadata import ColumnInfo, Origin
from bytemap.tables.missing import missing_in
from bytemap.tables.ragged import map_items

__all__ = ["ColumnInfo", "Origin", "Table", "UnknownColumnError", "first_rows"]


class UnknownColumnError(RequestError, KeyError):
    """A table has no such column."""

    def __str__(self) -> str:
        return str(self.args[0])


class Table:
    """Columns by name, each a native-order array whose first axis is the row.

    Missing is NaN in a float column. A column of any other type is a masked array if something in
    it is missing. Lists of varying length may be a `RaggedArray`, which gives one array a row.
    `len` counts rows, and iteration gives the names.

    >>> Table({"id": [1, 2], "samples": [[0.5], [1.5, 2.5]]})[1]
    {'id': 2, 'samples': array([1.5, 2.5])}
    """

    def __init__(
        self,
        columns: Mapping[str, Any],
        info: Mapping[str, ColumnInfo] | None = None,
        origin: Origin | None = None,
        faults: Sequence[ParseError] = (),
    ) -> None:
        self._columns: dict[str, Any] = {
            name: each if isinstance(each, np.ndarray) else as_column(each)
            for name, each in columns.items()
        }
        self.info = {name: (info or {}).get(name, ColumnInfo()) for name in self._columns}
        self.origin = origin
        self.faults = list(faults)
        """What lenient reading lost."""
        lengths = {name: column.shape[:1] for name, column in self._columns.items()}
        if len(set(lengths.values())) > 1 or () in lengths.values():
            raise RequestError(f"the columns differ in length: {shown(lengths, 200)}")

    @property
    def columns(self) -> list[str]:
        return list(self._columns)

    def keys(self) -> KeysView[str]:
        return self._columns.keys()

    def values(self) -> ValuesView[Array]:
        return self._columns.values()

    def items(self) -> ItemsView[str, Array]:
        return self._columns.items()

    def __len__(self) -> int:
        return len(next(iter(self._columns.values()), ()))

    def __iter__(self) -> Iterator[str]:
        return iter(self._columns)

    def __contains__(self, name: object) -> bool:
        return name in self._columns

    @overload
    def __getitem__(self, key: str) -> Array: ...
    @overload
    def __getitem__(self, key: int) -> dict[str, Any]: ...
    @overload
    def __getitem__(self, key: slice | Array | list[Any]) -> Table: ...
    def __getitem__(self, key: Any) -> Array | dict[str, Any] | Table:
        """A column by its name, or a row by its index from 0.

        A list of names gives a table, and so do a slice, a mask and a list of indices.
        """
        if isinstance(key, str):
            if key not in self._columns:
                raise UnknownColumnError(f"there is no column {key!r}; {suggestion(key, self)}")
            column: Array = self._columns[key]
            return column
        if isinstance(key, list) and key and all(isinstance(name, str) for name in key):
            return Table({name: self[name] for name in key}, self.info, self.origin, self.faults)
        if isinstance(key, np.ma.MaskedArray) and key.dtype == bool:
            key = key.filled(False)
        try:
            rows = {name: column[key] for name, column in self.items()}
        except (IndexError, TypeError, ValueError) as error:
            raise RequestError(f"cannot select these rows: {error}") from None
        if isinstance(key, int | np.integer):
            return {name: plain(item) for name, item in rows.items()}
        return Table(rows, self.info, self.origin, self.faults)

    def code_names(self, name: str) -> Array:
        """A column's codes by name, as text. An unknown code is its own name; missing is empty."""
        column, names = self[name], self.info[name].codes

        def named(items: Array) -> Array:
            codes, rows = np.unique(np.ma.getdata(items), return_inverse=True)
            text = np.array([names.get(code, str(code)) for code in codes.tolist()], str)
            return np.where(missing_in(items), "", text[rows].reshape(items.shape))

        return cast(Array, map_items(named, column))

    def __array__(self, *_: object, **__: object) -> NoReturn:
        """Without this, NumPy and pandas would take the names of the columns for the rows."""
        raise RequestError("a table is not a single array; take a column, or use to_pandas()")

    def to_arrow(self) -> Any:
        """A `pyarrow.Table`, with null for what is missing and the meanings in its metadata."""
        return frames.to_arrow(self._columns, self.info, self.origin)

    def to_polars(self) -> Any:
        """A `polars.DataFrame`, with null for what is missing."""
        return require("polars").from_arrow(frames.to_arrow(self._columns, self.info))

    def to_pandas(self) -> Any:
        """A `pandas.DataFrame`. Whole numbers stay whole where some are missing."""
        return frames.to_pandas(self._columns, self.info, self.origin)

    def to_astropy(self) -> Any:
        """An `astropy.table.Table` with units and descriptions."""
        return frames.to_astropy(self._columns, self.info, self.origin)

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self.to_arrow().__arrow_c_stream__(requested_schema)

    def __astropy_table__(self, table_class: Any, copy: bool, **options: Any) -> Any:
        return frames.to_astropy(self._columns, self.info, self.origin, table_class, **options)

    def __repr__(self) -> str:
        return printing.preview(self._columns, self.info)

    def _repr_html_(self) -> str:
        return printing.html_preview(self._columns, self.info)


def first_rows(tables: Iterable[Table], limit: int | None) -> Iterator[Table]:
    """The pieces of a table up to `limit` rows in all. Later pieces are not read."""
    for table in tables:
        yield table[:limit]
        if limit is not None and (limit := limit - len(table)) <= 0:
            return

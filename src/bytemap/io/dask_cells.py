"""A pandas column of arrays or bytes whose Arrow type Dask can see.

Dask takes any column of objects for text, and then fails to write it as Parquet. pandas' own Arrow
columns are written, but pandas cannot read the file again, and their cells are not NumPy arrays.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas
import pyarrow
from dask.dataframe.extensions import make_array_nonempty


class CellsDtype(pandas.ArrowDtype):  # type: ignore[misc]
    def __str__(self) -> str:
        """This goes into Parquet's metadata, as the type that pandas is to read the column in."""
        return "object"

    @classmethod
    def construct_array_type(cls) -> type[CellsArray]:
        return CellsArray


class CellsArray(pandas.arrays.ArrowExtensionArray):  # type: ignore[misc]
    @property
    def dtype(self) -> CellsDtype:
        return CellsDtype(super().dtype.pyarrow_dtype)

    def __getitem__(self, key: Any) -> Any:
        item = super().__getitem__(key)
        return np.array(item) if isinstance(item, list) and _is_even(item) else item

    def __iter__(self) -> Iterator[Any]:
        return map(self.__getitem__, range(len(self)))


def _is_even(items: list[Any]) -> bool:
    return len({len(each) if isinstance(each, list) else None for each in items}) < 2


make_array_nonempty.register(
    CellsDtype, lambda dtype: CellsArray(pyarrow.nulls(2, dtype.pyarrow_dtype))
)

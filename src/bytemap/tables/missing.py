"""Which items of a column are missing, whatever its type."""

from __future__ import annotations

import numpy as np

from bytemap.fields.codec import Array, Mask


def missing_in(column: Array) -> Mask:
    """A mask of the column's shape that marks what is masked, NaN, NaT or None."""
    values, masked = np.ma.getdata(column), np.ma.getmaskarray(column)
    if values.dtype.kind in "fmM":
        return np.asarray(masked | np.isnan(values))
    if values.dtype.kind == "c":
        return np.asarray(masked | (np.isnan(values.real) & (values.imag == 0)))
    if values.dtype.kind == "O":
        absent = [item is None or item != item for item in values.ravel().tolist()]
        return np.asarray(masked | np.array(absent, bool).reshape(values.shape))
    return masked

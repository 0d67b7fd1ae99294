"""Whole columns through a codec: its column methods first, then its scalar ones for the rest."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from bytemap.fields.codec import EXACT_IN_FLOAT, Array, Cells, Codec, CodecError, Mask, Raw, either
from bytemap.fields.iso import duration, parse_times

_FEWEST_SORTED = 32


def decode_all(codec: Codec, cells: Cells) -> tuple[Array, Mask | None, Mask | None]:
    """The values in `cells`, a mask of the missing rows, and a mask of the invalid ones.

    An invalid row is missing too. A mask that would mark no row is None.
    """
    with np.errstate(all="ignore"):
        values, missing, slow = codec.decode_column(cells)
        if slow is None or not slow.any():
            return values, _if_any(missing), None
        values = values.astype(codec.dtype)
    missing = slow.copy() if missing is None else missing | slow
    invalid = np.zeros(len(cells), bool)
    rows = np.flatnonzero(slow)
    firsts, repeats = _distinct(cells, rows)
    for row in firsts:
        try:
            value = codec.decode(raw_of(codec, cells[row]))
            if value is not None:
                values[row] = duration(value) if codec.dtype.kind == "m" else value
                missing[row] = False
        except (CodecError, OverflowError):
            invalid[row] = True
    for column in (values, missing, invalid):
        column[rows] = column[repeats]
    return values, _if_any(missing), _if_any(invalid)


def _distinct(cells: Cells, rows: Array) -> tuple[Array, Array]:
    """One row for each content that `rows` have, and for each of `rows` the one that it repeats."""
    if len(rows) < _FEWEST_SORTED or not cells.shape[1]:
        return rows, rows
    keys = np.ascontiguousarray(cells[rows]).view(f"V{cells.shape[1] * cells.itemsize}")[:, 0]
    keys = keys.view(f"u{keys.itemsize}") if keys.itemsize in (1, 2, 4, 8) else keys
    _, firsts, groups = np.unique(keys, return_index=True, return_inverse=True)
    return rows[firsts], rows[firsts][groups]


def encode_all(codec: Codec, column: Any) -> Cells:
    """The stored form of a flat column of any kind. A CodecError names the first invalid row."""
    values, missing = split_missing(column)
    blank = _blank_cells(codec)
    if values.dtype.kind in "fc" and blank is not None:
        missing = either(missing, np.isnan(values))
    with np.errstate(all="ignore"):
        ready, slow = _coerced(values, codec.dtype)
        cells, unfit = codec.encode_column(ready)
    slow = either(slow, unfit)
    if missing is not None and missing.any():
        if blank is None:
            slow = either(slow, missing)
        else:
            cells = np.where(missing[:, None], blank, cells)
            slow = None if slow is None else slow & ~missing
    if slow is None or not slow.any():
        return cells
    cells = cells.astype(np.uint32 if codec.textual else np.uint8)
    for row in np.flatnonzero(slow):
        value = None if missing is not None and missing[row] else plain(values[row])
        try:
            cells[row] = cells_of(codec.encode(value))
        except CodecError as error:
            error.row, error.found = int(row), value
            raise
    return cells


def split_missing(column: Any) -> tuple[Array, Mask | None]:
    """Any sequence as a plain array and the mask of its missing items (masked, None or NaT)."""
    if isinstance(column, np.ma.MaskedArray):
        values, missing = split_missing(column.data)
        return values, either(missing, np.ma.getmaskarray(column))
    # NumPy would turn a list that mixes numbers and text into text.
    values = np.asarray(column, object if isinstance(column, list | tuple) else None)
    if values.dtype.kind in "mM":
        return values, np.isnat(values)
    if values.dtype.kind != "O":
        return values, None
    items = values.ravel().tolist()
    absent = np.array([_is_missing(item) for item in items], bool)
    present = [item for item, gone in zip(items, absent, strict=True) if not gone]
    kinds = set(map(type, present))
    if kinds == {int, float} or (len(kinds) == 1 and isinstance(present[0], _ARRAY_ITEMS)):
        typed = np.array(present)
        wholes = (item for item in present if type(item) is int)
        is_rounded = typed.dtype.kind == "f" and int in kinds
        if not is_rounded or (float in kinds and all(float(each) == each for each in wholes)):
            values = np.zeros(values.shape, typed.dtype)
            values.reshape(-1)[~absent] = typed
    return values, absent.reshape(values.shape)


def with_missing(values: Array, missing: Mask | None) -> Array:
    """A column as users see it: missing is NaN in a float column, and masked in any other."""
    if missing is None or not missing.any():
        return values
    if values.dtype.kind in "fc":
        return np.where(missing, values.dtype.type(np.nan), values)
    blank = np.zeros((), values.dtype)
    if values.dtype.kind in "mM":
        blank = np.array("NaT", values.dtype)
    return np.ma.MaskedArray(np.where(missing, blank, values), missing)


def stretches_in(column: Array) -> Iterator[slice]:
    """A slice for each sequence of equal neighbours."""
    starts = [0, *(np.flatnonzero(column[1:] != column[:-1]) + 1).tolist(), len(column)]
    return (slice(*pair) for pair in itertools.pairwise(starts) if len(column))


def plain(item: Any) -> Any:
    """One item of a column as a Python value."""
    if item is np.ma.masked:
        return None
    if isinstance(item, np.datetime64 | np.timedelta64):
        return item.astype(f"{item.dtype.kind}8[us]").item()
    return item.item() if isinstance(item, np.generic) else item


def raw_of(codec: Codec, cells: Cells) -> Raw:
    """One row of cells as the codec's scalar methods take it."""
    if not codec.textual:
        return cells.tobytes()
    text = "".join(map(chr, cells.tolist()))
    if codec.size:
        return text
    # The blanks around a token are padding, but text may start with some.
    return text.rstrip(" ") if codec.dtype.kind == "U" else text.strip(" ")


def cells_of(raw: Raw) -> Cells:
    """Stored bytes or characters as a flat array of cells."""
    if not isinstance(raw, str):
        return np.frombuffer(raw, np.uint8)
    try:
        return np.frombuffer(raw.encode("latin-1"), np.uint8)
    except UnicodeEncodeError:
        return np.frombuffer(raw.encode("utf-32-le", "surrogatepass"), "<u4")


_ARRAY_ITEMS = (int, float, complex, str, np.number, np.bool_, np.datetime64, np.timedelta64)


def _is_missing(item: Any) -> bool:
    # pandas has two missing values of its own, and is not imported for their sake.
    return item is None or item is np.ma.masked or type(item).__name__ in ("NAType", "NaTType")


def _blank_cells(codec: Codec) -> Cells | None:
    try:
        return cells_of(codec.encode(None))
    except CodecError:
        return None


def _coerced(values: Array, dtype: np.dtype[Any]) -> tuple[Array, Mask | None]:
    """`values` in the kind of `dtype`, and the rows where that took more than a cast."""
    have, want = values.dtype.kind, dtype.kind
    if want in "iu" and have in "iu":
        return values, None
    if want in "iu" and have in "fb":
        whole = values.astype(np.int64)
        return whole, (whole != values) | (whole >= EXACT_IN_FLOAT) | (whole <= -EXACT_IN_FLOAT)
    if want == "m" and have in "iu":
        # A count below a second is taken for microseconds only beside larger ones.
        is_small = (values >= 0) & (values < 10**6)
        return values.astype("m8[us]"), ~is_small | is_small.all()
    if want == "f" and have in "iuf":
        return values.astype(np.float64, copy=False), None
    if want == "c" and have in "iufc":
        return values.astype(np.complex128, copy=False), None
    if want == have and (want != "V" or values.dtype == dtype):
        return values, None
    if want == "M" and have == "U":
        microseconds, valid = parse_times(values)
        return microseconds.view("M8[us]"), ~valid | np.strings.endswith(values, "Z")
    return np.zeros(len(values), dtype), np.ones(len(values), bool)


def _if_any(mask: Mask | None) -> Mask | None:
    return mask if mask is not None and mask.any() else None

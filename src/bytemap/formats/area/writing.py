"""Makes an area from an array."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bytemap import storage
from bytemap.engine.columns.writer import TableRows
from bytemap.engine.schema import bundled_schema
from bytemap.errors import RequestError, shown
from bytemap.fields.codec import Array
from bytemap.formats.area.bands import band_words, bands_in_order, highest_level
from bytemap.formats.area.file import MOST_BANDS, Area
from bytemap.formats.area.grid import line_blocks

_STORED_TYPES: tuple[Any, ...] = (np.uint8, np.uint16, np.int32)


def make_area(
    pixels: ArrayLike,
    bands: Sequence[int] | None = None,
    *,
    navigation: Mapping[str, Any] | None = None,
    calibration: Mapping[str, Any] | None = None,
    prefixes: Mapping[str, ArrayLike] | None = None,
    comments: Sequence[str] = (),
    byte_order: str = "big",
    **directory: Any,
) -> Area:
    """A new area, which `save` writes to a file.

    `pixels` holds whole numbers by (band, line, element) or (line, element), and `bands` numbers
    its planes, from 1 if not given. `navigation`, `calibration` and the further keywords, which go
    to the directory, use the schema's names. `prefixes` has columns with a row for each line.
    """
    planes = _planes(pixels)
    places, line_count, elements = planes.shape
    numbers = _band_numbers(bands, places)
    words = {
        "line_count": line_count,
        "elements": elements,
        "element_size": planes.dtype.itemsize,
        **band_words(numbers, places),
    }
    columns = {name: np.asanyarray(column) for name, column in (prefixes or {}).items()}
    if "level_map" not in columns and (directory.get("level_map_size") or not is_mapped(numbers)):
        columns["level_map"] = np.broadcast_to(level_row(numbers), (line_count, places))
    if "level_map" in columns:
        columns["level_map"] = padded_levels(columns["level_map"], directory.get("level_map_size"))
        words["level_map_size"] = columns["level_map"].shape[1]
    for name, column in columns.items():
        if column.shape[:1] != (line_count,):
            raise RequestError(f"prefix column {shown(name)} needs a row for each of the lines")
    columns["pixels"] = planes.transpose(1, 2, 0)
    tree = {
        "byte_order": byte_order,
        "directory": words | directory,
        "navigation": navigation,
        "calibration": calibration,
    }
    tables = (
        {name: column[part] for name, column in columns.items()}
        for part, _ in line_blocks(range(line_count), places * elements)
    )
    texts = [comments] if isinstance(comments, str) else comments
    return built_area(tree, tables, [card for text in texts for card in cards(text)], "new area")


def built_area(
    tree: Mapping[str, Any], tables: Iterable[Any], comments: Sequence[str], name: str
) -> Area:
    """An area in scratch space, from all of a tree but its data, and from tables of lines."""
    schema = bundled_schema("area")
    data = {"lines": TableRows(tables), "comments": list(comments)}
    with storage.scratch() as stream:
        schema.program.build({**tree, "data": data}, stream)
        return Area(storage.contents(stream), schema, name)


def cards(text: str) -> Iterator[str]:
    """A text of any length as comment cards."""
    width = bundled_schema("area").size_of("plain_data", "comments")
    yield from [text] if len(text) <= width else textwrap.wrap(text, width)


def is_mapped(bands: Sequence[int]) -> bool:
    """Whether a band map alone can say that these bands stand in this order."""
    return bands_in_order(band_words(bands, len(bands))) == list(bands)


def level_row(bands: Sequence[int]) -> Array:
    """The level map of a line with these bands."""
    if max(bands) > (highest := highest_level()):
        raise RequestError(f"bands above {highest} can be stored only in unbroken order")
    return np.array(bands, np.uint8)


def padded_levels(levels: Array, size: int | None = None) -> Array:
    """Level maps filled with zeros to `size`, or else to a whole word."""
    if levels.ndim != 2:
        raise RequestError(f"a level map has the shape (line, place), not {levels.shape}")
    used, word = levels.shape[1], bundled_schema("area").size_of("line", "validity")
    return np.pad(levels, ((0, 0), (0, max(size - used, 0) if size else -used % word)))


def _planes(pixels: ArrayLike) -> Array:
    """The pixels in their own type if an area has it, or else in the smallest that holds them."""
    if np.ma.is_masked(pixels):
        raise RequestError("an area has no masked pixels; fill them, or mark their lines invalid")
    try:
        planes = np.asarray(pixels)
    except ValueError:
        raise RequestError("the lines of pixels must be of one length") from None
    if planes.ndim not in (2, 3) or not planes.size or planes.dtype.kind not in "iub":
        raise RequestError(
            "pixels must be whole numbers by (band, line, element) or (line, element), "
            f"not {planes.dtype} of shape {planes.shape}"
        )
    planes = planes.reshape(-1, *planes.shape[-2:])
    if planes.dtype.newbyteorder("=") in _STORED_TYPES:
        return planes
    low, high = int(planes.min()), int(planes.max())
    for dtype in _STORED_TYPES:
        if np.iinfo(dtype).min <= low and high <= np.iinfo(dtype).max:
            return planes.astype(dtype)
    raise RequestError(f"pixels from {low} to {high} do not fit a signed value of 4 bytes")


def _band_numbers(bands: Sequence[int] | None, places: int) -> list[int]:
    numbers = np.arange(1, places + 1) if bands is None else np.atleast_1d(bands)
    sound = numbers.dtype.kind in "iu" and numbers.shape == np.unique(numbers).shape == (places,)
    if not sound or numbers.min() < 1 or numbers.max() > MOST_BANDS:
        raise RequestError(
            f"bands needs {places} different numbers from 1 to {MOST_BANDS}, not {shown(bands)}"
        )
    return list(numbers.tolist())

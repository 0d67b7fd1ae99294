"""Builds new areas: from an array, from part of another area, or with new pixels."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bytemap import storage
from bytemap.engine.schema import bundled_schema
from bytemap.errors import RequestError, shown
from bytemap.fields.codec import Array
from bytemap.formats.area.bands import band_words, bands_in_order
from bytemap.formats.area.file import MAX_BANDS, Area
from bytemap.formats.area.grid import as_slice, line_blocks
from bytemap.tables.intake import TableRows

_STORED_TYPES: tuple[Any, ...] = (np.uint8, np.uint16, np.int32)
_BLOCKS = ("navigation", "calibration", "supplement")
_LAYOUT_WORDS = (
    *("position", "data_offset", "navigation_offset", "calibration_offset", "supplement_offset"),
    *("supplement_size", "comment_count", "prefix_size", "validity_code", "documentation_size"),
    *("line_calibration_size", "level_map_size"),
)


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

        make_area([[1, 2], [3, 4]], bands=[4], sensor=70, date="2001-02-03").save("made.area")
    """
    planes = _planes(pixels)
    places, line_count, elements = planes.shape
    columns = {name: np.asanyarray(column) for name, column in (prefixes or {}).items()}
    for name, column in columns.items():
        if column.shape[:1] != (line_count,):
            raise RequestError(f"prefix column {shown(name)} needs a row for each of the lines")
    size = directory.get("level_map_size")
    words = _image_words(_band_numbers(bands, places), planes.shape, planes.dtype, columns, size)
    tree = {
        "byte_order": byte_order,
        "directory": words | directory,
        "navigation": navigation,
        "calibration": calibration,
    }
    blocks = (planes[:, part] for part, _ in line_blocks(range(line_count), places * elements))
    texts = [comments] if isinstance(comments, str) else comments
    cards = [card for text in texts for card in _cards(text)]
    return _build(tree, _line_tables(blocks, columns), cards, "new area")


def with_new_pixels(
    area: Area,
    blocks: Iterable[Array],
    bands: Sequence[int],
    shape: tuple[int, int],
    dtype: np.dtype[Any],
    *,
    nodata: int,
    navigation: Mapping[str, Any] | None = None,
    note: str = "",
    **directory: Any,
) -> Area:
    """An area with the directory, calibration and comments of `area`, and no line prefixes.

    `blocks` yields (band, line, element) arrays of `dtype`, which add up to `shape` (lines,
    elements). `navigation` and the further keywords replace the area's block and directory words.
    """
    source = area.read()
    columns: dict[str, Array] = {}
    words = {name: word for name, word in source["directory"].items() if name not in _LAYOUT_WORDS}
    words |= _image_words(bands, (len(bands), *shape), dtype, columns, None)
    tree = {
        "byte_order": source["byte_order"],
        "directory": words | directory,
        "navigation": navigation or source["navigation"],
        "calibration": source["calibration"],
    }
    cards = [*area.comments, *(_cards(note) if note else ()), f"bytemap remap nodata={nodata}"]
    return _build(tree, _line_tables(blocks, columns), cards, f"remap of {area.name}")


def _image_words(
    bands: Sequence[int],
    shape: tuple[int, ...],
    dtype: np.dtype[Any],
    columns: dict[str, Array],
    level_map_size: int | None,
) -> dict[str, int]:
    """The directory's words for an image. A level map is added to `columns` if one is needed."""
    places, line_count, elements = shape
    words = {"line_count": line_count, "elements": elements, "element_size": dtype.itemsize}
    if "level_map" not in columns and (level_map_size or not _fits_band_map(bands)):
        columns["level_map"] = np.broadcast_to(_level_row(bands), (line_count, places))
    if "level_map" in columns:
        columns["level_map"] = _padded_levels(columns["level_map"], level_map_size)
        words["level_map_size"] = columns["level_map"].shape[1]
    return words | band_words(bands, places)


def _line_tables(
    blocks: Iterable[Array], prefixes: Mapping[str, Array]
) -> Iterator[dict[str, Array]]:
    start = 0
    for block in blocks:
        rows = slice(start, start := start + block.shape[1])
        columns = {name: column[rows] for name, column in prefixes.items()}
        yield columns | {"pixels": block.transpose(1, 2, 0)}


def _build(
    tree: Mapping[str, Any], tables: Iterable[Any], comments: Sequence[str], name: str
) -> Area:
    """Build an area in a temporary file. `tree` has all but the data; `tables` hold the lines."""
    schema = bundled_schema("area")
    data = {"lines": TableRows(tables), "comments": list(comments)}
    with storage.scratch() as stream:
        schema.program.build({**tree, "data": data}, stream)
        return Area(storage.contents(stream), schema, name)


def _cards(text: str) -> Iterator[str]:
    """A text of any length as comment cards."""
    width = bundled_schema("area").size_of("plain_data", "comments")
    yield from [text] if len(text) <= width else textwrap.wrap(text, width)


def _fits_band_map(bands: Sequence[int]) -> bool:
    """Whether a band map can describe these bands in this order, with no level map."""
    return bands_in_order(band_words(bands, len(bands))) == list(bands)


def _level_row(bands: Sequence[int]) -> Array:
    """The level map of a line with these bands."""
    if max(bands) > (highest := 256 ** bundled_schema("area").size_of("line", "level_map") - 1):
        raise RequestError(f"bands above {highest} can be stored only if they are consecutive")
    return np.array(bands, np.uint8)


def _padded_levels(levels: Array, size: int | None = None) -> Array:
    """Level maps filled with zeros to `size`, or else to a whole word."""
    if levels.ndim != 2:
        raise RequestError(f"a level map has the shape (line, place), not {levels.shape}")
    used, word = levels.shape[1], bundled_schema("area").size_of("line", "validity")
    return np.pad(levels, ((0, 0), (0, max(size - used, 0) if size else -used % word)))


def _planes(pixels: ArrayLike) -> Array:
    """The pixels in their own type if an area has it, or else in the smallest that holds them."""
    if np.ma.is_masked(pixels):
        raise RequestError("an area has no masked pixels; fill them, or mark their lines invalid")
    if hasattr(pixels, "unit"):
        raise RequestError("pixels must be plain whole numbers, not a quantity with a unit")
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
    valid = not hasattr(bands, "unit") and numbers.dtype.kind in "iu"
    valid = valid and numbers.shape == np.unique(numbers).shape == (places,)
    if not valid or numbers.min() < 1 or numbers.max() > MAX_BANDS:
        raise RequestError(
            f"bands needs {places} different numbers from 1 to {MAX_BANDS}, not {shown(bands)}"
        )
    return list(numbers.tolist())


def cut(area: Area, lines: range, elements: range, bands: Sequence[int]) -> Area:
    """A new, uncompressed area with a comment card that says how it was cut.

    Navigation uses image coordinates, so only the directory's corner and resolution change.
    """
    bands = sorted({area.band_number(band) for band in bands})
    for what, chosen, size in (
        ("lines", lines, area.shape[1]),
        ("elements", elements, area.shape[2]),
        ("bands", bands, len(area.bands)),
    ):
        if not chosen:
            raise RequestError(f"the subset includes none of the {size} {what} of {area.name}")
    if area.has_level_map and not np.isin(area.levels(as_slice(lines)), bands).any():
        raise RequestError(f"none of these lines of {area.name} holds any of these bands")
    tree = _header(area)
    for count, name, axis, chosen in (
        ("line_count", "line", area.axes[0], lines),
        ("elements", "element", area.axes[1], elements),
    ):
        tree["directory"][count] = len(chosen)
        tree["directory"][f"first_{name}"] = axis.first + chosen.start * axis.resolution
        tree["directory"][f"{name}_resolution"] = axis.resolution * chosen.step
    level_map_size = area.directory["level_map_size"] if area.has_level_map else 0
    if tuple(bands) != area.bands:
        tree["directory"] |= band_words(bands, min(len(bands), area.shape[0]))
        if not level_map_size and not _fits_band_map(bands):
            level_map_size = _padded_levels(_level_row(bands)[None]).shape[1]
            tree["directory"]["prefix_size"] += level_map_size - area.directory["level_map_size"]
            tree["directory"]["level_map_size"] = level_map_size
    note = (
        f"bytemap subset lines={_slice_text(lines)} elements={_slice_text(elements)} "
        f"bands={','.join(map(str, bands))}"
    )
    tables = _tables(area, lines, elements, bands, level_map_size)
    comments = [*area.comments, *_cards(note)]
    return _build(tree, tables, comments, f"subset of {area.name}")


def _header(area: Area) -> dict[str, Any]:
    """The tree without its data. Blocks keep their places, unless one comes after the data."""
    tree = area.read()
    words = tree["directory"] | {"position": 0}
    del words["comment_count"]
    if not area.prefix_has("validity"):
        words["validity_code"] = area.validity_code
    kept = {"byte_order", *_BLOCKS}
    offsets = [f"{block}_offset" for block in _BLOCKS if tree.get(block) is not None]
    if all(words[offset] < words["data_offset"] for offset in offsets):
        kept.add("_gaps")
    else:
        words = {key: words[key] for key in words.keys() - {*offsets, "data_offset"}}
    return {key: tree[key] for key in kept & tree.keys()} | {"directory": words}


def _tables(
    area: Area, lines: range, elements: range, bands: list[int], level_map_size: int
) -> Iterator[dict[str, Array]]:
    for _, rows in line_blocks(lines, area.shape[0] * len(elements)):
        columns = dict(area.prefixes(rows).items())
        columns["pixels"] = area.pixels[:, rows, as_slice(elements)].transpose(1, 2, 0)
        if tuple(bands) != area.bands:
            levels = area.levels(rows)
            wanted = np.isin(levels, bands)
            # The wanted places move to the front of each line, and keep their order.
            order = np.argsort(~wanted, axis=1, kind="stable")[:, : len(bands)]
            columns["pixels"] = np.take_along_axis(columns["pixels"], order[:, None, :], axis=2)
            if level_map_size:
                kept = np.take_along_axis(levels * wanted, order, axis=1)[:, :level_map_size]
                columns["level_map"] = _padded_levels(kept, level_map_size)
        yield columns


def _slice_text(indices: range) -> str:
    step = f":{indices.step}" if indices.step > 1 else ""
    return f"{indices.start}:{indices[-1] + 1}{step}"

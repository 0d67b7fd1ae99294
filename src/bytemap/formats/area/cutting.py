"""Cuts an area by lines, elements and bands.

Navigation works in image coordinates, so its block is copied as it is, and only the directory's
corner and resolution change.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from bytemap.errors import RequestError
from bytemap.fields.codec import Array
from bytemap.formats.area import writing
from bytemap.formats.area.bands import band_words
from bytemap.formats.area.file import Area
from bytemap.formats.area.grid import as_slice, line_blocks

_BLOCKS = ("navigation", "calibration", "supplement")


def cut(area: Area, lines: range, elements: range, bands: Sequence[int]) -> Area:
    """A new, uncompressed area with a comment card that says how it was cut."""
    bands = sorted({area.band_number(band) for band in bands})
    for what, chosen, size in (
        ("lines", lines, area.shape[1]),
        ("elements", elements, area.shape[2]),
        ("bands", bands, len(area.bands)),
    ):
        if not chosen:
            raise RequestError(f"that takes none of the {size} {what} of {area.name}")
    if area.has_level_map and not np.isin(area.levels(as_slice(lines)), bands).any():
        raise RequestError(f"none of these lines of {area.name} holds any of these bands")
    tree = _header(area)
    tree["directory"] |= _window_words(area, lines, elements)
    level_map_size = area.directory["level_map_size"] if area.has_level_map else 0
    if tuple(bands) != area.bands:
        tree["directory"] |= band_words(bands, min(len(bands), area.shape[0]))
        if not level_map_size and not writing.is_mapped(bands):
            level_map_size = writing.padded_levels(writing.level_row(bands)[None]).shape[1]
            tree["directory"]["prefix_size"] += level_map_size - area.directory["level_map_size"]
            tree["directory"]["level_map_size"] = level_map_size
    note = (
        f"bytemap subset lines={_spelled(lines)} elements={_spelled(elements)} "
        f"bands={','.join(map(str, bands))}"
    )
    tables = _tables(area, lines, elements, bands, level_map_size)
    comments = [*area.comments, *writing.cards(note)]
    return writing.built_area(tree, tables, comments, f"subset of {area.name}")


def _header(area: Area) -> dict[str, Any]:
    """The tree without its data. Blocks keep their places, unless some stand behind the data."""
    tree = area.read()
    words = tree["directory"] | {"position": 0}
    del words["comment_count"]
    kept = {"byte_order", *_BLOCKS}
    offsets = [f"{block}_offset" for block in _BLOCKS if tree.get(block) is not None]
    if all(words[offset] < words["data_offset"] for offset in offsets):
        kept.add("_gaps")
    else:
        words = {key: words[key] for key in words.keys() - {*offsets, "data_offset"}}
    return {key: tree[key] for key in kept & tree.keys()} | {"directory": words}


def _window_words(area: Area, lines: range, elements: range) -> dict[str, int]:
    down, across = area.axes
    return {
        "line_count": len(lines),
        "elements": len(elements),
        "first_line": down.first + lines.start * down.resolution,
        "first_element": across.first + elements.start * across.resolution,
        "line_resolution": down.resolution * lines.step,
        "element_resolution": across.resolution * elements.step,
    }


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
                columns["level_map"] = writing.padded_levels(kept, level_map_size)
        yield columns


def _spelled(indices: range) -> str:
    step = f":{indices.step}" * (indices.step > 1)
    return f"{indices.start}:{indices[-1] + 1}{step}"

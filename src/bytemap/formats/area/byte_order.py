"""Keeps text unswapped when an area changes its byte order.

The schema keeps the text fields that it names. Blocks of unknown layout are arrays of words there,
and can hold text too, which this module finds from their bytes.
"""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from bytemap.engine.schema import Schema
from bytemap.fields.codec import Array, Mask

_NAME = re.compile(rb"[A-Z][A-Z0-9 ]{3}")
_PRINTABLE = re.compile(rb"[ -~\t\r\n]{4}")
_PADDED = re.compile(rb"[ -~\t\r\n\0]*")
_MIN_TEXT_WORDS = 4
# Four printable bytes are at least this, as a number.
_LARGE = 1 << 29
_MAX_SEARCHED_WORDS = 1 << 18


def with_text_kept(tree: Mapping[str, Any], byte_order: str, schema: Schema) -> dict[str, Any]:
    """A tree that was read in `byte_order`, changed so that its text builds the same bytes."""
    directory = dict(tree["directory"])
    changed = {"directory": directory}
    directory["sensor_calibration"] = _block(directory["sensor_calibration"], byte_order)
    for name in ("navigation", "calibration", "supplement"):
        if (block := tree.get(name)) is None:
            continue
        if "count_range" in block:
            size = directory["calibration_size"]
            changed[name] = _product(block, size, byte_order, tree["byte_order"], schema)
        else:
            changed[name] = _block(block, byte_order)
    return {**tree, **changed}


def _product(
    block: Mapping[str, Any], size: int, old: Any, new: Any, schema: Schema
) -> dict[str, Any]:
    """A product's later segments are words in the tree, but their layout is known."""
    data = schema.build_record("product_calibration", block, old, size=size)
    segments = schema.read_record("product_segments", data, old, size=size)
    data = schema.build_record("product_segments", segments, new, size=size)
    words = schema.read_record("product_calibration", data, new, size=size)["words"]
    return {**block, "words": words}


def _block(block: Mapping[str, Any], byte_order: str) -> dict[str, Any]:
    changed = dict(block)
    for name in block.keys() & {"words", "parameters"}:
        # A larger block is a grid of numbers, such as the latitudes of a polar orbiter's pixels.
        if len(block[name]) <= _MAX_SEARCHED_WORDS:
            words = np.asarray(block[name])
            words = words.astype(words.dtype.newbyteorder(">" if byte_order == "big" else "<"))
            changed[name] = np.where(_is_text(words), words.byteswap(), words)
    return changed


def _is_text(words: Array) -> Mask:
    """Which words are text. A number can look like text by chance, so its neighbours count too."""
    spelled = [words[index : index + 1].tobytes() for index in range(len(words))]
    printable = np.array([bool(_PRINTABLE.fullmatch(word)) for word in spelled], bool)
    text = np.zeros(len(words), bool)
    for start, stop in np.flatnonzero(np.diff(printable, prepend=0, append=0)).reshape(-1, 2):
        text[start:stop] = stop - start >= _MIN_TEXT_WORDS and len(set(spelled[start:stop])) > 1
    if 2 * text.sum() > np.count_nonzero(words) and _PADDED.fullmatch(words.tobytes()):
        return np.ones(len(words), bool)
    # Floats are large as whole numbers, and a few in a thousand look like a name.
    names = np.array([bool(_NAME.fullmatch(word)) for word in spelled], bool) & ~text
    large = (np.abs(words.astype(np.int64)) >= _LARGE) & ~text
    return text | names if 2 * names.sum() >= large.sum() else text

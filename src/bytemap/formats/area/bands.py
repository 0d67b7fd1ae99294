"""The band numbers of an area.

Each element holds one value in each of its places. The directory's band map lists their bands,
lowest first. A line may also have a level map, which gives the band in each place of that line.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from bytemap.engine.schema import bundled_schema
from bytemap.fields.codec import Array

MISSING_WORD = 0x80808080
"""McIDAS's missing value, as an unsigned word."""

# Each VAS band has an upper and a lower large detector, and some also have two small ones.
_LARGE, _SMALL = list(range(1, 13)), [3, 4, 5, 7, 8, 9, 10]
_BAND_OF_VAS_CHANNEL = np.array([0, *_LARGE, *_LARGE, *_SMALL, *_SMALL, 0], np.uint8)


def band_of_vas_channel(channels: Array) -> Array:
    """The band that each VAS channel observes, or 0 for a number that is not from 1 to 38."""
    return _BAND_OF_VAS_CHANNEL.take(channels, mode="clip")


def _map_bits() -> int:
    return 8 * bundled_schema("area").size_of("directory", "band_map")


def bands_in_word(word: int) -> list[int]:
    """The bands of one word of a band map, whose lowest bit is band 1."""
    return [bit + 1 for bit in range(word.bit_length()) if word >> bit & 1]


def mapped_bands(directory: Mapping[str, Any]) -> list[int]:
    """The bands that the band map names. Its second word is used only if the first has too few."""
    named, word = bands_in_word(directory["band_map"]), directory["band_map_high"]
    lacking, further = directory["bands"] - len(named), bands_in_word(word)
    # Real files fill an unused second word with ones.
    is_filler = (word == MISSING_WORD or len(further) == _map_bits()) and len(further) > lacking
    return named if lacking <= 0 or is_filler else named + [_map_bits() + band for band in further]


def bands_in_order(directory: Mapping[str, Any]) -> list[int]:
    """The band in each place of a line with no level map. Extra places get the next numbers."""
    named = mapped_bands(directory)[: directory["bands"]]
    following = max(named, default=0) + 1
    return [*named, *range(following, following + directory["bands"] - len(named))]


def band_words(bands: Sequence[int], places: int) -> dict[str, int]:
    """The directory's words for these bands, when an element has `places` values."""
    bits = sum(1 << (band - 1) for band in bands if band <= 2 * _map_bits())
    high, low = divmod(bits, 1 << _map_bits())
    return {"bands": places, "band_map": low, "band_map_high": high}

"""The band numbers of an area.

Each element holds one value in each of its places. The directory's band map lists their bands,
lowest first. A line may also have a level map, which gives the band in each place of that line.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from bytemap.engine.schema import bundled_schema


def _map_bits() -> int:
    return 8 * bundled_schema("area").size_of("directory", "band_map")


def mapped_bands(directory: Mapping[str, Any]) -> list[int]:
    """The bands that the band map names. Its second word is used only for over 32 bands."""
    bits = directory["band_map"]
    if directory["bands"] > _map_bits():
        bits |= directory["band_map_high"] << _map_bits()
    return [bit + 1 for bit in range(bits.bit_length()) if bits >> bit & 1]


def bands_in_order(directory: Mapping[str, Any]) -> list[int]:
    """The band in each place of a line with no level map. Extra places get the next numbers."""
    named = mapped_bands(directory)[: directory["bands"]]
    following = max(named, default=0) + 1
    return [*named, *range(following, following + directory["bands"] - len(named))]


def band_words(bands: Sequence[int], places: int) -> dict[str, int]:
    """The directory's words for these bands, when an element has `places` values."""
    bits = sum(1 << (band - 1) for band in bands if band <= 2 * _map_bits())
    high, low = divmod(bits, 1 << _map_bits())
    words = {"bands": places, "band_map": low}
    return words | {"band_map_high": high} if places > _map_bits() else words

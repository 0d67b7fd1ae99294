"""Which bands an area holds, and how a directory says so.

The band map names the bands, lowest first. A line's level map, where there is one, gives the band
in each place of its elements, and may name bands that the band map cannot.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from bytemap.engine.schema import bundled_schema


def highest_level() -> int:
    """The highest band number that a level map can hold."""
    return (1 << 8 * bundled_schema("area").size_of("line", "level_map")) - 1


def _map_bits() -> int:
    return 8 * bundled_schema("area").size_of("directory", "band_map")


def mapped_bands(directory: Mapping[str, Any]) -> list[int]:
    """The bands that the band map names. Its second word counts only past 32 bands."""
    bits = directory["band_map"]
    if directory["bands"] > _map_bits():
        bits |= directory["band_map_high"] << _map_bits()
    return [bit + 1 for bit in range(bits.bit_length()) if bits >> bit & 1]


def bands_in_order(directory: Mapping[str, Any]) -> list[int]:
    """The band in each place of a line with no level map. Unnamed places are numbered on."""
    named = mapped_bands(directory)[: directory["bands"]]
    following = max(named, default=0) + 1
    return [*named, *range(following, following + directory["bands"] - len(named))]


def band_words(bands: Sequence[int], places: int) -> dict[str, int]:
    """The directory's words for these bands, in elements of so many places."""
    bits = sum(1 << (band - 1) for band in bands if band <= 2 * _map_bits())
    high, low = divmod(bits, 1 << _map_bits())
    words = {"bands": places, "band_map": low}
    return words | {"band_map_high": high} if places > _map_bits() else words

"""A deck's cards by record type, with their times, satellites and stations."""

from __future__ import annotations

from typing import Any

import numpy as np

from bytemap.fields.codec import Array
from bytemap.formats.ngsp.deck import Deck
from bytemap.formats.ngsp.observations import IDENTITY, as_observations, station_labels

_MOST_LISTED = 12


def summarise(file: Deck) -> dict[str, Any]:
    cards = as_observations(file.table("cards", IDENTITY))
    times = np.ma.compressed(cards["time"])
    return {
        "records": {kind: count for kind, count in file.record_counts().items() if count},
        "first": _time_text(times.min()) if len(times) else None,
        "last": _time_text(times.max()) if len(times) else None,
        "time_scales": _distinct(cards["time_scale"]),
        "satellites": _distinct(cards["satellite"]),
        "stations": _distinct(station_labels(cards)),
    }


def _time_text(time: np.datetime64) -> str:
    """A card's time has four decimals."""
    return str(np.datetime_as_string(time, "us")).removesuffix("00")


def _distinct(column: Array) -> list[str]:
    values = sorted(set(np.ma.compressed(column).tolist()))
    if len(values) > _MOST_LISTED:
        return [*values[:_MOST_LISTED], f"and {len(values) - _MOST_LISTED} more"]
    return values

"""Time. ET, which the rest of `compute` works in, is TDB seconds from noon of 2000-01-01."""

from bytemap.compute.time.conversions import (
    et_from_julian,
    julian_from_et,
    tdb_text,
    to_et,
    utc_datetime,
    utc_text,
)
from bytemap.compute.time.leap_seconds import LeapSeconds

__all__ = [
    "LeapSeconds",
    "et_from_julian",
    "julian_from_et",
    "tdb_text",
    "to_et",
    "utc_datetime",
    "utc_text",
]

"""How UTC, TT and ET (TDB) differ, by the model that SPICE uses.

Times are seconds from noon of 2000-01-01 in their own scale. UTC counts 86400 to every day.
"""

from __future__ import annotations

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from bytemap.fields.codec import Array
from bytemap.formats.text_kernel.pool import Pool

J2000_NOON = np.datetime64("2000-01-01T12:00:00")

_TABLE = "DELTET/DELTA_AT"
_SOURCE = "a leap-seconds kernel"
_FIRST_WHOLE_SECOND_YEAR = 1972


@dataclass(frozen=True, eq=False)
class LeapSeconds:
    """A table of TAI - UTC, and the constants of ET - TAI."""

    dates: Array
    """The UTC midnights at which TAI - UTC changes."""
    counts: Array
    """TAI - UTC before the first date, and from each date on."""
    tt_minus_tai: float = 32.184
    amplitude: float = 1.657e-3
    eccentricity: float = 1.671e-2
    mean_anomaly: tuple[float, ...] = (6.239996, 1.99096871e-7)
    """Of the Earth's orbit: radians at J2000, and radians a second."""

    @classmethod
    def of(cls, pool: Pool) -> LeapSeconds:
        """Those of the leap-seconds kernel in a pool, or pyerfa's if there is none."""
        if _TABLE not in pool:
            return built_in()
        table = np.array(pool.numbers(_TABLE, _SOURCE))
        counts, dates = table[0::2], table[1::2]
        if len(counts) != len(dates) or (np.diff(dates) <= 0).any() or (abs(counts) > 1e6).any():
            raise pool.error(_TABLE, "pairs of a count and a date, in order of date")
        scalars = [pool.numbers(f"DELTET/{name}", _SOURCE, 1) for name in ("DELTA_T_A", "K", "EB")]
        (tt_minus_tai,), (amplitude,), (eccentricity,) = scalars
        anomaly = pool.numbers("DELTET/M", _SOURCE, 2)
        return cls(dates, _with_earlier(counts), tt_minus_tai, amplitude, eccentricity, anomaly)

    def tai_minus_utc(self, utc: Any) -> Any:
        return self.counts[np.searchsorted(self.dates, utc, "right")]

    def et_from_utc(self, midnight: Any, seconds: Any = 0.0) -> Any:
        """The leap seconds are those in force at `midnight`, so `seconds` may pass 86400."""
        tai = midnight + self.tai_minus_utc(midnight) + seconds
        return self.et_from_tt(tai + self.tt_minus_tai)

    def et_from_tt(self, tt: Any) -> Any:
        return tt + self._periodic(tt)

    def tt_from_et(self, et: Any) -> Any:
        return et - self._periodic(et - self._periodic(et))

    def utc_from_tai(self, tai: Array) -> tuple[Array, Array]:
        """UTC, and whether each time is in a leap second. That reads as the second before it."""
        changes = self.dates + np.minimum(self.counts[:-1], self.counts[1:])
        passed = np.searchsorted(changes, tai, "right")
        utc = tai - self.counts[passed]
        return utc, (passed > 0) & (utc < self.dates[passed - 1])

    def _periodic(self, tt: Any) -> Any:
        anomaly = self.mean_anomaly[0] + self.mean_anomaly[1] * tt
        return self.amplitude * np.sin(anomaly + self.eccentricity * np.sin(anomaly))


@functools.cache
def built_in() -> LeapSeconds:
    """The leap seconds that pyerfa knows."""
    import erfa

    table = erfa.leap_seconds.get()
    table = table[table["year"] >= _FIRST_WHOLE_SECOND_YEAR]
    months = np.array([f"{row['year']}-{row['month']:02}" for row in table], "datetime64[s]")
    return LeapSeconds((months - J2000_NOON).astype(float), _with_earlier(table["tai_utc"]))


def _with_earlier(counts: Array) -> Array:
    """SPICE takes the first entry for a leap second too."""
    return np.append(counts[0] - 1, counts)

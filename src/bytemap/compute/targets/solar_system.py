"""The Sun, the Moon, the planets and Halley without a kernel.

Positions are geometric, geocentric and in J2000, in km. Times are ET.
"""

from __future__ import annotations

import erfa
import numpy as np

from bytemap.compute import frames, kepler, time, vectors
from bytemap.compute.targets.earth import conic_states
from bytemap.compute.vectors import Floats
from bytemap.errors import RequestError
from bytemap.formats.toss.rules import PLANETS

_AU = erfa.DAU / 1000
_GM_OF_SUN = 1.32715445e11
"""TOSS's value, with which its elements of Halley are used."""
_YEARS = (1800, 2200)

# Standish's fit for 1800 to 2050, in the ecliptic of J2000: at J2000, and the change in a century.
_PLUTO = {
    "axis": (39.48211675, -0.00031596),
    "eccentricity": (0.24882730, 0.00005170),
    "inclination": (17.14001206, 0.00004818),
    "node": (110.30393684, -0.01183482),
    "perihelion_longitude": (224.06891629, -0.04062942),
    "mean_longitude": (238.92903833, 145.20780515),
}

# Yeomans's elements of May 1985, in the ecliptic of B1950.
_HALLEY_AXIS, _HALLEY_ECCENTRICITY = 17.9390877, 0.9672726
_HALLEY_ANGLES = {"inclination": 162.23931, "node": 58.14398, "argument": 111.84677}
_HALLEY_PERIHELION_JD = 2446470.95069


def moon(et: Floats) -> Floats:
    """Shape (..., 3)."""
    return vectors.as_floats(erfa.ufunc.moon98(erfa.DJ00, _days(et))["p"] * _AU)


def sun_states(et: Floats) -> Floats:
    """Shape (..., 6), with the velocity in km/s."""
    earth = erfa.ufunc.epv00(erfa.DJ00, _days(et))[0]
    return vectors.as_floats(np.concatenate([earth["p"], earth["v"] / erfa.DAYSEC], axis=-1) * -_AU)


def from_sun(name: str, et: Floats) -> Floats:
    """The heliocentric position, shape (..., 3), of HALLEY or a planet other than the Earth."""
    if name == "HALLEY":
        return _halley(et)
    if name == "PLUTO":
        return _pluto(_days(et) / erfa.DJC)
    planet = erfa.ufunc.plan94(erfa.DJ00, _days(et), PLANETS.index(name) + 1)[0]
    return vectors.as_floats(planet["p"] * _AU)


def _days(et: Floats) -> Floats:
    days: Floats = et / erfa.DAYSEC
    years = 2000 + days / erfa.DJY
    if (outside := (years < _YEARS[0]) | (years > _YEARS[1])).any():
        raise RequestError(
            f"the built-in Sun, Moon and planets serve from {_YEARS[0]} to {_YEARS[1]}, not at "
            f"{time.tdb_text(et[outside][0], 0)}; give an SPK"
        )
    return days


def _pluto(centuries: Floats) -> Floats:
    axis, eccentricity, inclination, node, perihelion, longitude = (
        start + rate * centuries for start, rate in _PLUTO.values()
    )
    angles = (inclination, node, perihelion - node, longitude - perihelion)
    states = conic_states(_GM_OF_SUN, axis * _AU, eccentricity, *angles)
    return vectors.into(frames.rotation("ECLIPJ2000", "J2000"), states[..., :3])


def _halley(et: Floats) -> Floats:
    states = kepler.states_from_elements(
        _GM_OF_SUN,
        _HALLEY_AXIS * (1 - _HALLEY_ECCENTRICITY) * _AU,
        _HALLEY_ECCENTRICITY,
        time_from_periapsis=et - time.et_from_julian(_HALLEY_PERIHELION_JD),
        **_HALLEY_ANGLES,
    )
    return vectors.into(frames.rotation("ECLIPB1950", "J2000"), states[..., :3])

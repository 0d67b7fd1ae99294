"""The calibration formulas and constants of each instrument."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from bytemap.compute.vectors import Floats
from bytemap.fields.codec import Array
from bytemap.formats.area.bands import band_of_vas_channel
from bytemap.tables.table import Table

_KNEE_KELVIN, _KNEE_GREY = 242, 176


class Planck(NamedTuple):
    """A band's inverse Planck law: `offset + slope * exponent / ln(1 + peak / radiance)`."""

    peak: float
    exponent: float
    offset: float
    slope: float

    def temperature(self, radiance: Floats) -> Floats:
        """Kelvin from mW/(m2 sr cm-1). A radiance of 0 or less gives NaN."""
        positive = np.where(radiance > 0, radiance, np.nan)
        return self.offset + self.slope * self.exponent / np.log1p(self.peak / positive)


def temperature_of_grey(grey: Floats) -> Floats:
    """Kelvin from McIDAS's grey scale, whose step is 0.5 K when warm and 1 K when cold."""
    return np.where(grey < _KNEE_GREY, 330 - grey / 2, 418 - grey)


def grey_of_temperature(kelvin: Floats) -> Floats:
    """From 0 to 255, white when cold. As in McIDAS, the temperature is truncated."""
    grey = np.where(kelvin < _KNEE_KELVIN, 418 - np.trunc(kelvin), 660 - np.trunc(2 * kelvin))
    return np.clip(grey, 0, 255)


# The GOES 8-15 imager, with the constants that NOAA publishes.

GVAR_IMAGERS = {70: 8, 72: 9, 74: 10, 76: 11, 78: 12, 180: 13, 182: 14, 184: 15}
"""The satellite of each sensor source number."""

_C1, _C2 = 1.191066e-5, 1.438833

# By band: counts per unit of radiance, and the count at zero radiance.
_GVAR_SCALING = {
    2: (227.3889, 68.2167),
    3: (38.8383, 29.1287),
    4: (5.2285, 15.6854),
    5: (5.0273, 15.3332),
    6: (5.5297, 16.5892),
}

# By satellite and band: wavenumber in 1/cm, offset in K and slope, for each different detector.
# GOES-10 ran on its electronics' side 2, and the rest are given for side 1.
_GVAR_DETECTORS = {
    (8, 2): [(2556.71, -0.578526, 1.001512), (2558.62, -0.581853, 1.001532)],
    (8, 3): [(1481.91, -0.593903, 1.001418)],
    (8, 4): [(934.30, -0.322585, 1.001271), (935.38, -0.351889, 1.001293)],
    (8, 5): [(837.06, -0.422571, 1.001170), (837.00, -0.466954, 1.001257)],
    (9, 2): [(2555.18, -0.579908, 1.000942)],
    (9, 3): [(1481.82, -0.493016, 1.001076)],
    (9, 4): [(934.59, -0.384798, 1.001293), (934.28, -0.363703, 1.001272)],
    (9, 5): [(834.02, -0.302995, 1.000941), (834.09, -0.306838, 1.000948)],
    (10, 2): [(2552.9845, -0.60584483, 1.0011017)],
    (10, 3): [(1486.2212, -0.61653805, 1.0014011)],
    (10, 4): [(936.10260, -0.27128884, 1.0009674), (935.98981, -0.27064036, 1.0009687)],
    (10, 5): [(830.88473, -0.26505411, 1.0009087), (830.89691, -0.26056452, 1.0008962)],
    (11, 2): [(2562.07, -0.644790, 1.000775)],
    (11, 3): [(1481.53, -0.543401, 1.001495)],
    (11, 4): [(931.76, -0.306809, 1.001274)],
    (11, 5): [(833.67, -0.333216, 1.001000), (833.04, -0.315110, 1.000967)],
    (12, 2): [(2562.45, -0.650731, 1.001520)],
    (12, 3): [(1536.43, -4.764728, 1.012420), (1536.94, -4.775517, 1.012403)],
    (12, 4): [(933.21, -0.360331, 1.001306)],
    (12, 6): [(751.91, -0.253449, 1.000743)],
    (13, 2): [(2561.74, -1.437204, 1.002562)],
    (13, 3): [(1522.52, -3.625663, 1.010018), (1521.66, -3.607841, 1.010010)],
    (13, 4): [(937.23, -0.386043, 1.001298), (937.27, -0.380113, 1.001285)],
    (13, 6): [(749.83, -0.134801, 1.000482)],
    (14, 2): [(2577.3518, -1.5297091, 1.0025608)],
    (14, 3): [(1519.3488, -3.4647892, 1.0093656), (1518.5610, -3.4390527, 1.0094427)],
    (14, 4): [(933.98541, -0.29201763, 1.0012018), (934.19579, -0.31824779, 1.0012303)],
    (14, 6): [(752.88143, -0.22508805, 1.0006686), (752.82392, -0.21700982, 1.0006503)],
    (15, 2): [(2562.7905, -1.5693377, 1.0025034)],
    (15, 3): [(1521.1988, -3.4706545, 1.0093296), (1521.5277, -3.4755568, 1.0092838)],
    (15, 4): [(935.89417, -0.36151367, 1.0012715), (935.78158, -0.35316361, 1.0012570)],
    (15, 6): [(753.72229, -0.21475817, 1.0006485), (753.93403, -0.24630068, 1.0007178)],
}


def gvar_planck(sensor: int, band: int) -> Planck | None:
    """The mean law of an infrared band's detectors, as an area does not say which took a line."""
    if (detectors := _GVAR_DETECTORS.get((GVAR_IMAGERS.get(sensor, 0), band))) is None:
        return None
    wavenumber, offset, slope = np.mean(detectors, axis=0).tolist()
    return Planck(_C1 * wavenumber**3, _C2 * wavenumber, offset, slope)


def gvar_radiance(counts: Floats, band: int) -> Floats:
    """mW/(m2 sr cm-1). Noise can take it below zero."""
    gain, space = _GVAR_SCALING[band]
    return (counts - space) / gain


# By satellite, from before launch: the visible band's W/(m2 sr um) per count, and the albedo per
# unit of that radiance. The gain is that of the reference detector on GOES-8 and GOES-9, and the
# mean of the eight detectors on the rest.
_GVAR_VISIBLE = {
    8: (0.5501873, 1.92979e-3),
    9: (0.5492361, 1.94180e-3),
    10: (0.5581203, 1.98808e-3),
    11: (0.5563984, 2.01524e-3),
    12: (0.5768551, 1.97658e-3),
    13: (0.6107807, 1.89544e-3),
    14: (0.5859827, 1.88772e-3),
    15: (0.5854540, 1.88852e-3),
}
_GVAR_SPACE_COUNT = 29


def gvar_albedo_terms(sensor: int, block: Mapping[str, Any] | None) -> Floats:
    """The visible band's albedo in per cent as a polynomial in counts, highest power first.

    `block` is the file's `imager_calibration`. It is used if it has a gain and an albedo factor.
    """
    if block is not None:
        names = ("second_order", "gains", "biases")
        terms = np.array([[each["number"] for each in block[name]] for name in names])
        factor, in_use = block["albedo_factor"]["number"], terms[1] > 0
        if factor > 0 and in_use.any():
            return np.asarray(100 * factor * terms[:, in_use].mean(axis=1))
    gain, factor = _GVAR_VISIBLE[GVAR_IMAGERS[sensor]]
    slope = 100 * factor * gain
    return np.array([slope, -slope * _GVAR_SPACE_COUNT])


def product_values(counts: Floats, segments: Sequence[Mapping[str, Any]]) -> Floats:
    """A product's values, by the first segment that covers each count. Other counts give NaN."""
    values = np.full(counts.shape, np.nan)
    for segment in reversed(segments):
        first, last = map(float, segment["count_range"])
        low, high = (float(each) / max(segment["divisor"], 1) for each in segment["value_range"])
        covered = (counts >= min(first, last)) & (counts <= max(first, last))
        values[covered] = low + (counts[covered] - first) * (high - low) / (last - first or 1)
    return values


# The VAS sounder of GOES 4-7. Each line's prefix says which channel observed each band.

_VALUE_BITS = 15
_AAA_DIVISOR = 32
_BAND_EXPONENT = dict(enumerate([8, 8, 8, 8, 8, 4, 8, 8, 7, 7, 4, 2], 1))
_LINE_EXPONENT = np.array([0, -1, -2, -3, -4, -5, np.nan, np.nan, 0, 1, 2, 3, 4, 5, np.nan, np.nan])

# The two constants of Planck's law, and the a and b of `effective temperature = a + b T`.
_BAND_CONSTANTS = {
    1: (3740.7, 978.02, -0.00089414, 0.99998),
    2: (3915.7, 993.04, 0.0024306, 0.99995),
    3: (4087.1, 1007.3, 0.0024917, 0.99995),
    4: (4341.7, 1027.8, 0.0034902, 0.99993),
    5: (5029.6, 1079.5, 0.0039097, 0.99993),
    6: (128190.0, 3176.7, 0.066916, 0.99983),
    7: (5851.9, 1135.4, 0.0063888, 0.99991),
    8: (8491.1, 1285.3, 0.34408, 0.99722),
    9: (30936.0, 1977.8, 0.070558, 0.99973),
    10: (38873.0, 2134.3, 0.78113, 0.99717),
    11: (136110.0, 3240.8, 0.058431, 0.99986),
    12: (195110.0, 3654.2, 0.43968, 0.99903),
}
VAS_PLANCK = {
    band: Planck(peak, exponent, -a / b, 1 / b)
    for band, (peak, exponent, a, b) in _BAND_CONSTANTS.items()
}


def vas_radiance_aa(values: Floats, prefixes: Table, band: int) -> Floats:
    """mW/(m2 sr cm-1) by (line, element). A line with no group or an illegal scale is NaN."""
    code, found = _of_band(prefixes, "groups.delta_f", band)
    space, _ = _of_band(prefixes, "groups.y_sub_z", band)
    exponent = _BAND_EXPONENT[band] - _VALUE_BITS + _LINE_EXPONENT[code % len(_LINE_EXPONENT)]
    return _floored((values - space) * 2.0**exponent, found)


def vas_radiance_aaa(
    values: Floats, prefixes: Table, band: int, block: Mapping[str, Any]
) -> Floats:
    """The same, with the channel's coefficients from the calibration block."""
    channel, found = _of_band(prefixes, "groups.channel", band)
    row = np.where(found, channel - 1, 0)
    offset, gain = np.moveaxis(np.asarray(block["coefficients"], float)[row], -1, 0)
    exponent = np.asarray(block["scales"], float)[row] - _VALUE_BITS
    return _floored((gain * values / _AAA_DIVISOR - offset) * 2.0**exponent, found)


def _of_band(prefixes: Table, column: str, band: int) -> tuple[Array, Array]:
    """(line, 1): a field of the band's group, whatever its place, and whether there is a group."""
    holds = band_of_vas_channel(prefixes["groups.channel"]) == band
    place = holds.argmax(axis=1, keepdims=True)
    return np.take_along_axis(prefixes[column], place, axis=1), holds.any(axis=1, keepdims=True)


def _floored(radiance: Floats, found: Array) -> Floats:
    return np.where(found & np.isfinite(radiance), np.maximum(radiance, 0), np.nan)

"""Converts an area's stored values to counts, radiance, temperature or brightness.

The directory's source type and calibration type decide what an area can give. The presence of a
calibration block does not, because a converted area keeps the block of its source.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bytemap.compute.calibration import instruments
from bytemap.compute.calibration.instruments import GVAR_IMAGERS, VAS_PLANCK, Planck
from bytemap.compute.vectors import Floats, as_floats
from bytemap.errors import RequestError, shown
from bytemap.formats.area.file import Area, as_area
from bytemap.formats.area.grid import Window, line_blocks

__all__ = ["calibrate", "calibrations"]

Convert = Callable[[Floats, slice], Floats]
"""`convert(stored values, lines)`, where `lines` is the slice of the area that they come from."""


class Quantity(NamedTuple):
    """Something that a band can be calibrated to. `unit` is in the form that CF uses."""

    unit: str
    convert: Convert


Quantities = dict[str, Quantity]

_SPECTRAL_RADIANCE = "mW m-2 sr-1 (cm-1)-1"
_TEN_BITS_IN_SIXTEEN = 32
_TIROS_TYPES = ("TIRU", "TIRO", "AVHR")

# The infrared bands of sensors that have visible ones too.
_INFRARED_BANDS: dict[int, range | tuple[int, ...]] = {
    **dict.fromkeys(range(41, 46), (3, 4, 5)),
    **dict.fromkeys(range(60, 65), (3, 4, 5)),
    **dict.fromkeys(range(65, 70), (4, 5)),
    **dict.fromkeys(range(51, 54), range(4, 12)),
    **dict.fromkeys(range(54, 59), (8, 10)),
    **dict.fromkeys(GVAR_IMAGERS, range(2, 7)),
    **dict.fromkeys((imager + 1 for imager in GVAR_IMAGERS), range(1, 19)),
    **dict.fromkeys(range(186, 193, 2), range(7, 17)),
}
_INFRARED_SENSORS = (5, 6, *range(13, 34, 2))


def calibrations(area: Area, band: int | None = None) -> dict[str, str]:
    """What a band can be calibrated to, each with its unit."""
    found = _quantities(area, as_area(area).band_number(band))
    return {name: quantity.unit for name, quantity in found.items()}


def calibrate(
    area: Area,
    band: int | None = None,
    to: str = "temperature",
    *,
    lines: Window = None,
    elements: Window = None,
) -> Floats:
    """(line, element): one band, or a window of it, as the quantity `to`.

    `band` is a band number, and may be left out if there is only one. A line that is invalid or
    lacks the band is NaN, as is a value that has no temperature.
    """
    number = as_area(area).band_number(band)
    possible = _quantities(area, number)
    if not isinstance(to, str) or to not in possible:
        words = area.directory
        raise RequestError(
            f"{area.name}: band {number} ({area.sensor}, {shown(words['source_type'])} stored as "
            f"{shown(words['calibration_type'])}) cannot give {shown(to)}; "
            f"it can give {', '.join(possible)}"
        )
    rows, width = area.axes[0].indices(lines), len(area.axes[1].indices(elements))
    result = np.empty((len(rows), width))
    with np.errstate(all="ignore"):
        for part, block in line_blocks(rows, width):
            stored = as_floats(area.band(number, block, elements))
            result[part] = possible[to].convert(stored, block)
    return result


def _quantities(area: Area, band: int) -> Quantities:
    """Each quantity that one band can give, by name."""
    words = area.directory
    source, stored, size = words["source_type"], words["calibration_type"], words["element_size"]
    found = {"counts": Quantity("1", _as_stored)}
    if size == 1 and (stored == "BRIT" or (source == "VISR" and stored in ("RAW", ""))):
        return found | _grey(words["sensor"], band)
    if stored == "TEMP" and words["units"] == "K" and words["scale"] > 0:
        return found | _with_brightness(lambda values, _: values / words["scale"])
    if stored not in ("RAW", ""):
        return found
    if source == "MSAT" and size == 1:
        return found | _meteosat(area, band)
    if source in ("VAS", "AAA") and size == 2:
        return found | _vas(area, band)
    if source == "GVAR" and size == 2 and words["sensor"] in GVAR_IMAGERS:
        return {"counts": Quantity("1", _ten_bits)} | _gvar_infrared(words["sensor"], band)
    if source in _TIROS_TYPES and size == 2:
        return {"counts": Quantity("1", _ten_bits)}
    return found


def _as_stored(values: Floats, _: slice) -> Floats:
    return values


def _ten_bits(values: Floats, _: slice) -> Floats:
    """A value that McIDAS has averaged keeps its fraction."""
    return values / _TEN_BITS_IN_SIXTEEN


def _grey(sensor: int, band: int) -> Quantities:
    found = {"brightness": Quantity("1", _as_stored)}
    if sensor in _INFRARED_SENSORS or band in _INFRARED_BANDS.get(sensor, ()):
        kelvin = Quantity("K", lambda grey, _: instruments.temperature_of_grey(grey))
        return {"temperature": kelvin} | found
    return found


def _with_brightness(temperature: Convert) -> Quantities:
    def brightness(values: Floats, lines: slice) -> Floats:
        return instruments.grey_of_temperature(temperature(values, lines))

    return {"temperature": Quantity("K", temperature), "brightness": Quantity("1", brightness)}


def _thermal(radiance: Convert, law: Planck) -> Quantities:
    found = {"radiance": Quantity(_SPECTRAL_RADIANCE, radiance)}
    return found | _with_brightness(lambda values, lines: law.temperature(radiance(values, lines)))


def _meteosat(area: Area, band: int) -> Quantities:
    words = area.directory["sensor_calibration"]
    if words.get("coefficient", 0) <= 0 or (band == 1 and area.directory["sensor"] not in (5, 6)):
        return {}
    gain, space = words["coefficient"], words["space_count"]
    return {"radiance": Quantity("W m-2 sr-1", lambda values, _: gain * (values - space))}


def _vas(area: Area, band: int) -> Quantities:
    block, is_aa = area.tree.get("calibration") or {}, area.directory["source_type"] == "VAS"
    if band not in VAS_PLANCK or not area.prefix_has("groups") or not (is_aa or "scales" in block):
        return {}

    def radiance(values: Floats, lines: slice) -> Floats:
        prefixes = area.prefixes(lines, ["groups"])
        if is_aa:
            return instruments.vas_radiance_aa(values, prefixes, band)
        return instruments.vas_radiance_aaa(values, prefixes, band, block)

    return _thermal(radiance, VAS_PLANCK[band])


def _gvar_infrared(sensor: int, band: int) -> Quantities:
    def radiance(values: Floats, lines: slice) -> Floats:
        return instruments.gvar_radiance(_ten_bits(values, lines), band)

    law = instruments.gvar_planck(sensor, band)
    return _thermal(radiance, law) if law else {}

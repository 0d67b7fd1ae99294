"""Converts an area's stored values to counts, radiance, temperature, albedo and the like.

The directory's source type and calibration type decide what an area can give. The presence of a
calibration block does not, because a converted area keeps the block of its source.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from bytemap.compute.calibration import instruments
from bytemap.compute.calibration.instruments import GVAR_IMAGERS, VAS_PLANCK, Planck
from bytemap.compute.calibration.wavelengths import MODIS_SENSORS, WAVELENGTHS
from bytemap.compute.vectors import Floats, as_floats
from bytemap.errors import RequestError, shown
from bytemap.fields.codec import Array, Mask
from bytemap.formats.area.file import Area, as_area
from bytemap.formats.area.grid import Window, line_blocks

__all__ = ["calibrate", "calibrations", "product_name", "wavelength"]

Convert = Callable[[Floats, slice], Floats]
"""`convert(stored values, lines)`, where `lines` is the slice of the area that they come from."""


class Quantity(NamedTuple):
    """Something that a band can be calibrated to. `unit` is in the form that CF uses."""

    unit: str
    convert: Convert
    is_measured: bool = True
    """Whether it is an instrument's measurement, which a line filled with zeros does not have."""


Quantities = dict[str, Quantity]

_SPECTRAL_RADIANCE = "mW m-2 sr-1 (cm-1)-1"
_TEN_BITS_IN_SIXTEEN = 32
_TIROS_TYPES = ("TIRU", "TIRO", "AVHR")

_INFRARED_SENSORS = (5, 6, *range(13, 34, 2))
_THERMAL_MICROMETRES = 3
_MAX_SEGMENTS = 12
# McIDAS writes units in capitals, which CF would read as other units or not at all.
_PRODUCT_UNITS = {
    "MM": "mm",
    "CM": "cm",
    "M": "m",
    "KM": "km",
    "IN": "inch",
    "FT": "ft",
    "MB": "hPa",
    "C": "degC",
    "F": "degF",
    "DBZ": "dBZ",
    "MPS": "m s-1",
    "KT": "knot",
    "KTS": "knot",
}


def calibrations(area: Area, band: int | None = None) -> dict[str, str]:
    """The quantities that a band can be calibrated to, each with its unit.

    `band` may be left out if there is only one. A product that names no unit has the unit "".

        calibrations(area, band=4)  # {"counts": "1", "temperature": "K", "brightness": "1"}
    """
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
    """(line, element): one band as the quantity `to`, which is one of its `calibrations`.

    `band` is a band number, and may be left out if there is only one. `lines` and `elements` are
    slices that choose a window. A line that is invalid or lacks the band is NaN. So is a line of
    nothing but zeros, except as counts, stored brightness or a product.

        calibrate(area, band=1, to="albedo", lines=slice(100, 200))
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
            stored = area.band(number, block, elements)
            result[part] = possible[to].convert(as_floats(stored), block)
            if possible[to].is_measured:
                result[part][_zero_lines(area, number, rows[part], stored)] = np.nan
    return result


def zero_lines_are_missing(area: Area, band: int) -> bool:
    """Whether a line of nothing but zeros means that the instrument sent no line of this band."""
    return any(quantity.is_measured for quantity in _quantities(area, band).values())


def wavelength(area: Area, band: int | None = None) -> float | None:
    """A band's nominal central wavelength in micrometres, or None if it is not known.

    wavelength(area, band=4)  # 10.7 for a GOES 8-15 imager
    """
    number = as_area(area).band_number(band)
    return None if _is_product(area) else WAVELENGTHS.get(area.directory["sensor"], {}).get(number)


def product_name(area: Area) -> str | None:
    """The name that a PRD area's calibration block gives its product, such as "ELEV", or None."""
    segments = _product_segments(as_area(area))
    return _text(segments[0]["name"]) if segments else None


def _zero_lines(area: Area, band: int, rows: range, window: Array) -> Mask:
    """Which of these lines are zero from end to end. Only those with a zero window are read."""
    zero = np.asarray(~np.ma.getdata(window).any(axis=1))
    if zero.any() and window.shape[1] < area.shape[2]:
        first, last = np.flatnonzero(zero)[[0, -1]]
        for part, block in line_blocks(rows[first : last + 1], area.shape[2]):
            zero[first:][part] = ~area.band(band, block).data.any(axis=1)
    return zero


def _quantities(area: Area, band: int) -> Quantities:
    """Each quantity that one band can give, by name."""
    words, size = area.directory, area.value_size
    source, stored = words["source_type"], words["calibration_type"]
    found = {"counts": Quantity("1", _as_stored, is_measured=False)}
    if size == 1 and (stored == "BRIT" or (source == "VISR" and stored in ("RAW", ""))):
        return found | _product(area) | _grey(area, band)
    if stored == "TEMP" and words["units"] == "K" and words["scale"] > 0:
        return found | _with_brightness(lambda values, _: values / words["scale"])
    if source == "PRD":
        return found | _product(area)
    if stored not in ("RAW", ""):
        return found
    if source == "MSAT" and size == 1:
        return found | _meteosat(area, band)
    if source in ("VAS", "AAA") and size == 2:
        return found | _vas(area, band)
    ten_bits = {"counts": Quantity("1", _ten_bits, is_measured=False)}
    if source == "GVAR" and size == 2 and words["sensor"] in GVAR_IMAGERS:
        return ten_bits | (_gvar_visible(area) if band == 1 else _gvar_infrared(area, band))
    return ten_bits if source in _TIROS_TYPES and size == 2 else found


def _as_stored(values: Floats, _: slice) -> Floats:
    return values


def _ten_bits(values: Floats, _: slice) -> Floats:
    """A value that McIDAS has averaged keeps its fraction."""
    return values / _TEN_BITS_IN_SIXTEEN


def _grey(area: Area, band: int) -> Quantities:
    found = {"brightness": Quantity("1", _as_stored, is_measured=False)}
    sensor = area.directory["sensor"]
    is_thermal = sensor in _INFRARED_SENSORS or (wavelength(area, band) or 0) > _THERMAL_MICROMETRES
    # No MODIS file was at hand to show that its brightness follows the usual scale.
    if not is_thermal or _is_product(area) or sensor in MODIS_SENSORS:
        return found
    kelvin = Quantity("K", lambda grey, _: instruments.temperature_of_grey(grey))
    return {"temperature": kelvin} | found


def _is_product(area: Area) -> bool:
    """A product keeps the number of its sensor, but its values and band numbers are its own."""
    return "PRD" in (area.directory["source_type"], area.directory["original_source_type"])


def _product_segments(area: Area) -> list[dict[str, Any]]:
    """The segments of the first product that the calibration block names."""
    words = area.directory
    if words["source_type"] != "PRD" or words["calibration_type"] not in ("BRIT", "RAW", ""):
        return []
    block = area.calibration_as("product_segments") or {"segments": []}
    named = [each for each in block["segments"][:_MAX_SEGMENTS] if _text(each["name"])]
    first = named[0] if named else {}
    return [each for each in named if all(each[key] == first[key] for key in ("name", "unit"))]


def _text(word: bytes) -> str:
    """A word of text without its padding, or "" if the word holds a number."""
    text = bytes(word).decode("latin-1").rstrip("\0 ")
    return text.strip() if text.isascii() and text.isprintable() else ""


def _product(area: Area) -> Quantities:
    if not (segments := _product_segments(area)):
        return {}

    def convert(values: Floats, _: slice) -> Floats:
        return instruments.product_values(values, segments)

    unit = _text(segments[0]["unit"])
    return {"product": Quantity(_PRODUCT_UNITS.get(unit, unit), convert, is_measured=False)}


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

    # The specification's program gives a line of zeros a radiance of 0.
    floored = Quantity(_SPECTRAL_RADIANCE, radiance, is_measured=False)
    return _thermal(radiance, VAS_PLANCK[band]) | {"radiance": floored}


def _gvar_visible(area: Area) -> Quantities:
    block = area.calibration_as("imager_calibration")
    terms = instruments.gvar_albedo_terms(area.directory["sensor"], block)

    def albedo(values: Floats, lines: slice) -> Floats:
        return np.asarray(np.polyval(terms, _ten_bits(values, lines)))

    return {"albedo": Quantity("%", albedo)}


def _gvar_infrared(area: Area, band: int) -> Quantities:
    def radiance(values: Floats, lines: slice) -> Floats:
        return instruments.gvar_radiance(_ten_bits(values, lines), band)

    law = instruments.gvar_planck(area.directory["sensor"], band)
    return _thermal(radiance, law) if law else {}

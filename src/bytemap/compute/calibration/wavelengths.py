"""The nominal central wavelength of each sensor's bands in micrometres, by McIDAS's numbers."""

from __future__ import annotations

from bytemap.compute.calibration.instruments import GVAR_IMAGERS


def _from_band_1(*micrometres: float) -> dict[int, float]:
    return dict(enumerate(micrometres, 1))


# fmt: off
_VAS = _from_band_1(
    14.73, 14.48, 14.25, 14.01, 13.33, 4.525, 12.66, 11.17, 7.261, 6.725, 4.444, 3.945,
)
_GVAR_SOUNDER = _from_band_1(
    14.71, 14.37, 14.06, 13.64, 13.37, 12.66, 12.02, 11.03, 9.71, 7.43, 7.02, 6.51, 4.57, 4.52,
    4.45, 4.13, 3.98, 3.74, 0.7,
)
_ABI = _from_band_1(
    0.47, 0.64, 0.86, 1.37, 1.6, 2.2, 3.9, 6.2, 6.9, 7.3, 8.4, 9.6, 10.3, 11.2, 12.3, 13.3,
)
_AHI = _from_band_1(
    0.47, 0.51, 0.64, 0.86, 1.6, 2.3, 3.9, 6.2, 6.9, 7.3, 8.6, 9.6, 10.4, 11.2, 12.4, 13.3,
)
_SEVIRI = _from_band_1(0.635, 0.81, 1.64, 3.9, 6.25, 7.35, 8.7, 9.66, 10.8, 12.0, 13.4, 0.75)
_MODIS = _from_band_1(
    0.645, 0.858, 0.469, 0.555, 1.24, 1.64, 2.13, 0.412, 0.443, 0.488, 0.531, 0.551, 0.667, 0.678,
    0.748, 0.869, 0.905, 0.936, 0.94, 3.75, 3.959, 3.959, 4.05, 4.465, 4.515, 1.375, 6.715, 7.325,
    8.55, 9.73, 11.03, 12.02, 13.335, 13.635, 13.935, 14.235,
)
# fmt: on

MODIS_SENSORS = (101, 111)

WAVELENGTHS: dict[int, dict[int, float]] = {
    **dict.fromkeys(range(14, 34, 2), _from_band_1(0.65)),
    **dict.fromkeys(range(27, 34, 2), _VAS),
    # An AVHRR of four channels repeats band 4 as band 5.
    **dict.fromkeys((41, 42, 44, 60), _from_band_1(0.63, 0.91, 3.74, 11.0, 11.0)),
    **dict.fromkeys((43, 45, 61, 62, 63, 64), _from_band_1(0.63, 0.91, 3.74, 10.8, 12.0)),
    # From NOAA-15 on, band 3 is at 1.6 or 3.7 micrometres, and an area does not say which.
    **{sensor: {1: 0.63, 2: 0.86, 4: 10.8, 5: 12.0} for sensor in range(65, 70)},
    **dict.fromkeys(range(51, 54), _SEVIRI),
    **{sensor: {1: 0.7, 8: 11.5, 10: 6.4} for sensor in range(54, 59)},
    **dict.fromkeys((70, 72, 74, 76), _from_band_1(0.65, 3.9, 6.75, 10.7, 12.0)),
    **{sensor: {1: 0.65, 2: 3.9, 3: 6.5, 4: 10.7, 6: 13.3} for sensor in (78, 180, 182, 184)},
    **dict.fromkeys((imager + 1 for imager in GVAR_IMAGERS), _GVAR_SOUNDER),
    83: _from_band_1(0.73, 11.0, 12.0, 6.75),
    **dict.fromkeys((84, 85), _from_band_1(0.73, 10.8, 12.0, 6.75, 3.75)),
    86: _AHI,
    **dict.fromkeys(MODIS_SENSORS, _MODIS),
    **dict.fromkeys(range(186, 193, 2), _ABI),
}

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import bytemap
from bytemap.compute.calibration import calibrate, calibrations, product_name, wavelength
from tests.support.areas import made, packed, reference, vas_prefix, vas_words

NAN = np.nan
# `temp_k` is 0.018 K above NOAA's formula, as it would be with the slope 0.998584 cut to 0.9985.
KEYS = {
    "spec_temp_k": ("temperature", 0),
    "radiance": ("radiance", 1e-12),
    "temp_k": ("temperature", 0.02),
}


def test_real_files(shared):
    compared = 0
    for each in reference(shared, "real_files")["files"]:
        area = bytemap.open(shared / "corpus/area" / each["file"])
        for key, (to, tolerance) in KEYS.items():
            if pixels := [pixel for pixel in each["pixels"] if key in pixel]:
                values = calibrate(area, each["band"], to)
                found = [values[p["line"], p["element"]] for p in pixels]
                expected = [NAN if p["line"] in each["invalid_lines"] else p[key] for p in pixels]
                assert_allclose(found, expected, 0, tolerance)
                compared += 1
        for to in calibrations(area):
            assert np.isnan(calibrate(area, to=to)[each["invalid_lines"]]).all()
    assert compared == 4


def test_vas_mode_aa_against_the_specifications_program(shared):
    cases = np.array(reference(shared, "vas_calibration")["cases"])
    for band in range(1, 13):
        raw, _, delta, space, radiance, kelvin, grey = cases[cases[:, 1] == band].T
        codes = np.where(delta > 0, delta + 8, -delta).astype(int) + 0x50
        prefixes = [
            vas_prefix({line % 13: (band + 12 * (line % 2), 1, code, int(y))}, [band])
            for line, (code, y) in enumerate(zip(codes, space, strict=True))
        ]
        area = made(raw[:, None], vas_words("VAS ", [band]), size=2, prefixes=prefixes)
        assert_allclose(calibrate(area, band, "radiance")[:, 0], radiance, 1e-12)
        assert_allclose(calibrate(area, band)[:, 0], np.where(radiance, kelvin, NAN), 0, 1e-6)
        assert_array_equal(calibrate(area, band, "brightness")[:, 0], np.where(radiance, grey, NAN))


@pytest.mark.parametrize("order", "<>")
def test_vas_lines_differ_in_their_bands_and_groups(order):
    eight, ten = (29, 1, 0, 1000), (38, 1, 9, 2000)
    prefixes = [
        vas_prefix({0: eight, 1: ten}, [8, 10], order),
        vas_prefix({12: eight, 0: ten}, [10, 8], order),
        vas_prefix({7: ten}, [10], order),
        vas_prefix({0: eight, 1: ten}, [8, 10], order, code=0),
        vas_prefix({0: (29, 1, 6, 1000), 1: (39, 1, 0, 0)}, [8, 10], order),
    ]
    pixels = np.broadcast_to(np.array([13800, 4560])[:, None, None], (2, 5, 2))
    area = made(pixels, vas_words("VAS ", [8, 10]), size=2, order=order, prefixes=prefixes)
    assert_array_equal(calibrate(area, 8, "radiance")[:, 0], [100, 3560 / 128, NAN, NAN, NAN])
    assert_array_equal(
        calibrate(area, 10, "radiance")[:, 1], [20, 11800 / 128, 11800 / 128, NAN, NAN]
    )
    window = calibrate(area, 10, "radiance", lines=slice(1, 4, 2), elements=slice(1))
    assert_array_equal(window, [[11800 / 128], [NAN]])


def test_vas_mode_aaa_takes_the_coefficients_of_each_lines_channel():
    block = {1: 33}
    for channel, offset, gain, scale in ((8, 20480, 1600, 2), (20, 10240, 800, 3)):
        block |= {2 + 2 * channel: offset, 3 + 2 * channel: gain, 79 + channel: scale}
    prefixes = [vas_prefix({4: (channel, 1, 0, 0)}, [8]) for channel in (8, 20, 9)]
    options = {"size": 2, "prefixes": prefixes}
    area = made([[16384, 0]] * 3, vas_words("AAA ", [8]), calibration=block, **options)
    assert_array_equal(calibrate(area, to="radiance"), [[97.5, 0], [97.5, 0], [NAN, NAN]])
    kelvin = (1285.3 / np.log(8491.1 / 97.5 + 1) - 0.34408) / 0.99722
    assert_allclose(calibrate(area)[0], [kelvin, NAN])
    assert list(calibrations(made([[1]] * 3, vas_words("AAA ", [8]), **options))) == ["counts"]


def test_vissr_infrared():
    area = made([[0, 1, 175, 176, 177, 255]], {3: 31, 19: 128, 52: "VISR", 53: "RAW "})
    assert calibrate(area, 8, "temperature").tolist() == [[330, 329.5, 242.5, 242, 241, 163]]
    assert calibrate(area, 8, "brightness").tolist() == [[0, 1, 175, 176, 177, 255]]


def test_meteosat_radiance():
    words = {3: 55, 19: 512, 22: 7500, 23: 55, 36: 3, 49: 24, 52: "MSAT", 53: "RAW "}
    area = made([[105, 5]] * 2, words, prefixes=[packed([code], count=7) for code in (3, 4)])
    assert_allclose(calibrate(area, 10, "radiance"), [[7.4625, -0.0375], [NAN, NAN]])
    assert calibrations(area) == {"counts": "1", "radiance": "W m-2 sr-1"}
    assert list(calibrations(made(words=words | {19: 0, 36: 0, 49: 0}))) == ["counts"]


def test_avhrr_and_tip_counts():
    counts = np.arange(1004, 1024).reshape(5, 1, 4)
    words = {3: 61, 19: 31, 49: 192, 50: 40, 51: 8, 52: "TIRU", 53: "RAW "}
    area = made(counts << 5, words, size=2, prefixes=[bytes(232) + bytes([1, 2, 3, 4, 5, 0, 0, 0])])
    assert calibrate(area, 4, "counts").tolist() == counts[3].tolist()
    tip = made(
        counts[0] << 5, words | {19: 1, 49: 196, 50: 0, 51: 0}, size=2, prefixes=[bytes(196)]
    )
    assert calibrate(tip, to="counts").tolist() == counts[0].tolist()


def test_stored_temperatures():
    area = made([[2735]], {52: "GVAR", 53: "TEMP", 58: "K   ", 59: 10}, size=2)
    assert (calibrate(area).item(), calibrate(area, to="brightness").item()) == (273.5, 113)


# NOAA also publishes T = a + b t + c t^2. These are its wavenumber, a, b and c for detector a.
SECOND_ORDER = {
    (70, 2): (2556.71, -0.618007, 1.001825, -6.021442e-07),
    (70, 3): (1481.91, -0.656443, 1.001914, -9.535221e-07),
    (70, 4): (934.30, -0.519333, 1.002834, -3.005194e-06),
    (70, 5): (837.06, -0.383077, 1.000856, 6.026892e-07),
    (72, 2): (2555.18, -0.592268, 1.00104, -1.882973e-07),
    (72, 3): (1481.82, -0.559306, 1.001602, -1.010812e-06),
    (72, 4): (934.59, -0.525515, 1.002411, -2.148433e-06),
    (72, 5): (834.02, -0.317704, 1.001058, -2.245684e-07),
    (74, 2): (2552.9845, -0.63343694, 1.0013206, -4.2038547e-07),
    (74, 3): (1486.2212, -0.66500842, 1.0017857, -7.3885254e-07),
    (74, 4): (936.10260, -0.36939128, 1.0017466, -1.4981835e-06),
    (74, 5): (830.88473, -0.32763317, 1.0014057, -9.5563444e-07),
    (76, 2): (2562.07, -0.651377, 1.000828, -1.002675e-07),
    (76, 3): (1481.53, -0.620175, 1.002104, -1.171163e-06),
    (76, 4): (931.76, -0.546157, 1.003175, -3.656323e-06),
    (76, 5): (833.67, -0.329940, 1.000974, 5.000439e-08),
    (78, 2): (2562.45, -0.727744, 1.002131, -1.173898e-06),
    (78, 3): (1536.43, -5.278975, 1.016476, -7.754348e-06),
    (78, 4): (933.21, -0.534982, 1.002693, -2.667092e-06),
    (78, 6): (751.91, -0.177244, 1.000138, 1.163496e-06),
    (180, 2): (2561.7421, -1.4755462, 1.0028656, -5.8203946e-07),
    (180, 3): (1522.5182, -4.1556932, 1.0142082, -8.0255086e-06),
    (180, 4): (937.23449, -0.52227011, 1.0023802, -2.0798856e-06),
    (180, 6): (749.82589, -0.16089410, 1.0006896, -3.9853774e-07),
    (182, 2): (2577.3518, -1.5565294, 1.0027731, -4.0683469e-07),
    (182, 3): (1519.3488, -3.9656363, 1.0133248, -7.5834376e-06),
    (182, 4): (933.98541, -0.50944128, 1.0029288, -3.3213255e-06),
    (182, 6): (752.88143, -0.16549136, 1.0001953, 9.0998038e-07),
    (184, 2): (2562.7905, -1.5903939, 1.0026700, -3.1926330e-07),
    (184, 3): (1521.1988, -3.9614910, 1.0132094, -7.4310172e-06),
    (184, 4): (935.89417, -0.51798741, 1.0025141, -2.3893260e-06),
    (184, 6): (753.72229, -0.16676232, 1.0002673, 7.3287547e-07),
}
SCALING = {
    2: (227.3889, 68.2167),
    3: (38.8383, 29.1287),
    4: (5.2285, 15.6854),
    5: (5.0273, 15.3332),
    6: (5.5297, 16.5892),
}


def imager(sensor, band):
    words = {3: sensor, 19: 1 << (band - 1), 52: "GVAR", 53: "RAW "}
    return made([np.arange(1024) << 5], words, size=2)


@pytest.mark.parametrize(("sensor", "band"), SECOND_ORDER)
def test_the_gvar_imager_against_noaas_other_formula(sensor, band):
    area, (wavenumber, *terms) = imager(sensor, band), SECOND_ORDER[sensor, band]
    gain, space = SCALING[band]
    radiance = (np.arange(1024) - space) / gain
    assert calibrate(area, band, "counts").tolist() == [list(range(1024))]
    assert_allclose(calibrate(area, band, "radiance")[0], radiance)
    kelvin, lit = calibrate(area, band)[0], radiance > 0
    assert_array_equal(np.isfinite(kelvin), lit)
    effective = 1.438833 * wavenumber / np.log(1 + 1.191066e-5 * wavenumber**3 / radiance[lit])
    expected = np.polynomial.Polynomial(terms)(effective)
    assert np.abs(kelvin[lit] - expected)[(expected > 200) & (expected < 320)].max() < 0.1


@pytest.mark.parametrize(
    ("area", "possible"),
    [
        (made(words={3: 32, 52: "VISR", 53: "BRIT"}), "counts, brightness"),
        (made(words={3: 999, 52: "VISR", 53: "BRIT"}), "counts, brightness"),
        (made(words={3: 70, 19: 1, 52: "VISR", 53: "BRIT"}), "counts, brightness"),
        (made(words={3: 101, 19: 1 << 30, 52: "VISR", 53: "BRIT"}), "counts, brightness"),
        (made(words={3: 71, 19: 4, 52: "PRD ", 53: "BRIT"}), "counts, brightness"),
        (made(words={3: 71, 19: 4, 52: "VISR", 53: "BRIT", 57: "PRD "}), "counts, brightness"),
        (imager(71, 1), "counts"),
        (imager(184, 5), "counts"),
        (imager(71, 4), "counts"),
    ],
)
def test_a_calibration_that_cannot_be_given_lists_those_that_can(area, possible):
    for to in ("temperature", "radiance", "albedo"):
        with pytest.raises(bytemap.RequestError, match=f"'{to}'; it can give {possible}$"):
            calibrate(area, to=to)


# NOAA's radiance of count 0 for each visible detector, and its albedo per unit of radiance.
VISIBLE = {
    70: ([-15.955], 1.92979e-3),
    72: ([-15.928], 1.94180e-3),
    74: ([-16.256, -16.134, -16.143, -16.188, -16.192, -16.158, -16.133, -16.279], 1.98808e-3),
    76: ([-16.129, -16.104, -16.121, -16.175, -16.116, -16.205, -16.201, -16.034], 2.01524e-3),
    78: ([-16.736, -16.709, -16.750, -16.793, -16.782, -16.692, -16.687, -16.681], 1.97658e-3),
    180: ([-17.749, -17.744, -17.679, -17.653, -17.785, -17.743, -17.755, -17.594], 1.89544e-3),
    182: ([-17.037, -17.010, -17.002, -17.006, -16.986, -16.971, -16.996, -16.941], 1.88772e-3),
    184: ([-16.971, -17.051, -16.985, -16.977, -17.014, -16.925, -16.955, -16.947], 1.88852e-3),
}


@pytest.mark.parametrize("sensor", VISIBLE)
def test_albedo_from_noaas_constants(sensor):
    biases, factor = VISIBLE[sensor]
    expected = 100 * factor * np.mean(biases) * (1 - np.arange(1024) / 29)
    assert_allclose(calibrate(imager(sensor, 1), to="albedo")[0], expected, 4e-5, 1e-12)
    assert calibrations(imager(sensor, 1)) == {"counts": "1", "albedo": "%"}


@pytest.mark.parametrize("order", "<>")
def test_albedo_from_the_files_block(order):
    # As Gould floats: -16, then 0.5 and 0.75, then 2**-12, then 2**-9.
    block = [-0x42100000] * 8 + [0x40800000, 0x40C00000] * 4 + [0x3E100000] * 8 + [0x3E800000]
    words, options = {3: 70, 19: 1, 52: "GVAR", 53: "RAW "}, {"size": 2, "order": order}
    area = made([[512 << 5]], words, calibration=block, **options)
    assert calibrate(area, to="albedo").item() == 100 * (-16 + 0.625 * 512 + 64) / 512
    empty = made([[500 << 5]], words, calibration=[0], **options)
    assert round(calibrate(empty, to="albedo").item(), 2) == 50.01


@pytest.mark.parametrize("order", "<>")
def test_a_product_of_several_segments(order):
    block = ["RAIN", 0, 20, 10, 110, "IN  ", 10, 0, "TOPS", 0, 99, 0, 255, "KM  ", 1, 0]
    block += ["RAIN", 20, 60, 110, 210, "IN  ", 10, 0]
    words = {3: 71, 19: 4, 52: "PRD ", 53: "BRIT"}
    area = made([[9, 10, 60, 110, 160, 211]], words, order=order, calibration=block)
    assert_allclose(calibrate(area, to="product"), [[NAN, 0, 1, 2, 4, NAN]])
    assert calibrations(area) == {"counts": "1", "product": "inch", "brightness": "1"}
    assert (product_name(area), wavelength(area)) == ("RAIN", None)


@pytest.mark.parametrize(
    ("words", "size", "to"),
    [
        ({3: 33, 19: 128, 52: "VISR", 53: "BRIT"}, 1, "temperature"),
        ({3: 70, 19: 8, 52: "GVAR", 53: "RAW "}, 2, "radiance"),
        ({3: 70, 19: 1, 52: "GVAR", 53: "RAW "}, 2, "albedo"),
        ({3: 55, 19: 512, 22: 7500, 23: 55, 52: "MSAT", 53: "RAW "}, 1, "radiance"),
        ({53: "TEMP", 58: "K   ", 59: 1}, 2, "brightness"),
    ],
)
def test_a_line_of_zeros_has_counts_but_no_measurement(words, size, to):
    area = made([[0, 0, 200], [0, 0, 0], [0, 0, 200], [0, 0, 0]], words, size=size)
    for elements in (None, slice(2)):
        missing = np.isnan(calibrate(area, to=to, elements=elements))
        assert missing.tolist() == [[each] * missing.shape[1] for each in (False, True) * 2]
    assert np.isnan(calibrate(area, to=to, lines=slice(1, None, 2), elements=slice(1))).all()
    assert calibrate(area, to="counts")[1].tolist() == [0, 0, 0]


def test_a_products_line_of_zeros_is_data():
    block = ["ECHO", -30, 75, 0, 105, "dBZ "]
    area = made([[0, 0]], {52: "PRD ", 53: "BRIT"}, calibration=block)
    assert calibrate(area, to="product").tolist() == [[-30, -30]]


def test_vas_channels_in_the_level_map():
    groups = {0: (20, 1, 0, 1000), 1: (38, 1, 9, 2000)}
    prefixes = [vas_prefix(groups, order) for order in ([8, 10], [20, 38], [38, 20])]
    pixels = np.broadcast_to(np.array([13800, 4560])[:, None, None], (2, 3, 1))
    for band_map in ([8, 10], []):
        area = made(pixels, vas_words("VAS ", band_map), size=2, prefixes=prefixes)
        assert area.bands == (8, 10)
        assert calibrate(area, 8, "radiance")[:, 0].tolist() == [100, 100, 3560 / 128]


@pytest.mark.parametrize(
    ("name", "to", "expected"),
    [
        ("prd_ir", "product", [39.22] * 4),
        ("zero_line", "temperature", [280, NAN, 280, 280]),
        ("vas_chan", "temperature", [282.88] * 4),
        ("null_code_doc", "temperature", [280] * 4),
        ("vis_gvar", "albedo", [50.01] * 4),
    ],
)
def test_the_reference_inputs(name, to, expected, shared):
    area = bytemap.open(shared / "inputs" / f"{name}.area")
    assert_allclose(calibrate(area, to=to)[:, 0], expected, 0, 0.005)


@pytest.mark.parametrize(
    ("sensor", "band", "name", "micrometres"),
    [
        (33, 8, "GOES-7 infrared", 11.17),
        (83, 4, "GMS-5", 6.75),
        (85, 2, "MTSAT-2", 10.8),
        (86, 13, "Himawari-8", 10.4),
        (111, 31, "Aqua MODIS", 11.03),
        (184, 5, "GOES-15 imager", None),
    ],
)
def test_sensors_and_wavelengths(sensor, band, name, micrometres):
    area = made(words={3: sensor, 19: 1 << (band - 1)})
    assert (area.sensor, wavelength(area)) == (name, micrometres)

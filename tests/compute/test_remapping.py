import numpy as np
import pyproj
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import bytemap
from bytemap.compute.calibration import calibrate, calibrations
from bytemap.compute.imagery import probe, remap, subset
from bytemap.compute.navigation import navigation
from tests.support.areas import GOES_WORDS, PS_WORDS, made, packed, vas_prefix, vas_words

CUBE = np.arange(1, 97).reshape(2, 6, 8)
INFRARED = {3: 70, 19: 0b1100, 52: "VISR", 53: "BRIT"}
# A degree a pixel, from 50 north and 10 east.
DEGREES = ["RECT", 1, 500000, 1, -100000, 10000, 10000, 6378388]


def test_each_pixel_is_the_one_that_proj_finds():
    area = made(CUBE, INFRARED, order="<", navigation=PS_WORDS, comments=["A CARD"])
    result = remap(area, box=(60, 75, -120, -80), resolution=0.25, bands=[4])
    latitude, longitude = np.meshgrid(np.arange(75, 59.9, -0.25), np.arange(-120, -79.9, 0.25))
    assert_allclose(navigation(result).grid(), [latitude.T, longitude.T], 0, 1e-9)
    stereographic = pyproj.Proj("+proj=stere +lat_0=90 +lat_ts=60 +lon_0=-100 +R=6371200")
    x, y = stereographic(longitude.T, latitude.T)
    line, element = np.rint(-21 - y / 1e5), np.rint(3 + x / 1e5)
    inside = (line >= 0) & (line < 6) & (element >= 0) & (element < 8)
    expected = np.where(inside, 330 - (49 + 8 * line + element) / 2, np.nan)
    assert 0.1 < inside.mean() < 0.9
    assert_array_equal(calibrate(result, 4), expected)
    assert (result.sensor, result.time, result.comments[0]) == (area.sensor, area.time, "A CARD")


def test_by_default_no_pixel_is_skipped():
    result = remap(made(CUBE, INFRARED, navigation=PS_WORDS))
    assert set(result.band(3).compressed()) == set(CUBE[0].flat)
    assert_array_equal(remap(made(CUBE, navigation=DEGREES)).pixels, CUBE)


@pytest.mark.parametrize(
    ("size", "words", "values", "nodata"),
    [
        (1, {3: 33, 52: "VISR", 53: "BRIT"}, np.arange(1, 257) % 200, 200),
        (1, {3: 33, 52: "VISR", 53: "BRIT"}, np.arange(256), 2**16 - 1),
        (2, {3: 70, 19: 8, 52: "GVAR", 53: "RAW "}, np.arange(2**16), 2**31 - 1),
        (4, {}, np.arange(-128, 128), -(2**31)),
    ],
)
def test_what_is_not_covered_differs_from_every_value(size, words, values, nodata, tmp_path):
    fine = ["RECT", 1, 500000, 1, -100000, 100, 100, 6378388]
    area = made(values.reshape(16, -1), words, size=size, navigation=fine)
    box = (49.85, 50.01, 10, 10 + (area.shape[2] - 1) / 100)
    remap(area, box=box, resolution=0.01).save(tmp_path / "map")
    result = bytemap.open(tmp_path / "map")
    assert result.nodata == nodata and calibrations(result) == calibrations(area)
    for each in (result, subset(result), remap(result, box=box, resolution=0.01)):
        for to in calibrations(area):
            assert np.isnan(calibrate(each, to=to)[0]).all()
            assert_array_equal(calibrate(each, to=to)[1:], calibrate(area, to=to))
    assert probe(result, line=0, element=0)["bands"][0]["stored"] is None


def test_missing_lines_stay_missing_but_a_radars_zeros_stay_data():
    pixels, codes = [[5, 6], [0, 0], [7, 8]], [packed([code]) for code in (1, 1, 0)]
    for words, middle in ((INFRARED, [None, None]), ({3: 7}, [0, 0])):
        area = made(pixels, words | {36: 1}, navigation=DEGREES, prefixes=codes)
        assert remap(area).band().tolist() == [[5, 6], middle, [None, None]]


def test_raw_vas_becomes_temperatures():
    orders = [[8, 10], [10, 8], [8]] * 2
    prefixes = [
        vas_prefix({0: (8, 1, line % 2, 100), 1: (10, 1, 9, 20 * line)}, order)
        for line, order in enumerate(orders)
    ]
    area = made(
        CUBE * 99, vas_words("VAS ", [8, 10]), size=2, prefixes=prefixes, navigation=DEGREES
    )
    for band in (8, 10):
        assert_allclose(calibrate(remap(area), band), calibrate(area, band), 0, 5e-5)


def test_a_box_across_the_date_line():
    world = ["RECT", 1, 0, 1, 0, 10000, 10000, 6378388]
    result = remap(made([np.arange(360)], size=2, navigation=world), box=(0, 0, 178, -178))
    assert result.band().tolist() == [[178, 179, 180, 181, 182]]


def test_nothing_behind_the_limb_is_filled():
    area = made(np.ones((146, 153)), {12: 100, 13: 100}, navigation=GOES_WORDS)
    result = remap(area, box=(0, 0, -180, 180), resolution=0.5)
    covered = navigation(result).grid()[1][~result.band().mask]
    # From 42,165 km the horizon is 81.3 degrees from the point below, which is near 75 west.
    assert -156.6 < covered.min() < -155.5


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"resolution": 0}, "resolution is from"),
        ({"resolution": np.nan}, "resolution is from"),
        ({"resolution": 1e-5}, "past the limit"),
        ({"box": (0, 10, 0, 10)}, "no place in that box"),
        ({"box": (67.1, 67.2, -99, -98), "resolution": 1}, "finer resolution"),
        ({"box": (5, 1, 0, 0)}, "south, north, west, east"),
        ({"bands": []}, "none of the 2 bands"),
    ],
)
def test_what_cannot_be_remapped(options, message):
    with pytest.raises(bytemap.RequestError, match=message):
        remap(made(CUBE, navigation=PS_WORDS), **options)


def test_an_area_must_show_the_earth():
    for block, message in ((None, "no navigation"), (GOES_WORDS, "only space")):
        with pytest.raises(bytemap.RequestError, match=message):
            remap(made(navigation=block))

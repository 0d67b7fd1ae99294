import astropy.units as u
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

import bytemap
from bytemap.compute.calibration import calibrate
from bytemap.compute.imagery import make_area, probe, remap, subset
from bytemap.compute.navigation import navigation
from tests.support.areas import (
    GOES_WORDS,
    PS_WORDS,
    area_bytes,
    made,
    opened,
    packed,
    vas_prefix,
    vas_words,
)

CUBE = np.arange(3 * 6 * 8).reshape(3, 6, 8)
WORLD = ["RECT", 1, 900000, 1, 0, 10000, 10000, 6378388]


def test_a_made_area_has_the_specifications_bytes():
    block = {"type": "PS", "pole_line": -20, "pole_element": 4, "true_latitude": 60}
    block |= {"spacing": 100000, "longitude": 100, "radius": 6371200}
    area = make_area(
        CUBE.astype(np.uint16),
        [2, 4, 5],
        navigation=block,
        comments=["A CARD"],
        prefixes={"validity": [9, 9, 0, 9, 9, 9]},
        byte_order="little",
        date="1991-08-19",
        time="18:01:00",
        validity_code=9,
    )
    expected = area_bytes(
        CUBE,
        {19: 0b11010, 25: " " * 32, 36: 9, 52: " " * 8, 57: " " * 8},
        size=2,
        order="<",
        navigation=dict(enumerate(PS_WORDS, 1)) | {121: " " * 32},
        prefixes=[packed([code], "<") for code in (9, 9, 0, 9, 9, 9)],
        comments=["A CARD"],
    )
    assert bytes(area.data) == expected


@pytest.mark.parametrize(("shift", "size"), [(0, 1), (40000, 2), (-70000, 4)])
def test_pillow_reads_what_is_written(shift, size, tmp_path):
    area = make_area(CUBE[0] + shift, validity_code=5, comments=["long " * 30])
    assert (area.pixels.itemsize, len(area.comments)) == (size, 2)
    area.save(tmp_path / "whole")
    subset(area, lines=slice(1, 5), elements=slice(1, None, 3)).save(tmp_path / "part")
    for name, expected in (("whole", CUBE[0]), ("part", CUBE[0, 1:5, 1::3])):
        with Image.open(tmp_path / name) as image:
            assert_array_equal(np.asarray(image), expected + shift)
    with pytest.raises(bytemap.FileError, match="exists"):
        area.save(tmp_path / "whole")


@pytest.mark.parametrize("bands", [[4, 2, 9], [1, 40, 200]])
def test_bands_that_no_band_map_can_hold_get_a_level_map(bands):
    area = make_area(CUBE, bands)
    assert area.bands == tuple(sorted(bands))
    assert [area.band(band).tolist() for band in bands] == CUBE.tolist()


@pytest.mark.parametrize(
    ("pixels", "options", "message"),
    [
        (CUBE / 2, {}, "whole numbers"),
        ([1, 2], {}, r"shape \(2,\)"),
        ([[1], [1, 2]], {}, "one length"),
        ([[2**31]], {}, "do not fit"),
        (np.ma.masked_equal(CUBE, 3), {}, "masked"),
        (CUBE, {"bands": [1, 1, 2]}, "3 different numbers"),
        (CUBE, {"sensr": 3}, "did you mean 'sensor'"),
        (CUBE, {"byte_order": "middle"}, "big or little"),
        (CUBE, {"prefixes": {"validity": [1]}}, "a row for each"),
    ],
)
def test_what_cannot_be_made(pixels, options, message):
    with pytest.raises(bytemap.Error, match=message):
        make_area(pixels, **options)


def test_a_subset_of_each_real_file_keeps_its_values_and_places(shared):
    lines, elements = slice(100, None, 3), slice(37, 500, 2)
    for path in shared.glob("corpus/area/*"):
        area = bytemap.open(path)
        part = subset(area, lines=lines, elements=elements)
        assert_array_equal(part.pixels, area.pixels[:, lines, elements])
        assert_array_equal(part.valid_lines(), area.valid_lines(lines))
        assert_allclose(navigation(part).grid(), navigation(area).grid(lines, elements))
        whole = calibrate(area, to="brightness")
        assert_array_equal(calibrate(part, to="brightness"), whole[lines, elements])
        assert part.comments[:-1] == area.comments
        assert part.comments[-1].startswith("bytemap subset lines=100:")
        start = area.directory["data_offset"]
        assert part.data[256:start] == area.data[256:start]


def test_a_subset_of_bands():
    part = subset(made(CUBE, {19: 0b11010}), bands=[5, 2], step=2)
    assert (part.bands, part.directory["band_map"]) == ((2, 5), 0b10010)
    assert_array_equal(part.pixels, CUBE[::2, ::2, ::2])
    many = make_area(np.arange(40).reshape(40, 1, 1))
    assert subset(many, bands=[3, 37]).band(37).item() == 36


def test_a_subset_of_bands_that_change_places():
    groups = {0: (8, 1, 0, 100), 1: (10, 1, 9, 200), 2: (5, 1, 1, 300)}
    orders = [[5, 8, 10], [10, 5, 8], [8], [10, 8], [5], [8, 10, 5]]
    prefixes = [vas_prefix(groups, order) for order in orders]
    area = made(CUBE * 99, vas_words("VAS ", [5, 8, 10]), size=2, prefixes=prefixes)
    for bands in ([8], [5, 10]):
        part = subset(area, bands=bands)
        assert part.shape == (len(bands), 6, 8)
        for band in bands:
            assert_array_equal(calibrate(part, band), calibrate(area, band))
        assert part.lines[0]["documentation"] == bytes(range(256)) * 2
    with pytest.raises(bytemap.RequestError, match="holds any of these bands"):
        subset(area, lines=slice(4, 5), bands=[8])


def test_a_subset_of_an_area_whose_navigation_follows_its_data():
    data = area_bytes(CUBE[0], {35: 256 + 48}) + packed(PS_WORDS, count=128)
    assert_allclose(
        navigation(subset(opened(data), step=2)).grid(),
        navigation(opened(data)).grid(*[slice(0, 9, 2)] * 2),
    )


@pytest.mark.parametrize(
    "box", [(10, 20, -80, -60), (-5, 5, -77, -76), (60, 90, -180, 180), (-30, 30, -20, 40)]
)
def test_a_box_gives_the_smallest_window_that_holds_it(box):
    area = made(np.zeros((290, 304)), {12: 50, 13: 50}, navigation=GOES_WORDS)
    latitude, longitude = navigation(area).grid()
    inside = (latitude >= box[0]) & (latitude <= box[1])
    lines, elements = np.nonzero(inside & (longitude >= box[2]) & (longitude <= box[3]))
    part = subset(area, box=box)
    assert part.shape == (1, np.ptp(lines) + 1, np.ptp(elements) + 1)
    assert navigation(part).area_to_image(0, 0) == (1 + 50 * lines.min(), 1 + 50 * elements.min())


def test_a_box_across_the_date_line():
    area = made(np.zeros((181, 360)), navigation=WORLD)
    for box in ((-1, 1, 178, -178), (-1, 1, 178, 182)):
        assert navigation(subset(area, box=box)).grid()[1][0].tolist() == [
            178,
            179,
            -180,
            -179,
            -178,
        ]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"lines": slice(6, 9)}, "none of the 6 lines"),
        ({"lines": slice(None, None, -1)}, "step above 0"),
        ({"elements": (1, 3)}, "takes a slice"),
        ({"bands": [7]}, "no band 7"),
        ({"bands": []}, "none of the 3 bands"),
        ({"step": 0}, "from 1"),
        ({"box": (5, 1, 0, 0)}, "south, north, west, east"),
        ({"box": (-50, -40, 0, 10)}, "no pixel"),
    ],
)
def test_what_cannot_be_cut(options, message):
    with pytest.raises(bytemap.RequestError, match=message):
        subset(made(CUBE, navigation=PS_WORDS), **options)


def test_probing():
    words = {3: 70, 6: 41, 7: 11, 12: 2, 19: 0b1101, 52: "VISR", 53: "BRIT"}
    area = made(CUBE, words, navigation=WORLD)
    found = probe(area, latitude=46.8, longitude=12.6)
    assert found == probe(area, line=2, element=3)
    assert (found["image_line"], found["latitude"], found["longitude"]) == (45, 46, 13)
    assert [(each["stored"], each["temperature"]) for each in found["bands"]] == [
        (19, None),
        (67, 296.5),
        (115, 272.5),
    ]
    for where, message in (
        ({"latitude": 0, "longitude": 12}, "outside the 6 lines"),
        ({"latitude": 95, "longitude": 12}, "not in the view"),
        ({"line": 6, "element": 0}, "lines 0 to 5"),
        ({"line": 1}, "give either"),
    ):
        with pytest.raises(bytemap.RequestError, match=message):
            probe(area, **where)
    assert "has no navigation" in probe(made(), line=0, element=0)["navigation"]


def test_bands_past_32_use_the_second_word_of_the_band_map():
    area = make_area(CUBE, [31, 36, 40])
    words = [area.directory[name] for name in ("band_map", "band_map_high", "prefix_size")]
    assert words == [1 << 30, 0b10001000, 0]
    assert subset(area, bands=[40]).band(40).tolist() == CUBE[2].tolist()


def test_a_subset_of_an_area_whose_validity_code_is_the_missing_value():
    area = made(CUBE[0], {36: -0x7F7F7F80, 49: 4}, prefixes=[b"text"] * 6)
    part = subset(area, step=2)
    assert part.band().tolist() == CUBE[0, ::2, ::2].tolist()
    assert part.lines[0]["documentation"] == b"text"


@pytest.mark.parametrize(
    "call",
    [
        lambda area: probe(area, latitude=np.datetime64("1970-03-29"), longitude=2),
        lambda area: probe(area, line=np.timedelta64(1, "s"), element=0),
        lambda area: probe(area, line=1 * u.m, element=0),
        lambda area: navigation(area).to_earth(1 * u.km, 1),
        lambda area: navigation(area).to_image(88 * u.s, 1),
        lambda area: subset(area, box=[85, 89, 0, 5] * u.km),
        lambda area: subset(area, step=np.timedelta64(2, "D")),
        lambda area: subset(area, bands=[1] * u.um),
        lambda area: remap(area, resolution=1 * u.km),
        lambda area: calibrate(area, np.timedelta64(1), "counts"),
        lambda area: make_area(u.Quantity([[1]], u.K, dtype=int)),
        lambda area: make_area([[1]], bands=u.Quantity([4], u.um, dtype=int)),
    ],
)
def test_a_date_or_a_quantity_is_not_taken_for_a_number(call):
    with pytest.raises(bytemap.RequestError):
        call(made(CUBE, navigation=WORLD))

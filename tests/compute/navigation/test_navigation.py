import numpy as np
import pyproj
import pytest

import bytemap
from bytemap.compute.navigation import navigation
from tests.support.areas import (
    GOES_WORDS,
    PS_WORDS,
    assert_same_places,
    gvar_words,
    made,
    reference,
)

MAPS = {
    "PS": PS_WORDS,
    "PS south": ["PS  ", 50, 50, -603000, 40000, -1403000, 6378388, 0, 0, 0, -900000],
    "LAMB": ["LAMB", -120, 50, 300000, 600000, 40000, 950000, 6378388],
    "LAMB tangent": ["LAMB", -120, 50, 250000, 250000, 40000, 100000, 6371200, 0, 0, -1],
    "LAMB south": ["LAMB", 230, 60, -180000, -363000, 50000, 1790000, 6371200, 0, 0, 0, -1],
    "MERC": ["MERC", 50, 50, 0, 80000, 1600000, 6378388],
    "MSAT": ["MSAT", 93060, 0, 0, 0, 1250, -630000],
    "GVAR": gvar_words(w7=2 * 10**8),
}


def located(words):
    return navigation(made(navigation=words))


def test_real_files(shared):
    for each in reference(shared, "real_files")["files"]:
        found = navigation(bytemap.open(shared / "corpus/area" / each["file"]))
        line, element, *place = np.array(
            [[p["line"], p["element"], p["lat"], p["east_lon"]] for p in each["pixels"]], float
        ).T
        assert_same_places(found.to_earth(*found.area_to_image(line, element)), place, 1e-3)
        back = np.array(found.image_to_area(*found.to_image(*place)))
        assert np.nanmax(np.abs(back - (line, element))) < 0.01
        if each["subpoint_lat_east_lon"][0] is not None:
            assert_same_places(found.subsatellite_point, each["subpoint_lat_east_lon"], 1e-4)


def test_goes_against_the_specifications_program(shared):
    for block in reference(shared, "goes_navigation")["blocks"]:
        found = located(block["words"])
        line, element, latitude, west, _ = np.array(block["forward"], float).T
        assert_same_places(found.to_earth(line, element), (latitude, -west), 1e-5)
        latitude, west, line, element, _ = np.array(block["inverse"], float).T
        np.testing.assert_allclose(found.to_image(latitude, -west), (line, element), 0, 1.5)
        point = block["subsatellite_point"]
        assert_same_places(found.subsatellite_point, (point["lat"], -point["west_lon"]), 1e-6)


def test_projections_against_the_reference(shared):
    for block in reference(shared, "projections")["blocks"]:
        found, is_trusted = located(block["words"]), block["trust"] == "forward and inverse"
        line, element, *place = np.array(
            block["forward" if is_trusted else "forward_proj"], float
        ).T
        assert_same_places(found.to_earth(line, element), place, 1e-9)
        if is_trusted:
            *place, line, element = np.array(block["inverse"], float).T
        np.testing.assert_allclose(found.to_image(*place), (line, element), 0, 1e-6)
        assert found.proj == block.get("proj", found.proj)


@pytest.mark.parametrize("name", MAPS)
def test_projections_against_pyproj(name):
    found = located(MAPS[name])
    size = {"MSAT": 5000, "GVAR": 26000}.get(name, 100)
    line, element = np.random.default_rng(1).uniform(1, size, (2, 400))
    place = found.to_earth(line, element)
    grid_mapping = pyproj.CRS.from_cf(found.projection.grid_mapping)
    for projection in (pyproj.Proj(found.proj), pyproj.Proj(grid_mapping)):
        theirs = np.array(projection(*found.to_projection(line, element), inverse=True))[::-1]
        assert_same_places(place, np.where(np.isfinite(theirs), theirs, np.nan), 1e-7)
    seen = np.isfinite(place[0])
    np.testing.assert_allclose(
        np.array(found.to_image(*place))[:, seen], (line[seen], element[seen])
    )


def test_goes_in_earth_centred_coordinates():
    found = located(GOES_WORDS)
    line, element = np.meshgrid(np.linspace(3000, 11000, 7), np.linspace(3000, 12000, 7))
    point = found.to_xyz(line, element)
    globe = f"+a={40683833.48**0.5 * 1000} +b={40410330.18**0.5 * 1000}"
    cartesian = pyproj.Transformer.from_pipeline(f"+proj=cart {globe}")
    longitude, latitude, height = cartesian.transform(*np.array(point) * 1000, direction="INVERSE")
    assert_same_places(found.to_earth(line, element), (latitude, longitude), 1e-9)
    assert np.abs(height).max() < 1e-3
    np.testing.assert_allclose(found.from_xyz(*point), (line, element), 0, 1e-3)
    assert np.isnan(found.from_xyz(*-np.array(point))).all()


def test_the_radius_comes_from_the_file():
    larger = [*PS_WORDS[:-1], 6378388]
    assert located(larger).to_earth(30, 4)[0] - located(PS_WORDS).to_earth(30, 4)[0] > 0.04


@pytest.mark.parametrize("words", [GOES_WORDS, *MAPS.values()], ids=["GOES", *MAPS])
def test_shapes_and_points_with_no_answer(words):
    found = located(words)
    for convert in (found.to_earth, found.to_image):
        assert isinstance(convert(10, 20)[0], float)
        assert convert([[1], [2]], [3, 4, 5])[1].shape == (2, 3)
        assert convert([], [])[0].shape == (0,)
        assert np.isnan(convert([np.nan, 1, np.inf], [1, np.nan, 1])).all()
        with pytest.raises(bytemap.RequestError, match="cannot be broadcast"):
            convert([1, 2], [1, 2, 3])
    assert np.isnan(found.to_image(91, 0)).all()


@pytest.mark.parametrize("words", [GOES_WORDS, MAPS["MSAT"], MAPS["GVAR"]])
def test_a_satellite_does_not_see_space_or_the_far_side(words):
    found = located(words)
    assert np.isnan(found.to_earth(1, 1)).all()
    assert np.isnan(found.to_image(0, found.subsatellite_point[1] + 100)).all()
    line, element = found.to_image(*found.subsatellite_point)
    assert np.isnan(found.to_earth(line, element + np.arange(2e4, 1e6, 1e3))).all()


def test_the_edges_of_maps():
    assert np.isnan(located(MAPS["LAMB"]).to_earth(-200, 50)).all()
    world = located(["RECT", 1, 900000, 1, 0, 10000, 10000])
    assert world.to_earth(181, 271) == (-90, -90)
    assert world.to_image(0, -1) == (91, 360)
    assert np.isnan(world.to_earth([182, 1], [1, 0])).all()
    assert world.to_projection(31, 11) == (10, 60)


def test_a_whole_image_in_blocks():
    words = {6: 1000, 7: 900, 12: 10, 13: 12}
    found = navigation(made(np.zeros((1100, 1000)), words, navigation=GOES_WORDS))
    grid = np.array(found.grid())
    np.testing.assert_allclose(grid[:, 700, 300], found.to_earth(8000, 4500))
    mesh = np.meshgrid(1000 + 10 * np.arange(1100), 900 + 12 * np.arange(1000), indexing="ij")
    np.testing.assert_allclose(found.to_earth(*mesh), grid)
    scattered = [each.ravel()[::997] for each in mesh]
    np.testing.assert_allclose(found.to_earth(*scattered), grid.reshape(2, -1)[:, ::997])
    blocks = list(found.blocks())
    assert len(blocks) == 2
    for rows, *block in blocks:
        np.testing.assert_allclose(block, grid[:, rows])
    np.testing.assert_allclose(found.grid(slice(5, 900, 7), slice(-3, None)), grid[:, 5:900:7, -3:])


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (None, "has no navigation"),
        ([0, 0], "has no navigation"),
        (["    ", 0], "has no navigation"),
        (["MOLL", 1], "'MOLL' is not available"),
        (["TIRO", 1], "'TIRO' is not available"),
        (gvar_words(w3=3), r"compensation \(IMC\) off"),
        (gvar_words(w370=2), "the sounder"),
        (gvar_words(w8=5), "reference orbit"),
        (gvar_words(w11=5), "reference attitude"),
        (gvar_words(w380=0, w382=0), "nadir_cycles"),
        (["GOES", 3291231], "test.area: navigation.semimajor_axis: found 0"),
        (PS_WORDS[:6], "navigation.radius"),
        (["LAMB", 1, 1, 300000, -300000, 1, 1, 1], "hemisphere"),
    ],
)
def test_what_cannot_be_navigated_is_named(words, message):
    with pytest.raises(bytemap.Error, match=message):
        located(words)


def test_no_proj_string_is_given_where_none_fits():
    for words in (GOES_WORDS, gvar_words(w383=3009), ["MERC", 1, 1, 200000, 8000, 0, 6378388]):
        assert located(words).proj is None
        with pytest.raises(bytemap.RequestError, match="no PROJ projection fits"):
            located(words).to_projection(1, 1)


def test_only_an_opened_area_is_navigated(samples):
    for other in ("sample.area", bytemap.open(samples / "sample_deck.txt")):
        with pytest.raises(bytemap.RequestError, match="area"):
            navigation(other)

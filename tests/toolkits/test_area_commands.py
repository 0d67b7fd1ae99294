import json

import numpy as np
import pytest
from PIL import Image

import bytemap
from bytemap.toolkits.plot import figure_of
from tests.support.areas import GOES_WORDS, area_bytes, made, packed, reference


def test_info_and_probe_on_a_real_file(shared, run):
    each = reference(shared, "real_files")["files"][0]
    path, corner, pixel = shared / "corpus/area" / each["file"], *each["pixels"][0:5:4]
    about = json.loads(run("info", path, "--json").stdout)
    assert (about["sensor"], about["time"]) == ("GOES-7 infrared", "1991-08-19T18:01:00")
    assert (about["bands"], about["lines"], about["elements"]) == ([8], 587, 952)
    assert about["resolution"] == {"lines": 4, "elements": 4}
    assert about["comments"] == each["comments"]
    assert [each["latitude"] for each in about["corners"][:2]] == [round(corner["lat"], 4), None]
    result = run("area", "probe", path, "--lat", pixel["lat"], "--lon", pixel["east_lon"], "--json")
    found = json.loads(result.stdout)
    assert (found["line"], found["element"]) == (pixel["line"], pixel["element"])
    assert found["bands"][0]["temperature"] == pixel["spec_temp_k"]


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"navigation": ["TIRO", 1]}, "'TIRO' is not available"),
        ({}, "has no navigation"),
        ({"words": {9: 0}}, "bands:"),
    ],
)
def test_info_does_not_need_navigation_or_pixels(options, said, run, tmp_path):
    (tmp_path / "area").write_bytes(area_bytes(**options))
    result = run("info", tmp_path / "area")
    assert result.exit_code == 0 and said in result.stdout


def test_subset(samples, run, tmp_path):
    command = "area", "subset", samples / "sample.area", tmp_path / "part"
    options = "--lines", "1:4", "--elements", "-4::2", "--bands", "8", "--byte-order", "little"
    assert run(*command, *options).exit_code == 0
    part = bytemap.open(tmp_path / "part")
    assert part.pixels.tolist() == [[[102, 108], [122, 128], [142, 148]]]
    assert part["byte_order"] == "little"
    assert run(*command).exit_code == 1
    assert run(*command, "--box", 66, 68, -101, -99, "--force").exit_code == 0
    assert bytemap.open(tmp_path / "part").shape == (1, 2, 1)


@pytest.mark.parametrize(
    ("arguments", "status"),
    [
        (["probe", "sample.area"], 2),
        (["probe", "sample.area", "--line", 1, "--lat", 1], 2),
        (["probe", "sample.area", "--line", 1, "--element", 1, "--band", 2], 1),
        (["probe", "sample.area", "--lat", "nan", "--lon", "inf"], 1),
        (["probe", "sample_deck.txt", "--line", 1, "--element", 1], 1),
        (["subset", "sample.area", "unwritten", "--lines", "3"], 2),
        (["subset", "sample.area", "unwritten", "--bands", "x"], 2),
        (["subset", "sample.area", "unwritten", "--lines", "::0"], 1),
    ],
)
def test_wrong_calls(arguments, status, samples, run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = run("area", arguments[0], samples / arguments[1], *arguments[2:])
    assert (result.exit_code, result.stdout, list(tmp_path.iterdir())) == (status, "", [])


@pytest.mark.parametrize(
    ("options", "greys"),
    [
        ({"words": {36: 1}}, [[10, 20, 60], [0, 0, 0]]),
        ({"words": {36: 1}, "size": 4}, [[0, 51, 255], [0, 0, 0]]),
        ({"words": {36: 3}, "size": 4}, [[0, 0, 0], [0, 0, 0]]),
        ({"words": {53: "TEMP", 58: "K   ", 59: 1}, "size": 2}, [[255] * 3, [255, 218, 160]]),
    ],
)
def test_a_png_has_the_images_own_size(options, greys, tmp_path):
    prefixes = [packed([1]), packed([2])]
    data = area_bytes([[10, 20, 60], [1, 200, 250]], prefixes=prefixes, **options)
    (tmp_path / "area").write_bytes(data)
    bytemap.convert(tmp_path / "area", tmp_path / "area.png")
    with Image.open(tmp_path / "area.png") as image:
        assert np.asarray(image).tolist() == greys


def test_only_an_image_becomes_a_png(samples, tmp_path):
    with pytest.raises(bytemap.RequestError, match="bytemap plot"):
        bytemap.convert(samples / "sample_deck.txt", tmp_path / "deck.png")


def test_the_plot_has_a_graticule_and_a_colour_bar():
    words = {3: 33, 12: 140, 13: 150, 52: "VISR", 53: "BRIT"}
    axes = figure_of(made(np.full((104, 102), 60), words, navigation=GOES_WORDS)).axes[0]
    assert axes.images[0].get_array().mean() == 300
    assert axes.images[0].colorbar.ax.get_ylabel() == "temperature (K)"
    labels = {text.get_text(): text.get_position() for text in axes.texts}
    assert {"40°N", "20°S", "80°W", "60°W"} <= labels.keys()
    assert labels["40°N"][1] < labels["20°S"][1] and labels["80°W"][0] < 51 < labels["60°W"][0]


@pytest.mark.parametrize(
    "options", [{}, {"navigation": GOES_WORDS}, {"words": {36: 1}, "prefixes": [bytes(4)]}]
)
def test_a_plot_needs_no_earth_in_view_and_no_valid_line(options, run, tmp_path):
    (tmp_path / "area").write_bytes(area_bytes(**options))
    assert run("plot", tmp_path / "area", "-o", tmp_path / "plot.png").exit_code == 0
    with Image.open(tmp_path / "plot.png") as image:
        assert image.format == "PNG"

"""GDAL, through rasterio, judges where an exported image lies."""

import numpy as np
import pytest
import rasterio
import rasterio.warp
from numpy.testing import assert_array_equal

import bytemap
from bytemap.compute.imagery import probe, remap
from bytemap.compute.navigation import navigation
from tests.support.areas import GOES_WORDS, PS_WORDS, gvar_words, made, reference

PIXELS = np.arange(48).reshape(6, 8)


def exported(area, folder, variable="counts"):
    area.save(folder / "area")
    bytemap.convert(folder / "area", folder / "area.nc")
    return rasterio.open(f"netcdf:{folder / 'area.nc'}:{variable}")


def values_at(raster, latitudes, longitudes):
    x, y = rasterio.warp.transform("EPSG:4326", raster.crs, longitudes, latitudes)
    return [value.item() for value in raster.sample(zip(x, y, strict=True))]


@pytest.mark.parametrize(
    ("block", "words"),
    [
        (PS_WORDS, {}),
        ([*PS_WORDS[:3], -600000, *PS_WORDS[4:], 0, 0, 0, -900000], {}),
        (["LAMB", -1200, 500, 300000, 600000, 4000, 950000, 6378388], {}),
        (["MERC", 500, 5, 0, 4000, 1600000, 6378388], {}),
        (["RECT", 1, 400000, 3, 950000, 5000, 5000, 6378388], {}),
        (["RECT", 1, 400000, 3, 950000, -5000, 5000, 6378388], {}),
        (["MSAT", 93060, 120000, 1, 1, 1250, 100000], {6: 1500, 7: 2000, 12: 9, 13: 9}),
        (gvar_words(), {6: 5000, 7: 12000, 12: 8, 13: 4}),
    ],
)
def test_gdal_places_every_projection(block, words, tmp_path):
    area = made(PIXELS, words, navigation=block)
    latitudes, longitudes = navigation(area).grid()
    with exported(area, tmp_path) as raster:
        assert values_at(raster, latitudes.ravel(), longitudes.ravel()) == PIXELS.ravel().tolist()


@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
@pytest.mark.parametrize("block", [None, GOES_WORDS])
def test_an_image_with_no_projection_is_the_right_way_up(block, tmp_path):
    with exported(made(PIXELS, {6: 7000, 7: 7000}, navigation=block), tmp_path) as raster:
        assert raster.crs is None
        assert_array_equal(raster.read(1), PIXELS)


@pytest.mark.parametrize("number", range(6))
def test_gdal_finds_what_probe_gives_in_a_real_file(number, shared, tmp_path):
    area = bytemap.open(
        shared / "corpus/area" / reference(shared, "real_files")["files"][number]["file"]
    )
    located, (_, lines, elements) = navigation(area), area.shape
    window = slice(lines // 3, lines // 3 + 90, 11), slice(elements // 2, elements // 2 + 90, 13)
    latitudes, longitudes = (each.ravel() for each in located.grid(*window))
    expected = [
        probe(area, latitude=latitude, longitude=longitude)["bands"][0]["counts"]
        for latitude, longitude in zip(latitudes, longitudes, strict=True)
    ]
    box = latitudes.min() - 1, latitudes.max() + 1, longitudes.min() - 1, longitudes.max() + 1
    with exported(area if located.proj else remap(area, box=box), tmp_path) as raster:
        assert values_at(raster, latitudes, longitudes) == expected


def test_tibet(shared, tmp_path):
    area = bytemap.open(shared / "corpus/area/topo_nh.area")
    found = probe(area, latitude=33, longitude=88)["bands"][0]
    assert (found["counts"], int(found["product"]), found["product_name"]) == (214, 5374, "ELEV")
    with exported(area, tmp_path, "product") as raster:
        assert values_at(raster, [33], [88]) == [pytest.approx(found["product"])]


def test_an_export_is_compressed(shared, tmp_path):
    source = shared / "corpus/area/cmx3g8_wv_1998.260_0745_mcidas.ara"
    bytemap.convert(source, tmp_path / "area.nc")
    assert (tmp_path / "area.nc").stat().st_size < 2 * source.stat().st_size

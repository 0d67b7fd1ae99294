"""Navigating and remapping a made-up GOES full disk, against PROJ and GDAL."""

import numpy as np
import pyproj
import rasterio.warp

from bytemap.compute.imagery import make_area, remap
from bytemap.compute.navigation import navigation
from tools.benchmarks.harness import Case, Peer
from tools.made_up_goes import GVAR, SPIN_SCAN


def full_disk(block, size, line_resolution, element_resolution, **corner):
    pixels = np.random.default_rng(1).integers(1, 256, (size, size), np.uint8)
    return make_area(
        pixels,
        navigation=block,
        line_resolution=line_resolution,
        element_resolution=element_resolution,
        **corner,
    )


def agree_within(degrees):
    def agree(ours, theirs):
        """Near the limb a slight difference of the view moves a pixel far, so that is left out."""
        longitude, latitude = theirs
        inner = np.hypot(ours[0], ours[1] + 75) < 60
        assert inner.mean() > 0.4
        assert np.abs(ours[0] - latitude)[inner].max() < degrees
        assert np.abs(ours[1] - longitude)[inner].max() < degrees

    return agree


def case(work, area, proj, x, y, degrees):
    inverse, grid = pyproj.Proj(proj), np.meshgrid(x, y)
    peer = Peer("pyproj, inverse geos", lambda: inverse(*grid, inverse=True), target=1)
    return Case(work, lambda: navigation(area).grid(), [peer], agree_within(degrees))


def remap_case(area, proj, x, y, step=0.05):
    across, down = x[1] - x[0], y[1] - y[0]
    source = rasterio.Affine(across, 0, x[0] - across / 2, 0, down, y[0] - down / 2)
    target = rasterio.Affine(step, 0, -125 - step / 2, 0, -step, 50 + step / 2)

    def warp():
        return rasterio.warp.reproject(
            area.pixels[0],
            np.zeros((round(100 / step) + 1,) * 2, np.uint8),
            src_transform=source,
            src_crs=proj,
            dst_transform=target,
            dst_crs="EPSG:4326",
        )[0]

    def agree(ours, theirs):
        """GDAL interpolates positions to an eighth of a pixel, so it takes some neighbours."""
        assert (ours == theirs).mean() > 0.8

    return Case(
        "Remap a GVAR disk to 4 million pixels",
        lambda: remap(area, box=(-50, 50, -125, -25), resolution=step).pixels[0],
        [Peer("rasterio, approximate warp", warp)],
        agree,
    )


def cases(folder, size=1820):
    indices = np.arange(size)
    area = full_disk(SPIN_SCAN, size, 8, 8, first_element=365)
    lines, elements = navigation(area).area_to_image(indices, indices)
    # PROJ has no orbit, so it gets the ideal satellite that the block describes nearly.
    height = 42165e3 - 6378388
    x = height * np.radians(18.375 / 15287) * (elements - 7644.5)
    y = height * np.radians(20 / 14567) * (7285 - lines)
    proj = f"+proj=geos +lon_0=-75 +h={height} +ellps=intl +sweep=y"
    yield case("Latitude and longitude, 3.3 million GOES-7 pixels", area, proj, x, y, 0.01)

    area = full_disk(GVAR, size, 6, 11, first_line=2430, first_element=5330)
    located = navigation(area)
    x, y = located.to_projection(*located.area_to_image(indices, indices))
    yield case("Latitude and longitude, 3.3 million GVAR pixels", area, located.proj, x, y, 1e-8)
    yield remap_case(area, located.proj, x, y)

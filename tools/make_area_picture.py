"""Draws docs/images/area.png: `bytemap plot` of a made-up infrared picture of the whole Earth.

Run it as `python -m tools.make_area_picture`.
"""

import io
from pathlib import Path

import numpy as np
from PIL import Image

from bytemap.compute.imagery import make_area
from bytemap.compute.navigation import navigation
from bytemap.toolkits.plot import figure_of
from tools.made_up_goes import SPIN_SCAN

TARGET = Path(__file__).resolve().parents[1] / "docs" / "images" / "area.png"
SIZE, RESOLUTION = 660, 20
GRATICULE, COAST, SPACE = (255, 213, 74), (53, 224, 255), (16, 24, 43)
# Latitude, longitude, radius in degrees, and twist in radians.
STORMS = [(24, -62, 7, 6), (46, -105, 15, 4), (-44, -52, 16, -4), (-48, -108, 13, -4.5)]


def cloud_noise(latitude, longitude, chance):
    """Waves of every size, about 1 in strength."""
    total = 0
    for wavenumber in np.geomspace(0.07, 3.5, 260):
        heading, phase = chance.uniform(0, 2 * np.pi, 2)
        along = latitude * np.sin(heading) + 0.75 * longitude * np.cos(heading)
        total = total + np.sin(wavenumber * along + phase) * wavenumber**-0.5
    return total / np.nanstd(total)


def temperatures(latitude, longitude):
    place, storminess = longitude + 1j * latitude, 0
    for north, east, radius, twist in STORMS:
        offset = place - (east + 1j * north)
        nearness = np.exp(-np.abs(offset) / radius)
        place = place + offset * (np.exp(-1j * twist * nearness**1.5) - 1)
        storminess = storminess + 2.6 * nearness**2
    belts = 0.9 * np.exp(-(((latitude - 6) / 4) ** 2)) - 0.5 * np.cos(np.radians(latitude) * 3.2)
    noise = cloud_noise(place.imag, place.real, np.random.default_rng(7))
    cloud = np.clip((noise + belts + storminess - 0.1) / 3, 0, 1) ** 1.1
    surface = 302 - 42 * np.sin(np.radians(latitude)) ** 2
    return surface + cloud * (200 - surface)


def made_up_area():
    words = {
        "navigation": SPIN_SCAN,
        "sensor": 33,
        "date": "1990-09-01",
        "time": "18:00:00",
        "source_type": "VISR",
        "calibration_type": "BRIT",
        "first_line": 700,
        "first_element": 100,
        "line_resolution": RESOLUTION,
        "element_resolution": RESOLUTION + 3,
    }
    blank = make_area(np.zeros((SIZE, SIZE), np.uint8), **words)
    kelvin = temperatures(*navigation(blank).grid())
    grey = np.where(kelvin < 242, 418 - kelvin, 660 - 2 * kelvin)
    area = make_area(np.nan_to_num(grey, nan=255).astype(np.uint8), [8], **words)
    area.name = "A made-up image"
    return area


def palette():
    """Greys, and their blends with the colours of the lines, which keep the file small."""
    greys = np.linspace(0, 255, 111)[:, None].repeat(3, axis=1)
    greys[greys > 248] = 255  # Pillow matches colours coarsely, and the paper must stay white.
    blends = [
        greys[::10] + share * (colour - greys[::10])
        for colour in (GRATICULE, COAST)
        for share in np.arange(1, 7) / 6
    ]
    image = Image.new("P", (1, 1))
    image.putpalette(np.concatenate([greys, *blends, [SPACE]]).round().astype(np.uint8).tobytes())
    return image


if __name__ == "__main__":
    figure, drawn = figure_of(made_up_area(), coastlines=True), io.BytesIO()
    figure.savefig(drawn, format="png", bbox_inches="tight")
    TARGET.parent.mkdir(exist_ok=True)
    picture = Image.open(drawn).convert("RGB").quantize(palette=palette(), dither=Image.Dither.NONE)
    picture.save(TARGET, optimize=True)

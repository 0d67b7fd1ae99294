"""Whatever is done with a changed file gives a result or a `bytemap.Error`, and no warning."""

import contextlib
import random

import numpy as np
import pytest

import bytemap
from bytemap.compute.calibration import calibrate, calibrations
from bytemap.compute.imagery import probe, subset
from bytemap.compute.navigation import navigation
from bytemap.io.json import text as json_text
from bytemap.toolkits.summary import summary
from tests.support.areas import (
    GOES_WORDS,
    PS_WORDS,
    area_bytes,
    gvar_words,
    opened,
    packed,
    vas_prefix,
    vas_words,
)

CUBE = np.arange(24).reshape(2, 3, 4)
DISK = {6: 5000, 7: 7000}
VAS = {"size": 2, "prefixes": [vas_prefix({0: (8, 1, 9, 1280), 4: (22, 2, 1, 640)}, [8, 10])] * 3}
GREY = {3: 33, 52: "VISR", 53: "BRIT"}
LAMBERT = ["LAMB", -1200, 500, 300000, 600000, 4000, 950000, 6378388]
RECTILINEAR = ["RECT", 5, 350000, 7, 950000, 400, 500, 6378388, 0, 0, 0, 4, 4, 4, 4]
FILES = {
    "VAS": area_bytes(CUBE * 999, vas_words("VAS ", [8, 10]) | DISK, navigation=GOES_WORDS, **VAS),
    "AAA": area_bytes(
        CUBE * 999, vas_words("AAA ", [8, 10]), navigation=LAMBERT, calibration=[9] * 117, **VAS
    ),
    "GVAR": area_bytes(
        CUBE * 999, {3: 70, 19: 12, 52: "GVAR", 53: "RAW "} | DISK, size=2, navigation=gvar_words()
    ),
    "MSAT": area_bytes(
        CUBE[0],
        {3: 55, 6: 2000, 7: 2000, 19: 128, 22: 7000, 23: 50, 52: "MSAT", 53: "RAW "},
        navigation=["MSAT", 93060, 120000, 1, 1, 1250, 100000],
    ),
    "PNG": area_bytes(CUBE[0], GREY, navigation=PS_WORDS, png=True, comments=["A CARD"]),
    "MERC": area_bytes(CUBE, GREY, navigation=["MERC", 5, 5, 100000, 4000, 1600000, 6378388]),
    "RECT": area_bytes(CUBE, GREY, size=4, navigation=RECTILINEAR),
}
EXTREMES = [0, 1, -1, 2, 4, 255, 256, 900000, 2**16, 2**31 - 1, -(2**31), -2139062144]


def calibrated(area):
    return [calibrate(area, area.bands[0], name) for name in calibrations(area, area.bands[0])]


def navigated(area):
    located = navigation(area)
    return located.grid(), located.to_image([0, 40, 90], [-75, 0, 180])


USES = [
    lambda area: area.pixels.sum(),
    calibrated,
    navigated,
    lambda area: "".join(json_text.pieces(summary(area))),
    lambda area: probe(area, line=0, element=0),
    lambda area: subset(area, step=2, bands=area.bands[-1:]).pixels,
]


def successes(data, lenient):
    area, count = opened(data, lenient), 0
    for use in USES:
        with contextlib.suppress(bytemap.Error):
            use(area)
            count += 1
    return count


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", FILES)
def test_changed_words_and_bytes(kind, rounds=50):
    data, chance = FILES[kind], random.Random(kind)
    assert successes(data, False) == len(USES)
    busy = [*range(0, 256, 4), *(at for at in range(0, len(data) - 3, 4) if any(data[at : at + 4]))]
    counts = set()
    for _ in range(rounds):
        changed = bytearray(data)
        for at in chance.sample(busy, chance.choice([1, 2, 4, 8])):
            if chance.random() < 0.6:
                changed[at : at + 4] = packed([chance.choice(EXTREMES)])
            else:
                changed[at + chance.randrange(4)] = chance.randrange(256)
        counts.add(successes(bytes(changed), chance.random() < 0.3))
    assert {0, len(USES)} <= counts


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("lenient", [False, True])
def test_a_compressed_area_cut_at_any_length_gives_no_pixels(lenient):
    data = FILES["PNG"]
    # The last 4 bytes are the checksum of a chunk that holds nothing.
    for size in [*range(0, 768, 37), *range(768, len(data) - 4)]:
        assert successes(data[:size], lenient) < len(USES)

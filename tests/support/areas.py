"""Areas packed word by word from the specification's tables, without the schema."""

import io
import json
import struct

import numpy as np
from PIL import Image

import bytemap
from bytemap.files.opening import wrap

PS_WORDS = ["PS  ", -20, 4, 600000, 100000, 1000000, 6371200]


def packed(words, order=">", count=None):
    """Words from a list, or from a mapping of word numbers. Text stays as it is."""
    numbered = words if isinstance(words, dict) else dict(enumerate(words, 1))
    data = bytearray(4 * (count or max(numbered)))
    for number, word in numbered.items():
        raw = word.encode() if isinstance(word, str) else struct.pack(f"{order}i", word)
        data[4 * (number - 1) : 4 * (number - 1) + len(raw)] = raw
    return bytes(data)


def area_bytes(
    pixels=((1, 2, 3, 4),),
    words=None,
    *,
    size=1,
    order=">",
    navigation=None,
    calibration=None,
    prefixes=None,
    comments=(),
    png=False,
):
    """`pixels` is by (line, element) or (band, line, element); `words` go by their numbers."""
    planes = np.array(pixels, order + {1: "u1", 2: "u2", 4: "i4"}[size], ndmin=3)
    prefixes = prefixes or [b""] * planes.shape[1]
    lines = [prefix + planes[:, line].T.tobytes() for line, prefix in enumerate(prefixes)]
    blocks = [
        packed(block, order, 640 if isinstance(block, dict) and block[1] == "GVAR" else 128)
        if block
        else b""
        for block in (navigation, calibration)
    ]
    directory = {
        2: 4,
        4: 91231,
        5: 180100,
        6: 1,
        7: 1,
        11: size,
        12: 1,
        13: 1,
        9: planes.shape[1],
        10: planes.shape[2],
        14: len(planes),
        15: len(prefixes[0]),
        34: 256 + len(b"".join(blocks)),
        35: 256 * bool(navigation),
        63: (256 + len(blocks[0])) * bool(calibration),
        64: len(comments),
        **(words or {}),
    }
    cards = "".join(comment.ljust(80) for comment in comments).encode()
    head = packed(directory, order, 64) + b"".join(blocks)
    if not png:
        return head + b"".join(lines) + cards
    stream = io.BytesIO()
    Image.frombytes("L", (len(lines[0]), len(lines)), b"".join(lines)).save(stream, "png")
    return head + cards + stream.getvalue()


def opened(data, lenient=False):
    return wrap(memoryview(data), bytemap.load_schema("area"), "test.area", lenient)


def made(*arguments, **options):
    return opened(area_bytes(*arguments, **options))


def vas_prefix(groups, levels, order=">", code=7):
    """The 636 bytes of a VAS prefix. `groups` gives (channel, spins, delta f, y) by their slots."""
    slots = b"".join(struct.pack(f"{order}4H", *groups.get(slot, (0,) * 4)) for slot in range(13))
    start = struct.pack(f"{order}i", code) + bytes(range(256)) * 2
    return start + packed([86100, 120005, 401], order) + slots + bytes(levels).ljust(4, b"\0")


def vas_words(source, bands):
    band_map = sum(1 << (band - 1) for band in bands)
    return {3: 31, 19: band_map, 36: 7, 49: 512, 50: 116, 51: 4, 52: source, 53: "RAW "}


def gvar_words(**changes):
    """An imager at 75 west with motion compensation on. Changes are named as `w370`."""
    words = {1: "GVAR", 2: "E001", 3: 131, 6: -13089969, 128: "MORE", 129: "GVAR", 256: "MORE"}
    words |= {370: 1, 380: 4, 381: 2, 382: 3068, 383: 3068, 384: "MORE", 512: "MORE"}
    return words | {int(name[1:]): word for name, word in changes.items()}


# A made-up GOES near 75 degrees west.
GOES_WORDS = [
    *("GOES", 3374001, 1000, 1, 740101, 0, 4216500, 300, 100, 25265, 0, 0, 895900, 100000, 7285),
    *(600000, 200000, 801821, 182230, 15288, 100, -200, 50),
]


def reference(shared, name):
    return json.loads((shared / "reference" / f"area_{name}.json").read_text())


def assert_same_places(found, expected, tolerance):
    """Pairs of latitudes and longitudes. NaN must be in the same places."""
    found, expected = np.array(found, float), np.array(expected, float)
    assert np.array_equal(np.isnan(found), np.isnan(expected))
    assert np.isfinite(found).any()
    assert np.nanmax(np.abs((found - expected + 180) % 360 - 180)) <= tolerance

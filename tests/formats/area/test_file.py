import hashlib
import struct
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import bytemap
from tests.support.areas import (
    GOES_WORDS,
    PS_WORDS,
    area_bytes,
    gvar_words,
    made,
    opened,
    packed,
    reference,
    vas_prefix,
    vas_words,
)

CUBE = np.arange(24).reshape(2, 3, 4)
MISSING = -0x7F7F7F80
each_order = pytest.mark.parametrize("order", "<>")


def test_real_files_have_the_reference_pixels(shared):
    files = reference(shared, "real_files")["files"]
    assert {each["file"] for each in files} == {p.name for p in shared.glob("corpus/area/*")}
    for each in files:
        area = bytemap.open(shared / "corpus/area" / each["file"])
        big_endian = area.pixels.astype(area.pixels.dtype.newbyteorder(">"))
        assert hashlib.sha256(big_endian.tobytes()).hexdigest() == each["pixel_sha256"]
        assert list(area.pixels.shape) == each["shape"]
        assert area.bands == (each["band"],)
        assert f"{area.time}Z" == each["nominal_time"]
        assert area.comments == each["comments"]
        assert np.flatnonzero(~area.valid_lines()).tolist() == each["invalid_lines"]
        assert area.is_compressed == each["png_compressed"]


@each_order
@pytest.mark.parametrize("png", [False, True])
@pytest.mark.parametrize(("size", "shift"), [(1, 200), (2, 60000), (4, -70000)])
def test_pixels_of_each_size(order, size, shift, png):
    prefixes = [packed([code], order) for code in (9, 0, 9)]
    area = made(CUBE + shift, {36: 9}, size=size, order=order, prefixes=prefixes, png=png)
    assert area.pixels.tolist() == (CUBE + shift).tolist()
    assert area.valid_lines().tolist() == [True, False, True]
    assert area.band(2).tolist() == [
        (CUBE[1, 0] + shift).tolist(),
        [None] * 4,
        (CUBE[1, 2] + shift).tolist(),
    ]


def test_a_band_is_chosen_by_its_number():
    area = made(CUBE, {19: 0b1010})
    assert area.bands == (2, 4)
    assert area.band(4).tolist() == CUBE[1].tolist()
    assert area.band(4, slice(1, None), slice(0, 4, 2)).tolist() == [[16, 18], [20, 22]]
    for band in (3, None, "4"):
        with pytest.raises(bytemap.RequestError, match="choose from 2, 4"):
            area.band(band)


@pytest.mark.parametrize(
    ("places", "words", "bands"),
    [
        (1, {19: 0}, (1,)),
        (1, {19: 8, 20: -1}, (4,)),
        (2, {19: 0b1110}, (2, 3)),
        (3, {19: -(1 << 30), 20: 8}, (31, 32, 36)),
        (1, {19: 0, 20: 2}, (34,)),
        (1, {19: 0, 20: -1}, (1,)),
        (2, {19: 4, 20: MISSING}, (3, 4)),
        (33, {19: -1, 20: 0b100}, (*range(1, 33), 35)),
        (70, {19: -1, 20: -1}, tuple(range(1, 71))),
    ],
)
def test_band_maps(places, words, bands):
    assert made(np.zeros((places, 1, 4)), words).bands == bands


def test_the_level_map_rules_line_by_line():
    maps = [bytes([2, 4, 0, 0]), bytes([4, 2, 0, 0]), bytes([4, 0, 0, 0])]
    for band_map in (0b1010, 0):
        area = made(CUBE, {19: band_map, 51: 4}, prefixes=maps)
        assert area.bands == (2, 4)
        assert area.band(2).tolist() == [[0, 1, 2, 3], [16, 17, 18, 19], [None] * 4]
        assert area.band(4).tolist() == [[12, 13, 14, 15], [4, 5, 6, 7], [8, 9, 10, 11]]


def test_a_single_band_may_leave_its_level_map_empty():
    assert made(words={19: 4, 51: 4}, prefixes=[bytes(4)]).band(3).tolist() == [[1, 2, 3, 4]]


@pytest.mark.parametrize("documentation", [0, 8, 400])
def test_the_prefix_size_is_trusted_over_the_sum_of_its_parts(documentation):
    data = area_bytes(words={36: 5, 49: documentation}, prefixes=[packed([5]) + b"abcdefgh"])
    assert opened(data).band().tolist() == [[1, 2, 3, 4]]
    assert opened(data).schema.build(opened(data).read()) == data


@pytest.mark.parametrize(
    ("word", "day"), [(91231, "1991-08-19"), (100137, "2000-05-16"), (2008045, "2008-02-14")]
)
def test_dates(word, day):
    assert str(made(words={4: word}).time) == f"{day}T18:01:00"


def test_an_unknown_sensor_navigation_or_date_does_not_stop_the_pixels():
    area = made(words={3: 999, 4: 91400}, navigation=["MOLL", 1, 2])
    assert (area.sensor, str(area.time)) == ("sensor 999", "NaT")
    assert area.pixels.tolist() == [[[1, 2, 3, 4]]]
    assert made(words={3: 184}).sensor == "GOES-15 imager"


@pytest.mark.parametrize(("word", "value"), [(14, 0), (15, -4), (11, 3), (9, -1), (10, -1)])
def test_a_bad_word_is_named(word, value, run, tmp_path):
    (tmp_path / "bad").write_bytes(area_bytes(words={word: value}))
    result = run("info", tmp_path / "bad")
    assert result.exit_code == 1
    assert f"W{word}" in result.stderr and f"found {value}" in result.stderr


def test_a_window_of_a_full_disk_reads_only_that_window(tmp_path):
    lines, elements = 14568, 15288
    with (tmp_path / "disk").open("wb") as stream:
        stream.write(area_bytes(words={9: lines, 10: elements})[:256])
        stream.seek(256 + 7000 * elements + 9000)
        stream.write(b"\x2a")
        stream.truncate(256 + lines * elements)
    area = bytemap.open(tmp_path / "disk")
    tracemalloc.start()
    window = area.band(1, slice(7000, 7010), slice(9000, 9010))
    view = area.pixels
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert window[0, 0] == window.sum() == 42
    assert peak < 1 << 20
    assert np.shares_memory(view, np.asarray(area.data)) and not view.flags.writeable


@pytest.mark.parametrize("png", [False, True])
def test_threads_share_an_area_and_its_pixels_outlive_it(png, tmp_path):
    (tmp_path / "area").write_bytes(area_bytes(CUBE, png=png))
    with bytemap.open(tmp_path / "area") as area, ThreadPoolExecutor(4) as pool:
        assert list(pool.map(lambda _: area.band(2).sum(), range(16))) == [CUBE[1].sum()] * 16
        pixels = area.pixels
    assert pixels.tolist() == CUBE.tolist()
    with pytest.raises(bytemap.FileError, match="closed"):
        area.band(2)


def test_lenient_reading_gives_the_whole_lines_of_a_cut_file():
    area = opened(area_bytes(CUBE)[:-3], lenient=True)
    assert area.pixels.tolist() == CUBE[:, :2].tolist()
    assert area.faults


def test_a_png_that_would_expand_too_far_is_refused_unread():
    with pytest.raises(bytemap.ParseError, match="expand to 4000000, past the limit"):
        _ = made(words={9: 2000, 10: 2000}, png=True).pixels
    padded = area_bytes(words={9: 20000, 10: 20000}, png=True) + bytes(1 << 20)
    with pytest.raises(bytemap.ParseError, match="past the limit of 268435456"):
        _ = opened(padded).pixels


def test_a_png_of_another_size_or_with_a_changed_byte_is_refused(run, tmp_path):
    with pytest.raises(bytemap.ParseError, match=r"4 by 1 pixels, expected .* 4 by 2"):
        _ = made(words={9: 2}, png=True).pixels
    data = bytearray(area_bytes(png=True))
    data[-20] ^= 1
    (tmp_path / "area").write_bytes(data)
    result = run("check", tmp_path / "area")
    assert result.exit_code == 1 and "the PNG stream is damaged" in result.output


def test_a_png_with_sound_checksums_and_too_few_rows_is_refused():
    one, three = (area_bytes([[1, 2, 3, 4]] * rows, png=True) for rows in (1, 3))
    spliced = three[: three.index(b"IDAT") - 4] + one[one.index(b"IDAT") - 4 :]
    with pytest.raises(bytemap.ParseError, match="found 1 rows, expected 3"):
        _ = opened(spliced).pixels


def memo(words):
    return dict(enumerate(words, 1)) | {121: "A MEMO OF THE NAVIGATION BLOCK  "}


def twin(kind, order):
    """One area of each kind, with a different number in most of its words."""
    pixels, avhrr = CUBE * 32 + 256, {49: 8, 50: 40, 51: 8, 52: "TIRU", 53: "RAW "}
    vas = [vas_prefix({3: (8, 1, 9, 1280), 0: (22, 2, 1, 640)}, [8, 10], order)] * 3
    options = {
        "GOES": {"navigation": memo(GOES_WORDS), "words": {25: "SOME TEXT", 46: 91231, 37: 258}},
        "GVAR": {"navigation": gvar_words(w67=12345, w369=74514372), "calibration": [1, 2, 3]},
        "MSAT": {"navigation": ["MSAT", 93060, 1, 0, 0, 1250], "words": {3: 55, 22: 7, 37: 9}},
        "TIRO": {
            "navigation": memo(["TIRO", 6191231, 120000, 1, 910819, 0, 722000]),
            "words": avhrr,
            "prefixes": [b"\1\x20" * 4 + packed(range(10), order) + b"\1\2" + bytes(6)] * 3,
        },
        **{name: {"navigation": memo([name, *PS_WORDS[1:]])} for name in ("PS  ", "LAMB", "MERC")},
        "RECT": {"navigation": memo(["RECT", 1, 2, 3, 4, 5, 6])},
        "MOLL": {"navigation": memo(["MOLL", 1, 2, 3])},
        "PRD": {"words": {52: "PRD "}, "calibration": ["ELEV", -12458, 8791, 0, 255, "M   ", 1]},
        "PRD segments": {
            "words": {52: "PRD "},
            "calibration": [
                "RH  ",
                0,
                50,
                0,
                99,
                "%   ",
                1,
                7,
                "RH  ",
                50,
                99,
                99,
                255,
                "%\0\0\0",
                1,
            ],
        },
        "MSG": {
            "navigation": ["MSGT", 55680],
            "calibration": ["MSGT 9.6149E+03 1.3397E+03\0\0 9.9"],
        },
        "names among numbers": {
            "words": {21: "ABCD", 22: 5},
            "navigation": {1: "ABIN", 2: 65, 5: "SWEP", 128: "MORE"},
            "calibration": {1: "ABIN", 2: 7, 3: "a remark of some length.", 9: 65, 10: -3},
        },
        "floats that look like text": {
            "calibration": [0x41424344, *[0x42C80001] * 9] + [0x40616263] * 8
        },
        "VAS": {"words": vas_words("VAS ", [8, 10]), "prefixes": vas},
        "VAS of 4 bytes": {"words": vas_words("VAS ", [8, 10]), "prefixes": vas, "size": 4},
        "AAA": {
            "words": vas_words("AAA ", [8, 10]),
            "prefixes": vas,
            "calibration": range(32, 149),
        },
    }[kind]
    return area_bytes(pixels, **{"size": 2, "order": order, "comments": ["A CARD"]} | options)


@pytest.mark.parametrize(
    "kind",
    [
        "GOES",
        "GVAR",
        "MSAT",
        "TIRO",
        "PS  ",
        "LAMB",
        "MERC",
        "RECT",
        "MOLL",
        "PRD",
        "PRD segments",
        "MSG",
        "names among numbers",
        "floats that look like text",
        "VAS",
        "VAS of 4 bytes",
        "AAA",
    ],
)
def test_a_change_of_byte_order_swaps_numbers_and_leaves_text(kind, run, tmp_path):
    for start, end, name in (("<", ">", "big"), (">", "<", "little")):
        (tmp_path / "source").write_bytes(twin(kind, start))
        assert (
            run("convert", tmp_path / "source", tmp_path / name, "--byte-order", name).exit_code
            == 0
        )
        assert (tmp_path / name).read_bytes() == twin(kind, end)


@pytest.mark.parametrize("size", [1, 2])
def test_a_compressed_area_keeps_its_values_in_the_other_order(size, tmp_path):
    (tmp_path / "source").write_bytes(area_bytes(CUBE, size=size, png=True, comments=["A CARD"]))
    bytemap.convert(tmp_path / "source", tmp_path / "target", byte_order="little")
    area = bytemap.open(tmp_path / "target")
    assert area.pixels.tolist() == CUBE.tolist()
    assert (area["byte_order"], area.comments, area.is_compressed) == (
        "little",
        ["A CARD"],
        size == 1,
    )


def test_real_files_return_from_the_other_order(shared, tmp_path):
    for path in shared.glob("corpus/area/*"):
        area = bytemap.open(path)
        other = {"big": "little", "little": "big"}[area["byte_order"]]
        area.save(tmp_path / "other", byte_order=other, overwrite=True)
        swapped = bytemap.open(tmp_path / "other")
        assert np.array_equal(swapped.pixels, area.pixels)
        swapped.save(tmp_path / "back", byte_order=area["byte_order"], overwrite=True)
        assert (tmp_path / "back").read_bytes() == path.read_bytes()


def test_sensor_words_have_names():
    words = {1: "TIRO", 7: 722950, 13: 2048, 14: 54100, 46: -1, 53: 166667, 54: 2500}
    block = made(navigation=words)["navigation"]
    names = "semimajor_axis samples sample_angle direction fine_line_interval sample_interval"
    assert [block[name] for name in names.split()] == [7229.5, 2048, 0.0541, -1, 166667, 25e-6]
    scan = made(words={3: 56, 37: 11, 38: 12, 39: 13}).directory["sensor_scan"]
    assert (scan["south_line"], scan["east_element"], scan["longitude"]) == (11, 12, 13)
    tip = {49: 196, 52: "TIRU", 53: "RAW "}
    area = made(words=tip, size=2, prefixes=[struct.pack(">98H", *range(0, 98 * 32, 32))])
    assert area.prefixes()["documentation"].tolist() == [list(range(98))]
    vas = made(words=vas_words("VAS ", [8]), size=2, prefixes=[vas_prefix({5: (8, 2, 3, 4)}, [8])])
    assert vas.prefixes()["groups.y_sub_z"][0, 5] == 4
    assert (str(vas.prefixes()["date"][0]), vas.prefixes()["scan"][0]) == ("1986-04-10", 401)


@pytest.mark.parametrize("png", [False, True])
@pytest.mark.parametrize("size", [1, 4])
def test_the_missing_value_is_no_validity_code(size, png, tmp_path):
    prefixes = [b"text" + bytes(levels) for levels in ([2, 4, 0, 0], [4, 2, 0, 0], [2, 4, 0, 0])]
    area = made(CUBE, {19: 10, 36: MISSING, 49: 4, 51: 4}, size=size, prefixes=prefixes, png=png)
    area.save(tmp_path / "little", byte_order="little")
    for each in (area, bytemap.open(tmp_path / "little")):
        assert each.band(2).tolist() == [[0, 1, 2, 3], [16, 17, 18, 19], [8, 9, 10, 11]]
        assert each.lines[0]["documentation"] == b"text"
    assert area.schema.build(area.read()) == bytes(area.data)
    assert made(words={36: MISSING}, prefixes=[bytes(4)]).valid_lines().all()

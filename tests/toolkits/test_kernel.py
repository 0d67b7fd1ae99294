import json

import pytest
import spiceypy

from tests.support.spice import arrays_in_spice, binary_by_spice, comments_in_spice, loaded


@pytest.fixture
def corpus(shared):
    return shared / "corpus/spice"


@pytest.fixture
def listed(run):
    def segments(*arguments):
        result = run("kernel", "summary", *arguments, "--json")
        assert result.exit_code == 0, result.stderr
        return json.loads(result.stdout)["segments"]

    return segments


@pytest.mark.parametrize(
    ("name", "clock", "spacecraft"),
    [
        ("old_text/cook_01.tc", "cook_01.tsc", -77),
        ("old_text/cook_02.tc", "cook_01.tsc", -77),
        ("transfer/CKmerge_type3.plt_1_sliced_-77001.xfr", "mk00062b.tsc", -77),
        ("transfer/vg2_jup_qmw_na_fc-32100_t2_0_sliced_-32100.xc", "vg200022.tsc", -32),
        ("transfer/vo2_sedr_ck2_0_sliced_-30000.xc", "vo2_fict.tsc", -30),
        ("ck/insight_ida_enc_190929_191120_v1.bc", "nsy_sclkscet_00018.tsc", -189),
        ("ck/mro_hga_psp_210705_210717p.big.bc", "MRO_SCLKSCET.00101.65536.tsc", -74),
    ],
)
def test_a_ck_has_the_sclk_and_utc_of_spice(name, clock, spacecraft, corpus, listed, tmp_path):
    path, text_kernels = corpus / name, [corpus / "text" / clock, corpus / "text/naif0012.tls"]
    rows = listed(path, *text_kernels)
    arrays = arrays_in_spice(path if "ck/" in name else binary_by_spice(path, tmp_path / "ck"))
    with loaded(*text_kernels):
        for row, (_, doubles, integers, _) in zip(rows, arrays, strict=True):
            assert (row["instrument"], row["type"]) == (integers[0], integers[2])
            for end, ticks in zip(("start", "stop"), memoryview(doubles).cast("d"), strict=True):
                assert row[f"{end}_sclk"] == spiceypy.scdecd(spacecraft, ticks)
                et = spiceypy.sct2e(spacecraft, ticks)
                assert row[f"{end}_utc"] == spiceypy.et2utc(et, "ISOC", 3)


@pytest.mark.parametrize(
    ("options", "numbers"),
    [
        (["--instrument", "-77001"], [1, 2]),
        (["--instrument", "-77002"], []),
        (["--utc", "1990 NOV 27 00:05"], [1]),
        (["--utc", "1990-331//00:13 * Dec 1990"], [2]),
        (["--sclk", "1/593340:68:5:0"], [1, 2]),
        (["--sclk", "1 593341 * 1 600000", "--spacecraft", "Galileo"], [2]),
    ],
)
def test_choosing_segments_of_a_ck(options, numbers, corpus, listed):
    rows = listed(corpus / "old_text/cook_01.tc", corpus / "text/cook_01.tsc", *options)
    assert [row["number"] for row in rows] == numbers


def test_a_ck_without_its_clock_shows_ticks_and_says_why(corpus, run):
    result = run("kernel", "summary", corpus / "old_text/cook_01.tc")
    assert "tick 4319435080.0" in result.stdout and "clock kernel" in result.stderr
    result = run("kernel", "summary", corpus / "old_text/cook_01.tc", "--utc", "Jan 1990")
    assert result.exit_code == 1 and "load a spacecraft clock kernel" in result.stderr


def test_an_spk_by_body_and_time(corpus, run, listed):
    path = corpus / "old_text/cook_01.tsp"
    assert len(listed(path)) == 21
    result = run("kernel", "summary", path, "--body", "galileo", "--utc", "1990 FEB 10")
    with loaded(corpus / "text/naif0012.tls"):
        start, stop = spiceypy.et2utc([-312496731.3191655, -311698969.7620115], "C", 3)
    assert result.stdout.splitlines() == [
        "Segment identifier: NAIF Source Ephemeris TEST/0.",
        "Body:               -77 GALILEO ORBITER",
        "Center:             2 VENUS BARYCENTER",
        f"From UTC:           {start}",
        f"To UTC:             {stop}",
        "Reference:          DE-125",
        "SPK type:           1",
    ]


def test_the_kind_of_an_old_file_can_be_stated(corpus, listed):
    assert "body" in listed(corpus / "old_text/cook_01.tc", "--kind", "spk")[0]


def test_a_type_that_gives_no_states_is_listed(corpus, listed):
    assert [row["type"] for row in listed(corpus / "spk/spherex.bsp")] == [10]


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("pck/lunar_de403s_pa_v0.bpc", [], "of kind PCK"),
        ("text/naif0012.tls", [], "not a DAF"),
        ("spk/spherex.bsp", ["--sclk", "1"], "no spacecraft clock"),
        ("spk/spherex.bsp", ["--utc", "Jan 1989 * Jan 1988"], "stops before it starts"),
    ],
)
def test_what_cannot_be_listed(name, options, message, corpus, run):
    result = run("kernel", "summary", corpus / name, *options)
    assert result.exit_code == 1 and message in result.stderr


def test_comments(corpus, run):
    path = corpus / "spk/mro_psp60.big.bsp"
    assert run("kernel", "comments", path).stdout == comments_in_spice(path)


def test_info_gives_the_bodies_and_the_size_of_the_text(corpus, run):
    path = corpus / "transfer/c2065022.spice_0.xsp"
    about = json.loads(run("info", path, "--json").stdout)
    assert (about["kind"], about["form"], about["size"]) == ("SPK", "transfer", path.stat().st_size)
    assert [(row["body"], row["types"]) for row in about["bodies"]] == [
        ("VOYAGER 2 (-32)", [1]),
        ("JUPITER BARYCENTER (5)", [2]),
        ("SUN (10)", [2]),
        ("EUROPA (502)", [3]),
    ]

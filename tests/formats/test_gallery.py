"""Real files of formats that a schema alone describes, and made-up files of their other variants."""

import io
import struct
import wave

import numpy as np
import pytest

import bytemap
from bytemap.engine.records import Records
from tests.support.trees import plain, stripped, through_json
from tools.samples import gallery as made_up

NAMES = "sp3 mpcorb iers-finals ccsds pcap segy grib1 vicar dbase png jpl-de rinex-nav rinex-obs"


@pytest.mark.parametrize("name", NAMES.split())
def test_each_file_is_recognised_checks_and_survives_json(shared, tmp_path, name):
    paths = sorted((shared / "gallery" / name).iterdir())
    assert paths
    for path in paths:
        named = "ccsds" if name == "ccsds" else None
        with bytemap.open(path, named) as file:
            assert file.schema.name == name
            file.check(lambda found: pytest.fail(str(found.error)))
        bytemap.convert(path, tmp_path / "dump.json", schema=named, overwrite=True)
        bytemap.convert(tmp_path / "dump.json", tmp_path / "back", overwrite=True)
        assert (tmp_path / "back").read_bytes() == path.read_bytes()


def test_sp3(shared):
    table = bytemap.read_table(shared / "gallery/sp3/igs19362.sp3c", record="position")
    assert (len(table), table["satellite"][0], table["x"][0]) == (3072, "G01", 9950.635414)
    assert table["time"][-1] == np.datetime64("2017-02-14T23:45")
    assert np.isnan(table["clock"]).sum() == 96
    for name, rows in {"example-c-2.sp3": 52, "minimal.sp3d": 116}.items():
        assert len(bytemap.read_table(shared / "gallery/sp3" / name, record="position")) == rows


@pytest.mark.parametrize("form", ["csv", "parquet"])
def test_sp3_positions_build_their_file_with_its_velocities(shared, tmp_path, form):
    source = shared / "gallery/sp3/example-c-2.sp3"
    bytemap.convert(source, tmp_path / f"positions.{form}", record="position")
    bytemap.convert(tmp_path / f"positions.{form}", tmp_path / "back")
    lines = [
        [each.rstrip() for each in path.read_text().splitlines()[22:]]
        for path in (source, tmp_path / "back")
    ]
    assert lines[0] == lines[1]


def test_mpcorb(shared):
    table = bytemap.read_table(shared / "gallery/mpcorb/MPCORB.excerpt.DAT", record="orbit")
    assert (len(table), table["designation"][0], table["a"][0]) == (4, "00001", 2.7676569)
    assert (table["epoch"][0], table["flags"].dtype.kind, table["flags"][0]) == (
        np.datetime64("2020-05-31"),
        "i",
        0,
    )


def test_a_damaged_first_orbit_is_not_taken_for_the_preamble(samples):
    data = (samples / "sample_mpcorb.txt").read_bytes().replace(b"0.0750000", b"0.07S0000")
    with pytest.raises(bytemap.ParseError, match=r"orbits\[0\].e"):
        bytemap.load_schema("mpcorb").parse(data)


def test_iers_finals(shared):
    table = bytemap.read_table(shared / "gallery/iers-finals/finals.daily", record="day")
    first = [table[name][0] for name in ("date", "mjd", "x", "ut1_utc")]
    assert (len(table), first) == (181, [np.datetime64("2011-04-09"), 55660, -0.043325, -0.2207251])


@pytest.fixture
def table_of(shared):
    def read(pattern, record, schema=None):
        (path,) = (shared / "gallery").glob(pattern)
        return bytemap.read_table(path, schema, record=record)

    return read


def rebuilt_table(data, record):
    """The table of a made-up file, which must also be recognised and come back through JSON."""
    with bytemap.open(data) as file:
        assert file.schema.build(through_json(file.schema.parse(data))) == data
        file.check(lambda found: pytest.fail(str(found.error)))
    return bytemap.read_table(data, record=record)


def test_ccsds(table_of):
    table = table_of("ccsds/*", "packet", "ccsds")
    sizes = [6 + len(data) for data in table["data"][table["apid"] == 394]]
    assert (len(table), sizes) == (101, [76] * 39)


def test_pcap(table_of):
    table = table_of("pcap/*", "packet")
    assert (len(table), sum(map(len, table["data"]))) == (43, 25091)
    assert table["time"][0] == np.datetime64("2004-05-13T10:17:07.311224")
    table = rebuilt_table(made_up.capture(">", 0xA1B23C4D), "packet")
    assert table["time"][0] == np.datetime64("2033-05-18T03:33:20.000250")


def test_segy(table_of):
    sums = {"f3": 780251, "1.": -26121, "example": 2537, "ld": -8464, "planes": 1.96672326e-4}
    for name, total in sums.items():
        samples = table_of(f"segy/{name}*", "trace")["samples"]
        assert samples.sum(dtype=float) == pytest.approx(total, rel=1e-8)
    assert table_of("segy/f3*", "trace")["samples"].shape == (414, 75)


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize(("code", "form"), {2: "i", 3: "h", 5: "f", 6: "d", 8: "b"}.items())
def test_segy_traces_of_any_type_and_length(order, code, form):
    rows = [(3, struct.pack(f"{order}3{form}", 1, -2, 3)), (1, struct.pack(order + form, 4))]
    data = made_up.traces(rows, code, order, "ascii", fixed=0)
    samples = np.ma.masked_invalid(rebuilt_table(data, "trace")["samples"])
    assert samples.tolist() == [[1, -2, 3], [4, None, None]]
    assert bytemap.load_schema("segy").parse(data)["header"]["text"][0] == "C 1 MADE UP"


def test_grib1(table_of):
    first, second = (table_of(f"grib1/{name}*", "message") for name in ("CMC", "regular"))
    assert (first["values"].shape, second["values"].shape) == ((1, 12825), (1, 496))
    assert first["values"].sum() == pytest.approx(284436.96825, abs=1e-4)
    assert second["values"].sum() == 144626.283203125
    assert first["time"][0] == np.datetime64("2010-05-24")


def test_grib1_with_a_bitmap_a_constant_field_and_padding():
    data = made_up.field(b"\xb0\0", 5, (1, 2, 4)) + b"\0G\0" + made_up.field(b"", 0, (0,) * 4)
    values = rebuilt_table(data, "message")["values"]
    np.testing.assert_allclose(values, [[27.05, 27.1, 27.2, np.nan], [27] * 4], rtol=1e-15)


def test_vicar(table_of):
    pixels = table_of("vicar/*", "line")["pixels"]
    assert (pixels.shape, pixels.sum()) == ((800, 800), 4780366)
    for keywords, form in {"'FULL' INTFMT='HIGH'": ">3i", "'DOUB' REALFMT='RIEEE'": "<3d"}.items():
        table = rebuilt_table(made_up.picture(f"FORMAT={keywords}", form), "line")
        assert table["pixels"].tolist() == [[1, 2, 3], [100, 200, -300]]


def test_dbase(table_of):
    people, edit = table_of("dbase/people*", "row"), table_of("dbase/edit*", "row")
    assert (people["NAME"][0], people["BIRTHDATE"][0]) == ("Alice", np.datetime64("1987-03-01"))
    assert people["deleted"].tolist() == ["", "", "*"]
    assert (len(edit), edit["BKG_KEY"][0], edit["MEDIANRENT"][0]) == (663, "060750179029", 647)
    moons = rebuilt_table(made_up.moons(), "row")
    columns = [moons[name].tolist() for name in ("RADIUS", "VISITS", "ICY")]
    assert columns == [[120.5, -1.5], [3, None], [True, None]]


def moons_with(old, new):
    """The first row with a cell replaced, often enough to be read by columns."""
    data = made_up.moons()
    header, row = data[:-53], data[-53:-27].replace(old, new)
    return changed(header, 4, bytes([200])) + row * 200 + b"\x1a"


@pytest.mark.parametrize(
    ("name", "old", "new", "value"),
    [
        *(("RADIUS", b" 120.5", each, None) for each in (b"******", bytes(6), b"   ***", b" " * 6)),
        *(("VISITS", b" 3T", each + b"T", None) for each in (b"**", bytes(2))),
        *(("FOUND", b"20310304", each * 8, None) for each in (b"0", b"\0", b" ", b"*")),
        *(("ICY", b"T", each, True) for each in (b"Y", b"y", b"t")),
        *(("ICY", b"T", each, False) for each in (b"N", b"n", b"F")),
        *(("ICY", b"T", each, None) for each in (b"?", b"\0")),
    ],
)
def test_dbase_placeholders_are_missing_and_y_is_true(name, old, new, value):
    data = moons_with(old, new)
    assert bytemap.load_schema("dbase").parse(data)["rows"][0][name] is value
    cells = rebuilt_table(data, "row")[name].tolist()
    assert {each if each == each else None for each in cells} == {value}


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("RADIUS", b" 120.5", b"   1,5"),
        ("RADIUS", b" 120.5", b"  1***"),
        ("VISITS", b" 3T", b"3xT"),
        ("FOUND", b"20310304", b"20311304"),
        ("ICY", b"T", b"J"),
    ],
)
def test_a_dbase_value_that_cannot_be_read_is_an_error(name, old, new):
    with pytest.raises(bytemap.ParseError, match=rf"rows\[0\]\.{name}"):
        bytemap.read_table(moons_with(old, new), "dbase", "row")


def test_a_new_dbase_file_needs_no_sizes():
    tree = {"header": {"columns": [{"name": "A", "type": "N", "length": 3}]}, "rows": [{"A": 5}]}
    header = struct.pack("<B3xI2H20x11sc4xB15x", 3, 1, 65, 4, b"A", b"N", 3)
    assert bytemap.load_schema("dbase").build(tree) == header + b"\r   5\x1a"


def test_png_is_edited(shared, table_of):
    from PIL import Image

    assert table_of("png/*", "chunks")["type"][[0, 9]].tolist() == ["IHDR", "IEND"]
    schema, (path,) = bytemap.load_schema("png"), (shared / "gallery/png").iterdir()
    tree = schema.parse(path.read_bytes())
    with Image.open(path) as image:
        assert (tree["chunks"][0]["width"], tree["chunks"][0]["height"]) == image.size
    tree["chunks"][1] = {"type": "zTXt", "keyword": "Title", "text": "Edited"}
    with Image.open(io.BytesIO(schema.build(tree))) as image:
        assert image.info["Title"] == "Edited"
        image.verify()


@pytest.mark.parametrize("width", [1, 2, 3, 4])
@pytest.mark.parametrize("channels", [1, 2])
def test_wav_is_what_python_writes(width, channels):
    frames = np.array([[1, 2], [3, 100], [127, 0]])[:, :channels] * (1 if width == 1 else -width)
    raw = b"".join(int(each).to_bytes(width, "little", signed=True) for each in frames.flat)
    with wave.open(stream := io.BytesIO(), "wb") as sound:
        sound.setparams((channels, width, 8000, 0, "NONE", ""))
        sound.writeframes(raw)
    assert rebuilt_table(stream.getvalue(), "frame")["samples"].tolist() == frames.tolist()
    riff = {
        "format": {"channels": channels, "rate": 8000, "bits": 8 * width},
        "data": {"frames": [{"samples": each} for each in frames]},
    }
    with wave.open(io.BytesIO(bytemap.load_schema("wav").build({"riff": riff}))) as sound:
        assert (sound.getsampwidth(), sound.readframes(9)) == (width, raw)


def test_jpl_de(table_of):
    for name, expected in {"405": (4, 156, 149597870.691), "430": (2, 572, 149597870.7)}.items():
        blocks, constants = (table_of(f"jpl-de/*{name}", each) for each in ("block", "constant"))
        (au,) = constants["value"][constants["name"] == "AU"]
        assert (len(blocks), len(constants), au) == expected
        assert blocks["mars"].shape[1:] == (1, 3, 11)
        # The first coefficients are about where the planet is.
        assert 1.38 < np.linalg.norm(blocks["mars"][0, 0, :, 0]) / au < 1.67
    assert table_of("jpl-de/*405", "block")["start"][0] == 2440368.5


def test_rinex_nav(table_of):
    for name, (rows, total) in {"brdc": (420, 2164555.9158325), "146": (7, 36075.7458973)}.items():
        table = table_of(f"rinex-nav/{name}*", "ephemeris")
        assert (len(table), table["sqrt_a"].sum()) == (rows, pytest.approx(total, abs=1e-6))
    assert (table["prn"][0], table["time"][0]) == (30, np.datetime64("2018-06-22T08"))


def test_rinex_obs(table_of):
    for name, expected in {"demo": (22, 537937003.343), "146": (38, 831117622.244)}.items():
        ranges = table_of(f"rinex-obs/{name}*", "observation")["C1"]
        assert (np.isfinite(ranges).sum(), np.nansum(ranges)) == pytest.approx(expected, abs=1e-4)


def test_rinex_obs_with_many_types_and_satellites_is_read_by_columns(monkeypatch):
    types = [f"{kind}{band}" for kind in "CLDS" for band in "125"]
    data = made_up.ranges(types, (25, 3, 13)).replace(b"\n", b"\r\n")
    rebuilt_table(data, "observation")
    monkeypatch.setattr(Records, "_with_parsed", lambda *_: pytest.fail("rows were parsed"))
    table = bytemap.read_table(data, record="observation")
    numbers = [number for count in (25, 3, 13) for number in range(1, count + 1)]
    assert table["satellite"].tolist() == [f"G{number:02}" for number in numbers]
    assert table["S5"].tolist() == [1000 * number + 11.5 for number in numbers]
    assert table["time"][-1] == np.datetime64("2031-03-04T00:01")


@pytest.mark.parametrize("form", ["csv", "parquet"])
@pytest.mark.parametrize(
    ("name", "record"),
    {
        "capture.pcap": "packet",
        "traces.sgy": "trace",
        "field.grib": "message",
        "picture.vic": "line",
        "moons.dbf": "row",
        "tone.wav": "frame",
        "planets.999": "block",
        "broadcast.31n": "ephemeris",
        "ranges.31o": "observation",
    }.items(),
)
def test_a_table_builds_its_file_again(samples, tmp_path, name, record, form):
    bytemap.convert(source := samples / f"sample_{name}", tmp_path / f"t.{form}", record=record)
    bytemap.convert(tmp_path / f"t.{form}", tmp_path / "back")
    with bytemap.open(source) as file:
        trees = [file.schema.parse(each.read_bytes()) for each in (source, tmp_path / "back")]
    assert plain(stripped(trees[0])) == plain(stripped(trees[1]))


def changed(data, offset, new):
    return data[:offset] + new + data[offset + len(new) :]


def test_a_constant_grib1_field_may_be_large_but_not_huge():
    constant = made_up.field(b"", 0, ())
    values = rebuilt_table(changed(constant, 42, struct.pack(">2H", 720, 361)), "message")["values"]
    assert (values.shape, values.min(), values.max()) == ((1, 720 * 361), 27, 27)
    with pytest.raises(bytemap.ParseError, match="too many empty items"):
        bytemap.read_table(changed(constant, 42, b"\xf0\0" * 2), record="message")


@pytest.mark.parametrize(
    ("language", "encoding", "name"),
    [(0, "latin-1", "Ève"), (2, "cp850", "Ève"), (0x57, "cp1252", "€"), (0xC9, "cp1251", "Луна")],
)
def test_dbase_text_is_in_the_code_page_of_the_header(language, encoding, name):
    data = made_up.moons().replace(b"Made up", name.encode(encoding).ljust(7))
    assert rebuilt_table(changed(data, 29, bytes([language])), "row")["NAME"][0] == name


def test_a_distant_orbit_keeps_its_thousands(samples):
    data = (samples / "sample_mpcorb.txt").read_bytes()
    line = data.rindex(b"\n", 0, -1) + 1
    assert rebuilt_table(changed(data, line + 91, b"1234.5678901"), "orbit")["a"][1] == 1234.5678901


def test_a_rinex_minute_of_60_is_the_next_hour():
    table = rebuilt_table(made_up.broadcast().replace(b"  2  0  0.0", b" 23 60  0.0"), "ephemeris")
    assert table["time"][0] == np.datetime64("2031-03-05")


def test_png_text_keeps_its_blanks_and_a_wav_file_its_tag():
    schema = bytemap.load_schema("png")
    tree = schema.parse(made_up.dot())
    tree["chunks"][1] = {"type": "tEXt", "keyword": "Title", "text": "Two "}
    assert b"Title\0Two " in (data := schema.build(tree))
    assert schema.parse(data)["chunks"][1]["text"] == "Two "
    assert len(rebuilt_table(made_up.tone() + b"TAGMade up", "frame")) == 2


def test_segy_revision_2_is_read_if_it_is_laid_out_as_revision_1():
    data = changed(changed(made_up.traces(), 3500, b"\2\0"), 3520, (3600).to_bytes(8))
    assert rebuilt_table(data, "trace")["samples"][1, 2] == -118.625


TWO_LINES_EACH = made_up.ranges(("C1", "L1", "D1", "S1", "C2", "L2"), (2,))
REFUSED = {
    "only observations in RINEX 1 and 2": (made_up.ranges().replace(b"2.11", b"3.04").replace(b" 31  3", b"> 2031 3"), "observation"),
    "only navigation messages of GPS in RINEX 1 and 2": (made_up.broadcast().replace(b"2.11", b"3.04"), "ephemeris"),
    r"observations\[1\].*found the end of the file": (b"".join(TWO_LINES_EACH.splitlines(True)[:-2]), "observation"),
    "L2.*the rest of the number": (TWO_LINES_EACH[:-6], "observation"),
    "fit_interval.*the rest of the number": (made_up.broadcast()[:-5], "ephemeris"),
    "compressed images": (made_up.picture("FORMAT='HALF' COMPRESS='BASIC'")[:-5], "line"),
    "simple packing": (changed(changed(made_up.field(), 71, b"\x40"), 78, b"\x40"), "message"),
    "as many types as it counts": (made_up.ranges().replace(b"2    C1", b"1    C1"), "observation"),
    "more rows follow": (changed(made_up.moons(), 4, b"\1"), "row"),
    "extensions of revision 2": (changed(made_up.traces(), 3500, b"\2\0\0\1\0\0\0\0\0\1"), "trace"),
    "never filled in": (changed(changed(made_up.tone(), 4, b"\x24"), 40, b"\0"), "frame"),
    "frame_size is too small": (changed(made_up.tone(), 32, b"\2"), "frame"),
    "the size or the span": (changed(made_up.planets(), 2668, struct.pack("<d", 16)), "block"),
}  # fmt: skip


@pytest.mark.parametrize("message", REFUSED)
def test_what_would_give_wrong_values_is_refused(message):
    data, record = REFUSED[message]
    with pytest.raises(bytemap.ParseError, match=message):
        bytemap.read_table(data, record=record)


def test_a_rinex_file_that_lacks_its_last_line_is_read_with_a_warning():
    with pytest.warns(bytemap.BytemapWarning, match="may be cut"):
        table = bytemap.read_table(
            b"".join(TWO_LINES_EACH.splitlines(True)[:-1]), record="observation"
        )
    np.testing.assert_array_equal(table["L2"], [1005.5, np.nan])

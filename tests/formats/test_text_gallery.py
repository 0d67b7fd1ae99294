"""Real SP3, MPCORB and IERS files, read by their schemas alone."""

import numpy as np
import pytest

import bytemap


@pytest.mark.parametrize("name", ["sp3", "mpcorb", "iers-finals"])
def test_each_file_is_recognised_checks_and_survives_json(shared, tmp_path, name):
    paths = sorted((shared / "gallery" / name).iterdir())
    assert paths
    for path in paths:
        with bytemap.open(path) as file:
            assert file.schema.name == name
            file.check(lambda found: pytest.fail(str(found.error)))
        bytemap.convert(path, tmp_path / "dump.json", overwrite=True)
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

"""Opening, addressing, fields, tables and checks."""

import gzip
import json
import random
import zipfile
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import bytemap
from bytemap import storage
from tests.support.dastcom import NUMBERS, dast5, dcom5, numbers, patch, write_set


def zipped(dat, method=zipfile.ZIP_DEFLATED):
    root = dat.parents[1]
    with zipfile.ZipFile(root / "dastcom5.zip", "w", method) as archive:
        archive.writestr("dastcom5/doc/dastcom5.map", "not a database")
        for path in dat.iterdir():
            archive.write(path, path.relative_to(root))
    return root / "dastcom5.zip"


@pytest.mark.parametrize("order", "<>")
def test_every_way_in_reaches_the_whole_set(tmp_path, order):
    dat = write_set(tmp_path, order)
    for path in (tmp_path, dat.parent, dat, *dat.iterdir(), zipped(dat)):
        with bytemap.open(path) as database:
            assert numbers(database[number] for number in NUMBERS) == NUMBERS
            assert database[2]["EC"] == 0.25
            assert numbers(database.find("Halley")) == [2, 90000032, 90000033]


def test_files_may_be_renamed_and_gzipped(dat):
    (dat / "dast5_le.dat").rename(dat / "rocks")
    (dat / "dcom5.gz").write_bytes(gzip.compress(dcom5()))
    (dat / "dcom5_le.dat").unlink()
    (dat / "dastcom.idx").rename(dat / "names.IDX")
    for path in (dat, dat / "rocks", dat / "dcom5.gz"):
        assert numbers(bytemap.open(path).find("1000036")) == [90000032, 90000033]
        assert bytemap.open(path)[1]["NAME"] == "Prima"


def test_two_sets_in_a_folder(dat):
    for kind, content in (("dast5", dast5(">")), ("dcom5", dcom5(">"))):
        (dat / f"{kind}_le.dat").rename(dat / f"old_{kind}")
        (dat / f"new_{kind}").write_bytes(content)
    assert bytemap.open(dat / "new_dcom5").database.parts[0].name == str(dat / "new_dast5")
    with pytest.raises(bytemap.FormatError, match=r"several files .*new_dast5, .*old_dast5"):
        bytemap.open(dat)


@pytest.mark.parametrize("number", [0, -1, 4, 50000000, 50000003, 90000031, 90000036, 10**30])
def test_a_number_outside_the_zones_lists_them(dat, number):
    zones = (
        "numbered asteroids 1-3, unnumbered asteroids 50000001-50000002, comets 90000032-90000035"
    )
    for path in (dat, dat / "dcom5_le.dat"):
        with pytest.raises(
            bytemap.RequestError, match=f"no record {number}; the zones are {zones}"
        ):
            bytemap.open(path)[number]


def test_a_lone_file_works_and_says_what_is_absent(dat, run, tmp_path):
    lone = (dat / "dast5_le.dat").rename(tmp_path / "lone")
    file = bytemap.open(lone)
    assert numbers(file.find("HALLEY")) == [2] and numbers(file.find("a899 of")) == [1]
    assert numbers(file.find("^2013", regex=True)) == [50000001, 50000002]
    with pytest.raises(bytemap.RequestError, match="no comet file was found"):
        file[90000033]
    for command in ("info", "check", "dump"):
        assert run(command, lone).exit_code == 0
    assert "the set has no asteroid file" in run("check", dat).output
    assert numbers(bytemap.open(dat).find("1P")) == [90000032, 90000033]


def test_scanning_by_zone(dat):
    database = bytemap.open(dat)
    assert [(zone.first, zone.last, zone.bias) for zone in database.zones] == [
        (1, 3, -1),
        (50000001, 50000002, 49999996),
        (90000032, 90000035, 90000030),
    ]
    assert numbers(database) == NUMBERS
    assert numbers(database.records("unnumbered")) == NUMBERS[3:5]
    assert database.table(zone=3)["NO"].tolist() == NUMBERS[5:]
    with pytest.raises(bytemap.RequestError, match="look a name up with find"):
        database["Halley"]
    assert 3 in database and 4 not in database
    with pytest.raises(bytemap.RequestError, match="a zone is 1, 2 or 3"):
        database.table(zone=4)


def test_fields_by_label_code_and_alias(dat):
    database = bytemap.open(dat)
    asteroid, comet = database[np.int64(3)], database[90000035]
    assert asteroid["A1"] == pytest.approx(1.3453e-8, rel=1e-7, abs=0)
    assert (asteroid["H"], asteroid["M1"], asteroid["OBSFRST"]) == (None, None, None)
    assert asteroid["EC"] == asteroid["ec"] == asteroid[807] == asteroid["807"] == 0.5
    assert asteroid["ASTNAM"] == asteroid["NAME"] == asteroid[14] == "Tertia (T.+)"
    assert (comet["COMNAM"], comet["COMNT2"], comet["COMNT4"], comet[8]) == ("Fracta", "", "", None)
    assert [asteroid.unit(key) for key in ("A1", 809, "M1", "EC")] == ["au/d^2", "au", "mag", ""]
    assert "H" in asteroid and "M1" not in asteroid and asteroid.get("nonsense", 5) == 5
    assert dict(asteroid)["PER"] == pytest.approx(2**1.5, rel=1e-4)
    assert asteroid == database[3] != comet
    for key, message in (("ECC", "did you mean 'EC'"), (999, "no field has the code 999")):
        with pytest.raises(bytemap.Error, match=message):
            asteroid[key]


def test_comet_numbers(dat):
    database = bytemap.open(dat)
    assert [record["COMNUM"] for record in database.records(3)] == [1, 1, None, 73]
    assert database.table()["COMNUM"].tolist() == [None] * 5 + [1, 1, None, 73]


def test_one_table_over_both_kinds(dat):
    table = bytemap.read_table(dat)
    assert table["NO"].tolist() == NUMBERS and table["ZONE"].tolist() == [1, 1, 1, 2, 2, 3, 3, 3, 3]
    assert np.isnan(table["M1"]).tolist() == [True] * 5 + [False] * 4
    assert table["SPTYPT"].mask.tolist() == [False] * 5 + [True] * 4
    assert np.isnan(table["SRC"]).sum(axis=1).tolist() == [10] * 5 + [0] * 4
    assert (table.info["QR"].unit, table.info["M1"].unit) == ("au", "mag")
    for row, record in enumerate(bytemap.open(dat)):
        for label in record.keys() - {"SRC"}:
            value = table[row][label]
            wanted = record[label]
            wanted = pytest.approx(wanted, rel=1e-14) if isinstance(wanted, float) else wanted
            assert (None if value != value else value) == wanted


def test_tables_by_kind_code_macro_and_condition(dat):
    database = bytemap.open(dat)
    assert len(bytemap.read_table(dat, record="comet", columns=["COMNT2"])["COMNT2"]) == 4
    assert len(bytemap.read_table(dat / "dast5_le.dat")) == 5
    assert database.table(columns=[14, "qr"]).columns == ["NAME", "QR"]
    assert database.table("asteroid", [-3]).columns[:3] == ["A", "EC", "IN"]
    assert database.table(where="QR < 1.3 and H < 22")["NO"].tolist() == [2, 50000001]
    assert database.table(columns=["M1"], where="zone == 1")["M1"].shape == (3,)
    assert len(database.table(where="EC > 7")) == 0
    pieces = list(database.chunks(columns=["NAME", "IPYR"], rows=2))
    assert list(map(len, pieces)) == [2, 2, 1, 2, 2]
    assert len({(piece["NAME"].dtype, piece["IPYR"].dtype) for piece in pieces}) == 1
    parts = [read() for read in reversed(database._partitions(rows=4))]
    assert [part["NO"].tolist() for part in parts] == [NUMBERS[5:], NUMBERS[4:5], NUMBERS[:4]]
    assert all(part.columns == database.table().columns for part in parts)
    for wrong in ({"where": "ECC > 1"}, {"where": "EC >"}, {"where": "NAME + 1"}, {"record": "x"}):
        with pytest.raises(bytemap.Error):
            database.table(**wrong)


@pytest.mark.parametrize(
    ("offset", "data", "message"),
    [
        (80, b"\1\1", "BYTE2, offset 80: found 257, expected 26901"),
        (79, b"6", "FTYP, offset 79: found '6', expected '5'"),
        (835, b"\7", "record 1, asteroids.0..NO, offset 835: found 7, expected 1"),
        (4, b"00000009", "found numbered asteroids from 9 to 3"),
        (82, b"\5\0\0\0", "IBIAS0: found 5, expected at most -1"),
        (36, b"50000003", "expected"),
        (6 * 835, b"more", "found 5014 bytes, expected 5010"),
    ],
)
def test_damage_is_named(dat, run, offset, data, message):
    patch(dat / "dast5_le.dat", offset, data)
    for path in (dat, dat / "dast5_le.dat"):
        with pytest.raises(bytemap.ParseError, match=message):
            bytemap.open(path)[1]
        assert run("check", path).exit_code == 1


def test_lenient_reading_takes_what_a_cut_file_has(dat):
    (dat / "dast5_le.dat").write_bytes(dast5()[:-900])
    database = bytemap.open(dat, lenient=True)
    assert database.table()["NO"].tolist() == numbers(database) == NUMBERS[:3] + NUMBERS[5:]
    assert database.faults
    with pytest.raises(bytemap.ParseError, match="ends before record 50000002"):
        database[50000002]


@pytest.mark.parametrize(
    "made", [(b"2020-03-02_12:00:00", 2458910.0), (b"2020-03-01_12:00:00", 2458910.05)]
)
def test_files_of_different_days_are_no_set(dat, made):
    (dat / "dcom5_le.dat").write_bytes(dcom5(made=made))
    with pytest.raises(bytemap.ParseError, match="not a matched set"):
        bytemap.open(dat)
    with pytest.raises(bytemap.ParseError, match="not a matched set"):
        bytemap.open(dat / "dast5_le.dat")[90000033]
    assert bytemap.open(dat, lenient=True)[90000033]["NAME"] == "Halley"


def test_files_written_a_minute_apart_are_a_set(dat):
    (dat / "dcom5_le.dat").write_bytes(dcom5(made=(b"2020-03-01_12:01:00", 2458910.0007)))
    assert numbers(bytemap.open(dat)) == NUMBERS


def test_the_general_commands_on_a_folder_and_a_zip(dat, run, tmp_path):
    for count, path in enumerate((dat, zipped(dat))):
        summary = json.loads(run("info", path, "--json").stdout)
        assert (summary["records"], summary["size"]) == ({"asteroid": 5, "comet": 4}, 9890)
        assert summary["index"].endswith("dastcom.idx")
        assert run("check", path).stdout == f"{path}: dastcom5, ok\n"
        assert {"'Prima'", "'Fracta'"} <= set(run("dump", path).stdout.split())
        assert run("convert", path, tmp_path / f"{count}.csv").exit_code == 0
        assert len((tmp_path / f"{count}.csv").read_text().splitlines()) == 10
        assert "holds two files" in run("convert", path, tmp_path / "all.json").stderr
        assert run("plot", path, "-o", tmp_path / f"{count}.png").exit_code == 0


def test_an_impossible_orbit_is_a_warning(dat, run):
    patch(dat / "dast5_le.dat", 5 * 835 + 72, bytes(8))
    patch(dat / "dast5_le.dat", 835 + 487, b"\x16")
    result = run("check", dat / "dast5_le.dat")
    assert result.exit_code == 0
    assert "negative axis" in result.stdout and "LSRC: found 22" in result.stdout


def test_a_zip_that_is_cut_or_expands_without_end(dat, monkeypatch):
    path = zipped(dat)
    whole = path.read_bytes()
    path.write_bytes(whole[:-30])
    with pytest.raises(bytemap.ParseError, match="the zip is damaged or cut short"):
        bytemap.open(path)
    monkeypatch.setattr(storage, "FREE_EXPANSION", 1 << 20)
    patch(dat / "dast5_le.dat", 6 * 835, bytes(3 << 20))
    with pytest.raises(bytemap.ParseError, match="expand past the limit"):
        bytemap.open(zipped(dat))


def use_fully(path, lenient):
    try:
        with bytemap.open(path, lenient=lenient) as database:
            database.check(lambda diagnostic: None)
            database.table(columns=["NO", "ZONE", "NAME"]), list(database), database.find("halley")
    except bytemap.Error:
        return "refused"
    return "read"


@pytest.mark.parametrize("name", ["dastcom5.zip", "dast5_le.dat", "dcom5_le.dat", "DASTCOM4"])
def test_changed_bytes_give_a_result_or_an_error_of_ours(dat, samples, name):
    path = zipped(dat) if name.endswith("zip") else dat / name
    if name == "DASTCOM4":
        path = dat.parent / name
        path.write_bytes((samples / "sample_dastcom4.dat").read_bytes())
    whole, chance, outcomes = path.read_bytes(), random.Random(name), set()
    for turn in range(80):
        path.write_bytes(whole)
        reach = len(whole) if name.endswith("zip") else 90
        patch(path, chance.randrange(reach), bytes([chance.choice(b"\0\1\xff 019")]))
        outcomes.add(use_fully(path, lenient=bool(turn % 2)))
    assert outcomes == {"read", "refused"}


def test_threads_share_a_database_and_records_outlive_it(dat):
    with bytemap.open(dat) as database, ThreadPoolExecutor(4) as pool:
        found = list(pool.map(database.find, ["Halley", "Nemo"] * 8))
    assert list(map(len, found)) == [3, 1] * 8 and not found[0][0]["SRC"].any()
    for use in (lambda: database[1], lambda: database.find("Nemo"), database.table):
        with pytest.raises(bytemap.FileError, match="closed"):
            use()

"""`bytemap dxlook`, and `bytemap dastcom`."""

import csv
import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.dastcom import write_set

OPEN = (
    "DB dastcom5/dat/dast5_le.dat\nDB dastcom5/dat/dcom5_le.dat\nINDEX dastcom5/dat/dastcom.idx\n"
)


@pytest.fixture(autouse=True)
def dat(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("PAGER", raising=False)
    return write_set(tmp_path)


@pytest.fixture
def piped(run):
    return lambda text: run("dxlook", input=OPEN + text)


def test_numbers_come_before_text_each_in_the_order_given(piped):
    result = piped("fields 14,11, 809 807,401,408,a\n3\n")
    assert result.stdout.splitlines() == [
        "QR      = 1.0 au",
        "EC      = 0.5",
        "H       = n.a.",
        "A1      = 1.3453e-08 au/d^2",
        "A       = 2.0 au",
        "NAME    = Tertia (T.+)",
        "DESIG   =",
    ]
    assert (result.exit_code, result.stderr) == (0, "")


def test_without_labels_a_script_gets_a_line_for_every_slot(piped):
    lines = piped("LABELS off\nFIELDS 14,401,403,852\n3\n90000034\n").stdout.splitlines()
    assert lines[:2] + lines[3:] == ["99", "0", "Tertia (T.+)", "99", "0.0", "9.999999e+99", "Nemo"]
    for macro, slots in ((-3, 37 + 9), (-4, 99 + 10), (-5, 124 + 12)):
        assert len(piped(f"LABEL\nFIELDS {macro}\n1\n").stdout.splitlines()) == slots


def test_at_first_every_field_is_shown(piped):
    labels = [line.split()[0] for line in piped("90000033\n").stdout.splitlines()]
    assert (labels[0], labels[-1], len(labels)) == ("NO", "NAME", 137 - 55 + 10)


def test_objects_by_name_id_and_pattern(piped):
    result = piped("FIELDS NO\nprima\n3640966\n2010 ny13\n/^nem/\nhalley\n")
    assert result.stdout.splitlines() == [
        *(f"NO      = {number}" for number in (1, 50000001, 50000001, 90000034)),
        "2 Halley ,2000002,1982 HG1,J82H01G,",
        "90000032 Halley ,1000036,1P,",
        "90000033 Halley ,1000036,1P,",
    ]
    assert "3 matches" in result.stderr


@pytest.mark.parametrize("word", ["X", "x", "close", "QUIT", " Exit "])
def test_the_words_that_end_it(piped, word):
    assert piped(f"FIELDS 201\n1\n{word}\n2\n").stdout == "NO      = 1\n"


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("Xanthe", "nothing matches 'Xanthe'"),
        ("77", "the zones are"),
        ("FIELDS 999", "no field has the code 999"),
        ("FIELDS -6", "the macros are"),
        ("LABEL maybe", "ON or OFF"),
        ("INDEX nowhere", "no such file"),
        ("/(a+)+/", "could take too long"),
    ],
)
def test_a_faulty_line_is_reported_and_the_rest_is_done(piped, line, message):
    result = piped(f"FIELDS 201\n{line}\n1\n")
    assert (result.exit_code, result.stdout) == (1, "NO      = 1\n")
    assert "standard input, line 5: " in result.stderr and message in result.stderr


def test_help_summary_and_other_databases(run, piped, samples, dat, tmp_path):
    assert piped("?\n").stdout == piped("help\n").stdout and "PAGER" in piped("?\n").stdout
    assert "90000032  90000035" in piped("SUMM\n").stdout
    assert "no database is open" in run("dxlook", input="1\n").stderr
    assert piped("DB nowhere\n1\n").stdout == ""
    legacy = piped(f"DB {samples / 'sample_dastcom3.dat'}\nFIELDS 14,899\n900001\n")
    assert legacy.stdout == "SRC     = n.a.\nNAME    = Notreal\n"
    (dat / "dcom5_le.dat").rename(tmp_path / "far away")
    apart = run("dxlook", input=f"DB far away\nDB {dat}/dast5_le.dat\nFIELDS 11\nNemo\nPrima\n")
    assert apart.stdout == "DESIG   = 1577 V1\nDESIG   = A899 OF\n"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_the_start_file_comes_first(run, encoding):
    Path("dxlook.inp").write_text(
        OPEN + "PAGER /bin/usr/less\nFIELDS 201\n2\n", encoding, None, "\r\n"
    )
    assert run("dxlook", input="1").stdout == "NO      = 2\nNO      = 1\n"


def program(name):
    """A program in this folder that leaves a file `NAME.ran` with its input."""
    Path(name).write_text(f"#!/bin/sh\ncat > {name}.ran\n")
    Path(name).chmod(0o755)


def at_a_terminal(typed, **environment):
    """Runs the command on a pseudo-terminal of this test's own."""
    leader, follower = pytest.importorskip("pty").openpty()
    os.write(leader, f"{typed}\nX\n".encode())
    command = [sys.executable, "-m", "bytemap", "dxlook"]
    try:
        streams = {"stdin": follower, "stdout": follower, "stderr": subprocess.PIPE}
        return subprocess.run(command, **streams, env=os.environ | environment, timeout=60).stderr
    finally:
        os.close(leader)
        os.close(follower)


def test_neither_a_pipe_nor_a_start_file_can_run_a_program(piped):
    assert "only if typed at a terminal" in piped("!touch piped.ran\n").stderr
    for name in ("less", "other"):
        program(name)
    Path("bin").mkdir()
    program("bin/less")
    pagers = ["./less", "less", "./other", "less +!./other", "sh -c ./other"]
    lines = ["FIELDS 201", "!./other </dev/null", *(f"PAGER {each}\n1" for each in pagers)]
    Path("dxlook.inp").write_text(OPEN + "\n".join(lines))
    complaints = at_a_terminal("", PATH=f".:{Path('bin').resolve()}:{os.environ['PATH']}")
    assert complaints.count(b"warning") == 4
    assert list(Path().rglob("*.ran")) == [Path("bin/less.ran")]


def test_at_a_terminal_commands_and_pagers_run():
    for name in ("usual", "typed"):
        program(name)
    Path("dxlook.inp").write_text(OPEN + "FIELDS 201\nPAGER ./usual\n1\n")
    at_a_terminal("!echo hello > command.ran\nPAGER ./typed\n2\nPAGER\n3", PAGER="./usual")
    ran = {path.stem: path.read_text() for path in Path().glob("*.ran")}
    assert ran == {"usual": "NO      = 1\n", "command": "hello\n", "typed": "NO      = 2\n"}


def test_a_query_to_the_terminal(run, dat):
    query = ("dastcom", "query", dat / "dcom5_le.dat", "-f", "NO,14,h,COMNUM")
    assert run(*query, "--where", "QR < 1.3 and H < 22 or COMNUM == 73").stdout.splitlines() == [
        "NO        NAME       H     COMNUM",
        "2         Halley     11.5  -",
        "50000001  2013 LT14  21.0  -",
        "90000035  Fracta     -     73",
    ]
    assert len(run(*query, "--limit", 6).stdout.splitlines()) == 7
    assert len(run(*query, "--zone", "unnumbered").stdout.splitlines()) == 3
    assert run(*query, "-w", "NAME == 'none'").stdout == "NO  NAME  H  COMNUM\n"
    refused = run(*query, "-w", "ECC < 1")
    assert (refused.exit_code, refused.stdout) == (1, "") and "did you mean 'EC'" in refused.stderr


@pytest.mark.parametrize("name", ["out.csv", "out.jsonl", "out.parquet"])
def test_a_query_to_a_file(run, dat, name):
    query = ("dastcom", "query", dat, "--fields", "-5", "-w", "'Hal' in NAME", "-o", name)
    assert [run(*query).exit_code, run(*query).exit_code, run(*query, "--force").exit_code] == [
        0,
        1,
        0,
    ]
    if name.endswith("csv"):
        rows = list(csv.DictReader(Path(name).read_text("utf-8-sig").splitlines()))
        assert [(row["NO"], row["IPYR"]) for row in rows] == [
            ("2", ""),
            ("90000032", "0"),
            ("90000033", "0"),
        ]


def test_find(run, dat, samples):
    assert run("dastcom", "find", dat, "1p").stdout.split()[4::4] == ["90000032", "90000033"]
    assert run("dastcom", "find", dat, "none").exit_code == 1
    assert "is daf, not DASTCOM" in run("dastcom", "find", samples / "sample.bsp", "x").stderr


@pytest.mark.parametrize("has_index", [True, False])
def test_a_part_of_a_name_is_found_if_no_whole_name_is(dat, run, has_index):
    if not has_index:
        (dat / "dastcom.idx").unlink()

    def found(text):
        result = run("dxlook", input=f"DB {dat}\nFIELDS 201\nLABEL OFF\n{text}\n")
        return [int(line.split()[0]) for line in result.stdout.splitlines()], result.stderr

    assert found("2013 LT1") == ([50000002], "")
    assert found("2013  lt")[0] == [50000001, 50000002]
    assert found("^fr.cta")[0] == [90000035]
    for part in ("Tertia", "ERTIA (t"):
        numbers, note = found(part)
        assert numbers == [3] and "no whole name" in note
    # Digits are a number, and never part of an SPK id.
    for absent in ("0000", "100099", "Halley ,", "Gam(ma*"):
        assert found(absent)[0] == [] and "error" in found(absent)[1]

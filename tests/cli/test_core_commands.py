"""`info`, `dump`, `check`, `convert`, `schema`, `plot` and `demo`, on a user's own format."""

import json
import os
import shlex
import signal
import subprocess
import sys

import pytest
from PIL import Image

from bytemap.schema.loader import bundled_schemas
from tests.support.design import STAR_LIST, STARS, TIDE_CARDS

COMMAND = [sys.executable, "-m", "bytemap"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    (tmp_path / "schemas").mkdir()
    (tmp_path / "schemas" / "stars.yaml").write_text(STAR_LIST)
    (tmp_path / "schemas" / "tides.yml").write_text(TIDE_CARDS)
    (tmp_path / "stars.bin").write_bytes(STARS)
    (tmp_path / "tides.txt").write_text("DOVER 65 01.250\nCALAIS66 ******\nDOVER 6X  -1250\n")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("BYTEMAP_SCHEMA_PATH", str(tmp_path / "schemas"))
    return tmp_path


def words(result):
    return [" ".join(line.split()) for line in result.stdout.splitlines()]


def test_info_recognises_a_users_format(run):
    assert json.loads(run("info", "stars.bin", "--json").stdout) == {
        "file": "stars.bin",
        "format": "star-list",
        "title": "Stars",
        "size": 80,
        "records": {"star": 3},
        "fields": {"header": {"magic": "STAR", "total": 3}},
    }
    assert "format: tide-cards" in words(run("info", "tides.txt"))


def test_two_schemas_that_fit_are_both_named(run, folder):
    (folder / "schemas" / "twin.yaml").write_text(STAR_LIST.replace("star-list", "twin"))
    result = run("info", "stars.bin")
    assert (result.exit_code, result.stderr) == (
        1,
        "error: stars.bin could be star-list or twin; choose with --schema\n",
    )
    assert run("info", "stars.bin", "--schema", "star-list").exit_code == 0


def test_dump_sets_bytes_beside_names_and_values(run):
    assert words(run("dump", "stars.bin", "--hex", "--records", "2")) == [
        "stars[1] (star)",
        "00000020 02 00 NO 2",
        "00000022 00 00 00 00 00 00 e0 3f position [0.5, -0.5] rad",
        "0000002a 00 00 00 00 00 00 e0 bf",
        "00000032 0f 27 magnitude missing",
        "00000034 de ad be ef spare deadbeef",
    ]


@pytest.mark.parametrize(
    ("options", "lines"),
    [
        (["--path", "header.total"], ["header (header)", "total 3"]),
        (["--path", "stars[0].position[1]"], ["stars[0] (star)", "position[1] 2.0 rad"]),
        (
            ["--path", "stars.NO", "--records", "2-"],
            ["stars[1] (star)", "NO 2", "stars[2] (star)", "NO 3"],
        ),
    ],
)
def test_dump_is_limited_to_a_path_or_a_range(run, options, lines):
    assert words(run("dump", "stars.bin", *options)) == lines


def test_dump_shows_all_that_was_read_up_to_a_fault(run, folder):
    (folder / "cut").write_bytes(STARS[:-5])
    result = run("dump", "cut", "--hex")
    assert result.exit_code == 1
    assert words(result)[-3:] == [
        "00000038 03 00 NO 3",
        "0000003a 00 00 00 00 00 00 00 00 position [0.0, -0.0] rad",
        "00000042 00 00 00 00 00 00 00 80",
    ]
    assert result.stderr.startswith(
        "error: cut: record 3, stars[2].magnitude, offset 74: found 1 byte"
    )


def test_dump_of_a_huge_file_reads_only_what_it_shows(run, folder):
    with (folder / "huge").open("wb") as sparse:
        sparse.write(b"STAR" + (10**9).to_bytes(4, "little"))
        sparse.truncate(8 + 24 * 10**9)
    assert words(run("dump", "huge", "--path", "stars.NO", "--records", 10**9)) == [
        "stars[999999999] (star)",
        "NO 0",
    ]


def test_a_files_text_cannot_put_control_sequences_into_the_terminal(run, folder):
    (folder / "tides.txt").write_text("\x1b[2J\x07 65 01.250\n")
    assert "\x1b" not in run("dump", "tides.txt").output
    (folder / "stars.bin").rename(folder / "\x1b[2J")
    assert "\\x1b[2J" in run("info", "\x1b[2J").output


def test_check_lists_every_fault_of_every_file(run):
    result = run("check", "tides.txt", "stars.bin")
    assert result.exit_code == 1
    assert words(result) == [
        "error: tides.txt: record 2, cards[1].height, line 2, columns 10-15: found '******', expected a number (F6.3)",
        "error: tides.txt: record 3, cards[2].year, line 3, columns 7-8: found '6X', expected a whole number (I2)",
        "tides.txt: tide-cards, 2 errors",
        "stars.bin: star-list, ok",
    ]


def test_a_dump_finds_a_users_schema_again(run, folder, monkeypatch):
    monkeypatch.delenv("BYTEMAP_SCHEMA_PATH")
    assert (
        run("convert", "stars.bin", "stars.json", "--schema", "schemas/stars.yaml").exit_code == 0
    )
    assert run("convert", "stars.json", "again").exit_code == 0
    assert (folder / "again").read_bytes() == STARS
    (folder / "schemas" / "stars.yaml").unlink()
    assert "needs the schema 'star-list'" in run("convert", "stars.json", "more").stderr


def test_convert_replaces_a_file_only_with_force_and_only_if_it_succeeds(run, folder):
    (folder / "old.json").write_text("old")
    assert "--force" in run("convert", "stars.bin", "old.json").stderr
    assert run("convert", "tides.txt", "old.json", "--force").exit_code == 1
    assert (folder / "old.json").read_text() == "old"
    assert run("convert", "stars.bin", "stars.bin", "--force").exit_code == 0
    assert (folder / "stars.bin").read_bytes() == STARS


def test_lenient_conversion_lists_what_it_lost(run, folder):
    result = run("convert", "tides.txt", "clean.txt", "--lenient")
    assert (result.exit_code, result.stderr.count("lost: ")) == (0, 2)
    assert (
        folder / "clean.txt"
    ).read_text() == "DOVER 65 01.250\nCALAIS66       \nDOVER     -1250\n"


def test_convert_changes_the_byte_order(run, shared, folder):
    files = shared / "reference" / "dastcom_synthetic"
    assert run("convert", files / "dast5_le.dat", "big.dat", "--byte-order", "big").exit_code == 0
    assert (folder / "big.dat").read_bytes() == (files / "dast5_be.dat").read_bytes()
    assert (
        "no choice of byte order" in run("convert", "stars.bin", "x", "--byte-order", "big").stderr
    )


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["info", "absent"], 1, "absent: cannot read: no such file"),
        (["info", "schemas"], 1, "schemas is a folder"),
        (["info", "schemas/stars.yaml"], 1, "in no format that bytemap knows"),
        (["info", os.devnull], 1, "is empty"),
        (["info", "stars.bin", "--schema", "dfa"], 1, "did you mean 'daf'?"),
        (["dump", "stars.bin", "--path", "stars.no"], 1, "did you mean 'NO'?"),
        (["dump", "stars.bin", "--records", "9"], 1, "nothing at that path or in that range"),
        (["convert", "stars.bin", "absent/x.json"], 1, "cannot write"),
        (["convert", "stars.bin", "x.xlsx"], 1, "cannot convert to '.xlsx'"),
        (["dump", "stars.bin", "--records", "0"], 2, "counting from 1"),
        (["ifno"], 2, "did you mean 'info'?"),
        (["info"], 2, "Missing argument"),
    ],
)
def test_bad_input_and_wrong_calls(run, arguments, status, message):
    result = run(*arguments)
    assert (result.exit_code, result.stdout) == (status, "")
    assert message in result.stderr


def test_schema_commands(run, folder):
    assert {"area", "daf", "dastcom5", "ngsp", "toss", "stars"} <= {
        line.split()[0] for line in words(run("schema", "list"))
    }
    assert "| `height` | 10-15 | F6.3 | m |" in run("schema", "doc", "tides").stdout
    assert "field" in json.loads(run("schema", "json-schema").stdout)["$defs"]
    assert run("schema", "check").exit_code == 0
    (folder / "bad.yaml").write_text(TIDE_CARDS.replace("cols: 7-8", "clos: 7-8"))
    result = run("schema", "check", "bad.yaml")
    assert result.exit_code == 1
    assert "bad.yaml:8:17: unknown key 'clos'; did you mean 'cols'?" in result.stderr


def test_plot_draws_any_table(run, folder):
    assert run("plot", "stars.bin").stdout == "stars.bin.png\n"
    with Image.open(folder / "stars.bin.png") as picture:
        assert picture.size == (990, 660) and len(picture.getcolors(1 << 20)) > 20


def test_demo_writes_every_sample_and_can_be_run_again(run, folder, samples):
    for _ in range(2):
        result = run("demo", "shown")
        assert result.exit_code == 0
    written = {path.name for path in (folder / "shown").iterdir()}
    assert {path.name for path in samples.glob("sample*")} <= written
    dumps = [name for name in written if name.endswith(".json")]
    assert len(dumps) >= len(bundled_schemas()) // 2
    assert f"{len(dumps)} samples were converted to JSON and built again" in result.stdout


def test_demo_is_short_needs_no_extra_and_its_next_steps_work(run, folder):
    extras = ["dask", "matplotlib", "netCDF4", "pandas", "pyarrow", "sgp4", "xarray"]
    program = f"import sys; sys.modules.update(dict.fromkeys({extras})); from bytemap.__main__ import run; run()"
    done = subprocess.run(
        [sys.executable, "-c", program, "demo", "my tour"], capture_output=True, text=True
    )
    assert (done.returncode, done.stderr) == (0, "")
    assert len(done.stdout.splitlines()) < 70
    tour, next_steps = done.stdout.split("What to try next")
    assert "-1.25 mag" in tour
    [line] = [line for line in next_steps.splitlines() if "bytemap convert" in line]
    assert run(*shlex.split(line.partition("bytemap ")[2])).exit_code == 0
    assert '"K5",-1.25' in (folder / "my tour" / "stars.csv").read_text()


@pytest.fixture
def long_dump(folder):
    (folder / "many").write_bytes(b"STAR" + (10**6).to_bytes(4, "little") + bytes(24 * 10**6))
    with subprocess.Popen(
        [*COMMAND, "dump", "many"], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as process:
        assert process.stdout.readline().startswith(b"header")
        yield process


def test_a_closed_pipe_ends_quietly(long_dump):
    long_dump.stdout.close()
    assert (long_dump.stderr.read(), long_dump.wait()) == (b"", 0)


def test_an_interrupt_ends_quietly(long_dump):
    long_dump.send_signal(signal.SIGINT)
    assert (long_dump.communicate()[1], long_dump.returncode) == (b"", 130)

import os
import pty
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from bytemap.io.workers import Status, Workers
from tests.support.design import STAR_LIST, STARS
from tests.support.tasks import Chore

TARGETS = "1, 'A', 2, 3., 4., 0., 1./\n"


@pytest.fixture(autouse=True)
def _archive(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("in/deep/.hidden").mkdir(parents=True)
    for name in ("a.u05", "a.u08", "deep/b.cat", ".lock", "deep/.hidden/c.cat"):
        Path("in", name).write_text(TARGETS)


def files_in(folder):
    paths = Path(folder).rglob("*")
    return sorted(path.relative_to(folder).as_posix() for path in paths if path.is_file())


def test_a_folder_goes_there_and_back(run):
    os.mkfifo("in/pipe")
    os.symlink("..", "in/deep/loop")
    result = run("convert", "in", "out", "--to", "csv")
    assert (result.exit_code, result.output) == (0, "3 converted, 0 skipped, 0 failed\n")
    assert files_in("out") == ["a.u05.csv", "a.u08.csv", "deep/b.cat.csv"]
    assert run("convert", "out", "back", "--to", "native").exit_code == 0
    assert files_in("back") == ["a.u05", "a.u08", "deep/b.cat"]
    assert Path("back/deep/b.cat").read_text() == TARGETS


def test_failures_are_reported_and_a_rerun_does_only_them(run):
    Path("in/a.u08").write_bytes(b"\xfe?!")
    result = run("convert", "in", "out", "--to", "json")
    assert result.exit_code == 1
    assert result.stderr.startswith("error: in/a.u08 is in no format")
    assert result.stderr.endswith("2 converted, 0 skipped, 1 failed\nfailed: in/a.u08\n")
    Path("in/a.u08").write_text(TARGETS)
    Path("out/a.u05.json").write_text("mine")
    result = run("convert", "in", "out", "--to", "json")
    assert (result.exit_code, result.stderr) == (0, "1 converted, 2 skipped, 0 failed\n")
    assert Path("out/a.u05.json").read_text() == "mine"
    assert "3 converted" in run("convert", "in", "out", "--to", "json", "--force").stderr
    assert Path("out/a.u05.json").read_text() != "mine"


def test_a_source_that_changed_is_pointed_out(run):
    run("convert", "in", "out", "--to", "csv")
    os.utime("out/a.u05.csv", (0, 0))
    assert (
        "in/a.u05 is newer than out/a.u05.csv" in run("convert", "in", "out", "--to", "csv").stderr
    )


@pytest.mark.parametrize("target", ["in", "in/out"])
def test_targets_are_not_taken_for_sources(run, target):
    run("convert", "in", target, "--to", "csv")
    assert (
        run("convert", "in", target, "--to", "csv").stderr == "0 converted, 3 skipped, 0 failed\n"
    )


def test_two_sources_of_one_name(run):
    shutil.copy("in/a.u05", "in/deep")
    result = run("convert", "in/a.u05", "in/deep/a.u05", "in/a.u05", "out", "--to", "csv")
    assert result.exit_code == 1
    assert "in/deep/a.u05 and in/a.u05 would both be out/a.u05.csv" in result.stderr
    assert "1 converted, 0 skipped, 1 failed" in result.stderr


def test_one_file_is_as_it_was(run):
    assert run("convert", "in/a.u05", "a.csv").output == ""
    result = run("convert", "in/a.u05", "a.csv")
    assert result.exit_code == 1
    assert result.stderr == "error: a.csv exists; use --force (overwrite=True) to replace it\n"
    assert run("convert", "in/a.u05", "nowhere/a.csv").exit_code == 1
    assert run("check", "in/a.u05").output == "in/a.u05: toss, ok\n"
    assert run("convert", "in/a.u05", "out/", "--to", "csv").exit_code == 0
    assert files_in("out") == ["a.u05.csv"]


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ("convert in/a.u05 in/a.u08 in/deep/b.cat", 2, "need --to"),
        ("convert in out", 2, "need --to"),
        ("convert in out --to cvs", 1, "did you mean 'csv'"),
        ("convert in in/a.u05 --to csv", 1, "cannot make the folder"),
        ("check in --jobs 0", 2, "--jobs"),
        ("check empty", 1, "no files"),
        ("check in --journal in/a.u05", 1, "not a bytemap journal"),
    ],
)
def test_wrong_calls_change_nothing(run, arguments, status, message):
    os.mkdir("empty")
    before = {name: Path(name).read_bytes() for name in files_in(".")}
    result = run(*arguments.split())
    assert result.exit_code == status
    assert message in result.stderr
    assert {name: Path(name).read_bytes() for name in files_in(".")} == before


def test_check_lists_every_file_in_order(run):
    Path("in/a.u08").write_text(TARGETS + "2, 'B', x/\n")
    os.symlink("gone", "in/link")
    result = run("check", "in")
    assert result.exit_code == 1
    verdicts = [line for line in result.stdout.splitlines() if not line.startswith("error")]
    assert verdicts == ["in/a.u05: toss, ok", "in/a.u08: toss, 1 error", "in/deep/b.cat: toss, ok"]
    assert result.stderr.endswith("2 ok, 0 skipped, 2 failed\nfailed: in/a.u08\nfailed: in/link\n")


def test_a_journal_skips_what_passed_and_is_unchanged(run):
    Path("in/a.u08").write_bytes(b"\xfe?!")
    check = ("check", "in", "--journal", "in/journal")
    assert "2 ok, 0 skipped, 1 failed" in run(*check).stderr
    assert "0 ok, 2 skipped, 1 failed" in run(*check).stderr
    Path("in/a.u05").write_bytes(b"\xfe?!")
    Path("in/a.u08").write_text(TARGETS)
    with open("in/journal", "a") as journal:
        journal.write('\n{"file": ["cut sh')
    assert "1 ok, 1 skipped, 1 failed" in run(*check).stderr
    assert "0 ok, 2 skipped, 1 failed" in run(*check).stderr
    assert "2 ok, 0 skipped, 1 failed" in run(*check, "--schema", "toss").stderr


def test_a_database_is_one_thing_unless_other_files_are_with_it(run, samples):
    os.mkdir("dat")
    shutil.copy(samples / "sample_dast5.dat", "dat/dast5_le.dat")
    shutil.copy(samples / "sample_dcom5.dat", "dat/dcom5_le.dat")
    assert run("check", "dat").output.endswith("\ndat: dastcom5, ok\n")
    assert run("convert", "dat", "comets.csv", "--record", "comet").output == ""
    shutil.copy("in/a.u05", "dat")
    assert "3 ok" in run("check", "dat").stderr


def test_jobs_with_a_schema_of_the_user(run):
    Path("stars.yaml").write_text(STAR_LIST)
    os.mkdir("stars")
    for name, data in {"a": STARS, "b": STARS[:-1], "c": STARS}.items():
        Path("stars", name).write_bytes(data)
    result = run("convert", "stars", "out", "--to", "csv", "--schema", "stars.yaml", "--jobs", "2")
    assert result.stderr.endswith("2 converted, 0 skipped, 1 failed\nfailed: stars/b\n")
    assert Path("out/c.csv").read_text().splitlines()[1] == '1,1.0,2.0,1.23,"00000000"'


def test_a_task_that_kills_its_process_fails_alone():
    tasks = [Chore(Path(name)) for name in ("fine", "deadly", "buggy", "fine")]
    outcomes = list(Workers(jobs=2).outcomes(tasks))
    assert [each.status is Status.DONE for each in outcomes] == [True, False, False, True]
    assert "deadly: the process that worked on it died" in outcomes[1].messages[0]
    assert "buggy: a bug in bytemap" in outcomes[2].messages[0]


def test_a_terminal_gets_a_bar_and_a_pipe_the_results():
    screen, terminal = pty.openpty()
    command = [sys.executable, "-m", "bytemap", "check", "in"]
    environment = {"TERM": "xterm", "COLUMNS": "80", "PATH": os.environ["PATH"]}
    done = subprocess.run(command, stdout=subprocess.PIPE, stderr=terminal, env=environment)
    os.write(terminal, b"END")
    shown = b""
    while not shown.endswith(b"END"):
        shown += os.read(screen, 1 << 16)
    os.close(screen), os.close(terminal)
    assert b"3/3" in shown
    assert done.stdout == b"in/a.u05: toss, ok\nin/a.u08: toss, ok\nin/deep/b.cat: toss, ok\n"

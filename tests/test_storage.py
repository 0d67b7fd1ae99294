"""A file is written whole or not at all."""

import gzip
import signal
import subprocess
import sys

import pytest

import bytemap
from bytemap import storage

KILLED = """
import os, signal, sys
from bytemap import storage
with storage.writing(sys.argv[1], overwrite=True) as stream:
    stream.write(b"new" * 100000)
    stream.flush()
    os.kill(os.getpid(), signal.SIGKILL)
"""
# A limit on the size of files fails a write as a full disk does.
FULL = """
import resource, sys
from bytemap.cli.main import main
resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))
main(["convert", sys.argv[1], sys.argv[2], "--force"])
"""


@pytest.fixture
def old(tmp_path):
    (tmp_path / "old.json").write_text("old")
    yield tmp_path / "old.json"
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("old.json", "old")]


@pytest.mark.skipif(sys.platform != "linux", reason="other systems have no nameless files")
def test_a_killed_write_leaves_the_old_file_and_nothing_else(old):
    assert subprocess.run([sys.executable, "-c", KILLED, old]).returncode == -signal.SIGKILL


def test_a_full_disk_leaves_the_old_file_and_nothing_else(old, samples):
    result = subprocess.run(
        [sys.executable, "-B", "-c", FULL, samples / "sample_deck.txt", old],
        capture_output=True,
        text=True,
    )
    assert result.returncode == 1
    assert result.stderr == f"error: {old}: cannot write: file too large\n"


@pytest.mark.parametrize("nameless", [True, False])
def test_a_failed_write_leaves_the_old_file_and_nothing_else(old, monkeypatch, nameless):
    if not nameless:
        monkeypatch.delattr("os.O_TMPFILE", raising=False)
    with pytest.raises(KeyboardInterrupt), storage.writing(old, overwrite=True) as stream:
        stream.write(b"new")
        raise KeyboardInterrupt


def test_a_replaced_file_keeps_its_mode_and_its_links(tmp_path):
    (tmp_path / "file").write_text("old")
    (tmp_path / "file").chmod(0o600)
    (tmp_path / "link").symlink_to("file")
    with storage.writing(tmp_path / "link", overwrite=True) as stream:
        stream.write(b"new")
    assert (tmp_path / "link").is_symlink()
    assert ((tmp_path / "file").read_text(), (tmp_path / "file").stat().st_mode & 0o777) == (
        "new",
        0o600,
    )


def test_a_name_that_ends_in_gz_is_written_gzipped(tmp_path, samples):
    bytemap.convert(samples / "sample.area", tmp_path / "dump.json.gz")
    assert gzip.decompress((tmp_path / "dump.json.gz").read_bytes()).startswith(b"{")
    bytemap.convert(tmp_path / "dump.json.gz", tmp_path / "again")
    assert (tmp_path / "again").read_bytes() == (samples / "sample.area").read_bytes()


def test_a_damaged_gzip_stream():
    with pytest.raises(bytemap.ParseError, match="gzip stream is damaged"):
        storage.decompressed(gzip.compress(b"data" * 100)[:-12])


MANY_OPEN = """
import resource, sys
from bytemap import storage
resource.setrlimit(resource.RLIMIT_NOFILE, (64, 64))
views = [storage.read(path) for path in sys.argv[1:] for _ in range(300)]
print(sorted({(len(view), view[-1]) for view in views}))
"""


def test_open_files_hold_no_descriptors(tmp_path):
    (tmp_path / "small").write_bytes(b"\0\7")
    (tmp_path / "large").write_bytes(bytes(1_000_000) + b"\x09")
    command = [sys.executable, "-c", MANY_OPEN, tmp_path / "small", tmp_path / "large"]
    assert subprocess.check_output(command, text=True) == "[(2, 7), (1000001, 9)]\n"

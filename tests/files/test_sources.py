"""Every kind of source and target: paths, bytes, file objects, pipes and compressed forms."""

import bz2
import gc
import gzip
import io
import lzma
import os
import shutil
import subprocess
import sys
import tarfile
import typing
import zipfile
from pathlib import Path

import fsspec
import pytest

import bytemap
from tests.support.design import STAR_LIST, STARS, record_schema

pytestmark = pytest.mark.filterwarnings("error::bytemap.BytemapWarning")

COMMAND = [sys.executable, "-m", "bytemap"]


@pytest.fixture(autouse=True)
def _in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def octets(compiled):
    """A schema that would read anything."""
    return compiled(record_schema("n: {type: uint8}"))


def zipped(*contents, name="member"):
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for number, content in enumerate(contents):
            archive.writestr(name + "_" * number, content)
    return stream.getvalue()


def tarred(content, **options):
    with tarfile.open(fileobj=(stream := io.BytesIO()), mode="w", **options) as archive:
        (member := tarfile.TarInfo("member")).size = len(content)
        archive.addfile(member, io.BytesIO(content))
    return stream.getvalue()


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, zipped])
def test_compressed_files_are_unpacked_within_the_limit(pack, octets, samples, monkeypatch):
    Path("packed").write_bytes(pack(b"\1\2\3"))
    assert bytemap.read_table("packed", octets)["n"].tolist() == [1, 2, 3]
    assert bytemap.open(pack((samples / "sample.area").read_bytes())).schema.name == "area"
    monkeypatch.setattr("bytemap.storage.FREE_EXPANSION", 1000)
    with pytest.raises(bytemap.ParseError, match="past the limit"):
        bytemap.open(pack(bytes(1_000_000)), octets)


@pytest.mark.parametrize(
    ("data", "name"),
    [
        (tarred(b"x"), "tar"),
        (tarred(b"x", format=tarfile.GNU_FORMAT), "tar"),
        (gzip.compress(tarred(b"x")), "tar"),
        (zipped(tarred(b"x")), "tar"),
        (b"\x1f\x9d\x90abc", r"\.Z"),
        (b"\x28\xb5\x2f\xfdabc", "zstd"),
        (zipped(b"a", b"b"), "zip archive of 2 files"),
    ],
    ids=range(7),
)
def test_other_archives_are_refused_by_name(octets, data, name):
    for schema in (octets, None):
        with pytest.raises(bytemap.FormatError, match=name):
            bytemap.open(data, schema)


def test_a_schema_may_describe_an_archive(compiled):
    schema = compiled(record_schema("mark: {type: uint32, const: 0x28B52FFD}\nn: {type: uint8}"))
    assert bytemap.read_table(b"\x28\xb5\x2f\xfd\7", schema)["n"].tolist() == [7]


def test_raw_data_may_start_like_gzip(octets):
    data = b"\x1f\x8b\x08" + bytes(20)
    assert bytes(bytemap.read_table(data, octets)["n"]) == data
    assert len(octets.parse(data)["rows"]) == 23


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress])
def test_a_cut_stream_is_never_taken_for_records_in_silence(octets, pack):
    Path("cut.gz").write_bytes(cut := pack(bytes(range(256)) * 9)[:-12])
    with pytest.raises(bytemap.ParseError, match="stream is damaged"):
        bytemap.open("cut.gz", octets)
    with pytest.raises((bytemap.ParseError, bytemap.BytemapWarning), match="stream is damaged"):
        bytemap.open(cut, octets)


@pytest.mark.parametrize("name", ["sample.area", "sample_transfer.xsp", "sample_dast5.dat"])
def test_bytes_and_file_objects_are_read(samples, name, monkeypatch, tmp_path):
    data, expected = (samples / name).read_bytes(), repr(bytemap.read_table(samples / name))
    monkeypatch.setenv("HOME", str(tmp_path))
    Path("file").write_bytes(data)
    Path("file.gz").write_bytes(gzip.compress(data))
    fsspec.filesystem("memory").pipe("/file", data)
    with (
        open("file", "rb") as plain,
        gzip.open("file.gz") as packed,
        tarfile.open(fileobj=io.BytesIO(tarred(data))) as archive,
        fsspec.open("memory://file") as remote,
    ):
        streams = [io.BytesIO(data), plain, packed, archive.extractfile("member"), remote]
        for source in (data, bytearray(data), "~/file", fsspec.open("file"), *streams):
            assert repr(bytemap.read_table(source)) == expected
        assert not any(each.closed for each in streams)


def test_a_file_object_is_read_from_where_it_is(octets):
    Path("file").write_bytes(bytes(100_000) + b"\7")
    with open("file", "rb") as stream:
        stream.seek(100_000)
        assert bytemap.read_table(stream, octets)["n"].tolist() == [7]


@pytest.mark.parametrize("source", [io.StringIO("x"), 3, None])
def test_what_is_no_source_is_refused(source):
    with pytest.raises(bytemap.RequestError, match="binary"):
        bytemap.open(source)


@pytest.mark.parametrize("form", ["csv", "tsv", "jsonl", "json", "parquet"])
@pytest.mark.parametrize("schema", [[], ["--schema", "tle"]])
def test_each_form_goes_through_pipes(samples, run, form, schema):
    data = (samples / "sample.tle").read_bytes()
    there = run("convert", "-", "-", "--to", form, input=data)
    back = run("convert", "-", "-", *schema, input=there.stdout_bytes)
    assert (there.stderr, back.stderr, back.stdout_bytes) == ("", "", data)
    assert os.listdir() == []


def test_real_pipes(samples):
    data = (samples / "sample_targets.cat").read_bytes()
    table = subprocess.check_output([*COMMAND, "convert", "-", "-", "--to", "csv"], input=data)
    assert table.startswith(b"id,name,type,")
    subprocess.run([*COMMAND, "convert", "/dev/stdin", "back"], input=table, check=True)
    assert bytemap.read_table("back")["name"].tolist() == bytemap.read_table(data)["name"].tolist()


def test_a_header_that_a_pipe_cannot_carry_is_named(samples, run):
    assert (
        "no place for the header"
        in run("convert", samples / "sample.area", "-", "--to", "csv").stderr
    )


@pytest.mark.parametrize(("suffix", "module"), [("gz", gzip), ("bz2", bz2), ("xz", lzma)])
def test_compressed_targets(samples, suffix, module):
    bytemap.convert(samples / "sample.area", name := f"s.csv.{suffix}")
    bytemap.convert(samples / "sample.area", "plain.csv")
    assert module.decompress(Path(name).read_bytes()) == Path("plain.csv").read_bytes()
    bytemap.convert(name, stream := io.BytesIO())
    assert stream.getvalue() == (samples / "sample.area").read_bytes()


def test_a_zipped_table_is_read(samples):
    bytemap.convert(samples / "sample.area", "s.csv")
    Path("s.zip").write_bytes(zipped(Path("s.csv").read_bytes(), name="s.csv"))
    Path("s.csv").unlink()
    bytemap.convert("s.zip", "back")
    assert Path("back").read_bytes() == (samples / "sample.area").read_bytes()


@pytest.mark.parametrize("name", ["s.csv.zst", "s.csv.zip", "s.tar", "s.Z"])
def test_other_compressions_are_not_written(samples, name):
    with pytest.raises(bytemap.FileError, match=r"cannot write a \.\w+ file"):
        bytemap.convert(samples / "sample.tle", name)
    assert os.listdir() == []


@pytest.mark.parametrize(
    ("name", "meant"), [("s.cvs", "csv"), ("s.parqet.gz", "parquet"), ("s.jsn", "json")]
)
def test_a_misspelled_extension_is_named(samples, name, meant):
    with pytest.warns(bytemap.BytemapWarning, match=rf"native format tle.*mean \.{meant}\?"):
        bytemap.convert(samples / "sample.tle", name)


@pytest.mark.parametrize(
    "suffix", ["tsc", "tls", "tpc", "tf", "cat", "dat", "txt", "sp3", "cs4", "wav", "ts"]
)
def test_native_extensions_are_not_taken_for_slips(samples, suffix):
    bytemap.convert(samples / "sample.tle", f"s.{suffix}")
    assert Path(f"s.{suffix}").read_bytes() == (samples / "sample.tle").read_bytes()


def test_write_table_says_that_it_writes_no_csv(samples):
    with pytest.warns(bytemap.BytemapWarning, match="native format tle, not csv"):
        bytemap.write_table(bytemap.read_table(samples / "sample.tle"), "s.csv")


@pytest.mark.parametrize("buffering", ["", "1"])
def test_check_never_passes_for_want_of_a_reader(samples, buffering):
    shutil.copy(samples / "sample.tle", "a.tle")
    Path("z").write_text("?")
    reading, writing = os.pipe()
    os.close(reading)
    done = subprocess.run(
        [*COMMAND, "check", "."],
        stdout=writing,
        stderr=subprocess.PIPE,
        env=os.environ | {"PYTHONUNBUFFERED": buffering},
    )
    os.close(writing)
    assert done.returncode in (1, 141) and b"Traceback" not in done.stderr


@pytest.mark.parametrize("form", ["json", "parquet"])
def test_a_folder_of_transfer_files_comes_back_as_text(samples, run, form):
    os.mkdir("in")
    shutil.copy(samples / "sample_transfer.xsp", "in/a.xsp")
    assert run("convert", "in", "middle", "--to", form).exit_code == 0
    assert run("convert", "middle", "out", "--to", "native").exit_code == 0
    assert Path("out/a.xsp").read_bytes().startswith(b"DAFETF NAIF DAF ENCODED TRANSFER FILE")
    assert repr(bytemap.read_table("out/a.xsp")) == repr(bytemap.read_table("in/a.xsp"))


def test_the_header_is_in_place_before_its_table(samples, monkeypatch):
    order, replace = [], Path.replace
    monkeypatch.setattr(Path, "replace", lambda old, new: order.append(replace(old, new).name))
    bytemap.convert(samples / "sample.area", "s.csv")
    assert order == ["s.csv.origin.json", "s.csv"]


@pytest.mark.parametrize("suffix", [".csv", ".json", ".parquet"])
def test_a_long_name(samples, suffix):
    bytemap.convert(samples / "sample.area", name := "星" * 80 + suffix)
    bytemap.convert(name, "back")
    assert Path("back").read_bytes() == (samples / "sample.area").read_bytes()


def is_mapped(path):
    return str(Path(path).resolve()) in Path("/proc/self/maps").read_text()


needs_maps = pytest.mark.skipif(sys.platform != "linux", reason="it reads the process's maps")


@pytest.fixture
def all_mapped(monkeypatch):
    monkeypatch.setattr("bytemap.storage._SMALL", 0)
    gc.disable()
    yield
    gc.enable()


@needs_maps
@pytest.mark.parametrize(
    "name",
    ["sample.area", "sample.bsp", "sample_dast5.dat", "sample_stars.bin", "sample_targets.cat", "sample_deck.txt", "sample.tpc"],
)  # fmt: skip
def test_a_closed_file_is_released(samples, name, all_mapped):
    from bytemap.toolkits.summary import summary

    shutil.copy(samples / name, name)
    with bytemap.open(name) as file:
        summary(file)
        file.check(print)
        assert is_mapped(name)
    assert not is_mapped(name)


@needs_maps
def test_arrays_outlive_their_file(samples, all_mapped):
    shutil.copy(samples / "sample.area", "area")
    with bytemap.open("area") as file:
        pixels, expected = file.pixels, file.pixels.tolist()
    assert pixels.tolist() == expected
    del pixels
    assert not is_mapped("area")


@needs_maps
def test_a_source_is_replaced_where_maps_forbid_it(compiled, all_mapped, monkeypatch):
    """This is how Windows behaves."""
    replace, schema = Path.replace, compiled(STAR_LIST)

    def strict(new, target):
        if is_mapped(target):
            raise PermissionError(13, "Access is denied")
        return replace(new, target)

    monkeypatch.setattr(Path, "replace", strict)
    Path("stars").write_bytes(STARS)
    bytemap.convert("stars", "stars", schema=schema, overwrite=True)
    bytemap.write_table(bytemap.read_table("stars", schema), "stars", overwrite=True)
    bytemap.write_table(bytemap.read_table("stars", schema)[:1], "stars", overwrite=True)
    assert Path("stars").read_bytes() == b"STAR\1\0\0\0" + STARS[8:32]


@pytest.mark.parametrize("form", ["json", "parquet"])
def test_a_schema_on_another_drive(compiled, monkeypatch, form):
    """Windows has no relative path between drives."""

    def relpath(*_):
        raise ValueError("path is on mount 'C:', start on mount 'D:'")

    with monkeypatch.context() as patch:
        patch.setattr("os.path.relpath", relpath)
        bytemap.convert(STARS, f"s.{form}", schema=compiled(STAR_LIST))
    bytemap.convert(f"s.{form}", "back")
    assert Path("back").read_bytes() == STARS


def test_completion_after_a_mistyped_command():
    words = {
        "_BYTEMAP_COMPLETE": "bash_complete",
        "COMP_WORDS": "bytemap covnert ",
        "COMP_CWORD": "2",
    }
    done = subprocess.run(COMMAND, env=os.environ | words, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")


def test_small_courtesies(samples, run):
    with bytemap.open(samples / "sample_stars.bin") as file:
        assert ("stars" in file, "planets" in file) == (True, False)
    assert run("--version").stdout == f"bytemap, version {bytemap.__version__}\n"
    assert typing.get_type_hints(bytemap.open)["return"] is bytemap.File

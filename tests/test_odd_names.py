"""Field names with dots, brackets and underscores, and complex numbers, in each command and form."""

import math
import struct

import pytest

import bytemap

SCHEMA = """
format: odd
byte_order: big
records:
  part: {fields: {a.b: uint8}}
  star:
    fields:
      '[Fe/H]': float32
      Obs.date: int16
      Obs:      uint8
      _RA:      uint8
      'v[0]':   uint8
      n.1:      uint8
      z:        complex64
      more.z:   {type: complex128, count: '`n.1`'}
      my.parts: {type: part, count: '`n.1`'}
file:
  my.stars: {type: star, count: to_end}
"""
DATA = struct.pack(">fh4B2f", -0.5, 1999, 1, 2, 3, 0, 1.5, -2)
DATA += struct.pack(">fh4B2f4d2B", 0.25, 2001, 4, 5, 6, 2, math.nan, 1, 0, math.inf, -0.0, 7, 8, 9)


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "odd.yaml").write_text(SCHEMA)
    (tmp_path / "odd.bin").write_bytes(DATA)


@pytest.mark.parametrize(
    ("path", "line"),
    {
        "my.stars[1].[Fe/H]": "[Fe/H] 0.25",
        "my.stars[0].Obs.date": "Obs.date 1999",
        "`my.stars`[0].`Obs.date`": "Obs.date 1999",
        "my.stars[0].Obs": "Obs 1",
        "my.stars[1]._RA": "_RA 5",
        "my.stars[1].v[0]": "v[0] 6",
        "my.stars[1].more.z[0]": "more.z[0] infj",
        "my.stars[1].my.parts[1].a.b": "a.b 9",
    }.items(),
)
def test_dump_takes_any_name_in_a_path(run, path, line):
    _, shown = run("dump", "odd.bin", "--schema", "odd.yaml", "--path", path).stdout.splitlines()
    assert shown.split() == line.split()


def test_dump_takes_a_name_that_the_header_defines(run, samples):
    result = run("dump", samples / "sample_moons.dbf", "--path", "rows[0].RADIUS")
    assert result.stdout.split() == ["rows[0]", "(row)", "RADIUS", "120.5"]


@pytest.mark.parametrize(
    "options",
    [
        "t.json",
        "t.csv",
        "t.jsonl",
        "t.parquet",
        "t.parquet --ragged",
        "t.csv --record my.stars.my.parts",
    ],
)
def test_each_form_gives_the_file_back(run, tmp_path, options):
    assert run("convert", "odd.bin", *options.split(), "--schema", "odd.yaml").exit_code == 0
    assert run("convert", options.split()[0], "back", "--schema", "odd.yaml").exit_code == 0
    assert (tmp_path / "back").read_bytes() == DATA


def test_a_misspelt_name_with_an_underscore_is_no_key_of_the_tree():
    with pytest.raises(bytemap.BuildError, match=r"no field '_Ra'; did you mean '_RA'"):
        bytemap.load_schema("odd.yaml").build({"my.stars": [{"_Ra": 1}]})


def test_arrow_holds_a_complex_number_as_its_two_parts():
    column = bytemap.read_table("odd.bin", "odd.yaml").to_arrow()["z"]
    assert (str(column.type), column[0].as_py()) == (
        "struct<real: float, imag: float>",
        {"real": 1.5, "imag": -2},
    )

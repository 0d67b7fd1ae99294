"""The column reader for plain CSV gives what the general reader gives."""

import csv
import io
import struct

import pytest
import xarray
from hypothesis import given, settings
from hypothesis import strategies as st

import bytemap
from bytemap.engine import text_form
from bytemap.io.tabular.delimited import CsvSheet

SCHEMA = """
format: rows
byte_order: big
records:
  row:
    fields:
      n: {type: int32, missing: -1}
      x: {type: float64, missing: -1}
      word: {type: text, size: 6}
file:
  rows: {type: row, count: to_end}
"""
WHOLE = ["7", "-12", "", '"3"', "1.0", " 4", "NA", "99999999999999999999"]
REAL = ["0.1", "1e-3", "", "5", '"1,5"', "1e999", "nan", "1D2", "2.5 "]
WORDS = ["ab", '"a,b"', "", '""', "a b", " a", '"a\nb"', 'a"b', '"a ', "'=1", "\t", '" "', "a\0"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("plain")
    (path / "rows.yaml").write_text(SCHEMA)
    return path


def built(folder, text, schema="rows.yaml"):
    (folder / "t.csv").write_bytes(text.encode())
    try:
        bytemap.convert(folder / "t.csv", folder / "t.bin", schema=folder / schema, overwrite=True)
    except bytemap.Error as error:
        return str(error)
    return (folder / "t.bin").read_bytes()


def test_plain_rows_need_no_general_reader(folder, monkeypatch):
    monkeypatch.delattr(CsvSheet, "_piece")
    data = built(folder, 'n,x,word\r\n7,0.1,"ab,def"\r\n,2e3,ghijkl')
    assert data == struct.pack(">id6sid6s", 7, 0.1, b"ab,def", -1, 2000, b"ghijkl")


@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    st.lists(st.tuples(*map(st.sampled_from, (WHOLE, REAL, WORDS))), min_size=1, max_size=3),
    st.sampled_from(["\n", "\r\n", "\r"]),
)
def test_both_readers_agree(folder, rows, end):
    text = end.join(["n,x,word", *map(",".join, rows)])
    by_columns = built(folder, text)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(CsvSheet, "_plain_lines", lambda *_: None)
        assert built(folder, text) == by_columns


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_rows_and_quoted_cells_go_on_from_one_passage_to_the_next(folder, monkeypatch, end):
    words = ["ab", "c,d", f"e{end}f", 'g"h'] * 5
    rows = [(n, n / 8 - 0.5, word) for n, word in enumerate(words)]
    csv.writer(text := io.StringIO(), lineterminator=end).writerows([("n", "x", "word"), *rows])
    wanted = b"".join(struct.pack(">id6s", n, x, word.encode().ljust(6)) for n, x, word in rows)
    for size in (7, 16, 23, 61):
        monkeypatch.setattr(text_form, "_CHUNK", size)
        assert built(folder, text.getvalue()) == wanted
        assert "line 27" in built(folder, f"{text.getvalue()}1,2020-01,ab{end}")


def test_complex_numbers_and_a_name_in_brackets(folder):
    fields = "{'[24]': uint8, z: complex64}"
    (folder / "z.yaml").write_text(
        f"format: z\nbyte_order: big\nrecords:\n  row: {{fields: {fields}}}\n"
        "file:\n  rows: {type: row, count: to_end}\n"
    )
    assert built(folder, "[24],z\n3,1.5-2j\n", "z.yaml") == struct.pack(">Bff", 3, 1.5, -2)
    bytemap.convert(folder / "t.bin", folder / "z.nc", schema=folder / "z.yaml")
    assert xarray.load_dataset(folder / "z.nc", auto_complex=True)["z"].values.tolist() == [
        1.5 - 2j
    ]

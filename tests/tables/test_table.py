import datetime
import html.parser
import subprocess
import sys

import astropy.table
import astropy.units
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import bytemap
from bytemap.tables.table import ColumnInfo
from tests.support.tables import EVERY_ROW, EVERY_TYPE


@pytest.fixture(scope="module")
def native(compiled, tmp_path_factory):
    schema, path = compiled(EVERY_TYPE), tmp_path_factory.mktemp("every") / "rows.bin"
    path.write_bytes(schema.build({"rows": EVERY_ROW}))
    return schema, path


@pytest.fixture(scope="module")
def table(native):
    return bytemap.read_table(native[1], native[0])


def test_rows_by_slice_mask_and_indices(table):
    assert table[1:]["kind"].tolist() == [9, 2]
    assert table[table["n"] <= 0]["kind"].tolist() == [1, 2]
    assert table[[2, 0]]["kind"].tolist() == [2, 1]
    assert table[["x", "n"]].columns == ["x", "n"]
    assert table[table["kind"] > 1].info["x"].unit == "m/s"


def test_one_row(table):
    row = table[-2]
    assert (row["n"], row["name"], row["kind"], row["raw"]) == (None, None, 9, b"\x12\xe4\x56")
    assert row["grid"].tolist() == [[0, 0], [0, -1]]


@pytest.mark.parametrize("key", [3, 1.5, [True], {}, "nope"])
def test_a_bad_selection_is_refused(table, key):
    with pytest.raises(bytemap.RequestError):
        table[key]


def test_arrow_has_nulls_types_and_meanings(table):
    arrow = pa.table(table)
    assert arrow["n"].to_pylist() == [0, None, -7]
    assert arrow["name"].to_pylist()[:2] == ["", None]
    assert arrow["note"][0].as_py() == "a\0b"
    assert arrow["small"].null_count == 1
    assert arrow["grid"][0].as_py() == [[1, 2], [3, None]]
    assert arrow["raw"][0].as_py() == b"\0\xff\0"
    assert arrow["day"].to_pylist()[:2] == [datetime.date(1966, 3, 14), None]
    assert arrow["clock"][0].as_py() == datetime.timedelta(hours=18, minutes=1)
    assert arrow.field("big").type == pa.uint64()
    assert arrow.field("x").metadata == {b"unit": b"m/s", b"description": b"Speed"}
    assert arrow.field("kind").metadata[b"codes"] == b'{"1": "star", "2": "galaxy"}'


def test_the_stream_takes_a_requested_schema(table):
    wanted = pa.schema([("n", pa.int64())])
    assert pa.RecordBatchReader.from_stream(table[["n"]], wanted).read_all().schema == wanted


def test_polars(table):
    for frame in (table.to_polars(), pl.DataFrame(table)):
        assert frame["n"].to_list() == [0, None, -7]
        assert frame.schema["grid"] == pl.Array(pl.Int16, (2, 2))


def test_pandas_keeps_whole_numbers_whole(table):
    frame = table.to_pandas()
    assert str(frame["n"].dtype) == "Int32"
    assert frame["big"].tolist() == [2**64 - 1, 2**53 + 1, 0]
    for name in ("n", "name", "day", "clock", "small"):
        assert frame[name].isna().tolist() == [False, True, False]
    assert frame["day"][0] == pd.Timestamp("1966-03-14")
    assert frame["grid"][0].tolist() == [[1, 2], [3, None]]
    assert frame.attrs["units"] == {"x": "m/s"}


def test_astropy_has_units(table):
    stars = table.to_astropy()
    assert stars["x"].unit == astropy.units.m / astropy.units.s
    assert stars["x"].description == "Speed"
    assert stars["n"].mask.tolist() == [False, True, False]
    assert astropy.table.QTable(table)["x"].to("km/s")[1].value == -np.inf


def test_a_unit_unknown_to_astropy_keeps_its_name():
    table = bytemap.Table({"a": [1.0]}, {"a": ColumnInfo("furlong/fortnite")})
    assert str(table.to_astropy()["a"].unit) == "furlong/fortnite"


@pytest.mark.parametrize("library", ["pandas", "polars", "arrow", "astropy"])
def test_a_converted_table_is_written_back(native, table, library, tmp_path):
    schema, path = native
    bytemap.write_table(getattr(table, f"to_{library}")(), tmp_path / "back", schema)
    assert (tmp_path / "back").read_bytes() == path.read_bytes()


@pytest.mark.parametrize("library", ["pandas", "polars", "arrow", "astropy"])
def test_an_empty_table_converts(table, library):
    assert len(getattr(table[:0], f"to_{library}")()) == 0


def test_a_missing_library_is_one_line(table, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(bytemap.MissingExtraError, match=r"pip install 'bytemap\[arrow\]'"):
        table.to_arrow()


def test_importing_bytemap_loads_none_of_them():
    heavy = {"pandas", "polars", "pyarrow", "astropy", "dask", "rich", "multiprocessing"}
    code = f"import sys, bytemap.cli.commands.batch; print({heavy} & sys.modules.keys())"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


def test_a_long_table_shows_its_ends(monkeypatch):
    monkeypatch.setenv("COLUMNS", "20")
    columns = {"n": np.ma.masked_equal(np.arange(100), 1), "s": ["ab"] * 100, "t": ["c" * 30] * 100}
    lines = repr(bytemap.Table(columns, {"n": ColumnInfo("km")})).splitlines()
    assert lines[:4] == ["  n  s", " km", "  0  ab", " --  ab"]
    assert lines[7:9] == ["...  ...", " 95  ab"]
    assert lines[-1] == "[100 rows, 3 columns, 1 not shown]"
    assert repr(bytemap.Table({})) == "[0 rows, 0 columns]"


HOSTILE = '\x1b[2J\u202e\n"><script>'


@pytest.fixture
def hostile():
    return bytemap.Table(
        {HOSTILE: [HOSTILE], "list": [[HOSTILE]]}, {HOSTILE: ColumnInfo(HOSTILE, HOSTILE)}
    )


def test_text_cannot_control_a_terminal(hostile):
    lines = repr(hostile).split("\n")
    assert len(lines) == 4
    assert all(line.isprintable() for line in lines)


def test_text_cannot_put_markup_into_a_notebook(hostile):
    tags, texts = set(), []
    parser = html.parser.HTMLParser()
    parser.handle_starttag = lambda tag, attributes: tags.add(tag)
    parser.handle_data = texts.append
    parser.feed(hostile._repr_html_())
    assert tags == {"div", "table", "thead", "tbody", "tr", "th", "td", "p"}
    assert texts.count('\\x1b[2J\\u202e\\n"><script>') == 3


@pytest.mark.parametrize("take", [np.asarray, pd.DataFrame])
def test_the_names_of_the_columns_never_pass_for_the_rows(take):
    with pytest.raises(bytemap.RequestError, match="use to_pandas"):
        take(bytemap.Table({"number": [1, 2], "name": ["a", "bc"]}))

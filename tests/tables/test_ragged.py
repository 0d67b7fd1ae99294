"""Lists of varying length: in a table, in other libraries and in files, and back."""

import json
import struct
import tracemalloc
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import bytemap
from bytemap.tables.intake import as_table
from bytemap.tables.table import ColumnInfo
from bytemap.toolkits.output import say_tables
from tests.support.design import record_schema

FIELDS = "n: {type: uint16}\nv: {type: float32, count: n}"
ROWS = [[1.5, 2.5], [], [3.5], [4.5, 5.5, 6.5]]


def packed(rows):
    return b"".join(struct.pack(f">H{len(row)}f", len(row), *row) for row in rows)


@pytest.fixture(autouse=True)
def _in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def schema(compiled):
    return compiled(record_schema(FIELDS))


@pytest.fixture(scope="module")
def table(schema):
    return bytemap.read_table(packed(ROWS), schema, ragged=True)


def test_rows_and_selections(table):
    assert table[3]["v"].tolist() == table[-1]["v"].tolist() == ROWS[3]
    assert table[1:3]["v"].tolist() == ROWS[1:3]
    assert table[::-1]["v"].tolist() == ROWS[::-1]
    assert table[[3, 0]]["v"].tolist() == [ROWS[3], ROWS[0]]
    assert table[table["n"] == 1]["v"].tolist() == [[3.5]]
    assert table[:0]["v"].tolist() == []


def test_printing(table, capsys):
    assert repr(table).splitlines()[:3] == ["n  v", "2  [1.5, 2.5]", "0  []"]
    assert "<td>[4.5, 5.5, 6.5]</td>" in table._repr_html_()
    assert repr(bytemap.Table({"v": [[[1], [2, 3]], []]})).splitlines()[1] == "[[1], [2, 3]]"
    say_tables([table[:1], table[1:2]], {"n": "4d"})
    assert capsys.readouterr().out == "   n  v\n   2  [1.5,2.5]\n   0  []\n"


def test_code_names():
    table = bytemap.Table({"k": [[1, None], [7]]}, {"k": ColumnInfo(codes={1: "star"})})
    assert table.code_names("k").tolist() == [["star", ""], ["7"]]


def test_other_libraries_get_lists(table):
    assert table.to_arrow()["v"].type == pa.list_(pa.float32())
    assert table.to_arrow()["v"].to_pylist() == table.to_polars()["v"].to_list() == ROWS
    for cells in (table.to_pandas()["v"], table.to_astropy()["v"]):
        assert [cell.tolist() for cell in cells] == ROWS


def test_lists_of_lists_cross_libraries():
    rows = [[[1], [2, None]], [], [[]]]
    table = bytemap.Table({"v": rows})
    assert table.to_arrow()["v"].to_pylist() == rows
    for other in (table.to_arrow(), table.to_pandas(), table.to_polars(), table.to_astropy()):
        assert as_table(other)["v"].tolist() == rows


@pytest.mark.parametrize("library", ["pandas", "polars", "arrow", "astropy", "duckdb"])
def test_they_are_written_back(table, schema, library):
    other = (
        duckdb.from_arrow(table.to_arrow())
        if library == "duckdb"
        else getattr(table, f"to_{library}")()
    )
    bytemap.write_table(other, "back", schema)
    assert Path("back").read_bytes() == packed(ROWS)


@pytest.mark.parametrize("form", ["parquet", "jsonl"])
@pytest.mark.parametrize("rows", [ROWS, [[1.5, np.nan]], [[np.nan], [], [2.5, np.nan]], [[]], []])
def test_files_come_back(schema, run, form, rows):
    Path("file").write_bytes(packed(rows))
    path = schema.model.path
    assert run("convert", "file", f"table.{form}", "--schema", path, "--ragged").exit_code == 0
    bytemap.convert(f"table.{form}", "back", schema=schema)
    assert Path("back").read_bytes() == packed(rows)


def test_files_hold_no_padding(schema):
    for name in ("table.parquet", "table.jsonl"):
        bytemap.convert(packed(ROWS), name, schema=schema, ragged=True)
    assert pq.read_table("table.parquet")["v"].to_pylist() == ROWS
    assert [json.loads(line)["v"] for line in Path("table.jsonl").read_text().splitlines()] == ROWS


@pytest.mark.parametrize("form", ["csv", "nc", "json"])
def test_other_forms_refuse_the_option(schema, form):
    with pytest.raises(bytemap.RequestError, match=r"--ragged.*jsonl or parquet"):
        bytemap.convert(packed(ROWS), f"table.{form}", schema=schema, ragged=True)


def test_a_bad_item_is_located(schema):
    Path("table.jsonl").write_text('{"v": [1]}\n{"v": []}\n{"v": [1, 2, "x"]}\n')
    with pytest.raises(bytemap.ParseError, match=r"rows\[2\]\.v\[2\], line 3: found 'x'"):
        bytemap.convert("table.jsonl", "back", schema=schema)


def test_dask(schema):
    Path("file").write_bytes(packed(ROWS))
    frame = bytemap.read_dask("file", schema, partition_rows=2, ragged=True)
    assert frame.npartitions == 2
    assert [cell.tolist() for cell in frame.compute()["v"]] == ROWS


@pytest.mark.parametrize("route", ["lists", "pandas", "arrow", "parquet", "jsonl"])
def test_one_long_list_pads_nothing(schema, route):
    rows = [[0.5] * 20_000] + [[1.5]] * 2000
    pq.write_table(arrow := pa.table({"v": rows}), "table.parquet")
    Path("table.jsonl").write_text("".join(json.dumps({"v": row}) + "\n" for row in rows))
    tables = {"lists": {"v": rows}, "pandas": pd.DataFrame({"v": rows}), "arrow": arrow}
    tracemalloc.start()
    try:
        if route in tables:
            bytemap.write_table(tables[route], "back", schema)
        else:
            bytemap.convert(f"table.{route}", "back", schema=schema)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert Path("back").read_bytes() == packed(rows)
    assert peak < 30e6

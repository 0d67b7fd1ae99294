"""Native files to each form and back, and what other libraries read in between."""

import csv
import datetime
import json
import os
import re
import shutil
import sys

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import bytemap
from bytemap.io.tabular import write_tables
from tests.support.design import STAR_LIST, STARS, TIDE_CARDS, record_schema
from tests.support.tables import EVERY_ROW, EVERY_TYPE, assert_same_table

FORMS = ["csv", "tsv", "jsonl", "parquet"]
REAL_FILES = [
    ("corpus/toss/example1.u08", None),
    ("corpus/toss/quikvis_manual_catalogue.txt", None),
    ("corpus/other/BSC5", None),
    ("corpus/other/stations.tle", None),
    ("corpus/other/mpc_obs80_12893.txt", "lines"),
    ("corpus/other/mpc_obs80_12893.txt", "position"),
    ("reference/dastcom_synthetic/dast5_le.dat", None),
    ("reference/dastcom_synthetic/dcom5_be.dat", None),
]


@pytest.fixture(autouse=True)
def _in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def there_and_back(source, form, record=None, schema=None):
    bytemap.convert(source, f"table.{form}", schema=schema, record=record)
    bytemap.convert(f"table.{form}", "back", schema=schema)
    assert_same_table(
        bytemap.read_table("back", schema, record), bytemap.read_table(source, schema, record)
    )


@pytest.fixture
def every(compiled, tmp_path):
    schema = compiled(EVERY_TYPE)
    (tmp_path / "every").write_bytes(schema.build({"rows": EVERY_ROW}))
    return schema


@pytest.mark.parametrize("form", ["csv", "jsonl", "parquet"])
@pytest.mark.parametrize(("name", "record"), REAL_FILES)
def test_real_files(shared, name, record, form):
    there_and_back(shared / name, form, record)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("record", ["cards", "optical", "range", "range_rate", "minitrack"])
def test_cards(samples, record, form, tmp_path):
    there_and_back(samples / "sample_deck.txt", form, record)
    cards = (tmp_path / "back").read_text().splitlines()
    assert set(cards) <= set((samples / "sample_deck.txt").read_text().splitlines())


@pytest.mark.parametrize("form", [*FORMS, "csv.gz"])
def test_every_type_comes_back_byte_for_byte(every, form, tmp_path):
    there_and_back("every", form, schema=every)
    assert (tmp_path / "back").read_bytes() == (tmp_path / "every").read_bytes()


@pytest.mark.parametrize("form", FORMS)
def test_random_floats_come_back_bit_for_bit(compiled, form, tmp_path):
    schema = compiled(record_schema("a: {type: float64}\nb: {type: float32}\nc: {type: float16}"))
    random = np.random.default_rng(1)
    columns = {
        name: np.frombuffer(random.bytes(size * 5000), f"f{size}").copy()
        for name, size in zip("abc", (8, 4, 2), strict=True)
    }
    # The shortest digits of this float32, read as a double, round to its neighbour.
    columns["b"][0] = np.uint32(0x15AE43FD).view("f4")
    for column in columns.values():
        column[np.isnan(column)] = 0
    bytemap.write_table(columns, "floats", schema)
    there_and_back("floats", form, schema=schema)


@pytest.mark.parametrize("form", FORMS)
def test_the_two_schemas_of_a_user(compiled, form, tmp_path):
    (tmp_path / "stars").write_bytes(STARS)
    there_and_back("stars", form, schema=compiled(STAR_LIST))
    assert (tmp_path / "back").read_bytes() == STARS
    os.remove("back"), os.remove(f"table.{form}")
    (tmp_path / "tides").write_text("007   66   1234\n-DOVER   -0.250\n")
    there_and_back("tides", form, schema=compiled(TIDE_CARDS))


@pytest.mark.parametrize("form", FORMS)
def test_no_rows(compiled, form, tmp_path):
    (tmp_path / "stars").write_bytes(b"STAR\0\0\0\0")
    there_and_back("stars", form, schema=compiled(STAR_LIST))


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    ("fields", "rows"),
    [
        ("a: {type: int8, missing: 9}", [{"a": None}, {"a": 1}, {"a": None}]),
        ("s: {type: A2}\na: {type: float32}", [{"s": "", "a": np.nan}]),
        ("s: {type: A2}", [{"s": ""}, {"s": "a"}, {"s": ""}]),
    ],
)
def test_a_row_without_values_is_kept(compiled, fields, rows, form, tmp_path):
    schema = compiled(record_schema(fields))
    (tmp_path / "rows").write_bytes(schema.build({"rows": rows}))
    there_and_back("rows", form, schema=schema)


def test_a_row_that_csv_would_lose_is_refused():
    with pytest.raises(bytemap.RequestError, match="use JSON Lines"):
        write_tables([bytemap.Table({"s": np.ma.array(["a"], mask=True)})], "table.csv")


def test_csv_as_written(every, tmp_path):
    bytemap.convert("every", "table.csv", schema=every)
    assert (tmp_path / "table.csv").read_text().split("\n")[:3] == [
        "n,big,x,small,flag,name,note,day,stamp,clock,kind,"
        "grid[0][0],grid[0][1],grid[1][0],grid[1][1],raw",
        '0,18446744073709551615,-0.0,0.1,true,"","a\0b",1966-03-14,1991-08-19T18:01:00.250000,'
        '18:01:00,1,1,2,3,,"00ff00"',
        ',9007199254740993,-Infinity,,false,,"007",,0001-01-01T00:00:00.000000,,9,0,0,0,-1,"12e456"',
    ]


def test_json_lines_are_strict_json(every, tmp_path):
    bytemap.convert("every", "table.jsonl", schema=every)
    lines = (tmp_path / "table.jsonl").read_text().splitlines()
    first, second, third = (json.loads(line, parse_constant=pytest.fail) for line in lines)
    assert (first["name"], second["name"], third["name"]) == ("", None, EVERY_ROW[2]["name"])
    assert (first["grid"], first["flag"], second["x"]) == ([[1, 2], [3, None]], True, "-Infinity")


@pytest.mark.parametrize("form", ["csv", "jsonl", "parquet"])
def test_pandas_and_polars_open_it(samples, form):
    bytemap.convert(samples / "sample_deck.txt", path := f"table.{form}", record="cards")
    readers = {
        "csv": (pd.read_csv, pl.read_csv),
        "jsonl": (lambda each: pd.read_json(each, lines=True), pl.read_ndjson),
        "parquet": (pd.read_parquet, pl.read_parquet),
    }
    for frame in (read(path) for read in readers[form]):
        assert (len(frame), frame["declination"][0], frame["station"][0]) == (8, -0.5, 9001)
        assert frame["range"][3] == pytest.approx(1523456.789, abs=1e-9)
        assert pd.Timestamp(frame["time"][0]) == datetime.datetime(1966, 3, 14, 2, 15, 30, 123400)


SAVES = {
    "pandas.csv": lambda source, path: pd.read_parquet(source).to_csv(path),
    "pandas.parquet": lambda source, path: pd.read_parquet(source)[::-1][::-1].to_parquet(path),
    "polars.csv": lambda source, path: pl.read_parquet(source).write_csv(path),
    "polars.jsonl": lambda source, path: pl.read_parquet(source).write_ndjson(path),
    "polars.parquet": lambda source, path: pl.read_parquet(source).write_parquet(path),
}


@pytest.mark.parametrize("name", SAVES)
def test_what_they_save_is_read(samples, name, tmp_path):
    bytemap.convert(samples / "sample_deck.txt", "table.parquet", record="cards")
    SAVES[name]("table.parquet", name)
    bytemap.convert(name, "back")
    assert (tmp_path / "back").read_text() == (samples / "sample_deck.txt").read_text()


def test_parquet_with_a_column_for_each_item(compiled, tmp_path):
    columns = {"NO": [1], "position[1]": [2], "position[0]": [1.0], "magnitude": ["1.23"]}
    pq.write_table(pa.table(columns), "table.parquet")
    bytemap.convert("table.parquet", "back", schema=compiled(STAR_LIST))
    assert (tmp_path / "back").read_bytes()[8:] == STARS[8:32]


def test_a_format_takes_its_own_friendlier_columns(samples, tmp_path):
    write_tables([bytemap.open(samples / "sample_deck.txt").observations("optical")], "seen.csv")
    bytemap.convert("seen.csv", "back")
    cards = (samples / "sample_deck.txt").read_text().splitlines()
    assert (tmp_path / "back").read_text().splitlines() == cards[:3]


NAMES = ["-SUN", "+ORBNORM", "=1+1", "@A", " =A1", "\t=A1", "'-SUN", "''=x", "'tis", "'", "A-B"]


def test_names_do_not_become_formulas(tmp_path):
    table = {"id": np.arange(len(NAMES)) + 1, "name": NAMES, "type": [8] * len(NAMES)}
    bytemap.write_table(table, "targets", "toss")
    there_and_back("targets", "csv", schema="toss")
    with open("table.csv", newline="") as stream:
        rows = list(csv.reader(stream))
    assert [row[1] for row in rows[1:]] == [*(f"'{name}" for name in NAMES[:8]), *NAMES[8:]]
    # A spreadsheet saves the cells again without their quotes, with the apostrophe or without.
    rows[1][1] = "-SUN"
    with open("saved.csv", "w", newline="") as stream:
        csv.writer(stream).writerows(rows)
    bytemap.convert("saved.csv", "again")
    assert bytemap.read_table("again", "toss")["name"].tolist() == NAMES


def test_parquet_carries_meanings(samples):
    bytemap.convert(samples / "sample_deck.txt", "table.parquet", record="range")
    schema = pq.read_schema("table.parquet")
    assert schema.field("range").metadata[b"unit"] == b"m"
    assert schema.field("range").metadata[b"description"] == b"Distance to the satellite"
    assert json.loads(schema.field("network").metadata[b"codes"])["2"] == "SAO"


def test_parquet_carries_the_header(samples, tmp_path):
    bytemap.convert(samples / "sample_dcom5.dat", "comets", to="parquet")
    bytemap.convert("comets", "back")
    assert (tmp_path / "back").read_bytes() == (samples / "sample_dcom5.dat").read_bytes()


def test_parquet_finds_the_schema_of_a_user_and_recounts(tmp_path):
    os.mkdir("work")
    (tmp_path / "work/stars.yaml").write_text(STAR_LIST)
    (tmp_path / "stars").write_bytes(STARS)
    bytemap.convert("stars", "table.parquet", schema="work/stars.yaml")
    bytemap.convert("stars", "work/table.parquet", schema="work/stars.yaml")
    shutil.move("work", "moved")
    pq.write_table(pq.read_table("moved/table.parquet")[:1], "moved/first.parquet")
    bytemap.convert("moved/first.parquet", "back")
    assert (tmp_path / "back").read_bytes() == b"STAR\1\0\0\0" + STARS[8:32]
    with pytest.raises(bytemap.SchemaError, match=r"needs the schema 'star-list'.*--schema"):
        bytemap.convert("table.parquet", "lost")


def test_damaged_parquet_is_refused_or_read_rightly(compiled, tmp_path):
    schema = compiled(STAR_LIST)
    (tmp_path / "stars").write_bytes(STARS)
    bytemap.convert("stars", "table.parquet", schema=schema)
    data, refused, read = (tmp_path / "table.parquet").read_bytes(), 0, 0
    for place in range(0, len(data), 23):
        for damaged in (data[:place], data[:place] + b"\xa7" + data[place + 1 :]):
            (tmp_path / "damaged.parquet").write_bytes(damaged)
            try:
                bytemap.convert("damaged.parquet", "back", schema=schema, overwrite=True)
            except bytemap.Error:
                refused += 1
            else:
                assert (tmp_path / "back").read_bytes() == STARS, place
                read += 1
    assert refused > len(data) // 23
    assert read


def test_parquet_whose_columns_deny_their_nulls_does_not_end_the_process(samples, tmp_path):
    bytemap.convert(samples / "sample_targets.cat", path := tmp_path / "table.parquet")
    data, refused = path.read_bytes(), 0
    bytemap.convert(path, "whole")
    # In the footer's encoding, this says that a column may hold nulls.
    for optional in re.finditer(b"\x25\x02\x18", data):
        path.write_bytes(data[: optional.start() + 1] + b"\0" + data[optional.start() + 2 :])
        try:
            bytemap.convert(path, "back", overwrite=True)
        except bytemap.Error:
            refused += 1
        else:
            assert (tmp_path / "back").read_bytes() == (tmp_path / "whole").read_bytes()
    assert refused


def test_several_kinds_need_record(samples, run):
    result = run("convert", samples / "sample_deck.txt", "table.csv")
    assert result.exit_code == 1
    assert "--record): optical (3), range (1), range_rate (3), minitrack (1)" in result.stderr
    assert os.listdir() == []


@pytest.mark.parametrize("form", FORMS)
def test_pieces_are_joined(every, form, tmp_path):
    write_tables(bytemap.open("every", every).chunks(rows=1), f"table.{form}")
    bytemap.convert(f"table.{form}", "back", schema=every)
    assert (tmp_path / "back").read_bytes() == (tmp_path / "every").read_bytes()


@pytest.mark.parametrize("form", FORMS)
def test_a_failure_leaves_the_old_file(form, tmp_path):
    (path := tmp_path / f"table.{form}").write_text("old")
    pieces = [bytemap.Table({"a": [1]}), bytemap.Table({"b": [1]})]
    with pytest.raises(bytemap.FileError, match="exists"):
        write_tables(pieces, path)
    with pytest.raises(bytemap.RequestError, match="same columns"):
        write_tables(pieces, path, overwrite=True)
    assert (os.listdir(), path.read_text()) == ([path.name], "old")


@pytest.mark.parametrize("form", ["csv", "jsonl"])
def test_text_forms_need_no_extra(samples, form, monkeypatch):
    for name in ("pyarrow", "pyarrow.parquet", "pandas", "polars"):
        monkeypatch.setitem(sys.modules, name, None)
    there_and_back(samples / "sample_targets.cat", form)
    with pytest.raises(bytemap.MissingExtraError, match=r"bytemap\[arrow\]"):
        bytemap.convert("back", "table.parquet")


def test_narrow_floats_are_written_in_their_fewest_digits():
    random = np.random.default_rng(2)
    values = (random.uniform(-9, 9, 5000) * 10.0 ** random.integers(-20, 9, 5000)).astype("f4")
    values[:4] = [0.1, 1e-5, 100000.0, 999999.94]
    write_tables([bytemap.Table({"x": values})], "table.csv")
    with open("table.csv") as stream:
        assert list(map(float, list(stream)[1:])) == [float(str(each)) for each in values]

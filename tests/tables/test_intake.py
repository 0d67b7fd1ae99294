"""Tables from other libraries: what is missing, indices, zones, and the file's header."""

import datetime
import decimal
import io
import struct
import zoneinfo
from pathlib import Path

import astropy.table
import astropy.time
import astropy.units
import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import bytemap
from tests.support.design import STAR_LIST, STARS, record_schema

pytestmark = pytest.mark.filterwarnings("error::bytemap.BytemapWarning")

SITE_LIST = STAR_LIST.replace("magic: {type: text, size: 4, const: STAR}", "site: {type: A4}")


@pytest.fixture(autouse=True)
def _in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def written(compiled):
    """The bytes that a table gives, with these fields."""

    def write(table, fields):
        bytemap.write_table(table, stream := io.BytesIO(), compiled(record_schema(fields)))
        return stream.getvalue()

    return write


@pytest.fixture
def converted(compiled):
    """The bytes that a table file gives, with these fields."""

    def convert(path, fields):
        bytemap.convert(path, stream := io.BytesIO(), schema=compiled(record_schema(fields)))
        return stream.getvalue()

    return convert


MASKED = np.ma.array([1.5, 77], mask=[0, 1])


@pytest.mark.parametrize(
    "table",
    [
        {"v": [MASKED]},
        {"v": [[1.5, np.ma.masked]]},
        {"v": [(1.5, pd.NA)]},
        {"v": MASKED[None]},
        bytemap.Table({"v": [MASKED]}),
        pd.DataFrame({"v": pd.Series([MASKED], dtype=object)}),
        astropy.table.QTable({"v": MASKED[None]}),
        {"v": pl.Series([[1.5, None]])},
        {"v": pa.array([[decimal.Decimal("1.5"), None]])},
    ],
)
def test_a_masked_item_of_a_cell_is_missing(written, table):
    assert written(table, "v: {type: float32, count: 2, missing: -9}") == struct.pack(
        ">2f", 1.5, -9
    )


STATIONS = "station: {type: I1}\nn: {type: uint8}"


@pytest.mark.parametrize("ids", [[1, 2, 3], [7, 1, 4]])
def test_an_index_that_names_a_field_is_that_column(written, converted, ids):
    frame = pd.DataFrame({"station": ids, "n": [65, 66, 67]}).set_index("station")
    if ids == [1, 2, 3]:
        frame.index = pd.RangeIndex(1, 4, name="station")
    frame.to_parquet("table.parquet")
    expected = "{}A{}B{}C".format(*ids).encode()
    assert written(frame, STATIONS) == expected
    assert written(frame.set_index("n", append=True), STATIONS) == expected
    assert written(pa.Table.from_pandas(frame), STATIONS) == expected
    assert converted("table.parquet", STATIONS) == expected


def test_an_index_that_is_lost_is_named(written):
    frame = pd.DataFrame({"n": [65, 66]}, pd.RangeIndex(1, 3, name="station"))
    with pytest.warns(bytemap.BytemapWarning, match="index 'station' is lost"):
        written(pa.Table.from_pandas(frame)[:1], STATIONS)
    with pytest.warns(bytemap.BytemapWarning, match="index 'station' is not written"):
        assert written(frame, "n: {type: uint8}") == b"AB"


def test_row_numbers_are_left_out_unless_they_are_a_field(written, converted):
    frame = pd.DataFrame({"n": [64, 65, 66]})[1:].reset_index()
    frame.to_csv("table.csv", index=False)
    assert written(frame, "n: {type: uint8}") == b"AB"
    assert written(pl.DataFrame({"n": [65]}).with_row_index(), "n: {type: uint8}") == b"A"
    assert converted("table.csv", "n: {type: uint8}") == b"AB"
    assert converted("table.csv", "index: {type: I1}\nn: {type: uint8}") == b"1A2B"
    frame.assign(index=[0.5, 1.5]).to_csv("table.csv", index=False)
    with pytest.raises(bytemap.FormatError, match="'index' is not a field"):
        converted("table.csv", "n: {type: uint8}")


@pytest.mark.parametrize(
    "make", [dict, pd.DataFrame, pl.DataFrame, pl.LazyFrame, pa.table, bytemap.Table]
)
def test_null_text_is_blank(written, make):
    assert written(make({"s": ["ab", None]}), "s: {type: A2}") == b"ab  "
    assert written(make({"s": [None, None]}), "s: {type: A2}") == b"    "
    assert written(make({"s": ["ab", None]}), "s: {type: A2, missing: NA}") == b"abNA"


def test_two_columns_of_one_name_are_refused(written):
    with pytest.raises(bytemap.BuildError, match="two columns have the name 'n'"):
        written(pd.DataFrame([[1, 2]], columns=["n", "n"]), "n: {type: uint8}")


def test_a_quantity_in_another_unit_is_refused(written):
    field = "r: {type: uint8, unit: m}"
    assert written({"r": [65] * astropy.units.m}, field) == b"A"
    with pytest.raises(bytemap.RequestError, match="is in km, but its field in m"):
        written(astropy.table.QTable({"r": [65] * astropy.units.km}), field)


STAMP = "t: {type: I14, packed: YYYYMMDDHHMMSS}"
IN_TOKYO = datetime.datetime(2020, 1, 1, 3, 30, tzinfo=zoneinfo.ZoneInfo("Asia/Tokyo"))
IN_UTC = b"20191231183000"


@pytest.mark.parametrize(
    "column",
    [
        [IN_TOKYO],
        [IN_TOKYO.isoformat()],
        ["2019-12-31T18:30:00Z"],
        np.array(["2019-12-31 13:30:00-05:00"]),
        pd.Series([IN_TOKYO]),
        pd.Series([pd.Timestamp(IN_TOKYO)], dtype=object),
        pl.Series([IN_TOKYO]),
        pa.array([IN_TOKYO]),
        astropy.time.Time(["2019-12-31T18:30:37"], scale="tai"),
    ],
)
def test_a_time_with_a_zone_becomes_utc(written, column):
    assert written({"t": column}, STAMP) == IN_UTC


def test_a_time_with_a_zone_becomes_utc_from_files_and_trees(converted, compiled):
    frame = pd.DataFrame({"t": [IN_TOKYO]})
    frame.to_csv("a.csv")
    frame.to_parquet("a.parquet")
    Path("a.jsonl").write_text('{"t": "2020-01-01T03:30:00+0900"}')
    Path("b.csv").write_text("t\n2019-12-31 13:30:00-05\n")
    for name in ("a.csv", "a.parquet", "a.jsonl", "b.csv"):
        assert converted(name, STAMP) == IN_UTC
    schema = compiled(record_schema(STAMP))
    for value in (IN_TOKYO, IN_TOKYO.isoformat()):
        assert schema.build({"rows": [{"t": value}]}) == IN_UTC


@pytest.mark.parametrize("column", [np.array([2.0**53 + 2]), [2.0**60, 1], np.array([-(2.0**63)])])
def test_a_float_that_may_be_rounded_is_no_whole_number(written, column):
    with pytest.raises(bytemap.BuildError, match="rounded"):
        written({"n": column}, "n: {type: int64}")


def test_a_long_integer_beside_floats_stays_exact(written):
    assert written({"n": [2**53 + 1, 2.0, np.nan]}, "n: {type: int64, missing: 9}") == struct.pack(
        ">3q", 2**53 + 1, 2, 9
    )


@pytest.mark.parametrize("number", [180100, 10100, 180100250])
def test_packed_digits_are_not_taken_for_a_duration(written, number):
    with pytest.raises(bytemap.BuildError, match="time of day"):
        written({"t": [number]}, "t: {type: I6, packed: HHMMSS}")


def test_binary_parquet_for_a_text_field_is_decoded_or_refused(converted):
    pq.write_table(pa.table({"s": [b"ab"]}), "good.parquet")
    pq.write_table(pa.table({"s": [b"ab", b"\xff"]}), "bad.parquet")
    assert converted("good.parquet", "s: {type: A4}") == b"ab  "
    with pytest.raises(bytemap.ParseError, match=r"rows\[1\].s.*UTF-8"):
        converted("bad.parquet", "s: {type: A4}")


def test_a_guard_apostrophe_that_left_csv_is_named(samples):
    bytemap.convert(samples / "sample_targets.cat", "targets.csv")
    (frame := pd.read_csv("targets.csv")).to_parquet("targets.parquet")
    with pytest.warns(bytemap.BytemapWarning, match="'-SUN.*apostrophe"):
        bytemap.convert("targets.parquet", "back")
    with pytest.warns(bytemap.BytemapWarning, match="'-SUN.*apostrophe"):
        bytemap.write_table(frame[["id", "name", "type"]][:1], "again", "toss")


@pytest.mark.parametrize("name", ["sample.area", "sample.bsp", "sample_dast5.dat"])
@pytest.mark.parametrize("library", ["pandas", "arrow", "astropy"])
def test_the_header_travels_in_memory(samples, name, library):
    table = getattr(bytemap.read_table(samples / name), f"to_{library}")()
    bytemap.write_table(table[:], "back")
    assert Path("back").read_bytes() == (samples / name).read_bytes()


def test_the_header_travels_through_pandas_and_parquet(samples):
    bytemap.convert(samples / "sample.area", "table.parquet")
    pd.read_parquet("table.parquet").to_parquet("sample.area.parquet")
    bytemap.read_table(samples / "sample.bsp").to_pandas().to_parquet("sample.bsp.parquet")
    for name in ("sample.area", "sample.bsp"):
        bytemap.convert(f"{name}.parquet", name)
        assert Path(name).read_bytes() == (samples / name).read_bytes()


def test_a_users_schema_travels_with_its_table():
    Path("sites.yaml").write_text(SITE_LIST)
    table = bytemap.read_table(STARS, "sites.yaml")
    for name, each in {"a": table[:], "b": table.to_pandas()}.items():
        bytemap.write_table(each, name)
        assert Path(name).read_bytes() == STARS


@pytest.mark.parametrize("name", ["sample.bsp", "sample_dast5.dat", "sample_stars.bin"])
@pytest.mark.parametrize("saved", ["polars.parquet", "duckdb.parquet", "renamed.csv"])
def test_a_lost_header_is_named_and_taken_from_a_file(samples, run, name, saved):
    bytemap.convert(samples / name, "table.parquet")
    bytemap.convert(samples / name, "table.csv")
    pl.read_parquet("table.parquet").write_parquet("polars.parquet")
    duckdb.read_parquet("table.parquet").write_parquet("duckdb.parquet")
    Path("table.csv").rename("renamed.csv")
    result = run("convert", saved, "anew")
    assert result.exit_code == 0
    assert result.stderr.startswith(f"warning: {saved}: the table does not carry its file's header")
    assert "byte order" in result.stderr and "--like" in result.stderr
    result = run("convert", saved, "back", "--like", samples / name)
    assert (result.exit_code, result.stderr) == (0, "")
    assert Path("back").read_bytes() == (samples / name).read_bytes()


def test_a_frame_without_its_header(compiled):
    schema = compiled(SITE_LIST)
    frame = bytemap.read_table(STARS, schema).to_polars()
    with pytest.warns(bytemap.BytemapWarning, match=r"set anew: header\.site\. ") as caught:
        bytemap.write_table(frame, "anew", schema)
    assert caught[0].filename == __file__
    bytemap.write_table(frame, "like", schema, like=STARS)
    bytemap.write_table(frame, "new", schema, context={})
    assert Path("like").read_bytes() == STARS
    assert Path("new").read_bytes() == Path("anew").read_bytes() == b"    " + STARS[4:]


@pytest.mark.parametrize("form", ["csv", "parquet"])
def test_a_header_too_large_to_travel_is_named(compiled, form):
    schema = compiled(SITE_LIST.replace("    size: 8\n", "").replace("A4", "bytes, size: 3000000"))
    Path("file").write_bytes(data := b"x" * 3_000_000 + STARS[4:])
    with pytest.warns(bytemap.BytemapWarning, match=r"header\.site.*too large to travel"):
        bytemap.convert("file", f"table.{form}", schema=schema)
    with pytest.warns(bytemap.BytemapWarning, match="does not carry its file's header"):
        bytemap.convert(f"table.{form}", "anew")
    bytemap.convert(f"table.{form}", "back", schema=schema, like="file")
    assert Path("back").read_bytes() == data


GAPS = """
format: gaps
byte_order: big
records:
  header: {size: 4, gaps: keep, fields: {site: {type: A1}}}
  row: {size: 3, gaps: keep, fields: {n: {type: uint8, offset: 1}}}
file:
  header: {type: header}
  rows: {type: row, count: to_end}
"""


@pytest.mark.parametrize("form", ["csv", "parquet"])
def test_kept_gaps_travel_in_the_header_and_are_named_in_rows(compiled, form):
    schema, data = compiled(GAPS), b"Sxyz\0\1\0\0\2\0"
    bytemap.convert(data, f"table.{form}", schema=schema)
    bytemap.convert(f"table.{form}", "back")
    bytemap.write_table(bytemap.read_table(data, schema), "direct")
    assert Path("back").read_bytes() == Path("direct").read_bytes() == data
    with pytest.warns(bytemap.BytemapWarning, match="bytes that belong to no field"):
        bytemap.convert(data[:-1] + b"!", f"other.{form}", schema=schema)


def test_a_dask_frame_with_arrays_and_bytes_goes_to_parquet(samples, compiled):
    Path("stars").write_bytes(STARS)
    for path, schema in ((samples / "sample_dast5.dat", None), ("stars", compiled(STAR_LIST))):
        frame = bytemap.read_dask(path, schema, partition_rows=2)
        frame.to_parquet(folder := f"{Path(path).stem}.parts", write_index=False)
        expected = bytemap.read_table(path, schema).to_arrow()
        assert pq.read_table(folder).to_pylist() == expected.to_pylist()
        assert len(pd.read_parquet(folder)) == len(expected)
    frame[frame["NO"] > 1].repartition(npartitions=1).to_parquet("chosen")
    chosen = pd.read_parquet("chosen")
    assert [cell.tolist() for cell in chosen["position"]] == [[0.5, -0.5], [0, 0]]
    assert chosen["spare"].iloc[0] == b"\xde\xad\xbe\xef"
    assert (frame.compute()["position"].iloc[0] * 2).tolist() == [2, 4]


def test_like_needs_no_record_for_a_mixed_list(samples):
    cards = bytemap.read_table(deck := samples / "sample_deck.txt", record="cards")
    bytemap.write_table(cards.to_polars(), "back", like=deck)
    assert Path("back").read_bytes() == deck.read_bytes()


@pytest.mark.parametrize("thing", [pd.Series([1]), [1, 2], "table.csv"])
def test_what_is_no_table_is_refused(written, thing):
    with pytest.raises(bytemap.BuildError, match="table"):
        written(thing, "n: {type: uint8}")

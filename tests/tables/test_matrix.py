"""Each field type, with and without missing values, through each library and back to its bytes."""

import os
import warnings

import duckdb
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq
import pytest

import bytemap
from tests.support.design import record_schema

# A field, two values, and what marks a missing one.
FIELDS = {
    "int8": ("type: int8", [-128, 127], "9"),
    "int64": ("type: int64", [2**53 + 1, -(2**63)], "9"),
    "uint64": ("type: uint64", [2**64 - 1, 2**53 + 1], "9"),
    "float32": ("type: float32", [0.1, -3.4028234663852886e38], "9"),
    "float64": ("type: float64", [0.1 + 0.2, 5e-324], "9"),
    "scaled": ("type: int16, scale: 0.01", [1.23, -0.07], "9999"),
    "bool": ("type: bool", [True, False], None),
    "codes": ("type: uint8, codes: {1: star, 2: galaxy}", [1, 7], "9"),
    "text": ("type: A8, encoding: utf-8", ['é,"x', "two b"], "N/A"),
    "blank": ("type: A4", ["", "abc"], None),
    "formula": ("type: A4", ["-SUN", "=1"], None),
    "bytes": ("type: bytes, size: 3", [b"\0\xff\0", b"abc"], None),
    "date": ("type: int32, packed: YYYYMMDD", ["1066-03-14", "2049-12-31"], "0"),
    "stamp": ("type: int64, packed: YYYYMMDDHHMMSSFFF", ["1991-08-19T18:01:00.250", "2500-01-01T00:00:00.000"], "0"),
    "clock": ("type: int32, packed: HHMMSS", ["18:01:00", "00:00:01"], "-1"),
    "fine clock": ("type: int32, packed: HHMMSSFFF", ["18:01:00.250", "00:00:00.001"], "-1"),
    "array": ("type: int64, count: 2", [[2**53 + 1, 2], [3, 4]], "9"),
    "reals": ("type: float64, count: 2", [[1.5, 77.0], [0.25, 4.0]], "9"),
    "grid": ("type: int16, count: [2, 2]", [[[1, 2], [3, 4]], [[5, 6], [7, 8]]], "9"),
}  # fmt: skip
CASES = [(name, False) for name in FIELDS] + [(name, True) for name in FIELDS if FIELDS[name][2]]
NULLS = pyarrow.csv.ConvertOptions(strings_can_be_null=True, quoted_strings_can_be_null=False)
DATABASE = duckdb.connect(config={"threads": 1})


def relation(table):
    return DATABASE.from_arrow(table.to_arrow())


IN_MEMORY = {
    "pandas": lambda table: table.to_pandas(),
    "pandas on Arrow": lambda table: table.to_arrow().to_pandas(types_mapper=pd.ArrowDtype),
    "Arrow to pandas": lambda table: table.to_arrow().to_pandas(),
    "Polars": lambda table: table.to_polars(),
    "lazy Polars": lambda table: table.to_polars().lazy(),
    "Arrow": lambda table: table.to_arrow(),
    "Arrow stream": lambda table: pa.RecordBatchReader.from_batches(
        table.to_arrow().schema, table.to_arrow().to_batches(1)
    ),
    "DuckDB": relation,
    "DuckDB to pandas": lambda table: relation(table).df(),
    "astropy": lambda table: table.to_astropy(),
}
SAVED_AGAIN = {
    "pandas.parquet": lambda a, b: pd.read_parquet(a).to_parquet(b),
    "polars.parquet": lambda a, b: pl.read_parquet(a).write_parquet(b),
    "duckdb.parquet": lambda a, b: DATABASE.read_parquet(a).write_parquet(b),
    "arrow.parquet": lambda a, b: pq.write_table(pq.read_table(a), b),
    "pandas.csv": lambda a, b: pd.read_csv(a).to_csv(b),
    "polars.csv": lambda a, b: pl.read_csv(a).write_csv(b),
    "duckdb.csv": lambda a, b: DATABASE.read_csv(a).write_csv(b),
    "arrow.csv": lambda a, b: pyarrow.csv.write_csv(
        pyarrow.csv.read_csv(a, convert_options=NULLS), b
    ),
}

# Here the library has made floats of long integers, so only a refusal is right.
REFUSED = {
    *((name, True, "Arrow to pandas") for name in ("int64", "uint64", "array")),
    *((name, True, "pandas.parquet") for name in ("int64", "uint64", "array")),
    ("int64", True, "pandas.csv"),
    ("uint64", False, "arrow.csv"),
    ("uint64", True, "arrow.csv"),
}


@pytest.fixture(scope="module")
def natives(compiled, tmp_path_factory):
    folder, made = tmp_path_factory.mktemp("natives"), {}
    for number, (name, has_missing) in enumerate(CASES):
        keys, values, mark = FIELDS[name]
        if has_missing:
            gap = {"array": [5, None], "reals": [None, 6.5], "grid": [[None, 1], [2, None]]}
            keys, values = f"{keys}, missing: {mark}", [values[0], gap.get(name), values[1]]
        schema = compiled(record_schema(f"id: {{type: uint8}}\nv: {{{keys}}}"))
        data = schema.build({"rows": [{"id": n, "v": each} for n, each in enumerate(values)]})
        for form in ("csv", "parquet"):
            bytemap.convert(data, folder / f"{number}.{form}", schema=schema)
        made[name, has_missing] = schema, data, folder / str(number)
    return made


@pytest.mark.parametrize("route", [*IN_MEMORY, *SAVED_AGAIN])
@pytest.mark.parametrize(("name", "has_missing"), CASES)
def test_the_value_comes_back_or_is_refused(natives, name, has_missing, route, tmp_path):
    schema, data, stem = natives[name, has_missing]

    def write():
        if route in IN_MEMORY:
            table = IN_MEMORY[route](bytemap.read_table(data, schema))
            bytemap.write_table(table, tmp_path / "back", schema)
        else:
            SAVED_AGAIN[route](f"{stem}{os.path.splitext(route)[1]}", str(tmp_path / route))
            bytemap.convert(tmp_path / route, tmp_path / "back", schema=schema)

    with warnings.catch_warnings():
        warnings.simplefilter("error", bytemap.BytemapWarning)
        if (name, has_missing, route) in REFUSED:
            with pytest.raises(bytemap.Error, match="rounded"):
                write()
        else:
            write()
            assert (tmp_path / "back").read_bytes() == data

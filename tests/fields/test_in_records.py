"""Values that depend on their record: a tree, a table and a rebuild must all agree."""

import io

import numpy as np
import pytest

import bytemap
from bytemap.files.building import build_from_tables
from bytemap.files.opening import wrap
from tests.support.design import record_schema
from tests.support.trees import plain, table_of, through_json

# Fields, one record's bytes, and the value of its field `x`.
CASES = [
    ("a: {type: uint, width: 3}\nx: {type: int, width: 11}\nb: {type: uint, width: 2}", "bffa", -2),
    (
        "a: {type: uint, width: 7}\nx: {type: uint, width: 64}\nb: {type: bool, width: 1}",
        "01000000000000000f",
        2**63 + 7,
    ),
    ("x: {type: int, width: 5, sign: bit}\nb: {type: uint, width: 3}", "9f", -3),
    ("x: {type: uint, width: 12, count: 3}", "abcdef1230", [0xABC, 0xDEF, 0x123]),
    ("x: {type: int, width: 3, count: [2, 2]}", "e710", [[-1, 1], [-2, 1]]),
    ("x: {type: bool, width: 1, count: 3}", "a0", [True, False, True]),
    ("n: uint8\nx: {type: uint, width: 4, count: n}\nz: uint8", "03123007", [1, 2, 3]),
    (
        "n: uint8\nt: {type: text, size: n}\nx: {type: uint, width: 4, count: 3}",
        "01411230",
        [1, 2, 3],
    ),
    ("w: uint8\nx: {type: uint, width: w, count: 2, plus: 10}", "0508c0", [11.0, 13.0]),
    ("w: uint8\nx: {type: uint, width: w, count: 2, plus: 10}", "00", [10.0, 10.0]),
    ("e: int8\nx: {type: int16, scale: 10 ** e, plus: e}", "fe007d", -0.75),
    ("x: varint\nz: uint8", "ac0207", 300),
    ("x: zigzag", "ffffffffffffffffff01", -(2**63)),
    ("n: varint\nx: {type: text, size: n}", "026f6b", "ok"),
    ("x: {type: text, terminator: 0x0D0A}\nz: uint8", "610d620d0a07", "a\rb"),
    ("x: {type: text, encoding: utf-16-le, size: to_nul}", "410000010000", "A\u0100"),
    ("a: {type: int8, count: 2}\nx: {value: a * 2}", "7f01", [254, 2]),
    ("n: uint8\na: {type: int8, count: n}\nx: {value: a * 2}", "027f01", [254, 2]),
    ("a: int64\nx: {value: a if a > 0 else None}", "0020000000000001", 2**53 + 1),
    ("a: {type: int16, scale: 0.5}\nx: {like: row.a}", "00010003", 1.5),
    (
        "a: uint8\na.b: uint8\n_RA: uint8\n'[24]': {type: uint8, count: 1}\nx: {value: '`a.b` + _RA'}",
        "01020304",
        5,
    ),
]
# These have bytes that their values do not give back.
KEPT = [
    ("x: {type: uint, width: 12, count: 3}", "abcdef1235", [0xABC, 0xDEF, 0x123]),
    (
        "n: uint8\nt: {type: text, size: n}\nx: {type: uint, width: 4, count: 3}",
        "0141123f",
        [1, 2, 3],
    ),
    ("x: varint", "818000", 1),
    ("x: {type: text, terminator: 0x24}", "61202024", "a"),
    ("'[Fe/H]': {type: I2, count: 1}\nx: uint8", "303107", 7),
]


def diagnostics(schema, data):
    found = []
    wrap(memoryview(data), schema).check(found.append)
    return found


@pytest.mark.parametrize("rows", [2, 300])
@pytest.mark.parametrize(("fields", "stored", "value"), CASES + KEPT)
def test_all_paths_agree(compiled, fields, stored, value, rows):
    schema, data = compiled(record_schema(fields)), bytes.fromhex(stored) * rows
    tree, table = schema.parse(data), table_of(schema, data)
    assert plain(tree["rows"][-1]["x"]) == value
    assert plain(table["x"]) == [value] * rows
    assert schema.build(tree) == schema.build(through_json(tree)) == data
    assert diagnostics(schema, data) == []
    if (fields, stored, value) in CASES:
        assert "_raw" not in tree["rows"][0]
        build_from_tables(lambda: iter([table]), stream := io.BytesIO(), schema)
        assert stream.getvalue() == data


@pytest.mark.parametrize(
    ("fields", "stored", "message"),
    [
        ("a: uint8\nx: varint", "0180", r"rows\[0\].x, offset 1: .*a variable-length integer"),
        ("x: varint", "ff" * 9 + "7f", "expected a whole number from 0 to"),
        ("x: {type: text, terminator: 0x0D0A}", "610d", "text that ends in the bytes 0d0a"),
        ("w: uint8\nx: {type: uint8, width: w, count: 1}", "090000", "0 to 8 bits, not 9"),
        ("e: uint8\nx: {type: uint8, scale: e}", "0001", "e is 0, which cannot be a scale"),
        ("x: {type: uint, width: 4, count: 6, max: 9}", "1234a6", r"x\[4\], offset 2"),
    ],
)
def test_errors_are_located(compiled, fields, stored, message):
    schema = compiled(record_schema(fields))
    for read in (schema.parse, lambda data: table_of(schema, data)):
        with pytest.raises(bytemap.ParseError, match=message):
            read(bytes.fromhex(stored))


@pytest.mark.parametrize("rest", ["", "\nt: varint"])
def test_a_derived_time_is_text_in_a_tree_and_datetime64_in_a_table(compiled, rest):
    schema = compiled(record_schema("d: uint8\nx: {value: 'date(2001, 2, d)'}" + rest))
    data = b"\x1c\0\x1d\0" if rest else b"\x1c\x1d"
    assert [row["x"] for row in schema.parse(data)["rows"]] == ["2001-02-28", None]
    column = table_of(schema, data)["x"]
    assert column.dtype == "M8[D]"
    assert column[0] == np.datetime64("2001-02-28") and column[1] is np.ma.masked


@pytest.mark.parametrize("rows", [1, 300])
@pytest.mark.parametrize("record", ["", "line: 2"])
def test_check_warns_of_a_byte_that_the_encoding_lacks(compiled, record, rows):
    schema = compiled(record_schema("x: A2", record, "encoding: ascii"))
    end = b"\n" if record else b""
    (found,) = diagnostics(schema, (b"ab" + end) * rows + b"a\xfe" + end)
    assert found.is_warning and found.error.record == rows + 1
    assert "byte 0xFE is no character in ascii" in str(found.error)


def test_a_scale_from_a_parameter(compiled):
    text = record_schema("x: {type: uint8, scale: k}", "params: k")
    schema = compiled(text.replace("file:", "file:\n  k: uint8"))
    assert table_of(schema, b"\3\1\2")["x"].tolist() == [3, 6]
    assert schema.build({"k": 4, "rows": [{"x": 8}]}) == b"\4\2"


def test_a_record_hides_a_newer_type_of_its_name(compiled):
    schema = compiled("format: f\nrecords: {F1: {fields: {a: uint8}}}\nfile: {first: F1}")
    assert schema.parse(b"\7") == {"first": {"a": 7}}

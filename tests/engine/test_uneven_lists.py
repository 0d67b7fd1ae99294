"""Lists of values that vary in size, `prefix` and `total_size`, against bytes written by hand."""

import pytest

import bytemap
from bytemap.engine.schema import schema_from_text
from tests.support.trees import through_json

NAMES = "{type: text, size: to_nul, count: n}"
PASCAL = "{type: text, prefix: uint8, count: n}"
ENTRIES = "{type: entry, total_size: n}"


def schema_with(keys, number="uint8"):
    return schema_from_text(f"""
format: lists
byte_order: big
records:
  entry: {{fields: {{t: {{type: text, size: to_nul}}}}}}
  row: {{fields: {{n: {number}, x: {keys}}}}}
file:
  rows: {{type: row, count: to_end}}
""")


CANONICAL = [
    (NAMES, b"\2ab\0\0", ["ab", ""]),
    (PASCAL, b"\2\0\2ab", ["", "ab"]),
    ("{type: bytes, prefix: uint16, byte_order: little, count: n}", b"\1\1\0a", [b"a"]),
    ("{type: zigzag, count: n}", b"\2\3\xac\2", [-2, 150]),
    ("{type: text, size: to_nul, total_size: n}", b"\3a\0\0", ["a", ""]),
    ("{type: bytes, prefix: uint8, total_size: n}", b"\3\1a\0", [b"a", b""]),
    ("{type: varint, total_size: n}", b"\3\3\xac\2", [3, 300]),
    ("{type: int16, total_size: n}", b"\4\0\1\xff\xff", [1, -1]),
    (ENTRIES, b"\5a\0bc\0", [{"t": "a"}, {"t": "bc"}]),
]


@pytest.mark.parametrize("number", ["uint8", "varint"])
@pytest.mark.parametrize("rows", [1, 200])
@pytest.mark.parametrize(("keys", "data", "values"), CANONICAL)
def test_values_are_read_and_their_count_or_size_is_computed(keys, data, values, rows, number):
    schema = schema_with(keys, number)
    assert [list(row["x"]) for row in schema.parse(data * rows)["rows"]] == [values] * rows
    assert schema.build({"rows": [{"x": values}] * rows}) == data * rows


@pytest.mark.parametrize("suffix", ["json", "jsonl", "parquet", "csv"])
@pytest.mark.parametrize(("keys", "data", "values"), CANONICAL)
def test_a_converted_file_builds_the_same_bytes(keys, data, values, suffix, tmp_path):
    schema, data = schema_with(keys), data + b"\0" + data
    record = {} if suffix == "json" else {"record": "row"}
    bytemap.convert(data, tmp_path / f"x.{suffix}", schema=schema, **record)
    bytemap.convert(tmp_path / f"x.{suffix}", tmp_path / "x.bin", schema=schema)
    assert (tmp_path / "x.bin").read_bytes() == data


@pytest.mark.parametrize("keys", ["{type: A1, count: n}", "{type: A1, count: 2}"])
def test_a_cell_left_empty_within_the_count_is_empty_text(keys, tmp_path):
    (tmp_path / "x.csv").write_text("n,x[0],x[1]\n2,,b\n2,a,\n")
    bytemap.convert(tmp_path / "x.csv", tmp_path / "x.bin", schema=schema_with(keys))
    assert (tmp_path / "x.bin").read_bytes() == b"\2 b\2a "


@pytest.mark.parametrize(
    ("keys", "data", "edit", "edited"),
    [
        (NAMES, b"\2a \0b \0", "c", b"\2c\0b \0"),
        (PASCAL, b"\2\3a\0z\2b ", "c", b"\2\1c\2b "),
        ("{type: bytes, prefix: varint, count: n}", b"\2\x81\0a\x80\0", "63", b"\2\1c\x80\0"),
        ("{type: varint, count: n}", b"\2\x81\0\x80\x80\0", 2, b"\2\2\x80\x80\0"),
    ],
)
def test_an_odd_spelling_is_kept_until_its_value_changes(keys, data, edit, edited):
    schema = schema_with(keys)
    tree = through_json(schema.parse(data * 200))
    assert schema.build(tree) == data * 200
    tree["rows"][0]["x"][0] = edit
    assert schema.build(tree) == edited + data * 199


@pytest.mark.parametrize(
    ("keys", "data", "path", "offset"),
    [
        (NAMES, b"\0\0\0\2a\0bc", ("x", 1), 6),
        (PASCAL, b"\0\0\0\2\0\5ab", ("x", 1), 5),
        ("{type: text, prefix: int8, count: n}", b"\0\0\0\1\xff", ("x", 0), 4),
        (NAMES, b"\xff\xff\xff\xffa\0", ("x",), 4),
        (ENTRIES, b"\xff\xff\xff\xffa\0", ("x",), 4),
        (ENTRIES, b"\0\0\0\3a\0b\0", ("x", 1, "t"), 6),
    ],
)
def test_an_error_names_the_item_and_its_offset(keys, data, path, offset):
    schema = schema_with(keys, "uint32")
    for read in (schema.parse, lambda data: bytemap.read_table(data, schema, "row")):
        with pytest.raises(bytemap.ParseError) as caught:
            read(bytes(800) + data)
        assert (caught.value.path, caught.value.offset) == (("rows", 200, *path), 800 + offset)


@pytest.mark.parametrize(
    ("keys", "row", "message"),
    [
        (NAMES, {"x": "ab"}, "expected a list"),
        (NAMES, {"x": ["a", "b\0c"]}, r"x\[1\]"),
        (NAMES, {"x": ["a", 5]}, r"x\[1\]"),
        (NAMES, {"n": 1, "x": []}, "n is 1"),
        (PASCAL, {"x": ["a" * 256]}, "a length that is .*255, not 256"),
        (ENTRIES, {"n": 3, "x": [{"t": "a"}]}, "n is 3"),
    ],
)
def test_what_could_not_be_read_back_is_not_built(keys, row, message):
    with pytest.raises(bytemap.BuildError, match=message):
        schema_with(keys).build({"rows": [row]})


def test_the_size_of_a_list_follows_an_edited_table(tmp_path):
    schema = schema_from_text(f"""
format: sized
records:
  entry: {{fields: {{t: {{type: text, size: to_nul}}}}}}
file: {{n: uint8, x: {ENTRIES}, last: uint8}}
""")
    table = bytemap.read_table(b"\5a\0bc\0\7", schema)
    assert table["t"].tolist() == ["a", "bc"]
    bytemap.write_table(table[1:], tmp_path / "x.bin", schema=schema)
    assert (tmp_path / "x.bin").read_bytes() == b"\3bc\0\7"

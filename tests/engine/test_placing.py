"""Fields that are chosen, repeated, placed, summed, compressed or decoded by a Construct."""

import io
import pickle
import random
import zlib

import construct
import numpy as np
import pytest

import bytemap
from bytemap.engine.interpreter import custom
from bytemap.engine.program import Program
from bytemap.engine.records import FEWEST_ROWS, Records
from bytemap.engine.schema import schema_from_text
from bytemap.engine.source import ParseOptions
from tests.support.structures import STRUCTURES
from tests.support.trees import plain, stripped, through_json

each_structure = pytest.mark.parametrize("case", STRUCTURES.values(), ids=STRUCTURES)


def schema_of(records, file="row: row", **types):
    text = f"format: x\nbyte_order: big\nrecords: {{{records}}}\nfile: {{{file}}}"
    return schema_from_text(text, types=types)


@each_structure
@pytest.mark.parametrize("repeats", [1, FEWEST_ROWS])
def test_values_and_bytes(case, repeats):
    schema, data = case.schema(), case.data(repeats)
    tree = schema.parse(data)
    assert plain(stripped(tree["rows"])) == plain([values for _, values in case.rows]) * repeats
    assert schema.build(tree) == schema.build(through_json(tree)) == data
    assert (
        plain(schema.parse(schema.build(stripped(tree)))["rows"][0]).keys()
        >= case.rows[0][1].keys()
    )
    with bytemap.open(data, schema) as file:
        file.check(lambda found: pytest.fail(str(found.error)))


@each_structure
def test_a_table_has_the_values_and_takes_the_column_path(case, monkeypatch):
    if case.by_columns:
        monkeypatch.setattr(Records, "_with_parsed", lambda *_: pytest.fail("rows were parsed"))
    table = bytemap.read_table(case.data(3), case.schema(), record="rows", ragged=True)
    for name in table.keys() & case.rows[0][1].keys():
        found = [bytes(x) if isinstance(x, np.void) else x for x in table[name]]
        assert plain(found) == plain([values[name] for _, values in case.rows]) * 3


@each_structure
def test_columns_agree_with_the_interpreter_on_damaged_files(case):
    schema, chance = case.schema(), random.Random(case.text)
    interpreter = Program(schema.model, by_columns=False)

    def outcome(program, data):
        try:
            return program.parse(memoryview(data), ParseOptions())
        except bytemap.Error as error:
            return str(error)

    for _ in range(8):
        data = bytearray(case.data(FEWEST_ROWS // len(case.rows) + 1))
        place = chance.randrange(len(data))
        data[place : place + chance.choice([1, 1, 1, 2])] = [chance.choice(b"\0\1\2\3\xff 1\n")]
        tree = outcome(schema.program, data := bytes(data))
        assert plain(tree) == plain(outcome(interpreter, data))
        assert isinstance(tree, str) or schema.build(through_json(tree)) == data


@pytest.mark.parametrize(
    "name",
    [
        "type by a parameter",
        "columns from the header",
        "alignment",
        "stride",
        "view",
        "wrap",
        "checksum first",
        "checksum of a varying record",
        "groups in a line",
        "type by a field",
    ],
)
@pytest.mark.parametrize("form", ["csv", "parquet"])
def test_a_table_file_builds_the_same_values(name, form, tmp_path):
    case = STRUCTURES[name]
    (schema := tmp_path / "schema.yaml").write_text(case.text)
    (tmp_path / "in").write_bytes(case.data(2))
    bytemap.convert(tmp_path / "in", tmp_path / f"t.{form}", schema=schema, record="rows")
    bytemap.convert(tmp_path / f"t.{form}", tmp_path / "out", schema=schema)
    rows = case.schema().parse((tmp_path / "out").read_bytes())["rows"]
    assert plain(stripped(rows)) == plain([values for _, values in case.rows]) * 2


def test_a_checksum_covers_lengths_that_are_computed_and_refuses_damage():
    case = STRUCTURES["checksum of a varying record"]
    assert case.schema().build({"rows": [{"data": b"ab"}, {"data": b""}]}) == case.data()
    damaged = case.data(FEWEST_ROWS).replace(b"ab", b"aB", 1)
    with pytest.raises(bytemap.ParseError, match=r"rows\[0\].crc, offset 3.*checksum"):
        bytemap.read_table(damaged, case.schema(), columns=["n"])


def test_sizes_that_use_here_and_left_are_computed():
    case = STRUCTURES["here and left"]
    rows = [{k: v for k, v in values.items() if k != "length"} for _, values in case.rows]
    assert case.schema().build({"rows": rows}) == case.data()


def test_a_pointer_from_the_start_of_its_record():
    schema = schema_of(
        "row: {fields: {to: uint8, x: {type: uint8, at: start + to}}}", "a: uint8, row: row"
    )
    assert schema.parse(b"\7\1\5")["row"] == {"to": 1, "x": 5}
    assert schema.build({"a": 7, "row": {"x": 5}}) == b"\7\1\5"


def test_a_condition_on_what_is_left():
    schema = schema_of("row: {fields: {a: uint8, b: {type: uint8, if: left > 0}}}")
    for data, values in {b"\1": {"a": 1, "b": None}, b"\1\2": {"a": 1, "b": 2}}.items():
        assert (schema.parse(data), schema.build({"row": values})) == ({"row": values}, data)


def test_the_last_padding_may_be_absent():
    schema = STRUCTURES["alignment"].schema()
    assert schema.build(schema.parse(b"\1\7\0\0\1\7")) == b"\1\7\0\0\1\7"


def test_a_view_is_not_written_but_must_agree_where_it_decides_a_size():
    assert (
        STRUCTURES["view"].schema().build({"rows": [{"both": 9, "high": 1, "low": 2}]}) == b"\1\2"
    )
    with pytest.raises(bytemap.BuildError, match=r"rows\[0\].n.*view"):
        STRUCTURES["size by a view"].schema().build({"rows": [{"n": 2, "data": b"a\5"}]})


def test_a_stride_keeps_only_the_bytes_between_its_items():
    schema = schema_of(
        "row: {size: 4, gaps: keep, fields: {x: {type: uint8, count: 2, stride: 2}}}"
    )
    assert schema.parse(b"\1\x09\2\0")["row"]["_gaps"] == {"1": b"\x09"}


def test_no_alternative_names_the_value():
    with pytest.raises(bytemap.ParseError, match=r"rows\[0\].x, offset 1: code is 3; .*code == 1"):
        STRUCTURES["type by a parameter"].schema().parse(b"\3\0\0")


def test_one_level_too_deep_is_an_error():
    schema = STRUCTURES["recursion"].schema()
    with pytest.raises(bytemap.ParseError, match=r"offset 3: .*max_depth"):
        schema.parse(b"\1\1\1\0")
    with pytest.raises(bytemap.BuildError, match="max_depth"):
        schema.build({"rows": [{"inner": [{"inner": [{"inner": [{}]}]}]}]})


def test_compressed_data_is_edited_and_limited(monkeypatch):
    schema = STRUCTURES["compression"].schema()
    built = schema.build({"rows": [{"text": "new " * 9 + "text"}]})
    assert (built[0], zlib.decompress(built[1:])) == (len(built) - 1, b"new " * 9 + b"text")
    with pytest.raises(bytemap.ParseError, match=r"text, offset 1.*cut short"):
        schema.parse(bytes([built[0] - 2]) + built[1:-2])
    monkeypatch.setattr(custom, "MAX_INFLATED", 10)
    with pytest.raises(bytemap.ParseError, match="expands to at most"):
        schema.parse(built)


def test_a_construct_has_located_errors_and_is_pickled():
    schema = pickle.loads(
        pickle.dumps(schema_of("row: {fields: {a: uint8, b: word}}", word=construct.Int16ul))
    )
    assert schema.parse(b"\1\2\0") == {"row": {"a": 1, "b": 2}}
    with pytest.raises(bytemap.ParseError, match=r"row.b, offset 1: .*a valid word"):
        schema.parse(b"\1\2")
    with pytest.raises(bytemap.BuildError, match=r"row.b, offset 1: found -1"):
        schema.program.build({"row": {"a": 1, "b": -1}}, io.BytesIO())
    with pytest.raises(bytemap.RequestError, match=r"must be a construct\.Construct"):
        schema_of("row: {fields: {b: word}}", word=int)


@pytest.mark.parametrize(
    ("keys", "data", "text"),
    [
        ("size: 5, trim: both", b" a b ", "a b"),
        ("size: 5, trim: nul", b"a\0b \0", "a\0b "),
        ("size: 5, trim: none", b" a \0\0", " a "),
        ("size: to_nul, trim: none", b"a \0", "a "),
    ],
)
def test_trim(keys, data, text):
    schema = schema_of(
        f"row: {{fields: {{x: {{type: text, {keys}}}}}}}", "rows: {type: row, count: to_end}"
    )
    tree = schema.parse(data * FEWEST_ROWS)
    assert tree["rows"][0]["x"] == bytemap.read_table(data, schema)["x"][0] == text
    assert schema.build(tree) == data * FEWEST_ROWS
    assert schema.parse(schema.build({"rows": [{"x": text}]}))["rows"] == [{"x": text}]


@pytest.mark.parametrize(
    ("keys", "cells", "values"),
    [
        ("I4", [b"12\0\0", b" -7\0", b"  30", b"\0\0\0\0"], [12, -7, 30, None]),
        ("I4, radix: 8, missing: UNK", [b"644\0", b"17 \0", b"UNK\0"], [420, 15, None]),
        ("F4.1", [b"15\0\0", b"2.5\0", b"  35"], [1.5, 2.5, 3.5]),
        ("L2", [b"T\0", b" F"], [True, False]),
    ],
)
def test_nuls_after_a_number(keys, cells, values):
    row = f"row: {{fields: {{x: {{type: {keys}, trim: nul}}}}}}"
    schema, data = schema_of(row, "rows: {type: row, count: to_end}"), b"".join(cells)
    assert [each["x"] for each in schema.parse(data)["rows"]] == values
    assert bytemap.read_table(data, schema)["x"].tolist() == values
    assert schema.build(schema.parse(data * FEWEST_ROWS)) == data * FEWEST_ROWS
    with pytest.raises(bytemap.ParseError):
        bytemap.read_table(b"\0" + b"1".rjust(len(cells[0]) - 1), schema)


@pytest.mark.parametrize("keys", ["I4, trim: both", "int16, trim: nul"])
def test_a_number_takes_no_other_trim(keys):
    with pytest.raises(bytemap.SchemaError, match="trim"):
        schema_of(f"row: {{fields: {{x: {{type: {keys}}}}}}}", "rows: {type: row, count: 1}")


def test_a_section_that_ends_with_blank_records():
    schema = schema_from_text(
        "format: made_up\nblank_lines: records\nrecords: {row: {line: 1, fields: {x: A1}}}\n"
        "file: {head: uint8, rows: {type: row, count: 2}, tail: uint8}"
    )
    tree = schema.parse(data := b"\7a\r\n\r\n\2")
    assert ([each["x"] for each in tree["rows"]], tree["tail"]) == (["a", ""], 2)
    assert schema.build(tree) == data


def test_a_construct_sees_defaults_on_build():
    fields = "n: {type: uint8, default: len(data)}, data: blob"
    schema = schema_of(f"row: {{fields: {{{fields}}}}}", blob=construct.Bytes(construct.this.n))
    assert schema.build({"row": {"data": b"ab"}}) == b"\2ab"


def test_a_lenient_section_goes_on_past_an_early_error():
    schema = schema_of(
        "row: {delimiter: ',', fields: {a: text, b: text}}",
        "n: uint8, rows: {type: row, count: 499}",
    )
    assert len(schema.parse(b"\0x\n" + b"abc,def\n" * 499, lenient=True)["rows"]) == 499


LONG = b"x" * 200
ITEM = "item: {fields: {x: uint8}}, "


@pytest.mark.parametrize(
    ("records", "row", "data"),
    [
        ("row: {fields: {n: varint, m: zigzag, a: {type: text, size: n}, b: {type: uint8, count: m}}}",
         {"a": LONG.decode(), "b": [7]}, b"\xc8\1\2" + LONG + b"\7"),
        (ITEM + "row: {fields: {n: varint, a: {type: item, count: n}}}",
         {"a": [{"x": 120}] * 200}, b"\xc8\1" + LONG),
        ("box: {fields: {a: {type: bytes, size: to_end}}}, row: {fields: {n: varint, box: {type: box, size: n}}}",
         {"box": {"a": LONG}}, b"\xc8\1" + LONG),
        ("head: {fields: {n: varint}}, row: {fields: {head: head, a: {type: bytes, size: 2 * head.n}}}",
         {"a": LONG}, b"\x64" + LONG),
        ("row: {size: n, fields: {n: varint, a: {type: bytes, size: to_end}}}",
         {"a": LONG[:127]}, b"\x81\1" + LONG[:127]),
        ("row: {fields: {n: varint, a: {type: bytes, size: n, compression: zlib}}}",
         {"a": LONG}, bytes([len(zlib.compress(LONG))]) + zlib.compress(LONG)),
        ("row: {fields: {n: varint, a: {type: bytes, size: n}, sum: {type: uint8, checksum: xor(preceding)}}}",
         {"a": LONG}, b"\xc8\1" + LONG + b"\xc9"),
        ("row: {framing: fortran, fields: {n: varint, a: {type: bytes, size: n}}}",
         {"a": b"x"}, b"\0\0\0\2\1x\0\0\0\2"),
        ("row: {max_depth: 3, fields: {n: varint, a: {type: bytes, size: 200}, more: {type: row, size: n, if: n > 0}}}",
         {"a": LONG, "more": {"n": 0, "a": LONG}}, b"\xc9\1" + LONG + b"\0" + LONG),
    ],
)  # fmt: skip
def test_a_varint_that_gives_a_size_or_a_count_is_computed(records, row, data):
    schema = schema_of(records, "rows: {type: row, count: to_end}")
    assert schema.build({"rows": [row, row]}) == data + data


@pytest.mark.parametrize("keys", ["line: 7, fields: {x: {type: A3, count: 2}, n: I1}", "fields: {x: {type: A3, count: 2, terminator: none}, n: A2}"])  # fmt: skip
@pytest.mark.parametrize("repeats", [1, FEWEST_ROWS])
def test_an_array_of_text_keeps_a_nul_at_the_end_of_an_item(keys, repeats):
    schema = schema_of(f"row: {{{keys}}}", "rows: {type: row, count: to_end}")
    tree = schema.parse(data := b"ab cd\x001\n" * repeats)
    assert (tree["rows"][0]["x"], schema.build(tree)) == (["ab", "cd\0"], data)


def test_a_long_list_keeps_a_control_character_after_the_last_column():
    schema = schema_of("row: {line: 2, fields: {x: I2}}", "rows: {type: row, count: to_end}")
    data = b" 1\n" * FEWEST_ROWS + b" 2\t\n 3\0\n"
    assert schema.build(schema.parse(data)) == data


def test_a_parameter_may_follow_a_list_that_only_the_interpreter_can_measure():
    schema = schema_of(
        "item: {fields: {z: {type: bytes, compression: zlib}}}, "
        "part: {params: n, fields: {m: uint8, x: {type: uint8, count: n + m}}}, "
        "row: {fields: {k: uint8, items: {type: item, count: k}, n: uint8, parts: {type: part, count: k + 1}}}",
        "rows: {type: row, count: to_end}",
    )
    data = (b"\1" + zlib.compress(b"") + b"\1\0\7\0\7") * FEWEST_ROWS
    assert bytemap.read_table(data, schema, record="part")["x"].tolist() == [[7]] * 2 * FEWEST_ROWS


def test_a_table_refuses_records_that_nest_too_deep():
    with pytest.raises(bytemap.ParseError, match="deeper than the schema's max_depth"):
        bytemap.read_table(b"\1\1\1\0" * 50, STRUCTURES["recursion"].schema(), record="rows")


def test_a_varint_counts_the_rows_of_a_table(tmp_path):
    schema = schema_of("row: {fields: {x: uint8}}", "n: varint, rows: {type: row, count: n}")
    assert schema.build({"rows": ({"x": 120} for _ in LONG)}) == b"\xc8\1" + LONG
    table = bytemap.read_table(b"\xc8\1" + LONG, schema)
    bytemap.write_table(table[:3], tmp_path / "short", schema)
    assert (tmp_path / "short").read_bytes() == b"\3xxx"


@pytest.mark.parametrize(
    ("keys", "data"),
    [
        ("line: 6, fields: {x: F5, y: L1}", b" -infT\n  NaNF\n"),
        ("delimiter: ',', fields: {x: float64, y: bool}", b"-Infinity,1\nnan,0\n"),
    ],
)
def test_reals_of_free_form_may_be_infinite(keys, data):
    schema = schema_of(f"row: {{{keys}}}", "rows: {type: row, count: to_end}")
    table = bytemap.read_table(data, schema)
    np.testing.assert_array_equal([table["x"], table["y"]], [[-np.inf, np.nan], [True, False]])
    assert schema.build(through_json(schema.parse(data * FEWEST_ROWS))) == data * FEWEST_ROWS


def test_columns_that_differ_between_records_make_no_table():
    schema = schema_of(
        "row: {params: p, fields: {x: {for: p, name: 'x{item}', type: uint8}}}, "
        "set: {fields: {p: {type: uint8, count: 1}, row: row}}",
        "sets: {type: set, count: to_end}",
    )
    assert [each["row"] for each in schema.parse(b"\1\5\2\6")["sets"]] == [{"x1": 5}, {"x2": 6}]
    with pytest.raises(bytemap.RequestError, match="make no table"):
        bytemap.read_table(b"\1\5\2\6", schema)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ("n: uint8, x: {for: range(n), type: uint8}", "params only"),
        ("x: {name: a, type: uint8}", "name needs for"),
        ("x: {choose: [{type: uint8}, {type: int8}]}", "only the last"),
        ("x: {choose: [{if: y, type: uint8}]}", "unknown name 'y'"),
        ("x: {type: uint8, count: 2, stride: 2}", "a record with a stride needs"),
        ("x: {type: uint8, offset: nothing}", "unknown name"),
        ("x: {type: row, if: 'false'}", "give it a max_depth"),
    ],
)
def test_errors_in_a_schema(fields, message):
    with pytest.raises(bytemap.SchemaError, match=message):
        schema_of(f"row: {{fields: {{{fields}}}}}")

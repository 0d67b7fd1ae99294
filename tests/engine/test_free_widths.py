"""Templates, `while`, and the ways in which the values of a list are spelled."""

import random

import numpy as np
import pytest

import bytemap
from tests.support.design import record_schema
from tests.support.trees import plain, stripped, through_json

STATION = record_schema(
    """
    id:    {type: int32}
    name:  {type: text}
    twice: {value: 2 * id}
    depth: {type: float64, missing: -999}
    flags: {type: uint8, radix: 16, ends_with: ;}
    """,
    'template: "STN {id} {name}: depth={depth} {{{flags}}}"',
)
LOG = """
format: log
records:
  mark:
    template: "BEGIN {number}"
    fields:
      number: {type: uint8}
  values:
    list: plain
    fields:
      value: {type: int8, count: 2}
  block:
    fields:
      mark:   {type: mark}
      values: {type: values}
  remark:
    template: "# {text}"
    fields:
      text: {type: text}
file:
  blocks:  {type: block, while: item.mark.number > 0}
  remarks: {type: remark, count: to_end}
"""


@pytest.fixture(scope="module")
def station(compiled):
    return compiled(STATION)


def test_a_usual_line_needs_no_kept_text(station):
    data = b"STN 7 Far Point: depth=12.5 {FF;A;}\nSTN -1 : depth=-999. {}\n"
    rows = [
        {"id": 7, "name": "Far Point", "twice": 14, "depth": 12.5, "flags": [255, 10]},
        {"id": -1, "name": "", "twice": -2, "depth": None, "flags": []},
    ]
    assert station.parse(data) == {"rows": rows}
    assert station.build({"rows": rows}) == data


def test_other_spacing_is_kept_and_an_edit_changes_only_its_value(station):
    data = b"  STN\t007   Far Point  :depth= 1.25D1{ff; a} \r\n"
    tree = through_json(station.parse(data))
    assert stripped(tree)["rows"] == [
        {"id": 7, "name": "Far Point", "twice": 14, "depth": 12.5, "flags": [255, 10]}
    ]
    assert station.build(tree) == data
    tree["rows"][0]["name"] = "Near"
    assert station.build(tree) == data.replace(b"Far Point", b"Near")


def test_any_line_is_refused_or_rebuilds(station):
    chance, rebuilt = random.Random(1), 0
    forms = ["{}", "STN 1 {}: depth=1 {{}}", "STN {} x: depth= {{}}", "STN 1 x: depth=1 {{{}}}"]
    for _ in range(600):
        pieces = chance.choices(
            ["STN", " ", "\t", "1", "a", ":", ";", "{", "}", "\xa0", "\0"], k=chance.randrange(6)
        )
        data = chance.choice(forms).format("".join(pieces)).encode()
        try:
            tree = station.parse(data)
        except bytemap.ParseError:
            continue
        assert station.build(through_json(tree)) == data
        rebuilt += 1
    assert 150 < rebuilt < 450


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("STN 7 X depth=1 {}", "line 1: found 'STN 7 X depth=1 {}', expected a line of the form"),
        ("STN 7x X: depth=1 {}", "rows[0].id, line 1, columns 5-6: found '7x', expected a whole"),
        ("STN 7 X: depth=1 {100;}", "rows[0].flags, line 1, columns 19-22: found '100;'"),
    ],
)
def test_a_fault_in_a_template_is_placed(station, line, message):
    with pytest.raises(bytemap.ParseError) as caught:
        station.parse(line.encode())
    assert message in str(caught.value)


@pytest.mark.parametrize("name", ["a: depth=1", " leading", "two\nlines", 5])
def test_a_value_that_would_not_read_back_is_refused(station, name):
    with pytest.raises(bytemap.BuildError, match=r"rows\[0\]"):
        station.build({"rows": [{"id": 1, "name": name}]})


def test_a_word_of_the_template_is_not_found_inside_a_value(compiled):
    schema = compiled(record_schema("a: {type: text}\nb: {type: text}", "template: '{a} of {b}'"))
    assert schema.parse(b"roof often of it of\n")["rows"] == [{"a": "roof often", "b": "it of"}]


def test_two_numbers_between_two_marks_are_refused(compiled):
    schema = compiled(record_schema("v: {type: float64, ends_with: ;}", "template: '{v}'"))
    assert schema.parse(b"1.; 2.;\n")["rows"][0]["v"] == [1, 2]
    with pytest.raises(bytemap.ParseError, match="expected a number"):
        schema.parse(b"1. 2.;\n")


def test_a_repeat_that_the_file_cannot_justify_is_refused_at_its_first_value(compiled):
    schema = compiled(record_schema("v: {type: int8, count: 999999999}", "list: plain"))
    with pytest.raises(bytemap.ParseError, match=r"v\[1\], line 1: .* too many empty items"):
        schema.parse(b"7 999999999*0\n")


def test_an_index_number_has_at_most_ten_digits():
    with pytest.raises(bytemap.ParseError, match=r"entries\[0\].number"):
        bytemap.load_schema("dastcom-index").parse(b"10000000000 Madeupia ,,\n")


def test_a_long_line_that_does_not_match_is_refused(station):
    with pytest.raises(bytemap.ParseError, match="expected a line of the form"):
        station.parse(b"STN 1 " + b": depth " * 100_000 + b" " * 100_000 + b"x")


@pytest.mark.parametrize("form", ["csv", "jsonl", "parquet"])
def test_the_index_of_a_database_converts_to_a_table_and_back(samples, form, tmp_path):
    index, table = samples / "sample_dastcom.idx", tmp_path / f"index.{form}"
    columns = bytemap.read_table(index, "dastcom-index")
    assert columns["others"].tolist()[:2] == [
        ["20000001", "", None],
        ["20000002", "2097 AB", "K97A00B"],
    ]
    bytemap.convert(index, table, schema="dastcom-index")
    bytemap.convert(table, tmp_path / "back")
    assert (tmp_path / "back").read_bytes() == index.read_bytes()


@pytest.mark.parametrize(("text", "blocks"), [("BEGIN 1\n1, 2\nBEGIN 2\n3, 4\n", 2), ("", 0)])
@pytest.mark.parametrize("rest", ["", "# the end\n"])
def test_while_looks_ahead_into_a_group(compiled, text, blocks, rest):
    schema, data = compiled(LOG), (text + rest).encode()
    tree = schema.parse(data)
    assert (len(tree["blocks"]), len(tree["remarks"])) == (blocks, bool(rest))
    assert schema.build(tree) == data


def test_while_in_a_binary_file(compiled):
    text = record_schema("kind: {type: uint8}").replace("count: to_end", "while: item.kind < 9")
    schema = compiled(text + "\n  rest: {type: bytes, size: to_end}\n")
    assert schema.parse(b"\1\2\x09\3") == {"rows": [{"kind": 1}, {"kind": 2}], "rest": b"\x09\3"}
    with pytest.raises(bytemap.BuildError, match=r"rows\[1\]: each record of the list must meet"):
        schema.build({"rows": [{"kind": 1}, {"kind": 9}]})


def test_a_list_written_with_blanks(compiled):
    fields = "n: {type: int8}\nv: {type: float64, count: 4, digits: 3}"
    schema = compiled(
        record_schema(fields, "list: plain\nseparator: blank\nindent: 1\nper_line: 3")
    )
    for values, data in [
        ([1.0, -25.0, 0.5, 1e100], b" 7 1.00E+00 -2.50E+01\n 5.00E-01 1.00E+100\n"),
        ([1.0, None, 0.5, None], b" 7 1.00E+00 1*\n 5.00E-01 1*/\n"),
    ]:
        assert plain(schema.parse(data)) == {"rows": [{"n": 7, "v": values}]}
        assert schema.build({"rows": [{"n": 7, "v": values}]}) == data
    for data in (b",,1,,2\n", b"7 1 2*,3\n", b"7,1,2,3,,/\n"):
        assert schema.build(schema.parse(data)) == data


def test_a_list_of_no_values_keeps_its_line(compiled):
    schema = compiled(record_schema("v: {type: int8, count: 0}", "list: plain"))
    assert schema.parse(b"skipped\n")["rows"][0]["_gaps"] == {"end": "skipped"}


def test_a_repeated_text_may_close_its_quote_many_lines_on(compiled):
    schema = compiled(record_schema("v: {type: text, count: 2}", "list: plain"))
    assert schema.parse(b"2*'a b\nc\nd\ne'\n")["rows"][0]["v"] == ["a bcde"] * 2
    with pytest.raises(bytemap.ParseError, match="expected a closing quote"):
        schema.parse(b"2*'a b\n")


def test_hexadecimal_numbers_between_apostrophes(compiled):
    fields = "n: {type: int32, radix: 16, quoted: true}\nx: {type: float64, radix: 16, count: 3}"
    schema, data = compiled(record_schema(fields, "list: plain")), b"'-7D64', -FF^2, 8^-1, 0^0\n"
    assert plain(schema.parse(data)) == {"rows": [{"n": -32100, "x": [-255, 1 / 32, 0]}]}
    assert schema.build({"rows": [{"n": -32100, "x": [-255, 1 / 32, 0]}]}) == data
    with pytest.raises(bytemap.ParseError, match="expected a number between apostrophes"):
        schema.parse(data.replace(b"'", b""))


@pytest.mark.parametrize(
    "odd",
    [
        "1.0-100",
        "2*3.5",
        "30*3.5",
        "50*3.5",
        "4*",
        "4,",
        "\n\n5\n",
        "1_0",
        "nan",
        "inf",
        "1E999",
        "'6'",
        "7/",
        "\0",
    ],
)
def test_a_long_list_reads_in_bulk_as_it_does_singly(compiled, odd, tmp_path):
    schema = compiled(record_schema("v: {type: float64, count: 100}", "list: plain"))
    data = ("1.5D0 -2\n" * 30 + f"{odd} " + "3. " * 39 + "\n").encode()
    (tmp_path / "file").write_bytes(data)

    def outcome(read):
        try:
            return np.asarray(read()["rows"][0]["v"]).tolist()
        except bytemap.ParseError as error:
            return error.path, error.line, error.column, error.found

    singly = outcome(lambda: schema.parse(data))
    assert outcome(lambda: bytemap.open(tmp_path / "file", schema).tree) == singly


@pytest.mark.parametrize(
    ("fields", "keys", "message"),
    [
        ("a: {type: int8}", "template: x", "it must name each stored field once, in order: {a}"),
        ("a: {type: int8}", "template: '{a} }'", "a lone } must be doubled"),
        ("a: {type: int8}\nb: {type: int8}", "template: '{a}{b}'", "between 'a' and the next"),
        ("a: {type: A4}", "template: '{a}'", "in a template, text has no size"),
        ("a: {type: I4}", "template: '{a}'", "this type cannot appear in a template"),
        ("a: {type: int8, count: 2}", "template: '{a}'", "count does not apply in a template"),
        ("a: {type: int8, ends_with: ' '}", "template: '{a}'", "visible characters"),
        ("a: {type: int8}", "template: '{a}'\nline: 8", "cannot have both line and template"),
        ("a: {type: float64, radix: 8}", "list: plain", "a real number has radix 10 or 16"),
        ("a: {type: float64, radix: 16, digits: 3}", "list: plain", "decimal numbers only"),
    ],
)
def test_a_faulty_schema(compiled, fields, keys, message):
    with pytest.raises(bytemap.SchemaError) as caught:
        compiled(record_schema(fields, keys))
    assert message in str(caught.value)


def test_while_cannot_look_into_a_list(compiled):
    with pytest.raises(bytemap.SchemaError, match="cannot look ahead into a list-directed"):
        compiled(LOG.replace("item.mark.number", "item.values.value"))

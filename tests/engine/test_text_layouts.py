"""Delimited records, comments, blank lines that count, and text among bytes."""

import collections
import csv
import io
import random
import struct

import numpy as np
import pytest

import bytemap
from tests.support.trees import stripped, through_json

CSV = """
format: cells
comments: '#'
records:
  row:
    delimiter: ','
    fields:
      id:   {type: int32}
      name: {type: text}
      x:    {type: float64, missing: UNK}
      pair: {type: int16, count: 2}
file:
  rows: {type: row, count: to_end}
"""


def columns(file, *arguments):
    return {name: column.tolist() for name, column in file.table(*arguments).items()}


def test_delimited_rows_equal_pythons_csv_module(compiled, opened):
    chance, text = random.Random(1), io.StringIO()
    names = ["plain", "a,b", 'say "hi"', "two\nlines", "", "é€", "007", "#1"]
    rows = [
        [
            n,
            chance.choice(names),
            chance.uniform(-1, 1) * 10 ** chance.randint(-300, 300),
            -n,
            n % 7,
        ]
        for n in range(3000)
    ]
    csv.writer(text).writerows(rows)
    schema, data = compiled(CSV), text.getvalue().encode()
    expected = {
        "id": [row[0] for row in rows],
        "name": [row[1] for row in rows],
        "x": [row[2] for row in rows],
        "pair": [row[3:] for row in rows],
    }
    assert columns(opened(data, schema=schema)) == expected
    assert [row["x"] for row in schema.parse(data)["rows"]] == expected["x"]
    assert schema.build(through_json(tree := schema.parse(data))) == data
    built = csv.reader(io.StringIO(schema.build(stripped(tree)).decode(), newline=""))
    assert [(row[1], float(row[2])) for row in built] == [(row[1], row[2]) for row in rows]


def test_padding_quotes_comments_and_empty_cells_are_kept(compiled, opened):
    data = b'# made up\r\n 1 , "a " ,UNK,"2",,\r\n#2,b,1,2,3\r\n3,5" disk,1.50,4,5\r\n# end\r\n'
    schema = compiled(CSV)
    table = columns(opened(data, schema=schema))
    assert (table["id"], table["name"], table["pair"]) == (
        [1, 3],
        ["a", '5" disk'],
        [[2, None], [4, 5]],
    )
    assert np.isnan(table["x"][0]) and table["x"][1] == 1.5
    assert schema.build(tree := through_json(schema.parse(data))) == data
    tree["rows"][1]["id"] = 30
    assert schema.build(tree) == data.replace(b"\n3,", b"\n30,")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (b"1,a,2.5,3", "pair, line 2: found 4 cells, expected at least 5"),
        (b"1,a,b,2.5,3,4", "x, line 2, column 5: found 'b'"),
        (
            b"1,a,2.5,3,4,5",
            "found 6 cells, expected 5; a cell that holds the delimiter needs quotes",
        ),
        (b'1,"a,2.5,3,4', "expected a closing quote"),
    ],
)
def test_a_bad_row_is_named_whichever_columns_are_read(compiled, opened, line, message):
    with pytest.raises(bytemap.ParseError, match=message):
        opened(b"1,a,2.5,3,4\n" + line + b"\n", schema=compiled(CSV)).table(columns=["id"])


def test_any_delimited_text_reads_alike_by_rows_and_by_columns(compiled, opened):
    schema, chance, counts = compiled(CSV), random.Random(2), collections.Counter()
    for _ in range(300):
        data = bytearray(b'1,"a,b",2.5,3,4\n 2 ,c d,,5,6\n3,"",1e3,7,8\n')
        for _ in range(chance.randint(1, 2)):
            data.insert(chance.randrange(len(data)), chance.choice(b'" ,\n#\t1'))
        try:
            tree = schema.parse(data := bytes(data))
        except bytemap.ParseError as error:
            with pytest.raises(bytemap.ParseError) as again:
                opened(data, schema=schema).table()
            assert str(again.value).endswith(str(error))
            counts["refused"] += 1
            continue
        assert schema.build(tree) == data
        table = columns(opened(data, schema=schema))
        assert [table["id"], table["name"]] == [
            [row[name] for row in tree["rows"]] for name in ("id", "name")
        ]
        counts["read"] += 1
    assert min(counts["refused"], counts["read"]) > 60


GROUPS = """
format: groups
records:
  card: {line: 4, fields: {v: {type: A4}}}
  pair: {fields: {first: {type: card}, second: {type: card}}}
file:
  pairs: {type: pair, count: to_end}
"""


@pytest.mark.parametrize("end", ["\n", "\r\n"])
@pytest.mark.filterwarnings("ignore:.*the last lines are absent")
@pytest.mark.parametrize("last", ["d", "d\n", "d\n\n", "d\n\n\n  \n"])
def test_blank_lines_are_records_if_the_schema_says_so(compiled, opened, end, last):
    schema, data = (
        compiled("blank_lines: records" + GROUPS),
        f"a\n\n\nb\n  \nc\n{last}".replace("\n", end).encode(),
    )
    assert columns(file := opened(data, schema=schema)) == {
        "first.v": ["a", "", "", "d"],
        "second.v": ["", "b", "c", ""],
    }
    file.check((found := []).append)
    is_cut = last in ("d", "d\n")
    assert [(each.is_warning, "may be cut" in str(each.error)) for each in found] == (
        [(True, True)] if is_cut else []
    )
    assert schema.build(through_json(schema.parse(data))) == data
    assert (
        schema.build(stripped(schema.parse(data)))
        == b"a   \n    \n    \nb   \n    \nc   \nd   \n    \n"
    )


@pytest.mark.parametrize("pairs", [1, 300])
def test_check_warns_of_a_blank_line_that_was_skipped_inside_a_group(compiled, opened, pairs):
    opened(b"a\nb\n\n" * pairs + b"c\n\nd\n", schema=compiled(GROUPS)).check((found := []).append)
    ((error, is_warning),) = found
    assert is_warning and error.line == 3 * pairs + 3 and "blank_lines: records" in str(error)


def test_a_record_that_would_be_read_as_a_comment_is_refused(compiled, tmp_path):
    schema = compiled("comments: ['#', //]" + GROUPS)
    with pytest.raises(bytemap.BuildError, match="starts as a comment does"):
        schema.build({"pairs": [{"first": {"v": "a"}, "second": {"v": "//b"}}]})
    with pytest.raises(bytemap.BuildError, match="starts as a comment does"):
        bytemap.write_table({"first.v": ["#a"], "second.v": ["b"]}, tmp_path / "file", schema)


PICTURE = """
format: picture
byte_order: big
comments: '#'
records:
  note: {template: "{key}={text}", fields: {key: {type: text}, text: {type: text}}}
  size: {template: "{width} {height}", fields: {width: {type: int32}, height: {type: int32}}}
  row:  {delimiter: ;, fields: {a: {type: int32}, b: {type: text}}}
file:
  notes:  {type: note, until: item.key == "END"}
  size:   {type: size}
  pixels: {type: uint16, count: [size.height, size.width]}
  length: {type: uint8}
  rows:   {type: row, count: to_end, size: length}
  last:   {type: uint8}
"""


@pytest.mark.parametrize("notes", [0, 400])
def test_text_before_and_between_bytes(compiled, opened, notes):
    schema, pixels = compiled(PICTURE), struct.pack(">4H", 0x0A0A, 0x2023, 0x0D00, 0xFFFE)
    data = (
        b"k=\xe9\r\n" * notes
        + b"# made up\r\nEND=\r\n2  2\n"
        + pixels
        + b"\x0b1;x\n2;y\n\0\0\0\x07"
    )
    tree = schema.parse(data)
    assert (len(tree["notes"]), tree["pixels"].tolist(), tree["last"]) == (
        notes + 1,
        [[0x0A0A, 0x2023], [0x0D00, 0xFFFE]],
        7,
    )
    assert columns(file := opened(data, schema=schema), "row") == {"a": [1, 2], "b": ["x", "y"]}
    file.check(pytest.fail)
    assert schema.build(through_json(tree)) == data


def test_the_builder_computes_a_text_header_and_a_sections_size(compiled):
    tree = {
        "notes": [{"key": "END", "text": ""}],
        "pixels": [[1, 2, 3]],
        "rows": [{"a": 1, "b": "x;"}],
        "last": 7,
    }
    assert (
        compiled(PICTURE).build(tree)
        == b"END=\n3 1\n" + struct.pack(">3H", 1, 2, 3) + b'\x071;"x;"\n\x07'
    )


def test_an_error_in_a_section_has_its_line_and_offset_in_the_file(compiled):
    with pytest.raises(bytemap.ParseError) as caught:
        compiled(PICTURE).parse(b"a=b\nEND=\n1 1\n\0\0\x081;x\nx;y\n\x07")
    assert (caught.value.path, caught.value.line, caught.value.offset) == (("rows", 1, "a"), 5, 20)

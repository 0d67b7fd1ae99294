"""A file of a schema with delimited records has the name of a table, but may be native."""

import json

import pytest

import bytemap

SCHEMA = """
format: visits
records:
  free: {line: 80, fields: {text: A80}}
  visit: {delimiter: ',', fields: {number: int32, place: text, depth: float64}}
file:
%s  visits: {type: visit, count: to_end}
"""
ROWS = b'1,"Hill, upper",2.50\n3,Lake,-7\n'
HEADINGS = b"number,place,depth\n"
VISITS = [
    {"number": 1, "place": "Hill, upper", "depth": 2.5},
    {"number": 3, "place": "Lake", "depth": -7.0},
]


@pytest.fixture
def convert(tmp_path):
    def run(source, target, has_head=False):
        (tmp_path / "visits.yaml").write_text(SCHEMA % ("  head: free\n" * has_head))
        if isinstance(source, bytes):
            (tmp_path / "visits.csv").write_bytes(source)
            source = tmp_path / "visits.csv"
        bytemap.convert(source, tmp_path / target, schema=tmp_path / "visits.yaml")
        return tmp_path / target

    return run


def rows_of(path):
    return [json.loads(line) for line in path.read_text().splitlines()]


@pytest.mark.parametrize(("text", "has_head"), [(ROWS, False), (HEADINGS + ROWS, True)])
def test_a_native_file_named_csv_converts(convert, text, has_head):
    assert rows_of(convert(text, "rows.jsonl", has_head)) == VISITS
    dump = convert(text, "dump.json", has_head)
    assert convert(dump, "again.txt", has_head).read_bytes() == text


def test_an_error_names_the_line_of_the_native_file(convert):
    with pytest.raises(bytemap.ParseError, match=r"line 3.*'deep'"):
        convert(ROWS + b"4,Ford,deep\n", "rows.jsonl")


def test_headings_above_bare_rows_make_a_table(convert):
    text = b'depth,number,place\n2.5,1,"Hill, upper"\n-7,3,Lake\n'
    assert rows_of(convert(text, "rows.jsonl")) == VISITS


def test_an_exported_table_is_still_read_as_one(convert):
    table = convert(b"Made-up visits\n" + ROWS, "table.csv", has_head=True)
    dump = convert(table, "dump.json", has_head=True)
    head, *rows = convert(dump, "again.txt", has_head=True).read_text().splitlines()
    assert (head.rstrip(), len(rows)) == ("Made-up visits", 2)
    assert rows[0] == '1,"Hill, upper",2.5'

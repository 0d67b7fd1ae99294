"""Layouts that once gave a wrong value, or a refusal, with no good reason."""

import struct

import pytest

import bytemap
from tests.support.design import record_schema

TEXT = "format: rows\nrecords:\n  row: {{{}}}\nfile:\n  rows: {{type: row, count: to_end}}\n"


def test_a_tab_in_a_template_is_one_tab(compiled, opened):
    schema = compiled(
        TEXT.format(
            'template: "{a}\\t{n}\\t{b}", fields: {a: {type: text}, n: {type: int32}, b: {type: text}}'
        )
    )
    data = b"New York\t 7\tx y\n\t\tz\nRome \t8\t\n"
    rows = [("New York", 7, "x y"), ("", None, "z"), ("Rome", 8, "")]
    assert [(row["a"], row["n"], row["b"]) for row in schema.parse(data)["rows"]] == rows
    assert (
        list(
            zip(
                *(each.tolist() for each in opened(data, schema=schema).table().values()),
                strict=True,
            )
        )
        == rows
    )
    assert schema.build(schema.parse(data)) == data
    with pytest.raises(bytemap.ParseError, match="a line of the form"):
        schema.parse(b"New York 7 x\n")


@pytest.mark.parametrize("end", [b"\n", b"\r\n"])
def test_one_long_line_with_its_end_is_not_several_records(compiled, end):
    schema = compiled(TEXT.format("line: 2, fields: {n: {type: I2}}"))
    assert [row["n"] for row in schema.parse(b" 1 2 3")["rows"]] == [1, 2, 3]
    with pytest.raises(bytemap.ParseError, match="nothing after column 2"):
        schema.parse(b" 1 2 3" + end)


MIXED = """
format: mixed
byte_order: big
records:
  a:
    fields:
      tag: {type: uint8}
      v:   {type: int16, count: 2}
      x:   {type: float32}
      s:   {type: A2}
  b:
    fields:
      tag: {type: uint8}
      y:   {type: float64}
file:
  rows: {count: to_end, choose: {a: item.tag == 1, b: otherwise}}
"""


@pytest.mark.parametrize("form", ["csv", "jsonl", "parquet"])
def test_record_types_of_different_sizes_come_back_from_one_table(compiled, tmp_path, form):
    data = (
        struct.pack(">B2hf2s", 1, 3, 4, 0.5, b"  ")
        + struct.pack(">Bd", 2, 1.5) * 2
        + struct.pack(">B2hf2s", 1, 5, 6, 2.5, b"ab")
        + struct.pack(">Bd", 2, float("nan"))
    )
    (tmp_path / "file").write_bytes(data)
    bytemap.convert(
        tmp_path / "file",
        table := tmp_path / f"t.{form}",
        schema=(
            schema := compiled(MIXED.replace("A2}", "A2}\n      z:   {type: uint8, if: tag == 9}"))
        ),
        record="rows",
    )
    bytemap.convert(table, tmp_path / "back", schema=schema)
    assert (tmp_path / "back").read_bytes() == data


@pytest.mark.parametrize("ending", ["count: 2", "while: item.tag > 0", "until: item.tag == 2"])
def test_a_fixed_inner_list_is_the_same_column_however_the_list_ends(compiled, opened, ending):
    schema = compiled(f"""
format: pairs
records:
  point: {{fields: {{x: {{type: uint8}}}}}}
  pair:  {{fields: {{tag: {{type: uint8}}, points: {{type: point, count: 2}}}}}}
file:
  pairs: {{type: pair, {ending}}}
  last:  {{type: uint8}}
""")
    assert opened(bytes([1, 3, 4, 2, 5, 6, 0]), schema=schema).table()["points.x"].tolist() == [
        [3, 4],
        [5, 6],
    ]


def test_check_warns_of_blocks_that_claim_the_same_bytes(compiled, opened):
    found = []
    opened(
        b"\1\2\3", schema=compiled(record_schema("a: {type: uint8}\nb: {type: uint8, at: 1}"))
    ).check(found.append)
    ((error, is_warning),) = found
    assert is_warning and "offset 1: 3 blocks of b claim the same bytes" in str(error)


@pytest.mark.parametrize("rows", ["count: to_end", "count: size.n"])
def test_a_text_that_opens_with_free_lines_is_recognised(tmp_path, monkeypatch, rows):
    (tmp_path / "log.yaml").write_text(f"""
format: log
records:
  title: {{line: 60, fields: {{text: {{type: A60}}}}}}
  size:  {{template: "rows: {{n}}", fields: {{n: {{type: int32}}}}}}
  row:   {{line: 8, fields: {{x: {{type: F8.2}}}}}}
file:
  titles: {{type: title, count: 2}}
  size:   {{type: size}}
  rows:   {{type: row, {rows}}}
""")
    monkeypatch.setenv("BYTEMAP_SCHEMA_PATH", str(tmp_path))
    (tmp_path / "file").write_text("A made-up log\nof nothing much\nrows: 1\n    1.50\n")
    assert bytemap.open(tmp_path / "file").schema.name == "log"
    (tmp_path / "prose").write_text("Only\nsome words\nhere\n")
    with pytest.raises(bytemap.FormatError):
        bytemap.open(tmp_path / "prose")


def test_fortran_subrecords_are_refused_by_name(compiled):
    schema = compiled(
        "byte_order: little\n"
        + TEXT.format("framing: fortran, fields: {v: {type: int32, count: to_end}}")
    )
    with pytest.raises(bytemap.ParseError, match=r"offset 0: .* split into subrecords"):
        schema.parse(struct.pack("<i2ii", -8, 1, 2, 8) + struct.pack("<iii", 4, 3, -4))


def test_a_list_that_runs_to_the_end_is_not_padded_to_a_stated_size(compiled):
    schema = compiled(
        "format: box\nrecords:\n  box: {fields: {v: {type: uint8, count: to_end}}}\nfile:\n  n: {type: uint8}\n  box: {type: box, size: n}\n"
    )
    with pytest.raises(bytemap.BuildError, match=r"2 bytes.*3"):
        schema.build({"n": 3, "box": {"v": [1, 2]}})


def test_a_computed_time_has_one_type_when_the_last_line_has_no_end():
    whole = bytemap.load_schema("rinex-obs").model.samples[0].path.read_bytes()
    times = bytemap.read_table(whole.rstrip(b"\r\n"), "rinex-obs", record="observation")["time"]
    assert str(times[-1]) == "2031-03-04T00:00:30.000000"
    assert times.dtype.kind == "M"


def test_a_title_in_a_legacy_code_page_is_refused_in_mpcorb():
    schema = bytemap.load_schema("mpcorb")
    text = "Орбиты\n" + schema.model.samples[0].path.read_text()
    for encoding in ("utf-8", "utf-8-sig", "utf-16"):
        tree = schema.parse(text.encode(encoding))
        assert tree["preamble"][0]["text"] == "Орбиты"
        assert schema.build(tree) == text.encode(encoding)
    with pytest.raises(bytemap.ParseError):
        schema.parse(text.encode("cp1251"))

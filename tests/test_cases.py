"""ErrorList that users of other readers have reported, each with its right result."""

import numpy as np
import pytest

import bytemap
from tests.support.design import STAR_LIST, STARS, TIDE_CARDS, record_schema
from tests.support.trees import plain, table_of


def test_names_codes_and_numbers_are_read_as_typed(compiled):
    names = ["NO", "ON", "IN", "DEL", "in", "items"]
    fields = [f"{name}: {{type: uint8}}" for name in names]
    fields += ["code: {type: uint8, codes: {010: ten}}", "small: {type: uint8, scale: 1e-8}"]
    fields += ["sum: {value: NO + `in` + items}"]
    schema, data = compiled(record_schema("\n".join(fields))), bytes([1, 2, 3, 4, 5, 6, 10, 3])
    expected = dict(
        zip([*names, "code", "small", "sum"], [1, 2, 3, 4, 5, 6, 10, 3e-8, 12], strict=True)
    )
    assert schema.parse(data) == {"rows": [expected]}
    table = table_of(schema, data)
    assert {name: column[0] for name, column in table.items()} == expected
    assert table.code_names("code").tolist() == ["ten"]


def test_every_fault_of_a_schema_is_reported_in_one_run(compiled):
    with pytest.raises(bytemap.SchemaError) as raised:
        compiled(
            """format: faulty
byte_order: big
records:
  card:
    line: 80
    fields:
      a: {cols: 1-6, type: A6}
      a: {cols: 7-8, type: I2}
      b: {cols: 5-8, type: I4, unti: m}
  head:
    size: 6
    fields:
      n: {type: int32}
file:
  cards: {type: card, count: to_end}
"""
        )
    assert [(fault.line, fault.column, fault.message) for fault in raised.value.faults] == [
        (8, 7, "duplicate key 'a'; the first is on line 7"),
        (9, 17, "'b' overlaps 'a' in columns 5-6"),
        (9, 32, "unknown key 'unti'; did you mean 'unit'?"),
        (11, 11, "size is 6, but the fields take 4 bytes; add a field, or say gaps: keep"),
    ]


@pytest.mark.parametrize("read", [lambda schema, data: schema.parse(data), table_of])
class TestADamagedFileIsNeverAShorterList:
    def test_a_bad_record_in_the_middle(self, compiled, read):
        schema = compiled(record_schema("mark: {type: A1, const: R}\nn: {type: int16}"))
        with pytest.raises(bytemap.ParseError) as raised:
            read(schema, b"R\0\1?\0\2R\0\3")
        error = raised.value
        assert (error.record, error.field, error.offset) == (2, "mark", 3)
        assert str(error) == "record 2, rows[1].mark, offset 3: found '?', expected 'R'"

    @pytest.mark.parametrize("count", ["header.total", "to_end"])
    def test_a_cut_inside_the_last_record(self, compiled, read, count):
        with pytest.raises(bytemap.ParseError) as raised:
            read(compiled(STAR_LIST.replace("header.total", count)), STARS[:-5])
        assert (raised.value.record, raised.value.field, raised.value.offset) == (
            3,
            "magnitude",
            74,
        )

    def test_a_cut_between_records(self, compiled, read):
        with pytest.raises(
            bytemap.ParseError, match=r"record 3, .* offset 56: found the end of the file"
        ):
            read(compiled(STAR_LIST), STARS[:-24])

    @pytest.mark.parametrize("line_end", ["\n", ""])
    def test_a_cut_inside_the_last_card(self, compiled, read, line_end):
        deck = ("DOVER 65 01.250".ljust(80) + line_end) * 2 + "DOVER 65 01.2"
        with pytest.raises(
            bytemap.ParseError, match=r"record 3, .*line 3, column 14: .* looks cut"
        ):
            read(compiled(TIDE_CARDS), deck.encode())


def test_junk_after_a_terminator_and_latin_1_are_read_and_rebuilt(compiled):
    schema, data = compiled(record_schema("name: {type: text, size: 8}")), b"abc\0junkG\xf6teborg"
    tree = schema.parse(data)
    assert tree["rows"] == [{"name": "abc", "_raw": {"name": b"abc\0junk"}}, {"name": "Göteborg"}]
    assert table_of(schema, data)["name"].tolist() == ["abc", "Göteborg"]
    assert schema.build(tree) == data


def test_a_length_or_offset_that_is_left_out_is_worked_out(compiled):
    schema = compiled(
        """
format: labelled
byte_order: big
records:
  header:
    fields:
      start:  {type: uint8}
      length: {type: uint8}
file:
  header: {type: header}
  label:  {type: text, at: header.start, size: header.length}
"""
    )
    assert schema.build({"label": "hello"}) == b"\2\5hello"
    assert schema.build({"header": {"start": 4}, "label": "hello"}) == b"\4\5\0\0hello"


@pytest.mark.parametrize("order", ["big", "little"])
@pytest.mark.parametrize("size", range(1, 9))
@pytest.mark.parametrize("signed", [True, False])
def test_integers_as_columns_equal_those_read_record_by_record(compiled, order, size, signed):
    name = f"{'' if signed else 'u'}int{8 * size}"
    schema = compiled(
        record_schema(f"pad: {{type: uint8}}\nn: {{type: {name}}}", schema=f"byte_order: {order}")
    )
    top = 1 << 8 * size - signed
    values = [0, 1, top - 1, top // 3, *([-1, -top] if signed else [])]
    data = b"".join(b"\xaa" + value.to_bytes(size, order, signed=signed) for value in values)
    assert [row["n"] for row in schema.parse(data)["rows"]] == values
    assert table_of(schema, data)["n"].tolist() == values


def both_ways(schema, text, name):
    """A field's values, which must be the same record by record and as a column."""
    values = [row[name] for row in schema.parse(text.encode())["rows"]]
    column = plain(table_of(schema, text.encode())[name])
    assert [None if each == "NaN" else each for each in column] == values
    return values


def test_a_late_minus_sign_is_not_lost(compiled):
    schema = compiled(
        record_schema("n: {cols: 1, type: I1}\nx: {cols: 2-8, type: F7.2}", "line: 8")
    )
    assert both_ways(schema, "1   1.02\n" * 100 + "2  -1.02\n", "x") == [1.02] * 100 + [-1.02]


def test_a_blank_or_trimmed_integer_is_missing_and_the_column_stays_integer(compiled):
    schema = compiled(record_schema("a: {cols: 1, type: A1}\nn: {cols: 2-4, type: I3}", "line: 4"))
    text = "x  0\ny   \nz\n"
    assert both_ways(schema, text, "n") == [0, None, None]
    assert table_of(schema, text.encode())["n"].dtype == np.int64


@pytest.mark.parametrize("place", ["cols: 1-7, type: I7", "sign: 1, cols: 2-7, type: I6"])
def test_the_sign_of_an_angle_below_one_degree(compiled, place):
    schema = compiled(record_schema(f"angle: {{{place}, packed: DDMMSS}}", "line: 7"))
    assert both_ways(schema, "-003000\n+003000\n", "angle") == [-0.5, 0.5]


@pytest.mark.parametrize("name", ["F10.3", "E10.3", "D10.3"])
def test_fortran_exponents(compiled, name):
    schema = compiled(record_schema(f"x: {{type: {name}}}", "line: 10"))
    assert both_ways(schema, "     1.5D2\n   1.0-100\n", "x") == [150.0, 1e-100]


def test_asterisks_name_their_field_and_columns_and_the_lenient_mode_reads_the_rest(compiled):
    schema, deck = compiled(TIDE_CARDS), b"DOVER 65 01.250\nCALAIS66 ******\nDOVER 67  -1250\n"
    message = (
        "record 2, cards[1].height, line 2, columns 10-15: found '******', expected a number (F6.3)"
    )
    for read in (schema.parse, lambda data: table_of(schema, data)):
        with pytest.raises(bytemap.ParseError) as raised:
            read(deck)
        assert str(raised.value) == message
    tree, table = schema.parse(deck, lenient=True), table_of(schema, deck, lenient=True)
    assert [(card["year"], card["height"]) for card in tree["cards"]] == [
        (65, 1.25),
        (66, None),
        (67, -1.25),
    ]
    assert plain(table["height"]) == [1.25, "NaN", -1.25]
    assert tree["_faults"] == list(map(str, table.faults)) == [message]


def test_list_directed_nulls_and_repeats(compiled):
    target = bytemap.load_schema("toss").parse(b"1,'A',2,39.,,2*0./\n")["targets"][0]
    assert [target["id"], target["name"], target["type"], *target["data"]] == [
        1,
        "A",
        2,
        39,
        None,
        0,
        0,
    ]
    schema = compiled(record_schema("values: {type: int32, count: 6}", "list: plain"))
    assert schema.parse(b"3*1,2,3,4\n")["rows"][0]["values"].tolist() == [1, 1, 1, 2, 3, 4]

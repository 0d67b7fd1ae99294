"""Stored forms typed by hand beside their values. Each is read and written by the scalar and the column codec."""

import datetime
import io

import numpy as np
import pytest

import bytemap
from bytemap.errors import BytemapWarning
from bytemap.files.building import build_from_tables
from tests.support.design import record_schema
from tests.support.trees import plain, table_of

CANONICAL = [
    ("int24", "fffffe", -2),
    ("uint40, byte_order: little", "0100000002", 2**33 + 1),
    ("int, size: 3", "800000", -(2**23)),
    ("uint16, bits: 5-14", "7fe0", 1023),
    ("int8, bits: 4-6", "50", -3),
    ("float16", "c100", -2.5),
    ("float32, missing: 99", "42c60000", None),
    ("vax_f", "80400000", 1.0),
    ("vax_f", "20c10000", -2.5),
    ("vax_d", "4941da0f21a2c068", 3.141592653589793),
    ("vax_g", "1040000000000000", 1.0),
    ("ibm32", "c276a000", -118.625),
    ("ibm32", "40800000", 0.5),
    ("ibm64", "413243f6a8885a30", 3.141592653589793),
    ("bool32", "00000001", True),
    ("int16, scale: 0.01", "007b", 1.23),
    ("uint8, scale: 0.5, plus: -10", "05", -7.5),
    ("int32, packed: YYYDDD", "00018729", "2000-05-16"),
    ("int32, packed: DDDMMSS", "ffffd508", -1 - 10 / 60),
    ("int32, packed: HHMMSS", "0002bf84", "18:01:00"),
    ("A4, encoding: ebcdic", "c885f140", "He1"),
    ("A4, encoding: cp1252, pad: nul", "80410000", "€A"),
    ("A4, encoding: utf-8", "c3a92020", "é"),
    ("I4, encoding: ebcdic", "4060f4f2", -42),
    ("I4", b"  -7", -7),
    ("I4, pad: zero", b"-007", -7),
    ("I3", b"   ", None),
    ("F6.3", b"-1.250", -1.25),
    ("F6.3", b"123456", 123.456),
    ("F6.3", b"1.2345", 1.2345),
    ("F7.6", b".000125", 0.000125),
    ("F6.3, point: implied, pad: zero", b"-00500", -0.5),
    ("F5.0", b"  12.", 12.0),
    ("E12.4", b" -0.1250E+03", -125.0),
    ("D10.3", b" 0.100D-04", 1e-5),
    ("E10.3", b" 0.100-100", 1e-101),
    ("E8.5, point: implied", b" 27777-3", 2.7777e-4),
    ("L3", b"  T", True),
    ("I6, packed: YYMMDD, first_year: 1957, pad: zero", b"040229", "2004-02-29"),
    ("F13.6, packed: YYMMDD.HHMMSS", b"850808.123015", "1985-08-08T12:30:15"),
    ("F10.3, packed: DDMMSS, scale: 15", b" 51200.000", 78.0),
    ("ibm32, byte_order: little", "00001841", 1.5),
    ("float32, missing: 0xFF7FFFFB", "ff7ffffb", None),
    ("float32, missing: 0xFF7FFFFB", "4f7f8000", float(0xFF800000)),
    ("float32, byte_order: little, missing: 0xFFFFFFFF", "ffffffff", None),
    ("vax_f, missing: 0x40800000", "80400000", None),
    ("float32, const: 0x3FC00000", "3fc00000", 1.5),
    ("int16, missing: 0x8000", "8000", None),
    ("int16, sign: bit", "800a", -10),
    ("int24, sign: bit, byte_order: little", "100080", -16),
    ("int8, bits: 2-5, sign: bit", "2c", -3),
    ("uint, size: 10, bits: 4-67", "000fffffffffffffffe0", 2**64 - 2),
    ("int, size: 9, bits: 62-65, byte_order: little", "000000000000008003", -2),
    ("complex64", "3fc00000c0000000", 1.5 - 2j),
    ("complex128, byte_order: little", "0000000000000000000000000000f03f", 1j),
    ("A6, encoding: utf-16", "00e920ac0020", "é€"),
    ("A6, encoding: utf-16-le, pad: nul", "3dd880de0000", "\U0001f680"),
    ("A6, terminator: 0x0D0A", b"ab\r\n  ", "ab"),
    ("A3, terminator: 0x24, pad: nul", b"abc", "abc"),
    ("F5.2, missing: -9999", b"-9999", None),
    ("F6.1, missing: [UNK, '---']", b"   UNK", None),
    ("I4, missing: [blank, N/A]", b"    ", None),
    ("L1, missing: '?'", b"?", None),
    ("I5.3", b" -007", -7),
    ("I4, radix: 16, pad: zero", b"00FF", 255),
    ("I3, radix: 36", b" -K", -20),
    ("I6, radix: 2", b"   101", 5),
    ("F8", b"    12.5", 12.5),
    ("F8", b"   1E-07", 1e-7),
    ("F4", b"1234", 1234.0),
    ("F8.3, point: free", b"  12.500", 12.5),
    ("E10.0", b"    1250.0", 1250.0),
    ("ES12.4", b"  1.2345E+03", 1234.5),
    ("1PE12.4", b" -1.2345E-03", -0.0012345),
    ("2PE12.4", b"  12.345E+02", 1234.5),
    ("2PF8.2", b"  125.00", 1.25),
    ("E12.4E3", b" 0.1250E+003", 125.0),
    ("E12.4, pad: zero", b"-00.1250E+03", -125.0),
    ("G12.4", b"  0.1250E+09", 1.25e8),
    ("A10, packed: YYYY-MM-DD", b"2000-02-29", "2000-02-29"),
    ("A22, packed: 'YYYY-DDDTHH:MM:SS.FFFZ'", b"2004-366T23:59:59.250Z", "2004-12-31T23:59:59.250"),
    ("A22, packed: 'YYYY-MM-DD HH:MM'", b"1999-01-02 03:04:05.06", "1999-01-02T03:04:05.060000"),
    ("A8, packed: 'HH:MM:SS'", b"18:01:00", "18:01:00"),
    ("A10, packed: YYYY-MM-DD, missing: UNK", b"UNK       ", None),
    ("A10, packed: YYYY-MM-DD", b"          ", None),
    ("I6, packed: HHMMSS", b"235960", "24:00:00"),
    ("A8, packed: 'HH:MM:SS'", b"23:59:60", "24:00:00"),
]
OTHER_ENCODINGS = [
    ("float32", "7fa00001", "NaN"),
    ("float16", "fe01", "NaN"),
    ("vax_f", "00800000", "NaN"),
    ("vax_f", "12003456", 0.0),
    ("ibm32", "42010000", 1.0),
    ("bool", "ff", True),
    ("uint8, bits: 0-3", "f5", 5),
    ("int32, packed: YYDDD", "001ea3ed", "2008-02-14"),
    ("int32, packed: YYDDD, invalid: missing, missing: 0", "00016508", None),
    ("I5", b"+ 12 ", 12),
    ("I5, blanks: zero", b" 1 2 ", 1020),
    ("F6.3", b"  1250", 1.25),
    ("F6.3, blanks: ignore", b" 125  ", 0.125),
    ("F6.3, blanks: zero", b" 125  ", 12.5),
    ("F19.3", b"9999999999999999999", 1e16),
    ("E9.2", b"   125+02", 125.0),
    ("E9.2", b" 1.25E 02", 125.0),
    ("L7", b".false.", False),
    ("I6, packed: DDMMSS, carry: true", b"051260", 5 + 13 / 60),
    ("I9, packed: DDMMSSFFF", b"235960000", 24.0),
    ("I4, packed: DDMM", b"1060", 11.0),
    ("I13, packed: YYMMDDHHMMSSF", b"7206302359605", "1972-07-01T00:00:00.5"),
    ("I6, packed: HHMMSS, invalid: missing", b"120060", None),
    ("int8, sign: bit", "80", 0),
    ("F6.1, missing: [UNK, '---']", b" ---  ", None),
    ("I4, radix: 16", b"ff  ", 255),
    ("F8", b"12      ", 12.0),
    ("F8.3, point: free", b"      12", 12.0),
    ("E10.0", b"     125+1", 1250.0),
    ("ES12.4", b"       12345", 1.2345),
    ("G12.4", b"   12.50    ", 12.5),
    ("1PE12.4", b"        12.5", 1.25),
    ("A6, terminator: 0x0D0A", b"a\r\nxyz", "a"),
    ("A24, packed: 'YYYY-MM-DDTHH:MM:SS'", b"  2016-366T23:59:60Z    ", "2017-01-01T00:00:00"),
    ("A19, packed: 'YYYY-MM-DDTHH:MM:SS'", b"2016-03-04         ", "2016-03-04T00:00:00"),
]
UNREADABLE = [
    ("I4", b"1 2 ", "a whole number (I4)"),
    ("I4", b" 1.0", "a whole number (I4)"),
    ("I4", b"1_00", "a whole number (I4)"),
    ("I4", b"   -", "a whole number (I4)"),
    ("F5.1", b"  nan", "a number (F5.1)"),
    ("F5.1", b"1,250", "a number (F5.1)"),
    ("F6.3", b" 125  ", "a point, or digits up to the last column"),
    ("E7.1", b"1.E+999", "a number within the range of a float"),
    ("F5.1, point: implied", b"12E01", "a number (F5.1)"),
    ("L1", b"Y", "T or F"),
    ("I5, packed: YYDDD", b"91366", "a date that exists"),
    ("I6, packed: YYMMDD", b"650229", "a date that exists"),
    ("I6, packed: HHMMSS", b"240000", "a time of day that exists"),
    ("I6, packed: DDMMSS", b"106000", "an angle as DDMMSS"),
    ("uint8, min: 1, max: 4", "05", "at least 1 and at most 4"),
    ("A1, encoding: utf-8", "ff", "text in UTF-8"),
    ("A2, encoding: utf-16", "d83d", "text in UTF-16"),
    ("I9, packed: DDMMSSFFF", b"105960001", "an angle as"),
    ("I6, packed: HHMMSS", b"235961", "a time of day that exists"),
    ("I2, radix: 8", b"18", "a whole number in radix 8"),
    ("I16, radix: 16", b"8000000000000000", "a whole number from"),
    ("F5, missing: UNK", b"  UNC", "a number (F5)"),
    ("A10, packed: YYYY-MM-DD", b"2001-366  ", "a date that exists"),
    ("A13, packed: YYYY-MM-DD", b"2001-01-01T12", "a date that exists"),
]
UNWRITABLE = [
    ("uint8", 256),
    ("uint8", -1),
    ("int64", 2**63),
    ("int16", 1.5),
    ("int16", "7"),
    ("int16", None),
    ("int16, scale: 0.01", 400.0),
    ("uint8, bits: 0-2", 8),
    ("float32", 1e39),
    ("vax_f", 1e39),
    ("ibm32", float("nan")),
    ("bytes, size: 2", b"abc"),
    ("A3", "four"),
    ("A3", "€"),
    ("A3, encoding: utf-8", "éé"),
    ("I3", 1000),
    ("I3", -100),
    ("F6.3", 1234567.0),
    ("F6.3", 1e9),
    ("F6.3", float("inf")),
    ("I5, packed: YYDDD", "2001-01-01"),
    ("I6, packed: YYMMDD", "1965-01-01T12:00"),
    ("I6, packed: YYMMDD", "1/2/65"),
    ("int16, scale: 0.01, missing: -9999", -99.991),
    ("int16, scale: 0.01, missing: -9999", -99.99),
    ("float32, missing: 99", 99.0000001),
    ("F5.1, missing: 999.9", 999.91),
    ("F5.2, missing: -9999", -99.99),
    ("float32, missing: 0x3FC00000", 1.5),
    ("I6, packed: DDMMSS, missing: 0", 0.00001),
    ("int8, sign: bit", -128),
    ("I1, radix: 16", 16),
    ("F3", 1e100),
    ("complex64", 1e39j),
    ("complex64", "one"),
    ("A2, encoding: utf-16", "\U0001f680"),
    ("A6, terminator: 0x24", "a$b"),
    ("A10, packed: YYYY-MM-DD", "2001-01-01T12:00"),
]


def schema_of(compiled, keys):
    return compiled(record_schema(f"x: {{type: {keys}}}"))


def stored(form):
    return bytes.fromhex(form) if isinstance(form, str) else form


def written_as_column(schema, values):
    stream = io.BytesIO()
    build_from_tables(lambda: iter([{"x": values}]), stream, schema)
    return stream.getvalue()


def assert_reads_as(schema, data, value):
    assert plain(schema.parse(data)["rows"][0]["x"]) == value
    column = table_of(schema, data)["x"]
    if column.dtype.kind == "m":
        hours, minutes, seconds = map(int, value.split(":")) if value else (0, 0, 0)
        expected = datetime.timedelta(hours=hours, minutes=minutes, seconds=seconds)
        assert column.tolist() == [expected if value else None]
    elif column.dtype.kind == "M" and value:
        assert column[0] == np.datetime64(value)
    else:
        assert plain(column) == ["NaN" if value is None and column.dtype.kind == "f" else value]


@pytest.mark.parametrize(("keys", "form", "value"), CANONICAL)
def test_the_canonical_encoding(compiled, keys, form, value):
    schema, data = schema_of(compiled, keys), stored(form)
    assert_reads_as(schema, data, value)
    assert schema.parse(data)["rows"][0].keys() == {"x"}
    assert schema.build({"rows": [{"x": value}]}) == data
    assert written_as_column(schema, [value]) == data
    assert written_as_column(schema, table_of(schema, data)["x"]) == data


@pytest.mark.parametrize(("keys", "form", "value"), OTHER_ENCODINGS)
def test_another_form_is_read_and_rebuilt(compiled, keys, form, value):
    schema, data = schema_of(compiled, keys), stored(form)
    assert_reads_as(schema, data, value)
    assert schema.build(schema.parse(data)) == data


@pytest.mark.parametrize(("keys", "form", "expected"), UNREADABLE)
def test_what_cannot_be_read(compiled, keys, form, expected):
    schema = schema_of(compiled, keys)
    for read in (schema.parse, lambda data: table_of(schema, data)):
        with pytest.raises(bytemap.ParseError) as raised:
            read(stored(form))
        assert raised.value.expected.startswith(expected)


@pytest.mark.parametrize(("keys", "value"), UNWRITABLE)
def test_what_cannot_be_written(compiled, keys, value):
    schema = schema_of(compiled, keys)
    for write in (
        lambda: schema.build({"rows": [{"x": value}]}),
        lambda: written_as_column(schema, [value]),
    ):
        with pytest.raises(bytemap.BuildError) as raised:
            write()
        error = raised.value
        assert (error.record, error.field, error.offset) == (1, "x", 0)
        assert error.found and error.expected


def test_kept_bytes_are_used_only_while_they_mean_the_value(compiled):
    schema = schema_of(compiled, "I4, count: 2")
    tree = schema.parse(b"0012+ 34")
    assert tree["rows"][0]["_raw"] == {"x[0]": b"0012", "x[1]": b"+ 34"}
    tree["rows"][0]["x"][1] = 35
    assert schema.build(tree) == b"0012  35"


def test_an_ibm_float_follows_the_order_of_the_file(compiled):
    schema = compiled(record_schema("x: ibm32", schema="byte_order: little"))
    assert_reads_as(schema, bytes.fromhex("00001841"), 1.5)


def test_writing_the_mark_for_missing_itself_is_a_warning(compiled):
    schema = schema_of(compiled, "int16, missing: -1")
    with pytest.warns(BytemapWarning, match="-1 marks a missing value"):
        assert schema.build({"rows": [{"x": -1}]}) == b"\xff\xff"
    with pytest.warns(BytemapWarning, match="-1 marks a missing value"):
        assert written_as_column(schema, np.array([-1])) == b"\xff\xff"


@pytest.mark.parametrize(
    ("value", "text"),
    [(1 / 3, ".3333333"), (-2e9 / 3, "-66667E4"), (1e-5 / 3, "3.333E-6"), (12345678.4, "12345678")],
)
def test_a_free_real_has_as_many_digits_as_fit(compiled, value, text):
    schema = schema_of(compiled, "F8")
    assert schema.build({"rows": [{"x": value}]}) == text.encode()
    assert written_as_column(schema, [value]) == text.encode()

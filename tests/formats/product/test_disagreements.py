"""Made-up labels that do not quite fit their data: the right values, or a message that says so."""

import io

import pytest

import bytemap
from bytemap.errors import BytemapWarning
from tests.support import labels
from tests.support.labels import column, odl, pds3, pds3_table, problems, values

A, B = (labels.cell(name, "ASCII_Integer") for name in "AB")


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        (b"1\r\n\r\n3\r\n", [1, None, 3]),
        (b"\n \n3\n", [None, None, 3]),
        (b"1\r\n3\r\n\r\n", [1, 3, None]),
    ],
)
def test_a_blank_line_is_the_empty_cell_of_the_only_column(product, data, expected):
    opened, copy = product(labels.pds4(data, labels.delimited(3, A))), io.BytesIO()
    assert (values(opened.table()), problems(opened)) == ({"A": expected}, [])
    opened.write(opened.table(), copy)
    assert copy.getvalue() == data


def test_a_line_of_tabs_is_a_row_of_empty_cells(product):
    table = labels.delimited(3, A, B).replace("Comma", "Horizontal Tab")
    opened = product(labels.pds4(b"1\t2\r\n\t\r\n3\t\r\n", table))
    assert values(opened.table()) == {"A": [1, None, 3], "B": [2, None, None]}


@pytest.mark.parametrize(
    ("data", "cells"),
    [(b"1,2\r\n\r\n3,4\r\n", (A, B)), (b"\n1,2\n \n3,4", (A, B)), (b"1\n\n3\n\n", (A,))],
)
def test_other_blank_lines_are_skipped(product, data, cells):
    opened = product(labels.pds4(data, labels.delimited(2, *cells)))
    assert opened.table()["A"].tolist() == [1, 3]
    assert problems(opened) == ["warning: Table_Delimited: blank lines among its rows are skipped"]


def test_blank_lines_do_not_make_up_for_missing_rows(product):
    with pytest.raises(bytemap.ParseError, match="has only 1 of its 2 rows"):
        product(labels.pds4(b"1,2\n\n", labels.delimited(2, A, B))).table()


def test_numbers_in_text_that_a_binary_table_fills_with_nuls(product):
    columns = column("A", "ASCII_INTEGER", 1, 3), column("B", "ASCII_REAL", 4, 4)
    opened = product(pds3_table(b"12\x002.5\0\0\0\0 1e2", 2, 7, *columns, form="BINARY"))
    assert (values(opened.table()), problems(opened)) == ({"A": [12, None], "B": [2.5, 100]}, [])


@pytest.mark.parametrize("form", ["BINARY", "UNK"])
def test_lines_of_digits_that_the_label_does_not_call_ascii(product, form):
    columns = column("A", "INTEGER", 1, 4), column("B", "REAL", 5, 4), column("C", "REAL", 9, 5)
    with pytest.warns(BytemapWarning, match="does not say that it is in ASCII"):
        table = product(pds3_table(b"  12 1.5 -2.5\r\n", 1, 15, *columns, form=form)).table()
    assert values(table) == {"A": [12], "B": [1.5], "C": [-2.5]}


def test_binary_rows_that_end_with_a_line_feed_stay_binary(product):
    files = pds3_table(b"\x001\n", 1, 3, column("A", "INTEGER", 1, 2), form="BINARY")
    assert values(product(files).table()) == {"A": [ord("1")]}


@pytest.mark.parametrize("name", ["UNSIGNED_LSB_INTEGER", "INTEL_INTEGER", "LITTLE_ENDIAN_INTEGER"])
def test_a_type_may_give_its_byte_order_in_any_word(product, name):
    files = pds3_table(b"\1\2", 1, 2, column("A", name, 1, 2), form="BINARY")
    assert values(product(files).table()) == {"A": [0x0201]}


@pytest.mark.parametrize(
    ("described", "expected", "message"),
    [
        (column("A", "SWAPPED_INTEGER", 1, 2), 0x0102, "does not have; it is read as big-endian"),
        (column("A", "INTEGER", 1, 4, items=2, item_bytes=1), [1, 2], "but its items take 2"),
    ],
)
def test_a_column_that_is_in_doubt(product, described, expected, message):
    with pytest.warns(BytemapWarning, match=message):
        table = product(pds3_table(b"\1\2\3\4", 1, 4, described, form="BINARY")).table()
    assert values(table) == {"A": [expected]}


def test_a_column_gives_each_of_its_warnings(product):
    keywords = {"items": 2, "item_bytes": 2, "scaling_factor": "(2, 3)"}
    described = column("A", "SWAPPED_INTEGER", 1, 6, **keywords)
    found = problems(product(pds3_table(bytes(6), 1, 6, described, form="BINARY")))
    endings = ["its values are not scaled", "it is read as big-endian", "their places may be wrong"]
    assert [each.rpartition("; ")[2] for each in found] == endings


def in_records(kind, data, *inner, **keywords):
    file = f'RECORD_TYPE = FIXED_LENGTH\nRECORD_BYTES = 4\n^{kind} = "a"\n'
    return {"a.lbl": pds3(file, odl(kind, *inner, **keywords)), "a": data}


def test_rows_and_lines_that_are_padded_to_their_records(product):
    data, number = b"\1\2\0\0\3\4\0\0", column("A", "MSB_INTEGER", 1, 2)
    with pytest.warns(BytemapWarning, match="a row 2 bytes, but the file has a record of 4"):
        table = product(in_records("TABLE", data, number, rows=2, row_bytes=2)).table()
    with pytest.warns(BytemapWarning, match="a line 2 bytes, but the file has a record of 4"):
        image = product(in_records("IMAGE", data, lines=2, line_samples=2, sample_bits=8)).array()
    assert (values(table), image.tolist()) == ({"A": [0x0102, 0x0304]}, [[1, 2], [3, 4]])


def test_records_that_hold_more_than_their_rows(product):
    files = in_records("IMAGE", bytes(range(8)), lines=2, line_samples=2, sample_bits=8)
    with pytest.warns(BytemapWarning, match="the values may be shifted"):
        assert product(files).array().tolist() == [[0, 1], [2, 3]]


def test_rows_that_share_a_padded_record(product):
    files = in_records("IMAGE", b"\1\2\3\0", lines=3, line_samples=1, sample_bits=8)
    assert product(files).array().tolist() == [[1], [2], [3]]


def test_an_edit_keeps_the_padding_of_records_and_numbers(product):
    number, copy = column("A", "ASCII_INTEGER", 1, 2), io.BytesIO()
    keywords = {"rows": 2, "row_bytes": 2, "interchange_format": "BINARY"}
    opened = product(in_records("TABLE", b"1\0 \x002\0\0 ", number, **keywords))
    opened.write({"A": [1, 3]}, copy)
    assert copy.getvalue() == b"1\0 \0 3\0 "


def test_no_rows_of_a_huge_size(product):
    files = pds3_table(b"", 0, 10**11, column("A", "ASCII_INTEGER", 1, 2))
    assert values(product(files).table()) == {"A": []}


def test_lenient_reading_leaves_no_gap_in_an_array(product):
    keywords = {"lines": 1, "line_samples": 2, "sample_bits": 16, "sample_type": "ASCII_REAL"}
    with pytest.raises(bytemap.ParseError, match="expected a number"):
        product(in_records("IMAGE", b"1.x2", **keywords), lenient=True).array()


def cds(data, *columns):
    return {"t.dat": data, "ReadMe": f"Made up\n{labels.byte_by_byte('t.dat', *columns)}(End)\n"}


def test_utf8_in_columns_that_count_characters_or_bytes(product):
    columns = " 1- 4 A4 --- Name n", " 6- 8 I3 --- A a", " 9-11 I3 --- B b"
    expected = {"Name": ["René", "Anne"], "A": [123, 1], "B": [456, 2]}
    assert values(product(cds("René 123456\nAnne   1  2\n", *columns)).table()) == expected
    with pytest.warns(BytemapWarning, match="its columns count bytes"):
        table = product(cds("Zoé 123456\nAnne   1  2\n", *columns)).table()
    assert values(table) == expected | {"Name": ["ZoÃ©", "Anne"]}


@pytest.mark.parametrize("marks", ["?=-1+", "?=-1[1/5]", "?=-1, if none", "[1/5]+ ?=-1", "?=-1.+="])
def test_marks_around_the_value_for_missing(product, marks):
    table = product(cds("-1\n 2\n", f" 1\u20132 I2 --- A {marks} Text")).table()
    assert values(table) == {"A": [None, 2]}

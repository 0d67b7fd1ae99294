"""Made-up products whose values are known from the bytes that they were typed as."""

import gzip
import hashlib
import io

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import bytemap
from bytemap.errors import BytemapWarning
from tests.support import labels
from tests.support.labels import column, odl, pds3, pds3_table, problems, values, write_files

NUMBERS = column("A", "ASCII_INTEGER", 1, 2), column("B", "ASCII_INTEGER", 4, 2)


def test_a_text_table(product):
    table = product(labels.STATIONS).table()
    assert table["STATION"].tolist() == ["007", "B12", "C"]
    times = np.array(["2031-03-04T12:00:00.5", "2031-03-05T00:00:01"], "M8[us]")
    assert table["TIME"].tolist() == [times[0], None, times[1]]
    assert_array_equal(table["LEVEL"], [7, np.nan, 4.5])
    assert_array_equal(table["LEVEL_2"], [1.5, np.nan, 100])
    assert table["PAIR"].tolist() == [[1, 2], [3, 4], [5, 6]]
    assert (table.info["LEVEL_2"].unit, table.info["LEVEL_2"].doc) == ("M", "A b.")


def test_columns_that_are_interleaved_or_overlap(product):
    pair = {"items": 2, "item_bytes": 1, "item_offset": 2}
    columns = [
        column(name, "ASCII_INTEGER", start, 3, **pair) for start, name in enumerate("AB", 1)
    ]
    columns += [column("ALL", "CHARACTER", 1, 4), column("RIGHT", "CHARACTER", 5, 3)]
    opened, copy = product(pds3_table(b"1234  x\n", 1, 8, *columns)), io.BytesIO()
    assert values(opened.table()) == {"A": [[1, 3]], "ALL": ["1234"], "B": [[2, 4]], "RIGHT": ["x"]}
    assert opened.table().columns == next(opened.chunks()).columns == ["A", "B", "ALL", "RIGHT"]
    opened.write({"B": [[2, 9]]}, copy)
    assert copy.getvalue() == b"1239  x\n"


def test_a_binary_table(product):
    assert values(product(labels.PACKETS).table()) == {
        "FLAGS": [0x0FA5],
        "HIGH": [0x0F],
        "LOW": [-6],
        "VAX": [1.0],
        "IBM": [1.5],
        "PART.A": [[1, 3]],
        "PART.B": [[2, 4]],
    }


def test_an_image_is_band_line_sample(product):
    image = product(labels.IMAGE)
    stored = [[[0, 1, 2], [6, 7, 8]], [[3, 4, 5], [9, 10, 11]]]
    assert image.objects == ["IMAGE", "HISTOGRAM"]
    assert image.label["IMAGE"]["LINES"] == 2
    assert image.array("IMAGE", scaled=False).tolist() == stored
    assert_array_equal(image.array("IMAGE"), np.where(np.equal(stored, 4), np.nan, stored) * 2)
    assert image.array("histogram").tolist() == [7, 8]
    with pytest.raises(bytemap.Error, match=r"2 arrays; choose one .*IMAGE, HISTOGRAM"):
        image.array()


@pytest.mark.parametrize(
    ("keywords", "data", "expected"),
    [
        ({"bands": 2}, b"\1\2\3\4", [[[1, 2]], [[3, 4]]]),
        (
            {"bands": 2, "band_storage_type": "SAMPLE_INTERLEAVED"},
            b"\1\2\3\4",
            [[[1, 3]], [[2, 4]]],
        ),
        ({"bands": 2, "line_suffix_bytes": 1}, b"\1\2.\3\4.", [[[1, 2]], [[3, 4]]]),
        ({"sample_bits": 4}, b"\x1f", [[1, 15]]),
        ({"bands": 2, "scaling_factor": "(2, 2.0)"}, b"\1\2\3\4", [[[2, 4]], [[6, 8]]]),
    ],
)
def test_image_layouts(product, keywords, data, expected):
    keywords = {"lines": 1, "line_samples": 2, "sample_bits": 8} | keywords
    label = pds3('^IMAGE = "a.img"\n', odl("IMAGE", sample_type="UNSIGNED_INTEGER", **keywords))
    assert product({"a.lbl": label, "a.img": data}).array().tolist() == expected


def test_the_record_size_shows_that_each_band_of_a_line_has_a_prefix(product):
    keywords = {"lines": 1, "line_samples": 2, "sample_bits": 8, "bands": 2, "line_prefix_bytes": 1}
    image = odl("IMAGE", band_storage_type="LINE_INTERLEAVED", **keywords)
    label = pds3('RECORD_BYTES = 3\n^IMAGE = "01234.001"\n', image)
    found = product({"a.lbl": label, "01234.001": b".\1\2.\3\4"}).array()
    assert found.tolist() == [[[1, 2]], [[3, 4]]]


@pytest.mark.parametrize(
    ("statements", "keywords", "message"),
    [
        ('^IMAGE = ("a", 0)', {}, "pointer is 0"),
        ('^IMAGE = "a" RECORD_TYPE = VARIABLE_LENGTH', {}, "wrong if each record starts with"),
        ('^IMAGE = "a"', {"scaling_factor": "(2, 3)"}, "not one number; its values are not scaled"),
    ],
)
def test_an_image_that_is_read_with_a_warning(product, statements, keywords, message):
    image = odl("IMAGE", lines=1, line_samples=2, sample_bits=8, **keywords)
    with pytest.warns(BytemapWarning, match=message):
        found = product({"a.lbl": pds3(statements + "\n", image), "a": b"\1\2"}).array()
    assert found.tolist() == [[1, 2]]


def test_an_array_whose_first_index_varies_fastest(product):
    element = odl("ELEMENT", name="N", data_type="MSB_INTEGER", bytes=1)
    array = odl("ARRAY", element, axis_items="(3, 2)", axis_order_type="FIRST_INDEX_FASTEST")
    found = product({"a.lbl": pds3('^ARRAY = "a"\n', array), "a": bytes(range(6))}).array()
    assert found.tolist() == [[0, 1, 2], [3, 4, 5]]


@pytest.mark.parametrize(
    ("files", "message"),
    [
        (pds3_table(b"", 2, 5, *NUMBERS, table_storage_type='"COLUMN MAJOR"'), "column by column"),
        ({"a.imq": b"5\0CCSD3ZF0000100000001NJPL3IF0PDS200000001 = SFDU_LABEL\0"}, "varying"),
        (pds3_table("12 34\r\n".encode("utf-16"), 1, 7, *NUMBERS), "UTF-16"),
        ({"a.txt": labels.MRT["a.txt"].decode().encode("utf-16")}, "UTF-16"),
        (
            labels.pds4(b"title\n", labels.delimited(1, *[labels.cell("a", "ASCII_String")] * 2)),
            "each row 2 cells, parted by ',', but the first has 1: 'title'",
        ),
    ],
)
def test_what_cannot_be_read_is_named(product, files, message):
    with pytest.raises(bytemap.Error, match=message):
        product(files).table()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "latin-1"])
@pytest.mark.parametrize(
    ("files", "name", "column", "word"),
    [
        (labels.STATIONS, None, "STATION", "STATION"),
        (labels.MIXED, "Table_Delimited", "id", ">id<"),
        (labels.CATALOGUE, None, "Name", "Name  "),
    ],
)
def test_a_label_in_another_encoding(product, files, name, column, word, encoding):
    label, text = next(iter(files.items()))
    text = text.decode().replace(word, word.replace(column, f"{column}é"))
    if label.endswith("xml"):
        text = f'<?xml version="1.0" encoding="UTF-8"?>{text}'
    assert product(files | {label: text.encode(encoding)}).table(name)[f"{column}é"][0] == "007"


@pytest.mark.parametrize(
    ("files", "name", "column"),
    [
        (labels.STATIONS, None, "STATION"),
        (labels.CATALOGUE, None, "Name"),
        (labels.MIXED, "Table_Delimited", "id"),
    ],
)
def test_text_that_gained_a_byte_order_mark(product, files, name, column):
    *_, (data, text) = files.items()
    assert product(files | {data: b"\xef\xbb\xbf" + text}).table(name)[column][0] == "007"


@pytest.mark.parametrize(
    ("statement", "wrapper"),
    [("STRUCTURE", ""), ("^STRUCTURE", "TABLE"), ("^STRUCTURE", "ENGINEERING_TABLE_STRUCTURE")],
)
def test_early_forms_of_format_files(product, statement, wrapper):
    files = pds3_table(b"12 34\r\n", 1, 7, f'{statement} = "A.FMT"\n')
    columns = odl(wrapper, *NUMBERS) if wrapper else "".join(NUMBERS)
    assert values(product(files | {"a.fmt": columns}).table()) == {"A": [12], "B": [34]}


def test_a_path_from_the_top_of_the_volume(product):
    label = pds3_table(b"", 1, 7, *NUMBERS)["a.lbl"].replace(b"A.TAB", b"DATA/A.TAB")
    files = {"v/index/a.lbl": label, "v/voldesc.cat": "", "v/data/a.tab": "12 34\r\n"}
    assert values(product(files).table()) == {"A": [12], "B": [34]}


def test_a_sign_apart_from_its_digits(product):
    readme = labels.byte_by_byte("a.dat", "  1- 3 I3 --- a Text", "  5- 9 F5.1 --- b Text")
    found = product({"a.dat": "- 5 + 1.5\n+15 - 0.5\n", "ReadMe": readme}).table()
    assert values(found) == {"a": [-5, 15], "b": [1.5, -0.5]}


@pytest.mark.parametrize(
    "line", ["     3 I1 b", "     3 G1 --- b Text", "  3- 4 X2 --- b Text", "  3  4 I2 --- b Text"]
)
def test_a_column_that_is_not_understood_is_not_left_out(product, line):
    readme = labels.byte_by_byte("a.dat", "     1 I1 --- a Text", line)
    with pytest.raises(bytemap.ParseError, match=r"line 6: .*expected bytes, format, unit"):
        product({"a.dat": "1 2\n", "ReadMe": readme}).table()


def test_a_readme_that_leaves_out_the_extension(product):
    readme = labels.byte_by_byte("stars", *labels.STAR_COLUMNS)
    assert len(product({"stars.dat": labels.STAR_ROWS, "ReadMe": readme}).table()) == 3


def test_check_counts_the_bytes_after_a_binary_table(product):
    files = labels.PACKETS | {"a.tab": labels.PACKETS["a.tab"] * 2}
    assert problems(product(files)) == [
        "warning: TABLE: the label counts 1 row, and 19 bytes follow"
    ]


def test_a_qube_and_its_suffix_planes(product):
    qube = product(labels.QUBE)
    assert qube.array().tolist() == [[[1, 3]], [[2, None]]]
    assert qube.array("QUBE.b").tolist() == [[10, 11]]
    assert qube.array("QUBE.s").tolist() == [[20, 21]]
    assert qube.array("QUBE.l").tolist() == [[30, 31], [33, 34]]


def test_arrays_of_elements_and_of_collections(product):
    element = odl("ELEMENT", name="N", data_type="MSB_INTEGER", bytes=2, start_byte=1)
    inner = odl("ARRAY", element, name="PAIR", axis_items=2, start_byte=3)
    label = pds3(
        '^ARRAY = "a"\n^RECORD_ARRAY = "a"\n',
        odl("ARRAY", element, axis_items="(2, 3)"),
        odl("RECORD_ARRAY", odl("COLLECTION", element, inner, name="C", bytes=6), axis_items=2),
    )
    both = product({"a.lbl": label, "a": np.arange(6, dtype=">i2").tobytes()})
    assert both.array().tolist() == [[0, 1, 2], [3, 4, 5]]
    assert values(both.table()) == {"N": [0, 3], "PAIR": [[1, 2], [4, 5]]}


def test_a_spreadsheet_that_starts_in_a_later_line(product):
    fields = [
        odl("FIELD", name="B", field_number=2, data_type="ASCII_REAL", items=2),
        odl("FIELD", name="A", field_number=1, data_type="CHARACTER"),
    ]
    sheet = odl("SPREADSHEET", *fields, rows=2, field_delimiter="SEMICOLON")
    label = pds3('RECORD_TYPE = STREAM\nRECORD_BYTES = 80\n^SPREADSHEET = ("a", 2)\n', sheet)
    table = product({"a.lbl": label, "a": b'title\n"x\ny";1;2\n007;N/A;\n'}).table()
    assert table["A"].tolist() == ["x\ny", "007"]
    assert_array_equal(table["B"], [[1, 2], [np.nan, np.nan]])


def test_a_pds4_product_of_three_objects(product):
    mixed = product(labels.MIXED)
    assert mixed.objects == ["Table_Delimited", "picture", "Table_Binary"]
    expected = {"id": ["007", "008"], "n": [[1, 2], [3, 4]], "note": ["a,b", "c"]}
    assert values(mixed.table("Table_Delimited")) == expected
    assert_array_equal(mixed.array(), [[[1, 3]], [[2, np.nan]]])
    expected = {"word": [0xF1], "top": [-1], "group.n": [[1, 2]], "group.c": [["a", "b"]]}
    assert values(mixed.table("Table_Binary")) == expected


def test_cds_tables(product, tmp_path):
    assert product(labels.CATALOGUE).objects == ["stars1.dat"]
    (tmp_path / "stars2.dat.gz").write_bytes(gzip.compress(labels.STAR_ROWS.encode()))
    beside = [bytemap.open(tmp_path / name) for name in ("ReadMe", "stars1.dat", "stars2.dat.gz")]
    for each in (*beside, product(labels.MRT), bytemap.open(labels.MRT["a.txt"])):
        table = each.table()
        assert table["Name"].tolist() == ["007", "B", "C"]
        assert_array_equal(table["[Fe/H]"], [1.25, np.nan, 12])
        assert table["N"].tolist() == [[1, 2], [None, None], [3, 4]]
        assert [each.doc for each in table.info.values()] == [
            "Name of the star",
            "Metals",
            "Counts",
        ]


def test_a_format_file_in_the_volumes_label_folder(product):
    label = pds3_table(b"", 1, 7, '^STRUCTURE = "COLS.FMT"\n')["a.lbl"]
    files = {"v/data/x/a.lbl": label, "v/data/x/A.tab": "12 34\r\n"}
    files |= {"v/Label/cols.fmt": "".join(NUMBERS)}
    assert values(product(files).table()) == {"A": [12], "B": [34]}


def test_a_format_file_that_includes_itself(product):
    include = '^STRUCTURE = "a.fmt"\n'
    with pytest.raises(bytemap.ParseError, match="include each other"):
        product(pds3_table(b"", 1, 7, include) | {"a.fmt": include * 2}).table()


@pytest.mark.parametrize("name", ["../other.tab", "..\\other.tab", "{}/other.tab", "link.tab"])
def test_a_label_cannot_name_a_file_outside_its_folder(product, tmp_path, name):
    label = pds3_table(b"", 1, 7, *NUMBERS)["a.lbl"].replace(
        b"A.TAB", name.format(tmp_path).encode()
    )
    opened = write_files(tmp_path, {"in/a.lbl": label, "other.tab": "12 34\r\n"})
    (tmp_path / "in/link.tab").symlink_to(tmp_path / "other.tab")
    with pytest.raises(bytemap.Error, match="outside its folder"):
        bytemap.read_table(opened)


def test_one_object_is_refused_and_the_others_open(product):
    data = labels.IMAGE["a.img"].replace(b"SCALING_FACTOR = 2", b"ENCODING_TYPE = JP")
    image = product({"a.img": data})
    assert image.array().tolist() == [7, 8]
    with pytest.raises(bytemap.Error, match="IMAGE cannot be read: it is compressed as 'JP'"):
        image.array("IMAGE")


@pytest.mark.parametrize(
    "data",
    [b"12 34\n56 78\n", b"12 34 \r\n56 78 \r\n", b"12 34  \n56 78\n", b"12 34\r\r\n56 78\r\r\n"],
)
def test_rows_of_another_length_are_read_by_their_line_ends(product, data):
    with pytest.warns(BytemapWarning, match="gives its rows 7 bytes"):
        assert values(product(pds3_table(data, 2, 7, *NUMBERS)).table()) == {
            "A": [12, 56],
            "B": [34, 78],
        }


def test_the_last_row_may_lack_its_line_end(product):
    assert product(pds3_table(b"12 34\r\n56 78", 2, 7, *NUMBERS)).table()["B"].tolist() == [34, 78]


def test_items_and_containers_in_a_file_that_lacks_its_last_line_end(product):
    pair = column("P", "ASCII_INTEGER", 1, 3, items=2, item_bytes=1, item_offset=2)
    inner = column("A", "ASCII_INTEGER", 2, 1), column("B", "CHARACTER", 4, 1)
    container = odl("CONTAINER", *inner, name="C", start_byte=4, bytes=4, repetitions=2)
    opened = product(pds3_table(b"1,2,3,a,4,b\r\n5,6,7,c,8,d", 2, 13, pair, container))
    expected = {"P": [[1, 2], [5, 6]], "C.A": [[3, 4], [7, 8]], "C.B": [["a", "b"], ["c", "d"]]}
    assert (values(opened.table()), problems(opened)) == (expected, [])


@pytest.mark.parametrize(
    ("data", "rows", "message"),
    [
        (b" 12 34\r\n 56 78\r\n", 2, "lines have 8, and column 'A' .* cuts through a number"),
        (b"12 34 999\r\n56 78 999\r\n", 2, "text after the label's last byte"),
        (b"12 34\r\n", 2, "room for 1 of its 2 rows"),
        (b"12 34\r\n56 7", 2, "room for 1 of its 2 rows"),
        (b"12 34\r\n", 10**12, "room for 1 of its 1000000000000 rows"),
    ],
)
def test_rows_that_would_be_wrong_are_refused(product, data, rows, message):
    with pytest.raises(bytemap.ParseError, match=message):
        product(pds3_table(data, rows, 7, *NUMBERS)).table()


def test_lenient_reading_gives_the_rows_that_are_there(product):
    with pytest.warns(BytemapWarning, match="room for 1 of its 2 rows"):
        assert len(product(pds3_table(b"12 34\r\n", 2, 7, *NUMBERS), lenient=True).table()) == 1


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b'"abc",-12\n"d  ",  3\n', "do not match the commas"),
        (b"abc,-12\nd,3\n", "by their commas"),
    ],
)
def test_commas_count_for_more_than_wrong_places(product, data, message):
    columns = column("A", "CHARACTER", 1, 3), column("B", "ASCII_INTEGER", 8, 2)
    with pytest.warns(BytemapWarning, match=message):
        table = product(pds3_table(data, 2, 10, *columns)).table()
    assert values(table) == {"A": ["abc", "d"], "B": [-12, 3]}


def test_nested_groups_in_a_delimited_table(product):
    def group(*inner):
        return labels.xml("Group_Field_Delimited", *inner, repetitions=2)

    a, b, c = (labels.cell(name, "ASCII_Integer") for name in "abc")
    table = labels.delimited(1, group(group(a)), group(b, c))
    opened, copy = product(labels.pds4(b"1,2,3,4,5,6,7,\n", table)), io.BytesIO()
    found = opened.table()
    assert values(found) == {"a": [[[1, 2], [3, 4]]], "group.b": [[5, 7]], "group.c": [[6, None]]}
    assert values(opened.table(columns=["group.b"])) == {"group.b": [[5, 7]]}
    assert next(opened.chunks()).columns == ["a", "b_1", "c_1", "b_2", "c_2"]
    found["a"][0, 1, 0], found["group.b"][0, 1] = 30, 70
    opened.write(found, copy)
    assert copy.getvalue() == b"1,2,30,4,5,6,70,\n"


def test_headings_that_share_a_description_and_a_table_in_parts(tmp_path):
    readme = "Byte-by-byte Description of file: a.dat\n" + labels.byte_by_byte(
        "b.dat", *labels.STAR_COLUMNS
    )
    path = write_files(tmp_path, {"a.dat.01": "# made up\n" + labels.STAR_ROWS, "ReadMe": readme})
    with pytest.warns(BytemapWarning, match="begin with # are skipped"):
        assert bytemap.read_table(path)["Name"].tolist() == ["007", "B", "C"]


def test_a_readme_with_its_rows_after_its_end(product):
    joined = b"".join(labels.CATALOGUE.values())
    assert product({"both.txt": joined}).table()["Name"].tolist() == ["007", "B", "C"]


def test_quotes_and_commas_that_the_label_counts_as_part_of_a_column(product):
    columns = column("A", "CHARACTER", 1, 6), column("B", "ASCII_REAL", 7, 5)
    table = product(pds3_table(b'"ab ",1.5\r\n"c,d",2.5\r\n', 2, 11, *columns)).table()
    assert values(table) == {"A": ["ab", "c,d"], "B": [1.5, 2.5]}


@pytest.mark.parametrize(
    ("cell", "last", "message"),
    [(b"--", None, "has '--'"), (b".5", 0.5, "read as reals"), (b"x1", "x1", "'x1' in row 301")],
)
def test_a_late_cell_of_another_type_changes_every_piece(product, cell, last, message):
    files = pds3_table(b"12 34\r\n" * 300 + b"12 %s\r\n" % cell, 301, 7, *NUMBERS)
    with pytest.warns(BytemapWarning, match=message):
        whole, pieces = product(files).table(), list(product(files).chunks(rows=200))
    assert whole["B"].tolist()[-1] == last
    assert [each["B"].dtype for each in pieces] == [whole["B"].dtype] * 2


def typed_column(data_type, cells, is_delimited):
    """A PDS4 product whose one column has these cells."""
    if is_delimited:
        table = labels.delimited(len(cells), labels.cell("a", data_type))
        return labels.pds4("".join(f"{each}\n" for each in cells).encode(), table)
    size = max(map(len, cells))
    record = labels.xml("Record_Binary", labels.field("a", data_type, 1, size), record_length=size)
    table = labels.xml("Table_Binary", record, offset=0, records=len(cells))
    return labels.pds4("".join(each.rjust(size) for each in cells).encode(), table)


@pytest.mark.parametrize("is_delimited", [False, True])
@pytest.mark.parametrize(
    ("data_type", "cells", "expected", "dtype"),
    [
        ("ASCII_Boolean", ["true", "0", "1", "false"], [1, 0, 1, 0], bool),
        ("ASCII_Boolean", ["0", "1"], [0, 1], bool),
        ("ASCII_NonNegative_Integer", ["7", str(2**64 - 1)], [7, 2**64 - 1], np.uint64),
        ("ASCII_Numeric_Base16", ["F" * 16, "a"], [2**64 - 1, 10], np.uint64),
        ("ASCII_Real", ["1.5", "-INF", "Inf"], [1.5, -np.inf, np.inf], float),
        ("ASCII_Date_YMD", ["2014", "1999"], ["2014-01-01", "1999-01-01"], "M8[D]"),
        ("ASCII_Date_YMD", ["2014-03", "1999"], ["2014-03-01", "1999-01-01"], "M8[D]"),
        ("ASCII_Date_Time_YMD", ["2014Z", "2014-03-04T05Z"], ["2014", "2014-03-04T05"], "M8[us]"),
    ],
)
def test_every_form_of_a_value(product, data_type, cells, expected, dtype, is_delimited):
    opened = product(files := typed_column(data_type, cells * 60, is_delimited))
    found, copy = opened.table()["a"], io.BytesIO()
    assert_array_equal(found, np.array(expected * 60, dtype), strict=True)
    assert problems(opened) == []
    opened.write({"a": found[::-1]}, copy)
    edited = product(files | {"a.dat": copy.getvalue()})
    assert_array_equal(edited.table()["a"], found[::-1])
    if dtype is bool:
        assert b"T" not in copy.getvalue(), "PDS4 has no T for true"


@pytest.mark.parametrize(
    ("data_type", "cells", "message"),
    [
        ("ASCII_Integer", ["-1", str(2**63)], "no integer of 64 bits"),
        ("ASCII_Integer", [str(2**63), *["1"] * 200, "-1"], "no integer of 64 bits"),
        ("ASCII_Date_YMD", ["8833"], "not a date"),
        ("ASCII_Date_YMD", ["2014-13"], "not a date"),
    ],
)
def test_values_that_stay_text(product, data_type, cells, message):
    with pytest.warns(BytemapWarning, match=message):
        assert product(typed_column(data_type, cells, True)).table()["a"].tolist() == cells


def test_check_rebuilds_the_data_file(product, monkeypatch):
    opened = product(labels.STATIONS)
    monkeypatch.setattr("bytemap.engine.interpreter.gaps.keep_gap", lambda *_: None)
    assert problems(opened) == ["error: the rebuilt file differs from here on"]


def test_a_constant_that_the_column_cannot_hold_hides_no_value(product):
    columns = [
        column("A", "ASCII_INTEGER", 1, 2, missing_constant=23130),
        column("B", "ASCII_REAL", 4, 5, format="F5.1", missing_constant=-9.99, null_constant=1e99),
    ]
    assert values(product(pds3_table(b"23 -10.0\n", 1, 9, *columns)).table()) == {
        "A": [23],
        "B": [-10.0],
    }


def test_check_compares_the_size_the_checksum_and_the_counts(product):
    table = labels.delimited(1, labels.cell("n", "ASCII_Integer"))
    md5 = hashlib.md5(b"1\n").hexdigest()
    assert problems(product(labels.pds4(b"1\n", table, file_size=2, md5_checksum=md5))) == []
    table = table.replace("<Record_Delimited>", "<Record_Delimited><fields>2</fields>")
    found = problems(product(labels.pds4(b"1\n2\n", table, file_size=2, md5_checksum=md5)))
    starts = [
        "error: the label gives a.dat 2 bytes (file_size), but it has 4",
        f"error: the label gives a.dat the MD5 checksum {md5}, but",
        "warning: Table_Delimited: the label says that it has 2 fields, but describes 1",
        "warning: Table_Delimited: the label counts 1 row, but the file has 1 more line",
    ]
    assert [each[: len(start)] for each, start in zip(found, starts, strict=True)] == starts


def test_check_compares_the_rows_with_the_readme(product):
    found = problems(product(labels.CATALOGUE | {"stars1.dat": "007  1.25\n"}))
    assert found == ["error: stars1.dat: the ReadMe counts 3 rows, but the file has 1"]


@pytest.mark.parametrize(
    ("files", "name", "column", "place", "value", "old", "new"),
    [
        (labels.STATIONS, None, "LEVEL_2", 0, 2.25, b"  1.50", b"  2.25"),
        (labels.STATIONS, None, "LEVEL", 2, np.nan, b"  7,", b"-99,"),
        (labels.STATIONS, None, "PAIR", (1, 1), 44, b" 3, 4", b" 3,44"),
        (labels.STATIONS, None, "TIME", 0, "2031-01-02", b"063T12:00:00.5", b"002T00:00:00.0"),
        (labels.PACKETS, None, "LOW", 0, 1, b"\xa5", b"\x15"),
        (labels.PACKETS, None, "PART.B", (0, 1), 9, b"\x03\x04", b"\x03\x09"),
        (labels.MIXED, "Table_Delimited", "n", (1, 0), 9, b"008,3", b"008,9"),
        (labels.MRT, None, "[Fe/H]", 1, 0.5, b"B   -9.99", b"B    0.50"),
    ],
)
def test_an_edit_changes_only_its_own_bytes(product, files, name, column, place, value, old, new):
    table, copy = product(files).table(name), io.BytesIO()
    table[column][place] = value
    bytemap.write_table(table, copy)
    assert copy.getvalue() == [*files.values()][-1].replace(old, new)


def test_an_edit_that_moves_later_objects_is_a_warning(product):
    mixed, copy = product(labels.MIXED), io.BytesIO()
    with pytest.warns(BytemapWarning, match="other sizes or offsets"):
        mixed.write({"id": ["7", "008"]}, copy, "Table_Delimited")
    assert copy.getvalue() == labels.MIXED["a.dat"].replace(b"007", b"7")


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"HIGH": [1, 2]}, "rows cannot be added"),
        ({"HIHG": [1]}, "did you mean 'HIGH'"),
        ({"HIGH": [256]}, r"TABLE\[0\].HIGH.*found 256"),
        ({"FLAGS": [1]}, "other columns store"),
    ],
)
def test_an_edit_that_cannot_be_stored(product, columns, message):
    with pytest.raises(bytemap.Error, match=message):
        product(labels.PACKETS).write(columns, io.BytesIO())


@pytest.mark.parametrize("kind", labels.EXAMPLES)
def test_the_commands_take_every_kind(kind, tmp_path, run):
    files = labels.EXAMPLES[kind]
    path = write_files(tmp_path, files)
    first = bytemap.open(path).objects[0]
    for command in (["info"], ["dump", "--hex"], ["schema", "import"]):
        result = run(*command, path)
        assert (result.exit_code, first in result.stdout) == (0, True), result.output
    assert run("check", path).output.endswith(", ok\n")
    for source, target in ((path, "dump.json"), ("dump.json", "copy"), (path, "all.nc")):
        assert run("convert", tmp_path / source, tmp_path / target).exit_code == 0
    assert (tmp_path / "copy").read_bytes() == [*files.values()][-1]


@pytest.mark.parametrize("kind", ["text table", "image", "pds4"])
def test_plot(kind, tmp_path, run):
    path = write_files(tmp_path, labels.EXAMPLES[kind])
    assert run("plot", path, "-o", tmp_path / "a.png").exit_code == 0
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


def test_the_imported_schema_reads_the_same_values(tmp_path, run):
    path = write_files(tmp_path, labels.PACKETS)
    (tmp_path / "a.yaml").write_text(run("schema", "import", path).stdout)
    own = bytemap.read_table(tmp_path / "a.tab", tmp_path / "a.yaml")
    assert values(own) == values(bytemap.read_table(path))
    (tmp_path / "a.tab").unlink()
    assert run("schema", "import", path).stdout == (tmp_path / "a.yaml").read_text()


def test_a_label_that_describes_no_data_does_not_hide_its_file(tmp_path, samples, run):
    kernel = (samples / "sample.bsp").read_bytes()
    write_files(tmp_path, {"a.lbl": pds3('^SPICE_KERNEL = "a.bsp"\n'), "a.bsp": kernel})
    assert "a.bsp: daf, ok" in run("check", tmp_path).output


def test_a_users_schema_comes_before_the_label(tmp_path, monkeypatch):
    schema = "format: mine\nfile: {mark: {type: A3, const: PDS}, rest: {type: bytes, size: to_end}}"
    path = write_files(tmp_path, labels.IMAGE | {"own/mine.yaml": schema})
    monkeypatch.setenv("BYTEMAP_SCHEMA_PATH", str(tmp_path / "own"))
    assert bytemap.open(path).schema.name == "mine"


def test_a_folder_is_converted_by_its_labels(tmp_path, run):
    files = {f"in/{name}": data for name, data in (labels.STATIONS | labels.CATALOGUE).items()}
    write_files(tmp_path, files)
    result = run("convert", tmp_path / "in", tmp_path / "out", "--to", "csv", "--jobs", 2)
    assert result.exit_code == 0, result.output
    assert sorted(each.name for each in (tmp_path / "out").iterdir()) == [
        "a.lbl.csv",
        "stars1.dat.csv",
    ]


@pytest.mark.parametrize(
    ("form", "names", "counts"),
    [
        ("csv", "a.xml.Table_Binary.csv a.xml.Table_Delimited.csv", "1 converted, 2 skipped"),
        (
            "nc",
            "a.img.nc a.xml.Table_Binary.nc a.xml.Table_Delimited.nc a.xml.nc",
            "2 converted, 1 skipped",
        ),
        ("json", "a.img.json a.xml.json", "2 converted, 1 skipped"),
    ],
)
def test_each_object_in_a_folder_gets_a_file(tmp_path, run, form, names, counts):
    write_files(tmp_path / "in", labels.MIXED | labels.IMAGE | {"notes.lbl": pds3()})
    command = ("convert", tmp_path / "in", tmp_path / "out", "--to", form)
    output = run(*command).output
    assert f"{counts}, 0 failed" in output
    assert "notes.lbl describes no table or array" in output
    assert ("IMAGE, HISTOGRAM left out: csv holds no array" in output) == (form == "csv")
    assert sorted(each.name for each in (tmp_path / "out").iterdir()) == names.split()
    if form == "csv":
        assert "008" in (tmp_path / "out/a.xml.Table_Delimited.csv").read_text()
    assert "0 converted, 3 skipped, 0 failed" in run(*command).output


def test_an_unknown_extension_is_no_silent_copy(tmp_path, samples, run):
    path = write_files(tmp_path, labels.STATIONS)
    assert "a copy of the data file" in run("convert", path, tmp_path / "a.txt").output
    assert (
        "b.table is a copy of"
        in run("convert", samples / "sample.tle", tmp_path / "b.table").output
    )
    assert run("convert", samples / "sample.tle", tmp_path / "b.tle").output == ""
    with pytest.warns(BytemapWarning, match="native format tle, since .sqlite names no other"):
        bytemap.convert(samples / "sample.tle", tmp_path / "b.sqlite")


@pytest.mark.parametrize("form", ["csv", "parquet"])
def test_a_table_file_goes_back_into_its_product(tmp_path, run, form, monkeypatch):
    monkeypatch.chdir(tmp_path)
    path, sheet = write_files(tmp_path, labels.STATIONS), tmp_path / f"a.{form}"
    assert run("convert", path, sheet).exit_code == 0
    assert tmp_path.name.encode() not in sheet.read_bytes()
    expected, like = labels.STATIONS["a.tab"], []
    if form == "csv":
        sheet.write_text(sheet.read_text().replace("B12", "B13"))
        expected, like = expected.replace(b"B12", b"B13"), ["--like", path]
    assert run("convert", sheet, tmp_path / "copy.tab", *like).output == ""
    assert (tmp_path / "copy.tab").read_bytes() == expected


def test_xarray_dask_and_pandas(tmp_path):
    import xarray

    image = xarray.open_dataset(write_files(tmp_path, labels.IMAGE), engine="bytemap")
    assert (image.IMAGE.dims, float(image.IMAGE[1, 1, 2])) == (("band", "line", "sample"), 22)
    path = write_files(tmp_path, labels.STATIONS)
    assert xarray.open_dataset(path, engine="bytemap").LEVEL_2.attrs["units"] == "M"
    frame = bytemap.read_dask(path, partition_rows=2)
    assert (frame.npartitions, frame.STATION.compute().tolist()) == (2, ["007", "B12", "C"])
    frame, copy = bytemap.read_table(path).to_pandas(), io.BytesIO()
    frame.loc[2, "STATION"] = "D"
    assert tmp_path.name not in str(frame.attrs)
    bytemap.write_table(frame, copy, like=path)
    assert copy.getvalue() == labels.STATIONS["a.tab"].replace(b'"C', b'"D')

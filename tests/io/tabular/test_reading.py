"""CSV and JSON Lines as people and spreadsheets save them."""

import os

import pytest

import bytemap
from bytemap.engine import text_form as saved_text
from bytemap.io.tabular import sheet
from tests.support.design import STAR_LIST, record_schema

SCHEMA = record_schema("""
    name:   {type: A12, encoding: utf-8}
    count:  {type: int64, missing: -1, default: 0, codes: {12: dozen}}
    height: {type: float64, default: 0}
    day:    {type: int32, packed: YYMMDD, first_year: 1950, missing: 0}
    stamp:  {type: int64, packed: YYYYMMDDHHMMSSFF, missing: 0}
    clock:  {type: int32, packed: HHMMSS, missing: -1}
    is_up:  {type: bool, default: false}
    twice:  {value: 2 * height}
""")
CLEAN = "name,count,height,day\nCafé,1200,1234.5,1966-03-14\nB,,-0.25,1966-02-01\n"
MEANT = [("Café", 1200, 1234.5, "1966-03-14"), ("B", None, -0.25, "1966-02-01")]
TARGETS = "id,name,type,data[0],data[1]\n1,A,2,3,4\n"


@pytest.fixture(scope="module")
def schema(compiled):
    return compiled(SCHEMA)


@pytest.fixture
def built(schema, tmp_path):
    def build(text, suffix="csv", schema=schema, **options):
        source = tmp_path / f"in.{suffix}"
        source.write_bytes(text if isinstance(text, bytes) else text.encode())
        bytemap.convert(source, tmp_path / "out", schema=schema, overwrite=True, **options)
        return (tmp_path / "out").read_bytes()

    return build


@pytest.fixture
def read(built, schema):
    return lambda *arguments, **options: schema.parse(built(*arguments, **options))["rows"]


SAVED = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-be"),
    "Windows": CLEAN.replace("\n", "\r\n").encode("cp1252") + b"\x1a",
    "CR": CLEAN.replace("\n", "\r"),
    "no final newline": CLEAN.rstrip(),
    "semicolons": CLEAN.replace(",", ";").replace(".", ","),
    "semicolons with points": CLEAN.replace(",", ";"),
    "bars": CLEAN.replace(",", "|"),
    "sep=": "sep=;\n" + CLEAN.replace(",", ";"),
    "blanks after commas": CLEAN.replace(",", ", "),
    "title": "Heights, by name,,\nSaved in 2024,,,\n,,,\n\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", '\n,,,\n\n"","","",""\n'),
    "empty columns": CLEAN.replace("\n", ",,\n"),
    "row numbers": ",name,count,height,day\n0,Café,1200.0,1234.5,1966-03-14\n1,B,,-.25,1966-02-01",
    "other case and order": "Day, HEIGHT ,Count,Name\n1966-03-14,1234.5,1200,Café\n"
    "1966-02-01,-0.25,NA,B\n",
    "all quoted": '"name","count","height","day"\n"Café","1,200","1,234.5","3/14/1966"\n'
    '"B","","-0.25","2/1/1966"\n',
    "German": "name;count;height;day\nCafé;1.200;1.234,5;14.03.1966\nB;;-0,25;01.02.1966\n",
    "French": "name;count;height;day\nCafé;1\u202f200;1\xa0234,5;14/03/66\nB;;\u22120,25;01/02/66\n",
    "derived": "name,count,height,day,twice\nCafé,1200,1234.5,1966-03-14,x\nB,,-0.25,1966-02-01,\n",
}


@pytest.mark.parametrize("form", SAVED)
def test_each_saved_form_gives_the_same_rows(read, form):
    rows = read(SAVED[form])
    assert [(row["name"], row["count"], row["height"], row["day"]) for row in rows] == MEANT


def test_pieces_may_end_anywhere(read, monkeypatch):
    text = 'name,height\r\n"é\r\n€",1.5\r\n"a""b",2\r\n' + "x,3\r\n" * 5
    whole = read(text)
    assert [row["name"] for row in whole[:3]] == ["é\r\n€", 'a"b', "x"]
    monkeypatch.setattr(sheet, "_BLOCK_CHARACTERS", 12)
    for size in range(1, 8):
        monkeypatch.setattr(saved_text, "_CHUNK", size)
        assert read(text) == read(text.encode("utf-16")) == whole


@pytest.mark.parametrize(
    ("column", "cell", "value"),
    [
        ("name", "007", "007"),
        ("name", "1E5", "1E5"),
        ("name", "NA", "NA"),
        ("name", " a", " a"),
        ("name", '5" nail', '5" nail'),
        ("count", "9007199254740993", 2**53 + 1),
        ("count", "9007199254740993.0", 2**53 + 1),
        ("count", "1e3", 1000),
        ("count", "dozen", 12),
        ("height", "1.234", 1.234),
        ("height", '"1,5"', 1.5),
        ("height", "1.5D2", 150),
        ("height", "-inf", float("-inf")),
        ("is_up", "TRUE", True),
        ("day", "1966/3/4", "1966-03-04"),
        ("day", "19660304", "1966-03-04"),
        ("day", "4 Mar 1966", "1966-03-04"),
        ("day", '"March 4th, 1966"', "1966-03-04"),
        ("day", "04-Mar-66", "1966-03-04"),
        ("day", "3/3/1966", "1966-03-03"),
        ("day", "1966-03-04 00:00:00", "1966-03-04"),
        ("stamp", "3/14/1966 2:15:30.25 PM", "1966-03-14T14:15:30.25"),
        ("stamp", "14.03.1966 12:15 AM", "1966-03-14T00:15:00.00"),
        ("stamp", "1966-03-14T02:15:30Z", "1966-03-14T02:15:30.00"),
        ("clock", "6:01 PM", "18:01:00"),
    ],
)
def test_spellings(read, column, cell, value):
    assert read(f"{column},twice\n{cell},\n")[0][column] == value


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,day\nA,01/02/1966\n", "line 2: found '01/02/1966'.* 1966-01-02 or 1966-02-01"),
        ("day\n13/01/1966\n01/13/1966\n01/02/1966\n", "line 4.*order of day and month"),
        ("day\n1966-02-30\n", "a date that exists"),
        ("day\n24180\n", "a date that exists"),
        ("day\n1966-03-14 10:00\n", "line 2.*YYMMDD can hold"),
        ("stamp\n14/03/66\n", "a date that exists"),
        ("stamp\n1966-03-14T02:15:30+99:99\n", "a date that exists"),
        ("clock\n25:00:00\n", "a time of day"),
        ("name;height\nA;1.234\n", "may be 1.234 or 1234"),
        ('name,height\nA,"1,234"\n', "may be 1.234 or 1234"),
        ("name;height\nA;0,5\nB;1.5\n", "line 3.*decimal comma, as in '0,5'"),
        ("name,height\nA,1,5\n", "line 2: found 3 cells, expected 2.*needs quotes"),
        ("name,height,count\nA,1,2\nB,1", "line 3: found 2 cells, expected 3"),
        ("name,height\n\nA,1\nB,tall\n", r"record 2, rows\[1\].height, line 4: found 'tall'"),
        ('name,height\nA,1\n"a\r\nb\nc",1\nB,tall\n', "line 6: found 'tall'"),
        ('name,height\nA,1\n"a\nb",1\n"B,2\n\n', "line 5: a quote is not closed"),
        ("height\n1e999\n", "range of a float"),
        ("count\n1.5\n", "a whole number"),
        ("count\n1.23457E+11\n", "may have rounded"),
        ("count\n99999999999999999999\n", "line 2"),
        ("is_up\nperhaps\n", "true or false"),
        ('T\n\nname\n"a"\nmuch too long a name\n', r"rows\[1\].name, line 5: found 'much"),
        ('name,height\n"A,1\nB,2\n', "line 2: a quote is not closed"),
        ("name,hieght\nA,1\n", "no column 'hieght'; did you mean 'height'"),
        ("name,height,HEIGHT\nA,1,2\n", "two columns have the heading 'HEIGHT'"),
        ("name,,height\nA,7,2\n", "column 2 has values, but no heading"),
        (",height\nA,2\n", "column 1 has values, but no heading"),
        ("twice\n1\n", "derived"),
        ("A,1,2\n", "no row of headings"),
        ("A,1,2\nname,count,height\nB,1,2\n", "line 1: this looks like data"),
        ("", "is empty"),
        (b"PK\3\4", "workbook"),
        ("name\nЖдицы\n".encode("cp1251"), "line 2.*--encoding"),
        ("name\n恳功练残\n".encode("gbk"), "--encoding"),
        ("name\nŁódź\n".encode("cp1250"), "--encoding"),
        ("name\nCafé\n".encode("cp850"), "--encoding"),
        ("name\nCafé\n".encode("mac-roman"), "--encoding"),
        ("name\nA\n".encode("utf-16")[:-1], "not valid utf-16"),
    ],
)
def test_what_is_ambiguous_or_wrong_names_its_cause(built, text, message, tmp_path):
    with pytest.raises(bytemap.Error, match=message) as caught:
        built(text)
    assert "in.csv" in str(caught.value)
    assert os.listdir(tmp_path) == ["in.csv"]


def test_a_later_row_settles_an_earlier_one(read, monkeypatch):
    monkeypatch.setattr(sheet, "_BLOCK_CHARACTERS", 1)
    first = read("height;day\n1.234;01/02/1966\n0,5;01/13/1966\n")[0]
    assert (first["height"], first["day"]) == (1234, "1966-01-02")


def test_a_named_code_page(read):
    assert read("name\nЮпи\n".encode("cp1251"), encoding="cp1251")[0]["name"] == "Юпи"
    with pytest.raises(bytemap.RequestError, match="no encoding named 'hex'"):
        read("name\nA\n", encoding="hex")


def test_case_counts_where_it_tells_fields_apart(built, compiled):
    schema = compiled(record_schema("ab: {type: int8}\nAB: {type: int8}"))
    assert built("AB,ab\n1,2\n", schema=schema) == b"\2\1"
    with pytest.raises(bytemap.FormatError, match="no column 'Ab'"):
        built("Ab,ab\n1,2\n", schema=schema)


def test_the_format_is_known_by_its_columns(built):
    assert built(TARGETS, schema=None) == b"1, 'A', 2, 3., 4./\n"


def test_quotes_mean_empty_text_unless_everything_has_them(built):
    text = 'id,name\n1,""\n2,\n3,5"\n4,"a,"",b"\n5,""\n'
    assert built(text, schema="toss") == b"1, ''/\n2/\n3, '5\"'/\n4, 'a,\",b'/\n5, ''/\n"
    assert built('"id","name"\n"1",""\n"2",""\n', schema="toss") == b"1/\n2/\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("NO,EC\n1,0.5\n", "--record asteroid or --schema dastcom5 --record comet"),
        ("id,colour,taste\n1,2,3\n", "no format that bytemap knows.*--schema"),
        (TARGETS.replace("type", "typ"), "of toss has no column 'typ'; did you mean 'type'"),
        (TARGETS.replace("[1]", "[999999999]"), "with none left out"),
        (TARGETS.replace("data[1]", "data"), "with none left out"),
    ],
)
def test_columns_that_fit_no_one_format(built, text, message):
    with pytest.raises(bytemap.FormatError, match=message):
        built(text, schema=None)


def test_a_schema_of_the_user_is_known_by_its_columns(built, tmp_path, monkeypatch):
    (tmp_path / "stars.yaml").write_text(STAR_LIST)
    monkeypatch.setenv("BYTEMAP_SCHEMA_PATH", str(tmp_path))
    data = built("no,position[0],position[1],magnitude\n1,0,0,\n", schema=None)
    assert data == b"STAR\1\0\0\0\1\0" + bytes(16) + b"\x0f\x27" + bytes(4)


def test_json_lines_may_differ_in_keys_and_lengths(built):
    text = '{"id": 1, "data": [-0, null, 2]}\r\n\r\n{"name": "", "id": 2}\r\n'
    expected = b"1, , , -0., , 2./\n2, ''/\n"
    assert built(text.encode("utf-16"), "jsonl", "toss") == expected


def test_json_lines_may_nest(built, compiled):
    inner = "byte_order: big\nrecords:\n  point:\n    fields:\n      x: {type: int8}"
    text = record_schema("at: {type: point}", schema=inner).replace("records:\n  row", "  row")
    assert built('{"at": {"x": 1}}\n{"at.x": 2}\n', "jsonl", compiled(text)) == b"\1\2"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"id": 1}\n{"id": 2', "line 2, column 9: not valid JSON"),
        ('[{"id": 1}]', "line 1.*one JSON object on each line"),
        ('{"id": 1, "id": 2}', "line 1: the key 'id' appears twice"),
        ('{"id": 1, "data": [1]}\n{"id": 2, "data": 5}', "data, line 2: found '5'"),
        ('{"id": 1}\n{"id": true}', "line 2: found 'true', expected a whole number"),
        ('{"id": [1, 2]}', "line 1"),
        ('{"id": 1, "data": [{}]}', "line 1"),
        ('{"id": ' + "[" * 5000, "too deep"),
    ],
)
def test_faulty_json_lines(built, text, message):
    with pytest.raises(bytemap.Error, match=message):
        built(text, "jsonl", "toss")

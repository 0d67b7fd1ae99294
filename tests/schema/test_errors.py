"""An invalid schema beside its exact message."""

import codecs
import json
import re

import jsonschema
import pytest
import yaml

import bytemap
from bytemap.schema.json_schema import json_schema
from bytemap.schema.loader import bundled_schemas
from tests.support.design import STAR_LIST, STARS, record_schema

BINARY_FIELDS = {
    "a: {type: int23}": "unknown type 'int23'; did you mean 'int32'?",
    "a: {doc: x}": "'a' needs one of type, choose, value and include",
    "a: {type: text}": "'a' needs a size",
    "a: {type: int8, doc: mass, in kg}": "stray text 'in kg'; inside braces, put quotes around a value with a comma",
    "a: {type: int8, value: 1}": "a field cannot have both type and value",
    "a: {type: int8, cols: 1}": "cols does not apply in a binary record; give the record a width with line",
    "a: {type: A2, scale: 2}": "scale does not apply to text",
    "a: {type: int8, scale: lots}": "unknown name 'lots'",
    "a: {type: int8, scale: 0}": "scale cannot be 0",
    "a: {type: int8, const: 300}": "this value does not fit the field: expected a whole number from -128 to 127",
    "a: {type: int8, bits: 3-8}": "int8 has no bit 8",
    "a: {type: int16, size: 4}": "int16 has size 2",
    "a: {type: int32, packed: YYWW}": "'YYWW' is no pattern such as YYDDD, YYMMDD, HHMMSS or DDDMMSS",
    "a: {type: int8, count: -1}": "count must be a whole number, 0 or more, not -1",
    "a: {type: A4, encoding: utf-32}": "expected an 8-bit encoding such as latin-1 or ebcdic, or utf-8, not 'utf-32'",
    "a: {type: A3, encoding: utf-16}": "text in UTF-16, and its terminator, take an even number of bytes",
    "a: {type: uint, width: 3}\nb: uint8": "this ends 3 bits into a byte; add a field of width 5",
    "a: {type: uint8, width: 9}": "width must be a whole number from 1 to 8, not 9",
    "n: uint8\na: {type: uint, width: n}": "the width of a single value must be a number",
    "a: {type: uint, width: 4, count: to_end}": "to_end cannot tell items from padding bits",
    "a: {type: varint, count: [2, 2]}": "items that vary in size take one count",
    "a: {type: text, prefix: float32}": "prefix takes an integer type such as uint8 or varint",
    "a: {type: A4, prefix: uint8}": "A4 has a fixed size",
    "a: {type: uint8, count: 2, total_size: 2}": "a field cannot have both count and total_size",
    "a: {type: uint8, total_size: n}": "unknown name 'n'",
    "a: {type: bytes, size: to_end, total_size: 2}": "to_end is for one field",
    "a: {type: uint8, sign: bit}": "sign does not apply to uint8",
    "a: {type: I2, missing: NONE}": "this value does not fit the field: expected at most 2 characters",
    "a: {type: A8, packed: YYYYMMDD}": "'YYYYMMDD' is no pattern for text",
    "a: {type: A8, packed: YYYY-MM-DD}": "YYYY-MM-DD needs 10 characters, not 8",
    "a: {value: 'after(\"1970-13-01\", 5)'}": "'1970-13-01' is not a time",
    "a: {type: uint8, count: 2}\n'a[0]': uint8": "'a[0]' is also the name of a part of 'a'",
    "a: {type: uint8, enum: x}": "unknown key 'enum'; did you mean 'codes'?",
    "a: {type: bytes, length: 2}": "unknown key 'length'; did you mean 'size'?",
    "a: {type: uint8, repeat: 2}": "unknown key 'repeat'; did you mean 'count'?",
    "a: {type: int16, endian: le}": "unknown key 'endian'; did you mean 'byte_order'?",
    "a: {type: uint8, cuont: 2}": "unknown key 'cuont'; did you mean 'count'?",
    "a: {type: uint8, colour: red}": "unknown key 'colour'; choose from",
    "a: u2": "unknown type 'u2'; did you mean 'uint16'?",
    "a: f4": "unknown type 'f4'; did you mean 'float32'?",
    "a: s4le": "unknown type 's4le'; did you mean 'int32', with byte_order: little?",
    "a: '>i2'": "unknown type '>i2'; did you mean 'int16', with byte_order: big?",
    "a: u8": "unknown type 'u8'; did you mean 'uint64', or 'uint8' for one byte?",
    "a: b3": "unknown type 'b3'; say type: uint, width: 3",
    "a: Int16ul": "unknown type 'Int16ul'; did you mean 'uint16', with byte_order: little?",
    "a: uint32_t": "unknown type 'uint32_t'; did you mean 'uint32'?",
    "a: unsigned short": "unknown type 'unsigned short'; did you mean 'uint16'?",
    "a: double": "unknown type 'double'; did you mean 'float64'?",
    "a: REAL*8": "unknown type 'REAL*8'; did you mean 'float64'?",
    "a: S12": "unknown type 'S12'; did you mean 'A12'?",
    "a: float": "unknown type 'float'; say float32 or float64",
    "a: float128": "unknown type 'float128'; choose from",
    "a: {type: int8, codes: nowhere}": "unknown code table 'nowhere'; there are none",
    "a: {type: row}": "a record cannot hold itself: row > row",
    "_raw: int8": "_raw is reserved",
    "a`b: int8": "'a`b': a name has 1 to 100 visible characters, and no `",
    "a: {type: int8, count: b}\nb: {type: int8}": "'b' is not read before this point",
    "total: {type: int8}\nb: {type: int8, count: totl}": "unknown name 'totl'; did you mean 'total'?",
    "a: {type: int8}\nb: {value: a.x}": "'a' has no field 'x'; there are none",
    "a: {type: int8}\nb: {type: int8, offset: 4}": "bytes 1-3 before 'b' belong to no field; add one, or say gaps: keep",
    "a: {type: int64}\nb: {type: int32, word: 2}": "'b' starts at byte 4, but 'a' runs to byte 7; fields cannot overlap, and must be in stored order",
    "a: {type: int32, word: 1-3, count: 2}": "word spans 12 bytes, but the field takes 8",
    "a: {value: '__import__(\"os\")'}": "unknown function '__import__'; choose from",
    "a: {value: '[x for x in (1, 2)]'}": "'[x for x in (1, 2)]' is not allowed in an expression",
    "a: {value: '1 +'}": "'1 +' is not an expression: invalid syntax",
}
LINE_FIELDS = {
    "a: I2\nb: {type: I2, scale: a}": "in a line, scale can depend on params only",
    "a: {cols: 1-3, type: I4}": "cols spans 3 columns, but the field takes 4",
    "a: {cols: 8-12, type: I5}": "'a' ends in column 12, past the line's 10",
    "a: {cols: 0-1, type: I2}": "cols counts from 1, and runs from low to high",
    "a: {type: int32}": "this type cannot appear in a text line",
    "a: {cols: 4-5, sign: 1, type: I2}": "the sign of one number must be in column 3 or 6",
}


def errors_of(load, *arguments):
    with pytest.raises(bytemap.SchemaError) as raised:
        load(*arguments)
    return raised.value.faults


@pytest.mark.parametrize(
    ("fields", "record", "message"),
    [(fields, "", message) for fields, message in BINARY_FIELDS.items()]
    + [(fields, "line: 10", message) for fields, message in LINE_FIELDS.items()],
)
def test_an_invalid_field_has_one_error_on_its_own_line(compiled, fields, record, message):
    text = record_schema(fields, record)
    (error,) = errors_of(compiled, text)
    assert error.message.startswith(message)
    assert text.splitlines()[error.line - 1].strip() in fields.splitlines()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (STAR_LIST.replace("byte_order: little", ""), "the schema needs a byte_order"),
        (STAR_LIST.replace("little", "litle"), "did you mean 'little'?"),
        (
            STAR_LIST.replace("little", "{from: header.total}"),
            "'total' needs a const, min, max, marks or expect",
        ),
        (
            STAR_LIST.replace("header.total", "header.totals"),
            "'header' has no field 'totals'; did you mean 'total'?",
        ),
        (STAR_LIST.replace("format: star-list", ""), "a schema needs a format"),
        (STAR_LIST.replace("    size: 8", "\tsize: 8"), "YAML does not indent with tabs"),
        (STAR_LIST + "import: nowhere", "there is no schema named 'nowhere'"),
        (
            STAR_LIST + "  more: {choose: {star: item.NO == 1, half: otherwise}}",
            "unknown type 'half'",
        ),
        (
            STAR_LIST.replace("file:", "  half: {fields: {NO: {type: A1}}}\nfile:")
            + "  more: {choose: {star: item.NO == 1, half: otherwise}}",
            "'NO' tells 'star' and 'half' apart, so it must be alike in both",
        ),
        ("a: &x [1]\nb: *x", "share fields with include or like"),
        ("a: " + "[" * 100 + "]" * 100, "nested more than 20 deep"),
        ("#" * 2**20 + "\n", "a schema has at most 1048576 bytes"),
        (record_schema("a: {value: " + "-" * 60 + "1}"), "an expression nests at most 50 deep"),
        (
            record_schema("a: {value: " + "1+" * 1001 + "1}"),
            "an expression has at most 2000 characters",
        ),
        ("", "the file holds no schema"),
        (STAR_LIST.replace("title: ", "title:\xa0"), "a no-break space"),
        (f"```yaml{STAR_LIST}```", "fence of a Markdown block"),
    ],
    ids=lambda text: text[-30:],
)
def test_an_invalid_schema(compiled, text, message):
    assert any(message in error.message for error in errors_of(compiled, text))


@pytest.mark.parametrize(
    ("levels", "width", "message"), [(12, 10, "at most 100000 fields"), (200, 1, "at most 24 deep")]
)
def test_nesting_cannot_multiply_a_schema_without_bound(compiled, levels, width, message):
    lines = ["format: deep", "records:", "  r0: {fields: {a: {type: uint8}}}"]
    for level in range(1, levels):
        fields = ", ".join(f"f{each}: {{type: r{level - 1}}}" for each in range(width))
        lines.append(f"  r{level}: {{fields: {{{fields}}}}}")
    assert any(message in error.message for error in errors_of(compiled, "\n".join(lines)))


def test_imports_cannot_form_a_circle(tmp_path):
    for name, other in ("ab", "ba"):
        (tmp_path / f"{name}.yaml").write_text(STAR_LIST + f"import: {other}.yaml")
    assert "cannot form a circle" in errors_of(bytemap.load_schema, tmp_path / "a.yaml")[0].message


def test_an_unknown_name_suggests_a_known_one():
    with pytest.raises(bytemap.SchemaError, match="did you mean 'ngsp'"):
        bytemap.load_schema("ngps")


@pytest.mark.parametrize(
    "saved",
    [
        codecs.BOM_UTF8 + STAR_LIST.encode(),
        STAR_LIST.encode("utf-16"),
        STAR_LIST.encode("utf-16-be"),
        STAR_LIST.replace("\n", "\r\n").encode() + b"\x1a",
        STAR_LIST.replace("\n", "\r").encode(),
    ],
    ids=["bom", "utf-16", "utf-16 unmarked", "dos", "cr"],
)
def test_a_schema_loads_however_it_was_saved(tmp_path, saved):
    (tmp_path / "stars.yaml").write_bytes(saved)
    assert bytemap.load_schema(tmp_path / "stars.yaml").parse(STARS)["header"]["total"] == 3


def test_the_json_schema_admits_every_bundled_schema_and_no_unknown_key():
    validator = jsonschema.Draft202012Validator(json.loads(json.dumps(json_schema())))
    validator.check_schema(validator.schema)

    def as_an_editor_reads(text):
        return json.loads(json.dumps(yaml.safe_load(re.sub(r"\bNO:", "'NO':", text))))

    for path in bundled_schemas().values():
        validator.validate(as_an_editor_reads(path.read_text("utf-8")))
    assert not validator.is_valid(as_an_editor_reads(STAR_LIST.replace("unit: rad", "units: rad")))


def test_a_constant_cannot_repeat_a_free_number_of_times(compiled):
    text = record_schema("a: {type: int8, const: 1, max_count: 3}", "list: slash")
    assert "both max_count and const" in errors_of(compiled, text)[0].message

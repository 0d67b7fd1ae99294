"""Every key of the language. This table drives the checker, the JSON Schema and the reference."""

from __future__ import annotations

from typing import Any

from bytemap.fields.types import FREE_MEDIA
from bytemap.schema.values import (
    COMPUTABLE,
    ENCODING,
    EXPRESSION,
    FIELD_ENCODING,
    LITERAL,
    NUMBER,
    OFFSET,
    SIGN,
    SPAN,
    TERMINATOR,
    TEXT,
    TRUTH,
    Key,
    Kind,
    any_of,
    mapping,
    named,
    several,
    whole,
    word,
)

MAX_LINE = 1 << 16


def _part(name: str) -> dict[str, Any]:
    return {"$ref": f"#/$defs/{name}"}


_ORDER = word("big", "little")
_CODE_TABLE = named("mapping", TEXT.json)
_FIELDS = named("fields", {"anyOf": [_part("field"), {"type": "string"}]})
_CHOICES = Kind(
    "mapping, or a list",
    lambda node: node.value if isinstance(node.value, list) else mapping(node),
    {"anyOf": [named("", EXPRESSION.json).json, {"type": "array", "items": _part("field")}]},
)
_NUMBERS = ("integer", "real")
_VALUES = (*_NUMBERS, "complex", "truth", "text", "bytes")
_STORED = (*_VALUES, "record")
_PLACED = (*_STORED, "gap")
_RECORD = ("record",)
_BINARY = ("binary",)
_FIXED = ("binary", "line")

SCHEMA_KEYS = {
    "format": Key(TEXT, "The format's name: letters, digits, `-` and `_`. Required."),
    "title": Key(TEXT, "What the format is, in a line."),
    "doc": Key(TEXT, "A longer description of the format, in Markdown."),
    "source": Key(several(TEXT), "The specifications that the schema follows."),
    "samples": Key(
        named("mapping", several(EXPRESSION).json),
        "Small example files, by their path relative to the schema. Each has conditions that must "
        "hold once it is parsed.",
    ),
    "import": Key(
        several(TEXT),
        "Other schemas, by name or by path relative to this one. Refer to their record types and "
        "code tables as `format.name`.",
    ),
    "byte_order": Key(
        any_of("`big`, `little`, or a mapping", _ORDER.json, _part("detection")),
        "The byte order of the file's numbers, or how to detect it from the file.",
    ),
    "encoding": Key(
        ENCODING,
        "The encoding of the file's text. Without it, text in binary records is Latin-1, and a "
        "text file's encoding is detected from its bytes.",
    ),
    "comments": Key(
        several(TEXT),
        "Text lines that start with one of these are skipped. A rebuild keeps them.",
    ),
    "blank_lines": Key(
        word("skip", "records"), "Whether a blank text line is a record. Default: skip."
    ),
    "block_size": Key(
        whole(1, 1 << 24),
        "The file is padded to a multiple of this many bytes. A short last block is a warning.",
    ),
    "recognise": Key(
        EXPRESSION,
        "A condition on the file's first field that tells this format from others. Write `false` "
        "if the format should be used only when the user names it.",
    ),
    "codes": Key(named("mapping", _CODE_TABLE.json), "Code tables that several fields share."),
    "records": Key(named("records", _part("record")), "The record types, by name."),
    "file": Key(_FIELDS, "The fields of the whole file. An imported schema needs none."),
}

DETECTION_KEYS = {
    "from": Key(
        TEXT,
        "A field of the first record, such as `header.mark`. The file's byte order is the one in "
        "which that field meets its `const`, `min`, `max`, `marks` and `expect`.",
    ),
    "default": Key(
        _ORDER, "The byte order that is tried first, and used for new files. Default: little."
    ),
}

RECORD_KEYS = {
    "doc": Key(TEXT, "What the record is."),
    "fields": Key(_FIELDS, "The fields, in the order they are stored. A template may have none."),
    "params": Key(
        several(TEXT),
        "The names of the record's parameters: values that are passed to it by `with`.",
    ),
    "line": Key(whole(1, MAX_LINE), "The record is a text line of this many columns."),
    "list": Key(
        word("slash", "plain"),
        "The record holds Fortran list-directed values. With `slash` it is always written with a "
        "closing slash.",
    ),
    "template": Key(
        TEXT, "The record is a text line of these words, with a value at each `{field}`."
    ),
    "delimiter": Key(
        TEXT,
        "The record is a row of cells, as in CSV, separated by this character. Write `tab` for a "
        "tab.",
    ),
    "separator": Key(
        word("comma", "blank"), "What is written between values. Default: comma.", media=("list",)
    ),
    "indent": Key(whole(0, 80), "Blanks written at the start of each line.", media=("list",)),
    "per_line": Key(whole(1, MAX_LINE), "Values written on a line. Default: all.", media=("list",)),
    "size": Key(EXPRESSION, "The size in bytes. It is checked against the fields.", media=_BINARY),
    "gaps": Key(
        word("keep"), "Allows bytes that belong to no field. A rebuild keeps them.", media=_BINARY
    ),
    "fill": Key(
        whole(0, 255),
        "The byte that is written in the gaps of a new record. Default: 0.",
        media=_BINARY,
    ),
    "word_size": Key(whole(1, 1 << 16), "The bytes in a `word`. Default: 4.", media=_BINARY),
    "trailer": Key(
        _FIELDS,
        "Fields of fixed size that end the record. They are read first, so `fields` may use them.",
        media=_BINARY,
    ),
    "framing": Key(
        word("fortran", "fortran64"),
        "A Fortran unformatted sequential record: its length is stored before and after it, in 4 "
        "or 8 bytes.",
        media=_BINARY,
    ),
    "align": Key(
        whole(1, 1 << 24),
        "The record is padded with `fill` to a multiple of this many bytes. `size` does not count "
        "the padding.",
        media=_BINARY,
    ),
    "wrap": Key(
        TRUTH,
        "The record may take several lines. A field starts a new line if it does not fit, or if "
        "its `cols` start before the previous field ends.",
        media=("line",),
    ),
    "max_depth": Key(
        whole(1, 22),
        "The record may contain records of its own type, up to this many levels in all.",
        media=_BINARY,
    ),
    "omitted": Key(
        word("zero"), "The builder writes 0 for a number that is left out and cannot be computed."
    ),
}

FIELD_KEYS = {
    # What the field is.
    "type": Key(TEXT, "A type from the table of types, or the name of a record."),
    "choose": Key(
        _CHOICES,
        "Record types, each with a condition; the first whose condition holds is used. "
        "`item.name` peeks at a field of the record ahead, and the last condition may be "
        "`otherwise`. It may instead be a list of ways to store one value, each with an `if` and "
        "the keys that differ.",
    ),
    "value": Key(
        EXPRESSION, "Makes a derived field, which is computed from earlier fields and not stored."
    ),
    "for": Key(
        EXPRESSION,
        "Makes one field for each item of a list, which must be among the record's `params`. The "
        "field's expressions may use `item` and `index`. Adjacent fields with the same `for` "
        "repeat together.",
        media=(*_FIXED, "list", "delimiter"),
    ),
    "name": Key(
        TEXT,
        "With `for`: the name of each field. Each `{expression}` in it is replaced by its value.",
    ),
    "include": Key(TEXT, "Inserts all the fields of another record. It takes no other key."),
    "like": Key(
        TEXT,
        "Copies the keys of `record.field`, except its place and any keys that are given here.",
    ),
    "with": Key(
        any_of("mapping, or a record field", TEXT.json, named("", EXPRESSION.json).json),
        "Passes values to the record's `params`: an expression for each, or one field whose "
        "record has them all. A parameter that is not given takes the field or parameter of the "
        "same name in the enclosing record.",
        _RECORD,
    ),
    # Where it is, and how large.
    "cols": Key(SPAN, "First and last column, counting from 1.", _PLACED, ("line",)),
    "offset": Key(
        OFFSET,
        "Where the field starts, in bytes from the record's start, counting from 0.",
        _PLACED,
        _BINARY,
    ),
    "word": Key(SPAN, "The word, or first and last word, counting from 1.", _PLACED, _BINARY),
    "bits": Key(
        SPAN,
        "First and last bit; 0 is the least significant. Adjacent fields of the same size share "
        "one word as long as they use different bits, unless they are given different places.",
        ("integer", "truth"),
        _BINARY,
    ),
    "width": Key(
        COMPUTABLE,
        "The number of bits. They are read from the most significant bit on, and may cross bytes. "
        "A series of such fields must end on a whole byte; an array is padded to one.",
        ("integer", "truth"),
        _BINARY,
    ),
    "at": Key(
        EXPRESSION,
        "Reads the field at this many bytes from the file's start. It takes no room in its record.",
        _STORED,
        _BINARY,
    ),
    "view": Key(
        TRUTH,
        "The field is read but never written. It takes no room, and may overlap others.",
        _VALUES,
        _FIXED,
    ),
    "stride": Key(
        whole(1, 1 << 32),
        "With `count`: bytes from one item to the next. Other fields may lie between them.",
        _VALUES,
        _BINARY,
    ),
    "compression": Key(
        word("zlib", "gzip", "deflate"),
        "The field is stored compressed. `size`, if given, counts the stored bytes.",
        _STORED,
        _BINARY,
    ),
    "size": Key(
        EXPRESSION,
        "The size of one item in bytes or columns, or of a whole text section in bytes. Text and "
        "bytes may have `to_end`, for all that is left. Text may have `to_nul`, to end at a zero "
        "byte.",
        _PLACED,
        (*_FIXED, "list"),
    ),
    "count": Key(
        several(EXPRESSION),
        "How many items; a list gives an array's dimensions. `to_end` takes all that the enclosing "
        "record or file has left.",
        _STORED,
        (*_FIXED, "list", "delimiter"),
    ),
    "total_size": Key(
        EXPRESSION,
        "Makes a list that fills this many bytes. Its items may vary in size.",
        _STORED,
        _BINARY,
    ),
    "prefix": Key(
        TEXT,
        "The type of an integer, such as `uint8` or `varint`, that is stored before each value and "
        "gives its size in bytes.",
        ("text", "bytes"),
        _BINARY,
    ),
    "max_count": Key(
        EXPRESSION, "The field holds up to this many values, counting nulls.", _VALUES, ("list",)
    ),
    "alike": Key(
        TRUTH,
        "With `choose` and `count`: the type is chosen for the first record, and all the others "
        "have the same type.",
        _RECORD,
    ),
    "until": Key(
        EXPRESSION,
        "Repeats a record until one (`item`) meets this condition. That record is the last in the "
        "list.",
        _RECORD,
    ),
    "while": Key(
        EXPRESSION,
        "Repeats a record as long as the next one (`item`) meets this condition. The list may be "
        "empty.",
        _RECORD,
    ),
    "ends_with": Key(
        TEXT,
        "Makes the field a list, in which this text follows each item.",
        _VALUES,
        ("template",),
    ),
    "next": Key(
        EXPRESSION,
        "Makes a linked list: gives the offset of the record after `item`. Needs `at` and `until`.",
        _RECORD,
    ),
    "previous": Key(
        EXPRESSION,
        "In a linked list, the offset of the record before `item`. The builder uses it to compute "
        "backward links.",
        _RECORD,
    ),
    "last": Key(
        EXPRESSION,
        "The offset of a linked list's last record. The builder uses it to compute the link to "
        "that record.",
        _RECORD,
    ),
    "if": Key(
        EXPRESSION,
        "The field is stored only if this condition holds. Otherwise its value is None.",
        _STORED,
        _FIXED,
    ),
    # How it is stored.
    "byte_order": Key(_ORDER, "Overrides the file's byte order.", _VALUES, _BINARY),
    "encoding": Key(
        FIELD_ENCODING,
        "Overrides the file's text encoding. A text field may also use `utf-16`.",
        (*_NUMBERS, "truth", "text"),
        _BINARY,
    ),
    "pad": Key(
        word("blank", "nul", "zero"),
        "What a short value is filled with: blanks, NULs after text, or zeros before a number.",
        (*_NUMBERS, "text"),
        _FIXED,
    ),
    "trim": Key(
        word("both", "nul", "none"),
        "What is removed from text when it is read; normally its trailing blanks. `both` removes "
        "blanks at both ends, `nul` removes only trailing NULs, and `none` keeps everything "
        "before the terminator. With `nul`, NULs may also follow a number in a binary record.",
        (*_NUMBERS, "truth", "text"),
        _FIXED,
    ),
    "terminator": Key(
        TERMINATOR,
        "The bytes that end the text. Default: nul, a zero byte. Text with no size extends to its "
        "terminator.",
        ("text",),
        _BINARY,
    ),
    "point": Key(
        word("implied", "punched", "free"),
        "Whether a real is written with its decimal point (`punched`) or without (`implied`). By "
        "default the point is written if there is room. An `F` field that is `implied` or "
        "`punched` cannot have an exponent. With `free`, a number with no point is read as a "
        "whole number.",
        ("real",),
        _FIXED,
    ),
    "blanks": Key(
        word("zero", "ignore"),
        "Whether blanks after a number's first digit are read as zeros or ignored. By default "
        "trailing blanks are ignored, but are an error where they would move an implied decimal "
        "point.",
        _NUMBERS,
        _FIXED,
    ),
    "sign": Key(
        SIGN,
        "In a line, the column that holds the sign, which must be next to `cols`. In a binary "
        "record, `bit` means that the number is stored as a sign bit and a magnitude.",
        _NUMBERS,
        _FIXED,
    ),
    "signs": Key(
        TEXT,
        "The characters for positive and negative, such as `NS`. Default: `+-`.",
        _NUMBERS,
        ("line",),
    ),
    "radix": Key(
        whole(2, 36),
        "The base of a whole number in text. In a list or a template, a real may have base 16: "
        "`-FF^2` then means -0.FF x 16^2.",
        _NUMBERS,
    ),
    "digits": Key(
        whole(1, 40),
        "A real is written with an exponent and this many digits. By default it gets the fewest "
        "digits that read back as the same value.",
        ("real",),
        FREE_MEDIA,
    ),
    "quoted": Key(
        TRUTH,
        "A number is written between apostrophes. In a delimited record, a cell of any type is "
        "written between double quotes.",
        (*_NUMBERS, "text"),
        FREE_MEDIA,
    ),
    # What it means.
    "missing": Key(
        several(LITERAL),
        "Stored values that mean there is no data. The builder writes the first of them for None. "
        "For a number in text, they may be `blank` or words. For a binary number, `0x...` is a "
        "bit pattern.",
        _VALUES,
    ),
    "invalid": Key(
        word("missing", "placeholder"),
        "With `missing`, any invalid value is read as missing, and is not an error. With "
        "`placeholder`, only a number or logical value in text that is all asterisks, NULs and "
        "blanks is. A rebuild keeps its bytes.",
        _VALUES,
    ),
    "packed": Key(
        TEXT,
        "The pattern of a date, time or angle: for example `YYDDD` or `DDDMMSS` in a number, or "
        "`YYYY-MM-DDTHH:MM:SS` in text.",
        (*_NUMBERS, "text"),
    ),
    "first_year": Key(
        whole(1, 9900), "The first year that `YY` can mean. Default: 1900.", _NUMBERS
    ),
    "carry": Key(TRUTH, "A packed angle may have 60 or more minutes or seconds.", _NUMBERS),
    "scale": Key(COMPUTABLE, "The stored value is multiplied by this.", _NUMBERS),
    "plus": Key(COMPUTABLE, "Added after scaling.", _NUMBERS),
    "codes": Key(
        any_of("mapping, or a table's name", TEXT.json, _CODE_TABLE.json),
        "An enumeration: a name for each value. The tree holds the value, not its name. A value "
        "that is not listed is still read, and `check` warns of it.",
        ("integer", "real", "text", "derived"),
    ),
    "unit": Key(TEXT, "The unit of the decoded value."),
    "doc": Key(TEXT, "What the field means."),
    "notes": Key(_CODE_TABLE, "Anything else, such as a specification's field number."),
    # What is checked, and what is filled in.
    "const": Key(
        LITERAL, "The only value that the field may have. Write bytes in hexadecimal.", _VALUES
    ),
    "min": Key(NUMBER, "The smallest decoded value that is valid.", _NUMBERS),
    "max": Key(NUMBER, "The largest decoded value that is valid.", _NUMBERS),
    "expect": Key(
        EXPRESSION,
        "A condition that must hold, and may use any of the record's fields. It is not tested if "
        "this field is missing.",
        (*_STORED, "derived"),
    ),
    "otherwise": Key(
        TEXT,
        "What to tell the user if `expect` fails. It is also told in place of any error that "
        "a later field of the record then meets.",
    ),
    "marks": Key(
        named("mapping", TEXT.json),
        "For a field that states the file's byte order: the value that means `big` and the value "
        "that means `little`.",
        ("integer", "text", "bytes"),
        _BINARY,
    ),
    "checksum": Key(
        EXPRESSION,
        "The value that the field must hold. The expression may use `preceding`, the record's "
        "text or bytes before the field, and in a binary record `following`, the bytes after it. "
        "The parser checks the field and the builder writes it; it does not appear in a tree or a "
        "table.",
        ("integer", "text"),
        _FIXED,
    ),
    "default": Key(
        EXPRESSION,
        "The value that the builder writes if the field is left out and cannot be computed.",
        _VALUES,
    ),
}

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
    "doc": Key(TEXT, "More about it, as Markdown."),
    "source": Key(several(TEXT), "The specifications that the schema follows."),
    "samples": Key(
        named("mapping", several(EXPRESSION).json),
        "Small files, by path from the schema, each with conditions that hold for its tree.",
    ),
    "import": Key(
        several(TEXT),
        "Other schemas, by name or by path from this one. Their records and code tables are "
        "named `format.name` here.",
    ),
    "byte_order": Key(
        any_of("`big`, `little`, or a mapping", _ORDER.json, _part("detection")),
        "The order of the file's numbers, or how to find it from the file.",
    ),
    "encoding": Key(
        ENCODING,
        "The encoding of the file's text. Without it, text in binary records is Latin-1, and a "
        "text file's encoding is detected from its bytes.",
    ),
    "comments": Key(
        several(TEXT),
        "Text lines that start with one of these are no records. A rebuild keeps them.",
    ),
    "blank_lines": Key(
        word("skip", "records"), "Whether a blank text line is a record. Default: skip."
    ),
    "block_size": Key(
        whole(1, 1 << 24),
        "A file is padded to a multiple of this. A short last block is a warning.",
    ),
    "recognise": Key(
        EXPRESSION,
        "A condition on the file's first field that tells this format from others; "
        "`false` for a format that must be named.",
    ),
    "codes": Key(named("mapping", _CODE_TABLE.json), "Code tables that several fields share."),
    "records": Key(named("records", _part("record")), "The record types, by name."),
    "file": Key(_FIELDS, "The fields of the whole file. An imported schema needs none."),
}

DETECTION_KEYS = {
    "from": Key(
        TEXT,
        "A field of the first record, as `header.mark`. The file has the order in which that field "
        "meets its `const`, `min`, `max`, `marks` and `expect`.",
    ),
    "default": Key(_ORDER, "The order tried first, and that of new files. Default: little."),
}

RECORD_KEYS = {
    "doc": Key(TEXT, "What the record is."),
    "fields": Key(_FIELDS, "The fields, in the order they are stored. A template may have none."),
    "params": Key(several(TEXT), "Names of the values that the record is given in `with`."),
    "line": Key(whole(1, MAX_LINE), "The record is a text line of this many columns."),
    "list": Key(
        word("slash", "plain"),
        "The record is list-directed. With `slash` it is always written with a closing slash.",
    ),
    "template": Key(
        TEXT, "The record is a text line of these words, with a value at each `{field}`."
    ),
    "delimiter": Key(
        TEXT,
        "The record is a line of cells with this character, or `tab`, between them, as in CSV.",
    ),
    "separator": Key(
        word("comma", "blank"), "What is written between values. Default: comma.", media=("list",)
    ),
    "indent": Key(whole(0, 80), "Blanks written at the start of each line.", media=("list",)),
    "per_line": Key(whole(1, MAX_LINE), "Values written on a line. Default: all.", media=("list",)),
    "size": Key(EXPRESSION, "The size in bytes. It is checked against the fields.", media=_BINARY),
    "gaps": Key(word("keep"), "Bytes that no field claims are allowed, and kept.", media=_BINARY),
    "fill": Key(whole(0, 255), "The byte for gaps in a new record. Default: 0.", media=_BINARY),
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
        "A field that does not fit the line, or whose `cols` lie before the end of the field "
        "before it, starts another line.",
        media=("line",),
    ),
    "max_depth": Key(
        whole(1, 22), "The record may hold itself, up to this many levels in all.", media=_BINARY
    ),
    "omitted": Key(word("zero"), "On build, a number that is left out and not computed is 0."),
}

FIELD_KEYS = {
    # What the field is.
    "type": Key(TEXT, "A type from the table of types, or the name of a record."),
    "choose": Key(
        _CHOICES,
        "Records, each with its condition; the first that holds applies. `item.name` peeks "
        "at a field of the candidate. The last condition may be `otherwise`. Or a list of ways to "
        "store a value, each with an `if` and the keys that differ.",
    ),
    "value": Key(EXPRESSION, "A derived field: computed from earlier ones, and not stored."),
    "for": Key(
        EXPRESSION,
        "A list among the record's `params`. The field is there once for each `item` and `index`. "
        "Neighbours with the same `for` repeat together.",
        media=(*_FIXED, "list", "delimiter"),
    ),
    "name": Key(TEXT, "With `for`: the name of each field, with a value at each `{expression}`."),
    "include": Key(TEXT, "Inserts all the fields of another record. It takes no other key."),
    "like": Key(TEXT, "Takes the keys of `record.field`, but for its place and those given here."),
    "with": Key(
        any_of("mapping, or a record field", TEXT.json, named("", EXPRESSION.json).json),
        "The values of the record's `params`, or a field whose record has them all. A parameter "
        "that is not given takes the value of the same name here.",
        _RECORD,
    ),
    # Where it is, and how large.
    "cols": Key(SPAN, "First and last column, counting from 1.", _PLACED, ("line",)),
    "offset": Key(OFFSET, "Bytes from the record's start, from 0.", _PLACED, _BINARY),
    "word": Key(SPAN, "The word, or first and last word, counting from 1.", _PLACED, _BINARY),
    "bits": Key(
        SPAN,
        "First and last bit; 0 is the least significant. Neighbours of the same size share one "
        "word while their bits differ, unless they are given different places.",
        ("integer", "truth"),
        _BINARY,
    ),
    "width": Key(
        COMPUTABLE,
        "The number of bits, taken from the high bit on and across bytes. Neighbours must end on a "
        "whole byte; an array is padded to one.",
        ("integer", "truth"),
        _BINARY,
    ),
    "at": Key(
        EXPRESSION, "Bytes from the file's start. It takes no room in its record.", _STORED, _BINARY
    ),
    "view": Key(
        TRUTH,
        "The field is only read. It takes no room, and may overlap others.",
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
        "Bytes or columns of one item, or the bytes of a whole text section. "
        "Text and bytes also take `to_end`, and text `to_nul`.",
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
    "max_count": Key(EXPRESSION, "Up to this many values, nulls included.", _VALUES, ("list",)),
    "alike": Key(
        TRUTH, "With `choose` and `count`: all records have the type of the first.", _RECORD
    ),
    "until": Key(EXPRESSION, "Records repeat until an `item` meets this; it is the last.", _RECORD),
    "while": Key(
        EXPRESSION, "Zero or more records, as long as the `item` ahead meets this.", _RECORD
    ),
    "ends_with": Key(TEXT, "A list, with this after each item.", _VALUES, ("template",)),
    "next": Key(
        EXPRESSION, "A linked list: the offset after `item`. Needs `at` and `until`.", _RECORD
    ),
    "previous": Key(
        EXPRESSION, "The offset of the record before `item`, to compute a link on build.", _RECORD
    ),
    "last": Key(
        EXPRESSION, "The offset of the list's last record, to compute a link on build.", _RECORD
    ),
    "if": Key(
        EXPRESSION, "The field is stored only if this holds, and else None.", _STORED, _FIXED
    ),
    # How it is stored.
    "byte_order": Key(
        _ORDER, "Overrides the file's byte order.", (*_NUMBERS, "complex", "truth", "text"), _BINARY
    ),
    "encoding": Key(
        FIELD_ENCODING,
        "An encoding of its own. Text may also be in `utf-16`.",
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
        "What is taken off text, in place of its trailing blanks: the blanks at `both` ends; only "
        "the trailing NULs; or `none` of what comes before the terminator.",
        ("text",),
        _FIXED,
    ),
    "terminator": Key(
        TERMINATOR,
        "What ends the text. Default: nul. Text with no size runs up to it.",
        ("text",),
        _BINARY,
    ),
    "point": Key(
        word("implied", "punched", "free"),
        "Whether a real is written with its point. If not given, it is where it has room. An `F` "
        "field that is `implied` or `punched` takes no exponent. With `free`, a number with no "
        "point is a whole number.",
        ("real",),
        _FIXED,
    ),
    "blanks": Key(
        word("zero", "ignore"),
        "How blanks after a number's first digit read. If not given, trailing blanks are ignored, "
        "but are an error where they would move an implied point.",
        _NUMBERS,
        _FIXED,
    ),
    "sign": Key(
        SIGN,
        "In a line, the sign's column, next to `cols`. In binary, `bit` means sign and magnitude.",
        _NUMBERS,
        _FIXED,
    ),
    "signs": Key(TEXT, "The positive and negative sign. Default: `+-`.", _NUMBERS, ("line",)),
    "radix": Key(
        whole(2, 36),
        "The base of a whole number in text. In a list or template a real may have 16: `-FF^2` is "
        "-0.FF x 16^2.",
        _NUMBERS,
    ),
    "digits": Key(
        whole(1, 40),
        "A real is written with an exponent and this many digits. If not given, with the fewest "
        "that give it back.",
        ("real",),
        FREE_MEDIA,
    ),
    "quoted": Key(
        TRUTH,
        "A number is written between apostrophes; any delimited cell, between quotes.",
        (*_NUMBERS, "text"),
        FREE_MEDIA,
    ),
    # What it means.
    "missing": Key(
        several(LITERAL),
        "Stored values that mean no value. The first is written for None. A number in text also "
        "takes `blank` and words; in a binary number, `0x...` is a bit pattern.",
        _VALUES,
    ),
    "invalid": Key(word("missing"), "An invalid value reads as missing, and is kept.", _VALUES),
    "packed": Key(
        TEXT,
        "A date, time or angle: `YYDDD` or `DDDMMSS` in a number, `YYYY-MM-DDTHH:MM:SS` in text.",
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
        "Names of values. The tree holds the code; an unknown one passes, and `check` warns of it.",
        ("integer", "real", "text", "derived"),
    ),
    "unit": Key(TEXT, "The unit of the decoded value."),
    "doc": Key(TEXT, "What the field means."),
    "notes": Key(_CODE_TABLE, "Anything else, such as a specification's field number."),
    # What is checked, and what is filled in.
    "const": Key(LITERAL, "The one value it can have. Bytes are written in hexadecimal.", _VALUES),
    "min": Key(NUMBER, "The least decoded value.", _NUMBERS),
    "max": Key(NUMBER, "The greatest decoded value.", _NUMBERS),
    "expect": Key(
        EXPRESSION,
        "A condition on any of the record's fields. It is not applied if this field is missing.",
        (*_STORED, "derived"),
    ),
    "otherwise": Key(TEXT, "What to tell the user if `expect` fails."),
    "marks": Key(
        named("mapping", TEXT.json),
        "The values, under `big` and `little`, by which the field names the file's byte order.",
        ("integer", "text", "bytes"),
        _BINARY,
    ),
    "checksum": Key(
        EXPRESSION,
        "The field must hold this, computed from `preceding`, the record's text or bytes before "
        "it, or in a binary record `following`. It is checked on reading and written on build, and "
        "is in no tree or table.",
        ("integer", "text"),
        _FIXED,
    ),
    "default": Key(EXPRESSION, "The value on build if it is left out and not computed.", _VALUES),
}

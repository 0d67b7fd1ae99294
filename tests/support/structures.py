"""One small record for each way of placing or choosing fields, with bytes written by hand.

Each case has a schema, the bytes before the list, some records, and the values of each.
"""

import struct
import zlib
from typing import NamedTuple

import construct

from bytemap.engine.schema import schema_from_text


class Structure(NamedTuple):
    records: str
    rows: list
    """Pairs of a record's bytes and its values."""
    head: bytes = b""
    head_fields: str = ""
    arguments: str = "{}"
    by_columns: bool = True

    @property
    def text(self):
        return (
            f"format: structure\nbyte_order: big\nrecords:\n{self.records}\nfile:\n"
            f"{self.head_fields}\n  rows: {{type: row, count: to_end, with: {self.arguments}}}\n"
        )

    def schema(self):
        return schema_from_text(self.text, types=TYPES)

    def data(self, repeats=1):
        return self.head + b"".join(raw for raw, _ in self.rows) * repeats


TYPES = {
    "note": construct.PascalString(construct.VarInt, "utf8"),
    "pair": construct.Struct("a" / construct.Int8ub, "b" / construct.Bytes(2)),
    "words": construct.Array(construct.this.n, construct.Int16ul),
}


def with_crc(data):
    return data + struct.pack(">I", zlib.crc32(data[1:]))


def deflated(content, level):
    packed = zlib.compress(content, level)
    return bytes([len(packed)]) + packed


STRUCTURES = {
    "type by a parameter": Structure(
        """
  row:
    params: code
    fields:
      x: {count: 2, choose: [{if: code == 1, type: uint8}, {if: code == 2, type: int16}]}""",
        [(b"\xff\xfe\0\3", {"x": [-2, 3]})],
        b"\2",
        "  code: uint8",
    ),
    "type by a field": Structure(
        """
  row:
    fields:
      code: uint8
      x: {choose: [{if: code == 1, type: uint8}, {type: float32}]}""",
        [(b"\1\7", {"code": 1, "x": 7}), (b"\2\x3f\xc0\0\0", {"code": 2, "x": 1.5})],
    ),
    "columns from the header": Structure(
        """
  column: {fields: {name: A2, width: uint8}}
  row:
    params: columns
    fields:
      cell: {for: columns, name: '{item.name}', type: uint, size: item.width, plus: index}""",
        [(b"\1\1\0\5", {"a": 1, "b": 257, "a_2": 7})],
        b"a \1b \2a \1",
        "  columns: {type: column, count: 3}",
    ),
    "array as a parameter": Structure(
        """
  row:
    params: p
    gaps: keep
    fields:
      x: {type: uint8, offset: 'p[0]', count: 'sum(p)'}""",
        [(b"\0\4\5\6", {"x": [4, 5, 6]}), (b"\x09\1\2\3", {"x": [1, 2, 3]})],
        b"\1\2",
        "  p: {type: uint8, count: 2}",
    ),
    "offset from a field": Structure(
        """
  row:
    gaps: keep
    fields:
      skip: uint8
      x: {type: uint8, offset: skip}""",
        [(b"\1\7", {"skip": 1, "x": 7}), (b"\3\0\0\x08", {"skip": 3, "x": 8})],
    ),
    "here and left": Structure(
        """
  row:
    size: length
    fields:
      length: uint8
      name: {type: text, size: to_nul}
      pad: {type: X, size: -here % 2}
      data: {type: bytes, size: left - 1}
      last: uint8""",
        [
            (b"\7a\0\0xy\5", {"length": 7, "name": "a", "data": b"xy", "last": 5}),
            (b"\6ab\0z\6", {"length": 6, "name": "ab", "data": b"z", "last": 6}),
        ],
    ),
    "alignment": Structure(
        """
  row:
    align: 4
    fields:
      n: uint8
      x: {type: uint8, count: n}""",
        [(b"\1\7\0\0", {"n": 1, "x": [7]}), (b"\3\1\2\3", {"n": 3, "x": [1, 2, 3]})],
    ),
    "fixed alignment": Structure(
        "  row: {align: 4, fields: {x: uint24}}", [(b"\0\1\0\0", {"x": 256})]
    ),
    "stride": Structure(
        """
  row:
    size: 7
    gaps: keep
    fields:
      x: {type: uint16, count: 2, stride: 3}
      y: {type: uint8, offset: 2, count: 2, stride: 3}
      z: {type: uint8, offset: 6}""",
        [(b"\0\1\2\1\0\4\5", {"x": [1, 256], "y": [2, 4], "z": 5})],
    ),
    "view": Structure(
        """
  row:
    fields:
      both: {type: uint16, view: true}
      high: uint8
      low: uint8""",
        [(b"\1\2", {"both": 258, "high": 1, "low": 2})],
    ),
    "size by a view": Structure(
        """
  row:
    fields:
      n: {type: uint8, view: true, offset: 1}
      data: {type: bytes, size: n}""",
        [(b"a\3b", {"n": 3, "data": b"a\3b"}), (b"c\2", {"n": 2, "data": b"c\2"})],
    ),
    "checksum first": Structure(
        "  row: {fields: {sum: {type: uint8, checksum: sum(following) % 256}, x: uint16}}",
        [(b"\1\xff\2", {"x": 0xFF02})],
    ),
    "checksum of a varying record": Structure(
        """
  row:
    fields:
      n: uint8
      data: {type: bytes, size: n}
      crc: {type: uint32, checksum: 'crc32(preceding[1:])'}""",
        [(with_crc(b"\2ab"), {"n": 2, "data": b"ab"}), (with_crc(b"\0"), {"n": 0, "data": b""})],
    ),
    "compression": Structure(
        "  row: {fields: {n: uint8, text: {type: text, size: n, compression: zlib}}}",
        [
            (deflated(b"abc", 9), {"n": 11, "text": "abc"}),
            (deflated(b"", 6), {"n": 8, "text": ""}),
        ],
        by_columns=False,
    ),
    "compressed array": Structure(
        "  row: {fields: {x: {type: uint16, count: to_end, compression: zlib}}}",
        [(zlib.compress(b"\0\1\1\0"), {"x": [1, 256]})],
        by_columns=False,
    ),
    "constructs": Structure(
        "  row: {fields: {n: uint8, words: words, note: note, pair: pair}}",
        [
            (
                b"\1\2\0\1a\7\xab\xcd",
                {"n": 1, "words": [2], "note": "a", "pair": {"a": 7, "b": b"\xab\xcd"}},
            ),
            (b"\0\x82\0bc\0xy", {"n": 0, "words": [], "note": "bc", "pair": {"a": 0, "b": b"xy"}}),
        ],
        by_columns=False,
    ),
    "recursion": Structure(
        "  row: {max_depth: 3, fields: {n: uint8, inner: {type: row, count: n}}}",
        [
            (b"\0", {"n": 0, "inner": []}),
            (b"\1\1\0", {"n": 1, "inner": [{"n": 1, "inner": [{"n": 0, "inner": []}]}]}),
        ],
    ),
    "groups in a line": Structure(
        """
  reading: {line: 4, fields: {x: I2, flag: A1}}
  row: {line: 10, fields: {id: I2, all: {type: A4, view: true}, readings: {type: reading, count: 2}}}""",
        [
            (
                b" 1 2a 03b!\n",
                {"id": 1, "all": " 2a", "readings": [{"x": 2, "flag": "a"}, {"x": 3, "flag": "b"}]},
            ),
            (
                b" 410  11c \n",
                {"id": 4, "all": "10", "readings": [{"x": 10, "flag": ""}, {"x": 11, "flag": "c"}]},
            ),
        ],
    ),
    "wrap": Structure(
        """
  row:
    line: 6
    wrap: true
    fields: {a: I4, b: I3, c: {type: I2, cols: 5-6}, d: {type: I2, cols: 2-3}, sum: {value: a + d}}""",
        [
            (b"   1  \n  2  3\n  4   \n", {"a": 1, "b": 2, "c": 3, "d": 4, "sum": 5}),
            (b"0005\n  6* 7\r\n  8\n", {"a": 5, "b": 6, "c": 7, "d": 8, "sum": 13}),
        ],
    ),
    "delimited columns from the heading": Structure(
        """
  heading: {delimiter: ',', fields: {names: {type: text, count: to_end}}}
  row: {delimiter: ',', params: names, fields: {cell: {for: names, name: '{item}', type: int32}}}""",
        [(b"1,2\n", {"x": 1, "y z": 2})],
        b"x,y z\n",
        "  heading: heading",
        "{names: heading.names}",
    ),
}

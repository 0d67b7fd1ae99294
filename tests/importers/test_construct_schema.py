"""construct schemas, one feature at a time. construct's own result is the expected one."""

import copy
import json
import pickle
import zlib

import construct as c
import numpy as np
import pyarrow.parquet
import pytest
from construct import len_, obj_, sum_, this

import bytemap
from bytemap.errors import BuildError, ParseError, RequestError, SchemaError
from bytemap.files.listing import Listing, Selection
from tests.support.structs import CODES, plain

KIND = c.Enum(c.Byte, **CODES)
POINT = c.Struct("x" / c.Int8sb, "y" / c.Int16ul)
TEXT = c.PaddedString(4, "ascii")
PLUS_ONE = c.ExprAdapter(c.Byte, obj_ + 1, obj_ - 1)
CHAIN = c.Struct(
    "at" / c.Tell, "more" / c.Flag, "next" / c.If(this.more, c.LazyBound(lambda: CHAIN))
)


def struct(*unnamed, **members):
    return c.Struct(*unnamed, **members)


TRANSLATED = {
    "switch on names": (
        struct(k=KIND, v=c.Switch(this.k, {"low": POINT, "high": struct(z=c.Byte)})),
        b"\2\7",
    ),
    "switch with no case": (struct(k=KIND, v=c.Switch(this.k, {"low": POINT})), b"\x09"),
    "switch of values": (struct(k=c.Byte, v=c.Switch(this.k, {1: c.Byte, 2: TEXT})), b"\2abcd"),
    "one Struct for two cases": (
        struct(k=c.Byte, v=c.Switch(this.k, {1: POINT, 2: struct(z=c.Byte)}, POINT)),
        b"\2\7",
    ),
    "many cases": (
        struct(k=c.Byte, v=c.Switch(this.k, {n: struct(z=c.Bytes(n % 3)) for n in range(250)})),
        b"\2ab",
    ),
    "compiled": (POINT.compile(), b"abc"),
    "two patterns": (struct(c.Padding(1), c.Padding(2, b"."), a=c.Byte), b"\0..a"),
    "blanks": (
        struct(
            a=TEXT,
            b=c.CString("utf8"),
            c=c.PascalString(c.Byte, "utf8"),
            n=c.Computed(len_(this.a)),
        ),
        b"a\0 \0" + b"b \0" + b"\2c ",
    ),
    "switch on text": (struct(k=TEXT, v=c.Switch(this.k, {"fmt": POINT}, c.Pass)), b"fmt\0abc"),
    "switch on bytes": (struct(k=c.Bytes(2), v=c.Switch(this.k, {b"`\xff": c.Byte})), b"`\xff\1"),
    "prefixed switch": (
        struct(
            k=c.Byte, v=c.Prefixed(c.Byte, c.Switch(this.k, {1: POINT}, struct(z=c.GreedyBytes)))
        ),
        b"\2\2ab",
    ),
    "absent is unequal": (
        struct(f=c.Flag, a=c.If(this.f, c.Byte), b=c.If(this.a != 3, c.Byte)),
        b"\0\5",
    ),
    "pointer": (struct(at=c.Byte, v=c.Pointer(this.at, POINT), rest=c.Bytes(4)), b"\2.abc"),
    "greedy": (struct(a=POINT, rows=c.GreedyRange(POINT)), b"abcdefghi"),
    "greedy text": (struct(a=c.Byte, b=c.GreedyString("utf8")), "aé".encode()),
    "grid": (struct(n=c.Byte, grid=c.Array(this.n, c.Int16ub[2])), b"\2abcdefgh"),
    "root and index": (
        struct(
            n=c.Byte,
            rows=struct(i=c.Index, s=struct(v=c.Bytes(this._root.n + this._._index)))[2],
        ),
        b"\1abc",
    ),
    "above a prefixed array": (
        struct(n=c.Byte, rows=c.PrefixedArray(c.Byte, struct(v=c.Bytes(this._._.n)))),
        b"\2\1ab",
    ),
    "functions": (
        struct(a=c.Byte[2], s=struct(v=c.Computed(sum_(this._.a) / len_(this._.a) + this._.a[1]))),
        b"\xff\xfe",
    ),
    "awkward names": (
        c.Struct(
            "pi" / c.Byte, "in" / c.Bytes(this.pi), "a b" / c.Bytes(len_(this["in"])), "F8" / POINT
        ),
        b"\1ababc",
    ),
    "constants": (
        struct(
            c.Const(b"10"), a=c.Const("NO", TEXT), b=c.Const("high", KIND), f=c.Default(KIND, "low")
        ),
        b"10NO\0\0\2\1",
    ),
    "bit array": (
        struct(v=c.Bitwise(c.Nibble[4]), s=c.BitStruct(a=c.Enum(c.Octet, **CODES))),
        b"ab\1",
    ),
    "bytes among bits": (c.BitStruct(a=c.Octet, b=c.Bytewise(c.Int16ul)), b"abc"),
    "offset": (struct(a=c.Byte, s=struct(b=c.Byte, at=c.Tell)), b"ab"),
    "checks": (c.Struct("a" / c.Hex(c.Byte), c.Check(this.a > 1), c.Terminated), b"a"),
    "flags": (
        struct(f=c.FlagsEnum(c.Int16ul, a=1, b=0x200), v=c.If(this.f.b, c.Byte)),
        b"\4\2a",
    ),
    "compressed": (
        struct(
            v=c.Prefixed(c.Byte, c.Compressed(c.GreedyBytes, "zlib")),
            s=c.Compressed(struct(at=c.Tell, rows=c.GreedyRange(POINT)), "zlib"),
        ),
        b"\x09" + zlib.compress(b"a") + zlib.compress(b"abcdef", 1),
    ),
    "text after a VarInt": (struct(t=c.PascalString(c.VarInt, "utf8")), b"\x80\1" + b"a" * 128),
    "texts": (struct(n=c.Byte, v=c.CString("utf8")[this.n]), b"\2a \0\0"),
    "texts to the end": (struct(v=c.GreedyRange(c.CString("utf_16_le"))), b"a\0\0\0\0\0"),
    "VarInts": (struct(v=c.VarInt[2], w=c.ZigZag[1]), b"\x80\0\xac\2\3"),
    "texts after their lengths": (
        struct(a=c.Int16ub, v=c.PrefixedArray(c.Byte, c.PascalString(c.Int16ul, "utf8"))),
        b"..\2\2\0a \0\0",
    ),
    "bytes after their lengths": (struct(v=c.Prefixed(c.Byte, c.GreedyBytes)[2]), b"\1a\0"),
    "a list after its size": (
        struct(v=c.Prefixed(c.VarInt, c.GreedyRange(struct(t=c.CString("utf8")))), z=c.Byte),
        b"\5a\0bc\0z",
    ),
    "a list in a fixed size": (
        struct(v=c.FixedSized(4, c.GreedyRange(c.CString("utf8"))), z=c.Byte),
        b"ab\0\0z",
    ),
    "prefixed items": (struct(rows=c.GreedyRange(c.Prefixed(c.Byte, POINT))), b"\3abc\4abcd"),
    "items after a VarInt": (
        struct(rows=c.GreedyRange(c.Prefixed(c.VarInt, struct(v=c.GreedyBytes)))),
        b"\1a" + b"\x80\1" + b"b" * 128,
    ),
    "prefixed number": (struct(v=c.Prefixed(c.Byte, c.Int16ub), z=c.Byte), b"\3abcd"),
    "prefixed switch with no case": (
        struct(k=c.Byte, v=c.Prefixed(c.Byte, c.Switch(this.k, {1: POINT})), z=c.Byte),
        b"\2\2abz",
    ),
    "prefixed switch of values": (
        struct(k=c.Byte, v=c.Prefixed(c.Byte, c.Switch(this.k, {1: c.Byte}, c.GreedyBytes))),
        b"\1\2ab",
    ),
    "prefixed case": (
        struct(k=c.Byte, v=c.Switch(this.k, {1: c.Byte}, c.PascalString(c.Byte, "utf8"))),
        b"\2\2ab",
    ),
    "else if": (
        struct(k=c.Byte, v=c.IfThenElse(this.k < 2, c.Byte, c.If(this.k < 4, c.Int16ub))),
        b"\3ab",
    ),
    "pointer to prefixed text": (
        struct(at=c.Byte, v=c.Pointer(this.at, c.PascalString(c.Int16ub, "utf8"))),
        b"\2.\0\2ab",
    ),
    "powers": (
        struct(a=c.Int32ub, b=c.Computed(this.a**2 + 1), p=c.Computed(2**this.a)),
        b"\0\0\0\5",
    ),
    "terminated text": (
        struct(
            a=c.NullTerminated(c.GreedyString("utf8"), term=b"\n"),
            b=c.NullTerminated(c.GreedyString("ascii")),
        ),
        b"a\0 \n" + b" b \0",
    ),
    "swapped bits": (c.BitStruct(a=c.Octet, b=c.BitsInteger(16, swapped=True)), b"abc"),
    "aligned": (c.AlignedStruct(4, a=c.Byte, b=c.PascalString(c.Byte, "utf8")), b"a\0\0\0\2ab\0"),
}

OPAQUE = {
    "lambda": (struct(n=c.Byte, v=c.Bytes(lambda ctx: ctx.n)), b"\2ab"),
    "adapter as a count": (struct(n=PLUS_ONE, v=c.Byte[this.n]), b"\1ab"),
    "no overflow": (
        struct(a=c.Byte[2], v=c.Computed(lambda ctx: ctx.a[0] + ctx.a[1])),
        b"\xff\xff",
    ),
    "name of a code": (struct(k=KIND, v=c.If(lambda ctx: ctx.k == "low", c.Byte)), b"\1a"),
    "text with its blanks": (struct(t=TEXT, v=c.Computed(lambda ctx: len(ctx.t))), b"ab \0"),
    "text with its NULs": (
        struct(t=c.PascalString(c.Byte, "utf8"), v=c.Computed(lambda ctx: len(ctx.t))),
        b"\2a\0",
    ),
    "outer text": (struct(t=TEXT, s=struct(v=c.Computed(lambda ctx: ctx._.t + "|"))), b"ab \0"),
    "outer Struct": (struct(h=POINT, rows=struct(v=c.Bytes(lambda ctx: ctx._.h.x))[2]), b"\1..ab"),
    "the nearest of two": (
        struct(
            n=c.Byte, s=struct(n=c.Byte, v=c.Computed(lambda ctx: (ctx.n, ctx._.n, ctx._root.n)))
        ),
        b"\1\2",
    ),
    "index": (struct(rows=struct(v=c.Bytes(lambda ctx: ctx._index))[3]), b"abc"),
    "index of values": (struct(rows=struct(v=c.Bytes(this._index)[3])[2]), b"abcdef"),
    "get": (struct(n=c.Byte, v=c.Computed(lambda ctx: ctx.get("n", 9))), b"\2"),
    "greedy, then more": (struct(a=c.GreedyRange(struct(m=c.Const(b"a"))), b=c.Byte), b"aab"),
    "flags that overlap": (
        struct(f=c.FlagsEnum(c.Byte, a=1, b=3), v=c.If(this.f.b, c.Byte)),
        b"\3a",
    ),
    "large power": (struct(a=c.Byte, b=c.Computed(3**this.a)), b"\x27"),
    "select": (struct(a=c.Byte, v=c.Select(c.Const(b"!"), c.Bytes(this.a))), b"\2ab"),
    "lambda as an offset": (struct(a=c.Byte, b=c.Pointer(lambda ctx: ctx.a, c.Byte)), b"\2.a"),
    "recursion": (struct(a=c.Byte, chain=CHAIN), b".\1\0"),
    "peek": (struct(p=c.Peek(c.Int16ub), a=c.Bytes(2)), b"ab"),
    "stop": (
        struct(s=c.Struct("a" / c.Byte, c.StopIf(this.a == 0), "b" / c.Byte), z=c.Byte),
        b"\0a",
    ),
    "rebuild": (struct(a=c.Bytes(2), s=c.Rebuild(c.Byte, lambda ctx: sum(ctx.a))), b"\1\2\3"),
    "checksum": (
        struct(
            a=c.Byte,
            body=c.RawCopy(POINT),
            crc=c.Checksum(c.Int32ub, zlib.crc32, this.body.data),
        ),
        b".abc" + zlib.crc32(b"abc").to_bytes(4),
    ),
    "compression level": (
        struct(v=c.Prefixed(c.Byte, c.Compressed(c.GreedyBytes, "zlib", 1))),
        b"\x09" + zlib.compress(b"a", 1),
    ),
}


@pytest.mark.parametrize("name", TRANSLATED | OPAQUE)
def test_values_and_bytes_are_those_of_construct(name):
    layout, data = (TRANSLATED | OPAQUE)[name]
    schema, expected = bytemap.load_schema(layout), layout.parse(data)
    assert bool(schema.types) == (name in OPAQUE)
    assert plain(schema.parse(data)) == plain(expected)
    assert schema.build(schema.parse(data)) == data
    assert schema.build(expected) == layout.build(expected)


@pytest.mark.parametrize(
    ("layout", "data", "key"),
    [
        (c.Int16ub, b"ab", "value"),
        (c.GreedyRange(struct(n=c.Byte, v=c.Bytes(this._root.n))), b"\1a\2bc", "records"),
        ("rows" / c.PrefixedArray(c.Byte, POINT), b"\1abc", "rows"),
        (c.Sequence(c.Byte, c.Bytes(lambda ctx: 1)), b"ab", "value"),
        (c.Struct("a" / c.Byte, c.Seek(2), "b" / c.Byte), b"a\0b", "value"),
        (struct(a=c.Byte, b=c.Pointer(-1, c.Byte)), b"abc", "value"),
    ],
)
def test_a_file_that_is_no_record_has_one_field(layout, data, key):
    schema = bytemap.load_schema(layout)
    assert plain(schema.parse(data)) == {key: plain(layout.parse(data))}
    assert schema.build(schema.parse(data)) == data


def test_a_list_whose_count_is_a_lambda_gives_a_table():
    layout = struct(n=c.Byte, rows=c.Array(lambda ctx: ctx.n // 2, POINT))
    schema, data = bytemap.load_schema(layout), b"\4\1\2\0\3\4\0"
    assert bytemap.read_table(data, schema)["y"].tolist() == [2, 4]
    with pytest.raises(BuildError, match="it must be 3; leave it out"):
        schema.build(schema.parse(data) | {"n": 6})


def test_a_table_computes_with_the_largest_unsigned_numbers():
    layout = c.GreedyRange(struct(a=c.Int64ub, b=c.Computed(this.a >> 4), r=c.Computed(this.a / 2)))
    table = bytemap.read_table(b"\x80" + bytes(7), layout)
    assert (table["b"].tolist(), table["r"].tolist()) == ([2**59], [2.0**62])


def test_fields_named_as_our_own_words_keep_their_meaning():
    layout = struct(index=c.Byte, rows=struct(v=c.Bytes(this._.index))[2])
    assert plain(bytemap.load_schema(layout).parse(b"\1ab")) == plain(layout.parse(b"\1ab"))


def test_an_outer_list_reaches_a_lambda():
    layout = struct(s=struct(a=c.Byte[2], t=struct(v=c.Computed(lambda ctx: ctx._.a))))
    assert plain(bytemap.load_schema(layout).parse(b"\1\2"))["s"]["t"] == {"v": [1, 2]}


@pytest.mark.parametrize(
    "function",
    [
        lambda ctx: ctx.get("N".lower(), 0),
        lambda ctx: getattr(ctx, "N".lower(), 0),
        lambda ctx: int("N".lower() in ctx),
    ],
)
def test_a_name_that_a_function_hides_is_refused(function):
    layout = struct(n=c.Byte, v=c.GreedyRange(c.Bytes(lambda ctx: 1 + function(ctx))))
    with pytest.raises(ParseError, match="the context has no 'n'"):
        bytemap.load_schema(layout).parse(b"\1ab")


def test_a_stale_value_of_a_rebuild_is_refused():
    layout = struct(total=c.Rebuild(c.Byte, lambda ctx: sum(ctx.data)), data=c.Bytes(2))
    schema = bytemap.load_schema(layout)
    assert schema.build(schema.parse(b"\7\1\2")) == b"\7\1\2"
    with pytest.raises(BuildError, match="total is 3, but must be 4"):
        schema.build(schema.parse(b"\3\1\2") | {"data": b"\2\2"})


def test_a_checksum_sees_the_bytes_that_were_built(tmp_path):
    layout = OPAQUE["checksum"][0]
    values = {"a": 1, "body": {"value": {"x": 2, "y": 3}}}
    assert bytemap.load_schema(layout).build(values) == (data := layout.build(values))
    bytemap.convert(data, tmp_path / "dump.json", schema=layout)
    bytemap.convert(tmp_path / "dump.json", tmp_path / "copy.bin", schema=layout)
    assert (tmp_path / "copy.bin").read_bytes() == data


def test_a_size_follows_what_an_opaque_rebuild_wrote():
    layout = struct(a=c.Byte, n=c.Rebuild(c.Byte, lambda ctx: ctx.a), v=c.Bytes(this.n))
    with pytest.raises(BuildError, match="expected 2, found 1"):
        bytemap.load_schema(layout).build({"a": 2, "n": 1, "v": b"a"})


def test_a_lambda_sees_a_length_that_was_left_out():
    layout = struct(n=c.Rebuild(c.Byte, len_(this.data)), data=c.Bytes(lambda ctx: ctx.n))
    assert bytemap.load_schema(layout).build({"data": b"ab"}) == b"\2ab"


def test_lengths_and_defaults_are_computed():
    layout = struct(
        n=c.Rebuild(c.Byte, lambda ctx: len(ctx.rows)),
        twice=c.Rebuild(c.Byte, 2 * len_(this.rows)),
        rows=POINT[this.n],
        note=c.Default(TEXT, "none"),
    )
    values = {"rows": [{"x": -1, "y": 2}]}
    assert bytemap.load_schema(layout).build(values) == layout.build(values) == b"\1\2\xff\2\0none"
    with pytest.raises(BuildError, match="leave it out"):
        bytemap.load_schema(layout).build(values | {"n": 2})


@pytest.mark.parametrize(
    ("layout", "data"),
    [
        (struct(c.Const(b"MZ")), b"ZM"),
        (c.Struct("a" / c.Byte, c.Check(this.a > 1)), b"\1"),
        (c.Struct("a" / c.Byte, c.Terminated), b"ab"),
        (struct(k=c.Byte, v=c.Switch(this.k, {1: c.Byte}, c.Error)), b"\2a"),
        (struct(k=c.Byte, v=c.Switch(this.k, {1: POINT}, c.Error)), b"\2abc"),
        (
            struct(k=c.Byte, v=c.IfThenElse(this.k, c.Switch(this.k, {1: TEXT}, c.Error), c.Byte)),
            b"\2abcd",
        ),
        (struct(v=c.Prefixed(c.Byte, c.Int16ub)), b"\1ab"),
        (c.Prefixed(c.Byte, POINT)[1], b"\2abc"),
        (struct(a=c.OneOf(c.Byte, [1])), b"\2"),
    ],
)
def test_what_construct_refuses_is_refused(layout, data):
    with pytest.raises(c.ConstructError):
        layout.parse(data)
    with pytest.raises(ParseError):
        bytemap.load_schema(layout).parse(data)


@pytest.mark.parametrize("given", [7, {"a": c.Byte}, c.Struct, b"toss"])
def test_what_is_no_construct_is_refused(given):
    with pytest.raises(RequestError, match="in place of a schema; give a schema's name"):
        bytemap.load_schema(given)


def test_to_yaml_names_the_opaque_fields():
    layout = struct(a=c.Byte, s=struct(b=PLUS_ONE, v=c.Bytes(lambda ctx: ctx.b)))
    with pytest.raises(RequestError, match=r"s\.b \(ExprAdapter\); s\.v \(a Python function\)"):
        bytemap.load_schema(layout).to_yaml()


class Doubled(c.Adapter):
    def _decode(self, obj, context, path):
        return obj * context.factor

    def _encode(self, obj, context, path):
        return obj // context.factor


@pytest.mark.parametrize("level", [c.Int16ub, Doubled(c.Int16ub)], ids=["plain", "opaque"])
def test_tables_conversions_and_the_hex_view(level, tmp_path):
    row = struct(factor=c.Byte, level=level, name=c.PascalString(c.Byte, "utf8"))
    layout, path = struct(magic=c.Const(b"LV"), rows=c.GreedyRange(row)), tmp_path / "levels.bin"
    rows = [{"factor": 2, "level": 2 * n, "name": "é" * n} for n in range(5)]
    path.write_bytes(layout.build({"rows": rows}))

    table = bytemap.read_table(path, layout)
    np.testing.assert_array_equal(table["level"], [0, 2, 4, 6, 8])
    bytemap.write_table(table, tmp_path / "copy.bin")
    assert (tmp_path / "copy.bin").read_bytes() == path.read_bytes()
    for suffix in ("parquet", "json", "csv"):
        bytemap.convert(path, tmp_path / f"levels.{suffix}", schema=layout)
        bytemap.convert(tmp_path / f"levels.{suffix}", tmp_path / f"{suffix}.bin", schema=layout)
        assert (tmp_path / f"{suffix}.bin").read_bytes() == path.read_bytes()
    stored = pyarrow.parquet.read_table(tmp_path / "levels.parquet", columns=list(rows[0]))
    assert stored.to_pylist() == rows
    lines = []
    with bytemap.open(path, layout) as file:
        file.read(trace=Listing(lines.append, Selection(), True, False))
    assert any("level" in line and "00 04" in line for line in lines)


@pytest.mark.parametrize("suffix", ["json", "parquet"])
def test_a_file_made_with_opaque_fields_asks_for_its_schema(suffix, tmp_path):
    layout, target = c.GreedyRange(struct(a=PLUS_ONE)), tmp_path / f"rows.{suffix}"
    bytemap.convert(b"ab", target, schema=layout)
    if suffix == "json":
        assert json.loads(target.read_text()).keys() == {"bytemap", "schema", "data"}
    with pytest.raises(SchemaError, match="give that Construct again, as schema="):
        bytemap.convert(target, tmp_path / "rows.bin")


@pytest.mark.parametrize(
    ("member", "values"),
    [
        (c.NullTerminated(c.GreedyBytes), [b"ab", b"12"]),
        (c.Switch(this.k, {0: POINT}, c.Bytes(2)), [{"x": 1, "y": 2}, b"ab"]),
        (c.Optional(c.Const(b"Z")), [b"Z", b"Z"]),
        (c.PrefixedArray(c.Byte, c.CString("utf8")), [["a", "b"], ["c"]]),
        (c.PrefixedArray(c.Byte, c.VarInt), [[1, 300], []]),
        (c.BytesInteger(16), [2**100, 1]),
        (c.If(this.k, c.PascalString(c.Byte, "utf8")), [None, "a "]),
    ],
    ids=["bytes", "Struct or bytes", "optional", "texts", "numbers", "huge", "absent text"],
)
def test_parquet_builds_the_same_bytes(member, values, tmp_path):
    layout = c.GreedyRange(struct(k=c.Byte, v=member))
    data = layout.build([{"k": k, "v": value} for k, value in enumerate(values)])
    bytemap.convert(data, tmp_path / "rows.parquet", schema=layout)
    bytemap.convert(tmp_path / "rows.parquet", tmp_path / "rows.bin", schema=layout)
    assert (tmp_path / "rows.bin").read_bytes() == data


def test_a_table_with_opaque_fields_can_be_copied():
    layout = c.GreedyRange(struct(n=c.Byte, v=c.If(this.n > 1, PLUS_ONE)))
    assert copy.deepcopy(bytemap.read_table(b"\2\3", layout))["v"].tolist() == [4]


def test_dask_sends_lambdas_to_other_processes(tmp_path):
    layout = c.GreedyRange(struct(n=c.Byte, v=c.Computed(lambda ctx: 2 * ctx.n)))
    (tmp_path / "rows.bin").write_bytes(b"\1\2\3")
    frame = bytemap.read_dask(tmp_path / "rows.bin", layout, partition_rows=2)
    assert frame.compute(scheduler="processes", num_workers=1)["v"].tolist() == [2, 4, 6]


@pytest.mark.parametrize("level", [c.Byte, Doubled(c.Byte)])
def test_a_schema_can_go_to_another_process(level):
    layout = struct(factor=c.Byte, level=level)
    again = pickle.loads(pickle.dumps(bytemap.load_schema(layout)))
    assert again.parse(b"\3\4") == plain(layout.parse(b"\3\4"))

"""Tables of nested and variable-size records. The files are packed with `struct`."""

import gzip
import io
import struct
import threading
import tracemalloc

import construct
import numpy as np
import pytest

import bytemap
from bytemap.engine import records
from bytemap.engine.columns.variable import VariableBlock
from bytemap.engine.interpreter.binary import BinaryNode
from bytemap.engine.threads import map_in_threads, single_threaded, thread_count
from bytemap.errors import BytemapWarning
from tests.support.design import record_schema

EVENTS = """
format: events
byte_order: little
records:
  hit:
    fields:
      channel: {type: uint8}
      energy:  {type: float32, unit: keV}
  event:
    fields:
      run:    {type: uint16}
      n:      {type: uint8}
      hits:   {type: hit, count: n}
      m:      {type: uint8}
      extras: {type: int16, count: m}
file:
  total:  {type: uint32}
  events: {type: event, count: total}
"""
PLAIN = [(7, [(1, 0.5), (2, 1.5)], []), (8, [(3, 2.5)], [])]
# An event with no hits, two that are alike, and one with a list that the hits do not show.
AWKWARD = [
    (7, [], []),
    (8, [(1, 0.5)], []),
    (8, [(2, 1.5)], []),
    (9, [(3, 2.5)], [-4, 5]),
    (9, [], [6]),
]


def packed(events):
    return struct.pack("<I", len(events)) + b"".join(
        struct.pack("<HB", run, len(hits))
        + b"".join(struct.pack("<Bf", *hit) for hit in hits)
        + struct.pack(f"<B{len(extras)}h", len(extras), *extras)
        for run, hits, extras in events
    )


@pytest.fixture
def events(compiled, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def write(content):
        (tmp_path / "events.bin").write_bytes(packed(content))
        return compiled(EVENTS)

    return write


def test_nested_records_come_with_the_plain_fields_around_them(events):
    table = bytemap.read_table("events.bin", events(PLAIN), "hit")
    assert {name: column.tolist() for name, column in table.items()} == {
        "event.run": [7, 7, 8],
        "event.n": [2, 2, 1],
        "event.m": [0, 0, 0],
        "channel": [1, 2, 3],
        "energy": [0.5, 1.5, 2.5],
    }
    assert table.info["energy"].unit == "keV"


@pytest.mark.parametrize(
    "content", [PLAIN, AWKWARD, AWKWARD * 100], ids=["plain", "awkward", "long"]
)
@pytest.mark.parametrize("record", ["hit", "event"])
@pytest.mark.parametrize("form", ["csv", "jsonl", "parquet"])
def test_either_table_builds_its_file_again(events, tmp_path, content, record, form):
    bytemap.convert(
        "events.bin", f"table.{form}", schema=(schema := events(content)), record=record
    )
    bytemap.convert(f"table.{form}", "back", schema=schema)
    assert (tmp_path / "back").read_bytes() == packed(content)


def test_rows_alone_are_grouped_by_their_enclosing_values_and_count(events, tmp_path):
    columns = {"event.run": [7, 7, 8], "channel": [1, 2, 3], "energy": [0.5, 1.5, 2.5]}
    bytemap.write_table(columns, "built", events([]), "hit")
    assert (tmp_path / "built").read_bytes() == packed(PLAIN)
    bytemap.write_table(columns | {"event.n": [1, 1, 1]}, "split", events([]), "hit")
    assert (tmp_path / "split").read_bytes() == packed(
        [(7, [(1, 0.5)], []), (7, [(2, 1.5)], []), PLAIN[1]]
    )


def test_a_filtered_table_gets_its_counts_anew_and_warns_of_what_it_cannot_keep(events, tmp_path):
    table = bytemap.read_table("events.bin", schema := events([*PLAIN, (9, [], [])]), "hit")
    with pytest.warns(BytemapWarning, match="no longer those that were read"):
        bytemap.write_table(table[table["energy"] > 1], "built", schema)
    assert (tmp_path / "built").read_bytes() == packed([(7, [(2, 1.5)], []), PLAIN[1]])


def test_lists_are_padded_unless_they_are_asked_to_stay_ragged(events):
    file = bytemap.open("events.bin", events(AWKWARD))
    assert file.table()["extras"].tolist()[2:] == [[None, None], [-4, 5], [6, None]]
    ragged = file.table(ragged=True)
    assert [row.tolist() for row in ragged["extras"]] == [[], [], [], [-4, 5], [6]]
    assert ragged["hits.channel"].tolist() == [[], [1], [2], [3], []]


def test_padding_that_would_dwarf_the_data_is_refused_before_it_is_made(compiled, opened):
    schema = compiled(record_schema("n: {type: uint16}\nv: {type: uint8, count: n}"))
    file = opened(b"\xff\xff" + bytes(65535) + b"\0\0" * 60_000, schema=schema)
    tracemalloc.start()
    for read in (file.table, lambda: next(file.chunks())):
        with pytest.raises(
            bytemap.RequestError, match=r"'v' has 65535 values.*ragged=True \(--ragged\)"
        ):
            read()
    assert file.table(ragged=True)["v"].lengths[:2].tolist() == [65535, 0]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20e6


def test_only_the_columns_asked_for_are_decoded(events, monkeypatch):
    file, decoded, stored = bytemap.open("events.bin", events(PLAIN)), set(), VariableBlock._stored
    monkeypatch.setattr(
        VariableBlock, "_stored", lambda *both: decoded.add(both[1].name) or stored(*both)
    )
    assert file.table(columns=["run"])["run"].tolist() == [7, 8]
    assert decoded == {"run"}


@pytest.mark.parametrize("record", ["event", "hit"])
def test_chunks_and_partitions_split_records_that_vary_in_size(events, record):
    schema = events(PLAIN * 5)
    name, runs = ("run", [7, 8] * 5) if record == "event" else ("event.run", [7, 7, 8] * 5)
    pieces = list(bytemap.open("events.bin", schema).chunks(record, rows=4))
    assert max(map(len, pieces)) == 4
    assert np.concatenate([piece[name] for piece in pieces]).tolist() == runs
    frame = bytemap.read_dask("events.bin", schema, record, partition_rows=4)
    assert (frame.npartitions, frame[name].compute().tolist()) == (3, runs)


def test_threads_give_the_same_table_and_the_first_error(events, monkeypatch, compiled, opened):
    monkeypatch.setattr(records, "BLOCK_ROWS", 7)
    monkeypatch.setenv("BYTEMAP_THREADS", "3")
    assert bytemap.read_table("events.bin", events(PLAIN * 50))["run"].tolist() == [7, 8] * 50
    file = opened(
        bytes(30) + b"\x09" * 60, schema=compiled(record_schema("a: {type: uint8, max: 5}"))
    )
    with pytest.raises(bytemap.ParseError, match="record 31,"):
        file.table()


def test_the_number_of_threads(monkeypatch):
    monkeypatch.setenv("BYTEMAP_THREADS", "3")
    assert threading.get_ident() not in map_in_threads(lambda _: threading.get_ident(), [1, 2])
    with single_threaded():
        assert thread_count() == 1
    monkeypatch.setenv("BYTEMAP_THREADS", "many")
    with pytest.raises(bytemap.RequestError, match="BYTEMAP_THREADS is 'many'; set it to a whole"):
        thread_count()


class CountingStream(io.BytesIO):
    taken = 0

    def read(self, size=-1):
        self.taken += len(data := super().read(size))
        return data

    def readline(self):
        self.taken += len(data := super().readline())
        return data


def test_a_construct_does_not_read_the_whole_stream_for_each_record(compiled, tmp_path):
    data = packed(PLAIN * 200)[4:]
    (tmp_path / "file").write_bytes(data)
    layout = construct.Array(400, compiled(EVENTS).construct("event"))
    parsed = layout.parse_stream(stream := CountingStream(data))
    assert [event["run"] for event in parsed] == [7, 8] * 200
    assert stream.taken <= len(data)
    assert layout.build(layout.parse_file(tmp_path / "file")) == data

    text = b"".join(b"%d, 'A', 8/\n" % number for number in range(400))
    targets = construct.Array(400, bytemap.load_schema("toss").construct("target"))
    stream = CountingStream(text)
    assert [each["id"] for each in targets.parse_stream(stream)] == [*range(400)]
    assert stream.taken < 5 * len(text)


def table_by_columns(compiled, monkeypatch, fields, rows):
    """The table of some records, many times over, none of which the interpreter may read."""
    schema = compiled(record_schema(fields))
    with monkeypatch.context() as patch:
        patch.setattr(BinaryNode, "read", only_the_file(BinaryNode.read))
        return bytemap.read_table(b"".join(rows) * 150, schema, ragged=True)[: len(rows)]


def only_the_file(read):
    def checked(node, *arguments):
        assert node.record.name == "file"
        return read(node, *arguments)

    return checked


OWN_ENCODINGS = {
    "type": (
        "{k: uint8, x: {choose: [{if: k == 1, type: int8}, {type: float32}]}}",
        [b"\1\xfe", b"\2\x3f\xc0\0\0"],
        [-2.0, 1.5],
    ),
    "scale": (
        "{k: int8, x: {type: int16, count: 2, scale: 10 ** k, plus: k, missing: 9}}",
        [b"\xfe\0\x7b\0\1", b"\1\0\2\0\3"],
        [[1.23 - 2, 0.01 - 2], [21.0, 31.0]],
    ),
    "width": (
        "{k: uint8, n: uint8, x: {type: uint16, width: k, count: n}}",
        [b"\3\3\xfa\x80", b"\x0c\1\xab\xc0", b"\1\0"],
        [[7, 6, 5], [0xABC], []],
    ),
    "varint": ("{x: zigzag}", [b"\3", b"\xd8\4", b"\xff" * 9 + b"\1"], [-2, 300, -(2**63)]),
    "terminator": (
        "{x: {type: text, terminator: 0x0D0A}}",
        [b"a\rb\r\n", b"\r\n", b"c" * 90 + b"\r\n"],
        ["a\rb", "", "c" * 90],
    ),
}


@pytest.mark.parametrize(("fields", "rows", "wanted"), OWN_ENCODINGS.values(), ids=OWN_ENCODINGS)
def test_what_a_record_says_of_its_own_encoding_is_read_by_columns(
    compiled, monkeypatch, fields, rows, wanted
):
    assert table_by_columns(compiled, monkeypatch, fields, rows)["x"].tolist() == wanted


@pytest.mark.parametrize("formula", ["a * a", "a << 32", "a * 2147483648 + a * 2147483648"])
def test_a_derived_integer_does_not_wrap(compiled, formula):
    schema = compiled(record_schema(f"{{a: uint32, x: {{value: {formula}}}}}"))
    table = bytemap.read_table(b"\xff\xff\xff\xff" * 300, schema)
    assert int(table["x"][0]) == eval(formula, {"a": 2**32 - 1})


def test_a_choice_of_long_integers_and_reals_is_not_rounded(compiled):
    fields = "{k: uint8, x: {choose: [{if: k == 1, type: int64}, {type: float64}]}}"
    data = struct.pack(">BqBd", 1, 2**53 + 1, 2, 0.5) * 150
    table = bytemap.read_table(data, compiled(record_schema(fields)))
    assert table["x"][:2].tolist() == [2**53 + 1, 0.5]


def test_a_field_of_stated_size_holds_all_its_gzip_members(compiled):
    packed = gzip.compress(b"ab") + gzip.compress(b"cd")
    schema = compiled(record_schema("{n: uint8, x: {type: bytes, size: n, compression: gzip}}"))
    tree = schema.parse(data := bytes([len(packed)]) + packed)
    assert (next(iter(tree.values()))[0]["x"], schema.build(tree)) == (b"abcd", data)

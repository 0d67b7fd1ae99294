"""Long lists of records that vary in size, and text in any code, are not held in memory."""

import struct
import tracemalloc

import pytest

import bytemap
from bytemap import storage
from bytemap.engine import list_field, records, text_form, text_lines
from bytemap.formats.daf.editing import create_daf
from tests.support.design import record_schema
from tests.support.tables import assert_same_table

BLOCKS = """
format: blocks
byte_order: big
records:
  point:
    fields:
      x: {type: int16, max: 9000}
  block:
    fields:
      n:      {type: uint16}
      points: {type: point, count: n}
file:
  blocks: {type: block, count: to_end}
  last:   {value: "blocks[-1].n"}
"""
COUNTED = """
format: counted
records:
  head:
    line: 8
    fields:
      n: {cols: 1-8, type: I8}
  row:
    list: plain
    fields:
      name: {type: text}
file:
  head: {type: head}
  rows: {type: row, count: head.n}
"""


@pytest.fixture(autouse=True)
def _small_parts(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(list_field, "KEPT_RECORDS", 16)
    monkeypatch.setattr(list_field, "KEPT_BYTES", 2048)
    monkeypatch.setattr(list_field, "_SCANNED_AT_ONCE", 64)
    monkeypatch.setattr(records, "BLOCK_ROWS", 16)
    monkeypatch.setattr(records, "TREE_ROWS", 16)
    monkeypatch.setattr(storage, "_SPOOLED_IN_MEMORY", 256)
    monkeypatch.setattr(text_form, "_CHUNK", 1001)
    monkeypatch.setattr(text_lines, "_CHUNK", 1024)


def catalogue(count):
    return "".join(f"{n}, 'ÉTOILE {n}€', 3, {n % 360}.5, -0.25, 1./\n" for n in range(1, count + 1))


@pytest.mark.parametrize("form", ["csv", "jsonl", "parquet", "json"])
def test_pieces_have_the_shapes_and_types_of_the_whole(compiled, form, tmp_path):
    schema = compiled(
        record_schema("""
            n:    {type: uint8}
            v:    {type: int16, count: n}
            raw:  {type: bytes, size: 2, if: n == 3}
            time: {type: int32, packed: HHMMSS, if: n == 3}
            half: {value: n / 2 if n == 3 else n if n else None}
        """)
    )
    late = {"v": [1, 2, 3], "raw": b"\0\1", "time": "18:01:00"}
    data = schema.build({"rows": [{"v": []}] * 20 + [{"v": [7]}] * 20 + [late]})
    (path := tmp_path / "file").write_bytes(data)
    whole, pieces = bytemap.read_table(path, schema), list(bytemap.open(path, schema).chunks())
    assert whole["v"].tolist()[::20] == [[None] * 3, [7, None, None], [1, 2, 3]]
    assert list(map(len, pieces)) == [16, 16, 9]
    for number, piece in enumerate(pieces):
        assert_same_table(piece, whole[16 * number : 16 * number + 16])
    bytemap.convert(path, f"table.{form}", schema=schema)
    bytemap.convert(f"table.{form}", "back", schema=schema)
    assert (tmp_path / "back").read_bytes() == data


def test_lists_inside_a_long_list_are_checked_and_rebuilt(compiled, run, tmp_path):
    schema, counts = compiled(BLOCKS), [2, 0, 1500] * 12
    data = b"".join(struct.pack(f">H{n}h", n, *range(n)) for n in counts)
    (path := tmp_path / "file").write_bytes(data)
    assert bytemap.open(path, schema).read()["last"] == 1500
    bytemap.convert(path, "dump.json", schema=schema)
    bytemap.convert("dump.json", "back")
    assert (tmp_path / "back").read_bytes() == data
    path.write_bytes(data[:2] + b"\x7f" + data[3:-2] + b"\x7f\0")
    faults = run("check", path, "--schema", schema.model.path).stdout.splitlines()
    assert "blocks[0].points[0].x" in faults[0] and "blocks[35].points[1499].x" in faults[1]
    assert faults[2].endswith("2 errors")


def test_the_tree_of_an_opened_file_still_holds_a_list(tmp_path):
    (tmp_path / "file").write_text(catalogue(50))
    assert isinstance(bytemap.open("file")["targets"], list)


def test_a_count_that_is_worked_out_goes_before_the_text_that_waited(compiled):
    data = compiled(COUNTED).build({"rows": [{"name": f"row {n}"} for n in range(200)]})
    assert data == b"     200\n" + b"".join(b"'row %d'\n" % n for n in range(200))


@pytest.mark.parametrize("code", ["utf-8", "utf-16", "utf-32"])
def test_characters_may_straddle_pieces(code, tmp_path):
    (tmp_path / "file").write_bytes(catalogue(200).encode(code))
    assert bytemap.read_table("file")["name"].tolist() == [f"ÉTOILE {n}€" for n in range(1, 201)]


def test_a_fault_in_a_later_piece_has_its_offset(tmp_path):
    data = catalogue(200).encode("utf-8-sig")
    with pytest.raises(bytemap.ParseError, match="not valid utf-8") as caught:
        bytemap.load_schema("toss").parse(data + b"\xc3")
    assert caught.value.offset == len(data)


def peak_of(work, *arguments):
    tracemalloc.start()
    try:
        work(*arguments)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def converted(suffix):
    return lambda path: bytemap.convert(path, f"result.{suffix}", schema="toss", overwrite=True)


def checked(path):
    bytemap.open(path, "toss").check(pytest.fail)


@pytest.mark.parametrize("work", [converted("csv"), converted("json"), converted("cat"), checked])
def test_memory_does_not_grow_with_a_catalogue(work, tmp_path):
    for name, count in {"first": 20, "small": 500, "large": 2000}.items():
        (tmp_path / name).write_text(catalogue(count))
    work("first")
    assert peak_of(work, "large") - peak_of(work, "small") < 100 * 1500


@pytest.mark.parametrize("suffix", ["tsp", "xsp"])
def test_memory_does_not_grow_with_a_text_form(suffix):
    for name, count in {"first": 10, "small": 5000, "large": 50_000}.items():
        with create_daf("binary", overwrite=True) as writer:
            writer.add("", [0, 0], [0] * 4, [1 / 3] * count)
        bytemap.convert("binary", name, to=suffix)
    bytemap.open("first")
    assert peak_of(bytemap.open, "large") - peak_of(bytemap.open, "small") < 4 * 45_000

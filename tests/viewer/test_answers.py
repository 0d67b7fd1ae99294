"""Which bytes each field gets, and what else the page is told."""

import gzip
import struct
import threading
import time

import pytest

from bytemap.errors import RequestError, SchemaError
from bytemap.viewer import answers
from bytemap.viewer.inspector import interpretations
from bytemap.viewer.tracing import Recorder
from bytemap.viewer.workbench import Workbench

LINES = "records:\n  row:\n    line: 9\n    fields:\n      name: {cols: 1-4, type: A4}\n      n: {cols: 6-9, type: I4}\nfile:\n  rows: {type: row, count: to_end}"


@pytest.fixture
def snapshot(events, settled):
    return settled(Workbench(events[0], str(events[1])))


def field_at(snapshot, offset):
    node = answers.select_bytes(snapshot, offset)["node"]
    return node and (node["label"], node["value"], node["span"])


def errors(snapshot):
    return [
        (each.span and each.span.start, each.path)
        for each in snapshot.notices
        if each.level == "error"
    ]


def test_an_item_of_a_compressed_array_claims_no_bytes(viewed):
    data = gzip.compress(bytes([7, 8, 9]))
    snapshot = viewed(
        b"." + data, "file:\n  a: uint8\n  v: {type: uint8, count: 3, compression: gzip}"
    )
    assert field_at(snapshot, 5) == ("v", "[7, 8, 9]", (1, 1 + len(data)))
    assert answers.select_path(snapshot, ("v", 1))["span"] is None


def test_a_byte_and_its_field_lead_to_each_other(snapshot):
    offset = 4 + 9 * 321 + 7
    assert snapshot.notices == ()
    assert field_at(snapshot, offset + 1) == (
        "events[321].hits[1].energy",
        "-321",
        (offset, offset + 2),
    )
    found = answers.select_path(snapshot, ("events", 321, "hits", 1, "energy"))
    assert found["span"] == (offset, offset + 2)
    assert found["list"] == ("events", 321, "hits")
    assert [found["node"][key] for key in ("type", "unit", "doc")] == [
        "int16",
        "keV",
        "Deposited energy",
    ]


def test_every_window_of_the_tree_is_a_slice_of_the_whole(snapshot):
    opened = [
        ("events",),
        ("events", 1),
        ("events", 1, "hits"),
        ("events", 1, "hits", 0),
        ("events", 3, "hits"),
        ("events", "gone"),
    ]
    names = [
        "title",
        "events",
        "[0]",
        "[1]",
        "number",
        "n",
        "hits",
        "[0]",
        "channel",
        "energy",
        "[1]",
        "[2]",
        "[3]",
        "[4]",
    ]
    for first in range(len(names) - 2):
        window = answers.tree_rows(snapshot, opened, first, 3)
        assert [row["name"] for row in window["rows"]] == names[first : first + 3]
        assert window["total"] == 509
        assert answers.tree_row(snapshot, opened, window["rows"][0]["path"], 1)["row"] == first + 1


def test_a_table_of_a_list_at_any_depth(snapshot):
    def cells(path, first):
        return [row["cells"] for row in answers.table_rows(snapshot, path, first, 2)["rows"]]

    assert cells(("events",), 499) == [["498", "2", "2 records"], ["499", "2", "2 records"]]
    assert cells(("events", 7, "hits"), 0) == [["1", "7"], ["2", "-7"]]


@pytest.mark.parametrize(
    ("target", "cursor"),
    [
        ("22", 22),
        ("022", 22),
        (" 0X16\r\n", 22),
        ("Record 3", 22),
        ("record\xa03", 22),
        ("#3", 22),
        ("events[2]", 22),
        ("events[2].n", 24),
    ],
)
def test_jumps(snapshot, target, cursor):
    assert answers.jump(snapshot, target, ("events",))["cursor"] == cursor


@pytest.mark.parametrize(
    ("target", "message"),
    [
        ("4504", "the file has 4504 bytes"),
        ("record 0", "counted from 1"),
        ("events[500]", "events has 500 items"),
        ("evnets[1]", "did you mean 'events'"),
        ("line 2", "not text"),
        *((each, "give an offset") for each in ("", "-1", "1,000", "1.5", "1e3", "00ff")),
    ],
)
def test_a_jump_to_nowhere_says_why(snapshot, target, message):
    with pytest.raises(RequestError, match=message):
        answers.jump(snapshot, target, ("events",))


def test_a_cut_file_keeps_all_before_the_error(events, settled):
    file, schema = events
    file.write_bytes(file.read_bytes()[:-1])
    snapshot, last = settled(Workbench(file, str(schema))), 4 + 9 * 499
    assert errors(snapshot) == [(last + 7, ("events", 499, "hits", 1, "energy"))]
    assert field_at(snapshot, 4)[:2] == ("events[0].number", "0")
    assert field_at(snapshot, last + 4)[:2] == ("events[499].hits[0].energy", "499")
    assert field_at(snapshot, last + 6)[:2] == ("events[499].hits[1].channel", "2")
    assert field_at(snapshot, last + 7) is None


def test_an_invalid_value_deep_in_a_list_is_found(events, settled):
    file, schema = events
    schema.write_text(schema.read_text().replace("max: 999", "max: 399"))
    snapshot = settled(Workbench(file, str(schema)))
    assert errors(snapshot) == [(4 + 9 * 400 + 4, ("events", 400, "hits", 0, "energy"))]


def test_gaps_pointers_arrays_and_length_marks(viewed):
    snapshot = viewed(
        struct.pack(">IHI", 2, 7, 2) + bytes([13, 16, 255]) + b"abc" + b"def",
        "byte_order: big\nrecords:\n  frame: {framing: fortran, fields: {x: {type: uint16}}}\n"
        "  entry: {fields: {start: {type: uint8}, data: {type: uint8, count: 3, at: start}}}\n"
        "file:\n  frame: {type: frame}\n  entries: {type: entry, count: 2}",
    )
    assert field_at(snapshot, 0)[::2] == ("frame.(length)", (0, 4))
    assert field_at(snapshot, 9)[::2] == ("frame.(closing length)", (6, 10))
    assert field_at(snapshot, 12) is None
    assert field_at(snapshot, 17) == ("entries[1].data[1]", str(ord("e")), (17, 18))


@pytest.mark.parametrize("encoding", ["latin-1", "utf-8", "utf-8-sig", "utf-16", "cp037"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_columns_become_bytes_in_any_encoding(viewed, encoding, end):
    before = f"Émil    1{end}" * 300 + f"{end}Zoë  "
    snapshot = viewed((before + f"4321{end}").encode(encoding), LINES)
    start, stop = len(before.encode(encoding)), len((before + "4321").encode(encoding))
    assert snapshot.notices == ()
    assert field_at(snapshot, stop - 1) == ("rows[300].n", "4321", (start, stop))
    assert answers.select_bytes(snapshot, start)["place"] == (302, 6)
    (row,) = answers.text_rows(snapshot, 301, 5, 2, 80)["rows"]
    assert (row["text"], row["edges"][3], row["edges"][-1]) == ("ë  4321", start, stop)


def test_an_error_in_text_is_at_its_columns(viewed):
    snapshot = viewed(b"Ann     1\nBob    x2\n", LINES)
    assert [each.span for each in snapshot.notices] == [(15, 19)]
    assert field_at(snapshot, 10)[:2] == ("rows[1].name", "'Bob'")


def test_a_schema_is_followed_from_before_it_exists(events, settled):
    file, schema = events
    text = schema.read_text()
    schema.unlink()
    workbench = Workbench(file, str(schema))
    assert "does not exist yet" in settled(workbench).notices[0].message
    schema.write_text(text)
    assert field_at(settled(workbench), 0)[0] == "title"
    schema.write_text(text.replace("unit:", "unti: "))
    broken = settled(workbench)
    assert ([each.schema_line for each in broken.notices], broken.is_stale) == ([7], True)
    schema.write_text(text)
    file.write_bytes(gzip.compress(b"NEW!"))
    assert field_at(settled(workbench), 0) == ("title", "'NEW!'", (0, 4))


def test_the_head_is_shown_while_a_long_parse_goes_on(events, settled, monkeypatch):
    file, schema = events
    file.write_bytes(b"EVTS" + file.read_bytes()[4:] * 40)
    may_go_on, read_file = threading.Event(), Recorder.read_file

    def read_slowly(recorder, model, data):
        assert len(data) < file.stat().st_size or may_go_on.wait(60)
        read_file(recorder, model, data)

    monkeypatch.setattr(Recorder, "read_file", read_slowly)
    workbench = Workbench(file, str(schema))
    while (early := workbench.current()).root is None and early.activity:
        time.sleep(0.01)
    may_go_on.set()
    assert (early.activity, early.previewed, errors(early)) == ("parsing", 1 << 17, [])
    assert field_at(early, 13)[:2] == ("events[1].number", "1")
    whole = settled(workbench)
    assert (whole.previewed, field_at(whole, 4 + 9 * 19999)[1]) == (None, "499")


@pytest.mark.parametrize("name", ["Emil", "Émil"])
def test_text_records_among_bytes(viewed, name):
    text = f"Ann     1\n{name}   22\n".encode()
    fields = "mark: {type: uint8}\n  rows: {type: row, count: 2}\n  end: {type: uint8}"
    schema = "encoding: utf-8\n" + LINES.replace("rows: {type: row, count: to_end}", fields)
    snapshot, end = viewed(b"\n" + text + b"\7", schema), 1 + len(text)
    assert snapshot.notices == ()
    assert field_at(snapshot, 1) == ("rows[0].name", "'Ann'", (1, 5))
    assert field_at(snapshot, end - 2) == ("rows[1].n", "22", (end - 5, end - 1))
    assert field_at(snapshot, end)[:2] == ("end", "7")


def test_an_imported_schema_is_followed(tmp_path, settled):
    (tmp_path / "data").write_bytes(b"\xff")
    (tmp_path / "main.yaml").write_text(
        "format: main\nimport: [parts]\nfile: {a: {type: parts.one}}"
    )
    workbench = Workbench(tmp_path / "data", str(tmp_path / "main.yaml"))
    for kind, value in [("uint8", "255"), ("int8", "-1")]:
        (tmp_path / "parts.yaml").write_text(
            f"format: parts\nrecords: {{one: {{fields: {{x: {{type: {kind}}}}}}}}}"
        )
        assert field_at(settled(workbench), 0)[:2] == ("a.x", value)


def test_a_mistyped_schema_name_is_an_error(events):
    with pytest.raises(SchemaError, match="did you mean 'bsc5'"):
        Workbench(events[0], "bcs5")


@pytest.mark.parametrize(
    "name",
    [
        "sample.area",
        "sample.bsp",
        "sample.tle",
        "sample.tpc",
        "sample_transfer.xsp",
        "sample_dast5.dat",
        "sample_deck.txt",
        "sample_targets.cat",
    ],
)
def test_the_samples_are_recognised_and_all_their_content_is_claimed(samples, settled, name):
    snapshot = settled(Workbench(samples / name))
    rest = bytearray(snapshot.data[:12800])
    for (start, stop), _, _ in answers.byte_rows(snapshot, 0, 200, 64)["claims"]:
        rest[start:stop] = bytes(len(rest[start:stop]))
    assert (errors(snapshot), rest.translate(None, b"\0 \r\n")) == ([], b"")


@pytest.mark.parametrize(
    ("data", "name", "column", "expected"),
    [
        ("feff", "int16", 0, "-2"),
        ("feff", "int16", 3, "65279"),
        ("feff", "int24", 0, None),
        ("ff" * 8, "int64", 2, "18446744073709551615"),
        ("3dcccccd", "float32", 1, "0.1"),
        ("c276a000", "ibm32", 1, "-118.625"),
        ("80400000", "vax_f", 0, "1.0"),
        ("1040000000000000", "vax_g", 0, "1.0"),
        ("c8c9", "EBCDIC", 0, "HI"),
        ("ac02", "varint", 0, "300"),
        (b" -1.5".hex(), "F5", 0, "-1.5"),
    ],
)
def test_bytes_as_each_type(data, name, column, expected):
    tables = interpretations(memoryview(bytes.fromhex(data)), 0, len(data) // 2)
    cells = {row["name"]: row["cells"] for table in tables for row in table["rows"]}
    assert cells[name][column] == expected

"""Large dumps. A small window makes small ones count as large."""

import json
import math
import tracemalloc
from collections.abc import Sequence

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bytemap
from bytemap.io.json import reader as json_stream
from tests.support.design import record_schema

VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False) | st.text(),
    lambda inner: st.lists(inner) | st.dictionaries(st.text(max_size=3), inner),
    max_leaves=20,
)
SAVES = {
    "sorted": lambda dump: json.dumps(dump, indent=2, sort_keys=True).encode(),
    "one line": lambda dump: json.dumps(dump, separators=(",", ":")).encode(),
    "UTF-16": lambda dump: json.dumps(dump, indent="\t").replace("\n", "\r\n").encode("utf-16"),
    "whole reals": lambda dump: json.dumps(dump).replace(".0,", ",").encode("utf-8-sig"),
}


def load(text, window=16):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(json_stream, "WINDOW", window)
        return unfolded(json_stream.load(memoryview(text.encode()), "dump.json"))


def unfolded(value):
    if isinstance(value, dict):
        return {key: unfolded(each) for key, each in value.items()}
    if isinstance(value, Sequence) and not isinstance(value, str):
        return list(map(unfolded, value))
    return value.tolist() if isinstance(value, np.ndarray) else value


@given(VALUES, st.sampled_from([None, 1]), st.booleans(), st.integers(1, 60))
def test_any_json_reads_as_python_reads_it(value, indent, only_ascii, window):
    assert load(json.dumps(value, indent=indent, ensure_ascii=only_ascii), window) == value


def test_a_list_of_reals_with_whole_ones_and_names():
    found = load('[1, 2, 3, 4, 5, 6, 7, 8, 9, -0, 0.5, "-Infinity"]')
    assert found == [*range(1, 10), 0, 0.5, -math.inf]
    assert math.copysign(1, found[9]) == math.copysign(1, load("-0")) == -1


@pytest.mark.parametrize(
    "text",
    [
        '{"rows": [{"a": 1},\n {"a": 2} {"a": 3}]}',
        '{"rows": [{"a": 1},\n {"a": tru}]}',
        '{"rows": [{"a": 1},\n {"a" 2}]}',
        '{"rows": [{"a": 1},\n {a: 2}]}',
        '{"rows": [{"a": 1},\n {"a": "b',
        '{"rows": [{"a": 1},\n {"a": 2}',
        '{"rows": [1, 2, 3, 4, 5, 6,\n 7, , 8]}',
        '{"rows": [1, 2, 3, 4, 5, 6,\n 7, 8',
        '{"rows": [{"a": 1}, {"a": 2}]}\n x',
    ],
)
def test_a_fault_is_placed_where_python_places_it(text):
    with pytest.raises(json.JSONDecodeError) as expected:
        json.loads(text)
    with pytest.raises(bytemap.ParseError, match=r"dump\.json.*not valid JSON") as caught:
        load(text)
    assert (caught.value.line, caught.value.column) == (2, expected.value.colno)


@pytest.mark.parametrize("window", [16, 1 << 20])
def test_hostile_json(window):
    with pytest.raises(bytemap.ParseError, match="'a' appears twice"):
        load('[{"b": 1}, {"a": 1, "a": 2}]', window)
    with pytest.raises(bytemap.ParseError, match="too deep"):
        load("[" * 5000, window)
    with pytest.raises(bytemap.ParseError, match="too many digits"):
        load(f"[{'1' * 5000}]", window)


@pytest.mark.parametrize("save", SAVES)
@pytest.mark.parametrize(
    "name", ["sample.bsp", "sample.area", "sample_dast5.dat", "sample_targets.cat", "sample.tle"]
)
def test_an_edited_dump_builds_its_file(samples, name, save, tmp_path, monkeypatch):
    monkeypatch.setattr(json_stream, "WINDOW", 64)
    bytemap.convert(samples / name, dump := tmp_path / "dump.json")
    dump.write_bytes(SAVES[save](json.loads(dump.read_text())))
    bytemap.convert(dump, tmp_path / "back")
    assert (tmp_path / "back").read_bytes() == (samples / name).read_bytes()


def test_records_do_not_pile_up(compiled, tmp_path, monkeypatch):
    monkeypatch.setattr("bytemap.engine.records.TREE_ROWS", 250)
    monkeypatch.setattr(json_stream, "WINDOW", 1 << 12)
    monkeypatch.setattr("bytemap.engine.text_form._CHUNK", 1 << 12)
    schema, peaks = compiled(record_schema("a: {type: int32}\nb: {type: A8}")), []
    for count in (500, 500, 5000):
        rows = [{"a": number, "b": "text"} for number in range(count)]
        (tmp_path / "dump.json").write_text(json.dumps({"bytemap": 1, "data": {"rows": rows}}))
        tracemalloc.start()
        bytemap.convert(tmp_path / "dump.json", tmp_path / "back", schema=schema, overwrite=True)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert (tmp_path / "back").stat().st_size == 12 * count
    assert peaks[2] < 1.5 * peaks[1]


def test_a_code_page_is_not_guessed_where_it_looks_wrong(tmp_path):
    text = '{"bytemap": 1, "schema": "toss", "data": {"targets": [{"id": 1, "name": "Юпи"}]}}'
    (dump := tmp_path / "dump.json").write_bytes(text.encode("cp1251"))
    with pytest.raises(bytemap.ParseError, match="--encoding"):
        bytemap.convert(dump, tmp_path / "back")
    bytemap.convert(dump, tmp_path / "back", encoding="cp1251")
    assert (tmp_path / "back").read_text("utf-8") == "1, 'Юпи'/\n"

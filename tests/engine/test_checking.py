"""`check` finds by columns just what it finds a record at a time."""

import random
from unittest import mock

import pytest
from hypothesis import given
from hypothesis import strategies as st

import bytemap
from bytemap.engine import records
from bytemap.engine.checked_lists import for_checking
from bytemap.files.opening import wrap
from tests.support import generated
from tests.support.design import record_schema


def diagnostics(schema, data, fewest_rows):
    found = []
    with mock.patch.object(records, "FEWEST_ROWS", fewest_rows):
        try:
            wrap(memoryview(data), schema).check(found.append)
        except bytemap.Error as error:
            return str(error)
    return [(str(each.error), each.is_warning) for each in found]


@pytest.mark.parametrize(
    "name", ["area", "bsc5", "daf", "dastcom4", "dastcom5", "mpc80", "ngsp", "tle"]
)
def test_on_damaged_samples(name):
    schema, chance = bytemap.load_schema(name), random.Random(name)
    data = schema.model.samples[0].path.read_bytes()
    assert diagnostics(schema, data, 1) == []
    busy = [offset for offset, byte in enumerate(data) if byte not in b"\0 "]
    for _ in range(60):
        changed = bytearray(data)
        for offset in chance.sample(busy, chance.choice([1, 1, 3])):
            changed[offset] = chance.choice(b"\0\xff  0123456789-.X\n")
        assert diagnostics(schema, changed, 1) == diagnostics(schema, changed, len(data)), changed


@given(
    generated.files(st.one_of(*generated.BINARY.values()), False)
    | generated.files(st.one_of(*generated.TEXTUAL.values()), True)
)
def test_on_generated_files(compiled, file):
    text, data = file
    schema = compiled(text)
    assert diagnostics(schema, data, 1) == diagnostics(schema, data, len(data) + 1)


def test_only_the_odd_rows_of_a_long_deck_are_parsed(samples):
    card = (samples / "sample_deck.txt").read_bytes().splitlines(keepends=True)[3]
    unknown_instrument = card[:61] + b"98" + card[63:]
    data = card * 20_000 + unknown_instrument + card * 5
    schema = bytemap.load_schema("ngsp")
    cards = for_checking(wrap(memoryview(data), schema).tree)["cards"]
    assert [each["instrument"] for each in cards.suspect_records()] == [98]
    ((message, is_warning),) = diagnostics(schema, data, records.FEWEST_ROWS)
    assert is_warning and "line 20001, columns 62-63: code 98 is not in the table" in message


@pytest.mark.parametrize(
    ("record", "damage", "complaint"),
    [
        ("size: 9\ngaps: keep", b"+1.5x, 7\n", "a number"),
        ("size: 9\ngaps: keep", b"+1.50, 9\n", "code 9 is not in the table"),
        ("line: 8", b"+1.50  7!\n", "!"),
    ],
)
def test_a_spelling_in_every_row_is_not_rebuilt_singly_and_hides_no_error(
    compiled, record, damage, complaint
):
    place = "cols: 7-8" if "line" in record else "offset: 6"
    fields = f"x: F5.1\nk: {{type: I2, {place}, codes: {{7: seven}}}}"
    schema, row = compiled(record_schema(fields, record)), b"+1.50  7\n"
    file = bytemap.open(row * 900 + damage + row * 99, schema)
    file.check((found := []).append)
    assert [each.error.record for each in found] == [901]
    assert complaint in str(found[0].error)
    assert file._lazy_tree["rows"].suspect().sum() < 100

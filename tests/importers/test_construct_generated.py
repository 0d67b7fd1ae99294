"""Schemas made from random Structs agree with construct, which is the judge."""

import collections
from unittest import mock

import construct as c
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bytemap
from bytemap.engine.schema import schema_from_text
from tests.support.structs import plain, structs

KINDS = pytest.mark.parametrize("opaque", [False, True], ids=["declarative", "with lambdas"])


def parsed_whole(layout, data):
    """As construct parses, but a GreedyRange may not drop the bytes of an item that fails."""
    lenient = c.GreedyRange._parse

    def strict(self, stream, context, path):
        items = lenient(self, stream, context, path)
        if stream.read(1):
            raise c.RangeError("an item was dropped", path)
        return items

    with mock.patch.object(c.GreedyRange, "_parse", strict):
        return layout.parse(data)


@KINDS
def test_parsing_and_building_agree_with_construct(opaque):
    seen = collections.Counter()

    @given(structs(opaque=opaque), st.data())
    def compare(part, data):
        values = part.value(data.draw, [])
        expected = part.construct.build(values)
        schema = bytemap.load_schema(part.construct)
        tree = schema.parse(expected)
        assert plain(tree) == plain(part.construct.parse(expected))
        assert schema.build(values) == expected
        assert schema.build(tree) == expected
        if not schema.types:
            assert plain(schema_from_text(schema.to_yaml()).parse(expected)) == plain(tree)
        seen.update(compared=1, translated=not schema.types)

    compare()
    assert seen["compared"] >= 100
    # Agreement would prove little if construct did all the work.
    assert seen["translated"] > seen["compared"] * (0.1 if opaque else 0.5)


@KINDS
def test_damaged_data_gives_the_values_of_construct_or_an_error(opaque):
    seen = collections.Counter()

    @settings(max_examples=settings().max_examples // 2)
    @given(structs(opaque=opaque), st.data())
    def compare(part, data):
        damaged = bytearray(part.construct.build(part.value(data.draw, [])))
        damaged[data.draw(st.integers(0, len(damaged) - 1))] ^= data.draw(st.sampled_from([1, 2]))
        damaged += b"\0" * 8
        schema = bytemap.load_schema(part.construct)
        seen["all"] += 1
        try:
            expected = parsed_whole(part.construct, damaged)
        except c.ConstructError:
            return
        tree = schema.parse(bytes(damaged))
        assert plain(tree, trimmed=True) == plain(expected, trimmed=True)
        assert schema.build(tree) == damaged
        seen["compared"] += 1

    compare()
    assert seen["compared"] > seen["all"] / 2


@KINDS
def test_tables_hold_the_values_of_construct(opaque):
    seen = collections.Counter()

    @settings(max_examples=settings().max_examples // 2)
    @given(structs(depth=1, opaque=opaque), st.data())
    def compare(part, data):
        layout = c.GreedyRange(part.construct)
        stored = layout.build([part.value(data.draw, []) for _ in range(3)])
        rows = plain(layout.parse(stored))
        try:
            table = bytemap.read_table(stored, layout, "records")
        except bytemap.RequestError as error:
            assert "differs in type between the record types" in str(error)
            seen["refused"] += 1
            return
        for name in table.columns:
            cells = rows
            for key in name.split("."):
                cells = [each.get(key) if isinstance(each, dict) else None for each in cells]
            for ours, theirs in zip(table[name].tolist(), cells, strict=True):
                if isinstance(theirs, int | float | str) and theirs != "":
                    assert plain(ours) == theirs, name
                    seen["cells"] += 1
        seen["tables"] += 1

    compare()
    assert seen["cells"] > 4 * seen["tables"] > 0
    assert seen["refused"] < seen["tables"] / 10

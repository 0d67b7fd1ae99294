"""Schemas made from random Structs agree with construct, which is the judge."""

import collections

import construct as c
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bytemap
from bytemap.engine.schema import schema_from_text
from tests.support.structs import plain, structs


@pytest.mark.parametrize("opaque", [False, True], ids=["declarative", "with lambdas"])
def test_parsing_and_building_agree_with_construct(opaque):
    seen = collections.Counter()

    @given(structs(opaque=opaque), st.data())
    def compare(part, data):
        values = part.value(data.draw, [])
        expected = part.construct.build(values)
        try:
            schema = bytemap.load_schema(part.construct)
        except NotImplementedError:
            seen["no"] += 1
            return
        except bytemap.SchemaError as e:
            if "choose" in str(e) or "mapping" in str(e): return
            raise
        from hypothesis import note; note(schema.to_yaml())
        tree = schema.parse(expected)
        assert plain(tree) == plain(part.construct.parse(expected))
        assert schema.build(values) == expected
        assert schema.build(tree) == expected
        seen["compared"] += 1

    compare()
    print(seen)

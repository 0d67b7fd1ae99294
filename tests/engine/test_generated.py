"""Properties that hold for any schema and any file, tried on generated ones."""

import datetime
import io
import re

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import bytemap
from bytemap.files.building import build_from_tables
from tests.support import generated
from tests.support.trees import plain, stripped, table_of, through_json

CASES = {
    **{name: generated.files(types, False) for name, types in generated.BINARY.items()},
    **{
        f"{name} in lines": generated.files(types, True)
        for name, types in generated.TEXTUAL.items()
    },
    "text in bytes": generated.files(
        st.one_of(*generated.TEXTUAL.values()).map(generated.in_bytes), False
    ),
    "mixed": generated.files(st.one_of(*generated.BINARY.values()), False),
}


def comparable(value):
    """A value as both back ends can give it: a column cannot tell NaN from missing."""
    if isinstance(value, list):
        return [comparable(each) for each in value]
    if isinstance(value, datetime.timedelta):
        return (datetime.datetime.min + value).time().isoformat()
    if isinstance(value, datetime.datetime):
        return value.isoformat("T", "microseconds").rstrip("0").rstrip(".")
    if isinstance(value, datetime.date):
        return value.isoformat()
    if isinstance(value, str) and value[10:11] == "T":
        return comparable(datetime.datetime.fromisoformat(value))
    return None if value == "NaN" else repr(value) if isinstance(value, float) else value


def columns_of(tree):
    return {
        name: [comparable(plain(row[name])) for row in tree["rows"]]
        for name in stripped(tree["rows"][0])
    }


@pytest.mark.parametrize("case", CASES)
@given(data=st.data())
def test_parse_and_build_invert_each_other_and_the_back_ends_agree(compiled, case, data):
    text, content = data.draw(CASES[case])
    assume(not content.startswith(b"\x1f\x8b"))
    schema = compiled(text)
    try:
        tree = schema.parse(content)
    except bytemap.ParseError as error:
        with pytest.raises(bytemap.ParseError) as again:
            table_of(schema, content)
        assert str(again.value) == str(error)
        return

    assert schema.build(tree) == content
    assert schema.build(through_json(tree)) == content

    table = table_of(schema, content)
    assert {name: comparable(plain(column)) for name, column in table.items()} == columns_of(tree)
    assert all(column.dtype.isnative for column in table.values())

    try:
        usual = schema.build(through_json(stripped(tree)))
    except bytemap.BuildError as error:
        # The largest 64-bit numbers round up past their own range when they become floats, and an
        # F field reads exponents that it will not write.
        assert re.search(r"range of this type|fits F|to \d{17,} when stored", str(error))
        return
    assert columns_of(schema.parse(usual)) == columns_of(tree)

    stream = io.BytesIO()
    build_from_tables(lambda: iter([table]), stream, schema)
    has_nan = any("NaN" in str(plain(row)) for row in stripped(tree["rows"]))
    if not has_nan:
        assert stream.getvalue() == usual
    assert columns_of(schema.parse(stream.getvalue())) == columns_of(tree)


REALS = ["float16", "float32", "float64", "vax_f", "vax_d", "vax_g", "ibm32", "ibm64"]
REALS += ["F8.3", "F3.2", "F19.3", "F5.0", "F7.6", "F4.4", "E12.5", "D23.16", "E9.3", "E8.3"]
REALS += [
    "F8.3, point: implied, pad: zero",
    "F8.3, point: punched, pad: zero",
    "E8.5, point: implied",
]
REALS += [
    "int16, scale: 0.01",
    "I5, scale: 0.1, plus: 7",
    "int32, packed: DDDMMSS",
    "F11.3, packed: DDDMMSS",
]


@pytest.mark.parametrize("keys", REALS)
@given(st.floats() | st.floats(-1000, 1000) | st.decimals(-99, 99, places=4).map(float))
def test_both_builders_write_any_real_alike_or_both_refuse_it(compiled, keys, value):
    schema = one_field_schema(compiled, keys)
    stream = io.BytesIO()
    try:
        expected = schema.build({"rows": [{"x": value}]})
    except bytemap.BuildError:
        with pytest.raises(bytemap.BuildError):
            build_from_tables(lambda: iter([{"x": np.array([value])}]), stream, schema)
    else:
        build_from_tables(lambda: iter([{"x": np.array([value])}]), stream, schema)
        assert stream.getvalue() == expected
        assert schema.build(stripped(schema.parse(expected))) in (
            expected,
            *same_values(schema, expected),
        )


def same_values(schema, content):
    again = schema.build(stripped(tree := schema.parse(content)))
    return [again] if plain(stripped(schema.parse(again))) == plain(stripped(tree)) else []


def one_field_schema(compiled, keys, cache={}):  # noqa: B006
    if keys not in cache:
        cache[keys] = compiled(
            f"format: one\nbyte_order: big\nrecords: {{row: {{fields: {{x: {{type: {keys}}}}}}}}}\n"
            "file: {rows: {type: row, count: to_end}}"
        )
    return cache[keys]


LIST_SCHEMA = """
format: lists
records:
  row:
    list: STYLE
    fields:
      number: {type: int32}
      name:   {type: text, size: 4}
      flag:   {type: bool}
      reals:  {type: float64, max_count: 3}
file:
  rows: {type: row, count: to_end}
"""
SEPARATORS = st.sampled_from([",", ", ", " ", " , ", "\n", ",\n\n ", "\t", ",,", "\r\n"])
LIST_RECORDS = st.tuples(
    st.sampled_from(["1", "+07", "", "2*", "1*5", " -3"]),
    *[each for values in (
        ["'A'", "'it''s'", '"x/y"', "bare", "'too long'", "'a\nb'", "1*"],
        ["T", ".false.", "f", "1*"],
        ["1.", "2*.5", "1.5D2", "3*", "5*1", "-0."],
        ["25-1", "", "7"],
    ) for each in (SEPARATORS, st.sampled_from(values))],
    st.sampled_from(["/\n", " / remark, 'x\n", ",/\n\n", " 1 2 3 4\n", "\n/\r\n", ",,,,\n"]),
).map("".join)  # fmt: skip


@pytest.mark.parametrize("style", ["slash", "plain"])
def test_list_directed_records_rebuild_and_take_edits(compiled, style):
    schema, parses = compiled(LIST_SCHEMA.replace("STYLE", style)), []

    @given(records=st.lists(LIST_RECORDS, min_size=1, max_size=2), edit=st.data())
    def check(records, edit):
        try:
            tree = schema.parse(content := "".join(records).encode())
        except bytemap.ParseError:
            tree = None
        parses.append(tree is not None)
        assume(tree is not None)
        rebuilds_and_takes_an_edit(schema, content, tree, edit)

    check()
    assert sum(parses) > len(parses) / 2


def rebuilds_and_takes_an_edit(schema, content, tree, edit):
    assert schema.build(through_json(tree)) == content
    assert stripped(schema.parse(schema.build(stripped(tree)))) == stripped(tree)

    name, value = edit.draw(
        st.sampled_from(
            [
                ("number", None),
                ("number", 9),
                ("name", "O'K"),
                ("name", None),
                ("flag", True),
                ("reals", []),
                ("reals", [None, 2.5]),
                ("reals", [0.5, 3.0, 4.0]),
            ]
        )
    )
    tree["rows"][0][name] = value
    assert stripped(schema.parse(schema.build(tree))) == stripped(tree)

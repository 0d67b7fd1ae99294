"""Places, repeats, choices, parameters, links and byte order."""

import construct
import numpy as np
import pytest

import bytemap
from tests.support.design import STAR_LIST, STARS, record_schema
from tests.support.trees import plain, stripped, table_of, through_json


def assert_same_both_ways(schema, data, tree):
    parsed = schema.parse(data)
    assert plain(stripped(parsed)) == tree
    assert schema.build(through_json(parsed)) == data


def test_the_star_list(compiled):
    schema = compiled(STAR_LIST)
    stars = [
        {"NO": 1, "position": [1.0, 2.0], "magnitude": 1.23, "spare": bytes(4)},
        {"NO": 2, "position": [0.5, -0.5], "magnitude": None, "spare": b"\xde\xad\xbe\xef"},
        {"NO": 3, "position": [0.0, -0.0], "magnitude": -1.46, "spare": bytes(4)},
    ]
    assert_same_both_ways(schema, STARS, {"header": {"magic": "STAR", "total": 3}, "stars": stars})
    assert schema.build({"stars": stars}) == STARS


@pytest.mark.parametrize(
    ("tree", "message"),
    [
        (
            {"header": {"total": 2}, "stars": []},
            "found 0 records, expected 2; header.total is 2, so correct it",
        ),
        ({"stars": [{"N0": 1}]}, "star has no field 'N0'; did you mean 'NO'"),
        ({"stars": [{"position": [0, 0]}]}, r"stars\[0\].NO.*: found no value"),
        (
            {"stars": [{"NO": 1, "position": [0, 0, 0]}]},
            r"found shape \(3,\), expected shape \(2,\)",
        ),
        ({"header": {"magic": "MOON"}}, "found 'MOON', expected 'STAR'"),
        ({"stars": 5}, "expected a list of records"),
        ({"stars": [5]}, "expected the fields of a star record"),
        ({"byte_order": "big"}, "the format's only order"),
    ],
)
def test_a_tree_that_does_not_fit(compiled, tree, message):
    with pytest.raises(bytemap.BuildError, match=message):
        compiled(STAR_LIST).build(tree)


def test_gaps_and_leftovers_are_kept_and_only_if_they_hold_something(compiled):
    schema = compiled(
        record_schema(
            "a: {type: uint8}\nskip: {type: 2X}\nb: {type: uint16, word: 2}", "size: 8\ngaps: keep"
        )
    )
    tree = schema.parse(b"\1\0\0\0\0\2\0\0" + b"\1\0\7\0\0\2\x09\0")
    assert tree["rows"] == [{"a": 1, "b": 2}, {"a": 1, "b": 2, "_gaps": {"2": b"\7", "6": b"\x09"}}]
    stars = compiled(STAR_LIST)
    assert stars.parse(STARS + b"end")["_tail"] == b"end"
    assert stars.build(stars.parse(STARS + b"end")) == STARS + b"end"


def test_an_edit_of_one_bit_field_leaves_the_rest_of_its_word(compiled):
    schema = compiled(
        record_schema(
            "high: {type: uint8, bits: 6-7}\nlow: {type: int8, bits: 0-2}\nnext: {type: uint8, bits: 0-3}"
        )
    )
    tree = schema.parse(bytes([0b10_101_111, 0x09]))
    assert stripped(tree["rows"]) == [{"high": 2, "low": -1, "next": 9}]
    tree["rows"][0]["low"] = 2
    assert schema.build(tree) == bytes([0b10_101_010, 0x09])


@pytest.mark.parametrize(
    ("fields", "record", "data", "rows"),
    [
        (
            "n: {type: uint8}\ns: {type: text, size: n}",
            "",
            b"\2hi\0",
            [{"n": 2, "s": "hi"}, {"n": 0, "s": ""}],
        ),
        ("s: {type: text, size: to_nul}", "", b"ab\0\0c \0", [{"s": "ab"}, {"s": ""}, {"s": "c"}]),
        (
            "n: {type: uint8}\nrest: {type: bytes, size: to_end}",
            "size: n",
            b"\3ab\1",
            [{"n": 3, "rest": b"ab"}, {"n": 1, "rest": b""}],
        ),
        (
            "k: {type: bool}\nv: {type: int16, if: k}",
            "",
            b"\1\0\5\0",
            [{"k": True, "v": 5}, {"k": False, "v": None}],
        ),
        (
            "v: {type: int8, count: to_end}",
            "framing: fortran",
            b"\0\0\0\2\7\x08\0\0\0\2" + bytes(8),
            [{"v": [7, 8]}, {"v": []}],
        ),
        (
            "v: {type: int16}",
            "framing: fortran64",
            (bytes(7) + b"\2").join([b"", b"\0\7", b""]),
            [{"v": 7}],
        ),
    ],
)
def test_records_that_state_their_own_extent(compiled, fields, record, data, rows):
    schema = compiled(record_schema(fields, record))
    assert_same_both_ways(schema, data, {"rows": rows})
    unstated = [{name: value for name, value in row.items() if name != "n"} for row in rows]
    assert plain(stripped(schema.parse(schema.build({"rows": unstated})))) == {"rows": rows}
    assert len(table_of(schema, data)) == len(rows)


@pytest.mark.parametrize("data", [b"\0\0\0\2\0\7\0\0\0\3", b"\0\0\0\3\0\7\0\0\0\2"])
def test_a_fortran_record_with_a_wrong_length(compiled, data):
    schema = compiled(record_schema("v: {type: int16}", "framing: fortran"))
    for read in (schema.parse, lambda data: table_of(schema, data)):
        with pytest.raises(bytemap.ParseError, match="record 1"):
            read(data)


def test_a_fortran_record_must_have_the_size_that_it_states(compiled):
    schema = compiled(record_schema("bytes: {type: int16}", "framing: fortran\nsize: bytes"))
    assert_same_both_ways(schema, b"\0\0\0\2\0\2\0\0\0\2", {"rows": [{"bytes": 2}]})
    with pytest.raises(bytemap.ParseError, match="10 bytes with its lengths, expected 15"):
        schema.parse(b"\0\0\0\2\0\7\0\0\0\2")


@pytest.mark.parametrize("scale", ["-2", "-0.5"])
def test_zero_has_no_sign_under_a_negative_scale(compiled, scale):
    schema = compiled(record_schema(f"v: {{type: uint8, bits: 3, scale: {scale}, count: 2}}"))
    tree = schema.parse(b"\1\2")
    assert repr(tree["rows"][0]["v"].tolist()) == "[0.0, 0.0]"
    assert schema.build(tree) == b"\1\2"


@pytest.mark.parametrize("kind", ["vax_f", "ibm32", "float32", "int32, scale: 0.5"])
@pytest.mark.parametrize("item", ["00000000", "00800000", "02000201", "7fc00001"])
def test_a_missing_item_of_a_counted_array_comes_back_through_json(compiled, kind, item):
    schema = compiled(
        record_schema(f"n: {{type: int8}}\nv: {{type: {kind}, missing: 0, count: n}}")
    )
    data = bytes.fromhex(f"03 41100000 {item} 00000000")
    assert schema.build(through_json(schema.parse(data))) == data


def test_a_whole_record_is_not_taken_for_another_kind_with_its_mark_left_out(compiled):
    schema = compiled(
        """
        format: marks
        records:
          marked: {line: 3, fields: {mark: {type: A1, const: M}, n: {type: I2}}}
          other: {line: 3, fields: {n: {cols: 2-3, type: I2}}}
        file:
          rows: {choose: {marked: item.mark == "M", other: otherwise}, count: to_end}
        """
    )
    assert_same_both_ways(schema, b"M12\n 34\n", {"rows": [{"mark": "M", "n": 12}, {"n": 34}]})


MARKED = """
format: marked
byte_order: {from: header.mark, default: big}
records:
  header:
    fields:
      mark:  {type: A2, marks: {big: MM, little: II}}
      first: {type: uint16}
  link:
    fields:
      following: {type: uint8, default: 0}
      value:     {type: int16}
file:
  header: {type: header}
  links:  {type: link, at: header.first, next: item.following, until: item.following == 0}
"""


def test_a_marker_gives_the_byte_order_and_follows_it(compiled):
    schema = compiled(MARKED)
    tree = schema.parse(b"II\7\0" + b"\0\2\0" + b"\4\1\0")
    assert (tree["byte_order"], [link["value"] for link in tree["links"]]) == ("little", [1, 2])
    assert schema.build(tree | {"byte_order": "big"}) == b"MM\0\7" + b"\0\0\2" + b"\4\0\1"


def test_a_linked_list_is_placed_and_linked_on_build(compiled):
    built = compiled(MARKED).build({"links": [{"value": 1}, {"value": 2}, {"value": 3}]})
    assert built == b"MM\0\4" + b"\7\0\1" + b"\x0a\0\2" + b"\0\0\3"


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"MM\0\4\4\0\1", "leads back to an earlier record"),
        (b"MM\0\4\x63\0\1", "is 99, past the end of the file"),
    ],
)
def test_a_broken_link(compiled, data, message):
    with pytest.raises(bytemap.ParseError, match=message):
        compiled(MARKED).parse(data)
    assert len(compiled(MARKED).parse(data, lenient=True)["links"]) == 1


def test_blocks_that_would_overwrite_each_other_are_refused(compiled):
    with pytest.raises(bytemap.BuildError, match="already hold something else"):
        compiled(MARKED).build(
            {"header": {"first": 8}, "links": [{"following": 9, "value": 1}, {"value": 2}]}
        )


@pytest.mark.parametrize("nd", [0, 3, 124])
@pytest.mark.parametrize("order", ["big", "little"])
def test_a_daf_of_any_shape_is_built_from_its_arrays_alone(nd, order):
    ni, schema = 2 if nd == 124 else 5, bytemap.load_schema("daf")
    summary = {"doubles": np.arange(nd), "integers": np.arange(ni - 2), "elements": [1.5, 2.5]}
    record = {"summaries": [summary], "names": ["A"]}
    tree = schema.parse(schema.build({"byte_order": order, "summary_records": [record] * 3}))
    head, records = tree["file_record"], tree["summary_records"]
    assert [head[name] for name in ("nd", "ni", "first_summary", "last_summary")] == [nd, ni, 2, 8]
    assert [(each["previous"], each["next"]) for each in records] == [(0, 5), (2, 8), (5, 0)]
    assert (records[2]["summaries"][0]["begin"], head["free_address"]) == (9 * 128 + 1, 9 * 128 + 3)


MIXED = """
format: mixed
byte_order: big
records:
  pair:
    params: [n]
    fields:
      v:   {type: int8, count: n}
      sum: {value: 'v[0] + v[-1]'}
  small:
    fields:
      kind:  {type: uint8, codes: {1: small}}
      pairs: {type: pair, with: {n: 2}, count: 2}
      total: {value: 'pairs[0].sum + pairs[1].sum'}
  large:
    fields:
      kind:  {type: uint8}
      total: {type: int32}
file:
  rows: {count: to_end, choose: {small: item.kind == 1, large: item.kind == 2}}
"""
MIXED_DATA = b"\1\1\2\3\4" + b"\2\0\0\1\0" + b"\1\5\6\7\x08"


def test_a_mixed_run_gives_a_table_of_one_kind_or_of_all(compiled, tmp_path):
    schema = compiled(MIXED)
    assert [row["total"] for row in schema.parse(MIXED_DATA)["rows"]] == [10, 256, 26]
    assert plain(dict(table_of(schema, MIXED_DATA, "small", ["pairs"]).items())) == {
        "pairs.v": [[[1, 2], [3, 4]], [[5, 6], [7, 8]]],
        "pairs.sum": [[3, 7], [11, 15]],
    }
    whole = table_of(schema, MIXED_DATA, "rows")
    assert plain([whole["total"], whole["pairs.sum"]]) == [
        [10, 256, 26],
        [[3, 7], [None, None], [11, 15]],
    ]
    bytemap.write_table(whole, tmp_path / "again", schema)
    assert (tmp_path / "again").read_bytes() == MIXED_DATA
    with pytest.raises(bytemap.RequestError, match=r"small \(2\), large \(1\), or rows for all"):
        table_of(schema, MIXED_DATA)


def test_a_record_of_no_kind(compiled):
    schema, data = compiled(MIXED), MIXED_DATA.replace(b"\2\0\0", b"\3\0\0")
    for read in (schema.parse, lambda data: table_of(schema, data, "small")):
        with pytest.raises(
            bytemap.ParseError, match=r"record 2, .*offset 5: found kind 3, expected small"
        ):
            read(data)
    assert (
        len(schema.parse(data, lenient=True)["rows"])
        == len(table_of(schema, data, "rows", lenient=True))
        == 2
    )
    with pytest.raises(bytemap.BuildError, match="found kind 3"):
        schema.build({"rows": [{"kind": 3}]})


def test_a_choice_may_index_an_array_of_the_enclosing_record(compiled):
    text = MIXED.replace("file:", "file:\n  kinds: {type: uint8, count: 2}")
    schema = compiled(text.replace("small: item.kind == 1", "small: 'item.kind == kinds[1]'"))
    assert table_of(schema, b"\0\1" + MIXED_DATA, "small")["total"].tolist() == [10, 26]


def test_a_code_may_be_given_by_its_name(compiled):
    assert (
        compiled(MIXED).build(
            {"rows": [{"kind": "small", "pairs": [{"v": [1, 2]}, {"v": [3, 4]}]}]}
        )
        == MIXED_DATA[:5]
    )


def test_records_and_codes_are_shared_between_schemas(tmp_path):
    (tmp_path / "mixed.yaml").write_text(MIXED)
    fields = "all: {include: mixed.large}\nother: {like: mixed.small.kind}\none: {type: mixed.pair, with: {n: 1}}"
    (tmp_path / "user.yaml").write_text(
        record_schema(fields, schema="byte_order: little\nimport: mixed")
    )
    table = table_of(bytemap.load_schema(tmp_path / "user.yaml"), b"\2\7\0\0\0\1\4")
    assert (table["total"][0], table.code_names("other")[0], table["one.sum"][0]) == (7, "small", 8)


def test_a_record_is_a_construct_that_nests_in_others(compiled):
    star = compiled(STAR_LIST).construct("star")
    outer = construct.Struct(
        "magic" / construct.Bytes(4), "n" / construct.Int32ul, "stars" / star[construct.this.n]
    )
    assert isinstance(star, construct.Construct) and star.sizeof() == 24
    assert [each["magnitude"] for each in outer.parse(STARS).stars] == [1.23, None, -1.46]
    assert outer.build(outer.parse(STARS)) == STARS
    assert plain(compiled(MIXED).construct("pair", n=3).parse(b"\1\2\3")) == {
        "v": [1, 2, 3],
        "sum": 4,
    }
    targets = bytemap.load_schema("toss").construct("target")[2]
    assert targets.build(targets.parse(b"1,'A',\n8/\n2,'B',8/\n")) == b"1,'A',\n8/\n2,'B',8/\n"


def test_a_record_whose_values_would_make_it_another_kind_names_its_own(compiled):
    schema = compiled("""
format: two-places
byte_order: big
records:
  first:
    fields:
      mark: {type: uint8}
      rest: {type: uint8}
  second:
    fields:
      rest: {type: uint8}
      mark: {type: uint8}
file:
  rows: {choose: {first: item.mark == 1, second: otherwise}, count: to_end}
""")
    data = bytes([1, 5, 5, 2, 5, 1])
    tree = schema.parse(data)
    assert [row.get("_record") for row in tree["rows"]] == [None, None, "second"]
    assert schema.build(through_json(tree)) == data


def test_a_choice_may_look_at_an_inner_field_that_is_left_out(samples):
    schema = bytemap.load_schema("tle")
    first = schema.parse((samples / "sample.tle").read_bytes())["sets"][0]
    with pytest.raises(bytemap.BuildError, match=r"sets\[0\]"):
        schema.build({"sets": [first | {"title": {}}]})


def test_derived_bytes_are_text_in_a_table(compiled, tmp_path):
    schema = compiled(record_schema("a: {type: bytes, size: 2}\nb: {value: a}"))
    (tmp_path / "file").write_bytes(b"1 \xff\1")
    assert bytemap.read_table(tmp_path / "file", schema)["b"].tolist() == ["1 ", "\xff\1"]


def test_an_item_of_an_array_is_not_taken_for_a_record(compiled):
    schema = compiled(record_schema("grid: {type: uint8, count: [3, 2], max: 9}"))
    with pytest.raises(bytemap.ParseError, match=r"^record 1, rows\[0\].grid\[2\]\[1\]"):
        schema.parse(bytes([0, 0, 0, 0, 0, 10]))

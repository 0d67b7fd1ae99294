"""A text file reads the same in every form that it is saved in, and rebuilds as it was."""

import contextlib
import gzip
import itertools

import pytest

import bytemap
from tests.support.design import TIDE_CARDS, record_schema
from tests.support.trees import plain, stripped, table_of, through_json


def trimmed(text):
    return "".join(line.rstrip() + "\n" for line in text.splitlines())


FORMS = {
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "mixed line ends": lambda text: text.replace("\n", "\r\n", 2).encode(),
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "trimmed": lambda text: trimmed(text).encode(),
    "trimmed, no final newline": lambda text: trimmed(text).rstrip().encode(),
    "padded": lambda text: text.replace("\n", "  \t \n").encode(),
    "blank lines": lambda text: ("\n \n" + text.replace("\n", "\n\n", 2) + "  \n\f\n").encode(),
    "no final newline": lambda text: text[:-1].encode(),
    "dos end": lambda text: text.encode() + b"\x1a",
    "dos end on the last line": lambda text: text[:-1].encode() + b"\x1a\x1a",
    "ebcdic": lambda text: text.replace("\n", "\x85").encode("cp037"),
    "gzip": lambda text: gzip.compress(text.encode()),
}
CARD_FORMS = {
    "no line ends": lambda text: text.replace("\n", "").encode(),
    "one line end": lambda text: text.replace("\n", "").encode() + b"\r\n",
    "blank cards": lambda text: text.replace("\n", " " * 80).encode(),
    "ebcdic cards": lambda text: text.replace("\n", "").encode("cp037"),
}
FILES = {
    "sample_deck.txt": "cards",
    "sample_observations.txt": "lines",
    "sample_targets.cat": "targets",
    "sample.tle": "sets",
}


@pytest.mark.parametrize(
    ("name", "form"),
    [(name, form) for name in FILES for form in FORMS]
    + [(name, form) for name in list(FILES)[:2] for form in CARD_FORMS],
)
def test_a_form_gives_the_same_values_and_rebuilds_as_it_was(samples, tmp_path, name, form):
    data = (FORMS | CARD_FORMS)[form]((samples / name).read_text())
    (tmp_path / "saved").write_bytes(data)
    with bytemap.open(samples / name) as clean, bytemap.open(tmp_path / "saved") as saved:
        assert saved.schema is clean.schema
        assert plain(dict(saved.table(FILES[name]).items())) == plain(
            dict(clean.table(FILES[name]).items())
        )
        tree = saved.schema.parse(data)
        assert plain(stripped(tree)) == plain(stripped(clean.schema.parse(clean.data)))
        assert saved.schema.build(through_json(tree)) == saved.data


@pytest.mark.parametrize("encoding", ["utf-8", "latin-1", "utf-16"])
def test_columns_count_characters(compiled, encoding):
    schema, data = compiled(TIDE_CARDS), "MALMÖ 65 01.250\nÅÄÖÅÄÖ66  -1250\n".encode(encoding)
    assert plain(dict(table_of(schema, data).items())) == {
        "station": ["MALMÖ", "ÅÄÖÅÄÖ"],
        "year": [65, 66],
        "height": [1.25, -1.25],
    }
    assert schema.build(schema.parse(data)) == data


def test_unnamed_columns_stay_as_they_are_through_an_edit(compiled):
    schema = compiled(TIDE_CARDS)
    tree = schema.parse(b"DOVER 65*001250   a remark")
    assert tree["cards"][0]["_gaps"] == {"8": "*", "18": "a remark"}
    tree["cards"][0]["year"] = 66
    tree["cards"].append({"station": "NEW", "height": 0.5})
    assert (
        schema.build(tree) == b"DOVER 66*001250   a remark\n" + b"NEW       0.500".ljust(80) + b"\n"
    )


@pytest.mark.parametrize("title", ["TIDE GAUGE READINGS OF 1965", "# made up readings"])
def test_a_title_is_named_as_such_and_the_lenient_mode_passes_over_it(compiled, title):
    schema, data = compiled(TIDE_CARDS), f"{title}\nDOVER 65 01.250\n".encode()
    with pytest.raises(bytemap.ParseError, match=r"line 1, .*a title or a comment"):
        schema.parse(data)
    assert [card["year"] for card in schema.parse(data, lenient=True)["cards"]] == [65]
    assert table_of(schema, data, lenient=True)["year"].tolist() == [65]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (
            "DOVER 65 01.250".ljust(80) + "X",
            "column 81: found 'X', expected nothing after column 80",
        ),
        ("DOVER\t65\t1.25", "holds a tab"),
    ],
)
def test_a_line_that_does_not_fit_the_columns(compiled, line, message):
    schema, data = compiled(TIDE_CARDS), f"DOVER 65 01.250\n{line}\n".encode()
    for read in (schema.parse, lambda data: table_of(schema, data)):
        with pytest.raises(bytemap.ParseError, match=f"line 2, .*{message}"):
            read(data)


@pytest.mark.parametrize(
    ("station", "message"), [("", "a blank line is no record"), ("A\nB", "text on one line")]
)
def test_a_card_that_would_not_read_back_is_refused(compiled, tmp_path, station, message):
    schema = compiled(TIDE_CARDS)
    with pytest.raises(bytemap.BuildError, match=message):
        schema.build({"cards": [{"station": station}]})
    with pytest.raises(bytemap.BuildError, match=message):
        bytemap.write_table({"station": [station]}, tmp_path / "deck", schema)


@pytest.mark.parametrize(
    ("name", "sample", "run"),
    [
        ("ngsp", "sample_deck.txt", "cards"),
        ("mpc80", "sample_observations.txt", "lines"),
        ("text-kernel", "sample.tpc", "lines"),
        ("toss", "sample_targets.cat", "targets"),
    ],
)
def test_a_wiped_line_is_a_fault_but_closing_nuls_are_padding(samples, tmp_path, name, sample, run):
    schema, data = bytemap.load_schema(name), (samples / sample).read_bytes()
    assert schema.build(schema.parse(data + bytes(100))) == data + bytes(100)
    first, _, rest = data.split(b"\n", 2)
    (tmp_path / "wiped").write_bytes(wiped := b"\n".join([first, bytes(80), rest]))
    with pytest.raises(bytemap.ParseError, match="line 2"):
        schema.parse(wiped)
    with pytest.raises(bytemap.ParseError, match="line 2"):
        bytemap.read_table(tmp_path / "wiped", name, run)
    with pytest.raises(bytemap.ParseError):
        schema.parse(b"\1\2\3\n")


@pytest.mark.parametrize("end", [b"\n", b"\r\n", b""])
def test_a_deck_too_long_to_index_in_memory(compiled, tmp_path, end):
    schema = compiled(
        "format: n\nrecords: {card: {line: 7, fields: {n: {cols: 1-7, type: I7}}}}\n"
        "file: {cards: {type: card, count: to_end}}"
    )
    lines = [b"%7d" % number for number in range(600_000)]
    (tmp_path / "deck").write_bytes(end.join(lines) + end)
    assert bytemap.read_table(tmp_path / "deck", schema)["n"].tolist() == list(range(600_000))
    (tmp_path / "deck").write_bytes(end.join([*lines, b"      x"]) + end)
    with pytest.raises(bytemap.ParseError, match="line 600001, columns 1-7"):
        bytemap.read_table(tmp_path / "deck", schema)


def test_a_count_on_a_header_line_is_worked_out(compiled):
    text = record_schema("x: {type: F4.1}", "line: 4").replace("to_end", "head.n")
    text = text.replace(
        "file:", "  head: {line: 2, fields: {n: {type: I2}}}\nfile:\n  head: {type: head}"
    )
    schema = compiled(text)
    assert schema.build({"rows": [{"x": 1.5}, {"x": -2}]}) == b" 2\n 1.5\n-2.0\n"
    with pytest.raises(
        bytemap.ParseError, match=r"line 3: found '-2\.0', expected the end of the file"
    ):
        schema.parse(b" 1\n 1.5\n-2.0\n")


def test_a_missing_slash_is_reported_at_the_record_that_lacks_it():
    with pytest.raises(
        bytemap.ParseError, match=r"record 2, .*line 2: .*no closing slash, so it runs into line 3"
    ):
        bytemap.load_schema("toss").parse(b"1,'A',1/\n2,'B',1\n3,'C',1/\n")


def test_an_edit_of_a_list_directed_value_keeps_the_rest_of_its_line():
    schema = bytemap.load_schema("toss")
    tree = schema.parse(b"  7 'STAR',  3,  051260., 2*0./ a remark\n")
    tree["targets"][0]["name"] = "O'NEIL"
    tree["targets"][0]["data"][2] = 1.5
    assert schema.build(tree) == b"  7 'O''NEIL',  3,  051260., 0., 1.5/ a remark\n"


@pytest.mark.parametrize("kind", ["plain", "slash"])
@pytest.mark.parametrize(
    "fields",
    [
        "b: {type: int8, count: 2}",
        "b: {type: int8, count: 2}\nc: {type: int8}",
        "a: {type: int8}\nb: {type: int8, count: 1}\nc: {type: int8, max_count: 2}",
    ],
)
def test_every_short_list_of_nulls_and_repeats_rebuilds(compiled, kind, fields):
    schema, parsed = compiled(record_schema(fields, f"list: {kind}")), 0
    for parts in itertools.product(["2", ",", " ", "/", "2*", "\n"], repeat=4):
        data = "".join(parts).encode() + b"\n"
        with contextlib.suppress(bytemap.ParseError):
            assert schema.build(schema.parse(data)) == data
            parsed += 1
    assert parsed > 100

"""The three kinds of label as text: what is read from them, and that no input crashes a parser."""

import os
import random

import pytest

import bytemap
from bytemap.errors import collecting_warnings
from bytemap.importers.odl import parse_odl
from bytemap.importers.pds4 import parse_xml
from tests.support.labels import EXAMPLES, write_files

MUTATIONS = int(os.environ.get("BYTEMAP_MUTATIONS", 60))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("A = 1 b = -2.5E3\r\nC=16#FF#", {"A": 1, "B": -2500.0, "C": 255}),
        ("A = \"007\"\nB = 007\nC = 'N/A'", {"A": "007", "B": 7, "C": "N/A"}),
        ("A = 3 <KM/S>", {"A": {"value": 3, "units": "KM/S"}}),
        ('A = ((1, 2), {X, "y, z"},\n 4)', {"A": [[1, 2], ["X", "y, z"], 4]}),
        ('A = "two\n   lines\nEND\n"\nB = 1', {"A": "two\nlines\nEND", "B": 1}),
        ('A = "the "inner" word"\nB = 1', {"A": 'the "inner" word', "B": 1}),
        ("/* open\nA = 1 /* shut */\n/* two\nlines */ B = X/* c */", {"A": 1, "B": "X"}),
        ("A = KM PER S\nB =\nC =\n  2", {"A": "KM PER S", "B": "", "C": 2}),
        ("A = 1\nA = 2\nEND\n\0\xff = (", {"A": [1, 2]}),
        ("CCSD3ZF0000100000001NJPL3IF0PDSX00000001\nA = 1", {"A": 1}),
        ("OBJECT = T\nGROUP = G\nN:A = 1\nEND_GROUP\nEND_OBJECT\nEND", {"T": {"G": {"N:A": 1}}}),
        ('T = 2001-032T12:00:00.5Z\n^P = ("F", 3)', {"T": "2001-032T12:00:00.5Z", "^P": ["F", 3]}),
    ],
)
def test_odl_statements(text, expected):
    label, skipped = parse_odl(text.encode("latin-1"), "x.lbl")
    assert (label.plain(), skipped) == (expected, [])


def test_a_line_that_is_no_statement_is_reported():
    label, skipped = parse_odl(b"A = 1\nstray words\nB = 2", "x.lbl")
    assert label.plain() == {"A": 1, "B": 2}
    assert list(map(str, skipped)) == [
        "x.lbl: line 2: found 'stray words', expected KEYWORD = value"
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('A = 1\nB = "open', "line 2: the quoted text that starts here is not closed"),
        ("A = (1, 2\nB = 3", "a list is not closed"),
        ("OBJECT = T\nA = 1", "ends inside T"),
        ("A = " + "(" * 5000, "nested more than 40 deep"),
        ("OBJECT = T\n" * 5000, "nested more than 40 deep"),
    ],
    ids=range(5),
)
def test_broken_odl(text, message):
    with pytest.raises(bytemap.ParseError, match=message):
        parse_odl(text.encode(), "x.lbl")


@pytest.mark.parametrize(
    "text",
    [
        '<!DOCTYPE a [<!ENTITY e "x">]><a><b>&e;</b></a>',
        '<!DOCTYPE a [<!ENTITY e SYSTEM "other.txt">]><a><b>&e;</b></a>',
        '<!DOCTYPE a SYSTEM "other.dtd"><a><b>&e;</b></a>',
    ],
)
def test_xml_entities_are_refused(text):
    with pytest.raises(bytemap.ParseError, match="XML entity"):
        parse_xml(text.encode(), "x.xml")


def test_xml_keeps_text_and_units():
    text = b'<p:a xmlns:p="x"><v>1.0</v><p:n unit="byte">4</p:n><v>&lt;</v></p:a>'
    assert parse_xml(text, "x").plain() == {"v": ["1.0", "<"], "n": {"value": 4, "units": "byte"}}


def test_xml_follows_a_code_page_that_it_declares():
    text = '<?xml version="1.0" encoding="windows-1251"?><a><b>Юля</b></a>'
    assert parse_xml(text.encode("cp1251"), "x").plain() == {"b": "Юля"}


def mutated(data, chance):
    words = [b"0", b"-1", b"1", b"2", b"99999999999", b"1e999", b"N/A", b"", b"(1,2)", b"16#F#"]
    words += [b'"', b"(", b"<", b"\n", b"=", b"\0", b"\xff", b"..", b"9" * 5000]
    for _ in range(chance.randint(1, 3)):
        data = data or b" "
        start, kind = chance.randrange(len(data)), chance.random()
        if kind < 0.5:
            digits = [n for n, each in enumerate(data) if each in b"0123456789"]
            start = chance.choice(digits or [start])
            data = data[:start] + chance.choice(words) + data[start + 1 :]
        elif kind < 0.8:
            lines = data.splitlines(keepends=True)
            lines[chance.randrange(len(lines))] = chance.choice([b"", chance.choice(lines)])
            data = b"".join(lines)
        else:
            data = data[:start] + chance.choice(words) + data[start + chance.randrange(9) :]
    return data


@pytest.mark.parametrize("kind", EXAMPLES)
def test_a_mutated_product_gives_values_or_an_error(kind, tmp_path):
    files, chance, read = EXAMPLES[kind], random.Random(kind), 0
    for _ in range(MUTATIONS):
        name = chance.choice([next(iter(files))] * 3 + list(files))
        path = write_files(tmp_path, files | {name: mutated(files[name], chance)})
        try:
            with collecting_warnings(), bytemap.open(path) as product:
                product.check(lambda _: None)
                for each in product.objects if hasattr(product, "label") else ():
                    (product.table if product.described(each).is_table else product.array)(each)
                    read += 1
        except bytemap.Error:
            continue
    assert read

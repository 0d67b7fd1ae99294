"""The decimal and transfer forms, with CSPICE's own converters as the judge."""

import collections
import random

import numpy as np
import pytest

import bytemap
from bytemap.formats.daf.editing import create_daf
from tests.support.spice import (
    arrays_in_bytemap,
    arrays_in_spice,
    binary_by_spice,
    comments_in_spice,
)

DECIMAL = """\
 'NAIF/DAF'
 2 6
 'A FILE'
 1
 'AN ARRAY'
 0. 100.
 -18 2 14 99
 4
 1.5 1.5 1.0E-100
 150.
 0
 'AN ARRAY'
 0
 'A FILE'
"""
TRANSFER = """\
DAFETF NAIF DAF ENCODED TRANSFER FILE
'DAF/SPK '
'2'
'6'
'A FILE'
BEGIN_ARRAY 1 4
'AN ARRAY'
'0^0'
'64^2'
'-7D64'
'2'
'E'
'63'
4
'1^1'
'-FF^2'
'8^-1'
'+01^12'
END_ARRAY 1 4
TOTAL_ARRAYS 1
"""
DAMAGE = [b"", b"\n", b"\0", b"'", b",,", b"/", b"9", b"0", b"*", b"-", b" "]
COMMENTS = " ~NAIF/SPC BEGIN COMMENTS~\none\n\n  café\n ~NAIF/SPC END COMMENTS~\n"


def warnings_of(file):
    diagnostics = []
    file.check(diagnostics.append)
    assert all(each.is_warning for each in diagnostics)
    return [str(each.error) for each in diagnostics]


def test_real_text_files_hold_what_spice_makes_of_them(shared, tmp_path):
    paths = [*(shared / "corpus/spice").glob("old_text/*"), *shared.glob("corpus/spice/transfer/*")]
    assert len(paths) == 17
    for path in paths:
        theirs = arrays_in_spice(binary_by_spice(path, tmp_path / f"{path.name}.theirs"))
        bytemap.convert(path, ours := tmp_path / f"{path.name}.ours", byte_order="big")
        file = bytemap.open(path)
        assert arrays_in_bytemap(path) == arrays_in_spice(ours) == theirs, path
        assert file.kind == ("SPK" if path.suffix.endswith("sp") else "CK")
        assert comments_in_spice(ours).split() == file.comments.split()


def test_real_transfer_files_come_back_byte_for_byte(shared, tmp_path):
    for path in shared.glob("corpus/spice/transfer/*"):
        bytemap.convert(path, binary := tmp_path / f"{path.name}.bin")
        bytemap.convert(binary, tmp_path / path.name)
        assert (tmp_path / path.name).read_bytes() == path.read_bytes(), path


def test_every_direction_keeps_arrays_and_comments(shared, tmp_path):
    source = shared / "corpus/spice/spk/mro_psp60.big.bsp"
    arrays, comments = arrays_in_spice(source), comments_in_spice(source)
    forms = {"bsp": "binary", "tsp": "decimal", "xsp": "transfer", "sfdu": "SFDU"}
    for first in forms:
        bytemap.convert(source, middle := tmp_path / f"a.{first}")
        for second, form in forms.items():
            bytemap.convert(middle, last := tmp_path / f"{first}-{second}", to=second)
            file = bytemap.open(last)
            assert (arrays_in_bytemap(last), file.comments, file.form) == (arrays, comments, form)


@pytest.mark.parametrize("name", ["de441-1969.bsp", "mar022-1.bsp", "spherex.bsp"])
def test_spice_reads_a_file_in_the_other_byte_order(name, shared, tmp_path):
    source = shared / "corpus/spice/spk" / name
    other = {"big": "little", "little": "big"}[bytemap.open(source).byte_order]
    bytemap.convert(source, tmp_path / name, byte_order=other)
    assert bytemap.open(tmp_path / name).byte_order == other
    assert arrays_in_spice(tmp_path / name) == arrays_in_bytemap(source)


@pytest.mark.parametrize("suffix", ["tsp", "xsp"])
def test_spice_reads_every_double_and_name_unchanged(suffix, tmp_path):
    bits = np.random.default_rng(0).integers(0, 2**64, 3000, np.uint64).view(float)
    ordinary = bits[(abs(bits) > 1e-290) & (abs(bits) < 1e290)]
    doubles = np.concatenate([ordinary, [0.0, 1 / 3, 16.0, 1 / 16, 2.0**64, 1e23]])
    with create_daf(source := tmp_path / "file", id_word="DAF/SPK", internal_name="O'HARE") as new:
        new.add("O'NEIL", doubles[:2], [-(2**31) + 1, 2**31 - 1, 0, -1], doubles)
        new.add("'" * 40, [0, 0], [0] * 4, np.arange(1024.0))
        new.add("", [0, 0], [0] * 4, np.arange(100.0))
    bytemap.convert(source, text := tmp_path / f"file.{suffix}")
    assert arrays_in_bytemap(text) == arrays_in_spice(source)
    assert arrays_in_spice(binary_by_spice(text, tmp_path / "theirs")) == arrays_in_spice(source)
    assert bytemap.open(text).contents.internal_name == "O'HARE"


@pytest.mark.parametrize("suffix", ["tsp", "xsp"])
def test_the_extreme_doubles_survive_and_nan_is_refused(suffix, tmp_path):
    with create_daf(source := tmp_path / "file") as new:
        new.add(
            "", [0, 0], [0] * 4, [-0.0, 5e-324, 2.2250738585072014e-308, -1.7976931348623157e308]
        )
    bytemap.convert(source, tmp_path / f"a.{suffix}")
    assert arrays_in_bytemap(tmp_path / f"a.{suffix}") == arrays_in_spice(source)
    with create_daf(source, overwrite=True) as new:
        new.add("", [0, 0], [0] * 4, [1, np.nan])
    with pytest.raises(bytemap.BuildError, match=r"arrays\[0\].elements: found NaN"):
        bytemap.convert(source, tmp_path / f"b.{suffix}")
    assert not (tmp_path / f"b.{suffix}").exists()


def test_what_spice_wrote(shared):
    file = bytemap.open(shared / "reference/daf_tiny/tiny_spcb2a.txt")
    assert file.comments == "first line\n\nthird line\n"
    assert file.arrays[0].elements[2:7].tolist() == [0.333333333, -2e-30, 314159265, 0, 1e100]


def test_hexadecimal_numbers(opened):
    (array,) = opened(TRANSFER).arrays
    assert (array.doubles, array.integers) == ((0, 100), (-32100, 2, 14, 99))
    assert array.elements.tolist() == [1, -255, 1 / 32, 2**64]


@pytest.mark.parametrize(
    ("old", "new", "warning"),
    [
        ("NAIF/DAF", "NAIF/NIP", None),
        ("2 6", "2\n\n\n 6", None),
        ("1.5 1.5 ", "2*1.5,", None),
        ("1.0E-100", "1.0-100", None),
        ("150.", "1.5D2", None),
        (" 4\n 1.5 1.5", " 1\n1.5\n3\n\t1.5", None),
        ("14 99", "14 99 385 388", "'385 388' is not read"),
        ("150.", "150. 7", "'7' is not read"),
        (" 'NAIF", "*** BEGIN ARRAY FILE ***\n 'NAIF", "line 2: the text before"),
        (" 0\n 'A FILE'\n", " 0\n 'A FILE'\n*** END ***", "line 15: the text from this line"),
    ],
)
def test_the_liberties_of_list_directed_input(old, new, warning, opened):
    file = opened(DECIMAL.replace(old, new))
    (array,) = file.arrays
    assert (array.name, array.doubles, array.integers) == ("AN ARRAY", (0, 100), (-18, 2, 14, 99))
    assert array.elements.tolist() == [1.5, 1.5, 1e-100, 150]
    assert [warning in each for each in warnings_of(file)] == ([True] if warning else [])


@pytest.mark.parametrize("text", [DECIMAL, TRANSFER])
def test_an_apostrophe_that_spice_did_not_double(text, opened):
    assert opened(text.replace("AN ARRAY", "O'NEIL".ljust(40))).arrays[0].name == "O'NEIL"


@pytest.mark.parametrize("text", [DECIMAL, TRANSFER])
@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.replace("\n", "\r\n").encode() + b"\x1a",
        lambda text: text.replace("\n", "\r").encode("latin-1"),
        lambda text: text.rstrip().encode("utf-8-sig"),
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: text.encode("utf-16-be"),
        lambda text: text.replace("'\n", "'   \n").encode(),
        lambda text: text.replace("\n", "\x85").encode("cp037"),
    ],
)
def test_the_ways_that_text_is_saved(text, save, opened):
    clean = opened(text).arrays[0].elements.tolist()
    file = opened(save(text + COMMENTS))
    assert (file.arrays[0].elements.tolist(), file.comments) == (clean, "one\n\n  café\n")


@pytest.mark.parametrize(
    ("text", "old", "new", "message"),
    [
        (DECIMAL, "0\n 'AN ARRAY'", "0\n 'OTHER'", "line 12: found 'OTHER', expected the name"),
        (DECIMAL, "0\n 'A FILE'", "0\n 'B'", "line 14: found 'B', expected the name 'A FILE'"),
        (DECIMAL, "150.", "15x.", "line 10, column 2: found '15x.'"),
        (DECIMAL, "150.", "1E999", "line 10"),
        (DECIMAL, "1.5 1.5", "1.5,,", "line 9: found a null value"),
        (DECIMAL, "2 6", "200 6", "line 2: found ND = 200"),
        (DECIMAL, " 4\n", " 999999999\n999999999*0\n", "line 9: the file describes too many empty"),
        (
            DECIMAL,
            " 4\n",
            " 1024\n1024*0\n" * 200 + " 4\n",
            "too many empty items for its size",
        ),
        (DECIMAL + COMMENTS, " ~NAIF/SPC END", "", "expected ~NAIF/SPC END COMMENTS~"),
        (TRANSFER, "'-FF^2'", "'-FG^2'", "line 16, column 1: found \"'-FG^2'\""),
        (TRANSFER, "'-FF^2'", "'1^FFF'", "line 16"),
        (TRANSFER, "'E'", "'FFFFFFFF'", "line 12"),
        (TRANSFER, "BEGIN_ARRAY 1 4", "BEGIN_ARRAY 1 3", "line 14: found a group of 4"),
        (TRANSFER, "BEGIN_ARRAY 1 4", "BEGIN_ARRAY 1 5", "line 19: found the end of the array"),
        (TRANSFER, "BEGIN_ARRAY 1 4", "BEGIN_ARRAY x 4", "line 6, column 13: found 'x'"),
        (TRANSFER, "END_ARRAY 1", "END_ARRAY 2", "line 19"),
        (TRANSFER, "ARRAYS 1", "ARRAYS 2", "line 20: found a total of 2"),
    ],
    ids=range(17),
)
def test_a_fault_is_placed(text, old, new, message, opened):
    with pytest.raises(bytemap.ParseError) as caught:
        opened(text.replace(old, new))
    assert message in str(caught.value) and caught.value.file


def test_an_id_word_that_is_too_long_marks_no_daf(opened):
    with pytest.raises(bytemap.FormatError, match="no format that bytemap knows"):
        opened(DECIMAL.replace("NAIF/DAF", "DAF/LONGER"))


def test_lenient_reading_keeps_the_arrays_before_a_fault(opened):
    file = opened(TRANSFER.replace("TOTAL_ARRAYS 1", "BEGIN_ARRAY 2 1"), lenient=True)
    assert (len(file.arrays), [fault.path for fault in file.faults]) == (1, [("arrays", 1, "name")])


def test_comments_that_quote_other_forms_mislead_nothing(tmp_path):
    comments = COMMENTS + DECIMAL + TRANSFER + "\\begindata\nCCSD1Z00000100000835\n"
    with create_daf(source := tmp_path / "file", id_word="DAF/SPK", comments=comments):
        pass
    for suffix, form in {
        "bsp": "binary",
        "tsp": "decimal",
        "xsp": "transfer",
        "sfdu": "SFDU",
    }.items():
        bytemap.convert(source, tmp_path / f"file.{suffix}")
        file = bytemap.open(tmp_path / f"file.{suffix}")
        assert (file.form, file.comments, file.arrays) == (form, comments, ())


@pytest.mark.parametrize("suffix", ["tsp", "xsp", "sfdu"])
def test_each_file_command_takes_a_text_form_under_any_name(suffix, run, samples, tmp_path):
    assert (
        run("convert", samples / "sample.bsp", path := tmp_path / "x.gz", "--to", suffix).exit_code
        == 0
    )
    assert run("check", path).stdout == f"{path}: daf, ok\n"
    assert "-902" in run("info", path).stdout
    assert "MADE-UP MOONLET" in run("dump", path, "--schema", "daf").stdout
    assert run("convert", path, tmp_path / "back.bsp").exit_code == 0
    assert arrays_in_spice(tmp_path / "back.bsp") == arrays_in_spice(samples / "sample.bsp")


def test_another_format_is_not_written_as_a_daf(samples, tmp_path):
    with pytest.raises(bytemap.Error, match="only a DAF converts"):
        bytemap.convert(samples / "sample.tpc", tmp_path / "file.tsp")


@pytest.mark.parametrize(
    ("pattern", "schema"),
    [
        ("old_text/cook_02.tc", "daf-decimal"),
        ("old_text/cook_02.tc", "daf-text"),
        ("transfer/*", "daf-transfer"),
    ],
)
def test_real_files_rebuild_byte_for_byte_by_their_own_schema(shared, pattern, schema, tmp_path):
    sources = list(shared.glob(f"corpus/spice/{pattern}"))
    assert sources
    for source in sources:
        bytemap.convert(source, tmp_path / "dump.json", schema=schema, overwrite=True)
        bytemap.convert(tmp_path / "dump.json", again := tmp_path / source.name)
        assert again.read_bytes() == source.read_bytes()


@pytest.mark.parametrize("suffix", ["tsp", "xsp", "sfdu"])
def test_a_damaged_text_form_is_refused_or_opens_as_a_sound_daf(suffix, samples, opened, tmp_path):
    bytemap.convert(samples / "sample.bsp", tmp_path / "whole", to=suffix)
    data, chance = (tmp_path / "whole").read_bytes(), random.Random(suffix)
    places = (chance.randrange(len(data)) for _ in range(400))
    changed = [data[:at] + chance.choice(DAMAGE) + data[at + 1 :] for at in places]
    outcomes = collections.Counter()
    for each in [data[:size] for size in range(0, len(data), 7)] + changed:
        try:
            outcomes[len(opened(each, lenient=len(each) % 2 == 0).arrays)] += 1
        except bytemap.Error:
            outcomes["refused"] += 1
    assert outcomes.keys() == {"refused", 0, 1, 2, 3}

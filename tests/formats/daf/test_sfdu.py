"""Magellan's labels. No real file is known, so these are typed from the specification's figures."""

import io
import tarfile

import pytest

import bytemap
from bytemap.formats.daf.sfdu import OUTER, label_pattern
from bytemap.formats.daf.text_forms import wrap_sfdu
from tests.support.spice import arrays_in_spice, binary_by_spice

SPK = "'NAIF/DAF'\n2 6\n'F'\n1\n'{}'\n0. 1.\n-18 2 14 99\n1\n7.\n0\n'{}'\n0\n'F'\n"
START = (
    b"CCSD1R00000300000082DELIMITER=SMARKER\r\nPRODUCT_NAME=NAIF_SPK_FILE\r\n"
    b"TYPE=NJPL1I000152\r\nPROTOCOL=NONE\r\n "
)
END = b"CCSD1R00000300000048DELIMITER=EMARKER\r\nPRODUCT_NAME=NAIF_SPK_FILE\r\n "


def unit(kind, value):
    return kind + b"%08d" % len(value) + value


def spk_text(name):
    return SPK.format(name, name).replace("\n", "\r\n").encode()


def sfdu(name="ORBIT", outer_error=0):
    catalogue = b'MISSION_ID=4\r\nOBJECT=A\r\nOBJECT=B\r\nNAV_UNIQUE_ID="TEST 1   "\r\n'
    labels = (
        unit(b"NJPL1K00KL00", catalogue)
        + unit(b"NJPL1S00KL00", b"GM=324858.6\r\n")
        + unit(b"CCSD1S000002", b"A remark.\r\n")
        + START
    )
    return b"CCSD1Z000001%08d" % (len(labels) + outer_error) + labels + spk_text(name) + END


def in_tar(data):
    with tarfile.open(
        fileobj=(stream := io.BytesIO()), mode="w", format=tarfile.USTAR_FORMAT
    ) as tar:
        (member := tarfile.TarInfo("MGN00999.TSP")).size = len(data)
        tar.addfile(member, io.BytesIO(data))
    return stream.getvalue()


def on_tape(*products):
    other = unit(b"CCSD1Z000001", unit(b"NJPL1K00KL00", b"NOT=THIS\r\n"))
    other += unit(b"NJPL1I000111", bytes(range(256)) * 40)
    return unit(b"CCSD1Z000001", other + other.join(products) + other) + b"^" * 100


def findings_of(file):
    diagnostics = []
    file.check(diagnostics.append)
    return [(each.is_warning, each.error.found, each.error.expected) for each in diagnostics]


@pytest.mark.parametrize(
    "data",
    [
        sfdu(),
        on_tape(sfdu()),
        in_tar(sfdu()),
        sfdu().replace(b"\r\n", b"\n"),
        sfdu().replace(b"\r\n", b"\r"),
        sfdu().decode().encode("utf-16"),
        sfdu().decode().encode("utf-8-sig"),
        sfdu().replace(b"82DELIM", b"82\nDELIM").replace(b"NJPL1K", b"\nNJPL1K"),
        sfdu().replace(START, START + b"NJPL1I00015200000000"),
    ],
    ids=["plain", "tape", "tar", "LF", "CR", "UTF-16", "BOM", "labels on lines", "data label"],
)
def test_labels_and_data_are_found(data, opened):
    file = opened(data)
    (labels,) = file.sfdus
    assert labels.catalogue == (
        ("MISSION_ID", "4"),
        ("OBJECT", "A"),
        ("OBJECT", "B"),
        ("NAV_UNIQUE_ID", "TEST 1"),
    )
    assert (labels.constants, labels.comments) == ((("GM", "324858.6"),), "A remark.\n")
    assert [(a.name, a.elements.tolist()) for a in file.arrays] == [("ORBIT", [7])]
    assert (file.form, file.comments) == ("SFDU", "A remark.\n")


def test_a_tape_of_two_gives_each_as_it_is_stored(opened):
    file = opened(on_tape(sfdu("ONE"), sfdu("TWO")))
    assert [bytes(each.data) for each in file.sfdus] == [spk_text("ONE"), spk_text("TWO")]
    assert [array.name for array in file.arrays] == ["ONE", "TWO"]
    assert findings_of(file) == []


def test_the_outer_length_of_the_figure_is_one_short_and_only_a_warning(opened):
    assert findings_of(opened(sfdu(outer_error=-1))) == [(True, "a length of 246", "247")]


def test_a_tape_that_ends_early_is_refused(opened):
    with pytest.raises(bytemap.ParseError, match="expected the end marker"):
        opened(sfdu()[:-60])


def test_other_products_alone_are_left_to_other_schemas(opened):
    with pytest.raises(bytemap.FormatError, match="no format that bytemap knows"):
        opened(on_tape())


def test_the_patterns_that_labels_are_sought_by():
    assert label_pattern() == b"(?:CCSD|NJPL)(?:1)[A-Z]{1}[0-9A-Z]{2}[0-9A-Z]{4}[0-9]{8}"
    assert label_pattern(OUTER) == b"(?:CCSD)(?:1)(?:Z)[0-9]{2}[0-9]{4}[0-9]{8}"


def test_wrapping(samples, tmp_path):
    catalogue = {"MISSION_ID": 4, "NAV_UNIQUE_ID": "A B"}
    wrap_sfdu(samples / "sample.bsp", tmp_path / "wrapped", catalogue, comments="Hello")
    data = (tmp_path / "wrapped").read_bytes()
    labels = (
        unit(b"NJPL1K00KL00", b'MISSION_ID=4\r\nNAV_UNIQUE_ID="A B"\r\n ')
        + unit(b"NJPL1S00KL00", b"")
        + unit(b"CCSD1S000002", b"Hello\r\n ")
        + START
    )
    head = unit(b"CCSD1Z000001", labels)
    assert (data[: len(head)], data[-len(END) :]) == (head, END)
    (text := tmp_path / "text").write_bytes(data[len(head) : -len(END)].replace(b"\r", b""))
    theirs = binary_by_spice(text, tmp_path / "theirs")
    assert arrays_in_spice(theirs) == arrays_in_spice(samples / "sample.bsp")
    bytemap.convert(tmp_path / "wrapped", tmp_path / "again.sfdu")
    assert (tmp_path / "again.sfdu").read_bytes() == data


@pytest.mark.parametrize("catalogue", [{"A": "two\nlines"}, {"A B": "1"}, {"A": 'a "quote"'}])
def test_a_keyword_that_would_not_read_back_is_refused(catalogue, samples, tmp_path):
    with pytest.raises(bytemap.BuildError):
        wrap_sfdu(samples / "sample.bsp", tmp_path / "wrapped", catalogue)

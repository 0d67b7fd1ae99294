"""Public products, with pdr, pds4_tools and astropy as judges."""

import csv
import datetime
import re
import warnings

import numpy as np
import pytest

import bytemap
from bytemap.errors import collecting_warnings

# Where a judge differs from the label or the standard, and so from bytemap.
DIFFERENCES = {
    "pds3/ISIS3_lne4885r IMAGE": "compressed: neither reads it",
    "pds3/validate_fsb_01500_rhk_xib_85s238_v1 SPREADSHEET": (
        "invalid, and neither reads it: the standard gives every row all its fields, but the first "
        "has one of three; and ROWS is 116, but the file has 3489 lines"
    ),
}
ROWS_PAST_THE_LABEL = {"pds3/visidata-p_ODY2004050_S253": 4}
"""pdr reads a spreadsheet to the end of its file. ROWS says where it ends, and bytemap warns."""
TOO_LONG_FOR_64_BITS = {
    "Overflow ASCII_Numeric_Base16": lambda text: int(text, 16),
    "Overflow/Scaling ASCII_Numeric_Base8": lambda text: int(text, 8) - 73786976294838206463,
}
"""pds4_tools gives Python's integers. A NumPy column cannot hold them, so bytemap gives text."""


@pytest.fixture(scope="module")
def products(shared):
    """The path to open and the manifest's row, by product."""
    with (shared / "labels/MANIFEST.tsv").open(encoding="utf-8") as stream:
        rows = list(csv.DictReader(stream, delimiter="\t"))
    names = [row["data"] if row["label"] == "ReadMe" else row["label"] for row in rows]
    folders = [shared / "labels" / row["product"] for row in rows]
    return {row["product"]: folders[n] / names[n] for n, row in enumerate(rows)}


def each_of(products, kind):
    found = {name: path for name, path in products.items() if name.startswith(kind)}
    assert len(found) > 20
    for name, path in found.items():
        with collecting_warnings(), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield name, path, bytemap.open(path)


def as_time(text, kind):
    text = text.strip().removesuffix("Z")
    if kind == "m":
        return np.datetime64(f"1970-01-01T{text}", "us") - np.datetime64("1970-01-01")
    if ordinal := re.fullmatch(r"(\d{4}-\d{3})(T.*)?", text):
        text = f"{datetime.datetime.strptime(ordinal[1], '%Y-%j').date()}{ordinal[2] or ''}"
    return np.datetime64(text, "us")


def as_text(cell):
    return (cell.decode("latin-1") if isinstance(cell, bytes) else str(cell)).strip(" \0\r\n")


def absent(column):
    values = np.ma.getdata(column)
    is_nan = values != values if values.dtype.kind in "fmM" else False
    return np.ma.getmaskarray(column) | is_nan


def assert_same(ours, theirs, constants, where):
    """The judges leave times as text, and special constants as they are."""
    theirs = np.asarray(theirs)
    assert ours.shape == theirs.shape, where
    missing, kind = absent(ours), ours.dtype.kind
    for cell in set(theirs[missing].tolist()):
        assert is_special(cell, constants), (where, cell)
    ours, theirs = np.ma.getdata(ours)[~missing], theirs[~missing]
    if kind == "U" and theirs.dtype.kind in "if":
        # pdr guesses that text such as 007 is a number. The label says that it is text.
        assert [float(each or "nan") for each in ours] == pytest.approx(
            theirs.tolist(), nan_ok=True
        ), where
    elif kind == "U":
        expected = ["" if each != each else as_text(each) for each in theirs.tolist()]
        # pdr takes these words for missing, though the label does not say so.
        is_word = np.isin(ours, ["NULL", "N/A", "NA"]) & (theirs != theirs)
        assert [each.strip() for each in np.where(is_word, "", ours)] == expected, where
    elif kind in "mM":
        assert (ours == [as_time(as_text(each), kind) for each in theirs]).all(), where
    elif kind in "fc":
        # pandas does not round the last digit of a real correctly, and scaling may be in float32.
        tolerance = 2e-7 if theirs.dtype.str[1:] == "f4" and ours.dtype != np.float32 else 1e-15
        np.testing.assert_allclose(ours, theirs.astype(ours.dtype), tolerance, err_msg=where)
    else:
        assert ours.tolist() == [int(each) for each in theirs.tolist()], where


def is_special(cell, constants):
    text = as_text(cell)
    if text.upper() in ("", "NAN", "UNK", "N/A", "NULL") or text in constants:
        return True
    return isinstance(cell, int | float) and np.isclose(cell, numbers(constants), 1e-7, 0).any()


def numbers(constants):
    patterns = [bytes.fromhex(each[2:]) for each in constants if each.startswith("0x")]
    return np.frombuffer(b"".join(patterns), ">f4").tolist() + [
        float(each) for each in constants if re.fullmatch(r"[-+]?[.\d]+([eE][-+]?\d+)?", each)
    ]


def constants_in(path):
    """Every special constant that the label's folder mentions, found without bytemap."""
    texts = (each.read_bytes()[:200_000].decode("latin-1") for each in path.parent.iterdir())
    pattern = (
        r'(?i)(?:_constant>|_saturation>|(?:_CONSTANT|MISSING|NULL|SATURATION)\s*=)\s*"?([^\s<"]+)'
    )
    return {found for text in texts for found in re.findall(pattern, text)}


def test_cds_tables_equal_astropys(products):
    from astropy.io import ascii as reader

    for name, path, product in each_of(products, "cds"):
        readme = path.parent / "ReadMe"
        options = {"format": "cds", "readme": str(readme)} if readme.exists() else {"format": "mrt"}
        ours, theirs = product.table(), reader.read(path, **options)
        assert len(ours.columns) == len(theirs.colnames), name
        for own, other in zip(ours, theirs.colnames, strict=True):
            # astropy's suffix for a repeated name counts from 1.
            assert re.sub(r"_\d+$", "", own) == re.sub(r"_\d+$", "", other), name
            mask = np.ma.getmaskarray(theirs[other])
            is_blank = ours[own] == "" if ours[own].dtype.kind == "U" else False
            assert ((absent(ours[own]) | np.ma.filled(is_blank, True)) == mask).all(), (name, own)
            assert_same(ours[own][~mask], np.asarray(theirs[other])[~mask], (), f"{name} {own}")


def test_pds4_objects_equal_those_of_pds4_tools(products):
    import pds4_tools

    for name, path, product in each_of(products, "pds4"):
        read = pds4_tools.read(str(path), quiet=True)
        structures = [each for each in read if each.is_table() or each.is_array()]
        # pds4_tools fills an empty cell with 0. The standard says that it has no value.
        constants = constants_in(path) | ({"0"} if has_empty_cells(path) else set())
        for own, structure in zip(product.objects, structures, strict=True):
            if structure.is_array():
                assert_same(product.array(own), structure.data, constants, f"{name} {own}")
                continue
            table, fields = product.table(own), structure.data.dtype.names
            bits = packed_bits(path, structure)
            plain = [each for each in table if each not in bits]
            for column, field in zip(plain, fields, strict=True):
                assert re.findall("[^. ]+", column.removesuffix("_2"))[-1] in field
                ours, theirs = table[column], structure.data[field]
                if theirs.dtype.kind in "SV" and ours.dtype.kind in "iuV":
                    # pds4_tools leaves a bit string as its bytes.
                    signed, size = ours.dtype.kind == "i", theirs.dtype.itemsize
                    theirs = np.frombuffer(theirs.tobytes(), f"V{size}").tolist()
                    if ours.dtype.kind != "V":
                        theirs = [int.from_bytes(each, signed=signed) for each in theirs]
                    assert ours.tolist() == theirs, (name, column)
                    continue
                if ours.dtype.kind == "U" and column in TOO_LONG_FOR_64_BITS:
                    assert list(map(TOO_LONG_FOR_64_BITS[column], ours)) == theirs.tolist()
                    continue
                assert ours.dtype.kind != "U" or theirs.dtype.kind in "SU", (name, column)
                assert_same(ours, theirs, constants, f"{name} {column}")
            for column, values in bits.items():
                assert table[column].tolist() == values, (name, column)


def has_empty_cells(path):
    return any(
        re.search(rb", *[,\r\n]", each.read_bytes())
        for each in path.parent.iterdir()
        if each != path
    )


def packed_bits(path, structure):
    """pds4_tools leaves bit fields in their bytes. They are taken out here."""
    found = {}
    for field in structure.label.findall(".//Field_Binary"):
        for bit in field.findall(".//Field_Bit"):
            size = int(field.findtext("field_length"))
            cells = np.frombuffer(structure.data[field.findtext("name")].tobytes(), f"V{size}")
            first, last = (int(bit.findtext(f"{end}_bit_location")) for end in ("start", "stop"))
            found[" ".join(bit.findtext("name").split())] = [
                int.from_bytes(each) >> 8 * size - last & (1 << last - first + 1) - 1
                for each in cells.tolist()
            ]
    return found


def test_pds3_objects_equal_pdrs(products):
    import pdr

    compared = 0
    for name, path, product in each_of(products, "pds3"):
        judged, constants = pdr.read(path), constants_in(path)
        for number, own in enumerate(product.objects):
            if f"{name} {own}" in DIFFERENCES:
                with pytest.raises(bytemap.Error, match=own):
                    (product.array if own == "IMAGE" else product.table)(own)
                continue
            is_table = product.described(own).is_table
            # pdr does not scale arrays, but it reads the special VAX reals of this qube as NaN.
            scaled = name == "pds3/ISIS3_30i001ci"
            ours = product.table(own) if is_table else product.array(own, scaled)
            if not is_table and not ours.size:
                continue
            theirs = judged[f"TIME_SERIES_{number}" if "CHAN_DATA" in name else own]
            if not hasattr(theirs, "shape"):
                continue
            compared += 1
            if is_table:
                rows = len(theirs) - ROWS_PAST_THE_LABEL.get(name, 0)
                assert_same_table(product.described(own), ours, theirs[:rows], constants, name)
            else:
                assert_same(np.squeeze(ours), np.squeeze(np.asarray(theirs)), (), f"{name} {own}")
    assert compared >= 60


def assert_same_table(described, ours, theirs, constants, where):
    """pdr gives each item a column, and a column's bits as a list of texts in its place."""
    members = {each.name: each for each in described.rows.members}
    columns = iter(theirs.columns)
    for name, column in ours.items():
        if getattr(members.get(name), "bits", None):
            continue
        if getattr(members.get(name), "is_view", False):
            inner = [
                each
                for each in members.values()
                if each.offset == members[name].offset and each.bits
            ]
            cells = theirs[next(columns)]
            if members[name].byte_order == "little" and members[name].size > 1:
                # pdr numbers the bits in stored order. The standard swaps the bytes first.
                cells = [re.findall("." * 8, "".join(each))[::-1] for each in cells]
                if len(cells[0]) < members[name].size:
                    continue
            for row, texts in enumerate(cells):
                bits = (f"{ours[e.name][row]:0{e.bits[1] - e.bits[0] + 1}b}" for e in inner)
                assert "".join(bits).startswith("".join(texts)), (where, name)
            continue
        # pdr scales a special constant as if it were a value.
        scale, plus = (getattr(members.get(name), key, None) for key in ("scale", "plus"))
        own = constants | {repr(each * (scale or 1) + (plus or 0)) for each in numbers(constants)}
        for item in column.reshape(len(column), -1).T:
            assert_same(item, theirs[next(columns)].to_numpy(), own, f"{where} {name}")
    assert next(columns, None) is None, where


def test_data_files_rebuild_byte_for_byte(products):
    """Each by the YAML that `schema import` prints."""
    for name, path, product in each_of(products, ""):
        if name.startswith("odd") or f"{name} SPREADSHEET" in DIFFERENCES:
            continue
        for file in product._data_files(None):
            schema = bytemap.engine.schema.schema_from_text(file.schema.to_yaml())
            assert schema.build(schema.parse(file.data)) == file.data, path


@pytest.mark.parametrize(
    ("name", "rows", "column", "last", "message"),
    [
        ("pds3/ISIS3_VIR_IR_1A_1_332974737_1_HK", 180, 0, 8, "305 bytes, but .* have 307"),
        ("pds3/ISIS3_MDISWAC_BINNED_RESP_4", 12, 4, 1.91225e-7, "56 bytes, but .* have 57"),
        ("pds3/pdr_s_00690502_geom", 1408, 8, 121.05, "100 bytes, but .* have 99"),
        ("pds3/ISIS3_edrindex", 9, 47, 16, "773 bytes, but .* have 774"),
        ("pds3/ISIS3_edrindex", 9, 16, "f0006", "773 bytes"),
        ("pds3/validate_ACCANCP007", 1, 16, 6.91653e-6, "whole numbers, but has '1.00000'"),
        ("cds/distance-o_Bania2012_table5", 23, 9, 16.9, r"'DN' has '\.\.\.'"),
    ],
)
def test_an_odd_product_gives_its_values_and_a_warning(products, name, rows, column, last, message):
    with collecting_warnings() as given:
        table = bytemap.read_table(products[f"odd/{name}"])
    assert (len(table), table[table.columns[column]][-1]) == (rows, last)
    assert re.search(message, "\n".join(given))


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("pds3/naif-pds4-_insight_dsindex", "'DATA_SET_ID', BYTES is 0"),
        ("pds4/pds-view_labeltest", "field_length is 2, but IEEE754MSBDouble has 8"),
        ("pds4/validate_ACCANCP007", "at byte 1, which is inside a line"),
        ("pds4/validate_maven_orb_rec_210101_210401_v1_minimal_heade", "at byte 267, which is in"),
    ],
)
def test_an_odd_product_that_would_shift_is_refused(products, run, name, message):
    with pytest.raises(bytemap.ParseError, match=message):
        bytemap.read_table(products[f"odd/{name}"])
    result = run("check", products[f"odd/{name}"])
    assert result.exit_code == 1
    assert message in result.output

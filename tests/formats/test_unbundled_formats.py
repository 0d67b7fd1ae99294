"""FITS and miniSEED, which are not bundled, show that the language reaches past its own schemas."""

import io
import struct
from pathlib import Path

import numpy as np
import pytest
from astropy.io import fits

import bytemap
from tests.support.trees import plain, stripped, through_json

SCHEMAS = Path(__file__).with_name("schemas")
FITS, MINISEED = SCHEMAS / "fits.yaml", SCHEMAS / "miniseed.yaml"


def rebuilt_tree(path, data):
    """The tree of a file that passes `check`, and that its values alone build again."""
    schema = bytemap.load_schema(path)
    tree = schema.parse(data)
    assert schema.build(through_json(tree)) == schema.build(stripped(tree)) == data
    with bytemap.open(data, schema) as file:
        file.check(lambda found: pytest.fail(str(found.error)))
    return tree


def fits_file(*units):
    fits.HDUList(list(units)).writeto(stream := io.BytesIO())
    return stream.getvalue()


@pytest.mark.parametrize(
    ("dtype", "shape"),
    {
        "u1": 7,
        "i2": (2, 3),
        "u2": (2, 3, 4),
        "i4": (30, 30),
        "i8": 2,
        "f4": (1, 2),
        "f8": 360,
    }.items(),
)
def test_a_fits_image_of_any_type_and_shape(dtype, shape):
    pixels = np.arange(np.prod(shape), dtype=dtype).reshape(shape) * 31
    if dtype == "i8":
        pixels += 2**60
    unit = fits.PrimaryHDU(pixels)
    for _ in range(40):
        unit.header["HISTORY"] = "BSCALE = 7"
    assert plain(rebuilt_tree(FITS, fits_file(unit))["primary"]["data"]["pixels"]) == plain(pixels)


def test_a_scaled_fits_image_is_edited():
    unit = fits.PrimaryHDU(np.array([[10.0, 10.5], [11, 8]]))
    unit.scale("int16", bscale=0.5, bzero=10)
    tree = rebuilt_tree(FITS, fits_file(unit))
    assert tree["primary"]["data"]["pixels"].tolist() == [[10, 10.5], [11, 8]]
    tree["primary"]["data"]["pixels"][1, 1] = -20.5
    edited = bytemap.load_schema(FITS).build(tree)
    assert fits.getdata(io.BytesIO(edited)).tolist() == [[10, 10.5], [11, -20.5]]


def test_the_header_of_a_fits_table_defines_its_columns():
    columns = {
        "NAME": ("6A", ["a", "b c"]),
        "FE_H": ("D", [-0.5, 0.25]),
        "ID": ("K", [2**60 + 1, -2]),
        "FLUX": ("12E", np.arange(24.0).reshape(2, 12)),
        "SEEN": ("L", [True, False]),
        "GAIN": ("C", [1j, 2]),
        "FLAGS": ("11X", np.eye(2, 11) > 0),
    }
    made = [fits.Column(name, form, array=values) for name, (form, values) in columns.items()]
    made.append(fits.Column("COUNT", "I", bzero=32768, array=np.array([1, 65535], "u2")))
    table = fits.BinTableHDU.from_columns(made)
    data = fits_file(fits.PrimaryHDU(), table, fits.ImageHDU(np.eye(2, dtype="i2")))
    assert rebuilt_tree(FITS, data)["others"][0]["data"]["pixels"].tolist() == [[1, 0], [0, 1]]
    expected = {name: plain(values) for name, (_, values) in columns.items()}
    assert plain(dict(bytemap.read_table(data, FITS, record="row").items())) == expected | {
        "COUNT": [1, 65535]
    }


def seed_record(order, encoding, samples, count, power=7, correction=0):
    """A chain of three blockettes, the second of which the schema does not know."""
    header = b"000001D STA  00BHZXX" + struct.pack(f"{order}2H4BH", 2016, 366, 23, 59, 58, 0, 2500)
    header += struct.pack(f"{order}H2h4Bi2H", count, 20, 1, 0, 0, 0, 3, correction, 80, 48)
    header += struct.pack(f"{order}2HBb2B", 1001, 56, 100, 7, 0, 0)
    header += struct.pack(f"{order}2Hf4x", 100, 68, 20.0)
    header += struct.pack(f"{order}2H4B", 1000, 0, encoding, order == ">", power, 0)
    return (header.ljust(80, b"\0") + samples).ljust(2**power, b"\0")


@pytest.mark.parametrize("order", "<>")
def test_miniseed_records_of_any_size_and_encoding(order):
    data = seed_record(order, 3, struct.pack(f"{order}3i", 1, -2, 3), 3)
    data += seed_record(order, 4, struct.pack(f"{order}f", 1.5), 1, power=8, correction=20_000)
    table = bytemap.read_table(data, MINISEED, record="record", ragged=True)
    assert table["samples"].tolist() == [[1, -2, 3], [1.5]]
    assert table["time"].astype(str).tolist() == [
        "2016-12-31T23:59:58.250007",
        "2017-01-01T00:00:00.250007",
    ]

    records = rebuilt_tree(MINISEED, data + seed_record(order, 11, b"STEIM" * 9, 40))["records"]
    assert [each["type"] for each in records[0]["blockettes"]] == [1001, 100, 1000]
    assert bytes(records[2]["samples"]) == b"STEIM" * 9 + bytes(3)

"""The column codec gives what the scalar codec gives, on any cells."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bytemap.fields import bits
from bytemap.fields.codec import CodecError, same
from bytemap.fields.columns import cells_of, decode_all, encode_all, plain, raw_of, with_missing
from bytemap.fields.iso import duration
from bytemap.fields.types import MissingPattern, MissingWord, Storage, make_codec

NUMBERS = [
    "",
    "0",
    "-12",
    "+ 7",
    "1 2",
    "1.5",
    "-.25e3",
    "1D-2",
    "12+1",
    "1e999",
    "ff",
    "-Zz",
    "UNK",
]
NUMBERS += ["9223372036854775807", "18446744073709551615", "0.30000000000000004", "'12'", "' 1.5'"]
WORDS = ["", "T", ".false.", "a b", "'it''s'", "'a b '", '"x"', "''", "'", "UN", "UNK", "é"]
TIMES = ["2000-02-29", "1999-365T23:59:60.5Z", "2001-02-03 04:05", "0001-001T00", "12:30:15.25"]
TIMES += [
    "9999-12-31T23:59:60",
    "2020-05-31T01:02:03.123456789",
    "23:59:60Z",
    "2020-05-31T01:02:03.",
]
UNKNOWN = (MissingWord("UNK"),)

TEXTUAL = [
    (Storage("int", "list"), NUMBERS),
    (Storage("int8", "template", missing=UNKNOWN), NUMBERS),
    (Storage("uint", "list", radix=36), NUMBERS),
    (Storage("float64", "list", missing=(1.5,)), NUMBERS),
    (Storage("float64", "list", quoted=True), NUMBERS),
    (Storage("bool", "list"), WORDS),
    (Storage("text", "list"), WORDS),
    (Storage("text", "template", missing=("UNK",)), WORDS),
    (Storage("text", "template", packed="YYYY-DDDTHH:MM"), TIMES),
    (Storage("I", "line", radix=16), NUMBERS),
    (Storage("I", "line", radix=3, pad="zero"), NUMBERS),
    (Storage("I30.4", "line", missing=UNKNOWN), NUMBERS),
    (Storage("F", "line", missing=UNKNOWN), NUMBERS),
    (Storage("F", "line", pad="zero"), NUMBERS),
    (Storage("F30.3", "line", point="free"), NUMBERS),
    (Storage("E30.3", "line", point="free", pad="zero"), NUMBERS),
    (Storage("ES30.5E3", "line"), NUMBERS),
    (Storage("2PD30.5", "line"), NUMBERS),
    (Storage("1PF30.2", "line"), NUMBERS),
    (Storage("A", "line", packed="YYYY-MM-DD"), TIMES),
    (Storage("A", "line", packed="YYYY-DDD HH:MM:SS.FFZ"), TIMES),
    (Storage("A", "line", packed="HH:MM:SS"), TIMES),
]
BINARY = [
    (Storage("int", sign_bit=True), 8),
    (Storage("int", sign_bit=True, bits=(3, 70 - 4)), 9),
    (Storage("uint", bits=(70, 80)), 12),
    (Storage("complex64"), 8),
    (Storage("float16", missing=(MissingPattern(0xFFFF), 0)), 2),
    (Storage("text", encoding="utf-16"), 6),
    (Storage("text", encoding="utf-16-le", terminator=b"$\0"), 6),
    (Storage("text", terminator=b"$$", pad="nul"), 5),
]


@st.composite
def damaged(draw, samples):
    text = draw(st.sampled_from(samples))
    place = draw(st.integers(0, len(text)))
    new = draw(st.sampled_from(["", "", "", *" 0169-.:EZ'"]))
    return text[:place] + new + text[place + draw(st.booleans()) :] if new else text


def scalar_value(codec, raw):
    value = codec.decode(raw)
    if value is not None and codec.dtype.kind in "mM":
        return duration(value) if codec.dtype.kind == "m" else plain(np.datetime64(value))
    return value


def assert_agreement(codec, cells):
    values, missing, invalid = decode_all(codec, cells)
    good = []
    for row, raw in enumerate(raw_of(codec, each) for each in cells):
        is_invalid = invalid is not None and invalid[row]
        if is_invalid:
            with pytest.raises(CodecError):
                codec.decode(raw)
            continue
        found = None if missing is not None and missing[row] else plain(values[row])
        assert same(found, scalar_value(codec, raw)), raw
        good.append(row)
    if codec.size:
        column = with_missing(values, missing)[good]
        expected = [
            codec.encode(None if item != item else item)
            if codec.dtype.kind == "f"
            else codec.encode(item)
            for item in map(plain, column)
        ]
        assert [raw_of(codec, each) for each in encode_all(codec, column)] == expected


@pytest.mark.parametrize(("storage", "samples"), TEXTUAL)
@settings(max_examples=12, deadline=None)
@given(data=st.data())
def test_text(storage, samples, data):
    texts = samples + data.draw(st.lists(damaged(samples), max_size=12))
    codec = make_codec(storage, 0 if storage.is_token else 30, "big")
    justify = (
        str.ljust if storage.holds == "text" else data.draw(st.sampled_from([str.ljust, str.rjust]))
    )
    assert_agreement(codec, np.stack([cells_of(justify(each, 30)[:30]) for each in texts]))


@pytest.mark.parametrize(("storage", "size"), BINARY)
@settings(max_examples=20, deadline=None)
@given(data=st.data())
def test_binary(storage, size, data):
    octets = st.lists(st.sampled_from(b"\0\0$$ a\x80\xd8\xdc\xff"), min_size=size, max_size=size)
    cells = np.array(data.draw(st.lists(octets, min_size=1, max_size=8)), np.uint8)
    assert_agreement(
        make_codec(storage, size, data.draw(st.sampled_from(["big", "little"]))), cells
    )


@pytest.mark.parametrize("encoding", ["latin-1", "cp037", "utf-8", "utf-16-be", "utf-16-le"])
@pytest.mark.parametrize(
    ("trim", "terminator"), [("nul", ""), *itertools.product([None, "both", "none"], ["", ";"])]
)
def test_text_in_each_encoding_with_each_ending(encoding, trim, terminator):
    ending = {"terminator": terminator.encode(encoding)} if terminator else {}
    codec = make_codec(Storage("text", encoding=encoding, trim=trim, **ending), 12, "big")
    texts = ["ab", "é", " a b ", ""]
    rows = [(each + terminator).encode(encoding).ljust(12, b"\0") for each in texts]
    cells = np.stack(list(map(cells_of, rows)))
    assert decode_all(codec, cells)[0][:2].tolist() == ["ab", "é"]
    assert_agreement(codec, cells)


@pytest.mark.parametrize("width", [0, 1, 3, 8, 9, 12, 31, 57, 63, 64])
def test_packed_items_are_the_bits_in_order(width):
    random = np.random.default_rng(width)
    codec = make_codec(Storage("uint", byte_order="big", width=width), 8, "little")
    numbers = [[int.from_bytes(random.bytes(8)) >> 64 - width for _ in range(11)] for _ in range(3)]
    streams = ("".join(f"{each:064b}"[64 - width :] for each in row) for row in numbers)
    size = bits.array_size(codec, 11)
    stored = [int(each.ljust(8 * size, "0") or "0", 2).to_bytes(size) for each in streams]
    arrays = np.frombuffer(b"".join(stored), np.uint8).reshape(3, size)
    values = decode_all(codec, bits.split_items(codec, arrays, 11))[0]
    assert values.reshape(3, 11).tolist() == numbers
    assert bits.join_items(codec, encode_all(codec, values), 3).tobytes() == b"".join(stored)

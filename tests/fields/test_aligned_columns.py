"""Columns whose rows all have one form take shorter ways. Python's own parsers judge them."""

import datetime
import random

import numpy as np
import pytest

from bytemap.fields.codec import CodecError
from bytemap.fields.columns import decode_all, plain, raw_of
from bytemap.fields.types import Storage, make_codec

TIME = Storage("A", packed="YYYY-MM-DDTHH:MM:SS")
FORMS = [
    (Storage("F"), "{:11.4f}", float),
    (Storage("F"), "{:12.5E}", float),
    (Storage("F"), "{:+24.16e}", float),
    (Storage("F11.3"), "{:11.0f}", lambda text: int(text) / 1000),
    (Storage("I"), "{:7.0f}", int),
    (TIME, " {:%Y-%m-%dT%H:%M:%S.%f}Z ", lambda text: datetime.datetime.fromisoformat(text[1:-2])),
    (
        TIME,
        "{:%Y-%j %H:%M}      ",
        lambda text: datetime.datetime.strptime(text[:14], "%Y-%j %H:%M"),
    ),
]


def column_of(storage, rows):
    codec = make_codec(storage, len(rows[0]), "big")
    cells = np.frombuffer("".join(rows).encode(), np.uint8).reshape(len(rows), -1)
    return codec, *decode_all(codec, cells)


@pytest.mark.parametrize(("storage", "form", "parse"), FORMS, ids=[each[1] for each in FORMS])
def test_aligned_rows_and_rows_with_one_other_character(storage, form, parse):
    chance = random.Random(form)
    for _ in range(150):
        values = [chance.uniform(-9, 9) * 10.0 ** chance.randint(-30, 4) for _ in range(4)]
        if storage is TIME:
            start = datetime.datetime(1890, 1, 1)
            values = [start + datetime.timedelta(chance.uniform(0, 8e4)) for _ in values]
        rows = list(map(form.format, values))
        assert column_of(storage, rows)[1].tolist() == list(map(parse, rows))

        row, place = chance.randrange(4), chance.randrange(len(rows[0]))
        rows[row] = rows[row][:place] + chance.choice("0369 .+-E:x") + rows[row][place + 1 :]
        codec, decoded, missing, invalid = column_of(storage, rows)
        try:
            expected = codec.decode(rows[row].encode())
        except CodecError:
            assert invalid[row], rows
            continue
        if expected is None:
            assert missing[row], rows
        else:
            assert plain(decoded[row]) == plain(np.array(expected, codec.dtype)[()]), rows


PIECES = [" ", " ", "  ", "+", "-", ".", ".", "E", "e-", "D+", "q", "0", "00000", "7", "25", "x"]
PIECES += ["9007199254740993", "1234567890", "308", "\xe9"]
NUMBERS = [
    Storage("F"),
    Storage("F9.2"),
    Storage("F9.2", blanks="zero"),
    Storage("F9.2", blanks="null"),
    Storage("F9.2", point="punched"),
    Storage("2PE9.2"),
    Storage("I"),
    Storage("I", blanks="zero"),
    Storage("I", radix=16),
    Storage("float64", medium="list"),
    Storage("float64", medium="delimiter"),
    Storage("int64", medium="delimiter"),
]


@pytest.mark.parametrize("storage", NUMBERS, ids=range(len(NUMBERS)))
def test_a_column_of_any_spellings_reads_as_its_values_do_singly(storage):
    chance, vouched = random.Random(1), 0
    for _ in range(60):
        width = 9 if "9" in storage.type else chance.choice([1, 3, 5, 8, 19, 20, 27])
        align = chance.choice([str.ljust, str.rjust, str.zfill])
        ending = chance.choice(["", "", "1E+05", "e3"])
        texts = ("".join(chance.choices(PIECES, k=chance.randrange(6))) for _ in range(300))
        rows = [align(text + ending, width)[-width:] for text in texts]
        codec = make_codec(storage, width if storage.medium == "binary" else 0, "big")
        cells = np.frombuffer("".join(rows).encode("latin-1"), np.uint8).reshape(-1, width)
        with np.errstate(all="ignore"):
            values, missing, slow = codec.decode_column(cells)
        for row in range(len(rows)) if slow is None else np.flatnonzero(~slow):
            found = None if missing is not None and missing[row] else values[row].item()
            assert repr(found) == repr(codec.decode(raw_of(codec, cells[row]))), rows[row]
            vouched += found is not None
    assert vouched > 500


def test_a_sign_starts_no_exponent_in_delimited_text():
    codec = make_codec(Storage("float64", medium="delimiter"), 0, "big")
    cells = np.frombuffer(b"2020-012020e-1", np.uint8).reshape(2, 7)
    values, _, invalid = decode_all(codec, cells)
    assert (invalid.tolist(), values[1]) == ([True, False], 202.0)

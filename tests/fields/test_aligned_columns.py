"""Columns whose rows all have one form take shorter ways. Python's own parsers judge them."""

import datetime
import random

import numpy as np
import pytest

from bytemap.fields.codec import CodecError
from bytemap.fields.columns import decode_all, plain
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

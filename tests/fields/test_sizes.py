"""The index measures with patterns, columns with bits, and the interpreter by searching."""

import numpy as np
import pytest

from bytemap.fields import sizes
from bytemap.fields.types import Storage, unit_of

VALUES = [
    (Storage("text"), [b"dust\0", b"\0", b"a\nb\0"]),
    (Storage("text", terminator=b"]"), [b"a^\0]", b"]", b"\\]"]),
    (Storage("text", terminator=b"\r\n"), [b"a\r\r\n", b"\r\n", b"\nb\r\n"]),
    # Only a terminator that starts a unit of two bytes ends the text.
    (Storage("text", encoding="utf-16-le"), [b"a\0\0\1\0\0", b"\0\0"]),
    (Storage("text", encoding="utf-16-le", terminator=b";"), [b"a;;", b";"]),
    (Storage("varint"), [b"\x00", b"\xac\x02", b"\xff" * 9 + b"\x01"]),
]


@pytest.mark.parametrize(("storage", "values"), VALUES)
def test_a_pattern_matches_what_is_measured(storage, values):
    data, stop = memoryview(b"".join(values)), 0
    for count, value in enumerate(values, 1):
        assert sizes.measure(storage, data, stop, len(data)) == len(value)
        stop += len(value)
        assert sizes.pattern_of(storage, count).match(data).end() == stop
    assert sizes.pattern_of(storage, len(values)).match(data[:-1]) is None


@pytest.mark.parametrize(("storage", "values"), VALUES)
@pytest.mark.parametrize("window", sizes.WINDOWS)
def test_rows_are_measured_up_to_their_last_byte(storage, values, window):
    filler = b"\x81" * unit_of(storage)
    values = [filler * length + value for value in values for length in range(window + 1)]
    rows = [value.ljust(window, b"\x81")[:window] for value in values]
    cells = np.frombuffer(b"".join(rows), np.uint8).reshape(-1, window)
    longest = 10 if storage.type == "varint" else window
    expected = [len(value) if len(value) <= longest else 0 for value in values]
    assert sizes.measure_rows(storage, cells).tolist() == expected


@pytest.mark.parametrize("storage", [Storage("text"), Storage("text", terminator=b"\0\0")])
def test_a_pattern_gives_up_on_a_long_value(storage):
    pattern, longest = sizes.pattern_of(storage, 1), b"a" * sizes.LONGEST_MATCH + b"\0\0"
    assert pattern.match(longest) and not pattern.match(b"a" + longest)

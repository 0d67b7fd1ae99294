"""The index measures with patterns, and the interpreter by searching. Both must agree."""

import pytest

from bytemap.fields import sizes
from bytemap.fields.types import Storage


@pytest.mark.parametrize(
    ("storage", "values"),
    [
        (Storage("text"), [b"dust\0", b"\0", b"a\nb\0"]),
        (Storage("text", terminator=b"]"), [b"a^\0]", b"]", b"\\]"]),
        (Storage("text", terminator=b"\r\n"), [b"a\r\r\n", b"\r\n", b"\nb\r\n"]),
        # Only a terminator that starts a unit of two bytes ends the text.
        (Storage("text", encoding="utf-16-le"), [b"a\0\0\1\0\0", b"\0\0"]),
        (Storage("text", encoding="utf-16-le", terminator=b";"), [b"a;;", b";"]),
        (Storage("varint"), [b"\x00", b"\xac\x02", b"\xff" * 9 + b"\x01"]),
    ],
)
def test_a_pattern_matches_what_is_measured(storage, values):
    data, stop = memoryview(b"".join(values)), 0
    for count, value in enumerate(values, 1):
        assert sizes.measure(storage, data, stop, len(data)) == len(value)
        stop += len(value)
        assert sizes.pattern_of(storage, count).match(data).end() == stop
    assert sizes.pattern_of(storage, len(values)).match(data[:-1]) is None

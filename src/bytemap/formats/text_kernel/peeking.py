"""A look at the start of a file that may be text."""

from __future__ import annotations

import contextlib

from bytemap.engine.text_form import plain_text
from bytemap.errors import ParseError

_GLANCE = 1024


def first_text(data: memoryview, size: int) -> str:
    """About `size` bytes as text with `\\n` line ends, or nothing if the file is binary."""
    if size > _GLANCE and not first_text(data, _GLANCE):
        return ""
    # The cut may fall inside a character of up to four bytes.
    for stop in range(size, size + 4):
        with contextlib.suppress(ParseError):
            text = plain_text(data[:stop])
            return "" if "\0" in text[:_GLANCE].rstrip("\0") else text
    return ""

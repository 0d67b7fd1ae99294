"""SPICE text kernels: leap seconds, planetary constants, spacecraft clocks and meta-kernels."""

from __future__ import annotations

import contextlib
import re
from pathlib import Path

from bytemap.engine.text_form import plain_text
from bytemap.errors import ParseError

# Old kernels have no KPL line, and pages of prose before their first data.
_REACH = 1 << 17
_MARK = r"(?m)\AKPL/[A-Z]|^[ \t]*\\begindata[ \t]*$"
_FIRST_LOOK = 1024


def claims(path: Path, data: memoryview | None) -> bool:
    text = "" if data is None else first_text(data, _REACH)
    return (text.startswith("KPL/") or "\\begindata" in text) and bool(re.search(_MARK, text))


def first_text(data: memoryview, size: int) -> str:
    """About `size` bytes as text with `\\n` line ends, or nothing if the file is binary."""
    if size > _FIRST_LOOK and not first_text(data, _FIRST_LOOK):
        return ""
    # The cut may fall inside a character of up to four bytes.
    for stop in range(size, size + 4):
        with contextlib.suppress(ParseError):
            text = plain_text(data[:stop])
            return "" if "\0" in text[:_FIRST_LOOK].rstrip("\0") else text
    return ""


def is_text(data: memoryview) -> bool:
    return bool(first_text(data, _FIRST_LOOK))

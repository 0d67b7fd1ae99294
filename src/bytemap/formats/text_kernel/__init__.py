"""SPICE text kernels: leap seconds, planetary constants, spacecraft clocks and meta-kernels."""

from __future__ import annotations

import re
from pathlib import Path

from bytemap.formats.text_kernel.peeking import first_text

# Old kernels have no KPL line, and pages of prose before their first data.
_REACH = 1 << 17
_MARK = r"(?m)\AKPL/[A-Z]|^[ \t]*\\begindata[ \t]*$"


def claims(path: Path, data: memoryview | None) -> bool:
    text = "" if data is None else first_text(data, _REACH)
    return (text.startswith("KPL/") or "\\begindata" in text) and bool(re.search(_MARK, text))

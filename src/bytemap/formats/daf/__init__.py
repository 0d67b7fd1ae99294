"""NAIF's Double precision Array Files (SPK, CK, binary PCK), in binary and in their text forms."""

from __future__ import annotations

import contextlib
import re
from pathlib import Path

from bytemap.engine.text_form import plain_text
from bytemap.errors import ParseError
from bytemap.formats.text_kernel import first_text

OPENINGS = {
    "decimal": r"(?m)^[ \t]*'(?:NAIF/DAF|NAIF/NIP|DAF/\w{0,4}) *'[ \t,]*$",
    "transfer": r"(?m)^[ \t]*DAFETF\sNAIF\sDAF",
}
"""The line by which each text form is found among other text."""

# Mail headers, or a tape's own, may come before the first line or label.
_REACH = 4096
_SFDU_OPENING = "CCSD1Z"


def is_binary_daf(data: memoryview) -> bool:
    return bool(re.match(rb"NAIF/DAF|NAIF/NIP|DAF/", data))


def holds_sfdu(data: memoryview) -> bool:
    """Whether a file starts with SFDU labels, and has an SPK anywhere."""
    if _SFDU_OPENING.encode() not in bytes(data[:_REACH]):
        return False
    from bytemap.formats.daf.sfdu import START_MARKER

    return bool(START_MARKER.search(data))


def text_form_of(data: memoryview) -> str | None:
    """`decimal`, `transfer` or `SFDU`; None for a binary DAF and for any other file."""
    if is_binary_daf(data):
        return None
    text = first_text(data, _REACH)
    openings = {form: re.search(opening, text) for form, opening in OPENINGS.items()}
    found = sorted((match.start(), form) for form, match in openings.items() if match)
    # Comments may quote any of these, so what comes first decides.
    if found and _SFDU_OPENING not in text[: found[0][0]]:
        return found[0][1]
    if holds_sfdu(data):
        return "SFDU"
    with contextlib.suppress(ParseError):
        if _SFDU_OPENING in text and holds_sfdu(memoryview(plain_text(data).encode())):
            return "SFDU"
    return found[0][1] if found else None


def claims(path: Path, data: memoryview | None) -> bool:
    return data is not None and text_form_of(data) is not None

"""Data that comes with a label: PDS3, PDS4, CDS and AAS machine-readable tables.

`claims` runs for every file that is opened, so this module imports no importer until it must.
"""

from __future__ import annotations

import codecs
import os
import re
from pathlib import Path

from bytemap import storage
from bytemap.engine.recognition import Match, match
from bytemap.errors import Error
from bytemap.files.recognition import own_schemas

_FIRST_LOOK, _REACH, _README_REACH = 1 << 12, 1 << 16, 1 << 20
_ODL_START = (
    rb"(?i)(?:\xef\xbb\xbf)?(?:\s|/\*.*|(?:CCSD|NJPL)[\w$]{16,}+(?![ \t]*=))*+\^?[\w:]++\s*+="
)
_PDS3_MARK = (
    rb"(?i)(?:^|[\s\xbf\d])(?:(?:PDS|ODL)_VERSION_ID|RECORD_TYPE|\^[A-Z]\w*+)[ \t]*+=|SFDU_LABEL"
)
_VARIABLE_RECORD = rb"(?s).\0(?:CCSD|NJPL)\w+ *= *(?:PDS_)?SFDU_LABEL"
_PDS4_MARK = rb"<(?:\w+:)?Product_\w+\s[^>]*pds\.nasa\.gov/pds4|<(?:\w+:)?Identification_Area>"
_CDS_MARK = rb"(?i)(?:^|[\r\n\xbf])[ \t]*Byte-(?:by|per)-byte\s+Description"
_README_END = rb"[\r\n]\(End\)[^\r\n]*+[-=\s]*+\Z"
_README_NAMES = ("ReadMe", "README", "readme", "Readme", "ReadMe.txt", "README.txt", "readme.txt")


def claims(path: Path, data: memoryview | None) -> bool:
    """Whether a file is a label, starts with one, or is described by the ReadMe beside it."""
    if data is None or not (label_kind(path, data) or readme_of(path)):
        return False
    # A user's own schema for the file comes first.
    return all(match(each.program, data) != Match.MARKED for each in own_schemas()[0])


def label_kind(path: Path, data: memoryview) -> str | None:
    """`pds3`, `pds4`, `readme` or `mrt`; None if the file does not start with a label."""
    head = bytes(data[:_FIRST_LOOK])
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        data = memoryview(str(data[:_README_REACH], "utf-16", "replace").encode())
        head = bytes(data[:_FIRST_LOOK])
    if b"=" in head and re.match(_ODL_START, head) and re.search(_PDS3_MARK, head):
        return "pds3"
    if b"SFDU_LABEL" in head and re.match(_VARIABLE_RECORD, head):
        return "pds3"
    if b"\0" in head:
        return None
    is_named_readme = path.name.lower().startswith("readme")
    head = bytes(data[: _README_REACH if is_named_readme else _REACH])
    if head.lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"<"):
        return "pds4" if re.search(_PDS4_MARK, head) else None
    if b"-byte" not in head.lower() or not re.search(_CDS_MARK, head):
        return None
    # A ReadMe with rows after its end is read as a machine-readable table is.
    is_readme = is_named_readme or re.search(_README_END, bytes(data[-_FIRST_LOOK:]))
    return "readme" if is_readme else "mrt"


def readme_of(path: Path) -> Path | None:
    """The CDS ReadMe beside a file, if it describes that file."""
    beside = (path.parent / name for name in _README_NAMES)
    readme = next(filter(os.path.isfile, beside), None)
    if readme is None or not os.path.isfile(path):
        return None
    try:
        if label_kind(readme, data := storage.read(readme)) != "readme":
            return None
        from bytemap.importers.cds import describe_readme

        name = storage.unpacked_name(path).name
        return readme if describe_readme(data, str(readme), readme, name).objects else None
    except Error:
        return None

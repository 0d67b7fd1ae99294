"""Opens and writes a DAF in its text forms: decimal, transfer, and decimal inside an SFDU."""

from __future__ import annotations

import dataclasses
import os
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import BinaryIO

from bytemap import storage
from bytemap.engine.schema import bundled_schema
from bytemap.engine.text_form import plain_text
from bytemap.errors import FormatError, ParseError
from bytemap.formats.daf import holds_sfdu, text_form_of
from bytemap.formats.daf.editing import write_contents
from bytemap.formats.daf.file import DafFile, open_daf
from bytemap.formats.daf.sfdu import Keywords, Sfdu, find_sfdus, write_sfdu
from bytemap.formats.daf.text_reading import TextDaf, read_text_form


def open_text_form(path: Path, data: memoryview, lenient: bool) -> DafFile:
    """Read the text, and build the binary file that it stands for in scratch space.

    Lenient reading keeps the arrays before the first fault.
    """
    name, form = str(path), text_form_of(data)
    warnings: list[ParseError] = []
    sfdus: list[Sfdu] = []
    if form == "SFDU":
        # Labels count bytes, so a file that was saved again in a wide code is first put back.
        labelled = data if holds_sfdu(data) else memoryview(plain_text(data, name).encode())
        sfdus += find_sfdus(labelled, name, warnings.append)
        parts = _unwrapped(sfdus, name, warnings.append)
    else:
        parts = [read_text_form(data, name, warnings.append)]
    faults = [part.fault for part in parts if part.fault]
    if faults and not lenient:
        raise faults[0]
    with storage.scratch() as stream:
        _write_binary(stream, parts)
        file = DafFile(storage.contents(stream), bundled_schema("daf"), name, lenient)
    file.form, file.sfdus = str(form), sfdus
    file.text_size, file.text_warnings = len(data), warnings
    for fault in faults:
        file._report_error(fault)
    return file


def _unwrapped(sfdus: list[Sfdu], name: str, warn: Callable[[ParseError], None]) -> list[TextDaf]:
    parts = []
    for sfdu in sfdus:
        part = read_text_form(sfdu.data, f"{name}, SPK at offset {sfdu.offset}", warn)
        parts.append(part._replace(comments=part.comments or sfdu.comments.replace("\4", "")))
    if len({(part.header.nd, part.header.ni) for part in parts}) != 1:
        raise ParseError("it does not hold SPKs that have one size of summary", file=name)
    return parts


def _write_binary(stream: BinaryIO, parts: Sequence[TextDaf]) -> None:
    """Several SPKs on one tape become one file, as if they were loaded in turn."""
    comments = "".join(part.comments for part in parts)
    writer = write_contents(stream, dataclasses.replace(parts[0].header, comments=comments))
    for array in (array for part in parts for array in part.arrays):
        with writer.adding(array.name, array.doubles, array.integers) as extend:
            for group in array.groups:
                extend(group)
    writer.finish()


def wrap_sfdu(
    source: storage.FilePath | DafFile,
    target: storage.FilePath,
    catalogue: Keywords | None = None,
    constants: Keywords | None = None,
    comments: str | None = None,
    *,
    overwrite: bool = False,
) -> None:
    """Write an SPK in Magellan's labels. What is not given comes from the source's own, if any."""
    file = open_daf(source)
    if file.kind != "SPK":
        raise FormatError(f"{file.name} is of kind {file.kind}, and only an SPK is put in an SFDU")
    name = re.sub(r"[^\w.-]", "_", os.path.basename(target), flags=re.ASCII)
    usual = (("DATA_OBJECT_TYPE", "EPHEMERIS"), ("DATA_SET_NAME", name))
    old = file.sfdus[0] if len(file.sfdus) == 1 else Sfdu(usual, (), "", 0, memoryview(b""))
    with storage.writing(target, overwrite) as stream:
        write_sfdu(
            stream,
            file.contents,
            old.catalogue if catalogue is None else catalogue,
            old.constants if constants is None else constants,
            old.comments if comments is None else comments,
        )

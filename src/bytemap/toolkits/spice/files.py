"""New SPK files from old ones: a part of one, or several as one."""

from __future__ import annotations

import math
import os
from collections.abc import Sequence

from bytemap import storage
from bytemap.compute.ephemeris import Ephemeris, subset, write_spk
from bytemap.errors import RequestError
from bytemap.fields.binary import ByteOrder
from bytemap.formats.daf.file import DafFile, open_daf
from bytemap.formats.daf.segments import Segment
from bytemap.io.convert import form_named


def write_subset(
    source: storage.FilePath,
    target: storage.FilePath,
    support: Ephemeris,
    bodies: Sequence[str] = (),
    start: str | None = None,
    stop: str | None = None,
    *,
    centres: bool = True,
    byte_order: ByteOrder | None = None,
    overwrite: bool = False,
) -> int:
    """Cut a file by bodies and dates. Returns the number of segments written."""
    file, label = open_daf(source), support.bodies.label
    codes = [support.bodies.code(body) for body in bodies]
    first = -math.inf if start is None else support.et(start)
    last = math.inf if stop is None else support.et(stop)
    segments = subset(file.segments, codes or None, first, last, centres=centres)
    # The barycentre has no segments of its own, so asking for it is no mistake.
    lacking = set(codes) - {body for each in segments for body in (each.target, each.centre)}
    if lacking or not segments:
        what = " or ".join(map(label, sorted(lacking))) or "any body"
        when = " between those dates" * (start is not None or stop is not None)
        raise RequestError(f"{file.name} has no data for {what}{when}; see bytemap info")
    comments = f"A subset of {os.path.basename(file.name)}, whose comments follow.\n\n"
    _write(target, segments, comments + file.comments, file, byte_order, overwrite)
    return len(segments)


def write_merged(
    sources: Sequence[storage.FilePath],
    target: storage.FilePath,
    *,
    byte_order: ByteOrder | None = None,
    overwrite: bool = False,
) -> int:
    """One file that gives what these do when loaded in turn. Returns the number of segments."""
    files = [open_daf(source) for source in sources]
    segments = [segment for file in files for segment in file.segments]
    comments = "\n".join(
        f"Merged from {os.path.basename(file.name)}, whose comments follow.\n\n{file.comments}"
        for file in files
    )
    _write(target, segments, comments, files[0], byte_order, overwrite)
    return len(segments)


def _write(
    target: storage.FilePath,
    segments: Sequence[Segment],
    comments: str,
    model: DafFile,
    byte_order: ByteOrder | None,
    overwrite: bool,
) -> None:
    if form_named(os.path.splitext(target)[1]) not in (None, "daf-binary"):
        raise RequestError(f"{target} would be binary; write a .bsp, and then convert that")
    write_spk(
        target,
        segments,
        comments=comments,
        internal_name=model.contents.internal_name,
        byte_order=byte_order or model.byte_order,
        overwrite=overwrite,
    )

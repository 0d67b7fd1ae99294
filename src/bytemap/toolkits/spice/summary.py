"""What `info` says about a kernel. Dates are TDB, which needs no leap seconds."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from operator import attrgetter
from typing import TYPE_CHECKING, Any

from bytemap.compute.bodies import Bodies
from bytemap.compute.frames import frame_name
from bytemap.compute.time import tdb_text
from bytemap.formats.daf.file import DafFile
from bytemap.formats.daf.segments import BaseSegment, OrientationSegment, PointingSegment, Segment

if TYPE_CHECKING:
    from bytemap.formats.text_kernel.file import TextKernel

_NAMES_SHOWN = 12


def summarise_daf(file: DafFile) -> dict[str, Any]:
    contents = file.contents
    about: dict[str, Any] = {"kind": file.kind, "form": file.form}
    about |= {"size": file.text_size} if file.text_size else {"byte order": file.byte_order}
    about |= {
        "id word": contents.id_word,
        "internal name": contents.internal_name,
        "ND": contents.nd,
        "NI": contents.ni,
        "comment lines": contents.comments.count("\n"),
        "arrays": len(contents.arrays),
    }
    if file.sfdus:
        about["catalogue"] = [f"{key} = {text}" for s in file.sfdus for key, text in s.catalogue]
    if file.kind == "SPK":
        bodies, groups = Bodies(), _grouped(file.segments, "target", "centre")
        about["bodies"] = [_body_row(group, bodies) for group in groups]
    elif file.kind == "CK":
        about["instruments"] = list(
            map(_instrument_row, _grouped(file.pointing_segments, "instrument"))
        )
    elif file.kind == "PCK":
        about["frames"] = list(map(_frame_row, _grouped(file.orientation_segments, "body")))
    return about


def _frame_row(group: Sequence[OrientationSegment]) -> dict[str, Any]:
    start, stop = tdb_text(_extent(group), decimals=0)
    return {"class ID": group[0].body, "from (TDB)": start, "to (TDB)": stop} | _kinds(group)


def _body_row(group: Sequence[Segment], bodies: Bodies) -> dict[str, Any]:
    start, stop = tdb_text(_extent(group), decimals=0)
    names = {"body": bodies.label(group[0].target), "centre": bodies.label(group[0].centre)}
    return names | {"from (TDB)": start, "to (TDB)": stop} | _kinds(group)


def _instrument_row(group: Sequence[PointingSegment]) -> dict[str, Any]:
    start, stop = _extent(group)
    return {"instrument": group[0].instrument, "from tick": start, "to tick": stop} | _kinds(group)


def _grouped(segments: Sequence[Any], *names: str) -> list[list[Any]]:
    key = attrgetter(*names)
    return [list(group) for _, group in itertools.groupby(sorted(segments, key=key), key)]


def _extent(group: Sequence[BaseSegment]) -> tuple[float, float]:
    return min(each.start for each in group), max(each.stop for each in group)


def _kinds(group: Sequence[BaseSegment]) -> dict[str, Any]:
    return {
        "frames": [frame_name(code) for code in sorted({each.frame for each in group})],
        "types": sorted({each.type for each in group}),
        "segments": len(group),
    }


def summarise_text_kernel(file: TextKernel) -> dict[str, Any]:
    names = list(file.variables)
    about = {"kind": file.kind, "variables": len(names), "first variables": names[:_NAMES_SHOWN]}
    return about | ({"kernels": file.listed_names()} if file.kind == "MK" else {})

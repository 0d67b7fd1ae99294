"""What `info` says about a DAF. Dates are TDB, which needs no leap seconds."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from bytemap.compute.bodies import Bodies
from bytemap.compute.frames import frame_name
from bytemap.compute.time import tdb_text
from bytemap.formats.daf.file import DafFile
from bytemap.formats.daf.segments import PointingSegment, Segment
from bytemap.formats.text_kernel.file import TextKernel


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
        about["bodies"] = _bodies(file.segments)
    elif file.kind == "CK":
        about["instruments"] = _instruments(file.pointing_segments)
    return about


def _bodies(segments: Sequence[Segment]) -> list[dict[str, Any]]:
    label, groups = Bodies().label, dict[tuple[int, int], list[Segment]]()
    for segment in segments:
        groups.setdefault((segment.target, segment.centre), []).append(segment)
    rows = []
    for (target, centre), group in sorted(groups.items()):
        start, stop = tdb_text(_extent(group), decimals=0)
        names = {"body": label(target), "centre": label(centre)}
        rows.append(names | {"from (TDB)": start, "to (TDB)": stop} | _kinds(group))
    return rows


def _instruments(segments: Sequence[PointingSegment]) -> list[dict[str, Any]]:
    groups: dict[int, list[PointingSegment]] = {}
    for segment in segments:
        groups.setdefault(segment.instrument, []).append(segment)
    rows = []
    for instrument, group in sorted(groups.items()):
        start, stop = _extent(group)
        rows.append({"instrument": instrument, "from tick": start, "to tick": stop} | _kinds(group))
    return rows


def _extent(group: Sequence[Segment | PointingSegment]) -> tuple[float, float]:
    return min(each.start for each in group), max(each.stop for each in group)


def _kinds(group: Sequence[Segment | PointingSegment]) -> dict[str, Any]:
    return {
        "frames": [frame_name(code) for code in sorted({each.frame for each in group})],
        "types": sorted({each.type for each in group}),
        "segments": len(group),
    }


_NAMES_SHOWN = 12


def summarise_text_kernel(file: TextKernel) -> dict[str, Any]:
    names = list(file.variables)
    about = {"kind": file.kind, "variables": len(names), "first variables": names[:_NAMES_SHOWN]}
    return about | ({"kernels": file.listed_names()} if file.kind == "MK" else {})

"""A DASTCOM file's or database's zones, from its headers alone."""

from __future__ import annotations

from typing import Any

from bytemap.formats.dastcom.bodies import BodyFile
from bytemap.formats.dastcom.database import Database


def summarise(file: BodyFile) -> dict[str, Any]:
    first = file.parts[0]
    summary: dict[str, Any] = {"size": sum(len(part.data) for part in file.parts)}
    if isinstance(file, Database):
        summary["files"] = [part.name for part in file.parts]
        summary["index"] = file.index.name if file.index else None
    orders = dict.fromkeys(part.tree["byte_order"] for part in file.parts)
    return summary | {
        "byte_order": " and ".join(orders),
        "made": first.header["CALDATE"].replace("_", " ") or None,
        "records": {kind: count for kind, count in file.record_counts().items() if count},
        "zones": [
            {
                "zone": zone.number,
                "holds": zone.name,
                "first": zone.first,
                "last": zone.last,
                "records": len(zone.numbers),
                "bias": zone.bias,
            }
            for zone in file.zones
        ],
    }

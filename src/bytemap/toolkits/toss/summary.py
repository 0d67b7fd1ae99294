"""A catalogue's targets by type."""

from __future__ import annotations

import collections
from typing import Any

from bytemap.formats.toss.catalogue import Catalogue


def summarise(file: Catalogue) -> dict[str, Any]:
    targets = file.targets
    by_type = sorted(targets, key=lambda target: target.type)
    return {
        "records": {"target": len(file["targets"])},
        "targets": len(targets),
        "ids": f"{targets[0].id} to {targets[-1].id}" if targets else None,
        "types": dict(collections.Counter(target.type_name for target in by_type)),
    }

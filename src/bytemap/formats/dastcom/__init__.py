"""JPL's small-body database: DASTCOM5's matched set of files, and DASTCOM3 and DASTCOM4."""

from __future__ import annotations

from pathlib import Path

ZIP_MARK = b"PK\x03\x04"


def claims(path: Path, data: memoryview | None) -> bool:
    """Whether a path is a folder or zip that holds a database, or the index beside one."""
    if data is not None and data[: len(ZIP_MARK)] != ZIP_MARK and path.suffix.lower() != ".idx":
        return False
    from bytemap.formats.dastcom.locating import holds_database

    return holds_database(path, data)

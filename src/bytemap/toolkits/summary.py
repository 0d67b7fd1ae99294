"""What `info` says about a file."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from bytemap import registry
from bytemap.files.file import File


def summary(file: File) -> dict[str, Any]:
    """A file's format and size, then what is worth knowing about its content."""
    about = {"file": file.name} | file._identity()
    content: dict[str, Any] = registry.load(file.format.summary)(file)
    return about | content


def summarise(file: File) -> dict[str, Any]:
    """What any schema can say: how many records there are, and the single values outside them."""
    # The tree comes first, so that the counts are taken from it and not from a second parse.
    fields = _single_values(file._lazy_tree)
    counts = {kind: count for kind, count in file.record_counts().items() if count}
    return {"records": counts} | ({"fields": fields} if fields else {})


def _single_values(tree: Mapping[str, Any]) -> dict[str, Any]:
    values = {}
    for name, value in tree.items():
        if isinstance(value, Mapping):
            value = _single_values(value) or None
        if isinstance(value, int | float | str | dict):
            values[name] = value
    return values

"""What a table knows besides its values."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class ColumnInfo:
    """What a column means. `codes` gives the name of each value that has one."""

    unit: str = ""
    doc: str = ""
    codes: Mapping[Any, str] = field(default_factory=dict)
    notes: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Origin:
    """Where a table was read from. With it, `write_table` can write the file's other fields too."""

    schema: str
    """The format's name."""
    record: str
    context: Mapping[str, Any] = field(default_factory=dict)
    """The file's tree without this table's list of records, as plain data."""


Info = Mapping[str, ColumnInfo]

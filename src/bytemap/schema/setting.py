"""What a field inherits from its record and its schema."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

from bytemap.fields.types import Medium
from bytemap.schema.document import YamlNode
from bytemap.schema.model import Record


class Names(Protocol):
    """Finds what a field refers to. Each reports a name that it does not know, and gives None."""

    def record(self, name: str, node: YamlNode) -> Record | None: ...
    def code_table(self, name: str, node: YamlNode) -> dict[str, str] | None: ...


@dataclass(frozen=True)
class Setting:
    """What a field inherits from its record and schema."""

    names: Names
    medium: Medium
    word_size: int
    encoding: str
    has_byte_order: bool

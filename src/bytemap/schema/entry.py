"""One mapping of a schema, read as its table of keys says."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from bytemap.errors import shown, suggestion
from bytemap.schema import values
from bytemap.schema.document import ErrorList, YamlNode
from bytemap.schema.keys import Key
from bytemap.schema.values import (
    BadValueError,
)


class Entry:
    """A mapping whose values have been read as its table of keys says. Faulty keys are left out."""

    def __init__(self, node: YamlNode, keys: Mapping[str, Key], faults: ErrorList) -> None:
        self.node, self.faults = node, faults
        self.nodes: dict[str, YamlNode] = {}
        self.values: dict[str, Any] = {}
        before = faults.reports
        for name, child in (self.attempt(values.mapping, node) or {}).items():
            if name not in keys:
                faults.add(child.key, _unknown(name, child, keys))
            elif (value := self.attempt(keys[name].kind.read, child)) is not None:
                self.nodes[name], self.values[name] = child, value
        self.sound = faults.reports == before

    def __contains__(self, key: str) -> bool:
        return key in self.values

    def get(self, key: str, default: Any = None) -> Any:
        return self.values.get(key, default)

    def attempt(self, read: Any, node: YamlNode) -> Any:
        """`read(node)`, or None and a fault."""
        try:
            return read(node)
        except BadValueError as bad:
            self.faults.add(bad.node, str(bad))
            self.sound = False
            return None

    def report(self, key: str | None, message: str) -> None:
        """Report a fault at a key's value, or with None at the mapping's own name."""
        self.faults.add(self.nodes.get(key or "") or self.node.key or self.node, message)
        self.sound = False

    def refuse(self, key: str, message: str) -> None:
        """Report that a key does not belong here, and forget it."""
        self.faults.add(self.nodes[key].key or self.node, message)
        del self.values[key]


def _unknown(name: str, value: YamlNode, keys: Mapping[str, Key]) -> str:
    if value.value == "" and (
        " " in name or value.column == getattr(value.key, "column", 0) + len(name)
    ):
        return f"stray text {shown(name)}; inside braces, put quotes around a value with a comma"
    return f"unknown key {shown(name)}; {suggestion(name, keys)}"

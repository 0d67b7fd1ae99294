"""The kinds of value that keys take, and `Entry`, a mapping read by a table of keys."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from bytemap.errors import shown, suggestion
from bytemap.fields.text import encoding_name
from bytemap.schema.document import ErrorList, YamlNode
from bytemap.schema.expression import Expression, ExpressionError, constant, parsed
from bytemap.schema.hints import key_hint

_SCALAR = {"type": ["string", "number", "boolean"]}
_INTEGER = re.compile(
    r"[+-]?(?:[0-9]{1,30}|0[xX][0-9a-fA-F]{1,30}|0[bB][01]{1,64}|0[oO][0-7]{1,30})"
)
_REAL = re.compile(r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eEdD][+-]?[0-9]+)?")
_SPAN = re.compile(r"([0-9]{1,9})(?: *[-\u2013:] *([0-9]{1,9}))?")


class BadValueError(Exception):
    """A value that its key cannot take."""

    def __init__(self, node: YamlNode, message: str) -> None:
        super().__init__(message)
        self.node = node


@dataclass(frozen=True)
class Kind:
    """A kind of value."""

    label: str
    read: Callable[[YamlNode], Any]
    json: dict[str, Any]


@dataclass(frozen=True)
class Key:
    """One key. `holds` and `media` list where it applies; empty means everywhere."""

    kind: Kind
    doc: str
    holds: tuple[str, ...] = ()
    media: tuple[str, ...] = ()


def text(node: YamlNode) -> str:
    """A scalar's text."""
    if not isinstance(node.value, str):
        raise BadValueError(node, "expected one value, not a list or a mapping")
    return node.value


def integer(node: YamlNode) -> int:
    """A whole number. A leading zero does not make it octal."""
    if not _INTEGER.fullmatch(written := text(node)):
        raise BadValueError(node, f"expected a whole number, not {shown(written)}")
    return int(written, 10 if written.lstrip("+-").isdigit() else 0)


def number(node: YamlNode) -> float:
    """A whole or a real number."""
    if _INTEGER.fullmatch(written := text(node)):
        return integer(node)
    if _REAL.fullmatch(written) and math.isfinite(real := float(re.sub("[dD]", "e", written))):
        return real
    raise BadValueError(node, f"expected a number, not {shown(written)}")


def complex_number(node: YamlNode) -> complex:
    """A complex number, as Python writes it."""
    try:
        return complex(text(node))
    except ValueError:
        raise BadValueError(
            node, f"expected a number such as 1+2j, not {shown(node.value)}"
        ) from None


def truth(node: YamlNode) -> bool:
    """`true` or `false`."""
    if (written := text(node).lower()) not in ("true", "false"):
        raise BadValueError(node, f"expected true or false, not {shown(node.value)}")
    return written == "true"


def expression(node: YamlNode) -> Expression:
    """An expression. A bare whole number may have leading zeros."""
    try:
        return parsed(str(integer(node)) if _INTEGER.fullmatch(text(node)) else text(node))
    except ExpressionError as error:
        raise BadValueError(node, str(error)) from None


def mapping(node: YamlNode) -> dict[str, YamlNode]:
    """A mapping's nodes by key."""
    if not isinstance(node.value, dict):
        raise BadValueError(
            node, "expected a mapping of keys to values; write each as `key: value`"
        )
    return node.value


def items(node: YamlNode) -> list[YamlNode]:
    """A list's nodes. A single value counts as a list of one."""
    return node.value if isinstance(node.value, list) else [node]


def _span(node: YamlNode) -> tuple[int, int]:
    if (match := _SPAN.fullmatch(text(node))) is None:
        raise BadValueError(
            node, f"expected a number or a range such as 7-12, not {shown(node.value)}"
        )
    return int(match[1]), int(match[2] or match[1])


def is_hexadecimal(node: YamlNode) -> bool:
    """Whether a value is a whole number written as `0x...`."""
    return isinstance(node.value, str) and bool(re.fullmatch(r"0[xX][0-9a-fA-F]{1,30}", node.value))


def is_number(node: YamlNode) -> bool:
    """Whether `number` would take a value for one."""
    written = node.value if isinstance(node.value, str) else ""
    return bool(_INTEGER.fullmatch(written) or _REAL.fullmatch(written))


def _computable(node: YamlNode) -> float | Expression:
    if is_number(node):
        return number(node)
    if (found := expression(node)).names:
        return found
    if not isinstance(value := constant(found), int | float):
        raise BadValueError(node, f"expected a number, not {shown(node.value)}")
    return value


def _offset(node: YamlNode) -> int | Expression:
    if not is_number(node) and (found := expression(node)).names:
        return found
    value = integer(node) if is_number(node) else constant(expression(node))
    if type(value) is not int or not 0 <= value <= 2**62:
        raise BadValueError(node, f"expected a whole number from 0 to {2**62}, not {node.value}")
    return value


def _terminator(node: YamlNode) -> str | bytes:
    if (written := text(node)) in ("nul", "none"):
        return written
    if not is_hexadecimal(node) or len(written) % 2:
        wanted = "nul, none, or up to 15 bytes in hexadecimal such as 0x0D0A"
        raise BadValueError(node, f"expected {wanted}, not {shown(written)}")
    return bytes.fromhex(written[2:])


def _sign(node: YamlNode) -> int | str:
    return "bit" if text(node) == "bit" else integer(node)


def _field_encoding(node: YamlNode) -> str:
    utf16 = re.fullmatch(r"utf[-_]?16(?:[-_]?([lb]e))?", text(node).lower())
    return "-".join(filter(None, ("utf-16", utf16[1]))) if utf16 else _encoding(node)


def _encoding(node: YamlNode) -> str:
    try:
        return encoding_name(text(node))
    except LookupError:
        wanted = "an 8-bit encoding such as latin-1 or ebcdic, or utf-8"
        raise BadValueError(node, f"expected {wanted}, not {shown(node.value)}") from None


def whole(low: int, high: int) -> Kind:
    """A whole number within limits."""

    def read(node: YamlNode) -> int:
        if not low <= (value := integer(node)) <= high:
            raise BadValueError(node, f"expected a whole number from {low} to {high}, not {value}")
        return value

    return Kind("whole number", read, {"type": "integer", "minimum": low, "maximum": high})


def word(*words: str) -> Kind:
    """One of a few words."""

    def read(node: YamlNode) -> str:
        if (written := text(node)) not in words:
            raise BadValueError(
                node, f"unknown word {shown(written)}; {suggestion(written, words)}"
            )
        return written

    return Kind(", ".join(f"`{each}`" for each in words), read, {"enum": list(words)})


def several(kind: Kind) -> Kind:
    """One value of a kind, or a list of them."""
    return Kind(
        f"{kind.label}, or a list",
        lambda node: tuple(map(kind.read, items(node))),
        {"anyOf": [kind.json, {"type": "array", "items": kind.json}]},
    )


def named(label: str, value_json: dict[str, Any]) -> Kind:
    """A mapping whose keys are the user's own. Its values stay nodes."""
    return Kind(label, mapping, {"type": "object", "additionalProperties": value_json})


def any_of(label: str, *alternatives: dict[str, Any]) -> Kind:
    """A value whose reading depends on other keys. It stays a node."""
    return Kind(label, lambda node: node, {"anyOf": list(alternatives)})


TEXT = Kind("text", text, _SCALAR)
NUMBER = Kind("number", number, {"type": ["number", "string"]})
TRUTH = Kind("`true`, `false`", truth, {"type": "boolean"})
EXPRESSION = Kind("expression", expression, _SCALAR)
SPAN = Kind("range", _span, {"type": ["string", "integer"]})
COMPUTABLE = Kind("number or expression", _computable, NUMBER.json)
OFFSET = Kind("whole number or expression", _offset, {"type": ["integer", "string"]})
TERMINATOR = Kind("`nul`, `none`, bytes", _terminator, {"type": ["string", "integer"]})
SIGN = Kind("column, or `bit`", _sign, {"anyOf": [{"type": "integer"}, {"const": "bit"}]})
FIELD_ENCODING = Kind("name", _field_encoding, {"type": "string"})
ENCODING = Kind("name", _encoding, {"type": "string"})
LITERAL = any_of("value", _SCALAR)


class Entry:
    """A mapping whose values were read by its table of keys. Invalid keys are left out."""

    def __init__(self, node: YamlNode, keys: Mapping[str, Key], errors: ErrorList) -> None:
        self.node, self.errors = node, errors
        self.nodes: dict[str, YamlNode] = {}
        self.values: dict[str, Any] = {}
        self.get: Callable[..., Any] = self.values.get
        self.alternatives: list[tuple[YamlNode | None, Entry]] = []
        """Of a field with a list under `choose`: each one's `if`, and its keys with the field's."""
        before = errors.reports
        for name, child in (self.attempt(mapping, node) or {}).items():
            if name not in keys:
                errors.add(child.key, _unknown(name, child, keys))
            elif (value := self.attempt(keys[name].kind.read, child)) is not None:
                self.nodes[name], self.values[name] = child, value
        self.valid = errors.reports == before

    def __contains__(self, key: str) -> bool:
        return key in self.values

    def attempt(self, read: Any, node: YamlNode) -> Any:
        """`read(node)`. If that fails, the error is reported and the result is None."""
        try:
            return read(node)
        except BadValueError as bad:
            self.errors.add(bad.node, str(bad))
            self.valid = False
            return None

    def report(self, key: str | None, message: str) -> None:
        """Report an error at a key's value, or with None at the mapping's own name."""
        self.errors.add(self.nodes.get(key or "") or self.node.key or self.node, message)
        self.valid = False

    def refuse(self, key: str, message: str) -> None:
        """Report that a key does not belong here, and forget it."""
        self.errors.add(self.nodes[key].key or self.node, message)
        del self.values[key]


def _unknown(name: str, value: YamlNode, keys: Mapping[str, Key]) -> str:
    has_no_colon = value.column == getattr(value.key, "column", 0) + len(name)
    if value.value == "" and ":" in name and name.partition(":")[0] in keys:
        fixed = name.replace(":", ": ", 1)
        return f"{shown(name)} needs a space after the colon; write {shown(fixed)}"
    if value.value == "" and (" " in name or has_no_colon):
        return f"stray text {shown(name)}; inside braces, put quotes around a value with a comma"
    if "fields" in keys and isinstance(value.value, dict) and "type" in value.value:
        return f"{shown(name)} looks like a field; indent it under the record's `fields:` key"
    return f"unknown key {shown(name)}; {key_hint(name, keys)}"

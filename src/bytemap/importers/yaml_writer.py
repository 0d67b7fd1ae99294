"""A schema, given as plain data, as YAML that a person would be glad to edit."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator, Mapping
from typing import Any

_PLAIN = re.compile(r"[\w(+.-][\w ()+*/.<>=%-]*(?<! )")
_FIELD_LISTS = ("fields", "trailer", "file")
_LONGEST_ALIGNED_NAME = 24


def to_yaml(schema: Mapping[str, Any]) -> str:
    """Each field gets a line of its own, its keys aligned. Keys that hold None are left out."""
    return "\n".join(_block(schema, "")).strip() + "\n"


def _block(mapping: Mapping[str, Any], indent: str) -> Iterator[str]:
    for number, (key, value) in enumerate(_given(mapping).items()):
        if not isinstance(value, Mapping) or not value:
            yield f"{indent}{_inline(key)}: {_inline(value)}"
            continue
        is_record = indent == "  "
        if not indent or (is_record and number):
            yield ""
        yield f"{indent}{_inline(key)}:"
        yield from (_fields if key in _FIELD_LISTS and not is_record else _block)(
            value, indent + "  "
        )


def _fields(fields: Mapping[str, Any], indent: str) -> Iterator[str]:
    labels = {f"{_inline(name)}:": keys for name, keys in fields.items()}
    width = min(max(map(len, labels)), _LONGEST_ALIGNED_NAME)
    return (f"{indent}{label:<{width}} {_inline(keys)}" for label, keys in labels.items())


def _inline(value: Any) -> str:
    if isinstance(value, Mapping):
        pairs = (f"{_inline(key)}: {_inline(each)}" for key, each in _given(value).items())
        return f"{{{', '.join(pairs)}}}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_inline, value))}]"
    text = str(value).lower() if isinstance(value, bool) else str(value)
    if _PLAIN.fullmatch(text) and text != "-" and not text.startswith(("- ", "--", "...")):
        return text
    return "'" + text.replace("'", "''") + "'" if text.isprintable() else json.dumps(text)


def _given(mapping: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in mapping.items() if value is not None}

"""Trees as strict JSON text, written piece by piece so that no list or array is held whole."""

from __future__ import annotations

import collections
import json
import math
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from bytemap.engine.nesting import Outline
from bytemap.engine.records import Records
from bytemap.errors import ParseError, shown

_CHUNK = 1 << 16
_MINUS_ZERO = re.compile(r"-0(?![\d.])")


def pieces(value: Any, indent: str = "", in_list: bool = False) -> Iterator[str]:
    """JSON for a tree. A field has a line of its own, and so has each flat record of a list."""
    if isinstance(value, Mapping) and value and not (in_list and _is_flat(value)):
        members = ((f"{json.dumps(key)}: ", each) for key, each in value.items())
        yield from _nested(members, "{}", indent, in_list=False)
    elif _is_record_list(value) or (
        isinstance(value, np.ndarray) and value.ndim > 1 and value.size > _CHUNK
    ):
        yield from _nested((("", each) for each in value), "[]", indent, in_list=True)
    elif isinstance(value, np.ndarray) and value.size > _CHUNK:
        for start in range(0, len(value), _CHUNK):
            yield (", " if start else "[") + dumps(value[start : start + _CHUNK])[1:-1]
        yield "]"
    else:
        yield dumps(value)


def dumps(value: Any) -> str:
    """JSON for a small value, on one line."""
    try:
        return _ENCODER.encode(value)
    except ValueError:
        return _ENCODER.encode(_finite(value))


def loads(text: str, name: str) -> Any:
    """Parse JSON that is small enough to hold. `name` is its file's, for messages."""
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    try:
        return decoder_for(text).decode(text)
    except json.JSONDecodeError as error:
        raise ParseError(
            f"not valid JSON: {error.msg}", file=name, line=error.lineno, column=error.colno
        ) from None
    except (RecursionError, ValueError):
        message = "the JSON nests too deep, or a number has too many digits"
        raise ParseError(message, file=name) from None
    except ParseError as error:
        error.file = name
        raise


def decoder_for(text: str) -> json.JSONDecoder:
    """A decoder that refuses a repeated key, and keeps the sign of `-0`, as jq writes -0.0."""
    return _SIGNED_ZERO_DECODER if _MINUS_ZERO.search(text) else _DECODER


def unique_members(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """An object's members. A key that appears twice is a ParseError."""
    members = dict(pairs)
    if len(members) < len(pairs):
        raise ParseError(twice(collections.Counter(key for key, _ in pairs).most_common()[0][0]))
    return members


def twice(key: str) -> str:
    """The message about a repeated key."""
    return f"the key {shown(key)} appears twice in one object"


def _nested(
    members: Iterable[tuple[str, Any]], brackets: str, indent: str, in_list: bool
) -> Iterator[str]:
    separator = ""
    yield brackets[0]
    for label, value in members:
        yield f"{separator}\n{indent} {label}"
        yield from pieces(value, indent + " ", in_list)
        separator = ","
    yield f"\n{indent}{brackets[1]}" if separator else brackets[1]


def _is_record_list(value: Any) -> bool:
    return isinstance(value, Records | Outline) or (
        isinstance(value, list) and bool(value) and isinstance(value[0], Mapping)
    )


def _is_flat(record: Mapping[str, Any]) -> bool:
    for value in record.values():
        if not isinstance(value, float | int | str) and (
            _is_record_list(value)
            or getattr(value, "size", 0) > _CHUNK
            or (isinstance(value, Mapping) and not _is_flat(value))
        ):
            return False
    return True


def _plain(value: Any) -> Any:
    if isinstance(value, bytes | bytearray | memoryview):
        return value.hex()
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return list(value) if isinstance(value, Records | Outline) else str(value)


def _finite(value: Any) -> Any:
    if isinstance(value, float) and not math.isfinite(value):
        return json.dumps(value)
    if isinstance(value, Mapping):
        return {key: _finite(each) for key, each in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return _finite(value.tolist())
    return (
        list(map(_finite, value)) if isinstance(value, list | tuple | Records | Outline) else value
    )


_ENCODER = json.JSONEncoder(allow_nan=False, default=_plain)
_DECODER = json.JSONDecoder(object_pairs_hook=unique_members)
_SIGNED_ZERO_DECODER = json.JSONDecoder(
    object_pairs_hook=unique_members, parse_int=lambda text: -0.0 if text == "-0" else int(text)
)

"""What some bytes would be as each integer, float and text type."""

from __future__ import annotations

import contextlib
from typing import Any

import numpy as np

from bytemap.fields.binary import ByteOrder
from bytemap.fields.codec import CodecError
from bytemap.fields.sizes import measure
from bytemap.fields.types import SELF_DELIMITING, Storage, family_of, make_codec, size_in

LONGEST_TEXT = 48

_ORDERS: tuple[ByteOrder, ...] = ("little", "big")
_FLOATS = ("float16", "float32", "float64", "ibm32", "ibm64", "vax_f", "vax_d", "vax_g")
_ENCODINGS = {
    "latin-1": "latin-1",
    "utf-8": "utf-8",
    "utf-16-le": "utf-16-le",
    "utf-16-be": "utf-16-be",
    "cp037": "EBCDIC",
}


def interpretations(data: memoryview, start: int, stop: int) -> list[dict[str, Any]]:
    """Three tables: integers and floats that begin at `start`, and the text up to `stop`.

    A cell is None where the bytes are too few or not valid. `fits` marks the selection's size.
    """
    ahead, selected = data[start : start + LONGEST_TEXT], stop - start

    def numbers(*names: str) -> dict[str, Any]:
        size = _size_of(names[0])
        cells = [_decoded(Storage(name), ahead, size, order) for name in names for order in _ORDERS]
        return {"name": names[0], "cells": cells, "fits": size == selected}

    # One byte says little as text, so then the text that starts there is shown.
    size = len(ahead) if selected == 1 else min(selected, len(ahead))
    others: list[tuple[str, str | None]]
    others = [(label, _text(ahead[:size], name)) for name, label in _ENCODINGS.items()]
    others.append((f"F{selected}", _decoded(Storage("F"), ahead, selected, "big")))
    others += [(name, _variable_integer(name, ahead)) for name in SELF_DELIMITING]
    return [
        {
            "headings": ["Integer", "little", "big", "uint, little", "uint, big"],
            "rows": [numbers(f"int{bits}", f"uint{bits}") for bits in range(8, 65, 8)],
        },
        {"headings": ["Float", "little", "big"], "rows": [numbers(name) for name in _FLOATS]},
        {
            "headings": ["Text", ""],
            "rows": [{"name": name, "cells": [cell], "fits": False} for name, cell in others],
        },
    ]


def number_text(value: Any, type_name: str) -> str:
    """A number in the fewest digits that tell it from its neighbours in its type."""
    if type_name in ("float16", "float32") and isinstance(value, float):
        with np.errstate(over="ignore"):
            narrow = np.dtype(type_name).type(value)
        if float(narrow) == value:
            return repr(float(str(narrow)))
    return str(value)


def _size_of(type_name: str) -> int:
    found = family_of(type_name)
    assert found is not None
    return size_in(found[1]) or 0


def _decoded(storage: Storage, data: memoryview, size: int, order: ByteOrder) -> str | None:
    if 0 < size <= len(data):
        with contextlib.suppress(CodecError, ValueError):
            value = make_codec(storage, size, order).decode(bytes(data[:size]))
            return None if value is None else number_text(value, storage.type)
    return None


def _text(data: memoryview, encoding: str) -> str:
    """A text field would end at a NUL and drop its padding. Here every character is to be seen."""
    return visible(bytes(data).decode(encoding, "replace"))


def visible(text: str) -> str:
    """Text with a dot for each character that cannot be printed, so that columns stay in place."""
    return "".join(each if each.isprintable() else "·" for each in text)


def _variable_integer(type_name: str, data: memoryview) -> str | None:
    with contextlib.suppress(CodecError):
        storage = Storage(type_name)
        return _decoded(storage, data, measure(storage, data, 0, len(data)), "little")
    return None

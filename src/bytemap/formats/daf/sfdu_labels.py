"""Single SFDU labels, as the schema `sfdu` lays them out."""

from __future__ import annotations

import contextlib
import re
from typing import NamedTuple

from bytemap.engine.layout import Layout
from bytemap.engine.schema import bundled_schema
from bytemap.errors import ParseError


class LabelType(NamedTuple):
    authority: str
    label_class: str
    description: str


class Label(NamedTuple):
    """A label that was found. `start` and `stop` are its own offsets, and `length` its value's."""

    type: LabelType
    length: int
    start: int
    stop: int


OUTER = LabelType("CCSD", "Z", "0001")
CATALOGUE = LabelType("NJPL", "K", "KL00")
CONSTANTS = LabelType("NJPL", "S", "KL00")
COMMENTS = LabelType("CCSD", "S", "0002")
MARKER = LabelType("CCSD", "R", "0003")

_TYPE_FIELDS = ("authority", "class", "description")


def label_at(data: memoryview, start: int) -> Label | None:
    """The label at an offset, if there is one."""
    stop = start + (_layout().size or 0)
    with contextlib.suppress(ParseError):
        label = bundled_schema("sfdu").read_record("label", data[start:stop])
        if label["length"] is not None:
            kind = LabelType(*(label[name] for name in _TYPE_FIELDS))
            return Label(kind, label["length"], start, stop)
    return None


def label_for(kind: LabelType, length: int) -> bytes:
    """The label of a value of `length` bytes."""
    fields = dict(zip(_TYPE_FIELDS, kind, strict=True))
    return bundled_schema("sfdu").build_record("label", fields | {"length": length})


def label_pattern(kind: LabelType | None = None) -> bytes:
    """A regular expression for any label, or for those of one kind's authority and class.

    A class is a letter. The two kinds that are sought have nothing but digits after it.
    """
    stated = {"authority": [kind.authority], "class": [kind.label_class]} if kind else {}
    parts = []
    for name, slot in _layout().slots.items():
        assert slot.field.storage is not None
        const = slot.field.storage.const
        if values := stated.get(name, [const] if const else slot.field.code_names):
            parts.append(f"(?:{'|'.join(map(re.escape, values))})")
        else:
            has_letters = kind is None and slot.field.storage.holds == "text"
            characters = "0-9" * (name != "class") + "A-Z" * has_letters
            parts.append(f"[{characters}]{{{slot.size}}}")
    return "".join(parts).encode()


def _layout() -> Layout:
    return bundled_schema("sfdu").node("label").layout

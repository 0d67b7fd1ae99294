"""The names that a field answers to: its label in any letter case, its code, or its alias."""

from __future__ import annotations

import functools
from collections.abc import Mapping

import numpy as np

from bytemap.engine.schema import bundled_schema
from bytemap.errors import shown, suggestion
from bytemap.schema import model
from bytemap.tables.table import UnknownColumnError

Key = str | int
"""A label, or a code as a number or as digits."""

KINDS = ("asteroid", "comet")
ZONE = "ZONE"
"""A column that no record stores: 1, 2 or 3."""

_LONGEST_CODE = 9
_WHOLE_NUMBERS = (int, np.integer)


def current_kind(kind: str) -> model.Record:
    """A kind of record in DASTCOM5, which has every field that has a code."""
    return bundled_schema("dastcom5").model.records[kind]


@functools.cache
def current_fields() -> Mapping[str, model.Field]:
    """The fields of both kinds, by label."""
    return {**current_kind("comet").by_name, **current_kind("asteroid").by_name}


@functools.cache
def _labels_by_code() -> Mapping[int, str]:
    notes = {label: dict(field.notes) for label, field in current_fields().items()}
    return {int(each["code"]): label for label, each in notes.items() if "code" in each}


def code_in(key: Key) -> int | None:
    """The number that a key is or spells."""
    if isinstance(key, _WHOLE_NUMBERS):
        return int(key)
    digits = str(key).strip().removeprefix("-")
    return int(key) if digits.isdecimal() and len(digits) <= _LONGEST_CODE else None


def label_of(key: Key) -> str:
    """A key as a label. Only a code is checked here."""
    if (code := code_in(key)) is None:
        return str(key).strip().upper()
    if code not in _labels_by_code():
        raise UnknownColumnError(f"no field has the code {code}")
    return _labels_by_code()[code]


def field_in(kind: model.Record, key: Key) -> model.Field | None:
    """The field that a key means in a kind of record; None if only other kinds have it."""
    label = label_of(key)
    if label in kind.by_name:
        return kind.by_name[label]
    if label not in current_fields():
        known = {**current_fields(), **kind.by_name}
        raise UnknownColumnError(f"there is no field {shown(key)}; {suggestion(label, known)}")
    return aliases_in(kind).get(label) if code_in(key) is None else None


@functools.cache
def aliases_in(kind: model.Record) -> Mapping[str, model.Field]:
    """The fields that have a second label, by that label."""
    return {alias: field for field in kind.fields for note, alias in field.notes if note == "alias"}


def is_text(label: str) -> bool:
    """Whether a field of DASTCOM5 holds text."""
    field = current_fields()[label]
    if field.value is not None:
        return field.value.text in current_fields() and is_text(field.value.text)
    return field.storage is not None and field.storage.type.startswith(("A", "text"))


def width_of(kind: model.Record, label: str) -> int:
    """The characters that a text field holds, or the items of an array."""
    field = kind.by_name[label]
    extent = field.count[0] if field.count else field.size
    assert extent is not None
    return int(extent({}))

"""One asteroid or comet, and the keys that name its fields.

A key is a label in any letter case, an alias, or the field's code in JPL's reader. The negative
codes -3, -4 and -5 are macros: lists of slots, whose fields differ for asteroids and comets.
"""

from __future__ import annotations

import functools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from bytemap.engine.schema import bundled_schema
from bytemap.errors import RequestError, shown, suggestion
from bytemap.schema import model
from bytemap.tables.table import UnknownColumnError

Key = str | int
"""A label, or a code as an integer or as text."""

KINDS = ("asteroid", "comet")
ZONE = "ZONE"
"""A column that no record stores: 1, 2 or 3."""

_LONGEST_CODE = 9

EMPTY = "-"
"""The label of a slot that a record type does not use."""
CUT_MARK = "+"
"""Ends a text that was cut to fit its field."""

_ORBIT = "A EC IN OM W MA EPOCH CALEPO RAD GM QR"
_DERIVED = "TP TPCAL ADIST PER ANGMOM N DAN DDN L B NOBS NO"
_FIT = "MOID UPARM OBSFRST OBSLAST SOLDAT SRC"
_DASTCOM3 = {
    "asteroid": f"{_ORBIT} BVCI H ALBEDO G RP {_DERIVED} - - - - NDEL NDOP - - - "
    "NAME DESIG IREF EQUNOX SPTYPS DARC COMNT1 COMNT2 SBNAM",
    "comet": f"{_ORBIT} M1 M2 A1 A2 IPYR {_DERIVED} K1 K2 PHCOF COMNUM NDEL NDOP - DT S0 "
    "NAME DESIG IREF EQUNOX DARC COMNT3 COMNT4 SBNAM",
}
_DASTCOM4_ADDS = {"asteroid": f"RMSW RMSH {_FIT} PENAM", "comet": f"RMSW A3 {_FIT} PENAM ESTL"}
# Where -5 departs from the order of the file: a slot, and the field that it follows.
_OUT_OF_ORDER = {"asteroid": (EMPTY, "A3"), "comet": ("COMNUM", "NOBSMN")}
_NOT_AVAILABLE = dict.fromkeys(("ADIST", "PER", "N"), 9.999999e99)


def current_kind(kind: str) -> model.Record:
    """The DASTCOM5 record type `asteroid` or `comet`. These have every field with a code."""
    return bundled_schema("dastcom5").model.records[kind]


@functools.cache
def current_fields() -> Mapping[str, model.Field]:
    """The fields of both DASTCOM5 record types, by label."""
    return {**current_kind("comet").by_name, **current_kind("asteroid").by_name}


def current_field(key: Key) -> model.Field | None:
    """The DASTCOM5 field of either record type that a key names, if there is one."""
    label = label_of(key)
    return current_fields().get(label) or aliases_in(current_kind("comet")).get(label)


@functools.cache
def _labels_by_code() -> Mapping[int, str]:
    notes = {label: dict(field.notes) for label, field in current_fields().items()}
    return {int(each["code"]): label for label, each in notes.items() if "code" in each}


def code_in(key: Key) -> int | None:
    """A key as an integer, or None if it is not one."""
    if isinstance(key, (int, np.integer)):
        return int(key)
    digits = str(key).strip().removeprefix("-")
    return int(key) if digits.isdecimal() and len(digits) <= _LONGEST_CODE else None


def label_of(key: Key) -> str:
    """The label for a key. An unknown code is an error, but a label is not checked."""
    if (code := code_in(key)) is None:
        return str(key).strip().upper()
    if code not in _labels_by_code():
        raise UnknownColumnError(f"no field has the code {code}")
    return _labels_by_code()[code]


def field_in(kind: model.Record, key: Key) -> model.Field | None:
    """The field that a key names in a record type; None if only other types have it."""
    label = label_of(key)
    if label in kind.by_name:
        return kind.by_name[label]
    if (field := current_field(label)) is None:
        known = {**current_fields(), **kind.by_name}
        raise UnknownColumnError(f"there is no field {shown(key)}; {suggestion(label, known)}")
    alias = aliases_in(kind).get(label) if code_in(key) is None else None
    return alias or kind.by_name.get(field.name)


@functools.cache
def aliases_in(kind: model.Record) -> Mapping[str, model.Field]:
    """The fields that have a second label, by that label."""
    return {alias: field for field in kind.fields for note, alias in field.notes if note == "alias"}


def holds_text(key: Key) -> bool:
    """Whether a key names a text field of DASTCOM5."""
    if (field := current_field(key)) is None:
        return False
    if field.value is not None:
        return holds_text(field.value.text)
    return field.storage is not None and field.storage.type.startswith(("A", "text"))


def width_of(kind: model.Record, label: str) -> int:
    """The characters that a text field holds, or the items of an array."""
    field = kind.by_name[label]
    extent = field.count[0] if field.count else field.size
    assert extent is not None
    return int(extent({}))


def is_macro(key: Key) -> bool:
    """Whether a key is a macro."""
    return (code_in(key) or 0) < 0


def expand_macros(keys: Iterable[Key], kind: str) -> list[Key]:
    """Replace each macro by its slots for a record type."""
    return [slot for key in keys for slot in (_slots(key, kind) if is_macro(key) else [key])]


def labels_in(kinds: Iterable[model.Record]) -> list[str]:
    """The labels of some record types, each once."""
    return list(dict.fromkeys(label for kind in kinds for label in kind.by_name))


def labels_for(keys: Sequence[Key], kinds: Sequence[model.Record]) -> list[str]:
    """The columns that keys ask for. A macro gives those of its fields that the types have."""
    known = [*labels_in(kinds), *(alias for kind in kinds for alias in aliases_in(kind)), ZONE]
    labels = []
    for key in [keys] if isinstance(keys, str | int) else keys:
        if is_macro(key):
            labels += [slot for kind in kinds for slot in _slots(key, kind.name) if slot in known]
        elif (label := label_of(key)) in known:
            labels.append(label)
        else:
            raise UnknownColumnError(f"there is no column {shown(key)}; {suggestion(label, known)}")
    return list(dict.fromkeys(labels))


def reader_values(record: Mapping[Any, Any], key: Key) -> list[Any]:
    """What JPL's reader puts in a slot: one value, or all of SRC.

    That reader has no None: it gives the stored missing value if there is one, else zero or blank.
    """
    if key == EMPTY:
        return [0]
    label, value = label_of(key), record[key]
    if label == "SRC":
        return _padded(value, width_of(current_kind("comet"), "SRC"))
    if value is not None or holds_text(key):
        return ["" if value is None else value]
    field = current_field(label)
    marks = field.storage.missing if field and field.storage and key in record else ()
    return [marks[0] if marks else _NOT_AVAILABLE.get(label, 0)]


def _slots(macro: Key, kind: str) -> list[str]:
    match code_in(macro):
        case -3:
            return _DASTCOM3[kind].split()
        case -4:
            return f"{_DASTCOM3[kind]} {_DASTCOM4_ADDS[kind]}".split()
        case -5:
            slot, before = _OUT_OF_ORDER[kind]
            coded = (each for each in current_kind(kind).fields if "code" in dict(each.notes))
            labels = [field.name for field in coded if field.name != slot]
            labels.insert(labels.index(before) + 1, slot)
            # ESTL is computed, and takes the slot of the stored field that it copies.
            labels.remove("ESTL")
            labels.insert(labels.index("IREF"), "ESTL")
            return labels
    raise RequestError(f"the macros are -3, -4 and -5, not {macro}")


def _macro_src(record: BodyRecord, macro: int) -> list[float]:
    """SRC as a macro gives it. Macro -4 gives zeros for one that DASTCOM4 has no room for."""
    if macro == -5:
        return _padded(record["SRC"], width_of(current_kind(record.kind), "SRC"))
    room = width_of(bundled_schema("dastcom4").model.records[record.kind], "SRC")
    fits = (record["LSRC"] or 0) <= room
    return _padded(record["SRC"] if fits else None, width_of(current_kind("comet"), "SRC"))


def _padded(values: Any, length: int) -> list[float]:
    given = [] if values is None else values.tolist()
    return given + [0.0] * (length - len(given))


def _text_block(texts: Mapping[str, str], kind: str) -> str:
    schema = bundled_schema("dastcom4")
    block = schema.model.records[f"{kind}_text"]
    fitted = {}
    for label, text in texts.items():
        width = width_of(block, label)
        marked = len(text) > width and label in ("NAME", "ESTL")
        fitted[label] = text[: width - 1] + CUT_MARK if marked else text[:width]
    return schema.build_record(block.name, fitted).decode("latin-1")


class BodyRecord(Mapping[Any, Any]):
    """Fields by label or by code. A missing value, and a field of the other record type, are None.

    Iteration gives the labels of the record's own fields, in the schema's order. A computed
    field is evaluated on demand.
    """

    __slots__ = ("_kind", "_values", "zone")

    def __init__(self, values: Mapping[Any, Any], kind: model.Record, zone: int) -> None:
        self._values, self._kind, self.zone = values, kind, zone

    @property
    def kind(self) -> str:
        """`asteroid` or `comet`."""
        return self._kind.name

    def __getitem__(self, key: Key) -> Any:
        if key in self._values:
            return self._values[key]
        field = field_in(self._kind, key)
        if field is None:
            return None
        return self._values[field.name] if field.value is None else field.value(self)

    def unit(self, key: Key) -> str:
        """A field's unit; empty if it has none."""
        field = field_in(self._kind, key) or current_field(key)
        return field.unit if field else ""

    def macro(self, macro: int) -> tuple[list[float], str | list[str]]:
        """The numbers and the text that JPL's reader returns for the macro -3, -4 or -5.

        The text is one fixed-width block for -3 and -4, and a list for -5.
        """
        numbers: list[float] = []
        texts: dict[str, str] = {}
        for label in _slots(macro, self.kind):
            if label == "SRC":
                numbers += _macro_src(self, macro)
            elif holds_text(label):
                texts[label] = self[label] or ""
            else:
                numbers += map(float, reader_values(self, label))
        return numbers, list(texts.values()) if macro == -5 else _text_block(texts, self.kind)

    def __contains__(self, key: Any) -> bool:
        try:
            return field_in(self._kind, key) is not None
        except UnknownColumnError:
            return False

    def __iter__(self) -> Iterator[str]:
        return iter(self._kind.by_name)

    def __len__(self) -> int:
        return len(self._kind.by_name)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Mapping) and _comparable(self) == _comparable(other)

    def __repr__(self) -> str:
        return f"<{self.kind} {self['NO']} {self['NAME'] or self['DESIG']!r}>"


def _comparable(values: Mapping[Any, Any]) -> dict[Any, Any]:
    return {key: each.tolist() if hasattr(each, "tolist") else each for key, each in values.items()}

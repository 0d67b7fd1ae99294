"""The field lists -3, -4 and -5 of JPL's reader, and values in the form that it returns them.

A list's slots mean different fields for asteroids and comets, and some are empty.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from bytemap.engine.schema import bundled_schema
from bytemap.errors import RequestError
from bytemap.formats.dastcom.fields import (
    Key,
    code_in,
    current_fields,
    current_kind,
    is_text,
    label_of,
    width_of,
)

EMPTY = "-"
"""In place of a label: a slot that this kind of record does not use."""
CUT_MARK = "+"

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


def is_macro(key: Key) -> bool:
    """Whether a key stands for a list of fields."""
    return (code_in(key) or 0) < 0


def slots(keys: Iterable[Key], kind: str) -> list[Key]:
    """Keys with each macro spelled out for a kind of record."""
    return [slot for key in keys for slot in (_spelled(key, kind) if is_macro(key) else [key])]


def numbers_first(keys: list[Key]) -> list[Key]:
    """The order of JPL's reader: numbers, then text, each as it was asked for."""
    return sorted(keys, key=holds_text)


def holds_text(key: Key) -> bool:
    """Whether a slot is for text."""
    return label_of(key) in current_fields() and is_text(label_of(key))


def reader_values(record: Mapping[Any, Any], key: Key) -> list[Any]:
    """What JPL's reader puts in a slot: one value, or all of SRC.

    It has no missing value. It gives the stored mark for an unknown one, and else zero or blank.
    """
    if key == EMPTY:
        return [0]
    label, value = label_of(key), record[key]
    if label == "SRC":
        return _padded(value, width_of(current_kind("comet"), "SRC"))
    if value is not None or holds_text(key):
        return ["" if value is None else value]
    field = current_fields().get(label)
    marks = field.storage.missing if field and field.storage and key in record else ()
    return [marks[0] if marks else _NOT_AVAILABLE.get(label, 0)]


def returned(
    record: Mapping[Any, Any], kind: str, macro: int
) -> tuple[list[float], str | list[str]]:
    """A macro's numbers, and its text: one block for -3 and -4, and a list for -5."""
    numbers: list[float] = []
    texts: dict[str, str] = {}
    for label in _spelled(macro, kind):
        values = reader_values(record, label)
        if holds_text(label):
            texts[label] = values[0]
        else:
            numbers += map(float, _fitted_src(record, kind, macro) if label == "SRC" else values)
    return numbers, list(texts.values()) if macro == -5 else _text_block(texts, kind)


def _spelled(macro: Key, kind: str) -> list[str]:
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
            # The name and the list of parameters stand in the file where their stored forms do.
            labels.remove("ESTL")
            labels.insert(labels.index("IREF"), "ESTL")
            return labels
    raise RequestError(f"the macros are -3, -4 and -5, not {macro}")


def _fitted_src(record: Mapping[Any, Any], kind: str, macro: int) -> list[float]:
    if macro == -5:
        return _padded(record["SRC"], width_of(current_kind(kind), "SRC"))
    room = width_of(bundled_schema("dastcom4").model.records[kind], "SRC")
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

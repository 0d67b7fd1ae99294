"""A record as lines of text, numbers before text."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from bytemap.errors import printable
from bytemap.formats.dastcom import macros
from bytemap.formats.dastcom.fields import Key, current_fields, label_of
from bytemap.formats.dastcom.record import BodyRecord

_UNKNOWN = "n.a."
_LABEL_WIDTH = len("SRC(55)")


def labelled(record: BodyRecord, keys: Sequence[Key]) -> Iterator[str]:
    """For people: label, value and unit. SRC shows the items that are in use."""
    for key in _slots(record, keys):
        if key == macros.EMPTY:
            continue
        label, value = label_of(key), record[key]
        if label == "SRC" and value is not None:
            for number, item in enumerate(value[: max(record["LSRC"], 0)].tolist(), 1):
                yield f"SRC({number:02}) = {item!r}"
        else:
            text = _UNKNOWN if value is None else f"{_spelled(label, value)} {record.unit(key)}"
            yield f"{label:<{_LABEL_WIDTH}} = {text}".rstrip()


def bare(record: BodyRecord, keys: Sequence[Key]) -> Iterator[str]:
    """For scripts: a line for every slot, with the value that JPL's reader would give."""
    for key in _slots(record, keys):
        for value in macros.reader_values(record, key):
            yield _spelled(label_of(key), value)


def _slots(record: BodyRecord, keys: Sequence[Key]) -> list[Key]:
    return macros.numbers_first(macros.slots(keys, record.kind))


def _spelled(label: str, value: Any) -> str:
    """A value on one line, without the digits that widening a short float makes up."""
    storage = getattr(current_fields().get(label), "storage", None)
    if isinstance(value, float) and storage and storage.type == "float32":
        return str(np.float32(value))
    return printable(str(value)).replace("\n", "\\n")

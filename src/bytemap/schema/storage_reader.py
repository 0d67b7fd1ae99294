"""Reads a field's keys about one stored value into a `Storage`."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from typing import Any, Protocol

from bytemap.errors import shown
from bytemap.fields.codec import CodecError
from bytemap.fields.types import Family, Medium, Storage, family_of, make_codec, size_in
from bytemap.schema import values
from bytemap.schema.document import YamlNode
from bytemap.schema.model import TO_NUL, Record
from bytemap.schema.values import Entry


class Names(Protocol):
    """Finds what a field refers to. Each reports a name that it does not know, and gives None."""

    def record(self, name: str, node: YamlNode) -> Record | None: ...
    def code_table(self, name: str, node: YamlNode) -> dict[str, str] | None: ...


@dataclass(frozen=True)
class RecordContext:
    """What a field inherits from its record and schema."""

    names: Names
    medium: Medium
    word_size: int
    encoding: str
    has_byte_order: bool


Codes = tuple[tuple[Any, str], ...]

_PLAIN_KEYS = (
    *("byte_order", "encoding", "pad", "terminator", "point", "blanks", "signs", "packed"),
    *("first_year", "carry", "scale", "plus", "min", "max", "invalid", "radix", "digits", "quoted"),
)
_LITERAL_KEYS = ("const", "marks", "missing")
_LARGEST_LITERAL = 1 << 16


class StorageReader:
    """`family` is None for a field that holds no stored value; it may still have codes."""

    def __init__(self, entry: Entry, context: RecordContext, family: Family | None) -> None:
        self._entry, self._context, self._family = entry, context, family

    def codes(self) -> Codes:
        entry, node = self._entry, self._entry.get("codes")
        if node is None:
            return ()
        if isinstance(node.value, str):
            table = self._context.names.code_table(node.value, node) or {}
            pairs = [(dataclasses.replace(node, value=code), name) for code, name in table.items()]
        else:
            listed = entry.attempt(values.mapping, node) or {}
            pairs = [(each.key, entry.attempt(values.text, each)) for each in listed.values()]
        codes: dict[Any, str] = {}
        for key, name in pairs:
            if (code := self._literal(key)) in codes:
                entry.errors.add(key, f"code {shown(code)} is listed twice")
            elif code is not None:
                codes[code] = name
        return tuple(codes.items())

    def storage(self, size: int | None, codes: Codes) -> Storage | None:
        """`size` is None unless the schema alone fixes it."""
        entry, context, family = self._entry, self._context, self._family
        if family is None:
            return None
        self._refuse_keys_of_other_families(family)
        stated = {key: entry.get(key) for key in _PLAIN_KEYS if key in entry}
        if str(entry.get("size")) == TO_NUL:
            stated |= {"pad": "nul", "terminator": "nul"}
        storage = Storage(
            entry.get("type"),
            context.medium,
            bits=self._bits(),
            sign_leads=self._sign_leads(),
            missing=tuple(self._missing_mark(node, family) for node in entry.get("missing", ())),
            const=self._literal(entry.get("const")) if "const" in entry else None,
            marks=self._marks(),
            codes=codes,
            **{"encoding": context.encoding, **stated},
        )
        if entry.get("scale") == 0:
            entry.report("scale", "scale cannot be 0")
        needs_order = family.ordered and size != 1 and context.medium == "binary"
        if needs_order and not (context.has_byte_order or storage.byte_order):
            entry.errors.add(entry.nodes["type"], "the schema needs a byte_order: big or little")
        if entry.valid:
            self._try_codec(storage, size)
        return storage

    def _literal(self, node: YamlNode, decoded: bool = True) -> Any:
        """A value typed by the field that it belongs to."""
        holds = self._family.holds if self._family else None
        if holds is None:
            is_number = isinstance(node.value, str) and node.value.lstrip("+-")[:1].isdigit()
            holds = "real" if is_number and "value" in self._entry else "text"
        elif decoded and "packed" in self._entry:
            holds = "real" if self._entry.get("packed").upper().startswith("D") else "text"
        readers = {"integer": values.number, "real": values.number, "truth": values.truth}
        return self._entry.attempt(readers.get(holds, values.text), node)

    def _missing_mark(self, node: YamlNode, family: Family) -> Any:
        is_blank = node.value == "blank" and family.textual and family.holds != "text"
        return None if is_blank else self._literal(node, decoded=False)

    def _refuse_keys_of_other_families(self, family: Family) -> None:
        entry = self._entry
        pads = ["blank", "zero"]
        if family.holds == "text":
            pads = ["blank", "nul"] if self._context.medium == "binary" else ["blank"]
        if entry.get("pad", "blank") not in pads:
            entry.report("pad", f"this field can be padded with {' or '.join(pads)}")
        foreign = ["bits"] if family.textual else ["pad", "point", "blanks", "encoding"]
        for key in foreign if family.ordered else [*foreign, "byte_order"]:
            if key in entry:
                entry.refuse(key, f"{key} does not apply to {entry.get('type')}")

    def _try_codec(self, storage: Storage, size: int | None) -> None:
        """Making the codec finds the keys that contradict each other."""
        entry, is_token = self._entry, storage.is_token
        literal = next((key for key in _LITERAL_KEYS if key in entry), None)
        if literal and not is_token and (size is None or size > _LARGEST_LITERAL):
            message = f"{literal} needs a size that is a number, up to {_LARGEST_LITERAL}"
            entry.report(literal, message)
            return
        try:
            make_codec(storage, (0 if is_token else 1) if size is None else size, "big")
        except ValueError as error:
            entry.report(None, str(error))
        except CodecError as error:
            if literal is None:
                entry.report("invalid", "invalid needs a value in missing")
            else:
                message = f"this value does not fit the field: expected {error.expected}"
                entry.report(literal, message)

    def _bits(self) -> tuple[int, int] | None:
        entry = self._entry
        if "bits" not in entry or (found := family_of(entry.get("type"))) is None:
            return None
        first, last = sorted(entry.get("bits"))
        if last >= 8 * (size_in(found[1]) or 0):
            entry.report("bits", f"{entry.get('type')} has no bit {last}")
        return first, last

    def _sign_leads(self) -> bool | None:
        entry = self._entry
        if "sign" not in entry or "cols" not in entry:
            return None
        first, last = entry.get("cols")
        if entry.get("sign") not in (first - 1, last + 1) or "count" in entry:
            message = f"the sign of one number must be in column {first - 1} or {last + 1}"
            entry.report("sign", message)
        signs = entry.get("signs", "+-")
        is_pair = len(signs) == len(set(signs)) == 2 and signs.isascii()
        if not is_pair or signs[0] == "-" or signs[1] in "+ ":
            entry.report("signs", "signs takes two characters: positive, then negative")
        return bool(entry.get("sign") < first)

    def _marks(self) -> tuple[Any, Any] | None:
        marks = self._entry.get("marks")
        if marks is None:
            return None
        if marks.keys() != {"big", "little"}:
            self._entry.report("marks", "marks takes the keys big and little")
            return None
        return self._literal(marks["big"]), self._literal(marks["little"])

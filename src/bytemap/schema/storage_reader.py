"""Reads a field's keys about one stored value into a `Storage`."""

from __future__ import annotations

import dataclasses
import re
from dataclasses import dataclass
from typing import Any, Protocol

from bytemap.errors import shown
from bytemap.fields.codec import CodecError
from bytemap.fields.types import (
    FREE_MEDIA,
    SELF_DELIMITING,
    Family,
    Medium,
    MissingPattern,
    MissingWord,
    Storage,
    make_codec,
    real_from_bits,
)
from bytemap.schema import values
from bytemap.schema.document import YamlNode
from bytemap.schema.expression import Expression
from bytemap.schema.model import TO_NUL, Record
from bytemap.schema.values import Entry


class Names(Protocol):
    """Finds what a field refers to. Each reports a name that it does not know, and gives None."""

    def record(self, name: str, node: YamlNode) -> Record | None: ...
    def code_table(self, name: str, node: YamlNode) -> dict[str, str] | None: ...
    def defines(self, name: str) -> bool: ...

    def construct(self, name: str) -> Any:
        """The Construct that the caller gave for a type's name; None, with no report, if none."""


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
    *("width", "trim"),
)
_PLACEHOLDERS = {"scale": 1.0, "plus": 0.0, "width": 1}
"""The keys that may be computed, and what `Storage` holds until they are."""
_LITERAL_KEYS = ("const", "marks", "missing")
_LARGEST_LITERAL = 1 << 16
_LONGEST_WORD = 1 << 12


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

    def computed(self) -> tuple[tuple[str, Expression], ...]:
        """The keys whose values depend on other fields or on parameters."""
        found = ((key, self._entry.get(key)) for key in _PLACEHOLDERS)
        return tuple((key, each) for key, each in found if isinstance(each, Expression))

    def storage(self, size: int | None, codes: Codes) -> Storage | None:
        """`size` is None unless the schema alone fixes it."""
        entry, context, family = self._entry, self._context, self._family
        if family is None:
            return None
        self._refuse_keys_without_effect(family)
        stated: dict[str, Any] = {"encoding": context.encoding}
        stated |= {key: entry.values[key] for key in entry.values.keys() & _PLAIN_KEYS}
        stated |= {key: _PLACEHOLDERS[key] for key, _ in self.computed()}
        if str(entry.get("size")) == TO_NUL:
            stated |= {"pad": "nul", "terminator": "nul"}
        if "width" in entry:
            stated["byte_order"] = "big"
        storage = Storage(
            entry.get("type"),
            context.medium,
            **stated,
            bits=self._bits(size),
            sign_bit=entry.get("sign") == "bit",
            sign_leads=self._sign_leads(),
            codes=codes,
        )
        if entry.get("scale") == 0:
            entry.report("scale", "scale cannot be 0")
        is_ordered = (
            family.ordered and size != 1 and not storage.type.startswith("ibm")
        ) or storage.encoding == "utf-16"
        if (
            is_ordered
            and context.medium == "binary"
            and not (context.has_byte_order or storage.byte_order)
        ):
            entry.errors.add(entry.nodes["type"], "the schema needs a byte_order: big or little")
        if entry.values.keys() & _LITERAL_KEYS:
            storage = dataclasses.replace(
                storage,
                missing=tuple(
                    self._missing_mark(node, storage, size) for node in entry.get("missing", ())
                ),
                const=self._constant(storage, size) if "const" in entry else None,
                marks=self._marks(),
            )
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
        readers = {
            "integer": values.number,
            "real": values.number,
            "truth": values.truth,
            "complex": values.complex_number,
        }
        return self._entry.attempt(readers.get(holds, values.text), node)

    def _missing_mark(self, node: YamlNode, storage: Storage, size: int | None) -> Any:
        family = self._family
        assert family is not None
        in_text = family.textual or storage.is_token
        if not in_text and values.is_hexadecimal(node) and family.holds == "real":
            return MissingPattern(values.integer(node))
        if not in_text and values.is_hexadecimal(node) and family.holds == "integer":
            return _signed(values.integer(node), storage, size)
        if (
            not in_text
            or family.holds not in ("integer", "real", "truth")
            or not isinstance(node.value, str)
        ):
            return self._literal(node, decoded=False)
        if node.value.strip() in ("blank", ""):
            return None
        if family.holds == "truth" and node.value.lower() in ("true", "false"):
            return values.truth(node)
        # Specifications give a mark as it is typed, so -9999 may appear in a field of F5.2.
        if values.is_number(node) and family.holds != "truth":
            number = self._literal(node, decoded=False)
            if _can_hold(storage, size, number):
                return number
        return MissingWord(node.value.strip())

    def _constant(self, storage: Storage, size: int | None) -> Any:
        node = self._entry.get("const")
        value = self._literal(node)
        in_text = storage.is_token or (self._family and self._family.textual)
        is_converted = any(key in self._entry for key in ("scale", "plus", "packed"))
        if in_text or is_converted or not (values.is_hexadecimal(node) and size):
            return value
        if storage.holds == "real" and not value >> 8 * size:
            return real_from_bits(storage.type, size, value)
        return _signed(value, storage, size) if storage.holds == "integer" else value

    def _refuse_keys_without_effect(self, family: Family) -> None:
        """The table of keys sorts by what a type holds. These depend on more than that."""
        entry, medium, name = self._entry, self._context.medium, self._entry.get("type")
        pads = ["blank", "zero"]
        if family.holds == "text":
            pads = ["blank", "nul"] if medium == "binary" else ["blank"]
        if entry.get("pad", "blank") not in pads:
            entry.report("pad", f"this field can be padded with {' or '.join(pads)}")
        is_utf16 = entry.get("encoding", "").startswith("utf-16")
        is_word = family.ordered and family.holds in ("integer", "truth")
        pattern = entry.get("packed", "").upper()
        applies = {
            **dict.fromkeys(("pad", "point", "blanks"), family.textual),
            **dict.fromkeys(("bits", "width"), is_word),
            "encoding": family.textual and (family.holds == "text" or not is_utf16),
            "byte_order": family.ordered or entry.get("encoding") == "utf-16" or "prefix" in entry,
            "radix": medium in FREE_MEDIA or (family.textual and family.holds == "integer"),
            "sign": medium == "line" or name.startswith("int"),
            "size": name not in SELF_DELIMITING and (medium != "list" or family.holds == "text"),
            "quoted": medium == "delimiter" or family.holds != "text",
            "trim": family.textual and "packed" not in entry,
            "missing": family.holds != "complex",
            "invalid": family.holds != "complex",
        }
        for key in [key for key in entry.values if not applies.get(key, True)]:
            entry.refuse(key, f"{key} does not apply to {name} here")
        has_placeholders = family.textual and family.holds != "text" and medium not in FREE_MEDIA
        needs = {
            "invalid": (
                "the value missing here; placeholder is for a number in columns of text",
                has_placeholders or entry.get("invalid") == "missing",
            ),
            "trim": (
                "text; a number in a binary record can have trim: nul",
                family.holds == "text" or (entry.get("trim"), medium) == ("nul", "binary"),
            ),
            "first_year": ("a pattern with YY", re.match(r"YY[MD]", pattern)),
            "carry": ("the pattern of an angle", pattern.startswith("D")),
            "codes": ("a number or text, not a time", not pattern or pattern.startswith("D")),
            "terminator": (
                "a size other than to_nul",
                str(entry.get("size")) != TO_NUL or entry.get("terminator") == "nul",
            ),
        }
        for key, (wanted, is_met) in needs.items():
            if key in entry and entry.valid and not is_met:
                entry.refuse(key, f"{key} needs {wanted}")
        for key, _ in self.computed() if medium in FREE_MEDIA else ():
            entry.refuse(key, f"in a {medium}, {key} must be a number; use a derived field")

    def _try_codec(self, storage: Storage, size: int | None) -> None:
        """Making the codec finds the keys that contradict each other."""
        entry, is_token = self._entry, storage.is_token
        literal = next((key for key in _LITERAL_KEYS if key in entry), None)
        if literal and not is_token and (size is None or size > _LARGEST_LITERAL):
            message = f"{literal} needs a size that is a number, up to {_LARGEST_LITERAL}"
            entry.report(literal, message)
            return
        if "const" in entry and self.computed():
            entry.report("const", f"const needs a {self.computed()[0][0]} that is a number")
            return
        if any(key == "width" for key, _ in self.computed()):
            # Whether the marks fit is known only once the width is.
            storage = dataclasses.replace(storage, width=8 * (size or 8))
        try:
            make_codec(
                storage, (0 if is_token else _trial_size(storage)) if size is None else size, "big"
            )
        except ValueError as error:
            entry.report(None, str(error))
        except CodecError as error:
            if literal is None:
                entry.report("invalid", "invalid needs a value in missing")
            else:
                message = f"this value does not fit the field: expected {error.expected}"
                entry.report(literal, message)

    def _bits(self, size: int | None) -> tuple[int, int] | None:
        entry = self._entry
        if "bits" not in entry:
            return None
        first, last = sorted(entry.get("bits"))
        if size is None or size > _LONGEST_WORD:
            entry.report("bits", f"bits needs a size that is a number, up to {_LONGEST_WORD}")
        elif last >= 8 * size:
            entry.report("bits", f"{entry.get('type')} has no bit {last}")
        elif last - first >= 64:
            entry.report("bits", "a bit field has at most 64 bits")
        return first, last

    def _sign_leads(self) -> bool | None:
        entry = self._entry
        if "sign" not in entry:
            return None
        if self._context.medium == "binary":
            if entry.get("sign") != "bit":
                entry.report("sign", "in a binary record, sign can only be bit")
            return None
        if "cols" not in entry or entry.get("sign") == "bit":
            entry.report("sign", "in a line, sign is a column, and needs cols")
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


def _trial_size(storage: Storage) -> int:
    """A size that suits a field whose real one is not known yet."""
    return 64 if storage.holds == "text" else 8


def _can_hold(storage: Storage, size: int | None, number: float | None) -> bool:
    """Whether a number in text can be written as a value. Other errors are reported later."""
    keys = ("radix", "pad", "point", "sign_leads", "signs", "encoding")
    bare = Storage(storage.type, storage.medium, **{key: getattr(storage, key) for key in keys})
    try:
        make_codec(bare, size or 0, "big").encode(number)
    except CodecError:
        return False
    except ValueError:
        pass
    return True


def _signed(pattern: int, storage: Storage, size: int | None) -> int:
    """The value of an integer's bit pattern."""
    first, last = storage.bits or (0, (storage.width or 8 * (size or 8)) - 1)
    sign = 1 << max(last - first, 0)
    if not storage.type.startswith("int") or not sign <= pattern < 2 * sign:
        return pattern
    return sign - pattern if storage.sign_bit else pattern - 2 * sign

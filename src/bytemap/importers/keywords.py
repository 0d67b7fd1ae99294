"""A label's keywords as a tree, whether they were written in ODL (PDS3) or in XML (PDS4)."""

from __future__ import annotations

import codecs
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from bytemap.errors import ParseError, shown

MAX_LABEL_SIZE = 16 << 20
MAX_DEPTH = 40
"""How deep a label's blocks may be nested."""

UTF16_REFUSAL = "the file is in UTF-16, but a label counts single bytes; save it as ASCII or UTF-8"

_NOT_GIVEN = ("", "N/A", "NA", "UNK", "UNKNOWN", "NULL", "NONE")
_BASED = re.compile(r"([+-]?)(2|8|16)#([+-]?[0-9A-Fa-f]{1,64})#")
_INTEGER = re.compile(r"[+-]?[0-9]{1,40}")
_REAL = re.compile(r"[+-]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([EeDd][+-]?[0-9]+)?")
_LARGEST_COUNT = 1 << 47


@dataclass(frozen=True)
class LabelScalar:
    """One value as it is written. `is_text` says that it is no number, whatever it looks like."""

    text: str
    unit: str = ""
    is_text: bool = False


def number_in(text: str) -> int | float | None:
    """The number that a text is, such as `12`, `1.5D3` or `16#FF#`; None if it is none."""
    text = text.strip()
    if _INTEGER.fullmatch(text):
        return int(text)
    if _REAL.fullmatch(text):
        return float(text.upper().replace("D", "E"))
    if based := _BASED.fullmatch(text):
        try:
            return int(based[1] + based[3], int(based[2]))
        except ValueError:
            return None
    return None


def is_based(text: str) -> bool:
    """Whether a number is written with its base, as bit patterns are."""
    return bool(_BASED.fullmatch(text))


@dataclass
class LabelBlock:
    """An ODL object or group, or an XML element that holds others. Keys may be repeated.

    A value is a `LabelScalar`, a `LabelBlock`, or a list of scalars and lists.
    """

    kind: str
    items: list[tuple[str, Any]] = field(default_factory=list)
    is_group: bool = False

    def get(self, *keys: str) -> Any:
        """The first value of the first of these keys that is there, or None."""
        return next((value for key in keys for name, value in self.items if name == key), None)

    def blocks(self, prefix: str = "") -> Iterator[LabelBlock]:
        """The blocks directly inside this one whose kind starts with `prefix`."""
        for _, value in self.items:
            if isinstance(value, LabelBlock) and value.kind.startswith(prefix):
                yield value

    def block(self, kind: str) -> LabelBlock:
        """The first inner block of a kind; an empty one if there is none."""
        return next((each for each in self.blocks() if each.kind == kind), LabelBlock(kind))

    def texts(self, *keys: str) -> list[str]:
        """A key's value, or each item of its list, as text."""
        value = self.get(*keys)
        items = value if isinstance(value, list) else [value]
        return [each.text for each in items if isinstance(each, LabelScalar)]

    def text(self, *keys: str) -> str:
        """A key's text on one line. It is empty if the key is absent, or says N/A or the like."""
        text = " ".join(" ".join(self.texts(*keys)).split())
        return "" if text.upper() in _NOT_GIVEN else text

    def real(self, *keys: str) -> float | None:
        """A key's number, or None if it is not given."""
        if not (text := self.text(*keys)):
            return None
        if (number := number_in(text)) is None or abs(number) == float("inf"):
            raise self.error(f"{keys[0]} is {shown(text)}, which is no number")
        return number

    def stated(self, *keys: str) -> int | None:
        """A count that is only compared with the data. None unless it is a whole number."""
        number = number_in(self.text(*keys))
        return number if isinstance(number, int) else None

    def count(self, *keys: str, default: int | None = None, least: int = 0) -> int:
        """A size, count or position. With no `default`, the key must be given."""
        if text := self.text(*keys):
            return self.as_count(keys[0], text, least)
        if default is None:
            raise self.error(f"the label gives no {keys[0]}")
        return default

    def counts(self, key: str) -> tuple[int, ...]:
        """A list of counts, such as the lengths of axes."""
        return tuple(self.as_count(key, text) for text in self.texts(key))

    def as_count(self, key: str, text: str, least: int = 0) -> int:
        number = number_in(text)
        if number is None or not least <= number < _LARGEST_COUNT or number != int(number):
            raise self.error(f"{key} is {shown(text)}, but must be a whole number from {least} up")
        return int(number)

    def error(self, message: str) -> ParseError:
        name = self.text("NAME", "name")
        return ParseError(f"in {self.kind}{f' {shown(name)}' if name else ''}, {message}")

    def plain(self) -> dict[str, Any]:
        """As dicts, lists, numbers and text. The values of a repeated key make a list."""
        found: dict[str, list[Any]] = {}
        for key, value in self.items:
            found.setdefault(key, []).append(_plain(value))
        return {key: values[0] if len(values) == 1 else values for key, values in found.items()}


def _plain(value: Any) -> Any:
    if isinstance(value, LabelBlock):
        return value.plain()
    if isinstance(value, list):
        return list(map(_plain, value))
    number = None if value.is_text else number_in(value.text)
    plain = value.text if number is None else number
    return {"value": plain, "units": value.unit} if value.unit else plain


def is_utf16(data: bytes | memoryview) -> bool:
    """Whether text starts with the byte-order mark of UTF-16."""
    return bytes(data[:2]) in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)


def decoded(data: bytes) -> str:
    """A label's text. If it is neither UTF-8 nor marked as UTF-16, it is taken for Latin-1."""
    try:
        return data.decode("utf-16" if is_utf16(data) else "utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("latin-1")

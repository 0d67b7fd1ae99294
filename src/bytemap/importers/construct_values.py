"""The Constructs that hold no others, such as numbers and bit fields, as the keys of a field."""

from __future__ import annotations

import codecs
import sys
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import construct

from bytemap.fields.text import encoding_name
from bytemap.importers.construct_expressions import Term, UntranslatableError, ValueKind
from bytemap.importers.construct_pieces import Keys, Piece, Site, Size

_ORDERS = {"<": "little", ">": "big", "=": sys.byteorder}
_NOTHING = Piece(None, ValueKind("none"), 0)
_TRUTH_TYPES = {1: "bool", 2: "bool16", 4: "bool32", 8: "bool64"}


def _format_field(number: Any, site: Site) -> Piece:
    mark, letter = number.fmtstr
    if letter == "?":
        return Piece({"type": "bool"}, ValueKind("truth"), 1)
    if letter in "efd":
        keys = {"type": f"float{8 * number.length}", "byte_order": _ORDERS[mark]}
        return Piece(keys, ValueKind("real"), number.length)
    return _integer(number.length, letter.islower(), _ORDERS[mark])


def _bytes_integer(number: Any, site: Site) -> Piece:
    if type(number.length) is not int or not 1 <= number.length <= 8 or callable(number.swapped):
        raise UntranslatableError("an integer of more than 8 bytes, or whose size or order varies")
    return _integer(number.length, number.signed, "little" if number.swapped else "big")


def _integer(size: int, signed: bool, order: str) -> Piece:
    keys = {"type": f"{'int' if signed else 'uint'}{8 * size}"}
    return Piece(keys | {"byte_order": order} if size > 1 else keys, ValueKind("integer"), size)


def _bits_integer(number: Any, site: Site) -> Piece:
    width = number.length
    if type(width) is not int or not 1 <= width <= 64 or callable(number.swapped) or number.swapped:
        raise UntranslatableError("bits that are swapped, vary in number, or are more than 64")
    keys = {"type": "int" if number.signed else "uint", "width": width}
    return Piece(keys, ValueKind("integer"), width)


def text_keys(encoding: str) -> Keys:
    """The keys of text that keeps its blanks, but for its size."""
    try:
        name = codecs.lookup(encoding).name
        name = name if name in ("utf-16-le", "utf-16-be") else encoding_name(name)
    except LookupError:
        raise UntranslatableError(f"text in {encoding}") from None
    return {"type": "text", "encoding": name, "trim": "nul"}


def is_plain_nul(terminated: Any, encoding: str) -> bool:
    """Whether a `NullTerminated` is the one that `CString` makes."""
    is_usual = terminated.consume and terminated.require and not terminated.include
    has_bytes = terminated.subcon is construct.GreedyBytes
    return bool(is_usual and has_bytes and terminated.term == "\0".encode(encoding))


def check_bit_fields(fields: dict[str, Keys], sizes: dict[str, Size | None]) -> None:
    """Only single values can start or end inside a byte."""
    position = 0
    for name, keys in fields.items():
        size = sizes[name]
        if not isinstance(size, int) or keys.keys() & {"if", "choose", "at"}:
            raise UntranslatableError("bit fields whose size or type varies")
        if ("width" not in keys or "count" in keys) and (position % 8 or size % 8):
            raise UntranslatableError("a Struct, an Array or a Computed that starts inside a byte")
        position += size
    if position % 8:
        raise UntranslatableError("bit fields that end inside a byte")


def in_little_endian_word(fields: dict[str, Keys], size: int) -> dict[str, Keys]:
    """Bit fields, from the high bit on, as parts of one word whose low byte comes first."""
    swapped, stop = {}, 8 * size
    for name, keys in fields.items():
        is_truth = keys.get("type") == "bool"
        fits = size in _TRUTH_TYPES if is_truth else size <= 8
        if "width" not in keys or "count" in keys or not fits:
            raise UntranslatableError("swapped bytes that are not one number")
        start = stop - keys["width"]
        word = {"type": _TRUTH_TYPES[size] if is_truth else f"{keys['type']}{8 * size}"}
        place = {"bits": f"{start}-{stop - 1}", "byte_order": "little"}
        swapped[name] = word | place | {k: v for k, v in keys.items() if k not in ("type", "width")}
        stop = start
    return swapped


def _derived(term: Term) -> Piece:
    if term.kind.holds in ("list", "record", "opaque", "other") or term.kind.enum is not None:
        raise UntranslatableError("a computed list, Struct or Enum")
    return Piece({"value": term.text}, term.kind, 0)


def position(site: Site) -> Piece:
    """A derived field with the current offset in the file."""
    if site.context.members & {"start", "here"}:
        raise UntranslatableError("an offset beside a field named start or here")
    return Piece({"value": "start + here"}, ValueKind("integer"), 0)


def _check(given: Any, site: Site) -> Piece:
    name, condition = site.context.new_name("_holds"), site.context.condition(given.func)
    return replace(_NOTHING, before=((name, {"value": "true", "expect": condition}),))


def _terminated(given: Any, site: Site) -> Piece:
    name = site.context.new_name("_rest")
    keys = {"type": "bytes", "size": "to_end", "expect": f"len({name}) == 0"}
    return replace(_NOTHING, before=((name, keys),))


def _bytes(given: Any, site: Site) -> Piece:
    size = site.context.extent(given.length)
    return Piece({"type": "bytes", "size": size}, ValueKind("bytes"), size)


Translators = dict[type, Callable[[Any, Site], Piece]]
ANYWHERE: Translators = {
    construct.Computed: lambda given, site: _derived(site.context.value(given.func)),
    type(construct.Pass): lambda given, site: _NOTHING,
}
IN_BITS: Translators = {
    construct.BitsInteger: _bits_integer,
    type(construct.Flag): lambda given, site: Piece(
        {"type": "bool", "width": 1}, ValueKind("truth"), 1
    ),
}
IN_BYTES: Translators = {
    construct.FormatField: _format_field,
    construct.BytesInteger: _bytes_integer,
    type(construct.Flag): lambda given, site: Piece({"type": "bool"}, ValueKind("truth"), 1),
    type(construct.VarInt): lambda given, site: Piece({"type": "varint"}, ValueKind("integer")),
    type(construct.ZigZag): lambda given, site: Piece({"type": "zigzag"}, ValueKind("integer")),
    type(construct.GreedyBytes): lambda given, site: Piece(
        {"type": "bytes", "size": "to_end"}, ValueKind("bytes")
    ),
    type(construct.Index): lambda given, site: _derived(site.context.index()),
    type(construct.Tell): lambda given, site: position(site),
    type(construct.Terminated): _terminated,
    construct.Bytes: _bytes,
    construct.Check: _check,
}

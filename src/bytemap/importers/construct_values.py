"""The Constructs that are one value, such as numbers, text and bit fields, as a field's keys."""

from __future__ import annotations

import codecs
import sys
from dataclasses import replace
from typing import Any

import construct
from construct.expr import ExprMixin
from construct.lib import bits2bytes, bytes2bits, swapbytes

from bytemap.fields.text import encoding_name
from bytemap.importers.construct_expressions import (
    Context,
    Term,
    UntranslatableError,
    ValueKind,
    literal,
    refuse_unusable_names,
    stored,
)
from bytemap.importers.construct_pieces import NOTHING, Keys, Piece, RecordType, Site, Translators

_ORDERS = {"<": "little", ">": "big", "=": sys.byteorder}
_TRUTH_TYPES = {1: "bool", 2: "bool16", 4: "bool32", 8: "bool64"}
_INTEGER, _TRUTH = ValueKind("integer"), ValueKind("truth")


def _format_field(number: Any, site: Site) -> Piece:
    mark, letter = number.fmtstr
    if letter == "?":
        return Piece({"type": "bool"}, _TRUTH, 1)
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
    return Piece(keys | {"byte_order": order} if size > 1 else keys, _INTEGER, size)


def _bits_integer(number: Any, site: Site) -> Piece:
    width = number.length
    if type(width) is not int or not 1 <= width <= 64 or callable(number.swapped):
        raise UntranslatableError("bits that vary in number or order, or are more than 64")
    if not number.swapped:
        return Piece({"type": "int" if number.signed else "uint", "width": width}, _INTEGER, width)
    if width % 8:
        raise UntranslatableError("swapped bits that are not whole bytes")
    return replace(_integer(width // 8, number.signed, "little"), size=width)


def _bytes(given: Any, site: Site) -> Piece:
    size = site.context.extent(given.length)
    return Piece({"type": "bytes", "size": size}, ValueKind("bytes"), size)


def _text(given: Any, site: Site) -> Piece:
    encoding, inner = _encoding(given.encoding), given.subcon
    keys = {"type": "text", "encoding": encoding, "trim": "nul"}
    if type(inner) is construct.NullTerminated and _is_c_string(inner, encoding):
        return Piece(keys | {"size": "to_nul", "trim": "none"}, ValueKind("text"))
    if type(inner) is construct.FixedSized and type(inner.subcon) is construct.NullStripped:
        if inner.subcon.subcon is not construct.GreedyBytes or any(inner.subcon.pad):
            raise UntranslatableError("text with this padding")
        size = site.context.extent(inner.length)
        return Piece(keys | {"size": size}, ValueKind("text"), size)
    piece = site.scalar(inner)
    if piece.keys.keys() != {"type", "size"} or piece.kind != ValueKind("bytes"):
        raise UntranslatableError("text that is stored this way")
    kind = ValueKind("text", loses_nuls=True)
    return replace(piece, keys=keys | {"size": piece.keys["size"]}, kind=kind)


def _terminated_text(given: Any, site: Site) -> Piece:
    """`NullTerminated(GreedyString(...))`. construct finds a longer mark only at even steps."""
    piece = site.scalar(given.subcon)
    is_text = piece.kind.holds == "text" and piece.keys["size"] == "to_end"
    if not is_text or not _has_usual_end(given) or len(given.term) > 1:
        raise UntranslatableError("NullTerminated, other than text up to one byte")
    if piece.keys["encoding"].startswith("utf-16"):
        raise UntranslatableError("UTF-16 up to one byte")
    keys = {"type": "text", "encoding": piece.keys["encoding"], "trim": "none"}
    return Piece(keys | {"terminator": f"0x{given.term.hex()}"}, piece.kind)


def _encoding(given: str) -> str:
    try:
        name = codecs.lookup(given).name
        return name if name in ("utf-16-le", "utf-16-be") else encoding_name(name)
    except LookupError:
        raise UntranslatableError(f"text in {given}") from None


def _is_c_string(terminated: Any, encoding: str) -> bool:
    has_bytes = terminated.subcon is construct.GreedyBytes
    return has_bytes and _has_usual_end(terminated) and terminated.term == "\0".encode(encoding)


def _has_usual_end(terminated: Any) -> bool:
    return bool(terminated.consume and terminated.require and not terminated.include)


def _enum(given: Any, site: Site) -> Piece:
    piece = site.scalar(given.subcon)
    codes = {int(code): str(name) for code, name in given.decmapping.items()}
    if piece.kind != _INTEGER or not codes:
        raise UntranslatableError("an Enum with no names, or of something that is no integer")
    return replace(piece.with_keys(codes=codes), kind=ValueKind("integer", enum=given))


def _flags(given: Any, site: Site) -> Piece:
    """A `FlagsEnum`, as a record with a logical value for each flag."""
    word, masks = site.scalar(given.subcon), list(given.flags.values())
    is_plain = word.is_one_field and word.keys.keys() <= {"type", "byte_order"}
    if word.kind != _INTEGER or not is_plain or word.size not in _TRUTH_TYPES:
        raise UntranslatableError("flags in anything but an integer of 1, 2, 4 or 8 bytes")
    size = int(word.size)
    if not masks or len({1 << bit for bit in range(8 * size)} & set(masks)) < len(masks):
        raise UntranslatableError("flags that do not each have one bit of their own")
    refuse_unusable_names(list(given.flags))
    fields = {
        name: word.keys | {"type": _TRUTH_TYPES[size], "bits": mask.bit_length() - 1}
        for name, mask in given.flags.items()
    }
    fields = {name: keys | {"default": False} for name, keys in fields.items()}
    record = RecordType(site.path[-1], Context(site.context, set(fields)), fields)
    return Piece({"type": record}, ValueKind("record", fields=dict.fromkeys(fields, _TRUTH)), size)


def _const(given: Any, site: Site) -> Piece:
    piece = site.scalar(given.subcon)
    value = stored_constant(given.value, piece.kind)
    if value in (b"", "") or literal(value).kind.holds != piece.kind.holds:
        raise UntranslatableError(f"the constant {value!r}")
    return piece.with_keys(const=value.hex() if isinstance(value, bytes) else value)


def stored_constant(value: Any, kind: ValueKind) -> Any:
    """A value to build, as our tree would hold it. An `Enum` takes a name or a code."""
    return value if isinstance(value, int) else stored(value, kind)


def _default(given: Any, site: Site) -> Piece:
    piece = site.scalar(given.subcon)
    if site.is_item:
        raise UntranslatableError("a default for each item")
    value = given.func if type(given) is construct.Rebuild else given.value
    if callable(value) and not isinstance(value, ExprMixin) and given not in site.holder.checked:
        raise UntranslatableError("a Python function")
    site.holder.defaults.append((site.path[-1], value, piece.kind))
    return piece


def _transformed(given: Any, site: Site) -> Piece:
    """`Bitwise`, `Bytewise` and `ByteSwapped`."""
    function, size = given.decodefunc, given.decodeamount
    if function is (bits2bytes if site.in_bits else bytes2bits):
        piece = site.translated(given.subcon, in_bits=not site.in_bits, is_last=False)
        inner_size = size // 8 if site.in_bits else 8 * size
        if piece.size == inner_size and not (piece.before or piece.after):
            return piece.changed(size=size, item_size=None)
    elif function is swapbytes and not site.in_bits:
        piece = site.translated(given.subcon, is_last=False)
        if piece.is_scalar and piece.is_one_field and piece.has("byte_order"):
            order = "big" if piece.keys["byte_order"] == "little" else "little"
            return piece.changed(keys=piece.keys | {"byte_order": order})
        if record := piece.bare_record:
            record.fields = _in_little_endian_word(record.fields, size)
            return piece
    raise UntranslatableError("a transformation of bytes")


def _in_little_endian_word(fields: dict[str, Keys], size: int) -> dict[str, Keys]:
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


def _check(given: Any, site: Site) -> Piece:
    name, condition = site.context.new_name("_holds"), site.context.condition(given.func)
    return replace(NOTHING, before=((name, {"value": "true", "expect": condition}),))


def _terminated(given: Any, site: Site) -> Piece:
    name = site.context.new_name("_rest")
    keys = {"type": "bytes", "size": "to_end", "expect": f"len({name}) == 0"}
    return replace(NOTHING, before=((name, keys),))


ANYWHERE: Translators = {
    type(construct.Pass): lambda given, site: NOTHING,
    construct.Computed: lambda given, site: _derived(site.context.value(given.func)),
    construct.Enum: _enum,
    construct.Const: _const,
    construct.Default: _default,
    construct.Rebuild: _default,
    construct.Transformed: _transformed,
}
IN_BITS: Translators = {
    construct.BitsInteger: _bits_integer,
    type(construct.Flag): lambda given, site: Piece({"type": "bool", "width": 1}, _TRUTH, 1),
}
IN_BYTES: Translators = {
    construct.FormatField: _format_field,
    construct.BytesInteger: _bytes_integer,
    type(construct.Flag): lambda given, site: Piece({"type": "bool"}, _TRUTH, 1),
    type(construct.VarInt): lambda given, site: Piece({"type": "varint"}, _INTEGER),
    type(construct.ZigZag): lambda given, site: Piece({"type": "zigzag"}, _INTEGER),
    construct.FlagsEnum: _flags,
    construct.Bytes: _bytes,
    type(construct.GreedyBytes): lambda given, site: Piece(
        {"type": "bytes", "size": "to_end"}, ValueKind("bytes")
    ),
    construct.StringEncoded: _text,
    construct.NullTerminated: _terminated_text,
    type(construct.Index): lambda given, site: _derived(site.context.index()),
    type(construct.Tell): lambda given, site: Piece(site.offset_in_file(), _INTEGER, 0),
    type(construct.Terminated): _terminated,
    construct.Check: _check,
}

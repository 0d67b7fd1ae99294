"""The Constructs that say how far another extends: lists, prefixes, padding and pointers."""

from __future__ import annotations

import contextlib
from dataclasses import replace
from typing import Any

import construct
from construct.expr import ExprMixin

from bytemap.fields.types import SELF_DELIMITING
from bytemap.importers.construct_choices import choice
from bytemap.importers.construct_expressions import (
    PrefixedArrayContext,
    UntranslatableError,
    ValueKind,
    bracketed,
    literal,
    quoted,
)
from bytemap.importers.construct_opaque import FunctionResult
from bytemap.importers.construct_pieces import (
    Keys,
    NamedFields,
    Piece,
    RecordType,
    Site,
    Size,
    Translators,
    arithmetic,
)

_LONGEST_PATTERN = 64


def _array(given: Any, site: Site) -> Piece:
    count, before = _extent(given.count, "count", site)
    piece = _repeated(_item(given, site), count)
    return piece.changed(before=before, size=None) if before else piece


def _greedy_range(given: Any, site: Site) -> Piece:
    if not site.is_last:
        raise UntranslatableError("a GreedyRange that ends at the first item that fails")
    return _repeated(_item(given, site), "to_end")


def _repeat_until(given: Any, site: Site) -> Piece:
    item = _item(given, site)
    if item.kind.holds != "record":
        raise UntranslatableError("a RepeatUntil of items that are no Structs")
    until = site.context.condition(given.predicate, item.kind)
    return Piece(item.keys | {"until": until}, ValueKind("list", item=item.kind))


def _item(given: Any, site: Site) -> Piece:
    """The item of a list. It must be one field, whose keys can be the list's."""
    site.context.has_index = False
    item = _with_own_prefix(site.translated(given.subcon, is_item=True, is_last=False))
    if given.discard:
        raise UntranslatableError("discard")
    if not item.is_one_field or item.has("at", "if", "value", "const", "compression", "total_size"):
        raise UntranslatableError("a list of items that are not plain values or Structs")
    return item


def _with_own_prefix(item: Piece) -> Piece:
    """Text or bytes after their length, as one field: an item of a list has no field beside it."""
    if len(item.before) != 1 or item.after or item.kind.holds not in ("text", "bytes"):
        return item
    ((name, length),) = item.before
    if item.keys.get("size") != quoted(name) or length.keys() - {"type", "byte_order"}:
        return item
    if length["type"] == "zigzag":
        return item
    keys = {key: value for key, value in (length | item.keys).items() if key != "size"}
    return Piece(keys | {"prefix": length["type"]}, item.kind)


def _shows_its_end(item: Piece) -> bool:
    """Whether it is one value that has a prefix or a terminator, or is a varint."""
    ends = item.has("prefix", "terminator") or item.keys.get("size") == "to_nul"
    return item.is_scalar and (ends or item.keys["type"] in SELF_DELIMITING)


def _repeated(item: Piece, count: Size) -> Piece:
    """A list with a `count`."""
    if item.kind.holds != "record" and not _shows_its_end(item):
        # Only a whole array of bit fields is padded.
        is_padded = item.has("count") and item.has("width")
        if item.size is None or item.has("choose") or is_padded or not _holds_values(item.kind):
            raise UntranslatableError("a list of choices, or of lists that vary in size")
        if count == "to_end" and item.size == 0:
            raise UntranslatableError("a list of items with no end")
    inner = item.keys.get("count", [])
    counts = [count, *(inner if isinstance(inner, list) else [inner])]
    keys = item.keys | {"count": counts if len(counts) > 1 else count}
    size = None if item.size is None or count == "to_end" else arithmetic(count, "*", item.size)
    return Piece(keys, ValueKind("list", item=item.kind), size, item_size=item.size)


def _holds_values(kind: ValueKind) -> bool:
    if kind.item is not None:
        return _holds_values(kind.item)
    return kind.holds not in ("record", "opaque", "other")


def _extent(given: Any, noun: str, site: Site) -> tuple[Size, NamedFields]:
    """A count or an offset. A function gets an opaque field, so that the data need not be one."""
    if not callable(given) or isinstance(given, ExprMixin) or site.is_item:
        return site.context.extent(given), ()
    computed = site.opaque(FunctionResult(given), "a Python function")
    name = site.hidden_name(noun)
    return quoted(name), (*computed.before, (name, computed.keys))


def _prefix(number: Any, site: Site) -> Piece:
    """The field of a length or a count."""
    # As an item, it can have no default, which would go to the field that it measures.
    piece = site.scalar(number, is_item=True)
    if piece.kind != ValueKind("integer") or not piece.is_one_field:
        raise UntranslatableError("a prefix that is no plain integer")
    return piece


def _after_prefix(name: str, prefix: Piece, piece: Piece) -> Piece:
    size = None
    if prefix.size is not None and piece.size is not None:
        size = arithmetic(piece.size, "+", prefix.size)
    before = ((name, prefix.keys), *piece.before)
    return piece.changed(size=size, before=before, prefix_size=None if before[1:] else prefix.size)


def _prefixed_array(given: Any, site: Site) -> Piece:
    # `PrefixedArray` is a FocusedSeq, and only that kind has a method of its own for its size.
    if "_actualsize" not in vars(given):
        raise UntranslatableError("FocusedSeq")
    count, items = (each.subcon for each in given.subcons)
    name, prefix = site.hidden_name("count"), _prefix(count.subcon, site)
    item = _item(items, replace(site, context=PrefixedArrayContext(site.context)))
    return _after_prefix(name, prefix, _repeated(item, quoted(name)))


def _prefixed(given: Any, site: Site) -> Piece:
    prefix, piece = _prefix(given.lengthfield, site), site.translated(given.subcon, is_last=True)
    if given.includelength and prefix.size is None:
        raise UntranslatableError("a VarInt that counts itself")
    counted = prefix.size if given.includelength and prefix.size else 0
    if site.is_item and (record := piece.bare_record) and not record.fill:
        _take_in_length(record, prefix, counted)
        return piece.changed(size=None)
    name = site.hidden_name("length")
    size = arithmetic(quoted(name), "-", counted)
    return _after_prefix(name, prefix, _measured_by_prefix(piece, size, site))


def _take_in_length(record: RecordType, prefix: Piece, counted: Size) -> None:
    """Make a length the first field of its record, since an item of a list has no field beside it.

    `counted` is how many of the length's own bytes it counts.
    """
    name, prefix_size = record.context.new_name("_record_length"), prefix.size
    head = {name: prefix.keys}
    if prefix_size is None:
        if "here" in record.context.members:
            raise UntranslatableError("a VarInt before a Struct with a field named here")
        head[prefix_size := record.context.new_name("_length_size")] = {"value": "here"}
    record.fields = head | record.fields
    record.size = arithmetic(name, "+", arithmetic(prefix_size, "-", counted))


def _measured_by_prefix(piece: Piece, size: Size, site: Site) -> Piece:
    """A piece in so many bytes. Unlike padding, those that it leaves are not written anew."""
    if piece.cases:
        cases = [(when, _measured_by_prefix(case, size, site)) for when, case in piece.cases]
        return choice(cases)
    if piece.has("compression") and piece.is_one_field and not piece.has("size", "at", "if"):
        return piece.with_keys(size=size).changed(size=size)
    if (filled := _filling(piece, size, site)) is not None:
        return filled
    if piece.size is None:
        raise UntranslatableError("a length before a value that ends by itself")
    rest = site.hidden_name("rest"), {"type": "bytes", "size": arithmetic(size, "-", piece.size)}
    return piece.changed(size=size, after=(*piece.after, rest))


def _filling(piece: Piece, size: Size, site: Site) -> Piece | None:
    """A piece that takes a size as its own, and sees nothing after it. None if it cannot."""
    if not piece.is_one_field or piece.has("at", "if", "until", "compression"):
        return None
    if piece.keys.get("size") == "to_end":
        return piece.changed(keys=piece.keys | {"size": size}, size=size)
    if piece.kind.holds == "record" and not piece.has("size") and not _has_own_size(piece.keys):
        return piece.changed(keys=piece.keys | {"size": size}, size=size)
    if piece.keys.get("count") == "to_end" and isinstance(step := piece.item_size, int) and step:
        whole = piece.changed(keys=piece.keys | {"count": f"{bracketed(size)} // {step}"})
        return _then_gap(whole, f"{bracketed(size)} % {step}" if step > 1 else 0, size, b"\0", site)
    if piece.keys.get("count") == "to_end":
        keys = {key: value for key, value in piece.keys.items() if key != "count"}
        return piece.changed(keys=keys | {"total_size": size}, size=size)
    return None


def _has_own_size(keys: Keys) -> bool:
    """Whether a `size` would override the record's own, or be filled with other than zeros."""
    records = (each["type"] for each in keys.get("choose", [keys]))
    return any(record.align or record.size or record.fill for record in records)


def _fixed_sized(given: Any, site: Site) -> Piece:
    size = site.context.extent(given.length)
    if given.subcon is construct.GreedyBytes:
        raise UntranslatableError("bytes that are padded on build")
    with contextlib.suppress(UntranslatableError):
        if filled := _filling(site.translated(given.subcon, is_last=True), size, site):
            return filled
    return _padded_to(site.translated(given.subcon, is_last=False), size, b"\0", site)


def _padded(given: Any, site: Site) -> Piece:
    piece, size = site.translated(given.subcon, is_last=False), site.context.extent(given.length)
    record, fill = piece.bare_record, given.pattern[0]
    if record and record.fill in (None, fill) and not site.in_bits:
        record.fill = fill
        return piece.with_keys(size=size).changed(size=size)
    return _padded_to(piece, size, given.pattern, site)


def _aligned(given: Any, site: Site) -> Piece:
    piece, modulus = site.translated(given.subcon, is_last=False), given.modulus
    if type(modulus) is not int or modulus < 2:
        raise UntranslatableError("an alignment that varies")
    record, fill = piece.bare_record, given.pattern[0]
    if record and record.fill in (None, fill):
        record.align, record.fill, size = modulus, fill, piece.size
        return piece.changed(size=size + -size % modulus if isinstance(size, int) else None)
    piece, used = _measured(piece, site)
    gap = -used % modulus if isinstance(used, int) else f"-{bracketed(used)} % {modulus}"
    total = None if piece.size is None else arithmetic(used, "+", gap)
    return _then_gap(piece, gap, total, given.pattern, site)


def _padded_to(piece: Piece, size: Size, pattern: bytes, site: Site) -> Piece:
    piece, used = _measured(piece, site)
    return _then_gap(piece, arithmetic(size, "-", used), size, pattern, site)


def _measured(piece: Piece, site: Site) -> tuple[Piece, Size]:
    """A piece, and its size as the field after it can compute it."""
    if piece.size is not None:
        return piece, piece.size
    if "here" in site.context.members or site.in_bits:
        raise UntranslatableError("padding after a value of unknown size")
    name = site.hidden_name("offset")
    before = ((name, {"value": "here"}), *piece.before)
    return piece.changed(before=before), f"here - {quoted(name)}"


def _then_gap(piece: Piece, gap: Size, total: Size | None, pattern: bytes, site: Site) -> Piece:
    """A piece with a gap after it. `total` is the size of both."""
    if gap == 0:
        return piece.changed(size=total)
    if isinstance(gap, int) and gap < 0:
        raise UntranslatableError("a value that is larger than its room")
    if site.in_bits:
        if piece.keys or not isinstance(gap, int) or gap > 64 or pattern != b"\0":
            raise UntranslatableError("this padding among bits")
        keys: Keys = {"type": "uint", "width": gap, "default": 0}
    elif site.holder.fill in (None, pattern[0]):
        site.holder.fill, keys = pattern[0], {"type": "X", "size": gap}
    elif isinstance(gap, int) and gap <= _LONGEST_PATTERN:
        # A record has only one `fill`.
        keys = {"type": "bytes", "size": gap, "default": literal(pattern * gap).text}
    else:
        raise UntranslatableError("a second padding pattern in one Struct")
    return piece.changed(size=total, after=(*piece.after, (site.context.new_name("_gap"), keys)))


def _pointer(given: Any, site: Site) -> Piece:
    if given.stream is not None:
        raise UntranslatableError("a Pointer to another stream")
    offset, before = _extent(given.offset, "offset", site)
    piece = replace(site, is_last=True).translated_or_opaque(given.subcon)
    if piece.prefix_size is not None and not piece.after:
        ((name, prefix),) = piece.before
        before += ((name, prefix | {"at": offset}),)
        offset = arithmetic(offset, "+", piece.prefix_size)
    elif not piece.is_one_field:
        piece = site.opaque(given.subcon, "a Pointer to a value with padding or a VarInt")
        if piece.before:
            raise UntranslatableError("an offset behind a Pointer")
    return piece.with_keys(at=offset).changed(size=0, before=before)


def _compressed(given: Any, site: Site) -> Piece:
    # construct reads gzip members one after another, and the key `compression` reads only one.
    if given.encoding != "zlib" or given.level is not None or not site.is_last:
        raise UntranslatableError("Compressed, other than by zlib at its usual level")
    piece = site.translated(given.subcon)
    # Beside `compression`, `size` counts the stored bytes, and text and bytes take all there is.
    keys = {key: value for key, value in piece.keys.items() if (key, value) != ("size", "to_end")}
    if not piece.is_one_field or keys.keys() & {
        "size",
        "total_size",
        "at",
        "if",
        "choose",
        "value",
    }:
        raise UntranslatableError(f"Compressed around {type(given.subcon).__name__}")
    return Piece(keys, piece.kind).with_keys(compression="zlib")


ANYWHERE: Translators = {construct.Array: _array, construct.Padded: _padded}
IN_BYTES: Translators = {
    construct.GreedyRange: _greedy_range,
    construct.RepeatUntil: _repeat_until,
    construct.FocusedSeq: _prefixed_array,
    construct.Prefixed: _prefixed,
    construct.FixedSized: _fixed_sized,
    construct.Aligned: _aligned,
    construct.Pointer: _pointer,
    construct.Compressed: _compressed,
}

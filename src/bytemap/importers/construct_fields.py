"""A Construct as fields and record types.

Each function translates one class, chosen by its exact type, since a subclass may do anything. One
that cannot raises `UntranslatableError`. The Construct then becomes an opaque field; where it
cannot stand alone, the error goes on up, and the Construct around it becomes opaque instead.
"""

from __future__ import annotations

import contextlib
from dataclasses import replace
from typing import Any

import construct
from construct.expr import ExprMixin
from construct.lib import bits2bytes, bytes2bits, swapbytes

from bytemap.importers import construct_values as values
from bytemap.importers.construct_expressions import (
    Context,
    PrefixedArrayContext,
    Term,
    UntranslatableError,
    ValueKind,
    any_of,
    bracketed,
    literal,
    quoted,
    stored,
)
from bytemap.importers.construct_opaque import InexactFieldError, opaque_type, rebuild_checks
from bytemap.importers.construct_pieces import (
    Piece,
    RecordType,
    Site,
    Size,
    after_prefix,
    arithmetic,
    choice,
    has_own_padding,
    measured,
    optional,
    padded_to,
    pads_itself,
    then_gap,
)
from bytemap.schema.expression import MAX_LENGTH
from bytemap.schema.model import TREE_KEYS

_IS_READ = "an opaque field reads it"


def translate(given: Any, site: Site) -> Piece:
    """A Construct in the schema language, or else as an opaque field."""
    defaults = len(site.holder.defaults)
    try:
        return _translated(given, site)
    except UntranslatableError as error:
        del site.holder.defaults[defaults:]
        return _opaque(given, site, str(error))


def _opaque(given: Any, site: Site, reason: str) -> Piece:
    if site.in_bits:
        raise UntranslatableError(reason)
    opaque = opaque_type(given, site.context, site.path, reason)
    before = () if opaque.start is None else ((opaque.start, values.position(site).keys or {}),)
    return Piece({"type": opaque}, ValueKind("opaque"), None, before)


def _translated(given: Any, site: Site) -> Piece:
    table = values.IN_BITS if site.in_bits else _IN_BYTES
    function = _ANYWHERE.get(type(given)) or table.get(type(given))
    if given.parsed is not None:
        raise UntranslatableError("a hook")
    if function is None:
        raise UntranslatableError(type(given).__name__)
    return function(given, site)


def _one_field(given: Any, site: Site) -> Piece:
    """As `translate`, where there is no room for a prefix or padding beside the value."""
    piece = translate(given, site)
    if piece.before or piece.after:
        piece = _opaque(given, site, "a prefixed or padded value among alternatives")
    if piece.before:
        raise UntranslatableError("an offset among alternatives")
    return piece


def file_record(given: Any) -> RecordType:
    """The record of a file that is one Construct. Anything but a Struct becomes its one field."""
    given = given.defersubcon if type(given) is construct.Compiled else given
    outside = Context(None, set())
    outside.is_struct = False
    file = RecordType("file", outside)
    if _is_struct(given):
        with contextlib.suppress(UntranslatableError):
            record: RecordType = (_translated(given, Site(file, outside, ())).keys or {})["type"]
            return record
    inner = given
    while type(inner) is construct.Renamed:
        inner = inner.subcon
    lists = construct.Array, construct.GreedyRange, construct.RepeatUntil, construct.FocusedSeq
    name = given.name or ("records" if isinstance(inner, lists) else "value")
    return _record(construct.Struct(name / given), Site(file, outside, ()), is_struct=False)[0]


def _is_struct(given: Any) -> bool:
    is_wrapper = type(given) in (construct.Renamed, construct.Transformed)
    return _is_struct(given.subcon) if is_wrapper else type(given) is construct.Struct


def _struct(given: Any, site: Site) -> Piece:
    record, size = _record(given, site)
    return Piece({"type": record}, ValueKind("record", fields=record.context.kinds), size)


def _record(
    given: Any, site: Site, is_struct: bool = True, exact: frozenset[str] = frozenset()
) -> tuple[RecordType, int | None]:
    """A Struct's record type, and its size if that is fixed. The `exact` members are opaque."""
    names = [each.name for each in given.subcons if each.name]
    for name in names:
        is_taken = name in TREE_KEYS or name == "byte_order" or names.count(name) > 1
        if is_taken or not name.isprintable() or name != name.strip() or set(name) & set("`.["):
            raise UntranslatableError(f"the field name {name!r}")
    context = Context(site.context, set(names), site.is_item)
    context.is_struct = is_struct
    record = RecordType(site.path[-1] if site.path else "file", context)
    record.fill = None if site.path else 0  # The file takes no `fill`.
    sizes: dict[str, Size | None] = {}
    total: int | None = 0
    record.checked = rebuild_checks(given.subcons)
    for number, member in enumerate([*given.subcons, *record.checked.values()]):
        name = member.name or context.new_name(f"_{type(member).__name__.lower()}")
        is_last = site.is_last and all(map(_takes_no_room, given.subcons[number + 1 :]))
        own = Site(record, context, (*site.path, name), is_last, in_bits=site.in_bits)
        try:
            piece = _opaque(member, own, _IS_READ) if name in exact else translate(member, own)
        except InexactFieldError as error:
            if error.owner is not context:
                raise
            return _record(given, site, is_struct, exact | {error.name})
        keys = piece.keys or ({"value": "None"} if member.name else None)
        if keys is not None and member.docs:
            keys = keys | {"doc": " ".join(member.docs.split())}
        record.fields.update([*piece.before, *([(name, keys)] if keys else []), *piece.after])
        if member.name:
            context.kinds[name] = piece.kind
        if site.in_bits:
            sizes |= {each: gap["width"] for each, gap in piece.after}
            sizes[name] = piece.size if piece.keys else 0
        total = total + piece.size if total is not None and isinstance(piece.size, int) else None
    if not record.fields:
        raise UntranslatableError("an empty Struct")
    if site.in_bits:
        values.check_bit_fields(record.fields, sizes)
    for name, value, kind in record.defaults:
        # Without its default, the field is computed from a size or count, or must be given.
        with contextlib.suppress(UntranslatableError):
            term = context.value(value) if callable(value) else _constant(value, kind)
            record.fields[name] = record.fields[name] | {"default": term.text}
    return record, total


def _takes_no_room(member: Any) -> bool:
    while type(member) is construct.Renamed:
        member = member.subcon
    is_empty = member is construct.Terminated or member is construct.Pass
    return is_empty or type(member) in (construct.Computed, construct.Check, construct.Pointer)


def _constant(value: Any, kind: ValueKind) -> Term:
    return literal(value if isinstance(value, int) else stored(value, kind))


def _inner(given: Any, site: Site) -> Piece:
    return _translated(given.subcon, site)


def _scalar(given: Any, site: Site) -> Piece:
    if not (piece := _translated(given, site)).is_scalar:
        raise UntranslatableError(f"{type(given).__name__} in place of a single value")
    return piece


def _enum(given: Any, site: Site) -> Piece:
    piece = _scalar(given.subcon, site)
    codes = {int(code): str(name) for code, name in given.decmapping.items()}
    if piece.kind != ValueKind("integer") or not codes:
        raise UntranslatableError("an Enum with no names, or of something that is no integer")
    return replace(piece.with_keys(codes=codes), kind=ValueKind("integer", enum=given))


def _const(given: Any, site: Site) -> Piece:
    piece = _scalar(given.subcon, site)
    value = given.value if isinstance(given.value, int) else stored(given.value, piece.kind)
    if value in (b"", "") or literal(value).kind.holds != piece.kind.holds:
        raise UntranslatableError(f"the constant {value!r}")
    return piece.with_keys(const=value.hex() if isinstance(value, bytes) else value)


def _default(given: Any, site: Site) -> Piece:
    piece = _scalar(given.subcon, site)
    if site.is_item:
        raise UntranslatableError("a default for each item")
    value = given.func if type(given) is construct.Rebuild else given.value
    if callable(value) and not isinstance(value, ExprMixin) and given not in site.holder.checked:
        raise UntranslatableError("a Python function")
    site.holder.defaults.append((site.path[-1], value, piece.kind))
    return piece


def _text(given: Any, site: Site) -> Piece:
    keys, inner = values.text_keys(given.encoding), given.subcon
    if type(inner) is construct.NullTerminated and values.is_plain_nul(inner, keys["encoding"]):
        return Piece(keys | {"size": "to_nul", "trim": "none"}, ValueKind("text"))
    if type(inner) is construct.FixedSized and type(inner.subcon) is construct.NullStripped:
        if inner.subcon.subcon is not construct.GreedyBytes or any(inner.subcon.pad):
            raise UntranslatableError("text with this padding")
        size = site.context.extent(inner.length)
        return Piece(keys | {"size": size}, ValueKind("text"), size)
    piece = _scalar(inner, site)
    if (
        piece.keys is None
        or piece.keys.keys() != {"type", "size"}
        or piece.kind != ValueKind("bytes")
    ):
        raise UntranslatableError("text that is stored this way")
    if any("default" in prefix for _, prefix in piece.before):
        raise UntranslatableError("text after a VarInt")
    kind = ValueKind("text", loses_nuls=True)
    return replace(piece, keys=keys | {"size": piece.keys["size"]}, kind=kind)


def _repeated(item: Any, count: Size, site: Site) -> Piece:
    """A list with a `count`."""
    piece = _translated(item, site.of_item())
    keys, is_record = piece.keys or {}, piece.kind.holds == "record"
    is_simple = not (piece.before or piece.after or keys.keys() & {"at", "if", "value", "const"})
    # Our sizes and conditions are the same for all the items, and only records may vary in size.
    is_regular = (
        piece.size is not None and "type" in keys and not ("count" in keys and "width" in keys)
    )
    if not (keys and is_simple and (is_record or (is_regular and _holds_values(piece.kind)))):
        raise UntranslatableError("a list of items that are neither Structs nor of one size")
    if keys.get("size") == "to_end" or (count == "to_end" and not is_record and piece.size == 0):
        raise UntranslatableError("a list of items with no end")
    inner = keys.get("count", [])
    counts = [count, *(inner if isinstance(inner, list) else [inner])]
    size = None if piece.size is None or count == "to_end" else arithmetic(count, "*", piece.size)
    return Piece(
        keys | {"count": counts if inner != [] else count}, ValueKind("list", item=piece.kind), size
    )


def _holds_values(kind: ValueKind) -> bool:
    return (
        _holds_values(kind.item) if kind.item else kind.holds not in ("record", "opaque", "other")
    )


def _array(given: Any, site: Site) -> Piece:
    if given.discard:
        raise UntranslatableError("discard")
    return _repeated(given.subcon, site.context.extent(given.count), site)


def _greedy_range(given: Any, site: Site) -> Piece:
    if given.discard or not site.is_last:
        raise UntranslatableError("a GreedyRange that ends at the first item that fails")
    return _repeated(given.subcon, "to_end", site)


def _repeat_until(given: Any, site: Site) -> Piece:
    piece = _translated(given.subcon, site.of_item())
    if given.discard or piece.kind.holds != "record" or piece.before or piece.after:
        raise UntranslatableError("a RepeatUntil of items that are no Structs")
    if (piece.keys or {}).keys() & {"at", "if"}:
        raise UntranslatableError("a RepeatUntil of pointers or optional items")
    piece = piece.with_keys(until=site.context.condition(given.predicate, piece.kind))
    return Piece(piece.keys, ValueKind("list", item=piece.kind))


def _prefix(number: Any, noun: str, site: Site) -> tuple[str, Piece]:
    """The name and field of a length or count that construct does not show."""
    # As an item, it can have no default, which would go to the field that it measures.
    piece = _scalar(number, replace(site, is_item=True))
    if piece.kind != ValueKind("integer") or piece.before or piece.after:
        raise UntranslatableError(f"a {noun} that is no plain integer")
    return site.context.new_name(f"_{site.path[-1]}_{noun}"), piece


def _prefixed(given: Any, site: Site) -> Piece:
    name, prefix = _prefix(given.lengthfield, "length", site)
    if given.includelength and prefix.size is None:
        raise UntranslatableError("a VarInt that counts itself")
    size = arithmetic(quoted(name), "-", (given.includelength and prefix.size) or 0)
    return after_prefix(name, prefix, _filling(given.subcon, size, site), site)


def _prefixed_array(given: Any, site: Site) -> Piece:
    # `PrefixedArray` is a FocusedSeq, and only that kind has a method of its own for its size.
    if "_actualsize" not in vars(given):
        raise UntranslatableError("FocusedSeq")
    count, items = (each.subcon for each in given.subcons)
    name, prefix = _prefix(count.subcon, "count", site)
    inside = replace(site, context=PrefixedArrayContext(site.context))
    piece = _repeated(items.subcon, quoted(name), inside)
    return after_prefix(name, prefix, piece, site)


def _filling(given: Any, size: Size, site: Site) -> Piece:
    """A Construct that is given so many bytes, and sees nothing after them."""
    piece = _translated(given, replace(site, is_last=True))
    keys = piece.keys or {}
    if not (piece.before or piece.after or keys.keys() & {"at", "if", "until"}):
        if keys.get("size") == "to_end":
            return replace(piece, keys=keys | {"size": size}, size=size)
        if piece.kind.holds == "record" and not has_own_padding(keys):
            return replace(piece.with_keys(size=size), size=size)
        if keys.get("count") == "to_end":
            item = _translated(_unnamed(given).subcon, site.of_item())
            if isinstance(item.size, int) and item.size:
                whole = replace(piece, keys=keys | {"count": f"{bracketed(size)} // {item.size}"})
                rest = f"{bracketed(size)} % {item.size}" if item.size > 1 else 0
                return then_gap(whole, rest, size, b"\0", site)
    raise UntranslatableError(f"a size around {type(given).__name__}")


def _unnamed(given: Any) -> Any:
    if type(given) is construct.Renamed:
        return _unnamed(given.subcon)
    if type(given) is not construct.GreedyRange:
        raise UntranslatableError(f"a size around {type(given).__name__}")
    return given


def _fixed_sized(given: Any, site: Site) -> Piece:
    size = site.context.extent(given.length)
    if given.subcon is construct.GreedyBytes:
        raise UntranslatableError("bytes that are padded on build")
    with contextlib.suppress(UntranslatableError):
        return _filling(given.subcon, size, site)
    return padded_to(_translated(given.subcon, replace(site, is_last=False)), size, b"\0", site)


def _padded(given: Any, site: Site) -> Piece:
    piece = _translated(given.subcon, replace(site, is_last=False))
    size = site.context.extent(given.length)
    if pads_itself(piece, given.pattern, site):
        piece.bare_type.fill = given.pattern[0]
        return replace(piece.with_keys(size=size), size=size)
    return padded_to(piece, size, given.pattern, site)


def _aligned(given: Any, site: Site) -> Piece:
    piece, modulus = _translated(given.subcon, replace(site, is_last=False)), given.modulus
    if type(modulus) is not int or modulus < 2:
        raise UntranslatableError("an alignment that varies")
    if pads_itself(piece, given.pattern, site):
        piece.bare_type.align, piece.bare_type.fill = modulus, given.pattern[0]
        size = piece.size
        return replace(piece, size=size + -size % modulus if isinstance(size, int) else None)
    piece, used = measured(piece, site)
    gap = -used % modulus if isinstance(used, int) else f"-{bracketed(used)} % {modulus}"
    total = None if piece.size is None else arithmetic(used, "+", gap)
    return then_gap(piece, gap, total, given.pattern, site)


def _pointer(given: Any, site: Site) -> Piece:
    piece = translate(given.subcon, replace(site, is_last=True))
    if given.stream is not None or piece.before or piece.after:
        raise UntranslatableError("a Pointer to another stream, or to a prefixed or padded value")
    return replace(piece.with_keys(at=site.context.extent(given.offset)), size=0)


def _if_then_else(given: Any, site: Site) -> Piece:
    condition = site.context.condition(given.condfunc)
    return _alternatives([(condition, given.thensubcon)], given.elsesubcon, site)


def _switch(given: Any, site: Site) -> Piece:
    if not isinstance(given.keyfunc, ExprMixin):
        raise UntranslatableError("a Switch on a Python function or a constant")
    cases = [
        (site.context.condition(given.keyfunc == key), case) for key, case in given.cases.items()
    ]
    return _alternatives(cases, given.default, site)


def _alternatives(cases: list[tuple[str, Any]], otherwise: Any, site: Site) -> Piece:
    """Constructs whose conditions exclude each other."""
    if site.in_bits or not cases:
        raise UntranslatableError("a choice among bits, or of nothing")
    defaults = len(site.holder.defaults)
    if otherwise is construct.Pass and len(cases) == 1:
        return optional(translate(cases[0][1], site), cases[0][0])
    listed = [(condition, case) for condition, case in cases if case is not construct.Pass]
    if otherwise is construct.Pass:
        present = any_of([condition for condition, _ in listed])
    else:
        absent = [condition for condition, case in cases if case is construct.Pass]
        present = f"not {bracketed(any_of(absent))}" if absent else ""
        # With `Error`, every case has a condition, and a value that meets none is refused.
        listed += [] if otherwise is construct.Error else [("", otherwise)]
    pieces = [(condition, _one_field(case, site)) for condition, case in listed]
    plain = (
        piece.keys and not piece.keys.keys() & {"if", "choose", "value", "at"}
        for _, piece in pieces
    )
    if len(any_of([each for each, _ in cases])) > 0.75 * MAX_LENGTH:
        raise UntranslatableError("a Switch with very many cases")
    if not pieces or not all(plain) or len(site.holder.defaults) > defaults:
        raise UntranslatableError("these alternatives")
    return optional(choice(pieces), present) if present else choice(pieces)


def _transformed(given: Any, site: Site) -> Piece:
    """`Bitwise`, `Bytewise` and `ByteSwapped`."""
    function, size = given.decodefunc, given.decodeamount
    if function is (bits2bytes if site.in_bits else bytes2bits):
        piece = _translated(given.subcon, replace(site, in_bits=not site.in_bits, is_last=False))
        bits = size if site.in_bits else 8 * size
        if piece.size == (bits // 8 if site.in_bits else bits) and not (
            piece.before or piece.after
        ):
            return replace(piece, size=size)
    elif function is swapbytes and not site.in_bits:
        piece = _translated(given.subcon, replace(site, is_last=False))
        keys = piece.keys or {}
        if piece.is_scalar and "byte_order" in keys and not (piece.before or piece.after):
            order = "big" if keys["byte_order"] == "little" else "little"
            return replace(piece, keys=keys | {"byte_order": order})
        if isinstance(record := piece.bare_type, RecordType) and not record.align:
            record.fields = values.in_little_endian_word(record.fields, size)
            return piece
    raise UntranslatableError("a transformation of bytes")


_ANYWHERE: values.Translators = {
    **values.ANYWHERE,
    construct.Struct: _struct,
    construct.Renamed: _inner,
    construct.Compiled: lambda given, site: _translated(given.defersubcon, site),
    construct.Hex: _inner,
    construct.HexDump: _inner,
    construct.Enum: _enum,
    construct.Const: _const,
    construct.Default: _default,
    construct.Rebuild: _default,
    construct.Array: _array,
    construct.Padded: _padded,
    construct.Transformed: _transformed,
}
_IN_BYTES: values.Translators = {
    **values.IN_BYTES,
    construct.StringEncoded: _text,
    construct.GreedyRange: _greedy_range,
    construct.RepeatUntil: _repeat_until,
    construct.Prefixed: _prefixed,
    construct.FocusedSeq: _prefixed_array,
    construct.FixedSized: _fixed_sized,
    construct.Aligned: _aligned,
    construct.Pointer: _pointer,
    construct.IfThenElse: _if_then_else,
    construct.Switch: _switch,
}

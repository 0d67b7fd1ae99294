"""A `Struct` as a record type, and the table that finds the translator of each member."""

from __future__ import annotations

import contextlib
from dataclasses import replace
from typing import Any

import construct

from bytemap.importers import construct_choices as choices
from bytemap.importers import construct_extents as extents
from bytemap.importers import construct_values as values
from bytemap.importers.construct_expressions import (
    Context,
    UntranslatableError,
    ValueKind,
    literal,
    refuse_unusable_names,
)
from bytemap.importers.construct_opaque import InexactFieldError, rebuild_checks
from bytemap.importers.construct_pieces import Piece, RecordType, Site, Translators

_LISTS = (construct.Array, construct.GreedyRange, construct.RepeatUntil, construct.FocusedSeq)


def file_record(given: Any) -> RecordType:
    """The record of a file that is one Construct. Anything but a Struct becomes its one field."""
    given = given.defersubcon if type(given) is construct.Compiled else given
    outside = Context(None, set(), is_struct=False)
    site = Site(_TRANSLATORS, RecordType("file", outside), outside, ())
    if _is_struct(given):
        with contextlib.suppress(UntranslatableError):
            record: RecordType = site.translated(given).keys["type"]
            return record
    name = given.name or ("records" if isinstance(_unnamed(given), _LISTS) else "value")
    return _record([name / given], site, is_struct=False)[0]


def _is_struct(given: Any) -> bool:
    is_wrapper = type(given) in (construct.Renamed, construct.Transformed)
    return _is_struct(given.subcon) if is_wrapper else type(given) is construct.Struct


def _unnamed(given: Any) -> Any:
    return _unnamed(given.subcon) if type(given) is construct.Renamed else given


def _struct(given: Any, site: Site) -> Piece:
    record, size = _record(given.subcons, site)
    return Piece({"type": record}, ValueKind("record", fields=record.context.kinds), size)


def _record(
    members: list[Any], site: Site, is_struct: bool = True, exact: frozenset[str] = frozenset()
) -> tuple[RecordType, int | None]:
    """A Struct's record type, and its size if that is fixed.

    The members named in `exact` are opaque, since a function needs them as construct gives them.
    """
    names = [each.name for each in members if each.name]
    refuse_unusable_names(names)
    context = Context(site.context, set(names), site.is_item, is_struct)
    record = RecordType(site.path[-1] if site.path else "file", context)
    record.fill = None if site.path else 0  # The file takes no `fill`.
    record.checked = rebuild_checks(members)
    inside = replace(site, holder=record, context=context, is_item=False)
    pieces = []
    for number, member in enumerate([*members, *record.checked.values()]):
        name = member.name or context.new_name(f"_{type(member).__name__.lower()}")
        is_last = site.is_last and all(map(_takes_no_room, members[number + 1 :]))
        own = replace(inside, path=(*site.path, name), is_last=is_last)
        try:
            if name in exact:
                piece = own.opaque(member, "an opaque field reads it")
            else:
                piece = own.translated_or_opaque(member)
        except InexactFieldError as error:
            if error.owner is not context:
                raise
            return _record(members, site, is_struct, exact | {error.name})
        _add_member(record, name, member, piece)
        pieces.append(piece)
    if not record.fields:
        raise UntranslatableError("an empty Struct")
    if site.in_bits:
        _refuse_split_bytes(pieces)
    _add_defaults(record)
    sizes = [piece.size for piece in pieces if isinstance(piece.size, int)]
    return record, sum(sizes) if len(sizes) == len(pieces) else None


def _takes_no_room(member: Any) -> bool:
    member = _unnamed(member)
    is_empty = member is construct.Terminated or member is construct.Pass
    return is_empty or type(member) in (construct.Computed, construct.Check, construct.Pointer)


def _add_member(record: RecordType, name: str, member: Any, piece: Piece) -> None:
    record.fields.update(piece.before)
    if piece.keys or member.name:
        doc = {"doc": " ".join(member.docs.split())} if member.docs else {}
        record.fields[name] = (piece.keys or {"value": "None"}) | doc
    record.fields.update(piece.after)
    if member.name:
        record.context.kinds[name] = piece.kind


def _refuse_split_bytes(pieces: list[Piece]) -> None:
    """Among bit fields, only single values and padding can start or end inside a byte."""
    position = 0
    for piece in pieces:
        if not isinstance(piece.size, int) or piece.has("if", "choose", "at"):
            raise UntranslatableError("bit fields whose size or type varies")
        is_single = not piece.keys or (piece.has("width") and not piece.has("count"))
        if not is_single and (position % 8 or piece.size % 8):
            raise UntranslatableError("a Struct, an Array or a Computed that starts inside a byte")
        position += piece.size
    if position % 8:
        raise UntranslatableError("bit fields that end inside a byte")


def _add_defaults(record: RecordType) -> None:
    for name, value, kind in record.defaults:
        # Without its default, the field is computed from a size or count, or must be given.
        with contextlib.suppress(UntranslatableError):
            if callable(value):
                term = record.context.value(value)
            else:
                term = literal(values.stored_constant(value, kind))
            record.fields[name] = record.fields[name] | {"default": term.text}


def _inner(given: Any, site: Site) -> Piece:
    return site.translated(given.subcon)


_ANYWHERE: Translators = {
    **values.ANYWHERE,
    **extents.ANYWHERE,
    construct.Struct: _struct,
    construct.Renamed: _inner,
    construct.Hex: _inner,
    construct.HexDump: _inner,
    construct.Lazy: _inner,
    construct.Compiled: lambda given, site: site.translated(given.defersubcon),
}
_TRANSLATORS = {
    True: {**_ANYWHERE, **values.IN_BITS},
    False: {**_ANYWHERE, **values.IN_BYTES, **extents.IN_BYTES, **choices.IN_BYTES},
}

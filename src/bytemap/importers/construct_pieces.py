"""Translated Constructs, and the ways to combine them: prefixes, padding, conditions, choices."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass, replace
from typing import Any

from bytemap.importers.construct_expressions import (
    Context,
    UntranslatableError,
    ValueKind,
    bracketed,
    literal,
    quoted,
    refuse_hidden_names,
)

Keys = dict[str, Any]
Size = int | str

_LONGEST_PATTERN = 64


@dataclass(eq=False)
class RecordType:
    """A translated Struct. It is the `type` of a field until the schema gives it a name."""

    wish: str
    context: Context
    fields: dict[str, Keys] = dataclasses.field(default_factory=dict)
    fill: int | None = None
    align: int | None = None
    defaults: list[tuple[str, Any, ValueKind]] = dataclasses.field(default_factory=list)
    """Each field's `Default` or `Rebuild`, which may depend on the fields after it."""
    checked: dict[Any, Any] = dataclasses.field(default_factory=dict)
    """Each `Rebuild` whose function reads later fields, with the Construct that checks it."""


@dataclass(frozen=True)
class Site:
    """Where a Construct stands."""

    holder: RecordType
    context: Context
    path: tuple[str, ...]
    is_last: bool = True
    """Whether nothing follows it in the file, or in the enclosing size."""
    is_item: bool = False
    in_bits: bool = False

    def of_item(self) -> Site:
        self.context.has_index = False
        return replace(self, is_item=True, is_last=False)


@dataclass(frozen=True)
class Piece:
    """A Construct as one field, with the fields that hold its prefix and its padding."""

    keys: Keys | None
    """None if it has no value."""
    kind: ValueKind
    size: Size | None = None
    """Of all the fields, if it is known. In bytes, or inside `Bitwise` in bits."""
    before: tuple[tuple[str, Keys], ...] = ()
    after: tuple[tuple[str, Keys], ...] = ()

    def with_keys(self, **keys: Any) -> Piece:
        """The same with more keys, which must not replace any."""
        if self.keys is None or "value" in self.keys or self.keys.keys() & keys.keys():
            raise UntranslatableError(f"{', '.join(keys)} on this type")
        return replace(self, keys=self.keys | keys)

    @property
    def bare_type(self) -> Any:
        """The field's type, if the piece is one field with no other key."""
        is_bare = self.keys and len(self.keys) == 1 and not (self.before or self.after)
        return self.keys.get("type") if self.keys and is_bare else None

    @property
    def is_scalar(self) -> bool:
        """Whether it is one stored value of a built-in type."""
        return (
            self.keys is not None
            and isinstance(self.keys.get("type"), str)
            and not self.keys.keys() & {"count", "at", "if"}
        )


def arithmetic(left: Size, sign: str, right: Size) -> Size:
    """A sum, difference or product of sizes. It is a number if both are."""
    if isinstance(left, int) and isinstance(right, int):
        return {"+": left + right, "-": left - right, "*": left * right}[sign]
    if right == (1 if sign == "*" else 0):
        return left
    return f"{bracketed(left)} {sign} {bracketed(right)}"


def after_prefix(name: str, prefix: Piece, piece: Piece, site: Site) -> Piece:
    """A piece with the field before it that gives its length or count."""
    if prefix.size is None:
        # The builder cannot leave room for a number whose own size is not known yet.
        is_counted = name.startswith(f"_{site.path[-1]}_count")
        if not is_counted and (piece.keys or {}).get("type") != "bytes":
            raise UntranslatableError("a VarInt as the length of anything but bytes")
        prefix = prefix.with_keys(default=f"len({quoted(site.path[-1])})")
    assert prefix.keys is not None
    size = (
        None
        if prefix.size is None or piece.size is None
        else arithmetic(piece.size, "+", prefix.size)
    )
    return replace(piece, size=size, before=((name, prefix.keys), *piece.before))


def has_own_padding(keys: Keys) -> bool:
    """Whether a `size` would override a record's alignment, or be filled with other than zeros."""
    return any(each["type"].align or each["type"].fill for each in keys.get("choose", [keys]))


def pads_itself(piece: Piece, pattern: bytes, site: Site) -> bool:
    """Whether the piece is a record that can hold the padding after it."""
    record = piece.bare_type
    is_free = isinstance(record, RecordType) and record.align is None and not site.in_bits
    return is_free and record.fill in (None, pattern[0])


def padded_to(piece: Piece, size: Size, pattern: bytes, site: Site) -> Piece:
    """A piece with padding up to a size."""
    piece, used = measured(piece, site)
    return then_gap(piece, arithmetic(size, "-", used), size, pattern, site)


def measured(piece: Piece, site: Site) -> tuple[Piece, Size]:
    """A piece, and its size as the field after it can compute it."""
    if piece.size is not None:
        return piece, piece.size
    if "here" in site.context.members or site.in_bits:
        raise UntranslatableError("padding after a value of unknown size")
    name = site.context.new_name(f"_{site.path[-1]}_offset")
    return replace(
        piece, before=((name, {"value": "here"}), *piece.before)
    ), f"here - {quoted(name)}"


def then_gap(piece: Piece, gap: Size, total: Size | None, pattern: bytes, site: Site) -> Piece:
    """A piece with a gap after it. `total` is the size of both."""
    if gap == 0:
        return replace(piece, size=total)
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
    return replace(piece, size=total, after=(*piece.after, (site.context.new_name("_gap"), keys)))


def _check_record_choices(choices: list[Keys]) -> None:
    """Records are chosen by name, and share the other keys of their field."""
    arguments: dict[str, str] = {}
    for keys in choices:
        if keys.keys() != {"if", "type"} or not isinstance(keys["type"], RecordType):
            raise UntranslatableError("a choice between a Struct and something else")
        refuse_hidden_names(keys["if"] or "")
        for name, value in keys["type"].context.arguments.items():
            if arguments.setdefault(name, value) != value:
                raise UntranslatableError("a choice of Structs with clashing names")


def optional(piece: Piece, condition: str) -> Piece:
    """A piece that is there only if a condition holds."""

    def guarded(keys: Keys) -> Keys:
        if "value" in keys and "expect" not in keys:
            return keys | {
                "value": f"{bracketed(keys['value'])} if {bracketed(condition)} else None"
            }
        if "value" in keys:
            return keys | {"expect": f"not {bracketed(condition)} or {bracketed(keys['expect'])}"}
        if keys.get("type") == "X":
            return keys | {"size": f"{bracketed(keys['size'])} if {bracketed(condition)} else 0"}
        both = f"{bracketed(condition)} and {bracketed(keys['if'])}" if "if" in keys else condition
        return keys | {"if": both}

    return Piece(
        piece.keys and guarded(piece.keys),
        replace(piece.kind, optional=True),
        None if piece.size is None else f"{bracketed(piece.size)} if {bracketed(condition)} else 0",
        tuple((name, guarded(keys)) for name, keys in piece.before),
        tuple((name, guarded(keys)) for name, keys in piece.after),
    )


def choice(pieces: list[tuple[str, Piece]]) -> Piece:
    """One of several pieces, each with its condition. The last condition may be empty."""
    kinds, sizes = [piece.kind for _, piece in pieces], {piece.size for _, piece in pieces}
    choices = [{"if": condition or None, **(piece.keys or {})} for condition, piece in pieces]
    kind = kinds[0] if all(each == kinds[0] for each in kinds) else ValueKind("other")
    if any(isinstance(each["type"], RecordType) for each in choices):
        _check_record_choices(choices)
    elif len({"count" in each for each in choices}) > 1:
        raise UntranslatableError("a choice between a list and a single value")
    if all(each.holds == "record" for each in kinds):
        kind = ValueKind("record")
    return Piece({"choose": choices}, kind, sizes.pop() if len(sizes) == 1 else None)

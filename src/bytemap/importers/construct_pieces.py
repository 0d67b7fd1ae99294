"""What the translators of Constructs share: where a Construct stands, and what it becomes.

A translator handles one class, chosen by its exact type, since a subclass may do anything. One that
cannot raises `UntranslatableError`. The Construct then becomes an opaque field. Where it cannot
stand alone, the error goes on up, and the Construct around it becomes opaque instead.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from bytemap.importers.construct_expressions import (
    Context,
    UntranslatableError,
    ValueKind,
    bracketed,
)
from bytemap.importers.construct_opaque import opaque_type

Keys = dict[str, Any]
Size = int | str
NamedFields = tuple[tuple[str, Keys], ...]


@dataclass(eq=False)
class RecordType:
    """A translated Struct. It is the `type` of a field until the schema gives it a name."""

    wanted_name: str
    context: Context
    fields: dict[str, Keys] = dataclasses.field(default_factory=dict)
    fill: int | None = None
    align: int | None = None
    size: Size | None = None
    defaults: list[tuple[str, Any, ValueKind]] = dataclasses.field(default_factory=list)
    """Each field's `Default` or `Rebuild`, which may depend on the fields after it."""
    checked: dict[Any, Any] = dataclasses.field(default_factory=dict)
    """Each `Rebuild` whose function reads later fields, with the Construct that checks it."""


@dataclass(frozen=True)
class Piece:
    """A Construct as one field, with the fields that hold its prefix and its padding."""

    keys: Keys
    """Empty if it has no value."""
    kind: ValueKind
    size: Size | None = None
    """Of all the fields, if it is known. In bytes, or inside `Bitwise` in bits."""
    before: NamedFields = ()
    after: NamedFields = ()
    prefix_size: Size | None = None
    """If the one field before it is a length or a count, the size of that."""
    item_size: Size | None = None
    """In a list, the size of each item."""
    cases: tuple[tuple[str, Piece], ...] = ()
    """In a choice that nothing was added to, each alternative with its condition."""

    def changed(self, **changes: Any) -> Piece:
        """A copy. Unlike `dataclasses.replace`, it drops what described only the original."""
        return replace(self, **{"prefix_size": None, "cases": (), **changes})

    def with_keys(self, **keys: Any) -> Piece:
        """The same with more keys, which must not replace any."""
        if not self.keys or self.has("value", *keys):
            raise UntranslatableError(f"{', '.join(keys)} on this type")
        return replace(self, keys=self.keys | keys, cases=())

    def has(self, *keys: str) -> bool:
        """Whether the field has any of these keys."""
        return not self.keys.keys().isdisjoint(keys)

    @property
    def is_one_field(self) -> bool:
        return bool(self.keys) and not (self.before or self.after)

    @property
    def bare_record(self) -> RecordType | None:
        """The record type, if the piece is just one record with no size or alignment."""
        held = self.keys.get("type")
        is_bare = self.is_one_field and len(self.keys) == 1 and isinstance(held, RecordType)
        return held if is_bare and held and not (held.align or held.size) else None

    @property
    def is_scalar(self) -> bool:
        """Whether it is one stored value of a built-in type."""
        is_built_in = isinstance(self.keys.get("type"), str)
        return is_built_in and not self.has("count", "total_size", "at", "if", "compression")


NOTHING = Piece({}, ValueKind("none"), 0)


@dataclass(frozen=True)
class Site:
    """Where a Construct stands."""

    translators: Mapping[bool, Translators]
    """By `in_bits`."""
    holder: RecordType
    context: Context
    path: tuple[str, ...]
    is_last: bool = True
    """Whether nothing follows it in the file, or in the enclosing size."""
    is_item: bool = False
    in_bits: bool = False

    def translated(self, given: Any, **changes: Any) -> Piece:
        """A Construct in the schema language. `changes` say how its site differs from this one."""
        site = replace(self, **changes)
        if given.parsed is not None:
            raise UntranslatableError("a hook")
        if (translator := self.translators[site.in_bits].get(type(given))) is None:
            raise UntranslatableError(type(given).__name__)
        return translator(given, site)

    def translated_or_opaque(self, given: Any) -> Piece:
        defaults = len(self.holder.defaults)
        try:
            return self.translated(given)
        except UntranslatableError as error:
            del self.holder.defaults[defaults:]
            return self.opaque(given, str(error))

    def opaque(self, given: Any, reason: str) -> Piece:
        """A Construct as an opaque field. `reason` names what could not be translated."""
        if self.in_bits:
            raise UntranslatableError(reason)
        opaque = opaque_type(given, self.context, self.path, reason)
        keys = {"type": opaque, "size": "to_end"} if opaque.takes_file else {"type": opaque}
        before = ((opaque.start, self.offset_in_file()),) if opaque.start else ()
        return Piece(keys, ValueKind("opaque"), None, before)

    def scalar(self, given: Any, **changes: Any) -> Piece:
        """As `translated`, for a Construct that must be one stored value."""
        if not (piece := self.translated(given, **changes)).is_scalar:
            raise UntranslatableError(f"{type(given).__name__} in place of a single value")
        return piece

    def hidden_name(self, noun: str) -> str:
        """The name of a field that serves this one, and that construct does not show."""
        return self.context.new_name(f"_{self.path[-1]}_{noun}")

    def offset_in_file(self) -> Keys:
        """A derived field with the current offset."""
        if self.context.members & {"start", "here"}:
            raise UntranslatableError("an offset beside a field named start or here")
        return {"value": "start + here"}


Translators = Mapping[type, Callable[[Any, Site], Piece]]


def arithmetic(left: Size, sign: str, right: Size) -> Size:
    """A sum, difference or product of sizes. It is a number if both are."""
    if isinstance(left, int) and isinstance(right, int):
        return {"+": left + right, "-": left - right, "*": left * right}[sign]
    if right == (1 if sign == "*" else 0):
        return left
    return f"{bracketed(left)} {sign} {bracketed(right)}"

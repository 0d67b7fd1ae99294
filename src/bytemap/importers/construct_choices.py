"""`If`, `IfThenElse` and `Switch`, as the keys `if` and `choose`.

A choice is a list of cases, each a condition and a piece. The conditions exclude each other. The
last may be empty, which means otherwise; without such a case, data that meets none is an error.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import construct
from construct.expr import ExprMixin

from bytemap.importers.construct_expressions import (
    UntranslatableError,
    ValueKind,
    all_of,
    any_of,
    bracketed,
    refuse_hidden_names,
)
from bytemap.importers.construct_pieces import Keys, Piece, RecordType, Site, Size, Translators
from bytemap.schema.expression import MAX_LENGTH

Cases = list[tuple[str, Piece]]

# Leaves room for what an enclosing choice adds to a condition.
_LONGEST_CONDITION = MAX_LENGTH * 3 // 4


def _if_then_else(given: Any, site: Site) -> Piece:
    condition = site.context.condition(given.condfunc)
    return _translated_choice([(condition, given.thensubcon)], given.elsesubcon, site)


def _switch(given: Any, site: Site) -> Piece:
    if not isinstance(given.keyfunc, ExprMixin) or not given.cases:
        raise UntranslatableError("a Switch on a Python function or a constant, or with no cases")
    listed = [
        (site.context.condition(given.keyfunc == key), case) for key, case in given.cases.items()
    ]
    return _translated_choice(listed, given.default, site)


def _translated_choice(listed: list[tuple[str, Any]], otherwise: Any, site: Site) -> Piece:
    if otherwise is not construct.Error:
        listed = [*listed, ("", otherwise)]
    defaults = len(site.holder.defaults)
    cases = [(condition, site.translated_or_opaque(case)) for condition, case in listed]
    if len(site.holder.defaults) > defaults and sum(bool(piece.keys) for _, piece in cases) > 1:
        raise UntranslatableError("a default for one of several alternatives")
    return choice(cases)


def choice(cases: Cases) -> Piece:
    """One of several pieces. Each one's prefix and padding are there only if it is chosen."""
    cases = _flattened(cases)
    spelled = _spelled_out(cases)
    if len(any_of([condition for condition, _ in cases if condition])) > _LONGEST_CONDITION:
        raise UntranslatableError("a choice among very many cases")
    stored = [(condition, piece) for condition, piece in cases if piece.keys]
    present = _presence(cases)
    if len(stored) == 1 and not cases[-1][0]:
        keys, kind = stored[0][1].keys, stored[0][1].kind
    else:
        keys, kind = _chosen(stored) if stored else ({}, ValueKind("none"))
    if not stored and cases[-1][0]:
        raise UntranslatableError("a choice that only refuses data")
    return Piece(
        _guarded(keys, present) if keys and present else keys,
        replace(kind, optional=True) if present else kind,
        _size(cases),
        tuple((name, _guarded(own, when)) for when, each in spelled for name, own in each.before),
        tuple((name, _guarded(own, when)) for when, each in spelled for name, own in each.after),
        cases=tuple(cases),
    )


def _spelled_out(cases: Cases) -> Cases:
    """The cases, with a condition in place of otherwise."""
    others = any_of([condition for condition, _ in cases if condition])
    return [(condition or f"not {bracketed(others)}", piece) for condition, piece in cases]


def _flattened(cases: Cases) -> Cases:
    """The cases of inner choices, as cases of the outer one."""
    flat: Cases = []
    for (condition, piece), (spelled, _) in zip(cases, _spelled_out(cases), strict=True):
        # Data that an inner choice refuses must not be taken by the outer one's otherwise.
        if not piece.cases or (piece.cases[-1][0] and condition and not cases[-1][0]):
            flat.append((condition, piece))
            continue
        inner = _spelled_out(list(piece.cases)) if condition else piece.cases
        flat += [(own and all_of(spelled, own), each) for own, each in inner]
    return flat


def _presence(cases: Cases) -> str:
    """The condition under which the choice has a value. Empty if it always has one."""
    last_condition, last = cases[-1]
    if not last_condition and not last.keys:
        return any_of([condition for condition, piece in cases if piece.keys])
    absent = any_of([condition for condition, piece in cases if not piece.keys])
    return absent and f"not {bracketed(absent)}"


def _size(cases: Cases) -> Size | None:
    sizes = {piece.size for _, piece in cases}
    if len(sizes) == 1:
        return sizes.pop()
    (condition, first), (_, second) = cases[:2]
    if len(cases) > 2 or first.size is None or second.size is None:
        return None
    return f"{bracketed(first.size)} if {bracketed(condition)} else {bracketed(second.size)}"


def _chosen(cases: Cases) -> tuple[Keys, ValueKind]:
    """The keys of a field with `choose`, and what it holds."""
    pieces = [piece for _, piece in cases]
    if any(piece.has("if", "choose", "value", "at") for piece in pieces):
        raise UntranslatableError("a Computed, a Pointer or a further choice as an alternative")
    if any(isinstance(piece.keys["type"], RecordType) for piece in pieces):
        return _chosen_record(cases), ValueKind("record")
    if len({piece.has("count", "total_size") for piece in pieces}) > 1:
        raise UntranslatableError("a choice between a list and a single value")
    is_uniform = all(piece.kind == pieces[0].kind for piece in pieces)
    choices = [{"if": condition or None, **piece.keys} for condition, piece in cases]
    return {"choose": choices}, pieces[0].kind if is_uniform else ValueKind("other")


def _chosen_record(cases: Cases) -> Keys:
    """Records are chosen by name, so they share the size and the parameters of their field."""
    size = cases[0][1].keys.get("size")
    arguments: dict[str, str] = {}
    for condition, piece in cases:
        record = piece.keys["type"]
        if piece.keys.keys() - {"type", "size"} or not isinstance(record, RecordType):
            raise UntranslatableError("a choice between a Struct and something else")
        if piece.keys.get("size") != size:
            raise UntranslatableError("a choice among Structs that are each given a size")
        refuse_hidden_names(condition)
        for name, value in record.context.arguments.items():
            if arguments.setdefault(name, value) != value:
                raise UntranslatableError("a choice of Structs with clashing names")
    choices = [{"if": condition or None, "type": piece.keys["type"]} for condition, piece in cases]
    return {"choose": choices} if size is None else {"choose": choices, "size": size}


def _guarded(keys: Keys, condition: str) -> Keys:
    """A field that is there only if a condition holds."""
    test = bracketed(condition)
    if "value" in keys and "expect" in keys:
        return keys | {"expect": f"not {test} or {bracketed(keys['expect'])}"}
    if "value" in keys:
        return keys | {"value": f"{bracketed(keys['value'])} if {test} else None"}
    if keys.get("type") == "X":
        return keys | {"size": f"{bracketed(keys['size'])} if {test} else 0"}
    return keys | {"if": all_of(condition, keys["if"]) if "if" in keys else condition}


IN_BYTES: Translators = {construct.IfThenElse: _if_then_else, construct.Switch: _switch}

"""Turns a record whose fields depend on its parameters into a plain one, before it is laid out.

`for` becomes a field for each item, a list under `choose` becomes the alternative that applies, an
`offset` becomes a number, and a `count` that is a list becomes dimensions. What the known values do
not decide is left as it is.
"""

from __future__ import annotations

import contextlib
import functools
import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from bytemap.errors import shown
from bytemap.schema.expression import Expression, ExpressionError, parsed
from bytemap.schema.model import MAX_DIMENSIONS, TREE_KEYS, Case, Field, Record

MAX_LOOP_FIELDS = 10_000
"""The most fields that one `for` makes."""
MAX_ARGUMENT_ITEMS = 1 << 20

Known = Mapping[str, Any]


class FrozenRecord(dict[str, Any]):
    """A record's values as a parameter. Compiled records are looked up by their parameters."""

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(tuple(self.items()))


def frozen(value: Any) -> Any:
    """A value as a parameter holds it: arrays and lists become tuples."""
    if isinstance(value, int | float | str | bytes | complex | None):
        return value
    if isinstance(value, Mapping):
        # A record that is being built computes its derived fields only when they are asked for.
        record = getattr(value, "record", None)
        names = record.by_name if record else (name for name in value if name not in TREE_KEYS)
        return FrozenRecord((name, frozen(value[name])) for name in names)
    if isinstance(value, np.generic):
        return value.item()
    if not isinstance(value, np.ndarray | Sequence):
        raise ExpressionError(f"{shown(value)} cannot be a parameter")
    if (value.size if isinstance(value, np.ndarray) else len(value)) > MAX_ARGUMENT_ITEMS:
        raise ExpressionError(f"a parameter has at most {MAX_ARGUMENT_ITEMS} items")
    return tuple(map(frozen, value.tolist() if isinstance(value, np.ndarray) else value))


def expanded(record: Record, known: Known) -> Record:
    """A record with all that `known` decides filled in, in the records inside it too."""
    if not record.expands:
        return record
    fields = tuple(_decided(field, known) for field in _unrolled(record, known))
    if fields == record.fields:
        return record
    return replace(record, fields=fields, template=record.origin)


def expanded_cases(field: Field, known: Known) -> Field:
    """A field with the records that it holds expanded, as far as `known` gives their parameters."""
    if not any(case.record.expands for case in field.cases):
        return field
    arguments = {}
    for name, expression in field.arguments:
        if expression.names <= known.keys():
            with contextlib.suppress(ExpressionError):
                arguments[name] = frozen(expression(known))
    if "byte_order" in known:
        arguments["byte_order"] = known["byte_order"]
    cases = []
    for case in field.cases:
        own = {name: arguments[name] for name in arguments.keys() & _given_names(case.record)}
        record = expanded(case.record, own)
        cases.append(case if record is case.record else Case(record, case.condition))
    return field if tuple(cases) == field.cases else replace(field, cases=tuple(cases))


def _given_names(record: Record) -> set[str]:
    return {*record.params, "byte_order"} - record.by_name.keys()


def _unrolled(record: Record, known: Known) -> Iterator[Field]:
    """The fields, with each `for` carried out. Neighbours with the same `for` repeat together."""
    taken = {*TREE_KEYS, *record.params, *(each.name for each in record.fields if not each.loop)}
    for loop, neighbours in itertools.groupby(record.fields, lambda field: field.loop):
        group = list(neighbours)
        needed = {name for field in group for each in field.naming() for name in each.names}
        if loop is None or not (needed - {"item", "index"}) | loop.names <= known.keys():
            yield from group
            continue
        if not isinstance(items := frozen(loop(known)), tuple):
            raise ExpressionError(f"{loop} is {shown(items)}, but `for` needs a list")
        if len(items) * len(group) > MAX_LOOP_FIELDS:
            raise ExpressionError(
                f"{loop} has {len(items)} items, but `for` makes at most {MAX_LOOP_FIELDS} fields"
            )
        for (index, item), field in itertools.product(enumerate(items), group):
            own = {"item": item, "index": index}
            name = _unused(_name(field, {**known, **own}), taken)
            bound = field.mapped(functools.partial(Expression.bound, values=own))
            yield replace(bound, name=name, loop=None, name_parts=())


def _name(field: Field, known: Known) -> str:
    def text(expression: Expression) -> str:
        return "" if (value := expression(known)) is None else str(value).strip()

    name = "".join(each if isinstance(each, str) else text(each) for each in field.name_parts)
    name = "".join(each if each.isprintable() and each != "`" else "_" for each in name)
    return name[:100] or field.name


def _unused(name: str, taken: set[str]) -> str:
    numbered = (f"{name}_{number}" for number in itertools.count(2))
    taken.add(name := next(each for each in itertools.chain([name], numbered) if each not in taken))
    return name


def _decided(field: Field, known: Known) -> Field:
    if field.loop is not None:
        return field
    # If a value is wrong, the interpreter meets the same error, and knows its place in the file.
    with contextlib.suppress(ExpressionError):
        for condition, alternative in field.alternatives:
            if condition is not None and not condition.names <= known.keys():
                break
            if condition is None or condition.holds(known):
                field = replace(alternative, name=field.name)
                break
        if field.offset_from is not None and field.offset_from.names <= known.keys():
            offset = field.offset_from(known)
            if isinstance(offset, int | float) and 0 <= offset == int(offset) < 1 << 48:
                field = replace(field, offset=int(offset), offset_from=None)
        field = _with_shape(_with_branches_taken(field, known), known)
    return expanded_cases(field, known)


def _with_branches_taken(field: Field, known: Known) -> Field:
    """With `count: n if is_fixed else own_count`, a parameter decides whether the size is fixed."""

    def taken(expression: Expression) -> Expression:
        return expression.branch(known)

    size, count = field.size and taken(field.size), tuple(map(taken, field.count))
    is_same = (size, count) == (field.size, field.count)
    return field if is_same else replace(field, size=size, count=count)


def _with_shape(field: Field, known: Known) -> Field:
    """A count whose value is a list gives the dimensions. An empty list means a single value."""
    storage = field.storage
    if storage is None or field.open_ended or field.needs_interpreter or len(field.count) != 1:
        return field
    if field.is_uneven or not field.count[0].names <= known.keys():
        return field
    shape = frozen(field.count[0](known))
    fewest, most = int(storage.width is not None), 1 if storage.is_token else MAX_DIMENSIONS
    if not isinstance(shape, tuple) or not fewest <= len(shape) <= most:
        return field
    if not all(isinstance(each, int | float) for each in shape):
        return field
    return replace(field, count=tuple(parsed(str(each)) for each in shape))

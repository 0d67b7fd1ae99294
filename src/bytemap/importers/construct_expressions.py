"""construct's `this` expressions as ours, and the names that they can see.

An expression is translated only where both languages give the same value, so each name carries the
kind of value that it holds. A name from an enclosing `Struct` becomes a parameter of the record.
"""

from __future__ import annotations

import dataclasses
import keyword
import math
import operator
import re
from collections.abc import Container, Mapping
from dataclasses import dataclass
from typing import Any, Literal

from construct import expr

from bytemap.schema.model import TREE_KEYS

_OPERATORS: Mapping[Any, str] = vars(expr)["opnames"]
_ORDERINGS = ("<", "<=", ">", ">=")
_BITWISE = ("&", "|", "^", "<<", ">>")
_NUMBERS = ("integer", "real", "truth")
_SCALARS = (*_NUMBERS, "text", "bytes", "none", "opaque")
_WORDS = ("pi", "true", "false", "to_end", "to_nul", "otherwise")
_NUL_AT_END = '\\U00000000"'
_GIVEN_NAMES = ("index", "item", "byte_order", "data_end", "here", "start", "left")


class UntranslatableError(Exception):
    """The schema language cannot say this. The message is a noun phrase that names what."""


@dataclass(frozen=True)
class ValueKind:
    """What a field or an expression holds."""

    holds: Literal[
        "integer", "real", "truth", "text", "bytes", "none", "list", "record", "opaque", "other"
    ]
    """`other` is a choice among values of different kinds."""
    enum: Any = None
    """The `Enum` whose names construct gives in place of the codes."""
    item: ValueKind | None = None
    fields: Mapping[str, ValueKind] = dataclasses.field(default_factory=dict)
    optional: bool = False
    loses_nuls: bool = False
    """Text that fills its size: we take NULs at its end for padding, and construct does not."""


@dataclass(frozen=True)
class Term:
    """An expression in the schema language."""

    text: str
    kind: ValueKind

    @property
    def operand(self) -> str:
        """The text, in brackets if it needs them next to an operator."""
        return bracketed(self.text)


def bracketed(text: str | int) -> str:
    return f"({text})" if " " in str(text) or str(text).startswith("-") else str(text)


def any_of(conditions: list[str]) -> str:
    """One condition for several. The cases of a `Switch` become one `in`, which stays short."""
    parts = [re.fullmatch(r'([\w.`]+) == (-?\d+|b?"[^"]*")', each) for each in conditions]
    matches = [each for each in parts if each]
    if len(matches) == len(parts) > 1 and len({each[1] for each in matches}) == 1:
        return f"{matches[0][1]} in ({', '.join(each[2] for each in matches)})"
    return " or ".join(conditions)


def all_of(first: str, second: str) -> str:
    return f"{bracketed(first)} and {bracketed(second)}"


def quoted(name: str) -> str:
    """A field's name as an expression spells it."""
    is_plain = name.isascii() and name.isidentifier() and not keyword.iskeyword(name)
    return name if is_plain and name not in _WORDS else f"`{name}`"


def refuse_unusable_names(names: list[str]) -> None:
    """Raises `UntranslatableError` unless the fields of a record can have these names."""
    for name in names:
        is_taken = name in TREE_KEYS or name == "byte_order" or names.count(name) > 1
        if is_taken or not name.isprintable() or name != name.strip() or set(name) & set("`.["):
            raise UntranslatableError(f"the field name {name!r}")


def refuse_hidden_names(text: str) -> None:
    """Where a record is chosen or given parameters, `item` and `index` do not mean fields."""
    if re.search(r"(?<![.\w])(item|index)\b", text):
        raise UntranslatableError("a field named item or index that an inner Struct depends on")


def unique(name: str, taken: Container[str]) -> str:
    number, candidate = 1, name
    while candidate in taken:
        number += 1
        candidate = f"{name}_{number}"
    return candidate


class Context:
    """What `this` means inside one `Struct`."""

    is_wrapper = False

    def __init__(
        self,
        parent: Context | None,
        members: set[str],
        is_item: bool = False,
        is_struct: bool = True,
    ) -> None:
        """`is_item` says that a list holds the Struct."""
        self.parent, self.members = parent, members
        self.is_struct = is_struct
        """False for a file that only wraps a list or a value: construct has no context for it."""
        self.has_index = is_item
        """In construct, a list among the members overwrites the index, and so ends this."""
        self.kinds: dict[str, ValueKind] = {}
        """The members that were read so far."""
        self.arguments: dict[str, str] = {}
        """The record's parameters, each with its value as an expression of the parent."""
        self._taken = {*members, *_GIVEN_NAMES, *TREE_KEYS}

    def new_name(self, wanted: str) -> str:
        """A name that no field or parameter of the record has."""
        self._taken.add(name := unique(wanted, self._taken))
        return name

    def passed_down(self, term: Term, owner: Context) -> Term:
        """An expression of an enclosing Struct, as this one sees it."""
        if owner is self:
            return term
        if self.parent is None or term.kind.holds not in _SCALARS:
            raise UntranslatableError("a list or Struct from an enclosing Struct")
        outer = self.parent.passed_down(term, owner).text
        refuse_hidden_names(outer)
        words = re.findall(r"[^\W_]+", outer)
        return Term(self._parameter(outer, "_".join(["outer", *words])), term.kind)

    def _parameter(self, value: str, wanted: str) -> str:
        known = {each: name for name, each in self.arguments.items()}
        name = known.get(value) or self.new_name(wanted if wanted.isascii() else "outer")
        self.arguments[name] = value
        return name

    def index(self) -> Term:
        """The place of this Struct in the list that holds it."""
        if not self.has_index:
            raise UntranslatableError("an index outside the Struct that a list holds")
        return Term(self._parameter("index", "position"), ValueKind("integer"))

    @property
    def levels(self) -> list[Context]:
        """What `this`, `this._`, `this._._` and so on mean. The last is `this._root`."""
        outer = self.parent.levels if self.parent else []
        return [self, *outer] if self.is_struct else outer

    def value(self, given: Any, item: ValueKind | None = None) -> Term:
        """A constant or an expression. In a `RepeatUntil`, `item` is what `obj_` holds."""
        if isinstance(given, expr.Path):
            return self.passed_down(*self._path(given, item))
        if isinstance(given, expr.FuncPath):
            return self._function(given, item)
        if isinstance(given, expr.BinExpr):
            parts = vars(given)
            return self._binary(_OPERATORS[parts["op"]], parts["lhs"], parts["rhs"], item)
        if isinstance(given, expr.UniExpr):
            parts = vars(given)
            if parts["op"] is operator.not_:
                inner = self.condition(parts["operand"], item)
                return Term(f"not {bracketed(inner)}", ValueKind("truth"))
            number = _number(self.value(parts["operand"], item))
            sign = "-" if parts["op"] is operator.neg else ""
            return Term(sign + number.operand, number.kind)
        return literal(given)

    def extent(self, given: Any) -> int | str:
        """A size, count or offset."""
        if type(given) is int and given >= 0:
            return given
        term = _number(self.value(given))
        if term.kind.holds != "integer" or not callable(given):
            raise UntranslatableError(f"the size or offset {given!r}")
        return term.text

    def condition(self, given: Any, item: ValueKind | None = None) -> str:
        term = self.value(given, item)
        if term.kind.holds not in ("integer", "truth") or term.kind.enum is not None:
            raise UntranslatableError(f"the condition {given!r}")
        return term.text

    def _path(self, path: Any, item: ValueKind | None) -> tuple[Term, Context]:
        """A path as an expression of the Struct that it leads to."""
        steps, owner = path_steps(path), self
        if item is not None:
            # RepeatUntil calls its condition with the item, so there `this` is the item too.
            term = Term("item", item)
        else:
            while steps[:1] in (["_"], ["_root"]):
                outer = owner.levels[1:2] if steps.pop(0) == "_" else owner.levels[-1:]
                if not outer:
                    raise UntranslatableError("a name outside the outermost Struct")
                owner = outer[0]
            if steps == ["_index"]:
                return owner.index(), owner
            if not steps or steps[0] not in owner.kinds:
                raise UntranslatableError(f"{path!r}, which is no earlier field")
            name = steps.pop(0)
            term = Term(quoted(name), owner.kinds[name])
        for step in steps:
            if isinstance(step, str) and step in term.kind.fields:
                term = Term(f"{term.text}.{quoted(step)}", term.kind.fields[step])
            elif type(step) is int and step >= 0 and term.kind.item:
                term = Term(f"{term.text}[{step}]", term.kind.item)
            else:
                raise UntranslatableError(f"the expression {path!r}")
        return term, owner

    def _function(self, call: Any, item: ValueKind | None) -> Term:
        function, operand = vars(call)["_FuncPath__func"], vars(call)["_FuncPath__operand"]
        if function is abs:
            number = _number(self.value(operand, item))
            return Term(f"abs({number.text})", number.kind)
        if isinstance(operand, expr.Path):
            term, owner = self._path(operand, item)
            has_length = function is len and term.kind.holds in ("list", "bytes", "text", "opaque")
            has_length = has_length and not term.kind.loses_nuls
            if has_length or (function is sum and term.kind.item == ValueKind("integer")):
                result = Term(f"{function.__name__}({term.text})", ValueKind("integer"))
                return self.passed_down(result, owner)
        raise UntranslatableError(f"the expression {call!r}")

    def _binary(self, sign: str, lhs: Any, rhs: Any, item: ValueKind | None) -> Term:
        if sign in ("==", "!="):
            lhs, rhs = (lhs, rhs) if callable(lhs) else (rhs, lhs)
            left = self.value(lhs, item)
            right = self.value(rhs, item) if callable(rhs) else literal(stored(rhs, left.kind))
            return Term(_equality(left, sign, right, not callable(rhs)), ValueKind("truth"))
        left, right = self.value(lhs, item), self.value(rhs, item)
        if sign in ("&", "|") and left.kind.holds == right.kind.holds == "truth":
            word = "and" if sign == "&" else "or"
            return Term(f"{left.operand} {word} {right.operand}", ValueKind("truth"))
        left, right = _number(left), _number(right)
        are_whole = left.kind.holds == right.kind.holds == "integer"
        # Our powers are real numbers, which hold a large whole one exactly only if the base is 2.
        is_inexact = sign == "**" and are_whole and left.text != "2"
        if is_inexact and right.text == "2":
            return Term(f"{left.operand} * {left.operand}", left.kind)
        if sign == "in" or is_inexact or (sign in _BITWISE and not are_whole):
            raise UntranslatableError(f"the operator {sign}")
        result = ValueKind("integer" if are_whole and sign != "/" else "real")
        text = f"{left.operand} {sign} {right.operand}"
        return Term(text, ValueKind("truth") if sign in _ORDERINGS else result)


class PrefixedArrayContext(Context):
    """The context that a `PrefixedArray` puts around its items. It is no record of ours."""

    is_wrapper = True

    def __init__(self, parent: Context) -> None:
        super().__init__(parent, {"count", "items"})
        self._holder = parent

    def new_name(self, wanted: str) -> str:
        return self._holder.new_name(wanted)

    def passed_down(self, term: Term, owner: Context) -> Term:
        return self._holder.passed_down(term, owner)


def path_steps(path: Any) -> list[Any]:
    """`this.a[0]` as ["a", 0]. Attributes would not do: each one makes a longer path."""
    parent = vars(path)["_Path__parent"]
    return [] if parent is None else [*path_steps(parent), vars(path)["_Path__field"]]


def stored(constant: Any, kind: ValueKind) -> Any:
    """A constant that construct compares with a field, as our tree would hold it."""
    if kind.enum is None:
        return constant
    codes = {str(name): code for code, name in kind.enum.decmapping.items()}
    if isinstance(constant, str) and constant in codes:
        return int(codes[constant])
    if not isinstance(constant, int) or constant in kind.enum.decmapping:
        raise UntranslatableError(f"{constant!r}, which the Enum never gives")
    return constant


def literal(value: Any) -> Term:
    if value is None:
        return Term("None", ValueKind("none"))
    if isinstance(value, bool):
        return Term(str(value).lower(), ValueKind("truth"))
    if isinstance(value, int):
        return Term(str(int(value)), ValueKind("integer"))
    if isinstance(value, float) and math.isfinite(value):
        return Term(repr(value), ValueKind("real"))
    if isinstance(value, bytes):
        characters = (chr(byte) if _is_plain(chr(byte)) else f"\\x{byte:02x}" for byte in value)
        return Term(f'b"{"".join(characters)}"', ValueKind("bytes"))
    if isinstance(value, str):
        characters = (each if _is_plain(each) else f"\\U{ord(each):08x}" for each in value)
        return Term(f'"{"".join(characters)}"', ValueKind("text"))
    raise UntranslatableError("a Python function" if callable(value) else f"the value {value!r}")


def _is_plain(character: str) -> bool:
    return " " <= character <= "~" and character not in "\"'`\\"


def _number(term: Term) -> Term:
    if term.kind.holds not in _NUMBERS or term.kind.enum is not None:
        raise UntranslatableError(f"arithmetic on {term.text}")
    if term.kind.holds == "truth":
        return Term(f"1 if {term.operand} else 0", ValueKind("integer"))
    return Term(term.text, ValueKind(term.kind.holds))


def _equality(left: Term, sign: str, right: Term, is_constant: bool) -> str:
    kinds = {left.kind.holds, right.kind.holds}
    if right.kind.holds == "none" and left.kind.holds in ("integer", "truth"):
        return f"missing({left.text})" if sign == "==" else f"not missing({left.text})"
    is_comparable = kinds <= set(_NUMBERS) or kinds in ({"text"}, {"bytes"})
    if left.kind.loses_nuls and right.text.endswith(_NUL_AT_END):
        is_comparable = False
    has_names = not is_constant and (left.kind.enum is not None or right.kind.enum is not None)
    if not is_comparable or has_names or (left.kind.optional and right.kind.optional):
        raise UntranslatableError(f"a comparison of {left.text} with {right.text}")
    return f"{left.operand} {sign} {right.operand}"

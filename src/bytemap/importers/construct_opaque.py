"""Opaque fields: Constructs that the schema language cannot say, and that construct runs itself.

Such a Construct may read its context. Its expressions and the code of its functions show which
names it may read, and it is given those, with the values that construct would have there. Reading
any other name is an error, so a name that the search missed never gives a wrong value.
"""

from __future__ import annotations

import dataclasses
import functools
import os
import types
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import construct
import numpy as np
from construct import expr

from bytemap.importers.construct_expressions import (
    Context,
    Term,
    UntranslatableError,
    ValueKind,
    path_steps,
    quoted,
)

if TYPE_CHECKING:
    Construct = construct.Construct[Any, Any]
else:
    Construct = construct.Construct

_OWN_CONTEXTS = (
    construct.Struct,
    construct.Sequence,
    construct.FocusedSeq,
    construct.Union,
    construct.LazyStruct,
)
_LISTS = (construct.Array, construct.GreedyRange, construct.RepeatUntil, construct.LazyArray)
_SEEKING = (construct.Pointer, construct.Seek, construct.Lazy, construct.LazyArray)
_TELLING = (type(construct.Tell), construct.RawCopy)
_STREAM_WORDS = {
    "_io",
    "tell",
    "seek",
    "stream_tell",
    "stream_seek",
    "_parse",
    "_parsereport",
    "parse_stream",
}
_STATE = ("_parsing", "_building", "_sizing")


class InexactFieldError(Exception):
    """An opaque field reads a field whose value in our tree may differ from construct's."""

    def __init__(self, owner: Context, name: str) -> None:
        super().__init__(name)
        self.owner, self.name = owner, name


@dataclass
class Needs:
    """What a Construct may take from around it."""

    names: set[str] = dataclasses.field(default_factory=set)
    on_build: set[str] = dataclasses.field(default_factory=set)
    """Those of the names that may be of later fields, which only a build has."""
    tells: bool = False
    seeks: bool = False
    stops: bool = False
    copies_context: bool = False


def needs_of(given: Any) -> Needs:
    """Search a Construct and all that it holds."""
    needs, seen = Needs(), set[tuple[int, bool, bool]]()
    bound: dict[Any, Any] = {}

    def visit(each: Any, is_nested: bool, has_index: bool) -> None:
        if (key := (id(each), is_nested, has_index)) in seen:
            return
        seen.add(key)
        parts = list(_parts(each))
        if isinstance(each, construct.LazyBound):
            # Each call may make new Constructs, so only the first result is searched.
            function = vars(each)["subconfunc"]
            parts.append(bound.setdefault(getattr(function, "__code__", function), function()))
        names = {name for part in parts for name in _names_in(part, set())}
        if each is construct.Index:
            names.add("_index")
        needs.tells |= isinstance(each, _TELLING) or bool(names & _STREAM_WORDS)
        needs.copies_context |= isinstance(each, construct.Tunnel | construct.Select)
        needs.seeks |= isinstance(each, _SEEKING) or vars(each).get("_has_pointers", False)
        needs.stops |= isinstance(each, construct.StopIf) and not is_nested
        if has_index and not names & {"_", "_root"}:
            names.discard("_index")
        if is_nested and not names & {"_", "_root"}:
            names &= {"_index"}
        needs.names |= names
        if isinstance(each, construct.Rebuild | construct.Default):
            needs.on_build |= names
        for part in parts:
            if isinstance(part, construct.Construct):
                nested = is_nested or isinstance(each, _OWN_CONTEXTS)
                visit(part, nested, has_index or isinstance(each, _LISTS))

    visit(given, False, False)
    return needs


def _parts(given: Any) -> Iterator[Any]:
    """The Constructs, expressions and functions that a Construct has."""
    for name, value in vars(given).items():
        if not name.startswith(("_emit", "_actualsize")):
            held = dict.values(value) if isinstance(value, dict) else value
            is_many = isinstance(value, dict | list | tuple)
            yield from (
                each for each in (held if is_many else [value]) if not isinstance(each, str)
            )
    for each in type(given).__mro__:
        if each.__module__.partition(".")[0] not in ("construct", "bytemap", "builtins"):
            yield from vars(each).values()
            yield from (value for value in vars(given).values() if isinstance(value, str))


def _names_in(given: Any, seen: set[int]) -> Iterator[str]:
    """The names and texts in an expression, or in a function and in those that it calls."""
    if id(given) in seen:
        return
    seen.add(id(given))
    inner: list[Any] = []
    if isinstance(given, str):
        yield given
    elif isinstance(given, expr.Path):
        inner = path_steps(given)
    elif isinstance(given, expr.BinExpr | expr.UniExpr | expr.FuncPath):
        inner = [each for each in vars(given).values() if not isinstance(each, str)]
    elif isinstance(given, types.CodeType):
        inner = [*given.co_names, *given.co_consts]
    elif isinstance(given, types.MethodType):
        inner = [given.__func__]
    elif isinstance(given, functools.partial):
        inner = [given.func, *given.args, *given.keywords.values()]
    elif isinstance(given, tuple):
        inner = list(given)
    elif isinstance(given, types.FunctionType):
        inner = [given.__code__, *(given.__defaults__ or ())]
        inner += [
            cell.cell_contents for cell in given.__closure__ or () if cell != types.CellType()
        ]
        used = (given.__globals__.get(name) for name in given.__code__.co_names)
        inner += [each for each in used if _is_beside(each, given)]
    for each in inner:
        yield from _names_in(each, seen)


def _is_beside(value: Any, function: types.FunctionType) -> bool:
    """Whether a global is worth searching. Libraries do not know the names of a user's fields."""
    if isinstance(value, types.FunctionType):
        return value.__globals__ is function.__globals__ and "construct." not in value.__module__
    return isinstance(value, str | expr.ExprMixin)


def rebuild_checks(members: list[Any]) -> dict[Any, Any]:
    """For each `Rebuild` whose function reads later members, a Construct to put after them all.

    Such a function cannot run in its own place. Its field is given, or is computed as a size or a
    count, and the Construct then refuses to build a value that the function would not give.
    """
    checks = {}
    for number, member in enumerate(members):
        inner = member.subcon if type(member) is construct.Renamed else None
        if type(inner) is construct.Rebuild and not isinstance(inner.func, expr.ExprMixin):
            later = {each.name for each in members[number + 1 :]}
            if callable(inner.func) and needs_of(inner).on_build & later:
                checks[inner] = construct.Computed(
                    functools.partial(_agrees, member.name, inner.func)
                )
    return checks


def _agrees(name: str, function: Any, context: Any) -> None:
    if context._building and context[name] != (expected := function(context)):
        raise construct.ExplicitError(f"{name} is {context[name]}, but must be {expected}")


class FunctionResult(Construct):
    """A count or an offset that a function computes, as a field that takes no room."""

    def __init__(self, function: Any) -> None:
        super().__init__()
        self.function = function

    def _parse(self, stream: Any, context: Any, path: str) -> Any:
        return self.function(context)

    def _build(self, obj: Any, stream: Any, context: Any, path: str) -> Any:
        if obj not in (None, result := self.function(context)):
            raise construct.ExplicitError(f"it must be {result}; leave it out to have it computed")
        return result


@dataclass(frozen=True)
class _Stored:
    """A value of a context: the field or parameter of our record that has it."""

    name: str
    kind: ValueKind
    is_parameter: bool


_Level = Mapping[str, "_Stored | _Level"]


def opaque_type(given: Any, context: Context, path: tuple[str, ...], reason: str) -> Opaque:
    """The type of an opaque field. Raises `UntranslatableError` if it cannot stand alone."""
    if not context.is_struct:
        return Opaque(given, path, reason, [], None)
    needs = needs_of(given)
    if needs.seeks or needs.stops or (context.is_wrapper and (needs.names or needs.tells)):
        raise UntranslatableError(reason)
    levels = []
    for owner in context.levels if needs.names & {"_", "_root"} else [context]:
        later = owner.members - owner.kinds.keys()
        if later & (needs.names if owner.is_wrapper else needs.on_build - {path[-1]}):
            raise UntranslatableError(reason)
        level: dict[str, _Stored | _Level] = {}
        for name in sorted(needs.names & owner.kinds.keys()):
            term = Term(quoted(name), owner.kinds[name])
            if owner is context and _is_exact(term.kind):
                level[name] = _Stored(name, term.kind, False)
            elif owner is context or not (passed := _passed(term, owner, context, needs.names)):
                raise InexactFieldError(owner, name)
            else:
                level[name] = passed
        levels.append(level)
    if "_index" in needs.names:
        levels[0]["_index"] = _Stored(context.index().text, ValueKind("integer"), True)
    context.has_index = False
    start = context.new_name(f"_{path[-1]}_start") if needs.tells else None
    return Opaque(given, path, reason, levels, start)


def _is_exact(kind: ValueKind) -> bool:
    if kind.holds == "record":
        return bool(kind.fields) and all(map(_is_exact, kind.fields.values()))
    return _is_exact(kind.item) if kind.item else not (kind.loses_nuls or kind.holds == "other")


def _passed(
    term: Term, owner: Context, context: Context, names: set[str]
) -> _Stored | _Level | None:
    """A value of an enclosing Struct, as parameters. None if ours may differ from construct's."""
    if term.kind.holds == "record":
        parts = {
            name: _passed(Term(f"{term.text}.{quoted(name)}", kind), owner, context, names)
            for name, kind in term.kind.fields.items()
            if name in names
        }
        exact = {name: each for name, each in parts.items() if each}
        if not exact or len(exact) < len(parts):
            raise UntranslatableError("text or a whole Struct from an enclosing Struct")
        return exact
    if not _is_exact(term.kind) and term.kind.holds != "list":
        return None
    return _Stored(context.passed_down(term, owner).text, term.kind, True)


class Opaque(Construct):
    """A user's Construct, run with the context that it would have inside its Structs."""

    def __init__(
        self, inner: Any, path: tuple[str, ...], reason: str, levels: list[Any], start: str | None
    ) -> None:
        """`levels` has the values of `this`, `this._` and so on; none for a whole file.

        `start` names the field that holds this one's offset in the file, if that is needed.
        """
        super().__init__()
        self.path, self.reason, self.start = path, reason, start
        self._inner, self._levels = inner, levels
        needs = needs_of(inner)
        self._copies_context = needs.copies_context
        self.takes_file = needs.seeks
        """Whether it may read anywhere, so that all of the file's bytes are its own."""

    def _parse(self, stream: Any, context: Any, path: str) -> Any:
        return self._inner._parsereport(self._placed(stream, context), self._own(context), path)

    def _build(self, obj: Any, stream: Any, context: Any, path: str) -> Any:
        given = _contained(obj)
        return self._inner._build(given, self._placed(stream, context), self._own(context), path)

    def _placed(self, stream: Any, record: Any) -> Any:
        return stream if self.start is None else _PlacedStream(stream, record[self.start])

    def _own(self, record: Any) -> Any:
        outside = construct.Container({name: record[name] for name in _STATE})
        outside["_params"] = outside
        state = dict(dict.items(outside))
        contexts = [_Withholding(_values(level, record) | state) for level in self._levels]
        for inner, outer in zip(contexts, [*contexts[1:], None], strict=False):
            inner["_root"] = contexts[-1]
            if outer is not None:
                inner["_"] = outer
            if self._copies_context:
                # `Select`, `Compressed` and their kin pass the context on as `**context`.
                inner["keys"] = list(vars(inner)).copy
        return contexts[0] if contexts else outside


def _values(level: _Level, record: Any) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for name, each in level.items():
        if not isinstance(each, _Stored):
            values[name] = _Withholding(_values(each, record))
        elif each.name in record:
            value = record[each.name]
            # A parameter is frozen, which would turn a list into a tuple.
            if not each.is_parameter or isinstance(value, int | float | str | bytes | None):
                values[name] = _as_in_construct(value, each.kind)
    return values


def _as_in_construct(value: Any, kind: ValueKind) -> Any:
    if value is None or kind.holds == "opaque":
        return _contained(value)
    if kind.item is not None:
        return construct.ListContainer(_as_in_construct(each, kind.item) for each in value)
    if kind.holds == "record":
        known = (name for name in kind.fields if name in value)
        return construct.Container({n: _as_in_construct(value[n], kind.fields[n]) for n in known})
    value = bytes(value) if kind.holds == "bytes" else _contained(value)
    return value if kind.enum is None else kind.enum.decmapping.get(value, value)


def _contained(value: Any) -> Any:
    """Plain data with construct's containers, whose keys are attributes too."""
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, dict):
        return construct.Container({key: _contained(each) for key, each in dict.items(value)})
    return construct.ListContainer(map(_contained, value)) if isinstance(value, list) else value


class _Withholding:
    """A context with only some of its names. Unlike a mapping, it never reports one as absent."""

    def __init__(self, values: dict[str, Any]) -> None:
        vars(self).update(values)

    def __getitem__(self, name: str) -> Any:
        if name not in vars(self):
            # Unlike other errors, this one is not swallowed by GreedyRange, Select or Peek.
            raise construct.ExplicitError(
                f"the context has no {name!r}. Spell a field's name in the function itself, and on "
                "build give the value of each field that it reads"
            )
        return vars(self)[name]

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        return self[name]

    def __setitem__(self, name: str, value: Any) -> None:
        vars(self)[name] = value

    def __contains__(self, name: str) -> bool:
        self[name]
        return True

    def get(self, name: str, default: Any = None) -> Any:
        # Every Struct asks for the index, whether or not it is used.
        return vars(self).get(name) if name == "_index" else self[name]


class _PlacedStream:
    """A field's bytes, addressed as in the whole file."""

    def __init__(self, stream: Any, start: int) -> None:
        self._stream, self._start = stream, start
        self.read, self.write = stream.read, stream.write

    def tell(self) -> int:
        return int(self._stream.tell()) + self._start

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        if whence == os.SEEK_SET and offset < self._start:
            raise construct.ExplicitError(f"an opaque field cannot read before itself, at {offset}")
        self._stream.seek(offset - self._start if whence == os.SEEK_SET else offset, whence)
        return self.tell()

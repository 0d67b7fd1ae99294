"""What a text form must meet beyond its schema: the parts that say the same thing must agree."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from bytemap.errors import TreePath, shown
from bytemap.files.checking import RuleViolation
from bytemap.formats.daf.layout import internal_name_lengths, name_length, summaries_in_record

Values = Mapping[str, Any]

_NULL = ("a null value or a slash", "a value")


def header_breaches(tree: Values) -> Iterator[RuleViolation]:
    """Those of the items before the first array, as far as they were read."""
    for name, length in zip(("id_word", "internal_name"), internal_name_lengths(), strict=True):
        if tree[name] is not None:
            yield from _name_breaches(tree[name], length, (name,))
    if (sizes := tree["sizes"]) is None:
        return
    nd, ni = sizes["nd"], sizes["ni"]
    if None in (nd, ni):
        yield RuleViolation(("sizes",), *_NULL)
    elif not summaries_in_record(nd, ni):
        yield RuleViolation(
            ("sizes",), f"ND = {nd} and NI = {ni}", "sizes whose summary fits a record"
        )


def array_breaches(array: Values, index: int, sizes: Values) -> Iterator[RuleViolation]:
    """Those of one array. `index` counts from 0."""
    path = ("arrays", index)
    if "follows" in array:
        if (follows := array["follows"]["value"]) not in (0, 1):
            yield RuleViolation(
                (*path, "follows"), str(follows), "1 before an array, or 0 after the last"
            )
        if not follows:
            return
    yield from _name_breaches(array["name"], name_length(**sizes), (*path, "name"))
    for name in ("doubles", "integers"):
        yield from _null_breaches(array[name], (*path, name))
    for number, group in enumerate(array["groups"]):
        for name in ("size", "elements"):
            yield from _null_breaches(group[name], (*path, "groups", number, name))
    if "follows" in array:
        yield from _repeat_breaches(array, "name", path)
    else:
        yield from _mark_breaches(array, index)


def closing_breaches(tree: Values) -> Iterator[RuleViolation]:
    """Those of the items after the last array."""
    if "total" not in tree:
        yield from _repeat_breaches(tree, "internal_name", ())
    elif (total := tree["total"]["arrays"]) != (count := len(tree["arrays"])):
        yield RuleViolation(
            ("total",), f"a total of {total}", f"the {count} arrays that the file has"
        )


def _name_breaches(name: Values, length: int, path: TreePath) -> Iterator[RuleViolation]:
    if (text := name["text"]) is None:
        yield RuleViolation(path, *_NULL)
    elif len(text) > length or max(text, default="") > "\xff" or "\0" in text:
        yield RuleViolation(path, shown(text), f"at most {length} characters of Latin-1")


def _null_breaches(item: Values | None, path: TreePath) -> Iterator[RuleViolation]:
    """Fortran's null values mean nothing here. Numbers come as a list only if they hold one."""
    if item is not None and isinstance(item["value"], list | None):
        yield RuleViolation(path, *_NULL)


def _repeat_breaches(values: Values, name: str, path: TreePath) -> Iterator[RuleViolation]:
    first, again = values[name]["text"], values[f"{name}_again"]["text"]
    if again != first:
        yield RuleViolation(
            (*path, f"{name}_again"), shown(again), f"the name {shown(first)} again"
        )


def _mark_breaches(array: Values, index: int) -> Iterator[RuleViolation]:
    path, left = ("arrays", index), array["begin"]["size"]
    if left is None:
        yield RuleViolation((*path, "begin"), "no size", "the number of the array's elements")
        return
    for name in ("begin", "end"):
        if (number := array[name]["number"]) != index + 1:
            yield RuleViolation((*path, name), f"the number {number}", str(index + 1))
    for number, group in enumerate(array["groups"]):
        if not 0 < (size := group["size"]["value"]) <= left:
            expected = f"one of 1 to {left}" if left else "the end of the array"
            yield RuleViolation((*path, "groups", number), f"a group of {size}", expected)
        left -= size
    if left:
        yield RuleViolation((*path, "end"), "the end of the array", f"{left} more of its elements")
    if (size := array["end"]["size"]) != array["begin"]["size"]:
        yield RuleViolation((*path, "end"), f"a size of {size}", str(array["begin"]["size"]))

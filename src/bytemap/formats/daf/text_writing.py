"""Writes the decimal or the transfer form by its schema, a group of elements at a time."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import Any, BinaryIO

import numpy as np

from bytemap.engine.schema import bundled_schema
from bytemap.errors import BuildError
from bytemap.formats.daf.layout import (
    Contents,
    DafArray,
    header_name_lengths,
    name_length,
    whole_lines,
)

Values = dict[str, Any]


def write_text_form(stream: BinaryIO, contents: Contents, form: str, newline: str = "\n") -> None:
    """`form` is `decimal` or `transfer`. Names are padded as SPICE pads them."""
    schema = bundled_schema(f"daf-{form}")
    tree: Values = {"sizes": {"nd": contents.nd, "ni": contents.ni}, "_text": {"newline": newline}}
    for name, length in header_name_lengths().items():
        tree[name] = {"text": getattr(contents, name).ljust(length)}
    group_size = dict(schema.model.records["group"].by_name["size"].notes)["usual"]
    arrays = _arrays(contents, int(group_size))
    tree |= _decimal(tree, arrays) if form == "decimal" else _transfer(contents, arrays)
    try:
        schema.program.write(schema.node("body"), tree, stream)
    except BuildError as error:
        # The file is never written, so a line number would mislead.
        error.line = None
        raise
    if contents.comments:
        opening, closing = comment_marks()
        block = f"{opening}\n{whole_lines(contents.comments)}{closing}\n"
        stream.write(block.replace("\n", newline).encode())


def _decimal(header: Values, arrays: Iterator[Values]) -> Values:
    def closed(array: Values) -> Values:
        groups = itertools.chain(array["groups"], [{"size": {"value": 0}}])
        return array | {"follows": {"value": 1}, "groups": groups, "name_again": array["name"]}

    return {
        "arrays": itertools.chain(map(closed, arrays), [{"follows": {"value": 0}}]),
        "internal_name_again": header["internal_name"],
    }


def _transfer(contents: Contents, arrays: Iterator[Values]) -> Values:
    def marked(index: int, array: Values) -> Values:
        mark = {"number": index + 1, "size": len(contents.arrays[index].elements)}
        return array | {"begin": mark, "end": mark}

    return {
        "arrays": itertools.starmap(marked, enumerate(arrays)),
        "total": {"arrays": len(contents.arrays)},
    }


def _arrays(contents: Contents, group: int) -> Iterator[Values]:
    length = name_length(contents.nd, contents.ni)
    for index, array in enumerate(contents.arrays):
        _require_finite(array, index)
        yield {
            "name": {"text": array.name.ljust(length)},
            "doubles": {"value": array.doubles} if array.doubles else None,
            "integers": {"value": array.integers} if array.integers else None,
            "groups": _groups(array, group),
        }


def _groups(array: DafArray, size: int) -> Iterator[Values]:
    for start in range(0, len(array.elements), size):
        elements = array.elements[start : start + size]
        yield {"size": {"value": len(elements)}, "elements": {"value": elements}}


def _require_finite(array: DafArray, index: int) -> None:
    for part in ("doubles", "elements"):
        values = np.asarray(getattr(array, part))
        if not np.isfinite([values.min(initial=0), values.max(initial=0)]).all():
            raise BuildError(
                "a text form holds finite numbers only",
                found="NaN or infinity",
                path=("arrays", index, part),
            )


def comment_marks() -> tuple[str, str]:
    """The lines that open and close the comments."""
    records = bundled_schema("daf-decimal").model.records
    return records["begin_comments"].words[0], records["end_comments"].words[0]

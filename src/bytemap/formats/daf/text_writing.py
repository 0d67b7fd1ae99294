"""Writes the decimal or the transfer form by its schema, a group of elements at a time."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import Any, BinaryIO

import numpy as np

from bytemap.engine.schema import Schema, bundled_schema
from bytemap.errors import BuildError
from bytemap.formats.daf.contents import Contents, DafArray
from bytemap.formats.daf.layout import internal_name_lengths, name_length
from bytemap.formats.daf.text_comments import comment_block

Values = dict[str, Any]


def write_text_form(stream: BinaryIO, contents: Contents, form: str, newline: str = "\n") -> None:
    """`form` is `decimal` or `transfer`. Names are padded as SPICE pads them."""
    schema = bundled_schema(f"daf-{form}")
    id_length, name_room = internal_name_lengths()
    tree: Values = {
        "id_word": {"text": contents.id_word.ljust(id_length)},
        "sizes": {"nd": contents.nd, "ni": contents.ni},
        "internal_name": {"text": contents.internal_name.ljust(name_room)},
        "_text": {"newline": newline},
    }
    arrays = _arrays(contents, _usual_group(schema))
    tree |= _decimal(tree, arrays) if form == "decimal" else _transfer(contents, arrays)
    try:
        schema.program.write(schema.node("body"), tree, stream)
    except BuildError as error:
        # The line would be one of a file that is never made.
        error.line = None
        raise
    stream.write(comment_block(contents.comments).replace("\n", newline).encode())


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
    room = name_length(contents.nd, contents.ni)
    for index, array in enumerate(contents.arrays):
        _require_finite(array, index)
        yield {
            "name": {"text": array.name.ljust(room)},
            "doubles": {"value": array.doubles} if array.doubles else None,
            "integers": {"value": array.integers} if array.integers else None,
            "groups": _groups(array, group),
        }


def _groups(array: DafArray, size: int) -> Iterator[Values]:
    for start in range(0, len(array.elements), size):
        elements = array.elements[start : start + size]
        yield {"size": {"value": len(elements)}, "elements": {"value": elements}}


def _usual_group(schema: Schema) -> int:
    return int(dict(schema.model.records["group"].by_name["size"].notes)["usual"])


def _require_finite(array: DafArray, index: int) -> None:
    for part in ("doubles", "elements"):
        values = np.asarray(getattr(array, part))
        if not np.isfinite([values.min(initial=0), values.max(initial=0)]).all():
            raise BuildError(
                "a text form holds finite numbers only",
                found="NaN or infinity",
                path=("arrays", index, part),
            )

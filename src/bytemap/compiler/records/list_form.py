"""A list-directed record: values in free form, over one or more lines.

The usual form has `, ` between values, or a blank if the schema says so. A record carries any other
separator in `_gaps`, under the name of the value that follows it or under `end`, and any other
spelling of a value in `_raw`.
"""

from __future__ import annotations

import functools
from typing import Any, NamedTuple

from bytemap.compiler.layout import Constants, extent, value_slot
from bytemap.errors import TreePath
from bytemap.fields.codec import Codec
from bytemap.schema.expression import Scope
from bytemap.schema.model import Field, Record


class Item(NamedTuple):
    """One value, with its path in the record."""

    path: TreePath
    codec: Codec
    value: Any


class ListForm:
    """What reading and writing must agree on."""

    def __init__(self, record: Record, constants: Constants) -> None:
        self.record, self._constants = record, constants
        self.null = "1*" if record.blank_separated else ""
        """The usual spelling of a null."""
        self._codec = functools.lru_cache(256)(self._make_codec)

    def codec(self, field: Field, scope: Scope) -> Codec:
        return self._codec(field, 0 if field.size is None else extent(field.size, scope))

    def _make_codec(self, field: Field, size: int) -> Codec:
        codec = value_slot(field, size, (), self._constants).codec
        assert codec is not None
        return codec

    def is_counted(self, item: Item) -> bool:
        """Whether an item is in an array of stated count, so that even its null must be written."""
        return bool(self.record.by_name[str(item.path[0])].count)

    def usual_lead(self, number: int, newline: str) -> str:
        """What stands before the value of this number, counting from 0."""
        record = self.record
        if number == 0:
            return " " * record.indent
        wraps = newline and record.per_line and number % record.per_line == 0
        return "," * (not record.blank_separated) + (
            newline + " " * record.indent if wraps else " "
        )

    def usual_spelling(self, item: Item) -> str:
        """Raises Mismatch for a value that the field cannot hold."""
        return str(item.codec.encode(item.value)) or self.null

"""One asteroid, or one apparition of a comet."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from bytemap.formats.dastcom import macros
from bytemap.formats.dastcom.fields import Key, current_fields, field_in, label_of
from bytemap.schema import model
from bytemap.tables.table import UnknownColumnError


class BodyRecord(Mapping[Any, Any]):
    """Fields by label or by code. An unknown value, and a field that the kind lacks, are None.

    Iteration gives the labels of the record's own fields, in the schema's order. A derived field
    is computed when it is asked for.
    """

    __slots__ = ("_kind", "_values", "zone")

    def __init__(self, values: Mapping[Any, Any], kind: model.Record, zone: int) -> None:
        self._values, self._kind, self.zone = values, kind, zone

    @property
    def kind(self) -> str:
        """`asteroid` or `comet`."""
        return self._kind.name

    def __getitem__(self, key: Key) -> Any:
        if key in self._values:
            return self._values[key]
        field = field_in(self._kind, key)
        if field is None:
            return None
        return self._values[field.name] if field.value is None else field.value(self)

    def unit(self, key: Key) -> str:
        """A field's unit; empty if it has none."""
        return (field_in(self._kind, key) or current_fields()[label_of(key)]).unit

    def macro(self, macro: int) -> tuple[list[float], str | list[str]]:
        """The numbers and the text that JPL's reader returns for the field list -3, -4 or -5."""
        return macros.returned(self, self.kind, macro)

    def __contains__(self, key: Any) -> bool:
        try:
            return field_in(self._kind, key) is not None
        except UnknownColumnError:
            return False

    def __iter__(self) -> Iterator[str]:
        return iter(self._kind.by_name)

    def __len__(self) -> int:
        return len(self._kind.by_name)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Mapping) and _comparable(self) == _comparable(other)

    def __repr__(self) -> str:
        return f"<{self.kind} {self['NO']} {self['NAME'] or self['DESIG']!r}>"


def _comparable(values: Mapping[Any, Any]) -> dict[Any, Any]:
    return {key: each.tolist() if hasattr(each, "tolist") else each for key, each in values.items()}

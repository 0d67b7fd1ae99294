"""What a table knows besides its values, and how that travels as JSON."""

from __future__ import annotations

import functools
import json
import math
from collections.abc import Mapping, Sized
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bytemap.errors import FormatError, ParseError, shown

KEY = "bytemap"
"""Where a table's origin is in Arrow's metadata, pandas' `attrs` and astropy's `meta`."""
VERSION = 1
MOST_CONTEXT = 4 << 20
"""Characters of JSON. A larger context is other data rather than a header, and does not travel."""

_LONG_LIST = 1000
_TYPES = {"version": int, "schema": str, "record": str, "context": dict}


@dataclass(frozen=True)
class ColumnInfo:
    """What a column means. `codes` gives the name of each value that has one."""

    unit: str = ""
    doc: str = ""
    codes: Mapping[Any, str] = field(default_factory=dict)
    notes: Mapping[str, str] = field(default_factory=dict)


Info = Mapping[str, ColumnInfo]


@dataclass(frozen=True)
class Origin:
    """Where a table was read from. With it, `write_table` can write the file's other fields too."""

    schema: str
    """The format's name."""
    record: str
    context: Mapping[str, Any] = field(default_factory=dict)
    """The file's tree without this table's list of records."""
    schema_file: str | None = field(default=None, compare=False)
    """The path of a user's schema."""
    schema_text: str | None = field(default=None, compare=False, repr=False)
    """The YAML of a schema that has no file."""
    loaded_schema: Any = field(default=None, compare=False, repr=False)
    """A user's `Schema` itself. It travels as its path, or else as its YAML."""
    has_context: bool = True
    """False if the context was too large to travel."""
    is_costly: bool = field(default=False, compare=False)
    """Whether the context takes long to compute, so that it does not go with every data frame."""

    @property
    def schema_keys(self) -> dict[str, str]:
        """How JSON names the schema."""
        if self.schema_file is not None:
            return {"schema": self.schema, "schema_file": self.schema_file}
        # YAML cannot hold the Constructs among a schema's `types`.
        has_yaml = self.loaded_schema is not None and not self.loaded_schema.types
        text = self.schema_text or (self.loaded_schema.to_yaml() if has_yaml else None)
        return {"schema": self.schema, "schema_text": text} if text else {"schema": self.schema}

    @functools.cached_property
    def description(self) -> dict[str, Any]:
        """The origin as strict JSON holds it. A large or damaged context is left out."""
        about: dict[str, Any] = {"version": VERSION, **self.schema_keys, "record": self.record}
        try:
            return about | ({"context": _Budget().plain(self.context)} if self.has_context else {})
        except (OverflowError, ParseError):
            # Damage in another list of the file must not keep this table from being used.
            return about

    def to_json(self) -> str:
        return json.dumps(self.description)

    @classmethod
    def from_json(cls, text: str | bytes, file: str) -> Origin:
        """The reverse of `to_json`. `file` names the text's place, for messages."""
        try:
            return cls.from_description(json.loads(text), file)
        except (ValueError, TypeError, RecursionError):
            raise FormatError(f"{file}: its bytemap metadata is damaged: {shown(text)}") from None

    @classmethod
    def from_description(cls, about: Any, file: str) -> Origin:
        """The reverse of `description`."""
        if not isinstance(about, dict) or not all(
            isinstance(about.get(key, {}), kind) for key, kind in _TYPES.items()
        ):
            raise FormatError(f"{file}: its bytemap metadata is damaged: {shown(about)}")
        if about["version"] != VERSION:
            found = f"{file} has metadata of version {about['version']}"
            raise FormatError(f"{found}; this bytemap reads version {VERSION}")
        path, text = (str(about.get(key) or "") or None for key in ("schema_file", "schema_text"))
        fields = about["schema"], about["record"], about.get("context", {}), path, text
        return cls(*fields, has_context="context" in about)


class _Budget:
    """Counts the size of a tree while copying it, so that a long lazy list is never read."""

    def __init__(self) -> None:
        self._left = MOST_CONTEXT

    def plain(self, value: Any) -> Any:
        """Raises OverflowError once the JSON would be longer than `MOST_CONTEXT`."""
        if isinstance(value, np.generic):
            value = value.item()
        if isinstance(value, bytes | bytearray | memoryview):
            self._spend(2 * len(value))
            return value.hex()
        if value is None or isinstance(value, str | int | float):
            self._spend(len(str(value)))
            is_finite = not isinstance(value, float) or math.isfinite(value)
            return value if is_finite else json.dumps(value)
        if isinstance(value, Mapping):
            self._spend(sum(len(key) + 4 for key in value))
            return {key: self.plain(each) for key, each in value.items()}
        if not isinstance(value, Sized):
            return self.plain(str(value))
        if isinstance(value, np.ndarray):
            self._spend(value.size)
            return self.plain(value.tolist())
        items: Any = value
        self._spend(len(value))
        if len(value) > _LONG_LIST:
            # The first item shows at once whether a long list can fit.
            trial = _Budget()
            trial.plain(items[0])
            if (MOST_CONTEXT - trial._left) * len(value) > 2 * MOST_CONTEXT:
                raise OverflowError
        return list(map(self.plain, items))

    def _spend(self, characters: int) -> None:
        self._left -= characters
        if self._left < 0:
            raise OverflowError

"""`Schema`: a compiled schema, as users see it."""

from __future__ import annotations

import functools
import io
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from bytemap import registry, storage
from bytemap.engine.interpreter.node import Node
from bytemap.engine.interpreter.template import Template, template_of
from bytemap.engine.program import Program
from bytemap.engine.source import ParseOptions
from bytemap.engine.text_form import plain_text
from bytemap.errors import ParseError, RequestError, shown, suggestion
from bytemap.fields.binary import ORDER_MARKS, ByteOrder
from bytemap.schema.expansion import frozen
from bytemap.schema.loader import BUNDLED, find_schema, load_model
from bytemap.schema.model import Model

__all__ = [
    "Schema",
    "SchemaLike",
    "Template",
    "Types",
    "bundled_schema",
    "load_schema",
    "schema_from_text",
]

Types = Mapping[str, Any]
"""Instances of `construct.Construct`, by the names that fields use as their `type`."""


class Schema:
    """Parses and builds one format. It holds no state, and serves any number of threads."""

    def __init__(self, model: Model, text: str | None = None, types: Types | None = None) -> None:
        """`text` is the YAML of a schema that has no file, such as one made from a label."""
        self.model, self._text, self.types = model, text, dict(types or {})
        self.program = Program(model)

    @property
    def name(self) -> str:
        return self.model.name

    @property
    def title(self) -> str:
        return self.model.title

    @property
    def is_bundled(self) -> bool:
        return self.model.path is not None and self.model.path.parent == BUNDLED

    def parse(self, data: storage.Buffer, *, lenient: bool = False) -> dict[str, Any]:
        """A file's bytes as plain data.

        With `lenient`, what cannot be read is None or left out, and `_faults` lists it.
        """
        if isinstance(data, str | os.PathLike):
            raise RequestError(
                f"parse takes a file's bytes, not {shown(data)}; bytemap.open takes a path"
            )
        faults: list[ParseError] = []
        tree = self.program.parse(
            storage.decompressed(data, may_be_raw=True),
            ParseOptions(on_error=faults.append if lenient else None),
        )
        return tree | {"_faults": list(map(str, faults))} if faults else tree

    def build(self, tree: Mapping[str, Any]) -> bytes:
        """The file that a tree describes. Lengths, counts and offsets may be left out."""
        stream = io.BytesIO()
        self.program.build(tree, stream)
        return stream.getvalue()

    def construct(self, record: str, byte_order: ByteOrder | None = None, **params: Any) -> Any:
        """One kind of record as a `construct.Construct`, to use alone or inside others."""
        from bytemap.engine.construct_adapter import RecordConstruct

        return RecordConstruct(self.node(record, byte_order, **params))

    def node(self, record: str, byte_order: ByteOrder | None = None, /, **params: Any) -> Node:
        """One kind of record, compiled for a byte order and its parameters."""
        if (found := self.model.records.get(record)) is None:
            raise RequestError(
                f"{self.name} has no record {record!r}; {suggestion(record, self.model.records)}"
            )
        if params.keys() != set(found.params):
            raise RequestError(
                f"{record} takes the parameters: {', '.join(found.params) or 'none'}"
            )
        if byte_order not in (None, *ORDER_MARKS):
            raise RequestError(f"byte_order is big or little, not {shown(byte_order)}")
        constants = {name: frozen(params[name]) for name in found.params}
        return self.program.node(
            found, constants | {"byte_order": byte_order or self.model.byte_order}
        )

    def size_of(self, record: str, field: str) -> int:
        """The bytes or columns of one item of a field whose size is a number."""
        size = self.model.records[record].by_name[field].size
        assert size is not None
        return int(size({}))

    def template(self, record: str) -> Template:
        """The form of a record that is a template, to read or spell many single lines quickly."""
        return template_of(self.model.records[record])

    def read_record(
        self,
        record: str,
        data: storage.Buffer,
        byte_order: ByteOrder | None = None,
        options: ParseOptions | None = None,
        /,
        **params: Any,
    ) -> dict[str, Any]:
        """Parse a record that fills `data`. Unless `reading` says otherwise, arrays view `data`."""
        node = self.node(record, byte_order, **params)
        options = options or ParseOptions(lazy=True, lossless=False)
        return self.program.read(
            node, self.program.source(memoryview(data).cast("B"), options, node.record)
        )

    def build_record(
        self,
        record: str,
        values: Mapping[str, Any],
        byte_order: ByteOrder | None = None,
        /,
        **params: Any,
    ) -> bytes:
        """The bytes of one record."""
        stream = io.BytesIO()
        self.program.write(self.node(record, byte_order, **params), values, stream)
        return stream.getvalue()

    def to_yaml(self) -> str:
        """The schema as YAML, which `load_schema` reads once it is saved.

        >>> Path("mine.yaml").write_text(bytemap.load_schema("toss").to_yaml())
        """
        if self._text is not None or self.model.path is None:
            return self._text or ""
        return plain_text(storage.read(self.model.path))

    def __reduce__(self) -> tuple[Any, ...]:
        if self._text is not None:
            return schema_from_text, (self._text, "schema", self.types)
        return load_schema, (
            self.model.path.stem if self.is_bundled and self.model.path else self.model.path,
            self.types,
        )

    def __deepcopy__(self, memo: dict[int, Any]) -> Schema:
        """It never changes, and construct's expressions do not survive a deep copy."""
        return self

    def __repr__(self) -> str:
        return f"<Schema {self.name}: {self.title}>" if self.title else f"<Schema {self.name}>"


SchemaLike = Schema | str | os.PathLike[str]


def load_schema(name: SchemaLike, types: Types | None = None) -> Schema:
    """A schema by its name (bundled, or in BYTEMAP_SCHEMA_PATH) or by the path of its YAML.

    `types` makes any `construct.Construct` a field type. Its context holds the earlier fields.

    >>> schema = bytemap.load_schema("notes.yaml", types={"note": PascalString(VarInt, "utf8")})
    """
    if types and not isinstance(name, str | os.PathLike):
        raise RequestError("types goes with the name or path of a YAML schema")
    if isinstance(name, Schema):
        return name
    if not isinstance(name, str | os.PathLike):
        imported: Schema = registry.load(registry.CONSTRUCT_IMPORTER)(name)
        return imported
    path = find_schema(name)
    if path.parent == BUNDLED and not types:
        return _bundled(path)
    return Schema(load_model(path, types=_checked(types)), types=types)


def schema_from_text(text: str, name: str = "schema", types: Types | None = None) -> Schema:
    """A schema from its YAML. `name` is what messages call it."""
    return Schema(load_model(Path(name), text=text, types=_checked(types)), text, types)


def _checked(types: Types | None) -> Types:
    if not types:
        return {}
    from construct import Construct

    if not isinstance(types, Mapping):
        raise RequestError(f"types maps names to Constructs; it cannot be {shown(types)}")
    for name, each in types.items():
        if not isinstance(each, Construct):
            raise RequestError(f"type {name!r} must be a construct.Construct, not {shown(each)}")
    return types


def bundled_schema(name: str) -> Schema:
    """A schema that ships with bytemap, even if a user's has the same name."""
    return _bundled(BUNDLED / f"{name}.yaml")


@functools.cache
def _bundled(path: Path) -> Schema:
    return Schema(load_model(path))

"""A construct `Struct`, or any other Construct, as the schema of a whole file."""

from __future__ import annotations

import collections
import re
from collections.abc import Iterator
from typing import Any

import construct

from bytemap.engine.schema import Schema, schema_from_text
from bytemap.errors import RequestError, shown
from bytemap.fields.types import SKIP, family_of
from bytemap.importers.construct_expressions import any_of, unique
from bytemap.importers.construct_fields import file_record
from bytemap.importers.construct_opaque import Opaque
from bytemap.importers.construct_pieces import Keys, RecordType
from bytemap.importers.yaml_writer import to_yaml
from bytemap.registry import CONSTRUCT_FORMAT

_NAME_IN_MESSAGES = "the schema made from a Construct"


def schema_of(given: object) -> Schema:
    """The schema that a Construct describes. `bytemap.load_schema` calls this.

    >>> schema_of(construct.Struct("size" / construct.Int16ub)).parse(b"\\1\\0")
    {'size': 256}
    """
    if not isinstance(given, construct.Construct):
        raise RequestError(
            f"found {shown(given)} in place of a schema; give a schema's name, the path of its "
            "YAML file, or a Construct such as construct.Struct(...)"
        )
    document = _Document(file_record(given))
    schema = schema_from_text(to_yaml(document.data), _NAME_IN_MESSAGES, document.opaque)
    return _OpaqueSchema(schema, given) if document.opaque else schema


class _OpaqueSchema(Schema):
    """A schema with opaque fields, which no YAML can describe."""

    def __init__(self, schema: Schema, given: Any) -> None:
        super().__init__(schema.model, types=schema.types)
        self._given = given

    def to_yaml(self) -> str:
        """Raises a `RequestError` that names the opaque fields."""
        named = (f"{'.'.join(each.path)} ({each.reason})" for each in self.types.values())
        raise RequestError(
            f"YAML cannot describe these fields, which run in construct: {'; '.join(named)}. "
            "Rewrite them with construct's own classes and `this`, or write the YAML yourself and "
            "give them to load_schema as types"
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return schema_of, (self._given,)


class _Document:
    """A schema as plain data, with a name for each record type and each opaque type."""

    def __init__(self, file: RecordType) -> None:
        self.opaque: dict[str, Opaque] = {}
        self._records: dict[str, dict[str, Any]] = {}
        orders = collections.Counter(_byte_orders(file.fields))
        self._byte_order = orders.most_common(1)[0][0] if orders else "big"
        fields = self._fields(file)
        self.data = {
            "format": CONSTRUCT_FORMAT,
            "byte_order": self._byte_order,
            "records": self._records or None,
            "file": fields,
        }

    def _fields(self, record: RecordType) -> dict[str, Any]:
        fields = {name: self._keys(keys) for name, keys in record.fields.items()}
        return {
            name: keys["type"] if keys.keys() == {"type"} else keys for name, keys in fields.items()
        }

    def _keys(self, given: Keys) -> Keys:
        keys = dict(given)
        if keys.get("byte_order") == self._byte_order:
            del keys["byte_order"]
        if "choose" in keys and isinstance(keys["choose"][0]["type"], RecordType):
            keys |= self._record_choice(keys["choose"])
        elif "choose" in keys:
            keys["choose"] = [self._keys(each) for each in keys["choose"]]
        held = keys.get("type")
        if isinstance(held, Opaque):
            keys["type"] = name = self._type_name(held.path[-1])
            self.opaque[name] = held
        elif isinstance(held, RecordType):
            keys |= {"type": self._record(held), "with": held.context.arguments or None}
        return {key: value for key, value in keys.items() if value is not None}

    def _record_choice(self, choices: list[Keys]) -> Keys:
        conditions: dict[str, list[str]] = {}
        arguments: dict[str, str] = {}
        for keys in choices:
            name = self._record(keys["type"])
            # Taken out and put back, so that the record for all other values stays the last.
            conditions[name] = [*conditions.pop(name, []), keys["if"]]
            arguments |= keys["type"].context.arguments
        choose = {
            name: any_of(each) if all(each) else "otherwise" for name, each in conditions.items()
        }
        return {"choose": choose, "with": arguments or None}

    def _record(self, record: RecordType) -> str:
        """The name of a record type. A Struct that is used twice is written once."""
        data = {
            "params": list(record.context.arguments) or None,
            "size": record.size,
            "gaps": "keep" if record.size else None,
            "align": record.align,
            "fill": record.fill or None,
            "fields": self._fields(record),
        }
        # Mappings that differ only in their order are equal, so their texts are compared.
        same = (name for name, known in self._records.items() if repr(known) == repr(data))
        name = next(same, None) or self._type_name(record.wanted_name)
        self._records[name] = data
        return name

    def _type_name(self, wanted: str) -> str:
        name = re.sub(r"\W", "_", wanted, flags=re.ASCII).strip("_")
        if not name[:1].isalpha() or name == "file" or family_of(name) or SKIP.fullmatch(name):
            name = f"type_{name}"
        return unique(name, self._records.keys() | self.opaque.keys())


def _byte_orders(fields: dict[str, Keys]) -> Iterator[str]:
    for keys in (each for field in fields.values() for each in field.get("choose", [field])):
        if "byte_order" in keys:
            yield keys["byte_order"]
        if isinstance(keys.get("type"), RecordType):
            yield from _byte_orders(keys["type"].fields)

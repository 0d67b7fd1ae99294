"""A schema's records to `Record`s, following the names by which they refer to each other."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Callable, Mapping
from typing import Any

from bytemap.errors import shown, suggestion
from bytemap.fields.types import EXAMPLE_NAMES, SKIP, Medium, family_of
from bytemap.schema import references, values
from bytemap.schema.document import ErrorList, YamlNode
from bytemap.schema.entry import Entry
from bytemap.schema.field_reader import FieldReader
from bytemap.schema.keys import FIELD_KEYS, RECORD_KEYS
from bytemap.schema.model import Field, Record
from bytemap.schema.placement import Placement
from bytemap.schema.setting import Setting
from bytemap.schema.template_reader import template_words

MAX_DEPTH = 24
MAX_FIELDS = 100_000
"""In one record, counting those of the records inside it."""

_NAME = re.compile(r"[^\W_][^.\[\]`\x00-\x1f\x7f-\x9f]{0,99}")
_PLACE_KEYS = ("cols", "offset", "word", "at", "sign")
_TEXT_MEDIA: tuple[Medium, ...] = ("line", "list", "template")
_FRAMES = {"fortran": 4, "fortran64": 8}

Written = list[tuple[Field, Entry]]


class RecordReader:
    """Reads the records of one schema, each once, when it is first named."""

    def __init__(self, schema: Entry, imports: Callable[[], Mapping[str, RecordReader]]) -> None:
        self._schema, self._imports = schema, imports
        self._faults: ErrorList = schema.faults
        self._nodes: dict[str, YamlNode] = schema.get("records", {})
        self._records: dict[str, Record] = {}
        self._written: dict[Record, Written] = {}
        self._open: list[str] = []
        self._placement = Placement()
        self._weights: dict[Record, tuple[int, int]] = {}
        self.code_tables = {
            name: self._table(node) for name, node in schema.get("codes", {}).items()
        }

    def all_records(self) -> dict[str, Record]:
        found = ((name, self.record(name, node)) for name, node in self._nodes.items())
        return {name: record for name, record in found if record is not None}

    def file(self, first_fields: int | None = None) -> Record | None:
        if "file" not in self._schema:
            return None
        fields = dict(list(self._schema.get("file").items())[:first_fields])
        node = dataclasses.replace(self._schema.nodes["file"], value=fields)
        return self._read("file", dataclasses.replace(node, value={"fields": node}))

    def record(self, name: str, node: YamlNode) -> Record | None:
        owner, local = self._owner(name)
        if local not in owner._nodes:
            known = [*self._qualified(lambda reader: reader._nodes), *EXAMPLE_NAMES]
            self._faults.add(node, f"unknown type {shown(name)}; {suggestion(name, known)}")
        elif local in owner._open:
            self._faults.add(
                node, f"a record cannot hold itself: {' > '.join([*owner._open, local])}"
            )
        elif len(owner._open) > MAX_DEPTH:
            self._faults.add(node, f"records nest at most {MAX_DEPTH} deep")
        elif local not in owner._records:
            owner._open.append(local)
            owner._records[local] = owner._read(local, owner._nodes[local])
            owner._open.pop()
        return owner._records.get(local)

    def code_table(self, name: str, node: YamlNode) -> dict[str, str] | None:
        owner, local = self._owner(name)
        if local not in owner.code_tables:
            known = self._qualified(lambda reader: reader.code_tables)
            self._faults.add(node, f"unknown code table {shown(name)}; {suggestion(name, known)}")
        return owner.code_tables.get(local)

    def _owner(self, name: str) -> tuple[RecordReader, str]:
        prefix, _, local = name.partition(".")
        owner = self._imports().get(prefix) if local else None
        return (self, name) if owner is None else (owner, local)

    def _qualified(self, names_of: Any) -> list[str]:
        lent = (
            f"{prefix}.{name}"
            for prefix, reader in self._imports().items()
            for name in names_of(reader)
        )
        return [*names_of(self), *lent]

    def _table(self, node: YamlNode) -> dict[str, str]:
        listed = self._schema.attempt(values.mapping, node) or {}
        return {
            code: self._schema.attempt(values.text, name) or "" for code, name in listed.items()
        }

    def _read(self, name: str, node: YamlNode) -> Record:
        entry = Entry(node, RECORD_KEYS, self._faults)
        if not _NAME.fullmatch(name) or family_of(name) or SKIP.fullmatch(name):
            entry.report(None, f"{shown(name)} cannot be the name of a record")
        media: list[Medium] = [each for each in _TEXT_MEDIA if each in entry] or ["binary"]
        medium = media[0]
        for other in media[1:]:
            entry.refuse(other, f"a record cannot have both {medium} and {other}")
        for key in list(entry.values):
            if RECORD_KEYS[key].media and medium not in RECORD_KEYS[key].media:
                entry.refuse(key, f"{key} does not apply to a {medium} record")
        if not entry.get("fields") and entry.sound and medium != "template":
            entry.report(None, f"{name!r} needs fields")
        setting = Setting(
            self,
            medium,
            entry.get("word_size", 4),
            self._schema.get("encoding", "latin-1"),
            "byte_order" in self._schema or not self._schema.sound,
        )
        fields, trailer = (
            self._fields(entry.get(key, {}), setting) for key in ("fields", "trailer")
        )
        record = Record(
            name,
            medium,
            tuple(field for field, _ in fields),
            tuple(field for field, _ in trailer),
            params=entry.get("params", ()),
            size=entry.get("size"),
            width=entry.get("line", 0),
            slash=entry.get("list") == "slash",
            per_line=entry.get("per_line"),
            blank_separated=entry.get("separator") == "blank",
            indent=entry.get("indent", 0),
            words=template_words(entry, [field for field, _ in fields]),
            keeps_gaps="gaps" in entry,
            fill=entry.get("fill", 0),
            frame=_FRAMES.get(entry.get("framing"), 0),
            zero_if_omitted="omitted" in entry,
            doc=entry.get("doc", "").strip(),
        )
        self._written[record] = fields + trailer
        self._check_names(record, fields + trailer)
        self._check_text(record, entry, fields + trailer)
        self._check_weight(record, entry)
        self._placement.check(record, entry, fields, trailer)
        references.check_record(record, entry, trailer + fields)
        return record

    def _fields(self, nodes: Mapping[str, YamlNode], setting: Setting) -> Written:
        written: Written = []
        for name, node in nodes.items():
            entry = Entry(self._with_borrowed_keys(node), FIELD_KEYS, self._faults)
            if "include" in entry:
                written += self._included(entry, setting)[: MAX_FIELDS - len(written)]
            else:
                field = FieldReader(name, entry, setting).read()
                written.append((_joined_to_word(field, written), entry))
        return written

    def _included(self, entry: Entry, setting: Setting) -> Written:
        for key in [key for key in entry.values if key not in ("include", "doc")]:
            entry.refuse(key, "include takes no other key")
        name = entry.get("include")
        record = self.record(name, entry.nodes["include"])
        if record is not None and record.medium != setting.medium:
            entry.report("include", f"{name!r} is a {record.medium} record, and this is not")
        elif record is not None and record.trailer:
            entry.report("include", f"{name!r} has a trailer, which cannot be included")
        elif record is not None:
            return self._owner(name)[0]._written[record]
        return []

    def _with_borrowed_keys(self, node: YamlNode) -> YamlNode:
        """A field's node, with the keys that `like` brings."""
        like = node.value.get("like") if isinstance(node.value, dict) else None
        if like is None or not isinstance(like.value, str):
            return node
        name, _, field_name = like.value.rpartition(".")
        if (record := self.record(name or like.value, like)) is None:
            return node
        owner = self._owner(name)[0]
        entries = {field.name: entry for field, entry in owner._written.get(record, [])}
        if field_name not in entries:
            self._faults.add(
                like, f"{name!r} has no field {field_name!r}; {suggestion(field_name, entries)}"
            )
            return node
        borrowed = {
            key: each for key, each in entries[field_name].nodes.items() if key not in _PLACE_KEYS
        }
        for key, table in (("codes", owner.code_tables), ("type", owner._nodes)):
            lent = borrowed.get(key)
            if owner is not self and lent and isinstance(lent.value, str) and lent.value in table:
                borrowed[key] = dataclasses.replace(
                    lent, value=f"{name.partition('.')[0]}.{lent.value}"
                )
        return dataclasses.replace(node, value=borrowed | node.value)

    def _check_names(self, record: Record, written: Written) -> None:
        taken = set(record.params)
        for field, entry in written:
            if not _NAME.fullmatch(field.name):
                entry.report(
                    None,
                    f"{shown(field.name)}: a name starts with a letter or digit, and has no . [ "
                    "] or `",
                )
            elif field.name in taken:
                entry.report(
                    None, f"{record.name!r} has two fields or parameters named {field.name!r}"
                )
            elif field.name == "byte_order" and record.name == "file":
                entry.report(
                    None, "byte_order is the key under which a tree holds the file's order"
                )
            taken.add(field.name)

    def _check_text(self, record: Record, entry: Entry, written: Written) -> None:
        """A record that holds lines holds nothing but lines."""
        if record.medium != "binary" or not record.is_text:
            return
        for key in ("size", "gaps", "fill", "trailer", "framing"):
            if key in entry:
                entry.report(key, f"{key} does not apply to a record that holds text records")
        for field, its_entry in written:
            is_text = all(case.record.is_text for case in field.cases) and field.cases
            if its_entry.sound and field.value is None and not is_text:
                its_entry.report(
                    None, f"{field.name!r} is binary, but {record.name!r} holds text records"
                )
            for key in ("offset", "word", "at", "size"):
                if is_text and key in its_entry:
                    its_entry.report(key, f"{key} does not apply to a text record")

    def _check_weight(self, record: Record, entry: Entry) -> None:
        inner = [self._weight(case.record) for field in record.fields for case in field.cases]
        fields, depth = self._weight(record)
        if fields > MAX_FIELDS >= max((each for each, _ in inner), default=0):
            entry.report(
                None, f"a record has at most {MAX_FIELDS} fields, counting those inside it"
            )
        if depth == MAX_DEPTH + 1:
            entry.report(None, f"records nest at most {MAX_DEPTH} deep")
            self._faults.raise_any(entry.node.file)

    def _weight(self, record: Record) -> tuple[int, int]:
        """How many fields a record has in all, and how deep they nest."""
        if record not in self._weights:
            inner = [self._weight(case.record) for field in record.fields for case in field.cases]
            fields = len(record.fields) + sum(count for count, _ in inner)
            self._weights[record] = fields, 1 + max((depth for _, depth in inner), default=0)
        return self._weights[record]


def _joined_to_word(field: Field, earlier: Written) -> Field:
    """Mark a bit field that shares the word of the bit fields before it."""
    bits = _bits_of(field)
    for other, _ in reversed(earlier):
        if not (bits and _bits_of(other) and other.size == field.size) or bits & _bits_of(other):
            break
        if not other.shares_word:
            shares = field.offset in (None, other.offset)
            return dataclasses.replace(field, shares_word=True, offset=None) if shares else field
    return field


def _bits_of(field: Field) -> int:
    """The mask of a bit field that can share its word; 0 for any other field."""
    if not (field.storage and field.storage.bits) or field.repeated or field.at or field.condition:
        return 0
    first, last = field.storage.bits
    return (2 << min(last, 64)) - (1 << min(first, 64))

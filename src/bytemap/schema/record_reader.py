"""Reads a schema's records into `Record`s, and resolves the names that they refer to."""

from __future__ import annotations

import contextlib
import dataclasses
import itertools
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from bytemap.errors import shown, suggestion
from bytemap.fields.types import EXAMPLE_NAMES, SKIP, Medium, family_of
from bytemap.schema import values
from bytemap.schema.alternatives import read_field
from bytemap.schema.bit_fields import EntryList, joined_to_word, packed_into_words
from bytemap.schema.checks import check_record
from bytemap.schema.document import ErrorList, YamlNode
from bytemap.schema.expansion import expanded
from bytemap.schema.expression import ExpressionError
from bytemap.schema.hints import type_hint
from bytemap.schema.keys import FIELD_KEYS, RECORD_KEYS
from bytemap.schema.model import PLACES, TREE_KEYS, Field, Record, Section
from bytemap.schema.placement import Placement
from bytemap.schema.storage_reader import RecordContext
from bytemap.schema.values import Entry

MAX_DEPTH = 24
MAX_RECORDS = 20_000
MAX_FIELDS = 100_000
"""In one record, counting those of the records inside it."""

_NAME = re.compile(r"[^\W_][^.\[\]`\x00-\x1f\x7f-\x9f]{0,99}")
_FIELD_NAME = re.compile(r"(?!\s)[^`\x00-\x1f\x7f-\x9f]{1,100}")
_PLACE_KEYS = ("cols", "offset", "word", "at", "sign")
_TEXT_MEDIA: tuple[Medium, ...] = ("line", "list", "template", "delimiter")
_FRAMES = {"fortran": 4, "fortran64": 8}


class RecordReader:
    """Reads the records of one schema, each once, when it is first named."""

    def __init__(
        self,
        schema: Entry,
        imports: Callable[[], Mapping[str, RecordReader]],
        types: Mapping[str, Any],
    ) -> None:
        """`types` holds the Constructs that the caller gave, by the names that fields use."""
        self._schema, self._imports, self._types = schema, imports, types
        self._errors: ErrorList = schema.errors
        self._nodes: dict[str, YamlNode] = schema.get("records", {})
        self._records: dict[tuple[str, ...], Record] = {}
        """By name, followed by the records with a `max_depth` that it lies in."""
        self._entries: dict[Record, EntryList] = {}
        self._open: list[str] = []
        self._placement = Placement()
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
        if first_fields is not None:
            fields = {name: _without_later_names(each) for name, each in fields.items()}
        node = dataclasses.replace(self._schema.nodes["file"], value=fields)
        return self._read("file", dataclasses.replace(node, value={"fields": node}))

    def record(self, name: str, node: YamlNode) -> Record | None:
        owner, local = self._owner(name)
        if local not in owner._nodes:
            known = [*self._qualified(lambda reader: reader._nodes), *self._types]
            hint = type_hint(name, known, EXAMPLE_NAMES)
            self._errors.add(node, f"unknown type {shown(name)}; {hint}")
            return None
        key = (local, *sorted(filter(owner._max_depth, owner._open)))
        if key not in owner._records and owner._may_open(local, node):
            is_too_deep = 0 < owner._max_depth(local) == owner._open.count(local)
            owner._open.append(local)
            read = owner._read_opening if is_too_deep else owner._read
            owner._records[key] = read(local, owner._nodes[local])
            owner._open.pop()
        return owner._records.get(key)

    def _may_open(self, name: str, node: YamlNode) -> bool:
        since = itertools.takewhile(name.__ne__, reversed(self._open))
        if name in self._open and not any(map(self._max_depth, [name, *since])):
            circle = " > ".join([*self._open, name])
            self._errors.add(node, f"a record cannot hold itself: {circle}; give it a max_depth")
        elif len(self._open) > MAX_DEPTH:
            self._errors.add(node, f"records nest at most {MAX_DEPTH} deep")
        elif len(self._records) > MAX_RECORDS:
            self._errors.add(node, f"max_depth makes more than {MAX_RECORDS} record types")
        else:
            return True
        return False

    def _max_depth(self, name: str) -> int:
        keys = self._nodes[name].value
        stated = keys.get("max_depth") if isinstance(keys, dict) else None
        with contextlib.suppress(values.BadValueError):
            return 0 if stated is None else int(RECORD_KEYS["max_depth"].kind.read(stated))
        return 0

    def _read_opening(self, name: str, node: YamlNode) -> Record:
        """A record past its `max_depth`: only the fields before any record, for a peek."""

        def is_plain(pair: tuple[str, YamlNode]) -> bool:
            keys = pair[1].value if isinstance(pair[1].value, dict) else {"type": pair[1]}
            named = keys.get("include") or keys.get("type")
            return "value" in keys or (named is not None and str(named.value) not in self._open)

        entry = Entry(node, RECORD_KEYS, self._errors)
        nodes = dict(itertools.takewhile(is_plain, entry.get("fields", {}).items()))
        fields = tuple(field for field, _ in self._fields(nodes, self._context(entry, "binary")))
        return Record(name, "binary", fields, params=entry.get("params", ()), is_too_deep=True)

    def construct(self, name: str) -> Any:
        return self._types.get(name)

    def defines(self, name: str) -> bool:
        return name in self._nodes

    def code_table(self, name: str, node: YamlNode) -> dict[str, str] | None:
        owner, local = self._owner(name)
        if local not in owner.code_tables:
            known = self._qualified(lambda reader: reader.code_tables)
            self._errors.add(node, f"unknown code table {shown(name)}; {suggestion(name, known)}")
        return owner.code_tables.get(local)

    def _owner(self, name: str) -> tuple[RecordReader, str]:
        prefix, _, local = name.partition(".")
        owner = self._imports().get(prefix) if local else None
        return (self, name) if owner is None else (owner, local)

    def _qualified(self, names_of: Any) -> list[str]:
        readers = self._imports().items()
        imported = (f"{prefix}.{name}" for prefix, reader in readers for name in names_of(reader))
        return [*names_of(self), *imported]

    def _table(self, node: YamlNode) -> dict[str, str]:
        listed = self._schema.attempt(values.mapping, node) or {}
        return {
            code: self._schema.attempt(values.text, name) or "" for code, name in listed.items()
        }

    def _read(self, name: str, node: YamlNode) -> Record:
        entry = Entry(node, RECORD_KEYS, self._errors)
        family = family_of(name)
        if not _NAME.fullmatch(name) or (family and family[0].reserved) or SKIP.fullmatch(name):
            entry.report(None, f"{shown(name)} cannot be the name of a record")
        media: list[Medium] = [each for each in _TEXT_MEDIA if each in entry] or ["binary"]
        medium = media[0]
        for other in media[1:]:
            entry.refuse(other, f"a record cannot have both {medium} and {other}")
        for key in list(entry.values):
            if RECORD_KEYS[key].media and medium not in RECORD_KEYS[key].media:
                entry.refuse(key, f"{key} does not apply to a {medium} record")
        if not entry.get("fields") and entry.valid and medium != "template":
            entry.report(None, f"{name!r} needs fields")
        if name in self._types:
            entry.report(None, f"{name!r} is the name of a record, and of one of the given types")
        context = self._context(entry, medium)
        fields, trailer = (
            self._fields(entry.get(key, {}), context) for key in ("fields", "trailer")
        )
        if medium == "binary":
            fields = _with_places(entry, _with_sections(entry, fields), trailer)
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
            words=_template_words(entry, [field for field, _ in fields]),
            delimiter=_delimiter(entry),
            keeps_gaps="gaps" in entry,
            fill=entry.get("fill", 0),
            frame=_FRAMES.get(entry.get("framing"), 0),
            zero_if_omitted="omitted" in entry,
            doc=entry.get("doc", "").strip(),
            align=entry.get("align", 1),
            wraps=entry.get("wrap", False),
        )
        self._entries[record] = fields + trailer
        self._check_names(record, fields + trailer)
        self._check_limits(record, entry)
        self._placement.check(record, entry, fields, trailer)
        check_record(record, entry, trailer + fields)
        if entry.valid and all(each.valid for _, each in fields):
            try:
                record = expanded(record, {})
            except ExpressionError as error:
                entry.report(None, str(error))
            self._entries[record] = fields + trailer
        return record

    def _context(self, entry: Entry, medium: Medium) -> RecordContext:
        return RecordContext(
            self,
            medium,
            entry.get("word_size", 4),
            self._schema.get("encoding", "latin-1"),
            "byte_order" in self._schema or not self._schema.valid,
        )

    def _fields(self, nodes: Mapping[str, YamlNode], context: RecordContext) -> EntryList:
        written: EntryList = []
        for name, node in nodes.items():
            if isinstance(node.value, str) and node.value:
                node = dataclasses.replace(
                    node, value={"type": dataclasses.replace(node, key=None)}
                )
            entry = Entry(self._with_keys_of_like(node, written), FIELD_KEYS, self._errors)
            if "include" in entry:
                written += self._included(entry, context)[: MAX_FIELDS - len(written)]
            else:
                field = read_field(name, entry, context)
                written.append((joined_to_word(field, written), entry))
        return packed_into_words(written)

    def _included(self, entry: Entry, context: RecordContext) -> EntryList:
        for key in [key for key in entry.values if key not in ("include", "doc")]:
            entry.refuse(key, "include takes no other key")
        name = entry.get("include")
        record = self.record(name, entry.nodes["include"])
        if record is not None and record.medium != context.medium:
            entry.report("include", f"{name!r} is a {record.medium} record, and this is not")
        elif record is not None and record.trailer:
            entry.report("include", f"{name!r} has a trailer, which cannot be included")
        elif record is not None:
            return self._owner(name)[0]._entries.get(record, [])
        return []

    def _with_keys_of_like(self, node: YamlNode, earlier: EntryList) -> YamlNode:
        """A field's node, with the keys that `like` copies. `earlier` is its record so far."""
        like = node.value.get("like") if isinstance(node.value, dict) else None
        if like is None or not isinstance(like.value, str):
            return node
        # A record's name has no dot, but for that after an imported format's name.
        first, _, field_name = like.value.partition(".")
        name, owner = first, self
        if first in self._imports() and not (self.defines(first) and "." not in field_name):
            local, _, field_name = field_name.partition(".")
            name, owner = f"{first}.{local}", self._imports()[first]
        if name != (self._open[-1] if self._open else "file"):
            if (record := self.record(name, like)) is None:
                return node
            earlier = owner._entries.get(record, [])
        entries = {field.name: entry for field, entry in earlier}
        if field_name not in entries:
            message = f"{name!r} has no field {field_name!r}; {suggestion(field_name, entries)}"
            self._errors.add(like, message)
            return node
        copied = {
            key: each
            for key, each in entries[field_name].nodes.items()
            if key not in _PLACE_KEYS or each.value == "bit"
        }
        for key, table in (("codes", owner.code_tables), ("type", owner._nodes)):
            named = copied[key].value if key in copied else None
            if owner is not self and isinstance(named, str) and named in table:
                qualified = f"{name.partition('.')[0]}.{named}"
                copied[key] = dataclasses.replace(copied[key], value=qualified)
        return dataclasses.replace(node, value=copied | node.value)

    def _check_names(self, record: Record, written: EntryList) -> None:
        taken = set(record.params)
        for field, entry in written:
            if not _FIELD_NAME.fullmatch(field.name):
                rule = "a name has 1 to 100 visible characters, and no `"
                entry.report(None, f"{shown(field.name)}: {rule}")
            elif field.name in TREE_KEYS:
                entry.report(None, f"{field.name} is reserved: trees keep details under it")
            elif other := _claiming(field.name, record):
                entry.report(None, f"{field.name!r} is also the name of a part of {other!r}")
            elif field.name in taken:
                entry.report(None, f"two fields or parameters are named {field.name!r}")
            elif field.name == "byte_order" and record.name == "file":
                entry.report(None, "this name is reserved: a tree holds the file's order under it")
            taken.add(field.name)

    def _check_limits(self, record: Record, entry: Entry) -> None:
        fields, depth = record.total_fields, record.depth
        if fields > MAX_FIELDS >= max((each.total_fields for each in record.inner), default=0):
            entry.report(None, f"a record has at most {MAX_FIELDS} fields, counting inner ones")
        if depth == MAX_DEPTH + 1:
            entry.report(None, f"records nest at most {MAX_DEPTH} deep")
            self._errors.raise_any(entry.node.file)


def _without_later_names(field: YamlNode) -> YamlNode:
    """A field without its default, which may refer to fields that come after it."""
    if not isinstance(field.value, dict):
        return field
    return dataclasses.replace(
        field, value={k: v for k, v in field.value.items() if k != "default"}
    )


def _with_sections(entry: Entry, written: EntryList) -> EntryList:
    """In a record that is binary too, each field of text records is a section."""
    stored = [field for field, own in written if field.value is None and own.valid]
    texts = [field for field in stored if any(case.record.is_text for case in field.cases)]
    is_placed = any(field.has_offset or field.at or field.size for field in texts)
    is_sized = any(key in entry for key in ("size", "gaps", "fill", "trailer", "framing", "align"))
    for field, own in written:
        if field in texts and (field.chain or not all(case.record.is_text for case in field.cases)):
            own.report(
                None, f"{field.name!r} cannot link text records, or mix them with binary ones"
            )
    if len(texts) == len(stored) and not (is_placed or is_sized):
        return written
    return [
        (
            dataclasses.replace(field, section=Section(field.size), size=None)
            if field in texts
            else field,
            own,
        )
        for field, own in written
    ]


def _with_places(entry: Entry, written: EntryList, trailer: EntryList) -> EntryList:
    """Note the fields that use `here`, `start` or `left`. A field or parameter hides those."""
    free = PLACES - {*entry.get("params", ()), *(field.name for field, _ in written + trailer)}

    def noted(field: Field) -> Field:
        used = free & {name for each in field.expressions() for name in each.names}
        if not used:
            return field
        alternatives = tuple(each._replace(field=noted(each.field)) for each in field.alternatives)
        return dataclasses.replace(field, places=used, alternatives=alternatives)

    return [(noted(field), own) for field, own in written]


def _delimiter(entry: Entry) -> str:
    mark: str = {"tab": "\t"}.get(entry.get("delimiter"), entry.get("delimiter", ""))
    if "delimiter" in entry and mark not in list("\t!#$%&()*,/:;<=>?@[\\]^_`{|}~"):
        entry.report(
            "delimiter", "delimiter is `tab`, or one mark such as , ; or |; for blanks use list"
        )
    return mark


def _claiming(name: str, record: Record) -> str | None:
    """The field, if any, that has a column or an item which would be called `name`."""
    for match in re.finditer(r"\.|(?:\[\s*\d+\s*\])+$", name):
        if (other := record.by_name.get(name[: match.start()].rstrip())) is None:
            continue
        rest = name[match.end() :]
        if any(case.record.split(rest)[0] in case.record.by_name for case in other.cases):
            return other.name
        if not rest and (other.repeated or other.max_count):
            return other.name
    return None


_PART = re.compile(r"\{\{|\}\}|\{([^{}]*)\}|[^{}]+|.")


def _template_words(entry: Entry, fields: Sequence[Field]) -> tuple[str, ...]:
    """The words before each stored field, and those after the last. A doubled brace is a brace."""
    if "template" not in entry:
        return ()
    template: str = entry.get("template")
    words, names = [""], list[str]()
    for part in _PART.finditer(template):
        if part[1] is not None:
            names.append(part[1])
            words.append("")
        elif part[0] in ("{", "}"):
            entry.report("template", f"a lone {part[0]} must be doubled")
        else:
            words[-1] += part[0][0] if part[0] in ("{{", "}}") else part[0]
    stored = [field.name for field in fields if field.value is None]
    if not template.replace("\t", " ").isprintable() or not template.strip():
        entry.report("template", "a template is one line of visible text")
    elif names != stored:
        wanted = " ".join(f"{{{name}}}" for name in stored) or "none"
        entry.report("template", f"it must name each stored field once, in order: {wanted}")
    elif "" in words[1:-1]:
        name = names[words.index("", 1) - 1]
        message = f"put something between {shown(name)} and the next value"
        entry.report("template", message)
    return tuple(words)

"""Finds a schema by name or path, and loads it into a `Model`."""

from __future__ import annotations

import functools
import os
import re
from collections.abc import Mapping
from pathlib import Path
from types import MappingProxyType
from typing import Any

from bytemap import registry, storage
from bytemap.errors import FileError, SchemaError, shown, suggestion
from bytemap.schema import values
from bytemap.schema.checks import check_names, visible_fields
from bytemap.schema.document import MAX_SIZE, ErrorList, YamlNode, read_document
from bytemap.schema.keys import DETECTION_KEYS, SCHEMA_KEYS
from bytemap.schema.model import Model, Record, Sample
from bytemap.schema.record_reader import RecordReader
from bytemap.schema.values import Entry

PATH_VARIABLE = "BYTEMAP_SCHEMA_PATH"
MAX_IMPORTS = 64

_PACKAGE = Path(__file__).resolve().parents[1]
# A wheel carries the schemas inside the package; a checkout has them at its top.
BUNDLED = next(filter(Path.is_dir, (_PACKAGE / "schemas", _PACKAGE.parents[1] / "schemas")))

_SUFFIXES = (".yaml", ".yml")
_FORMAT_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_-]*")


def bundled_schemas() -> dict[str, Path]:
    """The schemas that ship with bytemap, by name."""
    return {name: BUNDLED / f"{name}.yaml" for name in registry.SCHEMAS}


def user_schemas() -> dict[str, Path]:
    """The schemas in the folders of BYTEMAP_SCHEMA_PATH, by file name. Earlier folders win."""
    found: dict[str, Path] = {}
    for folder in filter(None, os.environ.get(PATH_VARIABLE, "").split(os.pathsep)):
        found = _schemas_in(Path(folder)) | found
    return found


def find_schema(name: storage.FilePath, folder: Path | None = None) -> Path:
    """The file that a name or path means. A path is taken from `folder`, if one is given."""
    known = bundled_schemas() | user_schemas()
    if isinstance(name, str) and name in known:
        return known[name]
    path = Path(folder or "", name)
    if os.path.isfile(path):
        return path
    if not _FORMAT_NAME.fullmatch(text := os.fspath(name)):
        raise SchemaError(
            f"there is no schema file {text}; check the path, or give a name that "
            "`bytemap schema list` shows"
        )
    for candidate in user_schemas().values():
        if _stated_name(candidate) == text:
            return candidate
    raise SchemaError(f"there is no schema named {shown(text)}; {suggestion(text, known)}")


def load_model(
    path: Path,
    opening_only: bool = False,
    text: str | None = None,
    types: Mapping[str, Any] | None = None,
) -> Model:
    """Read and check a schema. A SchemaError lists all its errors.

    With `opening_only`, the model has just the file's first field, which is all that `recognise`
    looks at. With `text`, that is the schema, and `path` only names it in messages. `types` holds
    Constructs by the names that fields use for them.
    """
    errors = ErrorList()
    entry, reader = _Importer(errors, opening_only, types or {}).read(path, text)
    if opening_only and str(entry.get("recognise")) == "false":
        return Model(entry.get("format"), path, {}, {}, None)
    records = {} if opening_only else reader.all_records()
    file = reader.file(1 if opening_only else None)
    if file is None and not records and entry.valid:
        entry.report(None, "a schema needs records and a file")
    model = Model(
        entry.get("format", ""),
        path.resolve() if text is None else None,
        MappingProxyType(records),
        MappingProxyType(reader.code_tables),
        file,
        title=entry.get("title", ""),
        doc=entry.get("doc", "").strip(),
        sources=entry.get("source", ()),
        samples=() if opening_only else _samples(entry, path, file),
        encoding=entry.get("encoding"),
        comments=_comments(entry),
        counts_blank_lines=entry.get("blank_lines") == "records",
        block_size=entry.get("block_size", 1),
        recognise=_recognition(entry, file),
        **_byte_order(entry, file),
    )
    errors.raise_any(str(path))
    return model


class _Importer:
    """Reads a schema and those that it imports, each once."""

    def __init__(self, errors: ErrorList, on_demand: bool, types: Mapping[str, Any]) -> None:
        self._errors, self._on_demand, self._types = errors, on_demand, types
        self._seen: dict[Path, tuple[Entry, RecordReader] | None] = {}

    def read(self, path: Path, text: str | None = None) -> tuple[Entry, RecordReader]:
        self._seen[path.resolve()] = None
        if text is None:
            document = _document(path, self._errors)
        else:
            document = read_document(text.encode(), str(path), self._errors)
        entry = Entry(document, SCHEMA_KEYS, self._errors)
        is_named = _FORMAT_NAME.fullmatch(entry.get("format", ""))
        if not is_named and (entry.valid or "format" in entry):
            entry.report("format", "a schema needs a format: a name of letters, digits, - and _")
        imports = functools.cache(functools.partial(self._imports, entry, path.parent))
        if not self._on_demand:
            imports()
        result = self._seen[path.resolve()] = entry, RecordReader(entry, imports, self._types)
        return result

    def _imports(self, entry: Entry, folder: Path) -> dict[str, RecordReader]:
        nodes = values.items(entry.nodes["import"]) if "import" in entry else []
        found = filter(None, (self._import(node, folder) for node in nodes))
        return {imported.get("format"): reader for imported, reader in found}

    def _import(self, node: YamlNode, folder: Path) -> tuple[Entry, RecordReader] | None:
        beside = folder / f"{node.value}.yaml"
        try:
            path = beside if os.path.isfile(beside) else find_schema(node.value, folder)
        except SchemaError as error:
            self._errors.add(node, str(error))
            return None
        if path.resolve() not in self._seen and len(self._seen) <= MAX_IMPORTS:
            return self.read(path)
        if (known := self._seen.get(path.resolve())) is None:
            self._errors.add(node, f"imports cannot form a circle, or number over {MAX_IMPORTS}")
        return known


def _schemas_in(folder: Path) -> dict[str, Path]:
    files = sorted(folder.glob("*"))
    return {path.stem: path for path in files if path.suffix.lower() in _SUFFIXES}


def _document(path: Path, errors: ErrorList) -> YamlNode:
    return _bundled_document(path) if path.parent == BUNDLED else _read_document(path, errors)


@functools.cache
def _bundled_document(path: Path) -> YamlNode:
    document = _read_document(path, errors := ErrorList())
    errors.raise_any(str(path))
    return document


def _read_document(path: Path, errors: ErrorList) -> YamlNode:
    try:
        return read_document(bytes(storage.read(path)[: MAX_SIZE + 1]), str(path), errors)
    except FileError as error:
        raise SchemaError(str(error)) from error


def _stated_name(path: Path) -> str | None:
    try:
        return Entry(_document(path, ErrorList()), SCHEMA_KEYS, ErrorList()).values.get("format")
    except SchemaError:
        return None


def _samples(entry: Entry, path: Path, file: Record | None) -> tuple[Sample, ...]:
    visible = {"byte_order": (), **visible_fields(file.fields if file else ())}
    samples = []
    for name, listed in entry.get("samples", {}).items():
        nodes = values.items(listed) if listed.value else []
        holds = [(entry.attempt(values.expression, node), node) for node in nodes]
        for expression, node in holds:
            if expression is not None:
                check_names(expression, visible, node, entry.errors)
        samples.append(Sample(path.resolve().parent / name, tuple(each for each, _ in holds)))
    return tuple(samples)


def _comments(entry: Entry) -> tuple[str, ...]:
    marks: tuple[str, ...] = entry.get("comments", ())
    if not all(mark.strip() and mark.isascii() and mark.isprintable() for mark in marks):
        entry.report("comments", "a comment starts with visible ASCII characters; put # in quotes")
    return marks


def _recognition(entry: Entry, file: Record | None) -> Any:
    if "recognise" in entry and file is not None:
        visible = {"byte_order": (), **visible_fields(file.fields[:1])}
        node, later = entry.nodes["recognise"], visible_fields(file.fields)
        check_names(entry.get("recognise"), visible, node, entry.errors, later)
    return entry.get("recognise")


def _byte_order(entry: Entry, file: Record | None) -> dict[str, Any]:
    node = entry.get("byte_order")
    if node is None:
        return {}
    if isinstance(node.value, str):
        return {"byte_order": entry.attempt(DETECTION_KEYS["default"].kind.read, node)}
    detection = Entry(node, DETECTION_KEYS, entry.errors)
    path = tuple(detection.get("from", "").split("."))
    fields = list(file.fields) if file else []
    for depth, name in enumerate(path):
        if depth:
            records = [case.record for field in fields for case in field.cases]
            fields = [field for record in records for field in record.fields]
        known = dict.fromkeys(field.name for field in fields)
        if not (fields := [field for field in fields if field.name == name]):
            message = f"from needs a field, not {shown(name)}; {suggestion(name, known)}"
            detection.report("from", message)
            break
    for field in fields:
        stored = field.storage
        tests = (field.expect, stored.const, stored.min, stored.max, stored.marks) if stored else ()
        if all(test is None for test in tests):
            detection.report("from", f"{field.name!r} needs a const, min, max, marks or expect")
    return {"byte_order": detection.get("default", "little"), "order_field": path}

"""A schema's YAML as plain text with positions, and the list of its errors.

YAML's own typing is never used, since it turns `NO` into false and `010` into 8. Every scalar
stays text until the key that holds it says what it is.
"""

from __future__ import annotations

import codecs
from dataclasses import dataclass
from typing import Any

import yaml

from bytemap.errors import SchemaError, SchemaFault, amount

MAX_SIZE = 1 << 20
MAX_NESTING = 20

_LIKELY_CAUSES = {
    "\t": "YAML does not indent with tabs",
    "\xa0": "there is a no-break space here, where YAML needs a plain one",
    "```": "the fence of a Markdown block was copied with it",
}
_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)


@dataclass(slots=True, eq=False)
class YamlNode:
    """Text, a list of nodes, or a mapping from text to nodes. Line and column count from 1."""

    value: Any
    file: str
    line: int
    column: int
    key: YamlNode | None = None
    """The key that this node is the value of."""


class ErrorList:
    """Collects errors, so that one load reports them all."""

    def __init__(self) -> None:
        self._found: set[SchemaFault] = set()
        self.reports = 0

    def add(self, node: YamlNode, message: str) -> None:
        self._found.add(SchemaFault(node.file, node.line, node.column, message))
        self.reports += 1

    def raise_any(self, name: str) -> None:
        if count := len(self._found):
            raise SchemaError(f"{name} has {amount(count, 'error')}:", sorted(self._found))


def read_document(data: bytes, file: str, errors: ErrorList) -> YamlNode:
    """Parse YAML. An error that leaves nothing to check is raised at once."""
    start = YamlNode("", file, 1, 1)
    try:
        if len(data) > MAX_SIZE:
            raise yaml.YAMLError(f"a schema has at most {MAX_SIZE} bytes")
        text = _decoded(data)
        if (document := _compose(text, file, errors)) is not None:
            return document
        errors.add(start, "the file holds no schema; begin with a line such as `format: stars`")
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        place = YamlNode("", file, mark.line + 1, mark.column + 1) if mark else start
        near = "".join(text.splitlines()[max(place.line - 2, 0) : place.line])
        problem = " ".join(filter(None, [error.problem, error.context]))
        cause = next((hint for sign, hint in _LIKELY_CAUSES.items() if sign in near), None)
        advice = "check the brackets, quotes and indentation of this line and the one before"
        errors.add(place, f"not valid YAML: {cause or f'{problem}; {advice}'}")
    except UnicodeDecodeError as error:
        place = YamlNode("", file, data.count(b"\n", 0, error.start) + 1, 1)
        errors.add(place, "the text is neither UTF-8 nor UTF-16; save it as UTF-8")
    except yaml.reader.ReaderError as error:
        problem = str(error).splitlines()[0]
        advice = "check that this is the schema and not the data file, or remove the character"
        errors.add(start, f"not valid YAML: {problem}; {advice}")
    except yaml.YAMLError as error:
        errors.add(start, f"not valid YAML: {str(error).splitlines()[0]}")
    errors.raise_any(file)
    return start


def _decoded(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = data.decode("utf-16")
    elif b"\0" in data[:2]:
        text = data.decode("utf-16-le" if data[0] else "utf-16-be")
    else:
        text = data.decode("utf-8-sig")
    return text.rstrip("\x1a")


def _compose(text: str, file: str, errors: ErrorList) -> YamlNode | None:
    """Build nodes from events. No recursion, so that no nesting can overflow the stack."""
    documents = YamlNode([], file, 1, 1)
    open_nodes = [documents]
    keys: list[YamlNode | None] = [None]
    for event in yaml.parse(text, Loader=_LOADER):
        mark: Any = event.start_mark
        if isinstance(event, yaml.ScalarEvent):
            node = YamlNode(event.value, file, mark.line + 1, mark.column + 1)
            keys[-1] = _attach(node, open_nodes[-1], keys[-1], errors)
        elif isinstance(event, yaml.CollectionEndEvent):
            del open_nodes[-1], keys[-1]
        elif isinstance(event, yaml.CollectionStartEvent):
            if len(open_nodes) > MAX_NESTING:
                raise yaml.MarkedYAMLError(None, None, f"nested more than {MAX_NESTING} deep", mark)
            is_mapping = isinstance(event, yaml.MappingStartEvent)
            node = YamlNode({} if is_mapping else [], file, mark.line + 1, mark.column + 1)
            keys[-1] = _attach(node, open_nodes[-1], keys[-1], errors)
            open_nodes.append(node)
            keys.append(None)
        elif isinstance(event, yaml.AliasEvent):
            raise yaml.MarkedYAMLError(None, None, "share fields with include or like, not *", mark)
    written: list[YamlNode] = [node for node in documents.value if node.value]
    for extra in written[1:]:
        errors.add(extra, "a file holds one schema")
    return written[0] if written else None


def _attach(
    node: YamlNode, parent: YamlNode, key: YamlNode | None, errors: ErrorList
) -> YamlNode | None:
    """Add a node to its parent. Returns the key that now waits for its value, if any."""
    if isinstance(parent.value, list):
        parent.value.append(node)
    elif key is None:
        return node
    elif not isinstance(key.value, str):
        errors.add(key, "a key must be plain text")
    elif key.value in parent.value:
        first = parent.value[key.value].key.line
        errors.add(key, f"duplicate key {key.value!r}; the first is on line {first}")
    else:
        node.key = key
        parent.value[key.value] = node
    return None

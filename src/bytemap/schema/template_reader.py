"""A record's `template` to the fixed words around its values."""

from __future__ import annotations

import re
from collections.abc import Sequence

from bytemap.errors import shown
from bytemap.schema.entry import Entry
from bytemap.schema.model import Field

_PART = re.compile(r"\{\{|\}\}|\{([^{}]*)\}|[^{}]+|.")


def template_words(entry: Entry, fields: Sequence[Field]) -> tuple[str, ...]:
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
        entry.report("template", f"something must stand between {shown(name)} and the next value")
    return tuple(words)

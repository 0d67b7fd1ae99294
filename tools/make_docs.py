"""Writes the generated parts of the manual: the tables of the language, and a page a schema."""

import re
from pathlib import Path

from bytemap.engine.schema import bundled_schema
from bytemap.fields.types import FAMILIES
from bytemap.io.schema_page import markdown_table, schema_page
from bytemap.schema import keys
from bytemap.schema.loader import bundled_schemas
from bytemap.schema.operations import FUNCTIONS

DOCS = Path(__file__).resolve().parents[1] / "docs"
GENERATED = re.compile(r"(<!-- table: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)
NOTICE = "<!-- Made by tools/make_docs.py from schemas/{}.yaml. -->\n"


def key_table(table):
    rows = (
        [f"`{name}`", key.kind.label, ", ".join(key.media), key.doc] for name, key in table.items()
    )
    return markdown_table(["Key", "Value", "Only in", "Meaning"], rows)


def type_table():
    def media(family):
        fixed = "binary, line" if family.textual else "binary"
        return f"{fixed}, list, template, delimiter" if family.make_token else fixed

    rows = [[f"`{family.names}`", media(family), family.doc] for family in FAMILIES]
    skip = [
        "`X, Xw, wX`",
        "binary, line",
        "Columns or bytes that hold no value. They are kept as a gap.",
    ]
    return markdown_table(["Type", "Appears in", "Meaning"], [*rows, skip])


def tables():
    return {
        "schema": key_table(keys.SCHEMA_KEYS),
        "detection": key_table(keys.DETECTION_KEYS),
        "record": key_table(keys.RECORD_KEYS),
        "field": key_table(keys.FIELD_KEYS),
        "types": type_table(),
        "functions": markdown_table(
            ["Function", "Gives"], ([f"`{name}`", each.doc] for name, each in FUNCTIONS.items())
        ),
    }


def pages():
    """Each page that is wholly or partly generated, with the text that it should have."""
    language, filled = DOCS / "language.md", tables()
    yield (
        language,
        GENERATED.sub(lambda m: f"{m[1]}{filled[m[2]]}\n{m[3]}", language.read_text("utf-8")),
    )
    for name in bundled_schemas():
        yield (
            DOCS / "formats" / f"{name}.md",
            NOTICE.format(name) + schema_page(bundled_schema(name).model),
        )


if __name__ == "__main__":
    for path, text in pages():
        path.write_text(text, "utf-8")

"""`bytemap schema`."""

from __future__ import annotations

import json
from pathlib import Path

import click

from bytemap.engine.schema import load_schema
from bytemap.errors import RequestError, SchemaError
from bytemap.io.schema_page import schema_page
from bytemap.schema.json_schema import json_schema
from bytemap.schema.loader import bundled_schemas, user_schemas
from bytemap.toolkits import options, output


@click.group("schema")
def command() -> None:
    """List, check, import and document schemas."""


@command.command("list")
def list_schemas() -> None:
    """List the bundled schemas, and those in BYTEMAP_SCHEMA_PATH."""
    rows = []
    for name, path in (bundled_schemas() | user_schemas()).items():
        try:
            schema = load_schema(path)
            rows.append([name, schema.title, "bundled" if schema.is_bundled else path])
        except SchemaError:
            rows.append([name, "(has errors: run bytemap schema check)", path])
    output.say_table(["name", "title", "from"], rows)


@command.command("check")
@click.argument("names", metavar="[NAME_OR_PATH]...", nargs=-1)
@output.unfinished_if_cut()
def check(names: tuple[str, ...]) -> None:
    """List every error of these schemas, or of all that are known."""
    all_valid = True
    for name in names or bundled_schemas() | user_schemas():
        try:
            load_schema(name)
            output.say(f"{name}: ok")
        except SchemaError as error:
            output.complain(f"error: {error}")
            all_valid = False
    if not all_valid:
        raise click.exceptions.Exit(1)


@command.command("doc")
@click.argument("name", metavar="NAME_OR_PATH")
def doc(name: str) -> None:
    """Write a schema's reference page, as Markdown."""
    output.say(schema_page(load_schema(name).model).rstrip())


@command.command("import")
@click.argument("label", type=options.PATH)
@click.option("--object", "name", metavar="NAME", help="Only this table or array.")
def import_label(label: Path, name: str | None) -> None:
    """Write the layout in a PDS3, PDS4 or CDS label as a YAML schema."""
    from bytemap.files.opening import open_file
    from bytemap.formats.product.product import Product

    with open_file(label) as product:
        if not isinstance(product, Product):
            raise RequestError(f"{label} is a {product.schema.name} file, and has no label")
        output.say(product.schema_of(name).to_yaml().rstrip())


@command.command("json-schema")
def write_json_schema() -> None:
    """Write the JSON Schema of the language, for editors."""
    output.say(json.dumps(json_schema(), indent=1))

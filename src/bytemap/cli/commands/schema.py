"""`bytemap schema`."""

from __future__ import annotations

import json

import click

from bytemap.engine.schema import load_schema
from bytemap.errors import SchemaError
from bytemap.io.schema_page import schema_page
from bytemap.schema.json_schema import json_schema
from bytemap.schema.loader import bundled_schemas, user_schemas
from bytemap.toolkits import output


@click.group("schema")
def command() -> None:
    """List, check and document schemas."""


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


@command.command("json-schema")
def write_json_schema() -> None:
    """Write the JSON Schema of the language, for editors."""
    output.say(json.dumps(json_schema(), indent=1))

"""Arguments and options that several commands share."""

from __future__ import annotations

from pathlib import Path

import click

PATH = click.Path(path_type=Path, readable=False)

file_argument = click.argument("file", type=PATH)
schema_option = click.option(
    "--schema", metavar="NAME_OR_PATH", help="The format, if it is not recognised."
)
lenient_option = click.option(
    "--lenient", is_flag=True, help="Read what can be read, and list what was lost."
)
force_option = click.option("--force", is_flag=True, help="Replace a file that exists.")
byte_order_option = click.option(
    "--byte-order", type=click.Choice(["big", "little"]), help="Write in this order."
)
json_option = click.option("--json", "as_json", is_flag=True, help="Write JSON.")

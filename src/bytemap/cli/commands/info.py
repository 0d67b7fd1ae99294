"""`bytemap info`."""

from __future__ import annotations

from pathlib import Path

import click

from bytemap.files.opening import open_file
from bytemap.toolkits import options, output
from bytemap.toolkits.summary import summary


@click.command("info")
@options.file_argument
@options.schema_option
@options.json_option
@options.lenient_option
def command(file: Path, schema: str | None, as_json: bool, lenient: bool) -> None:
    """Say what a file is, and summarise it."""
    with open_file(file, schema, lenient=lenient) as opened:
        (output.say_json if as_json else output.say_summary)(summary(opened))
        output.report_losses(opened.faults)

"""`bytemap plot`."""

from __future__ import annotations

from pathlib import Path

import click

from bytemap.files.opening import open_file
from bytemap.toolkits import options, output
from bytemap.toolkits.plot import save_plot


@click.command("plot")
@options.file_argument
@click.option("-o", "--output", "target", type=options.PATH, help="By default ./FILE.png.")
@options.schema_option
@options.force_option
@options.lenient_option
def command(
    file: Path, target: Path | None, schema: str | None, force: bool, lenient: bool
) -> None:
    """Draw a picture of a file."""
    target = target or Path(f"{file.resolve().name}.png")
    with open_file(file, schema, lenient=lenient) as opened:
        save_plot(opened, target, force)
        output.report_losses(opened.faults)
    output.say(str(target))

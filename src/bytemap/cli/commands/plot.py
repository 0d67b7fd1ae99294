"""`bytemap plot`."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

from bytemap.files.opening import open_file
from bytemap.toolkits import options, output
from bytemap.toolkits.plot import save_plot


@click.command("plot")
@options.file_argument
@click.option("-o", "--output", "target", type=options.PATH, help="By default ./FILE.png.")
@click.option("--object", "--record", "record", metavar="NAME", help="Labels: a table or array.")
@click.option("--band", type=int, help="Images: a band number. Default: the first.")
@click.option("--quantity", "--to", metavar="NAME", help="Images: such as temperature or albedo.")
@click.option("--range", type=float, nargs=2, metavar="LOW HIGH", help="Images: the colour scale.")
@click.option(
    "--cmap", "--colour-map", "--colormap", metavar="NAME", help="Images: a matplotlib colour map."
)
@click.option("--date", "--time", metavar="UTC", help="TOSS: of moving targets. Default: today.")
@click.option(
    "--coastlines/--no-coastlines", default=None, help="Default: if the extra maps is installed."
)
@click.option(
    "--kernel",
    "kernels",
    multiple=True,
    type=options.PATH,
    help="SPICE: for a CK's clock, or names.",
)
@options.schema_option
@options.force_option
@options.lenient_option
def command(
    file: Path, target: Path | None, schema: str | None, force: bool, lenient: bool, **choices: Any
) -> None:
    """Draw a picture of a file."""
    choices["kernels"] = list(choices["kernels"]) or None
    target = target or Path(f"{file.resolve().name}.png")
    with open_file(file, schema, lenient=lenient) as opened:
        save_plot(opened, target, force, **choices)
        output.report_losses(opened.faults)
    output.say(str(target))

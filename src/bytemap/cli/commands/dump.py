"""`bytemap dump`."""

from __future__ import annotations

import re
from pathlib import Path

import click

from bytemap.errors import RequestError
from bytemap.files.listing import Listing, Selection
from bytemap.files.opening import open_file
from bytemap.toolkits import options, output

_RANGE = re.compile(r"([1-9]\d*)(?:([-:])([1-9]\d*)?)?")


def _range(
    context: click.Context, option: click.Parameter, text: str | None
) -> tuple[int, int | None]:
    if text is None:
        return 1, None
    match = _RANGE.fullmatch(text)
    if match is None or int(match[1]) > int(match[3] or match[1]):
        raise click.BadParameter("give N, N-M or N-, counting from 1")
    return int(match[1]), int(match[3]) if match[3] else None if match[2] else int(match[1])


@click.command("dump")
@options.file_argument
@options.schema_option
@click.option("--hex", "with_bytes", is_flag=True, help="Set each field's bytes beside it.")
@click.option(
    "--path",
    default="",
    metavar="PATH",
    help="Only this part: header, stars[3], stars.NO. Indices count from 0.",
)
@click.option(
    "--records",
    metavar="N-M",
    callback=_range,
    help="Only these records of a run, counting from 1.",
)
@click.option("--full", is_flag=True, help="Do not shorten long arrays, text and bytes.")
@options.lenient_option
def command(
    file: Path,
    schema: str | None,
    with_bytes: bool,
    path: str,
    records: tuple[int, int | None],
    full: bool,
    lenient: bool,
) -> None:
    """List a file's fields and values, up to the first fault."""
    with open_file(file, schema, lenient=lenient) as opened:
        selection = Selection.parse(opened.schema.program.file, path, *records)
        listing = Listing(output.say, selection, with_bytes, full)
        opened.read(lossless=False, trace=listing)
        output.report_losses(opened.faults)
    if not listing.lines and selection != Selection():
        raise RequestError(f"{file} has nothing at that path or in that range")

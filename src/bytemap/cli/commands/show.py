"""`bytemap info` and `bytemap dump`."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

import click

from bytemap.errors import RequestError
from bytemap.files.opening import open_file
from bytemap.toolkits import options, output
from bytemap.toolkits.summary import summary

_RANGE = re.compile(r"([1-9]\d*)(?:([-:])([1-9]\d*)?)?")


def _range(context: object, option: object, text: str | None) -> tuple[int, int | None]:
    if text is None:
        return 1, None
    match = _RANGE.fullmatch(text)
    if match is None or int(match[1]) > int(match[3] or match[1]):
        raise click.BadParameter("give N, N-M or N-, counting from 1")
    return int(match[1]), int(match[3]) if match[3] else None if match[2] else int(match[1])


@click.command("dump")
@options.file_argument
@options.schema_option
@click.option("--hex", "with_bytes", is_flag=True, help="Show each field's bytes beside it.")
@click.option("--path", default="", help="Only this part: header, stars.NO, stars[0] (the first).")
@click.option("--records", metavar="N-M", callback=_range, help="Only these records, from 1.")
@click.option("--object", "record", metavar="NAME", help="Only this table or array of a label.")
@click.option("--full", is_flag=True, help="Do not shorten long arrays, text and bytes.")
@options.lenient_option
def dump(file: Path, path: str, records: tuple[int, int | None], **flags: Any) -> None:
    """List a file's fields and values, up to the first error."""
    from bytemap.files.listing import Listing, Selection

    with open_file(file, flags["schema"], lenient=flags["lenient"]) as opened:
        parts, lines = opened._data_files(flags["record"]), 0
        if flags["record"] and parts == [opened]:
            raise RequestError(f"--object applies to a label only; choose in {file} with --path")
        named = (
            each for each in parts if any(map(path.startswith, each.schema.program.file.by_name))
        )
        for part in list(named) or parts:
            if len(parts) > 1:
                output.say(f"{part.name}:")
            selection = Selection.parse(part.schema.program.file, path, *records)
            listing = Listing(output.say, selection, flags["with_bytes"], flags["full"])
            part.read(lossless=False, trace=listing)
            output.report_losses(part.faults)
            lines += listing.lines
    if not lines and selection != Selection():
        raise RequestError(
            f"{file} has nothing at that path or in that range; --records counts from 1 and "
            "an index in --path from 0, and `bytemap info` shows how many records there are"
        )


@click.command("info")
@options.file_argument
@options.schema_option
@options.json_option
@options.lenient_option
def info(file: Path, schema: str | None, as_json: bool, lenient: bool) -> None:
    """Say what a file is, and summarise it."""
    with open_file(file, schema, lenient=lenient) as opened:
        (output.say_json if as_json else output.say_summary)(summary(opened))
        output.report_losses(opened.faults)

"""`bytemap area`."""

from __future__ import annotations

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from bytemap import registry, storage
from bytemap.compute import imagery
from bytemap.files.opening import open_file
from bytemap.formats.area.file import Area, as_area
from bytemap.toolkits import options, output

_SPAN = "START:STOP[:STEP]"


def _span(text: str) -> slice:
    if not re.fullmatch(r"( *([-+]?\d{1,20})? *:){1,2} *([-+]?\d{1,20})? *", text):
        raise click.BadParameter(f"{text!r} is not like 100:200, 100: or 100:200:2")
    return slice(*(int(part) if part.strip() else None for part in text.split(":")))


def _numbers(text: str) -> list[int]:
    try:
        return [int(part) for part in text.split(",")]
    except ValueError:
        raise click.BadParameter(f"{text!r} is not like 4 or 2,4") from None


_bands_option = click.option(
    "--bands", "--band", type=_numbers, metavar="N[,N...]", help="Band numbers."
)
_box_option = click.option(
    "--box", type=float, nargs=4, metavar="SOUTH NORTH WEST EAST", help="Degrees north and east."
)


@click.group("area")
def command() -> None:
    """Probe, cut and remap McIDAS AREA images."""


@command.command("probe")
@options.file_argument
@click.option("--lat", "--latitude", "latitude", type=float, help="Degrees north.")
@click.option("--lon", "--longitude", "longitude", type=float, help="Degrees east.")
@click.option("--line", type=int, help="A line of the area, from 0.")
@click.option("--element", type=int, help="An element of the area, from 0.")
@click.option("--band", type=int, help="A band number; all bands if not given.")
@options.schema_option
@options.json_option
def probe(file: Path, schema: str | None, as_json: bool, band: int | None, **where: Any) -> None:
    """Show a pixel's place and values. Give --lat and --lon, or --line and --element."""
    given = {name for name, value in where.items() if value is not None}
    if given not in ({"latitude", "longitude"}, {"line", "element"}):
        raise click.UsageError("Give --lat and --lon, or --line and --element.")
    with open_file(file, schema) as area:
        found = imagery.probe(as_area(area), band=band, **where)
    (output.say_json if as_json else output.say_summary)(found)


@command.command("subset")
@options.file_argument
@click.argument("target", type=options.PATH)
@click.option("--lines", type=_span, metavar=_SPAN, help="Area lines from 0, without STOP.")
@click.option("--elements", type=_span, metavar=_SPAN, help="Area elements from 0, without STOP.")
@_bands_option
@_box_option
@click.option("--step", type=click.IntRange(1), default=1, help="Keep every nth line and element.")
@options.byte_order_option
@options.schema_option
@options.force_option
@options.lenient_option
def subset(**given: Any) -> None:
    """Write a part of an area to TARGET, with its navigation still right."""
    _write(imagery.subset, **given)


@command.command("remap")
@options.file_argument
@click.argument("target", type=options.PATH)
@_box_option
@click.option("--resolution", type=float, metavar="DEGREES", help="By default skips no pixel.")
@_bands_option
@options.byte_order_option
@options.schema_option
@options.force_option
@options.lenient_option
def remap(**given: Any) -> None:
    """Write an area on a regular latitude-longitude grid to TARGET, by nearest pixel."""
    _write(imagery.remap, **given)


def _write(
    make: Callable[..., Area],
    file: Path,
    target: Path,
    byte_order: str | None,
    schema: str | None,
    force: bool,
    lenient: bool,
    **arguments: Any,
) -> None:
    for form in ("netcdf", "png"):
        if target.suffix.lower() in registry.FORMS[form].suffixes:
            raise click.UsageError(
                f"TARGET is an area. Write it under another name, then `bytemap convert` that to "
                f"{target}."
            )
    storage.require_writable(target, force)
    with open_file(file, schema, lenient=lenient) as area:
        make(area, **arguments).save(target, byte_order=byte_order, overwrite=force)
        output.report_losses(area.faults)

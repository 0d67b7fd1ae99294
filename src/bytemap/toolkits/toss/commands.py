"""`bytemap toss`."""

from __future__ import annotations

import dataclasses
import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from bytemap.engine.schema import bundled_schema
from bytemap.errors import RequestError
from bytemap.files.opening import open_file
from bytemap.formats.toss.catalogue import Catalogue
from bytemap.formats.toss.target import Target
from bytemap.tables.table import Table
from bytemap.toolkits import options, output

if TYPE_CHECKING:
    from bytemap.compute.targets.scene import Observer

_FRAME = click.Choice(["M50", "MDT", "TOD", "J2000"], case_sensitive=False)
_SIX = (float,) * 6

_catalogue_argument = click.argument("file", metavar="CATALOGUE", type=options.PATH)
_keys_argument = click.argument("keys", metavar="[ID_OR_NAME]...", nargs=-1)
# A name such as -SUN or -moon is no option, so these commands have no one-letter options.
_DASHED_NAMES = {"ignore_unknown_options": True}


def _units(_: click.Context, __: click.Parameter, texts: tuple[str, ...]) -> dict[int, Any]:
    units: dict[int, Any] = {}
    for text in texts:
        if (match := re.fullmatch(r"([0-9]{1,9})(?::([^=]+))?=(.+)", text)) is None:
            raise click.BadParameter(f"{text!r} is not like 24=orbit.bsp or 24:-77=orbit.bsp")
        units[int(match[1])] = (match[3], match[2]) if match[2] else match[3]
    return units


@click.group("toss")
def command() -> None:
    """List and locate the targets of a TOSS catalogue."""


@command.command("list", context_settings=_DASHED_NAMES)
@_catalogue_argument
@_keys_argument
@options.json_option
@options.lenient_option
def list_targets(file: Path, keys: tuple[str, ...], as_json: bool, lenient: bool) -> None:
    """List targets, with their values by name. Angles are degrees and lengths km."""
    catalogue = _opened(file, keys, lenient)
    targets = catalogue.select(keys) if keys else catalogue.targets
    if as_json:
        output.say_json([dataclasses.asdict(each) | {"values": each.values} for each in targets])
    else:
        rows = ([each.id, each.name, each.type_name, _spelled(each)] for each in targets)
        output.say_table(["id", "name", "type", "values / remark"], rows)
    output.report_losses(catalogue.faults)


@command.command("locate", context_settings=_DASHED_NAMES)
@_catalogue_argument
@_keys_argument
@click.option("--time", "times", metavar="TIME", multiple=True, help="UTC; may be repeated.")
@click.option("--start", metavar="TIME", help="The first of a range of times.")
@click.option("--stop", metavar="TIME", help="The end of the range.")
@click.option("--step", metavar="LENGTH", default="1h", help="As 90s, 15m, 2h or 1d. Default: 1h.")
@click.option("--frame", type=_FRAME, default="M50", help="Of the results. Default: M50.")
@click.option(
    "--origin",
    type=click.Choice(["earth", "observer"]),
    default="earth",
    help="Of positions. Default: earth.",
)
@click.option(
    "--orbit",
    type=(str, *_SIX),
    metavar="EPOCH A E I NODE ARGUMENT M",
    help="The observer's elements, in km and degrees.",
)
@click.option(
    "--state",
    type=(str, *_SIX),
    metavar="EPOCH X Y Z VX VY VZ",
    help="The observer's state, in km and km/s.",
)
@click.option("--orbit-frame", type=_FRAME, default="M50", help="Of those two. Default: M50.")
@click.option("--observer", metavar="BODY", help="The observer, as a body of the SPKs.")
@click.option("--from-target", metavar="ID_OR_NAME", help="The observer, as a satellite target.")
@click.option("--spk", "kernels", type=options.PATH, multiple=True, help="May be repeated.")
@click.option(
    "--unit",
    "units",
    metavar="N[:BODY]=SPK",
    multiple=True,
    callback=_units,
    help="The ephemeris file of a unit number.",
)
@click.option("--output", "target", type=options.PATH, help="A .csv, .jsonl or .parquet.")
@options.json_option
@options.force_option
@options.lenient_option
def locate(file: Path, keys: tuple[str, ...], **given: Any) -> None:
    """Give targets' positions or directions at a time, or over a range of times.

    With no id or name, every target is tried, and those that have no place are named.
    """
    from bytemap.compute.targets import listing
    from bytemap.compute.targets.scene import Scene

    ends = [given[name] for name in ("start", "stop") if given[name]]
    if len(ends) != (0 if given["times"] else 2):
        raise click.UsageError("Give --time, or --start and --stop.")
    catalogue = _opened(file, keys, given["lenient"])
    times = given["times"] or listing.times_between(given["start"], given["stop"], given["step"])
    table = listing.location_table(
        Scene(times, _observer(catalogue, given), given["kernels"], given["units"]),
        catalogue.select(keys) if keys else catalogue.targets,
        given["frame"],
        given["origin"],
        on_failure=None if keys else lambda error: output.complain(f"skipped: {error}"),
    )
    _deliver(table, given["target"], given["as_json"], given["force"])
    output.report_losses(catalogue.faults)


def _opened(file: Path, keys: tuple[str, ...], lenient: bool) -> Catalogue:
    for key in keys:
        if key.startswith("--"):
            raise click.NoSuchOption(key)
    catalogue: Catalogue = open_file(file, bundled_schema("toss"), lenient=lenient)
    return catalogue


def _observer(catalogue: Catalogue, given: dict[str, Any]) -> Observer | None:
    from bytemap.compute.targets import Orbit

    if sum(bool(given[name]) for name in ("orbit", "state", "observer", "from_target")) > 1:
        raise click.UsageError("Give one of --orbit, --state, --observer and --from-target.")
    if stated := given["orbit"] or given["state"]:
        make = Orbit.from_elements if given["orbit"] else Orbit.from_state
        return make(stated[0], stated[1:], given["orbit_frame"])
    if given["from_target"]:
        first, *others = catalogue.select([given["from_target"]])
        if others:
            raise RequestError(f"several targets are named {first.name}; give the observer's id")
        return first
    body: str | None = given["observer"]
    return body


def _spelled(target: Target) -> str:
    named = target.values | ({"extra": target.extra} if target.extra else {})
    words = [
        f"{name}={round(value, 7) if isinstance(value, float) else value}"
        for name, value in named.items()
    ]
    return " ".join([*words, "/", target.remark] if target.remark else words)


def _deliver(table: Table, target: Path | None, as_json: bool, force: bool) -> None:
    from bytemap.compute.targets.listing import rounded_rows, rows_of
    from bytemap.io.tabular import write_tables

    if target is not None:
        write_tables([table], target, force)
    elif as_json:
        output.say_json(list(rows_of(table)))
    else:
        output.say_table(table.columns, rounded_rows(table))

"""`bytemap toss`."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
import numpy as np

from bytemap.engine.schema import bundled_schema
from bytemap.errors import RequestError
from bytemap.fields.codec import Array
from bytemap.files.opening import open_file
from bytemap.formats.toss.catalogue import Catalogue
from bytemap.formats.toss.target import Target
from bytemap.io.tabular import write_tables
from bytemap.tables.table import ColumnInfo, Table
from bytemap.toolkits import options, output

if TYPE_CHECKING:
    from bytemap.compute.targets.location import Observer, Scene

_FRAME = click.Choice(["M50", "MDT", "TOD", "J2000"], case_sensitive=False)
_SIX = (float,) * 6

_catalogue_argument = click.argument("file", metavar="CATALOGUE", type=options.PATH)
_keys_argument = click.argument("keys", metavar="[ID_OR_NAME]...", nargs=-1)
# A name such as -SUN or -moon is no option, so these commands have no one-letter options.
_DASHED_NAMES = {"ignore_unknown_options": True}

MOST_ROWS = 2_000_000

_INFO = {
    "time": ColumnInfo(doc="UTC"),
    "kind": ColumnInfo(doc="A position has x, y and z in km; a direction has length 1"),
    "right_ascension": ColumnInfo("deg"),
    "declination": ColumnInfo("deg"),
    "distance": ColumnInfo("km"),
}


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
        rows = ([each.id, each.name, each.type_name, _as_text(each)] for each in targets)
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
    from bytemap.compute.targets.location import Scene

    ends = [given[name] for name in ("start", "stop") if given[name]]
    if len(ends) != (0 if given["times"] else 2):
        raise click.UsageError("Give --time, or --start and --stop.")
    catalogue = _opened(file, keys, given["lenient"])
    times = given["times"] or _times_between(given["start"], given["stop"], given["step"])
    scene = Scene(times, _observer(catalogue, given), given["kernels"], given["units"])
    targets = catalogue.select(keys) if keys else catalogue.targets
    table = _location_table(scene, targets, given["frame"], given["origin"], skip=not keys)
    if given["target"] is not None:
        write_tables([table], given["target"], given["force"])
    elif given["as_json"]:
        output.say_json(list(_rows(table)))
    else:
        output.say_table(table.columns, map(_rounded, _rows(table)))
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


def _as_text(target: Target) -> str:
    named = target.values | ({"extra": target.extra} if target.extra else {})
    words = [
        f"{name}={round(value, 7) if isinstance(value, float) else value}"
        for name, value in named.items()
    ]
    return " ".join([*words, "/", target.remark] if target.remark else words)


def _times_between(start: str, stop: str, step: str) -> Array:
    """ET from `start` up to and including `stop`, at a step such as `10m`."""
    from bytemap.compute.time.leap_seconds import built_in
    from bytemap.compute.time.ranges import seconds_in, time_range

    pieces = []
    for piece in time_range(start, stop, seconds_in(step), built_in()):
        pieces.append(piece)
        _limit(sum(map(len, pieces)))
    return np.concatenate(pieces)


def _limit(rows: int) -> None:
    if rows > MOST_ROWS:
        raise RequestError(f"that is more than {MOST_ROWS:,} rows; take fewer targets or times")


def _location_table(
    scene: Scene, targets: Sequence[Target], frame: str, origin: str, skip: bool
) -> Table:
    """A row for each target and time. With `skip`, a target that has no place is no error."""
    from bytemap.compute.targets.location import locate_in
    from bytemap.compute.time import utc_datetime

    _limit(len(targets) * scene.et.size)
    times, parts = np.ravel(utc_datetime(scene.et)), []
    for target in targets:
        try:
            found = locate_in(scene, target, frame, origin)
        except RequestError as error:
            if not skip:
                raise
            output.complain(f"skipped: {error}")
            continue
        row: dict[str, Any] = {"id": target.id, "name": target.name, "time": times}
        row |= {"kind": found.kind, "frame": found.frame}
        row |= dict(zip("xyz", found.vectors.T, strict=True))
        row |= {
            name: getattr(found, name) for name in ("right_ascension", "declination", "distance")
        }
        parts.append({name: np.broadcast_to(each, times.shape) for name, each in row.items()})
    if not parts:
        raise RequestError("no target could be located")
    return Table({name: np.concatenate([part[name] for part in parts]) for name in parts[0]}, _INFO)


def _rows(table: Table) -> Iterator[dict[str, Any]]:
    """A table of locations as plain data, with None for NaN."""
    seconds = table["time"].astype("datetime64[s]")
    times = seconds if (seconds == table["time"]).all() else table["time"]
    columns = dict(table.items()) | {"time": np.datetime_as_string(times)}
    for row in zip(*(column.tolist() for column in columns.values()), strict=True):
        yield {
            name: None if value != value else value
            for name, value in zip(columns, row, strict=True)
        }


def _rounded(row: dict[str, Any]) -> list[Any]:
    """A row for people: km to the metre, and angles and directions to a few milliarcseconds."""
    decimals = dict.fromkeys(("x", "y", "z", "distance"), 3 if row["kind"] == "position" else 8)
    return [
        f"{value:z.{decimals.get(name, 6)}f}" if isinstance(value, float) else value
        for name, value in row.items()
    ]

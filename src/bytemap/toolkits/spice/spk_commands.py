"""`bytemap spk`."""

from __future__ import annotations

import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click
import numpy as np

from bytemap.compute import ephemeris
from bytemap.compute.ephemeris import Ephemeris
from bytemap.errors import RequestError, amount
from bytemap.fields.binary import ByteOrder
from bytemap.fields.codec import Array
from bytemap.formats.daf.file import DafFile, open_daf
from bytemap.formats.daf.segments import Segment
from bytemap.io.convert import form_named
from bytemap.toolkits import options, output
from bytemap.toolkits.spice import tables

_BODY = "NAME_OR_ID"
_STATE = ("x", "y", "z", "vx", "vy", "vz")
_VERBS = {"transit": "in transit across", "occulted": "occulted by"}

_target_option = click.option("--target", required=True, metavar=_BODY, help="The body looked at.")
_order_option = click.option(
    "--byte-order", type=click.Choice(["big", "little"]), help="By default, the first source's."
)


@click.group("spk")
def command() -> None:
    """States and geometry from SPICE ephemerides; cut and join them."""


def _table_command(correction: str) -> Callable[[Callable[..., None]], click.Command]:
    """A command for a table of what an observer sees. `correction` is its default."""
    observer = click.option(
        "--observer", required=True, metavar=_BODY, help="The body looked from."
    )
    how = click.option(
        "--correction",
        default=correction,
        show_default=True,
        help="NONE, LT, LT+S, CN or CN+S; with X before it, for light that is sent.",
    )
    return lambda function: command.command()(tables.range_options(observer(how(function))))


@_table_command("NONE")
@_target_option
@click.option("--frame", default="J2000", show_default=True, help="Any frame, such as IAU_MARS.")
def state(target: str, observer: str, frame: str, correction: str, **request: Any) -> None:
    """Position and velocity of one body from another."""

    def columns(loaded: Ephemeris, et: Array) -> dict[str, Any]:
        states, delays = loaded.state(target, et, observer, frame, correction)
        return dict(zip(_STATE, states.T, strict=True)) | {"light_time": delays}

    tables.report(columns, **request)


@_table_command("LT")
@_target_option
def subpoint(target: str, observer: str, correction: str, **request: Any) -> None:
    """The point on a body below the observer. One of the kernels is a PCK."""

    def columns(loaded: Ephemeris, et: Array) -> dict[str, Any]:
        return ephemeris.sub_observer_point(loaded, target, et, observer, correction)._asdict()

    tables.report(columns, **request)


@_table_command("LT+S")
@click.option("--targets", nargs=2, required=True, metavar="A B", help="The two bodies looked at.")
def occult(targets: tuple[str, str], observer: str, correction: str, **request: Any) -> None:
    """Whether one body hides or crosses another. One of the kernels is a text PCK."""

    def columns(loaded: Ephemeris, et: Array) -> dict[str, Any]:
        found = ephemeris.occultation(loaded, *targets, et, observer, correction)
        label = loaded.bodies.label
        events = [
            f"{label(smaller)} {_VERBS[event]} {label(larger)}" if event in _VERBS else event
            for event, smaller, larger in zip(*(each.tolist() for each in found[:3]), strict=True)
        ]
        return {"clearance": found.clearance, "event": np.array(events)}

    tables.report(columns, **request)


@command.command()
@click.argument("source", type=options.PATH)
@click.argument("target", type=options.PATH)
@click.option("--body", "bodies", multiple=True, metavar=_BODY, help="Keep this one; repeatable.")
@click.option("--start", metavar="TIME", help="Keep nothing earlier.")
@click.option("--stop", metavar="TIME", help="Keep nothing later.")
@click.option(
    "--centres/--no-centres", default=True, help="Keep the bodies that those depend on, too."
)
@click.option(
    "--kernel", "kernels", multiple=True, type=options.PATH, help="Leap seconds, or bodies' names."
)
@_order_option
@options.force_option
def subset(
    source: Path,
    target: Path,
    bodies: tuple[str, ...],
    start: str | None,
    stop: str | None,
    centres: bool,
    kernels: tuple[Path, ...],
    **writing: Any,
) -> None:
    """Cut an SPK by bodies and dates."""
    file, support = open_daf(source), Ephemeris(*kernels)
    codes = [support.bodies.code(body) for body in bodies]
    first = -math.inf if start is None else support.et(start)
    last = math.inf if stop is None else support.et(stop)
    segments = ephemeris.subset(file.segments, codes or None, first, last, centres=centres)
    # The barycentre has no segments of its own, so asking for it is no mistake.
    lacking = set(codes) - {body for each in segments for body in (each.target, each.centre)}
    if lacking or not segments:
        what = " or ".join(map(support.bodies.label, sorted(lacking))) or "any body"
        when = "" if start is None and stop is None else " between those dates"
        raise RequestError(f"{file.name} has no data for {what}{when}; see bytemap info")
    _write(target, segments, [file], "A subset of", **writing)


@command.command()
@click.argument("sources", metavar="SOURCE...", nargs=-1, required=True, type=options.PATH)
@click.option("-o", "--output", "target", required=True, type=options.PATH, help="The new SPK.")
@_order_option
@options.force_option
def merge(sources: tuple[Path, ...], target: Path, **writing: Any) -> None:
    """Join SPKs into one. Where they overlap, the later wins."""
    files = [open_daf(source) for source in sources]
    segments = [segment for file in files for segment in file.segments]
    _write(target, segments, files, "Merged from", **writing)


def _write(
    target: Path,
    segments: list[Segment],
    sources: list[DafFile],
    relation: str,
    byte_order: ByteOrder | None,
    force: bool,
) -> None:
    """Write a binary SPK with the comments of its sources, and the first one's internal name."""
    if form_named(target.suffix) not in (None, "daf-binary"):
        raise RequestError(f"{target} would be binary; write a .bsp, and then convert that")
    comments = "\n".join(
        f"{relation} {Path(file.name).name}, whose comments follow.\n\n{file.comments}"
        for file in sources
    )
    ephemeris.write_spk(
        target,
        segments,
        comments=comments,
        internal_name=sources[0].contents.internal_name,
        byte_order=byte_order or sources[0].byte_order,
        overwrite=force,
    )
    output.say(f"{target}: {amount(len(segments), 'segment')}")

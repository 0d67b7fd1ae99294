"""`bytemap kernel`. Its summary lists the segments of an SPK or a CK as SPACIT did."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import click

from bytemap.compute.ephemeris import Ephemeris
from bytemap.compute.time import in_spice_style, utc_text
from bytemap.compute.time.clock import Clock, spacecraft_of
from bytemap.compute.time.ranges import ends_of
from bytemap.errors import FormatError, RequestError
from bytemap.formats.daf.file import DafFile, open_daf
from bytemap.formats.daf.segments import PointingSegment
from bytemap.toolkits import options, output
from bytemap.toolkits.spice import frame_commands

Row = dict[str, Any]
Text = str | None
_ENDS = ("start", "stop")


@click.group("kernel")
def command() -> None:
    """Segments, comments, frames and rotations from SPICE kernels."""


command.add_command(frame_commands.frames)
command.add_command(frame_commands.rotation)


@command.command("summary")
@options.file_argument
@click.argument("text_kernels", metavar="[TEXT_KERNEL]...", nargs=-1, type=options.PATH)
@click.option("--body", "--instrument", metavar="NAME_OR_ID", help="Only this one's segments.")
@click.option("--utc", "--time", metavar="TIME", help="Only those at a time, or in 'A * B'.")
@click.option("--sclk", metavar="READING", help="The same by the spacecraft's clock, for a CK.")
@click.option("--spacecraft", metavar="NAME_OR_ID", help="The owner of a CK's clock.")
@click.option(
    "--kind",
    type=click.Choice(["SPK", "CK"], case_sensitive=False),
    help="What an old file holds, if the guess is wrong.",
)
@options.json_option
def summary(file: Path, text_kernels: tuple[Path, ...], as_json: bool, **given: Text) -> None:
    """List the segments of an SPK or a CK.

    A CK needs its clock kernel for SCLK and UTC. A leap-seconds kernel is optional.
    """
    opened, support = open_daf(file), Ephemeris(*text_kernels)
    opened.kind = given.pop("kind") or opened.kind
    body = None if (name := given.pop("body")) is None else support.bodies.code(name)
    if opened.kind == "CK":
        chosen = [each for each in opened.pointing_segments if body in (None, each.instrument)]
        rows = list(_ck_rows(chosen, support, **given))
    elif opened.kind != "SPK":
        kind = opened.kind or "unknown"
        raise FormatError(f"{opened.name} is of kind {kind}, not SPK or CK; try bytemap info")
    elif given["sclk"] is not None or given["spacecraft"] is not None:
        raise RequestError(f"{opened.name} is an SPK, which has no spacecraft clock; use --utc")
    else:
        rows = list(_spk_rows(opened, support, body, given["utc"]))
    if as_json:
        output.say_json({"file": opened.name, "kind": opened.kind, "segments": rows})
        return
    for number, row in enumerate(rows):
        if number:
            output.say()
        output.say_summary(_labelled(row))
    if not rows:
        output.complain("no segment matches")
    elif any(row["start_utc"] is None for row in rows):
        output.complain(
            "for SCLK and UTC, name a clock kernel that covers these ticks after the CK"
        )


@command.command("comments")
@options.file_argument
def comments(file: Path) -> None:
    """Print the comments of an SPK, a CK or any other DAF."""
    with open_daf(file) as opened:
        for line in opened.comments.split("\n")[:-1]:
            output.say(line.expandtabs())


def _spk_rows(file: DafFile, support: Ephemeris, body: int | None, utc: Text) -> Iterator[Row]:
    in_time = _overlap_test(utc, support.et)
    for segment in file.segments:
        if body in (None, segment.target) and in_time(segment.start, segment.stop):
            yield {
                "number": segment.number,
                "name": segment.name,
                "body": segment.target,
                "body_name": support.bodies.name(segment.target),
                "centre": segment.centre,
                "centre_name": support.bodies.name(segment.centre),
                "frame": support.frames.definitions.name(segment.frame),
                "type": segment.type,
            } | _times(support, segment.start, segment.stop)


def _ck_rows(
    segments: list[PointingSegment], support: Ephemeris, utc: Text, sclk: Text, spacecraft: Text
) -> Iterator[Row]:
    in_time, clock_of = _overlap_test(utc, support.et), functools.cache(support.clock)
    for segment in segments:
        try:
            clock = clock_of(spacecraft or spacecraft_of(segment.instrument, support.variables))
        except RequestError:
            if (utc, sclk, spacecraft) != (None, None, None):
                raise
            yield _ck_row(segment, None, support)
            continue
        if _overlap_test(sclk, clock.ticks)(segment.start, segment.stop) and (
            utc is None or in_time(clock.et(segment.start), clock.et(segment.stop))
        ):
            yield _ck_row(segment, clock, support)


def _ck_row(segment: PointingSegment, clock: Clock | None, support: Ephemeris) -> Row:
    """A time that the clock cannot give is None."""
    row: Row = {
        "number": segment.number,
        "name": segment.name,
        "instrument": segment.instrument,
        "frame": support.frames.definitions.name(segment.frame),
        "type": segment.type,
        "has_rates": segment.has_rates,
        "start_ticks": segment.start,
        "stop_ticks": segment.stop,
    }
    row |= dict.fromkeys(f"{end}_{form}" for form in ("sclk", "et", "utc") for end in _ENDS)
    if clock is not None:
        with contextlib.suppress(RequestError):
            row |= _times(support, clock.et(segment.start), clock.et(segment.stop))
            row["start_sclk"] = clock.text(segment.start)
            row["stop_sclk"] = clock.text(segment.stop)
    return row


def _times(support: Ephemeris, start: float, stop: float) -> Row:
    start_utc, stop_utc = utc_text([start, stop], support.leap_seconds)
    return {"start_et": start, "stop_et": stop, "start_utc": start_utc, "stop_utc": stop_utc}


def _overlap_test(
    interval: str | None, read: Callable[[str], float]
) -> Callable[[float, float], bool]:
    if interval is None:
        return lambda start, stop: True
    first, last = map(read, ends_of(interval))
    if not first <= last:
        raise RequestError(f"the interval {interval!r} stops before it starts")
    return lambda start, stop: start <= last and first <= stop


def _labelled(row: Row) -> Row:
    """A row for people, with SPACIT's labels."""
    lines = {"Segment identifier": row["name"]}
    if "body" in row:
        for label, key in (("Body", "body"), ("Center", "centre")):
            lines[label] = f"{row[key]} {row[f'{key}_name'] or ''}"
    else:
        lines["Instrument"] = row["instrument"]
        for label, end in zip(("From", "To"), _ENDS, strict=True):
            lines[f"{label} SCLK"] = row[f"{end}_sclk"] or f"tick {row[f'{end}_ticks']}"
    for label, end in zip(("From", "To"), _ENDS, strict=True):
        if utc := row[f"{end}_utc"]:
            lines[f"{label} UTC"] = in_spice_style(utc)
    return lines | {
        "Reference": row["frame"],
        "SPK type" if "body" in row else "CK type": row["type"],
    }

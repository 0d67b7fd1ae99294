"""The segments of an SPK or a CK, chosen and listed as the SPACIT program did."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from bytemap.compute.ephemeris import Ephemeris
from bytemap.compute.frames import frame_name
from bytemap.compute.time import utc_text
from bytemap.compute.time.clock import Clock, spacecraft_of
from bytemap.compute.time.ranges import ends_of
from bytemap.compute.time.writing import in_spice_style
from bytemap.errors import FormatError, RequestError
from bytemap.formats.daf.file import DafFile
from bytemap.formats.daf.segments import PointingSegment

Row = dict[str, Any]

_ENDS = ("start", "stop")


@dataclass(frozen=True)
class SegmentFilter:
    """Which segments to list. A time is one, or two with `*` between them."""

    body: str | None = None
    """Of a CK, the instrument."""
    utc: str | None = None
    sclk: str | None = None
    spacecraft: str | None = None
    """Whose clock a CK uses, if not the one that its instrument's number implies."""


def segment_rows(file: DafFile, support: Ephemeris, selection: SegmentFilter) -> list[Row]:
    """Plain data for each chosen segment. `support` holds the text kernels."""
    if file.kind == "SPK":
        return list(_spk_rows(file, support, selection))
    if file.kind == "CK":
        return list(_ck_rows(file, support, selection))
    raise FormatError(
        f"{file.name} is of kind {file.kind or 'unknown'}, not SPK or CK; try bytemap info"
    )


def _spk_rows(file: DafFile, support: Ephemeris, selection: SegmentFilter) -> Iterator[Row]:
    if selection.sclk is not None or selection.spacecraft is not None:
        raise RequestError(f"{file.name} is an SPK, which has no spacecraft clock; use --utc")
    body = None if selection.body is None else support.bodies.code(selection.body)
    in_time = _overlap_test(selection.utc, support.et)
    for segment in file.segments:
        if body in (None, segment.target) and in_time(segment.start, segment.stop):
            yield {
                "number": segment.number,
                "name": segment.name,
                "body": segment.target,
                "body_name": support.bodies.name(segment.target),
                "centre": segment.centre,
                "centre_name": support.bodies.name(segment.centre),
                "frame": frame_name(segment.frame),
                "type": segment.type,
            } | _times(support, segment.start, segment.stop)


def _ck_rows(file: DafFile, support: Ephemeris, selection: SegmentFilter) -> Iterator[Row]:
    instrument = None if selection.body is None else support.bodies.code(selection.body)
    in_time, clock_of = _overlap_test(selection.utc, support.et), functools.cache(support.clock)
    needs_clock = (selection.utc, selection.sclk, selection.spacecraft) != (None, None, None)
    for segment in file.pointing_segments:
        if instrument not in (None, segment.instrument):
            continue
        clock = None
        with contextlib.suppress(*(() if needs_clock else (RequestError,))):
            implied = spacecraft_of(segment.instrument, support.variables)
            clock = clock_of(selection.spacecraft or implied)
        row = _ck_row(segment, clock, support)
        if clock is None or (
            _overlap_test(selection.sclk, clock.ticks)(segment.start, segment.stop)
            and (selection.utc is None or in_time(clock.et(segment.start), clock.et(segment.stop)))
        ):
            yield row


def _ck_row(segment: PointingSegment, clock: Clock | None, support: Ephemeris) -> Row:
    """What the clock cannot give is None."""
    row: Row = {
        "number": segment.number,
        "name": segment.name,
        "instrument": segment.instrument,
        "frame": frame_name(segment.frame),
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


def labelled(row: Row) -> Row:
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

"""New segments, parts of old ones, and SPK files that hold them."""

from __future__ import annotations

import dataclasses
import inspect
import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from bytemap import storage
from bytemap.compute.bodies import Bodies, Body
from bytemap.compute.ephemeris.evaluators import EVALUATORS
from bytemap.compute.ephemeris.evaluators.base import Writable
from bytemap.compute.frames import Frame, frame_code
from bytemap.compute.time import to_et
from bytemap.compute.vectors import as_floats
from bytemap.errors import BuildError, ParseError, RequestError
from bytemap.fields.binary import ByteOrder
from bytemap.formats.daf.editing import save
from bytemap.formats.daf.layout import Contents
from bytemap.formats.daf.segments import Segment, segment_elements

_WRITABLE = {kind: each for kind, each in EVALUATORS.items() if issubclass(each, Writable)}
# An interval may exceed its data by this fraction of the epoch, which rounding can cause.
_SLACK = 1e-13


def make_segment(
    kind: int,
    target: Body,
    centre: Body,
    start: Any,
    stop: Any,
    *,
    frame: Frame = "J2000",
    name: str = "",
    **data: Any,
) -> Segment:
    """A segment of type `kind` for `target` from `centre`, over an interval that its data span.

    Each type names its own `data`; type 13 takes `states`, `epochs` and `window`:
    `make_segment(13, -903, 399, 0, 60, states=two_states, epochs=[0, 60], window=2)`.
    """
    if (fields_for := getattr(_WRITABLE.get(kind), "fields_for", None)) is None:
        raise RequestError(f"type {kind} cannot be made; choose from {list(_WRITABLE)}")
    if data.keys() != (needed := inspect.signature(fields_for).parameters).keys():
        raise RequestError(f"a segment of type {kind} takes {', '.join(needed)}")
    data |= {name: to_et(data[name]) for name in ("epochs", "first_epoch") if name in data}
    data |= {name: as_floats(data[name])[()] for name in ("step", "gm") if name in data}
    bodies = Bodies()
    segment = Segment(
        target=bodies.code(target),
        centre=bodies.code(centre),
        frame=frame_code(frame),
        type=kind,
        start=to_et(start),
        stop=to_et(stop),
        name=name,
        elements=segment_elements(kind, fields_for(**data)),
    )
    _validate(segment)
    return segment


def _validate(segment: Segment) -> None:
    if segment.target == segment.centre:
        raise BuildError(f"body {segment.target} cannot be its own centre")
    if not np.isfinite(segment.elements).all():
        raise BuildError("a segment's data cannot hold NaN or infinity")
    try:
        evaluator = _WRITABLE[segment.type](segment)
    except ParseError as error:
        raise BuildError(str(error)) from None
    if not np.diff(evaluator.fields.get("epochs", ())).all():
        raise BuildError("a segment cannot have the same epoch twice")
    window, count = evaluator.fields.get("window", 1), evaluator.fields["count"]
    if window % 1 or window > count:
        expected = f"a whole number up to {count:.0f}"
        raise BuildError(found=f"a window of {window}", expected=expected)
    first, last = evaluator.span()
    slack = _SLACK * max(abs(segment.start), abs(segment.stop))
    if not (slack < math.inf and first - slack <= segment.start <= segment.stop <= last + slack):
        raise BuildError(
            found=f"an interval from {segment.start} to {segment.stop}",
            expected=f"one within the data, which span {first} to {last}",
        )


def subset(
    segments: Sequence[Segment],
    bodies: Iterable[int] | None = None,
    start: Any = -math.inf,
    stop: Any = math.inf,
    *,
    centres: bool = True,
) -> list[Segment]:
    """The parts of segments that cover some bodies between two times, in the same order.

    With `centres`, the bodies that those depend on stay too. A segment of a type that
    `make_segment` cannot make keeps all its data, under a shorter interval.
    """
    start, stop = to_et(start), to_et(stop)
    if not start <= stop:
        raise RequestError("the start of the subset is after its stop")
    inside = [each for each in segments if max(each.start, start) <= min(each.stop, stop)]
    if bodies is not None:
        wanted = _with_centres(set(bodies), inside) if centres else set(bodies)
        inside = [each for each in inside if each.target in wanted]
    return [_cut(each, max(each.start, start), min(each.stop, stop)) for each in inside]


def _with_centres(bodies: set[int], segments: Sequence[Segment]) -> set[int]:
    links = {(each.target, each.centre) for each in segments}
    while new := {centre for target, centre in links if target in bodies} - bodies:
        bodies |= new
    return bodies


def _cut(segment: Segment, start: float, stop: float) -> Segment:
    elements = segment.elements
    if segment.type in _WRITABLE and (start, stop) != (segment.start, segment.stop):
        with np.errstate(all="ignore"):
            fields = _WRITABLE[segment.type](segment).cut(start, stop)
        elements = segment_elements(segment.type, fields)
    return dataclasses.replace(segment, start=start, stop=stop, elements=elements, address=0)


def write_spk(
    path: storage.FilePath,
    segments: Iterable[Segment],
    *,
    comments: str = "",
    internal_name: str = "",
    byte_order: ByteOrder = "little",
    overwrite: bool = False,
) -> None:
    """Write segments of any type as a binary SPK, whole or not at all. Later ones win."""
    arrays = [segment.to_array() for segment in segments]
    contents = Contents("DAF/SPK", *Segment.summary_shape(), internal_name, comments, arrays)
    save(path, contents, byte_order, overwrite=overwrite)

"""Chains of links between any two frames.

The chains from the two frames stop at the first frame that they share, so nothing above it needs
data. Where a CK changes its base with time, the epochs are split by base.
"""

from __future__ import annotations

import functools
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from bytemap.compute.ephemeris import rotations
from bytemap.compute.ephemeris.evaluators.base import groups
from bytemap.compute.ephemeris.kernels import Interval, Kernels
from bytemap.compute.ephemeris.orientation import links
from bytemap.compute.ephemeris.orientation.body_fixed import BodyLink
from bytemap.compute.ephemeris.orientation.definitions import Definition, Definitions, FrameClass
from bytemap.compute.ephemeris.orientation.dynamic import Observe, dynamic_link
from bytemap.compute.ephemeris.orientation.pointing import PointingLink
from bytemap.compute.ephemeris.rotations import IDENTITY, Rotation
from bytemap.compute.frames import J2000, is_inertial
from bytemap.errors import Error, RequestError
from bytemap.fields.codec import Array


class FrameChain(NamedTuple):
    """A frame, its base, the base of that, and so on."""

    frames: list[int]
    error: Error | None = None
    """Why the last frame has no link, if it is not J2000 and its base does not vary."""


class FrameGraph:
    """The frames of a set of kernels. Each link is made when it is first needed."""

    def __init__(self, kernels: Kernels, observe: Observe) -> None:
        self.kernels, self.observe = kernels, observe
        self.definitions = Definitions(kernels)
        self._links: dict[int, links.Link] = {}

    def between(self, source: int, target: int, et: Array, rates: bool) -> Rotation:
        """From one frame to another at a row of epochs. Without `rates`, the rate may be wrong."""
        return IDENTITY if source == target else self._between(source, target, et, rates, {})

    def to_body(self, body: int, et: Array) -> Rotation:
        """From J2000 to a body's own frame. A body that has none may still have PCK constants."""
        if (frame := self.definitions.body_frame(body)) is not None:
            return self.between(J2000, frame, et, False)
        unnamed = Definition(0, f"of {self.kernels.bodies.label(body)}", FrameClass.PCK, body)
        return BodyLink(unnamed, self.kernels).to_base(et, False).inverse()

    def pointing(
        self, instrument: int, ticks: Array, tolerance: float, frame: int
    ) -> tuple[Rotation, Array]:
        """From a frame to an instrument at the nearest ticks with pointing, and those ticks."""
        link = self._instrument_link(instrument)
        shares, rest = link.share(ticks, False, tolerance)
        found, parts = np.full(len(ticks), np.nan), []
        for segment, indices in shares:
            found[indices] = nearest = link.nearest(segment, ticks[indices])
            rotation = link.evaluator(segment).from_base(nearest, False)
            if segment.frame != frame:
                # Between inertial frames the time does not matter, so no clock is needed.
                is_fixed = is_inertial(segment.frame) and is_inertial(frame)
                et = nearest if is_fixed else link.clock.et(nearest)
                rotation = self.between(frame, segment.frame, et, False).then(rotation)
            parts.append((indices, rotation))
        parts.append((rest, Rotation(np.full((3, 3, 1), np.nan))))
        return rotations.combined(parts, len(ticks)), found

    def coverage(self, frame: int, rates: bool) -> list[Interval]:
        """That of the first link in the frame's chain that has limits."""
        chain = self.chain(frame, {})
        for each in chain.frames:
            if each != J2000 and (intervals := self.link(each).coverage(rates)) != links.ALWAYS:
                return intervals
        if chain.error:
            raise chain.error
        return list(links.ALWAYS)

    def link(self, code: int) -> links.Link:
        if code not in self._links:
            self._links[code] = self._new_link(self.definitions.definition(code))
        return self._links[code]

    def chain(self, frame: int, bases: Mapping[int, int]) -> FrameChain:
        """As far as the links lead. `bases` has the base of any frame for which it varies."""
        frames = [frame]
        while frame != J2000:
            try:
                base = bases.get(frame, self.link(frame).base)
            except Error as error:
                return FrameChain(frames, error)
            if base is None or base == links.NO_BASE:
                break
            if base in frames:
                loop = " -> ".join(map(self.definitions.name, [*frames, base]))
                return FrameChain(frames, RequestError(f"the frames form a loop: {loop}"))
            frames.append(frame := base)
        return FrameChain(frames)

    def _between(
        self, source: int, target: int, et: Array, rates: bool, bases: dict[int, int]
    ) -> Rotation:
        up, down = self.chain(source, bases), self.chain(target, bases)
        if shared := [frame for frame in up.frames if frame in down.frames]:
            there, back = (each.frames[: each.frames.index(shared[0])] for each in (up, down))
            steps = [self.link(frame).to_base(et, rates) for frame in there]
            steps += [self.link(frame).to_base(et, rates).inverse() for frame in reversed(back)]
            return functools.reduce(Rotation.then, steps)
        broken = [chain for chain in (up, down) if chain.frames[-1] != J2000]
        for chain in broken:
            if chain.error is None and (last := chain.frames[-1]) not in bases:
                parts = [
                    (at, self._between(source, target, et[at], rates, bases | {last: base}))
                    for base, at in groups(self.link(last).bases(et, rates))
                ]
                return rotations.combined(parts, len(et))
        if broken[0].error is None:
            # The link has no data at these epochs, and asking it raises its own error.
            self.link(broken[0].frames[-1]).to_base(et, rates)
        raise self._explained(broken[0])

    def _explained(self, chain: FrameChain) -> Error:
        assert chain.error is not None
        if len(chain.frames) == 1 or type(chain.error) is not RequestError:
            return chain.error
        return RequestError(
            f"{' -> '.join(map(self.definitions.name, chain.frames))}: {chain.error}"
        )

    def _instrument_link(self, instrument: int) -> PointingLink:
        """A CK's instrument needs no frames kernel."""
        name = self.definitions.name(instrument)
        return PointingLink(Definition(instrument, name, FrameClass.CK, instrument), self.kernels)

    def _new_link(self, frame: Definition) -> links.Link:
        match frame.frame_class:
            case FrameClass.INERTIAL:
                return links.inertial_link(frame)
            case FrameClass.PCK:
                return BodyLink(frame, self.kernels)
            case FrameClass.CK:
                return PointingLink(frame, self.kernels)
            case FrameClass.TK:
                return links.tk_link(frame, self.definitions)
            case FrameClass.DYNAMIC:
                return dynamic_link(frame, self)
        raise RequestError(
            f"{frame.name} is a switch frame (class 6), which bytemap does not evaluate; ask for "
            "the one of its base frames that applies"
        )

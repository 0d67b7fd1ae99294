"""`Ephemeris`: kernels in, states out."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bytemap.compute import frames
from bytemap.compute.bodies import BARYCENTRE, Body
from bytemap.compute.ephemeris import corrections
from bytemap.compute.ephemeris.kernels import (
    Interval,
    Kernel,
    Kernels,
    Source,
    key_of,
    read_kernels,
)
from bytemap.compute.ephemeris.routes import CoverageError, Route, Router, date_text, require_finite
from bytemap.compute.frames import Frame
from bytemap.compute.time import tdb_text, to_et
from bytemap.compute.time.clock import Clock
from bytemap.compute.time.leap_seconds import LeapSeconds
from bytemap.compute.vectors import as_vectors
from bytemap.errors import RequestError
from bytemap.fields.codec import Array
from bytemap.formats.daf.segments import Segment

# Epochs in one pass. This bounds the memory beyond the result.
_CHUNK = 1 << 14


class Ephemeris:
    """States from SPK files, with the text kernels that go with them. Later kernels win.

    A state is x, y, z in km and their rates in km/s. Wherever `et` is asked for, one time or an
    array of any shape will do: TDB seconds from J2000, `datetime64`, or UTC text.

    `files` and `segments` list what is loaded, the latest last. `targets` are the bodies that have
    segments, and `variables` those of the text kernels.
    """

    def __init__(self, *kernels: Source) -> None:
        self._use([])
        self.load(*kernels)

    def load(self, *kernels: Source) -> None:
        """Add SPKs, text kernels and meta-kernels: paths or opened files. All are added, or none.

        A file that is loaded again is read again, and becomes the latest.
        """
        loaded = list(self._kernels.loaded)
        for source in kernels:
            key = key_of(source)
            loaded = [each for each in loaded if each.keys[-1] != key] + [*read_kernels(source)]
        self._use(loaded)

    def unload(self, kernel: Source) -> None:
        """Unload a file, and for a meta-kernel also the files that it listed."""
        key, loaded = key_of(kernel), self._kernels.loaded
        if not any(key in each.keys for each in loaded):
            raise RequestError(f"{kernel} is not loaded")
        self._use([each for each in loaded if key not in each.keys])

    def state(
        self,
        target: Body,
        et: Any,
        observer: Body = BARYCENTRE,
        frame: Frame = "J2000",
        correction: str = "NONE",
    ) -> tuple[Array, Any]:
        """The target from the observer: states (..., 6), and one-way light times (...) in s."""
        router, how = self._router, corrections.correction_named(correction)
        target, observer = router.kernels.bodies.code(target), router.kernels.bodies.code(observer)
        code = frames.frame_code(frame)
        if how.rounds and target != observer:
            there, here = (_barycentric(router, body, code) for body in (target, observer))
            return self._over(et, lambda times: corrections.corrected(there, here, times, how))
        if isinstance(et, float):
            state = router.states(target, observer, float(et), code)
            return state, math.hypot(*state.tolist()[:3]) / corrections.LIGHT_SPEED
        return self._over(et, lambda times: _timed(router.states(target, observer, times, code)))

    def barycentric_state(self, target: Body, et: Any, frame: Frame = "J2000") -> Array:
        """Geometric states (..., 6) from the solar system's barycentre."""
        return self.state(target, et, BARYCENTRE, frame)[0]

    def apparent_state(
        self,
        target: Body,
        et: Any,
        observer_state: ArrayLike,
        frame: Frame = "J2000",
        correction: str = "LT+S",
    ) -> tuple[Array, Any]:
        """As `state`, for an observer whose barycentric states (..., 6) in `frame` are given.

        The velocity is the plain difference of the two, as in SPICE's `spkapp`.
        """
        there = _barycentric(self._router, self.bodies.code(target), frames.frame_code(frame))
        how, times = corrections.correction_named(correction), self.et(et)
        given = as_vectors(observer_state, 6, "a state")
        if not np.isfinite(given).all():
            raise RequestError("the observer's state is NaN or infinite")
        try:
            times, *here = np.broadcast_arrays(times, *np.moveaxis(given, -1, 0))
        except ValueError:
            shapes = f"times of shape {np.shape(times)} and states of shape {given.shape}"
            raise RequestError(f"{shapes} cannot be broadcast together") from None

        def compute(times: Any, *here: Any) -> tuple[Array, Any]:
            return corrections.apparent(there, np.array(here), times, how)

        return self._over(times, compute, *here)

    def segment_state(self, segment: Segment, et: Any, frame: Frame | None = None) -> Array:
        """States (..., 6) of one segment's target from its centre, by default in its own frame."""
        code = segment.frame if frame is None else frames.frame_code(frame)
        route = Route([self._router.leg(segment, True, code)])

        def compute(times: Any) -> tuple[Array, Any]:
            for time in (float(np.min(times)), float(np.max(times))):
                if not segment.start <= time <= segment.stop:
                    raise self._outside(segment, time)
            return _timed(route.state(times) if isinstance(times, float) else route.states(times))

        return self._over(et, compute)[0]

    def segment_for(self, target: Body, et: Any) -> Segment | None:
        """The segment that applies to a body at one time, or None."""
        time = self.et(et)
        if not isinstance(time, float):
            raise RequestError("segment_for takes one time, not an array")
        require_finite(time)
        return self._kernels.timeline(self.bodies.code(target)).at(time)[0]

    def coverage(self, target: Body) -> list[Interval]:
        """The intervals of ET in which a body has a segment, in order, with both ends."""
        return self._kernels.timeline(self.bodies.code(target)).coverage()

    def et(self, time: Any) -> Any:
        """Times of any kind as ET, by the loaded leap-seconds kernel if there is one."""
        return to_et(time, None if isinstance(time, float | int) else self.leap_seconds)

    def clock(self, spacecraft: Body) -> Clock:
        """A spacecraft's clock, from a loaded SCLK kernel."""
        return Clock(self.variables, self.bodies.code(spacecraft))

    @property
    def leap_seconds(self) -> LeapSeconds:
        return self._kernels.leap_seconds

    def _use(self, loaded: list[Kernel]) -> None:
        kernels = Kernels(loaded)
        self._kernels, self._router = kernels, Router(kernels)
        self.files = [each.name for each in loaded]
        self.segments, self.targets = kernels.segments, kernels.targets
        self.variables, self.bodies = kernels.variables, kernels.bodies

    def _over(
        self, et: Any, compute: Callable[..., tuple[Array, Any]], *others: Array
    ) -> tuple[Array, Any]:
        """Run `compute` on a chunk of epochs at a time, and on the same chunk of `others`."""
        times = self.et(et)
        if isinstance(times, float):
            require_finite(times)
            state, delay = compute(times, *others)
            return state, float(delay)
        states, delays = np.empty((times.size, 6)), np.empty(times.size)
        for first in range(0, times.size, _CHUNK):
            chunk = slice(first, first + _CHUNK)
            epochs, *rest = (each.flat[chunk] for each in (times, *others))
            require_finite(epochs)
            states.T[:, chunk], delays[chunk] = compute(epochs, *rest)
        return states.reshape(*times.shape, 6), delays.reshape(times.shape)

    def _outside(self, segment: Segment, et: float) -> CoverageError:
        interval = (segment.start, segment.stop)
        message = (
            f"{segment.place} has no data for {self.bodies.label(segment.target)} at "
            f"{date_text(et, self._kernels)}; it covers {' to '.join(tdb_text(interval))} TDB"
        )
        return CoverageError(message, segment.target, et, [interval])

    def __repr__(self) -> str:
        return f"<Ephemeris of {len(self.files)} files and {len(self.targets)} bodies>"


def _barycentric(router: Router, body: int, frame: int) -> corrections.Barycentric:
    if not frames.is_inertial(frame):
        raise RequestError(f"corrections need an inertial frame, not {frames.frame_name(frame)}")
    return functools.partial(router.states, body, BARYCENTRE, frame=frame)


def _timed(states: Array) -> tuple[Array, Any]:
    return states, corrections.light_time(states)

"""`Ephemeris`: kernels in; states and rotations out."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bytemap.compute import frames
from bytemap.compute.bodies import BARYCENTRE, Bodies, Body
from bytemap.compute.ephemeris import corrections
from bytemap.compute.ephemeris.kernels import CoverageError, Interval, Kernels
from bytemap.compute.ephemeris.loading import Kernel, Source, flattened, key_of, read_kernels
from bytemap.compute.ephemeris.orientation.graph import FrameGraph
from bytemap.compute.ephemeris.routes import ROTATION_BLOCK, Router, require_finite
from bytemap.compute.frames import Frame
from bytemap.compute.time import tdb_text, to_et
from bytemap.compute.time.clock import Clock
from bytemap.compute.time.leap_seconds import LeapSeconds
from bytemap.compute.vectors import as_floats, as_vectors
from bytemap.errors import RequestError
from bytemap.fields.codec import Array
from bytemap.formats.daf.segments import Segment
from bytemap.formats.text_kernel.pool import Pool

# Epochs in one pass. This bounds the memory beyond the result.
_CHUNK = 1 << 14


class Ephemeris:
    """States and rotations from SPICE kernels. Later kernels win.

    A state is x, y, z in km and their rates in km/s. Wherever `et` is asked for, one time or an
    array of any shape will do: TDB seconds from J2000, `datetime64`, UTC text, or a `Time` of
    astropy or Skyfield. Bodies and frames are given by name or by NAIF number.

    >>> ephemeris = Ephemeris("sample.bsp", "sample.tpc")
    >>> state, light_time = ephemeris.state("moonlet", "2000-01-02", observer="sun")
    """

    def __init__(self, *kernels: Source | Iterable[Source]) -> None:
        self._router = Router(Kernels({}))
        self.load(*kernels)

    def load(self, *kernels: Source | Iterable[Source]) -> None:
        """Add kernels, meta-kernels and folders, or lists of them. All are added, or none.

        Each is a path or an opened file. One that is loaded again is read again, and becomes the
        latest.
        """
        by_source, has_text = dict(self._kernels.by_source), False
        for source in flattened(kernels):
            by_source.pop(key := key_of(source), None)
            by_source[key] = read_kernels(source, key)
            has_text |= any(each.assignments for each in by_source[key])
        loaded = Kernels(by_source)
        if has_text:
            # Variables that contradict each other must fail the load, not some later call.
            _ = loaded.bodies
        self._router = Router(loaded)

    def unload(self, kernel: Source) -> None:
        """Unload a file, and for a meta-kernel or a folder also the files that came with it."""
        key = key_of(kernel)
        if not any(key in each.keys for each in self._kernels.loaded):
            raise RequestError(f"{kernel} is not loaded")
        by_source = {
            source: [each for each in kernels if key not in each.keys]
            for source, kernels in self._kernels.by_source.items()
            if source != key
        }
        self._router = Router(Kernels(by_source))

    def state(
        self,
        target: Body,
        et: Any,
        observer: Body = BARYCENTRE,
        frame: Frame = "J2000",
        correction: str = "NONE",
    ) -> tuple[Array, Any]:
        """The target from the observer: states (..., 6), and one-way light times (...) in s.

        `correction` is NONE, LT, LT+S, CN or CN+S, or one of those after X for light that is sent.
        This is SPICE's `spkez`: `ephemeris.state("MRO", et, "Mars", "IAU_MARS", "LT+S")`.
        """
        router, how = self._router, corrections.correction_named(correction)
        target, observer = router.kernels.bodies.code(target), router.kernels.bodies.code(observer)
        code = router.frames.definitions.code(frame)
        if isinstance(et, float) and not how.rounds:
            try:
                state = router.states(target, observer, float(et), code)
            except RecursionError:
                raise _circular() from None
            return state, math.hypot(*state.tolist()[:3]) / corrections.LIGHT_SPEED
        return self._states(et, lambda times: router.observe(target, observer, times, code, how))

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

        The frame is inertial. The velocity is the plain difference of two, as in SPICE's `spkapp`.
        """
        if not frames.is_inertial(code := self.frames.definitions.code(frame)):
            raise RequestError(f"apparent_state needs an inertial frame, not {frame}")
        there = self._router.barycentric(self.bodies.code(target), code)
        how, times = corrections.correction_named(correction), self.et(et)
        given = as_vectors(observer_state, 6, "a state")
        if not np.isfinite(given).all():
            raise RequestError("the observer's state is NaN or infinite")
        try:
            times, *here = np.broadcast_arrays(times, *np.moveaxis(given, -1, 0))
        except ValueError:
            shapes = f"times of shape {np.shape(times)} and states of shape {given.shape}"
            raise RequestError(f"{shapes} cannot be broadcast together") from None

        def compute(times: Any, *here: Any) -> corrections.Sighting:
            return corrections.apparent(there, np.array(here), times, how)

        return self._states(times, compute, *here)

    def segment_state(self, segment: Segment, et: Any, frame: Frame | None = None) -> Array:
        """States (..., 6) of one segment's target from its centre, by default in its own frame."""
        code = segment.frame if frame is None else self.frames.definitions.code(frame)
        route = self._router.route_along([(segment, True)], code)

        def compute(times: Any) -> corrections.Sighting:
            for time in (float(np.min(times)), float(np.max(times))):
                if not segment.start <= time <= segment.stop:
                    raise self._outside(segment, time)
            return corrections.Sighting(route.states(times), 0.0)

        return self._states(et, compute)[0]

    def rotation(self, from_frame: Frame, to_frame: Frame, et: Any) -> Array:
        """Matrices R (..., 3, 3), for which `R @ v` is in `to_frame` if `v` is in `from_frame`.

        This is SPICE's `pxform`: `ephemeris.rotation("J2000", "MRO_CTX", et)`.
        """
        return self._rotations(from_frame, to_frame, et, rates=False)

    def state_rotation(self, from_frame: Frame, to_frame: Frame, et: Any) -> Array:
        """Matrices (..., 6, 6) that do the same for whole states.

        This is SPICE's `sxform`: `ephemeris.state_rotation("J2000", "IAU_MARS", et)`.
        """
        return self._rotations(from_frame, to_frame, et, rates=True)

    def pointing(
        self, instrument: int, ticks: ArrayLike, tolerance: float = 0, frame: Frame = "J2000"
    ) -> tuple[Array, Any]:
        """Matrices (..., 3, 3) from `frame` to a CK's instrument, and the ticks that they hold for.

        Pointing up to `tolerance` ticks away is accepted; where there is none, both are NaN. This
        is SPICE's `ckgp`, which a CK of single instants needs: `ephemeris.pointing(-77001, t, 80)`.
        """
        times, code = as_floats(ticks), self.frames.definitions.code(frame)
        with _circles_refused():
            rotation, found = self.frames.pointing(
                self.bodies.code(instrument), times.ravel(), float(as_floats(tolerance)), code
            )
        matrices = np.moveaxis(rotation.matrix, -1, 0).reshape(*times.shape, 3, 3)
        return matrices, found.reshape(times.shape)[()]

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

    def frame_coverage(self, frame: Frame, rates: bool = False) -> list[Interval]:
        """The intervals of ET in which a CK or a binary PCK orients a frame, with both ends.

        For a frame that is fixed to another, they are that one's. With `rates`, only pointing that
        has angular velocity counts: `ephemeris.frame_coverage("MRO_SPACECRAFT", rates=True)`.
        """
        with _circles_refused():
            return self.frames.coverage(self.frames.definitions.code(frame), rates)

    def et(self, time: Any) -> Any:
        """Times of any kind as ET, by the loaded leap-seconds kernel if there is one."""
        return to_et(time, None if isinstance(time, float | int) else self.leap_seconds)

    def clock(self, spacecraft: Body) -> Clock:
        """A spacecraft's clock, from a loaded SCLK kernel."""
        return self._kernels.clock(self.bodies.code(spacecraft))

    @property
    def files(self) -> list[str]:
        """The names of the loaded files, the latest last."""
        return [each.name for each in self._kernels.loaded]

    @property
    def segments(self) -> tuple[Segment, ...]:
        """Every loaded SPK segment, the latest last."""
        return self._kernels.segments

    @property
    def targets(self) -> list[int]:
        """The numbers of the bodies that have segments."""
        return sorted(self._kernels.by_target)

    @property
    def variables(self) -> Pool:
        """The variables of the loaded text kernels."""
        return self._kernels.variables

    @property
    def bodies(self) -> Bodies:
        return self._kernels.bodies

    @property
    def frames(self) -> FrameGraph:
        return self._router.frames

    @property
    def leap_seconds(self) -> LeapSeconds:
        return self._kernels.leap_seconds

    @property
    def _kernels(self) -> Kernels:
        return self._router.kernels

    def _states(
        self, et: Any, compute: Callable[..., corrections.Sighting], *others: Array
    ) -> tuple[Array, Any]:
        """Call `compute` on a chunk of epochs at a time, and on the same chunk of `others`."""
        times = self.et(et)
        with _circles_refused():
            if isinstance(times, float):
                require_finite(times)
                seen = compute(times, *others)
                return seen.states, float(seen.delay)
            states, delays = np.empty((times.size, 6)), np.empty(times.size)
            for chunk, epochs in _chunks(times, _CHUNK):
                seen = compute(epochs, *(each.flat[chunk] for each in others))
                states.T[:, chunk], delays[chunk] = seen.states, seen.delay
        return states.reshape(*times.shape, 6), delays.reshape(times.shape)

    def _rotations(self, from_frame: Frame, to_frame: Frame, et: Any, rates: bool) -> Array:
        graph, times, size = self.frames, np.asarray(self.et(et)), 6 if rates else 3
        source, target = graph.definitions.code(from_frame), graph.definitions.code(to_frame)
        matrices = np.zeros((times.size, size, size))
        with _circles_refused():
            for chunk, epochs in _chunks(times, ROTATION_BLOCK):
                rotation = graph.between(source, target, epochs, rates)
                block = np.moveaxis(matrices[chunk], 0, -1)
                block[:3, :3] = rotation.matrix
                if rates:
                    block[3:, 3:] = rotation.matrix
                    block[3:, :3] = 0 if rotation.rate is None else rotation.rate
        return matrices.reshape(*times.shape, size, size)

    def _outside(self, segment: Segment, et: float) -> CoverageError:
        interval = (segment.start, segment.stop)
        message = (
            f"{segment.place} has no data for {self.bodies.label(segment.target)} at "
            f"{self._kernels.date_text(et)}; it covers {' to '.join(tdb_text(interval))} TDB"
        )
        return CoverageError(message, segment.target, et, [interval])

    def __getstate__(self) -> dict[str, list[Sequence[Kernel]]]:
        """Kernels are pickled by path, so a worker process maps the same files."""
        return {"sources": [each for each in self._kernels.by_source.values() if each]}

    def __setstate__(self, state: dict[str, list[Sequence[Kernel]]]) -> None:
        self._router = Router(Kernels({each[0].keys[-1]: each for each in state["sources"]}))

    def __repr__(self) -> str:
        return f"<Ephemeris of {len(self.files)} files and {len(self.targets)} bodies>"


def _chunks(times: Array, size: int) -> Iterator[tuple[slice, Array]]:
    for first in range(0, times.size, size):
        require_finite(epochs := times.flat[first : first + size])
        yield slice(first, first + size), epochs


@contextlib.contextmanager
def _circles_refused() -> Iterator[None]:
    try:
        yield
    except RecursionError:
        raise _circular() from None


def _circular() -> RequestError:
    return RequestError("a dynamic frame depends on itself, through the bodies or frames it uses")

"""What a frame is: its name, number, class and centre, built in or from a frames kernel."""

from __future__ import annotations

import contextlib
import enum
import math
import re
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bytemap.compute import frames
from bytemap.compute.bodies import BARYCENTRE, Bodies
from bytemap.compute.ephemeris.kernels import Kernels
from bytemap.compute.frames import Frame
from bytemap.errors import RequestError, shown, suggestion
from bytemap.fields.codec import Array
from bytemap.formats.text_kernel.pool import Pool

_SOURCE = "a frames kernel"
_EARTH, _ITRF93_CLASS_ID = 399, 3000
_DEGREES = {
    "RADIANS": 180 / math.pi,
    "DEGREES": 1.0,
    "ARCMINUTES": 1 / 60,
    "ARCSECONDS": 1 / 3600,
    "HOURANGLE": 15.0,
    "MINUTEANGLE": 15 / 60,
    "SECONDANGLE": 15 / 3600,
}


class FrameClass(enum.IntEnum):
    """SPICE's numbers for the ways to orient a frame."""

    INERTIAL = 1
    PCK = 2
    CK = 3
    TK = 4
    DYNAMIC = 5
    SWITCH = 6

    @property
    def label(self) -> str:
        return self.name if self.name.endswith("K") else self.name.lower()


class Definition(NamedTuple):
    """`class_id` is the number under which kernels of the frame's class give its orientation."""

    code: int
    name: str
    frame_class: FrameClass
    class_id: int


class Keywords:
    """The variables of one frame. Each is named by the frame's number, or else by its name."""

    def __init__(self, pool: Pool, prefix: str, code: int, name: str) -> None:
        self.pool, self._stems = pool, (f"{prefix}_{code}_", f"{prefix}_{name}_")

    def key(self, item: str) -> str:
        by_code, by_name = (stem + item for stem in self._stems)
        return by_name if by_code not in self.pool and by_name in self.pool else by_code

    def __contains__(self, item: str) -> bool:
        return self.key(item) in self.pool

    def numbers(self, item: str, count: int | None = None) -> tuple[float, ...]:
        return self.pool.numbers(self.key(item), _SOURCE, count)

    def number(self, item: str) -> float:
        return self.pool.number(self.key(item), _SOURCE)

    def single(self, item: str) -> int | str:
        return self.pool.single(self.key(item), _SOURCE)

    def names(self, item: str) -> tuple[str, ...]:
        return self.pool.texts(self.key(item)) or (str(self.single(item)),)

    def choice(self, item: str, *valid: str) -> str:
        """One of some words. Case and blanks do not matter."""
        word = str(self.single(item)).upper().replace(" ", "")
        if word not in valid:
            raise self.pool.error(self.key(item), f"one of {', '.join(valid)}")
        return word

    def in_radians(self, angles: ArrayLike, unit_item: str) -> Array:
        """Angles in the unit that a variable names. They go by way of degrees, as in SPICE."""
        return (
            np.multiply(angles, _DEGREES[self.choice(unit_item, *_DEGREES)]) / _DEGREES["RADIANS"]
        )

    def axes(self, item: str) -> list[int]:
        """Three axes, counting from 0."""
        if not {1, 2, 3}.issuperset(axes := self.numbers(item, 3)):
            raise self.pool.error(self.key(item), "axes 1, 2 or 3")
        return [int(axis) - 1 for axis in axes]


class Definitions:
    """The built-in frames, and those of loaded kernels. As in SPICE, the built-in ones win."""

    def __init__(self, kernels: Kernels) -> None:
        self._kernels, self._pool = kernels, kernels.variables
        self._codes: dict[Frame, int] = {name: code for code, name in frames.NAMES.items()}

    def code(self, frame: Frame) -> int:
        """The number of a frame. Any number passes; a name must be known, in any case."""
        if frame in self._codes:
            return self._codes[frame]
        name = str(frame).strip().upper()
        if name not in self._codes and f"FRAME_{name}" in self._pool:
            self._codes[name] = round(self._pool.number(f"FRAME_{name}", _SOURCE))
        if name in self._codes:
            return self._codes[name]
        with contextlib.suppress(RequestError):
            return frames.frame_code(frame)
        names = [*map(self.name, self.from_kernels()), *frames.NAMES.values()]
        raise RequestError(
            f"there is no frame {shown(frame)}; load the frames kernel that defines it, or "
            + suggestion(name, names)
        )

    def name(self, code: int) -> str:
        """The name of a frame, or its number as text if it has none."""
        names = () if code in frames.NAMES else self._pool.texts(f"FRAME_{code}_NAME")
        return names[0].strip() if names else frames.frame_name(code)

    def from_kernels(self) -> list[int]:
        """The numbers of the frames that the loaded kernels define."""
        matches = (re.fullmatch(r"FRAME_(-?[0-9]+)_NAME", name) for name in self._pool)
        return [int(match[1]) for match in matches if match]

    def keywords(self, code: int, prefix: str = "FRAME") -> Keywords:
        return Keywords(self._pool, prefix, code, self.name(code))

    def definition(self, code: int) -> Definition:
        name = self.name(code)
        if frames.is_inertial(code):
            return Definition(code, name, FrameClass.INERTIAL, code)
        if code == frames.EARTH_FIXED:
            return Definition(code, name, FrameClass.TK, code)
        if code in frames.NAMES:
            class_id = _ITRF93_CLASS_ID if code == frames.ITRF93 else self.centre(code)
            return Definition(code, name, FrameClass.PCK, class_id)
        if f"FRAME_{code}_NAME" not in self._pool:
            raise RequestError(f"no loaded kernel defines frame {code}; load its frames kernel")
        keywords = self.keywords(code)
        number, class_id = keywords.number("CLASS"), round(keywords.number("CLASS_ID"))
        if number not in list(FrameClass):
            raise self._pool.error(keywords.key("CLASS"), "a class from 1 to 6")
        return Definition(code, name, FrameClass(int(number)), class_id)

    def centre(self, code: int) -> int:
        """The body at whose epoch a frame is evaluated, when there is light time."""
        if code in frames.IAU_FRAMES:
            return Bodies().code(frames.IAU_FRAMES[code])
        if code in frames.NAMES:
            return BARYCENTRE if frames.is_inertial(code) else _EARTH
        self.definition(code)
        return self._kernels.bodies.code(self.keywords(code).single("CENTER"))

    def body_frame(self, body: int) -> int | None:
        """The frame that a kernel associates with a body, or else the body's IAU frame, if any."""
        for key in (body, *self._kernels.bodies.names(body)):
            if f"OBJECT_{key}_FRAME" in self._pool:
                return self.code(self._pool.single(f"OBJECT_{key}_FRAME", _SOURCE))
        names = Bodies().names(body)
        return next((self._codes[f"IAU_{n}"] for n in names if f"IAU_{n}" in self._codes), None)

"""SPICE's built-in frames by name, and the rotations between the 21 that are inertial."""

from __future__ import annotations

import contextlib
import functools
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bytemap.compute.vectors import as_floats
from bytemap.errors import RequestError, shown, suggestion
from bytemap.fields.codec import Array

Frame = int | str
"""A frame's NAIF number, or its name."""

X, Y, Z = range(3)
J2000 = 1

_ARCSECOND = math.pi / 648000


class _Definition(NamedTuple):
    """`turns` are (arcseconds, axis). Their product, in this order, leads from `base` to here."""

    name: str
    base: str = "J2000"
    turns: tuple[tuple[float, int], ...] = ()


def _precessed(name: str, first: float, second: float, third: float) -> _Definition:
    return _Definition(name, "J2000", ((first, Z), (second, Y), (third, Z)))


_INERTIAL = {
    1: _Definition("J2000"),
    2: _precessed("B1950", 1152.84248596724, -1002.26108439117, 1153.04066200330),
    3: _Definition("FK4", "B1950", ((0.525, Z),)),
    4: _Definition("DE-118", "B1950", ((0.53155, Z),)),
    5: _Definition("DE-96", "B1950", ((0.4107, Z),)),
    6: _Definition("DE-102", "B1950", ((0.1359, Z),)),
    7: _Definition("DE-108", "B1950", ((0.4775, Z),)),
    8: _Definition("DE-111", "B1950", ((0.5880, Z),)),
    9: _Definition("DE-114", "B1950", ((0.5529, Z),)),
    10: _Definition("DE-122", "B1950", ((0.5316, Z),)),
    11: _Definition("DE-125", "B1950", ((0.5754, Z),)),
    12: _Definition("DE-130", "B1950", ((0.5247, Z),)),
    13: _Definition("GALACTIC", "FK4", ((1177200, Z), (225360, X), (1016100, Z))),
    14: _Definition("DE-200"),
    15: _Definition("DE-202"),
    16: _Definition("MARSIAU", "J2000", ((324000, Z), (133610.4, Y), (-152348.4, Z))),
    17: _Definition("ECLIPJ2000", "J2000", ((84381.448, X),)),
    18: _Definition("ECLIPB1950", "B1950", ((84404.836, X),)),
    19: _precessed("DE-140", 1152.71013777252, -1002.25042010533, 1153.75719544491),
    20: _precessed("DE-142", 1152.72061453864, -1002.25052830351, 1153.74663857521),
    21: _precessed("DE-143", 1153.03919093833, -1002.24822382286, 1153.42900222357),
}

# The bodies that have a frame IAU_<name>, in the order of the frames' numbers from the first.
_IAU_BODIES = {
    10001: """
        MERCURY_BARYCENTER VENUS_BARYCENTER EARTH_BARYCENTER MARS_BARYCENTER JUPITER_BARYCENTER
        SATURN_BARYCENTER URANUS_BARYCENTER NEPTUNE_BARYCENTER PLUTO_BARYCENTER SUN MERCURY VENUS
        EARTH MARS JUPITER SATURN URANUS NEPTUNE PLUTO MOON PHOBOS DEIMOS IO EUROPA GANYMEDE
        CALLISTO AMALTHEA HIMALIA ELARA PASIPHAE SINOPE LYSITHEA CARME ANANKE LEDA THEBE ADRASTEA
        METIS MIMAS ENCELADUS TETHYS DIONE RHEA TITAN HYPERION IAPETUS PHOEBE JANUS EPIMETHEUS
        HELENE TELESTO CALYPSO ATLAS PROMETHEUS PANDORA ARIEL UMBRIEL TITANIA OBERON MIRANDA
        CORDELIA OPHELIA BIANCA CRESSIDA DESDEMONA JULIET PORTIA ROSALIND BELINDA PUCK TRITON NEREID
        NAIAD THALASSA DESPINA GALATEA LARISSA PROTEUS CHARON""",
    10082: """
        PAN GASPRA IDA EROS CALLIRRHOE THEMISTO MEGACLITE TAYGETE CHALDENE HARPALYKE KALYKE IOCASTE
        ERINOME ISONOE PRAXIDIKE BORRELLY TEMPEL_1 VESTA ITOKAWA CERES PALLAS LUTETIA DAVIDA STEINS
        BENNU 52_EUROPA NIX HYDRA RYUGU ARROKOTH DIDYMOS_BARYCENTER DIDYMOS DIMORPHOS DONALDJOHANSON
        EURYBATES EURYBATES_BARYCENTER QUETA POLYMELE LEUCUS ORUS PATROCLUS_BARYCENTER PATROCLUS
        MENOETIUS""",
}
IAU_FRAMES = {
    code: body
    for first, names in _IAU_BODIES.items()
    for code, body in enumerate(names.split(), first)
}
"""The name of the body that each built-in IAU frame is fixed to."""
EARTH_FIXED, ITRF93 = 10081, 13000

NAMES = (
    {code: definition.name for code, definition in _INERTIAL.items()}
    | {code: f"IAU_{body}" for code, body in IAU_FRAMES.items()}
    | {EARTH_FIXED: "EARTH_FIXED", ITRF93: "ITRF93"}
)
"""The frames that need no kernel to be named."""
_CODES = {name: code for code, name in NAMES.items()} | {"ICRF": J2000}


def frame_code(frame: Frame) -> int:
    """The number of a frame. Any number passes; a name must be known, in any case."""
    if isinstance(frame, int | np.integer):
        return int(frame)
    if (code := _CODES.get(str(frame).strip().upper())) is not None:
        return code
    with contextlib.suppress(ValueError):
        return int(str(frame))
    raise RequestError(f"there is no frame {shown(frame)}; {suggestion(str(frame), _CODES)}")


def frame_name(code: int) -> str:
    """The name of a frame, or its number as text if it has none."""
    return NAMES.get(code, str(code))


def is_inertial(code: int) -> bool:
    return code in _INERTIAL


def rotation(from_frame: Frame, to_frame: Frame) -> Array:
    """The 3 x 3 matrix R for which `R @ v` is in `to_frame` if `v` is in `from_frame`.

    Both are inertial frames, by name or number: `rotation("J2000", "ECLIPJ2000")`.
    """
    source, target = frame_code(from_frame), frame_code(to_frame)
    if source == target:
        return np.eye(3)
    for code in (source, target):
        if not is_inertial(code):
            raise RequestError(
                f"frame {frame_name(code)} is not one of the 21 inertial frames; "
                "use Ephemeris.rotation, with the kernels that define it"
            )
    matrix: Array = _from_j2000(target) @ _from_j2000(source).T
    return matrix


def turn(radians: ArrayLike, axis: int) -> Array:
    """The matrices (..., 3, 3) that turn the coordinate axes about X, Y or Z."""
    angles = as_floats(radians)
    cosine, sine = np.cos(angles), np.sin(angles)
    first, second = (axis + 1) % 3, (axis + 2) % 3
    matrix = np.zeros((*angles.shape, 3, 3))
    matrix[..., axis, axis] = 1
    matrix[..., first, first] = matrix[..., second, second] = cosine
    matrix[..., first, second] = sine
    matrix[..., second, first] = -sine
    return matrix


@functools.cache
def _from_j2000(code: int) -> Array:
    if code == J2000:
        return np.eye(3)
    definition = _INERTIAL[code]
    matrix = _from_j2000(_CODES[definition.base])
    for arcseconds, axis in reversed(definition.turns):
        matrix = turn(arcseconds * _ARCSECOND, axis) @ matrix
    return matrix

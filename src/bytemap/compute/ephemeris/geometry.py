"""What an observer sees of bodies: the point below it, and one body in front of another."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyval

from bytemap.compute import frames
from bytemap.compute.bodies import Body
from bytemap.compute.ephemeris.corrections import correction_named
from bytemap.compute.ephemeris.ephemeris import Ephemeris
from bytemap.compute.time import et_from_julian
from bytemap.compute.vectors import Floats, angles, into, lengths
from bytemap.errors import RequestError
from bytemap.fields.codec import Array
from bytemap.formats.text_kernel.dates import DAY, J2000_JULIAN_DATE
from bytemap.formats.text_kernel.file import Pool

_SOURCE = "a text PCK"
_CENTURY = 36525


class SubPoint(NamedTuple):
    """Planetocentric latitude and east longitude in degrees, and km to the target's centre."""

    latitude: Any
    longitude: Any
    distance: Any
    light_time: Any


class Occultation(NamedTuple):
    """Smaller and larger are as the observer sees them. Each field has the shape of the times."""

    event: Any
    """`clear`; `transit` if the smaller is in front of the larger; `occulted` if it is behind."""
    smaller: Any
    larger: Any
    clearance: Any
    """The degrees between the two limbs; negative if the discs overlap."""


def sub_observer_point(
    ephemeris: Ephemeris, target: Body, et: Any, observer: Body, correction: str = "LT"
) -> SubPoint:
    """Where the line from a target's centre to the observer leaves it. Needs a text PCK."""
    body, times = ephemeris.bodies.code(target), ephemeris.et(et)
    _require_distinct(body, ephemeris.bodies.code(observer))
    states, delay = ephemeris.state(body, times, observer, "J2000", correction)
    is_geometric = not correction_named(correction).rounds
    axes = body_rotation(ephemeris.variables, body, times if is_geometric else times - delay)
    longitude, latitude = angles(into(axes, -states[..., :3]))
    distance = lengths(states[..., :3])[()]
    return SubPoint(latitude, 180 - (180 - longitude) % 360, distance, delay)


def occultation(
    ephemeris: Ephemeris,
    first: Body,
    second: Body,
    et: Any,
    observer: Body,
    correction: str = "LT+S",
) -> Occultation:
    """Whether two bodies overlap, taken as spheres of their mean radii. Needs a text PCK."""
    codes, times = [ephemeris.bodies.code(each) for each in (first, second)], ephemeris.et(et)
    _require_distinct(*codes, ephemeris.bodies.code(observer))
    positions, distances, radii = list[Floats](), [], []
    for body in codes:
        positions.append(ephemeris.state(body, times, observer, "J2000", correction)[0][..., :3])
        distances.append(lengths(positions[-1]))
        if np.any(distances[-1] <= (radius := mean_radius(ephemeris.variables, body))):
            raise RequestError(f"the observer is inside {ephemeris.bodies.label(body)}")
        radii.append(np.arcsin(radius / distances[-1]))
    one, other = positions
    separation = np.arctan2(lengths(np.cross(one, other)), np.vecdot(one, other))
    clearance = np.degrees(separation - radii[0] - radii[1])
    first_is_smaller = radii[0] < radii[1]
    smaller_is_nearer = first_is_smaller == (distances[0] < distances[1])
    event = np.where(clearance > 0, "clear", np.where(smaller_is_nearer, "transit", "occulted"))
    smaller = np.where(first_is_smaller, *codes)
    return Occultation(event[()], smaller[()], (sum(codes) - smaller)[()], clearance)


def _require_distinct(*bodies: int) -> None:
    if len(set(bodies)) < len(bodies):
        raise RequestError("the observer and each target must be different bodies")


def mean_radius(variables: Pool, body: int) -> float:
    """In km. A spacecraft that the kernels give no size is a point."""
    name = f"BODY{body}_RADII"
    if body < 0 and name not in variables:
        return 0.0
    radii = variables.numbers(name, _SOURCE, 3)
    if min(radii) < 0:
        raise variables.error(name, "radii that are not negative")
    return sum(radii) / 3


def body_rotation(variables: Pool, body: int, et: Any) -> Array:
    """The matrices (..., 3, 3) from J2000 to the axes of a body's pole and prime meridian."""
    # A planet and its satellites share the epoch, the frame and the angles of their barycentre.
    system = f"BODY{body // 100 if 100 <= body < 1000 else body}"
    epoch = _single(variables, f"{system}_CONSTANTS_JED_EPOCH", J2000_JULIAN_DATE)
    days = (np.asarray(et) - et_from_julian(epoch)) / DAY
    centuries = days / _CENTURY

    def angle(name: str, time: Any, periodic: str, wave: np.ufunc) -> Any:
        degrees = polyval(time, variables.numbers(f"BODY{body}_{name}", _SOURCE))
        if (key := f"BODY{body}_NUT_PREC_{periodic}") in variables:
            amplitudes = variables.numbers(key, _SOURCE)
            phases = _phases(variables, system, len(amplitudes), centuries)
            degrees = degrees + np.tensordot(amplitudes, wave(phases), 1)
        return np.radians(degrees % 360)

    right_ascension = angle("POLE_RA", centuries, "RA", np.sin)
    declination = angle("POLE_DEC", centuries, "DEC", np.cos)
    meridian = angle("PM", days, "PM", np.sin)
    reference = int(_single(variables, f"{system}_CONSTANTS_REF_FRAME", frames.J2000))
    matrices: Array = (
        frames.turn(meridian, frames.Z)
        @ frames.turn(np.pi / 2 - declination, frames.X)
        @ frames.turn(np.pi / 2 + right_ascension, frames.Z)
        @ frames.rotation(frames.J2000, reference)
    )
    return matrices


def _phases(variables: Pool, system: str, count: int, centuries: Any) -> Any:
    """A system's first `count` angles of nutation and precession: radians, shape (count, ...)."""
    name = f"{system}_NUT_PREC_ANGLES"
    terms = int(_single(variables, f"{system}_MAX_PHASE_DEGREE", 1)) + 1
    coefficients = variables.numbers(name, _SOURCE)
    if terms < 1 or len(coefficients) < count * terms:
        raise variables.error(name, f"{count} angles of {terms} coefficients each")
    polynomials = np.reshape(coefficients[: count * terms], (count, terms))
    return np.radians(polyval(centuries, polynomials.T))


def _single(variables: Pool, name: str, default: float) -> float:
    return variables.numbers(name, _SOURCE, 1)[0] if name in variables else default

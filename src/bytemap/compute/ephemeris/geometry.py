"""What an observer sees of bodies: the point below it, and one body in front of another."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from bytemap.compute.bodies import Body
from bytemap.compute.ephemeris.corrections import correction_named
from bytemap.compute.ephemeris.ephemeris import Ephemeris
from bytemap.compute.ephemeris.orientation import body_fixed
from bytemap.compute.vectors import Floats, angles, into, lengths
from bytemap.errors import RequestError
from bytemap.formats.text_kernel.pool import Pool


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
    """Where the line from a target's centre to the observer leaves it.

    The angles are in the frame that a kernel associates with the target, or else in its IAU frame:
    `sub_observer_point(ephemeris, "Moon", "2024-01-01", "Earth").latitude`.
    """
    body, times = ephemeris.bodies.code(target), ephemeris.et(et)
    _require_distinct(body, ephemeris.bodies.code(observer))
    states, delay = ephemeris.state(body, times, observer, "J2000", correction)
    how = correction_named(correction)
    epochs = np.ravel(times + how.sign * delay if how.rounds else times)
    matrices = np.broadcast_to(ephemeris.frames.to_body(body, epochs).matrix, (3, 3, len(epochs)))
    axes = np.moveaxis(matrices, -1, 0).reshape(*np.shape(times), 3, 3)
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
        if np.any(distances[-1] <= (radius := _mean_radius(ephemeris.variables, body))):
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


def _mean_radius(variables: Pool, body: int) -> float:
    """In km. A spacecraft that the kernels give no size is a point."""
    is_point = body < 0 and f"BODY{body}_RADII" not in variables
    return 0.0 if is_point else float(sum(body_fixed.radii(variables, body)) / 3)

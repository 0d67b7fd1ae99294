"""Segments that hold orbital elements."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from bytemap import registry
from bytemap.compute.ephemeris import rotations
from bytemap.compute.ephemeris.evaluators.base import Evaluator, blended, groups, neighbours, rising
from bytemap.compute.ephemeris.rotations import cross, dot
from bytemap.compute.kepler import propagate, states_from_elements
from bytemap.compute.time import tdb_text, utc_datetime
from bytemap.compute.vectors import as_floats, unit
from bytemap.errors import ParseError, RequestError
from bytemap.fields.codec import Array
from bytemap.formats.daf.segments import BaseSegment, SegmentRecords
from bytemap.formats.text_kernel.dates import DAY

_ONLY_NODE, _ONLY_PERIAPSIS, _NO_J2 = 1, 2, 3
_SGP4_DAY_0 = np.datetime64("1949-12-31")
_SGP4_LAST_DAY = 1e5
_SGP4_ATMOSPHERE = {"top": 120, "bottom": 78, "unit": 1}
_SGP4_ARGUMENTS = (
    *("drag", "motion_dot", "motion_ddot", "eccentricity", "argument", "inclination"),
    *("mean_anomaly", "mean_motion", "node"),
)


class PrecessingConic(Evaluator):
    """Type 15. J2 turns the orbit in proportion to the true anomaly since the epoch."""

    def states(self, et: Array) -> Array:
        fields = self.fields
        gm, semi_latus, e = as_floats(
            [fields[name] for name in ("gm", "semi_latus", "eccentricity")]
        )
        names = ("orbit_pole", "periapsis", "centre_pole")
        pole, towards, centre_pole = (unit(as_floats(fields[name])) for name in names)
        nearest, speed = semi_latus / (1 + e), np.sqrt(gm / semi_latus) * (1 + e)
        ahead = cross(pole, towards)
        elapsed, rule = et - fields["epoch"], int(fields["j2_rule"])
        states = propagate(gm, np.concatenate([nearest * towards, speed * ahead]), elapsed).T
        if rule == _NO_J2 or e >= 1 or nearest <= fields["radius"]:
            return states
        mean_anomaly = np.sqrt(gm * ((1 - e * e) / semi_latus) ** 3) * elapsed
        anomaly = np.arctan2(ahead @ states[:3], towards @ states[:3])
        anomaly += 2 * np.pi * np.round((mean_anomaly - anomaly) / (2 * np.pi))
        drift = 1.5 * anomaly * fields["j2"] * (fields["radius"] / semi_latus) ** 2
        cosine = dot(pole, centre_pole)
        if rule != _ONLY_NODE:
            states = _swung(states, pole, drift * (2.5 * cosine**2 - 0.5))
        return states if rule == _ONLY_PERIAPSIS else _swung(states, centre_pole, -drift * cosine)


def _swung(states: Array, axis: Array, angle: Array) -> Array:
    """Positions and velocities, each rotated about a unit vector."""
    quaternions = np.vstack([np.cos(angle / 2), axis[:, None] * np.sin(angle / 2)])
    return rotations.Rotation(rotations.from_quaternions(quaternions)).apply(states)


class Equinoctial(Evaluator):
    """Type 17: an ellipse whose node and periapsis move at constant rates."""

    def states(self, et: Array) -> Array:
        h, k, p, q, axis = as_floats([self.fields[name] for name in ("h", "k", "p", "q", "axis")])
        periapsis_rate, longitude_rate, node_rate = (
            self.fields[f"{name}_rate"] for name in ("periapsis", "longitude", "node")
        )
        elapsed, e = et - self.fields["epoch"], np.hypot(h, k)
        periapsis = np.arctan2(h, k) + periapsis_rate * elapsed
        node = np.arctan2(p, q) + node_rate * elapsed
        anomaly = self.fields["longitude"] + np.fmod(longitude_rate * elapsed, math.tau) - periapsis
        # With this GM the mean motion is 1, so the time is the mean anomaly.
        states = states_from_elements(axis**3, axis * (1 - e), e, 0, 0, 0, anomaly).T
        states[3:] *= longitude_rate - periapsis_rate
        angles = np.broadcast_arrays(node, 2 * np.arctan(np.hypot(p, q)), periapsis - node)
        speeds = np.array([[node_rate], [0], [periapsis_rate - node_rate]])
        pole = np.array([[self.fields["pole_ra"]], [self.fields["pole_dec"]], [0]])
        to_orbit = rotations.from_orbit_angles(np.array(angles), speeds)
        return rotations.from_pole(pole).then(to_orbit).inverse().apply(states)


class TwoLineElements(Evaluator):
    """Type 10: SGP4 from the element sets on each side of an epoch, blended, in J2000."""

    def __init__(self, segment: BaseSegment) -> None:
        super().__init__(segment)
        self._records = SegmentRecords(self.fields["records"]).views
        self._epochs = rising(segment, self.fields["epochs"])
        if any(self.fields[name] != value for name, value in _SGP4_ATMOSPHERE.items()):
            raise RequestError(f"{segment.place} has its own atmosphere, which sgp4 cannot use")

    def states(self, et: Array) -> Array:
        from bytemap.compute.earth_axes import true_equator_mean_equinox

        pairs = neighbours(self._epochs, et)
        early, late = (self._propagated(indices, et) for indices in pairs)
        axes = rotations.from_slow_model(true_equator_mean_equinox, et, rates=True)
        return axes.inverse().apply(blended(early, late, self._epochs[pairs], et))

    def _propagated(self, indices: Array, et: Array) -> Array:
        states = np.empty((6, len(et)))
        for index, chosen in groups(indices):
            days = (et[chosen] - self._records["epoch"][index]) / DAY
            try:
                satellite = self._satellite(index)
                whole = np.full(len(days), satellite.jdsatepoch)
                errors, position, velocity = satellite.sgp4_array(
                    whole, satellite.jdsatepochF + days
                )
            except (ArithmeticError, TypeError, ValueError):
                message = f"element set {index + 1} is damaged"
                raise ParseError(message, file=self.segment.place) from None
            if errors.any():
                first = np.flatnonzero(errors)[0]
                reason = registry.require("sgp4.api", "sgp4").SGP4_ERRORS[errors[first]]
                when = tdb_text(et[chosen][first])
                raise RequestError(f"{self.segment.place} gives no state at {when} TDB: {reason}")
            states[:3, chosen], states[3:, chosen] = position.T, velocity.T
        return states

    def _satellite(self, index: int) -> Any:
        """A new propagator for each call, since one keeps state and threads cannot share it."""
        api, python = (registry.require(f"sgp4.{name}", "sgp4") for name in ("api", "model"))
        epoch = (utc_datetime(self._records["epoch"][index]) - _SGP4_DAY_0) / np.timedelta64(1, "D")
        elements = [float(epoch), *(self._records[name].item(index) for name in _SGP4_ARGUMENTS)]
        radius, ke, j2, j3, j4 = (self.fields[name] for name in ("radius", "ke", "j2", "j3", "j4"))
        if not (np.isfinite(elements).all() and 0 < epoch < _SGP4_LAST_DAY):
            raise ValueError
        for model, known in enumerate(python.gravity_constants):
            if np.allclose(known[2:7], (radius, ke, j2, j3, j4), rtol=1e-12, atol=0):
                (satellite := api.Satrec()).sgp4init(model, "a", 0, *elements)
                return satellite
        # The compiled propagator knows three sets of constants. The one in Python takes any.
        (satellite := python.Satrec()).sgp4init(api.WGS72, "a", 0, *elements)
        constants = (1 / ke, radius**3 * (ke / 60) ** 2, radius, ke, j2, j3, j4, j3 / j2)
        python.sgp4init(constants, "a", 0, *elements, satellite)
        return satellite

"""Rotations between frames at many epochs, with their rates.

The epoch is the last axis of every array, so that each step is one pass over contiguous numbers.
That axis has length 1 where the rotation does not change.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from bytemap.compute.frames import turn
from bytemap.fields.codec import Array

# Seconds each side of an epoch. Nutation has no period under days, so the rate is good to 1e-6.
_HALF_STEP = 64.0


class Rotation(NamedTuple):
    """`matrix` (3, 3, n) turns components in one frame into those in another.

    `rate` is its derivative per second, or None if that is zero or was not asked for.
    """

    matrix: Array
    rate: Array | None = None

    def inverse(self) -> Rotation:
        rate = None if self.rate is None else self.rate.swapaxes(0, 1)
        return Rotation(self.matrix.swapaxes(0, 1), rate)

    def then(self, second: Rotation) -> Rotation:
        """This rotation, followed by `second`."""
        if self is IDENTITY:
            return second
        rate = None if self.rate is None else _product(second.matrix, self.rate)
        if second.rate is not None:
            more = _product(second.rate, self.matrix)
            rate = more if rate is None else rate + more
        return Rotation(_product(second.matrix, self.matrix), rate)

    def apply(self, states: Array) -> Array:
        """States (6, n) in the other frame."""
        position, velocity = _times(self.matrix, states[:3]), _times(self.matrix, states[3:])
        if self.rate is not None:
            velocity += _times(self.rate, states[:3])
        return np.concatenate([position, velocity])


IDENTITY = Rotation(np.eye(3)[..., None])


def constant(matrix: Array) -> Rotation:
    return Rotation(matrix[..., None])


def from_euler(axes: Sequence[int], angles: Array, speeds: Array | None = None) -> Rotation:
    """Turns about three axes, the first one first. `angles` and `speeds` are (3, n), in radians."""
    rotation = IDENTITY
    for index, axis in enumerate(axes):
        matrix = np.moveaxis(turn(angles[index], axis), 0, -1)
        spin = None if speeds is None else np.eye(3)[axis, :, None] * speeds[index]
        rotation = rotation.then(spinning(np.ascontiguousarray(matrix), spin))
    return rotation


def from_orbit_angles(angles: Array, speeds: Array | None = None) -> Rotation:
    """`from_euler` for Z, X and Z: node, inclination and argument. Written out for speed."""
    (cos_node, cos_tilt, cos_spin), (sin_node, sin_tilt, sin_spin) = np.cos(angles), np.sin(angles)
    matrix = np.empty((3, *angles.shape))
    x, y, z = matrix
    z[0], z[1], z[2] = sin_tilt * sin_node, -sin_tilt * cos_node, cos_tilt
    # The equator's ascending node lies in the xy plane, and its highest point a quarter turn on.
    highest = np.array([-cos_tilt * sin_node, cos_tilt * cos_node, sin_tilt])
    np.multiply(sin_spin, highest, out=x)
    np.multiply(cos_spin, highest, out=y)
    for axis, node in enumerate((cos_node, sin_node)):
        x[axis] += cos_spin * node
        y[axis] -= sin_spin * node
    if speeds is None:
        return Rotation(matrix)
    spin = speeds[2] * z
    spin[0] += speeds[1] * cos_node
    spin[1] += speeds[1] * sin_node
    spin[2] += speeds[0]
    return spinning(matrix, spin)


def from_pole(angles: Array, speeds: Array | None = None) -> Rotation:
    """To a body's axes, from its pole's right ascension and declination and its prime meridian."""
    signs, quarters = np.array([[1.0], [-1.0], [1.0]]), np.array([[1.0], [1.0], [0.0]])
    euler = signs * angles + quarters * (np.pi / 2)
    return from_orbit_angles(euler, None if speeds is None else signs * speeds)


def from_quaternions(quaternions: Array) -> Array:
    """Matrices (3, 3, n) from SPICE's quaternions (4, n): scalar first, and of any length."""
    w, x, y, z = quaternions * np.sqrt(2 / np.einsum("in,in->n", quaternions, quaternions))
    xx, yy, zz = x * x, y * y, z * z
    xy, xz, yz = x * y, x * z, y * z
    wx, wy, wz = w * x, w * y, w * z
    rows = [
        [1 - (yy + zz), xy - wz, xz + wy],
        [xy + wz, 1 - (xx + zz), yz - wx],
        [xz - wy, yz + wx, 1 - (xx + yy)],
    ]
    return np.array(rows)


def spinning(matrix: Array, spin: Array | None) -> Rotation:
    """To a frame that has an angular velocity (3, n), given in the frame that it turns in."""
    if spin is None:
        return Rotation(matrix)
    # Each row is an axis of the frame, and moves at the angular velocity cross itself.
    rate = np.empty_like(matrix)
    for axis in range(3):
        first, second = (axis + 1) % 3, (axis + 2) % 3
        np.multiply(spin[first], matrix[:, second], out=rate[:, axis])
        rate[:, axis] -= spin[second] * matrix[:, first]
    return Rotation(matrix, rate)


def to_quaternions(matrices: Array) -> Array:
    """SPICE's quaternions (n, 4) for matrices (n, 3, 3), with a scalar that is not negative."""
    (a, b, c), (d, e, f), (g, h, i) = np.moveaxis(matrices, 0, -1)
    # Each row is the quaternion times one of its own parts. The largest part loses fewest digits.
    rows = np.array(
        [
            [1 + a + e + i, h - f, c - g, d - b],
            [h - f, 1 + a - e - i, b + d, c + g],
            [c - g, b + d, 1 - a + e - i, f + h],
            [d - b, c + g, f + h, 1 - a - e + i],
        ]
    )
    best = rows[np.einsum("iin->in", rows).argmax(axis=0), :, np.arange(len(matrices))]
    lengths = np.linalg.norm(best, axis=1, keepdims=True)
    quaternions: Array = np.where(best[:, :1] < 0, -best, best) / lengths
    return quaternions


def from_two_vectors(primary: Array, first: int, secondary: Array, second: int) -> Rotation:
    """To the frame whose axis `first` lies along `primary`, and `second` towards `secondary`.

    The vectors are states (6, n), so the rotation has its rate.
    """
    third, handedness = 3 - first - second, 1 if (second - first) % 3 == 1 else -1
    along, normal = _unit(primary), _unit(_cross(primary, secondary))
    axes = {first: along, second: _cross(normal, along), third: handedness * normal}
    rows = np.array([axes[index] for index in range(3)])
    return Rotation(rows[:, :3], rows[:, 3:])


def from_slow_model(matrices_at: Callable[[Array], Array], et: Array, rates: bool) -> Rotation:
    """From a model of precession or nutation, which gives (n, 3, 3) and no derivative."""
    matrix = np.moveaxis(matrices_at(et), 0, -1)
    if not rates:
        return Rotation(matrix)
    change = matrices_at(et + _HALF_STEP) - matrices_at(et - _HALF_STEP)
    return Rotation(matrix, np.moveaxis(change, 0, -1) / (2 * _HALF_STEP))


def combined(parts: Sequence[tuple[Array, Rotation]], count: int) -> Rotation:
    """One rotation for `count` epochs, from those for some of them, each with its indices."""
    if len(parts) == 1 and np.array_equal(parts[0][0], np.arange(count)):
        return parts[0][1]
    matrix = np.empty((3, 3, count))
    rate = np.zeros_like(matrix) if any(each.rate is not None for _, each in parts) else None
    for indices, rotation in parts:
        matrix[..., indices] = rotation.matrix
        if rate is not None and rotation.rate is not None:
            rate[..., indices] = rotation.rate
    return Rotation(matrix, rate)


def cross(first: Array, second: Array) -> Array:
    """The cross product of vectors along the first axis."""
    (a, b, c), (x, y, z) = first, second
    return np.array([b * z - c * y, c * x - a * z, a * y - b * x])


def dot(first: Array, second: Array) -> Any:
    """The scalar product of the first three components, along the first axis."""
    return first[0] * second[0] + first[1] * second[1] + first[2] * second[2]


def _cross(first: Array, second: Array) -> Array:
    """The cross product of two states, with its rate."""
    rate = cross(first[3:], second[:3]) + cross(first[:3], second[3:])
    return np.concatenate([cross(first[:3], second[:3]), rate])


def _unit(states: Array) -> Array:
    """The direction of a state's position, with its rate."""
    scaled: Array = states / np.sqrt(dot(states, states))
    scaled[3:] -= scaled[:3] * dot(scaled, scaled[3:])
    return scaled


def _product(left: Array, right: Array) -> Any:
    if left.shape[-1] == 1:
        return np.matmul(left[..., 0], right.swapaxes(0, 1)).swapaxes(0, 1)
    if right.shape[-1] == 1:
        return np.matmul(right[..., 0].T, left)
    return np.einsum("ijn,jkn->ikn", left, right)


def _times(matrix: Array, vectors: Array) -> Any:
    return np.einsum("ijn,jn->in", matrix, vectors)

"""The torques that an arm needs to move freely, and their identification from such motion."""

from typing import NamedTuple

import numpy as np

from rt_core.arrays import Array
from rt_core.errors import InputError
from rt_core.geometry.vectors import Vector, cross, dot, minus, put, step, take, times
from rt_core.jit import jit, jit_allocating
from rt_core.motion.kinematics import ORIGIN, X_AXIS, Y_AXIS, Z_AXIS, place

INERTIAL = 11
"""For each link, in its joint's frame: mass, first moment (3), inertia about the origin (xx, yy,
zz, xy, xz, yz), and its motor's inertia."""
GRAVITY = 9.81
WINDOW = 0.064
"""Seconds over which torques are averaged. It is the period of the dither, which so cancels."""
CREEP = 0.004
"""The speed (rad/s) below which it is not sure that a joint slides."""
LEAST_RANGE, GENTLE = 0.1, 0.35


class Dynamics(NamedTuple):
    """By joint; see `cell.touch.JointDynamics`."""

    inertial: Array
    coulomb: Array
    viscous: Array
    offset: Array
    noise: Array
    stiffness: Array
    damping: Array


@jit
def _outward(frame: Array, a: Vector) -> Vector:
    x, y, z = take(frame, X_AXIS), take(frame, Y_AXIS), take(frame, Z_AXIS)
    return step(step(times(a[0], x), a[1], y), a[2], z)


@jit
def _inertia_times(link: Array, frame: Array, a: Vector) -> Vector:
    own = dot(take(frame, X_AXIS), a), dot(take(frame, Y_AXIS), a), dot(take(frame, Z_AXIS), a)
    xx, yy, zz, xy, xz, yz = link[4], link[5], link[6], link[7], link[8], link[9]
    return _outward(frame, (dot((xx, xy, xz), own), dot((xy, yy, yz), own), dot((xz, yz, zz), own)))


@jit_allocating
def rigid_torques(links: Array, inertial: Array, q: Array, speed: Array, rise: Array) -> Array:
    """Newton and Euler's recursion, in the cell's axes. `rise` is the joints' acceleration."""
    frames, loads, torques = np.empty((len(links), 12)), np.empty((len(q), 6)), np.empty(len(q))
    place(links, q, frames)
    spin, spin_up, accel = (0.0, 0.0, 0.0), (0.0, 0.0, 0.0), (0.0, 0.0, GRAVITY)
    for i in range(len(q)):
        axis, link = take(frames[i], Z_AXIS), inertial[i]
        arm = minus(take(frames[i], ORIGIN), take(frames[max(i - 1, 0)], ORIGIN))
        accel = step(step(accel, 1.0, cross(spin_up, arm)), 1.0, cross(spin, cross(spin, arm)))
        spin_up = step(step(spin_up, rise[i], axis), speed[i], cross(spin, axis))
        spin, moment = step(spin, speed[i], axis), _outward(frames[i], take(link, 1))
        force = step(cross(spin_up, moment), 1.0, cross(spin, cross(spin, moment)))
        force = step(force, link[0], accel)
        torque = step(cross(moment, accel), 1.0, _inertia_times(link, frames[i], spin_up))
        torque = step(torque, 1.0, cross(spin, _inertia_times(link, frames[i], spin)))
        put(loads[i], 0, force)
        put(loads[i], 3, step(torque, 1.0, cross(take(frames[i], ORIGIN), force)))
    force, torque = (0.0, 0.0, 0.0), (0.0, 0.0, 0.0)
    for i in range(len(q) - 1, -1, -1):
        force, torque = step(force, 1.0, take(loads[i], 0)), step(torque, 1.0, take(loads[i], 3))
        about = minus(torque, cross(take(frames[i], ORIGIN), force))
        torques[i] = dot(about, take(frames[i], Z_AXIS)) + inertial[i, -1] * rise[i]
    return torques


@jit_allocating
def sliding(speed: Array) -> Array:
    """The share of its Coulomb friction that a joint is taken to feel, from −1 to 1."""
    return np.minimum(np.maximum(speed / CREEP, -1.0), 1.0)


@jit_allocating
def _regressor(links: Array, q: Array, speed: Array, rise: Array) -> Array:
    """The torques per unit of each parameter: ticks × joints × (joints × 14)."""
    ticks, n = q.shape
    rows, unit = np.zeros((ticks, n, n, INERTIAL + 3)), np.zeros((n, INERTIAL))
    for i in range(n):
        for k in range(INERTIAL):
            unit[i, k] = 1
            for t in range(ticks):
                rows[t, :, i, k] = rigid_torques(links, unit, q[t], speed[t], rise[t])
            unit[i, k] = 0
    return rows


def identify(links: Array, period: float, reference: Array, q: Array, torque: Array) -> Dynamics:
    """From an unbroken series of ticks in which the arm touched nothing.

    `reference` is the command that the servos were following at each, and so is delayed.
    """
    size, n = max(round(WINDOW / period), 1), q.shape[1]
    if len(q) < 100 * size or np.ptp(q, axis=0).min() < LEAST_RANGE:
        raise InputError("the arm moved too little in that trial: it needs a whole `identify` one")

    def averaged(values: Array) -> Array:
        windows = values[: len(values) // size * size].reshape(-1, size, *values.shape[1:])
        return np.asarray(windows.mean(axis=1))

    # A reported torque is that of the period before it; so two of them centre on a position.
    steps, wanted = np.diff(q, axis=0) / period, (torque[1:-1] + torque[2:]) / 2
    speed, rise = (steps[1:] + steps[:-1]) / 2, np.diff(steps, axis=0) / period
    motion = (np.ascontiguousarray(q[1:-1]), speed, rise)
    chunks = (slice(k, k + 20 * size) for k in range(0, len(speed) - size + 1, 20 * size))
    rows = np.vstack([averaged(_regressor(links, *(e[part] for e in motion))) for part in chunks])
    friction = (sliding(steps[1:]) + sliding(steps[:-1])) / 2, speed, np.ones_like(speed)
    rows[:, range(n), range(n), INERTIAL:] = averaged(np.stack(friction, axis=2))
    rows, wanted = rows.reshape(len(rows), n, -1), averaged(wanted)
    weights = np.ones((len(rows), n))
    for _ in range(4):  # Each joint by its own noise, and with less say where it stuck.
        weighted = (rows * weights[..., None]).reshape(-1, rows.shape[2])
        normal = weighted.T @ weighted + 1e-3 * np.eye(rows.shape[2])
        values = np.linalg.solve(normal, weighted.T @ (wanted * weights).ravel())
        misses = wanted - rows @ values
        spread = 1.5 * np.median(np.abs(misses), axis=0) + 1e-4
        weights = 1 / spread / np.sqrt(1 + (misses / (3 * spread)) ** 2)
    gentle = np.abs(averaged(speed)).max(axis=1) < GENTLE
    slow = misses[gentle] if gentle.sum() > 20 else misses
    noise = 1.5 * np.median(np.abs(slow), axis=0) + 1e-4
    table = values.reshape(n, -1)
    inertial, (coulomb, viscous, offset) = table[:, :INERTIAL].copy(), table[:, INERTIAL:].T
    gravity = [rigid_torques(links, inertial, each, np.zeros(n), np.zeros(n)) for each in q]
    servo = _servo(period, reference - q, torque - gravity - offset)
    return Dynamics(inertial, np.maximum(coulomb, 0), viscous, offset, noise, *servo)


def _servo(period: float, lags: Array, efforts: Array) -> tuple[Array, Array]:
    """Each joint's stiffness and damping."""
    terms = np.stack([(lags[1:] + lags[:-1]) / 2, np.diff(lags, axis=0) / period], axis=2)
    # Summed over a few ticks, since the encoder's steps would make a damping look small.
    count = len(terms) // 8 * 8
    terms, efforts = (e[:count].reshape(-1, 8, *e.shape[1:]).sum(1) for e in (terms, efforts[1:]))
    fits = np.array([np.linalg.lstsq(terms[:, k], efforts[:, k])[0] for k in range(lags.shape[1])])
    return fits[:, 0], fits[:, 1]

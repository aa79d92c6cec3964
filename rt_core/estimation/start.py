"""Starts a flight from a few rays, with no prior on where the ball is or how fast it goes."""

import math

import numpy as np

from rt_core.arrays import Array
from rt_core.estimation.flight import GRAVITY
from rt_core.estimation.rays import DIRECTION, NOISE, ORIGIN, RADIUS, TIME, constraints

SPEEDS = (0.8, 60.0)
"""Metres per second. Anything slower is being carried, and anything faster is a mismatch."""
RANGES = (0.15, 60.0)
SIZE_RATIOS = (0.45, 2.2)


def fit_flight(rays: Array) -> tuple[Array, Array, Array, float] | None:
    """Position and velocity at the first ray's time, their covariance, the ranges, and χ².

    None while the rays leave some direction undetermined. That takes two frames of a stereo
    pair, or three of one camera, for which gravity gives the scale.
    """
    t = rays[0, TIME]
    h = rays[:, TIME, None] - t
    along = rays[:, DIRECTION:NOISE] / np.linalg.norm(rays[:, DIRECTION:NOISE], axis=1)[:, None]
    ranges = np.ones(len(rays))
    for _ in range(2):  # A ray's weight depends on the range, which the first round finds.
        rows = constraints(rays, t, np.maximum(np.abs(ranges), RANGES[0]))
        left, values, right = np.linalg.svd(rows[:, :6], full_matrices=False)
        if len(values) < 6 or values[-1] < 1e-9 * values[0]:
            return None
        motion = right.T @ (left.T @ rows[:, 6] / values)
        points = motion[:3] + h * motion[3:] - h * h * (0, 0, GRAVITY / 2)
        ranges = ((points - rays[:, ORIGIN:DIRECTION]) * along).sum(axis=1)
    residuals = rows[:, :6] @ motion - rows[:, 6]
    return motion, (right.T / values**2) @ right, ranges, float(residuals @ residuals)


def start_flight(rays: Array, radius: float | None) -> tuple[Array, Array, float] | None:
    """Motion, covariance and roughness, if the rays can be one ball in flight.

    The roughness is how far the rays miss that flight, in their own σ.
    """
    fit = fit_flight(rays) if len(rays) > 3 else None
    if fit is None:
        return None
    motion, covariance, ranges, chi_squared = fit
    plausible = (
        RANGES[0] < ranges.min() <= ranges.max() < RANGES[1]
        and SPEEDS[0] < np.linalg.norm(motion[3:]) < SPEEDS[1]
        and np.trace(covariance[:3, :3]) < (0.15 * ranges[0]) ** 2
    )
    if radius is not None:
        plausible &= SIZE_RATIOS[0] < (rays[:, RADIUS] * ranges).mean() / radius < SIZE_RATIOS[1]
    return (motion, covariance, math.sqrt(chi_squared / _freedom(rays))) if plausible else None


def usual_roughness(rays: Array) -> float:
    """The most that noise alone explains."""
    return math.sqrt(3 + 12 / _freedom(rays))


def _freedom(rays: Array) -> int:
    return 2 * len(rays) - 6

"""A shiver for the first arm's joints, which keeps them from sticking."""

import cmath
import math

import numpy as np

from rt_core.arrays import Array
from rt_core.cell.model import Cell
from rt_core.cell.touch import Touch
from rt_core.estimation.dynamics import WINDOW


class Dither:
    def __init__(self, cell: Cell) -> None:
        self._rate = math.tau / (max(round(WINDOW / cell.period), 1) * cell.period)
        # All move equally far, in the phases that shake the tool least.
        shifts, phases = (
            cell.chain.jacobian(cell.ready)[:3],
            np.exp(2.4j * np.arange(cell.chain.joints)),
        )
        for _ in range(100):
            phases = np.exp(1j * np.angle(phases - shifts.T @ shifts @ phases / (shifts**2).sum()))
        self._swings = np.zeros(len(cell.ready), complex)
        self._swings[cell.chain.own] = (cell.touch or Touch()).dither_rad * cell.arm.scale * phases

    def at(self, t: float) -> Array:
        return np.asarray((self._swings * cmath.rect(1, self._rate * t)).real)

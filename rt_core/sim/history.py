"""Where the arm has lately been, for the simulated cameras to draw."""

import numpy as np

from rt_core.arrays import Array
from rt_core.cell.model import Cell
from rt_core.devices import Arm, ArmReading

SECONDS = 2.0


class History:
    """A ring of times and joints in `memory`, which another process may be reading."""

    def __init__(self, cell: Cell, memory: Array | None = None) -> None:
        self._memory = np.zeros(self.memory_shape(cell)) if memory is None else memory
        self._ready = cell.ready

    @staticmethod
    def memory_shape(cell: Cell) -> tuple[int, int]:
        return 1 + round(SECONDS * cell.arm.rate_hz), 1 + cell.chain.joints

    def add(self, t: float, q: Array) -> None:
        count, ring = int(self._memory[0, 0]), self._memory[1:]
        ring[count % len(ring), 0], ring[count % len(ring), 1:] = t, q
        self._memory[0, 0] = count + 1

    def recent(self, rows: int) -> Array:
        count, ring = int(self._memory[0, 0]), self._memory[1:]
        return ring[np.arange(max(count - min(rows, len(ring) - 8), 0), count) % len(ring)]

    def at(self, t: float) -> Array:
        rows = self.recent(160)
        return rows[np.abs(rows[:, 0] - t).argmin(), 1:] if len(rows) else self._ready


class WatchedArm:
    """Any arm, with its readings noted in a History."""

    def __init__(self, arm: Arm, history: History) -> None:
        self._arm, self._history = arm, history

    def read(self, now: float) -> ArmReading:
        reading = self._arm.read(now)
        self._history.add(now, reading.q)
        return reading

    def send(self, now: float, q: Array) -> None:
        self._arm.send(now, q)

    def release(self) -> None:
        self._arm.release()

    def recover(self) -> None:
        self._arm.recover()

    def close(self) -> None:
        self._arm.close()

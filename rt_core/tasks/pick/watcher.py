"""Perception for picking: the object's poses from `Eyes`, kept as a history and forecast."""

import math
from collections import deque
from collections.abc import Callable

import numpy as np

from rt_core.arrays import Array, Image
from rt_core.cell.model import Cell
from rt_core.estimation.paths import Blend, Forecaster
from rt_core.tasks.messages import Forecast, Item, Seen, Spotted
from rt_core.tasks.pick.eyes import TOGETHER, Eyes
from rt_core.tasks.pick.gripper import capsules
from rt_core.tasks.pick.item import describe

AHEAD = np.arange(0, 2.0, 0.02)
LEAST_SAMPLES = 6
LOST = 0.3
"""Seconds unseen after which the object is searched for anew."""


class ObjectWatcher:
    def __init__(self, cell: Cell) -> None:
        self._cell, self._track = cell, -1
        self._cameras = [each.model() for each in cell.cameras]
        self._arm: deque[Array] = deque(maxlen=30)
        self.track_with(Blend)

    def track_with(self, model: Callable[[], Forecaster]) -> None:
        self._model, self._eyes = model, Eyes(self._cell)
        self._item: Item | None = None
        self._samples: deque[Array] = deque(maxlen=600)
        """Time, x, y, yaw and weight. Cameras that see the same moment share a sample."""
        self._forecasts: list[Forecast] = []

    def note_arm(self, t: float, q: Array, width: float | None) -> None:
        if not self._arm or t > self._arm[-1][0]:
            self._arm.append(np.array([t, width or 0.0, *q]))

    def detect(self, camera: int, t: float, image: Image) -> Spotted | None:
        rows = np.array(self._arm or [[t, 0.0, *self._cell.ready]])
        width, *q = (np.interp(t, rows[:, 0], column) for column in rows.T[1:])
        arm, eyes = capsules(self._cell, np.array(q), width), self._eyes
        if self._item is None or t > self._samples[-1][0] + LOST:
            if self._item is not None:
                self.track_with(self._model)
            pose = self._eyes.search(camera, t, image, arm)
            return None if pose is None else Spotted(pose.tolist(), 1.0, *self._shape(), True)
        if (found := eyes.follow(camera, image, arm, *self._expect(t))) is None:
            return None
        return Spotted(
            found[0].tolist(), found[1], *(self._shape() if eyes.refine() else (None, 0.0))
        )

    def _shape(self) -> tuple[list[list[float]], float]:
        return self._eyes.outline.round(5).tolist(), self._eyes.height

    def _expect(self, t: float) -> tuple[Array, float]:
        """The pose at `t` if it keeps its pace, and how far off (m) that may be."""
        first, last = self._samples[max(len(self._samples) - 4, 0)], self._samples[-1]
        if first is last:
            return last[1:4], 0.008
        pace = (last - first)[1:4] / (last - first)[0]
        return last[1:4] + pace * (t - last[0]), 0.0015 + 0.03 * abs(t - last[0])

    def follow(self, seen: Seen, found: Spotted | None) -> Seen:
        if found is None:
            return seen
        if found.new:
            self._samples.clear()
            self._track, self._forecaster, self._forecasts = self._track + 1, self._model(), []
        if found.outline:  # The grasps are planned again on the refined outline, as a check.
            self._item = describe(self._cell, np.array(found.outline), found.height)
        sample = np.array([seen.t, *found.pose, found.support**2])
        if self._samples and abs(seen.t - self._samples[-1][0]) < TOGETHER:
            both = np.array([self._samples.pop(), sample])
            sample = np.array([*np.average(both[:, :4], 0, both[:, 4]), both[:, 4].sum()])
        if not self._samples or sample[0] > self._samples[-1][0]:
            self._samples.append(sample)
        assert self._cell.pick and self._item
        camera, middle = (
            self._cameras[seen.camera],
            (*found.pose[:2], self._cell.pick.table_z + self._item.height / 2),
        )
        radius = (
            camera.focal * np.abs(self._item.outline).max() / math.dist(middle, camera.position)
        )
        u, v = camera.project(middle)[0].tolist()
        seen.item, seen.balls = found, [(u, v, float(radius), self._track)]
        return seen

    def found_in(self, seen: Seen) -> Spotted | None:
        return seen.item

    def forecasts(self, now: float) -> list[Forecast]:
        assert self._cell.pick
        if (
            self._item is None
            or len(self._samples) < LEAST_SAMPLES
            or now > self._samples[-1][0] + LOST
        ):
            return []
        if self._forecasts and self._samples[-1][0] < self._forecasts[0].seen + TOGETHER:
            return self._forecasts
        t, x, y, yaw, _ = np.transpose(self._samples)
        z = self._forecaster.forecast(t, x + 1j * y, AHEAD)
        path, velocity = np.zeros((len(AHEAD), 8)), np.gradient(z, AHEAD[1], edge_order=2)
        path[:, [0, 1, 2, 4, 5]] = np.transpose(
            [t[-1] + AHEAD, z.real, z.imag, velocity.real, velocity.imag]
        )
        path[:, 3], path[:, 7] = (
            self._cell.pick.table_z + self._item.height / 2,
            self._forecaster.spread,
        )
        count = self._forecasts[0].sightings + 1 if self._forecasts else 0
        self._forecasts = [
            Forecast(
                self._track, count, t[-1], path, self._item, _headings(t, yaw, x + 1j * y, velocity)
            )
        ]
        return self._forecasts


def _turns(velocity: Array) -> Array:
    """The change of direction from each row to the next. A stop or a reversal is none."""
    turns = np.angle(velocity[1:] * velocity[:-1].conj())
    return np.asarray(turns * ((np.abs(velocity[1:]) > 0.07) & (np.abs(turns) < 1)))


def _headings(t: Array, yaw: Array, z: Array, velocity: Array) -> Array:
    """An object on a track turns as its path does. One that has not done so keeps its spin."""
    spin, now = np.polyfit(t[-8:] - t[-1], yaw[-8:], 1)
    past = slice(max(len(t) - 61, 0), None, 6)
    if len(t) > 18:
        bent = _turns(np.diff(z[past]) / np.diff(t[past])).sum()
        if abs(yaw[past][-1] - yaw[past][0] - bent) > 0.6 + 0.4 * abs(bent):
            return np.asarray(now + spin * AHEAD)
    return np.asarray(now + np.concatenate([[0], np.cumsum(_turns(velocity))]))

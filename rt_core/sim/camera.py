"""A simulated camera: the room, a walking person, the arm and the balls, with noise."""

import math
import time
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from rt_core.arrays import Array, Image
from rt_core.cell.model import Cell
from rt_core.devices import Frame
from rt_core.geometry.camera import CameraModel
from rt_core.geometry.path import TIME, sample
from rt_core.geometry.poses import transform
from rt_core.sim.history import History
from rt_core.sim.jaws import WIDTH
from rt_core.sim.paint import BLUR_STEPS, expose, paint_ball, paint_capsules
from rt_core.sim.room import paint_room
from rt_core.sim.scene import Scene, ViewParams
from rt_core.sim.table import paint_item, paint_table
from rt_core.tasks.catch.passage import find_passage
from rt_core.tasks.pick import gripper
from rt_core.vision.colour import parse_colour

NOISE = (3.8, 1.5, 2.1)
"""The σ of blue, green and red."""
STAMP_JITTER = 0.0002
DRIFT = 1.0002
"""A camera's crystal is not the arm's, so frames slide past the control ticks."""
GRAIN_PIXELS = 200_000
ARM, TOOL = (40, 110, 225), (120, 160, 190)
METAL, GRIPPER = (205, 190, 175), (52, 48, 46)
SKIN, SHIRT, TROUSERS = (125, 150, 200), (70, 60, 160), (105, 70, 50)
_rooms: dict[bytes, Image] = {}


@lru_cache(maxsize=4)
def _grain(scale: float) -> Array:
    noise = np.random.default_rng(0).normal(0, np.multiply(NOISE, scale), (GRAIN_PIXELS, 3))
    return np.asarray(noise.round().astype(np.int8).ravel())


class Renderer:
    def __init__(self, cell: Cell, index: int, history: History, trace: History, seed: int) -> None:
        """`history` has the arm, and `trace` the gripper and its object."""
        self._trace = trace
        self._cell, self._index, self._history = cell, index, history
        self._spec, self._rng = cell.cameras[index], np.random.default_rng([seed, index])
        self._ball = parse_colour(cell.simulation.ball_colour)[::-1]
        # The room is drawn once: the trial's pose error would shift it by a sixth of a pixel.
        key = (
            f"{self._spec!r}{cell.simulation!r}{cell.workspace.floor_z}{cell.pick}{index}".encode()
        )
        if key not in _rooms:
            still = Scene.draw(cell, ViewParams(calibration_error=0), 0, throws=False).cameras[
                index
            ]
            _rooms[key] = (
                paint_table(still, cell)
                if cell.pick
                else paint_room(still, cell.workspace.floor_z, self._ball)
            )
        self._room = _rooms[key].reshape(self._spec.height, -1)
        self._caught: Scene | None = None

    def delivery(self, scene: Scene, t: float) -> float:
        """When the frame whose exposure is centred on `t` arrives."""
        delay = scene.params.camera_delay_s
        return t + self._spec.exposure_s / 2 + (self._spec.delivery_s if delay is None else delay)

    def capture(self, scene: Scene, t: float) -> Frame | None:
        """The frame exposed around `t`, or None if it is lost."""
        stamp = t + self._cell.simulation.stamp_delay_s + self._rng.normal(0, STAMP_JITTER)
        if self._rng.uniform() < scene.params.frame_loss:
            return None
        return Frame(self._render(scene, t), stamp, self.delivery(scene, t))

    def _render(self, scene: Scene, t: float) -> Image:
        spec, camera = self._spec, scene.cameras[self._index]
        light, out = scene.light(t, spec.exposure_s), np.empty_like(self._room)
        offsets = 3 * self._rng.integers(0, GRAIN_PIXELS - spec.width, spec.height)
        canvas = _grain(scene.params.noise_scale), offsets, out
        expose(self._room, np.tile((128 * light).round().astype(np.uint16), spec.width), *canvas)
        q = self._history.at(t)
        if self._cell.pick:
            solids = self._table(scene, t, q, light, out.reshape(spec.height, spec.width, 3))
        else:
            solids = np.vstack([_walker(scene, t, self._cell.workspace.floor_z), self._arm(q)])
        starts, ends = (_discs(camera, solids[:, k : k + 3], solids[:, 6]) for k in (0, 3))
        capsules = np.column_stack([starts[:, :3], ends[:, :3], solids[:, 7:] * light])
        depths = np.where(np.minimum(starts[:, 3], ends[:, 3]) > 0.1, starts[:, 3] + ends[:, 3], 0)
        order = np.argsort(-depths)[: np.count_nonzero(depths)]
        radius = self._cell.ball.radius_m
        balls = [_discs(camera, centres, radius) for centres in self._balls(scene, t, q)]
        for discs in sorted(balls, key=lambda discs: -discs[0, 3]):
            if discs[:, 3].min() > 0.1:
                behind = np.count_nonzero(depths[order] > 2 * discs[0, 3])
                paint_capsules(capsules[order[:behind]], *canvas)
                paint_ball(discs[:, :3].copy(), light * self._ball, *canvas)
                order = order[behind:]
        paint_capsules(capsules[order], *canvas)
        return out.reshape(spec.height, spec.width, 3)

    def _table(self, scene: Scene, t: float, q: Array, light: Array, out: Array) -> Array:
        """Paints the object, and returns the capsules of the arm, which is always above it."""
        assert self._cell.pick and self._cell.gripper
        rows, width = (
            self._trace.recent(round(0.2 * self._cell.arm.rate_hz)),
            self._cell.gripper.open_m,
        )
        if len(rows):
            moments = t + self._spec.exposure_s * np.array([-0.29, 0.29])
            states = np.transpose([np.interp(moments, rows[:, 0], each) for each in rows.T[1:]])
            width, table = states[0, WIDTH], self._cell.pick.table_z
            if scene.item and np.isfinite(states).all():
                noise = _grain(scene.params.noise_scale)[3 * self._rng.integers(100_000) :]
                paint_item(
                    scene.cameras[self._index],
                    scene.item,
                    states[:, :WIDTH],
                    table,
                    light,
                    noise,
                    out,
                )
        solids = gripper.capsules(self._cell, q, width)
        return np.column_stack([solids, [METAL] * (len(solids) - 6) + [GRIPPER] * 6])

    def _arm(self, q: Array) -> Array:
        joints, radii = self._cell.chain.skeleton(q), self._cell.body.radii
        # The tool's capsule is drawn back, so that its round end stops at the opening.
        axis = joints[-1] - joints[-2]
        joints[-1] -= axis * min(radii[-1] / max(np.linalg.norm(axis), 1e-9), 1)
        colours = [ARM] * (len(radii) - 1) + [TOOL]
        solids = np.column_stack([joints[:-1], joints[1:], radii, colours])
        return np.asarray(solids[np.abs(joints[1:] - joints[:-1]).max(axis=1) > 1e-6])

    def _balls(self, scene: Scene, t: float, q: Array) -> list[Array]:
        """Each visible ball's centres during the exposure."""
        if scene.carried:
            rows, ahead = self._history.recent(160), (0, 0, 0.6 * self._cell.ball.radius_m)
            exact = [np.interp(t, rows[:, 0], joint) for joint in rows.T[1:]] if len(rows) else q
            return [transform(self._cell.chain.tool_pose(exact), [ahead])]
        moments = t + self._spec.exposure_s * ((np.arange(BLUR_STEPS) + 0.5) / BLUR_STEPS - 0.5)
        return [
            np.array([sample(path, moment)[0] for moment in moments])
            for k, path in enumerate(scene.paths)
            if path[0, TIME] <= t < path[-1, TIME] and not (k == 0 and self._is_caught(scene, t))
        ]

    def _is_caught(self, scene: Scene, t: float) -> bool:
        if self._caught is not scene:
            rows = self._history.recent(round(0.25 * self._cell.arm.rate_hz))
            passage = find_passage(self._cell, rows[:, 0].copy(), rows[:, 1:], scene.paths[0])
            if passage and passage.caught and passage.t < t:
                self._caught = scene
        return self._caught is scene


class SimCamera:
    """Runs a Renderer in real time."""

    def __init__(
        self, cell: Cell, index: int, history: History, trace: History, scene: Callable[[], Scene]
    ) -> None:
        self._renderer = Renderer(cell, index, history, trace, time.monotonic_ns())
        self._scene, self._period = scene, 1 / (cell.cameras[index].fps * DRIFT)
        self._exposure, self._number = cell.cameras[index].exposure_s, 0

    def read(self) -> Frame:
        while True:
            # Frames lie on a grid of the clock, so cameras of one rate are in step.
            scene, now = self._scene(), time.monotonic()
            oldest = now - self._renderer.delivery(scene, 0) - self._period
            self._number = max(self._number + 1, math.ceil(oldest / self._period))
            t = self._number * self._period
            time.sleep(max(t + self._exposure + 0.004 - now, 0))
            if frame := self._renderer.capture(self._scene(), t):
                time.sleep(max(frame.delivered - time.monotonic(), 0))
                return frame

    def close(self) -> None:
        """It holds no resource."""


def _discs(camera: CameraModel, points: Array, radii: Array | float) -> Array:
    """Column, row, radius and depth of spheres, through a lens without distortion."""
    local = (points - camera.position) @ camera.pose[:3, :3]
    scale = camera.focal / np.maximum(local[:, 2], 1e-3)
    pixels = local[:, :2] * scale[:, None] + camera.matrix[:2, 2]
    return np.column_stack([pixels, radii * scale, local[:, 2]])


def _walker(scene: Scene, t: float, floor: float) -> Array:
    """Capsules (both ends, radius, colour) of a person who paces across the room."""
    x, phase = scene.walk
    y = 3.0 * math.sin(0.4 * t + phase)
    swing, hip, shoulder = 0.3 * math.sin(4.5 * y), floor + 0.9, floor + 1.42
    return np.array(
        [
            (x, y, hip, x, y, shoulder, 0.17, *SHIRT),
            (x, y, shoulder + 0.24, x, y, shoulder + 0.27, 0.1, *SKIN),
            (x + 0.1, y, hip, x + 0.1, y + swing, floor, 0.08, *TROUSERS),
            (x - 0.1, y, hip, x - 0.1, y - swing, floor, 0.08, *TROUSERS),
            (x + 0.2, y, shoulder, x + 0.2, y - swing, hip, 0.045, *SKIN),
            (x - 0.2, y, shoulder, x - 0.2, y + swing, hip, 0.045, *SKIN),
        ]
    )

"""Everything about one simulated trial that the product must not know."""

import math
from dataclasses import dataclass, replace

import numpy as np
from pydantic import Field

from rt_core.arrays import Array
from rt_core.cell.model import Cell
from rt_core.cell.section import Section
from rt_core.geometry.camera import CameraModel
from rt_core.geometry.poses import pose, unit
from rt_core.sim.items import Carried, ItemParams
from rt_core.sim.throws import ThrowParams, draw_throw, flight_path
from rt_core.tasks.base import Truth
from rt_core.tasks.catch.passage import find_passage
from rt_core.tasks.log import TrialLog

DAYLIGHT = np.array([1.10, 1.00, 0.94])
FLUORESCENT = np.array([0.76, 1.04, 1.08])
"""Gains of blue, green and red."""
FLICKER = 0.25
POSE_ERROR = (0.0005, math.radians(0.02))


class ViewParams(Section):
    """By itself, an empty scene."""

    camera_delay_s: float | None = Field(None, ge=0, le=0.1)
    """From the end of an exposure to its delivery; the cell's by default."""
    frame_loss: float = Field(0.01, ge=0, le=0.4)
    noise_scale: float = Field(1.0, ge=0.25, le=3)
    """Multiplies the sensor's noise."""
    calibration_error: float = Field(1.0, ge=0, le=50)
    """Multiplies the cameras' pose error of 0.5 mm and 0.02°."""
    daylight: float | None = Field(None, ge=0, le=1)
    """Its share of the light; the rest is fluorescent and flickers."""


class SceneParams(ViewParams, ThrowParams):
    balls: int = Field(1, ge=0, le=4)
    """None makes an empty scene. Those after the first pass out of reach."""


class TableParams(ViewParams, ItemParams):
    pass


def scene_params(cell: Cell) -> type[ViewParams]:
    return TableParams if cell.pick else SceneParams


@dataclass(frozen=True, eq=False)
class Scene:
    params: ViewParams
    seed: int
    cameras: list[CameraModel]
    """Where the cameras really are."""
    daylight: float
    mains: tuple[float, float]
    """Frequency (Hz) and phase."""
    walk: tuple[float, float]
    """The x along which the person paces, and their phase."""
    throws: list[Array]
    carried: bool = False
    """Whether a ball sits in the tool."""
    item: Carried | None = None
    release: float | None = None
    paths: tuple[Array, ...] = ()

    @classmethod
    def draw(cls, cell: Cell, params: ViewParams, seed: int, throws: bool = True) -> "Scene":
        # Separate streams, so that sweeping one parameter leaves the rest of a trial alone.
        rng, throwing = np.random.default_rng(seed).spawn(2)
        cameras = []
        for index, spec in enumerate(cell.cameras):
            error = [rng.normal(0, sd, 3) * params.calibration_error for sd in POSE_ERROR]
            model = spec.nominal()
            cameras.append(replace(model, pose=model.pose @ _bump(cell, index) @ pose(*error)))
        daylight = rng.uniform()
        mains = 50 + rng.uniform(-0.08, 0.08), rng.uniform(0, math.tau)
        walk = rng.uniform(4.0, 7.8), rng.uniform(0, math.tau)
        balls = (
            _draw_balls(cell, params, throwing)
            if isinstance(params, SceneParams) and throws
            else []
        )
        item = Carried.draw(cell, params, throwing) if isinstance(params, TableParams) else None
        daylight = daylight if params.daylight is None else params.daylight
        return cls(params, seed, cameras, daylight, mains, walk, balls, not throws, item)

    def released(self, cell: Cell, t: float) -> "Scene":
        paths = tuple(flight_path(cell, throw, t) for throw in self.throws)
        return replace(self, release=t, paths=paths)

    def light(self, t: float, exposure: float) -> Array:
        frequency, phase = self.mains
        ripple = np.sinc(2 * frequency * exposure) * math.sin(2 * math.tau * frequency * t + phase)
        tubes = (1 - self.daylight) * (1 + FLICKER * ripple)
        return np.asarray(self.daylight * DAYLIGHT + tubes * FLUORESCENT)

    def truth(self, cell: Cell, log: TrialLog) -> Truth:
        """The judge: how the first ball met the tool, going by the arm's real joints."""
        if not self.paths or not log.ticks:
            return Truth(None, None)
        times, _, joints = log.joints()
        return Truth(self.paths[0], find_passage(cell, times, joints, self.paths[0]))


def _draw_balls(cell: Cell, params: SceneParams, rng: np.random.Generator) -> list[Array]:
    wide = [
        ThrowParams(target_y_m=(-1) ** k * (cell.chain.reach + 0.4 + 0.3 * k)) for k in (1, 2, 3)
    ]
    return [draw_throw(cell, each, rng) for each in [params, *wide][: params.balls]]


def _bump(cell: Cell, camera: int) -> Array:
    along, about = unit(np.random.default_rng(camera).normal(size=(2, 3)))
    moved, turned = cell.simulation.cameras_moved_m, cell.simulation.cameras_turned_deg
    return pose(moved * along, math.radians(turned) * about)

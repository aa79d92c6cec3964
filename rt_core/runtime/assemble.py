"""Puts a cell's devices together. The only part of the core that knows of the simulator."""

import heapq
import itertools
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, cast

import numpy as np
from pydantic import ValidationError

from rt_core.arrays import Array
from rt_core.cell.model import Cell
from rt_core.cell.section import Section, summary
from rt_core.devices import Arm, Camera, ForceSensor, Frame, Gripper
from rt_core.devices.drivers import find_driver
from rt_core.devices.file_camera import FileCamera, open_footage
from rt_core.devices.pair import ArmPair
from rt_core.errors import InputError
from rt_core.runtime.arm_link import ArmLink
from rt_core.runtime.channels import Channels
from rt_core.runtime.trial import TrialRequest
from rt_core.sim.arm import SimArm
from rt_core.sim.camera import Renderer, SimCamera
from rt_core.sim.history import SECONDS, History, WatchedArm, World
from rt_core.sim.jaws import SimJaws
from rt_core.sim.physics import PartGripper, Physics, WristSensor
from rt_core.sim.scene import Scene, ViewParams
from rt_core.sim.scenes import SCENES
from rt_core.tasks.base import Truth
from rt_core.tasks.log import TrialLog
from rt_core.tasks.registry import TASKS, tasks_of

Shot = tuple[float, int, Callable[[], Frame | None]]
Memory = Callable[[str, tuple[int, int]], Array]
"""Gives named numbers for the simulator's state: shared if live, and fresh in lockstep."""


def parameter_models(cell: Cell, task: str) -> list[type[Section]]:
    """The product's settings for a task and, where the cameras are simulated, the scene's."""
    if task not in (tasks := tasks_of(cell)):
        raise InputError(f"{cell.name} has no task {task!r}; there are {', '.join(tasks)}")
    return [TASKS[task].settings, *([SCENES[cell.task].Params] if cell.sees_simulation else [])]


def split_params(cell: Cell, task: str, params: dict[str, Any]) -> tuple[Section, ViewParams]:
    """What the product may know of a trial's parameters, and what only the simulator may."""
    models = parameter_models(cell, task)
    known = [name for model in models for name in model.model_fields]
    if unknown := [name for name in params if name not in known]:
        raise InputError(f"{unknown[0]!r:.60} is not a parameter here; use {', '.join(known)}")
    own = {name: value for name, value in params.items() if name in models[0].model_fields}
    rest = {name: value for name, value in params.items() if name not in own}
    try:
        settings = models[0].model_validate(own)
        TASKS[task].check(cell, settings)
        scene = SCENES[cell.task].Params.model_validate(rest)
        if cell.sees_simulation:
            scene.check(cell, settings)
        return settings, scene
    except ValidationError as error:
        raise InputError(summary(error)) from None


def draw_scene(cell: Cell, request: TrialRequest) -> Scene:
    settings, params = split_params(cell, request.task, request.params)
    return SCENES[cell.task].of(cell, params, request.seed, request.task, settings)


def _world(cell: Cell, memory: Memory) -> World:
    def history(name: str, seconds: float, columns: int) -> History:
        return History(memory(name, (9 + round(seconds * cell.arm.rate_hz), 1 + columns)))

    props = history("props", *SCENES[cell.task].props_shape)
    return World(cell, history("history", SECONDS, len(cell.ready)), props)


def open_arm(cell: Cell, memory: Memory, scene: Callable[[], Scene | None]) -> ArmLink:
    """With its gripper and sensor. The link reports any that cannot be opened."""
    world = _world(cell, memory)
    physics = Physics(world, scene) if cell.arm.simulated and cell.simulation.physics else None

    def one(index: int) -> Arm:
        if (spec := cell.arms[index]).simulated:
            return SimArm(cell, index, memory(f"arm-{index}", SimArm.memory_shape(spec)))
        return cast(Arm, find_driver("arms", spec.driver)(spec))

    def arm() -> Arm:
        whole = ArmPair(one(0), one(1), cell.chain.joints) if cell.second_arm else one(0)
        whole = physics.driven_by(whole) if physics else whole
        return WatchedArm(whole, world.arm) if cell.sees_simulation or cell.arm.simulated else whole

    def gripper() -> Gripper | None:
        if (spec := cell.gripper) and spec.driver == "sim":
            return (
                PartGripper(physics)
                if physics and cell.task == "assemble"
                else SimJaws(world, scene)
            )
        return find_driver("grippers", spec.driver)(spec) if spec else None

    def sensor() -> ForceSensor | None:
        if (spec := cell.sensor) is None:
            return None
        return (
            WristSensor(physics)
            if physics
            else cast(ForceSensor, find_driver("sensors", spec.driver)(spec))
        )

    return ArmLink(arm, gripper, cell.ready, sensor)


def open_camera(cell: Cell, index: int, channels: Channels) -> Camera:
    spec = cell.cameras[index]
    if spec.driver == "sim":
        scene = cast(Callable[[], Scene], channels.scene.follower())  # One is always shown.
        return SimCamera(_world(cell, channels.array), index, scene)
    if spec.driver == "file":
        cue = channels.cue.follower()
        return FileCamera(spec, lambda: latest.release if (latest := cue()) else None)
    return cast(Camera, find_driver("cameras", spec.driver)(spec))


def check_devices(cell: Cell) -> None:
    """Refuse at once what could never work: an unknown driver, or footage that cannot be read."""
    for arm in cell.arms:
        if not arm.simulated:
            find_driver("arms", arm.driver)
    if cell.gripper and cell.gripper.driver != "sim":
        find_driver("grippers", cell.gripper.driver)
    if cell.sensor and cell.sensor.driver != "sim":
        find_driver("sensors", cell.sensor.driver)
    for spec in cell.cameras:
        if spec.driver == "file":
            open_footage(spec)
        elif spec.driver != "sim":
            find_driver("cameras", spec.driver)


class SimulatedTrial:
    """The world of one lockstep trial, or of a replay."""

    def __init__(self, cell: Cell, request: TrialRequest, release: float | None = 0.0) -> None:
        arrays: dict[str, Array] = {}

        def memory(name: str, shape: tuple[int, int]) -> Array:
            return arrays.setdefault(name, np.zeros(shape))

        self._world, self._scene = _world(cell, memory), draw_scene(cell, request)
        self._scene = self._scene.released(cell, release or 0.0)
        self.arm = open_arm(cell, memory, lambda: self._scene if cell.sees_simulation else None)

    def frames(self, start: float) -> Iterator[Shot]:
        """Each frame's delivery time and camera, and how to capture it, in order of delivery."""
        scene, cameras = self._scene, self._world.cell.cameras
        phase = np.random.default_rng([scene.seed, 1 << 20]).uniform()

        def shots(index: int) -> Iterator[Shot]:
            renderer = Renderer(self._world, index, scene.seed)
            for number in itertools.count():
                t = start + (number + phase) / cameras[index].fps
                yield renderer.delivery(scene, t), index, partial(renderer.capture, scene, t)

        return heapq.merge(*map(shots, range(len(cameras))), key=lambda shot: shot[:2])

    def truth(self, log: TrialLog) -> Truth | None:
        return self._scene.judge(self._world, log) if self._world.cell.sees_simulation else None


class LiveWorld:
    """The supervisor's handle on a live cell's simulated parts, if it has any."""

    def __init__(self, cell: Cell, channels: Channels) -> None:
        self._cell, self._channels = cell, channels
        self._scene: Scene | None = None
        if cell.sees_simulation:
            kind = SCENES[cell.task]
            self._show(kind(cell, kind.Params(daylight=0.6), 0).afterwards(cell))

    def prepare(self, request: TrialRequest) -> None:
        if self._scene:
            self._show(draw_scene(self._cell, request))

    def release(self, t: float) -> None:
        if self._scene:
            self._show(self._scene.released(self._cell, t))

    def truth(self, log: TrialLog) -> Truth | None:
        if self._scene is None:
            return None
        return self._scene.judge(_world(self._cell, self._channels.array), log)

    def clear(self) -> None:
        if self._scene:
            self._show(self._scene.afterwards(self._cell))

    def _show(self, scene: Scene) -> None:
        self._scene = scene
        self._channels.scene.put(scene)

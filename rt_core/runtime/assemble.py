"""Puts a cell's devices together. The only part of the core that knows of the simulator."""

import heapq
import itertools
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, cast

import numpy as np
from pydantic import ValidationError

from rt_core.cell.model import Cell
from rt_core.cell.section import Section, summary
from rt_core.devices import Arm, Camera, Frame, Gripper
from rt_core.devices.drivers import find_driver
from rt_core.devices.file_camera import FileCamera, open_footage
from rt_core.errors import InputError
from rt_core.runtime.arm_link import ArmLink
from rt_core.runtime.channels import Channels
from rt_core.runtime.trial import TrialRequest
from rt_core.sim.arm import SimArm
from rt_core.sim.camera import Renderer, SimCamera
from rt_core.sim.history import History, WatchedArm
from rt_core.sim.jaws import SimJaws, judge, trace_of, trace_shape
from rt_core.sim.scene import Scene, ViewParams, scene_params
from rt_core.tasks.base import Truth
from rt_core.tasks.log import TrialLog
from rt_core.tasks.registry import TASKS

Shot = tuple[float, int, Callable[[], Frame | None]]


def parameter_models(cell: Cell, task: str) -> list[type[Section]]:
    """The product's settings for a task and, where the cameras are simulated, the scene's."""
    if task not in cell.tasks:
        raise InputError(f"{cell.name} has no task {task!r}; there are {', '.join(cell.tasks)}")
    return [TASKS[task].settings, *([scene_params(cell)] if cell.sees_simulation else [])]


def split_params(cell: Cell, task: str, params: dict[str, Any]) -> tuple[Section, ViewParams]:
    """What the product may know of a trial's parameters, and what only the simulator may."""
    models = parameter_models(cell, task)
    known = [name for model in models for name in model.model_fields]
    if unknown := [name for name in params if name not in known]:
        raise InputError(f"{unknown[0]!r:.60} is not a parameter here; use {', '.join(known)}")
    own = {name: value for name, value in params.items() if name in models[0].model_fields}
    rest = {name: value for name, value in params.items() if name not in own}
    try:
        return models[0].model_validate(own), scene_params(cell).model_validate(rest)
    except ValidationError as error:
        raise InputError(summary(error)) from None


def _scene(cell: Cell, request: TrialRequest) -> Scene:
    params = split_params(cell, request.task, request.params)[1]
    return Scene.draw(cell, params, request.seed, TASKS[request.task].throws)


def _truth(cell: Cell, scene: Scene, trace: History, log: TrialLog) -> Truth:
    return judge(cell, scene, trace) if cell.pick else scene.truth(cell, log)


class SimulatedTrial:
    """The world of one lockstep trial, or of a replay."""

    def __init__(self, cell: Cell, request: TrialRequest, release: float | None = 0.0) -> None:
        self._cell, self._history, self._trace = cell, History(cell), trace_of(cell)
        self._scene = _scene(cell, request).released(cell, release or 0.0)
        arm, shown = (
            WatchedArm(SimArm(cell), self._history),
            self._scene if cell.sees_simulation else None,
        )
        jaws = SimJaws(cell, self._history, self._trace, lambda: shown) if cell.gripper else None
        self.arm = ArmLink(lambda: arm, lambda: jaws, cell.ready)

    def frames(self, start: float) -> Iterator[Shot]:
        """Each frame's delivery time and camera, and how to capture it, in order of delivery."""
        phase = np.random.default_rng([self._scene.seed, 1 << 20]).uniform()

        def shots(index: int) -> Iterator[Shot]:
            renderer = Renderer(self._cell, index, self._history, self._trace, self._scene.seed)
            for number in itertools.count():
                t = start + (number + phase) / self._cell.cameras[index].fps
                capture = partial(renderer.capture, self._scene, t)
                yield renderer.delivery(self._scene, t), index, capture

        return heapq.merge(*map(shots, range(len(self._cell.cameras))), key=lambda shot: shot[:2])

    def truth(self, log: TrialLog) -> Truth:
        return _truth(self._cell, self._scene, self._trace, log)


class LiveWorld:
    """The supervisor's handle on a live cell's simulated parts, if it has any."""

    def __init__(self, cell: Cell, channels: Channels) -> None:
        self._cell, self._channels = cell, channels
        self._scene: Scene | None = None
        self.clear()

    def prepare(self, request: TrialRequest) -> None:
        if self._cell.sees_simulation:
            self._show(_scene(self._cell, request))

    def release(self, t: float) -> None:
        if self._scene:
            self._show(self._scene.released(self._cell, t))

    def truth(self, log: TrialLog) -> Truth | None:
        trace = _trace(self._cell, self._channels)
        return _truth(self._cell, self._scene, trace, log) if self._scene else None

    def clear(self) -> None:
        """Go back to an empty, well-behaved scene, whatever the last trial asked for."""
        if self._cell.sees_simulation:
            daylight = self._scene.daylight if self._scene else 0.6
            seed = self._scene.seed if self._scene else 0
            carried = self._scene is not None and self._scene.carried  # Nobody took it out.
            params = ViewParams(daylight=daylight)
            self._show(Scene.draw(self._cell, params, seed, throws=not carried))

    def _show(self, scene: Scene) -> None:
        self._scene = scene
        self._channels.scene.put(scene)


def _history(cell: Cell, channels: Channels) -> History:
    return History(cell, channels.array("history", History.memory_shape(cell)))


def _trace(cell: Cell, channels: Channels) -> History:
    return trace_of(cell, channels.array("trace", trace_shape(cell)))


def open_arm(cell: Cell, channels: Channels) -> Arm:
    arm: Arm
    if cell.arm.simulated:
        arm = SimArm(cell, channels.array("arm", SimArm.memory_shape(cell)))
    else:
        arm = find_driver("arms", cell.arm.driver)(cell.arm)
    return (
        WatchedArm(arm, _history(cell, channels))
        if cell.sees_simulation or cell.arm.simulated
        else arm
    )


def open_gripper(cell: Cell, channels: Channels) -> Gripper | None:
    if cell.gripper and cell.gripper.driver == "sim":
        return SimJaws(
            cell, _history(cell, channels), _trace(cell, channels), channels.scene.follower()
        )
    return find_driver("grippers", cell.gripper.driver)(cell.gripper) if cell.gripper else None


def open_camera(cell: Cell, index: int, channels: Channels) -> Camera:
    spec = cell.cameras[index]
    if spec.driver == "sim":
        scene = cast(Callable[[], Scene], channels.scene.follower())  # One is always shown.
        return SimCamera(cell, index, _history(cell, channels), _trace(cell, channels), scene)
    if spec.driver == "file":
        cue = channels.cue.follower()
        return FileCamera(spec, lambda: latest.release if (latest := cue()) else None)
    camera: Camera = find_driver("cameras", spec.driver)(spec)
    return camera


def check_devices(cell: Cell) -> None:
    """Refuse at once what could never work: an unknown driver, or footage that cannot be read."""
    if not cell.arm.simulated:
        find_driver("arms", cell.arm.driver)
    if cell.gripper and cell.gripper.driver != "sim":
        find_driver("grippers", cell.gripper.driver)
    for spec in cell.cameras:
        if spec.driver == "file":
            open_footage(spec)
        elif spec.driver != "sim":
            find_driver("cameras", spec.driver)

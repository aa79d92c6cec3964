"""The whole cell. It refers to no other file, so a trial can store it and a worker can run it."""

import hashlib
import math
import re
from functools import cached_property
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, Field, field_validator, model_validator

from rt_core.arrays import Array
from rt_core.cell.arm import ArmSpec, GripperSpec
from rt_core.cell.camera import CameraSpec
from rt_core.cell.section import Name, Point, Section
from rt_core.estimation.flight import Flight
from rt_core.geometry.poses import pose
from rt_core.motion.clearance import Body
from rt_core.motion.kinematics import Chain
from rt_core.motion.limits import Limits
from rt_core.vision.colour import Colour, parse_colour


def _rising(span: tuple[float, float]) -> tuple[float, float]:
    if span[0] > span[1]:
        raise ValueError("must give the lower end first")
    return span


Span = Annotated[tuple[float, float], AfterValidator(_rising)]
Hex = Annotated[str, AfterValidator(lambda text: bytes(parse_colour(text)).hex())]


class Tool(Section):
    """A hole or cup that faces along its own z axis."""

    position: Point
    """Of the opening's centre, in the flange's frame."""
    rotation: Point = (0, 0, 0)
    radius_m: float = Field(0.05, gt=0, le=0.5)
    tolerance_m: float = Field(gt=0, le=0.5)
    """How far off centre the ball may enter."""
    cone_deg: float = Field(30.0, ge=5, le=80)
    """How far off the axis it may enter."""


class Box(Section):
    x: Span
    y: Span
    z: Span


class Workspace(Section):
    floor_z: float
    keep_out: tuple[Box, ...] = Field((), max_length=32)


class Bounce(Section):
    z: float
    """The height of the level plane."""
    restitution: float = Field(0.8, gt=0, le=1)
    grip: float = Field(0.8, gt=0, le=1)


class Ball(Section):
    radius_m: float = Field(gt=0.003, le=0.3)
    colours: tuple[Hex, ...] = Field((), max_length=8)
    """Under each of the cell's lights. With none, it is found by motion alone."""
    drag: float = Field(0.04, ge=0, le=2)
    drag_sd: float = Field(0.03, ge=0, le=2)
    lift_sd: float = Field(0.05, ge=0, le=5)
    gusts: float = Field(0.05, ge=0, le=5)
    bounce: Bounce | None = None

    def lights(self) -> list[list[Colour]]:
        return [[parse_colour(colour) for colour in self.colours]] if self.colours else []

    def flight(self) -> Flight:
        free = Flight(self.drag, self.drag_sd, self.lift_sd, self.gusts)
        if self.bounce is None:
            return free
        plane, restitution, grip = self.bounce.z, self.bounce.restitution, self.bounce.grip
        return free._replace(bounce_z=plane + self.radius_m, restitution=restitution, grip=grip)


class CatchZone(Section):
    """Throws come from +x. They are expected through a window in the plane at `plane_x`."""

    plane_x: float
    window_y: Span
    window_z: Span
    least_x: float = 0.0
    """The ball must be caught before it gets this far."""
    wait_s: float = Field(30.0, gt=0, le=3600)


class PickZone(Section):
    """Where objects pass, on a level surface in front of the arm."""

    table_z: float
    x: Span
    y: Span
    reach: Span
    """The radii from the base between which the gripper can point down."""
    place: tuple[float, float]
    """Where a picked object is put down, at the table's height."""
    wait_s: float = Field(30.0, gt=0, le=3600)


class Simulation(Section):
    """The simulator's own facts. Perception and planning never read them."""

    distance_m: Span = (2.0, 7.0)
    flight_s: Span = (0.35, 0.9)
    release_z: Span = (0.1, 1.5)
    ball_colour: Hex = "2e9e38"
    cameras_moved_m: float = Field(0.0, ge=0, le=0.5)
    """With `cameras_turned_deg`, how far each camera really is from where the file puts it."""
    cameras_turned_deg: float = Field(0.0, ge=0, le=20)
    stamp_delay_s: float = Field(0.0, ge=0, le=0.05)
    servo_delay_s: float | None = Field(None, ge=0, le=0.3)
    """The arm's real delay, if it is not the one that the file claims."""


class Cell(Section):
    format: Literal[1] = 1
    name: Name
    arm: ArmSpec
    tool: Tool
    gripper: GripperSpec | None = None
    workspace: Workspace
    ball: Ball
    catch: CatchZone
    pick: PickZone | None = None
    """With this, the cell picks and does not catch."""
    cameras: tuple[CameraSpec, ...] = Field(min_length=1, max_length=8)
    simulation: Simulation = Simulation()

    @field_validator("cameras")
    @classmethod
    def _check_cameras(cls, cameras: tuple[CameraSpec, ...]) -> tuple[CameraSpec, ...]:
        if len({camera.name for camera in cameras}) < len(cameras):
            raise ValueError("need different names")
        if len({camera.driver == "sim" for camera in cameras}) > 1:
            raise ValueError("must be all simulated or all real")
        return cameras

    @model_validator(mode="after")
    def _check_size(self) -> Self:
        length = float(np.linalg.norm(self.chain.links[:-1, :3, 3], axis=1).sum())
        if not 0.1 < length < 6:
            raise ValueError(f"the arm's links add up to {length:.3g} m: lengths must be in metres")
        if self.gripper and self.arm.simulated != (self.gripper.driver == "sim"):
            raise ValueError("the arm and its gripper must be both real, or both simulated")
        if self.pick and (self.gripper is None or len(self.cameras) < 2):
            raise ValueError("picking needs a `[gripper]` and two cameras")
        if self.pick and self.chain.tool_pose(self.ready)[2, 2] > -0.99999:
            raise ValueError("for picking, `ready_deg` must point the gripper straight down")
        return self

    @property
    def tasks(self) -> tuple[str, ...]:
        """What it can do. The first is the default."""
        return ("pick",) if self.pick else ("catch", "survey")

    @property
    def sees_simulation(self) -> bool:
        return self.cameras[0].driver == "sim"

    @property
    def simulated(self) -> bool:
        return self.sees_simulation and self.arm.simulated

    @property
    def period(self) -> float:
        return 1 / self.arm.rate_hz

    @property
    def cone(self) -> float:
        return math.radians(self.tool.cone_deg)

    @cached_property
    def chain(self) -> Chain:
        tool = pose(self.tool.position, self.tool.rotation)
        if (dh := self.arm.dh) is None:
            links = [pose(link[:3], link[3:]) for link in self.arm.links or ()]
            return Chain(np.array([*links, tool]))
        table = np.column_stack([dh.a, dh.d, np.radians(dh.alpha_deg), np.radians(dh.offset_deg)])
        return Chain.from_dh(table, tool, dh.modified)

    @cached_property
    def limits(self) -> Limits:
        return self.arm.limits()

    @cached_property
    def ready(self) -> Array:
        return np.radians(self.arm.ready_deg)

    @cached_property
    def body(self) -> Body:
        boxes = [np.transpose([box.x, box.y, box.z]).ravel() for box in self.workspace.keep_out]
        radii, floor = (self.arm.link_radius_m, self.tool.radius_m), self.workspace.floor_z
        return Body.of(self.chain, *radii, floor, np.array(boxes, float).reshape(-1, 6))

    def digest(self) -> str:
        return hashlib.sha256(self.model_dump_json().encode()).hexdigest()[:32]

    def changed(self, changes: dict[str, Any]) -> "Cell":
        """A copy with some keys, in the shape of the file, given other values."""
        return Cell.model_validate(merged(self.model_dump(), changes))

    def without_passwords(self) -> "Cell":
        """For the log, which anyone signed in may read. A stream's URL can hold a password."""
        if not any("@" in (camera.source or "") for camera in self.cameras):
            return self
        cameras = [
            camera.model_dump() | {"source": re.sub(r"://.*@", "://", camera.source or "") or None}
            for camera in self.cameras
        ]
        return self.changed({"cameras": cameras})

    def with_simulated_arm(self) -> "Cell":
        jaws = {"driver": "sim", "address": ""} if self.pick else None
        return self.changed({"arm": {"driver": "sim", "address": None}, "gripper": jaws})


def merged(base: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """Tables merge key by key; anything else, lists included, is replaced whole."""
    result = dict(base)
    for key, value in changes.items():
        both_tables = isinstance(value, dict) and isinstance(base.get(key), dict)
        result[key] = merged(base[key], value) if both_tables else value
    return result

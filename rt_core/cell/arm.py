"""The `[arm]` part of a cell file."""

from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, ValidationInfo, field_validator, model_validator

from rt_core.cell.section import Positive, Section
from rt_core.motion.limits import Limits, Servo

FIRST_RUN_SCALE = 0.25
Joints = Annotated[tuple[float, ...], Field(min_length=6, max_length=7)]
JointLimits = Annotated[
    tuple[Annotated[float, Field(ge=0.01, le=1e6)], ...], Field(min_length=6, max_length=7)
]


class DhTable(Section):
    a: Joints
    d: Joints
    alpha_deg: Joints
    offset_deg: Joints
    modified: bool = False
    """True for Craig's convention, which Franka uses."""

    @model_validator(mode="after")
    def _check_lengths(self) -> Self:
        if len({len(self.a), len(self.d), len(self.alpha_deg), len(self.offset_deg)}) > 1:
            raise ValueError("needs a, d, alpha_deg and offset_deg of one length")
        return self


class ServoSpec(Section):
    delay_s: float = Field(0.0, ge=0, le=0.3)
    frequency_rad_s: float = Field(0.0, ge=0, le=1000)
    """Of the arm's resonance; 0 if it has none."""
    damping: float = Field(0.5, gt=0, lt=1)


class GripperSpec(Section):
    """Parallel jaws. They also tell whether a ball was caught, or an object held."""

    driver: str
    address: str = ""
    options: dict[str, Any] = Field(default_factory=dict)
    open_m: float = Field(0.08, gt=0, le=0.5)
    lead_s: float = Field(0.05, ge=0, le=1)
    """How long before the ball arrives it starts to close."""
    speed_m_s: float = Field(0.1, ge=0.01, le=2)
    """At which the gap closes."""
    finger_width_m: float = Field(0.02, ge=0.002, le=0.06)
    finger_depth_m: float = Field(0.008, ge=0.001, le=0.05)
    """Along the way that it closes."""
    finger_length_m: float = Field(0.06, ge=0.025, le=0.3)


class ArmSpec(Section):
    driver: str = "sim"
    address: str | None = None
    options: dict[str, Any] = Field(default_factory=dict)
    """Passed on to the driver."""
    rate_hz: float = Field(ge=100, le=1000)
    dh: DhTable | None = None
    links: tuple[tuple[float, float, float, float, float, float], ...] | None = None
    """Position and rotation vector of each joint, then of the flange. Filled in from `urdf`."""
    lower_deg: Joints
    upper_deg: Joints
    speed_deg_s: JointLimits
    acceleration_rad_s2: JointLimits
    jerk_rad_s3: JointLimits
    ready_deg: Joints
    speed_scale: float | None = Field(None, ge=0.01, le=1)
    """The share of the three rate limits to use: by default all in simulation, else a quarter."""
    following_error_deg: Positive = 5.0
    overrun_s: float | None = Field(None, ge=0.002, le=0.2)
    """How late a tick may be while the arm moves: by default 50 ms in simulation, else 20 ms."""
    link_radius_m: float = Field(0.05, gt=0, le=0.5)
    servo: ServoSpec = ServoSpec()

    @field_validator(
        "lower_deg", "upper_deg", "speed_deg_s", "acceleration_rad_s2", "jerk_rad_s3", "ready_deg"
    )
    @classmethod
    def _check_joints(cls, values: tuple[float, ...], info: ValidationInfo) -> tuple[float, ...]:
        dh, links = info.data.get("dh"), info.data.get("links")
        joints = len(dh.a) if dh else len(links) - 1 if links else len(values)
        if len(values) != joints:
            raise ValueError(f"has {len(values)} values, but the arm has {joints} joints")
        lower, upper = info.data.get("lower_deg", ()), info.data.get("upper_deg", ())
        if info.field_name == "upper_deg":
            for joint, (low, high) in enumerate(zip(lower, values, strict=False), 1):
                if high < low + 5:
                    raise ValueError(f"leaves joint {joint} no room: {low:g}° to {high:g}°")
        if info.field_name == "ready_deg":
            for joint, (low, high, at) in enumerate(zip(lower, upper, values, strict=False), 1):
                if not low + 2 <= at <= high - 2:
                    raise ValueError(f"must keep joint {joint} 2° inside {low:g}° to {high:g}°")
        return values

    @model_validator(mode="after")
    def _check_geometry(self) -> Self:
        if (self.dh is None) == (self.links is None):
            raise ValueError("needs either a `dh` table or a `urdf` file")
        if self.driver in ("ur", "franka") and not self.address:
            raise ValueError(f"needs an `address` for the {self.driver} driver")
        return self

    @property
    def simulated(self) -> bool:
        return self.driver == "sim"

    @property
    def scale(self) -> float:
        return self.speed_scale or (1.0 if self.simulated else FIRST_RUN_SCALE)

    @property
    def overrun(self) -> float:
        return self.overrun_s or (0.05 if self.simulated else 0.02)

    def limits(self) -> Limits:
        angles = (np.radians(each) for each in (self.lower_deg, self.upper_deg, self.speed_deg_s))
        lower, upper, speed = angles
        acceleration, jerk = np.array(self.acceleration_rad_s2), np.array(self.jerk_rad_s3)
        return Limits(lower, upper, speed, acceleration, jerk).scaled(self.scale)

    def response(self) -> Servo:
        return Servo(self.servo.delay_s, self.servo.frequency_rad_s, self.servo.damping)

"""What perception and control tell each other and the log. Times are on the core's clock."""

from dataclasses import dataclass, field
from enum import StrEnum

from rt_core.arrays import Array
from rt_core.safety.faults import Fault


@dataclass(frozen=True, slots=True)
class Seen:
    """What one frame showed."""

    camera: int
    t: float
    delivered: float
    balls: list[tuple[float, float, float, int]]
    """Column, row and radius in pixels, and the flight it belongs to or −1."""
    detect_s: float = 0.0
    track_s: float = 0.0


@dataclass(frozen=True)  # Without slots, which are slow to pickle.
class Forecast:
    track: int
    sightings: int
    seen: float
    """When the ball was last seen."""
    path: Array
    """See `geometry.path`."""


@dataclass(frozen=True)
class Outlook:
    """Everything that control needs from perception. Each one replaces the last."""

    t: float
    delivered: float
    """When the newest frame behind it arrived."""
    forecasts: list[Forecast]
    camera_fault: Fault | None = None
    rates: list[float] = field(default_factory=list)
    """Frames per second, by camera."""


class Phase(StrEnum):
    IDLE = "idle"
    HOMING = "homing"
    WAITING = "waiting"
    MOVING = "moving"
    RETURNING = "returning"
    STOPPING = "stopping"


@dataclass(frozen=True, slots=True)
class Tick:
    t: float
    command: list[float]
    q: list[float]
    phase: Phase
    late: float = 0.0
    """How long after `t` the live loop woke."""


@dataclass(frozen=True, slots=True)
class Aim:
    """Where and when a plan puts the tool."""

    made: float
    """The tick that the plan starts from."""
    t: float
    point: tuple[float, float, float]
    shortfall: float
    """By how much (m) the planner knows that it will fail."""
    track: int


@dataclass(frozen=True, slots=True)
class Planned:
    aim: Aim
    latency_s: float
    """From the delivery of the frames to the finished plan."""
    plan_s: float = 0.0


@dataclass(frozen=True, slots=True)
class Ended:
    """The arm is at rest, and the trial over."""

    trial: str
    t: float
    aborted: str | None = None
    """Why it was cut short."""
    remark: str = ""
    """The task's own last word, such as why it let a ball go."""
    holding: bool | None = None


@dataclass(frozen=True, slots=True)
class Picture:
    camera: int
    t: float
    jpeg: bytes

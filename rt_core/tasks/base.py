"""What a task is: how it tracks, how it moves the arm, and how its trial is assessed."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Generic, Literal, Protocol, TypeVar

from rt_core.arrays import Array, Image
from rt_core.cell.model import Cell
from rt_core.cell.section import Section
from rt_core.devices import ArmReading
from rt_core.tasks.log import TrialLog
from rt_core.tasks.messages import Aim, Forecast, Outlook, Phase, Seen

Outcome = Literal["success", "miss", "declined", "aborted", "unjudged"]
Settings = TypeVar("Settings", bound=Section)


class Watcher(Protocol):
    """A task's perception. It has no clock and no I/O, and lasts from trial to trial."""

    def track_with(self, model: Any) -> None:
        """Forget what was followed so far, and use this model of motion for what comes next."""

    def note_arm(self, t: float, q: Array, width: float | None) -> None: ...

    def detect(self, camera: int, t: float, image: Image) -> Any:
        """What is in one frame."""

    def follow(self, seen: Seen, found: Any) -> Seen:
        """Take in what `detect` found, or None for nothing, and note it in `seen`."""

    def found_in(self, seen: Seen) -> Any:
        """What `detect` had found, from the log. For replays."""

    def forecasts(self, now: float) -> list[Forecast]: ...


class Behaviour(Protocol):
    """One trial's state machine. It has no clock and no I/O, and is over when IDLE."""

    phase: Phase
    remark: str

    @property
    def grip(self) -> float | None:
        """The width that a gripper should go to; None leaves it as it is."""

    def observe(self, outlook: Outlook) -> Aim | None:
        """Take in new forecasts, between two ticks. Returns the aim if there is a new plan."""

    def step(self, now: float, reading: ArmReading) -> Array:
        """The joint setpoint for this tick."""


@dataclass(frozen=True)
class Passage:
    """How a ball went by the tool's opening."""

    t: float
    miss: float
    angle: float
    caught: bool


@dataclass(frozen=True)
class Grip:
    """What the fingers did to an object."""

    touched: float
    """When one first did; infinite if never."""
    pushed: float
    """The farthest (m) that it was off its route before both did."""
    held: float
    """The longest time for which it was lifted."""
    scraped: bool
    speed: float


@dataclass(frozen=True)
class Truth:
    """What only a simulator knows. It goes to the assessment, after the trial."""

    path: Array | None
    """The ball's flight (see `geometry.path`); None in an empty scene."""
    passage: Passage | None
    grip: Grip | None = None


@dataclass
class Assessment:
    outcome: Outcome
    reason: str
    cause: str | None = None
    """A short label to group misses by."""
    metrics: dict[str, float] = field(default_factory=dict)
    samples: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Task(Generic[Settings]):
    settings: type[Settings]
    """The parameters of a trial that the product may know."""
    watcher: Callable[[Cell], Watcher]
    model: Callable[[Cell, Settings], Any]
    """The model of motion that the watcher tracks with."""
    behaviour: Callable[[Cell, Settings, float, Array], Behaviour]
    """Made from the time of the last tick and the position that the arm rests at."""
    assess: Callable[[Cell, TrialLog, Truth | None], Assessment]
    throws: bool = True
    """Whether a simulated cell throws a ball; if not, one sits in the tool."""

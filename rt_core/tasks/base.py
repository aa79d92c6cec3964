"""What a task is: how it tracks, how it moves the arm, and how its trial is assessed."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Generic, Literal, Protocol, TypeVar

from rt_core.arrays import Array
from rt_core.cell.model import Cell
from rt_core.cell.section import Section
from rt_core.estimation.flight import Flight
from rt_core.tasks.log import TrialLog
from rt_core.tasks.messages import Aim, Outlook, Phase

Outcome = Literal["success", "miss", "declined", "aborted", "unjudged"]
Settings = TypeVar("Settings", bound=Section)


class Behaviour(Protocol):
    """One trial's state machine. It has no clock and no I/O, and is over when IDLE."""

    phase: Phase
    remark: str

    def observe(self, outlook: Outlook) -> Aim | None:
        """Take in new forecasts, between two ticks. Returns the aim if there is a new plan."""

    def step(self, now: float) -> Array:
        """The joint setpoint for this tick."""


@dataclass(frozen=True)
class Passage:
    """How a ball went by the tool's opening."""

    t: float
    miss: float
    angle: float
    caught: bool


@dataclass(frozen=True)
class Truth:
    """What only a simulator knows. It goes to the assessment, after the trial."""

    path: Array | None
    """The ball's flight (see `geometry.path`); None in an empty scene."""
    passage: Passage | None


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
    flight: Callable[[Cell, Settings], Flight]
    """The model that perception tracks with."""
    behaviour: Callable[[Cell, Settings, float, Array], Behaviour]
    """Made from the time of the last tick and the position that the arm rests at."""
    assess: Callable[[Cell, TrialLog, Truth | None], Assessment]
    throws: bool = True
    """Whether a simulated cell throws a ball; if not, one sits in the tool."""

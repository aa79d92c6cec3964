"""The catch task: its settings, and the parts that each method is made of."""

from typing import Literal

from pydantic import Field

from rt_core.arrays import Array
from rt_core.cell.model import Cell
from rt_core.cell.section import Section
from rt_core.estimation.flight import Flight
from rt_core.tasks.base import Task
from rt_core.tasks.catch.assess import assess
from rt_core.tasks.catch.behaviour import Catching
from rt_core.tasks.catch.best import BestPlanner
from rt_core.tasks.catch.thesis import ThesisPlanner
from rt_core.tasks.catch.watcher import BallWatcher

THESIS_GUSTS = 0.04
"""With drag fixed and no lift, process noise has to stand in for both."""
CUED_WAIT = 2.5


class CatchSettings(Section):
    method: Literal["best", "thesis"] = "best"
    """`thesis` is Linderoth's published catcher."""
    lead_s: float | None = Field(None, ge=0, le=0.3)
    """The servo delay that the planner allows for; the cell's by default."""
    speed_scale: float = Field(1.0, ge=0.05, le=1)
    """The share of the cell's speed, acceleration and jerk limits to use."""
    wait_s: float | None = Field(None, gt=0, le=3600)
    """How long to wait for a ball: by default 2.5 s in simulation, else what the cell says."""


def _flight(cell: Cell, settings: CatchSettings) -> Flight:
    flight = cell.ball.flight()
    if settings.method == "best":
        return flight
    gusts = max(THESIS_GUSTS, flight.gusts + 2 * flight.lift_sd)
    return flight._replace(drag_sd=0.0, lift_sd=0.0, gusts=gusts)


def _behaviour(cell: Cell, settings: CatchSettings, t: float, q: Array) -> Catching:
    limits, servo = cell.limits.for_planning().scaled(settings.speed_scale), cell.arm.response()
    if settings.lead_s is not None:
        servo = servo._replace(delay=settings.lead_s)
    planner = (BestPlanner if settings.method == "best" else ThesisPlanner)(cell, limits, servo)
    wait = settings.wait_s or (CUED_WAIT if cell.sees_simulation else cell.catch.wait_s)
    return Catching(cell, planner, wait, t, q)


CATCH = Task(CatchSettings, BallWatcher, _flight, _behaviour, assess)

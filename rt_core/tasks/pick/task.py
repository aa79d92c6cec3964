"""The pick task: its settings, and the parts that each method is made of."""

from collections.abc import Callable
from typing import Literal

from pydantic import Field

from rt_core.arrays import Array
from rt_core.cell.model import Cell
from rt_core.cell.section import Section
from rt_core.estimation.paths import Blend, Forecaster
from rt_core.tasks.base import Task
from rt_core.tasks.pick.assess import assess
from rt_core.tasks.pick.behaviour import Picking, Strategy
from rt_core.tasks.pick.best import BestPicker
from rt_core.tasks.pick.thesis import AllenPicker, SorgPicker
from rt_core.tasks.pick.watcher import ObjectWatcher

CUED_WAIT = 10.0
STRATEGIES: dict[str, Callable[[Cell, float], Strategy]] = {
    "best": BestPicker,
    "allen": AllenPicker,
    "sorg": SorgPicker,
}


class PickSettings(Section):
    method: Literal["best", "allen", "sorg"] = "best"
    """`allen` and `sorg` are the two published methods."""
    lead_s: float | None = Field(None, ge=0, le=0.3)
    """The servo delay that the planner allows for; the cell's by default."""
    speed_scale: float = Field(1.0, ge=0.05, le=1)
    """The share of the cell's speed, acceleration and jerk limits to use."""
    wait_s: float | None = Field(None, gt=0, le=3600)
    """How long to try for: by default 10 s in simulation, else what the cell says."""


def _forecaster(cell: Cell, settings: PickSettings) -> Callable[[], Forecaster]:
    from rt_core.estimation import published_paths  # It needs SciPy, which is slow to import.

    models: dict[str, Callable[[], Forecaster]]
    models = {
        "best": Blend,
        "allen": published_paths.ArcAndBend,
        "sorg": published_paths.AveragedAr,
    }
    return models[settings.method]


def _behaviour(cell: Cell, settings: PickSettings, t: float, q: Array) -> Picking:
    assert cell.pick
    delay = cell.arm.servo.delay_s if settings.lead_s is None else settings.lead_s
    wait = settings.wait_s or (CUED_WAIT if cell.sees_simulation else cell.pick.wait_s)
    return Picking(
        cell, lambda: STRATEGIES[settings.method](cell, delay), settings.speed_scale, wait, t, q
    )


PICK = Task(PickSettings, ObjectWatcher, _forecaster, _behaviour, assess)

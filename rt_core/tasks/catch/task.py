"""The catch task, put together."""

from rt_core.arrays import Array
from rt_core.cell.model import Cell
from rt_core.tasks.base import Task
from rt_core.tasks.catch.assess import assess
from rt_core.tasks.catch.behaviour import Catching
from rt_core.tasks.catch.best import BestPlanner
from rt_core.tasks.catch.settings import CatchSettings
from rt_core.tasks.catch.thesis import ThesisPlanner
from rt_core.tasks.catch.watcher import BallWatcher

CUED_WAIT = 2.5


def _behaviour(cell: Cell, settings: CatchSettings, t: float, q: Array) -> Catching:
    limits, servo = cell.limits.for_planning().scaled(settings.speed_scale), cell.arm.response()
    if settings.lead_s is not None:
        servo = servo._replace(delay=settings.lead_s)
    planner = (BestPlanner if settings.method == "best" else ThesisPlanner)(cell, limits, servo)
    wait = settings.wait_s or (CUED_WAIT if cell.sees_simulation else cell.catch.wait_s)
    return Catching(cell, planner, wait, t, q)


CATCH = Task(
    CatchSettings,
    BallWatcher,
    _behaviour,
    assess,
    rehearsal=(
        "lund",
        [{"distance_m": 2.0, "flight_s": 0.4, "method": each} for each in ("best", "thesis")],
    ),
)

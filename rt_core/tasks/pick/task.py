"""The pick task, put together."""

from collections.abc import Callable
from functools import partial

from rt_core.arrays import Array
from rt_core.cell.model import Cell
from rt_core.tasks.base import Task
from rt_core.tasks.pick.assess import assess
from rt_core.tasks.pick.behaviour import Picking, Strategy
from rt_core.tasks.pick.best import BestPicker
from rt_core.tasks.pick.settings import PickSettings
from rt_core.tasks.pick.thesis import AllenPicker, SorgPicker
from rt_core.tasks.pick.watcher import ObjectWatcher

CUED_WAIT = 10.0
STRATEGIES: dict[str, Callable[[Cell, float], Strategy]] = {
    "best": BestPicker,
    "allen": AllenPicker,
    "sorg": SorgPicker,
}


def _behaviour(cell: Cell, settings: PickSettings, t: float, q: Array) -> Picking:
    delay = cell.arm.servo.delay_s if settings.lead_s is None else settings.lead_s
    wait = settings.wait_s or (CUED_WAIT if cell.sees_simulation else cell.pick.wait_s)
    strategy = partial(STRATEGIES[settings.method], cell, delay)
    return Picking(cell, strategy, settings.speed_scale, wait, t, q)


PICK = Task(
    PickSettings,
    ObjectWatcher,
    _behaviour,
    assess,
    rehearsal=("conveyor", [{"route": "belt", "method": each} for each in STRATEGIES]),
)

"""Perception's step function: frames in, forecasts out. It does no I/O."""

import math
import time

from rt_core.cell.model import Cell
from rt_core.cell.section import Section
from rt_core.devices import Frame
from rt_core.runtime.camera_watch import CameraWatch
from rt_core.tasks.messages import Outlook, Seen
from rt_core.tasks.monitors.drift import DriftWatch
from rt_core.tasks.registry import TASKS
from rt_core.tasks.rig import Rig

STALE = 1.0
"""Seconds after which a gauge that no frame has renewed is dropped."""


class Perception:
    def __init__(self, cell: Cell, now: float) -> None:
        self.cell, self.rig, self._delivered = cell, Rig(cell), -math.inf
        self.watches = [CameraWatch(each, now) for each in cell.cameras]
        self._watcher = TASKS[cell.task].watcher(cell, self.rig)
        self._gauges: dict[str, Seen] = {}
        self._drifts = {
            index: DriftWatch(cell, self.rig, index, cell.drift)
            for index in range(len(cell.cameras))
            if cell.drift
        }

    @property
    def needs_joints(self) -> bool:
        return self._watcher.needs_joints or bool(self._drifts)

    def begin(self, task: str, settings: Section) -> None:
        """Forget what was followed so far, and look as this trial asks."""
        if type(self._watcher) is not TASKS[task].watcher:
            self._watcher = TASKS[task].watcher(self.cell, self.rig)
        self._watcher.begin(settings)

    def step(self, camera: int, frame: Frame) -> Seen:
        started = time.perf_counter()  # For the log only.
        seen = Seen(camera, frame.t - self.cell.cameras[camera].stamp_delay_s, frame.delivered, [])
        if self.watches[camera].note(frame):
            if camera in self._drifts:
                self._drifts[camera].look(seen, frame.image)
            self._watcher.look(seen, frame.image)
        seen.detect_s = time.perf_counter() - started
        return self.follow(seen)

    def follow(self, seen: Seen) -> Seen:
        """The second half of `step`. A replay comes in here, with what was found at the time."""
        started, self._delivered = time.perf_counter(), max(self._delivered, seen.delivered)
        self._watcher.follow(seen)
        self._gauges.update(dict.fromkeys(seen.gauges, seen))
        seen.track_s = time.perf_counter() - started
        return seen

    def outlook(self, now: float) -> Outlook:
        started = time.perf_counter()
        forecasts, finding = self._watcher.forecasts(now), self._watcher.finding()
        faults = [*(e.fault(now) for e in self.watches), *(e.fault for e in self._drifts.values())]
        fault = next(filter(None, faults), None)
        rates, took = [watch.rate(now) for watch in self.watches], time.perf_counter() - started
        gauges = {name: s.gauges[name] for name, s in self._gauges.items() if now < s.t + STALE}
        return Outlook(now, self._delivered, forecasts, fault, rates, took, finding, gauges)

"""Perception's step function: frames in, forecasts out. It does no I/O."""

import math
import time
import zlib
from collections import deque
from typing import Any

from rt_core.cell.model import Cell
from rt_core.cell.section import Section
from rt_core.devices import Frame
from rt_core.safety.faults import Fault, FaultKind
from rt_core.tasks.messages import Outlook, Seen
from rt_core.tasks.registry import TASKS

STALL = 0.25
"""Seconds without a frame, or six periods if that is longer."""
LATE = 0.2
"""The oldest (s) that frames may be on arrival, beyond the delay that the cell expects."""
STRIKES = 5


class CameraWatch:
    """Notices a camera that stalls, repeats itself or runs late."""

    def __init__(self, name: str, period: float, now: float) -> None:
        self._name, self._patience = name, max(STALL, 6 * period)
        self._arrivals: deque[float] = deque(maxlen=50)
        self._last, self._checksum, self._repeats, self._late = now, -1, 0, 0
        self._whole = -1
        self.problem: str | None = None
        """The driver's own account of why it gives no frames."""

    def note(self, frame: Frame) -> bool:
        """Returns whether the frame is new."""
        self._last, self.problem = frame.delivered, None
        self._arrivals.append(frame.delivered)
        self._late = self._late + 1 if frame.delivered - frame.t > LATE else 0
        # Sensor noise changes every row, so only a repeated row is worth reading the rest for.
        checksum = zlib.crc32(frame.image[len(frame.image) // 2].tobytes())
        if checksum == self._checksum and not frame.recorded:
            whole = zlib.crc32(frame.image.tobytes())
            self._repeats, self._whole = self._repeats + 1 if whole == self._whole else 0, whole
        else:
            self._repeats, self._whole = 0, -1
        self._checksum = checksum
        return not self._repeats

    def rate(self, now: float) -> float:
        if len(self._arrivals) < 2 or now - self._last > self._patience:
            return 0.0
        return (len(self._arrivals) - 1) / max(self._last - self._arrivals[0], 1e-6)

    def fault(self, now: float) -> Fault | None:
        if now - self._last > self._patience or self.problem:
            why = f" ({self.problem})" if self.problem else ""
            return Fault(FaultKind.CAMERA_STALLED, f"camera {self._name} gives no frames{why}")
        if self._repeats >= STRIKES:
            return Fault(FaultKind.CAMERA_REPEATS, f"camera {self._name} repeats its last frame")
        if self._late >= STRIKES:
            cause = f"camera {self._name} runs more than {LATE * 1e3:.0f} ms late"
            return Fault(FaultKind.CAMERA_LATE, cause)
        return None


class Perception:
    def __init__(self, cell: Cell, now: float) -> None:
        self.cell, self._delivered = cell, -math.inf
        self.watches = [CameraWatch(each.name, 1 / each.fps, now) for each in cell.cameras]
        self._task = TASKS[cell.tasks[0]]
        self.watcher = self._task.watcher(cell)

    def begin(self, task: str, settings: Section) -> None:
        """Forget what was followed so far, and look as this trial asks."""
        if TASKS[task].watcher is not self._task.watcher:
            self._task, self.watcher = TASKS[task], TASKS[task].watcher(self.cell)
        self.watcher.track_with(TASKS[task].model(self.cell, settings))

    def step(self, camera: int, frame: Frame) -> Seen:
        t = frame.t - self.cell.cameras[camera].stamp_delay_s
        started = time.perf_counter()  # For the log only.
        fresh = self.watches[camera].note(frame)
        found = self.watcher.detect(camera, t, frame.image) if fresh else None
        return self.follow(
            Seen(camera, t, frame.delivered, [], time.perf_counter() - started), found
        )

    def follow(self, seen: Seen, found: Any) -> Seen:
        """The second half of `step`. A replay comes in here, with what was found at the time."""
        started, self._delivered = time.perf_counter(), max(self._delivered, seen.delivered)
        seen = self.watcher.follow(seen, found)
        seen.track_s = time.perf_counter() - started
        return seen

    def outlook(self, now: float) -> Outlook:
        started = time.perf_counter()
        forecasts = self.watcher.forecasts(now)
        fault = next(filter(None, (watch.fault(now) for watch in self.watches)), None)
        rates = [watch.rate(now) for watch in self.watches]
        return Outlook(now, self._delivered, forecasts, fault, rates, time.perf_counter() - started)

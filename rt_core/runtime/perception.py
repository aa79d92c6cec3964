"""Perception's step function: frames in, forecasts out. It does no I/O."""

import math
import time
import zlib
from collections import deque

from rt_core.cell.camera import CameraSpec
from rt_core.cell.model import Cell
from rt_core.cell.section import Section
from rt_core.devices import Frame
from rt_core.safety.faults import Fault, FaultKind
from rt_core.tasks.drift import DriftWatch
from rt_core.tasks.messages import Gauges, Outlook, Seen
from rt_core.tasks.registry import TASKS
from rt_core.tasks.rig import Rig

STALL = 0.25
"""Seconds without a frame, or six periods if that is longer."""
LATE = 0.2
"""The oldest (s) that frames may be on arrival, beyond the delay that the cell expects."""
STRIKES = 5


class CameraWatch:
    """Notices a camera that stalls, repeats itself or runs late."""

    def __init__(self, spec: CameraSpec, now: float) -> None:
        self._name, self._patience = spec.name, spec.stall_s or max(STALL, 6 / spec.fps)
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
        self.cell, self.rig, self._delivered = cell, Rig(cell), -math.inf
        self.watches = [CameraWatch(each, now) for each in cell.cameras]
        self._watcher = TASKS[cell.task].watcher(cell, self.rig)
        self._gauges: Gauges = {}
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
        self._gauges = self._gauges | seen.gauges
        seen.track_s = time.perf_counter() - started
        return seen

    def outlook(self, now: float) -> Outlook:
        started = time.perf_counter()
        forecasts, finding = self._watcher.forecasts(now), self._watcher.finding()
        faults = [*(e.fault(now) for e in self.watches), *(e.fault for e in self._drifts.values())]
        fault = next(filter(None, faults), None)
        rates, took = [watch.rate(now) for watch in self.watches], time.perf_counter() - started
        return Outlook(now, self._delivered, forecasts, fault, rates, took, finding, self._gauges)

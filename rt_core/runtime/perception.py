"""Perception's step function: frames in, forecasts out. It does no I/O."""

import math
import time
import zlib
from collections import deque
from collections.abc import Sequence
from pathlib import Path

from rt_core.cell.model import Cell
from rt_core.devices import Frame
from rt_core.estimation.flight import Flight, forecast
from rt_core.estimation.tracker import Eye, Tracker
from rt_core.estimation.trails import Sighting
from rt_core.safety.faults import Fault, FaultKind
from rt_core.tasks.messages import Forecast, Outlook, Seen
from rt_core.vision.balls import BallDetector, Detection

HORIZON = 1.5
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
        balls = cell.ball.lights()
        self._detectors = [BallDetector(each.width, each.height, balls) for each in cell.cameras]
        self._eyes = [
            Eye(
                each.model(),
                1 / each.fps,
                each.noise_px,
                each.jitter_s,
                drops_unseen=each.driver == "file" and Path(each.source or "").is_dir(),
            )
            for each in cell.cameras
        ]
        self.track_with(cell.ball.flight())

    def track_with(self, flight: Flight) -> None:
        """Forget the flights so far, and use this model for the next."""
        self._flight, self._tracker = flight, Tracker(self._eyes, flight, self.cell.ball.radius_m)

    def step(self, camera: int, frame: Frame) -> Seen:
        t = frame.t - self.cell.cameras[camera].stamp_delay_s
        started = time.perf_counter()  # For the log only.
        fresh = self.watches[camera].note(frame)
        detections = self._detectors[camera].detect(frame.image) if fresh else []
        return self.follow(camera, t, frame.delivered, detections, time.perf_counter() - started)

    def follow(
        self,
        camera: int,
        t: float,
        delivered: float,
        detections: Sequence[Detection],
        detect_s: float = 0.0,
    ) -> Seen:
        """The second half of `step`. A replay comes in here, with recorded detections."""
        started, self._delivered = time.perf_counter(), max(self._delivered, delivered)
        sightings = [Sighting(t, *detection) for detection in detections]
        self._tracker.step(camera, t, sightings)
        balls = [(s.u, s.v, s.radius, s.track if s.in_flight else -1) for s in sightings]
        return Seen(camera, t, delivered, balls, detect_s, time.perf_counter() - started)

    def outlook(self, now: float) -> Outlook:
        floor, forecasts = self.cell.workspace.floor_z, []
        for track in self._tracker.tracks:
            t = track.t - track.slip
            path = forecast(t, track.state, track.covariance, self._flight, floor, HORIZON)
            forecasts.append(Forecast(track.id, track.sightings, track.seen, path))
        fault = next(filter(None, (watch.fault(now) for watch in self.watches)), None)
        rates = [watch.rate(now) for watch in self.watches]
        return Outlook(now, self._delivered, forecasts, fault, rates)

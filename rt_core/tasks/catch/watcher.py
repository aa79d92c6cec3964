"""Perception for catching: balls in each frame, and their flights."""

from pathlib import Path

from rt_core.arrays import Array, Image
from rt_core.cell.model import Cell
from rt_core.estimation.flight import Flight, forecast
from rt_core.estimation.tracker import Eye, Tracker
from rt_core.estimation.trails import Sighting
from rt_core.tasks.messages import Forecast, Seen
from rt_core.vision.balls import BallDetector, Detection

HORIZON = 1.5


class BallWatcher:
    def __init__(self, cell: Cell) -> None:
        self._cell, balls = cell, cell.ball.lights()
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

    def track_with(self, model: Flight) -> None:
        self._flight, self._tracker = model, Tracker(self._eyes, model, self._cell.ball.radius_m)

    def note_arm(self, t: float, q: Array, width: float | None) -> None:
        """A ball's colour tells it from the arm."""

    def detect(self, camera: int, t: float, image: Image) -> list[Detection]:
        return self._detectors[camera].detect(image)

    def follow(self, seen: Seen, found: list[Detection] | None) -> Seen:
        sightings = [Sighting(seen.t, *detection) for detection in found or ()]
        self._tracker.step(seen.camera, seen.t, sightings)
        seen.balls = [(s.u, s.v, s.radius, s.track if s.in_flight else -1) for s in sightings]
        return seen

    def found_in(self, seen: Seen) -> list[Detection]:
        return [Detection(u, v, radius, 0) for u, v, radius, _ in seen.balls]

    def forecasts(self, now: float) -> list[Forecast]:
        floor, forecasts = self._cell.workspace.floor_z, []
        for track in self._tracker.tracks:
            t = track.t - track.slip
            path = forecast(t, track.state, track.covariance, self._flight, floor, HORIZON)
            forecasts.append(Forecast(track.id, track.sightings, track.seen, path))
        return forecasts

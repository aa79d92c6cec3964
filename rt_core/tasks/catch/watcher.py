"""Perception for catching: balls in each frame, and their flights."""

from pathlib import Path

from rt_core.arrays import Image
from rt_core.cell.model import Cell
from rt_core.cell.section import Section
from rt_core.estimation.flight import forecast
from rt_core.estimation.tracker import Eye, Tracker
from rt_core.estimation.trails import Sighting
from rt_core.tasks.base import Watcher
from rt_core.tasks.catch.settings import CatchSettings
from rt_core.tasks.messages import Forecast, Seen
from rt_core.tasks.rig import Rig
from rt_core.vision.balls import BallDetector

HORIZON = 1.5
THESIS_GUSTS = 0.04
"""With drag fixed and no lift, process noise has to stand in for both."""


class BallWatcher(Watcher):
    def __init__(self, cell: Cell, rig: Rig) -> None:
        super().__init__(cell, rig)
        lights = cell.ball.lights()
        self._detectors = [BallDetector(each.width, each.height, lights) for each in cell.cameras]
        self.begin(CatchSettings())

    def begin(self, settings: Section) -> None:
        flight = self.cell.ball.flight()
        if isinstance(settings, CatchSettings) and settings.method == "thesis":
            gusts = max(THESIS_GUSTS, flight.gusts + 2 * flight.lift_sd)
            flight = flight._replace(drag_sd=0.0, lift_sd=0.0, gusts=gusts)
        eyes = [
            Eye(
                camera,
                1 / spec.fps,
                spec.noise_px,
                spec.jitter_s,
                drops_unseen=spec.driver == "file" and Path(spec.source or "").is_dir(),
            )
            for spec, camera in zip(self.cell.cameras, self.rig.cameras, strict=True)
        ]
        self._flight, self._tracker = flight, Tracker(eyes, flight, self.cell.ball.radius_m)

    def look(self, seen: Seen, image: Image) -> None:
        seen.balls = [(u, v, r, -1) for u, v, r, _ in self._detectors[seen.camera].detect(image)]

    def follow(self, seen: Seen) -> None:
        sightings = [Sighting(seen.t, u, v, radius, 0) for u, v, radius, _ in seen.balls]
        self._tracker.step(seen.camera, seen.t, sightings)
        seen.balls = [(s.u, s.v, s.radius, s.track if s.in_flight else -1) for s in sightings]

    def forecasts(self, now: float) -> list[Forecast]:
        floor, forecasts = self.cell.workspace.floor_z, []
        for track in self._tracker.tracks:
            t = track.t - track.slip
            path = forecast(t, track.state, track.covariance, self._flight, floor, HORIZON)
            forecasts.append(Forecast(track.id, track.sightings, track.seen, path))
        return forecasts

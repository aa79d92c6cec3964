"""Follows every ball in view: one extended Kalman filter for each, fed by any camera."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from rt_core.arrays import Array
from rt_core.estimation.flight import Flight, predict
from rt_core.estimation.rays import NOISE, TIME, surprise, update
from rt_core.estimation.start import PAIRED_SIGHTINGS, start_flight
from rt_core.estimation.trails import Sighting, Trail, Trails
from rt_core.geometry.camera import CameraModel

GATE = 25.0
MAX_TRACKS = 8
LONE_SIGHTINGS = 8
"""How many frames one camera needs to start a flight by itself."""
TOO_LATE = 0.15


@dataclass(frozen=True)
class Eye:
    """A camera, as the tracker sees it."""

    model: CameraModel
    period: float
    noise: float = 0.5
    """The σ of a detection's centre, in pixels."""
    jitter: float = 0.0005
    drops_unseen: bool = False
    """Whether frames may be missing without a gap in the time stamps, as in an image folder."""

    def ray(self, sighting: Sighting) -> Array:
        """In the columns that `rays` names. It is also noted in the sighting."""
        line, focal = self.model.line_of_sight(sighting.u, sighting.v), self.model.focal
        noise = self.noise * (1 + sighting.radius / 20) / focal
        sighting.ray = np.array((sighting.t, *line, noise, self.jitter, sighting.radius / focal))
        return sighting.ray


@dataclass(eq=False)
class Track:
    id: int
    colour: int
    t: float
    """The time that the estimate is for."""
    state: Array
    covariance: Array
    seen: float
    origin: list[Sighting] = field(default_factory=list)
    sightings: int = 0
    slip: float = 0.0
    """How much more time has passed than the time stamps say."""
    widening: float = 1.0
    """Multiplies the rays' noise, where the cameras disagreed at the start."""

    def widened(self, ray: Array) -> Array:
        if self.widening > 1:
            ray = ray.copy()
            ray[NOISE] *= self.widening
        return ray

    def take(self, ray: Array, flight: Flight) -> None:
        t = ray[TIME] + self.slip
        update(self.state, self.covariance, self.widened(ray), t - self.t, flight)
        self.t, self.seen, self.sightings = t, max(self.seen, ray[TIME]), self.sightings + 1

    def at(self, t: float, flight: Flight) -> tuple[Array, Array]:
        state, covariance = self.state.copy(), self.covariance.copy()
        predict(state, covariance, t + self.slip - self.t, flight)
        return state, covariance


class Tracker:
    """Cameras need not be synchronised, and their frames may come late or out of order.

    A sighting that no flight claims joins a trail in its image. Every pair of trails from two
    cameras, and every long trail alone, is a hypothesis of a new flight; so a false first
    detection cannot lock out the real ball.
    """

    def __init__(self, eyes: Sequence[Eye], flight: Flight, radius: float | None = None) -> None:
        self._eyes, self._flight, self._radius = eyes, flight, radius
        self._ids = itertools.count()
        self._trails = [Trails(eye.period, eye.model.width, self._ids) for eye in eyes]
        self._patience = max(0.25, 4 * max(eye.period for eye in eyes))
        self.tracks: list[Track] = []

    def step(self, camera: int, t: float, sightings: list[Sighting]) -> None:
        """Take in one frame, and set each sighting's track."""
        self.tracks = [track for track in self.tracks if t - track.seen < self._patience]
        if not sightings:
            return
        eye = self._eyes[camera]
        rays = [eye.ray(sighting) for sighting in sightings]
        offers = [o for track in self.tracks for o in self._offers(track, eye, sightings, rays)]
        fed = set()
        for _, track, index, slip in sorted(offers, key=lambda offer: offer[0]):
            if track not in fed and not sightings[index].in_flight:
                track.slip += slip
                track.take(rays[index], self._flight)
                sightings[index].track, sightings[index].in_flight = track.id, True
                fed.add(track)
        if strays := [sighting for sighting in sightings if not sighting.in_flight]:
            for trail in self._trails[camera].extend(t, strays):
                self._try_start(camera, trail)

    def _offers(
        self, track: Track, eye: Eye, sightings: list[Sighting], rays: list[Array]
    ) -> list[tuple[float, Track, int, float]]:
        """Cost, track, sighting and clock slip, for each sighting inside the track's gate."""
        t, offers = sightings[0].t, []
        if t < track.seen - TOO_LATE:
            return []
        may_slip = eye.drops_unseen and t > track.seen
        for slip in (0.0, eye.period) if may_slip else (0.0,):
            state, covariance = track.at(t + slip, self._flight)
            for index, sighting in enumerate(sightings):
                distance, width = surprise(state, covariance, track.widened(rays[index]))
                if distance < GATE and sighting.colour == track.colour:
                    offers.append((distance + width + (8 if slip else 0), track, index, slip))
        return offers

    def _try_start(self, camera: int, trail: Trail) -> None:
        if len(trail.sightings) < 2 or len(self.tracks) >= MAX_TRACKS:
            return
        last = trail.sightings[-1]
        groups = [
            [(camera, trail), (other, partner)]
            for other, trails in enumerate(self._trails)
            for partner in trails.open
            if other != camera
            and len(partner.sightings) >= 2
            and partner.sightings[-1].colour == last.colour
            and abs(partner.sightings[-1].t - last.t) < 2.5 * self._eyes[other].period
        ]
        if len(trail.sightings) >= LONE_SIGHTINGS:
            groups.append([(camera, trail)])
        starts = []
        for group in groups:
            if not any(one.is_moving for _, one in group):
                continue
            recent = PAIRED_SIGHTINGS if len(group) > 1 else len(trail.sightings)
            used = [each for _, one in group for each in list(one.sightings)[-recent:]]
            used.sort(key=lambda each: each.t)
            rays = np.array([each.ray for each in used])
            if start := start_flight(rays, self._radius, paired=len(group) > 1):
                starts.append(((-len(group), start.roughness), start, group, used, rays))
        if not starts:
            return
        _, start, group, used, rays = min(starts, key=lambda each: each[0])
        # The fit only says where to linearise. Fed again, the rays also bear on drag and lift.
        state, covariance = self._flight.prior(start.motion, 1e4 * start.covariance)
        t = used[0].t
        track = Track(trail.id, last.colour, t, state, covariance, t, used, widening=start.widening)
        for ray, sighting in zip(rays, used, strict=True):
            track.take(ray, self._flight)
            sighting.track, sighting.in_flight = track.id, True
        for index, one in group:
            self._trails[index].open.remove(one)
        self.tracks.append(track)

"""Links one camera's detections from frame to frame, in the image alone."""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field

from rt_core.arrays import Array

MEMORY = 12
GAP_FRAMES = 4.5
STILL = 0.6
"""Pixels a frame."""


@dataclass(slots=True, eq=False)
class Sighting:
    """A ball in one frame, in pixels."""

    t: float
    u: float
    v: float
    radius: float
    colour: int = 0
    track: int = -1
    """The trail it was linked to, and later the flight, if one claims it."""
    in_flight: bool = False
    ray: Array | None = None


@dataclass(eq=False)
class Trail:
    id: int
    sightings: deque[Sighting] = field(default_factory=lambda: deque(maxlen=MEMORY))

    @property
    def is_moving(self) -> bool:
        before, last = self.sightings[-2], self.sightings[-1]
        return math.hypot(last.u - before.u, last.v - before.v) > STILL

    def mismatch(self, new: Sighting, period: float, stride: float) -> float:
        """How far `new` is from where the trail leads; beyond 1 it is another ball."""
        last = self.sightings[-1]
        ahead, size = new.t - last.t, max(new.radius, last.radius)
        if new.colour != last.colour or ahead <= 0 or size > 2.5 * min(new.radius, last.radius):
            return math.inf
        if len(self.sightings) == 1:
            gate = (stride + 6 * size) * math.sqrt(ahead / period)
            return 0.5 + 0.5 * math.hypot(new.u - last.u, new.v - last.v) / gate
        before = self.sightings[-2]
        share = ahead / (last.t - before.t)
        du, dv = share * (last.u - before.u), share * (last.v - before.v)
        gate = 4 + 3 * size + 1.1 * math.hypot(du, dv)
        return math.hypot(new.u - last.u - du, new.v - last.v - dv) / gate


class Trails:
    def __init__(self, period: float, width: int, ids: Iterator[int]) -> None:
        self._period, self._stride, self._ids = period, 0.1 * width, ids
        self.open: list[Trail] = []

    def extend(self, t: float, sightings: list[Sighting]) -> list[Trail]:
        """Add one frame's sightings. Returns the trails that grew."""
        oldest = t - GAP_FRAMES * self._period
        self.open = [trail for trail in self.open if trail.sightings[-1].t > oldest]
        offers = [
            (trail.mismatch(sighting, self._period, self._stride), trail, sighting)
            for trail in self.open
            for sighting in sightings
        ]
        grown: dict[Trail, Sighting] = {}
        for mismatch, trail, sighting in sorted(offers, key=lambda offer: offer[0]):
            if mismatch < 1 and trail not in grown and sighting not in grown.values():
                grown[trail] = sighting
        for sighting in sightings:
            if sighting not in grown.values():
                self.open.append(Trail(next(self._ids)))
                grown[self.open[-1]] = sighting
        for trail, sighting in grown.items():
            trail.sightings.append(sighting)
            sighting.track = trail.id
        return list(grown)

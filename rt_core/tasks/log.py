"""Everything that happened in one trial, in the order it happened."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from rt_core.arrays import Array
from rt_core.tasks.messages import Ended, Outlook, Phase, Picture, Planned, Seen, Tick

QUIET_MEMORY = 4.0
"""Seconds kept while nothing flies, so that a long wait costs no memory."""
VIDEO_AFTER = 0.2


@dataclass
class TrialLog:
    release: float | None = None
    """When the throw or the footage was started, if the cell did that."""
    ticks: list[Tick] = field(default_factory=list)
    seen: list[Seen] = field(default_factory=list)
    outlooks: list[Outlook] = field(default_factory=list)
    plans: list[Planned] = field(default_factory=list)
    pictures: list[Picture] = field(default_factory=list)
    ended: Ended | None = None
    flight: Array | None = None
    """The simulated ball's true path, added once the trial is over."""

    def add(self, message: Tick | Seen | Outlook | Planned | Picture | Ended) -> None:
        match message:
            case Tick():
                self.ticks.append(message)
                quiet = message.phase is Phase.WAITING and not self.outlooks
                if quiet and message.t - self.ticks[0].t > QUIET_MEMORY + 1:
                    self._forget(message.t - QUIET_MEMORY)
            case Seen():
                self.seen.append(message)
            case Outlook() if message.forecasts:
                self.outlooks.append(message)
            case Planned():
                self.plans.append(message)
            case Picture():
                self.pictures.append(message)
            case Ended():
                self.ended = message

    def _forget(self, before: float) -> None:
        timed: tuple[list[Any], ...] = (self.ticks, self.seen, self.pictures)
        for messages in timed:
            messages[:] = [message for message in messages if message.t >= before]

    @property
    def zero(self) -> float:
        """The time that samples count from: the release, or else about the first sighting."""
        if self.release is not None:
            return self.release
        if self.outlooks:
            return self.outlooks[0].forecasts[0].seen - 0.1
        return self.ticks[0].t if self.ticks else 0.0

    def wants_picture(self, t: float) -> bool:
        """Video is kept from just before the throw until just after the catch."""
        if not self.ticks or (self.release is not None and t < self.release - 0.05):
            return False
        if self.plans:
            return t < self.plans[-1].aim.t + VIDEO_AFTER
        return self.ticks[-1].phase is Phase.WAITING

    def joints(self) -> tuple[Array, Array, Array]:
        """Times, commands and readings."""
        times = np.array([tick.t for tick in self.ticks])
        commands = np.array([tick.command for tick in self.ticks])
        return times, commands, np.array([tick.q for tick in self.ticks])

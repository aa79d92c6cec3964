"""Stands between the control loop and an arm's driver, whose errors must not end the loop."""

import contextlib
import logging
from collections.abc import Callable

from rt_core.arrays import Array
from rt_core.devices import Arm, ArmReading, DeviceError

log = logging.getLogger(__name__)


class ArmLink:
    def __init__(self, connect: Callable[[], Arm], q: Array) -> None:
        """`q` stands in for the joints until the arm has told its own."""
        self._connect, self._q = connect, q
        self._arm: Arm | None = None
        self._problem: str | None = None
        self._engaged = False
        self.recover()

    def read(self, now: float) -> ArmReading:
        if self._arm:
            try:
                reading = self._arm.read(now)
                self._q = reading.q
                return ArmReading(reading.q, reading.problem or self._problem)
            except DeviceError as error:
                self._note(error)
        return ArmReading(self._q, self._problem)

    def send(self, now: float, q: Array | None) -> None:
        """None lets go of the arm."""
        if self._arm is None or self._problem:
            return
        try:
            if q is not None:
                self._arm.send(now, q)
            elif self._engaged:
                self._arm.release()
            self._engaged = q is not None
        except DeviceError as error:
            self._note(error)

    def recover(self) -> None:
        self._problem, self._engaged = None, False
        try:
            if self._arm is None:
                self._arm = self._connect()
            else:
                self._arm.recover()
        except DeviceError as error:
            self._note(error)

    def close(self) -> None:
        if self._arm:
            with contextlib.suppress(DeviceError):
                self._arm.close()

    def _note(self, error: DeviceError) -> None:
        if self._problem is None:
            log.error("arm: %s", error)
            self._problem = str(error)

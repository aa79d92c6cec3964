"""Grippers answer in tens of milliseconds, which the control loop cannot wait for."""

import queue
import threading
from abc import ABC, abstractmethod

from rt_core.devices.protocols import DeviceError, GripperReading

PERIOD = 0.02


class PolledGripper(ABC):
    """Does all the talking on a thread of its own."""

    def __init__(self) -> None:
        self._latest: GripperReading | DeviceError = self._poll()
        self._orders: queue.SimpleQueue[float | None] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    @abstractmethod
    def _start_move(self, width: float) -> None: ...

    @abstractmethod
    def _poll(self) -> GripperReading: ...

    def move(self, width: float) -> None:
        self._orders.put(width)

    def read(self) -> GripperReading:
        if isinstance(self._latest, DeviceError):
            raise DeviceError(str(self._latest))
        return self._latest

    def close(self) -> None:
        self._orders.put(None)
        self._thread.join(1.0)

    def _serve(self) -> None:
        try:
            while True:
                try:
                    if (width := self._orders.get(timeout=PERIOD)) is None:
                        return
                    self._start_move(width)
                except queue.Empty:
                    self._latest = self._poll()
        except DeviceError as error:
            self._latest = error

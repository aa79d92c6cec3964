"""A Franka arm and its hand, through franky."""

import contextlib
from collections.abc import Iterator
from typing import Any

import franky
import numpy as np

from rt_core.arrays import Array
from rt_core.cell.arm import ArmSpec, GripperSpec
from rt_core.devices.polled import PolledGripper
from rt_core.devices.protocols import ArmReading, DeviceError, GripperReading

STIFFNESS = (1200, 1200, 1200, 1200, 300, 200, 50)
"""N·m/rad."""
DAMPING = (70, 70, 60, 60, 15, 12, 4)
WORKING_MODES = ("Idle", "Move")
HAND_SPEED = 0.1


@contextlib.contextmanager
def _as_device_error() -> Iterator[None]:
    try:
        yield
    except DeviceError:
        raise
    except Exception as error:  # franky's exceptions have no base of their own.
        first_line = str(error).partition("\n")[0]
        raise DeviceError(f"the Franka stopped, or cannot be reached ({first_line})") from None


class FrankaArm:
    """franky's own thread runs a joint impedance at 1 kHz, and our setpoints are its reference.

    If this process dies, the robot misses its packets and stops.
    """

    def __init__(self, spec: ArmSpec) -> None:
        self._spec, self._last = spec, np.zeros(7)
        self._motion: Any = None
        self._connect()

    def _connect(self) -> None:
        modes = franky.RealtimeConfig
        mode = modes.Enforce if self._spec.options.get("realtime_kernel", True) else modes.Ignore
        with _as_device_error():
            self._robot: Any = franky.Robot(self._spec.address, realtime_config=mode)

    def read(self, now: float) -> ArmReading:
        if self._robot is None:
            raise DeviceError("the Franka is not connected")
        with _as_device_error():
            state = self._robot.state
        mode = state.robot_mode.name
        problem = None if mode in WORKING_MODES else f"the Franka is in its {mode} mode"
        return ArmReading(np.array(state.q), problem)

    def send(self, now: float, q: Array) -> None:
        with _as_device_error():
            if self._motion is None:
                options, self._last = self._spec.options, q
                self._motion = franky.JointImpedanceTrackingMotion(
                    np.array(options.get("stiffness", STIFFNESS), float),
                    np.array(options.get("damping", DAMPING), float),
                )
                self._motion.set_reference(franky.JointReference(q))
                self._robot.move(self._motion, asynchronous=True)
            elif not self._robot.poll_motion():
                raise DeviceError("the Franka has ended its motion")
            self._motion.set_reference(
                franky.JointReference(q, (q - self._last) * self._spec.rate_hz)
            )
            self._last = q

    def release(self) -> None:
        if self._motion is not None:
            self._motion = None
            with _as_device_error():
                self._robot.move(franky.TorqueStopMotion(), asynchronous=True)
                self._robot.join_motion(3.0)

    def recover(self) -> None:
        self.close()
        self._connect()
        with _as_device_error():
            self._robot.recover_from_errors()

    def close(self) -> None:
        with contextlib.suppress(DeviceError):
            self.release()
        self._robot = None  # It takes one connection at a time, and dropping this ends ours.


class FrankaHand(PolledGripper):
    def __init__(self, spec: GripperSpec) -> None:
        with _as_device_error():
            self._hand = franky.Gripper(spec.address)
        self._force, self._width = float(spec.options.get("force_n", 20)), 0.0
        super().__init__()

    def _start_move(self, width: float) -> None:
        with _as_device_error():
            if width < self._width:  # Whatever width the object turns out to have is right.
                self._moving = self._hand.grasp_async(width, HAND_SPEED, self._force, 1.0, 1.0)
            else:
                self._moving = self._hand.move_async(width, HAND_SPEED)

    def _poll(self) -> GripperReading:
        with _as_device_error():
            state = self._hand.state
        self._width = state.width
        return GripperReading(state.width, state.is_grasped and state.width > 0.003)

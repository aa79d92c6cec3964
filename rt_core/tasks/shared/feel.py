"""The wrench on the tool, from whichever source a cell has. They all plug in here."""

import math
from abc import ABC, abstractmethod
from collections import deque

import numpy as np
from numpy.typing import ArrayLike

from rt_core.arrays import Array
from rt_core.cell.model import Cell
from rt_core.cell.touch import Sense
from rt_core.devices import ArmReading
from rt_core.errors import InputError
from rt_core.estimation.dynamics import GRAVITY, WINDOW, Dynamics, rigid_torques
from rt_core.estimation.force import Estimate, JointLoads, Trend, gaussian, solve_wrench
from rt_core.estimation.published_force import BoundedFriction
from rt_core.geometry.poses import pose, skew
from rt_core.tasks.messages import Gauges
from rt_core.tasks.shared.script import BlockedError

LEVER = np.array([1, 1, 1, 0.05, 0.05, 0.05])
"""How a sensor's noise in force goes with that in torque."""
ARM_NOISE = 2.0


class Feeler(ABC):
    """Called at every tick. Wrenches are as in `estimation.force`, about one point of the tool."""

    lag = WINDOW / 2
    """Seconds by which its estimate trails the truth."""

    def __init__(self, cell: Cell, point: ArrayLike = (0, 0, 0)) -> None:
        self._cell, self._point, self._zero = cell, np.array(point, float), np.zeros(6)

    def feel(self, reading: ArmReading, command: Array) -> Estimate | None:
        """None until it has seen enough ticks."""
        found = self._feel(reading, command)
        zero = (self._zero.reshape(2, 3) @ self._axes(reading.q).T).ravel()
        return found and Estimate(*(each - zero for each in found))

    def tare(self, wrench: Array, q: Array) -> None:
        """Take this much off all that it feels from now on."""
        self._zero += (wrench.reshape(2, 3) @ self._axes(q)).ravel()

    def _axes(self, q: Array) -> Array:
        """Those in which its offset stays the same."""
        return np.eye(3)

    @abstractmethod
    def _feel(self, reading: ArmReading, command: Array) -> Estimate | None: ...

    def _jacobian(self, q: Array) -> Array:
        jacobian = self._cell.chain.jacobian(q)
        jacobian[:3] -= skew(self._cell.chain.tool_pose(q)[:3, :3] @ self._point) @ jacobian[3:]
        return jacobian

    def _moved(self, wrench: Array, about: Array, tool: Array) -> Array:
        arm = about - tool[:3, 3] - tool[:3, :3] @ self._point
        return np.concatenate([wrench[:3], wrench[3:] + skew(arm) @ wrench[:3]])


def _reported(values: Array | None, what: str) -> Array:
    if values is None:
        raise BlockedError(f"The arm does not report {what}.")
    return values


def _dynamics(cell: Cell) -> Dynamics:
    if cell.arm.dynamics is None:
        raise InputError(
            "the arm's dynamics are not known: see `fielder calibrate dynamics --help`"
        )
    return cell.arm.dynamics.model()


class BySensor(Feeler):
    lag = 0.0

    def __init__(self, cell: Cell, point: ArrayLike = (0, 0, 0)) -> None:
        super().__init__(cell, point)
        if (spec := cell.sensor) is None:
            raise InputError(f"{cell.name} has no [touch.sensor]")
        self._spec, self._mount = spec, pose(spec.position, spec.rotation)

    def _axes(self, q: Array) -> Array:
        return self._cell.chain.flange_pose(q)[:3, :3]  # A sensor's offset turns with it.

    def _feel(self, reading: ArmReading, command: Array) -> Estimate:
        spec, flange = self._spec, self._cell.chain.flange_pose(reading.q)
        sensor, weight = flange @ self._mount, np.array([0, 0, -GRAVITY * spec.load_kg])
        wrench = (_reported(reading.sensed, "its sensor").reshape(2, 3) @ sensor[:3, :3].T).ravel()
        wrench -= np.concatenate([weight, skew(sensor[:3, :3] @ spec.load_at) @ weight])
        tool = flange @ self._cell.chain.links[-1]
        return gaussian(self._moved(wrench, sensor[:3, 3], tool), spec.noise_n * LEVER)


class ByArm(Feeler):
    """The arm's own estimate. Its controller's tool frame must be the cell's."""

    def _feel(self, reading: ArmReading, command: Array) -> Estimate:
        tool, wrench = self._cell.chain.tool_pose(reading.q), _reported(reading.wrench, "a force")
        return gaussian(self._moved(wrench, tool[:3, 3], tool), ARM_NOISE * LEVER)


class ByTorque(Feeler):
    def __init__(self, cell: Cell, point: ArrayLike = (0, 0, 0)) -> None:
        super().__init__(cell, point)
        self._loads = JointLoads(cell.chain.links, _dynamics(cell), cell.period)
        self._trend = Trend(cell.period)

    def _feel(self, reading: ArmReading, command: Array) -> Estimate | None:
        own = self._cell.chain.own
        loads = self._loads.update(reading.q[own], _reported(reading.torque, "torques")[own])
        return loads and self._trend.follow(*solve_wrench(self._jacobian(reading.q), *loads))


class ByPublishedTorque(Feeler):
    def __init__(self, cell: Cell, point: ArrayLike = (0, 0, 0)) -> None:
        super().__init__(cell, point)
        self._model = BoundedFriction(cell.chain.links, _dynamics(cell), cell.period)

    def _feel(self, reading: ArmReading, command: Array) -> Estimate:
        own = self._cell.chain.own
        self._model.update(reading.q[own], _reported(reading.torque, "torques")[own])
        return self._model.estimate(self._jacobian(reading.q))


class ByPosition(Feeler):
    """Each joint's servo is a spring, which tells its torque. The arm must carry its own weight,
    and its servo must have no integral action to speak of.
    """

    def __init__(self, cell: Cell, point: ArrayLike = (0, 0, 0)) -> None:
        super().__init__(cell, point)
        self._model = _dynamics(cell)
        self._loads = JointLoads(cell.chain.links, self._model, cell.period)
        self._trend = Trend(cell.period)
        self._delay = max(cell.arm.servo.delay_s / cell.period, 1)
        self._sent: deque[Array] = deque(maxlen=math.ceil(self._delay) + 1)
        self._lag = self._still = np.zeros(cell.chain.joints)

    def _feel(self, reading: ArmReading, command: Array) -> Estimate | None:
        chain, model, sent = self._cell.chain, self._model, self._sent
        q = reading.q[chain.own]
        sent.append(command[chain.own])  # It was sent a tick ago.
        older, newer = sent[min(1, len(sent) - 1)], sent[min(2, len(sent) - 1)]
        lag = older + (math.ceil(self._delay) - self._delay) * (newer - older) - q
        spring = model.stiffness * (lag + self._lag) / 2
        spring, self._lag = spring + model.damping * (lag - self._lag) / self._cell.period, lag
        weight = rigid_torques(chain.links, model.inertial, q, self._still, self._still)
        if (loads := self._loads.update(q, spring + weight + model.offset)) is None:
            return None
        return self._trend.follow(
            *solve_wrench(self._jacobian(q), loads[0], loads[1] + (0.05 * loads[0]) ** 2)
        )


def feeler_for(cell: Cell, sense: Sense | None, thesis: bool, point: ArrayLike) -> Feeler:
    """By default the sensor; without one, the motors' torques; failing those, the arm's word."""
    sensor = cell.sensor
    sense = sense or ("sensor" if sensor else "torque" if cell.arm.dynamics else "arm")
    by_torque = ByPublishedTorque if thesis else ByTorque
    kinds = {"sensor": BySensor, "arm": ByArm, "torque": by_torque, "position": ByPosition}
    return kinds[sense](cell, point)


def force_gauges(name: str, force: Estimate) -> Gauges:
    rows = np.transpose(force)[:3].round(2).tolist()
    return {f"{name}/{axis}_n": tuple(row) for axis, row in zip("xyz", rows, strict=True)}

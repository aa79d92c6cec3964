"""Runs a skill's steps, each until one of its guards fires, and then withdraws."""

import math
from collections import Counter
from collections.abc import Generator

import numpy as np

from rt_core.arrays import Array
from rt_core.cell.model import Cell
from rt_core.estimation.force import Estimate
from rt_core.geometry.poses import pose
from rt_core.motion.constraints import AXES, Loop, resolve
from rt_core.motion.follow import chase
from rt_core.motion.trajectories import at_rest
from rt_core.tasks.assemble.dither import Dither
from rt_core.tasks.assemble.settings import AssembleSettings
from rt_core.tasks.assemble.skill import FARTHEST, FORCES, Condition, Control, Step
from rt_core.tasks.assemble.steering import Steering
from rt_core.tasks.messages import Gauges, Phase
from rt_core.tasks.shared.feel import ByPosition, ByTorque, force_gauges
from rt_core.tasks.shared.script import BlockedError, Script, Ticks, require_room

DONE = "The skill ran to its end."
LONGEST = 100.0
WAIT, TARE, FADE = 0.3, 0.2, 0.1
JOINT_MARGIN = 0.1
CLEAR = 0.03
"""The height over the object from which the straight way home is taken to be free."""
FOLLOW = Control(force=0.0)
PULL = Step(
    name="withdraw",
    x=FOLLOW,
    y=FOLLOW,
    z=Control(force=8.0, speed=0.06),
    until=(f"z > {CLEAR}",),
    timeout_s=3,
)
LET_GO = Step(name="let go", grip="open", hold_s=0.3)
RISE = Step(name="rise", z=Control(to=CLEAR + 0.005))
NAMES = (*AXES, *(f"d{axis}" for axis in AXES), *FORCES)


class Assembling(Script):
    looking = False

    def __init__(self, cell: Cell, settings: AssembleSettings, t: float, q: Array) -> None:
        super().__init__(cell, t, q)
        self._skill, self._feeler = settings.parts(cell)
        own = isinstance(self._feeler, ByTorque | ByPosition)
        self._dithers = own if settings.dither is None else settings.dither
        self._pace, self._shiver, self._shivering = (
            settings.speed_scale * cell.arm.scale,
            0.0,
            False,
        )
        self._loop = Loop(
            cell.chains, self._skill.feature, pose(cell.fixture.position, cell.fixture.rotation)
        )
        self._dither = Dither(cell)
        self._weights = np.array(self._skill.weights or np.ones(len(q)), float)
        self._limits = cell.limits.for_planning().scaled(0.55 if self._dithers else 0.9)
        self._joints, self._speeds, self._rates = at_rest(cell.ready), np.zeros(len(q)), np.zeros(6)
        self._at = self._loop.coordinates(cell.ready, 0.0)[0]
        self._force: Estimate | None = None
        """What the part presses with, in the object's axes."""
        self._failure = ""

    def gauges(self) -> Gauges:
        if self._force is None:
            return {}
        twist = tuple(np.transpose(self._force)[5].round(3).tolist())
        return force_gauges("force", self._force) | {"torque/z_nm": twist}

    def run(self) -> Ticks:
        yield from self.pause(WAIT)
        self.phase, self.stage, self._shivering = Phase.MOVING, "tare", self._dithers
        self.expected_force, felt = self._skill.max_force_n, []
        for _ in self.pause(FADE + 2 * self._feeler.lag + TARE):
            self._command(np.zeros(len(self.q)))
            felt.append(self._feeler.feel(self.reading, self.q))
            yield
        if self._dithers or not self._feeler.lag:  # At rest, friction would be taken for the zero.
            settled = felt[-round(TARE / self.cell.period) :]
            self._feeler.zero = np.mean([each.wrench for each in settled if each], axis=0)
        yield from self._sequence()
        self.phase, self.remark = Phase.RETURNING, self._failure or DONE
        if (
            self._at[2] < CLEAR
            and self.grip != self.cell.jaws.open_m
            and not (yield from self._try(PULL))
        ):
            yield from self._try(LET_GO)
        if self._at[2] < CLEAR and not (yield from self._try(RISE)):
            raise BlockedError(f"{self.remark} The tool is stuck: free it by hand.")
        self.stage, self._shivering, self._force = "return", False, None
        while self._shiver or np.abs(self._joints[1]).max() > 1e-3:
            self._command(np.zeros(len(self.q)))
            yield
        yield from self.halt(self._joints)
        self.expected_force = 0.0
        yield from self.move(self.cell.ready, 0.5)

    def _try(self, step: Step) -> Generator[None, None, bool]:
        return (yield from self._step(step, 0, math.inf)) == "next"

    def _sequence(self) -> Ticks:
        steps, entered, end = self._skill.steps, Counter[str](), self.t + LONGEST
        numbers, number = {step.name: k for k, step in enumerate(steps)}, 0
        while number < len(steps):
            step = steps[number]
            if entered[step.name] == step.tries or self.t > end:
                over = (
                    f"{LONGEST:g} s" if self.t > end else f"the {step.tries} tries of '{step.name}'"
                )
                self._failure = f"The skill used up {over}."
                return
            way = yield from self._step(step, entered[step.name], self._skill.max_force_n)
            entered[step.name] += 1
            if way in ("done", "fail"):
                return
            number = number + 1 if way == "next" else numbers[way]

    def _step(self, step: Step, attempt: int, most: float) -> Generator[None, None, str]:
        """Returns where to go on to."""
        self.stage, began, since, start = step.name, self.t, self.t, None
        if step.grip:
            self.grip = self.cell.jaws.open_m if step.grip == "open" else 0.0
        steering = Steering(step, self._at, attempt, self._feeler.lag, self._pace)
        until = [Condition.parse(each) for each in step.until]
        ways = [([Condition.parse(each) for each in way.when], way.then) for way in step.unless]
        while True:
            wrench, measured = self._sense()
            start = measured if start is None else start
            self._steer(steering, wrench)
            signals = dict(zip(NAMES, [*measured, *(measured - start), *wrench], strict=True))
            signals |= {"side": math.hypot(*wrench[:2]), "t": self.t - began, "try": attempt + 1}
            signals["arrived"] = steering.arrived(self._at)
            yield
            way = next((to for when, to in ways if all(e.holds(signals) for e in when)), None)
            why = "one of its guards fired"
            since = since if all(each.holds(signals) for each in until) else self.t
            if (size := math.hypot(*wrench[:3])) > most:
                way, why = "fail", f"it pressed with {size:.0f} N"
            elif way is None and self.t - since > step.hold_s:
                way, why = step.then, "it was told to"
            elif way is None and self.t - began > step.timeout_s / self._pace:
                way, why = step.on_timeout, f"it timed out after {step.timeout_s:g} s"
            if way == "fail":
                self._failure = f"The step '{step.name}' failed: {why}."
            if way:
                return way

    def _sense(self) -> tuple[Array, Array]:
        """The wrench, and the coordinates by the joints' readings."""
        felt = self._feeler.feel(self.reading, self.q)
        assert felt
        back = -np.kron(np.eye(2), self._loop.object(self.reading.q)[:3, :3].T)
        wrench, middle = back @ felt.wrench, back @ (felt.high + felt.low) / 2
        half = np.sqrt(back**2 @ (felt.high - felt.low) ** 2) / 2
        self._force = Estimate(wrench, middle - half, middle + half)
        return wrench, self._loop.coordinates(self.reading.q, self._at[5])[0]

    def _steer(self, steering: Steering, wrench: Array) -> None:
        limits, q = self._limits, self._joints[0]
        self._at, jacobian = self._loop.coordinates(q, self._at[5])
        if (np.abs(self._at) > 1.2 * np.array(FARTHEST)).any():
            raise BlockedError(f"In the step '{self.stage}', the part is too far from the fixture.")
        self._rates = steering.rates(self._at, wrench, self._rates, self.cell.period)
        speeds = resolve(jacobian, self._rates, self._weights)
        # All joints are held back alike, or the tool would leave its path.
        change = speeds / max((np.abs(speeds) / limits.speed).max(), 1) - self._speeds
        most = 0.8 * limits.acceleration * self.cell.period
        speeds = self._speeds = self._speeds + change / max((np.abs(change) / most).max(), 1)
        stops = q + speeds * np.abs(speeds) / limits.acceleration
        room = np.where(speeds > 0, limits.upper - stops, stops - limits.lower)
        if (near := (room < JOINT_MARGIN) & (np.abs(speeds) > 0.01)).any():
            raise BlockedError(
                f"In the step '{self.stage}', joint {near.argmax() + 1} is at its end."
            )
        self._command(speeds)

    def _command(self, speeds: Array) -> None:
        cell, target = self.cell, at_rest(self._joints[0])
        target[1] = speeds
        chase(self._joints, target, self._limits, cell.period)
        require_room(cell, self._joints)
        change = cell.period / FADE * (1 if self._shivering else -1)
        self._shiver = min(max(self._shiver + change, 0.0), 1.0)
        share = self._shiver**3 * (10 - 15 * self._shiver + 6 * self._shiver**2)
        self.q = self._joints[0] + share * self._dither.at(self.t)

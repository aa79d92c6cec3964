"""Judges a catch on a real cell, where there is no truth but what the sensors saw."""

import math

import numpy as np

from rt_core.arrays import Array
from rt_core.cell.model import Cell
from rt_core.geometry.path import sample
from rt_core.tasks.base import Assessment
from rt_core.tasks.catch.passage import find_passage
from rt_core.tasks.log import TrialLog

UNMODELLED = 0.003
"""The σ (m) of calibration and arm error, on top of the forecast's own spread."""
AFTERWARDS = (0.02, 0.15)
"""Seconds after the catch in which a missed ball would be seen flying on."""
SURE = 0.8


def last_forecast(log: TrialLog) -> Array | None:
    """The best knowledge of the flight that was gone for, from before it reached the tool."""
    aim = log.plans[-1].aim if log.plans else None
    paths = [
        each.path
        for outlook in log.outlooks
        for each in outlook.forecasts
        if aim is None or (each.track == aim.track and each.seen < aim.t - 0.01)
    ]
    return paths[-1] if paths else None


def witness(cell: Cell, log: TrialLog) -> Assessment:
    """Weighs where the ball was heading against whether it was seen again."""
    aim, path = log.plans[-1].aim, last_forecast(log)
    times, _, joints = log.joints()
    passage = None if path is None else find_passage(cell, times, joints, path)
    chance, metrics = 0.02, {}
    if path is not None and passage and passage.angle <= 1.2 * cell.cone:
        spread = math.hypot(sample(path, passage.t)[2], UNMODELLED)
        inside = (cell.tool.tolerance_m - passage.miss) / (spread * math.sqrt(2))
        chance = min(max((1 + math.erf(inside)) / 2, 0.02), 0.95)
        metrics["miss_mm"] = 1e3 * passage.miss
    odds = chance / (1 - chance)
    after = [seen for seen in log.seen if AFTERWARDS[0] < seen.t - aim.t < AFTERWARDS[1]]
    flew_on = sum(any(ball[3] == aim.track for ball in seen.balls) for seen in after) >= 2
    bounced = any(
        each.track != aim.track
        and each.seen > aim.t
        and np.linalg.norm(np.subtract(each.path[0, 1:4], aim.point)) < 1.0
        for outlook in log.outlooks
        for each in outlook.forecasts
    )
    if flew_on or bounced:
        odds, saw = odds / 200, "flew on" if flew_on else "bounced away"
    elif path is not None and any(
        camera.model().sees(sample(path, aim.t + 0.06)[0])[0] for camera in cell.cameras
    ):
        odds, saw = odds * 6, "vanished at the tool"
    else:
        saw = "left the cameras' view at the tool"
    if log.ended and log.ended.holding is not None:
        odds *= 500 if log.ended.holding else 1 / 500
        saw += f", and the gripper is {'holding something' if log.ended.holding else 'empty'}"
    chance = odds / (1 + odds)
    metrics["confidence"] = max(chance, 1 - chance)
    heading = f"was heading {passage.miss * 1e3:.0f} mm off centre" if passage else "passed wide"
    story = f"the ball {heading} and {saw} ({chance:.0%} that it was caught)."
    if metrics["confidence"] < SURE:
        return Assessment("unjudged", f"Unclear: {story}", metrics=metrics)
    if chance > 0.5:
        return Assessment("success", f"Caught: {story}", metrics=metrics)
    return Assessment("miss", f"Missed: {story}", "seen to miss", metrics)

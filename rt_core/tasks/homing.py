"""Unhurried straight moves, such as the way back to the ready pose."""

from rt_core.arrays import Array
from rt_core.cell.model import Cell
from rt_core.motion.clearance import OBSTACLES, touches_between
from rt_core.motion.trajectories import Move, at_rest

CAREFUL = 0.15
"""The share of the arm's limits for a move from a pose that nobody planned."""


class BlockedError(Exception):
    """The task cannot go on. The trial is aborted with this message."""


def straight_move(cell: Cell, t: float, start: Array, target: Array, share: float) -> Move:
    if found := touches_between(cell.body, start, target):
        raise BlockedError(
            f"The straight way to the next pose would touch {OBSTACLES[found]}."
            " Disarm, and move the arm nearer to its ready pose with its own controls."
        )
    move = Move.plan(t, at_rest(start), target, cell.limits.for_planning().scaled(share))
    if move is None:
        raise BlockedError("The solver found no way to the next pose. Trigger the trial again.")
    return move

"""Where a camera is on the arm, or beside it, from paired poses of the hand and of a target."""

from dataclasses import dataclass

import cv2
import numpy as np
from scipy.optimize import least_squares
from scipy.spatial.transform import Rotation

from rt_core.arrays import Array
from rt_core.errors import InputError
from rt_core.geometry.poses import pose, rotation_vector

LEAST_POSES = 4
LEAST_TURN = np.radians(2)
WEIGHTS = (1.0, 0.5, 0.1)
"""Of the target's position, the camera's, and the turn. A board's tilt is the least sure thing
about it, and enters the last two."""


@dataclass(frozen=True)
class HandEye:
    camera: Array
    """Its pose in the hand's frame, or for a fixed camera in the base's."""
    scale: float
    """What the target's size had to be multiplied by."""
    rms: float
    """Metres by which the target, which did not move, seems to."""
    camera_rms: float
    """Metres between the camera's position by the arm and by the target."""
    rms_angle: float


def solve_hand_eye(hands: Array, targets: Array, fixed: bool, free_scale: bool = False) -> HandEye:
    """`hands` are in the base's frame and `targets` in the camera's, both n×4×4."""
    if len(hands) < LEAST_POSES:
        raise InputError(f"{len(hands)} poses are too few: hand-eye needs {LEAST_POSES} or more")
    movers = np.linalg.inv(hands) if fixed else hands
    _require_two_axes(movers)
    some = np.unique(np.linspace(0, len(hands) - 1, 60).astype(int))
    parts = [list(each[some, :3, k]) for each in (movers, targets) for k in (slice(3), 3)]
    turn, shift = cv2.calibrateHandEye(*parts, method=cv2.CALIB_HAND_EYE_PARK)  # type: ignore[call-overload]
    camera = pose(shift, turn) if np.isfinite(turn).all() else np.eye(4)
    start = [
        [*each[:3, 3], *rotation_vector(each)] for each in (camera, movers[0] @ camera @ targets[0])
    ]

    def chain(values: Array) -> tuple[Array, Array, Array]:
        """The camera by the arm, the scaled targets, and the target's supposed true place."""
        scaled = targets.copy()
        scaled[:, :3, 3] *= values[12] if free_scale else 1
        return movers @ pose(values[:3], values[3:6]), scaled, pose(values[6:9], values[9:12])

    def errors(values: Array) -> Array:
        """Per pose: how far off the target is, how far the camera, and the turn (rad) between."""
        cameras, scaled, still = chain(values)
        off = np.linalg.inv(still) @ cameras @ scaled
        apart = (cameras - still @ np.linalg.inv(scaled))[:, :3, 3]
        return np.stack([off[:, :3, 3], apart, Rotation.from_matrix(off[:, :3, :3]).as_rotvec()])

    weights = np.reshape(WEIGHTS, (3, 1, 1))
    values = least_squares(lambda x: (weights * errors(x)).ravel(), [*np.ravel(start), 1.0]).x
    rms = np.sqrt((errors(values) ** 2).sum(axis=2).mean(axis=1)).tolist()
    return HandEye(pose(values[:3], values[3:6]), float(values[12]) if free_scale else 1.0, *rms)


def _require_two_axes(poses: Array) -> None:
    rotations = Rotation.from_matrix(poses[:, :3, :3])
    turns = (rotations[0].inv() * rotations).as_rotvec()
    main = np.linalg.svd(turns, full_matrices=False)[2][0]
    beside = np.linalg.norm(turns - np.outer(turns @ main, main), axis=1)
    if np.sqrt((beside**2).mean()) < LEAST_TURN:
        raise InputError(
            "the hand turns about one axis only, which leaves the camera's place along that axis"
            " unknown: add poses that are tilted about another"
        )

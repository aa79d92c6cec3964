"""Rigid poses as 4×4 matrices. The pose of B in A maps B's coordinates to A's."""

import cv2
import numpy as np
from numpy.typing import ArrayLike

from rt_core.arrays import Array


def pose(position: ArrayLike = (0, 0, 0), rotation: ArrayLike = (0, 0, 0)) -> Array:
    """A pose from a position (m) and a rotation vector (rad) or matrix."""
    turn = np.array(rotation, float)
    result = np.eye(4)
    result[:3, :3] = turn if turn.shape == (3, 3) else cv2.Rodrigues(turn.reshape(3))[0]
    result[:3, 3] = np.ravel(position)
    return result


def rotation_vector(matrix: Array) -> Array:
    """The axis times the angle (rad) of a pose or a rotation matrix."""
    return cv2.Rodrigues(np.ascontiguousarray(matrix[:3, :3]))[0].ravel()


def inverse(matrix: Array) -> Array:
    return pose(-matrix[:3, :3].T @ matrix[:3, 3], matrix[:3, :3].T)


def transform(matrix: Array, points: ArrayLike) -> Array:
    """Points (…×3) of the pose's own frame, in its parent frame."""
    return np.asarray(np.asarray(points, float) @ matrix[:3, :3].T + matrix[:3, 3])


def skew(vector: Array) -> Array:
    """The matrix that takes the cross product with this vector."""
    x, y, z = vector
    return np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])


def unit(vector: ArrayLike) -> Array:
    values = np.asarray(vector, float)
    return np.asarray(values / np.linalg.norm(values, axis=-1, keepdims=True))


def pointing(position: ArrayLike, axis: ArrayLike, near_x: ArrayLike) -> Array:
    """The pose whose z is `axis`, and whose x is as close to `near_x` as that allows."""
    z = unit(axis)
    y = np.cross(z, np.asarray(near_x, float))
    if np.linalg.norm(y) < 1e-9:
        y = np.cross(z, np.eye(3)[np.argmin(np.abs(z))])
    y = unit(y)
    return pose(position, np.column_stack([np.cross(y, z), y, z]))


def look_at(position: ArrayLike, target: ArrayLike, up: ArrayLike = (0, 0, 1)) -> Array:
    """The pose of a level camera (x right, y down, z forward)."""
    forward = np.subtract(target, position)
    return pointing(position, forward, np.cross(forward, np.asarray(up, float)))

"""The arm and its parallel gripper as capsules, for masking them out of an image."""

import numpy as np

from rt_core.arrays import Array
from rt_core.cell.model import Cell
from rt_core.cell.section import Point
from rt_core.geometry.camera import CameraModel
from rt_core.geometry.poses import transform


def capsules(cell: Cell, q: Array, width: float) -> Array:
    """Rows of both ends and a radius: the links, then the gripper's body and its fingers.

    The tool's origin is between the fingertips, and they close along its x axis.
    """
    assert cell.gripper
    joints, jaws, body = cell.chain.skeleton(q), cell.gripper, cell.tool.radius_m
    finger = jaws.finger_depth_m / 2
    beside, across, root = (
        width / 2 + finger,
        jaws.finger_width_m / 2 - finger,
        -jaws.finger_length_m,
    )
    ends: list[tuple[Point, Point]] = [((0, 0, root - body), (0, 0, root - 2 * body))]
    ends += [((-beside, 0, root - finger), (beside, 0, root - finger))]
    ends += [((x, y, -finger), (x, y, root)) for x in (-beside, beside) for y in (-across, across)]
    hand = transform(cell.chain.tool_pose(q), ends).reshape(-1, 6)
    links = np.column_stack([joints[:-2], joints[1:-1], cell.body.radii[:-1]])
    return np.vstack([links, np.column_stack([hand, [body, *[finger] * 5]])])


def hidden(solids: Array, camera: CameraModel, points: Array, margin: float) -> Array:
    """Which points (n×3) lie behind a capsule, or within `margin` (m) of being so."""
    ahead = camera.pose[:3, 2]

    def flattened(places: Array) -> tuple[Array, Array]:
        depths = np.maximum((places - camera.position) @ ahead, 0.05)
        return (places - camera.position) @ camera.pose[:3, :2] @ (1, 1j) / depths, depths

    (starts, near), (ends, far) = flattened(solids[:, :3]), flattened(solids[:, 3:6])
    offsets, axes = flattened(points)[0][:, None] - starts, ends - starts + 1e-9
    along = np.clip((offsets / axes).real, 0, 1)
    radii = (solids[:, 6] + margin) / (near + along * (far - near))
    return np.asarray((np.abs(offsets - along * axes) < radii).any(axis=1))

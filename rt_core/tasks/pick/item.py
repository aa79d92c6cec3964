"""Learns an object's shape from two silhouettes, and plans its grasps."""

from collections.abc import Sequence

import cv2
import numpy as np

from rt_core.arrays import Array
from rt_core.cell.model import Cell
from rt_core.geometry.camera import CameraModel
from rt_core.geometry.poses import unit
from rt_core.tasks.messages import Item
from rt_core.vision.grasps import NoGraspError, plan_grasps
from rt_core.vision.outline import outlines_of, spline_through

POINTS = 40
PIXEL = 0.001
SIDE = 160
"""Of the plan view, in its pixels. An object must fit in it."""
HEIGHTS = (0.006, 0.12)
LEAST_GAP = 0.004
"""Between each open finger and the object."""


def footprint(
    cameras: Sequence[CameraModel], masks: Sequence[Array], table: float
) -> tuple[Array, float] | None:
    """The outline (m) on the table, and the height, of an upright prism with these silhouettes.

    The rays through their centroids meet halfway up. Every level slice of the cones that they
    span holds the footprint, so the top and bottom slices together cut it out.
    """
    moments = [cv2.moments(mask, True) for mask in masks]
    rays = [
        unit(c.rays((m["m10"] / m["m00"], m["m01"] / m["m00"]))[0])
        for c, m in zip(cameras, moments, strict=True)
    ]
    across = [np.eye(3) - np.outer(ray, ray) for ray in rays]
    middle = np.linalg.solve(
        np.sum(across, 0), np.sum([a @ c.position for a, c in zip(across, cameras, strict=True)], 0)
    )
    height = 2 * float(middle[2] - table)
    if not HEIGHTS[0] < height < HEIGHTS[1]:
        return None
    corners = SIDE * np.array([(0, 0), (1, 0), (1, 1), (0, 1)], np.float32)
    origin, plan = middle[:2] - PIXEL * SIDE / 2, np.ones((SIDE, SIDE), np.float32)
    for camera, mask in zip(cameras, masks, strict=True):
        # A little inside the top and the bottom, since the height is a little unsure.
        for z in (table + 0.05 * height, table + 0.9 * height):
            seen = camera.project(np.column_stack([origin + PIXEL * corners, [z] * 4]))
            warp = cv2.getPerspectiveTransform(seen.astype(np.float32), corners)
            plan = np.minimum(plan, cv2.warpPerspective(255 * mask, warp, (SIDE, SIDE)) / 255)
    outlines = outlines_of(plan > 0.5, least_area=150)
    return (origin + PIXEL * spline_through(outlines[0], 0.6, POINTS), height) if outlines else None


def describe(cell: Cell, outline: Array, height: float) -> Item:
    """The item with its squeezing grasps, best first. `outline` is in its own frame."""
    assert cell.gripper
    mask = np.zeros((SIDE, SIDE), np.uint8)
    cv2.fillPoly(mask, [(16 * (outline / PIXEL + SIDE / 2)).round().astype(np.int32)], 1, shift=4)
    opening, finger = cell.gripper.open_m - 2 * LEAST_GAP, cell.gripper.finger_width_m
    try:
        found = plan_grasps(mask, opening / PIXEL, finger / PIXEL, 4)
    except NoGraspError as error:
        return Item(outline, height, np.empty((0, 5)), f"The object has no grasp: {error}.")
    rows = []
    for grasp in (each for each in found if each.kind == "squeeze"):
        first, second = (grasp.points - SIDE / 2) * PIXEL
        line = complex(*(second - first))
        rows.append([*(first + second) / 2, np.angle(line), abs(line), grasp.quality])
    return Item(
        outline, height, np.reshape(rows, (-1, 5)), "The object can only be gripped from within."
    )

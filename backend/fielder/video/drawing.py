"""Draws detections, tracks, forecasts and the aim on a frame."""

from collections.abc import Iterable

import cv2
import numpy as np
from numpy.typing import ArrayLike

from rt_core.arrays import Array, Image
from rt_core.geometry.camera import CameraModel

YELLOW, WHITE, CYAN, PINK = (60, 220, 255), (255, 255, 255), (255, 220, 70), (200, 70, 255)
SHIFT = 4
"""OpenCV draws to a sixteenth of a pixel."""


def _fixed(values: ArrayLike) -> Array:
    return np.asarray((np.clip(values, -1e5, 1e5) * 2**SHIFT).round().astype(np.int32))


def _weight(image: Image) -> int:
    return max(len(image) // 300, 1)


def draw_ball(image: Image, u: float, v: float, radius: float, label: str = "") -> None:
    weight = _weight(image)
    x, y, r = _fixed((u, v, radius + 3 * weight)).tolist()
    cv2.circle(image, (x, y), r, YELLOW, weight + 1, cv2.LINE_AA, SHIFT)
    if label:
        where = round(u + radius + 6 * weight), round(v - radius)
        cv2.putText(image, label, where, cv2.FONT_HERSHEY_SIMPLEX, 0.5 * weight, YELLOW, weight)


def draw_trail(image: Image, pixels: Iterable[tuple[float, float]]) -> None:
    for x, y in _fixed(list(pixels)).reshape(-1, 2).tolist():
        cv2.circle(image, (x, y), 28 * _weight(image), WHITE, -1, cv2.LINE_AA, SHIFT)


def draw_path(image: Image, camera: CameraModel, points: Array) -> None:
    if len(visible := points[camera.sees(points)]) > 1:
        line = _fixed(camera.project(visible))
        cv2.polylines(image, [line], False, CYAN, _weight(image) + 1, cv2.LINE_AA, SHIFT)


def draw_aim(image: Image, camera: CameraModel, point: ArrayLike) -> None:
    if camera.sees(point)[0]:
        u, v = camera.project(point)[0].round().astype(int).tolist()
        weight = _weight(image)
        cv2.drawMarker(image, (u, v), PINK, cv2.MARKER_CROSS, 20 * weight, weight + 1)


def draw_outline(image: Image, pixels: Array) -> None:
    cv2.polylines(image, [_fixed(pixels)], True, YELLOW, _weight(image), cv2.LINE_AA, SHIFT)


def draw_lines(image: Image, lines: Iterable[list[float]]) -> None:
    """Each has the column and row of one point after another."""
    points = [_fixed(np.reshape(line, (-1, 2))) for line in lines]
    cv2.polylines(image, points, False, YELLOW, _weight(image), cv2.LINE_AA, SHIFT)


def draw_warning(image: Image, text: str) -> None:
    weight = _weight(image)
    where = 12 * weight, 32 * weight
    cv2.putText(image, text, where, cv2.FONT_HERSHEY_SIMPLEX, weight, PINK, 2 * weight)


def draw_grasp(
    image: Image, contacts: Array, finger: float, colour: tuple[int, ...] = PINK
) -> None:
    """The line between two contacts, with a finger of this width across each end."""
    across = (contacts[1] - contacts[0])[::-1] * (1, -1)
    across *= finger / 2 / max(float(np.linalg.norm(across)), 1e-9)
    lines = [
        _fixed(each) for each in (contacts, *(np.array([p - across, p + across]) for p in contacts))
    ]
    cv2.polylines(image, lines, False, colour, _weight(image) + 1, cv2.LINE_AA, SHIFT)

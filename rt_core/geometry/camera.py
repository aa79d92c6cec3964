"""The camera model: OpenCV's pinhole and fisheye lenses, placed in the cell."""

from dataclasses import dataclass, field
from functools import cached_property

import cv2
import numpy as np
from numpy.typing import ArrayLike

from rt_core.arrays import Array
from rt_core.geometry.poses import inverse, transform

_UNDISTORT = (cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 50, 1e-9)


@dataclass(frozen=True, eq=False)
class CameraModel:
    """Maps between the cell's frame (m) and pixels. Pixel centres lie on whole numbers."""

    width: int
    height: int
    matrix: Array
    """The 3×3 intrinsic matrix."""
    pose: Array = field(default_factory=lambda: np.eye(4))
    """The camera (x right, y down, z forward) in the cell."""
    distortion: Array = field(default_factory=lambda: np.zeros(5))
    fisheye: bool = False

    @classmethod
    def ideal(cls, width: int, height: int, focal: float, pose: Array) -> "CameraModel":
        centre_u, centre_v = (width - 1) / 2, (height - 1) / 2
        matrix = np.array([[focal, 0, centre_u], [0, focal, centre_v], [0, 0, 1]], float)
        return cls(width, height, matrix, pose)

    @cached_property
    def focal(self) -> float:
        return float(self.matrix[0, 0])

    @property
    def position(self) -> Array:
        return self.pose[:3, 3]

    def project(self, points: ArrayLike) -> Array:
        """Pixels (n×2) of points (n×3); NaN for a point behind the camera."""
        local = transform(inverse(self.pose), points).reshape(-1, 1, 3)
        if not len(local):
            return np.empty((0, 2))
        if not self._plain[2]:  # OpenCV would also work out derivatives, which takes far longer.
            depths = np.where(local[:, 0, 2:] > 1e-6, local[:, 0, 2:], np.nan)
            return np.asarray(local[:, 0, :2] / depths * self._plain[0][:2] + self._plain[0][2:])
        project = cv2.fisheye.projectPoints if self.fisheye else cv2.projectPoints
        pixels = project(local, np.zeros(3), np.zeros(3), self.matrix, self.distortion)[0]
        return np.where(local[:, :, 2] > 1e-6, pixels.reshape(-1, 2), np.nan)

    def sees(self, points: ArrayLike) -> Array:
        """Which points are in view. A lens polynomial can fold far points into the image."""
        local = transform(inverse(self.pose), points).reshape(-1, 3)
        return np.asarray(np.linalg.norm(local[:, :2], axis=1) < self._widest * local[:, 2])

    @cached_property
    def _widest(self) -> float:
        corners = self.normalised([(0, 0), (self.width, self.height)])
        return 1.2 * float(np.linalg.norm(corners, axis=1).max())

    def normalised(self, pixels: ArrayLike) -> Array:
        """Where the pixels' rays (n×2) cross the plane z = 1 of the camera's frame."""
        points = np.asarray(pixels, float).reshape(-1, 1, 2)
        undistort = cv2.fisheye.undistortPoints if self.fisheye else cv2.undistortPoints
        return undistort(points, self.matrix, self.distortion, criteria=_UNDISTORT).reshape(-1, 2)

    def line_of_sight(self, u: float, v: float) -> tuple[float, ...]:
        """One ray's origin and direction. Plain floats are much quicker than arrays of three."""
        (fx, fy, cx, cy), (a, b, c), distorts = self._plain
        x, y = self.normalised((u, v))[0].tolist() if distorts else ((u - cx) / fx, (v - cy) / fy)
        along = a[0] * x + a[1] * y + a[2], b[0] * x + b[1] * y + b[2], c[0] * x + c[1] * y + c[2]
        return a[3], b[3], c[3], *along

    @cached_property
    def _plain(self) -> tuple[list[float], list[list[float]], bool]:
        lens = self.matrix[[0, 1, 0, 1], [0, 1, 2, 2]].tolist()
        return lens, self.pose[:3].tolist(), self.fisheye or bool(self.distortion.any())

    def rays(self, pixels: ArrayLike) -> Array:
        """Directions (n×3, not of unit length) in the cell's frame."""
        return np.asarray(self.normalised(pixels) @ self.pose[:3, :2].T + self.pose[:3, 2])

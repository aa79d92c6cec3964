"""A rigid shape as triangles, with the edges that a camera could see of it."""

import itertools
import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from rt_core.arrays import Array
from rt_core.geometry.poses import transform, unit

SHARP = math.radians(25)
"""Faces that meet at less than this look like one curved surface."""
_BOX_FACES = ((0, 1, 3, 2), (4, 6, 7, 5), (0, 4, 5, 1), (2, 3, 7, 6), (0, 2, 6, 4), (1, 5, 7, 3))


@dataclass(frozen=True, eq=False)
class Solid:
    """Which way the triangles wind does not matter, since users' files so often mix it up."""

    vertices: Array
    triangles: Array
    edges: Array
    """Rows of both ends, and the far corners of the triangles on either side. Those two are −1
    for a sharp edge, which shows from anywhere; a smooth one shows only on the silhouette."""

    @classmethod
    def of(cls, vertices: ArrayLike, triangles: ArrayLike) -> Self:
        points = np.array(vertices, float).reshape(-1, 3)
        faces = np.array(triangles, np.int64).reshape(-1, 3)
        return cls(points, faces, _edges(points, faces))

    @classmethod
    def box(cls, centre: ArrayLike, size: ArrayLike) -> Self:
        corners = np.array(list(itertools.product((-0.5, 0.5), repeat=3))) * np.asarray(size)
        halves = [half for a, b, c, d in _BOX_FACES for half in ((a, b, c), (a, c, d))]
        return cls.of(corners + np.asarray(centre), halves)

    @classmethod
    def prism(cls, outline: Array, bottom: float, top: float) -> Self:
        """Upright. All of the outline (n×2) must be visible from its own origin."""
        n, ring = len(outline), np.vstack([outline, (0, 0)])
        points = np.vstack([np.column_stack([ring, [z] * (n + 1)]) for z in (bottom, top)])
        a, b, up = np.arange(n), np.roll(np.arange(n), -1), n + 1
        hub = np.full(n, n)
        faces = [(a, b, b + up), (a, b + up, a + up), (b, a, hub), (a + up, b + up, hub + up)]
        return cls.of(points, np.hstack(faces).T)

    @classmethod
    def joined(cls, *parts: "Solid") -> Self:
        firsts = np.cumsum([0, *(len(part.vertices) for part in parts[:-1])])
        pairs = list(zip(parts, firsts, strict=True))
        return cls(
            np.vstack([part.vertices for part in parts]),
            np.vstack([part.triangles + first for part, first in pairs]),
            np.vstack([np.where(p.edges < 0, -1, p.edges + first) for p, first in pairs]),
        )

    @property
    def centre(self) -> Array:
        return np.asarray((self.vertices.min(axis=0) + self.vertices.max(axis=0)) / 2)

    def moved(self, pose: Array) -> Self:
        return replace(self, vertices=transform(pose, self.vertices))


def _edges(points: Array, faces: Array) -> Array:
    sides: dict[tuple[int, int], list[int]] = {}
    for face in faces.tolist():
        for k in range(3):
            a, b = sorted((face[k - 2], face[k - 1]))
            sides.setdefault((a, b), []).append(face[k])
    # A rim with one face, or a seam with three, is sharp: a face beside itself says so.
    rows = np.array([(*ends, far[0], far[len(far) == 2]) for ends, far in sides.items()], np.int64)
    start, end, left, right = points[rows.T]
    with np.errstate(invalid="ignore"):
        normals = [unit(np.cross(end - start, corner - start)) for corner in (left, right)]
    flatness = -(normals[0] * normals[1]).sum(axis=1)
    rows[flatness < math.cos(SHARP), 2:] = -1
    return np.asarray(rows[flatness < 1 - 1e-6])

"""Each camera's lens, and the cameras' poses among themselves, from views of a board."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import cv2
import numpy as np

from fielder.calibration.board import Board, View
from rt_core.arrays import Array
from rt_core.devices.footage import list_images, read_image
from rt_core.errors import InputError
from rt_core.geometry.camera import CameraModel
from rt_core.geometry.poses import inverse, pose, rotation_vector, transform

LEAST_VIEWS = 4
LEAST_TILT = np.radians(10)
GRID = (8, 6)


@dataclass(frozen=True)
class Sight:
    """What one camera saw of the board. Views with the same key were taken at the same moment."""

    name: str
    width: int
    height: int
    views: dict[str, View]

    def covered(self) -> Array:
        """Which cells of a grid over the image have had a corner in them."""
        cells = np.zeros(GRID[::-1], bool)
        for view in self.views.values():
            column, row = (view.pixels * GRID / (self.width, self.height)).astype(int).T
            cells[row.clip(0, GRID[1] - 1), column.clip(0, GRID[0] - 1)] = True
        return cells


@dataclass(frozen=True)
class Rig:
    models: list[CameraModel]
    """Posed in the first camera's frame."""
    errors: list[dict[str, float]]
    """For each camera, each view's root mean square error, in pixels."""
    rms: float


def sort_images(folders: Sequence[Path]) -> dict[str, dict[str, Path]]:
    """Each camera's images, keyed by the moment. One folder may hold left01, right01 and so on."""
    cameras: dict[str, dict[str, Path]] = {}
    for folder in folders:
        groups: dict[str, dict[str, Path]] = defaultdict(dict)
        images = list_images(folder)
        for path in images:
            match = re.fullmatch(r"(.*?)0*(\d+)(\D*)", path.stem)
            name, key = (match[1] + match[3], match[2]) if match else ("", path.stem)
            groups[re.sub(r"[^A-Za-z0-9]+", "", name)][key] = path
        if len(groups) > 1 and len(set.intersection(*map(set, groups.values()))) >= LEAST_VIEWS:
            cameras |= {name or "camera": group for name, group in groups.items()}
            continue
        name = re.sub(r"[^A-Za-z0-9]+", "", folder.resolve().name) or "camera"
        whole = next(iter(groups.values())) if len(groups) == 1 else {p.stem: p for p in images}
        cameras[f"{name}{len(cameras)}" if name in cameras else name] = whole
    return cameras


def look_for_board(
    name: str, files: dict[str, Path], board: Board, advance: Callable[[], None]
) -> Sight:
    size, views = None, {}
    for key, path in files.items():
        image = read_image(path)
        size = size or (image.shape[1], image.shape[0])
        if image.shape[1::-1] != size:
            raise InputError(f"{path} is not {size[0]}×{size[1]} like the other images of {name}")
        if view := board.find(image):
            views[key] = view
        advance()
    width, height = size or (0, 0)
    return Sight(name, width, height, views)


def board_pose(model: CameraModel, board: Board, view: View) -> Array:
    """The board in the camera's frame."""
    flat = model.normalised(view.pixels)
    _, turn, shift = cv2.solvePnP(board.points(view.ids).astype(float), flat, np.eye(3), None)
    return pose(shift, turn.ravel())


def calibrate_rig(sights: Sequence[Sight], board: Board, fisheye: bool = False) -> Rig:
    models = [_lens(sight, board, fisheye) for sight in sights]
    sights = list(sights)
    for index in range(1, len(sights)):
        sights[index], where = _place(sights[0], models[0], sights[index], models[index], board)
        models[index] = replace(models[index], pose=where)
    return _refine(sights, models, board)


def _lens(sight: Sight, board: Board, fisheye: bool) -> CameraModel:
    if len(sight.views) < LEAST_VIEWS:
        raise InputError(
            f"camera {sight.name} shows the board in {len(sight.views)} images, and {LEAST_VIEWS}"
            f" are the least: is {board.columns}x{board.rows} the count of its inner corners?"
        )
    views, size = list(sight.views.values()), (sight.width, sight.height)
    points = [board.points(view.ids)[None] for view in views]
    pixels = [view.pixels[None].astype(np.float32) for view in views]
    try:
        if fisheye:
            flags = cv2.CALIB_RECOMPUTE_EXTRINSIC | cv2.CALIB_FIX_SKEW
            fit = cv2.fisheye.calibrate(points, pixels, size, np.eye(3), np.zeros(4), flags=flags)
        else:
            fit = cv2.calibrateCamera(points, pixels, size, np.eye(3), np.zeros(5))
    except cv2.error:
        raise InputError(f"the views of {sight.name} fit no lens: tilt the board more") from None
    normals = np.array([pose(rotation=turn.ravel())[:3, 2] for turn in fit[3]])
    if np.arccos(np.clip(np.abs(normals @ normals.T).min(), 0, 1)) < LEAST_TILT:
        raise InputError(f"{sight.name} always sees the board at one angle: tilt it between views")
    return CameraModel(*size, fit[1], np.eye(4), fit[2].ravel(), fisheye)


def _place(
    first: Sight, first_model: CameraModel, sight: Sight, model: CameraModel, board: Board
) -> tuple[Sight, Array]:
    """A camera's pose in the first. It mends views that were counted from the far corner."""
    shared = sorted(first.views.keys() & sight.views.keys())
    if len(shared) < 2:
        raise InputError(
            f"{first.name} and {sight.name} must see the board together, twice or more"
        )
    choices = {}
    for key in shared:
        view, anchor = sight.views[key], board_pose(first_model, board, first.views[key])
        views = [view] if board.charuco else [view, View(view.ids, view.pixels[::-1])]
        choices[key] = [(anchor @ inverse(board_pose(model, board, each)), each) for each in views]

    def distance(a: Array, b: Array) -> float:
        return float(np.linalg.norm(a - b))

    typical = min(
        (where for options in choices.values() for where, _ in options),
        key=lambda one: sum(min(distance(one, w) for w, _ in each) for each in choices.values()),
    )
    mended = {k: min(each, key=lambda o: distance(typical, o[0]))[1] for k, each in choices.items()}
    return replace(sight, views=sight.views | mended), typical


def _refine(sights: list[Sight], models: list[CameraModel], board: Board) -> Rig:
    """Adjust the cameras' and the boards' poses together."""
    boards: dict[str, Array] = {}
    for sight, model in zip(sights, models, strict=True):
        for key, view in sight.views.items():
            boards.setdefault(key, model.pose @ board_pose(model, board, view))
    start = [model.pose for model in models[1:]] + list(boards.values())

    def unpack(values: Array) -> tuple[list[CameraModel], list[dict[str, Array]]]:
        poses = [np.eye(4), *(pose(row[:3], row[3:]) for row in values.reshape(-1, 6))]
        placed = [replace(model, pose=at) for model, at in zip(models, poses, strict=False)]
        where = dict(zip(boards, poses[len(models) :], strict=True))
        return placed, [
            {
                key: model.project(transform(where[key], board.points(view.ids))) - view.pixels
                for key, view in sight.views.items()
            }
            for sight, model in zip(sights, placed, strict=True)
        ]

    def residuals(values: Array) -> Array:
        errors = [error for camera in unpack(values)[1] for error in camera.values()]
        return np.asarray(np.nan_to_num(np.concatenate(errors).ravel(), nan=1e3))

    values = np.ravel([[*each[:3, 3], *rotation_vector(each)] for each in start])
    if len(models) > 1:
        from scipy.optimize import least_squares  # Slow to import, for every server.

        values = least_squares(residuals, values, x_scale="jac", max_nfev=8).x
    placed, errors = unpack(values)
    by_view = [{key: _rms(error) for key, error in camera.items()} for camera in errors]
    return Rig(placed, by_view, _rms(residuals(values).reshape(-1, 2)))


def _rms(errors: Array) -> float:
    return float(np.sqrt((errors**2).sum(axis=1).mean()))

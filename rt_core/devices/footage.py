"""Reads a video file or a folder of images, frame by frame."""

import itertools
import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import cast

import av
import cv2
import numpy as np

from rt_core.arrays import Image
from rt_core.errors import InputError
from rt_core.text import read_bytes

IMAGE_TYPES = {".png", ".jpg", ".jpeg", ".bmp", ".tif", ".tiff", ".pgm", ".ppm", ".webp"}
MAX_SIDE = 8192
DEFAULT_FPS = 30.0


def natural_order(path: Path) -> list[str]:
    """Sorts 9.png before 10.png."""
    return [part.zfill(24) if part.isdigit() else part for part in re.split(r"(\d+)", path.name)]


def list_images(folder: Path) -> list[Path]:
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder")
    images = [
        path
        for path in folder.iterdir()
        if path.suffix.lower() in IMAGE_TYPES and not path.name.startswith(".")
    ]
    if not images and (inner := sorted(path.name for path in folder.iterdir() if path.is_dir())):
        raise InputError(f"{folder} holds no images, only folders: give {', '.join(inner[:4])}")
    if not images:
        raise InputError(f"{folder} holds no images ({', '.join(sorted(IMAGE_TYPES))})")
    return sorted(images, key=natural_order)


def read_image(path: Path) -> Image:
    image = cv2.imdecode(np.frombuffer(read_bytes(path), np.uint8), cv2.IMREAD_COLOR)
    if image is None:
        raise InputError(f"{path} is not an image that can be read")
    return cast(Image, image)


class Footage:
    """Iterating gives (seconds since the first frame, image), and may be done more than once."""

    def __init__(self, path: Path, fps: float | None = None) -> None:
        """`fps` overrules a video's own time stamps. A folder without it is taken as 30 fps."""
        if not path.exists():
            raise InputError(f"{path} does not exist")
        if fps is not None and not 0 < fps <= 100_000:
            raise InputError(f"a frame rate of {fps:g} is impossible")
        self.path = path
        self._images = list_images(path) if path.is_dir() else None
        self.stamped = self._images is None and fps is None
        """Whether times come from the file, and so would show a dropped frame."""
        self.fps = fps or DEFAULT_FPS
        self.length = len(self._images or ())
        """The number of frames; 0 if the file does not say."""
        first = next(self._decode(), None)
        if first is None:
            raise InputError(f"{path} holds no frames")
        self.height, self.width = first[1].shape[:2]
        if not 16 <= min(self.height, self.width) <= max(self.height, self.width) <= MAX_SIDE:
            raise InputError(f"{path} is {self.width}×{self.height}; sides are 16 to {MAX_SIDE}")

    def __iter__(self) -> Iterator[tuple[float, Image]]:
        start, last = None, -math.inf
        for index, (stamp, image) in enumerate(self._decode()):
            if image.shape[:2] != (self.height, self.width):
                name = self._images[index] if self._images else f"frame {index} of {self.path}"
                raise InputError(f"{name} is not {self.width}×{self.height} like the first frame")
            t = index / self.fps
            if self.stamped and stamp is not None:
                start = stamp if start is None else start
                t = stamp - start
            last = t if t > last else last + 1 / self.fps
            yield last, image

    def background(self) -> Image:
        """The scene without what moves through it: the median of some early frames."""
        stride = 4 if self.length == 0 or self.length > 20 else 1
        frames = [image for _, image in itertools.islice(self, 0, 15 * stride, stride)]
        return cast(Image, np.sort(frames, axis=0, kind="stable")[len(frames) // 2])

    def _decode(self) -> Iterator[tuple[float | None, Image]]:
        if self._images is not None:
            yield from ((None, read_image(path)) for path in self._images)
            return
        count = 0
        try:
            # A playlist in a video's clothes must not reach out to the network.
            with av.open(str(self.path), options={"protocol_whitelist": "file"}) as container:
                if not container.streams.video:
                    raise InputError(f"{self.path} has no video in it")
                stream = container.streams.video[0]
                self.length = stream.frames
                if self.stamped:
                    self.fps = float(stream.average_rate or stream.guessed_rate or DEFAULT_FPS)
                for frame in container.decode(stream):
                    # Phones store the picture as the sensor lies, with a note to turn it.
                    image = np.rot90(frame.to_ndarray(format="bgr24"), round(frame.rotation / 90))
                    yield frame.time, cast(Image, np.ascontiguousarray(image))
                    count += 1
        except av.FFmpegError as error:
            what = f"is damaged after frame {count}" if count else "is not a video that can be read"
            raise InputError(f"{self.path} {what}: {error.strerror}") from None

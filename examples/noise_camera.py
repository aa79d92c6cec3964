"""A whole camera driver, which gives noise. Put your camera's library in the place of that.

In your package's pyproject.toml:

    [project.entry-points."fielder.cameras"]
    noise = "noise_camera:NoiseCamera"
"""

import time
from typing import Any

import numpy as np

from rt_core.devices import DeviceError, Frame


class NoiseCamera:
    def __init__(self, spec: Any) -> None:
        """`spec` has the keys of its [[cameras]] table, with any of your own in `options`."""
        if spec.options.get("unplugged"):
            raise DeviceError("the noise is not plugged in")  # The operator reads this.
        self._shape, self._period = (spec.height, spec.width, 3), 1 / spec.fps
        self._rng = np.random.default_rng()

    def read(self) -> Frame:
        time.sleep(self._period)
        image = self._rng.integers(100, 110, self._shape, np.uint8)  # Blue, green and red.
        now = time.monotonic()
        return Frame(image, t=now - self._period / 2, delivered=now)

    def close(self) -> None:
        """Let go of the device."""

"""Looks at every pixel cheaply, to find the few tiles that deserve a close look."""

import numpy as np

from rt_core.arrays import Array
from rt_core.jit import jit

TILE = 8
"""Pixels a side. A row of a tile is then three 64-bit words."""
REFRESH = 16
"""Every part of the background is renewed once in this many frames."""


@jit
def _apart(a: np.uint8, b: np.uint8) -> np.uint8:
    return np.uint8(max(a, b) - min(a, b))


@jit
def changed_tiles(frame: Array, background: Array, threshold: int, line: Array, out: Array) -> int:
    """List in `out` the tiles where a byte differs by more than `threshold`; return how many.

    Both images are rows of bytes. The inner loops stay in bytes, so that they vectorise.
    """
    height, width = frame.shape
    words, limit, count = line.view(np.uint64), np.uint8(threshold), 0
    for band in range((height + TILE - 1) // TILE):
        # Four rows at a time keep the running maximum in a register.
        for half in range(2):
            y, before = min(band * TILE + 4 * half, height - 4), np.uint8(half)
            a0, a1, a2, a3 = frame[y], frame[y + 1], frame[y + 2], frame[y + 3]
            b0, b1, b2, b3 = background[y], background[y + 1], background[y + 2], background[y + 3]
            for x in range(width):
                first = max(_apart(a0[x], b0[x]), _apart(a1[x], b1[x]))
                second = max(_apart(a2[x], b2[x]), _apart(a3[x], b3[x]))
                line[x] = np.uint8(line[x] & before) | np.uint8(max(first, second) > limit)
        for column in range(len(words) // 3):
            if words[3 * column] | words[3 * column + 1] | words[3 * column + 2]:
                out[count, 0], out[count, 1] = band, column
                count += 1
    return count


@jit
def changed_bytes(new: Array, old: Array, threshold: int, line: Array) -> None:
    """Set each byte of `line` to whether the two rows differ there."""
    limit = np.uint8(threshold)
    for x in range(len(new)):
        line[x] = _apart(new[x], old[x]) > limit


@jit
def absorb(
    frame: Array, background: Array, tiles: Array, kept: Array, number: int, patience: int
) -> None:
    """Let the background take in the changed tiles, and a share of all the others.

    `kept` holds, per tile, the first and the latest frame of a spell in which something asked to
    keep it. After `patience` frames it is taken in regardless: that ball is lying still.
    """
    for k in range(len(tiles)):
        band, column = tiles[k, 0], tiles[k, 1]
        if kept[band, column, 1] != number or number - kept[band, column, 0] > patience:
            _copy(frame, background, band, column, column + 1)
    columns = kept.shape[1]
    for band in range(number % REFRESH, len(kept), REFRESH):
        first = 0
        for column in range(columns + 1):
            if column == columns or kept[band, column, 1] == number:
                _copy(frame, background, band, first, column)
                first = column + 1


@jit
def keep(kept: Array, band: int, column: int, number: int) -> None:
    """Ask that this frame leave a tile of the background as it is."""
    if kept[band, column, 1] < number - 1:
        kept[band, column, 0] = number
    kept[band, column, 1] = number


@jit
def _copy(frame: Array, background: Array, band: int, first: int, last: int) -> None:
    start, end = np.uint64(3 * TILE * first), np.uint64(min(3 * TILE * last, frame.shape[1]))
    for y in range(band * TILE, min(band * TILE + TILE, len(frame))):
        for x in range(start, end):
            background[y, x] = frame[y, x]

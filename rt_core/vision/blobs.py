"""Gathers the pixels that moved and have a ball's colour into blobs."""

from typing import NamedTuple

import numpy as np

from rt_core.arrays import Array
from rt_core.jit import jit
from rt_core.vision.change import TILE, keep
from rt_core.vision.colour import SCORE_BITS

MAX_BLOBS = 96
FAINT = 8
"""Added to a ball's number for pixels that only blur can explain as that ball."""
SHADOW = 0.4
"""A shadow leaves at least this share of the light, and keeps the colour."""
BALL, AREA, SUM_U, SUM_V, SUM_UU, SUM_UV, SUM_VV, WEIGHT, BLUE, EVIDENCE = *range(9), 11
"""A blob's columns. From BLUE on: its three channels, summed with WEIGHT."""
COLUMNS = 12


class View(NamedTuple):
    """A frame and what is needed to read it. Images are rows of bytes."""

    frame: Array
    background: Array
    table: Array
    """The colour table; empty to go by motion alone."""
    threshold: int
    grey: bool
    """Without colour, a shadow cannot be told from a dark ball."""


@jit
def pixel(image: Array, u: int, v: int) -> tuple[int, int, int]:
    y, x = np.uint64(v), np.uint64(3 * u)
    one, two = np.uint64(1), np.uint64(2)
    return np.int64(image[y, x]), np.int64(image[y, x + one]), np.int64(image[y, x + two])  # type: ignore[return-value]


@jit
def _look_up(table: Array, colour: tuple[int, int, int]) -> int:
    return int(table[np.uint64((colour[0] >> 2) << 12 | (colour[1] >> 2) << 6 | colour[2] >> 2)])


@jit
def _washed_out(table: Array, new: tuple[int, int, int], old: tuple[int, int, int]) -> int:
    """A faint entry, if a ball that covered the pixel for half the exposure would explain it."""
    whole = 2 * new[0] - old[0], 2 * new[1] - old[1], 2 * new[2] - old[2]
    if min(whole) < 0 or max(whole) > 300:
        return 0
    entry = _look_up(table, (min(whole[0], 255), min(whole[1], 255), min(whole[2], 255)))
    return entry and ((entry >> SCORE_BITS) + FAINT << SCORE_BITS) + 1


@jit
def _is_shadow(new: tuple[int, int, int], old: tuple[int, int, int]) -> bool:
    share = (new[0] + new[1] + new[2]) / (old[0] + old[1] + old[2] + 1)
    tint = max(
        abs(new[0] - share * old[0]), abs(new[1] - share * old[1]), abs(new[2] - share * old[2])
    )
    return SHADOW < share < 1 and tint < 8


@jit
def mark(view: View, tiles: Array, marks: Array, kept: Array, number: int, seeds: Array) -> int:
    """Write each ball pixel's table entry into `marks`, and list its tile in `seeds`."""
    frame, background, table, threshold, grey = view
    height, width = len(frame), frame.shape[1] // 3
    count = 0
    for k in range(len(tiles)):
        band, column = tiles[k, 0], tiles[k, 1]
        found = hides = False
        for v in range(band * TILE, min(band * TILE + TILE, height)):
            for u in range(column * TILE, min(column * TILE + TILE, width)):
                new, old = pixel(frame, u, v), pixel(background, u, v)
                change = max(abs(new[0] - old[0]), abs(new[1] - old[1]), abs(new[2] - old[2]))
                if change <= threshold:
                    continue
                if len(table):
                    entry, before = _look_up(table, new), _look_up(table, old)
                    hides |= (entry > 0) != (before > 0)
                    if not entry | before:
                        entry = _washed_out(table, new, old)
                else:
                    entry = 0 if not grey and _is_shadow(new, old) else (2 << SCORE_BITS) - 1
                marks[v + 1, u + 1] = entry
                found |= entry > 0
        if found:
            seeds[count] = k
            count += 1
        # The background must not learn a slow ball, nor forget a green poster behind a walker.
        if hides:
            keep(kept, band, column, number)
    return count


@jit
def gather(view: View, tiles: Array, seeds: Array, marks: Array, stack: Array, out: Array) -> int:
    """Sum connected marks into rows of `out`, wiping them. Keeps the largest; returns how many."""
    count = 0
    for k in seeds:
        top, left = tiles[k, 0] * TILE, tiles[k, 1] * TILE
        for v in range(top, min(top + TILE, len(marks) - 2)):
            for u in range(left, min(left + TILE, marks.shape[1] - 2)):
                if marks[v + 1, u + 1]:
                    _flood(view, marks, stack, u, v, out[count])
                    if count < MAX_BLOBS:
                        count += out[count, AREA] >= 2
                    elif out[count, AREA] > 8:
                        _replace_smallest(out)
    return _join_fragments(out, count)


@jit
def _replace_smallest(blobs: Array) -> None:
    smallest = np.argmin(blobs[:, AREA])
    for column in range(COLUMNS):
        blobs[smallest, column] = blobs[-1, column]


@jit
def _flood(view: View, marks: Array, stack: Array, u: int, v: int, blob: Array) -> None:
    ball = marks[v + 1, u + 1] >> SCORE_BITS
    blob[:] = 0
    blob[BALL] = ball - 1
    stack[0, 0], stack[0, 1], stack[0, 2], depth = u, v, marks[v + 1, u + 1], 1
    marks[v + 1, u + 1] = 0
    while depth:
        depth -= 1
        u, v, entry = stack[depth, 0], stack[depth, 1], stack[depth, 2]
        new, old = pixel(view.frame, u, v), pixel(view.background, u, v)
        change = abs(new[0] - old[0]) + abs(new[1] - old[1]) + abs(new[2] - old[2])
        # The pixels that changed most are the least mixed with the background.
        weight = float(change) * change
        for column, value in enumerate((1.0, 1.0 * u, 1.0 * v, 1.0 * u * u, 1.0 * u * v)):
            blob[AREA + column] += value
        blob[SUM_VV] += 1.0 * v * v
        blob[WEIGHT] += weight
        for channel in range(3):
            blob[BLUE + channel] += weight * new[channel]
        sureness = (entry & (1 << SCORE_BITS) - 1) / (1 << SCORE_BITS)
        blob[EVIDENCE] += sureness * min(change / (4 * view.threshold), 1.0)
        for du, dv in ((1, 0), (-1, 0), (0, 1), (0, -1)):
            entry = marks[v + dv + 1, u + du + 1]
            if entry >> SCORE_BITS == ball:
                marks[v + dv + 1, u + du + 1] = 0
                stack[depth, 0], stack[depth, 1], stack[depth, 2] = u + du, v + dv, entry
                depth += 1


@jit
def _join_fragments(blobs: Array, count: int) -> int:
    """Fingers or a highlight can cut a ball in pieces: join those that would fit in one."""
    for faint_too in (False, True):
        for a in blobs[:count]:
            for b in blobs[:count]:
                alike = a[BALL] == b[BALL] or (faint_too and a[BALL] + FAINT == b[BALL])
                if not (alike and a[AREA] and b[AREA]) or a.ctypes.data == b.ctypes.data:
                    continue
                du = a[SUM_U] / a[AREA] - b[SUM_U] / b[AREA]
                dv = a[SUM_V] / a[AREA] - b[SUM_V] / b[AREA]
                if du * du + dv * dv < a[AREA] + b[AREA]:
                    # Faint pixels are either the body of a streak or the fringe of a solid ball.
                    if a[BALL] == b[BALL] or b[AREA] > 1.5 * a[AREA]:
                        for column in range(AREA, COLUMNS):
                            a[column] += b[column]
                    b[AREA] = 0
    left = 0
    for blob in blobs[:count]:
        if blob[AREA]:
            for column in range(COLUMNS):
                blobs[left, column] = blob[column]
            left += 1
    return left

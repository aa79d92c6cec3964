"""Gathers the pixels that moved and have a ball's colour into blobs."""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from rt_core.arrays import Array
from rt_core.jit import jit
from rt_core.vision.change import TILE, changed_bytes, keep
from rt_core.vision.colour import SCORE_BITS

MAX_BLOBS = 96
FAINT = 8
"""Added to a ball's number for pixels that only blur can explain as that ball."""
SHADOW = 0.4
"""A shadow leaves at least this share of the light, and keeps the colour."""
BALL, AREA, SUM_U, SUM_V, SUM_UU, SUM_UV, SUM_VV, WEIGHT, BLUE, EVIDENCE = *range(9), 11
"""A blob's columns. From BLUE on: its three channels, summed with WEIGHT."""
COLUMNS = 12
FOUND, HIDES = 1, 2
"""Notes on a tile: it holds ball pixels; a ball's colour came or went in it."""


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
def look_up(table: Array, colour: tuple[int, int, int]) -> int:
    return int(table[np.uint64((colour[0] >> 2) << 12 | (colour[1] >> 2) << 6 | colour[2] >> 2)])


@jit
def _washed_out(table: Array, new: tuple[int, int, int], old: tuple[int, int, int]) -> int:
    """A faint entry, if a ball that covered the pixel for half the exposure would explain it."""
    blue, green, red = 2 * new[0] - old[0], 2 * new[1] - old[1], 2 * new[2] - old[2]
    entry = look_up(table, (min(max(blue, 0), 255), min(max(green, 0), 255), min(max(red, 0), 255)))
    if not entry or min(blue, green, red) < 0 or max(blue, green, red) > 300:
        return 0
    return ((entry >> SCORE_BITS) + FAINT << SCORE_BITS) + 1


@jit
def _is_shadow(new: tuple[int, int, int], old: tuple[int, int, int]) -> bool:
    share = (new[0] + new[1] + new[2]) / (old[0] + old[1] + old[2] + 1)
    tint = max(
        abs(new[0] - share * old[0]), abs(new[1] - share * old[1]), abs(new[2] - share * old[2])
    )
    return SHADOW < share < 1 and tint < 8


@jit
def mark(
    view: View, tiles: Array, line: Array, marks: Array, kept: Array, number: int, seeds: Array
) -> int:
    """Write each ball pixel's table entry into `marks`, and list its tile in `seeds`."""
    seeds[: len(tiles)] = 0
    first = 0
    for last in range(len(tiles)):  # Neighbouring tiles are taken together, as one run.
        band = tiles[last, 0]
        goes_on = last + 1 < len(tiles) and tiles[last + 1, 0] == band
        if not (goes_on and tiles[last + 1, 1] == tiles[last, 1] + 1):
            _mark_run(view, band, tiles[first, 1], line, marks, seeds[first : last + 1])
            first = last + 1
    count = 0
    for k in range(len(tiles)):
        # The background must not learn a slow ball, nor forget a green poster behind a walker.
        if seeds[k] & HIDES:
            keep(kept, tiles[k, 0], tiles[k, 1], number)
        if seeds[k] & FOUND:
            seeds[count] = k
            count += 1
    return count


@jit
def _mark_run(view: View, band: int, column: int, line: Array, marks: Array, notes: Array) -> None:
    frame, background, table, threshold, grey = view
    left, words = column * TILE, line.view(np.uint64)
    start, end = 3 * left, min(3 * (left + TILE * len(notes)), frame.shape[1])
    line[end - start : 3 * TILE * len(notes)] = 0
    for v in range(band * TILE, min(band * TILE + TILE, len(frame))):
        changed_bytes(frame[v, start:end], background[v, start:end], threshold, line)
        for k in range(len(notes)):
            if not words[3 * k] | words[3 * k + 1] | words[3 * k + 2]:
                continue
            changed = note = 0
            for i in range(TILE):  # A bit each, since a branch on each would be guessed wrongly.
                x = np.uint64(3 * (TILE * k + i))
                changed |= int(line[x] | line[x + np.uint64(1)] | line[x + np.uint64(2)]) << i
            while changed:
                u, changed = left + TILE * k + trailing_zeros(changed), changed & changed - 1
                new, old = pixel(frame, u, v), pixel(background, u, v)
                if len(table):
                    entry, before = look_up(table, new), look_up(table, old)
                    if not entry | before:
                        entry = _washed_out(table, new, old)
                    elif not (entry and before):
                        # A small step across the table's edge is a change of light, not a ball.
                        step = abs(new[0] - old[0]) + abs(new[1] - old[1]) + abs(new[2] - old[2])
                        note |= HIDES * (step > 3 * threshold)
                else:
                    entry = 0 if not grey and _is_shadow(new, old) else (2 << SCORE_BITS) - 1
                if entry:
                    marks[np.uint64(v + 1), np.uint64(u + 1)] = entry
                    note |= FOUND
            notes[k] |= note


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
                        count += out[count, AREA] >= (2 if out[count, BALL] < FAINT else 8)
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
    ball = int(marks[v + 1, u + 1]) >> SCORE_BITS
    stack[0, 0], stack[0, 1], stack[0, 2], depth = u, v, marks[v + 1, u + 1], 1
    marks[v + 1, u + 1] = 0
    area = sum_u = sum_v = uu = uv = vv = total = blue = green = red = evidence = 0
    while depth:
        depth -= 1
        top = np.uint64(depth)
        u, v, entry = np.int64(stack[top, 0]), np.int64(stack[top, 1]), stack[top, 2]  # type: ignore[assignment]
        area, sum_u, sum_v = area + 1, sum_u + u, sum_v + v
        uu, uv, vv = uu + u * u, uv + u * v, vv + v * v
        new, old = pixel(view.frame, u, v), pixel(view.background, u, v)
        change = abs(new[0] - old[0]) + abs(new[1] - old[1]) + abs(new[2] - old[2])
        weight = change * change  # The pixels that changed most are the least mixed.
        total, blue = total + weight, blue + weight * new[0]
        green, red = green + weight * new[1], red + weight * new[2]
        evidence += (entry & (1 << SCORE_BITS) - 1) * min(change, 4 * view.threshold)
        for du, dv in ((1, 0), (-1, 0), (0, 1), (0, -1)):
            y, x, top = np.uint64(v + dv + 1), np.uint64(u + du + 1), np.uint64(depth)
            if marks[y, x] >> SCORE_BITS == ball:
                stack[top, 0], stack[top, 1], stack[top, 2] = u + du, v + dv, marks[y, x]
                marks[y, x] = 0
                depth += 1
    sums = ball - 1, area, sum_u, sum_v, uu, uv, vv, total, blue, green, red, evidence
    for column in range(COLUMNS):
        blob[column] = sums[column]
    blob[EVIDENCE] /= 4 * view.threshold << SCORE_BITS


@jit
def _join_fragments(blobs: Array, count: int) -> int:
    """Fingers or a highlight can cut a ball in pieces: join those that would fit in one."""
    for faint_too in (False, True):
        for i, a in enumerate(blobs[:count]):
            for j in range(0 if faint_too else i + 1, count):
                b = blobs[j]
                if b[BALL] != a[BALL] + FAINT * faint_too or not (a[AREA] and b[AREA]):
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

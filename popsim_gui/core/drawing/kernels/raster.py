"""Paint smooth lines, dots and arrowheads straight into opaque 32-bit pixels.

Qt outlines a wide line and then fills the outline, which is many times slower. Here each pixel near
a segment is covered according to its distance from it.
"""

import math

import numpy as np
from numpy.typing import NDArray

from popsim_gui.core.arrays import Floats
from popsim_gui.core.native.jit import inlined, kernel, subroutine
from popsim_gui.core.native.signatures import MATRIX, PIXELS, VECTOR

Pixels = NDArray[np.uint32]

LINE, DOTS, TRIANGLES = range(3)
KIND, COUNT, COLOUR, WIDTH, DASHES = range(5)
"""The columns of a stroke. The last four are a dash, a gap, a dash and a gap, in widths."""

# Lines are clipped before they come here, and further out than this their sums would overflow.
_FAR = 1e9


@kernel(PIXELS, PIXELS, 0, MATRIX, MATRIX, VECTOR)
def paint_strokes(
    pixels: Pixels, cover: Pixels, stamp: int, strokes: Floats, points: Floats, place: Floats
) -> None:
    """Each stroke takes the next so many `points`. `place` is their scale, and their shift across
    and down. `cover` holds how much of a pixel a stroke has already covered, so that its joints
    and crossings are no darker, under a stamp that counts up from `stamp` with each."""
    first = 0
    for k in range(len(strokes)):
        stroke, last = strokes[k], first + int(strokes[k, COUNT])
        if stroke[KIND] == TRIANGLES:
            _paint_triangles(pixels, points[first:last], place, int(stroke[COLOUR]))
        else:
            _paint_line(pixels, cover, (stamp + k) << 9, stroke, points[first:last], place)
        first = last


@subroutine
def _paint_line(
    pixels: Pixels, cover: Pixels, mark: int, stroke: Floats, points: Floats, place: Floats
) -> None:
    """A row of NaN makes a gap. A dot is a segment of no length."""
    scale, colour, step = place[0], int(stroke[COLOUR]), int(stroke[KIND] == LINE)
    thickness, strength = scale * stroke[WIDTH], 256 * (colour >> 24) / 255
    reach, dash = (thickness + 1) / 2, thickness * stroke[DASHES]
    second = dash + thickness * stroke[DASHES + 1]
    second_end = second + thickness * stroke[DASHES + 2]
    period = second_end + thickness * stroke[DASHES + 3]
    # From here on, a pixel's centre is at whole numbers.
    left, top, travelled = place[1] - 0.5, place[2] - 0.5, 0.0
    for k in range(len(points) - step):
        x, y = points[k, 0] * scale + left, points[k, 1] * scale + top
        dx, dy = points[k + step, 0] * scale + left - x, points[k + step, 1] * scale + top - y
        length = math.sqrt(dx * dx + dy * dy)
        if not abs(x) + abs(y) + length < _FAR:
            travelled = 0.0
            continue
        ux, uy = (dx / length, dy / length) if length > 0 else (0.0, 1.0)
        # With rows and columns swapped where it lies flat, it meets each row in a short span.
        is_flat, (rows, columns) = abs(ux) > abs(uy), pixels.shape
        if is_flat:
            x, y, ux, uy, dy, rows, columns = y, x, uy, ux, dx, columns, rows
        # The round end of the last segment has covered the joint.
        behind = reach * abs(ux) if travelled > 0 else reach
        low, high = (y - behind, y + dy + reach) if uy > 0 else (y + dy - reach, y + behind)
        lean, spread, half = ux / uy, reach / abs(uy), length / 2
        span = min(int(2 * spread) + 1, columns)
        if abs(x + half * ux - columns / 2) > columns / 2 + half * abs(ux) + reach + 1:
            high = low - 1
        for row in range(max(int(low + 1), 0), min(int(high + 1), rows)):
            down = row - y
            first = min(max(int(x + down * lean - spread + 1), 0), columns - span)
            for column in range(first, first + span):
                along, distance = (column - x) * ux + down * uy, abs((column - x) * uy - down * ux)
                beyond = abs(along - half) - half
                if beyond > 0:
                    distance = math.sqrt(distance * distance + beyond * beyond)
                covered = reach - distance if reach - distance < 1 else 1.0
                if period > 0 and covered > 0:
                    at = travelled + along
                    at -= period * math.floor(at / period)
                    on = _overlap(at, 0.0, dash) + _overlap(at, second, second_end)
                    covered *= on + _overlap(at, period, period + dash)
                part = int(strength * covered)
                # Unsigned indices spare a test for negative ones.
                i, j = np.uint64(column if is_flat else row), np.uint64(row if is_flat else column)
                had = max(int(cover[i, j]) - mark, 0)
                if part > had:
                    cover[i, j] = mark + part
                    if had > 0:
                        part = int((part - had) * 256 / (256 - had) + 0.5)
                    pixels[i, j] = _blended(int(pixels[i, j]), colour, part)
        travelled += length


@inlined
def _overlap(middle: float, start: float, end: float) -> float:
    """How much of the pixel around `middle` lies between the two."""
    return max(min(middle + 0.5, end) - max(middle - 0.5, start), 0.0)


@inlined
def _blended(old: int, colour: int, part: int) -> int:
    """`part` is out of 256. Red and blue share one multiplication."""
    outer = ((old & 0xFF00FF) * (256 - part) + (colour & 0xFF00FF) * part + 0x800080) >> 8
    green = ((old & 0xFF00) * (256 - part) + (colour & 0xFF00) * part + 0x8000) >> 8
    return 0xFF000000 | (outer & 0xFF00FF) | (green & 0xFF00)


@subroutine
def _paint_triangles(pixels: Pixels, corners: Floats, place: Floats, colour: int) -> None:
    """Three rows of `corners` for each, clockwise on the screen."""
    scale, left, top = place[0], place[1] - 0.5, place[2] - 0.5
    for k in range(0, len(corners) - 2, 3):
        x0, y0 = corners[k, 0] * scale + left, corners[k, 1] * scale + top
        x1, y1 = corners[k + 1, 0] * scale + left, corners[k + 1, 1] * scale + top
        x2, y2 = corners[k + 2, 0] * scale + left, corners[k + 2, 1] * scale + top
        if not abs(x0) + abs(x1) + abs(x2) + abs(y0) + abs(y1) + abs(y2) < _FAR:
            continue
        a0, b0, c0 = _edge(x0, y0, x1, y1)
        a1, b1, c1 = _edge(x1, y1, x2, y2)
        a2, b2, c2 = _edge(x2, y2, x0, y0)
        first_row, last_row = _span(y0, y1, y2, pixels.shape[0])
        first, last = _span(x0, x1, x2, pixels.shape[1])
        for y in range(first_row, last_row):
            for x in range(first, last):
                inside = min(a0 * x + b0 * y + c0, a1 * x + b1 * y + c1)
                inside = min(min(inside, a2 * x + b2 * y + c2), 0.5)
                if inside > -0.5:
                    part = int((inside + 0.5) * 256 * (colour >> 24) / 255)
                    pixels[y, x] = _blended(int(pixels[y, x]), colour, part)


@subroutine
def _edge(x0: float, y0: float, x1: float, y1: float) -> tuple[float, float, float]:
    """a, b and c such that a x + b y + c is the distance to the right of it."""
    length = math.sqrt((x1 - x0) * (x1 - x0) + (y1 - y0) * (y1 - y0))
    a, b = (y0 - y1) / length, (x1 - x0) / length
    return a, b, -a * x0 - b * y0


@subroutine
def _span(a: float, b: float, c: float, size: int) -> tuple[int, int]:
    return max(int(min(min(a, b), c) + 0.5), 0), min(int(max(max(a, b), c) + 1.5), size)

"""Clip a line to a rectangle of pixels, and drop the points that the eye would not miss."""

import math

from popsim_gui.core.arrays import Floats
from popsim_gui.core.native.jit import inlined, kernel, subroutine
from popsim_gui.core.native.signatures import MATRIX, VECTOR


@kernel(VECTOR, VECTOR, VECTOR, 0.0, MATRIX)
def thin(x: Floats, y: Floats, box: Floats, tolerance: float, out: Floats) -> int:
    """Write the kept points to `out`, with a row of NaN at each gap, and return their number.

    `box` is left, top, right and bottom in pixels, then the origin and scale of x and of y. `out`
    needs three rows a point. From the last kept point, the directions that pass near all points
    since form a wedge; a point outside it, or one that turns back, ends the straight piece
    (Sklansky and Gonzalez's cone intersection).
    """
    count, is_open = 0, False
    last_x = last_y = axis_x = axis_y = reach = low = high = 0.0
    for k in range(len(x) - 1):
        x0, y0 = (x[k] - box[4]) * box[5], (y[k] - box[6]) * box[7]
        x1, y1 = (x[k + 1] - box[4]) * box[5], (y[k + 1] - box[6]) * box[7]
        is_within = _is_within(x0, y0, box) and _is_within(x1, y1, box)
        enter, leave = (0.0, 1.0) if is_within else _visible_part(x0, y0, x1, y1, box)
        if is_open and not enter == 0 < leave:
            out[count, 0], out[count, 1] = last_x, last_y
            out[count + 1, 0] = out[count + 1, 1] = math.nan
            count, is_open = count + 2, False
        if not enter < leave:
            continue
        dx, dy = x1 - x0, y1 - y0
        if not is_open:
            last_x, last_y = _inside(x0 + enter * dx, y0 + enter * dy, box)
            out[count, 0], out[count, 1] = last_x, last_y
            count, is_open, reach = count + 1, True, 0.0
        next_x, next_y = x1, y1
        if leave < 1:
            next_x, next_y = _inside(x0 + leave * dx, y0 + leave * dy, box)

        dx, dy = next_x - out[count - 1, 0], next_y - out[count - 1, 1]
        along, across = dx * axis_x + dy * axis_y, dy * axis_x - dx * axis_y
        if reach > 0 and along > max(0.0, reach - tolerance) and low <= across / along <= high:
            reach = max(reach, along)
            low = max(low, (across - tolerance) / along)
            high = min(high, (across + tolerance) / along)
        else:
            if reach > 0:
                out[count, 0], out[count, 1] = last_x, last_y
                count += 1
                dx, dy = next_x - last_x, next_y - last_y
            reach = math.sqrt(dx * dx + dy * dy)
            if reach > tolerance:
                axis_x, axis_y = dx / reach, dy / reach
                low, high = -tolerance / reach, tolerance / reach
            else:
                reach = 0.0
        last_x, last_y = next_x, next_y
    if is_open:
        out[count, 0], out[count, 1] = last_x, last_y
        count += 1
    return count


@inlined
def _is_within(x: float, y: float, box: Floats) -> bool:
    return bool(box[0] <= x <= box[2] and box[1] <= y <= box[3])


@subroutine
def _visible_part(x0: float, y0: float, x1: float, y1: float, box: Floats) -> tuple[float, float]:
    """The fractions of a segment between which it is in the box (Liang and Barsky)."""
    if not math.isfinite(x0 + x1 + y0 + y1):
        return 1.0, 0.0
    enter, leave = 0.0, 1.0
    for origin, change, low, high in ((x0, x1 - x0, box[0], box[2]), (y0, y1 - y0, box[1], box[3])):
        if change != 0:
            a, b = (low - origin) / change, (high - origin) / change
            enter, leave = max(enter, min(a, b)), min(leave, max(a, b))
        elif not low <= origin <= high:
            return 1.0, 0.0
    return enter, leave


@subroutine
def _inside(x: float, y: float, box: Floats) -> tuple[float, float]:
    """Undo the rounding of a cut through a very long segment."""
    return min(max(x, box[0]), box[2]), min(max(y, box[1]), box[3])

"""Place direction arrows along a line of pixels."""

import math

from popsim_gui.core.arrays import Floats
from popsim_gui.core.native.jit import kernel
from popsim_gui.core.native.signatures import MATRIX


@kernel(MATRIX, 0.0, MATRIX)
def place_arrows(points: Floats, spacing: float, out: Floats) -> tuple[int, float]:
    """Fill rows of `out` with x, y and a unit direction. Returns their number and the line's
    length. A cycle passes the same places again, so an arrow near an earlier one is skipped."""
    total = 0.0
    for k in range(len(points) - 1):
        dx, dy = points[k + 1, 0] - points[k, 0], points[k + 1, 1] - points[k, 1]
        length = math.sqrt(dx * dx + dy * dy)
        total += length if length > 0 else 0.0
    count, ahead = 0, min(spacing / 3, total / 2)
    for k in range(len(points) - 1 if total > spacing / 8 else 0):
        dx, dy = points[k + 1, 0] - points[k, 0], points[k + 1, 1] - points[k, 1]
        length = math.sqrt(dx * dx + dy * dy)
        if count == len(out):
            break
        if not length > 0:
            continue
        while ahead < length and count < len(out):
            x, y = points[k, 0] + dx * ahead / length, points[k, 1] + dy * ahead / length
            clear = True
            for earlier in range(count):
                clear &= math.hypot(x - out[earlier, 0], y - out[earlier, 1]) > spacing / 3
            if clear:
                out[count, 0], out[count, 1] = x, y
                out[count, 2], out[count, 3] = dx / length, dy / length
                count += 1
            ahead += spacing
        ahead -= length
    return count, total

"""Read a run's envelope and turning points from the solver's step polynomials."""

import math

from popsim_gui.core.arrays import Flags, Floats, Integers
from popsim_gui.core.engine.kernels.layout import LENGTH, POLYNOMIALS, START, TERMS
from popsim_gui.core.native.jit import inlined, kernel, subroutine
from popsim_gui.core.native.signatures import FLAGS, INTEGERS, MATRIX, STACK

PARTS = 8
"""The envelope is taken over so many equal parts of the run."""
# A peak is flat, so placing it to 1e-5 of a step gives its height to 1e-10.
_PLACED, _NEWTON_ROUNDS = 1e-5, 3


@inlined
def _slope(c: Floats, x: float) -> float:
    return c[1] + x * (2 * c[2] + x * (3 * c[3] + x * 4 * c[4]))


@subroutine
def _turn(c: Floats, left: float, right: float) -> float:
    """Where the slope changes sign between two points; the first, if it does not."""
    opening, closing = _slope(c, left), _slope(c, right)
    if (opening > 0) == (closing > 0):
        return left
    x, change = left + (right - left) * opening / (opening - closing), 0.0
    for _ in range(_NEWTON_ROUNDS):
        change = _slope(c, x) / (2 * c[2] + x * (6 * c[3] + x * 12 * c[4]))
        x -= change
    if left <= x <= right and abs(change) < _PLACED:
        return x
    while right - left > _PLACED:
        middle = (left + right) / 2
        left, right = (
            (middle, right) if (_slope(c, middle) > 0) == (opening > 0) else (left, middle)
        )
    return left


@kernel(MATRIX, 0.0, FLAGS, 0.0, STACK, STACK, INTEGERS)
def read_envelope(
    history: Floats,
    elapsed: float,
    logarithmic: Flags,
    noise: float,
    envelope: Floats,
    turns: Floats,
    counts: Integers,
) -> None:
    """For each coordinate, its least and greatest in each part, and the `counts` turning points
    of the second half, as (time, coordinate). Peaks and troughs alternate.

    A turning point counts once the state has come back from it by the part `noise`, so corners
    and plateaus are found and the solver's own ripple is not.
    """
    for i in range(len(logarithmic)):
        row, heading, extreme, when, count = 0, 0.0, math.nan, 0.0, 0
        for part in range(PARTS):
            opens, closes = elapsed * part / PARTS, elapsed * (part + 1) / PARTS
            low, high = math.inf, -math.inf
            while True:
                start, length = history[row, START], history[row, LENGTH]
                end = history[row + 1, START] if row + 1 < len(history) else elapsed
                c = history[row, POLYNOMIALS + TERMS * i :]
                # Most steps lie within the part, and only carry on the way that the run is going.
                y = c[0] + (c[1] + (c[2] + (c[3] + c[4])))
                if (
                    opens <= start
                    and end < closes
                    and end - start == length
                    and row + 1 < len(history)
                    and min(c[1] * heading, _slope(c, 0.5) * heading, _slope(c, 1.0) * heading) > 0
                    and (y - extreme) * heading > 0
                    and abs(c[0] - extreme) <= noise * (1.0 if logarithmic[i] else abs(extreme))
                ):
                    low, high = min(low, c[0], y), max(high, c[0], y)
                    extreme, when, row = y, start + length, row + 1
                    continue
                left = (max(start, opens) - start) / length
                right = (min(end, closes) - start) / length
                middle = (left + right) / 2
                for x in (left, _turn(c, left, middle), _turn(c, middle, right), right):
                    y = c[0] + x * (c[1] + x * (c[2] + x * (c[3] + x * c[4])))
                    low, high = min(low, y), max(high, y)
                    if math.isnan(extreme) or (y - extreme) * heading > 0:
                        extreme, when = y, start + x * length
                    elif abs(y - extreme) > noise * (1.0 if logarithmic[i] else abs(extreme)):
                        if heading != 0 and 2 * when > elapsed and count < turns.shape[1]:
                            turns[i, count, 0], turns[i, count, 1] = when, extreme
                            count += 1
                        heading = 1.0 if y > extreme else -1.0
                        extreme, when = y, start + x * length
                if end >= closes or row + 1 == len(history):
                    break
                row += 1
            envelope[i, 0, part], envelope[i, 1, part] = low, high
        counts[i] = count

"""The moments of each column of a block of runs."""

import math

from popsim_gui.core.arrays import Floats
from popsim_gui.core.native.jit import kernel
from popsim_gui.core.native.signatures import MATRIX

FIGURES = 6


@kernel(MATRIX, MATRIX, vectorised=True)
def describe(values: Floats, out: Floats) -> None:
    """Fill the rows of `out` with the least, the greatest, the zeros, the sum, the mean, and the
    root of the sum of squared deviations. The last two are found in parts of the range, so that
    no square of a very large or very small value is taken."""
    least, most, zeros, sums, centre, spread = out[0], out[1], out[2], out[3], out[4], out[5]
    runs, columns = values.shape
    for j in range(columns):
        least[j], most[j] = math.inf, -math.inf
        zeros[j] = sums[j] = centre[j] = spread[j] = 0.0
    for run in range(runs):
        for j in range(columns):
            x, low, high = values[run, j], least[j], most[j]
            least[j], most[j] = x if x < low else low, x if x > high else high
            zeros[j] += 1.0 if x == 0 else 0.0
            sums[j] += x
    for run in range(runs):
        for j in range(columns):
            scale = most[j] - least[j] if most[j] > least[j] else 1.0
            centre[j] += (values[run, j] - least[j]) / scale
    for j in range(columns):
        centre[j] /= runs
    for run in range(runs):
        for j in range(columns):
            scale = most[j] - least[j] if most[j] > least[j] else 1.0
            deviation = (values[run, j] - least[j]) / scale - centre[j]
            spread[j] += deviation * deviation
    for j in range(columns):
        scale = most[j] - least[j] if most[j] > least[j] else 1.0
        centre[j], spread[j] = least[j] + scale * centre[j], scale * math.sqrt(spread[j])

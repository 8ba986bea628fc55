"""One step of Tsitouras's Runge-Kutta 5(4) pair, with its fourth-order interpolant.

It has the stages of Dormand and Prince's pair, and a smaller error for the same work.
"""

import math
from typing import Any

import numpy as np

from popsim_gui.core.arrays import Floats
from popsim_gui.core.engine.kernels.flows.error_control import error_norm, tolerance
from popsim_gui.core.engine.kernels.layout import POLYNOMIALS, TERMS
from popsim_gui.core.native.jit import inlined

NODES = np.array([0, 0.161, 0.327, 0.9, 0.9800255409045097, 1, 1])
# fmt: off
WEIGHTS = np.array([
    [0, 0, 0, 0, 0, 0],
    [0.161, 0, 0, 0, 0, 0],
    [-0.008480655492356989, 0.335480655492357, 0, 0, 0, 0],
    [2.8971530571054935, -6.359448489975075, 4.3622954328695815, 0, 0, 0],
    [5.325864828439257, -11.748883564062828, 7.4955393428898365, -0.09249506636175525, 0, 0],
    [5.86145544294642, -12.92096931784711, 8.159367898576159, -0.071584973281401,
     -0.028269050394068383, 0],
    [0.09646076681806523, 0.01, 0.4798896504144996, 1.379008574103742, -3.290069515436081,
     2.324710524099774],
])
ERROR = np.array([
    -0.001780011052225777, -0.0008164344596567469, 0.007880878010261995, -0.1447110071732629,
    0.5823571654525552, -0.45808210592918697, 1 / 66,
])
# With the values and slopes at both ends, the highest term fixes the interpolant.
QUARTIC = np.array([
    -1.0530884977290216, 0.1017, 2.490627285651253, -16.548102889244902, 47.37952196281928,
    -34.87065786149661, 2.5,
])
# fmt: on


@inlined
def stage_point(run: Any, stage: int, h: float, target: Floats) -> None:
    """Where the slope of a stage from 1 to 6 is taken. The last is to go in `y_new`."""
    k = run.slopes
    for i in range(run.size):
        # Each row of weights sums to its node. Differences from the first slope keep a
        # constant rate exact, which the large weights would otherwise blur.
        total = NODES[stage] * k[0, i]
        for j in range(1, stage):
            total += WEIGHTS[stage, j] * (k[j, i] - k[0, i])
        target[i] = run.y[i] + h * total


@inlined
def close_step(run: Any, row: Floats, h: float) -> float:
    """From the slopes, fill the step's polynomials and return the error norm."""
    k = run.slopes
    slope_gap = value_gap = 0.0
    for i in range(run.size):
        error = quartic = 0.0
        for j in range(1, 7):
            error += ERROR[j] * (k[j, i] - k[0, i])
            quartic += QUARTIC[j] * (k[j, i] - k[0, i])
        run.scratch[i] = h * error
        run.tolerance[i] = tolerance(run, i, h)
        rise, opening, closing = run.y_new[i] - run.y[i], h * k[0, i], h * k[6, i]
        first = POLYNOMIALS + TERMS * i
        row[first] = run.y[i]
        row[first + 1] = opening
        row[first + 2] = 3 * rise - 2 * opening - closing + h * quartic
        row[first + 3] = -2 * rise + opening + closing - 2 * h * quartic
        row[first + 4] = h * quartic
        # The last two stages are at one time, so their difference shows the fastest rate.
        weight = 1 / run.tolerance[i]
        slope_gap += (weight * (k[6, i] - k[5, i])) ** 2
        value_gap += (weight * (run.y_new[i] - run.trial[i])) ** 2
    run.stiffness = h * math.sqrt(slope_gap / value_gap) if value_gap > 0 else 0.0
    return error_norm(run, run.scratch)

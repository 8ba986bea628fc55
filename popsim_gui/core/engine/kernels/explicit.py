"""One step of the Dormand-Prince 5(4) pair, with its fourth-order interpolant.

Coefficients: Hairer, Nørsett and Wanner, Solving Ordinary Differential Equations I, II.5-6.
"""

import math

import numpy as np

from popsim_gui.core.engine.kernels.accuracy import error_norm, tolerance
from popsim_gui.core.engine.kernels.layout import POLYNOMIALS, TERMS, Solver
from popsim_gui.core.engine.kernels.rates import stage_rates
from popsim_gui.core.jit import subroutine

_NODES = np.array([0, 1 / 5, 3 / 10, 4 / 5, 8 / 9, 1, 1])
_WEIGHTS = np.array(
    [
        [0, 0, 0, 0, 0, 0],
        [1 / 5, 0, 0, 0, 0, 0],
        [3 / 40, 9 / 40, 0, 0, 0, 0],
        [44 / 45, -56 / 15, 32 / 9, 0, 0, 0],
        [19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729, 0, 0],
        [9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656, 0],
        [35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84],
    ]
)
_ERROR = np.array([71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40])
_QUARTIC = np.array(
    [
        -12715105075 / 11282082432,
        0,
        87487479700 / 32700410799,
        -10690763975 / 1880347072,
        701980252875 / 199316789632,
        -1453857185 / 822651844,
        69997945 / 29380423,
    ]
)


@subroutine
def explicit_step(s: Solver, h: float) -> float:
    """Fill `y_new`, the last slope and the step's polynomials, and return the error norm."""
    run, k = s.run, s.run.slopes
    for stage in range(1, 7):
        target = run.y_new if stage == 6 else run.trial
        for i in range(run.size):
            total = 0.0
            for j in range(stage):
                total += _WEIGHTS[stage, j] * k[j, i]
            target[i] = run.y[i] + h * total
        stage_rates(s, run.elapsed + _NODES[stage] * h, target, k[stage])

    row = s.history[run.steps]
    slope_gap = value_gap = 0.0
    for i in range(run.size):
        error = quartic = 0.0
        for j in range(7):
            error += _ERROR[j] * k[j, i]
            quartic += _QUARTIC[j] * k[j, i]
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
        slope_gap += ((k[6, i] - k[5, i]) / run.tolerance[i]) ** 2
        value_gap += ((run.y_new[i] - run.trial[i]) / run.tolerance[i]) ** 2
    run.stiffness = h * math.sqrt(slope_gap / value_gap) if value_gap > 0 else 0.0
    return error_norm(run, run.scratch)

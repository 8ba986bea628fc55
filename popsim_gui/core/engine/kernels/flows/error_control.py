"""How much error a step may make in each coordinate."""

import math
from typing import Any

from popsim_gui.core.arrays import Floats
from popsim_gui.core.engine.kernels.layout import HUGE, POLYNOMIALS, TERMS, TINY
from popsim_gui.core.native.jit import inlined

# A state that rises from exactly zero like t^6 has the same relative error at any step length.
# Only once steps have shrunk to this part of the span are values this far below the largest
# initial value excused, so that ordinary crashes keep all their digits.
_SHORT_STEP = 1e-10
NEGLIGIBLE = 1e-15
LOG_HUGE, LOG_TINY = math.log(HUGE), math.log(TINY)
# A step may change a population by this many factors of e.
WIDEST_SWING = 4.0


@inlined
def excused_size(run: Any) -> float:
    return NEGLIGIBLE * run.reference if run.step < _SHORT_STEP * run.span else 0.0


@inlined
def tolerance(run: Any, i: int, noise_time: float) -> float:
    """Error is relative at every size. Rounding noise in the rate, gathered over `noise_time`,
    is forgiven, since no shorter step would remove it."""
    if run.logarithmic[i]:
        return run.rtol
    size = max(abs(run.y[i]), abs(run.y_new[i])) + excused_size(run)
    return run.rtol * size + min(noise_time * run.noise[i], run.rtol * run.largest) + TINY


@inlined
def error_norm(run: Any, errors: Floats) -> float:
    """The worst error in units of its tolerance; infinite if one is undefined."""
    worst = 0.0
    for i in range(run.size):
        ratio = abs(errors[i]) / run.tolerance[i]
        if not ratio <= worst:
            worst = math.inf if math.isnan(ratio) else ratio
    return worst


@inlined
def swing_norm(run: Any, row: Floats) -> float:
    """Like an error norm, above 1 where the step changes a population too many times over.

    A logarithm can be a perfect parabola while the population is a narrow peak, which other
    rates must not miss. One too small to hold has no effect, and may move as far as it is down.
    """
    worst = 0.0
    for i in range(run.size):
        if run.logarithmic[i]:
            swing = 0.0
            for term in range(1, TERMS):
                swing += abs(row[POLYNOMIALS + TERMS * i + term])
            depth = max(0.0, LOG_TINY - run.y[i] - run.log_initial[i])
            worst = max(worst, swing / (WIDEST_SWING + depth))
    return worst**4


@inlined
def overflows(run: Any) -> bool:
    for i in range(run.size):
        if run.logarithmic[i]:
            if not run.y_new[i] + run.log_initial[i] < LOG_HUGE:
                return True
        elif not abs(run.y_new[i]) < HUGE:
            return True
    return False

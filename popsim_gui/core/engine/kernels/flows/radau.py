"""One step of three-stage Radau IIA collocation, of order 5, for stiff stretches.

The method is that of Hairer and Wanner, Solving Ordinary Differential Equations II, IV.5.
Error is measured inside the step, where the curve is drawn: on a stiff problem the end points
can be right while the polynomial between them is not.
"""

import math

import numpy as np

from popsim_gui.core.engine.kernels.dense_output import coordinate_at
from popsim_gui.core.engine.kernels.flows.error_control import error_norm, tolerance
from popsim_gui.core.engine.kernels.flows.rates import rates
from popsim_gui.core.engine.kernels.layout import (
    CLOSING,
    EPSILON,
    OPENING,
    POLYNOMIALS,
    SPARE,
    TERMS,
    Solver,
    Workspace,
)
from popsim_gui.core.engine.kernels.linear import factor, substitute
from popsim_gui.core.native.jit import subroutine

_NODES = np.array([(4 - math.sqrt(6)) / 10, (4 + math.sqrt(6)) / 10, 1.0])
_POWERS = np.arange(1, 4)
# From the rise at the three nodes to the terms x, x², x³ of the polynomial through them.
_TO_TERMS = np.linalg.inv(_NODES[:, None] ** _POWERS)
_WEIGHTS = np.linalg.inv((_POWERS * _NODES[:, None] ** (_POWERS - 1)) @ _TO_TERMS)
# The defect vanishes at the nodes and is largest about here.
_CHECKS = (0.4, 0.85)
# The defect there, acting over this part of the step, bounds the error of the polynomial.
_DEFECT_TIME = 0.4
_NEWTON_ROUNDS = 12
_NEWTON_TOLERANCE = 0.01
_POWER_ROUNDS = 8


@subroutine
def measure_jacobian(s: Solver, w: Workspace, h: float) -> None:
    """By differences, which is enough for Newton's method and also holds while sliding."""
    run = s.run
    for i in range(run.size):
        run.trial[i] = run.y[i]
    for j in range(run.size):
        size = 1.0 if run.logarithmic[j] else max(abs(run.y[j]), run.noise[j] * h / run.rtol)
        run.trial[j] += math.sqrt(EPSILON) * (size if size > 1e-280 else 1e-6 * run.reference)
        rates(s, run.elapsed, run.trial, run.slopes[SPARE])
        for i in range(run.size):
            slope = (run.slopes[SPARE, i] - run.slopes[OPENING, i]) / (run.trial[j] - run.y[j])
            w.jacobian[i, j] = slope if math.isfinite(slope) else 0.0
        run.trial[j] = run.y[j]
    run.stiffness = h * _spectral_radius(s, w)


@subroutine
def _spectral_radius(s: Solver, w: Workspace) -> float:
    run = s.run
    for i in range(run.size):
        run.trial[i] = 1.0 / (1 + i)
    log_growth = 0.0
    for turn in range(2 * _POWER_ROUNDS):
        length = 0.0
        for i in range(run.size):
            run.scratch[i] = 0.0
            for j in range(run.size):
                run.scratch[i] += w.jacobian[i, j] * run.trial[j]
            length += abs(run.scratch[i])
        if length == 0:
            return 0.0
        for i in range(run.size):
            run.trial[i] = run.scratch[i] / length
        if turn >= _POWER_ROUNDS:
            log_growth += math.log(length)
    return math.exp(log_growth / _POWER_ROUNDS)


@subroutine
def implicit_step(s: Solver, w: Workspace, h: float) -> float:
    """Fill `y_new`, the last slope and the step's polynomials, and return the error norm."""
    run, n = s.run, s.run.size
    run.work_left -= 2 * n**3
    if not _collocate(s, w, h):
        return math.inf
    row = s.history[run.steps]
    for i in range(n):
        first = POLYNOMIALS + TERMS * i
        row[first] = run.y[i]
        for term in range(TERMS - 1):
            row[first + 1 + term] = 0.0
        for term in range(3):
            for stage in range(3):
                row[first + 1 + term] += _TO_TERMS[term, stage] * run.increments[stage, i]
        for j in range(n):
            w.matrix[i, j] = (i == j) - _DEFECT_TIME * h * w.jacobian[i, j]
    factor(w.matrix, n, run.pivots)

    worst = 0.0
    for x in _CHECKS:
        for i in range(n):
            run.trial[i] = coordinate_at(s.history, run.steps, i, run.elapsed + x * h)
        rates(s, run.elapsed + x * h, run.trial, run.slopes[SPARE])
        for i in range(n):
            first = POLYNOMIALS + TERMS * i
            slope = row[first + 1] + x * (2 * row[first + 2] + 3 * x * row[first + 3])
            run.scratch[i] = _DEFECT_TIME * (h * run.slopes[SPARE, i] - slope)
        substitute(w.matrix, n, run.pivots, run.scratch)
        worst = max(worst, error_norm(run, run.scratch))
    rates(s, run.elapsed + h, run.y_new, run.slopes[CLOSING])
    for i in range(n):
        if not math.isfinite(run.slopes[CLOSING, i]):
            return math.inf
    return worst


@subroutine
def _collocate(s: Solver, w: Workspace, h: float) -> bool:
    """Solve for the rise to each node by simplified Newton iteration."""
    run, n = s.run, s.run.size
    for a in range(3):
        for i in range(n):
            run.increments[a, i] = 0.0
            for b in range(3):
                for j in range(n):
                    w.matrix[a * n + i, b * n + j] = -h * _WEIGHTS[a, b] * w.jacobian[i, j]
            w.matrix[a * n + i, a * n + i] += 1.0
    factor(w.matrix, 3 * n, run.pivots)

    last_change = math.inf
    for turn in range(_NEWTON_ROUNDS):
        for a in range(3):
            for i in range(n):
                run.trial[i] = run.y[i] + run.increments[a, i]
            rates(s, run.elapsed + _NODES[a] * h, run.trial, run.slopes[1 + a])
        for a in range(3):
            for i in range(n):
                run.residual[a * n + i] = -run.increments[a, i]
                for b in range(3):
                    run.residual[a * n + i] += h * _WEIGHTS[a, b] * run.slopes[1 + b, i]
        substitute(w.matrix, 3 * n, run.pivots, run.residual)
        for i in range(n):
            for a in range(3):
                run.increments[a, i] += run.residual[a * n + i]
            run.y_new[i] = run.y[i] + run.increments[2, i]
            run.tolerance[i] = tolerance(run, i, h / (1 + h * abs(w.jacobian[i, i])))
        change = 0.0
        for a in range(3):
            change = max(change, error_norm(run, run.residual[a * n :]))
        if change < max(_NEWTON_TOLERANCE, 10 * EPSILON / run.rtol):
            return True
        if math.isinf(change) or (turn > 1 and change >= last_change):
            return change < 1
        last_change = change
    return False

"""Evaluate expressions as gains minus losses, and find their roots in logarithms.

Multiplied out, a rate is a sum of positive terms less a sum of positive terms. The *residual*,
ln(gains / losses), has no units, does not change when a common factor such as N is cancelled, and
is close to linear in the logarithms of the states. So Newton's method on it converges from far
away, whether populations are 1e-3 or 1e10, and its rounding error is known.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from popsim_gui.core.arrays import Flags, Floats, Integers
from popsim_gui.core.engine.kernels.interpreter import execute
from popsim_gui.core.engine.kernels.layout import EPSILON
from popsim_gui.core.engine.kernels.linear import factor, substitute
from popsim_gui.core.engine.kernels.registers import FIRST_STATE
from popsim_gui.core.language.graph import Op
from popsim_gui.core.native.jit import inlined, kernel, subroutine
from popsim_gui.core.native.signatures import CODE, FLAGS, INTEGERS, MATRIX, STACK, VECTOR

ROOT_TOLERANCE = 48 * EPSILON
"""A residual this small, times one plus its slope, is rounding."""

# Stands for a positive value that underflowed, so that N exp(-N) never looks like zero.
_TRACE = 1e-150
_SMALLEST, _LARGEST = 1e-60, 1e60
_ROUNDS, _HALVINGS = 80, 6
_LONGEST_STEP = 4.0
_DIFFERENCE = 1e-6
# Just enough to make the normal equations solvable on a line of equilibria.
_DAMPING = 1e-15
# A start that gains less than this part in so many rounds running is on a plateau.
_PROGRESS, _PATIENCE = 0.02, 4
# A step shorter than the first that ends within the second part of its length from a known root
# is converging on it. Beside a close pair, or a double root, a step goes only half the way.
_HOMING_STEP, _HOMING_MISS = 0.5, 0.01
_LOST, _ARRIVED = -2, -1


class GainLossProgram(NamedTuple):
    """A program, with room for the gains and losses of each of its registers."""

    code: NDArray[np.uint32]
    constants_end: int
    registers: Floats
    gains: Floats
    losses: Floats
    outputs: Integers
    first_delayed: int
    delayed_states: Integers


ANY_PROGRAM = GainLossProgram(CODE, 0, VECTOR, VECTOR, VECTOR, INTEGERS, 0, INTEGERS)


@inlined
def _split(s: GainLossProgram, first: int, end: int) -> None:
    r, p, q = s.registers, s.gains, s.losses
    execute(s.code, first, end, r, False)
    for row in range(first, end):
        op, at, a, b = s.code[row, 0], s.code[row, 1], s.code[row, 2], s.code[row, 3]
        value = r[at]
        if op == Op.MULTIPLY.value:
            gain, loss = p[a] * p[b] + q[a] * q[b], p[a] * q[b] + q[a] * p[b]
        elif op == Op.ADD.value:
            gain, loss = p[a] + p[b], q[a] + q[b]
        elif op == Op.SUBTRACT.value:
            gain, loss = p[a] + q[b], q[a] + p[b]
        elif op == Op.DIVIDE.value:
            gain, loss = (p[a] / r[b], q[a] / r[b]) if r[b] > 0 else (-q[a] / r[b], -p[a] / r[b])
        elif op == Op.NEGATE.value:
            gain, loss = q[a], p[a]
        elif op == Op.SELECT.value:
            taken = b if r[a] != 0 else s.code[row, 4]
            gain, loss = p[taken], q[taken]
        else:
            # Where a function passes through zero, it needs some size on both sides.
            both = 0.0
            if op == Op.EXP.value or (op == Op.POWER.value and r[a] > 0):
                value = max(value, _TRACE) if value == value else value
            if op == Op.LOG.value or op == Op.LOG10.value:
                both = math.log1p(min(r[a], 1 / r[a]))
            elif op == Op.COS.value:
                both = 1.0
            elif op == Op.SIN.value or op == Op.TAN.value:
                both = min(p[a] + q[a], 1.0)
            elif op == Op.TANH.value or Op.EXPM1.value <= op <= Op.ERF.value:
                both = min(p[a], q[a], 1.0)
            elif op == Op.POWER.value and r[b] >= 1 and min(p[a], q[a]) > 0:
                both = min(p[a], q[a]) * (abs(r[a]) + EPSILON * p[a]) ** (r[b] - 1)
            gain, loss = max(value, 0.0) + both, max(-value, 0.0) + both
        p[at], q[at] = (gain, loss) if math.isfinite(value) else (math.nan, math.nan)


@subroutine
def prepare_terms(s: GainLossProgram) -> None:
    for at in range(len(s.registers)):
        s.gains[at], s.losses[at] = max(s.registers[at], 0.0), max(-s.registers[at], 0.0)
    _split(s, 0, s.constants_end)


@inlined
def terms_at(s: GainLossProgram, state: Floats) -> None:
    """The past is taken to have been like the present."""
    for i in range(len(state) + len(s.delayed_states)):
        k = i - len(state)
        at = FIRST_STATE + i if k < 0 else s.first_delayed + k
        value = state[i] if k < 0 else state[s.delayed_states[k]]
        s.registers[at], s.gains[at], s.losses[at] = value, max(value, 0.0), max(-value, 0.0)
    _split(s, s.constants_end, len(s.code))


@subroutine
def _log_residuals(s: GainLossProgram, state: Floats, out: Floats) -> float:
    """Fill `out`, and return its sum of squares."""
    terms_at(s, state)
    total = 0.0
    for i in range(len(s.outputs)):
        gain, loss = s.gains[s.outputs[i]], s.losses[s.outputs[i]]
        out[i] = 0.0 if gain == loss == 0 else math.log(gain / loss)
        total += out[i] ** 2
    return total


@kernel(ANY_PROGRAM, MATRIX, MATRIX, MATRIX)
def evaluate_terms(s: GainLossProgram, states: Floats, values: Floats, sizes: Floats) -> None:
    """For each row of `states`, the outputs and the sizes (gains plus losses) of their terms."""
    prepare_terms(s)
    for k in range(len(states)):
        terms_at(s, states[k])
        for i in range(len(s.outputs)):
            values[k, i] = s.registers[s.outputs[i]]
            sizes[k, i] = s.gains[s.outputs[i]] + s.losses[s.outputs[i]]


class Scratch(NamedTuple):
    vectors: Floats
    """Five rows of one entry a state."""
    normal: Floats
    pivots: Integers
    known: Integers
    """The rows of the latest few roots, or -1."""


@kernel(ANY_PROGRAM, Scratch(MATRIX, MATRIX, INTEGERS, INTEGERS), MATRIX, STACK, FLAGS)
def log_newton(
    s: GainLossProgram, w: Scratch, states: Floats, slopes: Floats, found: Flags
) -> None:
    """Move each row of `states` to a root by Gauss-Newton steps in the logarithms of its
    nonzero entries' sizes. `slopes` gets the residuals' derivatives in those logarithms."""
    prepare_terms(s)
    arrivals, n = 0, states.shape[1]
    for slot in range(len(w.known)):
        w.known[slot] = -1
    for k in range(len(states)):
        end = _descend(s, w, states[k], slopes[k], states)
        found[k] = end != _LOST
        if end == _ARRIVED:
            w.known[arrivals % len(w.known)] = k
            arrivals += 1
        elif end != _LOST:
            for i in range(n):
                states[k, i] = states[end, i]
                for j in range(n):
                    slopes[k, i, j] = slopes[end, i, j]


@inlined
def _destination(known: Integers, states: Floats, trial: Floats, stride: float) -> int:
    """The row of a known root at which a step of this length all but ends, or _LOST."""
    for slot in range(len(known)):
        row = known[slot]
        near = row >= 0
        for i in range(len(trial)):
            near &= abs(trial[i] - states[row, i]) <= _HOMING_MISS * stride * abs(trial[i])
        if near:
            return row
    return _LOST


@subroutine
def _descend(s: GainLossProgram, w: Scratch, x: Floats, slopes: Floats, states: Floats) -> int:
    """_LOST, _ARRIVED, or the row of `states` with the root that it is bound for."""
    n, residual, trial, other, step = len(x), w.vectors[0], w.vectors[1], w.vectors[2], w.vectors[3]
    total, idle = _log_residuals(s, x, residual), 0
    for _ in range(_ROUNDS):
        if not math.isfinite(total) or idle == _PATIENCE:
            return _LOST
        _measure_slopes(s, w, x, slopes, total < _DIFFERENCE)
        balanced, trace = True, 0.0
        for i in range(n):
            steepness = 1.0
            step[i] = 0.0
            for j in range(n):
                steepness += abs(slopes[i, j])
                step[i] -= slopes[j, i] * residual[j]
                product = 0.0
                for m in range(n if x[i] != 0 and x[j] != 0 else 0):
                    product += slopes[m, i] * slopes[m, j]
                w.normal[i, j] = product
            # Across a jump the slope is unbounded, and must not excuse the residual.
            balanced &= abs(residual[i]) <= ROOT_TOLERANCE * min(steepness, 1e5)
            trace += w.normal[i, i]
        if total == 0 or not trace > 0:
            return _ARRIVED if balanced else _LOST
        for i in range(n):
            w.normal[i, i] += _DAMPING * trace
        factor(w.normal, n, w.pivots)
        substitute(w.normal, n, w.pivots, step)
        stride = 0.0
        for i in range(n):
            stride = max(stride, abs(step[i]))
        length = min(1.0, _LONGEST_STEP / stride)

        better = math.inf
        for _ in range(1 if balanced else _HALVINGS):
            for i in range(n):
                trial[i] = x[i] * math.exp(length * step[i])
            if length == 1 and stride < _HOMING_STEP and not balanced:
                row = _destination(w.known, states, trial, stride)
                if row != _LOST:
                    return row
            better = _log_residuals(s, trial, other)
            if better < total:
                break
            length /= 3
        if not better < total:
            return _ARRIVED if balanced else _LOST
        for i in range(n):
            x[i], residual[i] = trial[i], other[i]
            if x[i] != 0 and not _SMALLEST < abs(x[i]) < _LARGEST:
                return _LOST
        if balanced:
            return _ARRIVED
        idle = idle + 1 if better > (1 - _PROGRESS) * total else 0
        total = better
    return _LOST


@inlined
def _measure_slopes(
    s: GainLossProgram, w: Scratch, x: Floats, slopes: Floats, closely: bool
) -> None:
    """Near a root, central differences keep close pairs of them apart."""
    residual, above, below = w.vectors[0], w.vectors[2], w.vectors[4]
    for j in range(len(x)):
        size = x[j]
        if size != 0:
            x[j] = size * (1 + _DIFFERENCE)
            _log_residuals(s, x, above)
            if closely:
                x[j] = size * (1 - _DIFFERENCE)
                _log_residuals(s, x, below)
            x[j] = size
        for i in range(len(x)):
            rise = (above[i] - below[i]) / 2 if closely else above[i] - residual[i]
            slopes[i, j] = rise / _DIFFERENCE if size != 0 and math.isfinite(rise) else 0.0

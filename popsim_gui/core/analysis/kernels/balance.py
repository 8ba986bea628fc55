"""Evaluate expressions as gains minus losses, and find where the two balance.

Multiplied out, a rate is a sum of positive terms less a sum of positive terms. The *imbalance*,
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
from popsim_gui.core.jit import kernel, subroutine
from popsim_gui.core.language.graph import Op

BALANCED = 48 * EPSILON
"""An imbalance this small, times one plus its slope, is rounding."""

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


class Scales(NamedTuple):
    """A program, with room for the gains and losses of each of its registers."""

    code: NDArray[np.uint32]
    constants_end: int
    registers: Floats
    gains: Floats
    losses: Floats
    outputs: Integers
    first_delayed: int
    delayed_states: Integers


@subroutine
def _split(s: Scales, first: int, end: int) -> None:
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
            elif op == Op.TANH.value or op == Op.EXPM1.value or op == Op.LOG1P.value:
                both = min(p[a], q[a], 1.0)
            elif op == Op.POWER.value and r[b] >= 1 and min(p[a], q[a]) > 0:
                both = min(p[a], q[a]) * (abs(r[a]) + EPSILON * p[a]) ** (r[b] - 1)
            gain, loss = max(value, 0.0) + both, max(-value, 0.0) + both
        p[at], q[at] = (gain, loss) if math.isfinite(value) else (math.nan, math.nan)


@subroutine
def _prepare(s: Scales) -> None:
    for at in range(len(s.registers)):
        s.gains[at], s.losses[at] = max(s.registers[at], 0.0), max(-s.registers[at], 0.0)
    _split(s, 0, s.constants_end)


@subroutine
def _weigh_at(s: Scales, state: Floats) -> None:
    """The past is taken to have been like the present."""
    for i in range(len(state) + len(s.delayed_states)):
        k = i - len(state)
        at, value = (
            (1 + i, state[i]) if k < 0 else (s.first_delayed + k, state[s.delayed_states[k]])
        )
        s.registers[at], s.gains[at], s.losses[at] = value, max(value, 0.0), max(-value, 0.0)
    _split(s, s.constants_end, len(s.code))


@subroutine
def _imbalance(s: Scales, state: Floats, out: Floats) -> float:
    """Fill `out`, and return its sum of squares."""
    _weigh_at(s, state)
    total = 0.0
    for i in range(len(s.outputs)):
        gain, loss = s.gains[s.outputs[i]], s.losses[s.outputs[i]]
        out[i] = 0.0 if gain == loss == 0 else math.log(gain / loss)
        total += out[i] ** 2
    return total


@kernel
def weigh(s: Scales, states: Floats, values: Floats, sizes: Floats) -> None:
    """For each row of `states`, the outputs and the sizes (gains plus losses) of their terms."""
    _prepare(s)
    for k in range(len(states)):
        _weigh_at(s, states[k])
        for i in range(len(s.outputs)):
            values[k, i] = s.registers[s.outputs[i]]
            sizes[k, i] = s.gains[s.outputs[i]] + s.losses[s.outputs[i]]


class Scratch(NamedTuple):
    vectors: Floats
    """Five rows of one entry a state."""
    normal: Floats
    pivots: Integers


@kernel
def balance(s: Scales, w: Scratch, states: Floats, slopes: Floats, found: Flags) -> None:
    """Move each row of `states` to a balance by Gauss-Newton steps in the logarithms of its
    positive entries. `slopes` gets the imbalances' derivatives in those logarithms."""
    _prepare(s)
    for k in range(len(states)):
        found[k] = _descend(s, w, states[k], slopes[k])


@subroutine
def _descend(s: Scales, w: Scratch, x: Floats, slopes: Floats) -> bool:
    n, residual, trial, other, step = len(x), w.vectors[0], w.vectors[1], w.vectors[2], w.vectors[3]
    total, idle = _imbalance(s, x, residual), 0
    for _ in range(_ROUNDS):
        if not math.isfinite(total) or idle == _PATIENCE:
            return False
        _measure_slopes(s, w, x, slopes, total < _DIFFERENCE)
        balanced, trace = True, 0.0
        for i in range(n):
            steepness = 1.0
            step[i] = 0.0
            for j in range(n):
                steepness += abs(slopes[i, j])
                step[i] -= slopes[j, i] * residual[j]
                w.normal[i, j] = 0.0
                for m in range(n):
                    w.normal[i, j] += slopes[m, i] * slopes[m, j]
            # Across a jump the slope is unbounded, and must not excuse the imbalance.
            balanced &= abs(residual[i]) <= BALANCED * min(steepness, 1e5)
            trace += w.normal[i, i]
        if total == 0 or not trace > 0:
            return balanced
        for i in range(n):
            w.normal[i, i] += _DAMPING * trace
        factor(w.normal, n, w.pivots)
        substitute(w.normal, n, w.pivots, step)
        length = 1.0
        for i in range(n):
            length = min(length, _LONGEST_STEP / abs(step[i]))

        better = math.inf
        for _ in range(1 if balanced else _HALVINGS):
            for i in range(n):
                trial[i] = x[i] * math.exp(length * step[i])
            better = _imbalance(s, trial, other)
            if better < total:
                break
            length /= 3
        if not better < total:
            return balanced
        for i in range(n):
            x[i], residual[i] = trial[i], other[i]
            if x[i] != 0 and not _SMALLEST < x[i] < _LARGEST:
                return False
        if balanced:
            return True
        idle = idle + 1 if better > (1 - _PROGRESS) * total else 0
        total = better
    return False


@subroutine
def _measure_slopes(s: Scales, w: Scratch, x: Floats, slopes: Floats, closely: bool) -> None:
    """Near a balance, central differences keep close pairs of them apart."""
    residual, above, below = w.vectors[0], w.vectors[2], w.vectors[4]
    for j in range(len(x)):
        size = x[j]
        if size != 0:
            x[j] = size * (1 + _DIFFERENCE)
            _imbalance(s, x, above)
            if closely:
                x[j] = size * (1 - _DIFFERENCE)
                _imbalance(s, x, below)
            x[j] = size
        for i in range(len(x)):
            rise = (above[i] - below[i]) / 2 if closely else above[i] - residual[i]
            slopes[i, j] = rise / _DIFFERENCE if size != 0 and math.isfinite(rise) else 0.0

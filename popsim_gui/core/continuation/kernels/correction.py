"""Newton's method for a point on a branch of equilibria, or of a map's cycles.

It is `arclength.correct` with the `equations` of those two problems, and a test holds it to them.
"""

import math
from typing import NamedTuple

from popsim_gui.core.analysis.equilibria.kernels.log_newton import (
    ANY_PROGRAM,
    GainLossProgram,
    prepare_terms,
    terms_at,
)
from popsim_gui.core.arrays import Floats, Integers
from popsim_gui.core.engine.kernels.linear import factor, substitute
from popsim_gui.core.native.jit import kernel, subroutine
from popsim_gui.core.native.signatures import INTEGERS, MATRIX, VECTOR

FAILED, CORRECTED, UNDEFINED = range(3)
"""Where a derivative is undefined it may still have a limit, which is not sought here."""

NEWTON_ROUNDS = 8
"""From a good prediction three suffice; past this a shorter step is cheaper."""
CONVERGED = 1e-7
"""Newton's method squares the error, so a last step this small leaves only rounding."""
STALLED = 100
"""Steps that have stopped shrinking are accepted within this factor of what was asked."""
ROUNDED_ZERO = 1e-14
"""A signed state below this part of its scale is the rounding of zero."""


class BranchSystem(NamedTuple):
    """An *entry* is a state at a step of the cycle, numbered step by step. An equilibrium has one
    step."""

    unknowns: Integers
    """The entry that each unknown but the parameter stands for."""
    equations: Integers
    """The entries whose changes must balance."""
    is_cycle: bool
    scales: Floats
    """Of each state if they are signed, and otherwise empty."""
    axis_sign: float
    axis_size: float
    zero: float
    """What stands in for a state that is absent."""
    precision: float
    places: Floats
    """This and the rest are room to work in."""
    matrix: Floats
    vectors: Floats
    pivots: Integers


_SYSTEM = BranchSystem(
    INTEGERS, INTEGERS, False, VECTOR, 0.0, 0.0, 0.0, 0.0, MATRIX, MATRIX, MATRIX, INTEGERS
)


@kernel(ANY_PROGRAM, _SYSTEM, VECTOR, VECTOR, VECTOR, VECTOR)
def correct_point(
    s: GainLossProgram, w: BranchSystem, guess: Floats, across: Floats, u: Floats, tangent: Floats
) -> tuple[int, int, float]:
    """Fill `u` and `tangent`. Returns the outcome, the rounds that it took, and the orientation."""
    n, step, previous = len(u), w.vectors[0], math.inf
    prepare_terms(s)
    for i in range(n):
        u[i] = guess[i]
    for done in range(1, NEWTON_ROUNDS + 1):
        if not math.isfinite(_linearise(s, w, u)):
            return UNDEFINED, done, 0.0
        for i in range(n):
            w.matrix[n - 1, i], tangent[i] = across[i], 0.0
        step[n - 1], tangent[n - 1] = 0.0, 1.0
        factor(w.matrix, n, w.pivots)
        substitute(w.matrix, n, w.pivots, step)
        substitute(w.matrix, n, w.pivots, tangent)
        size = length = 0.0
        for i in range(n):
            u[i] += step[i]
            size, length = size + step[i] * step[i], length + tangent[i] * tangent[i]
        size, length = math.sqrt(size), math.sqrt(length)
        if not 0 < length < math.inf:
            return FAILED, done, 0.0
        needed = max(w.precision, 1e-3 * abs(tangent[n - 1]) / length)
        is_at_rounding = size > previous / 4 and size < STALLED * needed
        if size < CONVERGED and (size < needed or is_at_rounding):
            orientation = 1.0
            for i in range(n):
                tangent[i] /= length
                if (w.matrix[i, i] < 0) != (w.pivots[i] != i):
                    orientation = -orientation
            return CORRECTED, done, orientation
        if not size < previous:
            return FAILED, done, 0.0
        previous = size
    return FAILED, NEWTON_ROUNDS, 0.0


@subroutine
def _linearise(s: GainLossProgram, w: BranchSystem, u: Floats) -> float:
    """Fill all but the last row of the matrix, and of the first vector with the residuals negated.
    Returns their sum, which tells whether all are finite."""
    count, period, size = len(u) - 1, w.places.shape[0], w.places.shape[1] - 1
    is_signed, stretch = len(w.scales) > 0, w.vectors[1]
    value, stretch[count] = u[count] * w.axis_size, w.axis_size
    if w.axis_sign:
        stretch[count] = w.axis_size * math.exp(min(w.axis_sign * u[count], 100.0))
        value = w.axis_sign * stretch[count]
    for step in range(period):
        for i in range(size):
            w.places[step, i] = w.zero
        w.places[step, size] = value
    for k in range(count):
        step, i = w.unknowns[k] // size, w.unknowns[k] % size
        state = stretch[k] = math.exp(u[k])
        if is_signed:
            state = 0.0 if abs(u[k]) < ROUNDED_ZERO else w.scales[i] * math.sinh(u[k])
            stretch[k] = math.hypot(state, w.scales[i])
        if state != 0:
            w.places[step, i] = state

    total, evaluated = 0.0, -1
    for row in range(count):
        step, i = w.equations[row] // size, w.equations[row] % size
        if step != evaluated:
            terms_at(s, w.places[step])
            evaluated = step
        change, terms = s.registers[s.outputs[i]], s.gains[s.outputs[i]] + s.losses[s.outputs[i]]
        for k in range(count + 1):
            j = size if k == count else w.unknowns[k] - step * size
            slope = _slope(s, size, i, j) if k == count or 0 <= j < size else 0.0
            w.matrix[row, k] = (slope + (w.is_cycle and j == i)) * stretch[k]
            if is_signed and k < count:
                terms += abs(w.matrix[row, k])
        terms = (terms if terms > 0 else 1.0) if is_signed else terms + 1e-300
        if w.is_cycle:
            after = (step + 1) % period
            change = change + w.places[step, i] - w.places[after, i]
            for k in range(count):
                if w.unknowns[k] == after * size + i:
                    w.matrix[row, k] -= stretch[k]
                    terms = stretch[k]
        w.vectors[0, row] = -change / terms
        total += w.vectors[0, row]
        for k in range(count + 1):
            w.matrix[row, k] /= terms
            total += w.matrix[row, k]
    return total


@subroutine
def _slope(s: GainLossProgram, size: int, i: int, j: int) -> float:
    """Of change `i` by column `j` of a place, when the past moves with the present."""
    slope = float(s.registers[s.outputs[size * (1 + j) + i]])
    for k in range(len(s.delayed_states)):
        if s.delayed_states[k] == j:
            slope += s.registers[s.outputs[size * (size + 2 + k) + i]]
    return slope

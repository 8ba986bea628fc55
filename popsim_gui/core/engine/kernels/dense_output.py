"""Read the solution so far from its step polynomials."""

import math

from popsim_gui.core.arrays import Floats
from popsim_gui.core.engine.kernels.exponential import WIDEST, exponential
from popsim_gui.core.engine.kernels.layout import LENGTH, POLYNOMIALS, START, TERMS
from popsim_gui.core.native.jit import inlined


@inlined
def from_logarithm(initial: float, coordinate: float) -> float:
    if abs(coordinate) <= WIDEST:
        return initial * exponential(coordinate)
    # The exponential alone may overflow or underflow, though the state does not.
    return math.exp(coordinate + math.log(initial))


@inlined
def coordinate_at(history: Floats, row: int, state: int, elapsed: float) -> float:
    step = history[row]
    return polynomial(step, state, (elapsed - step[START]) / step[LENGTH])


@inlined
def polynomial(step: Floats, state: int, x: float) -> float:
    first = POLYNOMIALS + TERMS * state
    value = step[first + TERMS - 1]
    for term in range(TERMS - 2, -1, -1):
        value = value * x + step[first + term]
    return value


@inlined
def lower_bound(step: Floats, state: int) -> float:
    """A value that the coordinate does not fall below in the step."""
    bound = 0.0
    for term in range(TERMS - 1, -1, -1):
        bound = step[POLYNOMIALS + TERMS * state + term] + min(bound, 0.0)
    return bound


@inlined
def find_row(history: Floats, last: int, row: int, elapsed: float) -> int:
    """The row that covers `elapsed`, searching from a `row` that is usually close."""
    while row < last and history[row + 1, START] < elapsed:
        row += 1
    while row > 0 and history[row, START] >= elapsed:
        row -= 1
    return row

"""Read the solution so far from its step polynomials."""

import math

from popsim_gui.core.arrays import Flags, Floats
from popsim_gui.core.engine.kernels.layout import LENGTH, POLYNOMIALS, START, TERMS
from popsim_gui.core.jit import inlined, kernel

# Beyond this the exponential alone may overflow or underflow, though the state does not.
_WIDEST_LOG = 700.0


@inlined
def from_logarithm(initial: float, coordinate: float) -> float:
    if abs(coordinate) > _WIDEST_LOG:
        return math.exp(coordinate + math.log(initial))
    return initial * math.exp(coordinate)


@inlined
def coordinate_at(history: Floats, row: int, state: int, elapsed: float) -> float:
    x = (elapsed - history[row, START]) / history[row, LENGTH]
    first = POLYNOMIALS + TERMS * state
    value = history[row, first + TERMS - 1]
    for term in range(TERMS - 2, -1, -1):
        value = value * x + history[row, first + term]
    return value


@inlined
def find_row(history: Floats, last: int, row: int, elapsed: float) -> int:
    """The row that covers `elapsed`, searching from a `row` that is usually close."""
    while row < last and history[row + 1, START] < elapsed:
        row += 1
    while row > 0 and history[row, START] >= elapsed:
        row -= 1
    return row


@kernel
def sample(
    history: Floats, initial: Floats, logarithmic: Flags, elapsed: Floats, out: Floats
) -> None:
    row = 0
    for k in range(len(elapsed)):
        if elapsed[k] <= 0 or len(history) == 0:
            for i in range(len(initial)):
                out[k, i] = initial[i]
            continue
        row = find_row(history, len(history) - 1, row, elapsed[k])
        for i in range(len(initial)):
            value = coordinate_at(history, row, i, elapsed[k])
            out[k, i] = from_logarithm(initial[i], value) if logarithmic[i] else value

"""Two explicit Runge-Kutta methods, as tables of stages. In each the tally is a second estimate of
the step's change, so that their difference measures its error."""

import functools
import math

import numpy as np

from popsim_gui.core.arrays import Floats
from popsim_gui.core.engine.spatial.kernels.stages import NEXT, NOW, PRESENT, A, B
from popsim_gui.core.native.jit import inlined, subroutine

SSP_REACH = 12.0
"""The step, times the spectral radius, up to which `SSP` keeps all that Euler's method keeps."""
MOST_STAGES = 801


def _stage(
    source: int,
    target: int,
    moment: float,
    rate: float = 0.0,
    pulls: tuple[float, float] = (0.0, 0.0),
    second: int = PRESENT,
    by_tally: float = 0.0,
    tallied: float = 0.0,
) -> list[float]:
    kept = source != PRESENT
    return [source, target, PRESENT, second, moment, rate, *pulls, by_tally, kept, tallied]


RATES = np.array([_stage(NEXT, -1, 0.0, tallied=1.0)])
"""With a step of 1, this adds the rates at the next state to the tally."""

NEXT_VALUES = np.array([_stage(PRESENT, -1, 0.0, tallied=1.0)])
"""With a step of 1, this puts a map's next values in the tally."""

SSP = np.array(
    [
        _stage(PRESENT, A, 0, 1 / 6, tallied=0.2),
        _stage(A, NEXT, 1 / 6, 1 / 6),
        _stage(NEXT, A, 2 / 6, 1 / 6),
        _stage(A, NEXT, 3 / 6, 1 / 6, tallied=0.3),
        _stage(NEXT, B, 4 / 6, 1 / 15, (0.6, 0.0)),
        _stage(B, NEXT, 2 / 6, 1 / 6),
        _stage(NEXT, A, 3 / 6, 1 / 6, tallied=0.2),
        _stage(A, NEXT, 4 / 6, 1 / 6),
        _stage(NEXT, A, 5 / 6, 1 / 6, tallied=0.3),
        _stage(A, NEXT, 1, 0.1, (-0.5, 0.9), B),
    ]
)
"""Ketcheson's (2008) strong-stability-preserving method of ten stages and fourth order. It is an
average of Euler steps, so it keeps densities positive. The tally is of third order."""


@inlined
def gegenbauer_reach(stages: int) -> float:
    """The step, times the spectral radius, up to which so many stages are stable."""
    return (stages + 4) * (stages - 1) / 3


@inlined
def gegenbauer_stages(reach: float) -> int:
    """An odd number, with which the shortest waves are damped."""
    return max(3, math.ceil(math.sqrt(6.25 + 3 * reach) - 1.5) | 1)


@inlined
def _weight(j: int) -> float:
    if j < 2:
        return 1 / 3 if j else 1.0
    return 4 * (j - 1) * (j + 4) / (3 * j * (j + 1) * (j + 2) * (j + 3))


@inlined
def _vector(j: int, stages: int) -> int:
    """Three take turns, so that the last stage falls to NEXT."""
    return NEXT + (stages - j) % 3 if j else PRESENT


@inlined
def _write(table: Floats, row: int, stage: tuple[float, ...]) -> None:
    for k in range(NOW):
        table[row, k] = stage[k]


@subroutine
def write_gegenbauer(table: Floats, stages: int) -> None:
    """The second-order Runge-Kutta-Gegenbauer method (Skaras, Saxton, Meyer and Aslam 2021), whose
    reach grows as the square of its stages. Chebyshev's reaches twice as far, but sends ripples
    ahead of a front, where they grow. The tally is the trapezium rule, which takes one more row."""
    w, present = 2 / gegenbauer_reach(stages), float(PRESENT)
    older, old = present, float(_vector(1, stages))
    _write(table, 0, (present, old, present, present, 0.0, w, 0.0, 0.0, 0.0, 0.0, 0.5))
    for j in range(2, stages + 1):
        b, b_old, new = _weight(j), _weight(j - 1), float(_vector(j, stages))
        mu, nu = (2 * j + 1) / j * b / b_old, -(j + 1) / j * b / _weight(j - 2)
        moment = w * max(1.0, (j - 2) * (j + 3) / 6)
        by_tally = -2 * mu * w * (1 - j * (j + 1) * b_old / 2)
        stage = old, new, present, older, moment, mu * w, 1 - mu - nu, nu, by_tally, 1.0, 0.0
        _write(table, j - 1, stage)
        older, old = old, new
    _write(table, stages, (old, -1.0, present, present, 1.0, 0.0, 0.0, 0.0, 0.0, 1.0, 0.5))


@functools.lru_cache(maxsize=64)
def gegenbauer(stages: int) -> Floats:
    table = np.empty((stages + 1, NOW))
    write_gegenbauer(table, stages)
    return table

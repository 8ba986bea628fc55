"""Explicit steps in space, one after another for as long as none needs more care."""

from typing import NamedTuple

from popsim_gui.core.arrays import Flags, Floats
from popsim_gui.core.engine.spatial.kernels.blocks import U
from popsim_gui.core.engine.spatial.kernels.explicit import (
    Explicit,
    Stiffness,
    choose_step,
    evenly,
    judge_step,
    order_of,
    stages_of,
)
from popsim_gui.core.engine.spatial.kernels.schemes import SSP, write_gegenbauer
from popsim_gui.core.engine.spatial.kernels.stages import (
    CELL_PROGRAM,
    MAGNITUDES,
    NEXT,
    PRESENT,
    CellProgram,
    Magnitudes,
    do_stages,
    start_of,
    step_error,
)
from popsim_gui.core.native.jit import inlined, kernel
from popsim_gui.core.native.signatures import FLAGS, MATRIX

LEAST_LOW, MOST_LOW, LEAST_SIZE, MOST_SIZE = range(4)
"""The columns of `Leeway.ranges`."""
# A step that is a smaller part of the time than this, or is tiny, may be too short to take.
_SHORT, _TINY = 1e-12, 1e-300


class Leeway(NamedTuple):
    """A step is ordinary if it is accepted, and it and the next stay within all of this."""

    stop: float
    steps: int
    retries: int
    """Up to so many steps on, one that is rejected is simply tried again."""
    stages: float
    reach: float
    """Of the step that accuracy allows, times the spectral radius."""
    ranges: Floats
    """A row for each state, with the limits of its least value and of its greatest magnitude."""


class Trial(NamedTuple):
    """A step to try, and what judges it."""

    time: float
    end: float
    wanted: float
    finest: float
    rtol: float


@inlined
def _is_within(seen: Magnitudes, ranges: Floats) -> bool:
    is_within = True
    for state in range(len(ranges)):
        low, size = seen.lows[state], max(seen.highs[state], -seen.lows[state])
        is_within &= ranges[state, LEAST_LOW] <= low <= ranges[state, MOST_LOW]
        is_within &= ranges[state, LEAST_SIZE] <= size <= ranges[state, MOST_SIZE]
    return is_within


@inlined
def _take_up(program: CellProgram, seen: Magnitudes) -> None:
    m, sizes = program.memory, program.sizes
    old, new = start_of(sizes, PRESENT, 0), start_of(sizes, NEXT, 0)
    for i in range(U(new - old)):
        m[U(old) + i] = m[U(new) + i]
    for state in range(len(seen.sizes)):
        seen.sizes[state] = max(seen.highs[state], -seen.lows[state])
        seen.peaks[state] = max(seen.peaks[state], seen.sizes[state])


@kernel(
    CELL_PROGRAM,
    0,
    MATRIX,
    MAGNITUDES,
    Explicit(),
    Stiffness(0.0, 0.0, 0.0, 0.0),
    Trial(0.0, 0.0, 0.0, 0.0, 0.0),
    Leeway(0.0, 0, 0, 0.0, 0.0, MATRIX),
    FLAGS,
    vectorised=True,
)
def take_steps(
    program: CellProgram,
    native: int,
    table: Floats,
    seen: Magnitudes,
    method: Explicit,
    bound: Stiffness,
    trial: Trial,
    leeway: Leeway,
    cancel: Flags,
) -> tuple[tuple[float, float, float], tuple[bool, int, int], float, int, int, int]:
    """Take ordinary steps, and try one more, which is left for the caller to judge. Return its
    time, end and wanted length; its method; its error; the steps before it; and all the tries and
    stages. `table` has room for any method's stages."""
    time, end, wanted, finest, rtol = trial
    steps = tries = stages = written = 0
    while True:
        h = end - time
        count = stages_of(method, h, bound)
        if method.is_stabilised and count != written:
            write_gegenbauer(table, count)
            written = count
        if method.is_stabilised:
            count += 1
        else:
            written = 0
            for row in range(count):
                for k in range(SSP.shape[1]):
                    table[row, k] = SSP[row, k]
        do_stages(program, native, table[:count], time, h, cancel)
        error, tries, stages = step_error(program, seen, rtol), tries + 1, stages + count
        if cancel[0] or stages > leeway.stages:
            break
        is_accepted, following = judge_step(error, rtol, h, order_of(method), wanted, finest)
        is_ordinary = steps < leeway.steps and end < leeway.stop and _is_within(seen, leeway.ranges)
        if not (is_ordinary if is_accepted else steps <= leeway.retries):
            break
        start = end if is_accepted else time
        left = leeway.stop - start
        chosen, longest = choose_step(method, following, left, bound)
        is_short = longest < _SHORT * abs(start) + _TINY
        if is_short or min(following, left) * bound.whole > leeway.reach:
            break
        if is_accepted:
            _take_up(program, seen)
            steps += 1
        time, end, wanted, method = start, evenly(start, leeway.stop, longest), following, chosen
    return (time, end, wanted), (method[0], method[1], method[2]), error, steps, tries, stages

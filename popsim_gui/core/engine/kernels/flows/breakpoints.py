"""Breakpoints: the times to which a delay carries a corner of the solution. Steps land on them.

A row of `breakpoints` is (elapsed time, how many delays it is from the corner).
"""

import math

from popsim_gui.core.arrays import Floats
from popsim_gui.core.engine.kernels.dense_output import find_row
from popsim_gui.core.engine.kernels.layout import START, Solver
from popsim_gui.core.native.jit import subroutine

# Each generation is one derivative smoother; past the method's order a step cannot feel it.
_GENERATIONS = 5
# Breakpoints closer than this part of the elapsed time are one.
_SAME = 1e-13
# A pulse takes dozens of steps, so a step that reads back over no more than this must feel it.
_MOST_STEPS_READ = 8


@subroutine
def propagate_breakpoint(s: Solver, breakpoints: Floats, elapsed: float, generation: float) -> None:
    """Where the table is full, error control alone must find the breakpoint."""
    run = s.run
    if generation >= _GENERATIONS:
        return
    for d in range(len(s.delays)):
        if run.breakpoint_count == len(breakpoints):
            return
        time = elapsed + s.delays[d].lag
        if not elapsed * (1 + _SAME) < time < run.span * (1 - _SAME):
            continue
        k = 0
        while k < run.breakpoint_count and abs(breakpoints[k, 0] - time) > _SAME * time:
            k += 1
        run.work_left -= k
        if k < run.breakpoint_count:
            breakpoints[k, 1] = min(breakpoints[k, 1], generation + 1)
        else:
            breakpoints[k, 0], breakpoints[k, 1] = time, generation + 1
            run.breakpoint_count += 1


@subroutine
def next_breakpoint(s: Solver, breakpoints: Floats) -> float:
    """Replace those that have been reached by their next generation, and return the earliest."""
    run = s.run
    run.work_left -= run.breakpoint_count
    earliest, k = math.inf, 0
    while k < run.breakpoint_count:
        time, generation = breakpoints[k, 0], breakpoints[k, 1]
        if time > run.elapsed * (1 + _SAME):
            earliest = min(earliest, time)
            k += 1
            continue
        run.breakpoint_count -= 1
        breakpoints[k, 0], breakpoints[k, 1] = (
            breakpoints[run.breakpoint_count, 0],
            breakpoints[run.breakpoint_count, 1],
        )
        propagate_breakpoint(s, breakpoints, time, generation)
    return earliest


@subroutine
def reading_limit(s: Solver) -> float:
    """The latest end for a step that is not to stride over a brief, smooth event in the past."""
    run, limit = s.run, math.inf
    for d in range(len(s.delays)):
        delay = s.delays[d]
        if delay.lag > 0 and run.steps > _MOST_STEPS_READ:
            last, then = run.steps - 1, run.elapsed * (1 + _SAME) - delay.lag
            row = find_row(s.history, last, min(delay.cursor, last), then) + _MOST_STEPS_READ
            if row <= last:
                limit = min(limit, s.history[row, START] + delay.lag)
    return limit

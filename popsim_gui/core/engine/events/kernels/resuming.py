"""Halt the adaptive solver between two steps, and set it going again from changed values.

While it is halted, the registers hold the exact values that events read and set, and the switches
hold the modes that go with those.
"""

import math
from typing import Any

import numpy as np

from popsim_gui.core.arrays import Floats
from popsim_gui.core.engine.kernels.flows.rates import load, measure_rounding, rates
from popsim_gui.core.engine.kernels.interpreter import execute, sign
from popsim_gui.core.engine.kernels.layout import (
    DELAY,
    LENGTH,
    OPENING,
    POLYNOMIALS,
    RUN,
    START,
    SWITCH,
    TERMS,
    Solver,
)
from popsim_gui.core.engine.kernels.registers import FIRST_STATE, TIME
from popsim_gui.core.native.jit import kernel, subroutine
from popsim_gui.core.native.signatures import CODE, MATRIX, VECTOR, array_of

_SOLVER = Solver(array_of(RUN), CODE, VECTOR, VECTOR, array_of(SWITCH), array_of(DELAY), MATRIX)

RESUMED, NOT_FINITE = -1, -2
"""What `resume` gives, if not the index of a state that can no longer be a logarithm."""


@subroutine
def _overshoot(switch: Any, registers: Floats) -> float:
    """How far a guard is on the wrong side for its mode."""
    guard, mode = registers[switch.guard], registers[switch.mode]
    if switch.is_floor:
        beyond = max(mode - guard, guard - mode - 1)
    else:
        beyond = -guard * mode if mode != 0 else abs(guard)
    return beyond if beyond > 0 else 0.0


@subroutine
def _recompute(s: Solver) -> None:
    """A test on parameters alone is not watched, and so has no mode to hold."""
    execute(s.code, 0, s.run.constants_end, s.registers, False)
    execute(s.code, s.run.constants_end, len(s.code), s.registers, True)


@subroutine
def _settle(s: Solver, afresh: bool) -> None:
    """A switch whose guard has not moved keeps its mode, which knows the side it came from."""
    registers = s.registers
    for k in range(len(s.delays)):
        if s.delays[k].lag == 0:
            registers[s.run.first_delayed + k] = registers[FIRST_STATE + s.delays[k].state]
    _recompute(s)
    for k in range(len(s.switches)):
        switch = s.switches[k]
        guard = registers[switch.guard]
        is_free = guard != switch.guard_before
        if afresh:
            is_clear = switch.slack == 0 or _overshoot(switch, registers) > switch.slack
            is_free = is_clear and not switch.sliding
        switch.guard_before = guard
        if is_free:
            switch.sliding = False
            mode = np.floor(guard) if switch.is_floor else sign(guard)
            if mode != registers[switch.mode]:
                registers[switch.mode] = mode
                _recompute(s)


@kernel(_SOLVER, 0.0, False)
def halt(given: Solver, time: float, afresh: bool) -> None:
    """Load the point reached. `afresh` is for a halt that no switch has caused. The history must
    have a row to spare."""
    run = given.run[0]
    s = Solver(run, *given[1:])
    # A delay's search of the history looks at the step being tried, so there must seem to be one.
    row = s.history[run.steps]
    row[:] = 0.0
    row[START], row[LENGTH] = run.elapsed, 1.0
    for i in range(run.size):
        row[POLYNOMIALS + TERMS * i] = run.y[i]
    load(s, run.elapsed, run.y)
    s.registers[TIME] = time
    for i in range(run.size):
        run.scratch[i] = s.registers[FIRST_STATE + i]
    if afresh:
        _settle(s, True)
        return
    _recompute(s)
    for k in range(len(s.switches)):
        s.switches[k].guard_before = s.registers[s.switches[k].guard]


@kernel(_SOLVER)
def settle(given: Solver) -> None:
    _settle(Solver(given.run[0], *given[1:]), False)


@kernel(_SOLVER, VECTOR)
def resume(given: Solver, rounding: Floats) -> int:
    run = given.run[0]
    s = Solver(run, *given[1:])
    _settle(s, False)
    for i in range(run.size):
        value = s.registers[FIRST_STATE + i]
        if value == run.scratch[i]:
            continue
        if not run.logarithmic[i]:
            run.y[i], run.lowest = value, min(run.lowest, value)
        elif value > 0:
            run.y[i] = math.log(value) - run.log_initial[i]
        else:
            return i
        run.reference, run.largest = max(run.reference, abs(value)), max(run.largest, abs(value))
    run.appointment, run.sliding_count = 0.0, 0
    load(s, run.elapsed, run.y)
    measure_rounding(s, rounding)
    for k in range(len(s.switches)):
        switch = s.switches[k]
        if switch.sliding:
            run.sliders[run.sliding_count] = k
            run.sliding_count += 1
        else:
            # A value that was set on a threshold may be off it by the rounding of its logarithm.
            switch.slack = 2 * _overshoot(switch, s.registers)
    rates(s, run.elapsed, run.y, run.slopes[OPENING])
    for i in range(run.size):
        if not math.isfinite(run.slopes[OPENING, i]):
            return NOT_FINITE
    return RESUMED

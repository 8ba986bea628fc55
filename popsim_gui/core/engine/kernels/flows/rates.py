"""Evaluate the rates of the coordinates, with delays and sliding switches taken into account."""

import math

from popsim_gui.core.arrays import Floats
from popsim_gui.core.engine.kernels.dense_output import coordinate_at, find_row, from_logarithm
from popsim_gui.core.engine.kernels.flows.present import bound_noise, collect, load_present
from popsim_gui.core.engine.kernels.interpreter import execute
from popsim_gui.core.engine.kernels.layout import Solver
from popsim_gui.core.engine.kernels.linear import factor, substitute
from popsim_gui.core.engine.kernels.registers import FIRST_STATE
from popsim_gui.core.native.jit import inlined, subroutine

# What reading one delayed value costs, in operations.
_DELAY_WORK = 10


@subroutine
def load(s: Solver, elapsed: float, y: Floats) -> None:
    load_present(s.run, s.registers, elapsed, y)
    _load_past(s, elapsed)


@inlined
def _load_past(s: Solver, elapsed: float) -> None:
    run, registers = s.run, s.registers
    run.work_left -= _DELAY_WORK * len(s.delays)
    for k in range(len(s.delays)):
        delay = s.delays[k]
        i, then = delay.state, elapsed - delay.lag
        if delay.lag == 0:
            value = registers[FIRST_STATE + i]
        elif then <= 0:
            value = run.initial[i]
        else:
            # The last row is the step being tried, which a delay shorter than the step reaches.
            delay.cursor = find_row(s.history, run.steps, delay.cursor, then)
            value = coordinate_at(s.history, delay.cursor, i, then)
            if run.logarithmic[i]:
                value = from_logarithm(run.initial[i], value)
        registers[run.first_delayed + k] = value


@subroutine
def execute_all(s: Solver, hold: bool) -> None:
    """Compute the guards of all switches as well as the rates."""
    execute(s.code, s.run.constants_end, len(s.code), s.registers, hold)
    s.run.work_left -= len(s.code)


@subroutine
def rates(s: Solver, elapsed: float, y: Floats, out: Floats) -> None:
    run = s.run
    load(s, elapsed, y)
    if run.sliding_count:
        slide(s, out)
        return
    execute(s.code, run.constants_end, run.rates_end, s.registers, len(s.switches) > 0)
    if collect(run, s.registers, out):
        return
    # A held branch may be undefined just past its edge, as in if(N > 0, sqrt(N), 0).
    execute_all(s, False)
    inputs = 0.0
    for i in range(run.size):
        inputs += s.registers[FIRST_STATE + i]
    if not collect(run, s.registers, out) and math.isfinite(inputs):
        for i in range(len(s.registers)):
            s.fault[i] = s.registers[i]


@inlined
def stage_rates(s: Solver, elapsed: float, y: Floats, out: Floats) -> None:
    """`rates`, with the common case (no switch, no fault) compiled into the caller."""
    run, registers = s.run, s.registers
    if len(s.switches) == 0:
        load_present(run, registers, elapsed, y)
        if len(s.delays):
            _load_past(s, elapsed)
        execute(s.code, run.constants_end, run.rates_end, registers, False)
        if collect(run, s.registers, out):
            return
    rates(s, elapsed, y, out)


@subroutine
def slide(s: Solver, out: Floats) -> None:
    """Mix the rates on the two sides of each threshold so that the solution stays on it.

    This is Filippov's sliding motion: the limit of switching back and forth ever faster.
    It leaves the registers as `execute_all` would.
    """
    run, registers, count = s.run, s.registers, s.run.sliding_count
    for k in range(count):
        switch = s.switches[run.sliders[k]]
        held = registers[switch.mode]
        registers[switch.mode] = switch.other_mode
        execute_all(s, True)
        registers[switch.mode] = held
        for i in range(run.size):
            run.slide_changes[k, i] = registers[run.outputs[i]]
        for j in range(count):
            run.slide_matrix[j, k] = registers[s.switches[run.sliders[j]].guard_rate]
    execute_all(s, True)
    for j in range(count):
        switch = s.switches[run.sliders[j]]
        run.slide_weights[j] = -registers[switch.guard_rate]
        for k in range(count):
            run.slide_matrix[j, k] += run.slide_weights[j]
        switch.pull = run.direction * run.slide_matrix[j, j]
    factor(run.slide_matrix, count, run.slide_pivots)
    substitute(run.slide_matrix, count, run.slide_pivots, run.slide_weights)
    for k in range(count):
        switch = s.switches[run.sliders[k]]
        switch.weight = run.slide_weights[k]
        if switch.pull == 0:
            # It may still move its guard through another threshold that is being held.
            for j in range(count):
                run.slide_probe[j] = j == k
            substitute(run.slide_matrix, count, run.slide_pivots, run.slide_probe)
            switch.pull = run.direction / run.slide_probe[k]
    for i in range(run.size):
        base = mixed = registers[run.outputs[i]]
        for k in range(count):
            mixed += run.slide_weights[k] * (run.slide_changes[k, i] - base)
        out[i] = run.direction * mixed


@subroutine
def measure_rounding(s: Solver, rounding: Floats) -> None:
    """Bound the rounding error of every register, at the point last loaded."""
    bound_noise(s.run, s.code, s.registers, len(s.delays), rounding)

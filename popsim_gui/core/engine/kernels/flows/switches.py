"""Locate switches, and decide what the solution does at them.

Through a step every switch holds its mode, so the rates are smooth. A switch's *margin* is how
far its guard is from needing another mode; the step is cut where a margin first turns negative.
"""

import math
from typing import Any

import numpy as np

from popsim_gui.core.arrays import Floats
from popsim_gui.core.engine.kernels.dense_output import coordinate_at
from popsim_gui.core.engine.kernels.flows.rates import execute_all, load, measure_rounding, slide
from popsim_gui.core.engine.kernels.interpreter import execute, sign
from popsim_gui.core.engine.kernels.layout import MAX_SLIDING, SPARE, Solver
from popsim_gui.core.engine.kernels.registers import TIME
from popsim_gui.core.native.jit import inlined, subroutine

# Held guards are smooth on the scale of a step, so a few samples show any dip between them.
_SAMPLES = 6
_GOLDEN = (math.sqrt(5) - 1) / 2
_DIP_ROUNDS = 40
_BISECTIONS = 64
# A weight this close to its range is in it: one side's rate may be zero but for rounding.
_WEIGHT_SLACK = 1e-9
# A difference this many times the rounding bound is real.
_SIGNIFICANT = 1e3
# At a switch, a state this much smaller than it was a step ago has landed on zero.
_LANDED = 1e-11


@inlined
def _natural_mode(switch: Any, guard: float) -> float:
    return np.floor(guard) if switch.is_floor else sign(guard)


@inlined
def _margin(switch: Any, registers: Floats) -> float:
    guard, mode = registers[switch.guard], registers[switch.mode]
    if switch.sliding:
        if not (switch.pull * (mode - switch.other_mode) > 0 and math.isfinite(switch.weight)):
            return -1.0
        return min(switch.weight, 1 - switch.weight) + _WEIGHT_SLACK
    if not (math.isfinite(guard) and math.isfinite(mode)):
        # A guard may be undefined in a branch that is not taken.
        natural = _natural_mode(switch, guard)
        return 1.0 if natural == mode or (math.isnan(natural) and math.isnan(mode)) else -1.0
    if switch.is_floor:
        return min(guard - mode, mode + 1 - guard) + switch.slack
    return (guard * mode if mode != 0 else -abs(guard)) + switch.slack


@subroutine
def _update(s: Solver) -> None:
    if s.run.sliding_count:
        slide(s, s.run.slopes[SPARE])
    else:
        execute_all(s, True)


@subroutine
def _load_at(s: Solver, elapsed: float) -> None:
    """A time inside the step being tried."""
    run = s.run
    for i in range(run.size):
        run.trial[i] = coordinate_at(s.history, run.steps, i, elapsed)
    load(s, elapsed, run.trial)


@subroutine
def _crossed_at(s: Solver, elapsed: float) -> bool:
    """Evaluate the guards at a time inside the step being tried, and as little else as will do."""
    run, registers = s.run, s.registers
    if run.guards_read_states or run.sliding_count:
        _load_at(s, elapsed)
    else:
        registers[TIME] = run.start + run.direction * elapsed
    if run.sliding_count:
        slide(s, run.slopes[SPARE])
    else:
        execute(s.code, run.constants_end, run.shared_end, registers, True)
        execute(s.code, run.rates_end, run.guards_end, registers, True)
        run.work_left -= len(s.code)
    is_crossed = False
    for k in range(len(s.switches)):
        switch = s.switches[k]
        switch.margin = _margin(switch, registers)
        is_crossed |= switch.margin < 0
    return is_crossed


@subroutine
def first_switch(s: Solver, end: float) -> float:
    """The first time in the step at which a switch has just been crossed, or infinity.

    The answer is not to be used if the budget of work ran out meanwhile.
    """
    begin = s.run.elapsed
    gap = (end - begin) / _SAMPLES
    for sample in range(_SAMPLES + 1):
        now = end if sample == _SAMPLES else begin + sample * gap
        before = max(begin, now - 2 * gap)
        found = now if _crossed_at(s, now) and sample > 0 else math.inf
        for k in range(len(s.switches)):
            margins = s.switches[k].margins
            margins[0], margins[1] = margins[1], margins[2]
            margins[2] = s.switches[k].margin
        if sample >= 2:
            for k in range(len(s.switches)):
                if _dips(s.switches[k].margins) and s.run.work_left >= 0:
                    found = min(found, _search_dip(s, k, before, now))
        if found <= end:
            return _bisect(s, before, found)
    return math.inf


@subroutine
def must_land(s: Solver, elapsed: float) -> bool:
    _crossed_at(s, elapsed)
    found = False
    for k in range(len(s.switches)):
        found |= s.switches[k].lands and s.switches[k].margin < 0
    return found


@inlined
def _dips(margins: Floats) -> bool:
    """Whether the parabola through three margins comes much closer to zero between them."""
    slope, bend = (margins[2] - margins[0]) / 2, margins[0] - 2 * margins[1] + margins[2]
    if not abs(slope) < bend:
        return False
    return margins[1] - slope * slope / (2 * bend) < 0.5 * max(margins[0], margins[2])


@subroutine
def _search_dip(s: Solver, k: int, low: float, high: float) -> float:
    """Close in on one switch's least margin, stopping at any time that is past a switch."""
    for _ in range(_DIP_ROUNDS):
        left, right = high - _GOLDEN * (high - low), low + _GOLDEN * (high - low)
        if _crossed_at(s, left):
            return left
        left_margin = s.switches[k].margin
        if _crossed_at(s, right):
            return right
        if left_margin < s.switches[k].margin:
            high = right
        else:
            low = left
    return math.inf


@subroutine
def _bisect(s: Solver, low: float, high: float) -> float:
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        if not low < middle < high:
            break
        if _crossed_at(s, middle):
            high = middle
        else:
            low = middle
    return high


@subroutine
def start_switches(s: Solver) -> None:
    load(s, s.run.elapsed, s.run.y)
    execute_all(s, False)
    for k in range(len(s.switches)):
        switch = s.switches[k]
        s.registers[switch.mode] = _natural_mode(switch, s.registers[switch.guard])


@subroutine
def _list_sliders(s: Solver) -> None:
    run = s.run
    run.sliding_count = 0
    for k in range(len(s.switches)):
        if s.switches[k].sliding:
            run.sliders[run.sliding_count] = k
            run.sliding_count += 1
    _update(s)


@subroutine
def pass_switch(s: Solver, rounding: Floats, elapsed: float) -> None:
    """Set `y_new` and all modes for going on from the switch at `elapsed`."""
    run, registers = s.run, s.registers
    _load_at(s, elapsed)
    _update(s)
    measure_rounding(s, rounding)
    for k in range(len(s.switches)):
        switch = s.switches[k]
        switch.crossed = _margin(switch, registers) < 0
        switch.guard_before = registers[switch.guard]

    # In order of computation, since one switch may move the guards of later ones.
    for k in range(len(s.switches)):
        switch = s.switches[k]
        guard, mode = registers[switch.guard], registers[switch.mode]
        moved = abs(guard - switch.guard_before)
        jumped = not moved <= _SIGNIFICANT * rounding[switch.guard]
        if switch.sliding and not jumped:
            switch.crossed = False
        elif switch.crossed or moved != 0:
            registers[switch.mode] = _natural_mode(switch, guard)
            switch.crossed = switch.crossed and not jumped and registers[switch.mode] != mode
            switch.other_mode = mode
            switch.sliding = False
            _list_sliders(s)

    for k in range(len(s.switches)):
        switch = s.switches[k]
        if switch.crossed and switch.guard_rate >= 0 and run.sliding_count < MAX_SLIDING:
            switch.sliding = True
            _list_sliders(s)
            abrupt = abs(switch.pull) > _SIGNIFICANT * rounding[switch.guard_rate]
            if not (abrupt and _margin(switch, registers) >= 0):
                switch.sliding = False
                _list_sliders(s)

    k = 0
    while k < len(s.switches):
        switch = s.switches[k]
        k += 1
        if switch.sliding and _margin(switch, registers) < 0:
            # Leave by the side that no longer pushes back.
            inward = registers[switch.mode] - switch.other_mode
            if run.direction * registers[switch.guard_rate] * inward < 0:
                registers[switch.mode] = switch.other_mode
            switch.sliding = False
            _list_sliders(s)
            k = 0  # the others may have relied on it

    for i in range(run.size):
        landed = not run.logarithmic[i] and abs(run.trial[i]) < _LANDED * abs(run.y[i])
        run.y_new[i] = 0.0 if landed else run.trial[i]
    load(s, elapsed, run.y_new)
    _update(s)
    for k in range(len(s.switches)):
        switch = s.switches[k]
        switch.slack = 0.0
        # No more than rounding is added, or each return to a threshold would move it further.
        overshoot = max(0.0, -_margin(switch, registers))
        switch.slack = overshoot + min(overshoot, _SIGNIFICANT * rounding[switch.guard])
